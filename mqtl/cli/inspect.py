"""`mqtl info` and `mqtl relate`: looking inside a stored file."""

import json
import sys
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from mqtl.cli.options import AsJson, MatrixName, StoredFile
from mqtl.cli.summary import provenance_lines, summary_lines
from mqtl.errors import UsageError
from mqtl.support.messages import inform, warn
from mqtl.support.output import check_output, replacing
from mqtl.support.text import printable


def info(
    file: StoredFile,
    as_json: AsJson = False,
    verify: Annotated[
        bool, Option("--verify", help="Read all the data, and run each matrix's self-check.")
    ] = False,
) -> None:
    """Describe a stored file."""
    from mqtl.store.description import describe

    description = describe(file)
    if verify:
        from mqtl.store import loading

        loading.verify(file)
        inform(f"{file} is whole, and every matrix passes its self-check.")
    if as_json:
        print(json.dumps(description.as_json() | ({"verified": True} if verify else {}), indent=2))
    else:
        for line in (*summary_lines(file, description), *provenance_lines(description)):
            print(printable(line))


def relate(
    file: StoredFile,
    ids: Annotated[list[str] | None, Argument(metavar="[ID]...", help="The animals.")] = None,
    matrix: MatrixName = None,
    by_animal: Annotated[
        bool,
        Option("--by-animal", help="At a QTL, sum over gametes and halve, to the scale of A."),
    ] = False,
    plot: Annotated[
        Path | None, Option(metavar="OUT.png", help="Also draw a heat map: PNG, SVG or PDF.")
    ] = None,
    output: Annotated[
        Path | None, Option("--output", "-o", metavar="OUT.csv", help="Write the table here.")
    ] = None,
) -> None:
    """Print the relationships among some animals or, with no id, everyone's inbreeding."""
    import numpy as np

    from mqtl.matrix.relationship import contents_of
    from mqtl.plots.canvas import check_plot_path
    from mqtl.plots.heat_map import heat_map
    from mqtl.store.loading import load

    if plot and not ids:
        raise UsageError("--plot needs the ids of the animals to draw. See also mqtl plot.")
    if output:
        check_output(output)
    if plot:
        check_plot_path(plot)
    result = load(file, matrix)
    if contents_of(result).facts.ignores_inbreeding:
        warn(f"{file} was built with --no-inbreeding, so these figures ignore inbreeding too.")
    if not ids:
        _write({"id": result.pedigree.encoded_ids, "inbreeding": result.inbreeding}, output)
        return
    ids = list(dict.fromkeys(ids))
    covariance = result.covariance(ids, by_animal=by_animal)
    labels = ids if len(covariance) == len(ids) else [f"{x}:{k}" for x in ids for k in (1, 2)]
    if plot:
        heat_map(covariance, labels, result.name, plot)
    corner = "" if "id" in labels else "id"
    _write({corner: np.array(labels), **dict(zip(labels, covariance, strict=True))}, output)


def _write(columns: dict[str, Any], output: Path | None) -> None:
    from mqtl.support.csv_output import write_csv

    if output is None:
        write_csv(sys.stdout.buffer, columns)
        return
    with replacing(output) as (temporary,), temporary.open("wb") as file:
        write_csv(file, columns)
