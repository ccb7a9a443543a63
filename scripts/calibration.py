"""Simulate many populations, to see whether estimates and p-values mean what they say.

python scripts/calibration.py variances
python scripts/calibration.py null
python scripts/calibration.py power
"""

import logging
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer

import mqtl
from mqtl.simulation.files import write_population
from mqtl.simulation.population import simulate
from mqtl.simulation.settings import F2, Discrete, Genome, HalfSibs, Trait

DESIGNS: dict[str, Any] = {
    "half_sibs": HalfSibs(sires=6, offspring=300),
    "closed_herd": Discrete(generations=4, sires=5, dams=25, offspring=100),
    "f2": F2(offspring=200),
}
LEVELS = (0.05, 0.2)
QTL_CM = 33.0
Designs = Annotated[list[str] | None, typer.Argument(help=f"Of {', '.join(DESIGNS)}.")]
app = typer.Typer(add_completion=False)


def populations(scheme: Any, genome: Genome, trait: Trait, seeds: range) -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as folder:
        for seed in seeds:
            write_population(simulate(scheme, genome, None, trait, seed), Path(folder))
            yield Path(folder)


def scans(design: str, qtl: float, chromosomes: int, every: float, seeds: range) -> Iterator[Any]:
    """Chromosomes of 80 cM, with a marker every 10. Each scan has a population of its own."""
    is_cross = isinstance(DESIGNS[design], F2)
    genome = Genome(chromosomes, markers=9, alleles=2 if is_cross else 6, spacing=10, qtl_cm=QTL_CM)
    trait = Trait(0.3, qtl, 0.7 - 2 * qtl)
    for seed, folder in zip(seeds, populations(DESIGNS[design], genome, trait, seeds), strict=True):
        files = [folder / f"{name}.csv" for name in ("phenotypes", "pedigree", "genotypes", "map")]
        model: dict[str, Any] = {"trait": "trait", "fixed": "sex", "inbred_founders": is_cross}
        yield mqtl.scan(*files, every=every, seed=seed, threads=1, **model)


def share(hits: Any) -> str:
    mean = np.mean(hits)
    return f"{mean:.3f} ± {np.sqrt(mean * (1 - mean) / len(hits)):.3f}"


@app.command()
def variances(count: int = 200, first_seed: int = 1) -> None:
    """Are REML's estimates centred on the truth, and as spread as their standard errors say?"""
    trait, found = Trait(0.3, 0.1, 0.5), []
    seeds = range(first_seed, first_seed + count)
    for folder in populations(Discrete(5, 10, 50, 300), Genome(), trait, seeds):
        pedigree = mqtl.read_pedigree(folder / "pedigree.csv")
        a, g = mqtl.build_ainv(pedigree), mqtl.build_ginv(pedigree, descent=folder / "descent.csv")
        fit = mqtl.reml(folder / "phenotypes.csv", trait="trait", fixed="sex", random=[a, g])
        found.append([fit.components["variance"], fit.components["se"]])
    estimates, errors = np.transpose(found, (1, 2, 0))
    for (name, truth), values, se in zip(vars(trait).items(), estimates, errors, strict=True):
        spread = values.std(ddof=1)
        print(
            f"{name}: true {truth}, mean {values.mean():.4f} ± {spread / np.sqrt(count):.4f}, "
            f"spread {spread:.4f}, standard error {np.sqrt(np.nanmean(se**2)):.4f}, "
            f"within 1.96 of them {share(np.abs(values - truth) < 1.96 * se)}"
        )


@app.command()
def null(designs: Designs = None, count: int = 400, first_seed: int = 1) -> None:
    """How often is a scan without a QTL significant genome-wide?"""
    for design in designs or DESIGNS:
        hits: dict[str, list[np.ndarray]] = {"score": [], "lrt": [], "lrt by the score's": []}
        failed = 0
        for scan in scans(design, 0, 3, 10, range(first_seed, first_seed + count)):
            thresholds = scan.thresholds(LEVELS)
            failed += np.isnan(scan.table["lrt"]).sum()
            for name, of_scans in hits.items():
                limit = thresholds["lrt" if name == "lrt" else "score"]
                of_scans.append(np.nanmax(scan.table[name.split()[0]]) > limit)
        print(f"{design}, {count} scans, {failed} failed fits; significant at {LEVELS}:")
        for name, of_scans in hits.items():
            print(f"  {name}: {', '.join(map(share, np.transpose(of_scans)))}", flush=True)


@app.command()
def power(designs: Designs = None, count: int = 100, first_seed: int = 1, qtl: float = 0.1) -> None:
    """How often is a QTL found, and within its support interval? Its variance is per gamete."""
    for design in designs or DESIGNS:
        found, covered, widths = [], [], []
        for scan in scans(design, qtl, 3, 4, range(first_seed, first_seed + count)):
            peaks = scan.peaks()
            on_its_chromosome = np.flatnonzero(peaks["chromosome"] == "1")
            found.append(len(on_its_chromosome) > 0)
            if found[-1]:
                best = on_its_chromosome[peaks["lrt"][on_its_chromosome].argmax()]
                covered.append(peaks["from_cm"][best] <= QTL_CM <= peaks["to_cm"][best])
                widths.append(peaks["to_cm"][best] - peaks["from_cm"][best])
        print(
            f"{design}, {count} scans: found in {share(found)}; of those, covered in "
            f"{share(covered)}, by a median interval of {np.median(widths):.0f} cM",
            flush=True,
        )


if __name__ == "__main__":
    logging.getLogger("mqtl").setLevel(logging.ERROR)
    app()
