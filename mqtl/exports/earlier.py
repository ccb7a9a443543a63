"""The levels that an earlier export added to a table of records."""

import os
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mqtl.exports.names import plain_stem

LEVEL_COLUMN = re.compile(r"(level|gamete_1|gamete_2|gamete_sum)(_[0-9]+)?")
"""The columns that an export adds. Recoding them would part them from their matrix."""


@dataclass(frozen=True)
class EarlierEffect:
    column: str
    stem: str
    levels: int


def earlier_effect(source: Any, names: Sequence[str]) -> EarlierEffect | None:
    """The effect of the export that wrote these records, if its WOMBAT files lie beside them."""
    path = os.fspath(source) if isinstance(source, str | os.PathLike) else ""
    last = names[-2:][0] if names[-1].startswith("gamete_2") else names[-1]
    if not (path.endswith(".data.csv") and LEVEL_COLUMN.fullmatch(last)):
        return None
    prefix = path.removesuffix(".data.csv")
    with suppress(OSError), Path(f"{prefix}.codes").open("rb") as codes:
        return EarlierEffect(last, plain_stem(Path(prefix).name), sum(1 for _ in codes))
    return None
