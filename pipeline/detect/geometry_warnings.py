"""Warn of what the input's geometry columns state, and a conversion does not carry over.

These need no pass over the rows, so the caller of a lazy frame gets them too.
"""

import numpy as np

from ..base.diagnostics import Diagnostic, if_available, option, warning
from ..base.errors import listed
from ..base.notation.headers import header_key
from ..base.options import Options
from ..formats.catalogue import Catalogue
from ..formats.geoarrow import left_beside_columns
from .axis_order import sample_numbers
from .columns import columns_option, may_be_prussian
from .shapes import first_positions
from .source import Source
from .wkt_column import wkt_columns

# Between vertices so many metres apart, a geodesic is straight to 3 mm, up to a latitude of 85°.
_SHORT_EDGE = 100


def geometry_warnings(catalogue: Catalogue, source: Source, options: Options) -> list[Diagnostic]:
    """Warn of geometry columns that are not converted, of curved edges and of old boxes."""
    if not source.geometry:
        is_chosen = options.columns or source.is_own_output
        shapes = [] if is_chosen else wkt_columns(catalogue)[1]
        return [left_beside_columns(shapes)] if shapes else []
    found = _about_further_geometries(catalogue, source)
    found += _about_points_made_from_x_and_y(catalogue, source)
    if source.shape_encoding:
        found += _about_edges(source, options)
        found += [
            warning("column_dropped", f"left out {name!r}, the bounding boxes of the old shapes")
            for name in box_columns(catalogue, source.geometry)
        ]
    return found


def box_columns(catalogue: Catalogue, geometry: str) -> list[str]:
    """Name the column, if any, in which GeoParquet keeps a geometry's bounding boxes."""
    stated = catalogue.geo["columns"].get(geometry, {}) if catalogue.geo else {}
    box = stated.get("covering", {}).get("bbox", {})
    return [name for name in catalogue.schema if [name, "xmin"] == box.get("xmin")]


def _about_further_geometries(catalogue: Catalogue, source: Source) -> list[Diagnostic]:
    """Warn of the other geometry columns, which pass through with their old coordinates."""
    with_points, with_shapes = wkt_columns(catalogue)
    geometries = {*(catalogue.geo["columns"] if catalogue.geo else ()), *with_points, *with_shapes}
    further = [repr(name) for name in catalogue.schema if name in geometries - {source.geometry}]
    if not further:
        return []
    text = (
        f"converted {source.geometry!r}, and left the old coordinates in {listed(further)}; to "
        "convert another column, make it the only geometry of a copy"
    )
    return [warning("shapes_not_converted", text)]


def _about_points_made_from_x_and_y(catalogue: Catalogue, source: Source) -> list[Diagnostic]:
    """Warn if GIS software made the points of a Prussian list from its columns x and y.

    It takes x for east, and the book takes it for north. A layer that states its CRS is trusted,
    since its owner has seen it on a map.
    """
    if source.shape_encoding or source.note or not may_be_prussian(source.spec):
        return []
    named = {header_key(name): name for name in catalogue.schema}
    if not (source.geometry and "x" in named and "y" in named):
        return []
    x, y = named["x"], named["y"]
    values = sample_numbers(catalogue, [x], source).get(x, np.array([]))
    east, _ = first_positions(catalogue.sample([source.geometry]).to_series(), source)
    if np.isclose(values, east[: len(values)]).sum() <= len(values) / 2:
        return []
    text = (
        f"the points were made with the column {x!r} as east, and were read so, but in a Prussian "
        "list x is north"
    )
    text += if_available(f"; if it is here, give {columns_option(catalogue, x, y)}")
    return [warning("gis_axis_order", text)]


def _about_edges(source: Source, options: Options) -> list[Diagnostic]:
    """Warn that edges which are not planar become straight, unless `--densify` follows them."""
    if source.edges == "planar" or (source.has_geodesic_edges and options.densify):
        return []
    text = f"the edges of {source.geometry!r} are {source.edges!r}, and become straight lines"
    if source.has_geodesic_edges:
        text += if_available(f"; {option('--densify', _SHORT_EDGE)} adds vertices along them")
    else:
        text += f"; soldner cannot follow such edges in {source.spec.label}, so add vertices first"
    return [warning("spherical_edges", text)]
