"""Run every check, and go on past each fault as far as the input allows."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from mqtl.builders.declared import declared_lines
from mqtl.checking import faults
from mqtl.checking.births import read_births
from mqtl.checking.findings import Problem, Report
from mqtl.checking.inheritance import sort_markers
from mqtl.checking.lines import line_problems
from mqtl.checking.mendelian import MendelianErrors
from mqtl.checking.relinking import relink
from mqtl.checking.repair import Repair, repair
from mqtl.checking.repaired_file import write_pedigree
from mqtl.checking.summary import summarise
from mqtl.checking.typed_pedigree import TypedPedigree
from mqtl.checking.wrong_parents import WrongParents
from mqtl.errors import InputError
from mqtl.population.genetic_map import GeneticMap
from mqtl.population.genotypes import Genotypes
from mqtl.population.inheritance import Inheritance
from mqtl.population.pedigree import Pedigree
from mqtl.population.sexes import SexLinkage
from mqtl.readers.pedigree.linking import link
from mqtl.readers.pedigree.parent_columns import PedigreeRows
from mqtl.readers.pedigree.sexes import recorded_sexes
from mqtl.support.output import PathLike
from mqtl.support.provenance import recording

MOST_LISTED = 100_000
_MENDED = {"no_id", "conflicting_rows", "own_parent", "loop"}


@dataclass(frozen=True)
class MarkerCheck:
    """The genotypes, and how to check them."""

    source: Any
    read: Callable[[], Genotypes]
    read_map: Callable[[], GeneticMap | None] = lambda: None
    linkage: SexLinkage = field(default_factory=SexLinkage)
    reassign: bool = False
    search_all: bool = False
    """Look for errors through untyped animals however many SNPs there are."""
    listed: int = MOST_LISTED
    """How many Mendelian errors of each kind become problems. All are counted."""
    threads: int = 1
    lines: Callable[[Pedigree], Inheritance] = lambda x: declared_lines(x, False, None, None)


def check(
    source: Any,
    read_rows: Callable[[], PedigreeRows],
    markers: MarkerCheck | None = None,
    unknown: Iterable[str] = (),
    repair_to: PathLike | None = None,
) -> Report:
    """Check a pedigree and, if there are any, its genotypes against the mended pedigree."""
    report, mended, parents = Report(), None, None
    with _reported(report, source):
        rows = read_rows()
        mended = _check_pedigree(rows, unknown, report)
        report.changes = mended.changes if repair_to is not None else []
    if markers is not None:
        with _reported(report, markers.source):
            genotypes = markers.read()
            report.warnings += genotypes.provenance.warnings
            if mended is not None:
                parents = _check_markers(mended, genotypes, markers, report, repair_to is not None)
    if mended is not None and repair_to is not None:
        parents = mended.pedigree.parents if parents is None else parents
        write_pedigree(repair_to, rows, mended.links, mended.animals, parents)
        report.repaired = str(repair_to)
    report.usable = not any(problem.severity == "error" for problem in report.problems)
    return report


def succeeded(report: Report) -> bool:
    """Whether the input can be used: as it stands, or with the repaired pedigree."""
    errors = {problem.kind for problem in report.problems if problem.severity == "error"}
    return not (errors - _MENDED if report.repaired else errors)


def _check_pedigree(rows: PedigreeRows, unknown: Iterable[str], report: Report) -> Repair:
    links = link(rows, unknown)
    births, sexes = read_births(links, rows.birth_column), recorded_sexes(links, rows.sex_column)
    mended = repair(links, births, sexes)
    report.problems += faults.row_faults(links)
    report.problems += faults.loop_faults(links, mended.loops)
    report.problems += faults.birth_faults(links, births)
    report.problems += faults.sex_faults(links, sexes)
    report.pedigree = summarise(mended.pedigree)
    return mended


def _check_markers(
    mended: Repair, genotypes: Genotypes, asked: MarkerCheck, report: Report, repairing: bool
) -> np.ndarray | None:
    """When repairing, give the parents that the markers leave or find."""
    typed = TypedPedigree(mended.pedigree, genotypes, asked.threads)
    if (genetic_map := asked.read_map()) is not None:
        report.warnings += genetic_map.provenance.warnings
    declared = asked.lines(mended.pedigree)
    # A line from a cross need share no allele with either one of its parents.
    tested = declared.without(declared.from_cross[:, None]).parents
    inheritance = sort_markers(typed, genetic_map, asked.linkage, tested)
    errors = MendelianErrors(typed, inheritance.groups, asked.listed, asked.search_all)
    wrong = WrongParents(typed, inheritance.autosomal.tally)
    report.problems += errors.problems + inheritance.problems
    report.problems += wrong.problems(errors.indirect_errors[0])
    report.problems += line_problems(typed, declared.one_gamete, wrong)
    report.unlisted, report.genotypes = errors.unlisted, errors.summary()
    if not repairing:
        return None
    parents, changes = relink(typed, inheritance, wrong, mended, asked.reassign)
    report.changes += changes
    return parents


@contextmanager
def _reported(report: Report, source: Any) -> Iterator[None]:
    """A file that cannot be read is one more problem: the other file still gets its turn."""
    with recording() as provenance:
        try:
            yield
        except InputError as error:
            report.problems.append(Problem("error", "unreadable", str(error), str(source)))
    report.warnings += provenance.warnings
