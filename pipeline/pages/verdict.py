"""Say in one sentence what a conversion did: from what into what, how well, and where."""

import math
import os
from typing import NamedTuple

import numpy as np

from ..base.console import length_text
from ..base.errors import counted
from ..crs import gazetteer
from ..crs.fit_file import Fit
from ..crs.specs import LOCAL, Spec
from ..report.map_content import MapContent, narrowing_at
from ..report.report import Report, extent_text
from ..steps.endpoint import Endpoint

_ONE_PLACE = 0.25  # degrees of arc; rows that spread no further are near one town
_LANDMARK_REACH = 0.08  # of their spread
_NEAR = 10_000.0  # metres from a town
_CITY_REACH = 0.15  # degrees of arc; no town's radius is longer
_METRES_PER_DEGREE = 111_195.0
_GOOD_AS_EXACT = 0.0001  # metres, the last digit of a text output


def spec_in_words(spec: Spec) -> str:
    """Name what one endpoint's coordinates are in, for a reader who does not know our SPECs."""
    if spec.system:
        name, label = spec.system.name, spec.system.id
    elif spec.crs:
        name, label = spec.crs.crs.name, spec.crs.label
    elif spec.column:
        return f"the system that the column “{spec.column}” gives each row"
    elif spec.nearest:
        return "the system with the nearest origin"
    elif spec.local == LOCAL:
        return "a local system"
    elif spec.local:
        return f"a local system ({spec.local})"
    else:
        return "latitude and longitude"
    if name.casefold() == label.casefold():
        return name
    if name in ("", "unknown") or name in label:
        return label
    return f"{name} ({label})"


def endpoint_in_words(endpoint: Endpoint, other: Endpoint) -> str:
    """Name one endpoint, and the datum of bare angles: a wrong one costs hundreds of metres."""
    words = spec_in_words(endpoint.spec)
    if endpoint.spec.crs or not endpoint.spec.is_angular:
        return words
    datums = endpoint.datums_met() or other.datums_met()
    if len(datums) == 1:
        return f"{words} on {datums[0].name}"
    return f"{words} on each system's own datum" if datums else words


def verdict_sentence(report: Report, route: str, content: MapContent) -> str:
    """Word the sentence that opens a conversion's page. `route` is "from … into …"."""
    name, converted = file_name(report.input), report.rows - report.rejected
    if not report.rows:
        return f"{name} has no rows, so nothing was converted {route}."
    if not converted:
        return f"No row of {name} could be converted {route}."
    if report.rejected:
        subject = f"{converted:,} of the {report.rows:,} rows"
    elif converted == 1:
        subject = "The one row"
    elif converted == 2:
        subject = "Both rows"
    else:
        subject = f"All {converted:,} rows"
    were, they_lie = ("was", "it lies") if converted == 1 else ("were", "they lie")
    sentence = f"{subject} of {name} {were} converted {route}, {_accuracy(report)}"
    where = _whereabouts(report, content)
    return f"{sentence}; {they_lie} {where}." if where else f"{sentence}."


def file_name(path: str) -> str:
    """Give the last part of a path, which is enough for a heading."""
    return os.path.basename(path.rstrip("/")) or path


class _Limit(NamedTuple):
    """Something that limits a conversion's accuracy."""

    metres: float
    words: str


def _accuracy(report: Report) -> str:
    """Word what limits a conversion's accuracy most, as in "to within 0.1 mm"."""
    limits = []
    codes = {found["code"] for found in report.diagnostics}
    if report.fit:
        error = report.fit["leave_one_out_m"]
        if error is None:
            return "by a fit whose accuracy is unknown"
        words = f"by a fit that is good to about {length_text(error)}"
        if "outside_fit" in report.by_status:
            words += " between its identical points"
        limits.append(_Limit(error, words))
    for used in report.datum_operations:
        if error := used.get("error_m"):
            words = f"by a change of datum that may be {error:g} m off beyond its area"
            limits.append(_Limit(error, words))
            continue
        if used["accuracy_m"] is None:  # also outside its area, or without the epoch it needs
            return "by a change of datum whose accuracy is unknown"
        words = f"by a change of datum with a stated accuracy of {used['accuracy_m']:g} m"
        limits.append(_Limit(used["accuracy_m"], words))
    if "approximate_system" in codes:
        limits.append(_Limit(1.0, "with a system that is itself known to metres at best"))
    if "edges_bend" in codes:
        gap = report.max_edge_gap_m or 0.0
        limits.append(
            _Limit(gap, f"with edges that are up to {length_text(gap)} off between vertices")
        )

    if report.max_deviation_m < _GOOD_AS_EXACT:
        limits.append(_Limit(_GOOD_AS_EXACT, "to within 0.1 mm"))
    else:
        deviation = report.max_deviation_m
        limits.append(
            _Limit(deviation, f"to within {length_text(deviation)} of the exact solution")
        )
    return max(limits, key=lambda limit: limit.metres).words


