"""A growing population, and the genes of its trait. The schemes decide who is mated."""

import numpy as np

from mqtl.population.pedigree import UNKNOWN
from mqtl.simulation.settings import Trait

MEAN = 10.0
MALE_EFFECT = 1.0

# The polygenes are unlinked loci of equal effect, each with two equally frequent alleles and
# one bit of a gamete. Mendelian sampling then shrinks with inbreeding of its own accord.
_WORDS = 4
POLYGENES = 64 * _WORDS

ANIMAL = np.dtype(
    [
        ("parents", np.int32, 2),  # The rows of the sire and the dam.
        ("male", np.bool_),
        ("inbred", np.bool_),  # One gamete, doubled: an inbred founder or a doubled haploid.
        ("born", np.int32),  # The generation or the year; 0 for a founder.
        ("origin", np.int8, 2),  # Each parent's gamete passed on at the QTL: 0 its paternal one.
        ("founder_alleles", np.int32, 2),  # At the QTL, from 0.
        ("gametic", np.float64, 2),  # The effects of those two alleles.
        ("polygenes", np.uint64, (2, _WORDS)),
        ("polygenic", np.float64),
        ("breeding_value", np.float64),
        ("phenotype", np.float64),  # Drawn at birth, and written only if the scheme records it.
        ("recorded", np.bool_),
    ]
)


class Herd:
    """All animals so far, parents first. Each founder allele of the QTL has its own effect."""

    def __init__(
        self, males: int, females: int, trait: Trait, rng: np.random.Generator, inbred: bool = False
    ) -> None:
        self.trait, self.rng = trait, rng
        count = males + females
        self._room, self._size = np.empty(count, ANIMAL), 0
        founders = np.zeros(count, ANIMAL)
        founders["parents"] = founders["origin"] = UNKNOWN
        founders["male"][:males] = True
        founders["founder_alleles"] = np.arange(2 * count).reshape(count, 2)
        founders["gametic"] = rng.normal(0, np.sqrt(trait.qtl_variance), (count, 2))
        founders["polygenes"] = self._random_bits(count, 2, _WORDS)
        founders["inbred"] = inbred
        self._add(founders)

    @classmethod
    def of_two_lines(cls, trait: Trait, rng: np.random.Generator) -> "Herd":
        """Two inbred founders that differ at every gene, so that their F2 has the variances."""
        herd = cls(1, 1, trait, rng, inbred=True)
        lines = herd.animals.copy()
        lines["gametic"] = np.sqrt(trait.qtl_variance) * np.array([[-1], [1]])
        lines["polygenes"][1] = ~lines["polygenes"][0]
        herd._size = 0
        herd._add(lines)
        return herd

    @property
    def animals(self) -> np.ndarray:
        return self._room[: self._size]

    def mate(
        self, sires: np.ndarray, dams: np.ndarray, male: np.ndarray, born: int, inbred: bool = False
    ) -> np.ndarray:
        """Add one offspring of each sire and dam, and return their rows."""
        count = len(sires)
        parents = np.column_stack([sires, dams])
        origin = self.rng.integers(0, 2, (count, 2))
        young = np.zeros(count, ANIMAL)
        young["parents"], young["origin"] = parents, origin
        young["male"], young["born"], young["inbred"] = male, born, inbred
        for field in ("founder_alleles", "gametic"):
            young[field] = self.animals[field][parents, origin]
        genes = self.animals["polygenes"]
        paternal = self._random_bits(count, 2, _WORDS)
        young["polygenes"] = (genes[parents, 0] & paternal) | (genes[parents, 1] & ~paternal)
        return self._add(young)

    def record(self, animals: np.ndarray) -> None:
        self.animals["recorded"][animals] = True

    def _add(self, young: np.ndarray) -> np.ndarray:
        for field in ("origin", "founder_alleles", "gametic", "polygenes"):
            young[field][young["inbred"], 1] = young[field][young["inbred"], 0]
        good_alleles = np.bitwise_count(young["polygenes"]).sum(axis=(1, 2), dtype=np.int64)
        allele_effect = np.sqrt(self.trait.polygenic_variance / (POLYGENES / 2))
        young["polygenic"] = allele_effect * (good_alleles - POLYGENES)
        young["breeding_value"] = young["polygenic"] + young["gametic"].sum(axis=1)
        residual = self.rng.normal(0, np.sqrt(self.trait.residual_variance), len(young))
        expected = MEAN + MALE_EFFECT * young["male"] + young["breeding_value"]
        young["phenotype"] = expected + residual

        start, self._size = self._size, self._size + len(young)
        if self._size > len(self._room):
            more = np.empty(self._size * 3 // 2, ANIMAL)
            more[:start] = self._room[:start]
            self._room = more
        self._room[start : self._size] = young
        return np.arange(start, self._size)

    def _random_bits(self, *shape: int) -> np.ndarray:
        return self.rng.integers(0, 2**64, shape, np.uint64)
