"""Every trait along every chromosome, on one stream of positions."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from tempfile import SpooledTemporaryFile

import numpy as np

from mqtl.builders.sites import Site, Sites
from mqtl.descent.locus import descent_from_origins
from mqtl.matrix.factorization import Factorization
from mqtl.models.analysis import Analysis
from mqtl.models.scan.chromosome import ChromosomeScan, Stretch
from mqtl.models.scan.clock import timed, warn_if_long
from mqtl.models.scan.identity import model_digest
from mqtl.models.scan.normality import warn_if_sexes_differ
from mqtl.models.scan.null_model import POLYGENIC, NullModel, fit_null
from mqtl.models.scan.ratios import FAILED, RatioTest
from mqtl.models.scan.shelf import BYTES_IN_MEMORY, Shelf
from mqtl.population.pedigree import Pedigree
from mqtl.support.memory import require_memory
from mqtl.support.messages import warn
from mqtl.support.text import counted, examples


@dataclass(frozen=True)
class Settings:
    reml: str
    """Where it is run: "all", "peaks" or "none"."""
    replicates: int
    seed: int
    threads: int


@dataclass(frozen=True, eq=False)
class _Trait:
    null: NullModel
    test: RatioTest
    digest: str


def scan_genome(
    analyses: Sequence[Analysis], sites: Sites, map_order: dict[str, int], settings: Settings
) -> list[Stretch]:
    """By trait, and then in map order."""
    traits = [_prepare(analysis, settings) for analysis in analyses]
    # The equations are laid out before any peeling, so that too large a scan is refused now.
    equations = [x.test.likelihood.equations for x in traits if settings.reml != "none"]
    require_memory(
        sum(x.bytes_needed for x in equations),
        f"REML for {counted(len(traits), 'trait')}",
        "Scan fewer traits at once, use --reml none, or ask for more memory.",
    )
    if settings.reml == "all":
        warn_if_long((x.layout for x in equations), len(sites))
    by_chromosome = [
        list(_scan_chromosome(traits, name, map_order[name], of_chromosome, settings))
        for name, of_chromosome in groupby(timed(sites), lambda site: str(site.chromosome))
    ]
    stretches = [x for of_trait in zip(*by_chromosome, strict=True) for x in of_trait]
    _warn_of_failures(stretches)
    return stretches


def _prepare(analysis: Analysis, settings: Settings) -> _Trait:
    null = fit_null(analysis, settings.replicates, settings.seed, settings.threads)
    qtl = _unlinked(analysis.terms.matrices[POLYGENIC].pedigree)
    return _Trait(null, RatioTest(null, qtl, settings.threads), model_digest(analysis))


def _unlinked(pedigree: Pedigree) -> Factorization:
    """A gametic matrix with the pattern that all autosomes share."""
    count = len(pedigree)
    descent = descent_from_origins(pedigree.parents, np.full((count, 2), 0.5))
    rows = np.arange(2 * count, dtype=np.int32).reshape(-1, 2)
    return Factorization(
        pedigree, descent, np.tile(np.eye(2), (count, 1, 1)), np.ones(count), 1e-6, rows
    )


def _scan_chromosome(
    traits: list[_Trait], name: str, map_order: int, sites: Iterable[Site], settings: Settings
) -> Iterator[Stretch]:
    scans = [ChromosomeScan(x.null, x.test, settings.threads) for x in traits]
    places: list[tuple[float | None, float]] = []
    with SpooledTemporaryFile(BYTES_IN_MEMORY) as file:
        shelf = Shelf(file)
        for site in sites:
            if site.locus.sex_linked and not places:
                for null in (x.null for x in traits):
                    warn_if_sexes_differ(null.analysis, null.replicates.studentized(), name)
            places.append((site.position_cm, site.information))
            for scan in scans:
                scan.add(site.factorization, with_reml=settings.reml == "all")
            if settings.reml == "peaks":
                shelf.add(site.factorization)
        for scan in scans if settings.reml == "peaks" else ():
            scan.fit_peaks(shelf.__getitem__)
    cm, information = np.array(places, float).T
    for trait, scan in zip(traits, scans, strict=True):
        columns = {"position_cm": cm, "information": information.round(7)} | scan.columns()
        called = trait.null.analysis.trait
        yield Stretch(called, name, map_order, columns, scan.maxima, settings.seed, trait.digest)


def _warn_of_failures(stretches: list[Stretch]) -> None:
    failed = [
        f"{x.chromosome}:{cm:g} for {x.trait}"
        for x in stretches
        for cm in x.columns["position_cm"][x.columns["note"] == FAILED]
    ]
    if failed:
        warn(
            f"REML failed at {counted(len(failed), 'position')}: {examples(failed, len(failed))}. "
            "They are marked in the column 'note', and their p-values come from the score."
        )
