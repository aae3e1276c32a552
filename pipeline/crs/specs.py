"""Find what `--from` and `--to` name, which the manual calls a SPEC, and compare two of them."""

import functools
import re
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

from ..base.diagnostics import option
from ..base.errors import TRY_IDENTIFY, UsageError
from .datums.change import datums_agree
from .datums.datum import Datum
from .systems.registry import Registry, looks_like_crs
from .systems.system import System, datum_of, same_origin, signs_of

if TYPE_CHECKING:
    from pyproj import CRS

    from .area_of_use import Bounds
    from .datums.heights import Heights
    from .foreign_crs import ForeignCrs

GEOGRAPHIC, NEAREST, COLUMN, LOCAL = "geographic", "nearest", "column:", "local"
DEFAULT_TARGET = "column:system"
_CRS_FAMILY = re.compile(r"(?i)gps|gnss|utm|etrs|wgs|gk|gau(ss|ß)")


@dataclass(frozen=True)
class Spec:
    """What the coordinates of a source or target are in. With no field set, `geographic`."""

    system: System | None = None
    column: str | None = None
    nearest: tuple[System, ...] = ()  # the systems to choose from
    crs: "ForeignCrs | None" = None
    datum: Datum | None = None  # of `geographic`, where a file states it
    local: str | None = None  # the name of a plane system of unknown definition
    heights: "Heights | None" = field(default=None, compare=False)  # of a 3D or compound CRS

    @property
    def is_soldner(self) -> bool:
        """Tell whether this endpoint is in Soldner systems: one, a column's, or the nearest."""
        return bool(self.system or self.column or self.nearest)

    @property
    def is_angular(self) -> bool:
        """Tell whether this endpoint's coordinates are latitude and longitude."""
        return self.crs.is_geographic if self.crs else not (self.is_soldner or self.local)

    @property
    def is_bare_geographic(self) -> bool:
        """Tell whether this endpoint is the word `geographic`, with no CRS or datum of its own."""
        return self == Spec()

    @property
    def own_datum(self) -> Datum | None:
        """Give the datum; None if it is the other endpoint's, or each row has its own."""
        if self.system:
            return datum_of(self.system)
        return self.crs.datum if self.crs else self.datum

    @property
    def signs(self) -> tuple[float, float]:
        """Give a sign for the north-like and the east-like axis: −1 if it counts south, or west."""
        if self.crs:
            return self.crs.signs
        return signs_of(self.system)

    @property
    def x_is_north_like(self) -> bool:
        """Tell whether a geometry's x is the northing or southing."""
        return self.crs.x_is_north_like if self.crs else x_is_north_like_in(self.system)

    @property
    def axis_names(self) -> tuple[str, str]:
        """Name both axes, north-like first: such as lat and lon, or southing and westing."""
        if self.is_angular:
            return "lat", "lon"
        north, east = self.signs
        return "northing" if north > 0 else "southing", "easting" if east > 0 else "westing"

    @property
    def label(self) -> str:
        """Give a name for messages: a system's id, a CRS's label, or a word of `--to`."""
        if self.system:
            return self.system.id
        if self.crs:
            return self.crs.label
        if self.local:
            return self.local
        if self.column:
            return COLUMN + self.column
        return NEAREST if self.nearest else GEOGRAPHIC

    @property
    def unit(self) -> float | None:
        """Give the unit in metres; None for angles, and where it can differ from row to row."""
        if self.system:
            return self.system.unit
        if self.local:
            return 1.0
        return self.crs.unit if self.crs and not self.is_angular else None

    @property
    def area(self) -> "Bounds | None":
        """Give the area of use, where one is registered."""
        return self.crs.area if self.crs else area_of(self.system)

    def check_takes_angles(self, form: str) -> None:
        """Refuse an `--angles` other than degrees for a geographic CRS that has another unit."""
        if form != "degrees" and self.is_angular and self.crs and self.crs.frame.unit != 1:
            raise UsageError(
                f"{self.label} does not count in degrees; leave {option('--angles')} out",
                code="option_conflict",
            )

    def check_takes_ferro(self) -> None:
        """Refuse `--ferro` for longitudes whose CRS does not count from Greenwich."""
        if self.is_angular and self.crs and self.crs.frame.meridian:
            raise UsageError(
                f"{self.label} has its own prime meridian; leave {option('--ferro', True)} out",
                code="option_conflict",
            )


