"""Iterative peeling (belief propagation) at one marker whose calls are taken as true.

Two messages pass along each meiosis. `down` is the chance that the parent passes on each allele
from each of its gametes, given all but this offspring. `up` is the likelihood of the offspring's
side of the pedigree, given the allele received. A typed animal screens off its relatives, so only
meioses with an untyped end hold messages. Without loops through untyped animals this is exact.
"""

from math import exp, inf, log
from typing import NamedTuple

import numpy as np

from mqtl.descent.one_marker.ties import sibs_to_pin
from mqtl.kernels.compiler import kernel, step
from mqtl.population.ancestry import Groups, with_ancestors
from mqtl.population.families import families_of
from mqtl.population.pedigree import Pedigree
from mqtl.support.memory import require_memory
from mqtl.support.progress import progress

_TOLERANCE = 1e-6
_MOST_ROUNDS, _UNDAMPED_ROUNDS = 100, 10
_TINY = 1e-60
"""Zero means impossible, so whatever is merely unlikely stays above this."""


class Messages(NamedTuple):
    parents: np.ndarray
    calls: np.ndarray
    """(n, 2) alleles from 1; 0 if untyped. The arrays below count alleles from 0."""
    one_gamete: np.ndarray
    """(n,) such an animal has its one parent first."""
    frequency: np.ndarray
    pinned: np.ndarray
    """(n,) the sire is, by definition, the parent that gave this animal its smaller allele."""
    slot: np.ndarray
    """(2n,) where each meiosis keeps its messages, or -1."""
    down: np.ndarray
    """(slots, 2 × alleles) from the first gamete, then from the second."""
    up: np.ndarray
    """(slots, alleles)"""


class _Work(NamedTuple):
    """Scratch for one untyped animal. Alleles that no offspring tells apart form one class."""

    stale: np.ndarray
    class_of: np.ndarray
    example: np.ndarray
    """An allele of each class."""
    prior: np.ndarray
    """(2, classes) from the sire and from the dam."""
    states: np.ndarray
    """(possible genotypes, 2) the paternal and the maternal class."""
    likelihood: np.ndarray
    """Of all the offspring, in each state."""
    sums: np.ndarray
    """(2, classes)"""
    message: np.ndarray
    """(2 × alleles,)"""


