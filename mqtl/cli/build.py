"""`mqtl build-ginv` and `mqtl build-ainv`."""

import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from enum import StrEnum
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from mqtl.builders import arguments, settings
from mqtl.cli.input_options import (
    DamColumn,
    Encoding,
    GenotypeFormat,
    GenotypesPath,
    IdColumn,
    Keep,
    MissingAllele,
    PedigreePath,
    SireColumn,
    Unknown,
)
from mqtl.cli.options import Quiet
from mqtl.cli.summary import summary_lines
from mqtl.support.messages import inform
from mqtl.support.output import check_output

if TYPE_CHECKING:
    from mqtl.matrix.relationship import Relationship
    from mqtl.population.genetic_map import GeneticMap
    from mqtl.population.pedigree import Pedigree


class Method(StrEnum):
    auto = "auto"
    subset = "subset"
    sweep = "sweep"


class Segregation(StrEnum):
    elzo = "elzo"
    f2 = "f2"


def _table(flag: str, text: str) -> Any:
    return Option(flag, metavar="TABLE", help=text, readable=False)


Output = Annotated[Path, Option("--output", "-o", metavar="FILE.h5", help="The file to write.")]
MethodChoice = Annotated[
    Method, Option(help="How to find the parents' relationships. The results are equal.")
]
MinVariance = Annotated[
    float, Option(help="The floor under each d_i, as a share of the animal's own variance.")
]
Threads = Annotated[
    int | None, Option(metavar="N", help="By default, the CPUs that this job was given.")
]
Strict = Annotated[
    bool, Option("--strict", help="Refuse Mendelian errors and other likely faults in the data.")
]
Compress = Annotated[bool, Option("--compress", help="Store with gzip: smaller, and much slower.")]


def build_ginv(
    pedigree: PedigreePath,
    output: Output,
    genotypes: GenotypesPath = None,
    recombination: Annotated[
        list[float] | None,
        Option(
            "--recombination",
            "-r",
            metavar="RATE",
            help="Between marker and QTL, from 0 to 0.5: once, or once for each marker.",
        ),
    ] = None,
    marker: Annotated[
        list[str] | None, Option(metavar="NAME", help="Build a matrix at this marker. Repeatable.")
    ] = None,
    all_markers: Annotated[
        bool, Option("--all-markers", help="Build a matrix at every marker.")
    ] = False,
    genetic_map: Annotated[
        Path | None, _table("--map", "marker,chromosome,position_cm: use linked markers together.")
    ] = None,
    at: Annotated[
        list[str] | None, Option(metavar="CHR:CM", help="A position on the map. Repeatable.")
    ] = None,
    every: Annotated[
        float | None, Option(metavar="CM", help="Build a matrix every so many cM.")
    ] = None,
    chromosome: Annotated[
        list[str] | None, Option(metavar="CHR", help="Limit --every to this one. Repeatable.")
    ] = None,
    cm_per_mb: Annotated[
        float | None, Option(metavar="RATE", help="Converts a map in base pairs.")
    ] = None,
    error_rate: Annotated[
        float, Option(help="The share of wrong calls that --map allows for.")
    ] = settings.ERROR_RATE,
    descent: Annotated[
        Path | None, _table("--descent", "id,paternal,maternal: descent from another program.")
    ] = None,
    condense: Annotated[
        bool, Option("--condense", help="Give a copy of a parent's gamete the parent's row.")
    ] = False,
    condense_tolerance: Annotated[
        float, Option(help="The most that --condense may move any covariance.")
    ] = settings.CONDENSE_TOLERANCE,
    min_variance: MinVariance = settings.MIN_VARIANCE,
    method: MethodChoice = Method.auto,
    threads: Threads = None,
    strict: Strict = False,
    compress: Compress = False,
    keep: Keep = None,
    id_column: IdColumn = None,
    sire_column: SireColumn = None,
    dam_column: DamColumn = None,
    unknown: Unknown = None,
    genotype_format: GenotypeFormat = None,
    missing_allele: MissingAllele = None,
    encoding: Encoding = None,
    quiet: Quiet = False,
) -> None:
    """Build the inverse of the gametic relationship matrix at one QTL or several."""
    settings.checked_settings(method, threads, min_variance)
    arguments.require_rates(recombination or [])
    arguments.require_one_source(
        genotypes=genotypes,
        recombination=recombination,
        marker=marker,
        all_markers=all_markers,
        map=genetic_map,
        at=at,
        every=every is not None,
        chromosome=chromosome,
        cm_per_mb=cm_per_mb is not None,
        descent=descent,
    )
    from mqtl.readers.genetic_map import read_map
    from mqtl.readers.genotypes.reading import marker_names, read_genotypes
    from mqtl.readers.plink_lists import with_companions

    check_output(output, with_companions(pedigree, genotypes, genetic_map, descent, keep))
    with _importing_meanwhile("mqtl.builders.gametic"):
        animals = _read_pedigree(
            pedigree, id_column, sire_column, dam_column, unknown, keep, encoding
        )
        the_map = (
            read_map(genetic_map, cm_per_mb=cm_per_mb, encoding=encoding) if genetic_map else None
        )
        calls, wanted = None, marker
        if genotypes:
            reading: dict[str, Any] = {"format": genotype_format, "encoding": encoding}
            if not marker and not all_markers and _worth_a_look(genotypes, the_map):
                wanted = _markers_needed(
                    genotypes, marker_names(genotypes, **reading), the_map, at, chromosome
                )
            calls = read_genotypes(
                genotypes, markers=wanted, missing_allele=missing_allele, **reading
            )
    from mqtl.builders.gametic import iter_ginv

    matrices = iter_ginv(
        animals,
        calls,
        recombination or None,
        markers=calls.markers if calls and all_markers else marker or (),
        genetic_map=the_map,
        at=at or (),
        every=every,
        chromosomes=chromosome or (),
        descent=descent,
        error_rate=error_rate,
        condense=condense,
        condense_tolerance=condense_tolerance,
        min_variance=min_variance,
        method=method.value,
        threads=threads,
        strict=strict,
        encoding=encoding,
    )
    _store(matrices, output, compress)


