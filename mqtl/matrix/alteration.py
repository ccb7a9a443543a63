"""A user may change `Relationship.inverse` in place. It then no longer goes with the rest."""

from mqtl.errors import UsageError
from mqtl.matrix.relationship import Relationship, find_fault, is_exposed
from mqtl.support.threads import thread_count


def require_unchanged(matrix: Relationship) -> None:
    """Refuse an inverse that disagrees with its factors, before it is written anywhere."""
    if not is_exposed(matrix):
        return
    if fault := _structural_fault(matrix) or find_fault(matrix, thread_count(None)):
        raise UsageError(f"Matrix {matrix.name} was changed after it was built: {fault}.")


def _structural_fault(matrix: Relationship) -> str | None:
    """The self-check is a kernel, and trusts the indices."""
    inverse, size = matrix.inverse, int(matrix.rows.max()) + 1 + len(matrix.group_names)
    if inverse.shape != (size, size) or inverse.dtype != float:
        return "the inverse has another shape or type"
    try:
        inverse.check_format(full_check=True)
    except ValueError:
        return "the inverse has indices out of range"
    return None
