"""Choose the steps that polynomials stand in for, and the cells that those polynomials have.

Each stage that PROJ computes is replaced. Near the origin of a single system, so is the route as a
whole. A row that no polynomial covers takes the plain chain. See docs/method.md.
"""

import functools
import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from ..crs.area_of_use import WORLD
from ..kernels.approximation.patchwork import Lattice
from ..kernels.ellipsoid import parallel_share
from ..kernels.native import Floats
from .apply_fit import ApplyFit
from .datum_change import DatumChange
from .foreign_projection import ForeignProjection
from .locating import Locating
from .patched import METRES_IN_A_DEGREE, Patched
from .points import Points
from .screening import Screening
from .side import Side
from .soldner_projection import SoldnerProjection
from .step import Chain, Inverse, Point, Step, unwrapped

if TYPE_CHECKING:
    from ..crs.datums.seams import Seams
    from ..crs.datums.shift import DatumShift
    from ..crs.foreign_crs import ForeignCrs

_CUBIC, _WIDE_DEGREE = 3, 7  # the degrees of the polynomials over small and over wide cells
# The sides of cells are as long as a patch of their degree allows.
_ROUTE_REACH, _ROUTE_LINES = 1.1, 65  # degrees from the origin; cubic cells of 4 km
_GRID_SIDE = 0.11  # degrees; cubic
_ANGULAR_SIDE, _PLANE_SIDE = 5.0, 250_000.0  # degrees and metres; of degree 7
_PLANE_REACH = 62_000_000.0  # metres, which holds an easting with its zone's number in front
_LAST_MERIDIAN = 179.8  # a cell that ends here is clear of the jump at 180°
_MOST_CELLS = 450_000
_FROM_ANGLES = DatumChange, ForeignProjection


@dataclass(frozen=True)
class WithFallback(Step):
    """Runs `fast`, and takes from `fallback` the rows which that marks as in doubt."""

    fast: Step
    fallback: Step

    def forward(self, points: Points) -> Points:
        """Run the fast step, and then the fallback on the rows that it leaves in doubt."""
        given = replace(points, in_doubt=None, are_doubts_counted=False)
        result = self.fast.forward(given)
        if result.in_doubt is None:
            return result
        rows = np.flatnonzero(result.in_doubt)
        if len(rows) == len(points.first):
            return self.fallback.forward(given)
        doubtful = given.select(rows)
        if result.are_doubts_counted:  # `fallback` will count them again
            counted = self.fast.forward(doubtful).operations
            result = replace(result, operations=result.operations - counted)
        return result.with_rows(rows, self.fallback.forward(doubtful), given)

    def inverse(self, points: Points) -> Points:
        """Convert backwards, always by the fallback; the fast step serves only `forward`."""
        return self.fallback.inverse(points)

    def forward_one(self, point: Point) -> Point | None:
        """Convert one point by the fast step, else by the fallback; None if neither can."""
        return self.fast.forward_one(point) or self.fallback.forward_one(point)


def fast_chain(chain: Chain, reviewed: Chain, source: Side, target: Side) -> Step:
    """Give a step with the statuses and operations of `chain`, and its coordinates to 1 µm.

    `reviewed` is the same chain as a report needs it, and may be `chain` itself. The polynomials
    about an origin are always made from that, so that arrays and files get the same bits.
    """
    staged = _in_stages(chain.steps)
    if not any(isinstance(step, Patched) for step in staged):
        return Chain(staged)

    # Either part of the route may have one polynomial of its own, in place of all its stages.
    is_reviewed = chain is reviewed
    whole_lead = _near_the_origin(reviewed, source, target, is_reviewed)
    whole_rest = _from_a_grid(reviewed, source, target, is_reviewed)
    if not whole_lead and not whole_rest:
        return WithFallback(Chain(staged), chain)

    lead, rest = map(_in_stages, _lead_and_rest(chain.steps))
    if whole_lead:
        lead = [WithFallback(whole_lead, Chain(lead))]  # the stages take rows far from the origin
    if whole_rest:
        rest = [whole_rest]
    return WithFallback(Chain(lead + rest), chain)


def _in_stages(steps: Sequence[Step]) -> list[Step]:
    """Give the steps with polynomials in place of PROJ's datum changes and projections."""
    staged: list[Step] = []
    for is_forwards, run in itertools.groupby(steps, lambda s: isinstance(s, _FROM_ANGLES)):
        plain = list(run)
        staged += _from_angles(plain) if is_forwards else map(_from_plane, plain)
    return staged


def _from_angles(steps: list[Step]) -> list[Step]:
    """Give one polynomial step for a change of datum, a projection, or the one and the other.

    A projection stays as it is if it may have seams, or stands alone and is cheap.
    """
    crs = steps[-1].crs if isinstance(steps[-1], ForeignProjection) else None
    if crs and not crs.is_smooth:
        return [*_from_angles(steps[:-1]), steps[-1]] if steps[:-1] else steps
    if crs and len(steps) == 1 and (crs.is_geographic or crs.is_normal_mercator):
        return steps  # so cheap that over the globe it would not repay its patches
    is_projected = bool(crs and not crs.is_geographic)

    def lattice_for(shift: "DatumShift | None") -> Lattice | None:
        """Give the cells for a shift or a projection; None if neither is there, or too many."""
        return _lattice_of_shift(shift) if shift or is_projected else None

    key = "from angles", len(steps), crs
    return [Patched(Chain(steps), key, lattice_for, _unit_in_metres(crs))]


