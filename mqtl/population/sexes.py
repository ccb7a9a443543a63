"""Which chromosomes are sex-linked, and which sex each animal has."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from mqtl.errors import UsageError
from mqtl.population.pedigree import FEMALE, MALE, UNKNOWN_SEX, Pedigree

_SINGLE_COPY_SEX = {"X": MALE, "Z": FEMALE}
_PREFIX = r"(?:ch|chr|chrom|chromosome|bta|chi|ssc|oar|eca|cfa|gga|lg)?[ _.-]?"
_SEX_LINKED = re.compile(_PREFIX + "([XZ])[0-9]?", re.IGNORECASE)
_FROM_ONE_PARENT = re.compile(_PREFIX + "([YW][0-9]?|MT?|mito)", re.IGNORECASE)

_ODDS_THAT_SETTLE, _ODDS_THAT_CONTRADICT = 100.0, 1000.0
_FALSE_HETEROZYGOTES = 0.02
"""The share of a single copy's calls that show two alleles in a poor sample, one in ten."""
_MISTAKEN_SHARE = 0.05
"""More animals than this with the wrong sex on record are not believed: they are inbred."""
_INBREEDING = np.array([0.0, 0.25, 0.5, 0.75])
_CHANCE_OF_INBREEDING = np.array([0.75, 0.15, 0.07, 0.03])


@dataclass(frozen=True)
class SexLinkage:
    """The chromosomes of which one sex has a single copy."""

    declared: Mapping[str, int] = field(default_factory=dict)

    def single_copy_sex(self, chromosome: str) -> int | None:
        """MALE for an X, FEMALE for a Z, and None for any other chromosome."""
        if chromosome in self.declared:
            return self.declared[chromosome]
        named = _SEX_LINKED.fullmatch(chromosome)
        return _SINGLE_COPY_SEX[named[1].upper()] if named else None


def sex_linkage(declared: Sequence[str] = ()) -> SexLinkage:
    """Read the values of `--sex-chromosome`: `30` or `30=X` for an X, and `34=Z` for a Z.

    Examples
    --------
    >>> linkage = sex_linkage(["34=Z"])
    >>> [linkage.single_copy_sex(name) for name in ("chrX", "34", "XY")] == [MALE, FEMALE, None]
    True
    """
    sexes: dict[str, int] = {}
    for value in [declared] if isinstance(declared, str | int) else declared:
        name, equals, kind = (part.strip() for part in str(value).partition("="))
        if not name or (equals and kind.upper() not in _SINGLE_COPY_SEX):
            raise UsageError(
                f"--sex-chromosome takes a chromosome, such as 30, or 34=Z where females have the "
                f"single copy, not '{value}'."
            )
        sex = _SINGLE_COPY_SEX.get(kind.upper()) or SexLinkage().single_copy_sex(name) or MALE
        if sexes.setdefault(name, sex) != sex:
            raise UsageError(f"--sex-chromosome declares {name} as both X and Z.")
    return SexLinkage(sexes)


def has_one_parent(chromosome: str) -> bool:
    """Whether a chromosome is, by its name, Y, W or the mitochondrial one."""
    return _FROM_ONE_PARENT.fullmatch(chromosome) is not None


class SexEvidence(NamedTuple):
    """Each animal's calls at sex-linked markers. The arrays are (n,), in the pedigree's order."""

    single_copy_sex: int
    heterozygous: np.ndarray
    called: np.ndarray


@dataclass(frozen=True)
class Sexes:
    """Each animal's sex. The other arrays are masks of animals that a caller should report."""

    sex: np.ndarray
    """(n,) int8: MALE, FEMALE or UNKNOWN_SEX."""
    from_calls: np.ndarray
    """Only their calls told the sex."""
    against_role: np.ndarray
    """Recorded as female but a sire, or as male but a dam. `sex` follows the role."""
    both_roles: np.ndarray
    """Both a sire and a dam. `sex` is the recorded one, else that of the calls."""
    against_calls: np.ndarray
    """Their calls plainly show the other sex. `sex` follows the pedigree."""

    @property
    def unknown(self) -> np.ndarray:
        return self.sex == UNKNOWN_SEX


def infer_sexes(pedigree: Pedigree, evidence: SexEvidence | None = None) -> Sexes:
    """Take each sex from the pedigree's record and the animal's role, else from its calls.

    A role overrules a record that contradicts it, since the offspring's gametes must come from
    somewhere.

    Examples
    --------
    >>> import mqtl
    >>> sexes = infer_sexes(mqtl.read_pedigree("data/paper/pedigree.csv"))
    >>> int(sexes.unknown.sum())
    1
    """
    n = len(pedigree)
    is_sire, is_dam = (
        np.bincount(side + 1, minlength=n + 1)[1:] > 0 for side in pedigree.parents.T
    )
    recorded = np.zeros(n, np.int8) if pedigree.recorded_sex is None else pedigree.recorded_sex
    known = np.where(is_sire == is_dam, recorded, np.where(is_sire, MALE, FEMALE))
    shown = np.zeros(n, np.int8) if evidence is None else _shown_by_calls(evidence, known)
    return Sexes(
        np.where(known == UNKNOWN_SEX, shown, known).astype(np.int8),
        from_calls=(known == UNKNOWN_SEX) & (shown != UNKNOWN_SEX),
        against_role=(recorded != UNKNOWN_SEX) & (recorded != known),
        both_roles=is_sire & is_dam,
        against_calls=(known != UNKNOWN_SEX) & (shown != UNKNOWN_SEX) & (shown != known),
    )


def _shown_by_calls(evidence: SexEvidence, known: np.ndarray) -> np.ndarray:
    """The sex that the calls make far more likely than the other.

    An animal with two copies may be inbred, so want of heterozygous calls counts only so far as
    the others of that sex have them. Among inbred lines it counts for nothing.
    """
    single, heterozygous, called = evidence
    double, shown = MALE + FEMALE - single, np.zeros(len(known), np.int8)
    typed = np.flatnonzero(called)
    hits, calls, known = heterozygous[typed], called[typed], known[typed]
    models = known == double if (known == double).any() else known != single
    usual = hits[models].sum() / max(calls[models].sum(), 1)
    if usual <= 2 * _FALSE_HETEROZYGOTES:
        return shown

    def log_likelihood(rate: float) -> np.ndarray:
        return hits * np.log(rate) + (calls - hits) * np.log1p(-rate)

    rates = np.minimum(usual, 0.9) * (1 - _INBREEDING)
    outbred = np.log(_CHANCE_OF_INBREEDING)[:, None] + [log_likelihood(rate) for rate in rates]
    one_copy = np.logaddexp(
        np.log(0.9) + log_likelihood(_FALSE_HETEROZYGOTES / 10),
        np.log(0.1) + log_likelihood(_FALSE_HETEROZYGOTES),
    )
    log_odds = np.logaddexp.reduce(outbred) - one_copy
    # How often two copies look like one, in the sex that is known to have two.
    alike = np.count_nonzero((log_odds < -np.log(_ODDS_THAT_SETTLE)) & (known == double))
    if alike > max(_MISTAKEN_SHARE * np.count_nonzero(known == double), 1):
        log_odds = np.maximum(log_odds, 0)
    needed = np.log(np.where(known == UNKNOWN_SEX, _ODDS_THAT_SETTLE, _ODDS_THAT_CONTRADICT))
    shown[typed[log_odds > needed]] = double
    shown[typed[log_odds < -needed]] = single
    return shown
