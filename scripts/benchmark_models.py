"""Time reml, blup and scan, beside the R package gremlin if it is installed.

    python scripts/benchmark_models.py reml_10k crossed --data FOLDER

Each figure comes from a process of its own, after a small run that warms the kernels. Times leave
out starting Python or R and, for reml and blup, building the matrices. Memory is the peak.
"""

import logging
import resource
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from itertools import islice
from multiprocessing import get_context
from pathlib import Path
from typing import Annotated, Any, NamedTuple

import numpy as np
import typer
from scipy import io, linalg, sparse

import mqtl
from mqtl.matrix.relationship import contents_of
from mqtl.models.analysis import Terms, analyse
from mqtl.models.model import Model
from mqtl.models.reml.climbing import even_start
from mqtl.models.scan.null_model import fit_null
from mqtl.models.scan.ratios import RatioTest
from mqtl.models.solvers.equations import Equations
from mqtl.models.solvers.likelihood import Likelihood
from mqtl.readers.records import RecordReading
from mqtl.simulation.files import write_population
from mqtl.simulation.population import simulate
from mqtl.simulation.settings import Discrete, Genome
from mqtl.support.csv_output import write_csv
from mqtl.support.text import in_bytes
from mqtl.support.threads import thread_count

SMALL = Discrete(generations=10, sires=40, dams=400, offspring=1_000)
LARGE = Discrete(generations=20, sires=100, dams=2_500, offspring=5_000)
MILLION = Discrete(generations=20, sires=500, dams=12_500, offspring=50_000)
CHIP = Genome(markers=2_000, alleles=2, spacing=0.05, ld_cm=5)
ONE_MARKER: dict[str, Any] = {"markers": ["m5"], "recombination": 0.025}
TUTORIAL = Path(__file__).parents[1] / "data/tutorial"


class Run(NamedTuple):
    seconds: float
    megabytes: float
    found: Any

    def __str__(self) -> str:
        return f"{self.seconds:.2f} s, {self.megabytes:,.0f} MB"


def apart(work: Callable[..., tuple[float, Any]], *arguments: Any) -> Run:
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(_warm_and_run, work, *arguments).result()


def _warm_and_run(work: Callable[..., tuple[float, Any]], *arguments: Any) -> Run:
    logging.getLogger("mqtl").setLevel(logging.ERROR)
    mqtl.scan(*inputs(TUTORIAL), trait="weight", every=50)
    seconds, found = work(*arguments)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return Run(seconds, peak * (1 if sys.platform == "darwin" else 1024) / 1e6, found)


def timed(work: Callable[..., Any], *arguments: Any, **options: Any) -> tuple[float, Any]:
    start = time.perf_counter()
    found = work(*arguments, **options)
    return time.perf_counter() - start, found


def inputs(folder: Path) -> list[Path]:
    files = [folder / f"{name}.csv" for name in ("phenotypes", "pedigree", "genotypes", "map")]
    return [path if path.exists() else path.with_suffix(".bed") for path in files]


def make(folder: Path, scheme: Discrete, genome: Genome | None = None) -> tuple[float, None]:
    population = simulate(scheme, genome, marker_by_marker=genome is CHIP)
    return timed(write_population, population, folder, bed=genome is CHIP)


def matrices(folder: Path, **where: Any) -> Iterable[mqtl.Relationship]:
    """A, and then G at each position, or by default near one marker."""
    _, pedigree_file, calls, markers = inputs(folder)
    pedigree, genotypes = mqtl.read_pedigree(pedigree_file), mqtl.read_genotypes(calls)
    yield mqtl.build_ainv(pedigree)
    where |= {"genetic_map": mqtl.read_map(markers)} if where else ONE_MARKER
    yield from mqtl.iter_ginv(pedigree, genotypes, **where)


def fit(folder: Path) -> tuple[float, Any]:
    random = list(matrices(folder))
    seconds, found = timed(mqtl.reml, folder / "phenotypes.csv", trait="trait", random=random)
    return seconds, (found.log_likelihood, found.iterations)


def pruned_model(folder: Path) -> Model:
    terms = Terms(list(matrices(folder)), [], False, [], [], None)
    return analyse(folder / "phenotypes.csv", "trait", terms, RecordReading()).model.pruned()


