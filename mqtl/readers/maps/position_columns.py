"""Which column of a map holds the positions, and in which unit."""

import re

import numpy as np

from mqtl.errors import InputError
from mqtl.readers.maps.positions import LONGEST_CM, MapRequest
from mqtl.readers.tables.column_names import Heading, simplified, suggestion
from mqtl.readers.tables.loaded_table import Table
from mqtl.support.messages import inform, warn

_PLACE = "(map|genetic|gen|physical|phys)?(position|pos|location|loc|distance|dist|map|mapinfo)"
_AVERAGE = "(sex)?(averaged?|ave?g?|mean|consensus|combined)"
_FEMALE, _MALE = "(females?|maternal|f)", "(males?|paternal|m)"
_OF_WHOM = f"({_AVERAGE}|{_FEMALE}|{_MALE})"
_CM_PER_UNIT = {"cm|centimorgans?": 1.0, "morgans?|m": 100.0}
_MB_PER_UNIT = {"bp|basepairs?": 1e-6, "kbp?": 1e-3, "mbp?": 1.0}


def _in_unit(unit: str) -> Heading:
    whose = f"{_OF_WHOM}?" if unit.startswith("cm") else ""
    return Heading(f"{whose}({_PLACE}(in)?)?{whose}({unit})({_PLACE})?{whose}")


_WITHOUT_UNIT = Heading(f"{_OF_WHOM}?{_PLACE}{_OF_WHOM}?")
POSITION = _WITHOUT_UNIT | Heading(
    "|".join(_in_unit(unit).pattern for unit in (*_CM_PER_UNIT, *_MB_PER_UNIT))
)
_OPTION = "--position-column"


def possible_columns(names: tuple[str, ...]) -> list[int]:
    return [x for x, name in enumerate(names) if POSITION.fits(name) or _says_cm(name)]


def find_positions(
    table: Table, request: MapRequest
) -> tuple[np.ndarray | None, np.ndarray | None, str | None]:
    """The positions in cM and in Mb, of which one may be None, and the name of the first."""
    if request.position_column is not None:
        return chosen_positions(table, request)
    possible = possible_columns(table.names)
    if not possible:
        raise InputError(
            f"{table.source} has no column 'position_cm'. {suggestion('position_cm', table.names)} "
            f"Name the column of positions with {_OPTION}."
        )
    genetic = [x for x in possible if _factor(table.names[x], _CM_PER_UNIT)]
    physical = [x for x in possible if _factor(table.names[x], _MB_PER_UNIT)]
    plain = [x for x in possible if x not in genetic + physical]
    long = [x for x in plain if (table.numbers(x) > LONGEST_CM).any()]
    mb = None
    if physical or long:
        # Names with different units give the same places.
        first, *others = physical or long
        unit = _factor(table.names[first], _MB_PER_UNIT)
        rivals = [x for x in others if _factor(table.names[x], _MB_PER_UNIT) == unit]
        if rivals and (request.physical or not genetic):
            raise _which(table, [first, *rivals])
        mb = (unit or 1e-6) * table.numbers(first)
    if not genetic and (request.physical and mb is not None):
        return None, mb, None
    if not genetic and (genetic := [x for x in plain if x not in long]):
        _say_taken_as_cm(table, genetic[0])
    if not genetic:
        return None, mb, None
    cm, name = _sex_averaged(table, genetic)
    return cm, mb, name


def chosen_positions(
    table: Table, request: MapRequest
) -> tuple[np.ndarray | None, np.ndarray | None, str | None]:
    """As `find_positions`, for the column that the user named."""
    column = table.chosen(str(request.position_column))
    name, numbers = table.names[column], table.numbers(column)
    if factor := _factor(name, _CM_PER_UNIT):
        return factor * numbers, None, name
    if (factor := _factor(name, _MB_PER_UNIT)) or (numbers > LONGEST_CM).any():
        return None, (factor or 1e-6) * numbers, None
    _say_taken_as_cm(table, column)
    return numbers, None, name


def _says_cm(name: str) -> bool:
    """As in cM_2009 or deCODE cM, but not in a rate such as cM/Mb, nor in the line CM105."""
    words = re.findall("[a-z0-9]+", name.replace("cM", " cm ").lower())
    return "cm" in words and not {"mb", "per", "rate", "se", "sd"} & set(words)


def _factor(name: str, units: dict[str, float]) -> float | None:
    found = next((x for unit, x in units.items() if _in_unit(unit).fits(name)), None)
    return found or (1.0 if units is _CM_PER_UNIT and _says_cm(name) else None)


def _say_taken_as_cm(table: Table, column: int) -> None:
    warn(
        f"{table.source}: '{table.names[column]}' names no unit, and is taken as cM. "
        "For another unit, name the column position_morgans, position_mb or position_bp."
    )


def _sex_averaged(table: Table, columns: list[int]) -> tuple[np.ndarray, str]:
    """Of several genetic maps, the one for both sexes."""

    def of(sex: str) -> list[int]:
        pattern = f"{sex}({_PLACE}|cm).*|.*({_PLACE}|cm){sex}|.*(?<!fe){sex}(?<=males|.male).*"
        return [x for x in columns if re.fullmatch(pattern, simplified(table.names[x]))]

    def cm(column: int) -> np.ndarray:
        return (_factor(table.names[column], _CM_PER_UNIT) or 1.0) * table.numbers(column)

    females = of(_FEMALE)
    males = [x for x in of(_MALE) if x not in females]
    both = [x for x in columns if x not in females + males]
    usual = [x for x in both if _in_unit("cm|centimorgans?").fits(table.names[x])] or both
    if not both and len(females) == len(males) == 1:
        names = f"'{table.names[females[0]]}' and '{table.names[males[0]]}'"
        warn(f"{table.source}: took the mean of {names}. {_OPTION} names one of them.")
        return (cm(females[0]) + cm(males[0])) / 2, table.names[females[0]]
    if len(taken := usual or columns) > 1:
        raise _which(table, taken)
    name = table.names[taken[0]]
    if len(columns) > 1 or not usual:
        in_units = all(POSITION.fits(table.names[column]) for column in both)
        say = inform if len(both) == 1 or (both and in_units) else warn
        say(f"{table.source}: took the positions from column '{name}'. {_OPTION} names another.")
    return cm(taken[0]), name


def _which(table: Table, columns: list[int]) -> InputError:
    names = " or ".join(f"'{table.names[column]}'" for column in columns[:5])
    return InputError(f"{table.source}: the positions may be in {names}. Name one with {_OPTION}.")
