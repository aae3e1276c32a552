"""Say why the best reading may be wrong, what the evidence cannot tell, and what would help."""

import numpy as np

from ..base.console import length_text
from ..base.diagnostics import option
from ..base.errors import counted, listed
from ..crs.specs import LOCAL, Spec
from . import scoring
from .degrees import may_be_degrees
from .false_origin import millions_text
from .placement import Placement, distances
from .point_list import PointList
from .readings import Evidence, Reading, Trial
from .result import EstimatedOrigin
from .search import INDISTINGUISHABLE, Search

MOST_COINCIDENCE = 0.01  # with which the verdict can be `one`

_GIVE_KNOWN = option("--known", "ID=LAT,LON")


def objections(found: Search, chance: float) -> list[str]:
    """List the reasons why the best reading may be wrong. Without any, the verdict is `one`."""
    reasons = []
    best, *alike = found.groups[0]
    if len(found.groups) > 1:
        reasons.append(f"the evidence allows {len(found.groups)} different places for the list")
    if found.unplaced:
        reasons.append(f"{counted(found.unplaced, 'less likely reading')} may fit too")

    apart = max((placement.apart_from(best) for placement in alike), default=0.0)
    if apart > INDISTINGUISHABLE:
        reasons.append(f"the systems of the first place differ by up to {length_text(apart)}")
    if found.evidence.known:
        reasons += _objections_from_known_points(best, found.evidence)
    else:
        reasons += _objections_from_names(best.trial, found.evidence)
        reasons += _objections_from_reversal(found)
    if chance > MOST_COINCIDENCE:
        reasons.append("the list may be in a system that is not among the candidates")
    return reasons + _about_inexpressible(found)


def _objections_from_known_points(best: Placement, evidence: Evidence) -> list[str]:
    """Name the misses that were let pass: by a few of the list's rows, or for an unknown datum."""
    misses = scoring.known_misses(best, evidence)
    worst = length_text(float(np.nanmax(misses)))
    if missed := np.count_nonzero(~(misses <= scoring.known_limits(best, evidence))):
        return [
            f"it misses the latitude and longitude in {missed} of {len(misses)} rows, by up to "
            f"{worst}; those are blunders, or in another system"
        ]
    # One grid is used on many datums, whereas the origin of a Soldner system is its own.
    is_grid = best.trial.reading.system.spec.crs
    if is_grid and (misses > [2 * point.accuracy for point in evidence.known]).any():
        return [f"it misses by {worst}, which its unknown datum shift may or may not explain"]
    return []


def _objections_from_names(best: Trial, evidence: Evidence) -> list[str]:
    """Say if too few names agree, or if as many speak against the reading as for it."""
    if not evidence.near and not scoring.are_names_enough(best, evidence):
        return [f"only {_agreement(best, evidence)}, and that happens by chance"]
    if best.astray >= max(len(best.agreeing), scoring.LEAST_NAMES):
        return [
            f"{_agreement(best, evidence)}, but {best.astray} others miss their towns by some "
            "kilometres"
        ]
    return []


def _objections_from_reversal(found: Search) -> list[str]:
    """Ask for a known point before an axis is reversed, and say how the list fits as it stands."""
    if not found.groups[0][0].trial.reading.is_reversed:
        return []
    text = "the best reading reverses an axis, and only a known point makes that sure"
    plain = [trial for trial in found.trials if trial.agreeing and not trial.reading.is_reversed]
    if plain:
        rival = max(plain, key=lambda trial: scoring.rough_score(trial, found.evidence))
        text += (
            f"; with the signs as they stand, {_agreement(rival, found.evidence)}, in "
            f"{rival.reading.system.full_name}"
        )
    return [text]


def _agreement(trial: Trial, evidence: Evidence) -> str:
    """Say how many names agree with a reading."""
    return names_text(len(trial.agreeing), evidence.names.total)


def names_text(agreeing: int, total: int) -> str:
    """Write "2 of 12 names agree"."""
    verb = "agrees" if agreeing == 1 else "agree"
    return f"{agreeing} of {counted(max(total, agreeing), 'name')} {verb}"


def reversal_text(reading: Reading) -> str:
    """Say which axes a reading reverses, as in "column y counts west"; "" if none."""
    columns = reading.order.columns
    axes = [f"column {name}" for name in columns or ()] or ["one axis", "one axis"]
    return " and ".join(
        f"{axis} counts {direction}"
        for axis, direction, sign in zip(axes, reading.directions, reading.signs, strict=True)
        if sign < 0
    )


