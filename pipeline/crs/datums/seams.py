"""Find the parallels and meridians between which one datum operation is smooth.

The borders between operations are `DatumShift.borders`.
"""

from typing import NamedTuple

import numpy as np

from ...kernels.native import Floats
from ..area_of_use import WORLD, Bounds
from ..offline import offline
from .grid_files import files_named, find_file
from .grid_headers import Subgrid, read_header
from .operations import Operation
from .pipelines import depends_on_time, inverted, kind_of_step, moving, transformer_of

_SMOOTH = {"cart", "helmert", "molobadekas", "geogoffset", "molodensky"}
_MOST_LINES, _MOST_NODES = 2000, 100_000  # that tiles can cover
_SLACK = 2e-6  # degrees, about 20 cm


class Seams(NamedTuple):
    """Each is for latitude and for longitude. A kink lies somewhere within each band."""

    lines: tuple[Floats, Floats]
    bands: tuple[Floats, Floats]  # rows of least and greatest
    area: Bounds  # beyond which the operation gives nothing


def is_smooth(operation: Operation) -> bool:
    """Tell whether an operation has no seam at all."""
    return set(moving(operation.steps)) <= _SMOOTH and not files_named(operation.steps)


def seams_of(operation: Operation) -> Seams | None:
    """Give the seams of an operation's grid; None if they are not known."""
    no_bands = (np.empty((0, 2)), np.empty((0, 2)))
    if is_smooth(operation):
        return Seams((np.empty(0), np.empty(0)), no_bands, WORLD)
    step = _outer_grid_step(operation)
    subgrid = _sole_subgrid(step) if step else None
    if not (step and subgrid):
        return None
    west, south, east, north = subgrid.bounds
    lat, lon = np.linspace(south, north, subgrid.rows), np.linspace(west, east, subgrid.columns)
    if not step.startswith("inv "):
        return Seams((lat, lon), no_bands, subgrid.bounds)

    # Backwards, the kinks lie where the nodes land, and those no longer form straight lines.
    if depends_on_time(operation.steps):
        return None
    # Just inside the grid, since its edge may fall to either side.
    inner = np.meshgrid(*(np.clip(v, v[0] + _SLACK / 4, v[-1] - _SLACK / 4) for v in (lon, lat)))
    undoing = inverted(operation.before + operation.steps + operation.after)
    with offline():
        moved_lon, moved_lat = transformer_of(undoing).transform(inner[0], inner[1])
    if not np.isfinite(moved_lat).all():
        return None
    lat_bands, lon_bands = (
        np.column_stack([v.min(axis=1) - _SLACK, v.max(axis=1) + _SLACK])
        for v in (moved_lat, moved_lon.T)
    )
    return Seams((lat_bands.ravel(), lon_bands.ravel()), (lat_bands, lon_bands), subgrid.bounds)


def _outer_grid_step(operation: Operation) -> str | None:
    """Give an operation's only uneven step, if that is a grid whose nodes lie on an end's datum.

    Only then do they count in the degrees from Greenwich in which the points do.
    """
    kinds = moving(operation.steps)
    if [kind for kind in kinds if kind not in _SMOOTH] != ["hgridshift"]:
        return None
    every_step = operation.before + operation.steps + operation.after
    if {"affine", "longlat"} & set(map(kind_of_step, every_step)):
        return None
    step = next(step for step in operation.steps if kind_of_step(step) == "hgridshift")
    outer_kind = kinds[-1] if step.startswith("inv ") else kinds[0]
    return step if outer_kind == "hgridshift" else None


def _sole_subgrid(step: str) -> Subgrid | None:
    """Give the lattice of a step that has one NTv2 file with one grid, of a moderate size."""
    names = files_named([step])
    path = find_file(names[0]) if len(names) == 1 and "null" not in step else None
    header = read_header(path) if path else None
    if not header or len(header.subgrids) != 1:
        return None
    (subgrid,) = header.subgrids
    is_too_large = subgrid.rows * subgrid.columns > _MOST_NODES
    return None if is_too_large or max(subgrid.rows, subgrid.columns) > _MOST_LINES else subgrid
