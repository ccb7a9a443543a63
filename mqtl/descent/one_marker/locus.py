"""From the calls at one marker to the locus beside it."""

from typing import Any

import numpy as np

from mqtl.descent.lineage import lineage_of
from mqtl.descent.locus import Locus, uninformed_descent
from mqtl.descent.mendelian.conflicts import Conflicts, find_conflicts, without_parents
from mqtl.descent.one_marker.near_marker import descent_from_cross, descent_near_marker
from mqtl.descent.one_marker.peeling import Messages, peel
from mqtl.descent.one_marker.ties import name_two_lines
from mqtl.population.inheritance import Inheritance
from mqtl.population.pedigree import Pedigree


class OneMarker:
    """Serves all markers with one way of inheritance. Calls are (n, 2), in the pedigree's order."""

    def __init__(self, pedigree: Pedigree, inheritance: Inheritance) -> None:
        self._inheritance, self._pedigree, self._lineage = inheritance, pedigree, None
        self._one_gamete = inheritance.one_gamete
        if inheritance.one_gamete.any():
            self._lineage = lineage = lineage_of(inheritance, pedigree.encoded_ids)
            ids = np.repeat(pedigree.encoded_ids, 1 + inheritance.from_cross)
            self._pedigree, self._one_gamete = Pedigree(ids, lineage.parents), lineage.one_gamete
        elif inheritance.parents is not pedigree.parents:
            self._pedigree = Pedigree(pedigree.encoded_ids, inheritance.parents)

    def conflicts(self, calls: np.ndarray) -> Conflicts:
        """Their rows are the lineage's; see `animal_of`."""
        return find_conflicts(self._pedigree, self._members_calls(calls))

    def animal_of(self, member: int | np.ndarray) -> Any:
        """A hybrid counts as the line that comes from it."""
        return member if self._lineage is None else np.searchsorted(self._lineage.member, member)

    def locus(
        self,
        name: str,
        calls: np.ndarray,
        alleles: tuple[str, ...],
        errors: Conflicts,
        recombination: float,
        threads: int,
    ) -> Locus:
        calls, pedigree = self._members_calls(calls), self._pedigree
        calls[errors.animal[~errors.borne_out]] = 0
        peeled = calls if self._lineage is None else name_two_lines(self._lineage, calls)
        messages, converged = peel(
            without_parents(pedigree, errors.detached), peeled, len(alleles), self._one_gamete
        )
        descent = descent_near_marker(messages, recombination, threads)
        descent[errors.detached] = uninformed_descent(
            pedigree.parents[errors.detached], calls[errors.detached, 0] > 0
        )
        if self._lineage is not None:
            descent = self._with_lines(descent, messages, recombination)
            calls = calls[self._lineage.member]
            _order_by_parent(self._inheritance, descent, calls)
        return Locus(
            name,
            descent,
            self._inheritance,
            alleles=calls,
            allele_names=alleles,
            recombination=recombination,
            converged=converged,
            set_aside=self.animal_of(errors.animal).astype(np.int32),
        )

    def _members_calls(self, calls: np.ndarray) -> np.ndarray:
        """An animal with one gamete loses a call of two different alleles."""
        if self._lineage is None:
            return calls
        own = np.zeros((len(self._lineage), 2), calls.dtype)
        own[self._lineage.member] = calls
        own[self._one_gamete & (own[:, 0] != own[:, 1])] = 0
        return own

    def _with_lines(self, descent: np.ndarray, messages: Messages, r: float) -> np.ndarray:
        """Q by animal. In the lineage, a single gamete's parent stands first."""
        assert self._lineage is not None
        inheritance, member = self._inheritance, self._lineage.member
        descent, single = descent[member], np.flatnonzero(inheritance.one_gamete)
        chances = descent[single, :, :2].sum(axis=1)
        from_sire = inheritance.parents[single, :1] >= 0
        descent[single] = np.hstack([chances * from_sire, chances * ~from_sire])[:, None, :]
        crossed = inheritance.from_cross
        descent[crossed] = descent_from_cross(messages, member[crossed], r)[:, None, :]
        return descent


def _order_by_parent(inheritance: Inheritance, descent: np.ndarray, calls: np.ndarray) -> None:
    """A gamete that is a copy of a parent's shares its row, so it must be known which that is.

    Such an animal's gametes are put in the order sire, dam, and it loses its alleles.
    """
    parents = inheritance.parents
    copies = np.append(inheritance.fixed, False)[parents].any(axis=1)
    concerned = copies & (calls[:, 0] > 0) & ~inheritance.one_gamete
    first_paternal = np.where(
        parents[:, 0] >= 0, descent[:, 0, :2].sum(axis=1), descent[:, 1, 2:].sum(axis=1)
    )
    for side in range(2):
        children = np.flatnonzero(np.append(concerned, False)[parents[:, side]])
        w, q = (
            first_paternal[parents[children, side], None, None],
            descent[children, :, 2 * side : 2 * side + 2],
        )
        descent[children, :, 2 * side : 2 * side + 2] = w * q + (1 - w) * q[:, :, ::-1]
    descent[concerned] = descent[concerned].sum(axis=1, keepdims=True) * np.eye(2).repeat(2, axis=1)
    calls[concerned] = 0
