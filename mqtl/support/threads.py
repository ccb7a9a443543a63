"""Plain threads over kernels that release the GIL. No pool outlives a call, so fork is safe."""

import os
import sys
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar, copy_context
from itertools import chain, islice
from math import ceil
from numbers import Integral
from typing import Any, TypeVar

from mqtl.errors import UsageError
from mqtl.support.memory import control_groups

Task = TypeVar("Task")

_JOB_VARIABLES = ("SLURM_CPUS_PER_TASK", "NSLOTS", "NCPUS", "LSB_DJOB_NUMPROC", "OMP_NUM_THREADS")
_MOST_THREADS = 256
_POOL_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "ARROW_IO_THREADS")
"""Arrow and BLAS read these when they start their pools."""

_limit: ContextVar[int | None] = ContextVar("threads", default=None)


def thread_count(asked: int | None) -> int:
    """The threads asked for or, by default, the command's, or the CPUs that the job was given."""
    asked = _limit.get() if asked is None else asked
    if asked is not None:
        if not isinstance(asked, Integral) or asked < 1:
            raise UsageError(f"--threads must be a whole number, at least 1, not {asked!r}.")
        return min(int(asked), _MOST_THREADS)
    usable = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    counts = [usable or 1]
    for name in _JOB_VARIABLES:
        with suppress(KeyError, ValueError):
            counts.append(int(os.environ[name]))
    with suppress(OSError, ValueError):
        counts += _quotas()
    return min(count for count in counts if count > 0)


def _quotas() -> Iterator[int]:
    """The CPUs that control groups allow, in version 2 and in version 1."""
    for controller, files in (("", ["max"]), ("cpu", ["cfs_quota_us", "cfs_period_us"])):
        for folder in control_groups(controller):
            with suppress(OSError, ValueError):
                text = " ".join((folder / f"cpu.{name}").read_text() for name in files)
                quota, period = map(int, text.split())
                yield ceil(quota / period)


@contextmanager
def limited_to(asked: int | None) -> Iterator[None]:
    """Hold a command to its threads: mqtl's own, Arrow's and those of BLAS.

    The pools are the whole process's, so only the command line may call this.
    """
    threads, before = thread_count(asked), dict(os.environ)
    if arrow := sys.modules.get("pyarrow"):
        arrow.set_cpu_count(threads)
        arrow.set_io_thread_count(threads)
    for name in _POOL_VARIABLES:
        # A lower limit that the user has set for BLAS alone stays.
        lower = name == "OPENBLAS_NUM_THREADS" and before.get(name, "") in map(
            str, range(1, threads)
        )
        os.environ[name] = before[name] if lower else str(threads)
    token = _limit.set(threads)
    try:
        yield
    finally:
        _limit.reset(token)
        for name in _POOL_VARIABLES:
            os.environ.pop(name, None)
            os.environ.update({name: before[name]} if name in before else {})


def spans(start: int, stop: int, length: int) -> list[tuple[int, int]]:
    """Cut a range into pieces of one length, and a shorter last one."""
    return [(first, min(first + length, stop)) for first in range(start, stop, length)]


def together(jobs: Sequence[Callable[[], Any]], threads: int) -> list[Any]:
    """Run unlike jobs side by side, and return their results in order."""
    results: list[Any] = [None] * len(jobs)

    def run(place: int, worker: int) -> None:
        results[place] = jobs[place]()

    in_parallel(run, range(len(jobs)), threads)
    return results


def each_started_early(streams: Iterable[Iterator[Task]]) -> Iterator[Iterator[Task]]:
    """While one stream is used, a thread of its own makes the first item of the next."""
    waiting: Callable[[], Iterator[Task]] | None = None
    for stream in streams:
        ready = waiting() if waiting else None
        waiting = _started(stream)
        if ready:
            yield ready
    if waiting:
        yield waiting()


def _started(stream: Iterator[Task]) -> Callable[[], Iterator[Task]]:
    first: list[Task] = []
    failures: list[BaseException] = []

    def start() -> None:
        try:
            first.extend(islice(stream, 1))
        except BaseException as failure:
            failures.append(failure)

    helper = threading.Thread(target=copy_context().run, args=(start,))
    try:
        helper.start()
    except RuntimeError:  # The system refuses more threads.
        return lambda: stream

    def finish() -> Iterator[Task]:
        helper.join()
        if failures:
            raise failures[0]
        return chain(first, stream)

    return finish


def in_parallel(work: Callable[[Task, int], object], tasks: Sequence[Task], threads: int) -> None:
    """Call `work(task, worker)` for each task; `worker` numbers the thread from 0.

    The caller's thread is worker 0. It meets Ctrl-C between tasks, so tasks should be short.
    """
    waiting = iter(tasks)
    failures: list[BaseException] = []

    def serve(worker: int) -> None:
        try:
            for task in waiting:
                if failures:
                    return
                work(task, worker)
        except BaseException as failure:
            failures.append(failure)

    helpers = []
    # Where the system refuses more threads, fewer do the same work.
    with suppress(RuntimeError):
        for worker in range(1, min(threads, len(tasks))):
            helper = threading.Thread(target=copy_context().run, args=(serve, worker), daemon=True)
            helper.start()
            helpers.append(helper)
    serve(0)
    for helper in helpers:
        helper.join()
    if failures:
        raise failures[0]
