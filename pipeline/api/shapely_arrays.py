"""Turn an array of shapely's geometries into WKB.

GEOS takes as long to write WKB as we take to convert it. So the commonest shapes, which are
one flat line or one ring, go by their coordinates instead.
"""

import numpy as np
import polars as pl
import pyarrow as pa
import shapely

from ..formats.shape_cells import wkb_cells
from ..kernels.shapes.layout import LINE, POLYGON, from_nested_lists

_KINDS = {shapely.GeometryType.LINESTRING: LINE, shapely.GeometryType.POLYGON: POLYGON}


def as_wkb(geometries: np.ndarray) -> pl.Series:
    """Give the WKB of each geometry, and null for a missing one."""
    types = shapely.get_type_id(geometries)
    commonest = max(_KINDS, key=lambda kind: np.count_nonzero(types == kind))
    is_plain = types == commonest
    if not is_plain.any():
        return _written_by_geos(geometries)
    vertices = shapely.get_num_coordinates(geometries).astype(np.int64)
    is_plain &= (vertices > 0) & (shapely.get_num_interior_rings(geometries) == 0)
    is_plain &= shapely.get_coordinate_dimension(geometries) == 2

    places = shapely.get_coordinates(geometries[is_plain])
    lengths = [vertices[is_plain]]
    if commonest == shapely.GeometryType.POLYGON:
        lengths.insert(0, np.ones_like(lengths[0]))  # of each polygon's list of rings
    coordinates = places[:, 0], places[:, 1], None
    shapes = from_nested_lists(
        _KINDS[commonest], lengths, is_plain, coordinates, had_measures=False
    )
    plain = wkb_cells(shapes, is_plain)
    if is_plain.all():
        return plain
    others = _written_by_geos(np.where(is_plain, None, geometries))  # type: ignore[call-overload]
    return plain.zip_with(pl.Series(is_plain), others)


def _written_by_geos(geometries: np.ndarray) -> pl.Series:
    """Give the WKB of each geometry by shapely's own writer, which is slow but takes any."""
    return pl.Series(pa.array(shapely.to_wkb(geometries), pa.large_binary()))
