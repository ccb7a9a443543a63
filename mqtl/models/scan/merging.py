"""`mqtl.merge_scans`: scans of different chromosomes, as if they had been one."""

from collections.abc import Iterable
from pathlib import Path

from mqtl.errors import InputError, UsageError
from mqtl.models.analysis import as_list
from mqtl.models.scan.chromosome import Stretch
from mqtl.models.scan.files import output_paths, read_scan
from mqtl.models.scan.result import Scan
from mqtl.readers.tables.cell_text import in_order
from mqtl.support.output import PathLike
from mqtl.support.text import examples


def merge_scans(scans: PathLike | Iterable[PathLike]) -> Scan:
    """Join saved scans of different chromosomes, with p-values and thresholds for them all.

    Each file needs its NAME.null.csv beside it. The scans must have the same records, model, seed
    and number of replicates. Given one file, this simply reads a scan back.

    Examples
    --------
    >>> import mqtl, tempfile
    >>> files = [f"data/tutorial/{x}.csv" for x in ("phenotypes", "pedigree", "genotypes", "map")]
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     for name in "12":
    ...         part = mqtl.scan(*files, trait="weight", chromosomes=[name], every=20)
    ...         part.save(f"{folder}/{name}.csv")
    ...     whole = mqtl.merge_scans([f"{folder}/1.csv", f"{folder}/2.csv"])
    >>> sorted(set(whole.table["chromosome"].tolist()))
    ['1', '2']
    """
    given = as_list(scans)
    if not given or not all(isinstance(path, str) or hasattr(path, "__fspath__") for path in given):
        raise UsageError("Give the paths of the scans to merge.")
    paths = [Path(path) for path in given]
    by_trait: dict[str, dict[str, tuple[Path, Stretch]]] = {}
    for path in paths:
        for stretch in read_scan(path):
            first = next(
                (x for found in by_trait.values() for x in found.values()), (path, stretch)
            )
            found = by_trait.setdefault(stretch.trait, {})
            if stretch.chromosome in found:
                raise InputError(
                    f"{found[stretch.chromosome][0]} and {path} both have chromosome "
                    f"{stretch.chromosome} for {stretch.trait}. Give each chromosome once."
                )
            _require_alike(*next(iter(found.values()), first), path, stretch)
            found[stretch.chromosome] = path, stretch
    names = in_order({name for found in by_trait.values() for name in found})
    stretches = []
    for trait, found in by_trait.items():
        if lacking := [name for name in names if name not in found]:
            raise InputError(
                f"The scans are not of the same traits: none has {trait} on chromosome "
                f"{examples(lacking, len(lacking))}. Give every job the same --trait options."
            )
        stretches += sorted((found[name][1] for name in names), key=lambda x: x.map_order)
    return Scan(stretches, [file for path in paths for file in output_paths(path)])


def _require_alike(one_path: Path, one: Stretch, other_path: Path, other: Stretch) -> None:
    counts = one.maxima.shape[1], other.maxima.shape[1]
    if one.seed != other.seed:
        fault = f"their seeds are {one.seed} and {other.seed}"
    elif counts[0] != counts[1]:
        fault = f"they have {counts[0]:,} and {counts[1]:,} replicates"
    elif one.columns.keys() != other.columns.keys():
        fault = "their models have different random effects"
    elif one.trait == other.trait and one.model != other.model:
        fault = f"their records, pedigree or model for {one.trait} differ"
    else:
        return
    raise InputError(
        f"{one_path} and {other_path} do not belong together: {fault}. Run every chromosome on the "
        "same records and pedigree, with the same options."
    )
