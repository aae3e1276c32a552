"""What became of a row."""

# A status is stored as its position here. The kernels give three of them as verdicts.
STATUSES = (
    "ok",
    "beyond_plane_limit",
    "outside_fit",
    "too_far",
    "missing_coordinate",
    "bad_coordinate",
    "unknown_system",
    "outside_datum_grid",
)
OK, BEYOND_PLANE, OUTSIDE_FIT = range(3)
TOO_FAR, MISSING, BAD, UNKNOWN_SYSTEM, OUTSIDE_GRID = range(3, len(STATUSES))
FIRST_REJECTION = TOO_FAR
