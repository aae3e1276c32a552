"""Judge a list: gather the evidence, search, and say what follows and what would settle it."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np
import polars as pl

from ..base.console import length_text
from ..base.diagnostics import Diagnostic, note, option, worded
from ..base.errors import counted, listed
from ..base.options import Options
from ..crs import gazetteer
from ..detect.columns import pick_column
from ..formats.catalogue import TEXT_TYPES, Catalogue
from . import scoring
from .false_origin import millions_text
from .placement import Placement, command_words
from .places import Position, RoughPlace, known_points, rough_places, several_towns
from .point_list import PointList, read_point_list
from .readings import Evidence
from .result import Candidate, EstimatedOrigin, Identification, Verdict
from .search import Search, search
from .town_names import NameMatches, match_names
from .unknown_origin import estimate_origins

MOST_COINCIDENCE = 0.01  # with which the verdict can be `one`
# Metres. No map or phone tells such readings apart, as UTM on ETRS89, WGS 84 and WGS 72.
INDISTINGUISHABLE = 30.0

_MOST_TOWNS_TRIED = 12
_LEAST_NAMESAKE = 0.01  # as a share of the people of the largest town of a name
_GIVE_KNOWN = option("--known", "ID=LAT,LON")


class Clues(NamedTuple):
    """Holds the evidence as the user gives it, in `--near`, `--known` and `--names`."""

    near: Position | None = None
    known: Mapping[object, Position] | Iterable[str] | str = ()
    names: str | None = None


def identify_list(catalogue: Catalogue, clues: Clues, options: Options) -> Identification:
    """Find which system a list is in."""
    known = known_points(clues.known)
    places = [] if clues.near is None else rough_places(clues.near)
    points = read_point_list(catalogue, options, [point.id for point in known])
    known = [  # the place of a line or a polygon may be that of any part of it
        point._replace(accuracy=point.accuracy + points.reach_of(row))
        for row, point in enumerate(known)
    ]
    diagnostics = list(points.diagnostics)
    names = _name_matches(points, clues.names, bool(known or places), diagnostics)
    evidence = Evidence(places[0] if places else None, known, names)

    if len(places) > 1:
        assert clues.near is not None
        found = _search_at_each_town(points, evidence, options, clues.near, places)
        diagnostics.append(_note_on_towns(found, places))
    else:
        found = search(points, evidence, options)

    if found.groups:
        towns = len(_worth_trying(places))
        chance = scoring.coincidence(found.groups[0][0], found.trials, found.evidence, towns)
        origins = []
        doubts = _doubts(found, chance)
        verdict: Verdict = "several" if doubts else "one"
        advice = [*doubts, _what_would_settle(found)] if doubts else []
    else:
        chance, verdict = None, "none"
        origins = estimate_origins(points, evidence) if known and not found.inexpressible else []
        advice = _advice_without_a_fit(found, origins)

    return Identification(
        verdict=verdict,
        candidates=tuple(
            _candidate(placement, group[0], number, found.evidence)
            for number, group in enumerate(found.groups, 1)
            for placement in group
        ),
        coincidence=chance,
        origins=tuple(origins),
        advice=tuple(worded(text, options.caller) for text in advice),
        diagnostics=tuple(said.to_record(options.caller) for said in diagnostics),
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


def _search_at_each_town(
    points: PointList, evidence: Evidence, options: Options, name: Position, towns: list[RoughPlace]
) -> Search:
    """Search at the towns of one name, and refuse unless the list fits at exactly one."""
    tried = _worth_trying(towns)
    if len(tried) > _MOST_TOWNS_TRIED:
        raise several_towns(name, towns)
    fitting = []
    for town in tried:
        found = search(points, evidence._replace(near=town), options)
        if found.groups:
            fitting.append(found)
        if len(fitting) > 1:
            break
    if len(fitting) != 1:
        raise several_towns(name, towns)
    return fitting[0]


def _worth_trying(towns: list[RoughPlace]) -> list[RoughPlace]:
    """Leave out the hamlets that are named after a city; nobody means one by the bare name."""
    return [town for town in towns if town.population >= towns[0].population * _LEAST_NAMESAKE]


def _note_on_towns(found: Search, towns: list[RoughPlace]) -> Diagnostic:
    """Say at which of several towns of one name the list fits, and which were not tried."""
    assert found.evidence.near
    tried = _worth_trying(towns)
    text = f"{len(towns)} towns have that name. The list fits at {found.evidence.near.name}"
    if others := [town.name for town in tried if town != found.evidence.near]:
        text += f", and not at {listed(others)}"
    if smaller := [town.name for town in towns[len(tried) :]]:
        text += f". The far smaller {listed(smaller, 5)} would need their latitude and longitude"
    return note("several_towns", text)


def _doubts(found: Search, chance: float) -> list[str]:
    """List the reasons why the best reading may be wrong. Without any, the verdict is `one`."""
    doubts = _about_inexpressible(found)
    best, *alike = found.groups[0]
    if len(found.groups) > 1:
        doubts.append(f"the evidence allows {len(found.groups)} different places for the list")
    if found.unplaced:
        doubts.append(f"{counted(found.unplaced, 'less likely reading')} may fit too")

    apart = max((placement.apart_from(best) for placement in alike), default=0.0)
    if apart > INDISTINGUISHABLE:
        doubts.append(f"the systems of the first place differ by up to {length_text(apart)}")
    has_place = found.evidence.near or found.evidence.known
    if not has_place and len(best.trial.agreeing) < scoring.LEAST_NAMES:
        doubts.append("only one name agrees, and that often happens by chance")
    if chance > MOST_COINCIDENCE:
        doubts.append("the list may be in a system that is not among the candidates")
    return doubts


def _about_inexpressible(found: Search) -> list[str]:
    """Describe the best reading, if any, that seems to fit but that PROJ cannot compute."""
    if not found.inexpressible:
        return []
    system, _, _, millions = found.inexpressible[0]
    return [
        f"{system.label} ({system.name}) would fit if the list's "
        f"{millions_text(millions, system.spec)}, but PROJ cannot compute that CRS with another "
        "false origin; mend the values, and run this again"
    ]


def _what_would_settle(found: Search) -> str:
    """Say which further evidence would decide between the readings that fit."""
    evidence = found.evidence
    if evidence.known:
        return (
            "a further known point, far from the first and with five decimals, may settle it; "
            "between datums that differ by less than 100 m, only the list's source can decide"
        )
    advice = f"one point whose place you know from a phone or a map would settle it: {_GIVE_KNOWN}"
    if not evidence.near and len(found.groups) > 1:
        advice += f"; a town nearby may do: {option('--near', 'NAME')}"
    if len({group[0].options.unit for group in found.groups}) > 1:
        advice += f"; if you know the unit, give {option('--unit', 'NAME')}"
    return advice


def _advice_without_a_fit(found: Search, origins: list[EstimatedOrigin]) -> list[str]:
    """Say what came closest when no reading fits, and what the user can check or add."""
    evidence, advice = found.evidence, _about_inexpressible(found)
    if found.near_misses:
        closest = found.near_misses[0]
        miss = length_text(float(np.nanmax(scoring.known_misses(closest, evidence))))
        advice.append(
            f"{_name_of(closest)} comes closest, and misses a known point by {miss}; check that "
            "the known places are right, and on WGS 84"
        )
    by_names = max(found.trials, key=lambda trial: len(trial.agreeing), default=None)
    has_place = evidence.known or evidence.near
    if has_place and by_names and len(by_names.agreeing) >= scoring.LEAST_NAMES:
        towns = listed((evidence.names.towns[pair].name for pair in by_names.agreeing), 5)
        advice.append(
            f"the names {towns} agree with {by_names.reading.system.label}, but the place that "
            "you gave does not; check it, or leave it out"
        )

    if not has_place:
        advice.append(
            f"the points' names do not show where the list lies; give a town nearby with "
            f"{option('--near', 'NAME')}, or a point's place with {_GIVE_KNOWN}"
        )
    elif not evidence.known:
        advice.append(
            f"check the place; or give a point's place with {_GIVE_KNOWN}, and the origin will be "
            "estimated"
        )
    elif not found.inexpressible:
        advice.append(_about_origins(origins, len(evidence.known)))
        advice.append("`soldner fit`, with identical points, is the way to centimetres")
    return advice


def _about_origins(origins: list[EstimatedOrigin], known_points: int) -> str:
    """Say how far the estimated origins can be trusted, or why there is none."""
    if not origins:
        return (
            "no Soldner origin within reach puts the known points in their places: one of them is "
            "wrong, or the list has a false origin, turned axes or another projection"
        )
    if known_points > 1 and len(origins) == 1:
        return "the known points bear the estimate out; it holds best among them"
    return (
        "the estimate assumes the order of the columns, the unit, axes that count north and east, "
        "and no false origin; a further known point, far from the first, would test that"
    )


def _name_of(placement: Placement) -> str:
    """Name a reading's system by its id or code, with its name in brackets if that differs."""
    system = placement.trial.reading.system
    return system.label if system.name == system.label else f"{system.label} ({system.name})"


def _candidate(
    placement: Placement, first_of_group: Placement, group: int, evidence: Evidence
) -> Candidate:
    """Make the public form of a reading that fits; `group` is the number of its group."""
    trial, (lat, lon) = placement.trial, placement.centre
    town = gazetteer.nearest_town(lat, lon)[0] if gazetteer.is_installed() else None
    return Candidate(
        system=str(placement.options.source),
        options=command_words(placement.options),
        name=_name_of(placement),
        columns=placement.options.columns,
        unit=placement.options.unit,
        millions=millions_text(trial.reading.millions, trial.reading.system.spec),
        lat=lat,
        lon=lon,
        on_wgs84=placement.is_on_wgs84,
        town=f"{town.name}, {town.country}" if town else None,
        group=group,
        apart_m=placement.apart_from(first_of_group),
        near_m=float(np.hypot(*trial.near_miss)) if evidence.near else None,
        known_m=tuple(scoring.known_misses(placement, evidence).tolist()),
        names=tuple(evidence.names.towns[pair].name for pair in trial.agreeing),
    )
