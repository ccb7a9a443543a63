"""Sparse inverses of gametic and pedigree relationship matrices.

The names in `__all__` are the whole public interface. Each is imported on first use, so that
`import mqtl` and `mqtl --help` stay quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from mqtl.errors import InputError, MqtlError, UsageError
from mqtl.version import __version__

if TYPE_CHECKING:
    from mqtl.builders.additive import build_ainv
    from mqtl.builders.gametic import build_ginv, iter_ginv
    from mqtl.exports.writing import export
    from mqtl.matrix.relationship import Relationship
    from mqtl.models.blup.evaluation import Evaluation
    from mqtl.models.blup.prediction import blup
    from mqtl.models.reml.estimates import Estimates
    from mqtl.models.reml.estimation import reml
    from mqtl.models.scan.merging import merge_scans
    from mqtl.models.scan.result import Scan
    from mqtl.models.scan.scanning import scan
    from mqtl.population.genetic_map import GeneticMap
    from mqtl.population.genotypes import Genotypes
    from mqtl.population.pedigree import Pedigree
    from mqtl.readers.genetic_map import read_map
    from mqtl.readers.genotypes.reading import read_genotypes
    from mqtl.readers.pedigree.reading import read_pedigree
    from mqtl.store.loading import load
    from mqtl.store.writing import save

_HOMES = {
    "Estimates": "models.reml.estimates",
    "Evaluation": "models.blup.evaluation",
    "GeneticMap": "population.genetic_map",
    "Genotypes": "population.genotypes",
    "Pedigree": "population.pedigree",
    "Relationship": "matrix.relationship",
    "Scan": "models.scan.result",
    "blup": "models.blup.prediction",
    "build_ainv": "builders.additive",
    "build_ginv": "builders.gametic",
    "export": "exports.writing",
    "iter_ginv": "builders.gametic",
    "load": "store.loading",
    "merge_scans": "models.scan.merging",
    "read_genotypes": "readers.genotypes.reading",
    "read_map": "readers.genetic_map",
    "read_pedigree": "readers.pedigree.reading",
    "reml": "models.reml.estimation",
    "save": "store.writing",
    "scan": "models.scan.scanning",
}

__all__ = [
    "Estimates",
    "Evaluation",
    "GeneticMap",
    "Genotypes",
    "InputError",
    "MqtlError",
    "Pedigree",
    "Relationship",
    "Scan",
    "UsageError",
    "__version__",
    "blup",
    "build_ainv",
    "build_ginv",
    "export",
    "iter_ginv",
    "load",
    "merge_scans",
    "read_genotypes",
    "read_map",
    "read_pedigree",
    "reml",
    "save",
    "scan",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'mqtl' has no attribute {name!r}")
    return getattr(import_module(f"mqtl.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
