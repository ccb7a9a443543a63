"""Warnings of what the other program would get wrong without a word."""

from mqtl.exports.formats import FORMATS, Files
from mqtl.exports.levels import TWO_COLUMNS, has_single_gametes
from mqtl.exports.records import NumericData
from mqtl.support.messages import warn
from mqtl.support.text import counted, examples

_LONGEST_WOMBAT_NAME = 30


def warn_of_traps(files: Files, format: str) -> None:
    matrix = files.levels.matrix
    if len(files.columns) > 1 and not FORMATS[format].shares_an_effect:
        remedy = "Use --effects sums."
        if has_single_gametes(matrix):
            remedy = TWO_COLUMNS
        elif matrix.condensed:
            remedy = "Build without --condense and use --effects sums."
        warn(
            f"A record has two gametes, and no way is known to put two columns on one effect in "
            f"{format.upper()}: one column alone gives wrong results. {remedy}"
        )
    if groups := len(matrix.group_names):
        warn(
            f"The last {counted(groups, 'level is a genetic group', 'levels are genetic groups')}, "
            "so the inverse is singular. The program must allow for that; the log determinant is "
            "that of the matrix without groups."
        )
    if files.data and format in ("wombat", "blupf90"):
        _warn_of_missing_values(files.data, format)
    if files.data and format == "wombat" and len(f"{files.stem}.dat") > _LONGEST_WOMBAT_NAME:
        warn(
            f"WOMBAT reads the name of a data file up to {_LONGEST_WOMBAT_NAME} characters, and "
            f"{files.stem}.dat is longer. Export under a shorter name."
        )


def _warn_of_missing_values(data: NumericData, format: str) -> None:
    lacking = {column.heading: column.lacking for column in data.columns if column.lacking}
    measured = [column.heading for column in data.columns if not column.levels]
    if format == "blupf90" and len(measured) == 1:
        lacking.pop(measured[0], None)  # It can only be the trait.
    if not lacking:
        return
    counts = examples((f"{name} in {count:,}" for name, count in lacking.items()), len(lacking))
    remedy = {
        "wombat": "WOMBAT takes those as values: remove the records that lack any in the model.",
        "blupf90": "BLUPF90 knows that code only in a trait: remove the records that lack a "
        "covariate or class in the model.",
    }
    warn(
        f"Some records lack values ({counts}), written as {data.missing} or, for a class, 0. "
        + remedy[format]
    )
