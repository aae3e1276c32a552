"""Say when two CRSs count heights differently, since heights pass through unchanged."""

import math
from typing import NamedTuple

from pyproj import CRS

from ...base.diagnostics import Diagnostic, warning
from ..proj_database import find_crs, unbound, whole_crs
from .change import datums_agree
from .datum import Datum, alike_ellipsoids
from .identity import datum_under
from .operations import null_operation
from .register import datum_key


class Heights(NamedTuple):
    """What the third axis of a CRS counts from: an ellipsoid's datum, or a vertical datum."""

    name: str
    surface: Datum | str
    unit: float  # in metres, and negative for depths


def heights_in(text: str) -> Heights | None:
    """Read the heights of a 3D or compound CRS; None for a flat one."""
    crs = whole_crs(text)
    if not crs or crs.is_geocentric or len(unbound(crs).axis_info) < 3:
        return None
    axis = unbound(crs).axis_info[2]
    unit = -axis.unit_conversion_factor if axis.direction == "down" else axis.unit_conversion_factor
    if parts := unbound(crs).sub_crs_list:
        vertical: CRS = unbound(parts[1])
        surface = vertical.datum.name if vertical.datum else vertical.name
        return Heights(f"{vertical.name} ({axis.unit_name})", datum_key(surface), unit)
    datum = datum_under(find_crs(text) or crs)
    return Heights(f"ellipsoidal height on {datum.name} ({axis.unit_name})", datum, unit)


def height_warnings(source: Heights, target: Heights) -> list[Diagnostic]:
    """Warn if a height of the source is not the same number in the target."""
    if math.isclose(source.unit, target.unit) and _is_one_surface(source.surface, target.surface):
        return []
    text = (
        f"heights are not converted, although the source has {source.name} and the target "
        f"{target.name}; convert them elsewhere, or give CRSs without heights"
    )
    return [warning("heights_not_converted", text)]


def _is_one_surface(one: Datum | str, other: Datum | str) -> bool:
    """Tell whether two kinds of height count from the same surface.

    Vertical datums must have one name. Ellipsoidal heights need alike ellipsoids, and datums that
    agree or that a null operation joins.
    """
    if isinstance(one, str) or isinstance(other, str):
        return one == other
    if not alike_ellipsoids(one.ellipsoid, other.ellipsoid):
        return False
    return datums_agree(one, other) or bool(null_operation(one, other))
