"""Calls written as text: 120/124, A|B, AG, a pair of cells, or a dosage."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from enum import Enum

import numpy as np
import pyarrow.compute as pc

from mqtl.errors import InputError
from mqtl.readers.genotypes.allele_coding import NO_CALL, Call, Marker
from mqtl.readers.tables.cell_text import (
    SPREADSHEET_ERROR,
    is_missing,
    is_number,
    shortened,
    without_point_zero,
)
from mqtl.support import columns, limits
from mqtl.support.columns import Text
from mqtl.support.messages import inform, warn

BETWEEN_CELLS = "\0"
"""Joins the two cells of a marker. No text file holds it."""

_CELLS_PER_BATCH = 2**21
_DOSAGES = {"0": ("A", "A"), "1": ("A", "B"), "2": ("B", "B")}
_NO_DOSAGE = {"5", "9", "-1", "-9"}
_NO_ALLELE = {"-9", "-1"}
_MAYBE_NO_ALLELE = {"0", "-", "N"}
_DATE = re.compile(r"\d\d?[-. ][A-Za-zä]{3,4}\.?|[A-Za-z]{3}[-. ]\d\d|\d+([-/.])\d+\1\d+.*")


class Form(Enum):
    SEPARATED = "a call such as 120/124"
    JOINED = "a call such as AG"
    ALLELES = "an allele"
    DOSAGE = "a dosage of 0, 1 or 2"


def split_call(cell: str, form: Form) -> Call | None:
    """The two alleles as typed, or None if the cell is no call of this form."""
    if form is Form.ALLELES:
        first, _, second = cell.partition(BETWEEN_CELLS)
        call = _allele(first), _allele(second)
        return None if any(re.fullmatch(SPREADSHEET_ERROR, x) for x in call) else call
    cell = cell.strip()
    if re.fullmatch(SPREADSHEET_ERROR, cell):
        return None
    if is_missing(cell) or cell in ("NC", "NoCall", "No Call"):
        return NO_CALL
    if form is Form.DOSAGE:
        number = _whole(cell)
        return NO_CALL if number in _NO_DOSAGE else _DOSAGES.get(number)
    if re.fullmatch(r"0+|-9|-1|N", number := _whole(cell)) and cell != "00":
        return NO_CALL
    if len(number) == 2 and (form is Form.JOINED or re.fullmatch("[ABCGTDIN]{2}|00", cell)):
        return (number[0], number[1]) if re.fullmatch(r"[^\W_]{2}|[A-Z]-|-[A-Z]", number) else None
    for separator in ("[/|]", r"[ \t]+", "[:;]"):
        if len(parts := re.split(separator, cell, maxsplit=2)) > 1:
            is_call = len(parts) == 2 and not _DATE.fullmatch(cell)
            return (_allele(parts[0]), _allele(parts[1])) if is_call else None
    return None


def _whole(cell: str) -> str:
    """A whole number in its plainest spelling. Other text is left alone."""
    if "e" in cell.lower() and is_number(cell) and re.search("[eE][-+]", cell):
        return without_point_zero(f"{float(cell.replace(',', '.')):f}")
    return without_point_zero(cell)


def _allele(text: str) -> str:
    """The size 097 is 97, and 120.0 is 120."""
    return re.sub(r"^0+(?=[0-9]+$)", "", _whole(text.strip()))


@dataclass(frozen=True)
class CallReader:
    """Decodes each different cell of a file once."""

    form: Form
    source: str
    missing_allele: str | None
    evidence: Sequence[str] = ()
    """Cells of any marker, so that a doubtful code is judged alike whichever are loaded."""

    def markers(self, cells: Iterable[Text], place: Callable[[int, int], str]) -> Iterator[Marker]:
        """`cells` has a column per marker; `place` names a marker's row for messages."""
        kind_of: dict[str, int] = {}
        typed: list[Call] = []
        coded: list[np.ndarray] = []
        unless_an_allele: dict[str, InputError] = {}
        for batch in _batches(cells):
            texts, places = columns.distinct(columns.joined(batch))
            kinds = []
            for index, text in enumerate(texts.to_pylist()):
                if text not in kind_of:
                    call = split_call(text, self.form)
                    if call is None or max(map(len, call)) > limits.ID_BYTES:
                        marker, row = divmod(int(np.argmax(places == index)), len(batch[0]))
                        refusal = self._refusal(text, place(len(coded) + marker, row))
                        if call or not _may_be_one_allele(text, self.form):
                            raise refusal
                        call = (_allele(text),)
                        unless_an_allele.setdefault(call[0], refusal)
                    kind_of[text] = len(typed)
                    typed.append(call)
                kinds.append(kind_of[text])
            codes = np.array(kinds, np.min_scalar_type(len(typed))).take(places)
            coded.extend(codes.reshape(len(batch), -1))
        absent = self._codes_for_no_allele(typed, coded)
        if unless_an_allele:
            sampled = filter(None, (split_call(cell, self.form) for cell in set(self.evidence)))
            alleles = {x for call in (*typed, *sampled) if len(call) == 2 for x in call} - absent
            for lone, refusal in unless_an_allele.items():
                if lone not in absent and not _is_like(lone, alleles - {""}):
                    raise refusal
        calls = [tuple(_or_blank(allele, absent) for allele in call) for call in typed]
        return (Marker(calls, codes) for codes in coded)

    def _refusal(self, text: str, place: str) -> InputError:
        remedy = "Correct it, or leave the cell empty."
        if _DATE.fullmatch(text.strip()):
            remedy = "A spreadsheet has made a date of the call: import the column as text."
        elif self.form is Form.DOSAGE and is_number(text.strip()):
            remedy = "Round imputed dosages, or leave the uncertain ones empty."
        cell = shortened(text.replace(BETWEEN_CELLS, " "))
        return InputError(f"{place}: '{cell}' is not {self.form.value}. {remedy}")

    def _codes_for_no_allele(self, typed: list[Call], coded: list[np.ndarray]) -> set[str]:
        """0, N and - are missing alleles in most files, and real ones in some."""
        sampled = filter(None, (split_call(cell, self.form) for cell in set(self.evidence)))
        calls = {*typed, *sampled}
        alleles = {allele for call in calls for allele in call}
        codes = {x for x in alleles - _MAYBE_NO_ALLELE if is_missing(x)} | _NO_ALLELE
        if self.missing_allele is not None:
            return codes | {_allele(self.missing_allele)}
        others = alleles - codes - _MAYBE_NO_ALLELE
        codes.add("-")
        if "N" in alleles and others <= set("ACGTBDI"):
            codes.add("N")
            if any(call.count("N") == 1 and set(call) & others for call in calls):
                self._say_missing("N")
        if "0" in alleles and not self._zero_is_an_allele(others, calls, typed, coded):
            codes.add("0")
        return codes

    def _zero_is_an_allele(
        self, others: set[str], calls: set[Call], typed: list[Call], coded: list[np.ndarray]
    ) -> bool:
        """Alleles may be numbered from 0, as in VCF. Then 0 is often heterozygous."""
        if "1" not in others or not all(map(str.isdecimal, others)):
            return False
        if not any(call.count("0") == 1 and set(call) & others for call in calls):
            if others == {"1"}:
                self._say_missing("0")
            return False
        remedy = "If it stands for a missing one, give --missing-allele 0."
        if others == {"1"}:
            inform(f"{self.source}: 0 is taken as an allele, beside 1. {remedy}")
            return True
        zeros = _count_zeros(typed, coded)
        frequency = (zeros[1] + 2 * zeros[2]) / max(2 * zeros.sum(), 1)
        heterozygous = 2 * frequency * (1 - frequency) * zeros.sum()
        if zeros[1] < heterozygous / 2 or frequency < 0.25 / len(others):
            self._say_missing("0")
            return False
        raise InputError(
            f"{self.source}: 0 may be an allele or stand for a missing one, since calls such as "
            "0/1 are common. Give --missing-allele 0 or, if 0 is an allele, --missing-allele '.'."
        )

    def _say_missing(self, code: str) -> None:
        warn(
            f"{self.source}: {code} is taken as a missing allele. "
            "If it is a real one, give --missing-allele '.'."
        )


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


def _count_zeros(typed: list[Call], coded: list[np.ndarray]) -> np.ndarray:
    """How many whole calls hold no 0, one and two."""
    zeros = np.array([call.count("0") if all(call) else 3 for call in typed], np.uint8)
    return np.sum([np.bincount(zeros[codes], minlength=4)[:3] for codes in coded], axis=0)


def _or_blank(allele: str, absent: set[str]) -> str:
    return "" if allele in absent else allele


def paired(first: Text, second: Text) -> Text:
    """The two cells of each call as one."""
    return pc.binary_join_element_wise(first, second, columns.scalar(BETWEEN_CELLS))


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
