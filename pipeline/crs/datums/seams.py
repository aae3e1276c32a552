"""The parallels and meridians between which a change of datum is smooth."""

import re
import struct
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...kernels.native import Floats
from ..area_of_use import WORLD, Bounds
from ..offline import offline
from .operations import Operation
from .pipelines import inverted, kind_of_step, moving, transformer_of

_SMOOTH = {"cart", "helmert", "molobadekas", "geogoffset", "molodensky"}
_RECORD, _HEADER = 16, 176  # bytes, in NTv2
_MOST_LINES, _SLACK = 2000, 2e-6  # the second in degrees, about 20 cm


class Seams(NamedTuple):
    """Each is for latitude and for longitude. A kink lies somewhere within each band."""

    lines: tuple[Floats, Floats]
    bands: tuple[Floats, Floats]  # rows of least and greatest
    area: Bounds  # beyond which the operation gives nothing


def is_smooth(operation: Operation) -> bool:
    """Whether it has no seam at all."""
    return set(moving(operation.steps)) <= _SMOOTH


def seams_of(operation: Operation) -> Seams | None:
    """Those of its grid. None if they are not known, or it has a step that may not be smooth."""
    kinds, nothing = moving(operation.steps), np.empty((0, 2))
    others = [kind for kind in kinds if kind not in _SMOOTH]
    if is_smooth(operation):
        return Seams((np.empty(0), np.empty(0)), (nothing, nothing), WORLD)
    step = next(step for step in operation.steps if kind_of_step(step) == others[0])
    path, is_inverse = re.search('grids="(.*)"', step), step.startswith("inv ")
    # Only at that end are its nodes in degrees from Greenwich on one of the two datums.
    is_outermost = kinds[-is_inverse] == "hgridshift" and "affine" not in map(
        kind_of_step, operation.steps
    )
    nodes = (
        path
        and others == ["hgridshift"]
        and is_outermost
        and _ntv2_lines(Path(path[1].replace('""', '"')))
    )
    if not nodes:
        return None
    lat, lon = nodes
    area = lon[0], lat[0], lon[-1], lat[-1]
    if not is_inverse:
        return Seams(nodes, (nothing, nothing), area)
    # Just inside the grid, since its edge may fall to either side.
    inner = np.meshgrid(*(np.clip(v, v[0] + _SLACK / 4, v[-1] - _SLACK / 4) for v in (lon, lat)))
    with offline():
        moved_lon, moved_lat = transformer_of(inverted(operation.steps)).transform(
            inner[0], inner[1]
        )
    if not np.isfinite(moved_lat).all():
        return None
    bands = [
        np.column_stack([v.min(axis=1) - _SLACK, v.max(axis=1) + _SLACK])
        for v in (moved_lat, moved_lon.T)
    ]
    return Seams((bands[0].ravel(), bands[1].ravel()), (bands[0], bands[1]), area)


def _ntv2_lines(path: Path) -> tuple[Floats, Floats] | None:
    """Of a file with one grid, in seconds, and of a size that tiles can cover."""
    with path.open("rb") as file:
        header = file.read(2 * _HEADER)
    order = "<" if header[8:9] == b"\x0b" else ">"
    is_simple = header.startswith(b"NUM_OREC") and header[56:63] == b"SECONDS"
    if (
        not is_simple
        or len(header) < 2 * _HEADER
        or struct.unpack_from(f"{order}i", header, 40) != (1,)
    ):
        return None
    south, north, east, west, lat_step, lon_step = (
        struct.unpack_from(f"{order}d", header, _HEADER + _RECORD * k + 8)[0] for k in range(4, 10)
    )
    rows, columns = round((north - south) / lat_step) + 1, round((west - east) / lon_step) + 1
    if max(rows, columns) > _MOST_LINES or rows * columns > 100_000:
        return None
    return (south + lat_step * np.arange(rows)) / 3600, (
        lon_step * np.arange(columns) - west
    ) / 3600
