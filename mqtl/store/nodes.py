"""Groups and datasets that notice damage.

A dataset has HDF5's checksums, which catch changed bytes, and a CRC of its whole content, which
also catches edits made through HDF5. A group has a digest of its attributes and its members' names.
"""

import hashlib
import json
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from math import prod
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from mqtl.errors import InputError, MqtlError
from mqtl.store.raw import GuardedFile, PatientFile
from mqtl.support.guard import note_inputs
from mqtl.support.input_files import absolute, input_at
from mqtl.support.memory import require_memory
from mqtl.support.output import PathLike
from mqtl.support.provenance import Provenance
from mqtl.support.threads import spans, thread_count, together

FORMAT, FORMAT_VERSION = "mqtl", 2
"""The newest version. A file that needs nothing of it is written as version 1."""

_CHUNK_BYTES = 2**19
_FILTERS = {h5py.h5z.FILTER_FLETCHER32, h5py.h5z.FILTER_DEFLATE, h5py.h5z.FILTER_SHUFFLE}
_SIGNATURE = b"\x89HDF\r\n\x1a\n"


class Damage(Exception):
    """What is wrong inside a file. `opened` adds the file's name and the remedy."""


def create(raw: PatientFile) -> h5py.File:
    """HDF5 1.10's layout has checksums on its metadata."""
    return h5py.File(raw, "w", libver=("v110", "v110"), rdcc_nbytes=0)


