"""Time mqtl on SNP chips: beside PLINK and an earlier release, and as the data grow.

    python scripts/benchmark_chips.py check
    python scripts/benchmark_chips.py peeling designs --released "/other/venv/bin/mqtl"
    python scripts/benchmark_chips.py growth whole-chip --only check --keep chips

The populations come from `mqtl simulate --bed`. Times are medians for the whole process, after one
run that warms the caches.
"""

import shlex
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path
from statistics import median
from typing import Annotated

import typer
from benchmark import MQTL, Run, run_once

TYPING = "--bed --ld-cm 2 --errors 0.002 --missing 0.01"
FOUR_CHROMOSOMES = "--chromosomes 4 --markers 2000 --spacing 0.05"
HERD = "--generations 5 --offspring 800 --sires 20 --dams 200"
WHOLE_CHIP = (
    "--generations 10 --offspring 10000 --sires 100 --dams 3000 "
    "--chromosomes 29 --markers 1725 --spacing 0.06"
)
DESIGNS = {
    "half-sibs": "--scheme half-sibs --sires 50 --offspring 2500 --untyped-dams 1",
    "untyped-dams": "--generations 4 --offspring 1100 --sires 40 --dams 550 --untyped-dams 1",
    "recent-only": "--generations 10 --offspring 500 --sires 40 --dams 125 --typed-from 8",
}
TENFOLD = {
    "base": f"{HERD} {FOUR_CHROMOSOMES}",
    "animals": f"--generations 5 --offspring 8000 --sires 200 --dams 2000 {FOUR_CHROMOSOMES}",
    "markers": f"{HERD} --chromosomes 40 --markers 2000 --spacing 0.05",
}


class Row(StrEnum):
    check = "check"
    peeling = "peeling"
    designs = "designs"
    growth = "growth"
    whole_chip = "whole-chip"


class Work(StrEnum):
    check = "check"
    build_ginv = "build-ginv"
    scan = "scan"


@dataclass(frozen=True)
class Bench:
    folder: Path
    repeats: int

    def population(self, name: str, options: str) -> Path:
        folder = self.folder / name
        if not (folder / "genotypes.bed").exists():
            command = [*MQTL, "simulate", "-q", "-o", str(folder), *f"{options} {TYPING}".split()]
            subprocess.run(command, check=True)
        return folder

    def times(self, commands: dict[str, list[str]], repeats: int | None = None) -> dict[str, float]:
        """The commands take turns. With no repeats, the first run is the one that counts."""
        runs: dict[str, list[Run]] = {name: [] for name in commands}
        for name in [*commands] * (1 + (self.repeats if repeats is None else repeats)):
            runs[name].append(run_once(commands[name], self.folder / "nothing"))
        seconds = {name: median(x.seconds for x in done[1:] or done) for name, done in runs.items()}
        for name, done in runs.items():
            figures = f"{seconds[name]:.2f} s, {max(run.megabytes for run in done):,.0f} MB"
            print(f"  {name}: {'failed' if done[-1].remark == 'failed' else figures}", flush=True)
        return seconds


def arguments(work: Work, folder: Path) -> list[str]:
    files = ["-q", "-p", folder / "pedigree.csv", "-g", folder / "genotypes.bed"]
    mapped = ["--map", folder / "map.csv", "--every", "10"]
    model = ["--phenotypes", folder / "phenotypes.csv", "--trait", "trait", "--fixed", "sex"]
    more = {
        Work.check: [],
        Work.build_ginv: [*mapped, "-o", folder / "g.h5"],
        Work.scan: [*mapped, *model, "--reml", "none", "-o", folder / "scan.csv"],
    }
    return list(map(str, [work, *files, *more[work]]))


def pedigree_alone(folder: Path) -> list[str]:
    return [*MQTL, "check", "-q", "-p", str(folder / "pedigree.csv")]


def against_plink(bench: Bench, plink: str) -> None:
    folder = bench.population("base", TENFOLD["base"])
    files = ["--bfile", str(folder / "genotypes"), "--out", str(folder / "plink")]
    seconds = bench.times(
        {
            "PLINK": [plink, *files, "--mendel", "--missing"],
            "check": [*MQTL, *arguments(Work.check, folder)],
            "the pedigree alone": pedigree_alone(folder),
        }
    )
    ratio = (seconds["check"] - seconds["the pedigree alone"]) / seconds["PLINK"]
    print(f"  check, less the pedigree alone, takes {ratio:.1f} times as long as PLINK")


def against_release(bench: Bench, name: str, options: str, released: str) -> None:
    build = arguments(Work.build_ginv, bench.population(name, options))
    old, new = bench.times(
        {f"{name}, released": [*shlex.split(released), *build], name: [*MQTL, *build]}
    ).values()
    print(f"  {old / new:.1f} times as fast")


def growth(bench: Bench, work: Work) -> None:
    folders = {name: bench.population(name, options) for name, options in TENFOLD.items()}
    commands = {f"{work}, {name}": [*MQTL, *arguments(work, x)] for name, x in folders.items()}
    start_up, *seconds = bench.times(
        {"start-up": pedigree_alone(folders["base"])} | commands
    ).values()
    base, animals, markers = (spent - start_up for spent in seconds)
    print(
        f"  after start-up, ten times the animals take {animals / base:.1f} times as long, "
        f"and ten times the markers {markers / base:.1f} times"
    )


def benchmark(
    rows: list[Row],
    released: Annotated[
        str | None, typer.Option(help="The path or the command of the mqtl to compare with.")
    ] = None,
    plink: str = "plink1.9",
    only: Annotated[
        list[Work] | None, typer.Option(help="For growth and whole-chip. May be repeated.")
    ] = None,
    keep: Annotated[
        Path | None, typer.Option(help="A folder in which to keep the populations for next time.")
    ] = None,
    repeats: int = 3,
) -> None:
    """Time mqtl on SNP chips. The whole chip is run once, so warm the kernels with another row."""
    if released is None and {Row.peeling, Row.designs} & set(rows):
        sys.exit("The rows peeling and designs need --released.")
    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench(keep or Path(scratch), repeats)
        for row in rows:
            print(row, flush=True)
            if row == Row.check:
                against_plink(bench, plink)
            elif row == Row.peeling:
                against_release(bench, "base", TENFOLD["base"], str(released))
            elif row == Row.designs:
                for name, design in DESIGNS.items():
                    options = f"{design} --markers 2000 --spacing 0.05"
                    against_release(bench, name, options, str(released))
            elif row == Row.growth:
                for work in only or Work:
                    growth(bench, work)
            else:
                folder = bench.population("whole-chip", WHOLE_CHIP)
                bench.times({x: [*MQTL, *arguments(x, folder)] for x in only or Work}, repeats=0)


if __name__ == "__main__":
    typer.run(benchmark)
