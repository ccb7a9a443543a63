"""How far long work has come."""

from mqtl.support.messages import log


def progress(name: str, done: float, total: float) -> None:
    """Log how far long work has come. The command line draws its bar from these records."""
    share = min(done / total, 1.0) if total else 1.0
    log.debug("%s: %.0f%%", name, 100 * share, extra={"progress": (name, share)})