def _whereabouts(report: Report, content: MapContent) -> str | None:
    """Say where the converted rows lie, by towns or else in degrees; None without a place.

    Towns need the gazetteer.
    """
    positions = content.in_one_piece().converted_positions
    if content.is_plane or not report.extent or not len(positions):
        return None
    if not gazetteer.is_installed():
        return f"at {extent_text(report, 2)}"

    middle_lat, middle_lon = np.median(positions, axis=0)
    spreads = np.ptp(positions, axis=0) * (1, narrowing_at(middle_lat))  # north and east
    if spreads.max() <= _ONE_PLACE:
        town, metres = _town_at(middle_lat, middle_lon)
        return f"near {_named(town)}" if metres <= _NEAR else _distance_from(town, metres)

    along = positions[:, spreads.argmax()]  # the coordinate in which the rows spread further
    ends = positions[[along.argmin(), along.argmax()]].tolist()
    first, last = (_landmark(lat, lon, spreads.max() * _LANDMARK_REACH) for lat, lon in ends)
    return f"about {first}" if first == last else f"between {first} and {last}"


def _landmark(lat: float, lon: float, reach: float) -> str:
    """Name the largest town within `reach` degrees of a place, or else go by the nearest one."""
    if towns := _towns_about(lat, lon, reach, most=1):
        lat, lon = towns[0].lat, towns[0].lon
    town, metres = _town_at(lat, lon)
    return _named(town) if metres <= _NEAR else f"a place {_distance_from(town, metres)}"


def _town_at(lat: float, lon: float) -> tuple[gazetteer.Town, float]:
    """Find the largest town that covers a place, or else the nearest; and the metres to it.

    The gazetteer lists a city's districts as towns too, so the nearest is seldom the city itself.
    """
    nearest, metres = gazetteer.nearest_town(lat, lon)
    for town in _towns_about(lat, lon, _CITY_REACH):
        degrees = math.hypot(town.lat - lat, (town.lon - lon) * narrowing_at(lat))
        if degrees * _METRES_PER_DEGREE <= town.radius and town.country == nearest.country:
            return town, 0.0
    return nearest, metres


def _towns_about(
    lat: float, lon: float, reach: float, most: int | None = None
) -> list[gazetteer.Town]:
    """List the towns in a square of `reach` degrees to each side of a place, largest first."""
    across = reach / narrowing_at(lat)
    return gazetteer.towns_within((lon - across, lat - reach, lon + across, lat + reach), most)


def _named(town: gazetteer.Town) -> str:
    """Write a town's name with its country's code, as "Potsdam (DE)"."""
    return f"{town.name} ({town.country})"


def _distance_from(town: gazetteer.Town, metres: float) -> str:
    """Word a distance from a town, as "12 km from Potsdam (DE)"."""
    return f"{metres / 1000:,.0f} km from {_named(town)}"


def troubles_in_words(report: Report, fit: Fit | None) -> str:
    """Count the rejected rows and warnings, as "2 rows rejected, 1 warning"; "" if there are none.

    A run repeats only the grave warnings of its fit, but whoever signs the page answers for all.
    """
    troubles = []
    if report.rejected:
        troubles.append(f"{counted(report.rejected, 'row')} rejected")
    if report.warnings:
        troubles.append(counted(len(report.warnings), "warning"))
    repeated = {found["code"] for found in report.diagnostics}
    if fit:  # one of format 1 has `warnings`, but no `diagnostics` with their codes
        codes = [found["code"] for found in fit.diagnostics if found["level"] == "warning"]
        if further := len(fit.warnings) - sum(code in repeated for code in codes):
            troubles.append(f"{counted(further, 'warning')} in the fit's protocol")
    return ", ".join(troubles)
