"""Try every way to read a list against the evidence, roughly and quickly.

The places of the evidence are projected into each system once. Every order of columns, unit, sign
and dropped million is then a subtraction in that plane. Datums are ignored here, which moves a
point by some hundred metres; `placement` settles them for the few readings that are left.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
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

Signs = tuple[int, int]  # -1 where the north-like or the east-like values count against the system
NOT_REVERSED = (1, 1)

_SIGN_WEIGHTS = {NOT_REVERSED: 1.0, (1, -1): 0.02, (-1, 1): 0.02, (-1, -1): 0.01}
_MILLIONS_WEIGHT = 0.2  # for each coordinate that lacks some
_LEAST_SURROUNDINGS = 60_000.0  # metres
# A town that misses its point by up to so many radii, 12 km for a village, is hardly a namesake.
_ASTRAY = 4.0
_USUAL_REACH = 80_000.0  # metres from its origin within which most of a Soldner system's points lie
_NAME_SURROUNDINGS = 50_000.0  # metres; over which the density of a name's towns is taken
_NAME_ODDS = 200.0  # by which a point in the very centre of its village raises a reading
_NAME_FALLOFF = 4.0  # at the village's edge, those odds have fallen by e to this power


class Evidence(NamedTuple):
    """Holds all that is known of where a list lies. The known points are its first rows."""

    near: RoughPlace | None
    known: list[KnownPoint]
    names: NameMatches

    @property
    def is_from_list(self) -> bool:
        """Tell whether the known points are the list's own latitudes and longitudes."""
        return any(point.is_from_list for point in self.known)


class Reading(NamedTuple):
    """Names one way to read a list. `unit` is None for the system's own."""

    system: CandidateSystem
    order: ColumnOrder
    unit: LengthUnit | None
    millions: Millions
    signs: Signs

    @property
    def is_reversed(self) -> bool:
        return self.signs != NOT_REVERSED

    @property
    def alterations(self) -> int:
        """Count the axes that lack millions or are reversed, and so need a CRS of their own."""
        return sum(count != 0 for count in self.millions) + self.signs.count(-1)

    @property
    def directions(self) -> tuple[str, str]:
        """Name the directions in which the list counts, such as north and west."""
        north, east = np.multiply(self.system.spec.signs, self.signs)
        return "north" if north > 0 else "south", "east" if east > 0 else "west"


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
    astray: int  # how many other names have a town in the neighbourhood, but miss it
    names_score: float  # the logarithm of the odds that those pairs give the reading
    names_miss: Floats  # the mean of those pairs, or else of the pair that comes closest
    names_by_chance: float  # how many pairs would agree on average if the list lay at random


class _Targets(NamedTuple):
    """Holds the places of the evidence in one system's plane, one column each."""

    near: Floats
    known: Floats
    towns: Floats


class _Values(NamedTuple):
    """Holds the list's coordinates in one order of its columns, in the list's own unit."""

    points: Floats
    centre: Floats
    spread: float  # the standard deviation on an axis
    radius: float  # from the centre to the furthest point

    @classmethod
    def of(cls, points: Floats) -> "_Values":
        """Measure some points. Strays count for the radius alone."""
        distances = np.hypot(*(points - np.median(points, axis=1, keepdims=True)))
        usual = points[:, distances <= 5 * np.median(distances)]
        centre, spread = usual.mean(axis=1), float(np.sqrt(usual.var(axis=1).mean()))
        return cls(points, centre, spread, float(np.hypot(*(points - centre[:, None])).max()))


def surroundings(size: float) -> float:
    """Give the metres from the evidence within which a reading counts as a near thing.

    `size` is how far the list is from zero; large coordinates scatter more widely.
    """
    return max(_LEAST_SURROUNDINGS, size / 4)


