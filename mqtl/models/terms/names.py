"""A name for each random effect, such that no two columns of a result share one."""

from collections.abc import Sequence

from mqtl.readers.records import unused_name
from mqtl.support.messages import inform

PERMANENT = "permanent"
SUFFIXES = ("", "_se", "_reliability")


def effect_names(wanted: Sequence[str]) -> list[str]:
    taken, names = ["id", "total", PERMANENT, "residual"], []
    for place, name in enumerate(wanted, 1):
        clashes = {other + suffix for other in taken for suffix in SUFFIXES}
        clashes |= {other.removesuffix(suffix) for other in taken for suffix in SUFFIXES}
        names.append(unused_name(name, clashes))
        taken.append(names[-1])
        if names[-1] != name:
            inform(f"The name {name} is taken, so random effect {place} is called {names[-1]}.")
    return names
