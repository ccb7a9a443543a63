"""Where compiled kernels are kept.

An entry is code, and is unpickled. It is therefore read only if nobody could have written it who
could not also have changed mqtl itself. It appears whole or not at all.
"""

import hashlib
import os
import stat
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

_PACKAGE = Path(__file__).parents[1]
_DIGEST_BYTES = 32
_NO_LINK_OR_WAIT = getattr(os, "O_NOFOLLOW", 0) | getattr(os, "O_NONBLOCK", 0)


def read_entry(name: str) -> bytes | None:
    for folder in filter(_is_safe_folder, _folders()):
        with suppress(OSError), open(folder / name, "rb", opener=_open_plainly) as file:
            status = os.fstat(file.fileno())
            if stat.S_ISREG(status.st_mode) and _is_trusted(status):
                digest, payload = file.read(_DIGEST_BYTES), file.read()
                if digest == _digest(name, payload):
                    return payload
    return None


def write_entry(name: str, payload: bytes) -> None:
    """Write to the first folder that is safe and has room, if there is one."""
    for folder in _folders():
        temporary = folder / f"{name}.{os.urandom(6).hex()}.tmp"
        try:
            folder.mkdir(0o755, parents=True, exist_ok=True)
            if _is_safe_folder(folder):
                temporary.touch(0o644, exist_ok=False)
                temporary.write_bytes(_digest(name, payload) + payload)
                temporary.replace(folder / name)
                return
        except OSError:
            with suppress(OSError):
                temporary.unlink()


def _folders() -> Iterator[Path]:
    """Best first."""
    own = f"mqtl-{os.getuid()}" if hasattr(os, "getuid") else "mqtl"
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield from (Path(chosen, "mqtl"), Path(chosen, own))
        return
    yield _PACKAGE / "__pycache__"
    with suppress(RuntimeError):
        yield Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "mqtl"
    with suppress(OSError):
        yield Path(tempfile.gettempdir(), own)


def _is_safe_folder(folder: Path) -> bool:
    with suppress(OSError):
        # Whoever owns a link can point it elsewhere.
        return _is_trusted(folder.stat()) and _has_trusted_owner(folder.lstat())
    return False


def _is_trusted(status: os.stat_result) -> bool:
    open_to_others = os.name == "posix" and status.st_mode & (stat.S_IWGRP | stat.S_IWOTH)
    return _has_trusted_owner(status) and not open_to_others


def _has_trusted_owner(status: os.stat_result) -> bool:
    return os.name != "posix" or status.st_uid in (0, os.geteuid(), Path(__file__).stat().st_uid)


def _open_plainly(path: str, flags: int) -> int:
    return os.open(path, flags | _NO_LINK_OR_WAIT)


def _digest(name: str, payload: bytes) -> bytes:
    """With the name, so that an entry cannot stand in for another."""
    return hashlib.sha256(name.encode() + payload).digest()
