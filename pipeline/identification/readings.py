"""Try every way to read a list against the evidence, roughly and quickly.

The places of the evidence are projected into each system once. Every order of columns, unit and
dropped million is then a subtraction in that plane. Datums are ignored here, which moves a point
by some hundred metres; `placement` settles them for the few readings that are left.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..crs.units import LengthUnit
from ..kernels.native import Floats
from .candidate_systems import CandidateSystem
from .false_origin import MILLION, NO_MILLIONS, Millions, is_plausible
from .places import KnownPoint, RoughPlace
from .point_list import ColumnOrder, PointList
from .town_names import NameMatches

_MILLIONS_WEIGHT = 0.2  # for each coordinate that lacks some
_USUAL_REACH = 80_000.0  # metres from its origin within which most of a Soldner system's points lie
_SURROUNDINGS = 50_000.0  # metres; over which the density of a name's towns is taken
_NAME_ODDS = 200.0  # by which a point in the very centre of its village raises a reading
_NAME_FALLOFF = 4.0  # at the village's edge, those odds have fallen by e to this power


class Evidence(NamedTuple):
    """Holds all that is known of where a list lies. The known points are its first rows."""

    near: RoughPlace | None
    known: list[KnownPoint]
    names: NameMatches


class Reading(NamedTuple):
    """Names one way to read a list. `unit` is None for the system's own."""

    system: CandidateSystem
    order: ColumnOrder
    unit: LengthUnit | None
    millions: Millions


@dataclass(frozen=True)
class Trial:
    """Records how well a reading meets the evidence.

    Lengths are metres. A miss is the vector from a point of the list to the place where the
    evidence wants it, and is NaN without such evidence.
    """

    reading: Reading
    weight: float  # how usual the reading is
    size: float  # of the coordinates: how far the list's centre is from zero
    spread: float  # of the points about their centre
    near_miss: Floats  # of the list's centre
    near_distance: float  # of its centre or its nearest point, whichever is less
    known_misses: Floats  # one column for each known point
    agreeing: list[int]  # the pairs of `NameMatches` whose point lies by their town
    names_score: float  # the logarithm of the odds that those pairs give the reading
    names_miss: Floats  # the mean of those pairs, or else of the pair that comes closest
    names_by_chance: float  # how many pairs would agree on average if the list lay at random


class _Targets(NamedTuple):
    """Holds the places of the evidence in one system's plane, one column each."""

    near: Floats
    known: Floats
    towns: Floats


def try_readings(
    points: PointList, systems: list[CandidateSystem], evidence: Evidence
) -> list[Trial]:
    """Try every reading in the systems that cover some place of the evidence."""
    trials: list[Trial] = []
    values_by_axes: dict[object, Floats] = {}
    for system in systems:
        targets = _targets_in(system, evidence)
        if all(np.isnan(places).all() for places in targets):
            continue
        for order in points.orders:
            axes = order.columns, system.spec.signs, system.spec.x_is_north_like
            if axes not in values_by_axes:
                values_by_axes[axes] = points.values(order, system.spec)
            trials += _trials(system, order, values_by_axes[axes], points.unit, targets, evidence)
    return trials


def _targets_in(system: CandidateSystem, evidence: Evidence) -> _Targets:
    """Project the places of the evidence into a system's plane; NaN where it does not reach."""

    def in_plane(places: list[RoughPlace] | list[KnownPoint]) -> Floats:
        return system.project(np.array([p.lat for p in places]), np.array([p.lon for p in places]))

    return _Targets(
        near=in_plane([evidence.near] if evidence.near else []),
        known=in_plane(evidence.known),
        towns=system.project(evidence.names.lat, evidence.names.lon),
    )


