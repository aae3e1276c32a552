"""Change datum row by row, and only where the two sides differ."""

from collections import Counter
from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..datums.change import checked_shift, same_datum
from ..datums.datum import Datum, OperationUsed
from ..kernels.native import Floats
from ..kernels.rows.grouping import Index
from ..systems.system import System, datum_of

if TYPE_CHECKING:
    pass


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
    operations: Counter[OperationUsed]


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
