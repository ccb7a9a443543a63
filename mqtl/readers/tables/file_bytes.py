"""The bytes of an input: opened, digested, decompressed and turned into UTF-8."""

import codecs
import hashlib
import io
import os
import re
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from typing import IO, Any

from mqtl.errors import InputError, UsageError
from mqtl.support import limits
from mqtl.support.memory import require_memory
from mqtl.support.messages import warn
from mqtl.support.provenance import record_input
from mqtl.support.text import in_bytes

_BLOCK = 2**24
_SIGNATURE_BYTES = 4096
_ZSTANDARD = b"\x28\xb5\x2f\xfd"
_PACKERS = {rb"\x1f\x8b": "gzip", rb"BZh[1-9]1AY&SY": "bz2", rb"\xfd7zXZ\0": "lzma"}
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_WINDOWS_1252 = {
    0xDC00 + b: bytes([b]).decode("cp1252", "ignore") or chr(b) for b in range(128, 256)
}


def is_path(source: Any) -> bool:
    return isinstance(source, str | os.PathLike)


def suffix_of(source: Any) -> str:
    """A path's extension in lower case, less that of its compression. Others have none."""
    if not is_path(source):
        return ""
    return Path(re.sub(r"\.(b?gz|bz2|xz|zst)$", "", str(source).lower())).suffix


@contextmanager
def opened(path: Any) -> Iterator[io.BufferedReader]:
    if "\0" in str(path):
        raise InputError(f"Cannot read {path}: no file can have that name.")
    try:
        with Path(path).expanduser().open("rb") as file:
            yield file
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from error


def record_file(path: Any) -> None:
    """Record the digest of a file that another library reads."""
    with opened(path) as file:
        record_input(str(path), hashlib.file_digest(file, "sha256").hexdigest())


def read_bytes(path: Any) -> bytes:
    """The contents of a file or pipe, decompressed. Its digest is recorded."""
    with opened(path) as file:
        size = os.fstat(file.fileno()).st_size
        require_memory(3 * size, f"Reading {path}")
        data = file.read() if size else read_all(file, str(path))
    record_input(str(path), hashlib.sha256(data).hexdigest())
    with _unpacking(io.BytesIO(data), str(path)) as unpacked:
        return read_all(unpacked, str(path), len(data)) if unpacked else data


def first_bytes(path: Any) -> bytes:
    """The start of a file, decompressed. A pipe would lose what is read, so it gives nothing."""
    if "\0" in str(path) or not os.path.isfile(Path(path).expanduser()):  # noqa: PTH113
        return b""
    with opened(path) as file, _unpacking(file, str(path)) as unpacked:
        return (unpacked or file).read(_SIGNATURE_BYTES)


def stream_lines(path: Any) -> Iterator[bytes]:
    """The decompressed lines of a file that may be too large to keep, held to the same limits."""
    with opened(path) as file:
        if not file.seekable():
            raise InputError(f"{path} is a pipe, but this format is read twice. Give a file.")
        packed_size, size = os.fstat(file.fileno()).st_size, 0
        with _unpacking(file, str(path)) as unpacked:
            while line := (unpacked or file).readline(limits.LINE_BYTES + 2):
                size += len(line)
                check_line_length(len(line.rstrip(b"\r\n")), str(path))
                check_expansion(packed_size, size, str(path))
                yield line


@contextmanager
def _unpacking(file: IO[bytes], name: str) -> Iterator[IO[bytes] | None]:
    """The decompressed stream, or None if the file is not compressed."""
    start = file.read(16)
    file.seek(0)
    module = next((module for magic, module in _PACKERS.items() if re.match(magic, start)), None)
    if module is None and not start.startswith(_ZSTANDARD):
        yield None
        return
    packer = import_module(module or "pyarrow")
    try:
        stream = packer.open(file) if module else packer.input_stream(file, compression="zstd")
        with stream if module else io.BufferedReader(stream) as unpacked:
            yield unpacked
    except (OSError, EOFError, zlib.error, getattr(packer, "LZMAError", OSError)) as error:
        raise InputError(f"{name} is damaged or cut short ({error}). Copy it again.") from error


