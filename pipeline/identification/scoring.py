"""Decide which readings fit the evidence, which fits best, and how likely that is a coincidence.

No reading is excluded for being unusual: the evidence must speak against it. How usual a reading is
decides its rank, and how well it must fit before that counts as more than chance.

Names exclude a reading if at least two agree with another, and that has twice as many.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from ..kernels.native import Floats
from .placement import Placement, distances
from .readings import Evidence, Trial, surroundings

NEAR_LIMIT = 20_000.0  # metres between a list and the edge of the place of `--near`
LEAST_NAMES = 2  # that must agree before names settle or exclude anything

_NEAR_SIGMA = 3500.0  # metres on each axis, by which the place usually misses a small list
_LEAST_NEAR_MISS = 1000.0  # metres; no town marks a place more closely
_CLOSE = 5000.0  # metres between a list and `--near` that say nothing against a reading
# A reading is outdone if one kind of evidence favours another by the first of two odds, and by the
# second together with how usual the two readings are.
_OUTDONE_BY_NAMES = (10.0, 1000.0)
_OUTDONE_BY_PLACES = (3.5, 300.0)  # no reading that lands `_CLOSE` is ever 3.5 times worse
_OUTDONE_BY_A_CLOSE_ONE = (3.5, 30.0)  # whose being mere luck is left to `coincidence`
_WEIGHT_OFF_ITS_DATUM = 0.1  # of a grid at a place from which no registered operation leads
_NAME_SIGMA = 1500.0  # metres on each axis between a point and its village
_NAMES_THAT_OVERRULE = 3  # so many exclude a reading even if it fits the other evidence
_ANY_DATUM_SHIFT = 2000.0  # metres
_USUAL_DATUM_SHIFT = 500.0
_SAME_LANDING = 1500.0  # metres; readings that differ less are one chance, not several


def rough_fits(trials: list[Trial], evidence: Evidence) -> list[Trial]:
    """Keep the readings that the evidence does not exclude, whatever their datum, best first."""
    fits = _near_the_places(trials, evidence)
    most_of_all = max((len(t.agreeing) for t in trials), default=0)
    most = max((len(t.agreeing) for t in fits), default=0)
    if most_of_all >= _NAMES_THAT_OVERRULE:
        most = most_of_all
    if most >= LEAST_NAMES:
        fits = [t for t in fits if len(t.agreeing) > most / 2]
    fits = sorted(fits, key=lambda trial: -rough_score(trial, evidence))
    if most < LEAST_NAMES or evidence.known:  # known points will tell the rest apart
        return fits
    return [trial for trial in fits if not _is_outdone_by_names(trial, fits[0])]


def _near_the_places(trials: list[Trial], evidence: Evidence) -> list[Trial]:
    """Keep the readings that land near the user's places, or without any, near towns by name."""
    if not (evidence.near or evidence.known):
        by_several_names = [t for t in trials if len(t.agreeing) >= LEAST_NAMES]
        return by_several_names or [t for t in trials if _is_worth_showing(t)]
    fits = trials
    if evidence.near:
        fits = [t for t in fits if t.near_distance <= NEAR_LIMIT + evidence.near.radius]
    if evidence.known:
        limits = [_ANY_DATUM_SHIFT + 2 * point.accuracy for point in evidence.known]
        fits = [t for t in fits if _are_enough(np.hypot(*t.known_misses) <= limits, evidence)]
    return fits


def _are_enough(are_met: NDArray[np.bool_], evidence: Evidence) -> bool:
    """Tell whether all the user's known points are met, or most of the list's own.

    A list may hold blunders, which should not hide its system.
    """
    return bool(are_met.mean() > 0.5 if evidence.is_from_list else are_met.all())


def _is_worth_showing(trial: Trial) -> bool:
    """Tell whether a single name makes a reading worth showing, though it settles nothing.

    Among all units and projections some name always agrees, so only the plain readings of Soldner
    systems count.
    """
    reading = trial.reading
    is_plain = reading.system.spec.system and not (reading.unit or reading.alterations)
    return bool(is_plain and trial.agreeing)


