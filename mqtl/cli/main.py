"""The process around the command: its exit status and its signals."""

import gc
import os
import signal
import sys
import threading
from types import FrameType

from mqtl.cli.console import clear_terminal, report, show_error
from mqtl.errors import MqtlError, UsageError
from mqtl.support.output import abandon_outputs


def _stop(number: int, frame: FrameType | None) -> None:
    abandon_outputs()
    clear_terminal()
    os._exit(128 + number)


def run(arguments: list[str]) -> int:
    """Run one command, and return its exit status."""
    from mqtl.cli.app import app_for

    try:
        try:
            with report():
                app_for(arguments)(arguments, prog_name="mqtl")
        finally:
            sys.stdout.flush()
    except SystemExit as finished:
        return int(finished.code or 0)
    except MqtlError as error:
        show_error(str(error))
        return 2 if isinstance(error, UsageError) else 1
    except MemoryError as error:
        show_error(f"Out of memory. {error}")
    except OSError as error:
        # Python flushes standard output once more at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if not isinstance(error, BrokenPipeError):
            show_error(str(error))
    return 1


def _tune_process() -> None:
    """Settings that a library must leave to the program that uses it."""
    # Imports make many objects and little garbage; collecting it takes a tenth of a short run.
    gc.set_threshold(2_000_000)
    # A thread that returns from a kernel should not wait 5 ms for one that is importing.
    sys.setswitchinterval(1e-4)
    # OpenBLAS's idle threads would otherwise spin on the CPUs that ours need.
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "4")
    # Memory that the readers let go of should be free for the build.
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")


def main() -> None:
    """Run the command on a thread of its own: this one can then answer a signal at once."""
    for name in ("SIGINT", "SIGTERM", "SIGHUP"):
        number = getattr(signal, name, None)
        if number and signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, _stop)
    _tune_process()
    status = [1]
    worker = threading.Thread(target=lambda: status.append(run(sys.argv[1:])))
    worker.start()
    while worker.is_alive():
        worker.join(0.1)
    gc.freeze()
    sys.exit(status[-1])
