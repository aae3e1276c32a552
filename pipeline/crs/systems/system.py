"""Define a Soldner system, and convert it to the forms that kernels and metadata need."""

import math
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any

import numpy as np

from ...base.errors import UsageError, listed
from ...kernels import Ellipsoid
from ...kernels.methods import HYPERBOLIC, METHOD_CODES, Origin, forward_loop
from ...kernels.native import Floats
from ..datums.datum import Datum

if TYPE_CHECKING:
    from pyproj import CRS

# The signs by which the northing and the easting are multiplied, for each way of counting.
AXES = {
    "north-east": (1.0, 1.0),
    "north-west": (1.0, -1.0),
    "south-east": (-1.0, 1.0),
    "south-west": (-1.0, -1.0),
}


@dataclass(frozen=True, kw_only=True)
class System:
    """A Soldner system, as `soldner.system` gives it.

    Attributes:
        id: Its name in outputs, such as "prussia-18" or "EPSG:3068".
        name: The name of its origin or of its CRS.
        lat: The origin's latitude in degrees.
        lon: The origin's longitude in degrees east of Greenwich.
        ellipsoid: The semi-major axis `a` in metres and the flattening `f`.
        geographic_crs: The CRS of its datum, or None where only the ellipsoid is known.
        datum: That datum in words.
        method: The method used unless another is asked for.
        unit: Its unit of length, in metres.
        false_northing: The origin's northing, in that unit.
        false_easting: The origin's easting, in that unit.
        axes: "north-east", "north-west", "south-east" or "south-west".
        hyperbolic: Whether it is the hyperbolic variant, EPSG method 9833.
        number: Its number among the 40 Prussian systems, else None.
        crs: The code or WKT that it was read from, else None.
        source: Where its definition comes from.
        country: Where it was used, if that is stated.
        checked: How well the definition was checked, if that is stated.
        approximate: Whether it is good to metres only, or was not checked at all.
    """

    id: str
    name: str
    lat: float
    lon: float
    ellipsoid: Ellipsoid
    geographic_crs: str | None
    datum: str
    method: str
    unit: float = 1.0
    false_northing: float = 0.0
    false_easting: float = 0.0
    axes: str = "north-east"
    hyperbolic: bool = False
    number: int | None = None
    crs: str | None = None
    source: str = ""
    country: str = ""
    checked: str = ""
    approximate: bool = False

    def to_crs(self) -> "CRS":
        """Give the system as a `pyproj.CRS`, which PROJ computes by the method `epsg`.

        >>> import soldner
        >>> soldner.system(18).to_crs().ellipsoid.name
        'Bessel 1841'
        """
        from .to_crs import projected_crs

        return projected_crs(self)


_FIELDS = [item.name for item in fields(System)]
# A record leaves these out where they are empty.
_ONLY_IF_SET = ("country", "checked", "approximate")


def datum_of(system: System) -> Datum:
    """Give the datum of a system's latitudes and longitudes."""
    return Datum(system.datum, system.geographic_crs, system.ellipsoid)


def numbered_first(system: System) -> tuple[float, str]:
    """Give the key that sorts the Prussian systems by number, and all others after them by id."""
    return system.number or math.inf, system.id


def signs_of(system: System | None) -> tuple[float, float]:
    """Give the signs of a system's two axes: −1 for one that counts south or west, else 1."""
    return AXES[system.axes] if system else (1.0, 1.0)


def same_origin(one: System, other: System) -> bool:
    """Tell whether two systems count alike from the same place, whatever their datums."""

    def numbers(s: System) -> tuple[float, ...]:
        """Give a system's origin, unit and false origin, to compare."""
        return s.lat, s.lon, s.unit, s.false_northing, s.false_easting

    pairs = zip(numbers(one), numbers(other), strict=True)
    same_kind = (one.axes, one.hyperbolic) == (other.axes, other.hyperbolic)
    return same_kind and all(math.isclose(a, b, abs_tol=1e-9) for a, b in pairs)


def kernel_origin(system: System, method: str | None) -> Origin:
    """Give the system as the kernels take it; refuse a method that cannot express it."""
    method = system.method if method is None else method
    if method not in METHOD_CODES:
        raise UsageError(
            f"method is {method!r}, but must be one of {listed(METHOD_CODES)}", code="bad_option"
        )
    if system.hyperbolic and method != "epsg":
        raise UsageError(
            f"{system.id} is a hyperbolic Cassini system (EPSG method 9833), which method "
            f"{method} cannot express; use method epsg",
            code="option_conflict",
        )
    code = HYPERBOLIC if system.hyperbolic else METHOD_CODES[method]
    offsets = (system.false_northing, system.false_easting)
    return Origin(system.lat, system.lon, *system.ellipsoid, code, system.unit, *offsets)


def projected_by_formulas(system: System, method: str, lat: Floats, lon: Floats) -> Floats:
    """Project points without the fast path, and give a row of northings and one of eastings."""
    plane = np.full((2, len(lat)), np.nan)
    origins, starts = np.array(kernel_origin(system, method)), np.array([0, len(lat)])
    forward_loop(origins, 1, starts, lat, lon, plane[0], plane[1])
    return plane


def to_record(system: System) -> dict[str, Any]:
    """Give a system's definition as JSON values, for metadata and listings."""
    record = {name: getattr(system, name) for name in _FIELDS}
    record = {name: value for name, value in record.items() if value or name not in _ONLY_IF_SET}
    return record | {"ellipsoid": system.ellipsoid._asdict()}


def from_record(record: dict[str, Any]) -> System:
    """Rebuild a system from what `to_record` gave."""
    return System(**{**record, "ellipsoid": Ellipsoid(**record["ellipsoid"])})
