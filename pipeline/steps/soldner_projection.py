"""From latitude and longitude into each row's Soldner system, by our kernels."""

from dataclasses import dataclass, replace

import numpy as np

from ..base.diagnostics import note
from ..kernels.native import Floats
from ..kernels.rows.grouping import Groups
from .points import InSystem, Points
from .side import Side
from .statuses import TOO_FAR
from .step import Description, Step


@dataclass(frozen=True)
class SoldnerProjection(Step):
    side: Side
    wants_deviation: bool = True

    def forward(self, points: Points) -> Points:
        projected = self._convert(points, inverse=False)
        in_system = InSystem(points.index_on(self.side), points.first, points.second)
        return replace(self._turned(projected), in_system=in_system)

    def inverse(self, points: Points) -> Points:
        points = self._convert(self._turned(points), inverse=True)
        if (too_far := points.status == TOO_FAR).any():
            points = points.moved_to(*np.where(too_far, np.nan, (points.first, points.second)))
        in_system = InSystem(points.index_on(self.side), points.first, points.second)
        return replace(points, in_system=in_system)

    def describe(self) -> Description:
        approximate = [system for system in self.side.systems_met() if system.approximate]
        notes = (
            note(
                "approximate_system",
                f"{s.id} is good to metres at best: {s.checked or 'unchecked'}",
            )
            for s in approximate
        )
        return Description(sides=(self.side,), diagnostics=tuple(sorted(notes)))

    def factors(self, points: InSystem) -> tuple[Floats, Floats]:
        """Meridian convergence and scale."""
        table = self.side.table()
        groups = Groups(points.system, len(table.systems), len(points.lat))
        grouped = groups.gather(points.lat, points.lon)
        return groups.scatter(*table.projections.factors(groups.starts, *grouped))

    def _convert(self, points: Points, inverse: bool) -> Points:
        table = self.side.table()
        groups = Groups(points.index_on(self.side), len(table.systems), len(points.first))
        given = groups.gather(points.first, points.second)
        result = table.projections.convert(groups.starts, *given, inverse=inverse)
        geographic, plane = (result, given) if inverse else (given, result)
        verdict, on_edge, deviation = table.projections.judge(
            groups.starts, table.limits, geographic, plane, self.wants_deviation
        )
        if on_edge is not None and not inverse:
            points = points.with_on_edge(groups.scatter_bytes(on_edge) > 0)
        points = points.moved_to(*groups.scatter(*result)).judged(groups.scatter_bytes(verdict))
        return replace(points, deviation=points.deviation + deviation)

    def _turned(self, points: Points) -> Points:
        """Between the kernels' north and east, and the way that the side counts."""
        north, east = self.side.spec.signs
        return points.moved_to(
            points.first if north > 0 else 0 - points.first,
            points.second if east > 0 else 0 - points.second,
        )