def peel(
    pedigree: Pedigree, calls: np.ndarray, alleles: int, one_gamete: np.ndarray
) -> tuple[Messages, bool]:
    """The messages for Mendelian-consistent calls, and whether they converged."""
    parents, typed = pedigree.parents, calls[:, 0] > 0
    counts = np.bincount(calls.ravel(), minlength=alleles + 1)[1:]
    counts -= np.bincount(calls[one_gamete, 0], minlength=alleles + 1)[1:]
    frequency = counts / max(counts.sum(), 1)
    slot, pinned = np.full(2 * len(parents), -1, np.int32), np.zeros(len(parents), np.bool_)
    if typed.all():
        down, up = np.empty((0, 0)), np.empty((0, 0))
        return Messages(parents, calls, one_gamete, frequency, pinned, slot, down, up), True

    informative = with_ancestors(parents, typed)
    pinned[sibs_to_pin(pedigree, calls, informative, one_gamete)] = True
    open_ended = (parents >= 0) & informative[:, None] & ~(typed[parents] & typed[:, None])
    slots = int(np.count_nonzero(open_ended))
    require_memory(24 * slots * alleles + 16 * alleles**2, f"Peeling with {alleles:,} alleles")
    slot[open_ended.ravel()] = np.arange(slots, dtype=np.int32)
    down, up = np.tile(frequency / 2, (slots, 2)), np.ones((slots, alleles))
    messages = Messages(parents, calls, one_gamete, frequency, pinned, slot, down, up)

    active = open_ended[:, 0] | open_ended[:, 1] | (informative & ~typed)
    work = _Work(
        stale=active.copy(),
        class_of=np.empty(alleles, np.int32),
        example=np.zeros(alleles + 1, np.int32),
        prior=np.empty((2, alleles + 1)),
        states=np.empty(((alleles + 1) ** 2, 2), np.int32),
        likelihood=np.empty((alleles + 1) ** 2),
        sums=np.empty((2, alleles + 1)),
        message=np.empty(2 * alleles),
    )
    members, meioses = np.flatnonzero(active), families_of(pedigree).meioses
    pieces = np.array_split(members, 1 + len(members) * alleles // 2**19)
    schedule = [piece[::-1].copy() for piece in reversed(pieces)] + pieces
    for done in range(_MOST_ROUNDS):
        if not (work.stale & active).any():
            break
        for animals in schedule:
            _update(messages, meioses, work, animals, 0.0 if done < _UNDAMPED_ROUNDS else 0.5)
        progress("Peeling", done, _MOST_ROUNDS)
    progress("Peeling", 1, 1)
    return messages, not (work.stale & active).any()


@step
def offered(messages: Messages, animal: int, side: int, allele: int) -> tuple[float, float]:
    """The chance that a parent passes on this allele from its first gamete, and from its second."""
    parent, slot = messages.parents[animal, side], messages.slot[2 * animal + side]
    if parent >= 0 and messages.calls[parent, 0] > 0:
        first, second = messages.calls[parent, 0] - 1, messages.calls[parent, 1] - 1
        return 0.5 * (first == allele), 0.5 * (second == allele)
    if messages.pinned[animal] and allele != messages.calls[animal, side] - 1:
        return 0.0, 0.0
    if slot >= 0:
        return messages.down[slot, allele], messages.down[slot, len(messages.frequency) + allele]
    return messages.frequency[allele] / 2, messages.frequency[allele] / 2


@step
def _prior(messages: Messages, animal: int, side: int, allele: int) -> float:
    first, second = offered(messages, animal, side, allele)
    return first + second


@kernel
def _update(
    messages: Messages, meioses: Groups, work: _Work, animals: np.ndarray, damping: float
) -> None:
    """Send new messages from each animal that has received any since its last turn."""
    for animal in animals:
        if not work.stale[animal]:
            continue
        work.stale[animal] = False
        if messages.calls[animal, 0] > 0:
            _send_from_typed(messages, work, animal, damping)
            continue
        offspring = meioses.items[meioses.start[animal] : meioses.start[animal + 1]]
        if messages.one_gamete[animal]:
            _send_from_one_gamete(messages, work, animal, offspring, damping)
            continue
        classes = _classify(messages, work, animal, offspring)
        states = _weigh_states(messages, work, offspring, classes)
        if messages.parents[animal, 0] < 0 and messages.parents[animal, 1] < 0:
            _label_founder(work, classes, states)
        for side in range(2):
            if _listens(messages, animal, side):
                _send_up(messages, work, animal, side, classes, states, damping)
        for meiosis in offspring:
            if messages.slot[meiosis] >= 0:
                _send_down(messages, work, animal, meiosis, classes, states, damping)


@step
def _listens(messages: Messages, animal: int, side: int) -> bool:
    """Whether anyone reads the message up: the parent, or Q for an untyped offspring."""
    parent = messages.parents[animal, side]
    return parent >= 0 and (messages.calls[parent, 0] == 0 or messages.calls[animal, 0] == 0)


@step
def _send_from_typed(messages: Messages, work: _Work, animal: int, damping: float) -> None:
    x, y = messages.calls[animal, 0] - 1, messages.calls[animal, 1] - 1
    for side in range(2):
        if _listens(messages, animal, side):
            for allele in range(len(messages.frequency)):
                work.message[allele] = 0.0
            work.message[x] = _prior(messages, animal, 1 - side, y)
            work.message[y] = _prior(messages, animal, 1 - side, x)
            if _deliver(work.message, messages.up[messages.slot[2 * animal + side]], damping):
                work.stale[messages.parents[animal, side]] = True


@step
def _send_from_one_gamete(
    messages: Messages, work: _Work, animal: int, offspring: np.ndarray, damping: float
) -> None:
    """Every offspring has this animal's one allele. One that contradicts its sibs is outvoted."""
    alleles, best = len(messages.frequency), -inf
    logs = work.likelihood
    for allele in range(alleles):
        logs[allele] = 0.0
        for meiosis in offspring:
            if messages.slot[meiosis] >= 0:
                logs[allele] += log(max(messages.up[messages.slot[meiosis], allele], _TINY))
        best = max(best, logs[allele])
    if _listens(messages, animal, 0):
        for allele in range(alleles):
            work.message[allele] = max(exp(logs[allele] - best), _TINY)
        if _deliver(work.message, messages.up[messages.slot[2 * animal]], damping):
            work.stale[messages.parents[animal, 0]] = True
    for meiosis in offspring:
        slot = messages.slot[meiosis]
        if slot >= 0:
            for allele in range(alleles):
                others = exp(logs[allele] - best - log(max(messages.up[slot, allele], _TINY)))
                chance = _prior(messages, animal, 0, allele) * max(others, _TINY)
                work.message[allele] = work.message[alleles + allele] = chance
            work.stale[meiosis >> 1] |= _deliver(work.message, messages.down[slot], damping)


@step
def _classify(messages: Messages, work: _Work, animal: int, offspring: np.ndarray) -> int:
    """Give each allele that some offspring favours a class of its own; the rest share class 0."""
    alleles = len(messages.frequency)
    for allele in range(alleles):
        work.class_of[allele] = 0
    for meiosis in offspring:
        slot = messages.slot[meiosis]
        if slot >= 0:
            least = inf
            for allele in range(alleles):
                least = min(least, messages.up[slot, allele])
            for allele in range(alleles):
                work.class_of[allele] |= messages.up[slot, allele] > least
    classes = 1
    work.prior[0, 0] = work.prior[1, 0] = 0.0
    for allele in range(alleles):
        if work.class_of[allele]:
            work.class_of[allele] = classes
            work.prior[0, classes] = work.prior[1, classes] = 0.0
            classes += 1
        work.example[work.class_of[allele]] = allele
        for side in range(2):
            work.prior[side, work.class_of[allele]] += _prior(messages, animal, side, allele)
    return classes


@step
def _transmission(messages: Messages, slot: int, paternal: int, maternal: int) -> float:
    """The likelihood of one offspring's side, given the parent's two alleles."""
    return (messages.up[slot, paternal] + messages.up[slot, maternal]) / 2


@step
def _weigh_states(messages: Messages, work: _Work, offspring: np.ndarray, classes: int) -> int:
    """List the possible genotypes, with likelihoods. Logs are kept for large families."""
    states, best = 0, -inf
    for a in range(classes):
        for b in range(classes):
            product, logarithm = 1.0 * (work.prior[0, a] > 0 and work.prior[1, b] > 0), 0.0
            for meiosis in offspring:
                if product == 0.0:
                    break
                slot = messages.slot[meiosis]
                if slot >= 0:
                    product *= _transmission(messages, slot, work.example[a], work.example[b])
                    if 0.0 < product < _TINY:
                        product, logarithm = 1.0, logarithm + log(product)
            if product > 0.0:
                work.states[states, 0], work.states[states, 1] = a, b
                work.likelihood[states] = logarithm + log(product) if logarithm else product
                best = max(best, work.likelihood[states])
                states += 1
    # A negative entry is a logarithm. If all are, the best of them sets the scale.
    for state in range(states):
        if work.likelihood[state] < 0.0:
            work.likelihood[state] = max(exp(work.likelihood[state] - min(best, 0.0)), _TINY**2)
    return states


@step
def _label_founder(work: _Work, classes: int, states: int) -> None:
    """Name "paternal" the gamete with the allele that a founder most surely carries.

    Its two gametes are interchangeable, so without this every chance of descent would stay at ½.
    """
    for kind in range(classes):
        work.sums[0, kind] = 0.0
    for state in range(states):
        a, b = work.states[state, 0], work.states[state, 1]
        chance = work.likelihood[state] * work.prior[0, a] * work.prior[1, b]
        work.sums[0, a] += chance if a == b else 2 * chance
    lead = 1
    for kind in range(2, classes):
        if work.sums[0, kind] > work.sums[0, lead] * (1 + _TOLERANCE):
            lead = kind
    for state in range(states):
        work.likelihood[state] *= (
            1 + (work.states[state, 0] == lead) - (work.states[state, 1] == lead)
        )


@step
def _send_up(
    messages: Messages,
    work: _Work,
    animal: int,
    side: int,
    classes: int,
    states: int,
    damping: float,
) -> None:
    for kind in range(classes):
        work.sums[0, kind] = 0.0
    for state in range(states):
        received, other = work.states[state, side], work.states[state, 1 - side]
        work.sums[0, received] += work.likelihood[state] * work.prior[1 - side, other]
    for allele in range(len(messages.frequency)):
        work.message[allele] = work.sums[0, work.class_of[allele]]
    if _deliver(work.message, messages.up[messages.slot[2 * animal + side]], damping):
        work.stale[messages.parents[animal, side]] = True


@step
def _send_down(
    messages: Messages,
    work: _Work,
    animal: int,
    meiosis: int,
    classes: int,
    states: int,
    damping: float,
) -> None:
    slot, alleles = messages.slot[meiosis], len(messages.frequency)
    for kind in range(classes):
        work.sums[0, kind] = work.sums[1, kind] = 0.0
    for state in range(states):
        a, b = work.states[state, 0], work.states[state, 1]
        own = _transmission(messages, slot, work.example[a], work.example[b])
        others = work.likelihood[state] / own
        work.sums[0, a] += others * work.prior[1, b]
        work.sums[1, b] += others * work.prior[0, a]
    for gamete in range(2):
        for allele in range(alleles):
            chance = _prior(messages, animal, gamete, allele)
            work.message[gamete * alleles + allele] = (
                chance * work.sums[gamete, work.class_of[allele]]
            )
    changed = _deliver(work.message, messages.down[slot], damping)
    work.stale[meiosis >> 1] |= changed


@step
def _deliver(message: np.ndarray, mailbox: np.ndarray, damping: float) -> bool:
    """Scale a message to sum to 1 and store it; say whether it differs from the last one."""
    total, changed = 0.0, False
    for place in range(len(mailbox)):
        total += message[place]
    if total == 0.0:
        # A conflict that shows only around a loop: the last possible message stands.
        return False
    scale = (1.0 - damping) / total
    for place in range(len(mailbox)):
        old = mailbox[place]
        new = max(message[place] * scale + damping * old, _TINY) if message[place] > 0 else 0.0
        changed |= (abs(new - old) > _TOLERANCE) | ((new == 0.0) != (old == 0.0))
        mailbox[place] = new
    return changed
