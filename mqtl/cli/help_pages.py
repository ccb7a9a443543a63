"""What `--help` and the reference of commands show besides each option's own text."""

from collections.abc import Iterable
from typing import Any

SUMMARIES = {
    "check": "Find and mend faults in a pedigree and genotypes.",
    "scan": "Find QTL, with genome-wide thresholds.",
    "merge-scans": "Join scans of different chromosomes.",
    "build-ginv": "Build G⁻¹, the gametic inverse, at a QTL.",
    "build-ainv": "Build A⁻¹, the pedigree's inverse.",
    "reml": "Estimate a trait's variances.",
    "blup": "Predict breeding values, to rank the animals.",
    "info": "Describe a stored file.",
    "relate": "Show relationships and inbreeding.",
    "plot": "Draw inbreeding or marker information.",
    "export": "Write an inverse for another program.",
    "simulate": "Make a population whose truth is known.",
}

_FILES = "-p pedigree.csv -g genotypes.csv"
_MODEL = "--phenotypes phenotypes.csv --trait weight --fixed sex"
EXAMPLES = {
    "check": [f"{_FILES} --map map.csv", f"{_FILES} --repair mended.csv --reassign"],
    "scan": [
        f"{_MODEL} \\\n{_FILES} --map map.csv \\\n--plot scan.png -o scan.csv",
        f"{_MODEL} \\\n{_FILES} --map map.csv \\\n--chromosome 1 --reml peaks -o chr1.csv",
    ],
    "merge-scans": ["chr1.csv chr2.csv --plot scan.png -o scan.csv"],
    "build-ginv": [
        f"{_FILES} \\\n--map map.csv --at 1:40 -o g.h5",
        f"{_FILES} \\\n--marker m5 -r 0.05 -o g.h5",
    ],
    "build-ainv": ["-p pedigree.csv -o a.h5"],
    "reml": [f"{_MODEL} \\\n--random a.h5 --random g.h5 -o values.csv"],
    "blup": [f"{_MODEL} \\\n--random a.h5=6 --random g.h5=3 --residual 12 -o values.csv"],
    "info": ["g.h5 --verify"],
    "relate": ["g.h5 Y25_55 Y25_19 --by-animal", "a.h5 -o inbreeding.csv"],
    "plot": ["a.h5 inbreeding -o inbreeding.png"],
    "export": ["g.h5 --format blupf90 --data phenotypes.csv -o qtl"],
    "simulate": ["-o herd", "-o cross --scheme f2 --chromosomes 5 --markers 20"],
}
"""Each command's arguments. They run in the folder of the tutorial's files."""

_SECTIONS = {
    "Input": "phenotypes pedigree genotypes keep descent matrix data groups breeds variances",
    "The model": "trait fixed covariate weight random independent permanent residual",
    "One marker": "recombination marker all-markers",
    "A map": "map at every chromosome cm-per-mb error-rate",
    "Inbred lines and sex chromosomes": "inbred-founders inbred sex-chromosome",
    "Thresholds and effort": "reml replicates seed",
    "Output": "output format effects repair reassign plot by-animal verify json compress quiet",
    "Reading files that are not plain": "id-column sire-column dam-column unknown pedigree-format "
    "genotype-format missing-allele keep-filtered map-format position-column record-id-column "
    "missing family-ids family-column encoding",
}
_SECTIONS_OF_SIMULATE = {
    "The population": "scheme seed generations offspring years sires dams inbred-founders",
    "The trait": "polygenic-variance qtl-variance residual-variance qtl-cm",
    "Markers": "chromosomes markers alleles spacing ld-cm ancestors",
    "Faults and gaps": "missing errors untyped untyped-founders untyped-dams typed-from "
    "sparse-panel unknown-sires unknown-dams wrong-sires",
    "Output": "output bed quiet",
}


def in_sections(command: str, options: Iterable[Any]) -> dict[str, list[Any]]:
    """An option that no section lists is an advanced one."""
    left = {max(option.opts, key=len).removeprefix("--"): option for option in options}
    listed = _SECTIONS_OF_SIMULATE if command == "simulate" else _SECTIONS
    sections = {
        title: [left.pop(flag) for flag in flags.split() if flag in left]
        for title, flags in listed.items()
    }
    sections["Advanced"] = list(left.values())
    return {title: members for title, members in sections.items() if members}


def example_lines(command: str) -> list[str]:
    text = "\n".join(f"mqtl {command} {x}".replace("\n", "\n    ") for x in EXAMPLES[command])
    return text.splitlines()
