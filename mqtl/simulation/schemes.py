"""The breeding schemes: who is mated to whom, and who has a record."""

import numpy as np

from mqtl.simulation.designs import breed_cross, breed_sibs
from mqtl.simulation.herd import Herd
from mqtl.simulation.settings import Cross, Dairy, Discrete, Scheme, Trait
from mqtl.support.progress import progress

# From Abdel-Azim and Freeman (2001), section 4.
CULLED_AFTER_PARITY = np.array([0.22, 0.26, 0.29, 0.34, 1.0])
YOUNG_BULLS_PER_SIRE = 14 / 6
TEST_DAUGHTERS = 50

# The paper leaves these open.
AGE_AT_FIRST_CALF = 2
AGE_AT_PROOF = 6
_YEARLY_GROWTH = 1.14  # At most; it follows from the culling ratios.


def breed(scheme: Scheme, trait: Trait, rng: np.random.Generator) -> np.ndarray:
    """Run a scheme, and return its animals as an array of `herd.ANIMAL`."""
    if isinstance(scheme, Dairy):
        return _breed_dairy(scheme, trait, rng).animals
    if isinstance(scheme, Discrete):
        return _breed_discrete(scheme, trait, rng).animals
    if isinstance(scheme, Cross):
        return breed_cross(scheme, trait, rng).animals
    return breed_sibs(scheme, trait, rng).animals


def expected_size(scheme: Scheme) -> float:
    """About how many animals a scheme gives, erring on the high side."""
    if isinstance(scheme, Dairy):
        bulls = scheme.sires * (1 + YOUNG_BULLS_PER_SIRE * (scheme.years + 1))
        return 1.5 * scheme.dams * _YEARLY_GROWTH**scheme.years + bulls
    sizes = {"sires": 1, "dams": scheme.offspring, "generations": 1} | vars(scheme)
    parents = sizes["sires"] + sizes["dams"]
    return parents + sizes["generations"] * max(scheme.offspring, parents)


def _breed_discrete(scheme: Discrete, trait: Trait, rng: np.random.Generator) -> Herd:
    """All have a record but the last generation, who are the candidates."""
    herd = Herd(scheme.sires, scheme.dams, trait, rng, scheme.inbred_founders)
    latest = np.arange(len(herd.animals))
    # Half are male, unless that would leave too few of a sex to breed from.
    sons = np.clip(scheme.offspring // 2, scheme.sires, scheme.offspring - scheme.dams)
    for generation in range(1, scheme.generations + 1):
        herd.record(latest)
        male = herd.animals["male"][latest]
        sires = rng.choice(latest[male], scheme.sires, replace=False)
        dams = rng.choice(latest[~male], scheme.dams, replace=False)
        latest = herd.mate(
            rng.choice(sires, scheme.offspring),
            rng.choice(dams, scheme.offspring),
            rng.permutation(scheme.offspring) < sons,
            generation,
        )
        progress("Breeding", generation, scheme.generations)
    return herd


def _breed_dairy(scheme: Dairy, trait: Trait, rng: np.random.Generator) -> Herd:
    """Every heifer is kept, and has a record once she calves. Of the males, only young bulls."""
    tested = round(scheme.sires * YOUNG_BULLS_PER_SIRE)
    herd = Herd(scheme.sires + tested, scheme.dams, trait, rng, scheme.inbred_founders)
    sires, first_bulls, cows = np.split(
        np.arange(len(herd.animals)), [scheme.sires, scheme.sires + tested]
    )
    herd.record(cows)
    parity = 1 + np.arange(len(cows)) % (len(CULLED_AFTER_PARITY) - 1)
    proofs = _progeny_test(herd, sires)
    # Both by the year of birth. The base's young bulls sire the first year's test daughters.
    bulls = {1 - AGE_AT_FIRST_CALF: first_bulls}
    heifers: dict[int, np.ndarray] = {}
    nobody = np.empty(0, np.int64)
    for year in range(1, scheme.years + 1):
        fresh = heifers.pop(year - AGE_AT_FIRST_CALF, nobody)
        herd.record(fresh)
        kept = rng.random(len(cows)) >= CULLED_AFTER_PARITY[parity - 1]
        cows = np.concatenate([cows[kept], fresh])
        parity = np.concatenate([parity[kept] + 1, np.ones(len(fresh), int)])

        sires, proofs = _best_proven(herd, sires, proofs, bulls.pop(year - AGE_AT_PROOF, nobody))
        with_heifer = rng.random(len(cows)) < 0.5
        on_test = bulls.get(year - AGE_AT_FIRST_CALF, nobody)
        heifers[year] = _breed_heifers(herd, cows[with_heifer], sires, on_test, year)
        bulls[year] = _breed_young_bulls(herd, cows[~with_heifer], sires, tested, year)
        progress("Breeding", year, scheme.years)
    return herd


def _breed_young_bulls(
    herd: Herd, cows: np.ndarray, sires: np.ndarray, count: int, year: int
) -> np.ndarray:
    """The first stage: sons of the active sires and of the cows with the best records."""
    dams = cows[np.argsort(-herd.animals["phenotype"][cows], kind="stable")[:count]]
    return herd.mate(herd.rng.choice(sires, len(dams)), dams, np.ones(len(dams), bool), year)


def _best_proven(
    herd: Herd, sires: np.ndarray, proofs: np.ndarray, tested: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The second stage: a tested bull displaces an active sire whose proof is worse."""
    bulls = np.concatenate([sires, tested])
    proofs = np.concatenate([proofs, _progeny_test(herd, tested)])
    best = np.argsort(-proofs, kind="stable")[: len(sires)]
    return bulls[best], proofs[best]


def _progeny_test(herd: Herd, bulls: np.ndarray) -> np.ndarray:
    """Breeding values, with the error of twice the mean of a test's daughters."""
    error = 2 * np.sqrt(herd.trait.variance / TEST_DAUGHTERS)
    return herd.rng.normal(herd.animals["breeding_value"][bulls], error)


def _breed_heifers(
    herd: Herd, cows: np.ndarray, sires: np.ndarray, on_test: np.ndarray, year: int
) -> np.ndarray:
    """Young bulls get their test daughters from up to half the cows; active sires, the rest."""
    test_matings = np.tile(on_test, TEST_DAUGHTERS)[: len(cows) // 2]
    others = herd.rng.choice(sires, len(cows) - len(test_matings))
    mates = herd.rng.permutation(np.concatenate([test_matings, others]))
    return herd.mate(mates, cows, np.zeros(len(cows), bool), year)
