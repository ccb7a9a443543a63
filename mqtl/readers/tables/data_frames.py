"""Tables that come with named, typed columns: data frames and Parquet."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mqtl.errors import InputError, UsageError
from mqtl.readers.tables.delimited_text import SAMPLE_ROWS
from mqtl.readers.tables.file_bytes import check_width
from mqtl.readers.tables.header_search import Layout
from mqtl.readers.tables.ragged_rows import Body
from mqtl.support import columns
from mqtl.support.columns import Text, scalar
from mqtl.support.memory import require_memory

PARQUET = b"PAR1"
_SAMPLE_CELLS = 500_000


@dataclass(frozen=True)
class Frame:
    names: tuple[str, ...]
    columns: list[Any]
    source: str

    def layout(self) -> Layout:
        if not self.names or len({len(column) for column in self.columns}) > 1:
            raise InputError(f"{self.source} needs columns of equal length.")
        check_width(len(self.names), self.source)
        rows = min(SAMPLE_ROWS, _SAMPLE_CELLS // len(self.names) + 2)
        heads = [_as_text(column[:rows]).to_pylist() for column in self.columns]
        sample = [[cell.strip() for cell in row] for row in zip(*heads, strict=True)]
        return Layout(tuple(name.strip() for name in self.names), True, 1, sample)

    def load(self, layout: Layout, wanted: Sequence[int]) -> Body:
        cells = [_as_text(self.columns[column]) for column in wanted]
        return Body(cells, np.arange(1, len(cells[0]) + 1, dtype=np.int32))


def from_frame(frame: Any) -> Frame:
    """A pandas or polars frame, an Arrow table, or a mapping of names to columns."""
    if hasattr(frame, "collect"):
        frame = frame.collect()
    if hasattr(frame, "to_arrow"):
        frame = frame.to_arrow()
    if isinstance(frame, pa.Table | pa.RecordBatch):
        named = list(zip(frame.schema.names, frame.columns, strict=True))
    elif hasattr(frame, "iloc") and hasattr(frame, "columns"):
        named = [(name, column.array) for name, column in frame.items()]
        index = frame.index
        if index.name or type(index).__name__ != "RangeIndex":
            levels = [index.get_level_values(level) for level in range(index.nlevels)]
            named[:0] = [(x.name or "", x.array) for x in levels if x.name not in frame.columns]
    elif isinstance(frame, Mapping) and all(hasattr(x, "__len__") for x in frame.values()):
        named = list(frame.items())
    else:
        raise UsageError(f"Give a path or a data frame, not {type(frame).__name__}.")
    return Frame(tuple(str(name) for name, _ in named), [x for _, x in named], "the data frame")


def from_parquet(data: bytes, source: str) -> Frame:
    import pyarrow.parquet

    try:
        file = pyarrow.parquet.ParquetFile(pa.BufferReader(data))
        require_memory(16 * file.metadata.num_rows * file.metadata.num_columns, f"Reading {source}")
        table = file.read(use_threads=False)
        table.validate(full=True)
        return Frame(tuple(table.schema.names), table.columns, source)
    except (pa.ArrowException, OSError, UnicodeError) as error:
        raise InputError(f"{source} is damaged or cut short ({error}). Copy it again.") from error


def _as_text(column: Any) -> Text:
    try:
        if not isinstance(column, pa.Array | pa.ChunkedArray):
            column = pa.array(column, from_pandas=True)
        if pa.types.is_dictionary(column.type):
            column = column.cast(column.type.value_type)
        text = _floats_as_text(column) if pa.types.is_floating(column.type) else column
        return pc.fill_null(columns.joined([text.cast(pa.string())]), scalar(""))
    except (pa.ArrowException, OverflowError, UnicodeError):  # Numbers mixed with text, say.
        values = column.to_pylist() if hasattr(column, "to_pylist") else column
        return columns.from_strings("" if value is None else str(value) for value in values)


def _floats_as_text(column: Any) -> Any:
    """Write whole numbers in full, but with an exponent where the type cannot hold every digit."""
    values = np.asarray(column)
    exact = np.abs(values) <= 2 ** (np.finfo(values.dtype).nmant + 1)
    whole = values == np.rint(values)
    integers = columns.from_numpy(np.where(whole & exact, values, 0).astype(np.int64))
    text = pc.if_else(
        columns.from_numpy(whole & exact), integers.cast(pa.string()), column.cast(pa.string())
    )
    inexact = whole & ~exact
    if not inexact.any():
        return text
    digits = np.finfo(values.dtype).precision
    spelled = columns.from_strings(f"{x:.{digits}E}" for x in values[inexact])
    return columns.replaced(columns.joined([text]), inexact, spelled)
