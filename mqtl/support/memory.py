"""Refuse work that cannot fit in memory before it starts."""

import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from mqtl.errors import InputError
from mqtl.support.text import in_bytes

_ALWAYS_FITS = 20e6
_OWN_GROUPS, _ALL_GROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")
_ACCOUNTS = (
    ("", "memory.max", ("anon", "shmem")),
    ("memory", "memory.limit_in_bytes", ("total_rss", "total_shmem")),
)
"""For control groups of version 2 and 1: the controller, its limit, and what counts as used."""


def require_memory(size: float, work: str, remedy: str = "") -> None:
    """Raise if `size` more bytes cannot be had. `work` is the subject of the message."""
    if size > _ALWAYS_FITS and size > (free := available_memory()):
        raise InputError(
            f"{work} needs about {in_bytes(size)} of memory, and {in_bytes(max(free, 0))} is "
            f"available. {remedy or 'Ask for more memory.'}"
        )


def available_memory() -> float:
    """The bytes left under the tightest of the machine's, the job's and the process's limits."""
    rooms = [float("inf")]
    for source in (_machine_room, _job_room, _process_room):
        # Each source exists on some systems only.
        with suppress(OSError, ValueError, KeyError, AttributeError, ImportError):
            for room in source():
                rooms.append(room)
    return min(rooms)


def _fields(path: Path) -> dict[str, int]:
    lines = (line.split() for line in path.read_text().splitlines())
    return {w[0].rstrip(":"): int(w[1]) for w in lines if len(w) > 1 and w[1].isdigit()}


def _machine_room() -> Iterator[float]:
    yield os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    yield 1024 * _fields(Path("/proc/meminfo"))["MemAvailable"]


def _job_room() -> Iterator[float]:
    """Cached files can be dropped, so they count as free. Shared memory and /dev/shm cannot."""
    for controller, limit, kinds in _ACCOUNTS:
        for folder in control_groups(controller):
            with suppress(OSError, ValueError):
                allowed, used = int((folder / limit).read_text()), _fields(folder / "memory.stat")
                yield allowed - sum(used.get(kind, 0) for kind in kinds)


def _process_room() -> Iterator[float]:
    import resource

    status = _fields(Path("/proc/self/status"))
    for kind, used in ((resource.RLIMIT_AS, "VmSize"), (resource.RLIMIT_DATA, "VmData")):
        limit, _ = resource.getrlimit(kind)
        if limit != resource.RLIM_INFINITY:
            yield limit - 1024 * status[used]


def control_groups(controller: str) -> Iterator[Path]:
    """The folders of this process's control group and those above it; "" is version 2."""
    for line in _OWN_GROUPS.read_text().splitlines():
        _, controllers, group = line.split(":", 2)
        if controller in controllers.split(","):
            inner = Path(group.lstrip("/"))
            for folder in (inner, *inner.parents):
                yield _ALL_GROUPS / controllers / folder
