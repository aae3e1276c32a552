"""Choose which steps polynomials stand in for, and lay out the cells of those polynomials.

The *plain path* is the chain of steps as `routing` builds it. The *fast path* tries, in this order:

1. one polynomial for the whole route, near the origin of its Soldner system;
2. one polynomial for each *stage* that PROJ would compute: a projection, a change of datum,
   or both;
3. the plain path, for the rows that are still left.

`WithFallback` hands rows from each of these to the next.
"""

import functools
import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from ..crs.area_of_use import WORLD
from ..crs.systems.system import System
from ..kernels.approximation.patchwork import Lattice
from ..kernels.ellipsoid import parallel_share
from ..kernels.native import Floats
from .apply_fit import ApplyFit
from .datum_change import DatumChange
from .endpoint import Endpoint
from .foreign_projection import ForeignProjection
from .locating import Locating
from .patched import METRES_IN_A_DEGREE, Patched
from .points import Points
from .screening import Screening
from .soldner_projection import SoldnerProjection
from .step import Chain, Inverse, OneWayStep, Point, Step, unwrapped

if TYPE_CHECKING:
    from ..crs.datums.seams import Seams

# A cell is as large as a polynomial of its degree can cover within the tolerance.
_CUBIC, _WIDE_DEGREE = 3, 7  # the degrees over small cells, and over wide ones
_ROUTE_REACH = 1.1  # degrees of arc from the origin, up to which a whole route has cells
_ROUTE_LINES = 65  # along each axis, which gives cubic cells of 4 km
_GRID_CELL = 0.11  # degrees; cubic
_WIDE_CELL_DEGREES, _WIDE_CELL_METRES = 5.0, 250_000.0
_PLANE_REACH = 62_000_000.0  # metres, which holds an easting with its zone's number in front
_LAST_MERIDIAN = 179.8  # a cell that ends here is clear of the jump at 180°
_MOST_CELLS = 450_000


@dataclass(frozen=True)
class WithFallback(OneWayStep):
    """Runs `fast`, and converts again by `fallback` the rows which that marks `needs_fallback`."""

    fast: Step
    fallback: Step

    def forward(self, points: Points) -> Points:
        """Run the fast step, and then the fallback on the rows that it has marked."""
        given = replace(points, needs_fallback=None)
        result = self.fast.forward(given)
        if result.needs_fallback is None:
            return result
        rows = np.flatnonzero(result.needs_fallback)
        if len(rows) == len(points.first):
            return self.fallback.forward(given)
        marked = given.select(rows)
        if result.operations:
            # Some marked rows were already counted under a datum operation, and the fallback will
            # count them again. Running the fast step on just those rows tells how many to take off.
            counted = self.fast.forward(marked).operations
            result = replace(result, operations=result.operations - counted)
        return result.with_rows(rows, self.fallback.forward(marked), given)

    def forward_one(self, point: Point) -> Point | None:
        """Convert one point by the fast step, else by the fallback; None if neither can."""
        return self.fast.forward_one(point) or self.fallback.forward_one(point)


def fast_chain(chain: Chain, report_chain: Chain, source: Endpoint, target: Endpoint) -> Step:
    """Give a step with the statuses and operations of `chain`, and its coordinates to 1 µm.

    `report_chain` is the same route with the values that a report needs, and may be `chain` itself.
    A whole route's polynomials are always fitted to that, so that arrays and files get the same
    bits.
    """
    before_grid, from_grid_on = map(_in_stages, _split_at_grid(chain.steps))
    if not any(isinstance(step, Patched) for step in before_grid + from_grid_on):
        return Chain(before_grid + from_grid_on)  # nothing is approximated, so no row falls back
    with_report_values = chain is report_chain
    whole_route = _whole_route(report_chain, source, target, with_report_values)
    if whole_route:
        before_grid = [WithFallback(whole_route, Chain(before_grid))]
    return WithFallback(Chain(before_grid + from_grid_on), chain)


def _split_at_grid(steps: Sequence[Step]) -> tuple[list[Step], list[Step]]:
    """Give the steps before the first grid, and the rest. A fit's local correction counts as one.

    Both bend at each of their nodes, so a whole route's cells cannot span them.
    """
    before = list(itertools.takewhile(lambda step: unwrapped(step).has_few_borders(), steps))
    return before, list(steps[len(before) :])


def _in_stages(steps: Sequence[Step]) -> list[Step]:
    """Give the steps with a polynomial for each, or one for a change of datum and the next."""
    stages: list[Step] = []
    for previous, step in zip([None, *steps], steps, strict=False):
        if isinstance(previous, DatumChange) and (both := _shift_and_projection(previous, step)):
            stages[-1] = both
        else:
            stages.append(fast_stage(step))
    return stages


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
        lattice_for = functools.partial(_lattice_of_plane, crs.unit)
        return Patched([step], ("inverse", crs), lattice_for, METRES_IN_A_DEGREE)
    if crs.is_normal_mercator:
        return step  # PROJ computes it in less time than fitting its polynomials would take
    return Patched([step], ("forward", crs), _lattice_between, crs.unit)


