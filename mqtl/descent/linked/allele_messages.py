"""A parent's steps for a row of markers with any number of alleles.

State a × alleles + b is the genotype with allele a on the paternal gamete and b on the maternal.
"""

from mqtl.descent.linked.network import (
    SUREST_ALLELE,
    Messages,
    Relatives,
    Scratch,
    call_of,
    origin_weights,
)
from mqtl.descent.linked.panel import Panel
from mqtl.kernels.compiler import step
from mqtl.kernels.lanes import Lanes, at_least, every, get, if_equal, kept_in_range, put, scale_of


@step
def start(who: Relatives, panel: Panel, work: Scratch, parent: int, row: int) -> None:
    """Begin the likelihood with the parent's own call."""
    alleles, _, state = extent(panel, row)
    for a in range(alleles):
        for b in range(alleles):
            put(work.likelihood, state + a * alleles + b, _called(who, panel, parent, row, a, b))


@step
def include(
    who: Relatives, panel: Panel, net: Messages, work: Scratch, meiosis: int, row: int
) -> None:
    """Multiply the likelihood by one offspring's."""
    _hear_answer(who, panel, net, work, meiosis, row)
    _multiply(panel, net, work, meiosis, row)


@step
def leave_out(
    who: Relatives, panel: Panel, net: Messages, work: Scratch, meiosis: int, row: int
) -> Lanes:
    """Divide one offspring out of the likelihood; return the marker's evidence on its origin."""
    alleles, first, state = extent(panel, row)
    parent = who.parents[meiosis >> 1, meiosis & 1]
    paternal, maternal = origin_weights(net, meiosis, row)
    _hear_answer(who, panel, net, work, meiosis, row)
    for place in range(2 * first, 2 * (first + alleles)):
        put(work.offered, place, every(0.0))
    if_paternal = if_maternal = every(0.0)
    for a in range(alleles):
        answer_a = get(work.answer, first + a)
        from_sire = chance_sent(panel, net, 2 * parent, row, a)
        for b in range(alleles):
            answer_b, place = get(work.answer, first + b), state + a * alleles + b
            others = get(work.likelihood, place) / (paternal * answer_a + maternal * answer_b)
            put(work.likelihood, place, others)
            chance = others * from_sire * _partner(who, panel, net, 2 * parent + 1, row, a, b)
            for offered in (2 * (first + a), 2 * (first + b) + 1):
                put(work.offered, offered, get(work.offered, offered) + chance)
            if_paternal += chance * answer_a
            if_maternal += chance * answer_b
    return if_paternal / if_maternal


@step
def send(panel: Panel, net: Messages, work: Scratch, meiosis: int, row: int) -> None:
    """Send the alleles' chances down under the new origin, and take the offspring back in."""
    alleles, first, _ = extent(panel, row)
    paternal, maternal = origin_weights(net, meiosis, row)
    least = every(0.0)
    for place in range(2 * first, 2 * (first + alleles), 2):
        chance = paternal * get(work.offered, place) + maternal * get(work.offered, place + 1)
        put(work.offered, place, chance)
        least += chance * (1 / SUREST_ALLELE)
    scale = 1.0 / at_least(get(work.offered, 2 * first), least)
    for allele in range(1, alleles):
        ratio = at_least(get(work.offered, 2 * (first + allele)), least) * scale
        put(net.down, meiosis * net.down.shape[1] + first - row + allele - 1, ratio)
    _multiply(panel, net, work, meiosis, row)


@step
def extent(panel: Panel, row: int) -> tuple[int, int, int]:
    """A row's number of alleles, its first allele and its first state."""
    ratio = panel.first_ratio[row]
    return panel.first_ratio[row + 1] - ratio + 1, ratio + row, panel.first_state[row]


@step
def _called(who: Relatives, panel: Panel, animal: int, row: int, a: int, b: int) -> Lanes:
    x, y = call_of(who, panel, animal, row)
    wrong = if_equal(x, 0, 1, get(panel.miscall, row))
    return if_equal(x, min(a, b) + 1, if_equal(y, max(a, b) + 1, 1, wrong), wrong)


@step
def chance_sent(panel: Panel, net: Messages, meiosis: int, row: int, allele: int) -> Lanes:
    if allele == 0:
        return every(1.0)
    return get(net.down, meiosis * net.down.shape[1] + panel.first_ratio[row] + allele - 1)


@step
def _partner(
    who: Relatives, panel: Panel, net: Messages, meiosis: int, row: int, own: int, other: int
) -> Lanes:
    """The chance of the `other` allele through this meiosis, beside the gamete with `own`."""
    if who.one_gamete[meiosis >> 1]:
        return every(own == other)
    return chance_sent(panel, net, meiosis, row, other)


@step
def _hear_answer(
    who: Relatives, panel: Panel, net: Messages, work: Scratch, meiosis: int, row: int
) -> None:
    """The offspring's likelihood of each allele, given what its other parent now offers."""
    alleles, first, state = extent(panel, row)
    child, summed = meiosis >> 1, every(0.0)
    kept = who.slot[child] * net.kept.shape[1] + state
    for a in range(alleles):
        answer = every(0.0)
        for b in range(alleles):
            if who.slot[child] < 0:
                own = _called(who, panel, child, row, a, b)
            else:
                own = get(net.kept, kept + (b * alleles + a if meiosis & 1 else a * alleles + b))
            answer += own * _partner(who, panel, net, meiosis ^ 1, row, a, b)
        put(work.answer, first + a, answer)
        summed += answer
    for place in range(first, first + alleles):
        put(work.answer, place, at_least(get(work.answer, place) / summed, 1 / SUREST_ALLELE))


@step
def _multiply(panel: Panel, net: Messages, work: Scratch, meiosis: int, row: int) -> None:
    alleles, first, state = extent(panel, row)
    paternal, maternal = origin_weights(net, meiosis, row)
    summed = every(0.0)
    for a in range(alleles):
        through_a = paternal * get(work.answer, first + a)
        for b in range(alleles):
            place = state + a * alleles + b
            own = through_a + maternal * get(work.answer, first + b)
            put(work.likelihood, place, get(work.likelihood, place) * own)
            summed += get(work.likelihood, place)
    scale = scale_of(summed)
    for place in range(state, state + alleles * alleles):
        put(
            work.likelihood,
            place,
            kept_in_range(get(work.likelihood, place) * scale, work.owed, place),
        )
