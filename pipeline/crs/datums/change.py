"""Whether two datums differ, and the checked shift between them."""

import functools
import math
from typing import TYPE_CHECKING

from ...base.diagnostics import option
from ...base.errors import InputError
from ...storage.local import LocalStore
from .datum import Datum, ShiftChoice

if TYPE_CHECKING:
    from .shift import DatumShift


def same_datum(one: Datum, other: Datum) -> bool:
    """Two unnamed datums count as one where they share their ellipsoid."""
    if one.crs == other.crs:
        return bool(one.crs) or all(map(math.isclose, one.ellipsoid, other.ellipsoid))
    from .identity import are_one_datum

    return are_one_datum(one, other)


def checked_shift(
    source: Datum,
    target: Datum,
    choice: ShiftChoice,
    *,
    near: tuple[float, float] | None = None,
    grid_must_fit: bool = True,
) -> "DatumShift":
    """The shift between two different datums; refused where it would be a guess."""
    from .coverage import require_operation

    grid = choice.grid
    shift = _shift(source, target, choice, LocalStore().stamp(grid) if grid else None)
    if grid and grid_must_fit and not shift.uses_grid:
        fault = f"does not lead from {source.name} to {target.name}, or back"
        if choice.operation:
            fault = f"is not used by {option('--operation')}"
        raise InputError(
            f"the grid {grid} {fault}; "
            f"give a grid between these datums, or leave {option('--grid')} out",
            code="wrong_grid",
        )
    require_operation(shift, near)
    return shift


@functools.lru_cache(maxsize=256)
def _shift(
    source: Datum, target: Datum, choice: ShiftChoice, grid_stamp: str | None
) -> "DatumShift":
    """`grid_stamp` only keys the cache, so that a changed grid is read again."""
    from .shift import DatumShift

    return DatumShift(source, target, choice)
