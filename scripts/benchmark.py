"""Time mqtl by stage, with its peak memory, and other programs beside it.

    python scripts/benchmark.py pigs_1m cattle_1m --earlier old/bin/mqtl --first-run

A population is the name of a shape, which is made here, or a folder with pedigree.csv and
genotypes.csv. The commands take turns. Each figure is a median, after a run that warms the caches.
"""

import json
import os
import shlex
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass, replace
from itertools import product
from math import nan
from multiprocessing import get_context
from pathlib import Path
from statistics import median
from typing import Annotated

import typer

MQTL = [sys.executable, "-m", "mqtl"]
EXAMPLE = Path(__file__).parents[1] / "data/paper"
AVX2 = {
    "NUMBA_CPU_NAME": "haswell",
    "NUMBA_CPU_FEATURES": "+avx2,+fma,+f16c,+bmi,+bmi2,+lzcnt,+popcnt",
}
BASELINE, EARLIER = "baseline", "earlier "


@dataclass(frozen=True)
class Run:
    seconds: float
    cpu_seconds: float
    megabytes: float
    stages: dict[str, float]
    remark: str


def run_once(command: list[str], output: Path, **environment: str) -> Run:
    output.unlink(missing_ok=True)
    start, variables = time.perf_counter(), os.environ | environment
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=variables) as process:
        assert process.stdout
        printed = process.stdout.read().strip()
        _, status, usage = os.wait4(process.pid, 0)
    seconds = time.perf_counter() - start
    if status:
        return Run(nan, nan, nan, {}, "failed")
    megabytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6
    run = Run(seconds, usage.ru_utime + usage.ru_stime, megabytes, {}, printed[-60:])
    if not output.exists():
        return run
    described = json.loads(subprocess.check_output([*MQTL, "info", "--json", str(output)]))
    matrix = described["matrices"][0]
    remark = (
        f"{described['animals']:,} animals, {matrix['method']}, "
        f"mean inbreeding {matrix['mean_inbreeding']:.10f}"
    )
    return replace(run, stages=described["provenance"]["seconds"], remark=remark)


def report(runs: dict[str, list[Run]]) -> None:
    """Each command's time, and its ratios to the baseline's and to the earlier release's."""
    seconds = {name: median(run.seconds for run in repeats) for name, repeats in runs.items()}
    if BASELINE in runs:
        printed = (run.remark.replace("failed", "nan").split()[0] for run in runs[BASELINE])
        seconds[BASELINE] = median(map(float, printed))
    for name, repeats in runs.items():
        figures = [f"{seconds[name]:.2f} s", f"CPU {median(x.cpu_seconds for x in repeats):.2f} s"]
        figures.append(f"{max(run.megabytes for run in repeats):,.0f} MB")
        if name != BASELINE and BASELINE in runs:
            figures.append(f"{seconds[name] / seconds[BASELINE]:.3f} of the baseline")
        if earlier := seconds.get(EARLIER + name):
            figures.append(f"{earlier / seconds[name]:.2f} times as fast as earlier")
        print(f"  {name}: {', '.join(figures)}; {repeats[0].remark}", flush=True)
        if stages := {x: median(run.stages[x] for run in repeats) for x in repeats[0].stages}:
            stages["start-up and exit"] = seconds[name] - sum(stages.values())
            print("      " + ", ".join(f"{x} {spent:.3f}" for x, spent in stages.items()))


def time_first_run(programs: dict[str, list[str]], repeats: int) -> None:
    """The README's example with an empty cache, and how much of that is compiling."""
    tables = ["-p", str(EXAMPLE / "pedigree.csv"), "-g", str(EXAMPLE / "genotypes.csv")]
    times: dict[str, list[tuple[float, float]]] = {prefix: [] for prefix in programs}
    for prefix in [*programs] * repeats:
        with tempfile.TemporaryDirectory() as scratch:
            output = Path(scratch, "out.h5")
            command = [*programs[prefix], "build-ginv", "-q", *tables, "-r0.1", "-o", str(output)]
            cold, warm = (run_once(command, output, NUMBA_CACHE_DIR=scratch) for _ in range(2))
            times[prefix].append((cold.seconds, cold.seconds - warm.seconds))
    medians = {prefix: [*map(median, zip(*x, strict=True))] for prefix, x in times.items()}
    for prefix, (whole, compiling) in medians.items():
        print(f"{prefix}first run: {whole:.2f} s, of which compiling {compiling:.2f} s")
    if EARLIER in medians:
        print(f"Compiling takes {medians[''][1] / medians[EARLIER][1]:.2f} of the earlier time")


