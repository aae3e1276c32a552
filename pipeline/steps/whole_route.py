"""Within some 120 km of a single origin, the whole chain as one polynomial."""

import functools
from collections import Counter
from collections.abc import Hashable
from dataclasses import dataclass, field

import numpy as np

from ..crs.datums.datum import OperationUsed
from ..crs.datums.operations import Operation
from ..crs.datums.seams import is_smooth
from ..crs.datums.shift import DatumShift
from ..crs.systems.system import System
from ..kernels.approximation.routes import CELLS, RoutePatch
from ..kernels.ellipsoid import parallel_share
from ..kernels.native import Floats, Integers
from .datum_change import DatumChange
from .locating import Locating
from .points import Points
from .side import Side
from .step import Chain, Step, completed
from .tiling import METRES_IN_A_DEGREE
from .unit_change import UnitChange

_REACH, _MARGIN = 1.05, 1e-4  # degrees; the second is more than a cell's edge can bulge


@dataclass(frozen=True)
class SplitChain:
    """A chain, split at its change of datum. `key` says all that its results depend on."""

    key: Hashable
    shift: DatumShift | None
    before: Chain = field(compare=False)
    after: Chain = field(compare=False)
    system: System = field(compare=False)
    metres: float = field(compare=False)  # in a unit of the results


@dataclass(frozen=True)
class WholeRoute(Step):
    """`rest` takes the points that the patch leaves; if `is_reviewed`, it sees them all."""

    route: SplitChain
    rest: Step
    is_reviewed: bool

    def forward(self, points: Points) -> Points:
        if not (made := _patch_of(self.route)):
            return self.rest.forward(points)
        patch, records = made
        first, second, left, counts = patch.evaluate(points.first, points.second)
        if self.is_reviewed:  # for where they lie, and how far they are from exact
            points = self.rest.forward(points)
            first[left], second[left] = points.first[left], points.second[left]
            return points.moved_to(first, second)
        used = Counter(
            {record: int(n) for record, n in zip(records, counts, strict=True) if record}
        )
        return completed(points, first, second, left, used, self.rest)

    def inverse(self, points: Points) -> Points:
        return self.rest.inverse(points)


def as_whole_route(chain: Chain, rest: Step, source: Side, target: Side, is_reviewed: bool) -> Step:
    """Just `rest`, unless a single system faces a smooth CRS, with no fit between them."""
    soldner, other = (source, target) if source.spec.system else (target, source)
    system, crs = soldner.spec.system, other.spec.crs
    if not (system and crs and crs.is_smooth) or chain.describe().fits:
        return rest
    steps = list(chain.steps)
    at = next(k for k, step in enumerate(steps) if isinstance(step, Locating)) + 1
    before, after, shift = steps[:at], steps[at:], None
    if isinstance(change := after[0], DatumChange):
        after, ((shift, _),) = after[1:], change.shifts(Points.at(np.empty(0), np.empty(0)))
    units = [step.units for step in before if isinstance(step, UnitChange)]
    key = source.spec, target.spec, soldner.method_of(system), *soldner.table().limits, *units
    route = SplitChain(
        key, shift, Chain(before), Chain(after), system, target.spec.unit or METRES_IN_A_DEGREE
    )
    return WholeRoute(route, rest, is_reviewed)


@functools.lru_cache(maxsize=64)
@np.errstate(invalid="ignore")
def _patch_of(route: SplitChain) -> tuple[RoutePatch, list[OperationUsed | None]] | None:
    origin = np.array([route.system.lat, route.system.lon])
    reach = np.array([_REACH, _REACH / max(parallel_share(route.system.lat), 0.01)])
    if (np.abs(origin) + reach > (80, 179)).any():
        return None
    rim = route.before.inverse(Points.at(*(origin + reach * [(1, 0), (-1, 0), (0, 1), (0, -1)]).T))
    low, high = (bound((rim.first, rim.second), axis=1) for bound in (np.min, np.max))
    if rim.is_rejected.any():
        return None
    corners = np.meshgrid(*np.linspace(low, high, CELLS + 1).T, indexing="ij")
    placed = route.before.forward(Points.at(corners[0].ravel(), corners[1].ravel()))
    lat, lon = (values.reshape(corners[0].shape) for values in (placed.first, placed.second))
    kinds, operations, records = _kinds(route.shift, lat, lon)
    samples = [functools.partial(_by_operation, route, operation) for operation in operations]
    return RoutePatch(low, high, kinds.reshape(CELLS, CELLS), samples, route.metres), records


def _by_operation(
    route: SplitChain, operation: Operation | None, first: Floats, second: Floats
) -> tuple[Floats, Floats]:
    points = route.before.forward(Points.at(first, second))
    if route.shift and operation:
        points = points.moved_to(*route.shift.moved(operation, points.first, points.second))
    points = route.after.forward(points)
    return np.where(points.is_rejected, np.nan, points.first), points.second


def _kinds(
    shift: DatumShift | None, lat: Floats, lon: Floats
) -> tuple[Integers, list[Operation | None], list[OperationUsed | None]]:
    """From the places of the cells' corners: each cell's kind, and what each kind is."""
    if not shift:
        return np.zeros(CELLS * CELLS, np.int64), [None], [None]
    (south, north), (west, east) = _spans(lat), _spans(lon)
    is_clear = np.isfinite(south + west)
    for left, bottom, right, top in {o.bounds for o in [*shift.usable, *shift.wanting]}:
        on_parallel = (south < bottom) & (bottom < north) | (south < top) & (top < north)
        on_meridian = (west < left) & (left < east) | (west < right) & (right < east)
        is_beside = ((east < left) | (west > right)) & (left < right)
        is_clear &= ~(on_parallel & ~is_beside | on_meridian & (north > bottom) & (south < top))
    lat, lon = np.where(is_clear, (south + north) / 2, np.nan), (west + east) / 2
    kinds = np.full(len(lat), -1)
    found: list[tuple[Operation, OperationUsed]] = []
    for operation, rows in shift.assigned(lat, lon):
        for record, part in shift.described(operation, lat[rows], lon[rows]):
            if len(part) and is_smooth(operation):
                kinds[rows[part]] = len(found)
                found.append((operation, record))
    return kinds, [operation for operation, _ in found], [record for _, record in found]


def _spans(corners: Floats) -> tuple[Floats, Floats]:
    each = np.array([corners[:-1, :-1], corners[1:, :-1], corners[:-1, 1:], corners[1:, 1:]])
    return each.min(axis=0).ravel() - _MARGIN, each.max(axis=0).ravel() + _MARGIN
