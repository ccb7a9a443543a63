"""`mqtl simulate`"""

from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from mqtl.cli.options import Quiet
from mqtl.errors import UsageError
from mqtl.simulation.settings import (
    SCHEMES,
    Cross,
    Genome,
    Genotyping,
    Recording,
    Trait,
    scheme_named,
)

Scheme = StrEnum("Scheme", {name: name for name in SCHEMES})  # type: ignore[misc]
_DISCRETE = Scheme("discrete")
_BY_SCHEME = "by scheme"


def _count(meaning: str, default: object = True) -> Any:
    shown = default if default is True else str(default)
    return Option(metavar="N", help=meaning, show_default=shown)


def _share(meaning: str) -> Any:
    return Option(metavar="SHARE", help=f"The share, from 0 to 1, of {meaning}.")


def _variance(meaning: str) -> Any:
    return Option(metavar="VARIANCE", help=meaning)


def simulate(
    output: Annotated[
        Path, Option("--output", "-o", metavar="FOLDER", help="The folder for the tables.")
    ],
    scheme: Annotated[
        Scheme, Option(metavar="NAME", help=f"The design: {', '.join(SCHEMES)}.")
    ] = _DISCRETE,
    seed: Annotated[int, _count("The same seed gives the same files.")] = 1,
    generations: Annotated[
        int | None, _count("Generations after the founders: 8 for an F8.", _BY_SCHEME)
    ] = None,
    offspring: Annotated[
        int | None, _count("Animals in the last generation; discrete: in each.", _BY_SCHEME)
    ] = None,
    years: Annotated[int | None, _count("Dairy: years of breeding.", _BY_SCHEME)] = None,
    sires: Annotated[int | None, _count("Sires in use at a time.", _BY_SCHEME)] = None,
    dams: Annotated[
        int | None, _count("Dams of a generation; dairy: base cows.", _BY_SCHEME)
    ] = None,
    inbred_founders: Annotated[
        bool, Option("--inbred-founders", help="Make every founder a fully inbred line.")
    ] = False,
    chromosomes: Annotated[int, _count("Chromosomes with markers.")] = Genome.chromosomes,
    markers: Annotated[int, _count("Markers on each chromosome.")] = Genome.markers,
    alleles: Annotated[
        int | None, _count("Alleles of each marker.", f"{Genome.alleles}; 2 for --bed or a cross")
    ] = None,
    spacing: Annotated[
        float, Option(metavar="CM", help="The distance between markers. The first is at 0.")
    ] = Genome.spacing,
    qtl_cm: Annotated[
        float | None,
        Option(metavar="CM", help="The QTL's place on chromosome 1.", show_default="the middle"),
    ] = None,
    ld_cm: Annotated[
        float | None,
        Option(
            metavar="CM",
            help="Put the founders in linkage disequilibrium: their haplotypes are then made of "
            "ancestral pieces of this mean length.",
        ),
    ] = None,
    ancestors: Annotated[
        int | None, _count("With --ld-cm: the ancestral haplotypes.", Genome.ancestors)
    ] = None,
    missing: Annotated[float, _share("calls that are missing")] = 0,
    errors: Annotated[float, _share("calls with a wrong allele")] = 0,
    untyped: Annotated[float, _share("all animals that are untyped")] = 0,
    untyped_founders: Annotated[float, _share("founders that are untyped")] = 0,
    untyped_dams: Annotated[float, _share("dams that are untyped")] = 0,
    typed_from: Annotated[int, _count("Type nobody born before this generation or year.")] = 0,
    sparse_panel: Annotated[
        int, _count("Type animals without offspring at every Nth marker only.")
    ] = 1,
    unknown_sires: Annotated[float, _share("animals whose sire is not recorded")] = 0,
    unknown_dams: Annotated[float, _share("animals whose dam is not recorded")] = 0,
    wrong_sires: Annotated[float, _share("animals recorded with another sire")] = 0,
    polygenic_variance: Annotated[float, _variance("Per animal.")] = Trait.polygenic_variance,
    qtl_variance: Annotated[float, _variance("Per gamete.")] = Trait.qtl_variance,
    residual_variance: Annotated[float, _variance("Per record.")] = Trait.residual_variance,
    bed: Annotated[
        bool, Option("--bed", help="Write the calls as PLINK's .bed, .bim and .fam, for chips.")
    ] = False,
    quiet: Quiet = False,
) -> None:
    """Simulate a pedigree, markers and records, with the true descent at a QTL."""
    from mqtl.simulation import files, population

    is_cross = issubclass(SCHEMES[scheme], Cross)
    design = scheme_named(
        scheme,
        generations=generations,
        offspring=offspring,
        years=years,
        sires=sires,
        dams=dams,
        inbred_founders=(inbred_founders and not is_cross) or None,
    )
    if alleles is None:
        alleles = 2 if bed or is_cross else Genome.alleles
    if bed and alleles != 2:
        raise UsageError(f"A .bed file holds two alleles for each marker, not {alleles}.")
    if ancestors is None:
        ancestors = Genome.ancestors
    elif ld_cm is None:
        raise UsageError("--ancestors needs --ld-cm.")
    settings = (
        Genome(chromosomes, markers, alleles, spacing, qtl_cm, ld_cm, ancestors),
        Genotyping(
            missing, errors, untyped, untyped_founders, untyped_dams, typed_from, sparse_panel
        ),
        Trait(polygenic_variance, qtl_variance, residual_variance),
    )
    recording = Recording(unknown_sires, unknown_dams, wrong_sires)
    files.prepare_folder(output)
    made = population.simulate(design, *settings, seed, recording, marker_by_marker=bed)
    files.write_population(made, output, bed)
