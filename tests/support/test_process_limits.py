"""The memory that `ulimit` leaves to a process."""

from pathlib import Path

import pytest

from mqtl.support import memory

resource = pytest.importorskip("resource")


@pytest.mark.parametrize(
    ("limited", "room"), [("RLIMIT_AS", 1_024_000), ("RLIMIT_DATA", 3_072_000)]
)
def test_what_the_process_already_holds_is_not_free(monkeypatch, limited, room):
    limits, read = {getattr(resource, limited): 4000 * 1024}, Path.read_text
    status = "Name:\tpython\nVmSize:\t    3000 kB\nVmData:\t    1000 kB\n"
    monkeypatch.setattr(
        resource, "getrlimit", lambda kind: (limits.get(kind, resource.RLIM_INFINITY),) * 2
    )
    monkeypatch.setattr(
        Path, "read_text", lambda path: status if path == Path("/proc/self/status") else read(path)
    )
    assert memory.available_memory() == room
