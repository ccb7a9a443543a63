"""The sexes that a pedigree file records."""

import numpy as np

from mqtl.population.pedigree import FEMALE, MALE, UNKNOWN_SEX
from mqtl.readers.pedigree.linking import Links
from mqtl.readers.tables.cell_text import without_point_zero
from mqtl.readers.tables.column_names import simplified
from mqtl.readers.tables.loaded_table import cleaned
from mqtl.support import columns
from mqtl.support.columns import Text

_MALES = "m male bull steer ram wether boar buck stallion gelding colt cock macho mannlich maschio"
_FEMALES = "f w female cow heifer ewe sow gilt doe mare filly hen bitch hembra femelle weiblich"
_WORDS = dict.fromkeys(_MALES.split(), MALE) | dict.fromkeys(_FEMALES.split(), FEMALE)
_NUMBERS = {"1": MALE, "2": FEMALE}
_FEW = 3


def recorded_sexes(links: Links, column: int | None) -> np.ndarray | None:
    """(n,) int8 for the animals of `links`, or None if the file has no column of sexes.

    Whatever is not understood is UNKNOWN_SEX, without a word: most work needs no sexes.
    """
    if column is None:
        return None
    labels, places = _labels(links.table.cells[column])

    def decoded(codes: dict[str, int]) -> np.ndarray:
        sexes = [codes.get(x if x[:1] == "-" else simplified(x), UNKNOWN_SEX) for x in labels]
        return np.append(np.array(sexes, np.int8)[places], np.int8(UNKNOWN_SEX))[links.rows]

    # Without a 2 the codes may be 0 and 1, in either order. PLINK's files have no header.
    if "2" in labels or not links.table.layout.has_header:
        numbered = decoded(_WORDS | _NUMBERS)
        if not _contradicted(numbered, links.parents):
            return numbered
    return decoded(_WORDS)


def _labels(cells: Text) -> tuple[list[str], np.ndarray]:
    """The different cells, and each row's place among them. Single letters need no hashing."""
    if columns.longest(cells) > 1:
        typed, places = columns.distinct(cells)
        return [without_point_zero(label) for label in cleaned(typed).to_pylist()], places
    places = columns.byte_at(cells, 0)
    return [chr(x) if x != ord("2") or (places == x).any() else "" for x in range(128)], places


def _contradicted(sexes: np.ndarray, parents: np.ndarray) -> bool:
    """Whether most parents have the wrong sex, as where 1 stands for a female."""
    wrong = right = 0
    for side, own, other in ((0, MALE, FEMALE), (1, FEMALE, MALE)):
        is_parent = np.zeros(len(sexes) + 1, bool)
        is_parent[parents[:, side]] = True
        found = sexes[is_parent[:-1]]
        wrong, right = wrong + int((found == other).sum()), right + int((found == own).sum())
    return wrong > max(right, _FEW)
