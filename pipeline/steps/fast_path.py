"""Stand checked polynomials in for the steps that PROJ computes; it takes what they leave."""

import itertools
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from ..crs.area_of_use import WORLD, Bounds, overlap, widened_by
from ..crs.datums.datum import OperationUsed
from ..crs.specs import Spec
from ..kernels.native import Floats, Integers
from .datum_change import DatumChange
from .foreign_projection import ForeignProjection
from .locating import Locating
from .points import Mask, Points
from .side import Side
from .step import Chain, Inverse, Step, completed

if TYPE_CHECKING:
    from ..crs.foreign_crs import ForeignCrs
    from .tiling import Tiling

_ABOUT_AN_ORIGIN, _ABOUT_AN_AREA = 5.0, 4.0  # degrees


def fused(chain: Chain, source: Side, target: Side, is_reviewed: bool) -> Step:
    """The same statuses and operations as `chain` gives, and its coordinates to a micrometre."""
    if target.spec.nearest:  # a micrometre could change a point's system
        return chain
    steps = _tiled(chain.steps, source.spec, target.spec)
    if steps == list(chain.steps):
        return chain
    from .whole_route import as_whole_route

    return as_whole_route(chain, Fused(Chain(steps)), source, target, is_reviewed)


def _tiled(steps: Sequence[Step], *ends: Spec) -> list[Step]:
    tiled: list[Step] = []
    for is_projs, run in itertools.groupby(steps, _is_projs):
        plain = list(run)
        tiled += [Tiled(Chain(plain), _region(*ends))] if is_projs and _gains(plain) else plain
    return [
        replace(step, by_way_of=_tiled([step.by_way_of], *ends)[0])
        if isinstance(step, Locating) and step.by_way_of
        else step
        for step in tiled
    ]


def _is_projs(step: Step) -> str:
    """Steps that give the same word here are fused into one."""
    if isinstance(step, Inverse):
        return "from a plane" * isinstance(step.step, ForeignProjection)
    return "from angles" * isinstance(step, DatumChange | ForeignProjection)


def _projection_in(steps: Sequence[Step]) -> "ForeignCrs | None":
    last = steps[-1].step if isinstance(steps[-1], Inverse) else steps[-1]
    return last.crs if isinstance(last, ForeignProjection) else None


def _gains(steps: list[Step]) -> bool:
    crs = _projection_in(steps)
    if not (isinstance(steps[0], DatumChange) or (crs and not crs.is_geographic)):
        return False
    return not crs or crs.is_smooth


def _region(*specs: Spec) -> Bounds | None:
    """Where both sides can have points."""
    region: Bounds | None = WORLD
    for spec in specs:
        if region and spec.system:
            region = overlap(
                region, widened_by((spec.system.lon, spec.system.lat) * 2, _ABOUT_AN_ORIGIN)
            )
        elif region and spec.area and not spec.is_angular:
            region = overlap(region, widened_by(spec.area, _ABOUT_AN_AREA))
    return region


@dataclass(frozen=True)
class Fused(Step):
    """A chain with tiled steps. Rows on the edge of a status or operation go through PROJ."""

    chain: Chain

    def forward(self, points: Points) -> Points:
        result = self.chain.forward(points)
        if result.on_edge is None:
            return result
        return self.chain.forward(replace(points, on_edge=result.on_edge))

    def inverse(self, points: Points) -> Points:
        return self.chain.inverse(points)


@dataclass(frozen=True)
class Tiled(Step):
    """`plain` is a change of datum, a projection, both, or a projection backwards."""

    plain: Chain
    region: Bounds | None

    def forward(self, points: Points) -> Points:
        first, second, left, used = self._by_tiles(points)
        head = self.plain.steps[0]
        if len(left) and isinstance(head, DatumChange):
            # Tiles leave the rows by a border, but an earlier tile may have carried one across it.
            by_a_border = left[head.is_by_a_border(points.select(left))]
            if len(by_a_border):
                on_edge = np.zeros(len(first), bool)
                on_edge[by_a_border] = True
                points = points.with_on_edge(on_edge)
        return completed(points, first, second, left, used, self.plain)

    def inverse(self, points: Points) -> Points:
        return self.plain.inverse(points)

    def _by_tiles(self, points: Points) -> tuple[Floats, Floats, Integers, Counter[OperationUsed]]:
        given = (
            points.first
            if points.on_edge is None
            else np.where(points.on_edge, np.nan, points.first)
        )
        first, second = np.empty((2, len(given)))
        is_left, used = np.ones(len(given), bool), Counter[OperationUsed]()
        for tiling, rows in self._tilings(points):
            found = tiling.tiles.evaluate(given[rows], points.second[rows])
            used.update(
                {r: int(n) for r, n in zip(tiling.records, found.counts, strict=False) if r}
            )
            if isinstance(rows, slice):
                return found.first, found.second, found.left, used
            first[rows], second[rows], is_left[rows] = found.first, found.second, False
            is_left[np.flatnonzero(rows)[found.left]] = True
        return first, second, np.flatnonzero(is_left), used

    def _tilings(self, points: Points) -> Iterator[tuple["Tiling", "slice | Mask"]]:
        from .tiling import from_angles, from_plane

        head, crs = self.plain.steps[0], _projection_in(self.plain.steps)
        if not self.region:
            return
        shifts = head.shifts(points) if isinstance(head, DatumChange) else [(None, slice(None))]
        for shift, rows in shifts:
            if isinstance(head, Inverse):
                tiling = from_plane(crs, self.region)
            else:
                tiling = from_angles(shift, crs, self.region) if shift or crs else None
            if tiling:
                yield tiling, rows
