"""Loci at positions of a map: check and report on the input at once, then yield one at a time."""

from collections.abc import Iterator

import numpy as np

from mqtl.builders.map_markers import Mapped, report_odd_places, usable_markers
from mqtl.builders.map_screening import Screened, Screening
from mqtl.builders.typed import Typed
from mqtl.descent.linked.chromosome import Chromosome, descent_along
from mqtl.descent.locus import Locus, marker_information
from mqtl.descent.positions import Position
from mqtl.population.genetic_map import GeneticMap
from mqtl.population.inheritance import Inheritance
from mqtl.population.sexes import SexLinkage
from mqtl.support.messages import inform, warn
from mqtl.support.text import counted, examples
from mqtl.support.threads import each_started_early

_CALLS_FOR_TWO_AT_ONCE = 2**26
"""Up to this size, the next chromosome is peeled while the matrices of the last are built."""

_NO_INFORMATION = 1e-9


class LociOnMap:
    """Iterating gives one locus for each of `positions`. Each chromosome is peeled once."""

    def __init__(
        self,
        typed: Typed,
        autosomal: Inheritance,
        linkage: SexLinkage,
        genetic_map: GeneticMap,
        positions: list[Position],
        error_rate: float,
        whole_genome: bool,
    ) -> None:
        names = list(dict.fromkeys(position.chromosome for position in positions))
        optional = {name for name in names if whole_genome and linkage.single_copy_sex(name)}
        self._typed, self._error_rate = typed, error_rate
        self._mapped: dict[str, Mapped] = usable_markers(
            typed, genetic_map, names, whole_genome, optional
        )
        self.positions = [x for x in positions if x.chromosome in self._mapped]
        report_odd_places(genetic_map.source, self._mapped, self.positions)
        markers = {name: mapped.names for name, mapped in self._mapped.items()}
        inform(
            f"Peeling {counted(sum(map(len, markers.values())), 'marker')} with Haldane's map "
            f"function and a genotyping error rate of {error_rate:g}."
        )
        screening = Screening(typed, autosomal, linkage, error_rate)
        self._screened: dict[str, Screened] = screening.screen(markers)
        self._doubtful: dict[str, np.ndarray] = {}
        self._telling: set[str] = set()

    def __iter__(self) -> Iterator[Locus]:
        places: dict[str, list[int]] = {name: [] for name in self._mapped}
        for place in sorted(range(len(self.positions)), key=lambda x: self.positions[x].cm):
            places[self.positions[place].chromosome].append(place)
        # Only positions that were named out of order ever wait here.
        waiting: dict[int, Locus] = {}
        due = 0
        chromosomes: Iterator[Iterator[Locus]] = (
            self._along(x, [self.positions[i] for i in own]) for x, own in places.items()
        )
        largest = len(self._typed.rows) * max(len(x.names) for x in self._mapped.values())
        if self._typed.threads > 1 and largest <= _CALLS_FOR_TWO_AT_ONCE:
            chromosomes = each_started_early(chromosomes)
        for (name, own), loci in zip(places.items(), chromosomes, strict=True):
            for place, locus in zip(own, loci, strict=True):
                waiting[place] = locus
                if name not in self._telling and marker_information(locus) > _NO_INFORMATION:
                    self._telling.add(name)
                if due + len(waiting) == len(self.positions):
                    self._report_doubtful()
                    self._report_silent()
                while due in waiting:
                    yield waiting.pop(due)
                    due += 1

    def _along(self, name: str, positions: list[Position]) -> Iterator[Locus]:
        typed, mapped, (inheritance, letter) = self._typed, self._mapped[name], self._screened[name]
        found = descent_along(
            inheritance,
            typed.pedigree.encoded_ids,
            Chromosome(name, mapped.position_cm, typed.calls_of(mapped.names), typed.rows),
            np.array([position.cm for position in positions]),
            self._error_rate,
            typed.threads,
        )
        for position, descent in zip(positions, found, strict=True):
            if len(descent.doubtful):
                earlier = self._doubtful.get(name, descent.doubtful)
                self._doubtful[name] = np.union1d(earlier, descent.doubtful)
            yield Locus(
                position.name,
                descent.q,
                inheritance,
                chromosome=name,
                position_cm=position.cm,
                crossovers_per_morgan=descent.crossovers_per_morgan,
                sex_linked=letter,
            )

    def _report_silent(self) -> None:
        if silent := [name for name in self._mapped if name not in self._telling]:
            warn(
                f"The markers tell nothing about descent on chromosome "
                f"{examples(silent, len(silent))}, so G is the pedigree's and no QTL can show "
                "there. Descent shows only where relatives are typed, and parents are heterozygous."
            )

    def _report_doubtful(self) -> None:
        if self._doubtful:
            parents = np.unique(np.concatenate(list(self._doubtful.values())))
            chromosomes = examples(self._doubtful, len(self._doubtful))
            warn(
                f"Descent is unreliable on chromosome {chromosomes}, in the families of "
                f"{counted(len(parents), 'parent')}: "
                f"{self._typed.names(parents)}. Their offspring's calls need far more "
                "crossovers than the map allows. In a few families, that points to a wrong parent "
                "or a swapped sample; in many, to markers out of order or a map that is not in cM."
            )
