"""What became of a row."""

# A status is stored as its position here. The first three are the kernels' verdicts.
STATUSES = (
    "ok",
    "beyond_plane_limit",
    "too_far",
    "missing_coordinate",
    "bad_coordinate",
    "unknown_system",
    "outside_datum_grid",
)
OK, BEYOND_PLANE, TOO_FAR, MISSING, BAD, UNKNOWN_SYSTEM, OUTSIDE_GRID = range(len(STATUSES))
FIRST_REJECTION = TOO_FAR
