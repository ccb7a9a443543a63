"""Run every check, and go on past each fault as far as the input allows."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from mqtl.checking import faults
from mqtl.checking.births import read_births
from mqtl.checking.findings import Problem, Report
from mqtl.checking.mendelian import MendelianCheck
from mqtl.checking.repair import repair, write_pedigree
from mqtl.checking.summary import summarise
from mqtl.errors import InputError
from mqtl.population.genotypes import Genotypes
from mqtl.population.pedigree import Pedigree
from mqtl.readers.pedigree.linking import link
from mqtl.readers.pedigree.parent_columns import PedigreeRows
from mqtl.support.output import PathLike
from mqtl.support.provenance import recording

_MENDED = {"no_id", "conflicting_rows", "own_parent", "loop"}


def check(
    pedigree_source: Any,
    read_rows: Callable[[], PedigreeRows],
    genotypes_source: Any,
    read_genotypes: Callable[[], Genotypes],
    unknown: Iterable[str] = (),
    repair_to: PathLike | None = None,
) -> Report:
    """Check a pedigree and, if it has a source, its genotypes against the mended pedigree."""
    report, pedigree = Report(), None
    with _reported(report, pedigree_source):
        pedigree = _check_pedigree(read_rows(), unknown, report, repair_to is not None)
    if genotypes_source is not None:
        with _reported(report, genotypes_source):
            genotypes = read_genotypes()
            report.warnings += genotypes.provenance.warnings
            if pedigree is not None:
                mendelian = MendelianCheck(pedigree, genotypes)
                report.problems += mendelian.problems
                report.genotypes = mendelian.summary()
    if pedigree is not None and repair_to is not None:
        write_pedigree(pedigree, repair_to)
        report.repaired = str(repair_to)
    report.usable = not any(problem.severity == "error" for problem in report.problems)
    return report


def succeeded(report: Report) -> bool:
    """Whether the input can be used: as it stands, or with the repaired pedigree."""
    errors = {problem.kind for problem in report.problems if problem.severity == "error"}
    return not (errors - _MENDED if report.repaired else errors)


def _check_pedigree(
    rows: PedigreeRows, unknown: Iterable[str], report: Report, list_changes: bool
) -> Pedigree:
    links = link(rows, unknown)
    births = read_births(links, rows.birth_column)
    mended = repair(links, births)
    report.problems += faults.row_faults(links)
    report.problems += faults.loop_faults(links, mended.loops)
    report.problems += faults.birth_faults(links, births)
    report.problems += faults.sex_faults(links, rows.sex_column)
    report.pedigree = summarise(mended.pedigree)
    report.changes = mended.changes if list_changes else []
    return mended.pedigree


@contextmanager
def _reported(report: Report, source: Any) -> Iterator[None]:
    """A file that cannot be read is one more problem: the other file still gets its turn."""
    with recording() as provenance:
        try:
            yield
        except InputError as error:
            report.problems.append(Problem("error", "unreadable", str(error), str(source)))
    report.warnings += provenance.warnings
