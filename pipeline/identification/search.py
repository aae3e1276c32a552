"""Find the readings of a list that fit the evidence, and group those that land together."""

from typing import NamedTuple

from ..base.options import Options
from ..crs.systems.registry import Registry
from . import scoring
from .candidate_systems import candidate_systems
from .false_origin import NO_MILLIONS
from .placement import Placement, place, source_of
from .point_list import PointList
from .readings import Evidence, Reading, Trial, try_readings
from .town_names import likely_regions

SAME_PLACE = 1000.0  # metres; readings that differ less are shown together
_IDENTICAL = 0.01  # metres
_MOST_PLACED = 60  # readings; each needs a plan and a change of datum


class Search(NamedTuple):
    """Records which readings were tried against some evidence, and which fit it."""

    evidence: Evidence
    trials: list[Trial]
    groups: list[list[Placement]]  # those that fit, best first
    near_misses: list[Placement]  # those that miss a known point by about a change of datum
    inexpressible: list[Reading]  # those that seem to fit, but that no options can describe
    unplaced: int  # how many more may fit, but rank too low to be looked at


def search(points: PointList, evidence: Evidence, options: Options) -> Search:
    """Try every reading of every candidate system, and group those that fit by their place."""
    spots = [(point.lat, point.lon) for point in evidence.known]
    if evidence.near:
        spots.append((evidence.near.lat, evidence.near.lon))
    spots = spots or likely_regions(evidence.names)
    towns = evidence.names.lat, evidence.names.lon
    systems = candidate_systems(Registry.load(options.systems), spots, towns)
    trials = try_readings(points, systems, evidence)

    rough_fits = scoring.rough_fits(trials, evidence)
    placed, inexpressible = [], []
    for trial in rough_fits[:_MOST_PLACED]:
        source = source_of(trial.reading)
        if not source:
            inexpressible.append(trial.reading)
        elif placement := place(trial, source, points, options):
            placed.append(placement)

    placed.sort(key=lambda placement: -scoring.score(placement, evidence))
    fits = [p for p in placed if scoring.meets_known_points(p, evidence)]
    return Search(
        evidence=evidence,
        trials=trials,
        groups=_grouped(_without_needless_millions(fits)),
        near_misses=[p for p in placed if not scoring.meets_known_points(p, evidence)],
        inexpressible=inexpressible,
        unplaced=len(rough_fits[_MOST_PLACED:]),
    )


def _without_needless_millions(fits: list[Placement]) -> list[Placement]:
    """Drop a reading with a moved false origin, where a simpler one gives the same places."""

    def changes(placement: Placement) -> int:
        """Count the axes on which a reading adds or takes off millions."""
        return sum(count != 0 for count in placement.trial.reading.millions)

    def has_twin(placement: Placement, others: list[Placement]) -> bool:
        """Tell whether one of `others` puts all points within a centimetre of this one."""
        return any(placement.apart_from(other) < _IDENTICAL for other in others)

    kept: list[Placement] = []
    for placement in sorted(fits, key=changes):
        if placement.trial.reading.millions == NO_MILLIONS or not has_twin(placement, kept):
            kept.append(placement)
    return [placement for placement in fits if placement in kept]


def _grouped(fits: list[Placement]) -> list[list[Placement]]:
    """Put each reading into the first group whose best reading lands within `SAME_PLACE` of it."""
    groups: list[list[Placement]] = []
    for placement in fits:
        for group in groups:
            if placement.apart_from(group[0]) <= SAME_PLACE:
                group.append(placement)
                break
        else:
            groups.append([placement])
    return groups
