"""The forward–backward pass along one meiosis, on the odds that its origin is paternal."""

from typing import NamedTuple

import numpy as np

from mqtl.kernels.compiler import kernel, step

_CLOSEST = 1e-8
"""Tied markers still recombine this often, so that no evidence is ever a contradiction."""


class Chain(NamedTuple):
    """The markers of a chromosome in map order."""

    position_cm: np.ndarray
    lane: np.ndarray
    """Where each marker's evidence is kept."""
    recombination: np.ndarray
    """Between each marker and the next; the last is unused."""
    lanes: int
    """With the padding."""


class Odds(NamedTuple):
    """Scratch for one meiosis, by lane."""

    evidence: np.ndarray
    forward: np.ndarray
    """From all the markers before this one."""
    backward: np.ndarray


def haldane(distance_cm: np.ndarray) -> np.ndarray:
    """The recombination rate over a distance, without interference."""
    return np.maximum(-np.expm1(-np.abs(distance_cm) / 50) / 2, _CLOSEST)


def make_chain(position_cm: np.ndarray, lane: np.ndarray, lanes: int) -> Chain:
    return Chain(position_cm, lane, haldane(np.diff(position_cm, append=np.inf)), lanes)


def new_odds(chain: Chain) -> Odds:
    return Odds(*(np.ones(chain.lanes) for _ in Odds._fields))


def origins_at(chain: Chain, evidence: np.ndarray, position_cm: np.ndarray) -> np.ndarray:
    """The chance (meioses, positions) that the origin is paternal, given each marker's evidence."""
    after = np.searchsorted(chain.position_cm, position_cm, side="right")
    # Past either end, a marker infinitely far away stands in for the missing one.
    padded = np.concatenate([[-np.inf], chain.position_cm, [np.inf]])
    flanks = np.stack([after - 1, after], axis=1)
    rates = haldane(padded[flanks + 1] - position_cm[:, None])
    lanes = chain.lane[flanks.clip(0, len(chain.lane) - 1)]
    chances = np.empty((len(evidence), len(position_cm)))
    _interpolate(chain, evidence, lanes, rates, new_odds(chain), chances)
    return chances


@step
def forward_backward(chain: Chain, odds: Odds) -> None:
    """Both passes at once, as pairs (p, q), so that no step waits for a division."""
    last = len(chain.lane) - 1
    p, q, p_back, q_back = 1.0, 1.0, 1.0, 1.0
    for marker in range(last + 1):
        lane, lane_back = chain.lane[marker], chain.lane[last - marker]
        odds.forward[lane], odds.backward[lane_back] = p / q, p_back / q_back
        if marker & 7 == 7:
            p, q, p_back, q_back = p / q, 1.0, p_back / q_back, 1.0
        p, q = _recombine(p * odds.evidence[lane], q, chain.recombination[marker])
        rate_back = chain.recombination[max(last - marker - 1, 0)]
        p_back, q_back = _recombine(p_back * odds.evidence[lane_back], q_back, rate_back)


@step
def _recombine(p: float, q: float, rate: float) -> tuple[float, float]:
    return p * (1 - rate) + q * rate, p * rate + q * (1 - rate)


@kernel
def _interpolate(
    chain: Chain,
    evidence: np.ndarray,
    lanes: np.ndarray,
    rates: np.ndarray,
    odds: Odds,
    chances: np.ndarray,
) -> None:
    for meiosis in range(len(evidence)):
        for lane in range(evidence.shape[1]):
            odds.evidence[lane] = evidence[meiosis, lane]
        forward_backward(chain, odds)
        for place in range(len(lanes)):
            left, right = lanes[place, 0], lanes[place, 1]
            p, q = _recombine(odds.forward[left] * odds.evidence[left], 1.0, rates[place, 0])
            r, s = _recombine(odds.backward[right] * odds.evidence[right], 1.0, rates[place, 1])
            chances[meiosis, place] = p * r / (p * r + q * s)
