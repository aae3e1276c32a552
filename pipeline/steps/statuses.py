"""What became of a row."""

from ..base.warning_codes import REJECTION_CODES

# A status is stored as its position here. The kernels give three of them as verdicts.
STATUSES = (
    "ok",
    "beyond_plane_limit",
    "outside_fit",
    *REJECTION_CODES,
)
OK, BEYOND_PLANE, OUTSIDE_FIT = range(3)
TOO_FAR, MISSING, BAD, UNKNOWN_SYSTEM, OUTSIDE_GRID = range(3, len(STATUSES))
FIRST_REJECTION = TOO_FAR


def named_counts(counts: list[int]) -> dict[str, int]:
    """Name counts that are in the order of `STATUSES`, and leave out those that are 0."""
    return {status: count for status, count in zip(STATUSES, counts, strict=True) if count}
