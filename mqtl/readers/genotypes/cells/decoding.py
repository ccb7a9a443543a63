"""Decode columns of text into calls, each different cell once."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np
import pyarrow.compute as pc

from mqtl.errors import InputError
from mqtl.readers.genotypes.allele_coding import NO_CALL, Call, Marker
from mqtl.readers.genotypes.cells.forms import (
    BETWEEN_CELLS,
    CODES,
    Form,
    allele_name,
    plain_number,
    split_call,
)
from mqtl.readers.genotypes.cells.missing_codes import codes_for_no_allele
from mqtl.readers.tables.cell_text import is_date, is_error, is_number, shortened
from mqtl.readers.tables.loaded_table import Table, cleaned
from mqtl.readers.tables.opening import Outline
from mqtl.support import columns, limits
from mqtl.support.columns import Text
from mqtl.support.messages import warn

_CELLS_PER_BATCH = 2**21
_CELLS_JUDGED = 20_000
_MOST_MISSING = 0.15


@dataclass(frozen=True)
class CallReader:
    form: Form
    source: str
    missing_alleles: tuple[str, ...]
    evidence: Iterable[str] = ()
    """Cells of any marker, so that a doubtful code is judged alike whichever are loaded."""
    zero_by_default: bool = False
    """Whether the format's own code for no allele is 0."""

    def markers(self, cells: Iterable[Text], place: Callable[[int, int], str]) -> Iterator[Marker]:
        """`cells` has a column per marker; `place` names a column's row for messages."""
        kinds, coded = self._decoded(cells, place)
        return (Marker(kinds, codes) for codes in coded)

    def rows(self, cells: Iterable[Text], place: Callable[[int, int], str]) -> Iterator[Marker]:
        """As `markers`, where `cells` has a column per animal and a row per marker."""
        kinds, coded = self._decoded(cells, place)
        return (Marker(kinds, codes) for codes in np.stack(coded, axis=1))

    def call(self, cell: str) -> Call | None:
        """The alleles of one cell as typed, or None."""
        call, codes = split_call(cell, self.form), self.missing_alleles
        is_genotype = self.form in CODES and call is not None and all(call)
        if not is_genotype and (cell.strip() in codes or plain_number(cell.strip()) in codes):
            return NO_CALL
        return call

    def _decoded(
        self, cells: Iterable[Text], place: Callable[[int, int], str]
    ) -> tuple[list[Call], list[np.ndarray]]:
        kind_of: dict[str, int] = {}
        typed: list[Call] = []
        coded: list[np.ndarray] = []
        unless_an_allele: dict[str, InputError] = {}
        for batch in _batches(cells):
            texts, places = columns.distinct(columns.joined(batch))
            kinds = []
            for index, text in enumerate(cleaned(texts).to_pylist()):
                if text not in kind_of:
                    call = self.call(text)
                    if call is None or any(len(x.encode()) > limits.ID_BYTES for x in call):
                        column, row = divmod(int(np.argmax(places == index)), len(batch[0]))
                        refusal = self.refusal(text, place(len(coded) + column, row))
                        if call or not _may_be_one_allele(text, self.form):
                            raise refusal
                        call = (allele_name(text),)
                        unless_an_allele.setdefault(call[0], refusal)
                    kind_of[text] = len(typed)
                    typed.append(call)
                kinds.append(kind_of[text])
            codes = np.array(kinds, np.min_scalar_type(len(typed))).take(places)
            coded.extend(codes.reshape(len(batch), -1))
        if self.form in CODES:
            self._report_ignored_codes()
            return typed, coded
        calls = self._counted(typed, coded)
        given = tuple(map(allele_name, self.missing_alleles))
        absent = codes_for_no_allele(
            calls, given, self.source, zero_by_default=self.zero_by_default
        )
        alleles = {x for call in calls if len(call) == 2 for x in call} - absent - {""}
        for lone, refusal in unless_an_allele.items():
            if lone not in absent and not _is_like(lone, alleles):
                raise refusal
        if unless_an_allele and "0" in alleles and "0" in kind_of:
            typed[kind_of["0"]] = ("0",)
        return [tuple("" if x in absent else x for x in call) for call in typed], coded

    def _counted(self, typed: list[Call], coded: list[np.ndarray]) -> Counter[Call]:
        """The calls of the file. Counting takes time, and only a doubtful 0 calls for it."""
        calls = Counter(dict.fromkeys(filter(None, map(self.call, set(self.evidence))), 0))
        counts = np.zeros(len(typed), np.int64)
        if any(call.count("0") == 1 for call in (*typed, *calls)):
            counts = sum((np.bincount(codes, minlength=len(typed)) for codes in coded), counts)
        for call, count in zip(typed, counts.tolist(), strict=True):
            calls[call] += count
        return calls

    def _report_ignored_codes(self) -> None:
        for code in self.missing_alleles:
            if all(CODES[self.form].get(code, NO_CALL)):
                warn(f"{self.source}: {code} is {self.form.value}, so it is not taken as missing.")

    def refusal(self, text: str, place: str) -> InputError:
        cells = text.strip().split(BETWEEN_CELLS)
        remedy = "Correct it, or leave the cell empty."
        if any(map(is_date, cells)) or re.fullmatch("[34][0-9]{4}", cells[0]):
            remedy = "A spreadsheet may have made a date of the call: import the column as text."
        elif any(map(is_error, cells)):
            remedy = "It is a spreadsheet's error. Correct the formula, or leave the cell empty."
        elif self.form in CODES and is_number(cells[0]) and re.search("[.,]0*[1-9]", cells[0]):
            remedy = "Round imputed dosages, or leave the uncertain ones empty."
        elif self._is_common_letter(cells[0]):
            remedy = "If it stands for one of two lines, write those as A and B, and a hybrid as H."
        elif re.fullmatch(r"-?\w{1,4}(\.0+)?", cells[0]):
            remedy = f"If it is a code for no call, give --missing-allele={cells[0]}."
            if self.form is Form.DOSAGE and plain_number(cells[0]) == "3":
                remedy += " If the genotypes are coded 1/2/3, give --genotype-format 123."
        return InputError(
            f"{place}: '{shortened(' '.join(cells))}' is not {self.form.value}. {remedy}"
        )

    def _is_common_letter(self, cell: str) -> bool:
        """Such a letter is no code for a missing call."""
        if not (len(cell) == 1 and cell.isalpha()):
            return False
        seen = Counter(self.evidence)
        return seen[cell] > _MOST_MISSING * seen.total()


