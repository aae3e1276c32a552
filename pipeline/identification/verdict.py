"""Judge a list: gather the evidence, search, and say what follows and what would settle it."""

import math
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np
import polars as pl

from ..base.diagnostics import Diagnostic, note, worded
from ..base.errors import listed
from ..base.options import Options
from ..crs import gazetteer
from ..crs.datums.datum import FERRO
from ..detect.columns import pick_column
from ..formats.catalogue import TEXT_TYPES, Catalogue
from . import advice, scoring
from .false_origin import millions_text
from .placement import Placement, command_words
from .places import Position, RoughPlace, known_points, rough_places, several_towns
from .point_list import PointList, read_point_list
from .readings import Evidence
from .result import Candidate, EstimatedOrigin, Identification, Verdict
from .search import Search, search
from .town_names import NameMatches, match_names
from .unknown_origin import estimate_origins

_MOST_TOWNS_TRIED = 12
_LEAST_NAMESAKE = 0.01  # as a share of the people of the largest town of a name


class Clues(NamedTuple):
    """Holds the evidence as the user gives it, in `--near`, `--known` and `--names`."""

    near: Position | None = None
    known: Mapping[object, Position] | Iterable[str] | str = ()
    names: str | None = None


def identify_list(catalogue: Catalogue, clues: Clues, options: Options) -> Identification:
    """Find which system a list is in."""
    known = known_points(clues.known)
    places = [] if clues.near is None else rough_places(clues.near)
    points = read_point_list(catalogue, options, known)
    known = [  # the place of a line or a polygon may be that of any part of it
        point._replace(accuracy=point.accuracy + points.reach_of(row))
        for row, point in enumerate(points.known)
    ]
    diagnostics = list(points.diagnostics)
    names = _name_matches(points, clues.names, bool(known or places), diagnostics)
    evidence = Evidence(places[0] if places else None, known, names)

    if are_degrees := advice.as_degrees(points, evidence):
        found = Search(evidence, [], [], [], [], 0)
    elif len(places) > 1:
        assert clues.near is not None
        found = _search_at_each_town(points, evidence, options, clues.near, places)
        diagnostics.append(_note_on_towns(found, places))
    else:
        found = _search(points, evidence, options)

    if found.evidence.known not in (known, []):
        diagnostics.append(note("own_degrees", "the list's own longitudes count from Ferro"))

    objections = _objections_from_the_list(points, found)
    verdict: Verdict = "none"
    chance = None
    origins: list[EstimatedOrigin] = []
    if are_degrees:
        said = [are_degrees]
    elif found.groups:
        towns = len(_worth_trying(places))
        chance = scoring.coincidence(found.groups[0][0], found.trials, found.evidence, towns)
        objections += advice.objections(found, chance)
        verdict = "several" if objections else "one"
        last = advice.what_would_settle(found) if objections else advice.limits_of_evidence(found)
        said = [*objections, last]
    else:
        if known and not found.inexpressible:
            origins = estimate_origins(points, found.evidence)
        said = objections + advice.without_a_fit(found, origins)

    return Identification(
        verdict=verdict,
        candidates=tuple(
            _candidate(placement, group[0], number, found.evidence)
            for number, group in enumerate(found.groups, 1)
            for placement in group
        ),
        coincidence=chance,
        origins=tuple(origins),
        names_tried=names.total,
        advice=tuple(worded(text, options.caller) for text in said),
        diagnostics=tuple(entry.to_record(options.caller) for entry in diagnostics),
    )


def _name_matches(
    points: PointList, column: str | None, has_other_evidence: bool, diagnostics: list[Diagnostic]
) -> NameMatches:
    """Match the column of `--names` to towns, or else every column of text."""
    catalogue = points.catalogue
    if column:
        columns = [pick_column(catalogue, column)]
    else:
        texts = [name for name, dtype in catalogue.schema.items() if dtype in TEXT_TYPES]
        columns = [name for name in texts if name not in points.coordinate_columns]
    if not columns:
        return NameMatches.of([])

    if column or not has_other_evidence:
        gazetteer.require_gazetteer("going by the points' names")
    if not gazetteer.is_installed():
        text = "the points' names were not used, since that needs the extra soldner[places]"
        diagnostics.append(note("no_gazetteer", text))
        return NameMatches.of([])
    return match_names(points.rows.select(pl.selectors.by_name(columns)))