def spec_named(spec: str | System, registry: Registry) -> Spec:
    """Find what a SPEC names; refuse one that is unknown or ambiguous.

    A Soldner system's name counts before that of a CRS.
    """
    if isinstance(spec, System):
        return Spec(system=spec)
    if spec.lower() == GEOGRAPHIC:
        return Spec()
    if spec.lower() == NEAREST:
        return Spec(nearest=tuple(registry.own or registry.by_id.values()))
    if spec.lower().startswith(COLUMN):
        column = spec[len(COLUMN) :].strip()
        if not column:
            raise UsageError(
                "column: needs a column's name, as in column:system", code="bad_option"
            )
        return Spec(column=column)
    if not registry.candidates(spec) and not spec.isdecimal():
        if spec.lower().partition(":")[0] == LOCAL:
            return Spec(local=spec.lower())
        if crs := _crs_meant_by(spec):
            return with_heights(spec_of_crs(crs), spec)
    found = Spec(system=registry.find(spec))
    return with_heights(found, spec) if looks_like_crs(spec) else found


def _crs_meant_by(spec: str) -> "CRS | None":
    """Find a CRS by its code, definition or name; None if the text does not seem to mean one.

    A code or definition that PROJ does not know is refused, and so is a word such as "UTM".
    """
    from .proj_database import crs_named, find_crs

    if looks_like_crs(spec):
        if crs := find_crs(spec):
            return crs
        raise UsageError(
            f"PROJ knows no CRS {spec[:200]!r}; check the code or definition", code="unknown_crs"
        )
    crs = crs_named(spec)
    if not crs and _CRS_FAMILY.match(spec):
        raise UsageError(
            f"{spec!r} names no single CRS; give its code, such as EPSG:4326 for GPS, "
            "EPSG:25833 for ETRS89/UTM zone 33 or EPSG:31468 for Gauß-Krüger zone 4; "
            f"{TRY_IDENTIFY}",
            code="ambiguous_system",
        )
    return crs


def spec_of_crs(crs: "CRS") -> Spec:
    """Make a SPEC of a CRS: a Soldner system if it is Cassini, else a CRS for pyproj."""
    return _checked_spec(crs, crs.srs)


@functools.lru_cache(maxsize=256)
def _checked_spec(crs: "CRS", _as_written: str) -> Spec:
    """Do the work of `spec_of_crs`, and cache it, since its checks against PROJ are slow.

    The text keys the cache too, because a nameless CRS is labelled by it.
    """
    from .foreign_crs import ForeignCrs
    from .systems.from_crs import cassini_system

    system = cassini_system(crs)
    return Spec(system=system) if system else Spec(crs=ForeignCrs(crs))


def with_heights(spec: Spec, definition: str) -> Spec:
    """Give the SPEC with `heights` read from a CRS's definition; they are None for a flat one.

    Only the horizontal part of a 3D or compound CRS is converted.
    """
    from .datums.heights import heights_in

    return replace(spec, heights=heights_in(definition))


@functools.lru_cache(maxsize=1024)
def area_of(system: System | None) -> "Bounds | None":
    """Give a system's area of use, if it was read from a CRS that has one."""
    if not (system and system.crs):
        return None
    from .proj_database import find_crs, registered_area

    crs = find_crs(system.crs)
    return registered_area(crs) if crs else None


@functools.lru_cache(maxsize=1024)
def x_is_north_like_in(system: System | None) -> bool:
    """Tell whether GIS software takes a system's northing or southing for a geometry's x."""
    if not system or system.axes == "north-east":
        return False
    from .proj_database import x_is_north_like

    return x_is_north_like(system.to_crs())


def same_spec(one: Spec, other: Spec) -> bool:
    """Tell whether coordinates mean the same in both, however each was named or written."""
    if one == other:
        return True
    if not (one.own_datum and other.own_datum and datums_agree(one.own_datum, other.own_datum)):
        return False
    if one.system and other.system:
        return same_origin(one.system, other.system)
    if one.crs and other.crs:
        return one.crs.counts_like(other.crs)
    if not (one.is_angular and other.is_angular):
        return False
    # One is `geographic` on a datum. That counts in degrees from Greenwich.
    crs = one.crs or other.crs
    return not crs or crs.frame.is_degrees_from_greenwich or one.own_datum == other.own_datum


def preferred_spec(asked: Spec, stated: Spec) -> Spec:
    """Choose between a `--from` and a file's own CRS that agree by `same_spec`.

    The file's wins, unless they lead to other datums by different ways, as when one has `+towgs84`.
    Then the user's holds, unless it is only the ensemble of which the file names a member. The
    winner takes the other's heights if it has none.
    """
    asked_datum, stated_datum = asked.own_datum, stated.own_datum
    if asked_datum and stated_datum and asked_datum.crs != stated_datum.crs and not stated.datum:
        from .datums.identity import crs_for_operations, is_member

        routes_differ = crs_for_operations(asked_datum) != crs_for_operations(stated_datum)
        if routes_differ and not is_member(stated_datum, ensemble=asked_datum):
            return replace(asked, heights=asked.heights or stated.heights)
    return replace(stated, heights=stated.heights or asked.heights)
