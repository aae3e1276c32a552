"""Run a reading through the plan of a real conversion, and see where on WGS 84 it lands.

So the options of a candidate have been tried on the list before they are printed.
"""

import contextlib
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np
from pyproj import Geod

from ..base.errors import SoldnerError
from ..base.options import DECIMAL_MARKS, DELIMITERS, FLAG, OPTIONS, Options
from ..crs.specs import GEOGRAPHIC
from ..detect.settings import Settings
from ..kernels.native import Floats
from ..plan.plan import Plan
from ..steps.points import Points
from .altered_crs import altered_crs
from .false_origin import MILLION
from .point_list import PointList
from .readings import Reading, Trial
from .to_wgs84 import OnWgs84, to_wgs84

_GEOD = Geod(ellps="WGS84")
_LEAST_CONVERTED = 0.5  # the share of the rows that a conversion must not reject
_SAME_RESULT = 0.1  # metres
_WORDS_OF_OPTIONS: dict[str, Mapping[str, object]] = {
    "decimal": DECIMAL_MARKS,
    "delimiter": DELIMITERS,
    "header": {"yes": True, "no": False},
}


@dataclass(frozen=True, eq=False)
class Placement:
    """Records where a reading puts the rows; NaN for those that a conversion would reject."""

    trial: Trial
    options: Options  # until `with_own_crs`, they ignore the reading's millions and signs
    on_own_datum: tuple[Floats, Floats]
    on_wgs84: OnWgs84 | None  # None if no operation leads there

    @property
    def lat(self) -> Floats:
        return self.on_wgs84.lat if self.on_wgs84 else self.on_own_datum[0]

    @property
    def lon(self) -> Floats:
        return self.on_wgs84.lon if self.on_wgs84 else self.on_own_datum[1]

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


def as_words_of_fit(words: Iterable[str]) -> list[str]:
    """Respell `command_words` for `fit`, which has two pairs of columns and no `--ignore-crs`."""
    return [re.sub("^--columns", "--from-columns", w) for w in words if w != "--ignore-crs"]


def _as_typed(name: str, value: object) -> str:
    """Spell an option's value as it is typed on the command line."""
    if isinstance(value, tuple):
        return ",".join(value)
    words = {meaning: word for word, meaning in _WORDS_OF_OPTIONS.get(name, {}).items()}
    return words.get(value, str(value))


def distances(lat: Floats, lon: Floats, other_lat: Floats, other_lon: Floats) -> Floats:
    """Give the metres between two sets of places."""
    return np.array(_GEOD.inv(list(lon), list(lat), list(other_lon), list(other_lat))[2])


def place(trial: Trial, points: PointList, given: Options) -> Placement | None:
    """Convert the rows by a reading, and give where they land, on WGS 84 if possible.

    Gives None if `convert` would refuse the system, order or unit, or reject most rows.
    """
    reading = trial.reading
    plan, options = _plan(points, reading, _options_of(reading, points, given))
    if not plan:
        return None

    north, east = np.array(plan.interpretation.read(points.rows)) * np.array(reading.signs)[:, None]
    north_millions, east_millions = MILLION * np.array(reading.millions)
    lat, lon = _converted(plan, Points.at(north + north_millions, east + east_millions))
    if np.isfinite(lat).mean() < _LEAST_CONVERTED:
        return None
    datum = plan.source.spec.own_datum
    assert datum
    on_wgs84 = to_wgs84(datum, lat, lon)
    if on_wgs84:
        options = replace(options, operation=on_wgs84.pinned)
    return Placement(trial, options, (lat, lon), on_wgs84)


def with_own_crs(placement: Placement, points: PointList) -> Placement | None:
    """Give a reading with millions or reversed axes the `--from` that reads the list as it is.

    None if there is no such CRS, or if `convert` would read the list otherwise even so: a header
    such as "easting" holds whichever way the CRS counts.
    """
    reading = placement.trial.reading
    if not reading.alterations:
        return placement
    source = altered_crs(reading)
    if not source:
        return None
    system = reading.system.spec.system
    options = replace(
        placement.options,
        source=source,
        systems=None,
        method=system.method if system and system.method != "epsg" else None,
    )
    plan, options = _plan(points, reading, options)
    if not plan:
        return None
    gaps = distances(*_converted(plan, plan.read(points.rows)), *placement.on_own_datum)
    is_right = np.mean(gaps < _SAME_RESULT) >= _LEAST_CONVERTED and not (gaps > _SAME_RESULT).any()
    return replace(placement, options=options) if is_right else None


def _converted(plan: Plan, points: Points) -> tuple[Floats, Floats]:
    """Give the latitudes and longitudes of some points; NaN for those that a plan rejects."""
    converted = plan.chain.forward(points)
    lat, lon = np.where(converted.is_rejected, np.nan, (converted.first, converted.second))
    return lat, lon


def _options_of(reading: Reading, points: PointList, given: Options) -> Options:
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
        source=system.label,
        target=GEOGRAPHIC,
        columns=reading.order.columns,
        unit=unit,
        systems=given.systems if system.is_users else None,
    )


def _plan(points: PointList, reading: Reading, options: Options) -> tuple[Plan | None, Options]:
    """Plan the list's conversion, and give the options that did; no plan if `convert` would refuse.

    A geometry or our own metadata may state a wrong CRS, so a refusal is then retried with
    `--ignore-crs`. One that comes from a header, which may name another projection, stands.
    """
    attempts = [options]
    if reading.order.columns is None or points.catalogue.provenance is not None:
        attempts.append(replace(options, ignore_crs=True))
    for attempt in attempts:
        with contextlib.suppress(SoldnerError):
            settings = Settings(replace(attempt, operation=None))  # the plan stays on one datum
            return Plan(points.catalogue, settings, with_report_values=False), attempt
    return None, options
