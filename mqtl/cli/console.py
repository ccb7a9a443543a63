"""Standard error: the library's log as plain lines, and a progress bar on a terminal."""

import logging
import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from mqtl.support.messages import log
from mqtl.support.text import printable

_SECONDS_BEFORE_BAR = 0.3
_SECONDS_BETWEEN_LINES = 10.0


class _Reporter(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        self._bar: Any = None
        self._started: dict[str, float] = {}
        self._last_line = time.monotonic()

    def emit(self, record: logging.LogRecord) -> None:
        if hasattr(record, "progress"):
            self._show_progress(*record.progress)
        else:
            self.clear_bar()
            prefix = "warning: " if record.levelno >= logging.WARNING else ""
            _write(prefix + record.getMessage())

    def _show_progress(self, name: str, share: float) -> None:
        """Only work that has gone on for a while is shown, so short inner stages stay unseen."""
        now = time.monotonic()
        lasting = now - self._started.setdefault(name, now) > _SECONDS_BEFORE_BAR
        if share >= 1:
            del self._started[name]
            if lasting:
                self.clear_bar()
        elif lasting and sys.stderr.isatty():
            self._bar = self._bar or _start_bar(printable(name))
            self._bar.update(self._bar.task_ids[0], description=printable(name), completed=share)
        elif lasting and now - self._last_line > _SECONDS_BETWEEN_LINES:
            _write(f"{name}: {share:.0%}")
            self._last_line = now

    def clear_bar(self) -> None:
        if self._bar:
            self._bar.stop()
            self._bar = None


def _start_bar(name: str) -> Any:
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn

    columns = TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn()
    bar = Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False)
    bar.add_task(name, total=1)
    bar.start()
    return bar


def _write(line: str) -> None:
    # A log that has gone away must not cost the result.
    with suppress(OSError):
        print(printable(line), file=sys.stderr, flush=True)


@contextmanager
def report() -> Iterator[None]:
    """Show what the library logs while a command runs."""
    reporter, level = _Reporter(), log.level
    log.addHandler(reporter)
    log.setLevel(logging.DEBUG)
    try:
        yield
    finally:
        reporter.clear_bar()
        log.removeHandler(reporter)
        log.setLevel(level)


def clear_terminal() -> None:
    """Before a sudden exit: erase any bar, and show the cursor that it hid."""
    if sys.stderr.isatty():
        os.write(sys.stderr.fileno(), b"\r\x1b[2K\x1b[?25h")


def be_quiet(quiet: bool) -> bool:
    """Keep only warnings and errors."""
    if quiet:
        log.setLevel(logging.WARNING)
    return quiet


def show_error(message: str) -> None:
    _write(f"error: {message}")
