"""A report as lines for people."""

from collections import Counter
from collections.abc import Iterator
from heapq import nlargest
from operator import itemgetter

from mqtl.checking.check import MOST_LISTED
from mqtl.checking.findings import GenotypeSummary, PedigreeSummary, Report
from mqtl.support.text import counted

LISTED_PER_KIND = 200
_WORST = 10


def report_lines(report: Report) -> Iterator[str]:
    yield from _problems(report)
    if report.pedigree:
        yield from _pedigree(report.pedigree)
    if report.genotypes:
        yield from _genotypes(report.genotypes)
    if report.repaired:
        yield f"Wrote {report.repaired}, sorted, with {counted(len(report.changes), 'change')}"
        for change in report.changes:
            where = [f"line {change.line}"] * bool(change.line) + [change.animal or ""]
            yield f"  {', '.join(filter(None, where))}: {change.message}"
        yield ""
    yield _verdict(report)


def _problems(report: Report) -> Iterator[str]:
    """Every error, and the first warnings of each kind."""
    seen: Counter[str] = Counter()
    for problem in report.problems:
        seen[problem.kind] += problem.severity == "warning"
        where = f"{problem.file}, line {problem.line}: " if problem.line else f"{problem.file}: "
        if problem.kind != "unreadable" and seen[problem.kind] <= LISTED_PER_KIND:
            yield f"{problem.severity}: {where}{problem.message}"
    for kind, count in (seen + Counter(report.unlisted)).items():
        if count > LISTED_PER_KIND:
            in_json = "all" if count <= MOST_LISTED else f"at least {MOST_LISTED:,}"
            more = count - LISTED_PER_KIND
            yield f"warning: {more:,} more of kind {kind}; --json lists {in_json}."
    if set(seen) - {"unreadable"}:
        yield ""


def _pedigree(figures: PedigreeSummary) -> Iterator[str]:
    yield f"Pedigree: {figures.file}"
    for name in ("animals", "founders", "one_parent_known", "sires", "dams", "generations"):
        yield _row(name.replace("_", " "), f"{getattr(figures, name):,}")
    yield _row("equivalent generations", f"{figures.equivalent_generations:.2f}")
    shares = ", ".join(f"{share:.0%}" for share in figures.completeness)
    yield _row("completeness", f"{shares} (parents, grandparents, ...)")
    yield ""


def _genotypes(figures: GenotypeSummary) -> Iterator[str]:
    yield f"Genotypes: {figures.file}"
    yield _row("animals", f"{figures.animals:,} ({figures.animals_in_pedigree:,} in the pedigree)")
    yield _row("markers", f"{figures.markers:,}")
    yield _row(
        "call rate",
        f"{figures.call_rate:.1%} (lowest animal {figures.lowest_animal_call_rate:.1%}, "
        f"marker {figures.lowest_marker_call_rate:.1%})",
    )
    errors = f"{figures.errors:,} ({figures.direct_errors:,} direct); "
    if figures.markers_searched == figures.markers:
        errors += f"calls to set aside: {figures.calls_set_aside:,}"
    else:
        errors += "--indirect also looks through untyped animals at the SNPs"
    yield _row("Mendelian errors", errors)
    yield from _worst("marker", [(x.marker, x.errors) for x in figures.by_marker if x.errors])
    yield from _worst("animal", [(x.animal, x.errors) for x in figures.by_animal])
    yield ""


def _worst(what: str, faulty: list[tuple[str, int]]) -> Iterator[str]:
    worst = [f"{name} ({errors:,})" for name, errors in nlargest(_WORST, faulty, itemgetter(1))]
    more = f" and {len(faulty) - _WORST:,} more" if len(faulty) > _WORST else ""
    if faulty:
        yield _row(f"  by {what}", ", ".join(worst) + more)


def _row(label: str, value: str) -> str:
    return f"  {label:<24}{value}"


def _verdict(report: Report) -> str:
    errors = sum(problem.severity == "error" for problem in report.problems)
    warnings = len(report.problems) - errors + len(report.warnings) + sum(report.unlisted.values())
    tally = f"{counted(errors, 'error')}, {counted(warnings, 'warning')}."
    if report.usable:
        return f"{tally} The input can be used."
    if any(problem.kind == "unreadable" for problem in report.problems):
        return f"{tally} The input cannot be used as it stands."
    if report.repaired:
        return f"{tally} Use {report.repaired} as the pedigree."
    return f"{tally} Correct the errors, or mend the pedigree with --repair OUT.csv."
