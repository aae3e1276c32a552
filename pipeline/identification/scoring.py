"""Decide which readings fit the evidence, which fits best, and how likely that is a coincidence.

No reading is excluded for being unusual: the evidence must speak against it. How usual a reading is
decides its rank, and how well it must fit before that counts as more than chance.
"""

import math
from collections.abc import Callable

import numpy as np

from ..kernels.native import Floats
from .false_origin import NO_MILLIONS
from .placement import Placement, distances
from .readings import Evidence, Trial

NEAR_LIMIT = 20_000.0  # metres between a list and the edge of the place of `--near`
LEAST_NAMES = 2  # that must agree before names settle or exclude anything

_NEAR_SIGMA = 3500.0  # metres on each axis, by which the place usually misses a small list
_CLEAR_EVIDENCE = 10.0  # the least odds that names must give, to exclude a rival with many
_DECISIVE = 1000.0  # and the least odds together with how usual the two readings are
_NAME_SIGMA = 1500.0  # metres on each axis between a point and its village
_NAMES_THAT_OVERRULE = 3  # so many exclude a reading even if it fits the other evidence
_ANY_DATUM_SHIFT = 2000.0  # metres
_USUAL_DATUM_SHIFT = 500.0
_SURROUNDINGS = 60_000.0  # metres; over which the density of readings is taken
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
        return by_several_names or [t for t in trials if _is_a_lead(t)]
    fits = trials
    if evidence.near:
        fits = [t for t in fits if t.near_distance <= NEAR_LIMIT + evidence.near.radius]
    if evidence.known:
        limits = [_ANY_DATUM_SHIFT + 2 * point.accuracy for point in evidence.known]
        fits = [t for t in fits if (np.hypot(*t.known_misses) <= limits).all()]
    return fits


def _is_a_lead(trial: Trial) -> bool:
    """Tell whether a single name makes a reading worth showing, though it settles nothing.

    Among all units and projections some name always agrees, so only the plain readings of Soldner
    systems count.
    """
    system, _, unit, millions = trial.reading
    is_plain = system.spec.system is not None and unit is None and millions == NO_MILLIONS
    return is_plain and bool(trial.agreeing)


def _is_outdone_by_names(trial: Trial, best: Trial) -> bool:
    """Tell whether the names fit clearly worse, as they do when yards are taken for metres."""
    lead = best.names_score - trial.names_score
    lead_with_weights = lead + math.log(best.weight / trial.weight)
    return lead > math.log(_CLEAR_EVIDENCE) and lead_with_weights > math.log(_DECISIVE)


def rough_score(trial: Trial, evidence: Evidence) -> float:
    """Give the logarithm of a reading's odds, by all but the known points."""
    score = math.log(trial.weight) + trial.names_score
    if evidence.near:
        sigma = math.hypot(_NEAR_SIGMA, evidence.near.radius / 2, trial.spread / 2)
        score += _log_density(float(np.hypot(*trial.near_miss)), sigma)
    return score


def score(placement: Placement, evidence: Evidence) -> float:
    """Give the logarithm of a placed reading's odds, by all evidence including known points."""
    misses = known_misses(placement, evidence)
    sigmas = known_limits(placement, evidence) / 4
    return rough_score(placement.trial, evidence) + sum(map(_log_density, misses, sigmas))


def known_misses(placement: Placement, evidence: Evidence) -> Floats:
    """Give the metres by which a reading misses each known point."""
    rows = slice(len(evidence.known))
    lat, lon = np.array([(p.lat, p.lon) for p in evidence.known]).reshape(-1, 2).T
    return distances(placement.lat[rows], placement.lon[rows], lat, lon)


def known_limits(placement: Placement, evidence: Evidence) -> Floats:
    """Give the metres by which a reading may miss each known point."""
    unknown_shift = 0.0 if placement.is_on_wgs84 else _USUAL_DATUM_SHIFT
    return np.array([2 * point.accuracy + unknown_shift for point in evidence.known])


def meets_known_points(placement: Placement, evidence: Evidence) -> bool:
    """Tell whether a reading puts every known point within its limit."""
    return bool((known_misses(placement, evidence) <= known_limits(placement, evidence)).all())


def coincidence(best: Placement, trials: list[Trial], evidence: Evidence, towns: int) -> float:
    """Estimate how often a list of some other system would fit some reading this well.

    The sharpest kind of evidence decides. The kinds are not multiplied, since a wrong origin
    that is near the right one would satisfy them all at once. `towns` is how many places
    of one name were tried for `--near`, each of which is a further chance.
    """
    trial, chances = best.trial, [1.0]
    if evidence.near:
        radius = max(float(np.hypot(*trial.near_miss)), _NEAR_SIGMA / 2)
        chances.append(towns * _chance_of_landing(radius, trial, trials, lambda t: t.near_miss))
    if evidence.known:
        radius = float(known_limits(best, evidence).min())
        chances.append(_chance_of_landing(radius, trial, trials, lambda t: t.known_misses[:, 0]))
    has_only_names = not (evidence.near or evidence.known)
    if has_only_names or len(trial.agreeing) >= LEAST_NAMES:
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
    Large coordinates scatter more widely, and so have wider surroundings.
    """
    surroundings = max(_SURROUNDINGS, best.size / 4)
    landings = [trial for trial in trials if np.hypot(*miss_of(trial)) < surroundings]
    readings = sum(trial.weight for trial in _distinct(landings, miss_of)) / best.weight
    return max(readings, 1.0) * (radius / surroundings) ** 2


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
