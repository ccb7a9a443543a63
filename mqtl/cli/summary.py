"""A stored file in words: the summary of a build, and `mqtl info`."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from mqtl.support.text import counted, printable

if TYPE_CHECKING:
    from mqtl.store.description import Description, MatrixDescription


def summary_lines(path: object, description: "Description") -> Iterator[str]:
    animals, matrices = description.animals, description.matrices
    yield f"{path}: {counted(animals, 'animal')}, {counted(len(matrices), 'matrix', 'matrices')}"
    yield from _table([_row(matrix) for matrix in matrices])
    yield from dict.fromkeys(note for matrix in matrices for note in _notes(matrix, animals))


def provenance_lines(description: "Description") -> Iterator[str]:
    record = description.provenance
    yield (
        f"Format version {description.format_version}, written by mqtl "
        f"{record.versions['mqtl']} at {record.created}"
    )
    yield f"Command: {' '.join(record.command)}"
    for entry in record.inputs:
        yield f"Input: {entry.name} (SHA-256 {entry.sha256[:12]})"
    for warning in record.warnings:
        yield f"Warning: {warning}"
    yield "Seconds: " + ", ".join(f"{name} {x:.2f}" for name, x in record.seconds.items())


def _row(matrix: "MatrixDescription") -> dict[str, str]:
    cells = (
        ("name", matrix.name, ""),
        ("kind", matrix.kind, ""),
        ("r", matrix.recombination, "g"),
        ("rows", matrix.size, ","),
        ("entries", matrix.stored_entries, ","),
        ("log det", matrix.log_det, ".6f"),
        ("mean inbreeding", matrix.mean_inbreeding, ".10f"),
        ("information", matrix.information, ".3f"),
        ("crossovers/M", matrix.crossovers_per_morgan, ".2f"),
        ("floored", matrix.floored, ","),
        ("set aside", matrix.set_aside, ","),
    )
    return {title: printable(format(x, form)) for title, x, form in cells if x is not None}


def _table(rows: list[dict[str, str]]) -> Iterator[str]:
    titles = {title: title for row in rows for title in row}
    widths = {title: max(len(row.get(title, "")) for row in [titles, *rows]) for title in titles}
    for row in [titles, *rows]:
        yield "  ".join(row.get(title, "").rjust(width) for title, width in widths.items())


def _notes(matrix: "MatrixDescription", animals: int) -> Iterator[str]:
    if required := matrix.required_elements:
        letter, order = ("G", 2 * animals) if matrix.kind == "gametic" else ("A", animals)
        share = f"{100 * required / order**2:.4g}% of {letter}"
        yield f"Method: subset, with {required:,} required elements ({share})"
    elif matrix.method:
        yield f"Method: {matrix.method}"
    if matrix.ignores_inbreeding:
        yield "Henderson's simple rules: inbreeding is ignored, and stored as 0"
    if matrix.groups:
        yield (
            f"The last rows are {counted(matrix.groups, 'genetic group')}. The inverse is "
            "singular, and log det is that of A without them"
        )
    if matrix.segregation:
        yield f"Interbreed variances are weighed as by --segregation {matrix.segregation}"
    if matrix.condense_tolerance is not None:
        yield f"Condensed: no covariance moved by more than {matrix.condense_tolerance:g}"
    if matrix.sex_linked:
        where = f"Chromosome {matrix.chromosome}" if matrix.chromosome else matrix.name
        sex = "males" if matrix.sex_linked == "X" else "females"
        yield f"{where} is {matrix.sex_linked}-linked: {sex} count as homozygous"
    if matrix.converged is False:
        where = f"chromosome {matrix.chromosome}" if matrix.chromosome else matrix.name
        yield f"Peeling did not converge for {where}"
