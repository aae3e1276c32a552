"""Read the places that the user gives: `--near` and `--known`."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from ..base.diagnostics import option
from ..base.errors import UsageError, listed
from ..base.notation.angles import parse_angle
from ..crs import gazetteer
from ..crs.area_of_use import place_text
from ..crs.gazetteer import Town
from ..kernels.ellipsoid import parallel_share

Position = str | Sequence[float]  # "LAT,LON", or the two numbers

KNOWN_ACCURACY = 50.0  # metres; what a phone or a map gives, with room to spare
_METRES_PER_DEGREE = 111_195.0
_SAME_TOWN = 8000.0  # metres


class RoughPlace(NamedTuple):
    """Describes a place near the list. `radius` is how many metres it reaches from its centre."""

    name: str
    lat: float
    lon: float
    radius: float
    population: int = 0


class KnownPoint(NamedTuple):
    """Describes a point of the list by its place, and the accuracy of that in metres.

    A place that the user gives is on WGS 84. One that `is_from_list` may be on the system's datum.
    """

    id: str
    lat: float
    lon: float
    accuracy: float
    is_from_list: bool = False


def rough_places(near: Position) -> list[RoughPlace]:
    """Give the places that `--near` may mean: one position, or each such town, largest first."""
    if position := _position(near):
        lat, lon, rounding = position
        return [RoughPlace(place_text(lat, lon), lat, lon, rounding)]
    if not isinstance(near, str) or re.match(r"\W*[0-9]", near):
        raise UsageError(
            f"{option('--near')} is {near!r}, but must be a town, or a latitude and a longitude "
            "such as 52.4,13.1",
            code="bad_option",
        )

    gazetteer.require_gazetteer(f"a town's name in {option('--near')}")
    towns = gazetteer.towns_named(near) or _towns_in_country(near)
    if not towns:
        raise UsageError(
            f"the gazetteer has no town {near!r}; give {option('--near')} the bare name, the name "
            "and its country such as 'Potsdam, DE', a larger town nearby, or a latitude and a "
            "longitude such as 52.4,13.1",
            code="no_such_town",
        )
    return [RoughPlace(t.described(), t.lat, t.lon, t.radius, t.population) for t in _apart(towns)]


def several_towns(near: Position, places: list[RoughPlace]) -> UsageError:
    """Make the error that lists the towns of one name, and asks which is meant."""
    choices = "; ".join(place.name for place in places[:30])
    more = f"; and {len(places) - 30} smaller ones" if len(places) > 30 else ""
    return UsageError(
        f"{near!r} names {len(places)} towns, and the list does not show which is meant: "
        f"{choices}{more}. Add the country after a comma, or give the place, as in "
        f"{option('--near', f'{places[0].lat:.3f},{places[0].lon:.3f}')}",
        code="ambiguous_town",
    )


def known_points(known: Mapping[object, Position] | Iterable[str] | str) -> list[KnownPoint]:
    """Read `--known`, from texts such as "17=52.4519,13.3663" or from places by id."""
    if isinstance(known, Mapping):
        given = [(str(id), place) for id, place in known.items()]
    else:
        texts = [known] if isinstance(known, str) else known
        given = [(id, place) for id, _, place in (str(text).rpartition("=") for text in texts)]

    points = []
    for id, place in given:
        position = _position(place)
        if not (id.strip() and position):
            raise UsageError(
                f"{option('--known')} has {place!r} for the point {id!r}, but must give a point's "
                "id, its latitude and its longitude, such as 17=52.4519,13.3663",
                code="bad_option",
            )
        lat, lon, rounding = position
        points.append(KnownPoint(id.strip(), lat, lon, math.hypot(KNOWN_ACCURACY, rounding)))

    ids = [point.id for point in points]
    if repeated := sorted({id for id in ids if ids.count(id) > 1}):
        raise UsageError(
            f"{option('--known')} names {listed(repeated)} twice; give each point once",
            code="bad_option",
        )
    return points


def _apart(towns: list[Town]) -> list[Town]:
    """Leave out a town beside a larger one of its name, as Zgorzelec is the east of Görlitz."""

    def are_one_place(one: Town, other: Town) -> bool:
        east = (one.lon - other.lon) * parallel_share(one.lat)
        return math.hypot(one.lat - other.lat, east) * _METRES_PER_DEGREE < _SAME_TOWN

    return [
        town
        for rank, town in enumerate(towns)
        if not any(are_one_place(town, larger) for larger in towns[:rank])
    ]


def _towns_in_country(text: str) -> list[Town]:
    """Find the towns of a text such as "Potsdam, DE" or "Potsdam, Germany"."""
    name, _, country = text.rpartition(",")
    code = gazetteer.country_code(country)
    return [town for town in gazetteer.towns_named(name) if town.country == code]


def _position(given: Position) -> tuple[float, float, float] | None:
    """Parse a place into latitude, longitude and its rounding in metres; None if it is none."""
    if isinstance(given, str):
        texts = _two_angles(given)
    else:
        texts = [str(value) for value in given] if isinstance(given, Iterable) else []
    if len(texts) != 2:
        return None

    lat, lon = parse_angle(texts[0].strip(), True), parse_angle(texts[1].strip(), False)
    if lat is None or lon is None or abs(lat) > 90 or abs(lon) > 180:
        return None
    # The finer of the two counts, since the other may have lost a last zero.
    return lat, lon, rounding_error(min(map(_last_digit, texts)))


def rounding_error(step: float) -> float:
    """Give the most metres by which a place is off, if its angles are rounded to `step` degrees."""
    return math.hypot(step / 2, step / 2) * _METRES_PER_DEGREE


def _two_angles(text: str) -> list[str]:
    """Split a text into two angles, which may have decimal commas; [] if it is no pair."""
    for separator in (";", r",\s+", ",", r"(?<=[NS])\s+", r"\s+"):
        parts = re.split(separator, text.strip())
        if len(parts) == 2:
            return parts
    parts = text.split(",")
    return [",".join(parts[:2]), ",".join(parts[2:])] if len(parts) == 4 else []


def _last_digit(angle: str) -> float:
    """Give the worth of an angle's last digit in degrees."""
    fields = re.findall(r"[0-9]+(?:[.,]([0-9]+))?", angle)
    return 10.0 ** -len(fields[-1]) / 60.0 ** (len(fields) - 1)
