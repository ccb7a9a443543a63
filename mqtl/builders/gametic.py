"""Building G⁻¹, the inverse of the gametic relationship matrix at a QTL."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from inspect import signature
from typing import Any

import numpy as np

from mqtl.builders.arguments import require_one_marker, require_one_source, require_rates
from mqtl.builders.declared import declared_lines
from mqtl.builders.settings import CONDENSE_TOLERANCE, ERROR_RATE, MIN_VARIANCE, checked_settings
from mqtl.builders.sites import Sites
from mqtl.builders.steps import Builder
from mqtl.builders.typed import Typed
from mqtl.descent.positions import grid_positions, named_positions
from mqtl.errors import UsageError
from mqtl.matrix.relationship import Relationship
from mqtl.population.genetic_map import GeneticMap
from mqtl.population.genotypes import Genotypes
from mqtl.population.pedigree import Pedigree
from mqtl.population.sexes import sex_linkage
from mqtl.population.validation import require_genotypes, require_map, require_pedigree
from mqtl.support.arguments import require_name, require_within
from mqtl.support.provenance import Provenance, recording, stage
from mqtl.support.text import counted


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
    inbred_founders: bool = False,
    inbred: Any = None,
    sex_chromosomes: Sequence[str] = (),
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
        The least Mendelian sampling variance, which keeps G invertible.
    method
        "subset", "sweep" or "auto": how the parents' relationships are found. Results are equal.
    threads
        By default, the CPUs that this process was given. Results do not depend on it.
    strict
        Refuse Mendelian errors and other likely faults in the data, rather than warn of them.
    encoding
        The code page of a table that is not Unicode.
    inbred_founders, inbred
        Make every founder fully inbred, or the animals of a file or a list of ids. A listed animal
        that has parents is a doubled haploid or a fixed line.
    sex_chromosomes
        Chromosomes to treat as X, such as "30", or as Z, such as "34=Z". Those named X or Z need
        no declaring.

    Examples
    --------
    >>> import mqtl
    >>> pedigree = mqtl.read_pedigree("data/paper/pedigree.csv")
    >>> g = mqtl.build_ginv(pedigree, mqtl.read_genotypes("data/paper/genotypes.csv"), 0.1)
    >>> g.inverse.shape, round(g.log_det, 3)
    ((14, 14), -7.968)
    """
    require_name("marker", marker)
    require_name("at", at)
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
        inbred_founders=inbred_founders,
        inbred=inbred,
        sex_chromosomes=sex_chromosomes,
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
    inbred_founders: bool = False,
    inbred: Any = None,
    sex_chromosomes: Sequence[str] = (),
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

    Examples
    --------
    >>> import mqtl
    >>> matrices = mqtl.iter_ginv(
    ...     mqtl.read_pedigree("data/tutorial/pedigree.csv"),
    ...     mqtl.read_genotypes("data/tutorial/genotypes.csv"),
    ...     genetic_map=mqtl.read_map("data/tutorial/map.csv"),
    ...     at=["1:10", "2:12.5"],
    ... )
    >>> [g.name for g in matrices]
    ['1:10', '2:12.5']
    """
    return _sites(**locals()).relationships()


def iter_sites(
    pedigree: Pedigree, genotypes: Genotypes, genetic_map: GeneticMap, **options: Any
) -> Sites:
    """As `iter_ginv`, with its keywords, but no inverse is assembled until it is asked for."""
    given = signature(iter_ginv).bind(pedigree, genotypes, genetic_map=genetic_map, **options)
    given.apply_defaults()
    return _sites(**given.arguments)


def _sites(
    pedigree: Pedigree,
    genotypes: Genotypes | None,
    recombination: float | Sequence[float] | None,
    *,
    markers: Sequence[str],
    genetic_map: GeneticMap | None,
    at: Sequence[str],
    every: float | None,
    chromosomes: Sequence[str],
    descent: Any,
    error_rate: float,
    condense: bool,
    condense_tolerance: float,
    min_variance: float,
    method: str,
    threads: int | None,
    strict: bool,
    encoding: str | None,
    inbred_founders: bool,
    inbred: Any,
    sex_chromosomes: Sequence[str],
) -> Sites:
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

    linkage = sex_linkage(sex_chromosomes or ())

    with recording(provenance):
        autosomal = declared_lines(pedigree, inbred_founders, inbred, encoding)
        builder = Builder(pedigree, 2, settings, not condense and not autosomal.one_gamete.any())
    # Each source is imported only when it is used: a first run compiles and loads less.
    with recording(provenance), stage("descent"):
        if genotypes is None:
            from mqtl.builders.from_table import locus_from_table

            locus = locus_from_table(pedigree, autosomal, linkage, descent, encoding)
            names, loci = [locus.name], iter([locus])
        elif genetic_map is None:
            from mqtl.builders.single_markers import loci_near_markers

            names = markers or _only_marker(genotypes)
            rates = dict(zip(_distinct(names), _rates(recombination, len(names)), strict=True))
            typed = Typed(pedigree, genotypes, settings.threads)
            loci = loci_near_markers(typed, autosomal, linkage, rates)
        else:
            from mqtl.builders.on_map import LociOnMap

            if every is None:
                positions = named_positions(genetic_map, at, linkage)
            else:
                positions = grid_positions(genetic_map, every, chromosomes, linkage)
            _distinct([position.name for position in positions])
            typed, whole = Typed(pedigree, genotypes, settings.threads), not at and not chromosomes
            mapped = LociOnMap(typed, autosomal, linkage, genetic_map, positions, error_rate, whole)
            names, loci = [position.name for position in mapped.positions], iter(mapped)
    if strict:
        provenance.refuse_doubts()
    return Sites(names, loci, builder, float(condense_tolerance) if condense else None, provenance)


def _joint_provenance(
    pedigree: Pedigree, genotypes: Genotypes | None, genetic_map: GeneticMap | None
) -> Provenance:
    require_pedigree(pedigree)
    if genotypes is not None:
        require_genotypes(genotypes)
    if genetic_map is not None:
        require_map(genetic_map)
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
