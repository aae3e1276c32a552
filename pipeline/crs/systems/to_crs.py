"""Describe a Soldner system as a CRS, for PROJ and for GIS files."""

from typing import TYPE_CHECKING, Any

from pyproj import CRS

from ..datums.datum import Datum
from ..datums.identity import geographic_crs
from ..proj_database import AngleFrame, unbound

if TYPE_CHECKING:
    from .system import System

# PROJ's +axis: which way the first, the second and the third coordinate count.
_PROJ_AXES = {"north-east": "enu", "north-west": "nwu", "south-east": "seu", "south-west": "swu"}


def projected_crs(system: "System") -> CRS:
    """Build the Cassini CRS of a system, on the system's own datum."""
    if system.crs:
        return CRS(system.crs)
    datum = geographic_crs(Datum(system.datum, system.geographic_crs, system.ellipsoid))
    definition = (
        f"+proj=cass +lat_0={system.lat!r} +lon_0={system.lon - AngleFrame.of(datum).meridian!r} "
        f"+x_0={system.false_easting * system.unit!r} +y_0={system.false_northing * system.unit!r} "
        f"+to_meter={system.unit!r} +axis={_PROJ_AXES[system.axes]}"
    )
    # A PROJ string cannot name every datum. So GRS80 stands in, and is then replaced.
    projected: dict[str, Any] = CRS(f"{definition} +ellps=GRS80 +type=crs").to_json_dict()
    projected |= {"name": f"Soldner {system.id}", "base_crs": unbound(datum).to_json_dict()}
    if datum.is_bound:  # keep the shift to WGS 84 that the datum carries
        projected = datum.to_json_dict() | {"source_crs": projected}
    return CRS.from_json_dict(projected)