def _trials(
    system: CandidateSystem,
    order: ColumnOrder,
    values: Floats,
    stated_unit: LengthUnit | None,
    targets: _Targets,
    evidence: Evidence,
) -> Iterator[Trial]:
    """Yield a trial for each unit and likely dropped millions, in one system and column order."""
    own_unit = system.spec.unit or 1.0
    centre, spread = _centre_and_spread(values)
    units = [(stated_unit, 1.0)] if stated_unit else system.units()
    for unit, unit_weight in units:
        factor = unit.counted_in(own_unit) if unit else 1.0
        choices = [NO_MILLIONS]
        if factor == 1:
            choices += _likely_millions(system, values, centre, targets, evidence.names)

        for millions in choices:
            added = MILLION * np.array(millions)
            reading = Reading(system, order, None if factor == 1 else unit, millions)
            weight = system.weight * order.weight * unit_weight
            weight *= _MILLIONS_WEIGHT ** np.count_nonzero(millions)
            weight *= _weight_of_reach(system, centre * factor + added)
            yield _trial(
                reading,
                float(weight),
                points=(values * factor + added[:, None]) * own_unit,
                centre=(centre * factor + added) * own_unit,
                spread=spread * factor * own_unit,
                size=float(np.hypot(*centre)) * factor * own_unit,
                targets=_Targets(*(places * own_unit for places in targets)),
                names=evidence.names,
            )


def _centre_and_spread(values: Floats) -> tuple[Floats, float]:
    """Give the mean of some points and their standard deviation on an axis, without strays."""
    distances = np.hypot(*(values - np.median(values, axis=1, keepdims=True)))
    usual = values[:, distances <= 5 * np.median(distances)]
    return usual.mean(axis=1), float(np.sqrt(usual.var(axis=1).mean()))


def _weight_of_reach(system: CandidateSystem, centre: Floats) -> float:
    """Give a weight that falls from 1 as a list's centre lies further from a Soldner origin.

    It is 1 for any other CRS, and for a system with an area of use, which says more.
    """
    origin = system.spec.system
    if not origin or system.spec.area:
        return 1.0
    from_origin = centre * system.spec.signs - (origin.false_northing, origin.false_easting)
    return float(1 / (1 + (np.hypot(*from_origin) * origin.unit / _USUAL_REACH) ** 2) ** 2)


def _likely_millions(
    system: CandidateSystem, values: Floats, centre: Floats, targets: _Targets, names: NameMatches
) -> list[Millions]:
    """Find the millions that most places of the evidence call for, if they are plausible."""
    misses = np.hstack(
        [
            targets.near - centre[:, None],
            targets.known - values[:, : targets.known.shape[1]],
            targets.towns - values[:, names.rows],
        ]
    )
    counts = np.rint(misses / MILLION)
    comes_close = np.hypot(*(misses - counts * MILLION)) < MILLION / 10
    votes = Counter((int(north), int(east)) for north, east in counts.T[comes_close])
    wanted = [millions for millions, _ in votes.most_common(2) if millions != NO_MILLIONS]
    return [millions for millions in wanted if is_plausible(millions, system, centre)]


def _trial(
    reading: Reading,
    weight: float,
    *,
    points: Floats,
    centre: Floats,
    spread: float,
    size: float,
    targets: _Targets,
    names: NameMatches,
) -> Trial:
    """Measure one reading's points against the targets, all in metres."""
    near_miss, near_distance = np.full(2, np.nan), np.nan
    if targets.near.size:
        near_miss = targets.near[:, 0] - centre
        near_distance = min(np.hypot(*near_miss), np.hypot(*(targets.near - points)).min())

    town_misses = targets.towns - points[:, names.rows]
    distances = np.hypot(*town_misses)
    close = np.flatnonzero(distances < names.radius)
    agreeing = names.independent(close[np.argsort(distances[close])])
    names_miss = np.full(2, np.nan)
    if agreeing:
        weights = names.radius[agreeing] ** -2
        names_miss = np.average(town_misses[:, agreeing], axis=1, weights=weights)
    elif np.isfinite(distances).any():
        names_miss = town_misses[:, np.nanargmin(distances)]

    return Trial(
        reading=reading,
        weight=weight,
        size=size,
        spread=spread,
        near_miss=near_miss,
        near_distance=float(near_distance),
        known_misses=targets.known - points[:, : targets.known.shape[1]],
        agreeing=agreeing,
        names_score=_names_score(distances[agreeing] / names.radius[agreeing]),
        names_miss=names_miss,
        names_by_chance=float(
            ((names.radius[distances < _SURROUNDINGS] / _SURROUNDINGS) ** 2).sum()
        ),
    )


def _names_score(distances: Floats) -> float:
    """Give the log odds that agreeing names lend a reading, from their distances in radii.

    A closer town counts more.
    """
    return float(np.log1p(_NAME_ODDS * np.exp(-_NAME_FALLOFF * distances)).sum())
