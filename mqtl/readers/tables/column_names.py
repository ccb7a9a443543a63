"""The names that people give to columns."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from difflib import get_close_matches

from mqtl.readers.tables.cell_text import shortened
from mqtl.support.text import examples

_LONGEST_HEADING = 100
_LABEL = "id|code|no|nr|num|number|name|tag|eartag|key|reg|regno|ident|identifier"


def simplified(name: str) -> str:
    """A name without case, accents and punctuation: `Sire ID` and `sire_id` are both `sireid`."""
    letters = unicodedata.normalize("NFKD", name[:_LONGEST_HEADING]).casefold()
    return "".join(filter(str.isalnum, letters))


@dataclass(frozen=True)
class Heading:
    """The names that one kind of column goes by, as a pattern for their simplified forms."""

    pattern: str

    @classmethod
    def labelled(cls, words: str) -> "Heading":
        """These words, alone or as in `sire_id`, `damCode` and `ID of sire`."""
        return cls(f"(({_LABEL})(of)?)?({words})(s?({_LABEL}))?")

    @classmethod
    def exactly(cls, names: Iterable[object]) -> "Heading":
        given = [simplified(name) for name in names if isinstance(name, str) and not name.isdigit()]
        return cls("|".join(filter(None, given)) or "(?!)")

    def __or__(self, other: "Heading") -> "Heading":
        return Heading(f"{self.pattern}|{other.pattern}")

    def fits(self, name: str) -> bool:
        return re.fullmatch(self.pattern, simplified(name)) is not None

    def among(self, names: Sequence[str]) -> list[int]:
        return [column for column, name in enumerate(names) if self.fits(name)]


ANIMAL = Heading("iid|ego|self") | Heading.labelled(
    "id|animal|anim|calf|progeny|offspring|child|individual|indiv|ind|sample|subject|person"
    "|tier|dier|individu|individuo"
)
CREATURE = Heading.labelled(
    "cow|heifer|ewe|lamb|goat|doe|kid|foal|horse|dog|pig|sow|piglet|hen|bird|fish|mouse|plant|tree"
    "|kuh|koe|vache|vaca"
)
MAYBE_ANIMAL = (
    CREATURE
    | Heading(_LABEL)
    | Heading.labelled(
        "accession|genotype|germplasm|line|clone|variety|cultivar|entry|member|studbook|registration"
    )
)
"""Names that mean the animal only where no other column does."""
SIRE = Heading("pat|pid|sid|fa|p1|par1") | Heading.labelled(
    "sire|father|dad|pa|male|maleparent|parentmale|pollenparent|paternal|paternalparent|parent1"
    "|vater|vader|pere|padre|pai|far"
)
DAM = Heading("mat|mid|did|mo|p2|par2") | Heading.labelled(
    "dam|mother|mum|mom|ma|female|femaleparent|parentfemale|seedparent|maternal|maternalparent"
    "|parent2|mutter|moeder|mere|madre|mae|mor"
)
FAMILY_ID = Heading("(f|fam|family|ped|pedigree)id")
"""Names from the formats in which each family numbers its members afresh."""
FAMILY = FAMILY_ID | Heading.labelled(
    "fam|family|familie|famille|familia|famiglia|kindred|ped|pedigree"
)
SEX = Heading("sex|gender|sexcode")
BIRTH = Heading(
    "born|birth|dob|yob|byear|bdate|(birth|born)(date|year|day|yr)|(date|year)(of)?(birth|born)"
)
MARKER = Heading("rs|rsid") | Heading.labelled("marker|snp|locus|variant")
CHROMOSOME = Heading.labelled("chromosome|chrom|chr|linkagegroup|lg|contig|scaffold|bta|ssc|oar")
UNNAMED = Heading("|unnamed[0-9]+|indexlevel0")
"""R's row names and the index of a data frame."""


def suggestion(wanted: str, names: Sequence[str]) -> str:
    """The names nearest to one that was not found, or else the first few."""
    near = [name for name in names if name.casefold() == wanted.casefold()]
    near = near or get_close_matches(wanted[:_LONGEST_HEADING], names[:20_000])
    if near:
        return f"Did you mean {' or '.join(near)}?"
    return f"It has {examples(map(shortened, names), len(names))}."