def read_all(file: IO[bytes], name: str, packed_size: int | None = None) -> bytes:
    """Read a stream of unknown length, and stop as soon as it passes a limit."""
    whole, unbroken = io.BytesIO(), 0
    while block := file.read(_BLOCK):
        whole.write(block)
        unbroken = 0 if b"\n" in block or b"\r" in block else unbroken + len(block)
        check_line_length(unbroken, name)
        if packed_size is not None:
            check_expansion(packed_size, whole.tell(), name)
        require_memory(2 * whole.tell(), f"Reading {name}")
    return whole.getvalue()


def check_line_length(size: int, place: str) -> None:
    if size > limits.LINE_BYTES:
        raise InputError(
            f"{place}: a line is longer than the limit of {limits.LINE_BYTES // 2**20} MiB. "
            "If this is a table of genotypes, give them as PLINK .bed or as VCF."
        )


def check_width(columns: int, place: str) -> None:
    if columns > limits.COLUMNS:
        raise InputError(
            f"{place}: more than the limit of {limits.COLUMNS:,} columns. "
            "Give that many genotypes as PLINK .bed or as VCF."
        )


def check_expansion(packed_size: int, size: int, name: str) -> None:
    if size > max(limits.FREE_EXPANSION, limits.EXPANSION * packed_size):
        raise InputError(
            f"{name} expands to more than {limits.EXPANSION} times its {in_bytes(packed_size)}, "
            "which is the limit. If the file is sound, unpack it or save it as CSV."
        )


def to_utf8(data: bytes, name: str, encoding: str | None = None) -> bytes:
    """Text as UTF-8 without a mark. `encoding` serves where the file shows no Unicode form."""
    _check_encoding(encoding)
    if wide := _wide_encoding(data):
        data = _recoded(data, wide, name)
    data = data.rstrip(b"\0\x1a") if data[-1:] in b"\0\x1a" else data
    if b"\0" in data:
        raise InputError(f"{name} is not a text table: it holds zero bytes. Save it as CSV.")
    if data.isascii():
        return data
    # Files that were joined end to end have a mark in the middle too.
    data = data.replace(codecs.BOM_UTF8, b"")
    if _is_utf8(data):
        return data
    return _recoded(data, encoding, name) if encoding else _from_windows_1252(data, name)


def _check_encoding(encoding: str | None) -> None:
    try:
        "".encode(encoding or "utf-8")
    except (LookupError, ValueError) as error:
        raise UsageError(f"--encoding {encoding} is not known. Try one like cp1250.") from error


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    for pattern, encoding in ((rb"([^\0]\0){4}", "utf-16-le"), (rb"(\0[^\0]){4}", "utf-16-be")):
        if re.match(pattern, data):
            return encoding
    return None


def _is_utf8(data: bytes) -> bool:
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        for start in range(0, len(data), _BLOCK):
            decoder.decode(data[start : start + _BLOCK], final=start + _BLOCK >= len(data))
    except UnicodeDecodeError:
        return False
    return True


def _recoded(data: bytes, encoding: str, name: str) -> bytes:
    try:
        return data.decode(encoding).encode()
    except UnicodeError as error:
        raise InputError(
            f"{name} is not valid {encoding} ({error}). Save it as UTF-8, or check --encoding."
        ) from error


def _from_windows_1252(data: bytes, name: str) -> bytes:
    """Only the bytes that are not UTF-8, since rows added on another system may be."""
    text = data.decode(errors="surrogateescape")
    start = len(re.split("[\udc80-\udcff]", text, maxsplit=1)[0])
    text = text.translate(_WINDOWS_1252)
    example = re.findall(r"\w*$", text[max(start - 20, 0) : start])[0]
    example += re.findall(r"^.\w*", text[start : start + 20])[0]
    warn(
        f"{name} is not UTF-8 and was read as Windows-1252, which gives '{example}'. "
        "If that is wrong, name the code page with --encoding."
    )
    return text.encode()
