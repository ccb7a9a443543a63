"""`mqtl.scan`: from records, a pedigree and markers to a test at every position."""

from collections.abc import Iterable, Sequence
from numbers import Integral
from typing import Any

from mqtl.builders.additive import build_ainv
from mqtl.builders.gametic import iter_sites
from mqtl.builders.settings import ERROR_RATE, MIN_VARIANCE
from mqtl.errors import UsageError
from mqtl.matrix.relationship import Relationship, contents_of
from mqtl.models.analysis import Terms, analyse, as_list, require_switch
from mqtl.models.scan.genome import Settings, scan_genome
from mqtl.models.scan.result import Scan
from mqtl.models.scan.route import in_map_order, map_order
from mqtl.population.genetic_map import GeneticMap
from mqtl.population.genotypes import Genotypes
from mqtl.population.pedigree import Pedigree
from mqtl.readers.genetic_map import read_map
from mqtl.readers.genotypes.reading import read_genotypes
from mqtl.readers.pedigree.reading import read_pedigree
from mqtl.readers.records import RecordReading
from mqtl.support.arguments import require_choice
from mqtl.support.threads import thread_count

_MOST_REPLICATES = 1_000_000


def scan(
    phenotypes: Any,
    pedigree: Any,
    genotypes: Any,
    genetic_map: Any,
    *,
    trait: str | Sequence[str],
    every: float | None = None,
    at: str | Sequence[str] = (),
    chromosomes: str | Sequence[str] = (),
    random: Relationship | Iterable[Relationship] = (),
    fixed: str | Sequence[str] = (),
    covariates: str | Sequence[str] = (),
    independent: str | Sequence[str] = (),
    permanent: bool = False,
    weight: str | None = None,
    reml: str = "all",
    replicates: int = 1000,
    seed: int = 1,
    inbred_founders: bool = False,
    inbred: Any = None,
    sex_chromosomes: str | Sequence[str] = (),
    error_rate: float = ERROR_RATE,
    min_variance: float = MIN_VARIANCE,
    method: str = "auto",
    threads: int | None = None,
    strict: bool = False,
    missing: Sequence[str] = (),
    record_id_column: str | int | None = None,
    family_ids: str | None = None,
    family_column: str | None = None,
    encoding: str | None = None,
) -> Scan:
    """Test each position of a map for a QTL, against a model with polygenes alone.

    Parameters
    ----------
    phenotypes : path or data frame
    pedigree, genotypes, genetic_map
        What the readers return, or paths or data frames for them to read.
    trait : one column or several
        Each is analysed by itself, on one peeling.
    every, at, chromosomes
        A position every so many cM (by default 2) on these chromosomes (by default all), or a list
        of positions such as "6:42.5".
    random : Relationships
        Further matrices beside the pedigree's, such as that of a QTL already found.
    reml : {"all", "peaks", "none"}
        Where REML is run. The score test is made everywhere.
    replicates, seed
        The traits simulated without a QTL, which give the genome-wide p and thresholds.
    fixed, covariates, independent, permanent, weight
        As for `reml`.
    inbred_founders, inbred, sex_chromosomes, error_rate, min_variance, method, threads, strict
        As for `build_ginv`.
    missing, record_id_column, family_ids, family_column, encoding
        As for `blup`.

    Examples
    --------
    >>> import mqtl
    >>> files = [f"data/tutorial/{x}.csv" for x in ("phenotypes", "pedigree", "genotypes", "map")]
    >>> found = mqtl.scan(*files, trait="weight", fixed="sex", every=10)
    >>> found.peaks()["chromosome"].tolist()
    ['1']
    """
    traits, matrices = as_list(trait), as_list(random)
    _check_arguments(traits, matrices, replicates, seed)
    require_choice("--reml", reml, ["all", "peaks", "none"])
    require_switch(permanent)
    settings = Settings(reml, int(replicates), int(seed), thread_count(threads))
    of_ids: dict[str, Any] = {"family_ids": family_ids, "family_column": family_column}
    if not isinstance(pedigree, Pedigree):
        pedigree = read_pedigree(pedigree, encoding=encoding, **of_ids)
    if not isinstance(genetic_map, GeneticMap):
        genetic_map = read_map(genetic_map, encoding=encoding)
    if not isinstance(genotypes, Genotypes):
        genotypes = read_genotypes(genotypes, encoding=encoding, **of_ids)
    order = map_order(genetic_map)
    where = in_map_order(order, every, as_list(at), as_list(chromosomes))

    how: dict[str, Any] = {"method": method, "threads": threads, "strict": strict}
    how |= {"inbred_founders": inbred_founders, "inbred": inbred, "encoding": encoding}
    additive = build_ainv(pedigree, **how)
    terms = Terms(
        [additive, *matrices],
        as_list(independent),
        bool(permanent),
        as_list(fixed),
        as_list(covariates),
        weight,
    )
    reading = RecordReading(missing, record_id_column, family_ids, family_column, encoding)
    analyses = [analyse(phenotypes, name, terms, reading, pedigree.pruned_ids) for name in traits]
    how |= {"error_rate": error_rate, "min_variance": min_variance}
    sites = iter_sites(
        pedigree, genotypes, genetic_map, sex_chromosomes=as_list(sex_chromosomes), **where, **how
    )
    inputs: list[object] = [sites.provenance, *(contents_of(x).provenance for x in matrices)]
    if isinstance(phenotypes, str) or hasattr(phenotypes, "__fspath__"):
        inputs.append(phenotypes)
    return Scan(scan_genome(analyses, sites, order, settings), inputs)


def _check_arguments(traits: list[Any], matrices: list[Any], replicates: Any, seed: Any) -> None:
    if not traits:
        raise UsageError("Give at least one trait.")
    if twice := [name for name in traits if traits.count(name) > 1]:
        raise UsageError(f"The trait {twice[0]} is given twice.")
    if not all(isinstance(matrix, Relationship) for matrix in matrices):
        raise UsageError("Give random as matrices, without variances: the scan estimates them.")
    if not (isinstance(replicates, Integral) and 1 <= int(replicates) <= _MOST_REPLICATES):
        raise UsageError(
            f"--replicates must be from 1 to {_MOST_REPLICATES:,}, not {replicates!r}."
        )
    if not (isinstance(seed, Integral) and 0 <= int(seed) < 2**63):
        raise UsageError(f"--seed must be a whole number from 0 to 2⁶³ − 1, not {seed!r}.")