def write(group: h5py.Group, name: str, array: np.ndarray, compress: bool) -> h5py.Dataset:
    array = np.ascontiguousarray(array)
    row_bytes = array.dtype.itemsize * prod(array.shape[1:])
    # An even length gives the checksum whole words.
    length = max(1, min(len(array), 2 * (1 + _CHUNK_BYTES // (2 * row_bytes))))
    dtype = h5py.string_dtype("utf-8", array.itemsize) if array.dtype.kind == "S" else array.dtype
    dataset = group.create_dataset(
        name,
        array.shape,
        dtype,
        chunks=(length, *array.shape[1:]),
        maxshape=(max(len(array), 1), *array.shape[1:]),
        fletcher32=True,
        **({"compression": "gzip", "shuffle": True} if compress else {}),
    )
    jobs: list[Callable[[], object]] = [
        lambda: _write_chunks(dataset, array.view(dtype), compress),
        lambda: _crc(array),
    ]
    _, crc = together(jobs, thread_count(None) if len(array) > 4 * length else 1)
    dataset.attrs["crc32"] = np.uint32(crc)
    return dataset


def _write_chunks(dataset: h5py.Dataset, array: np.ndarray, compress: bool) -> None:
    length = dataset.chunks[0]
    if compress or len(array) <= 4 * length:
        for first, last in spans(0, len(array), 16 * length):
            dataset[first:last] = array[first:last]
        return
    from mqtl.store.checksum import append_fletcher32

    size = length * array[:1].nbytes
    buffer = np.zeros(size + 4, np.uint8)
    for first, last in spans(0, len(array), length):
        content = array[first:last].reshape(-1).view(np.uint8)
        buffer[: len(content)], buffer[len(content) :] = content, 0
        append_fletcher32(buffer)
        dataset.id.write_direct_chunk((first,) + (0,) * (array.ndim - 1), buffer.data)


def seal(group: h5py.Group, **attributes: Any) -> None:
    """Set a finished group's attributes, leaving out those that are None, and add its digest."""
    given = {name: value for name, value in attributes.items() if value is not None}
    as_read = {
        name: x if isinstance(x, str) else np.asarray(x).tolist() for name, x in given.items()
    }
    group.attrs.update(given, digest=_digest(group, _attributes(group) | as_read))


@contextmanager
def opened(path: PathLike) -> Iterator[h5py.File]:
    """Open a file of a version that this release reads; explain whatever goes wrong with it."""
    try:
        with Path(path).open("rb") as raw:
            start = raw.read(len(_SIGNATURE))
    except OSError as error:
        stem, _, name = str(path).rpartition("@")
        hint = f" For one matrix of {stem}, give --matrix {name}." if stem.endswith(".h5") else ""
        raise InputError(f"Cannot read {path}: {error.strerror}.{hint}") from error
    if start != _SIGNATURE:
        cause = "empty or cut short" if _SIGNATURE.startswith(start) else "not an HDF5 file"
        raise InputError(f"{path} is {cause}. Give a file that mqtl built.")
    try:
        with GuardedFile(path) as guarded, h5py.File(guarded, "r") as file:
            _require_known_format(path, file)
            note_inputs(input_at(path), *provenance_of(file, path).input_files())
            yield file
    except MqtlError:
        raise
    except Damage as damage:
        raise InputError(f"{path} is damaged or was altered: {damage}. Build it again.") from None
    except (OSError, KeyError, ValueError, TypeError, RuntimeError, OverflowError) as error:
        cause = "cut short" if "truncated" in str(error) else "damaged"
        raise InputError(f"{path} is {cause} ({error}). Copy or build it again.") from error


def _require_known_format(path: PathLike, file: h5py.File) -> None:
    if str(file.attrs.get("format")) != FORMAT:
        raise InputError(f"{path} is an HDF5 file, but not one that mqtl wrote.")
    version = int(file.attrs["format_version"])
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {version}, newer than the version {FORMAT_VERSION} that "
            "this mqtl reads. Upgrade mqtl."
        )


def provenance_of(file: h5py.File, path: PathLike) -> Provenance:
    """Unchecked: whoever reads the file checks its digests, in an order that finds the cause."""
    stored = json.loads(file.attrs["provenance"])
    return Provenance(stored["inputs"], stored["warnings"], stored_in=str(absolute(path)))


def member(group: h5py.Group, name: str, kind: type = h5py.Group) -> Any:
    """A member that lies in this very file."""
    link, where = group.get(name, getlink=True), f"{group.name.rstrip('/')}/{name}"
    if link is None:
        raise Damage(f"{where} is missing")
    if not isinstance(link, h5py.HardLink):
        raise Damage(f"{where} is a link, and links are not followed")
    node = group[name]
    if not isinstance(node, kind):
        raise Damage(f"{where} is not a {kind.__name__.lower()}")
    if isinstance(node, h5py.Dataset):
        storage = node.id.get_create_plist()
        if node.is_virtual or storage.get_external_count():
            raise Damage(f"{where} is a link to data in another file, and links are not followed")
        if {storage.get_filter(i)[0] for i in range(storage.get_nfilters())} - _FILTERS:
            raise Damage(f"{where} uses a filter that mqtl never writes")
    return node


def sealed_attributes(group: h5py.Group) -> dict[str, Any]:
    attributes = _attributes(group)
    if group.attrs.get("digest") != _digest(group, attributes):
        raise Damage(f"the attributes or members of {group.name} do not match their digest")
    return attributes


def read(group: h5py.Group, name: str, kind: str, shape: tuple[int | None, ...]) -> np.ndarray:
    """A whole dataset. `kind` is numpy's letter for its type; None in `shape` takes any length."""
    dataset = member(group, name, h5py.Dataset)
    fits = len(dataset.shape) == len(shape) and all(
        wanted in (None, found) for wanted, found in zip(shape, dataset.shape, strict=True)
    )
    if not fits or dataset.dtype.kind != kind or (kind == "f" and dataset.dtype != np.float64):
        raise Damage(f"{dataset.name} has the wrong shape or type")
    require_memory(dataset.nbytes, f"Loading {dataset.name}")
    array = np.empty(dataset.shape, dataset.dtype)
    try:
        for first, last in spans(0, len(array), 2**21):
            dataset.read_direct(array, np.s_[first:last], np.s_[first:last])
    except OSError as error:
        raise Damage(f"{dataset.name} fails its checksum") from error
    if _crc(array) != dataset.attrs.get("crc32"):
        raise Damage(f"{dataset.name} does not match its checksum")
    if kind == "f" and not np.isfinite(array.sum()):
        raise Damage(f"{dataset.name} holds values that are not numbers")
    return array.view(array.dtype.str) if kind == "S" else array


def read_indices(
    group: h5py.Group, name: str, shape: tuple[int | None, ...], low: int, limit: int
) -> np.ndarray:
    """Integers from `low` and below `limit`: no kernel checks its indices."""
    array = read(group, name, "i", shape)
    if array.size and not low <= array.min() <= array.max() < limit:
        raise Damage(f"{group.name}/{name} holds an index out of range")
    return array.astype(np.int32 if limit <= 2**31 else np.int64, copy=False)


def _crc(array: np.ndarray) -> int:
    return zlib.crc32(array.reshape(-1).view(np.uint8).data)


def _attributes(group: h5py.Group) -> dict[str, Any]:
    found = {name: value for name, value in group.attrs.items() if name != "digest"}
    return {name: x if isinstance(x, str) else x.tolist() for name, x in found.items()}


def _digest(group: h5py.Group, attributes: dict[str, Any]) -> str:
    content = json.dumps([attributes, sorted(group)], sort_keys=True)
    return hashlib.sha256(content.encode()).hexdigest()
