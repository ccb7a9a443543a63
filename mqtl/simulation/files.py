"""A simulated population as the tables that the other commands read."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np

from mqtl.errors import InputError
from mqtl.population.genotypes import MISSING
from mqtl.simulation.plink_files import write_bed, write_bim, write_fam
from mqtl.simulation.population import Population
from mqtl.support.csv_output import write_csv
from mqtl.support.messages import inform
from mqtl.support.output import check_output, replacing
from mqtl.support.progress import progress
from mqtl.support.text import counted
from mqtl.support.threads import spans

Columns = dict[str, Any]

_CALLS_AT_ONCE = 2_000_000


def prepare_folder(folder: Path) -> None:
    """Make the folder, and see that it can be written to."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"Cannot make the folder {folder}: {error.strerror}. Give the output another name."
        ) from error
    check_output(folder / "pedigree.csv")


def write_population(population: Population, folder: Path, bed: bool = False) -> None:
    """Write all files into a folder, or none. With `bed`, the calls go into PLINK's files."""
    writers: dict[str, Callable[[IO[bytes]], None]] = {
        f"{name}.csv": partial(write_csv, columns=columns)
        for name, columns in _small_tables(population).items()
    }
    plink = {"bed": write_bed, "bim": write_bim, "fam": write_fam}
    for suffix, write in (plink if bed else {"csv": _write_genotypes}).items():
        writers[f"genotypes.{suffix}"] = partial(write, population=population)
    prepare_folder(folder)
    with replacing(*(folder / name for name in writers)) as temporaries:
        for temporary, writer in zip(temporaries, writers.values(), strict=True):
            with temporary.open("wb") as file:
                writer(file)
    inform(
        f"Wrote {counted(len(population.animals), 'animal')} and "
        f"{counted(len(population.map.markers), 'marker')} to {folder}. "
        f"The QTL is at 1:{population.qtl_cm:g}."
    )


def _small_tables(population: Population) -> dict[str, Columns]:
    animals, markers = population.animals, population.map
    ids = np.arange(1, len(animals) + 1)
    sire, dam = animals["parents"].T + 1
    paternal, maternal = 1 - animals["origin"].T
    first, second = animals["founder_alleles"].T + 1
    described = {"id": ids, "sex": np.where(animals["male"], "M", "F"), "born": animals["born"]}
    recorded_sire, recorded_dam = population.recorded_parents.T + 1
    tables = {
        "pedigree": {"id": ids, "sire": recorded_sire, "dam": recorded_dam},
        "map": {
            "marker": markers.markers,
            "chromosome": markers.chromosomes,
            "position_cm": markers.position_cm,
        },
        "phenotypes": _rows(
            described | {"trait": animals["phenotype"].round(6)}, animals["recorded"]
        ),
        "descent": _rows({"id": ids, "paternal": paternal, "maternal": maternal}, sire > 0),
        "truth": {"id": ids, "founder_allele_1": first, "founder_allele_2": second},
        "breeding_values": described
        | {
            "polygenic": animals["polygenic"].round(6),
            "qtl": animals["gametic"].sum(axis=1).round(6),
            "total": animals["breeding_value"].round(6),
        },
    }
    if (population.recorded_parents != animals["parents"]).any():
        tables["true_pedigree"] = {"id": ids, "sire": sire, "dam": dam}
    if animals["inbred"].any():
        tables["inbred"] = {"id": ids[animals["inbred"]]}
    return tables


def _rows(columns: Columns, kept: np.ndarray) -> Columns:
    return {name: values[kept] for name, values in columns.items()}


def _write_genotypes(file: IO[bytes], population: Population) -> None:
    """Calls need no quotes, and looking up their bytes is many times faster than `write_csv`."""
    file.write(",".join(["id", *population.map.markers]).encode() + b"\n")
    alleles = range(int(population.calls.max()) + 1)
    spellings = np.array([[f",{allele}/", f"{allele}"] for allele in alleles], bytes)
    spellings[MISSING] = b",", b""
    typed = np.flatnonzero(population.typed)
    for start, stop in spans(0, len(typed), max(1, _CALLS_AT_ONCE // len(population.calls))):
        animals = typed[start:stop]
        calls = np.ascontiguousarray(population.calls[:, animals].transpose(1, 0, 2))
        parts = (animals + 1).astype(bytes), spellings[calls, [0, 1]], np.full(stop - start, b"\n")
        padded = np.hstack([part.reshape(stop - start, -1).view(np.uint8) for part in parts])
        file.write(padded[padded != 0].data)
        progress("Writing genotypes", stop, len(typed))
