"""The choices that every build shares, and their defaults."""

from dataclasses import dataclass

from mqtl.support.arguments import require_choice, require_within
from mqtl.support.threads import thread_count

METHODS = ("auto", "subset", "sweep")
MIN_VARIANCE = 1e-6
ERROR_RATE = 0.001
CONDENSE_TOLERANCE = 0.01


@dataclass(frozen=True)
class Settings:
    method: str
    threads: int
    min_variance: float


def checked_settings(method: str, threads: int | None, min_variance: float) -> Settings:
    require_choice("--method", method, METHODS)
    require_within("--min-variance", min_variance, 1e-12, 0.1)
    return Settings(method, thread_count(threads), float(min_variance))
