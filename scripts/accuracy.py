"""Score descent from many markers on simulated designs, as docs/accuracy.md reports it.

python scripts/accuracy.py [--draws 10] [DESIGN ...]
"""

import logging
from dataclasses import dataclass, field
from typing import Annotated, Any

import numpy as np
import typer

import mqtl
from mqtl.simulation.population import Population, simulate
from mqtl.simulation.settings import (
    F2,
    Backcross,
    Discrete,
    DoubledHaploids,
    Factorial,
    FullSibs,
    Genome,
    Genotyping,
    HalfSibs,
    Intercross,
    Recording,
    Scheme,
    SelfedLines,
)

CHIP = Genome(markers=2000, alleles=2, spacing=0.05, ld_cm=2)
LINES = Genome(markers=200, alleles=2, spacing=0.5)
SPARSE = Genome(markers=12, alleles=6, spacing=9)
HERD = Discrete(generations=5, offspring=160, sires=8, dams=40)


def typed(**options: float) -> Genotyping:
    return Genotyping(errors=0.002, **options)  # type: ignore[arg-type]


@dataclass(frozen=True)
class Design:
    scheme: Scheme
    genome: Genome = CHIP
    genotyping: Genotyping = field(default_factory=typed)
    recording: Recording = field(default_factory=Recording)
    declared: bool = False


DESIGNS = {
    "Closed herd, all typed": Design(HERD),
    "Closed herd, a sparse panel on non-parents": Design(HERD, CHIP, typed(sparse_panel=20)),
    "Closed herd, 5% of sires wrong": Design(HERD, recording=Recording(wrong_sires=0.05)),
    "Closed herd, last 3 of 11 generations typed": Design(
        Discrete(generations=10, offspring=100, sires=8, dams=25), CHIP, typed(typed_from=8)
    ),
    "Closed herd, microsatellites": Design(HERD, SPARSE, typed(missing=0.1)),
    "Wild: half the parents unknown, 30% untyped": Design(
        Discrete(generations=6, offspring=120, sires=30, dams=40),
        CHIP,
        typed(untyped=0.3),
        Recording(unknown_sires=0.5, unknown_dams=0.5),
    ),
    "Half sibs, dams untyped": Design(HalfSibs(), CHIP, typed(untyped_dams=1)),
    "Full sibs, parents untyped": Design(FullSibs(), CHIP, typed(untyped_founders=1)),
    "Full sibs, parents untyped, microsatellites": Design(
        FullSibs(), SPARSE, typed(untyped_founders=1)
    ),
    "Sib pairs, parents untyped": Design(
        FullSibs(sires=200, dams=200, offspring=400), CHIP, typed(untyped_founders=1)
    ),
    "Factorial, parents untyped": Design(Factorial(), CHIP, typed(untyped_founders=1)),
    "F2": Design(F2(), LINES, declared=True),
    "Backcross": Design(Backcross(), LINES, declared=True),
    "Doubled haploids": Design(DoubledHaploids(), LINES, declared=True),
    "F8 intercross": Design(Intercross(), LINES, declared=True),
    "Selfed lines, only F7 typed": Design(SelfedLines(), LINES, typed(typed_from=7), declared=True),
    "The same, with a SNP every 5 cM": Design(
        SelfedLines(), Genome(markers=21, alleles=2, spacing=5), typed(typed_from=7), declared=True
    ),
}


def founder_alleles(population: Population) -> np.ndarray:
    """(n, 2) at the QTL. An unrecorded parent gives a new one: nothing could trace it further."""
    animals = population.animals
    alleles = animals["founder_alleles"].copy()
    for (row, side), parent in np.ndenumerate(animals["parents"]):
        if parent >= 0 and population.recorded_parents[row, side] < 0:
            alleles[row, side] = -1 - (2 * row + side)
        elif parent >= 0:
            alleles[row, side] = alleles[parent, animals["origin"][row, side]]
    return alleles


def departures(
    design: Design, population: Population, descent: Any = None
) -> tuple[np.ndarray, np.ndarray]:
    """The true and the estimated relationships at the QTL, each less the pedigree's.

    With a table of `descent`, that is scored instead of mqtl's own.
    """
    ids = np.arange(1, len(population.typed) + 1).astype("S")
    pedigree, markers = mqtl.Pedigree(ids, population.recorded_parents), population.map.markers
    alleles = (tuple(map(str, range(population.genome.alleles))),) * len(markers)
    lines = pedigree.ids[population.animals["inbred"]] if design.declared else None
    genotypes = mqtl.Genotypes(ids, tuple(markers), alleles, population.calls)
    if descent is None:
        at = f"1:{population.qtl_cm}"
        g = mqtl.build_ginv(pedigree, genotypes, genetic_map=population.map, at=at, inbred=lines)
    else:
        g = mqtl.build_ginv(pedigree, descent=descent)
    prior = mqtl.build_ainv(pedigree, inbred=lines).covariance(g.ids)
    founder = founder_alleles(population)
    true = (founder[:, :, None, None] == founder).sum(axis=(1, 3)) / 2
    return true - prior, g.covariance(g.ids, by_animal=True) - prior


def figures(products: np.ndarray) -> tuple[str, str]:
    """Score and slope, from the sums of true², true × estimate and estimate²."""
    true, both, estimate = products
    if true < 1e-3 or estimate < 1e-3:
        return "", ""
    return f"{(2 * both - estimate) / true:.2f}", f"{both / estimate:.2f}"


def main(
    names: Annotated[list[str] | None, typer.Argument(help="Starts of designs' names.")] = None,
    draws: int = 10,
) -> None:
    logging.getLogger("mqtl").setLevel(logging.ERROR)
    print("| Design | Score | Slope | Untyped animals' score |\n|---|--:|--:|--:|")
    for name, design in DESIGNS.items():
        if names and not name.startswith(tuple(names)):
            continue
        sums = np.zeros((2, 3))
        for seed in range(1, draws + 1):
            population = simulate(
                design.scheme, design.genome, design.genotyping, None, seed, design.recording
            )
            found = departures(design, population)
            for row, chosen in zip(sums, (population.typed, ~population.typed), strict=True):
                true, estimate = (x[np.ix_(chosen, chosen)].ravel() for x in found)
                row += true @ true, true @ estimate, estimate @ estimate
        print("|", " | ".join([name, *figures(sums[0]), figures(sums[1])[0]]), "|", flush=True)


if __name__ == "__main__":
    typer.run(main)
