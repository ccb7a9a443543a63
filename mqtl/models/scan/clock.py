"""How long a scan has yet to run."""

import time
from collections.abc import Iterable, Iterator
from typing import TypeVar

from mqtl.models.cholesky.supernodes import Layout
from mqtl.support.messages import inform, warn
from mqtl.support.progress import progress

Item = TypeVar("Item")

_FIRST_REPORT, _BETWEEN_REPORTS = 10.0, 60.0
_LONG = 3600.0
# Rough rates, for a forecast before any position is fitted.
_ROUNDS_PER_POSITION = 4
_DENSE_WORK_PER_SECOND, _EQUATIONS_PER_SECOND = 2e10, 1e6


def warn_if_long(layouts: Iterable[Layout], positions: int) -> None:
    a_round = sum(
        x.work.sum() / _DENSE_WORK_PER_SECOND + len(x.place) / _EQUATIONS_PER_SECOND
        for x in layouts
    )
    if (seconds := positions * _ROUNDS_PER_POSITION * a_round) > _LONG:
        warn(
            f"REML at each of about {positions:,} positions will take roughly {in_words(seconds)}. "
            "--reml peaks gives the score everywhere and runs REML only around the peaks."
        )


def in_words(seconds: float) -> str:
    for unit, length in (("days", 86_400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:.0f} {unit}"
    return f"{max(seconds, 2):.0f} seconds"


class Clock:
    """Peeling comes in one piece before a chromosome's first position, so it is timed apart."""

    def __init__(self, positions: int, chromosomes: int) -> None:
        self._positions, self._chromosomes = positions, chromosomes
        self._began = time.monotonic()
        self._next_report = self._began + _FIRST_REPORT
        self._done, self._peeled, self._peeling = 0, 0, 0.0

    def timed(self, sites: Iterable[Item]) -> Iterator[Item]:
        chromosome, waiting_since = None, time.monotonic()
        for site in sites:
            if (name := site.chromosome) != chromosome:  # type: ignore[attr-defined]
                chromosome, self._peeled = name, self._peeled + 1
                self._peeling += time.monotonic() - waiting_since
            yield site
            self._done += 1
            self._report()
            waiting_since = time.monotonic()
        progress("Scanning", 1, 1)

    def _report(self) -> None:
        now, total = time.monotonic(), max(self._positions, self._done)
        progress("Scanning", self._done, total)
        if now > self._next_report and self._done < total:
            testing = now - self._began - self._peeling
            left = testing * (total / self._done - 1)
            left += self._peeling * max(self._chromosomes / self._peeled - 1, 0)
            inform(f"Scanned {self._done:,} of {total:,} positions; about {in_words(left)} left.")
            self._next_report = now + _BETWEEN_REPORTS
