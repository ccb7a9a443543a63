"""`mqtl build-ginv` and `mqtl build-ainv`."""

import logging
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from enum import StrEnum
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from mqtl.builders import arguments
from mqtl.cli.build_options import (
    BuildOptions,
    CondenseOptions,
    LineOptions,
    OneMarkerOptions,
    PositionOptions,
)
from mqtl.cli.input_options import GenotypeOptions, Keep, MapOptions, PedigreeOptions, table_option
from mqtl.cli.option_groups import with_option_groups
from mqtl.cli.options import Quiet
from mqtl.cli.summary import summary_lines
from mqtl.support.messages import inform, log
from mqtl.support.output import check_output
from mqtl.support.threads import thread_count

if TYPE_CHECKING:
    from mqtl.matrix.relationship import Relationship
    from mqtl.population.genetic_map import GeneticMap
    from mqtl.population.genotypes import Genotypes

_LARGE_PEDIGREE = 2**22
"""From this many bytes, reading takes long enough, and the sweep is likely to be the method."""


class Segregation(StrEnum):
    elzo = "elzo"
    f2 = "f2"


Output = Annotated[Path, Option("--output", "-o", metavar="FILE.h5", help="The file to write.")]
Compress = Annotated[bool, Option("--compress", help="Store with gzip: smaller, and much slower.")]
Descent = Annotated[
    Path | None, table_option("--descent", "id,paternal,maternal: descent from another program.")
]


@with_option_groups
def build_ginv(
    animals: PedigreeOptions,
    calls: GenotypeOptions,
    output: Output,
    near: OneMarkerOptions,
    mapped: MapOptions,
    positions: PositionOptions,
    condensing: CondenseOptions,
    lines: LineOptions,
    how: BuildOptions,
    descent: Descent = None,
    keep: Keep = None,
    compress: Compress = False,
    quiet: Quiet = False,
) -> None:
    """Build the inverse of the gametic relationship matrix at one QTL or several."""
    arguments.require_rates(near.recombination or [])
    arguments.require_one_source(
        genotypes=calls.genotypes,
        map=mapped.genetic_map,
        cm_per_mb=mapped.cm_per_mb is not None,
        at=positions.at,
        every=positions.every is not None,
        chromosome=positions.chromosome,
        descent=descent,
        **vars(near),
    )
    check_output(output)
    with _preparing_meanwhile("mqtl.builders.gametic", 2, animals.pedigree):
        pedigree = animals.read(keep)
        genetic_map = mapped.read() if mapped.genetic_map else None
        genotypes = _needed_calls(calls, near, genetic_map, positions)
    from mqtl.builders.gametic import iter_ginv

    matrices = iter_ginv(
        pedigree,
        genotypes,
        near.recombination or None,
        markers=genotypes.markers if genotypes and near.all_markers else near.marker or (),
        genetic_map=genetic_map,
        descent=descent,
        encoding=animals.encoding,
        **positions.arguments(),
        **vars(condensing),
        **vars(lines),
        **how.arguments(),
    )
    _store(matrices, output, compress)


@with_option_groups
def build_ainv(
    animals: PedigreeOptions,
    output: Output,
    lines: LineOptions,
    how: BuildOptions,
    groups: Annotated[
        Path | None,
        table_option("--groups", "id,sire_group,dam_group: groups for unknown parents."),
    ] = None,
    breeds: Annotated[
        Path | None,
        table_option("--breeds", "id,breed; or id and a column of fractions per breed."),
    ] = None,
    variances: Annotated[
        Path | None,
        table_option("--variances", "breed1,breed2,variance: within and between breeds."),
    ] = None,
    segregation: Annotated[
        Segregation, Option(help="An F2 shows half the interbreed variance (elzo), or all (f2).")
    ] = Segregation.elzo,
    no_inbreeding: Annotated[
        bool, Option("--no-inbreeding", help="Use Henderson's simple rules, as older programs do.")
    ] = False,
    keep: Keep = None,
    compress: Compress = False,
    quiet: Quiet = False,
) -> None:
    """Build the inverse of the additive relationship matrix, for one breed or several."""
    arguments.require_one_model(groups, breeds, variances)
    check_output(output)
    with _preparing_meanwhile("mqtl.builders.additive", 1, animals.pedigree):
        pedigree = animals.read(keep)
    from mqtl.builders import additive

    matrix = additive.build_ainv(
        pedigree,
        groups=groups,
        breeds=breeds,
        variances=variances,
        segregation=segregation.value,
        inbreeding=not no_inbreeding,
        encoding=animals.encoding,
        **vars(lines),
        **how.arguments(),
    )
    _store([matrix], output, compress)


def _needed_calls(
    calls: GenotypeOptions,
    near: OneMarkerOptions,
    genetic_map: "GeneticMap | None",
    positions: PositionOptions,
) -> "Genotypes | None":
    """Read only the markers that the build will use."""
    if (path := calls.genotypes) is None:
        return None
    if genetic_map:
        from mqtl.descent.positions import markers_elsewhere

        wanted = positions.at or (), positions.chromosome or (), positions.sex_chromosomes or ()
        return calls.read_without(markers_elsewhere(genetic_map, *wanted))
    # A table that is not huge is read sooner than it is opened twice, and a pipe only once.
    slow = path.is_file() and (path.suffix != ".csv" or path.stat().st_size > 2**28)
    if slow and not near.marker and not near.all_markers:
        arguments.require_one_marker(str(path), calls.marker_names())
    return calls.read(near.marker)


@contextmanager
def _preparing_meanwhile(builder: str, k: int, pedigree: Path) -> Iterator[None]:
    """Importing numba holds the GIL and reading mostly does not, so the two overlap well."""

    def prepare() -> None:
        # Whatever fails here fails again, and is reported, when the command imports it.
        with suppress(Exception):
            for module in ("numba", builder, "mqtl.store.writing"):
                import_module(module)
            import_module("mqtl.kernels.cache").start_runtime()
            if pedigree.stat().st_size > _LARGE_PEDIGREE:
                import_module("mqtl.builders.rehearsal").rehearse(k)

    if thread_count(None) == 1:
        yield
        return
    helper = threading.Thread(target=prepare)
    helper.start()
    try:
        yield
    finally:
        helper.join()


def _store(matrices: Iterable["Relationship"], output: Path, compress: bool) -> None:
    from mqtl.store.description import describe
    from mqtl.store.writing import save

    save(matrices, output, compress=compress)
    if log.isEnabledFor(logging.INFO):
        for line in summary_lines(output, describe(output)):
            inform(line)