def _may_be_one_allele(cell: str, form: Form) -> bool:
    """Beside calls such as 12, a lone 1 may be 01 without its zero."""
    pattern = {Form.SEPARATED: r"\w{1,20}(\.0+)?", Form.JOINED: "[A-Za-z]"}.get(form)
    return pattern is not None and re.fullmatch(pattern, cell.strip()) is not None


def _is_like(lone: str, alleles: set[str]) -> bool:
    """Whether a cell that stands alone is one of these alleles, or a base or size like them."""
    if lone in alleles or not alleles:
        return lone in alleles
    if all(map(str.isdecimal, (lone, *alleles))):
        sizes = list(map(int, alleles))
        return 0.8 * min(sizes) - 2 <= int(lone) <= 1.2 * max(sizes) + 2
    return {lone, *alleles} <= set("ACGT")


def sampled_cells(outline: Outline, calls: Iterable[Sequence[int]]) -> list[str]:
    """The first rows' cells, given the one or two columns of each call."""
    rows = outline.layout.sample
    cells = (BETWEEN_CELLS.join(row[x] for x in found) for found in calls for row in rows)
    return list(islice(cells, _CELLS_JUDGED))


def taken_cells(table: Table, calls: Iterable[Sequence[int]]) -> Iterator[Text]:
    """Each column is let go once decoded, since text takes more room than calls."""
    for found in calls:
        cells = [table.cells.pop(column) for column in found]
        if len(cells) == 2:
            yield pc.binary_join_element_wise(*cells, columns.scalar(BETWEEN_CELLS))
        else:
            yield cells[0]


def _batches(cells: Iterable[Text]) -> Iterator[list[Text]]:
    """Short columns are decoded many at a time."""
    batch: list[Text] = []
    for column in cells:
        batch.append(column)
        if len(batch) * len(column) >= _CELLS_PER_BATCH:
            yield batch
            batch = []
    if batch:
        yield batch
