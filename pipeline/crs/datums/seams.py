"""Find where a change of datum is not smooth, so that no polynomial of the fast path spans it.

It jumps where an operation's area or grid ends, and has a kink along each row of a grid's nodes.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...kernels.native import Floats
from ..area_of_use import WORLD, Bounds, split_at_180
from ..offline import offline
from .grid_files import files_named, find_file
from .grid_headers import Subgrid, read_header
from .operations import Operation
from .pipelines import depends_on_time, inverted, kind_of_step, moving, transformer_of

_SMOOTH = {"cart", "helmert", "molobadekas", "geogoffset", "molodensky"}  # PROJ's operators
# Larger grids go through PROJ: fitting a polynomial to each cell would cost more than it saves.
_MOST_NODES = 100_000
# Half the width of the box about a seam, in degrees. That about an area's edge is 0.1 mm, far more
# than a polynomial can have moved a point. A row of a grid's nodes, once shifted, needs 20 cm.
_EDGE_MARGIN, _SHIFTED_NODE_MARGIN = 1e-9, 2e-6


class Seams(NamedTuple):
    """Boxes of latitude and longitude, outside which a shift is smooth.

    A seam that follows a parallel or a meridian exactly is a box without height or width.
    """

    boxes: tuple[Bounds, ...]
    grids: tuple[Bounds, ...]  # the areas of the grids whose nodes are among the boxes

    def cross(self, west: Floats, south: Floats, east: Floats, north: Floats) -> NDArray[np.bool_]:
        """Find which of some areas a seam runs through."""
        left, bottom, right, top = np.transpose(self.boxes)[:, :, np.newaxis]
        overlaps = (west < right) & (east > left) & (south < top) & (north > bottom)
        return np.asarray(overlaps.any(axis=0))


def seams_of(usable: list[Operation], lacking_grids: list[Operation], is_pinned: bool) -> Seams:
    """Collect the seams of a shift's operations: the edges of their areas, and their grids' nodes.

    `is_pinned` says that `--operation` chose the one operation, which then runs everywhere.
    """
    boxes: list[Bounds] = []
    grids = []
    for operation in usable + lacking_grids:  # within a missing grid's area, the report names it
        boxes += _outline(operation.bounds, _EDGE_MARGIN)
        if operation.carried:
            boxes += _outline(operation.carried.area, _EDGE_MARGIN)
    for operation in usable:
        if set(moving(operation.steps)) <= _SMOOTH and not files_named(operation.steps):
            continue
        step = _outer_grid_step(operation)
        grid = _sole_subgrid(step) if step else None
        if step and grid and (seams := _grid_seams(operation, grid, step.startswith("inv "))):
            boxes += seams
            grids.append(grid.bounds)
        else:  # its seams are unknown, so its whole area counts as one
            boxes += split_at_180(WORLD if is_pinned else operation.reach)
    return Seams(tuple(boxes), tuple(grids))


def _outline(area: Bounds, margin: float) -> list[Bounds]:
    """Give a narrow box along each edge of an area."""
    boxes = []
    for west, south, east, north in split_at_180(area):
        for lat in (south, north):
            boxes.append((west - margin, lat - margin, east + margin, lat + margin))
        for lon in (west, east):
            boxes.append((lon - margin, south - margin, lon + margin, north + margin))
    return boxes


def _grid_seams(operation: Operation, grid: Subgrid, is_backwards: bool) -> list[Bounds]:
    """Give a box about each row and column of a grid's nodes, and about its edges.

    Run backwards, the boxes lie where the nodes land; the list is empty if that is not known.
    """
    west, south, east, north = grid.bounds
    nodes = np.linspace(west, east, grid.columns), np.linspace(south, north, grid.rows)
    lon, lat = np.meshgrid(*nodes)
    margin, largest_shift = 0.0, 0.0
    if is_backwards:  # the points arrive on the grid's new datum, and so must its nodes
        shifted = _shifted_nodes(operation, grid, lon, lat)
        if shifted is None:
            return []
        margin, largest_shift = _SHIFTED_NODE_MARGIN, np.abs(shifted - (lon, lat)).max()
        lon, lat = shifted
    rows = [(west, row.min() - margin, east, row.max() + margin) for row in lat]
    columns = [(column.min() - margin, south, column.max() + margin, north) for column in lon.T]
    return rows + columns + _outline(grid.bounds, largest_shift + _SHIFTED_NODE_MARGIN)


def _shifted_nodes(operation: Operation, grid: Subgrid, lon: Floats, lat: Floats) -> Floats | None:
    """Give the longitudes and latitudes that an operation takes to its grid's nodes.

    That is None if they depend on time, or if the operation cannot be undone at every node.
    """
    if depends_on_time(operation.steps):
        return None
    west, south, east, north = grid.bounds
    inset = _SHIFTED_NODE_MARGIN / 4  # rounding could put a node on the edge outside the grid
    inside = lon.clip(west + inset, east - inset), lat.clip(south + inset, north - inset)
    undoing = inverted(operation.before + operation.steps + operation.after)
    with offline():
        shifted = np.array(transformer_of(undoing).transform(*inside))
    return shifted if np.isfinite(shifted).all() else None


def _outer_grid_step(operation: Operation) -> str | None:
    """Give an operation's grid step, if all others are smooth and its nodes lie on an end's datum.

    Only then do the nodes count in the same degrees from Greenwich as the points. Else give None.
    """
    kinds = moving(operation.steps)
    if [kind for kind in kinds if kind not in _SMOOTH] != ["hgridshift"]:
        return None
    every_step = operation.before + operation.steps + operation.after
    # These steps of PROJ would count the grid's longitudes from another meridian.
    if {"affine", "longlat"} & set(map(kind_of_step, every_step)):
        return None
    step = next(step for step in operation.steps if kind_of_step(step) == "hgridshift")
    outer_kind = kinds[-1] if step.startswith("inv ") else kinds[0]
    return step if outer_kind == "hgridshift" else None


def _sole_subgrid(step: str) -> Subgrid | None:
    """Give a step's lattice of nodes; None unless it has one NTv2 grid of a moderate size."""
    names = files_named([step])
    path = find_file(names[0]) if len(names) == 1 and "null" not in step else None
    header = read_header(path) if path else None
    if not header or len(header.subgrids) != 1:
        return None
    (grid,) = header.subgrids
    # PROJ also finds a point in a grid whose longitudes count beyond 180°.
    west, _, east, _ = grid.bounds
    is_within_180 = max(abs(west), abs(east)) <= 180
    return grid if is_within_180 and grid.rows * grid.columns <= _MOST_NODES else None
