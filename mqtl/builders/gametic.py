"""Building G⁻¹, the inverse of the gametic relationship matrix at a QTL."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from mqtl.builders.arguments import require_one_marker, require_one_source, require_rates
from mqtl.builders.loci import loci_from_table, loci_near_markers, loci_on_map
from mqtl.builders.settings import CONDENSE_TOLERANCE, ERROR_RATE, MIN_VARIANCE, checked_settings
from mqtl.builders.steps import Builder, FloorReport
from mqtl.descent.locus import Locus, marker_information
from mqtl.descent.positions import grid_positions, named_positions
from mqtl.errors import UsageError
from mqtl.matrix.condensing import condense as share_rows
from mqtl.matrix.factorization import Factorization
from mqtl.matrix.relationship import Relationship
from mqtl.population.genetic_map import GeneticMap
from mqtl.population.genotypes import Genotypes
from mqtl.population.pedigree import Pedigree
from mqtl.readers.side_tables import read_descent
from mqtl.support.arguments import require_result, require_within
from mqtl.support.messages import warn
from mqtl.support.progress import progress
from mqtl.support.provenance import Provenance, recording, stage
from mqtl.support.text import counted, examples


def build_ginv(
    pedigree: Pedigree,
    genotypes: Genotypes | None = None,
    recombination: float | None = None,
    *,
    marker: str | None = None,
    genetic_map: GeneticMap | None = None,
    at: str | None = None,
    descent: Any = None,
    error_rate: float = ERROR_RATE,
    condense: bool = False,
    condense_tolerance: float = CONDENSE_TOLERANCE,
    min_variance: float = MIN_VARIANCE,
    method: str = "auto",
    threads: int | None = None,
    strict: bool = False,
    encoding: str | None = None,
) -> Relationship:
    """Build G⁻¹ at one QTL. Give one of `recombination`, `genetic_map` and `descent`.

    Parameters
    ----------
    recombination, marker
        The rate, from 0 to 0.5, between the QTL and one marker. The marker needs a name only if
        `genotypes` holds several.
    genetic_map, at, error_rate
        Use all the markers of a chromosome for the position `at`, such as "6:42.5", allowing for
        this share of wrong calls.
    descent
        A path or data frame `id,paternal,maternal`: the chance that the sire, and the dam, passed
        on its own paternal allele.
    condense, condense_tolerance
        Give a gamete that is a copy of its parent's the parent's row. No covariance moves by
        more than the tolerance.
    min_variance
        The floor under the eigenvalues of each d_i.
    method
        "subset", "sweep" or "auto": how the parents' relationships are found. Results are equal.
    threads
        By default, the CPUs that this process was given. Results do not depend on it.
    strict
        Refuse Mendelian errors and other likely faults in the data, rather than warn of them.
    encoding
        The code page of a table that is not Unicode.
    """
    results = iter_ginv(
        pedigree,
        genotypes,
        recombination,
        markers=[] if marker is None else [marker],
        genetic_map=genetic_map,
        at=() if at is None else [at],
        descent=descent,
        error_rate=error_rate,
        condense=condense,
        condense_tolerance=condense_tolerance,
        min_variance=min_variance,
        method=method,
        threads=threads,
        strict=strict,
        encoding=encoding,
    )
    (result,) = results
    return result


def iter_ginv(
    pedigree: Pedigree,
    genotypes: Genotypes | None = None,
    recombination: float | Sequence[float] | None = None,
    *,
    markers: Sequence[str] = (),
    genetic_map: GeneticMap | None = None,
    at: Sequence[str] = (),
    every: float | None = None,
    chromosomes: Sequence[str] = (),
    descent: Any = None,
    error_rate: float = ERROR_RATE,
    condense: bool = False,
    condense_tolerance: float = CONDENSE_TOLERANCE,
    min_variance: float = MIN_VARIANCE,
    method: str = "auto",
    threads: int | None = None,
    strict: bool = False,
    encoding: str | None = None,
) -> Iterator[Relationship]:
    """Build G⁻¹ at several QTL, one at a time; pass the iterator to `save` to keep memory flat.

    All share one plan and one pattern, and each chromosome is peeled once. The arguments are those
    of `build_ginv`, and the input is checked before this returns.

    Parameters
    ----------
    markers, recombination
        One rate for all the markers, or one for each.
    at, every, chromosomes
        A list of positions, or one every so many cM along these chromosomes (by default, all).
    """
    settings = checked_settings(method, threads, min_variance)
    markers, at, chromosomes = _listed(markers), _listed(at), _listed(chromosomes)
    require_one_source(
        genotypes=genotypes is not None,
        recombination=recombination is not None,
        map=genetic_map is not None,
        descent=descent is not None,
        marker=markers,
        at=at,
        every=every is not None,
        chromosome=chromosomes,
        error_rate=error_rate != ERROR_RATE,
    )
    require_within("--error-rate", error_rate, 0, 0.25)
    require_within("--condense-tolerance", condense_tolerance, 0, 0.25)
    if condense_tolerance != CONDENSE_TOLERANCE and not condense:
        raise UsageError("--condense-tolerance needs --condense.")
    provenance = _joint_provenance(pedigree, genotypes, genetic_map)

    with recording(provenance):
        builder = Builder(pedigree, 2, settings, whole_blocks=not condense)
    with recording(provenance), stage("descent"):
        if genotypes is None:
            origins = read_descent(descent, pedigree, encoding=encoding)
            names, loci = ["descent"], loci_from_table(pedigree, origins)
        elif genetic_map is None:
            names = markers or _only_marker(genotypes)
            rates = dict(zip(_distinct(names), _rates(recombination, len(names)), strict=True))
            loci = loci_near_markers(pedigree, genotypes, rates, settings.threads)
        else:
            if every is None:
                positions = named_positions(genetic_map, at)
            else:
                positions = grid_positions(genetic_map, every, chromosomes)
            names = _distinct([position.name for position in positions])
            loci = loci_on_map(
                pedigree, genotypes, genetic_map, positions, error_rate, settings.threads
            )
    if strict:
        provenance.refuse_doubts()
    tolerance = float(condense_tolerance) if condense else None
    return _build_each(builder, loci, len(names), tolerance, provenance)


def _build_each(
    builder: Builder, loci: Iterator[Locus], count: int, tolerance: float | None, record: Provenance
) -> Iterator[Relationship]:
    unconverged: dict[str, None] = {}
    floored = FloorReport()

    def build_next(done: int) -> Relationship:
        with recording(record):
            with stage("descent"):
                locus = next(loci)
            if not locus.converged:
                unconverged[
                    f"chromosome {locus.chromosome}" if locus.chromosome else locus.name
                ] = None
            result = _build(builder, locus, tolerance)
            floored.add(result)
            if done == count:
                floored.warn()
                if unconverged:
                    warn(
                        f"Peeling did not converge for {examples(unconverged, len(unconverged))}. "
                        "The matrix is valid, but some probabilities of descent are less reliable."
                    )
        if count > 1:
            progress(f"Building {counted(count, 'matrix', 'matrices')}", done, count)
        return result

    # No name holds a result here, so each is freed as soon as its user lets go of it.
    return map(build_next, range(1, count + 1))


def _build(builder: Builder, locus: Locus, tolerance: float | None) -> Relationship:
    pedigree = builder.pedigree
    with stage("descent"):
        information = marker_information(locus.descent)
        descent, rows = locus.descent, builder.own_rows()
        if tolerance is not None:
            descent, rows = share_rows(pedigree.parents, descent, tolerance)
    variance = np.ones(len(pedigree))
    own, mendelian = builder.inbreeding_and_mendelian(descent, variance)
    inbreeding = own[:, 0, 1].copy()
    del own
    parts = Factorization(
        pedigree, descent, mendelian, variance, builder.settings.min_variance, rows
    )
    return builder.finish(
        parts,
        inbreeding,
        locus,
        kind="gametic",
        name=locus.name,
        information=information,
        condense_tolerance=tolerance,
    )


def _joint_provenance(
    pedigree: Pedigree, genotypes: Genotypes | None, genetic_map: GeneticMap | None
) -> Provenance:
    require_result(pedigree, Pedigree, "read_pedigree")
    if genotypes is not None:
        require_result(genotypes, Genotypes, "read_genotypes")
    if genetic_map is not None:
        require_result(genetic_map, GeneticMap, "read_map")
    provenance = Provenance()
    for given in (pedigree, genotypes, genetic_map):
        if given is not None:
            provenance.include(given.provenance)
    return provenance


def _listed(names: object) -> list[str]:
    if isinstance(names, Iterable) and not isinstance(names, str):
        return [str(name) for name in names]
    return [] if names is None else [str(names)]


def _only_marker(genotypes: Genotypes) -> list[str]:
    require_one_marker(genotypes.source, genotypes.markers)
    return list(genotypes.markers)


def _distinct(names: list[str]) -> list[str]:
    if twice := [name for name, count in Counter(names).items() if count > 1]:
        raise UsageError(f"Each matrix needs a name of its own, but {twice[0]} is given twice.")
    return names


def _rates(recombination: Any, markers: int) -> list[float]:
    rates = np.ravel(recombination).tolist()
    require_rates(rates)
    rates = [float(rate) for rate in rates]
    if len(rates) not in (1, markers):
        raise UsageError(
            f"Give -r once, or once for each marker: got {counted(len(rates), 'rate')} for "
            f"{counted(markers, 'marker')}."
        )
    return rates * markers if len(rates) == 1 else rates
