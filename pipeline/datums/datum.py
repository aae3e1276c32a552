"""A datum, and the record of an operation that led from one to another."""

from typing import NamedTuple

from ..kernels import BESSEL, Ellipsoid

FERRO = -(17 + 40 / 60)  # degrees east of Greenwich (EPSG meridian 8909)


class Datum(NamedTuple):
    """`crs` is a geographic CRS for pyproj, or None where only the ellipsoid is known."""

    name: str
    crs: str | None
    ellipsoid: Ellipsoid


DHDN = Datum("DHDN (EPSG:4314)", "EPSG:4314", BESSEL)
WGS84 = Datum("WGS 84 (EPSG:4326)", "EPSG:4326", Ellipsoid(6378137.0, 1 / 298.257223563))


def unnamed_datum(ellipsoid: Ellipsoid) -> Datum:
    """The datum of a system that gives only its ellipsoid."""
    a, f = ellipsoid
    shape = f"a = {a:.12g} m, 1/f = {1 / f:.10g}" if f else f"sphere of {a:.12g} m"
    return Datum(f"an unnamed datum ({shape})", None, ellipsoid)


class OperationUsed(NamedTuple):
    """An operation that was used, and the missing grid that would have done better."""

    name: str
    accuracy_m: float | None
    missing_grid: str | None = None
    missing_grid_accuracy_m: float | None = None
