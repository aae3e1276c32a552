"""Datums from CRSs, and CRSs from datums."""

import functools
import math

from pyproj import CRS

from ...base.errors import UsageError
from ..proj_database import ellipsoid_of, find_crs, unbound
from .datum import DHDN, Datum, unnamed_datum


def datum_under(crs: CRS) -> Datum:
    """The datum of a geographic or projected CRS."""
    base = unbound(crs).geodetic_crs
    if base is None or base.ellipsoid is None or not base.is_geographic:
        raise UsageError(
            f"{crs.name} is neither geographic nor projected; give a CRS that is",
            code="unsupported_crs",
        )
    ellipsoid = ellipsoid_of(base)
    if crs.is_bound:
        bound = CRS.from_json_dict(crs.to_json_dict() | {"source_crs": base.to_json_dict()})
        return Datum(f"{base.name} with its own shift to WGS 84", bound.to_wkt(), ellipsoid)
    if base.datum is None or base.datum.name.lower().startswith(("unknown", "d_unknown")):
        return unnamed_datum(ellipsoid)
    code = ":".join(base.to_authority(min_confidence=90) or ())
    if code == DHDN.crs:
        return DHDN
    return Datum(f"{base.name} ({code})" if code else base.name, code or base.to_wkt(), ellipsoid)


def geographic_datum(text: str) -> Datum:
    """The datum of a geographic CRS given as text."""
    crs = find_crs(text)
    if crs is None or not crs.is_geographic:
        raise UsageError(f"{text!r} is not a geographic CRS", code="unsupported_crs")
    return datum_under(crs)


def geographic_crs(datum: Datum) -> CRS:
    """A datum as a CRS."""
    a, f = datum.ellipsoid
    shape = f"+a={a!r} +rf={1 / f!r}" if f else f"+R={a!r}"
    return CRS(datum.crs or f"+proj=longlat {shape} +type=crs")


@functools.lru_cache(maxsize=256)
def are_one_datum(source: Datum, target: Datum) -> bool:
    """Whether two definitions that are written differently mean the same datum."""
    if not (source.crs and target.crs):
        return False
    one, other = CRS(source.crs), CRS(target.crs)
    if one.is_bound and other.is_bound:
        is_one_figure = all(map(math.isclose, source.ellipsoid, target.ellipsoid))
        return is_one_figure and _own_shift(one) == _own_shift(other)
    return not one.is_bound and not other.is_bound and one.datum == other.datum


def _own_shift(bound: CRS) -> list[object]:
    """A file may pad three parameters to seven with zeros."""
    shift = bound.coordinate_operation
    assert shift and bound.target_crs
    values = [*shift.towgs84, 0, 0, 0, 0][:7] if shift.towgs84 else [p.value for p in shift.params]
    return [bound.target_crs.name, *values]
