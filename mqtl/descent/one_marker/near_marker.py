"""Q at a QTL that lies at a recombination rate r from one marker (the paper's appendix A)."""

import numpy as np

from mqtl.descent.one_marker.peeling import Messages, offered
from mqtl.kernels.compiler import kernel, step
from mqtl.kernels.tiles import aligned_zeros
from mqtl.support.threads import in_parallel, spans


def descent_near_marker(messages: Messages, recombination: float, threads: int) -> np.ndarray:
    """A typed animal's gamete 1 carries its smaller allele; an untyped one's is paternal."""
    descent = aligned_zeros(len(messages.parents), 2, 4)
    tasks = spans(0, len(descent), 2**15)
    in_parallel(lambda span, _: _fill(messages, recombination, descent, *span), tasks, threads)
    return descent


def descent_from_cross(messages: Messages, lines: np.ndarray, r: float) -> np.ndarray:
    """Q's row (lines, 4) for lines from a hybrid, in terms of the hybrid's parents."""
    marker = np.zeros((len(lines), 2, 2))
    if len(lines):
        _trace_through_hybrid(messages, lines, marker)
    marker[~marker.any(axis=(1, 2))] = 1
    marker /= marker.sum(axis=(1, 2), keepdims=True)
    same_parent = (1 - r) * marker + r * marker[:, :, ::-1]
    other_parent = marker[:, ::-1].mean(axis=2, keepdims=True)
    return ((1 - r) * same_parent + r * other_parent).reshape(-1, 4)


@kernel
def _trace_through_hybrid(messages: Messages, lines: np.ndarray, marker: np.ndarray) -> None:
    for place, line in enumerate(lines):
        slot = messages.slot[2 * line]
        for allele in range(len(messages.frequency) if slot >= 0 else 0):
            for side in range(2):
                first, second = offered(messages, messages.parents[line, 0], side, allele)
                marker[place, side, 0] += first * messages.up[slot, allele]
                marker[place, side, 1] += second * messages.up[slot, allele]


@kernel
def _fill(messages: Messages, r: float, descent: np.ndarray, first: int, last: int) -> None:
    for animal in range(first, last):
        if messages.calls[animal, 0] > 0:
            _fill_typed(messages, r, descent, animal)
        else:
            _fill_untyped(messages, r, descent, animal)
        for side in range(2):
            if messages.parents[animal, side] < 0:
                for gamete in range(2):
                    _pass_on(descent, animal, gamete, side, 0.0, (0.0, 0.0), r)


@step
def _fill_typed(messages: Messages, r: float, descent: np.ndarray, animal: int) -> None:
    """Weigh the two ways to give the alleles x and y to the sire and the dam."""
    x, y = messages.calls[animal, 0] - 1, messages.calls[animal, 1] - 1
    sire_x, sire_y = offered(messages, animal, 0, x), offered(messages, animal, 0, y)
    dam_x, dam_y = offered(messages, animal, 1, x), offered(messages, animal, 1, y)
    x_paternal = (sire_x[0] + sire_x[1]) * (dam_y[0] + dam_y[1])
    y_paternal = (sire_y[0] + sire_y[1]) * (dam_x[0] + dam_x[1])
    w = _share(x_paternal, y_paternal)
    _pass_on(descent, animal, 0, 0, w, sire_x, r)
    _pass_on(descent, animal, 1, 1, w, dam_y, r)
    _pass_on(descent, animal, 1, 0, 1 - w, sire_y, r)
    _pass_on(descent, animal, 0, 1, 1 - w, dam_x, r)


@step
def _fill_untyped(messages: Messages, r: float, descent: np.ndarray, animal: int) -> None:
    for side in range(2):
        from_first, from_second = 0.0, 0.0
        slot = messages.slot[2 * animal + side]
        if slot >= 0:
            for allele in range(len(messages.frequency)):
                first, second = offered(messages, animal, side, allele)
                from_first += first * messages.up[slot, allele]
                from_second += second * messages.up[slot, allele]
        _pass_on(descent, animal, side, side, 1.0, (from_first, from_second), r)


@step
def _pass_on(
    descent: np.ndarray,
    animal: int,
    gamete: int,
    side: int,
    weight: float,
    marker_from: tuple[float, float],
    r: float,
) -> None:
    """The QTL allele comes from the same gamete as the marker's, unless they recombined."""
    p = _share(marker_from[0], marker_from[1])
    descent[animal, gamete, 2 * side] = weight * (p * (1 - r) + (1 - p) * r)
    descent[animal, gamete, 2 * side + 1] = weight * (p * r + (1 - p) * (1 - r))


@step
def _share(one: float, other: float) -> float:
    return one / (one + other) if one + other > 0.0 else 0.5
