"""A system as a CRS."""

from typing import TYPE_CHECKING, Any

from pyproj import CRS

from ..datums.datum import Datum
from ..datums.identity import geographic_crs
from ..proj_database import AngleFrame, unbound

if TYPE_CHECKING:
    from .system import System


def projected_crs(system: "System") -> CRS:
    """On its own datum."""
    if system.crs:
        return CRS(system.crs)
    datum = geographic_crs(Datum(system.datum, system.geographic_crs, system.ellipsoid))
    axes = "enu" if system.axes == "north-east" else f"{system.axes[0]}{system.axes[6]}u"
    definition = (
        f"+proj=cass +lat_0={system.lat!r} +lon_0={system.lon - AngleFrame.of(datum).meridian!r} "
        f"+x_0={system.false_easting * system.unit!r} +y_0={system.false_northing * system.unit!r} "
        f"+to_meter={system.unit!r} +axis={axes}"
    )
    projected: dict[str, Any] = CRS(f"{definition} +ellps=GRS80 +type=crs").to_json_dict()
    projected |= {"name": f"Soldner {system.id}", "base_crs": unbound(datum).to_json_dict()}
    if datum.is_bound:
        projected = datum.to_json_dict() | {"source_crs": projected}
    return CRS.from_json_dict(projected)
