"""Move points from one datum to another, each by the best operation that covers it."""

import functools
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from pyproj.exceptions import ProjError

from ...base.diagnostics import option
from ...base.errors import InputError, UsageError, listed
from ...kernels.ellipsoid import wrapped
from ...kernels.native import Floats, Integers
from ...storage.local import LocalStore
from ..area_of_use import WORLD, Bounds, within
from ..offline import offline
from ..proj_database import transformed
from .carried import carried_operations, with_expectation
from .datum import Datum, OperationUsed, ShiftChoice
from .grid_files import files_named, places_of
from .operations import Operation, operations_between
from .pipelines import depends_on_time, transformer_of
from .seams import Seams, seams_of

_LARGEST_SHIFT = 0.1  # degrees; no two datums are this far apart


class Moved(NamedTuple):
    """The rows that one operation took, and their new places."""

    operation: Operation
    rows: Integers
    lat: Floats
    lon: Floats


class DatumShift:
    """The operations between two datums, on degrees from Greenwich.

    A point gets the first of the `usable` operations whose area holds it and that has an answer
    there; only one with a grid can lack an answer. Those in `lacking_grids` lack their files.
    Last come those that are `carried` beyond their areas.
    """

    @offline()
    def __init__(self, source: Datum, target: Datum, choice: ShiftChoice) -> None:
        """Find the operations, and note the state of their grid files for `is_stale`."""
        self.source, self.target, self.choice = source, target, choice
        self.uses_grid = False
        self.grid_fault: str | None = None  # why the grid of `--grid` is not used
        operations = self._operations()
        self.usable = [operation for operation in operations if not operation.missing_grids]
        self.lacking_grids = [operation for operation in operations if operation.missing_grids]
        self._transformer = functools.cache(transformer_of)

        steps = [
            step for operation in self.usable or self.lacking_grids for step in operation.steps
        ]
        paths = [place for name in files_named(steps) for place in places_of(name)]
        if choice.grid:
            paths.append(choice.grid)
        self._stamps = {path: LocalStore().stamp(path) for path in paths}

    def is_stale(self) -> bool:
        """Tell whether a grid file has changed, come or gone since this shift was made."""
        return any(LocalStore().stamp(path) != stamp for path, stamp in self._stamps.items())

    def apply(self, lat: Floats, lon: Floats) -> tuple[Floats, Floats, Counter[OperationUsed]]:
        """Give the shifted points, NaN where no operation covers one, and the operations used."""
        new_lat, new_lon = np.full((2, len(lat)), np.nan)
        used: Counter[OperationUsed] = Counter()
        for moved in self.by_operation(lat, lon):
            rows = moved.rows
            new_lat[rows], new_lon[rows] = moved.lat, moved.lon
            for record, part in self.described(moved.operation, lat[rows], lon[rows]):
                used[record] += len(part)
        return new_lat, new_lon, used

    def by_operation(self, lat: Floats, lon: Floats) -> Iterator[Moved]:
        """Shift points, and group them by the operation that each one gets.

        A point that no operation takes is in no group.
        """
        waiting = np.isfinite(lat)
        for operation in self.usable:
            if not waiting.any():
                return
            rows = np.flatnonzero(waiting & within(self._area_of(operation), lat, lon))
            if not len(rows):
                continue
            new_lat, new_lon = self.moved(operation, lat[rows], lon[rows])
            answered = np.isfinite(new_lat)
            if not answered.all():
                rows, new_lat, new_lon = rows[answered], new_lat[answered], new_lon[answered]
            waiting[rows] = False
            yield Moved(operation, rows, new_lat, new_lon)

    @functools.cached_property
    def seams(self) -> Seams:
        """Give the places at which this shift is not smooth."""
        return seams_of(self.usable, self.lacking_grids, is_pinned=bool(self.choice.operation))

    @offline()
    def moved(self, operation: Operation, lat: Floats, lon: Floats) -> tuple[Floats, Floats]:
        """Shift points by one operation, wherever they lie; NaN where it has no answer.

        An operation that PROJ cannot run is refused, and so is a pinned one that moves too far.
        """
        lon = wrapped(lon)
        heights = years = None
        if self.choice.epoch:  # PROJ takes a time only after a height
            heights, years = np.zeros(len(lat)), np.full(len(lat), self.choice.epoch)
        new_lon, new_lat = lon, lat
        try:
            for steps in filter(None, (operation.before, operation.steps, operation.after)):
                transformer = self._transformer(steps)
                new_lon, new_lat, *_ = transformed(transformer, new_lon, new_lat, heights, years)
        except ProjError:
            raise InputError(
                f"PROJ cannot run {operation.name}; check that its grid files are whole",
                code="damaged_file",
            ) from None
        new_lat, new_lon = np.where(np.isfinite(new_lat + new_lon), (new_lat, new_lon), np.nan)
        if self.choice.operation:
            # Near a pole, a small shift can change the longitude by any amount.
            east = np.where(abs(lat) < 80, wrapped(new_lon - lon), 0)
            _check_is_small(new_lat - lat, east)
        return new_lat, wrapped(new_lon)

    def described(
        self, used: Operation, lat: Floats, lon: Floats
    ) -> Iterator[tuple[OperationUsed, Integers]]:
        """Group an operation's points by the record that the report needs; yield it and its rows.

        Records differ for points outside the operation's area, and for those where a missing grid
        would have been more accurate.
        """
        record = OperationUsed(
            used.name, used.accuracy, pinned=bool(self.choice.operation), grid_doubt=used.grid_doubt
        )
        if depends_on_time(used.steps):
            if self.choice.epoch:
                record = record._replace(epoch=self.choice.epoch)
            else:
                record = record._replace(accuracy_m=None, lacks_epoch=True)

        remaining = np.ones(len(lat), bool)
        if record.pinned or used.carried:
            remaining = within(used.bounds, lat, lon)
            outside, are_outside = record._replace(accuracy_m=None, outside_area=True), ~remaining
            if used.carried:
                area, error, remark = used.carried
                foreseen = are_outside & within(area, lat, lon)
                yield outside._replace(error_m=error, remark=remark), np.flatnonzero(foreseen)
                are_outside &= ~foreseen
            yield outside, np.flatnonzero(are_outside)
        for better in self.lacking_grids:
            if better.expected_error < used.expected_error:
                covered = remaining & within(better.bounds, lat, lon)
                grid, accuracy = listed(better.missing_grids), better.accuracy
                without_grid = record._replace(missing_grid=grid, missing_grid_accuracy_m=accuracy)
                yield without_grid, np.flatnonzero(covered)
                remaining &= ~covered
        yield record, np.flatnonzero(remaining)

    def _area_of(self, operation: Operation) -> Bounds:
        """Give where an operation is tried. A pinned one is carried beyond its area."""
        return WORLD if self.choice.operation else operation.reach

    def _operations(self) -> list[Operation]:
        """List the operations to try, in order: by `--operation` and `--grid`, else PROJ's own.

        Also set `uses_grid`, or `grid_fault` if the grid does not fit and is left out.
        """
        source, target, choice = self.source, self.target, self.choice
        pinned = []
        if choice.operation:
            from .pinned_operation import pinned_operation

            operation = pinned_operation(choice.operation, source, target)
            pinned = [with_expectation(operation, source, target)]
        if choice.grid:
            from .grids import Grid

            grid = Grid(choice.grid)
            by_grid = grid.put_into(pinned) if pinned else grid.operations(source, target)
            if by_grid:
                self.uses_grid = True
                return by_grid
            self.grid_fault = grid.why_unfit(source, target)
            if pinned:
                self.grid_fault = (
                    f"the grid {choice.grid} is not used by {option('--operation')}; give that "
                    f"operation's own grid, or leave {option('--grid')} out"
                )
        if pinned:
            return pinned
        known = operations_between(source, target)
        return known + carried_operations(source, target, known)


def _check_is_small(north: Floats, east: Floats) -> None:
    """Refuse an `--operation` that moves any point by more than 0.1°, about 10 km."""
    if (np.hypot(north, east) > _LARGEST_SHIFT).any():
        raise UsageError(
            f"{option('--operation')} moves points by more than 10 km, so it is no change of "
            "datum; give a pipeline from latitude and longitude to latitude and longitude",
            code="bad_operation",
        )