def one_round(folder: Path) -> tuple[float, Any]:
    model = pruned_model(folder)
    likelihood = Likelihood(model, thread_count(None))
    rounds = [timed(lambda: likelihood.slope(likelihood.at(even_start(model)))) for _ in range(2)]
    layout = likelihood.equations.layout
    dense = np.eye(layout.core, order="F") + 1 / layout.core
    factorizing, (factor, _) = timed(linalg.lapack.dpotrf, dense, lower=1, clean=0, overwrite_a=1)
    inverting, _ = timed(linalg.lapack.dpotri, factor, lower=1, overwrite_c=1)
    return rounds[1][0], (len(layout.place), layout.core, factorizing + inverting)


def predict(folder: Path, records: str, fixed: list[str]) -> tuple[float, Any]:
    random = list(zip(matrices(folder), (0.3, 0.1), strict=True))
    options: dict[str, Any] = {"trait": "trait", "random": random, "residual": 0.5, "fixed": fixed}
    seconds, found = timed(mqtl.blup, folder / records, **options)
    return seconds, f"{found.iterations} iterations" if found.iterations else "with errors"


def scan(folder: Path, trait: str, reml: str) -> tuple[float, Any]:
    seconds, found = timed(mqtl.scan, *inputs(folder), trait=trait, reml=reml)
    return seconds, found.table


def fits_alone(folder: Path, trait: str) -> tuple[float, None]:
    """The part of a scan that gremlin does too: from the matrices to the ratios."""
    additive, *gametic = matrices(folder, every=2)
    terms = Terms([additive], [], False, [], [], None)
    null = fit_null(analyse(folder / "phenotypes.csv", trait, terms, RecordReading()), 1, 1, 1)
    start, ratio = time.perf_counter(), None
    test = RatioTest(null, contents_of(gametic[0]).factorization, thread_count(None))
    for matrix in gametic:
        ratio = test.at(test.effect(contents_of(matrix).factorization), ratio, np.inf)
    return time.perf_counter() - start, None


def build(folder: Path) -> tuple[float, None]:
    return timed(mqtl.save, islice(matrices(folder, every=2), 1, None), folder / "genome.h5")


def gremlin(folder: Path, trait: str, where: dict[str, Any]) -> tuple[float, Any]:
    """Its time and likelihoods. It takes one level for an animal: the sum of its gametes."""
    with tempfile.TemporaryDirectory() as scratch:
        additive, *gametic = matrices(folder, **where)
        io.mmwrite(f"{scratch}/additive.mtx", additive.inverse, precision=17)
        sums = sparse.kron(sparse.eye_array(len(additive.ids)), np.array([[1, -1], [0, 1]]))
        for place, matrix in enumerate(gametic):
            inverse = sparse.csr_array(sums.T @ matrix.inverse @ sums)
            inverse.eliminate_zeros()
            io.mmwrite(f"{scratch}/gametic{place:04}.mtx", inverse, precision=17)
        terms = Terms([additive], [], False, [], [], None)
        analysis = analyse(folder / "phenotypes.csv", trait, terms, RecordReading())
        with Path(scratch, "records.csv").open("wb") as file:
            write_csv(file, {"row": analysis.animals.recorded + 1, "y": analysis.records.trait})
        script = Path(__file__).with_name("gremlin.R")
        printed = subprocess.check_output(["Rscript", script, scratch], text=True)
    seconds, likelihoods = np.loadtxt(printed.splitlines(), ndmin=2).T
    return seconds.sum(), likelihoods - [(additive.log_det + x.log_det) / 2 for x in gametic]


def has_gremlin() -> bool:
    command = ["Rscript", "-e", "library(gremlin)"]
    if shutil.which("Rscript") and not subprocess.run(command, capture_output=True).returncode:
        return True
    print("  gremlin is not installed.")
    return False


def reml_10k(folder: Path) -> None:
    apart(make, folder, SMALL)
    ours = apart(fit, folder)
    print(f"  reml: {ours}, {ours.found[1]} rounds, log likelihood {ours.found[0]:.4f}")
    if has_gremlin():
        seconds, _, (likelihood,) = apart(gremlin, folder, "trait", {})
        print(f"  gremlin: {seconds:.2f} s ({seconds / ours.seconds:.0f}×), {likelihood:.4f}")


def reml_100k(folder: Path) -> None:
    apart(make, folder, LARGE)
    whole, single = apart(fit, folder), apart(one_round, folder)
    equations, core, lapack = single.found
    print(f"  reml: {whole}, {whole.found[1]} rounds, {equations:,} equations, a core of {core:,}")
    print(f"  a round: {single.seconds:.2f} s ({single.seconds / lapack:.1f}× LAPACK on the core)")
    errors = apart(predict, folder, "phenotypes.csv", [])
    print(f"  blup: {errors} ({errors.seconds / single.seconds:.1f}× a round), {errors.found}")


