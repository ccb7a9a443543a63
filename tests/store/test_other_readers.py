"""Run the examples of docs/reading-the-file.md, and the R lines that the exports print."""

import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest

import mqtl
from tests.every_kind import random_lines, random_matrix, renamed
from tests.manual import examples

PAGE = "reading-the-file.md"
SAVE_INVERSE = 'writeBin(as.vector(as.matrix(inverse)), "inverse.bin")'


@pytest.fixture(params=["marker", "condensed", "groups"])
def matrix(request, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rng = np.random.default_rng(2)
    lines = renamed(random_lines(rng, 20), [f"Kühe {i}" for i in range(20)])
    built = random_matrix(request.param, lines, rng)
    mqtl.save(built, "g.h5")
    return built


@pytest.fixture(scope="module")
def r():
    def run(*lines):
        return subprocess.run(
            ["Rscript", "-"], input="\n".join(lines), capture_output=True, text=True
        )

    if not shutil.which("Rscript") or run("library(hdf5r)", "library(Matrix)").returncode:
        pytest.skip("needs R with hdf5r and Matrix")
    return run


@pytest.mark.parametrize("example", range(3), ids=["mqtl", "h5py", "anndata"])
def test_python_reads_the_file(matrix, example):
    found = {}
    exec(examples(PAGE, "python")[example], found)
    assert (found["inverse"].toarray() == matrix.inverse.toarray()).all()
    assert list(found["ids"]) == list(matrix.ids) and (found["rows"] == matrix.rows).all()


def test_r_reads_the_file(r, matrix):
    save_rows = """
        joined <- apply(rows, 1, paste, collapse = ",")
        writeLines(paste0(ids, ",", joined), "rows", useBytes = TRUE)
    """
    done = r(examples(PAGE, "r")[0], 'stopifnot(is(inverse, "dgCMatrix"))', SAVE_INVERSE, save_rows)
    assert done.returncode == 0, done.stderr
    assert (np.fromfile("inverse.bin") == matrix.inverse.toarray().ravel()).all()
    rows = pd.read_csv("rows", header=None, index_col=0)
    assert list(rows.index) == list(matrix.ids) and (rows.to_numpy() == matrix.rows + 1).all()


@pytest.mark.parametrize("matrix", ["marker"], indirect=True)
def test_r_runs_the_lines_of_the_exports(r, matrix):
    done = r(
        mqtl.export(matrix, "g", format="csv"),
        'stopifnot(ncol(inverse) == 3, length(attr(inverse, "rowNames")) == 40)',
        mqtl.export(matrix, "g", format="mtx"),
        'stopifnot(is(inverse, "dgCMatrix"))',
        SAVE_INVERSE,
    )
    assert done.returncode == 0, done.stderr
    assert np.fromfile("inverse.bin") == pytest.approx(matrix.inverse.toarray().ravel(), rel=1e-14)
