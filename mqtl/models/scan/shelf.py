"""One chromosome's factors, put by until its scores show where REML is wanted."""

from dataclasses import replace
from typing import IO

import numpy as np

from mqtl.errors import InputError
from mqtl.matrix.factorization import Factorization

BYTES_IN_MEMORY = 100_000_000
"""Beyond this they go to a temporary file, so that memory does not grow with the positions."""


class Shelf:
    """Q and d are all that differs along a chromosome."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file

    def add(self, parts: Factorization) -> None:
        self._last = parts
        try:
            for array in (parts.descent, parts.mendelian):
                self._file.write(np.ascontiguousarray(array).data.cast("B"))
            self._file.flush()
        except OSError as error:
            raise InputError(
                f"Cannot write a temporary file for --reml peaks: {error.strerror}. Set TMPDIR to "
                "a folder with 100 bytes free for each animal and position of one chromosome."
            ) from error

    def __getitem__(self, place: int) -> Factorization:
        arrays = self._last.descent, self._last.mendelian
        self._file.seek(place * sum(x.nbytes for x in arrays))
        descent, mendelian = (
            np.frombuffer(self._file.read(x.nbytes), x.dtype).reshape(x.shape).copy()
            for x in arrays
        )
        return replace(self._last, descent=descent, mendelian=mendelian)
