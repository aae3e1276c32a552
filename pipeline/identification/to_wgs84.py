"""Bring a reading's latitudes and longitudes to WGS 84, and say how far off they may then be."""

import contextlib
from collections import Counter
from typing import NamedTuple

import numpy as np

from ..base.errors import SoldnerError, listed
from ..crs.area_of_use import beyond
from ..crs.datums.change import checked_shift, same_datum
from ..crs.datums.datum import WGS84, Datum, OperationUsed, ShiftChoice
from ..kernels.native import Floats

_STRAY = 1.0  # degrees from the middle of the list


class OnWgs84(NamedTuple):
    """Holds places on WGS 84, and how they got there."""

    lat: Floats
    lon: Floats
    used: list[OperationUsed]  # none if they were on WGS 84 already
    pinned: str | None = None  # the `--operation` without which `convert` would reject them

    @property
    def error(self) -> float | None:
        """Give the metres by which the change of datum may be off; None if that is unknown."""
        errors = [used.error_m if used.outside_area else used.accuracy_m for used in self.used]
        known = [error for error in errors if error is not None]
        return max(known, default=0.0) if known == errors else None

    def described(self) -> str:
        """Say how far off the change of datum may put the places."""
        if not self.used:
            return "it needs no change of datum"
        amount = "an unknown amount" if self.error is None else f"about {self.error:g} m"
        names = listed(dict.fromkeys(used.name for used in self.used))
        text = f"the change of datum may be off by {amount}: {names}"
        if any(used.outside_area for used in self.used):
            text += ", outside its area of use"
        return text


def to_wgs84(datum: Datum, lat: Floats, lon: Floats) -> OnWgs84 | None:
    """Shift places to WGS 84 as `convert` would; None if no operation leads there.

    Where the datum's operations end short of the list, the nearest one is carried on. Left
    unshifted, such a reading could miss by hundreds of metres and still not be told wrong.
    """
    if same_datum(datum, WGS84):
        return OnWgs84(lat, lon, [])
    if not datum.crs:
        return None
    with contextlib.suppress(SoldnerError):
        shift = checked_shift(datum, WGS84, ShiftChoice())
        new_lat, new_lon, used = shift.apply(lat, lon)
        middle = float(np.nanmedian(lat)), float(np.nanmedian(lon))
        off_middle = np.hypot(lat - middle[0], lon - middle[1])
        is_no_stray = off_middle <= np.nanmin(off_middle) + _STRAY
        if np.isfinite(new_lat[is_no_stray]).all():
            return OnWgs84(new_lat, new_lon, _with_rows(used))

        named = [operation for operation in shift.usable if operation.code]
        if named:
            code = min(named, key=lambda operation: beyond(operation.bounds, *middle).degrees).code
            pinned = checked_shift(datum, WGS84, ShiftChoice(operation=code))
            new_lat, new_lon, used = pinned.apply(lat, lon)
            if np.isfinite(new_lat[is_no_stray]).all():  # a grid has no answer beyond its edge
                return OnWgs84(new_lat, new_lon, _with_rows(used), code)
    return None


def _with_rows(used: Counter[OperationUsed]) -> list[OperationUsed]:
    """List the operations that took some row, the most used first."""
    return [operation for operation, rows in used.most_common() if rows]
