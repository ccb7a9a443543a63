"""A result's tables as files that belong together."""

from pathlib import Path

import numpy as np

from mqtl.support.csv_output import write_csv
from mqtl.support.messages import inform
from mqtl.support.output import replacing


def beside(output: Path, side: str) -> Path:
    """OUT.SIDE.csv"""
    stem = output.stem if output.suffix.lower() == ".csv" else output.name
    return output.parent / f"{stem}.{side}.csv"


def write_tables(paths: list[Path], tables: list[dict[str, np.ndarray]]) -> None:
    """All of them, or none."""
    with replacing(*paths) as temporaries:
        for path, table in zip(temporaries, tables, strict=False):
            with path.open("wb") as file:
                write_csv(file, table)
    inform(f"Wrote {', '.join(map(str, paths[:-1]))} and {paths[-1]}.")
