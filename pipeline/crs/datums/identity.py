"""Decide which datum a CRS is on, however the CRS is written.

A code, a PROJ string, WKT of any dialect and PROJJSON each name a datum in their own way, and
pyproj's `==` tells those spellings apart. So every datum is looked up in PROJ's database, by its
name or an alias together with its ellipsoid, and all else is decided from that entry.
"""

import functools
import math
from typing import NamedTuple

from pyproj import CRS

from ...base.errors import UsageError
from ..proj_database import AngleFrame, base_of, ellipsoid_of, find_crs, frame_of, unbound
from .datum import DHDN, Datum, alike_ellipsoids, equal_ellipsoids, unnamed_datum
from .register import RegisteredDatum, datum_key, datum_with_code, datums_named, family_of


class Identity(NamedTuple):
    """What a definition says of its datum. With no field set, it gives only an ellipsoid."""

    registered: RegisteredDatum | None = None
    name: str | None = None  # as a `datum_key`
    own_shift: tuple[object, ...] | None = None  # from +towgs84, +nadgrids or their like in WKT


def datum_under(crs: CRS) -> Datum:
    """Give a CRS's datum, under its usual code if it has one.

    A CRS that is neither geographic nor projected is refused.
    """
    base = base_of(crs)
    if base.ellipsoid is None or not base.is_geographic:
        raise UsageError(
            f"{crs.name} is neither geographic nor projected; give a CRS that is",
            code="unsupported_crs",
        )
    ellipsoid = ellipsoid_of(base)
    if crs.is_bound:
        bound = CRS.from_json_dict(crs.to_json_dict() | {"source_crs": base.to_json_dict()})
        return Datum(f"{base.name} with its own shift to WGS 84", bound.to_wkt(), ellipsoid)
    registered = registered_datum(base)
    if not registered and not _datum_name(base):
        return unnamed_datum(ellipsoid)

    # The CRS of a `Datum` also says how geometries count their angles, so a code must count alike.
    code = registered.crs if registered else None
    if code == DHDN.crs and AngleFrame.of(base).is_degrees_from_greenwich:
        return DHDN._replace(ellipsoid=ellipsoid)
    if code and _count_alike(frame_of(code), AngleFrame.of(base)):
        return Datum(f"{CRS(code).name} ({code})", code, ellipsoid)
    name = base.datum.name if base.name == "unknown" and base.datum else base.name
    return Datum(name, base.to_wkt(), ellipsoid)


def geographic_datum(text: str) -> Datum:
    """Give the datum of a geographic CRS that is given as text; refuse any other text."""
    crs = find_crs(text)
    if crs is None or not crs.is_geographic:
        raise UsageError(f"{text!r} is not a geographic CRS", code="unsupported_crs")
    return datum_under(crs)


def geographic_crs(datum: Datum) -> CRS:
    """Give a datum as a CRS."""
    a, f = datum.ellipsoid
    shape = f"+a={a!r} +rf={1 / f!r}" if f else f"+R={a!r}"
    return CRS(datum.crs or f"+proj=longlat {shape} +type=crs")


def as_datum(registered: RegisteredDatum) -> Datum:
    """Give an entry of the register as a `Datum`."""
    return Datum(registered.name, registered.crs, registered.ellipsoid)


@functools.lru_cache(maxsize=1024)
def identity_of(datum: Datum) -> Identity:
    """Give what identifies a datum: its entry in PROJ's database, its name and its own shift.

    The definition may be one that an older release stored.
    """
    if not datum.crs:
        return Identity()
    crs = CRS(datum.crs)
    base = unbound(crs)
    own_shift = _own_shift(crs) if crs.is_bound else None
    return Identity(registered_datum(base), _datum_name(base), own_shift)


def are_one_datum(one: Datum, other: Datum) -> bool:
    """Tell whether a place has the same latitude and longitude from Greenwich on two datums.

    A registered datum stays itself when it carries a shift of its own, or counts from another
    meridian. Any other is known only by its name, its ellipsoid and its shift.
    """
    first, second = identity_of(one), identity_of(other)
    if first.registered and second.registered:
        is_one_family = first.registered.family == second.registered.family
        return is_one_family and alike_ellipsoids(one.ellipsoid, other.ellipsoid)
    if first.registered or second.registered:
        return False
    if first.own_shift or second.own_shift:
        is_said_alike = first.own_shift == second.own_shift
    else:
        is_said_alike = first.name == second.name
    return is_said_alike and equal_ellipsoids(one.ellipsoid, other.ellipsoid)


def is_member(member: Datum, ensemble: Datum) -> bool:
    """Tell whether one datum is a realization of another, as ETRF2000 is of ETRS89."""
    part, whole = identity_of(member).registered, identity_of(ensemble).registered
    return bool(part and whole and part.ensemble == whole.code)


def crs_for_operations(datum: Datum) -> str | None:
    """Give the CRS under which to ask PROJ for a datum's operations; None if it can have none.

    It is the same for every spelling, so that all of them take the same route.
    """
    identity = identity_of(datum)
    if identity.own_shift:
        return datum.crs
    if identity.registered:
        return identity.registered.crs or datum.crs
    return None


def registered_datum(crs: CRS) -> RegisteredDatum | None:
    """Find the datum of a geodetic CRS in PROJ's database.

    Its name counts for more than its code, since an edited definition often keeps the old code.
    Neither counts with another ellipsoid.
    """
    if not (crs.datum and _datum_name(crs)):
        return None
    candidates = datums_named(crs.datum.name)
    if not candidates and (identifier := crs.datum.to_json_dict().get("id")):
        by_code = datum_with_code(f"{identifier['authority']}:{identifier['code']}")
        candidates = [by_code] if by_code else []
    for candidate in candidates:
        if alike_ellipsoids(candidate.ellipsoid, ellipsoid_of(crs)):
            return _twin_for_meridian(candidate, crs)
    return None


def _twin_for_meridian(datum: RegisteredDatum, crs: CRS) -> RegisteredDatum:
    """Give the datum's variant that has the CRS's prime meridian, or else the datum itself.

    So a definition that says "MGI" and counts from Ferro gives MGI (Ferro).
    """
    meridian = crs.prime_meridian.name if crs.prime_meridian else datum.meridian
    if meridian == datum.meridian:
        return datum
    return next((twin for twin in family_of(datum) if twin.meridian == meridian), datum)


def _datum_name(crs: CRS) -> str | None:
    """Give the `datum_key` of a CRS's datum; None if it is absent, "unknown" or "unnamed"."""
    key = datum_key(crs.datum.name) if crs.datum else ""
    return key if key and not key.startswith(("unknown", "unnamed")) else None


def _own_shift(bound: CRS) -> tuple[object, ...]:
    """Give the target and the parameters of a CRS's own shift, as a value to compare."""
    shift = bound.coordinate_operation
    assert shift and bound.target_crs
    values: list[object] = [parameter.value for parameter in shift.params]
    if shift.towgs84:
        # A file may pad three parameters to seven with zeros, and a change of unit leaves noise.
        values = [round(value, 9) for value in [*shift.towgs84, 0, 0, 0, 0][:7]]
    return (_datum_name(bound.target_crs), *values)


def _count_alike(one: AngleFrame, other: AngleFrame) -> bool:
    """Tell whether two frames have the same angular unit and prime meridian, but for rounding."""
    return all(math.isclose(a, b, abs_tol=1e-8) for a, b in zip(one, other, strict=True))
