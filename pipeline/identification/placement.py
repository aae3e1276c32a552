"""Run a reading through the plan of a real conversion, and see where on WGS 84 it lands.

So the options of a candidate have been tried on the list before they are printed.
"""

import contextlib
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from pyproj import Geod

from ..base.errors import SoldnerError
from ..base.options import DECIMAL_MARKS, DELIMITERS, FLAG, OPTIONS, Options
from ..crs.datums.change import checked_shift, same_datum
from ..crs.datums.datum import WGS84, Datum, ShiftChoice
from ..crs.specs import GEOGRAPHIC
from ..detect.settings import Settings
from ..kernels.native import Floats
from ..plan.plan import Plan
from .false_origin import NO_MILLIONS, with_false_origin_moved
from .point_list import PointList
from .readings import Reading, Trial

_GEOD = Geod(ellps="WGS84")
_LEAST_CONVERTED = 0.5  # the share of the rows that a conversion must not reject
_WORDS_OF_OPTIONS: dict[str, Mapping[str, object]] = {
    "decimal": DECIMAL_MARKS,
    "delimiter": DELIMITERS,
    "header": {"yes": True, "no": False},
}


@dataclass(frozen=True, eq=False)
class Placement:
    """Records where a reading puts the rows; NaN for those that a conversion would reject."""

    trial: Trial
    options: Options
    lat: Floats
    lon: Floats
    is_on_wgs84: bool  # or else on the system's own datum, from which no operation leads there

    @property
    def centre(self) -> tuple[float, float]:
        """Give the latitude and longitude of the point nearest to the middle of the list."""
        off_centre = np.hypot(self.lat - np.nanmedian(self.lat), self.lon - np.nanmedian(self.lon))
        row = np.nanargmin(off_centre)
        return float(self.lat[row]), float(self.lon[row])

    def apart_from(self, other: "Placement") -> float:
        """Give the most that two readings differ in the place of a point, in metres."""
        gaps = distances(self.lat, self.lon, other.lat, other.lon)
        return float(np.nanmax(gaps)) if np.isfinite(gaps).any() else np.inf


def command_words(options: Options) -> tuple[str, ...]:
    """Spell the options that describe the input as words for `convert`, `--from` first."""
    words = []
    for item in OPTIONS:
        value = getattr(options, item.name)
        if item.name in ("target", "overwrite") or value is None:
            continue
        if item.kind is not FLAG:
            typed = _as_typed(item.name, value)
            # On its own, a value that begins with a dash would be taken for an option.
            words += [f"{item.flag}={typed}"] if typed.startswith("-") else [item.flag, typed]
        elif value:
            words.append(item.flag)
    return tuple(words)


def _as_typed(name: str, value: object) -> str:
    """Spell an option's value as it is typed on the command line."""
    if isinstance(value, tuple):
        return ",".join(value)
    words = {meaning: word for word, meaning in _WORDS_OF_OPTIONS.get(name, {}).items()}
    return words.get(value, str(value))


def distances(lat: Floats, lon: Floats, other_lat: Floats, other_lon: Floats) -> Floats:
    """Give the metres between two sets of places."""
    return np.array(_GEOD.inv(list(lon), list(lat), list(other_lon), list(other_lat))[2])


def source_of(reading: Reading) -> str | None:
    """Give the value for `--from`; None if no CRS that PROJ can compute expresses the reading."""
    if reading.millions == NO_MILLIONS:
        return reading.system.label
    return with_false_origin_moved(reading.system.spec, reading.millions)


def place(trial: Trial, source: str, points: PointList, given: Options) -> Placement | None:
    """Convert the rows by a reading, and give where they land, on WGS 84 if possible.

    Gives None if `convert` would refuse the reading, or reject most rows.
    """
    options = _options_of(trial.reading, source, points, given)
    plan = _plan(points, options)
    if not plan and _may_state_a_crs(points, trial.reading):
        options = replace(options, ignore_crs=True)
        plan = _plan(points, options)
    if not plan:
        return None

    converted = plan.chain.forward(plan.read(points.rows))
    if np.mean(~converted.is_rejected) < _LEAST_CONVERTED:
        return None
    lat, lon = np.where(converted.is_rejected, np.nan, (converted.first, converted.second))
    datum = plan.source.spec.own_datum
    assert datum
    shifted = _on_wgs84(datum, lat, lon)
    lat, lon = shifted or (lat, lon)
    return Placement(trial, options, lat, lon, is_on_wgs84=shifted is not None)


def _options_of(reading: Reading, source: str, points: PointList, given: Options) -> Options:
    """Give the options with which `convert` reads the list as a reading does."""
    system = reading.system
    if points.unit:  # as the user or the headers state it
        unit = given.unit
    elif reading.unit:
        unit = reading.unit.name
    elif points.has_vague_unit:
        unit = repr(system.spec.unit)
    else:
        unit = None
    return replace(
        given,
        source=source,
        target=GEOGRAPHIC,
        columns=reading.order.columns,
        unit=unit,
        systems=given.systems if system.is_users else None,
    )


def _plan(points: PointList, options: Options) -> Plan | None:
    """Plan the list's conversion with some options; give None if `convert` would refuse them."""
    try:
        return Plan(points.catalogue, Settings(options), is_reviewed=False)
    except SoldnerError:  # such as a header that names another projection
        return None


def _may_state_a_crs(points: PointList, reading: Reading) -> bool:
    """Tell whether the list has a geometry or our metadata, which may state a wrong CRS.

    A refusal is then worth retrying with `--ignore-crs`, unlike one that comes from a header.
    """
    has_geometry = reading.order.columns is None
    return has_geometry or points.catalogue.provenance is not None


def _on_wgs84(datum: Datum, lat: Floats, lon: Floats) -> tuple[Floats, Floats] | None:
    """Shift latitudes and longitudes to WGS 84; None unless operations cover them all."""
    if same_datum(datum, WGS84):
        return lat, lon
    with contextlib.suppress(SoldnerError):
        if datum.crs:
            new_lat, new_lon, _ = checked_shift(datum, WGS84, ShiftChoice()).apply(lat, lon)
            if np.array_equal(np.isfinite(new_lat), np.isfinite(lat)):
                return new_lat, new_lon
    return None
