"""Move points from one datum to another, each by the best operation that covers it."""

import functools
from collections import Counter
from collections.abc import Iterator

import numpy as np

from ...base.diagnostics import option
from ...base.errors import UsageError, listed
from ...kernels.ellipsoid import wrapped
from ...kernels.native import Floats, Integers
from ..area_of_use import WORLD, within
from ..offline import offline
from .datum import Datum, OperationUsed, ShiftChoice
from .grids import grid_operations, with_grid
from .operations import Operation, known_operations
from .pinned_operation import pinned_operation
from .pipelines import depends_on_time, transformer_of

_LARGEST_SHIFT = 0.1  # degrees; no two datums are this far apart


class DatumShift:
    """Latitudes and longitudes are in degrees from Greenwich on both sides."""

    @offline()
    def __init__(self, source: Datum, target: Datum, choice: ShiftChoice) -> None:
        self.source, self.target, self.choice = source, target, choice
        if choice.operation:
            known = [pinned_operation(choice.operation, source, target)]
        else:
            known = known_operations(source.crs, target.crs) if source.crs and target.crs else []
        by_grid = self._by_grid(choice.grid, known) if choice.grid else []
        self.uses_grid = bool(by_grid)
        self.usable = by_grid or [o for o in known if not o.missing_grids]
        self.wanting = [] if by_grid else [o for o in known if o.missing_grids]
        self._transformer = functools.cache(lambda operation: transformer_of(operation.steps))

    def apply(self, lat: Floats, lon: Floats) -> tuple[Floats, Floats, Counter[OperationUsed]]:
        """The shifted points, NaN where no operation covers one, and the operations used."""
        new_lat, new_lon = np.full((2, len(lat)), np.nan)
        used: Counter[OperationUsed] = Counter()
        for operation, rows in self.assigned(lat, lon):
            new_lat[rows], new_lon[rows] = self.moved(operation, lat[rows], lon[rows])
            rows = rows[np.isfinite(new_lat[rows])]
            for record, part in self.described(operation, lat[rows], lon[rows]):
                used[record] += len(part)
        return new_lat, new_lon, used

    def assigned(self, lat: Floats, lon: Floats) -> Iterator[tuple[Operation, Integers]]:
        """Each operation that is the best for some rows, with those rows."""
        waiting = np.isfinite(lat)
        for operation in self.usable:
            if not waiting.any():
                return
            area = WORLD if self.choice.operation else operation.bounds
            if len(rows := np.flatnonzero(waiting & within(area, lat, lon))):
                waiting[rows] = False
                yield operation, rows

    @offline()
    def moved(self, operation: Operation, lat: Floats, lon: Floats) -> tuple[Floats, Floats]:
        """By one operation, wherever the points lie; NaN where it has no answer."""
        epoch = self.choice.epoch
        times = np.full(len(lat), epoch) if epoch and depends_on_time(operation.steps) else None
        heights = None if times is None else np.zeros(len(lat))
        lon = wrapped(lon)
        new_lon, new_lat, *_ = self._transformer(operation).transform(lon, lat, heights, times)
        new_lat, new_lon = np.where(np.isfinite(new_lat + new_lon), (new_lat, new_lon), np.nan)
        if self.choice.operation:
            _check_is_small(new_lat - lat, np.where(abs(lat) < 80, wrapped(new_lon - lon), 0))
        return new_lat, wrapped(new_lon)

    def described(
        self, used: Operation, lat: Floats, lon: Floats
    ) -> Iterator[tuple[OperationUsed, Integers]]:
        """What is to be said of the points that an operation took, with the rows of each saying."""
        plain = OperationUsed(used.name, used.accuracy, pinned=bool(self.choice.operation))
        if depends_on_time(used.steps):
            plain = plain._replace(epoch=self.choice.epoch)
            plain = plain if plain.epoch else plain._replace(accuracy_m=None, lacks_epoch=True)
        left = np.ones(len(lat), bool)
        if plain.pinned:
            left = within(used.bounds, lat, lon)
            yield plain._replace(accuracy_m=None, outside_area=True), np.flatnonzero(~left)
        for better in self.wanting:
            if better.rank()[0] < used.rank()[0]:
                covered = left & within(better.bounds, lat, lon)
                grid, accuracy = listed(better.missing_grids), better.accuracy
                denied = plain._replace(missing_grid=grid, missing_grid_accuracy_m=accuracy)
                yield denied, np.flatnonzero(covered)
                left &= ~covered
        yield plain, np.flatnonzero(left)

    def _by_grid(self, grid: str, known: list[Operation]) -> list[Operation]:
        if self.choice.operation:
            return with_grid(grid, known)
        return grid_operations(grid, self.source, self.target, known)


def _check_is_small(north: Floats, east: Floats) -> None:
    if (np.hypot(north, east) > _LARGEST_SHIFT).any():
        raise UsageError(
            f"{option('--operation')} moves points by more than 10 km, so it is no change of "
            "datum; give a pipeline from latitude and longitude to latitude and longitude",
            code="bad_operation",
        )
