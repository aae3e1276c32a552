"""What a page explains to a reader who has no manual at hand."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

STATUS_MEANINGS = {
    "ok": "Converted.",
    "beyond_plane_limit": (
        "Converted. The point is over 60 km from its system's meridian, where distances and "
        "angles computed in the plane need a correction."
    ),
    "outside_fit": "Converted, but outside the identical points, where the fit is less accurate.",
    "too_far": (
        "Rejected: too far from the system's origin, or from the fit. Check the row's system, the "
        "order of its coordinates, and their digits."
    ),
    "missing_coordinate": "Rejected: a coordinate is empty. Fill it in.",
    "bad_coordinate": "Rejected: a coordinate is unreadable or out of range. Mend its cell.",
    "unknown_system": "Rejected: its system or district is empty, unknown or ambiguous. Mend it.",
    "outside_datum_grid": (
        "Rejected: no change of datum covers the point. Choose an operation, a grid or a fit."
    ),
}

# Most warnings end in their remedy. These do not, since the summary's lines must stay short.
_REMEDIES = {
    "extrapolated": "Add identical points around these rows, and fit again.",
    "missing_epoch": "Give the year in which the coordinates were measured.",
    "operation_outside_area": "Check the result at a known point.",
    "prj_not_portable": "For ArcGIS, write GeoPackage.",
    "rows_not_written": "Write another format to see these rows.",
    "system_not_found": "Mend these cells, or define the systems or districts in a file.",
    "totals_row": "Remove that row from the list.",
}


class Advice(NamedTuple):
    """A warning, with a remedy if its message holds none."""

    code: str | None
    message: str
    remedy: str | None


def advice_on(diagnostics: Iterable[Mapping[str, str]]) -> list[Advice]:
    """List the warnings among the diagnostics of a report or a fit."""
    return [
        Advice(found["code"], found["message"], _REMEDIES.get(found["code"]))
        for found in diagnostics
        if found["level"] == "warning"
    ]
