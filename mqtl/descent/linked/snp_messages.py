"""A parent's steps for a row of markers with two alleles. `allele_messages` has the general form.

A message down is the odds on the second allele. The four states are the ordered genotypes 11, 12,
21 and 22, the paternal allele first. Only ratios matter, so scaling by powers of two stands in for
most divisions.
"""

import numpy as np

from mqtl.descent.linked.network import (
    SUREST_ALLELE,
    Messages,
    Relatives,
    Scratch,
    call_of,
    origin_weights,
    within,
)
from mqtl.descent.linked.panel import Panel
from mqtl.kernels.compiler import step
from mqtl.kernels.lanes import Lanes, at_least, every, get, if_equal, kept_in_range, put, scale_of

Pair = tuple[Lanes, Lanes]
States = tuple[Lanes, Lanes, Lanes, Lanes]


@step
def start(who: Relatives, panel: Panel, work: Scratch, parent: int, row: int) -> None:
    """Begin the likelihood with the parent's own call."""
    _put_four(work.likelihood, panel.first_state[row], _called(who, panel, parent, row))


@step
def include(
    who: Relatives, panel: Panel, net: Messages, work: Scratch, meiosis: int, row: int
) -> None:
    """Multiply the likelihood by one offspring's."""
    answer = _answer(who, panel, net, meiosis, row)
    _multiply(work, panel.first_state[row], _by_state(answer, origin_weights(net, meiosis, row)))


@step
def leave_out(
    who: Relatives, panel: Panel, net: Messages, work: Scratch, meiosis: int, row: int
) -> Lanes:
    """Divide one offspring out of the likelihood; return the marker's evidence on its origin."""
    state, parent = panel.first_state[row], who.parents[meiosis >> 1, meiosis & 1]
    of_1, of_2 = _answer(who, panel, net, meiosis, row)
    t11, t12, t21, t22 = _by_state((of_1, of_2), origin_weights(net, meiosis, row))
    # To divide each state by its own term, multiply it by the three others.
    alike, unlike = t11 * t22, t12 * t21
    scale = scale_of(alike * unlike)
    alike, unlike = alike * scale, unlike * scale
    s11, s12, s21, s22 = _four(work.likelihood, state)
    s11, s12, s21, s22 = (
        s11 * t22 * unlike,
        s12 * t21 * alike,
        s21 * t12 * alike,
        s22 * t11 * unlike,
    )
    _put_four(work.likelihood, state, (s11, s12, s21, s22))

    from_sire = _down(panel, net, 2 * parent, row)
    if who.one_gamete[parent]:
        s12, s21, s22 = every(0.0), every(0.0), s22 * from_sire
    else:
        from_dam = _down(panel, net, 2 * parent + 1, row)
        s12, s21, s22 = s12 * from_dam, s21 * from_sire, s22 * from_sire * from_dam
    first = panel.first_ratio[row] + row
    pat_1, mat_1, pat_2, mat_2 = s11 + s12, s11 + s21, s21 + s22, s12 + s22
    _put_four(work.offered, 2 * first, (pat_1, mat_1, pat_2, mat_2))
    put(work.answer, first, of_1)
    put(work.answer, first + 1, of_2)
    return (pat_1 * of_1 + pat_2 * of_2) / (mat_1 * of_1 + mat_2 * of_2)


@step
def send(panel: Panel, net: Messages, work: Scratch, meiosis: int, row: int) -> None:
    """Send the alleles' chances down under the new origin, and take the offspring back in."""
    state, first = panel.first_state[row], panel.first_ratio[row] + row
    paternal, maternal = origin_weights(net, meiosis, row)
    pat_1, mat_1, pat_2, mat_2 = _four(work.offered, 2 * first)
    odds = (paternal * pat_2 + maternal * mat_2) / (paternal * pat_1 + maternal * mat_1)
    put(net.down, meiosis * net.down.shape[1] + first - row, within(odds, SUREST_ALLELE))
    answer = get(work.answer, first), get(work.answer, first + 1)
    _multiply(work, state, _by_state(answer, (paternal, maternal)))


@step
def _called(who: Relatives, panel: Panel, animal: int, row: int) -> States:
    x, y = call_of(who, panel, animal, row)
    wrong = if_equal(x, 0, 1, get(panel.miscall, row))
    both = if_equal(x + y, 3, 1, wrong)
    return if_equal(y, 1, 1, wrong), both, both, if_equal(x, 2, 1, wrong)


@step
def _answer(who: Relatives, panel: Panel, net: Messages, meiosis: int, row: int) -> Pair:
    """The offspring's likelihood of each allele, given what its other parent now offers."""
    child = meiosis >> 1
    if who.slot[child] < 0:
        s11, s12, s21, s22 = _called(who, panel, child, row)
    else:
        place = who.slot[child] * net.kept.shape[1] + panel.first_state[row]
        s11, s12, s21, s22 = _four(net.kept, place)
    of_1, of_2 = s11, s22
    if not who.one_gamete[child]:
        if meiosis & 1:
            s12, s21 = s21, s12
        from_mate = _down(panel, net, meiosis ^ 1, row)
        of_1, of_2 = s11 + s12 * from_mate, s21 + s22 * from_mate
    scale = scale_of(of_1 + of_2)
    return at_least(of_1 * scale, 1 / SUREST_ALLELE), at_least(of_2 * scale, 1 / SUREST_ALLELE)


@step
def _by_state(answer: Pair, origin: Pair) -> States:
    """The offspring's likelihood of each of the parent's genotypes."""
    pat_1, pat_2 = origin[0] * answer[0], origin[0] * answer[1]
    mat_1, mat_2 = origin[1] * answer[0], origin[1] * answer[1]
    return pat_1 + mat_1, pat_1 + mat_2, pat_2 + mat_1, pat_2 + mat_2


@step
def _multiply(work: Scratch, state: int, terms: States) -> None:
    s11, s12, s21, s22 = _four(work.likelihood, state)
    s11, s12, s21, s22 = s11 * terms[0], s12 * terms[1], s21 * terms[2], s22 * terms[3]
    scale = scale_of((s11 + s12) + (s21 + s22))
    put(work.likelihood, state, kept_in_range(s11 * scale, work.owed, state))
    put(work.likelihood, state + 1, kept_in_range(s12 * scale, work.owed, state + 1))
    put(work.likelihood, state + 2, kept_in_range(s21 * scale, work.owed, state + 2))
    put(work.likelihood, state + 3, kept_in_range(s22 * scale, work.owed, state + 3))


@step
def _down(panel: Panel, net: Messages, meiosis: int, row: int) -> Lanes:
    return get(net.down, meiosis * net.down.shape[1] + panel.first_ratio[row])


@step
def _four(array: np.ndarray, first: int) -> States:
    return get(array, first), get(array, first + 1), get(array, first + 2), get(array, first + 3)


@step
def _put_four(array: np.ndarray, first: int, values: States) -> None:
    put(array, first, values[0])
    put(array, first + 1, values[1])
    put(array, first + 2, values[2])
    put(array, first + 3, values[3])
