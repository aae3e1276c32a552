"""Read systems from TOML: the built-in ones and a user's."""

import functools
import math
import re
from collections.abc import Collection
from pathlib import Path
from typing import Any, NoReturn

from ... import configs
from ...base.errors import InputError, UsageError, listed
from ...base.options import METHODS
from ...kernels import Ellipsoid
from ...kernels.ellipsoid import LARGEST_FLATTENING, wrapped
from ...storage.documents import check_keys, read_toml
from ..datums.datum import DHDN, FERRO, Datum, equal_ellipsoids, unnamed_datum
from ..units import unit_named
from .system import AXES, System

_SHAPE_KEYS = ("a", "rf", "radius")
_KEYS = (
    *("name", "aliases", "lat", "lon", "geographic_crs", "ellipsoid", *_SHAPE_KEYS),
    *("false_northing", "false_easting", "unit", "axes", "prime_meridian", "method", "source"),
    *("country", "checked", "approximate"),
)
_MERIDIANS = {"greenwich": 0.0, "ferro": FERRO}
_LARGEST_NUMBER = 1e15  # also keeps out inf and nan, which TOML allows
_PLAIN_DMS = re.compile(r"([0-9]{1,3}) ([0-5][0-9]) ([0-5][0-9](?:\.[0-9]+)?)")

AliasedSystem = tuple[System, list[str]]  # a system, and the other names that it goes by


@functools.cache
def prussian_systems() -> list[AliasedSystem]:
    """Read the 40 cadastral systems of 1879."""
    path = str(Path(configs.__file__).with_name("prussia.toml"))
    entries = [_Entry(path, id, table) for id, table in read_toml(path)["systems"].items()]
    return [entry.read(DHDN, "loewe", entry.table["number"]) for entry in entries]


@functools.cache
def further_systems() -> list[AliasedSystem]:
    """Read the other built-in systems: those of Bavaria, Berlin, Italy and Kenya.

    Their file spells the datums out, so that pyproj is not needed.
    """
    path = str(Path(configs.__file__).with_name("further-systems.toml"))
    named = []
    for family in read_toml(path)["families"]:
        for id, own in family["systems"].items():
            table = family | own
            ellipsoid = Ellipsoid(table["a"], 1 / table["rf"])
            datum = unnamed_datum(ellipsoid)
            if "geographic_crs" in table:
                datum = Datum(table["datum"], table["geographic_crs"], ellipsoid)
            entry = _Entry(path, id, table | {"prime_meridian": "greenwich"})
            named.append(entry.read(datum, "exact"))
    return named


def read_systems(path: str) -> list[AliasedSystem]:
    """Read and check the systems of a user's file."""
    document = read_toml(path)
    check_keys(document, ["systems"], path)
    tables = document.get("systems")
    if not tables or not isinstance(tables, dict):
        raise InputError(
            f"{path} defines no system; begin each with a line [systems.ITS-ID]",
            code="bad_systems_file",
        )
    entries = [_Entry(path, id, table) for id, table in tables.items()]
    for entry in entries:
        check_keys(entry.table, _KEYS, entry.where)
    return [entry.read(entry.datum(), "exact") for entry in entries]