def factor_size(folder: Path) -> tuple[float, str]:
    seconds, equations = timed(Equations, pruned_model(folder), 1)
    return seconds, (
        f"{equations.size:,} equations, a core of {equations.layout.core:,}, "
        f"{in_bytes(equations.bytes_needed)}, {3 * equations.layout.work.sum():.1e} operations"
    )


def growth(folder: Path) -> None:
    """What a round would take, from the layout alone."""
    for scheme in (SMALL, LARGE, Discrete(4, 100, 2_500, 100_000), MILLION):
        apart(make, folder, scheme)
        print(f"  {scheme}: {apart(factor_size, folder).found}", flush=True)


def blup_1m(folder: Path) -> None:
    apart(make, folder, MILLION)
    run = apart(predict, folder, "phenotypes.csv", ["born", "sex"])
    print(f"  blup: {run}, {run.found}")


def crossed(folder: Path) -> None:
    """200,000 records on 10,000 animals, with two factors that cross at random."""
    apart(make, folder, SMALL)
    rng, runs = np.random.default_rng(1), []
    for levels in (2_000, 20_000):
        one, other = rng.integers(0, levels, (2, 200_000))
        trait = rng.normal(size=levels)[one] + rng.normal(size=levels)[other]
        records = {"id": rng.integers(1, 10_000, len(one)), "one": one, "other": other}
        with (folder / "crossed.csv").open("wb") as file:
            write_csv(file, records | {"trait": trait + rng.normal(size=len(one))})
        runs.append(apart(predict, folder, "crossed.csv", ["one", "other"]))
        print(f"  {levels:,} levels: {runs[-1]}, {runs[-1].found}")
    ratios = (second / first for first, second in zip(runs[0][:2], runs[1][:2], strict=True))
    print("  the second takes {:.1f}× the time and {:.1f}× the memory".format(*ratios))


def scan_10k(folder: Path) -> None:
    apart(make, folder, SMALL, CHIP)
    built = apart(build, folder)
    print(f"  build-ginv --every 2: {built}")
    for reml in ("none", "peaks", "all"):
        run = apart(scan, folder, "trait", reml)
        print(f"  scan --reml {reml}: {run} ({run.seconds / built.seconds:.2f}×)")


def scan_100k(folder: Path) -> None:
    apart(make, folder, LARGE, CHIP)
    run = apart(scan, folder, "trait", "peaks")
    print(f"  scan --reml peaks: {run}, REML at {np.isfinite(run.found['lrt']).sum()} positions")


def scan_data(folder: Path, trait: str) -> None:
    ours = apart(scan, folder, trait, "all")
    print(f"  scan, with reading, peeling and replicates: {ours}")
    fits = apart(fits_alone, folder, trait)
    print(f"  its REML alone: {fits.seconds:.2f} s")
    if has_gremlin():
        seconds, _, likelihoods = apart(gremlin, folder, trait, {"every": 2})
        gap = np.ptp(2 * likelihoods - ours.found["lrt"])
        times = f"{seconds / ours.seconds:.1f}× the scan, {seconds / fits.seconds:.1f}× its REML"
        print(f"  gremlin: {seconds:.1f} s ({times}), ratios within {gap:.4f}")


CASES = {
    x.__name__: x for x in (reml_10k, reml_100k, growth, blup_1m, crossed, scan_10k, scan_100k)
}


def benchmark(
    cases: Annotated[list[str] | None, typer.Argument(help=", ".join(CASES))] = None,
    data: Annotated[
        Path | None, typer.Option(help="Scan its phenotypes, pedigree, genotypes and map.csv.")
    ] = None,
    trait: Annotated[str, typer.Option(help="The trait of --data.")] = "trait",
) -> None:
    """Run these cases, or by default all."""
    if unknown := set(cases or ()) - set(CASES):
        raise typer.BadParameter(f"{', '.join(unknown)}: choose among {', '.join(CASES)}.")
    for name in cases or ([] if data else list(CASES)):
        print(name, flush=True)
        with tempfile.TemporaryDirectory() as folder:
            CASES[name](Path(folder))
    if data:
        print(data, flush=True)
        scan_data(data, trait)


if __name__ == "__main__":
    typer.run(benchmark)
