#!/bin/sh
# Set up .venv and run the tests on several cores. Arguments go to pytest; -n 0 uses one process.
# All processes share one cache of compiled kernels, so a second run is much quicker.
set -eu
cd "$(dirname "$0")/.."
unset PYTHONDONTWRITEBYTECODE
python3 -m venv .venv
.venv/bin/python -m pip install --quiet --editable ".[test]"
exec .venv/bin/python -m pytest -n auto --maxprocesses 8 --dist worksteal "$@"
