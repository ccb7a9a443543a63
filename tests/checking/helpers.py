"""Check a pedigree and calls that a test holds as arrays. An animal's id is its row plus 1."""

from functools import partial

import numpy as np

from mqtl.checking.check import MarkerCheck, check
from mqtl.population.genotypes import Genotypes
from mqtl.readers.pedigree.parent_columns import read_rows


def check_arrays(parents, calls, untyped=(), columns=None, repair_to=None, **options):
    ids = np.arange(1, len(parents) + 1)
    table = {"id": ids, "sire": parents[:, 0] + 1, "dam": parents[:, 1] + 1} | (columns or {})
    typed = np.setdiff1d(ids - 1, untyped)
    alleles = tuple(tuple(map(str, range(1, most + 1))) for most in calls.max(axis=(1, 2)))
    names = tuple(f"m{number}" for number in range(len(calls)))
    genotypes = Genotypes(ids[typed].astype("S"), names, alleles, calls[:, typed])
    rows = partial(read_rows, table, (None,) * 3, None, details=True)
    return check("p", rows, MarkerCheck("g", lambda: genotypes, **options), (), repair_to)


def rows_with(report, kind):
    return [int(problem.animal) - 1 for problem in report.problems if problem.kind == kind]
