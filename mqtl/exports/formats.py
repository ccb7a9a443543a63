"""What each program expects: the layout of its matrix file, and the lines that name it.

docs/export.md gives the evidence for each.
"""

from collections.abc import Callable
from dataclasses import dataclass

from mqtl.exports.earlier import EarlierEffect
from mqtl.exports.levels import Levels
from mqtl.exports.records import Column, NumericData
from mqtl.readers.records import unused_name


@dataclass(frozen=True)
class Files:
    """What the parameter lines refer to. Every name is plain enough to stand in them."""

    stem: str
    levels: Levels
    columns: list[str]
    """The columns of the records that hold the levels."""
    data: NumericData | None
    earlier: EarlierEffect | None

    @property
    def variance(self) -> str:
        kinds = {"gametic": "VARIANCE_PER_GAMETE", "multibreed": "1"}
        return kinds.get(self.levels.matrix.kind, "VARIANCE")


@dataclass(frozen=True)
class Format:
    suffix: str
    lines: Callable[[Files], list[str]]
    header: Callable[[Levels], str] = lambda levels: ""
    separator: str = " "
    column_first: bool = False
    lists_codes: bool = False
    numeric_data: bool = False
    """Whether the program reads records only as numbers, without a header."""
    sorts_records: bool = False
    shares_an_effect: bool = True
    """Whether it is known how to put two columns of the records on one effect."""


def _listed(word: str, columns: list[Column]) -> list[str]:
    return [f"# {word} {place}: {column.described}" for place, column in enumerate(columns, 1)]


def _blupf90(files: Files) -> list[str]:
    columns, data = files.columns, files.data
    lines = []
    if data:
        lines += _listed("Column", data.columns)
        lines += ["DATAFILE", f"{files.stem}.dat"]
    lines.append("# Under EFFECTS, one after the other:" if columns[1:] else "# Under EFFECTS:")
    for place, column in enumerate(columns, 1):
        # An effect with no levels shares those of the next.
        count = len(files.levels) if place == len(columns) else 0
        lines.append(f"{place if data else f'COLUMN_OF_{column}'} {count} cross")
    lines += ["RANDOM_GROUP", f"EFFECT_NUMBER_OF_{columns[-1]}", "RANDOM_TYPE", "user_file"]
    lines += ["FILE", f"{files.stem}.txt", "(CO)VARIANCES", files.variance]
    return lines + ([f"OPTION missing {data.missing}"] if data else [])


def _asreml(files: Files) -> list[str]:
    first, *second = columns = files.columns
    return [
        "# Among the data fields. Do not use !A or !I, which would recode the levels:",
        *(f" {column} {len(files.levels)}" for column in columns),
        "# Just before the line that names the data file:",
        f"{files.stem}.giv",
        "# In the model, if this is the first .giv file:",
        f"!r giv({first},1)" + "".join(f" and({column})" for column in second),
    ]


def _wombat(files: Files) -> list[str]:
    # WOMBAT finds the .gin and .codes files by the effect's name.
    lines = []
    if files.columns[1:]:
        remedy = "" if files.levels.matrix.condensed else " Export with --effects sums."
        lines.append(f"# These lines fit one gamete of the two.{remedy}")
    if files.data:
        lines += _wombat_data(files, files.data)
    else:
        lines.append(f"# Under DATA, for the column {files.columns[0]}:")
        lines += [f"{files.stem} {len(files.levels)}", "# Sort the records by animal."]
    lines += ["# Under MODEL:", f"RAN {files.stem} GIN"]
    return [*lines, "# After the model:", f"VAR {files.stem} 1", files.variance]


def _wombat_data(files: Files, data: NumericData) -> list[str]:
    """Each column of levels must bear the name of its matrix's files."""
    effects = {data.columns[0].name: (files.stem, str(len(files.levels)))}
    notes = []
    for column in data.columns:
        if not column.is_earlier or column.name.startswith("gamete_2"):
            continue
        earlier = files.earlier
        if earlier and earlier.column == column.heading and earlier.stem != files.stem:
            effects[column.name] = earlier.stem, str(earlier.levels)
        else:
            effects[column.name] = f"NAME_OF_{column.name}", f"LEVELS_OF_{column.name}"
            notes.append(f"# Rename NAME_OF_{column.name} for its earlier export's .gin file.")
    taken, fields = {name for name, _ in effects.values()}, []
    for column in data.columns:
        name, levels = effects.get(column.name) or (unused_name(column.name, taken), column.levels)
        taken.add(name)
        fields.append(f"  {name} {levels or ''}".rstrip())
    individual, _ = effects[data.individual.name]
    subject = f"# With repeated records, MODEL also needs: SUBJ {individual}"
    return [*notes, f"DATA {files.stem}.dat", *fields, "END DATA", subject]


def _dmu(files: Files) -> list[str]:
    lines = []
    if data := files.data:
        integers = [column for column in data.columns if column.levels]
        reals = data.columns[len(integers) :]
        lines += _listed("Integer", integers) + _listed("Real", reals)
        # DMU takes whatever lies below the stated value as missing.
        lines += [f"$DATA ASCII ({len(integers)},{len(reals)},{data.missing + 1}) {files.stem}.dat"]
    return [*lines, f"$VAR_STR RANDOM_FACTOR_NUMBER COR ASCII {files.stem}.dmu"]


def _mtx_in_r(files: Files) -> list[str]:
    first, *second = columns = files.columns
    term = f"mm({first} + {second[0]})" if second else first
    inverses = ", ".join(f"{column} = inverse" for column in columns)
    return [
        "# In R. MCMCglmm misreads a matrix that is kept as one triangle, so make it general:",
        "library(Matrix)",
        f'inverse <- as(as(readMM("{files.stem}.mtx"), "generalMatrix"), "CsparseMatrix")',
        "rownames(inverse) <- seq_len(nrow(inverse))",
        *(f"# records${c} <- factor(records${c}, levels = rownames(inverse))" for c in columns),
        f"# MCMCglmm(..., random = ~ {term}, ginverse = list({inverses}), data = records)",
    ]


def _csv_in_r(files: Files) -> list[str]:
    return [
        "# In R, as ASReml-R wants it:",
        f'inverse <- as.matrix(read.csv("{files.stem}.csv"))',
        f'attr(inverse, "rowNames") <- as.character(seq_len({len(files.levels)}))',
        'attr(inverse, "INVERSE") <- TRUE',
    ]


def _mtx_header(levels: Levels) -> str:
    entries = sum(len(values) for _, _, values in levels.lower_triangle("Counting entries"))
    return (
        f"%%MatrixMarket matrix coordinate real symmetric\n{len(levels)} {len(levels)} {entries}\n"
    )


FORMATS = {
    "blupf90": Format(".txt", _blupf90, numeric_data=True),
    "asreml": Format(".giv", _asreml),
    "wombat": Format(
        ".gin",
        _wombat,
        lambda levels: f"{levels.log_det!r}\n",
        column_first=True,
        lists_codes=True,
        sorts_records=True,
        numeric_data=True,
        shares_an_effect=False,
    ),
    "dmu": Format(
        ".dmu",
        _dmu,
        lambda levels: f"0 0 {levels.log_det!r}\n",
        numeric_data=True,
        shares_an_effect=False,
    ),
    "mtx": Format(".mtx", _mtx_in_r, _mtx_header),
    "csv": Format(".csv", _csv_in_r, lambda levels: "row,column,value\n", separator=","),
}
