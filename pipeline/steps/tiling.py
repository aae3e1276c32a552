"""Lay tiles over what PROJ computes. The route fixes them, and never the data."""

import functools
import itertools
import math
from typing import NamedTuple

import numpy as np

from ..crs.area_of_use import Bounds, overlap, widened_by
from ..crs.datums.datum import OperationUsed
from ..crs.datums.operations import Operation
from ..crs.datums.seams import Seams, is_smooth, seams_of
from ..crs.datums.shift import DatumShift
from ..crs.foreign_crs import ForeignCrs
from ..kernels.approximation.tiles import Tiles
from ..kernels.native import Floats, Integers
from .points import Mask

_DEGREES, _METRES = 0.11, 9000.0  # the largest side of a cell
_GUARD_DEGREES = 1e-9  # far more than an earlier tile can have moved a point
_MOST_CELLS = 150_000
METRES_IN_A_DEGREE = 111_700


class Tiling(NamedTuple):
    """`records` say, for each kind of cell, which operation its points have used."""

    tiles: Tiles
    records: list[OperationUsed | None]


@functools.lru_cache(maxsize=32)
def from_angles(shift: DatumShift | None, crs: ForeignCrs | None, region: Bounds) -> Tiling | None:
    """Over latitude and longitude, through a change of datum, a projection, or both."""
    seams = {operation: seams_of(operation) for operation in shift.usable} if shift else {}
    known = {operation: found for operation, found in seams.items() if found}
    area = _covered(shift, known, region) if shift else region
    if not area:
        return None
    west, south, east, north = area
    borders = np.array([o.bounds for o in [*shift.usable, *shift.wanting]] if shift else [area])
    lat = _lines(south, north, [borders[:, 1::2], *(s.lines[0] for s in known.values())], _DEGREES)
    lon = _lines(west, east, [borders[:, ::2], *(s.lines[1] for s in known.values())], _DEGREES)
    if len(lat) * len(lon) > _MOST_CELLS:
        return None
    records: list[OperationUsed | None] = [None]

    def sample(lat: Floats, lon: Floats) -> tuple[Floats, Floats]:
        lat, lon = shift.apply(lat, lon)[:2] if shift else (lat, lon)
        return crs.from_geographic(lat, lon) if crs else (lat, lon)

    def classify(lat: Floats, lon: Floats) -> Integers:
        kinds = np.full(len(lat), -1 if shift else 0)
        for operation, rows in shift.assigned(lat, lon) if shift else ():
            if shift and operation in known:
                rows = rows[~_in_bands(known[operation], lat[rows], lon[rows])]
                if not is_smooth(operation):  # off its grid, the next operation takes over
                    rows = rows[np.isfinite(shift.moved(operation, lat[rows], lon[rows])[0])]
                for record, part in shift.described(operation, lat[rows], lon[rows]):
                    records.extend([record] * (record not in records))
                    kinds[rows[part]] = records.index(record)
        return kinds

    metres = crs.unit if crs and not crs.is_geographic else METRES_IN_A_DEGREE
    return Tiling(Tiles((lat, lon), _GUARD_DEGREES, metres, sample, classify), records)


@functools.lru_cache(maxsize=32)
def from_plane(crs: ForeignCrs, region: Bounds) -> Tiling | None:
    """Over a projection's own coordinates, back to latitude and longitude."""
    west, south, east, north = region
    lat, lon = np.meshgrid(np.linspace(south, north, 9), np.linspace(west, east, 9))
    plane = np.array(crs.from_geographic(lat.ravel(), lon.ravel()))
    step = _METRES / crs.unit
    if not np.isfinite(plane).all() or np.prod(np.ptp(plane, axis=1) / step) > _MOST_CELLS:
        return None
    first, second = (_lines(values.min(), values.max(), [], step) for values in plane)

    def classify(first: Floats, _: Floats) -> Integers:
        return np.zeros(len(first), np.int64)

    return Tiling(
        Tiles((first, second), 0.0, METRES_IN_A_DEGREE, crs.to_geographic, classify), [None]
    )


def _covered(shift: DatumShift, known: dict[Operation, Seams], region: Bounds) -> Bounds | None:
    """A box about the parts of the region that some smooth operation reaches."""
    parts: list[Bounds] = []
    for operation, seams in known.items():
        carried = widened_by(operation.bounds, 10 if shift.choice.operation else 0)
        part = overlap(carried, seams.area)
        parts += filter(None, [part and overlap(part, region)])
    if not parts:
        return None
    west, south, east, north = np.transpose(parts)
    return west.min(), south.min(), east.max(), north.max()


def _lines(start: float, end: float, seams: list[Floats], step: float) -> Floats:
    """The seams, and enough lines between them."""
    fixed = np.unique(np.concatenate([[start, end], *map(np.ravel, seams)]).clip(start, end))
    stretches = [
        np.linspace(a, b, math.ceil((b - a) / step) + 1)[:-1] for a, b in itertools.pairwise(fixed)
    ]
    return np.concatenate([*stretches, [end]])


def _in_bands(seams: Seams, lat: Floats, lon: Floats) -> Mask:
    found = np.zeros(len(lat), bool)
    for bands, values in zip(seams.bands, (lat[:, None], lon[:, None]), strict=True):
        found |= ((bands[:, 0] <= values) & (values <= bands[:, 1])).any(axis=1)
    return found
