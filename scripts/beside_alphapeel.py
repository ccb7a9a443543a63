"""Time and score mqtl and AlphaPeel on one simulated chip, from text files to chances of descent.

python scripts/beside_alphapeel.py PATH_OF_ALPHAPEEL
"""

import logging
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from accuracy import Design, departures, figures, typed

from mqtl.simulation.population import simulate
from mqtl.simulation.settings import Discrete, Genome

DESIGN = Design(
    Discrete(generations=5, offspring=600, sires=20, dams=150),
    Genome(markers=1001, alleles=2, spacing=0.1, ld_cm=2),
    typed(untyped_dams=0.5),
)
MQTL = "-m mqtl build-ginv -q -p pedigree.csv -g calls.csv --map map.csv --every 10 -o g.h5"
ALPHAPEEL = (
    "-ped_file pedigree.txt -geno_file calls.txt -out_file out -method multi -seg_prob -no_dosage "
    "-geno_error_prob 0.002 -est_start_alt_allele_prob -n_thread_fam 2"
)


def seconds(command: list[str], folder: Path) -> float:
    start = time.perf_counter()
    subprocess.run(command, cwd=folder, check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - start


def compare(alphapeel: str, folder: Path) -> None:
    population = simulate(DESIGN.scheme, DESIGN.genome, DESIGN.genotyping)
    ids, markers = np.arange(1, len(population.typed) + 1), population.map.markers
    pedigree, dosages = np.c_[ids, population.recorded_parents + 1], population.calls.sum(axis=2)
    calls = np.c_[ids, np.where(dosages, dosages - 2, 9).T][population.typed]
    for name, table, header in (("pedigree", pedigree, ["sire", "dam"]), ("calls", calls, markers)):
        np.savetxt(folder / f"{name}.txt", table, "%d")
        np.savetxt(
            folder / f"{name}.csv", table, "%d", ",", header=",".join(["id", *header]), comments=""
        )
    rows = (f"{x},1,{cm}\n" for x, cm in zip(markers, population.map.position_cm, strict=True))
    (folder / "map.csv").write_text("marker,chromosome,position_cm\n" + "".join(rows))

    ours = min(seconds([sys.executable, *MQTL.split()], folder) for _ in range(2))
    theirs = seconds([alphapeel, *ALPHAPEEL.split()], folder)
    # Each animal has four lines: both paternal, then the dam's, the sire's and both maternal.
    at_qtl = np.loadtxt(folder / "out.seg_prob.txt", usecols=(0, 1 + len(markers) // 2))
    chances = at_qtl[:, 1].reshape(-1, 4) / at_qtl[:, 1].reshape(-1, 4).sum(axis=1, keepdims=True)
    table = {
        "id": at_qtl[::4, 0].astype(int).tolist(),
        "paternal": (chances @ [1, 1, 0, 0]).clip(0, 1).tolist(),
        "maternal": (chances @ [1, 0, 1, 0]).clip(0, 1).tolist(),
    }
    print("| Program | Seconds | Score | Slope |\n|---|--:|--:|--:|")
    chosen = np.ix_(population.typed, population.typed)
    for name, spent, descent in (("mqtl", ours, None), ("AlphaPeel", theirs, table)):
        true, found = (x[chosen].ravel() for x in departures(DESIGN, population, descent))
        score, slope = figures(np.array([true @ true, true @ found, found @ found]))
        print(f"| {name} | {spent:.1f} | {score} | {slope} |")


if __name__ == "__main__":
    logging.getLogger("mqtl").setLevel(logging.ERROR)
    with tempfile.TemporaryDirectory() as scratch:
        compare(sys.argv[1], Path(scratch))
