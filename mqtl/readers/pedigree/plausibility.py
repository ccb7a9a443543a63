"""The marks that a wrong reading leaves on a pedigree. Most show in its parents without a row."""

import numpy as np
import pyarrow.compute as pc

from mqtl.population.ids import listed
from mqtl.readers.tables.cell_text import SPREADSHEET_ERROR
from mqtl.support import columns
from mqtl.support.columns import Text
from mqtl.support.messages import doubt, inform, warn
from mqtl.support.text import EXAMPLES, counted

_LIKE_A_CODE = (
    rf"-[0-9]+|[^\pL\pN]+|{SPREADSHEET_ERROR}|[0０ ./_'-]+"
    r"|(?i:[xun]+|n[./]?[adkn]\.?|nil|nan|inf|false|empty|blank"
    r"|founder|base|op|open|self|wild"
    r"|(unk|unb|onbek|inconn|descon|sconos|ukend|ukjent|okänd|missing).*"
    r"|(no|not)[ _-].*|[a-z]{0,6}0{5,})"
)
_LIKE_A_GROUP = r"(?i:(mf|upg|gg|grp|group|metafounder|phantom|base|pop)([ _.-]\w+|[0-9]+))"
_OTHER_COLUMNS = {
    "years": r"(19[0-9]|20[0-4])[0-9]",
    "dates": r"[0-9]{1,4}[-/.][0-9]{1,2}[-/.][0-9]{2,4}|(19|20)[0-9]{2}[01][0-9][0-3][0-9]",
    "sexes": r"(?i:[mf]|male|female)",
    "measurements": r"-?[0-9]+[.,][0-9]+",
}
_COLUMN_OPTIONS = "Check the columns; --id-column, --sire-column and --dam-column name others."
_MANY = 20
_IDS_JUDGED = 5000


def report_added_parents(ids: Text, parents: np.ndarray, count: int, source: str) -> None:
    """The first `count` animals are parents that have no row."""
    if not count:
        return
    added, own = ids[:count], ids[count : count + _IDS_JUDGED]
    is_parent = np.zeros((2, len(ids) + 1), bool)
    for side in range(2):
        is_parent[side, parents[:, side]] = True
    is_parent = is_parent[:, :-1]
    warn(
        f"{source}: {counted(count, 'parent has', 'parents have')} no row, and "
        f"{'is taken as a founder' if count == 1 else 'are taken as founders'}: {listed(added)}."
    )
    if 2 * count > is_parent.any(axis=0).sum() and count >= _MANY:
        (inform if _look_alike(added, own) else doubt)(
            f"{source}: most parents have no row. Unless the founders were left out, the parents "
            f"are spelled unlike the animals ({listed(own[:2])}), or a column is the wrong one."
        )
    for role, mask in zip(("sires", "dams"), is_parent, strict=True):
        if 10 * mask[:count].sum() >= 9 * mask.sum() and mask[:count].sum() > 1:
            _report_other_column(columns.pick(added, mask[:count]), own, role, source)
    _report_codes(added, is_parent[0] & is_parent[1], columns.longest(ids), source)


def _look_alike(added: Text, own: Text) -> bool:
    """Whether some ids of both kinds have the same runs of letters, digits and signs."""

    def shapes(ids: Text) -> set[str]:
        letters = pc.replace_substring_regex(ids[:_IDS_JUDGED], r"\pL+", "a")
        return set(pc.replace_substring_regex(letters, "[0-9]+", "9").to_pylist())

    return bool(shapes(added) & shapes(own))


def _report_other_column(named: Text, own: Text, role: str, source: str) -> None:
    for kind, pattern in _OTHER_COLUMNS.items():
        if columns.matching(named, pattern).all() and not columns.matching(own, pattern).any():
            doubt(f"{source}: the {role} look like {kind}: {listed(named)}. {_COLUMN_OPTIONS}")


def like_a_code(names: Text) -> np.ndarray:
    """A mask of the names that seem to stand for no parent, or for a base population."""
    return columns.matching(names, f"{_LIKE_A_CODE}|{_LIKE_A_GROUP}")


def _report_codes(added: Text, sire_and_dam: np.ndarray, longest: int, source: str) -> None:
    on_both_sides, are_plants = sire_and_dam[: len(added)], sire_and_dam[len(added) :].any()
    nines = columns.matching(added, "99+") & ((columns.lengths(added) >= longest) | on_both_sides)
    groups = columns.matching(added, _LIKE_A_GROUP)
    suspects = columns.pick(added, nines | like_a_code(added))
    if len(suspects):
        options = " ".join(f"--unknown={code}" for code in suspects[:EXAMPLES].to_pylist())
        doubt(
            f"{source}: {listed(suspects)} may stand for an unknown parent, but is taken as one "
            f"animal, whose offspring are sibs. If it does, give {options}."
            + (" For base populations, build-ainv also takes --groups." if groups.any() else "")
        )
    elif on_both_sides.any() and not are_plants:
        warn(
            f"{source}: {listed(columns.pick(added, on_both_sides))} is both a sire and a dam, and "
            "has no row. If it is no plant but a code or a base population, give it with --unknown."
        )
