"""Move points from one datum to another, each by the best operation that covers it."""

from collections import Counter

import numpy as np
from pyproj import CRS, Transformer

from ..base.errors import UsageError, listed
from ..crs.areas import beyond, within
from ..crs.lookup import AngleFrame, frame_of, stay_offline
from ..kernels.native import Floats
from .datum import Datum, OperationUsed
from .grids import grid_operation
from .operations import Operation, known_operations

_GREENWICH_DEGREES = AngleFrame(1.0, 0.0)


class DatumShift:
    """Latitudes and longitudes are in degrees from Greenwich on both sides."""

    def __init__(self, source: Datum, target: Datum, grid: str | None) -> None:
        self.source, self.target = source, target
        known = (
            known_operations(CRS(source.crs), CRS(target.crs)) if source.crs and target.crs else []
        )
        by_grid = grid_operation(grid, source, target, known) if grid else None
        self.uses_grid = by_grid is not None
        self._usable = [by_grid] if by_grid else [o for o in known if not o.missing_grids]
        self._wanting = [] if by_grid else [o for o in known if o.missing_grids]
        self._frames = [_GREENWICH_DEGREES] * 2
        if self._usable and not by_grid:
            self._frames = [frame_of(source.crs), frame_of(target.crs)]
        self._transformers = [Transformer.from_pipeline(o.pipeline) for o in self._usable]

    def require(self, near: tuple[float, float] | None = None) -> None:
        """Refuse unless a real operation exists, within a degree of `near` if that is given."""

        def in_reach(operations: list[Operation]) -> list[Operation]:
            lat, lon = np.array([near or (0, 0)], float).T
            return [o for o in operations if not near or within(o.bounds, lat, lon, margin=1.0)[0]]

        if in_reach(self._usable):
            return
        if not (self.source.crs and self.target.crs):
            why = "an ellipsoid alone does not fix a datum; give the system a geographic_crs"
        elif wanting := in_reach(self._wanting):
            why = f"its operations need the grid {listed(wanting[0].missing_grids)}; give --grid"
        elif near and self._usable:
            why = (
                f"PROJ's operations do not cover the area about {near[0]:.1f}°, {near[1]:.1f}°; "
                "give a --grid that does, or stay on one datum with `geographic`"
            )
        else:
            why = (
                "PROJ has no real operation; give a --grid, or stay on one datum with `geographic`"
            )
        raise UsageError(
            f"cannot change datum from {self.source.name} to {self.target.name} without a "
            f"ballpark guess, which can be hundreds of metres off: {why}"
        )

    def why_uncovered(self, lat: float, lon: float) -> str:
        """The end of a sentence about a point that no operation took."""
        if self.uses_grid:
            return "lies off the grid; give one that covers it, or leave --grid out"
        nearest = min(self._usable, key=lambda o: beyond(o.bounds, lat, lon)[0])
        return (
            f"lies {beyond(nearest.bounds, lat, lon)[1]} of the area of the nearest datum "
            f"operation, {nearest.name}; give a --grid that covers it, or stay on one datum with "
            "`geographic`"
        )

    def apply(self, lat: Floats, lon: Floats) -> tuple[Floats, Floats, Counter[OperationUsed]]:
        """The shifted points, NaN where no operation covers one, and the operations used."""
        stay_offline()
        new_lat, new_lon = np.full((2, len(lat)), np.nan)
        used: Counter[OperationUsed] = Counter()
        waiting = np.isfinite(lat)
        for operation, transformer in zip(self._usable, self._transformers, strict=True):
            if not waiting.any():
                break
            rows = np.flatnonzero(waiting & within(operation.bounds, lat, lon))
            waiting[rows] = False
            own_lat, own_lon = self._frames[0].from_greenwich(lat[rows], lon[rows])
            own_lon, own_lat = transformer.transform(own_lon, own_lat)
            shifted = np.isfinite(own_lat) & np.isfinite(own_lon)
            rows, own_lat, own_lon = rows[shifted], own_lat[shifted], own_lon[shifted]
            new_lat[rows], new_lon[rows] = self._frames[1].to_greenwich(own_lat, own_lon)
            used += self._described(operation, lat[rows], lon[rows])
        return new_lat, new_lon, used

    def _described(self, used: Operation, lat: Floats, lon: Floats) -> Counter[OperationUsed]:
        """Count the points by the better operation, if any, that a missing grid denied them."""
        counts: Counter[OperationUsed] = Counter()
        plain = OperationUsed(used.name, used.accuracy)
        left = np.ones(len(lat), bool)
        for better in self._wanting:
            if better.rank()[0] < used.rank()[0]:
                covered = left & within(better.bounds, lat, lon)
                wanted = (listed(better.missing_grids), better.accuracy)
                counts[OperationUsed(*plain[:2], *wanted)] += int(covered.sum())
                left &= ~covered
        counts[plain] += int(left.sum())
        return counts