def _about_inexpressible(found: Search) -> list[str]:
    """Describe the best reading, if any, that fits but that no options of `convert` express."""
    if not found.inexpressible:
        return []
    reading = found.inexpressible[0]
    system = reading.system
    if not reading.is_reversed:
        return [
            f"{system.full_name} would fit if the list's "
            f"{millions_text(reading.millions, system.spec)}, but PROJ cannot compute that CRS "
            "with another false origin; if so, mend the values, and run this again"
        ]
    columns = reading.order.columns
    axes = [f"column {name}" for name in columns] if columns else system.spec.axis_names
    wrong = " and ".join(axis for axis, sign in zip(axes, reading.signs, strict=True) if sign < 0)
    return [
        f"{system.full_name} would fit with the signs of {wrong} reversed, which no option can do "
        "against the list's own headers or letters; if so, change those signs, and run this again"
    ]


def limits_of_evidence(found: Search) -> str:
    """Say what the evidence cannot tell, although one reading alone fits it."""
    evidence = found.evidence
    if evidence.is_from_list:
        return (
            "the list's own latitudes and longitudes do not state their datum; a point from a "
            f"phone or a map would check that: {_GIVE_KNOWN}"
        )
    if evidence.known:
        limit = length_text(float(scoring.known_limits(found.groups[0][0], evidence).min()))
        text = f"the known points cannot show a shift of less than {limit}, as between some datums"
        if len(evidence.known) == 1:
            text += "; one alone cannot show a turn or a scale, but a second, far from it, would"
        return text
    if scoring.are_names_enough(found.groups[0][0].trial, evidence):
        settled = "names settle the system, the order and the unit"
    else:
        settled = (
            "a town settles the system, the order and the unit only if the list lies within "
            f"{length_text(scoring.NEAR_LIMIT)} of it"
        )
    return (
        f"{settled}; a shift of a kilometre or two, as from another datum, a local origin or "
        f"surface coordinates, would not show. A known point would check it: {_GIVE_KNOWN}"
    )


def as_degrees(points: PointList, evidence: Evidence) -> str | None:
    """Say that the coordinates are degrees, if as such they lie at the user's place."""
    place = evidence.known[0] if evidence.known else evidence.near
    if not place or not look_like_degrees(points):
        return None
    reach = scoring.NEAR_LIMIT + (evidence.near.radius if evidence.near else 0)
    for order in points.orders:
        lat, lon = points.values(order, Spec(local=LOCAL))
        gaps = distances(lat, lon, np.full_like(lat, place.lat), np.full_like(lon, place.lon))
        if order.columns and (gaps <= reach).any():
            return (
                f"these are degrees, and need no plane system: column {order.columns[0]} is the "
                f"latitude. If they are on WGS 84, `convert` takes them with "
                f"{option('--from', 'EPSG:4326')} {option('--columns', ','.join(order.columns))}"
            )
    return None


def look_like_degrees(points: PointList) -> bool:
    """Tell whether the coordinates have the range of degrees, and nothing states a unit."""
    return not points.unit and may_be_degrees(points.values(points.orders[0], Spec(local=LOCAL)))


def what_would_settle(found: Search) -> str:
    """Say which further evidence would decide between the readings that fit."""
    evidence = found.evidence
    if evidence.known and not evidence.is_from_list:
        return (
            "a further known point, far from the first and with five decimals, may settle it; "
            "between datums that differ by less than 100 m, only the list's source can decide"
        )
    advice = f"one point whose place you know from a phone or a map would settle it: {_GIVE_KNOWN}"
    if not (evidence.near or evidence.known) and len(found.groups) > 1:
        advice += f"; a town nearby may do: {option('--near', 'NAME')}"
    if len({group[0].options.unit for group in found.groups}) > 1:
        advice += f"; if you know the unit, give {option('--unit', 'NAME')}"
    return advice


def without_a_fit(found: Search, origins: list[EstimatedOrigin]) -> list[str]:
    """Say what came closest when no reading fits, and what the user can check or add."""
    evidence, advice = found.evidence, _about_inexpressible(found)
    if found.near_misses:
        closest = found.near_misses[0]
        miss = length_text(float(np.nanmax(scoring.known_misses(closest, evidence))))
        advice.append(
            f"{closest.trial.reading.system.full_name} comes closest, and misses a known point "
            f"by {miss}; check that the known places are right, and on WGS 84"
        )
    by_names = max(found.trials, key=lambda trial: len(trial.agreeing), default=None)
    has_place = evidence.known or evidence.near
    if has_place and by_names and len(by_names.agreeing) >= scoring.LEAST_NAMES:
        towns = listed((evidence.names.towns[pair].name for pair in by_names.agreeing), 5)
        advice.append(
            f"the names {towns} agree with {by_names.reading.system.full_name}, but the place that "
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
        if evidence.is_from_list:
            advice.append(
                "the list's own latitudes and longitudes were taken to be on WGS 84; "
                f"{_GIVE_KNOWN} replaces them"
            )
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
