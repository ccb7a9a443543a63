"""Which of the alleles in a file stand for no allele."""

import re
from collections import Counter

from mqtl.errors import InputError
from mqtl.readers.genotypes.allele_coding import Call
from mqtl.readers.tables.cell_text import is_missing
from mqtl.support.messages import inform, warn

_NO_ALLELE = {"-9", "-1"}
_MAYBE_NO_ALLELE = {"0", "-", "N"}
_LIKE_A_CODE = re.compile(r"-9+|9+|[XxUuNnZz]{1,2}|NC|[Nn][Dd]")


def codes_for_no_allele(
    calls: Counter[Call], given: tuple[str, ...], source: str, *, zero_by_default: bool
) -> set[str]:
    """0, N and - are missing alleles in most files, and real ones in some.

    `given` are the user's codes, and `zero_by_default` says that the format's own code is 0.
    """
    alleles = {allele for call in calls for allele in call}
    codes = {x for x in alleles - _MAYBE_NO_ALLELE if is_missing(x)} | _NO_ALLELE
    if given:
        return codes | set(given)
    others = alleles - codes - _MAYBE_NO_ALLELE
    strays = {x for x in others if _is_stray_code(x, calls, alleles - codes - {"-", "N"})}
    others -= strays
    if not zero_by_default or not _beside(calls, "-", others):
        codes.add("-")
    if "N" in alleles and others <= set("ACGTBDI" + "01" * zero_by_default):
        codes.add("N")
        if zero_by_default or _beside(calls, "N", others):
            strays.add("N")
    if "0" in alleles and not _zero_is_an_allele(calls, others, source, zero_by_default):
        codes.add("0")
    if strays:
        _say_missing(" and ".join(sorted(strays)), source)
    return codes | strays


def _beside(calls: Counter[Call], code: str, alleles: set[str]) -> bool:
    """Whether the code and one of the alleles ever make a call."""
    return any(code in call and not alleles.isdisjoint(set(call) - {code}) for call in calls)


def _is_stray_code(allele: str, calls: Counter[Call], alleles: set[str]) -> bool:
    """As -999 or X: like a code, unlike the other alleles, and never in a call with one."""
    if not _LIKE_A_CODE.fullmatch(allele):
        return False
    real = {x for x in alleles if not _LIKE_A_CODE.fullmatch(x)}
    if _beside(calls, allele, real - {"0"}) or len(real) < 2:
        return False
    sizes = [int(x) for x in real - {"0"} if x.isdecimal()]
    if allele.isdecimal() and sizes:
        return not min(sizes) / 2 <= int(allele) <= 2 * max(sizes)
    return allele[0] == "-" or bool(sizes) or real <= set("ACGTBDI0")


def _zero_is_an_allele(calls: Counter[Call], others: set[str], source: str, default: bool) -> bool:
    """Alleles may be numbered from 0, as in VCF. Then 0 is often heterozygous."""
    if "1" not in others or not all(map(str.isdecimal, others)) or (default and len(others) > 1):
        return False
    if not _beside(calls, "0", others):
        if others == {"1"}:
            _say_missing("0", source)
        return False
    if others == {"1"}:
        remedy = "If it stands for a missing one, give --missing-allele 0."
        inform(f"{source}: 0 is taken as an allele, beside 1. {remedy}")
        return True
    zeros = Counter[int]()
    for call, count in calls.items():
        zeros[call.count("0")] += count * all(call)
    frequency = (zeros[1] + 2 * zeros[2]) / max(2 * zeros.total(), 1)
    heterozygous = 2 * frequency * (1 - frequency) * zeros.total()
    if zeros[1] < heterozygous / 2 or frequency < 0.25 / len(others):
        _say_missing("0", source)
        return False
    raise InputError(
        f"{source}: 0 may be an allele or stand for a missing one, since calls such as "
        "0/1 are common. Give --missing-allele 0 or, if 0 is an allele, --missing-allele '.'."
    )


def _say_missing(code: str, source: str) -> None:
    warn(
        f"{source}: {code} is taken as a missing allele. "
        "If it is a real one, give --missing-allele '.'."
    )
