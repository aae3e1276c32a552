"""Change datum row by row, and only where the two sides differ."""

import functools
import math
from collections import Counter
from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..base.errors import InputError
from ..base.model import Datum, System, datum_of
from ..base.report import DatumOperation
from ..kernels import Ellipsoid
from ..kernels.native import Floats
from ..kernels.rows.grouping import Index
from ..storage.local import LocalStore

if TYPE_CHECKING:
    from ..crs.shift import DatumShift

WGS84 = Datum("WGS 84 (EPSG:4326)", "EPSG:4326", Ellipsoid(6378137.0, 1 / 298.257223563))


class RowDatums(NamedTuple):
    """Some datums, and which of them each row is on; −1 for none."""

    datums: list[Datum]
    by_row: Index

    @classmethod
    def of_systems(cls, systems: list[System]) -> "RowDatums":
        """With one row for each system, and a last one for the index −1."""
        codes: dict[Datum, int] = {}
        by_system = [codes.setdefault(datum_of(system), len(codes)) for system in systems]
        return cls(list(codes), 0 if len(codes) == 1 else np.array([*by_system, -1]))

    def select(self, rows: Index) -> "RowDatums":
        """The datums of some of the rows."""
        return self if isinstance(self.by_row, int) else RowDatums(self.datums, self.by_row[rows])


class Shifted(NamedTuple):
    """Points on their new datums; NaN where no operation covers one."""

    lat: Floats
    lon: Floats
    operations: Counter[DatumOperation]


def same_datum(one: Datum, other: Datum) -> bool:
    """Two unnamed datums count as one where they share their ellipsoid."""
    if one.crs == other.crs:
        return bool(one.crs) or all(map(math.isclose, one.ellipsoid, other.ellipsoid))
    from ..crs.shift import are_one_datum

    return are_one_datum(one, other)


def checked_shift(
    source: Datum,
    target: Datum,
    grid: str | None,
    *,
    near: tuple[float, float] | None = None,
    grid_must_fit: bool = True,
) -> "DatumShift":
    """The shift between two different datums; refused where it would be a guess."""
    shift = _shift(source, target, grid, LocalStore().stamp(grid) if grid else None)
    if grid and grid_must_fit and not shift.uses_grid:
        raise InputError(
            f"the grid {grid} does not lead from {source.name} to {target.name}, or back; "
            "give a grid between these datums, or leave --grid out"
        )
    shift.require(near)
    return shift


def shift_rows(
    lat: Floats,
    lon: Floats,
    source: RowDatums,
    target: RowDatums,
    grid: str | None,
    grid_must_fit: bool = True,
) -> Shifted | None:
    """None where no row changes its datum."""
    result = None
    for start, end, rows in _differing(source, target):
        result = result or Shifted(lat.copy(), lon.copy(), Counter())
        shift = checked_shift(start, end, grid, grid_must_fit=grid_must_fit)
        result.lat[rows], result.lon[rows], used = shift.apply(lat[rows], lon[rows])
        result.operations.update(used)
    return result


def _differing(
    source: RowDatums, target: RowDatums
) -> Iterator[tuple[Datum, Datum, "slice | np.ndarray"]]:
    for i, start in enumerate(source.datums):
        for k, end in enumerate(target.datums):
            if not same_datum(start, end):
                rows = np.asarray((source.by_row == i) & (target.by_row == k))
                if rows.any():
                    yield start, end, rows if rows.ndim else slice(None)


@functools.lru_cache(maxsize=256)
def _shift(source: Datum, target: Datum, grid: str | None, grid_stamp: str | None) -> "DatumShift":
    """`grid_stamp` only keys the cache, so that a changed grid is read again."""
    from ..crs.shift import DatumShift

    return DatumShift(source, target, grid)