def _shift_and_projection(change: DatumChange, step: Step) -> Step | None:
    """Give one polynomial for a change of datum and the step after it; None if none would serve.

    A Soldner projection joins only a grid, since its plane limit would cross all wider cells.
    """
    if isinstance(step, ForeignProjection) and (crs := step.crs).is_smooth:
        lattice_for = _lattice_of_shift if crs.is_geographic else _lattice_between
        return Patched([change, step], ("shift", crs), lattice_for, crs.unit_in_metres)
    if isinstance(step, SoldnerProjection) and not change.has_few_borders():
        spec, with_report_values = step.endpoint.spec, step.wants_deviation
        if spec.system:
            key = "shift", spec, step.settings()
            return Patched(
                [change, step], key, _lattice_of_shift, spec.system.unit, with_report_values
            )
    return None


def _lattice_of_plane(unit: float, _seams: "Seams | None") -> Lattice:
    """Lay even cells over all the coordinates that a projected CRS in this unit can have."""
    count = round(2 * _PLANE_REACH / _WIDE_CELL_METRES)
    lines = np.linspace(-_PLANE_REACH / unit, _PLANE_REACH / unit, count + 1)
    return Lattice(lines, lines, _WIDE_DEGREE)


def _lattice_of_shift(seams: "Seams | None") -> Lattice | None:
    """Give the cells for a shift; None for rows whose datum stays, which need no polynomial."""
    return _lattice_between(seams) if seams else None


@functools.lru_cache(maxsize=32)  # since many shifts have the same seams
def _lattice_between(seams: "Seams | None") -> Lattice | None:
    """Lay cells of latitude and longitude that end at every seam; None if they would be too many.

    They cover the shift's grids if it has any, and else the Earth.
    """
    (west, south, east, north), size, degree = WORLD, _WIDE_CELL_DEGREES, _WIDE_DEGREE
    if seams and seams.grids:
        west, south, _, _ = np.min(seams.grids, axis=0)
        _, _, east, north = np.max(seams.grids, axis=0)
        size, degree = _GRID_CELL, _CUBIC
    parallels, meridians = [south, north], [west, east, -_LAST_MERIDIAN, _LAST_MERIDIAN]
    for left, bottom, right, top in seams.boxes if seams else ():
        parallels += [bottom, top]
        meridians += [left, right]
    lat = _lines(np.clip(parallels, south, north), size)
    lon = _lines(np.clip(meridians, west, east), size)
    return Lattice(lat, lon, degree) if len(lat) * len(lon) <= _MOST_CELLS else None


def _lines(fixed: Floats, longest: float) -> Floats:
    """Give some fixed lines, and enough between them that no cell is longer than `longest`."""
    fixed = np.array(sorted(set(fixed)))  # np.unique would import numpy.ma, at 5 ms a run
    counts = np.ceil(np.diff(fixed) / longest).astype(int)
    stretches = map(functools.partial(np.linspace, endpoint=False), fixed, fixed[1:], counts)
    return np.concatenate([*stretches, fixed[-1:]])


def _whole_route(
    chain: Chain, source: Endpoint, target: Endpoint, with_report_values: bool
) -> Step | None:
    """Make one polynomial step for all the steps before any grid, near the route's Soldner origin.

    Give None unless the route has exactly one Soldner system, or if it would save next to nothing.
    """
    steps = list(map(unwrapped, chain.steps))
    projections = [step for step in steps if isinstance(step, SoldnerProjection)]
    if len(projections) != 1 or not (system := projections[0].endpoint.spec.system):
        return None

    before_grid, from_grid_on = _split_at_grid(chain.steps)
    if not from_grid_on:  # the results are the target's coordinates
        crs = target.spec.crs
        metres = crs.unit_in_metres if crs else target.spec.unit or METRES_IN_A_DEGREE
    elif source.spec.is_angular or not any(isinstance(step, Locating) for step in before_grid):
        # Plane coordinates pass a `Locating` step once they have become angles. If no projection
        # comes before the grid, there is nothing to save.
        return None
    else:  # the results are what the grid or the fit takes
        metres = 1.0 if isinstance(from_grid_on[0], ApplyFit) else METRES_IN_A_DEGREE

    # These steps lead from the source's coordinates to the angles of the Soldner system.
    position = steps.index(projections[0])
    is_source = isinstance(chain.steps[position], Inverse)
    to_angles = Chain(chain.steps[: position + 1] if is_source else chain.steps[:position])
    lattice_for = functools.partial(_lattice_about_origin, system, to_angles)
    key = source.spec, target.spec, len(before_grid), *(step.settings() for step in steps)
    return Patched(before_grid, key, lattice_for, metres, with_report_values)


def _lattice_about_origin(
    system: System, to_angles: Chain, _seams: "Seams | None"
) -> Lattice | None:
    """Lay even cells about a system's origin; None if the source cannot hold that area.

    The cells are in the source's coordinates. Their extent comes from taking four places about the
    origin backwards through `to_angles`; a change of datum moves them too little to matter.
    """
    lat = system.lat + _ROUTE_REACH * np.array([1, -1, 0, 0])
    lon = system.lon + _ROUTE_REACH * np.array([0, 0, 1, -1]) / parallel_share(system.lat)
    rim = to_angles.without(Screening).without(DatumChange).inverse(Points.at(lat, lon))
    if not np.isfinite(rim.first + rim.second).all():
        return None
    first = np.linspace(rim.first.min(), rim.first.max(), _ROUTE_LINES)
    second = np.linspace(rim.second.min(), rim.second.max(), _ROUTE_LINES)
    return Lattice(first, second, _CUBIC)