class _Entry:
    """One [systems.ID] table, whose values are checked as they are taken."""

    def __init__(self, path: str, id: str, table: Any) -> None:
        self.path, self.id, self.table = path, id, table
        self.where = f"{path}, system {id!r}"  # how each of its errors begins
        if not isinstance(table, dict) or not id.strip():
            raise InputError(
                f"{self.where} is not a system; begin each with [systems.ITS-ID]",
                code="bad_systems_file",
            )

    def read(self, datum: Datum, default_method: str, number: int | None = None) -> AliasedSystem:
        """Make the system that the table defines, on a datum that is already settled."""
        aliases = self.table.get("aliases", [])
        if not isinstance(aliases, list):
            self.refuse("aliases", "a list of names")
        lon = self.angle("lon", 360) + self.prime_meridian(datum)
        system = System(
            id=self.id,
            name=str(self.table.get("name", self.id)).strip(),
            lat=self.angle("lat", 90),
            lon=lon if abs(lon) <= 180 else float(wrapped(lon)),
            ellipsoid=datum.ellipsoid,
            geographic_crs=datum.crs,
            datum=datum.name,
            method=self.choice("method", METHODS, default_method),
            unit=self.unit(),
            false_northing=self.number("false_northing", 0.0),
            false_easting=self.number("false_easting", 0.0),
            axes=self.choice("axes", AXES, "north-east"),
            number=number,
            source=str(self.table.get("source", "")),
            country=str(self.table.get("country", "")),
            checked=str(self.table.get("checked", "")),
            approximate=self.choice("approximate", ("true", "false"), "false") == "true",
        )
        return system, aliases

    def refuse(self, key: str, expected: str) -> NoReturn:
        """Raise the error for a key that is missing, or whose value is not what is `expected`."""
        found = f"is {self.table[key]!r}, but" if key in self.table else "is missing; it"
        raise InputError(f"{self.where}: {key} {found} must be {expected}", code="bad_systems_file")

    def number(self, key: str, default: float | None = None) -> float:
        """Take a key's value as a finite number; without a default, the key is required."""
        value = self.table.get(key, default)
        if type(value) not in (int, float) or not abs(value) < _LARGEST_NUMBER:
            self.refuse(key, "a number, without quotes")
        return float(value)

    def choice(self, key: str, choices: Collection[str], default: str) -> str:
        """Take a key's value as one of some words, in any letter case."""
        value = str(self.table.get(key, default)).strip().lower()
        if value not in choices:
            self.refuse(key, f"one of {listed(choices)}")
        return value

    def angle(self, key: str, largest: float) -> float:
        """Take a key's value, a number or text, as at most `largest` degrees either way."""
        value = self.table.get(key)
        if isinstance(value, str):
            value = _degrees(value, is_latitude=key == "lat")
        if value is None or type(value) not in (int, float) or not abs(value) <= largest:
            self.refuse(key, f'an angle of at most {largest}°, such as 52.4186 or "52 25 07.13"')
        return float(value)

    def unit(self) -> float:
        """Take the system's unit, a name or a number, as its length in metres."""
        value = self.table.get("unit")
        if isinstance(value, str):
            named = unit_named(value)
            metres = named.metres if named else math.nan
        else:
            metres = self.number("unit", 1.0)
        if not metres > 0:
            self.refuse("unit", 'a length in metres, or a name such as "foot" or "Clarke\'s link"')
        return metres

    def prime_meridian(self, datum: Datum) -> float:
        """Take the meridian from which `lon` counts, in degrees east of Greenwich.

        On a datum with a meridian of its own, either could be meant, so the key is required.
        """
        value = self.table.get("prime_meridian")
        if value is None:
            if datum.crs and datum != DHDN and _has_own_meridian(datum.crs):
                self.refuse("prime_meridian", f"given, as {datum.name} does not use Greenwich")
            return 0.0
        if not isinstance(value, str):
            return self.angle("prime_meridian", 180)
        if value.strip().lower() not in _MERIDIANS:
            self.refuse("prime_meridian", "greenwich, ferro, or degrees east of Greenwich")
        return _MERIDIANS[value.strip().lower()]

    def datum(self) -> Datum:
        """Take the datum from `geographic_crs`, or else make a nameless one of the ellipsoid."""
        ellipsoid = self.ellipsoid()
        if "geographic_crs" not in self.table:
            if ellipsoid is None:
                self.refuse("geographic_crs", 'given, such as "EPSG:4314", or else an ellipsoid')
            return unnamed_datum(ellipsoid)
        try:
            datum = _datum_named(str(self.table["geographic_crs"]).strip())
        except UsageError:
            self.refuse("geographic_crs", 'a geographic CRS, such as "EPSG:4314"')
        if ellipsoid and not equal_ellipsoids(ellipsoid, datum.ellipsoid):
            raise InputError(
                f"{self.where}: the ellipsoid is not that of {datum.name}; omit it",
                code="bad_systems_file",
            )
        return datum

    def ellipsoid(self) -> Ellipsoid | None:
        """Take the ellipsoid, if one is given: by name, as a table, or by keys such as `a`."""
        value = self.table.get("ellipsoid")
        sizes = {key: self.table[key] for key in _SHAPE_KEYS if key in self.table}
        if value is None:
            return self._ellipsoid_of(sizes) if sizes else None
        if sizes:
            self.refuse("ellipsoid", f"left out when {listed(sizes)} is given")
        if isinstance(value, str):
            from ..proj_database import ellipsoid_named

            named = ellipsoid_named(value)
            if not named:
                self.refuse("ellipsoid", 'a name such as "bessel"')
            return named
        return self._ellipsoid_of(value if isinstance(value, dict) else {"radius": value})

    def _ellipsoid_of(self, sizes: dict[str, Any]) -> Ellipsoid:
        """Make an ellipsoid of `a` and `rf`, or a sphere of `radius`."""
        check_keys(sizes, _SHAPE_KEYS, self.where)
        if set(sizes) not in ({"a", "rf"}, {"radius"}):
            raise InputError(
                f"{self.where}: the ellipsoid has {listed(sizes)}; give a and rf, or radius",
                code="bad_systems_file",
            )
        entry = _Entry(self.path, self.id, sizes)
        size_key = "a" if "a" in sizes else "radius"
        a, rf = entry.number(size_key), entry.number("rf", 0.0)
        if a <= 0:
            entry.refuse(size_key, "a positive number of metres")
        if rf == 0:  # the usual way to write a sphere
            return Ellipsoid(a, 0.0)
        if rf < 1 / LARGEST_FLATTENING:
            entry.refuse("rf", f"the inverse flattening, at least {1 / LARGEST_FLATTENING:g}")
        return Ellipsoid(a, 1 / rf)


def _degrees(text: str, is_latitude: bool) -> float | None:
    """Read an angle that is written as text; give None if it is none."""
    if plain := _PLAIN_DMS.fullmatch(text):  # the built-in form, read without loading polars
        return int(plain[1]) + int(plain[2]) / 60 + float(plain[3]) / 3600
    from ...base.notation.angles import parse_angle

    return parse_angle(text, is_latitude)


@functools.cache
def _datum_named(text: str) -> Datum:
    """Find the datum of a geographic CRS. DHDN, the usual one, needs no pyproj."""
    if text.upper() == DHDN.crs:
        return DHDN
    from ..datums.identity import geographic_datum

    return geographic_datum(text)


@functools.cache
def _has_own_meridian(crs: str) -> bool:
    """Tell whether a CRS counts longitudes from another meridian than Greenwich."""
    from ..proj_database import frame_of

    return frame_of(crs).meridian != 0