def _is_outdone_by_names(trial: Trial, best: Trial) -> bool:
    """Tell whether the names fit clearly worse, as they do when yards are taken for metres."""
    advantage = best.names_score - trial.names_score
    in_all = advantage + math.log(best.weight / trial.weight)
    return _is_decisive(advantage, in_all, _OUTDONE_BY_NAMES)


def is_outdone_by_near(trial: Trial, best: Trial, evidence: Evidence) -> bool:
    """Tell whether a reading lands so much further from `--near` than the best that it is out."""
    advantage = _near_score(best, evidence) - _near_score(trial, evidence)
    in_all = rough_score(best, evidence) - rough_score(trial, evidence)
    is_close = np.hypot(*best.near_miss) < _CLOSE and not best.reading.is_reversed
    least_odds = _OUTDONE_BY_A_CLOSE_ONE if is_close else _OUTDONE_BY_PLACES
    return _is_decisive(advantage, in_all, least_odds)


def is_outdone_by_known(placement: Placement, best: Placement, evidence: Evidence) -> bool:
    """Tell whether a reading misses the known points so much more than the best that it is out."""
    advantage = _known_score(best, evidence) - _known_score(placement, evidence)
    in_all = score(best, evidence) - score(placement, evidence)
    return _is_decisive(advantage, in_all, _OUTDONE_BY_PLACES)


def _is_decisive(by_evidence: float, in_all: float, least_odds: tuple[float, float]) -> bool:
    """Tell whether two logarithms of odds both exceed their least odds."""
    return by_evidence > math.log(least_odds[0]) and in_all > math.log(least_odds[1])


def rough_score(trial: Trial, evidence: Evidence) -> float:
    """Give the logarithm of a reading's odds, by all but the known points."""
    return math.log(trial.weight) + trial.names_score + _near_score(trial, evidence)


def score(placement: Placement, evidence: Evidence) -> float:
    """Give the logarithm of a placed reading's odds, by all evidence including known points."""
    total = rough_score(placement.trial, evidence) + _known_score(placement, evidence)
    is_grid = placement.trial.reading.system.spec.crs
    if is_grid and (not placement.on_wgs84 or placement.on_wgs84.pinned):
        total += math.log(_WEIGHT_OFF_ITS_DATUM)
    return total


def _near_score(trial: Trial, evidence: Evidence) -> float:
    """Give the logarithm of how likely a reading's distance from `--near` is."""
    if not evidence.near:
        return 0.0
    sigma = math.hypot(_NEAR_SIGMA, evidence.near.radius / 2, trial.spread / 2)
    return _log_density(float(np.hypot(*trial.near_miss)), sigma)


def _known_score(placement: Placement, evidence: Evidence) -> float:
    """Give the logarithm of how likely a reading's misses of the known points are.

    They count as one, since the errors of a map or a datum are common to them all.
    """
    if not evidence.known:
        return 0.0
    sigmas = known_limits(placement, evidence) / 4
    return float(np.nanmean(list(map(_log_density, known_misses(placement, evidence), sigmas))))


def known_misses(placement: Placement, evidence: Evidence) -> Floats:
    """Give the metres by which a reading misses each known point.

    A list's own latitudes and longitudes count as on WGS 84 or on its datum, whichever fits better.
    """
    rows = slice(len(evidence.known))
    lat, lon = np.array([(p.lat, p.lon) for p in evidence.known]).reshape(-1, 2).T
    misses = distances(placement.lat[rows], placement.lon[rows], lat, lon)
    if not evidence.is_from_list:
        return misses
    own_lat, own_lon = placement.on_own_datum
    return min(misses, distances(own_lat[rows], own_lon[rows], lat, lon), key=np.nanmedian)


def known_limits(placement: Placement, evidence: Evidence) -> Floats:
    """Give the metres by which a reading may miss each known point."""
    unknown_shift = 0.0 if placement.on_wgs84 else _USUAL_DATUM_SHIFT
    return np.array([2 * point.accuracy + unknown_shift for point in evidence.known])


