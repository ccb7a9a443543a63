"""Which arguments of a build go together. They are checked before any work starts."""

from collections.abc import Sequence

from mqtl.errors import InputError, UsageError
from mqtl.support.arguments import require_within
from mqtl.support.text import counted, examples


def require_rates(rates: Sequence[float]) -> None:
    for rate in rates:
        require_within("The recombination rate (-r)", rate, 0, 0.5)


def require_one_source(**given: object) -> None:
    """Q comes from -r, from --map or from --descent; each has options of its own."""
    flags = {f"--{name.replace('_', '-')}" for name, value in given.items() if value}
    sources = sorted(flags & {"--recombination", "--map", "--descent"})
    if len(sources) != 1:
        raise UsageError("Give exactly one of -r (--recombination), --map and --descent.")
    needed, allowed = {
        "--recombination": ({"--genotypes"}, {"--marker", "--all-markers"}),
        "--map": (
            {"--genotypes"},
            {"--at", "--every", "--chromosome", "--cm-per-mb", "--error-rate"},
        ),
        "--descent": (set(), set()),
    }[sources[0]]
    if stray := sorted(flags - needed - allowed - set(sources)):
        raise UsageError(f"{stray[0]} does not go with {sources[0]}.")
    if needed - flags:
        raise UsageError(f"{sources[0]} needs -g (--genotypes).")
    if "--map" in flags and len(flags & {"--at", "--every"}) != 1:
        raise UsageError("--map needs either --at CHR:CM or --every CM.")
    for one, other in (("--at", "--chromosome"), ("--marker", "--all-markers")):
        if {one, other} <= flags:
            raise UsageError(f"{other} does not go with {one}.")


def require_one_marker(source: str, markers: Sequence[str]) -> None:
    if len(markers) != 1:
        raise InputError(
            f"{source} holds {counted(len(markers), 'marker')} ({examples(markers, len(markers))})."
            " Choose with --marker NAME or --all-markers, or use them together with --map."
        )


def require_one_model(groups: object, breeds: object, variances: object) -> None:
    if (breeds is None) != (variances is None):
        raise UsageError("--breeds and --variances go together.")
    if groups is not None and breeds is not None:
        raise UsageError("--groups does not go with --breeds.")
