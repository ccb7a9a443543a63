"""The last line of a summary: the command that is likely to come next."""

import shlex
from pathlib import Path
from typing import Any

from mqtl.cli.passing_on import passed_on, spelled

_MODEL = "--phenotypes RECORDS --trait COLUMN"
_CHECK_ONLY = {"pedigree", "genotypes", "genetic_map", "repair", "reassign", "indirect", "threads"}
_OLD_PEDIGREE = {"id_column", "sire_column", "dam_column", "pedigree_format"}


def next_step(command: str, context: Any) -> str | None:
    """Words in capitals are the user's to fill in. A scan prints its own commands."""
    given = context.params

    def named(name: str, otherwise: str = "") -> str:
        return shlex.quote(str(given[name])) if given.get(name) else otherwise

    if command == "check":
        pedigree = named("repair") or named("pedigree")
        if not given["genotypes"]:
            return f"Next, to build A⁻¹: mqtl build-ainv -p {pedigree}{_reading(context)} -o a.h5"
        files = f"-p {pedigree} -g {named('genotypes')} --map {named('genetic_map', 'MAP')}"
        return f"Next, to find QTL: mqtl scan {_MODEL} {files}{_reading(context)} -o scan.csv"
    if command == "build-ainv":
        return f"Next, to estimate the variances: mqtl reml {_MODEL} --random {named('output')}"
    if command == "build-ginv":
        several = (
            given["every"] or given["all_markers"] or len(given["at"] or given["marker"] or ()) > 1
        )
        matrix = named("output") + ("@NAME" if several else "")
        return (
            f"Next, with A⁻¹ from mqtl build-ainv, to estimate the variances: "
            f"mqtl reml {_MODEL} --random A.h5 --random {matrix}"
        )
    if command == "reml" and not given["output"]:
        return "Next, to rank the animals: the same command with -o values.csv"
    if command in ("reml", "blup"):
        return f"Next, to rank the animals: sort {named('output')} by its column 'total'"
    if command == "simulate":
        calls = "genotypes.bed" if given["bed"] else "genotypes.csv"
        pedigree, calls = (
            shlex.quote(str(Path(given["output"], x))) for x in ("pedigree.csv", calls)
        )
        return f"Next, to look it over: mqtl check -p {pedigree} -g {calls}"
    return None


def _reading(context: Any) -> str:
    """The options of a check that the next command needs, to read the files in the same way."""
    left_out = _CHECK_ONLY | (_OLD_PEDIGREE if context.params["repair"] else set())
    return "".join(f" {word}" for word in spelled(passed_on(context, context.command, left_out)))
