"""The marks that an undeclared code or a wrong form leaves on the alleles of any format."""

import re

import numpy as np

from mqtl.population.genotypes import Genotypes
from mqtl.readers.tables.cell_text import NUMBER
from mqtl.support.messages import doubt
from mqtl.support.text import EXAMPLES, examples

_LIKE_A_CODE = re.compile(r"0|-?9+|[XxUuNnZz]{1,2}")
_MARKERS_JUDGED = 500
_ANIMALS_JUDGED = 20_000
_BY_CHANCE = 1e-5


def check_genotypes(genotypes: Genotypes) -> None:
    _report_words(genotypes)
    _report_only_homozygous(genotypes)
    _report_case(genotypes)


def _report_only_homozygous(genotypes: Genotypes) -> None:
    """A code for no call adds an allele, so markers with only two are not looked into."""
    suspects = [marker for marker, alleles in enumerate(genotypes.alleles) if len(alleles) > 2]
    chance: dict[str, float] = {}  # That an allele's carriers are all homozygous.
    first_at: dict[str, str] = {}
    heterozygous: set[str] = set()
    for marker in suspects[:_MARKERS_JUDGED]:
        alleles, calls = (
            genotypes.alleles[marker],
            genotypes.calls_of([marker])[0, :_ANIMALS_JUDGED],
        )
        is_mixed = calls[:, 0] != calls[:, 1]
        mixed = np.bincount(calls[is_mixed].ravel(), minlength=len(alleles) + 1)[1:]
        pure = np.bincount(calls[~is_mixed, 0], minlength=len(alleles) + 1)[1:]
        homozygosity = 1 - is_mixed.sum() / max(is_mixed.sum() + pure[mixed > 0].sum(), 1)
        for allele, in_mixed, in_pure in zip(alleles, mixed.tolist(), pure.tolist(), strict=True):
            if in_mixed:
                heterozygous.add(allele)
            elif in_pure:
                chance[allele] = chance.get(allele, 1) * max(homozygosity, 0.1) ** in_pure
                if _is_like_a_code(allele, alleles) and homozygosity < 1:
                    chance[allele] = 0
                first_at.setdefault(allele, genotypes.markers[marker])
    codes = [x for x in chance if chance[x] < _BY_CHANCE and x not in heterozygous]
    if codes:
        options = " ".join(f"--missing-allele={code}" for code in codes[:EXAMPLES])
        doubt(
            f"{genotypes.source}: some alleles are only ever homozygous, where the others are not: "
            f"{examples((f'{x} at {first_at[x]}' for x in codes), len(codes))}. "
            f"If they stand for no call, give {options}."
        )


def _is_like_a_code(allele: str, alleles: tuple[str, ...]) -> bool:
    """Among the sizes 97 and 101, 99 is not."""
    sizes = [int(x) for x in alleles if x.isdecimal() and x != allele]
    if allele.isdecimal() and sizes and 0.8 * min(sizes) <= int(allele) <= 1.2 * max(sizes) + 1:
        return False
    return _LIKE_A_CODE.fullmatch(allele) is not None


def _report_case(genotypes: Genotypes) -> None:
    """Where A/a occurs, the two are a geneticist's alleles."""
    pairs_of = {alleles: _same_but_for_case(alleles) for alleles in set(genotypes.alleles)}
    suspects = [marker for marker, alleles in enumerate(genotypes.alleles) if pairs_of[alleles]]
    found = []
    for marker in suspects[:_MARKERS_JUDGED]:
        alleles, (calls,) = genotypes.alleles[marker], genotypes.calls_of([marker])
        for pair in pairs_of[alleles]:
            if not (calls == [alleles.index(x) + 1 for x in pair]).all(axis=1).any():
                found.append(f"{' ~ '.join(pair)} at {genotypes.markers[marker]}")
    if found:
        doubt(
            f"{genotypes.source}: some alleles differ only in case: {examples(found, len(found))}. "
            "They count as different; if they are the same, spell them alike."
        )


def _same_but_for_case(alleles: tuple[str, ...]) -> list[tuple[str, str]]:
    first: dict[str, str] = {}
    pairs = ((first.setdefault(allele.upper(), allele), allele) for allele in alleles)
    return [(one, other) for one, other in pairs if one != other]


def _report_words(genotypes: Genotypes) -> None:
    found: dict[str, str] = {}
    for name, alleles in zip(genotypes.markers, genotypes.alleles, strict=True):
        if len(alleles) > 2:
            words = [allele for allele in alleles if not re.fullmatch(NUMBER, allele)]
            if 3 * len(words) <= len(alleles):
                found = dict.fromkeys(words, name) | found
    if found:
        named = (f"{word} at {name}" for word, name in found.items())
        doubt(
            f"{genotypes.source} has {examples(named, len(found))} among alleles that are numbers. "
            "If that is a code for no allele, give it with --missing-allele."
        )