def build_ainv(
    pedigree: PedigreePath,
    output: Output,
    groups: Annotated[
        Path | None, _table("--groups", "id,sire_group,dam_group: groups for unknown parents.")
    ] = None,
    breeds: Annotated[
        Path | None, _table("--breeds", "id,breed; or id and a column of fractions per breed.")
    ] = None,
    variances: Annotated[
        Path | None, _table("--variances", "breed1,breed2,variance: within and between breeds.")
    ] = None,
    segregation: Annotated[
        Segregation, Option(help="An F2 shows half the interbreed variance (elzo), or all (f2).")
    ] = Segregation.elzo,
    no_inbreeding: Annotated[
        bool, Option("--no-inbreeding", help="Use Henderson's simple rules, as older programs do.")
    ] = False,
    min_variance: MinVariance = settings.MIN_VARIANCE,
    method: MethodChoice = Method.auto,
    threads: Threads = None,
    strict: Strict = False,
    compress: Compress = False,
    keep: Keep = None,
    id_column: IdColumn = None,
    sire_column: SireColumn = None,
    dam_column: DamColumn = None,
    unknown: Unknown = None,
    encoding: Encoding = None,
    quiet: Quiet = False,
) -> None:
    """Build the inverse of the additive relationship matrix, for one breed or several."""
    settings.checked_settings(method, threads, min_variance)
    arguments.require_one_model(groups, breeds, variances)
    from mqtl.readers.plink_lists import with_companions

    check_output(output, with_companions(pedigree, groups, breeds, variances, keep))
    with _importing_meanwhile("mqtl.builders.additive"):
        animals = _read_pedigree(
            pedigree, id_column, sire_column, dam_column, unknown, keep, encoding
        )
    from mqtl.builders import additive

    matrix = additive.build_ainv(
        animals,
        groups=groups,
        breeds=breeds,
        variances=variances,
        segregation=segregation.value,
        inbreeding=not no_inbreeding,
        min_variance=min_variance,
        method=method.value,
        threads=threads,
        strict=strict,
        encoding=encoding,
    )
    _store([matrix], output, compress)


@contextmanager
def _importing_meanwhile(builder: str) -> Iterator[None]:
    """Importing numba holds the GIL and reading mostly does not, so the two overlap well."""

    def prepare() -> None:
        # Whatever fails here fails again, and is reported, when the command imports it.
        with suppress(Exception):
            for module in ("numba", builder, "mqtl.store.writing"):
                import_module(module)
            import_module("mqtl.kernels.cache").start_runtime()

    helper = threading.Thread(target=prepare)
    helper.start()
    try:
        yield
    finally:
        helper.join()


def _worth_a_look(genotypes: Path, genetic_map: "GeneticMap | None") -> bool:
    """Whether to list the markers before loading any. A pipe can be read only once."""
    if not genotypes.is_file():
        return False
    # A table that is not huge is read sooner than it is opened twice.
    return bool(genetic_map) or genotypes.suffix != ".csv" or genotypes.stat().st_size > 2**28


def _markers_needed(
    genotypes: Path,
    names: list[str],
    genetic_map: "GeneticMap | None",
    at: list[str] | None,
    chromosomes: list[str] | None,
) -> list[str]:
    from mqtl.descent.positions import markers_elsewhere

    if genetic_map is None:
        arguments.require_one_marker(str(genotypes), names)
        return names
    elsewhere = markers_elsewhere(genetic_map, at or (), chromosomes or ())
    return [name for name in names if name not in elsewhere] or names[:1]


def _read_pedigree(
    path: Path,
    id_column: str | None,
    sire_column: str | None,
    dam_column: str | None,
    unknown: list[str] | None,
    keep: Path | None,
    encoding: str | None,
) -> "Pedigree":
    from mqtl.readers.pedigree.reading import read_pedigree

    return read_pedigree(
        path,
        id_column=id_column,
        sire_column=sire_column,
        dam_column=dam_column,
        unknown=unknown or (),
        keep=keep,
        encoding=encoding,
    )


def _store(matrices: Iterable["Relationship"], output: Path, compress: bool) -> None:
    from mqtl.store.description import describe
    from mqtl.store.writing import save

    save(matrices, output, compress=compress)
    for line in summary_lines(output, describe(output)):
        inform(line)
