"""What the library tells its user. It logs; only the command line prints."""

import logging

from mqtl.support.provenance import current
from mqtl.support.text import printable

log = logging.getLogger("mqtl")


def inform(message: str) -> None:
    """Say what was done, where nothing is amiss."""
    log.info("%s", printable(message))


def warn(message: str) -> None:
    """Say what was repaired or assumed."""
    current().warnings.append(printable(message))
    log.warning("%s", printable(message))


def doubt(message: str) -> None:
    """Warn of a likely fault in the data, which a strict build refuses."""
    current().doubts.append(printable(message))
    warn(message)