def _unit_in_metres(crs: "ForeignCrs | None") -> float:
    """Give the length that one unit of a CRS spans at most; without a CRS, one degree."""
    if not crs:
        return METRES_IN_A_DEGREE
    return crs.frame.unit * METRES_IN_A_DEGREE if crs.is_geographic else crs.unit


def _from_plane(step: Step) -> Step:
    """Give a polynomial step in place of a smooth inverse projection by PROJ; leave any other.

    That includes one by which a `Locating` step only finds where the points lie.
    """
    if isinstance(step, Locating) and step.by_way_of:
        way = step.by_way_of
        return replace(step, by_way_of=WithFallback(_from_plane(way), way))
    projection = unwrapped(step)
    crs = projection.crs if isinstance(projection, ForeignProjection) else None
    if not crs or crs.is_geographic or not crs.is_smooth:
        return step
    reach = _PLANE_REACH / crs.unit
    lines = np.linspace(-reach, reach, round(2 * _PLANE_REACH / _PLANE_SIDE) + 1)
    key = "from a plane", crs
    return Patched(
        Chain([step]), key, lambda _: Lattice(lines, lines, _WIDE_DEGREE), METRES_IN_A_DEGREE
    )


def _lattice_of_shift(shift: "DatumShift | None") -> Lattice | None:
    """Give the cells for a datum shift, or for none the whole Earth's; None if too many."""
    return _lattice_between(shift.seams if shift else None)


@functools.lru_cache(maxsize=32)  # since many shifts have the same seams
def _lattice_between(seams: "Seams | None") -> Lattice | None:
    """Lay cells that end at every seam, over the Earth or a shift's grids; None if too many."""
    boxes = np.reshape(seams.boxes if seams else [], (-1, 4))
    (west, south, east, north), side, degree = WORLD, _ANGULAR_SIDE, _WIDE_DEGREE
    if seams and seams.grids:
        west, south, _, _ = np.min(seams.grids, axis=0)
        _, _, east, north = np.max(seams.grids, axis=0)
        side, degree = _GRID_SIDE, _CUBIC
    meridians = [-_LAST_MERIDIAN, _LAST_MERIDIAN, *boxes[:, ::2].flat]
    lat = _lines(np.clip([south, north, *boxes[:, 1::2].flat], south, north), side)
    lon = _lines(np.clip([west, east, *meridians], west, east), side)
    return Lattice(lat, lon, degree) if len(lat) * len(lon) <= _MOST_CELLS else None


def _lines(fixed: Floats, side: float) -> Floats:
    """Give some fixed lines, and enough between them that no cell is longer than `side`."""
    fixed = np.unique(fixed)
    counts = np.ceil(np.diff(fixed) / side).astype(int)
    stretches = map(functools.partial(np.linspace, endpoint=False), fixed, fixed[1:], counts)
    return np.concatenate([*stretches, fixed[-1:]])


def _near_the_origin(chain: Chain, source: Side, target: Side, is_reviewed: bool) -> Step | None:
    """Make one polynomial step for a route near its Soldner origin, up to any grid or spline.

    Give None unless the route has exactly one Soldner system, or if it would save next to nothing.
    """
    steps = list(map(unwrapped, chain.steps))
    lead, rest = _lead_and_rest(chain.steps)
    projections = [step for step in steps if isinstance(step, SoldnerProjection)]
    if len(projections) != 1 or not (system := projections[0].side.spec.system):
        return None
    metres = target.spec.unit or _unit_in_metres(target.spec.crs)
    if rest:
        if source.spec.is_angular or not any(isinstance(step, Locating) for step in lead):
            return None  # the leading steps have next to nothing to compute
        metres = 1.0 if isinstance(rest[0], ApplyFit) else METRES_IN_A_DEGREE

    # Lead four places about the origin back from where the route has them as angles.
    at = steps.index(projections[0])
    if isinstance(chain.steps[at], Inverse):
        at += 1
    way_back = Chain(chain.steps[:at]).without(Screening).without(DatumChange)
    lat = system.lat + _ROUTE_REACH * np.array([1, -1, 0, 0])
    lon = system.lon + _ROUTE_REACH * np.array([0, 0, 1, -1]) / parallel_share(system.lat)

    def lattice_for(_shift: "DatumShift | None") -> Lattice | None:
        """Give even cells about the origin; None if the source cannot hold that area."""
        rim = way_back.inverse(Points.at(lat, lon))
        if not np.isfinite(rim.first + rim.second).all():
            return None
        first, second = (np.linspace(min(v), max(v), _ROUTE_LINES) for v in (rim.first, rim.second))
        return Lattice(first, second, _CUBIC)

    key = source.spec, target.spec, len(lead), *(step.settings() for step in steps)
    return Patched(Chain(lead), key, lattice_for, metres, is_reviewed)


def _from_a_grid(chain: Chain, source: Side, target: Side, is_reviewed: bool) -> Step | None:
    """Make one polynomial step for a grid and the projection into one Soldner system after it.

    Its cells end at the grid's nodes. Give None for a route that ends otherwise.
    """
    _, rest = _lead_and_rest(chain.steps)
    if not (rest and isinstance(rest[0], DatumChange) and target.spec.system):
        return None
    key = "from a grid", source.spec, target.spec, *(step.settings() for step in rest)
    return Patched(Chain(rest), key, _lattice_of_shift, target.spec.system.unit, is_reviewed)


def _lead_and_rest(steps: Sequence[Step]) -> tuple[list[Step], list[Step]]:
    """Split the steps before the first grid or spline, whose borders cut through most cells."""
    lead = list(itertools.takewhile(lambda step: unwrapped(step).has_few_borders(), steps))
    return lead, list(steps[len(lead) :])
