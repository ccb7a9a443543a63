"""`mqtl scan` and `mqtl merge-scans`."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Context, Option

from mqtl.cli.build_options import BuildOptions, LineOptions, PositionOptions
from mqtl.cli.input_options import GenotypeOptions, Keep, MapOptions, PedigreeOptions, RecordOptions
from mqtl.cli.model_options import EstimatedOptions, ModelOptions, parse_started
from mqtl.cli.option_groups import with_option_groups
from mqtl.cli.options import Quiet
from mqtl.errors import UsageError
from mqtl.support.messages import inform
from mqtl.support.output import check_output

if TYPE_CHECKING:
    from mqtl.models.scan.result import Scan


class Reml(StrEnum):
    all = "all"
    peaks = "peaks"
    none = "none"


Output = Annotated[
    Path,
    Option(
        "--output",
        "-o",
        metavar="OUT.csv",
        help="A row for each trait and position. The replicates' maxima go to OUT.null.csv.",
    ),
]
Plot = Annotated[
    Path | None, Option("--plot", metavar="OUT.png", help="Draw the scan: .png, .svg or .pdf.")
]


@with_option_groups
def scan(
    context: Context,
    trait: Annotated[
        list[str], Option(metavar="COLUMN", help="A column to scan, each by itself; repeatable.")
    ],
    model: ModelOptions,
    animals: PedigreeOptions,
    calls: GenotypeOptions,
    mapped: MapOptions,
    output: Output,
    positions: PositionOptions,
    estimated: EstimatedOptions,
    lines: LineOptions,
    how: BuildOptions,
    reading: RecordOptions,
    random: Annotated[
        list[str] | None,
        Option(
            metavar="FILE.h5[@NAME]",
            help="A matrix to fit beside the pedigree's, such as a QTL already found; repeatable.",
        ),
    ] = None,
    reml: Annotated[
        Reml, Option(help="Run REML everywhere, around the score test's peaks, or nowhere.")
    ] = Reml.all,
    replicates: Annotated[
        int, Option(metavar="N", help="The traits to simulate without a QTL, for the thresholds.")
    ] = 1000,
    seed: Annotated[int, Option(metavar="N", help="The seed of those replicates.")] = 1,
    plot: Plot = None,
    keep: Keep = None,
    quiet: Quiet = False,
) -> None:
    """Find QTL: test the genome every 2 cM, with genome-wide thresholds."""
    if not (calls.genotypes and mapped.genetic_map):
        raise UsageError("A scan needs -g (--genotypes) and --map.")
    effects = [parse_started(text) for text in random or ()]
    if any(effect.variance is not None for effect in effects):
        raise UsageError(
            "--random takes FILE.h5 or FILE.h5@NAME here: the scan estimates variances."
        )

    import mqtl
    from mqtl.cli.next_commands import ranking_commands
    from mqtl.descent.positions import markers_elsewhere

    _check_outputs(output, plot)
    matrices = [effect.load() for effect in effects]
    pedigree, genetic_map = animals.read(keep), mapped.read()
    wanted = positions.at or (), positions.chromosome or (), positions.sex_chromosomes or ()
    found = mqtl.scan(
        model.phenotypes,
        pedigree,
        calls.read_without(markers_elsewhere(genetic_map, *wanted)),
        genetic_map,
        trait=trait,
        random=matrices,
        reml=reml.value,
        replicates=replicates,
        seed=seed,
        **model.arguments(),
        **positions.arguments(),
        **estimated.arguments(),
        **vars(lines),
        **how.arguments(),
        **reading.arguments(),
    )
    _finish(found, output, plot, ranking_commands(context, found, output))


def merge_scans(
    scans: Annotated[
        list[Path],
        Argument(
            metavar="SCAN.csv...",
            help="Scans of different chromosomes, each with its SCAN.null.csv beside it.",
            readable=False,
        ),
    ],
    output: Output,
    plot: Plot = None,
    quiet: Quiet = False,
) -> None:
    """Join scans of different chromosomes, with thresholds for the whole genome."""
    import mqtl

    _check_outputs(output, plot)
    _finish(mqtl.merge_scans(scans), output, plot, [])


def _check_outputs(output: Path, plot: Path | None) -> None:
    from mqtl.models.scan.files import output_paths
    from mqtl.plots.canvas import check_plot_path

    for path in output_paths(output):
        check_output(path)
    if plot:
        check_plot_path(plot)


def _finish(found: "Scan", output: Path, plot: Path | None, advice: list[str]) -> None:
    """The files come first, since a reader of the summary may have gone away."""
    found.save(output)
    if plot:
        found.plot(plot)
        inform(f"Wrote {plot}.")
    print(found, *advice, sep="\n")
