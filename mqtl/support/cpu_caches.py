"""The size of the processor's caches, for work that can be cut to fit them."""

from contextlib import suppress
from functools import cache
from pathlib import Path

_FOLDER = Path("/sys/devices/system/cpu/cpu0/cache")
_UNITS = {"K": 2**10, "M": 2**20}
_IF_UNKNOWN = 4 * 2**20


@cache
def cache_per_cpu() -> int:
    """The bytes of the roomiest cache, once it is shared out among the CPUs that use it."""
    shares = []
    with suppress(OSError, ValueError, KeyError, IndexError, ZeroDivisionError):
        for level in _FOLDER.glob("index*"):
            size, cpus = ((level / x).read_text().strip() for x in ("size", "shared_cpu_map"))
            sharing = int(cpus.replace(",", ""), 16).bit_count()
            shares.append(int(size[:-1]) * _UNITS[size[-1]] // sharing)
    return max(shares, default=_IF_UNKNOWN)
