"""The commands that rank the animals at a scan's best peak."""

import re
from pathlib import Path
from typing import Any

import numpy as np
from typer.main import get_group

from mqtl.cli.app import app_for
from mqtl.cli.passing_on import passed_on, spelled
from mqtl.descent.positions import Position
from mqtl.models.scan.result import Scan
from mqtl.support.text import printable

# Of the scan's options, these mean something else to the other commands, or nothing.
_NOT_PASSED_ON = {"output", "quiet", "threads", "at", "every", "chromosome"}
_NOT_PASSED_ON |= {"trait", "random", "independent", "permanent"}
# blup needs every recorded animal in its matrices.
_NOT_PASSED_ON |= {"keep"}
# blup takes no variance of 0. For the residual, this share stands in.
_LEAST_RESIDUAL = 1e-6


def ranking_commands(context: Any, scan: Scan, output: Path) -> list[str]:
    """Lines to print. The commands read their input just as the scan did."""
    peaks, table = scan.peaks(), scan.table
    if not (np.nan_to_num(peaks["qtl_variance"]) > 0).any():
        return []
    best = np.nanargmax(peaks["lrt"])
    names = ("trait", "chromosome", "position_cm")
    (row,) = np.flatnonzero(np.all([table[name] == peaks[name][best] for name in names], axis=0))
    trait, chromosome, cm = (table[name][row].item() for name in names)
    at = Position(chromosome, cm).name
    qtl, polygenic, residual, *others = (
        x[row] for name, x in table.items() if name.endswith("_variance")
    )
    stem = output.with_suffix("") if output.suffix.lower() == ".csv" else output
    # The position is in the name, so that a scan for a second QTL spares the first one's matrix.
    g, a = f"{stem}.{re.sub('[^A-Za-z0-9.]', '_', at)}.h5", f"{stem}.additive.h5"

    given = context.params
    terms = [("--random", a), ("--random", g), *(("--random", x) for x in given["random"] or ())]
    terms += [("--independent", column) for column in given["independent"] or ()]
    variances = [polygenic, qtl, *others]
    model = [
        (flag, f"{x}={y:.5g}") for (flag, x), y in zip(terms, variances, strict=False) if y > 0
    ]
    if given["permanent"] and others[-1] > 0:
        model.append(("--permanent", f"{others[-1]:.5g}"))
    model.append(("--residual", f"{residual or _LEAST_RESIDUAL * sum(variances):.5g}"))
    commands = [
        *([_command(context, "build-ainv", ("-o", a))] if polygenic > 0 else []),
        _command(context, "build-ginv", ("--at", at), ("-o", g)),
        _command(context, "blup", ("--trait", trait), *model, ("-o", f"{stem}.values.csv")),
    ]
    by = f"with the QTL at {at}" if polygenic > 0 else f"by the QTL at {at} alone"
    return ["", printable(f"To rank the animals for {trait} {by}:"), *commands]


def _command(context: Any, name: str, *own: tuple[str, str]) -> str:
    target = get_group(app_for([name])).commands[name]
    options = [*passed_on(context, target, _NOT_PASSED_ON), *own]
    return " ".join(["  mqtl", name, *spelled(options)])
