"""How far markers repeat each other's evidence, through linkage disequilibrium."""

import numpy as np

from mqtl.descent.linked.panel import Markers

_NEAR_CM, _FAR_CM = 3.0, 25.0
_FOCAL_MARKERS, _OTHER_MARKERS, _ANIMALS = 128, 1024, 384
_HARMLESS, _LEAST_WEIGHT = 1.7, 0.12


def weight_of_weak_evidence(repeats: float, share_called: np.ndarray | float) -> np.ndarray:
    """From 0 to 1. An animal on a sparser panel has fewer markers to repeat each other."""
    return np.clip(_HARMLESS / (1 + (repeats - 1) * share_called), _LEAST_WEIGHT, 1)


def repeats_of_evidence(markers: Markers) -> float:
    """ℓ, where a marker and its neighbours say the same thing ℓ times over.

    ℓ is 1 plus the sum of r² with the markers nearby, less what kinship alone gives far away.
    """
    count, cm = len(markers.position_cm), markers.position_cm
    others = _spread(count, _OTHER_MARKERS)
    calls = markers.calls[others[:, None], _spread(markers.calls.shape[1], _ANIMALS)]
    commonest = 1 + markers.counts[others].argmax(axis=1)[:, None]
    called = calls[:, :, 0] > 0
    dosage = (calls[:, :, 0] == commonest).astype(np.float32) + (calls[:, :, 1] == commonest)
    dosage -= called * (dosage.sum(axis=1) / np.maximum(called.sum(axis=1), 1))[:, None]
    dosage /= np.maximum(np.linalg.norm(dosage, axis=1), 1e-9)[:, None]

    focal = _spread(len(others), _FOCAL_MARKERS)
    r2 = (dosage[focal] @ dosage.T).astype(np.float64) ** 2
    distance = np.abs(cm[others[focal], None] - cm[others])
    near, far = distance <= _NEAR_CM, distance > _FAR_CM
    near[np.arange(len(focal)), focal] = False
    background = r2[far].mean() if far.any() else 1 / dosage.shape[1]
    repeats = 1 + (r2[near] - background).sum() / len(focal) * count / len(others)
    # Rounded, so that the last bits of a matrix product decide nothing.
    return round(max(float(repeats), 1.0), 1)


def _spread(count: int, most: int) -> np.ndarray:
    return np.linspace(0, count - 1, min(count, most)).round().astype(np.int64)
