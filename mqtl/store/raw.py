"""The files through which HDF5 reads and writes. They spare it faults that it cannot survive.

They also take no locks, which some file systems lack. None is needed: a file is private until it
is renamed, and never changes afterwards.
"""

import io
import os
import struct
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

_HEAP = b"GCOL\x01"
_HEADER = struct.Struct("<H6xQ")
"""An object's number and length. A heap's own header has its length in the same place."""
_FLUSH_EVERY = 2**23


class PatientFile(io.FileIO):
    """Keeps a failure to write for `raise_failure`. HDF5 may crash if it meets one itself."""

    _failure: BaseException | None = None

    def write(self, buffer: Any) -> int:
        content = memoryview(buffer).cast("B")
        with self._noting_failure():
            start, done = self.tell(), 0
            while done < len(content) and not self._failure:
                done += super().write(content[done:]) or 0
            if start % _FLUSH_EVERY + done >= _FLUSH_EVERY:
                # Let the disk work while the file grows, and keep it from filling the page cache.
                with suppress(AttributeError, OSError):
                    os.posix_fadvise(self.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
        return len(content)

    def truncate(self, size: int | None = None) -> int:
        with self._noting_failure():
            super().truncate(size)
        return size or 0

    def raise_failure(self) -> None:
        if self._failure:
            raise self._failure

    @contextmanager
    def _noting_failure(self) -> Iterator[None]:
        try:
            yield
        except BaseException as failure:
            self._failure = self._failure or failure


class GuardedFile(io.FileIO):
    """Checks the heap of text attributes. It has no checksum, and a wrong length hangs HDF5."""

    def readinto(self, buffer: Any) -> int:
        start, count = self.tell(), super().readinto(buffer) or 0
        if bytes(memoryview(buffer)[: len(_HEAP)]) == _HEAP:
            self._check_heap(start)
            self.seek(start + count)
        return count

    def _check_heap(self, start: int) -> None:
        place, end = start + _HEADER.size, start + self._header_at(start)[1]
        while place + _HEADER.size <= end:
            number, length = self._header_at(place)
            # Object 0 is the free space, and its length includes its header.
            place += _HEADER.size + length + -length % 8 if number else length
            if place > end or (number == 0 and place != end):
                raise OSError("its heap of text attributes is corrupt")

    def _header_at(self, place: int) -> tuple[int, int]:
        self.seek(place)
        return _HEADER.unpack(self.read(_HEADER.size).ljust(_HEADER.size, b"\0"))
