"""A scan's summary, as text."""

import numpy as np

from mqtl.models.scan.chromosome import Table
from mqtl.models.scan.peaks import LOD_DROP
from mqtl.models.scan.significance import RATIO_PER_LOD
from mqtl.models.summary import aligned
from mqtl.support.text import counted, printable

LEVEL = 0.05
_HEADINGS = ("chromosome", "cM", f"{LOD_DROP}-LOD interval", "LOD", "ratio", "share", "genome p")
_BY_SCORE = (
    "  These figures come from the score test. A scan with --at gives REML's at any position."
)


def summary(table: Table, peaks: Table, thresholds: Table, replicates: int) -> str:
    """`peaks` has those of every chromosome, significant or not."""
    traits = list(dict.fromkeys(table["trait"].tolist()))
    chromosomes = table["chromosome"][table["trait"] == traits[0]]
    lines = [
        f"Scanned {counted(len(chromosomes), 'position')} on "
        f"{counted(len(set(chromosomes)), 'chromosome')}, with thresholds from "
        f"{counted(replicates, 'replicate')}."
    ]
    for trait in traits:
        own, limits = (
            {x: y[of["trait"] == trait] for x, y in of.items()} for of in (peaks, thresholds)
        )
        if by_score := np.isnan(own["lrt"]).all():
            own |= {"lrt": own["score"], "lod": own["score"] / RATIO_PER_LOD}
            limits["lod"] = limits["score"] / RATIO_PER_LOD
        lines += ["", *_of_trait(printable(trait), own, limits), *[_BY_SCORE] * int(by_score)]
    if "note" in table:
        lines.append("")
        for note in dict.fromkeys(filter(None, table["note"].tolist())):
            marked = counted((table["note"] == note).sum(), "position is", "positions are")
            lines.append(f"{marked} marked in the column 'note': {printable(note)}.")
    return "\n".join(lines)


def _of_trait(trait: str, peaks: Table, thresholds: Table) -> list[str]:
    found = np.flatnonzero(peaks["genome_p"] <= LEVEL).tolist()
    pairs = zip(thresholds["lod"], thresholds["level"], strict=True)
    limits = ", and ".join(f"{lod:.2f} at {level:.0%}" for lod, level in pairs if not np.isnan(lod))
    needed = f"The LOD threshold is {limits}." if limits else "That takes more --replicates."
    if len(found):
        count = counted(len(found), "peak is", "peaks are")
        return [
            f"{trait}: {count} significant genome-wide. {needed}",
            *("  " + line for line in aligned([_HEADINGS, *(_cells(peaks, x) for x in found)])),
        ]
    best = np.lexsort((-np.nan_to_num(peaks["lrt"]), peaks["genome_p"]))[0]
    chromosome, cm, *_, p = _cells(peaks, best)
    return [
        f"{trait}: no peak is significant genome-wide. {needed}",
        f"  The highest point, {printable(chromosome)}:{cm}, has a genome-wide p of {p}.",
    ]


def _cells(peaks: Table, row: int) -> list[str]:
    def shown(column: str, style: str) -> str:
        return "" if np.isnan(peaks[column][row]) else format(peaks[column][row], style)

    return [
        str(peaks["chromosome"][row]),
        shown("position_cm", "g"),
        f"{shown('from_cm', 'g')} to {shown('to_cm', 'g')}",
        shown("lod", ".2f"),
        shown("lrt", ".1f"),
        shown("qtl_share", ".1%"),
        shown("genome_p", ".2g"),
    ]
