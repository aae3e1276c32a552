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
from .step import Chain, Inverse, OneWayStep, Point, Step, unwrapped

if TYPE_CHECKING:
    from ..crs.datums.seams import Seams

_CUBIC, _WIDE_DEGREE = 3, 7  # the degrees of the polynomials over small and over wide cells
# The sides of cells are as long as a patch of their degree allows.
_ROUTE_REACH, _ROUTE_LINES = 1.1, 65  # degrees from the origin; cubic cells of 4 km
_GRID_SIDE = 0.11  # degrees; cubic
_ANGULAR_SIDE, _PLANE_SIDE = 5.0, 250_000.0  # degrees and metres; of degree 7
_PLANE_REACH = 62_000_000.0  # metres, which holds an easting with its zone's number in front
_LAST_MERIDIAN = 179.8  # a cell that ends here is clear of the jump at 180°
_MOST_CELLS = 450_000


@dataclass(frozen=True)
class WithFallback(OneWayStep):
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

    def forward_one(self, point: Point) -> Point | None:
        """Convert one point by the fast step, else by the fallback; None if neither can."""
        return self.fast.forward_one(point) or self.fallback.forward_one(point)


def fast_chain(chain: Chain, reviewed: Chain, source: Side, target: Side) -> Step:
    """Give a step with the statuses and operations of `chain`, and its coordinates to 1 µm.

    `reviewed` is the same chain as a report needs it, and may be `chain` itself. The polynomials
    about an origin are always made from that, so that arrays and files get the same bits.
    """
    lead, rest = map(_in_stages, _lead_and_rest(chain.steps))
    if not any(isinstance(step, Patched) for step in lead + rest):
        return Chain(lead + rest)
    if whole_lead := _near_the_origin(reviewed, source, target, is_reviewed=chain is reviewed):
        lead = [WithFallback(whole_lead, Chain(lead))]  # the stages take rows far from the origin
    return WithFallback(Chain(lead + rest), chain)


def _lead_and_rest(steps: Sequence[Step]) -> tuple[list[Step], list[Step]]:
    """Split the steps before the first grid or spline, whose borders cut through most cells."""
    lead = list(itertools.takewhile(lambda step: unwrapped(step).has_few_borders(), steps))
    return lead, list(steps[len(lead) :])


def _in_stages(steps: Sequence[Step]) -> list[Step]:
    """Give the steps with a polynomial for each, or one for a change of datum and the next."""
    staged: list[Step] = []
    for before, step in zip([None, *steps], steps, strict=False):
        if isinstance(before, DatumChange) and (both := _shift_and_projection(before, step)):
            staged[-1] = both
        else:
            staged.append(fast_stage(step))
    return staged


def fast_stage(step: Step) -> Step:
    """Give a polynomial in place of a change of datum, or of a smooth projection by PROJ.

    That includes one by which a `Locating` step finds where points lie. Other steps stay.
    """
    if isinstance(step, DatumChange):
        return Patched([step], "shift", _lattice_of_shift, METRES_IN_A_DEGREE)
    if isinstance(step, Locating) and (way := step.by_way_of):
        return replace(step, by_way_of=WithFallback(fast_stage(way), way))
    projection = unwrapped(step)
    crs = projection.crs if isinstance(projection, ForeignProjection) else None
    if not crs or crs.is_geographic or not crs.is_smooth:
        return step
    if isinstance(step, Inverse):
        reach = _PLANE_REACH / crs.unit
        lines = np.linspace(-reach, reach, round(2 * _PLANE_REACH / _PLANE_SIDE) + 1)
        plane = functools.partial(Lattice, lines, lines, _WIDE_DEGREE)
        return Patched([step], ("inverse", crs), lambda _: plane(), METRES_IN_A_DEGREE)
    if crs.is_normal_mercator:
        return step  # so cheap that over the globe it would not repay its patches
    return Patched([step], ("forward", crs), _lattice_between, crs.unit)


def _shift_and_projection(change: DatumChange, step: Step) -> Step | None:
    """Give one polynomial for a change of datum and the step after it; None if none would serve.

    A Soldner projection joins only a grid, since its plane limit would cross all wider cells.
    """
    if isinstance(step, ForeignProjection) and (crs := step.crs).is_smooth:
        lattice_for = _lattice_of_shift if crs.is_geographic else _lattice_between
        return Patched([change, step], ("shift", crs), lattice_for, crs.unit_in_metres)
    if isinstance(step, SoldnerProjection) and not change.has_few_borders():
        spec, is_reviewed = step.side.spec, step.wants_deviation
        if spec.system:
            key = "shift", spec, step.settings()
            return Patched([change, step], key, _lattice_of_shift, spec.system.unit, is_reviewed)
    return None


def _lattice_of_shift(seams: "Seams | None") -> Lattice | None:
    """Give the cells for a shift; None for rows whose datum stays, which need no polynomial."""
    return _lattice_between(seams) if seams else None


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
    fixed = np.array(sorted(set(fixed)))  # np.unique would import numpy.ma, at 5 ms a run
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
    crs = target.spec.crs
    metres = crs.unit_in_metres if crs else target.spec.unit or METRES_IN_A_DEGREE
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

    def lattice_for(_seams: "Seams | None") -> Lattice | None:
        """Give even cells about the origin; None if the source cannot hold that area."""
        rim = way_back.inverse(Points.at(lat, lon))
        if not np.isfinite(rim.first + rim.second).all():
            return None
        first, second = (np.linspace(min(v), max(v), _ROUTE_LINES) for v in (rim.first, rim.second))
        return Lattice(first, second, _CUBIC)

    key = source.spec, target.spec, len(lead), *(step.settings() for step in steps)
    return Patched(lead, key, lattice_for, metres, is_reviewed)
