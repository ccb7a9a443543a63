"""The one result of every build."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from mqtl.descent.locus import Locus
from mqtl.errors import UsageError
from mqtl.matrix.factorization import Factorization, SparseFactors
from mqtl.matrix.inverse import Csr
from mqtl.matrix.selfcheck import check_inverse, check_variances
from mqtl.population.ids import require_ids
from mqtl.population.pedigree import Pedigree
from mqtl.support.provenance import Provenance

if TYPE_CHECKING:
    from scipy.sparse import csr_array


@dataclass(frozen=True)
class Facts:
    """How a matrix was built. Each fact that applies is an attribute in the file."""

    kind: str
    name: str
    log_det: float
    floored: int
    mean_inbreeding: float
    method: str | None = None
    required_elements: int | None = None
    information: float | None = None
    condense_tolerance: float | None = None
    segregation: str | None = None
    ignores_inbreeding: bool = False


@dataclass(frozen=True, eq=False)
class Contents:
    """All that a `Relationship` holds. It is for the package; users see only the properties."""

    facts: Facts
    factorization: Factorization
    assembled: Csr
    locus: Locus | None
    provenance: Provenance


@dataclass(frozen=True, eq=False, repr=False)
class Relationship:
    """A relationship matrix, held as its sparse inverse and its factors.

    Everything but `mendelian` and `inbreeding` describes the matrix after the floor.

    Attributes
    ----------
    kind : str
        "gametic", "additive" or "multibreed". An animal has k = 2 gametic effects, else k = 1.
    name : str
    pedigree : Pedigree
    ids : (n,) str
    inverse : scipy.sparse.csr_array
        Both triangles; some stored entries are zero.
    rows : (n, k) int32
        The row of `inverse` for each effect.
    inbreeding : (n,) float
        At the QTL for a gametic matrix, else from the pedigree.
    log_det : float
        Of the matrix, not of its inverse; without the groups.
    mendelian : (n, k, k) float
        The exact d_i.
    descent : (n, k, 2k) float
        Q_i.
    by_allele : (n,) bool
        Gamete 1 carries the smaller marker allele; elsewhere it is the paternal one.
    group_names : tuple of str
        The genetic groups, whose rows follow the animals'. With any, `inverse` is singular.
    condensed : bool
        Whether some gametes share a row: by `condense`, in inbred lines, or at an X or a Z.
    information, chromosome, position_cm
        How far descent is known, from 0 to 1, and where; None where they do not apply.
    """

    _contents: Contents
    inbreeding: np.ndarray

    def __post_init__(self) -> None:
        self.inbreeding.flags.writeable = False

    def __repr__(self) -> str:
        return f"<{self.kind} Relationship {self.name!r} of {len(self.pedigree):,} animals>"

    @property
    def kind(self) -> str:
        return self._contents.facts.kind

    @property
    def name(self) -> str:
        return self._contents.facts.name

    @property
    def log_det(self) -> float:
        return self._contents.facts.log_det

    @property
    def information(self) -> float | None:
        return self._contents.facts.information

    @property
    def pedigree(self) -> Pedigree:
        return self._contents.factorization.pedigree

    @property
    def ids(self) -> np.ndarray:
        return self.pedigree.ids

    @property
    def rows(self) -> np.ndarray:
        return _read_only(self._contents.factorization.rows)

    @property
    def mendelian(self) -> np.ndarray:
        return _read_only(self._contents.factorization.mendelian)

    @property
    def descent(self) -> np.ndarray:
        return _read_only(self._contents.factorization.descent)

    @property
    def condensed(self) -> bool:
        return self._contents.factorization.condensed

    @property
    def group_names(self) -> tuple[str, ...]:
        return (
            self._contents.factorization.groups.names if self._contents.factorization.groups else ()
        )

    @property
    def by_allele(self) -> np.ndarray:
        return (
            self._contents.locus.by_allele
            if self._contents.locus
            else np.zeros(len(self.pedigree), np.bool_)
        )

    @property
    def chromosome(self) -> str | None:
        return self._contents.locus.chromosome if self._contents.locus else None

    @property
    def position_cm(self) -> float | None:
        return self._contents.locus.position_cm if self._contents.locus else None

    @cached_property
    def inverse(self) -> "csr_array":
        from scipy.sparse import csr_array

        data, indices, indptr = self._contents.assembled
        # Other loci may share the indices, and scipy may change them in place.
        return csr_array((data, indices.copy(), indptr.copy()), shape=(len(indptr) - 1,) * 2)

    def covariance(self, ids: Iterable[object], *, by_animal: bool = False) -> np.ndarray:
        """The dense matrix among these animals, in their order, with k rows each.

        `by_animal` sums each animal's two gametes and halves the result, which puts a gametic
        matrix on the scale of A.

        Examples
        --------
        >>> import mqtl
        >>> a = mqtl.build_ainv(mqtl.read_pedigree("data/paper/pedigree.csv"))
        >>> a.covariance(["1", "4"]).tolist()
        [[1.0, 0.5], [0.5, 1.0]]
        """
        wanted = [ids] if isinstance(ids, str | int) else ids
        animals = require_ids(self.pedigree.encoded_ids, wanted, f"matrix {self.name}")
        covariance = self._contents.factorization.covariance(animals)
        m, k = len(animals), self.rows.shape[1]
        return covariance.reshape(m, k, m, k).sum(axis=(1, 3)) / k if by_animal else covariance

    def product(self, vectors: ArrayLike) -> np.ndarray:
        """The matrix times a vector or columns, over the rows of `inverse` less any groups.

        Examples
        --------
        >>> import mqtl
        >>> a = mqtl.build_ainv(mqtl.read_pedigree("data/paper/pedigree.csv"))
        >>> a.product([1, 0, 0, 0, 0, 0, 0])[:4].tolist()
        [1.0, 0.0, 0.0, 0.5]
        """
        vectors, size = np.asarray(vectors, np.float64), self._contents.factorization.effects
        if vectors.ndim not in (1, 2) or len(vectors) != size:
            raise UsageError(f"Matrix {self.name} needs {size:,} rows, not shape {vectors.shape}.")
        block = vectors[:, None] if vectors.ndim == 1 else vectors
        return self._contents.factorization.product(block).reshape(vectors.shape)

    def factors(self) -> SparseFactors:
        """The sparse factors L⁻¹ and D.

        Examples
        --------
        >>> import mqtl
        >>> a = mqtl.build_ainv(mqtl.read_pedigree("data/paper/pedigree.csv"))
        >>> a.factors().d.diagonal()[:4].tolist()
        [1.0, 1.0, 1.0, 0.5]
        """
        parts = self._contents.factorization
        return SparseFactors(parts.l_inverse(), parts.block_diagonal(parts.floored.mendelian))


def contents_of(result: Relationship) -> Contents:
    return result._contents


def is_exposed(result: Relationship) -> bool:
    """Whether a user has had the inverse, and so may have changed it."""
    return "inverse" in vars(result)


def current_inverse(result: Relationship) -> Csr:
    """The inverse's arrays, with whatever scipy has since done to them in place."""
    if not is_exposed(result):
        return result._contents.assembled
    matrix = result.inverse
    matrix.sort_indices()
    return Csr(matrix.data, matrix.indices.astype(np.int32, copy=False), matrix.indptr)


def find_fault(result: Relationship, threads: int) -> str | None:
    """Run the self-check."""
    fault = check_inverse(result._contents.factorization, current_inverse(result), threads)
    if fault or result._contents.facts.ignores_inbreeding:
        return fault
    return check_variances(result._contents.factorization, result.inbreeding)


def _read_only(array: np.ndarray) -> np.ndarray:
    view = array.view()
    view.flags.writeable = False
    return view