def make(shape: str, folder: Path, untyped: float, markers: int) -> None:
    from shapes import SHAPES, write_population

    if shape not in SHAPES:
        sys.exit(f"{shape} is neither a folder nor one of {', '.join(SHAPES)}.")
    write_population(shape, folder, untyped, markers)


def benchmark(
    populations: Annotated[list[str] | None, typer.Argument()] = None,
    baseline: Annotated[
        str | None, typer.Option(help="A program that takes a pedigree, and prints its seconds.")
    ] = None,
    earlier: Annotated[str | None, typer.Option(help="Another release of mqtl.")] = None,
    avx2: Annotated[bool, typer.Option("--avx2", help="Hold numba to AVX2.")] = False,
    first_run: Annotated[bool, typer.Option("--first-run", help="Time compiling too.")] = False,
    beside: Annotated[
        list[str] | None, typer.Option(help="A command, with {pedigree} and {genotypes}.")
    ] = None,
    options: Annotated[
        list[str] | None, typer.Option(help="Options for mqtl; each set is timed in turn.")
    ] = None,
    only: Annotated[str | None, typer.Option(help="build-ginv or build-ainv.")] = None,
    untyped: Annotated[float, typer.Option(help="The share of a shape left untyped.")] = 0.0,
    markers: Annotated[int, typer.Option(help="The markers of a shape.")] = 1,
    alternate: Annotated[
        bool, typer.Option(help="Let the commands take turns, or repeat each in a row.")
    ] = True,
    repeats: int = 5,
) -> None:
    """Time mqtl by stage, and any other command beside it."""
    os.environ.update(AVX2 if avx2 else {})
    programs = {"": MQTL} | ({EARLIER: shlex.split(earlier)} if earlier else {})
    if first_run:
        time_first_run(programs, repeats)
    for population in populations or []:
        with tempfile.TemporaryDirectory() as scratch:
            folder, output = Path(population), Path(scratch, "out.h5")
            if not folder.is_dir():
                # A child's peak memory starts at its parent's, so this process must stay small.
                folder = Path(scratch)
                arguments = population, folder, untyped, markers
                maker = get_context("spawn").Process(target=make, args=arguments)
                maker.start()
                maker.join()
                if maker.exitcode:
                    raise typer.Exit(2)
            files = {name: str(folder / f"{name}.csv") for name in ("pedigree", "genotypes")}
            commands = {x: [word.format(**files) for word in shlex.split(x)] for x in beside or []}
            if baseline:
                commands[BASELINE] = [*shlex.split(baseline), files["pedigree"]]
            sources = {
                "build-ginv": ["-g", files["genotypes"], "--all-markers", "-r", "0.05"],
                "build-ainv": [],
            }
            for name in [only] if only else sources:
                for extra, (prefix, program) in product(options or [""], programs.items()):
                    common = ["-q", "-p", files["pedigree"], "-o", str(output), *shlex.split(extra)]
                    label = f"{prefix}{name} {extra}".strip()
                    commands[label] = [*program, name, *sources[name], *common]
            turns = [*commands] * (1 + repeats)
            runs: dict[str, list[Run]] = {name: [] for name in commands}
            for name in turns if alternate else sorted(turns, key=[*commands].index):
                runs[name].append(run_once(commands[name], output))
            print(population)
            report({name: timed[1:] for name, timed in runs.items()})


if __name__ == "__main__":
    typer.run(benchmark)