def try_readings(
    points: PointList,
    systems: list[CandidateSystem],
    evidence: Evidence,
    tries_foreign_units: bool = False,
) -> list[Trial]:
    """Try every reading, and keep those that land in the `surroundings` of some evidence."""
    trials: list[Trial] = []
    values_by_axes: dict[object, _Values] = {}
    for system in systems:
        targets = _targets_in(system, evidence)
        if all(np.isnan(places).all() for places in targets):
            continue
        units = [(points.unit, 1.0)] if points.unit else system.units(tries_foreign_units)
        for order in points.orders:
            axes = order.columns, system.spec.signs, system.spec.x_is_north_like
            if axes not in values_by_axes:
                values_by_axes[axes] = _Values.of(points.values(order, system.spec))
            trials += _trials(system, order, values_by_axes[axes], units, targets, evidence.names)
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
    values: _Values,
    units: Sequence[tuple[LengthUnit | None, float]],
    targets: _Targets,
    names: NameMatches,
) -> Iterator[Trial]:
    """Yield a trial for each unit, sign and likely dropped millions, in one system and order."""
    own_unit = system.spec.unit or 1.0
    # Each place of the evidence, and the values that should land there.
    wanted = np.hstack(targets)
    rows = [*range(targets.known.shape[1]), *names.rows]
    given = np.hstack([values.centre[:, None]] * targets.near.shape[1] + [values.points[:, rows]])
    in_metres = _Targets(*(places * own_unit for places in targets))

    for unit, unit_weight in units:
        factor = unit.counted_in(own_unit) if unit else 1.0
        size = float(np.hypot(*values.centre)) * factor * own_unit
        reach = surroundings(size) / own_unit + values.radius * factor
        choices = [(NO_MILLIONS, signs) for signs in _SIGN_WEIGHTS]
        if factor == 1:
            likely = _likely_millions(system, wanted - given, values.centre)
            choices += [(millions, NOT_REVERSED) for millions in likely]

        for millions, signs in choices:
            scale, added = factor * np.array(signs), MILLION * np.array(millions)
            if not (np.hypot(*(wanted.T - given.T * scale - added).T) < reach).any():
                continue
            reading = Reading(system, order, None if factor == 1 else unit, millions, signs)
            centre = values.centre * scale + added
            weight = system.weight * order.weight * unit_weight * _SIGN_WEIGHTS[signs]
            weight *= _MILLIONS_WEIGHT ** np.count_nonzero(millions)
            yield _trial(
                reading,
                float(weight * _weight_of_reach(system, centre)),
                points=(values.points.T * scale + added).T * own_unit,
                centre=centre * own_unit,
                spread=values.spread * factor * own_unit,
                size=size,
                targets=in_metres,
                names=names,
            )


def _weight_of_reach(system: CandidateSystem, centre: Floats) -> float:
    """Give a weight that falls from 1 as a list's centre lies further from a Soldner origin.

    It is 1 for any other CRS, and for a system with an area of use, which says more.
    """
    origin = system.spec.system
    if not origin or system.spec.area:
        return 1.0
    from_origin = centre * system.spec.signs - (origin.false_northing, origin.false_easting)
    return float(1 / (1 + (np.hypot(*from_origin) * origin.unit / _USUAL_REACH) ** 2) ** 2)


def _likely_millions(system: CandidateSystem, misses: Floats, centre: Floats) -> list[Millions]:
    """Find the millions that most of the `misses` call for, if they are plausible."""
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
    around = np.flatnonzero(distances < _ASTRAY * names.radius)
    astray = len(names.independent(np.append(agreeing, around).astype(int))) - len(agreeing)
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
        astray=astray,
        names_score=_names_score(distances[agreeing] / names.radius[agreeing]),
        names_miss=names_miss,
        names_by_chance=float(
            ((names.radius[distances < _NAME_SURROUNDINGS] / _NAME_SURROUNDINGS) ** 2).sum()
        ),
    )


def _names_score(distances: Floats) -> float:
    """Give the log odds that agreeing names lend a reading, from their distances in radii.

    A closer town counts more.
    """
    return float(np.log1p(_NAME_ODDS * np.exp(-_NAME_FALLOFF * distances)).sum())
