"""How long a scan has yet to run."""

import time
from collections.abc import Iterable, Iterator

from mqtl.builders.sites import Site, Sites
from mqtl.descent.positions import parse_position
from mqtl.models.cholesky.supernodes import Layout
from mqtl.support.messages import inform, warn
from mqtl.support.progress import progress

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
            f"REML at each of {positions:,} positions will take roughly {in_words(seconds)}. "
            "--reml peaks gives the score everywhere and runs REML only around the peaks."
        )


def in_words(seconds: float) -> str:
    for unit, length in (("days", 86_400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:.0f} {unit}"
    return f"{max(seconds, 2):.0f} seconds"


def timed(sites: Sites) -> Iterator[Site]:
    """Peeling comes in one piece before a chromosome's first position, so it is timed apart."""
    chromosomes, total = len({parse_position(name).chromosome for name in sites.names}), len(sites)
    began = asked = time.monotonic()
    next_report, peeling, peeled = began + _FIRST_REPORT, 0.0, set()
    for done, site in enumerate(sites, 1):
        if site.chromosome not in peeled:
            peeled.add(site.chromosome)
            peeling += time.monotonic() - asked
        yield site
        progress("Scanning", done, total)
        if (asked := time.monotonic()) > next_report and done < total:
            left = (asked - began - peeling) * (total / done - 1)
            left += peeling * (chromosomes / len(peeled) - 1)
            inform(f"Scanned {done:,} of {total:,} positions; about {in_words(left)} left.")
            next_report = asked + _BETWEEN_REPORTS
