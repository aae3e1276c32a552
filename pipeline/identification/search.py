"""Find the readings of a list that fit the evidence, and group those that land together."""

from typing import NamedTuple

from ..base.options import Options
from ..crs.systems.registry import Registry
from . import scoring
from .candidate_systems import candidate_systems
from .placement import Placement, place, with_own_crs
from .point_list import PointList
from .readings import Evidence, Reading, Trial, try_readings
from .town_names import likely_regions

SAME_PLACE = 1000.0  # metres; readings that differ less are shown together
# Metres. No map or phone tells such readings apart, as UTM on ETRS89, WGS 84 and WGS 72.
INDISTINGUISHABLE = 30.0
_IDENTICAL = 0.01  # metres
_MOST_PLACED = 60  # readings; each needs a plan and a change of datum


class Search(NamedTuple):
    """Records which readings were tried against some evidence, and which fit it."""

    evidence: Evidence
    trials: list[Trial]
    groups: list[list[Placement]]  # those that fit, best first
    near_misses: list[Placement]  # those that miss a known point by about a change of datum
    inexpressible: list[Reading]  # those that fit elsewhere, but that no options can describe
    unplaced: int  # how many more may fit, but rank too low to be looked at


def search(points: PointList, evidence: Evidence, options: Options) -> Search:
    """Try every reading of every candidate system, and group those that fit by their place.

    If nothing fits known points, units from other countries are tried too. Such points are sharp
    enough to tell, and the alternative is to estimate an origin that never was.
    """
    spots = [(point.lat, point.lon) for point in evidence.known]
    if evidence.near:
        spots.append((evidence.near.lat, evidence.near.lon))
    spots = spots or likely_regions(evidence.names)
    towns = evidence.names.lat, evidence.names.lon
    systems = candidate_systems(Registry.load(options.systems), spots, towns)
    found = _judged(try_readings(points, systems, evidence), points, evidence, options)
    if evidence.known and not (found.groups or found.inexpressible or points.unit):
        trials = try_readings(points, systems, evidence, tries_foreign_units=True)
        return _judged(trials, points, evidence, options)
    return found


def _judged(trials: list[Trial], points: PointList, evidence: Evidence, options: Options) -> Search:
    """Place the readings that roughly fit, and sort them by what the evidence then says."""
    placed, unplaced = _placed(scoring.rough_fits(trials, evidence), points, evidence, options)
    fits = [p for p in placed if scoring.meets_known_points(p, evidence)]
    near_misses = [p for p in placed if p not in fits]
    fits = [p for p in fits if not scoring.is_outdone_by_known(p, fits[0], evidence)]

    expressed, others = _expressed(fits, points)
    return Search(
        evidence=evidence,
        trials=trials,
        groups=_grouped(expressed),
        near_misses=near_misses,
        inexpressible=[
            p.trial.reading for p in others if not _has_twin(p, expressed, INDISTINGUISHABLE)
        ],
        unplaced=unplaced,
    )


def _placed(
    trials: list[Trial], points: PointList, evidence: Evidence, options: Options
) -> tuple[list[Placement], int]:
    """Place the first of some ranked trials, best first, and count those left for want of time."""
    placed: list[Placement] = []
    looked_at = 0
    for trial in trials:
        may_be_outdone = placed and not evidence.known  # known points will tell them apart
        if may_be_outdone and scoring.is_outdone_by_near(trial, placed[0].trial, evidence):
            continue
        looked_at += 1
        if looked_at <= _MOST_PLACED and (placement := place(trial, points, options)):
            placed.append(placement)
    placed.sort(key=lambda placement: -scoring.score(placement, evidence))
    return placed, max(looked_at - _MOST_PLACED, 0)


def _expressed(fits: list[Placement], points: PointList) -> tuple[list[Placement], list[Placement]]:
    """Give the fits with the CRSs that they need, and apart those for which there is none.

    A reading with millions or reversed axes is dropped where a simpler one gives the same places.
    """
    kept: dict[Placement, Placement] = {}
    others = []
    for placement in sorted(fits, key=lambda placement: placement.trial.reading.alterations):
        if placement.trial.reading.alterations and _has_twin(placement, list(kept), _IDENTICAL):
            continue
        if with_crs := with_own_crs(placement, points):
            kept[placement] = with_crs
        else:
            others.append(placement)
    return [kept[placement] for placement in fits if placement in kept], others


def _has_twin(placement: Placement, others: list[Placement], metres: float) -> bool:
    """Tell whether one of `others` puts all points within so many metres of where this one does."""
    return any(placement.apart_from(other) < metres for other in others)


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