def _search(points: PointList, evidence: Evidence, options: Options) -> Search:
    """Search by the evidence; if the list's own degrees fit nothing, from Ferro, then without them.

    Old lists count from Ferro without saying so, and "Breite" and "Länge" may be a parcel's size.
    """
    found = search(points, evidence, options)
    if found.groups or found.inexpressible or not evidence.is_from_list:
        return found
    from_ferro = [point._replace(lon=point.lon + FERRO) for point in evidence.known]
    for known in (from_ferro, []):
        again = search(points, evidence._replace(known=known), options)
        if again.groups:
            return again
    return found


def _objections_from_the_list(points: PointList, found: Search) -> list[str]:
    """List what in the list itself speaks against every reading that was found."""
    objections = []
    if advice.look_like_degrees(points):
        objections.append("the values are so small that they may be degrees, and not lengths")
    if points.known and not found.evidence.known:
        objections.append(
            "the list's own latitudes and longitudes fit no system, and were set aside"
        )
    return objections


def _search_at_each_town(
    points: PointList, evidence: Evidence, options: Options, name: Position, towns: list[RoughPlace]
) -> Search:
    """Search at the towns of one name, and refuse if the list fits at several.

    If it fits at none, the search at the largest is given. With a reversed axis it fits at many a
    town by chance, so that counts only where nothing else fits.
    """
    tried = _worth_trying(towns)
    if len(tried) > _MOST_TOWNS_TRIED:
        raise several_towns(name, towns)
    searches, fitting = [], []
    for town in tried:
        found = _search(points, evidence._replace(near=town), options)
        searches.append(found)
        if any(not group[0].trial.reading.is_reversed for group in found.groups):
            fitting.append(found)
        if len(fitting) > 1:
            break
    fitting = fitting or [found for found in searches if found.groups]
    if len(fitting) > 1:
        raise several_towns(name, towns)
    return (fitting or searches)[0]


def _worth_trying(towns: list[RoughPlace]) -> list[RoughPlace]:
    """Leave out the hamlets that are named after a city; nobody means one by the bare name."""
    return [town for town in towns if town.population >= towns[0].population * _LEAST_NAMESAKE]


def _note_on_towns(found: Search, towns: list[RoughPlace]) -> Diagnostic:
    """Say at which of several towns of one name the list fits, and which were not tried."""
    assert found.evidence.near
    tried = _worth_trying(towns)
    text = f"{len(towns)} towns have that name. The list fits at "
    if not found.groups:
        text += f"none of {listed(town.name for town in tried)}"
    else:
        text += found.evidence.near.name
        if others := [town.name for town in tried if town != found.evidence.near]:
            text += f", and not at {listed(others)}"
    if smaller := [town.name for town in towns[len(tried) :]]:
        text += f". The far smaller {listed(smaller, 5)} would need their latitude and longitude"
    return note("several_towns", text)


def _accuracy(placement: Placement) -> str:
    """Say how far from a map a reading may put the list, if it is the right one."""
    if not placement.on_wgs84:
        return (
            "no datum operation leads from it to WGS 84, so its degrees may be hundreds of metres "
            "from a map's; only a fit through identical points leads there"
        )
    text = placement.on_wgs84.described()
    system = placement.trial.reading.system.spec.system
    if system and system.approximate:
        text += f"; the system is good to metres at best: {system.checked or 'it was not checked'}"
    return text


def _candidate(
    placement: Placement, first_of_group: Placement, group: int, evidence: Evidence
) -> Candidate:
    """Make the public form of a reading that fits; `group` is the number of its group."""
    trial, (lat, lon) = placement.trial, placement.centre
    town = gazetteer.nearest_town(lat, lon)[0] if gazetteer.is_installed() else None
    return Candidate(
        system=str(placement.options.source),
        options=command_words(placement.options),
        name=trial.reading.system.full_name,
        columns=placement.options.columns,
        unit=placement.options.unit,
        millions=millions_text(trial.reading.millions, trial.reading.system.spec),
        reversed_axes=advice.reversal_text(trial.reading),
        lat=lat,
        lon=lon,
        on_wgs84=placement.on_wgs84 is not None,
        operation=placement.options.operation,
        datum_error_m=placement.on_wgs84.error if placement.on_wgs84 else None,
        accuracy=_accuracy(placement),
        town=f"{town.name}, {town.country}" if town else None,
        group=group,
        apart_m=placement.apart_from(first_of_group),
        near_m=float(np.hypot(*trial.near_miss)) if evidence.near else None,
        known_m=tuple(filter(math.isfinite, scoring.known_misses(placement, evidence).tolist())),
        names=tuple(evidence.names.towns[pair].name for pair in trial.agreeing),
    )
