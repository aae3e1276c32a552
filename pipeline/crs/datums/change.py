"""Tell whether two datums differ, and give the checked shift between them.

This is the way into the package. It loads pyproj only when two definitions differ.
"""

import functools
import threading
from typing import TYPE_CHECKING

from ...base.errors import InputError
from .datum import Datum, ShiftChoice, equal_ellipsoids

if TYPE_CHECKING:
    from .shift import DatumShift

_looking_up = threading.Lock()


def same_datum(one: Datum, other: Datum) -> bool:
    """Tell whether two datums are one, however each is written, so that no shift lies between.

    Two unnamed datums count as one where they share their ellipsoid.
    """
    if one.crs == other.crs:
        return bool(one.crs) or equal_ellipsoids(one.ellipsoid, other.ellipsoid)
    from .identity import are_one_datum

    return are_one_datum(one, other)


def datums_agree(one: Datum, other: Datum) -> bool:
    """Tell whether two datums are the same, or one is an ensemble and the other its member.

    Both can then be true of the same coordinates, as ETRS89 and ETRF2000 can. That does not hold
    for two members.
    """
    if same_datum(one, other):
        return True
    from .identity import is_member

    return is_member(one, other) or is_member(other, one)


def checked_shift(
    source: Datum,
    target: Datum,
    choice: ShiftChoice,
    *,
    near: tuple[float, float] | None = None,
    grid_must_fit: bool = True,
) -> "DatumShift":
    """Give the shift between two different datums, and refuse one that would be a guess.

    With `near`, a latitude and longitude, some operation must come close to that place. A `--grid`
    for other datums is refused if `grid_must_fit`, and else left out.

    The same object comes back until one of its grid files changes, so it can key other caches.
    """
    from .coverage import require_operation

    with _looking_up:  # or each thread would ask PROJ, and get an object of its own
        shift = _shift(source, target, choice)
        if shift.is_stale():
            _shift.cache_clear()
            shift = _shift(source, target, choice)
    if shift.grid_fault and grid_must_fit:
        raise InputError(shift.grid_fault, code="wrong_grid")
    require_operation(shift, near)
    return shift


@functools.lru_cache(maxsize=4096)
def _shift(source: Datum, target: Datum, choice: ShiftChoice) -> "DatumShift":
    """Make the shift between two datums, unchecked, and cache it."""
    from .shift import DatumShift

    return DatumShift(source, target, choice)
