"""The package's folders, and which of them may import which."""

import ast
from pathlib import Path

import mqtl

PACKAGE = Path(mqtl.__file__).parent
LAYERS = [
    "support errors version",
    "kernels",
    "population",
    "readers",
    "descent",
    "kinship",
    "matrix",
    "builders",
    "store plots",
    "exports checking simulation models",
    "cli __init__ __main__",
]
"""A part imports only from itself and from earlier lines; the first line is shared."""
MAY_READ = {"readers", "builders", "models", "checking", "exports", "cli", "__init__"}


def imports():
    """Each file, with each of the package's modules that it imports, as tuples of names."""
    for path in PACKAGE.rglob("*.py"):
        own = path.relative_to(PACKAGE).with_suffix("").parts
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("mqtl."):
                yield own, tuple(node.module.split(".")[1:])
            elif isinstance(node, ast.Import):
                names = (alias.name.split(".") for alias in node.names)
                yield from ((own, tuple(x[1:])) for x in names if x[0] == "mqtl" and x[1:])


def test_only_four_modules_are_loose():
    loose = {path.stem for path in PACKAGE.glob("*.py")}
    assert loose == {"__init__", "__main__", "errors", "version"}


def test_every_folder_says_what_it_is_for():
    for folder in {path.parent for path in PACKAGE.rglob("*.py")}:
        assert ast.get_docstring(ast.parse((folder / "__init__.py").read_text("utf-8"))), folder


def test_imports_run_one_way():
    layer = {name: level for level, names in enumerate(LAYERS) for name in names.split()}
    for own, other in imports():
        shared = layer[other[0]] == 0 or own[0] == "__main__"
        assert shared or own[0] == other[0] or layer[other[0]] < layer[own[0]], (own, other)


def test_the_arithmetic_calls_no_reader():
    assert {own[0] for own, other in imports() if other[0] == "readers"} <= MAY_READ


def test_descent_matches_no_ids():
    used = {other for own, other in imports() if own[0] == "descent"}
    assert not used & {("population", "alignment"), ("population", "ids")}


def test_tables_know_no_genetics():
    for own, other in imports():
        if own[:2] == ("readers", "tables") and other[0] in ("readers", "population"):
            assert other[1] in ("tables", "id_spelling"), (own, other)


def test_no_module_reaches_into_a_relationship():
    for path in PACKAGE.rglob("*.py"):
        assert path.name == "relationship.py" or "._contents" not in path.read_text("utf-8"), path
