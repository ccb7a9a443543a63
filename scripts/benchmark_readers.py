"""Time the readers on large files, beside another copy of mqtl if one is given. Linux only.

python scripts/benchmark_readers.py [--against OTHER_SOURCE_FOLDER] [--huge]
"""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv

ROOT = Path(__file__).resolve().parent.parent
TIMER = """
import re, sys, time, mqtl
read = getattr(mqtl, sys.argv[1])
start = time.process_time()
result = read(sys.argv[2])
{after}
seconds = time.process_time() - start
print(seconds, int(re.search("VmHWM:(.*)kB", open("/proc/self/status").read())[1]) / 1024)
"""
EVERY_BLOCK = "for x in range(0, len(result.markers), 100): result.calls_of(range(x, x + 100))"


def write_csv(path: Path, columns: dict[str, np.ndarray]) -> Path:
    options = pyarrow.csv.WriteOptions(quoting_style="none")
    pyarrow.csv.write_csv(pa.table(columns), path, options)
    return path


def write_pedigree(path: Path, animals: int, with_sex: bool) -> Path:
    random, ids = np.random.default_rng(0), np.arange(1, animals + 1)
    sires, dams = (random.random((2, animals)) * ids).astype(int)
    sexes = {"sex": random.choice(["M", "F"], animals)} if with_sex else {}
    return write_csv(path, {"id": ids, "sire": sires, "dam": dams, **sexes})


def write_table(path: Path, animals: int, markers: int, cells: list[str]) -> Path:
    random = np.random.default_rng(0)
    calls = {f"rs{marker}x": random.choice(cells, animals) for marker in range(markers)}
    return write_csv(path, {"id": np.arange(1, animals + 1), **calls})


def write_bed(path: Path, animals: int, markers: int) -> Path:
    random = np.random.default_rng(0)
    with path.open("wb") as file:
        file.write(b"\x6c\x1b\x01")
        for _ in range(markers):
            file.write(random.bytes(animals // 4))
    path.with_suffix(".fam").write_text("".join(f"f a{x} 0 0 1 -9\n" for x in range(animals)))
    path.with_suffix(".bim").write_text("".join(f"1 m{x} 0 {x} A G\n" for x in range(markers)))
    return path


def measure(source: Path, reader: str, path: Path, after: str, repeats: int) -> str:
    command = [sys.executable, "-c", TIMER.format(after=after), reader, str(path)]
    environment = os.environ | {"PYTHONPATH": str(source)}
    outputs = (
        subprocess.check_output(command, cwd=source, env=environment) for _ in range(repeats)
    )
    seconds, megabytes = min(tuple(map(float, output.split())) for output in outputs)
    return f"{seconds:6.2f} CPU s {megabytes:6.0f} MB"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--against", type=Path, help="The source folder of another version.")
    parser.add_argument("--huge", action="store_true", help="Add 100,000 animals × 50,000 SNPs.")
    options = parser.parse_args()
    sources = [ROOT, *filter(None, [options.against])]
    with tempfile.TemporaryDirectory() as name:
        folder, calls = Path(name), ["120/124", "120/120", "124/128", "0/0"]
        cases = {
            "pedigree, 3 million": write_pedigree(folder / "p.csv", 3_000_000, False),
            "pedigree with sexes": write_pedigree(folder / "s.csv", 3_000_000, True),
            "dosages, 2,000 × 5,000": write_table(folder / "d.csv", 2000, 5000, list("012")),
            "calls, 100,000 × 50": write_table(folder / "c.csv", 100_000, 50, calls),
            ".bed, 10,000 × 20,000": write_bed(folder / "b.bed", 10_000, 20_000),
        }
        for case, path in cases.items():
            reader = "read_pedigree" if case.startswith("pedigree") else "read_genotypes"
            after = "result.calls" if path.suffix == ".bed" else ""
            print(f"{case:26}", *(measure(x, reader, path, after, 3) for x in sources), flush=True)
        if options.huge:
            path = write_bed(folder / "h.bed", 100_000, 50_000)
            for case, after in (
                (".bed, 100,000 × 50,000", ""),
                ("  and all its calls", EVERY_BLOCK),
            ):
                print(f"{case:26}", measure(ROOT, "read_genotypes", path, after, 1), flush=True)


if __name__ == "__main__":
    main()