def meets_known_points(placement: Placement, evidence: Evidence) -> bool:
    """Tell whether a reading puts the known points within their limits."""
    are_met = known_misses(placement, evidence) <= known_limits(placement, evidence)
    return _are_enough(are_met, evidence)


def are_names_enough(trial: Trial, evidence: Evidence) -> bool:
    """Tell whether enough names agree to settle anything: three, or two that are half of all."""
    count = len(trial.agreeing)
    return count > LEAST_NAMES or (count == LEAST_NAMES and 2 * count >= evidence.names.total)


def coincidence(best: Placement, trials: list[Trial], evidence: Evidence, towns: int) -> float:
    """Estimate how often a list of some other system would fit some reading this well.

    The sharpest kind of evidence decides. The kinds are not multiplied, since a wrong origin
    that is near the right one would satisfy them all at once. `towns` is how many places
    of one name were tried for `--near`, each of which is a further chance.
    """
    trial, chances = best.trial, [1.0]
    if evidence.near:
        miss = max(float(np.hypot(*trial.near_miss)), _LEAST_NEAR_MISS)
        radius = math.sqrt(miss * max(miss, _CLOSE))  # so rough a place is hit closely by luck
        chances.append(towns * _chance_of_landing(radius, trial, trials, lambda t: t.near_miss))
    if evidence.known:
        radius = float(known_limits(best, evidence).min())
        chances.append(_chance_of_landing(radius, trial, trials, lambda t: t.known_misses[:, 0]))
    has_only_names = not (evidence.near or evidence.known)
    if has_only_names or are_names_enough(trial, evidence):
        standard_error = _NAME_SIGMA / math.sqrt(len(trial.agreeing))
        radius = max(float(np.hypot(*trial.names_miss)), standard_error)
        by_a_near_origin = _chance_of_landing(radius, trial, trials, lambda t: t.names_miss)
        chances.append(by_a_near_origin + _chance_of_namesakes(trial, trials))
    return min(chances)


def _log_density(miss: float, sigma: float) -> float:
    """Give the logarithm of how likely a miss is, apart from a constant.

    It is by Student's distribution in the plane, whose long tail allows for a rough place.
    """
    freedom = 4
    return -(freedom / 2 + 1) * math.log1p((miss / sigma) ** 2 / freedom) - 2 * math.log(sigma)


def _chance_of_landing(
    radius: float, best: Trial, trials: list[Trial], miss_of: Callable[[Trial], Floats]
) -> float:
    """Estimate the chance that some reading lands within a radius of a place by accident.

    That is the circle's area times the density of the readings that land in its surroundings.
    """
    around = surroundings(best.size)
    landings = [trial for trial in trials if np.hypot(*miss_of(trial)) < around]
    readings = sum(trial.weight for trial in _distinct(landings, miss_of)) / best.weight
    return max(readings, 1.0) * (radius / around) ** 2


def _chance_of_namesakes(best: Trial, trials: list[Trial]) -> float:
    """Estimate the chance that as many names agree in some reading, each by accident."""
    count = len(best.agreeing)
    near_towns = [trial for trial in trials if trial.names_by_chance]
    chances = (
        trial.weight * _poisson_tail(count, trial.names_by_chance)
        for trial in _distinct(near_towns, lambda trial: trial.names_miss)
    )
    return sum(chances) / best.weight


def _poisson_tail(count: int, mean: float) -> float:
    """Bound the chance of `count` events or more from above, by meanᵏ / k!."""
    return math.exp(min(0.0, count * math.log(mean) - math.lgamma(count + 1)))


def _distinct(trials: list[Trial], miss_of: Callable[[Trial], Floats]) -> list[Trial]:
    """Keep the most usual of the readings that land alike, such as one grid on several datums."""
    kept: list[Trial] = []
    landings = np.empty((0, 2))
    for trial in sorted(trials, key=lambda trial: -trial.weight):
        if not (np.hypot(*(landings - miss_of(trial)).T) < _SAME_LANDING).any():
            kept.append(trial)
            landings = np.vstack([landings, miss_of(trial)])
    return kept
