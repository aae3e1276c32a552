"""Write shapes as text: WKT, and the geometries of GeoJSON and KML."""

import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import polars as pl
import pyarrow as pa

from ..kernels.shapes.layout import (
    COLLECTION,
    HOLE,
    KIND_NAMES,
    LINE,
    POINT,
    POLYGON,
    SHELL,
    Shapes,
)
from ..kernels.shapes.wkb import OTHER_TYPES
from .shape_cells import read_shapes

DEGREE_DECIMALS = 9  # about 0.1 mm
_SHOWN_ITEMS = 3  # of a list of vertices or parts, in a message


class Syntax(NamedTuple):
    """How a format writes a geometry.

    `element` takes an element's kind, whether it has Z, the text of its vertices or its children,
    and whether it stands alone, at the top or in a collection, and so must name its own type.
    """

    between_numbers: str
    between_vertices: str
    between_children: str
    element: Callable[[int, bool, str, bool], str]
    has_nan: bool = False  # else a height that is not finite is left out


def _wkt_element(kind: int, has_z: bool, content: str, stands_alone: bool) -> str:
    """Wrap an element's `content` as WKT, with its type's keyword if it stands alone."""
    body = f"({content})" if content else "EMPTY"
    if not stands_alone:
        return body
    return f"{KIND_NAMES[kind].upper()}{' Z' if has_z else ''} {body}"


def _brief_wkt_element(kind: int, has_z: bool, content: str, stands_alone: bool) -> str:
    """Wrap the first few items of an element as WKT. `content` has one item a line."""
    items = re.sub(r"\.0\b", "", content).splitlines()
    if len(items) > _SHOWN_ITEMS + 1:
        items = [*items[:_SHOWN_ITEMS], "…"]
    return _wkt_element(kind, has_z, ", ".join(items), stands_alone)


def _geojson_element(kind: int, has_z: bool, content: str, stands_alone: bool) -> str:
    """Wrap an element's `content` as a JSON array, inside a geometry object if it stands alone."""
    is_list_of_vertices = kind in (LINE, SHELL, HOLE) and content
    body = f"[[{content}]]" if is_list_of_vertices else f"[{content}]"
    if not stands_alone:
        return body
    member = "geometries" if kind == COLLECTION else "coordinates"
    return f'{{"type":"{KIND_NAMES[kind]}","{member}":{body}}}'


_KML_RING = "<LinearRing><coordinates>{}</coordinates></LinearRing>"
_KML_ELEMENTS = {
    POINT: "<Point><coordinates>{}</coordinates></Point>",
    LINE: "<LineString><coordinates>{}</coordinates></LineString>",
    POLYGON: "<Polygon>{}</Polygon>",
    SHELL: f"<outerBoundaryIs>{_KML_RING}</outerBoundaryIs>",
    HOLE: f"<innerBoundaryIs>{_KML_RING}</innerBoundaryIs>",
}


def _kml_element(kind: int, has_z: bool, content: str, stands_alone: bool) -> str:
    """Wrap an element's `content` in the KML tags of its kind."""
    return _KML_ELEMENTS.get(kind, "<MultiGeometry>{}</MultiGeometry>").format(content)


WKT = Syntax(" ", ", ", ", ", _wkt_element, has_nan=True)
_BRIEF_WKT = Syntax(" ", "\n", "\n", _brief_wkt_element, has_nan=True)
GEOJSON = Syntax(",", "],[", ",", _geojson_element)
KML = Syntax(",", " ", "", _kml_element)


def degrees_as_text(wkb: pl.Series, syntax: Syntax) -> pl.Series:
    """Write a column of WKB in longitude and latitude as text."""
    return text_cells(read_shapes(wkb), syntax, DEGREE_DECIMALS)


def brief_wkt(wkb: pl.Series) -> list[str]:
    """Show a column of WKB as short WKT, for a report; a null gives "".

    A geometry that cannot be read is described instead.
    """
    shapes = read_shapes(wkb, srid=None)
    texts = text_cells(shapes, _BRIEF_WKT, None).fill_null("").to_list()
    for row in np.flatnonzero(shapes.faults).tolist():
        fault = int(shapes.faults[row])
        if fault in OTHER_TYPES:
            texts[row] = f"a geometry with a {OTHER_TYPES[fault]}"
        else:
            texts[row] = "an unreadable geometry"
    return texts


def text_cells(shapes: Shapes, syntax: Syntax, decimals: int | None) -> pl.Series:
    """Write each row's geometry as text in a `syntax`; null for a row that has none.

    Without `decimals`, x and y keep every digit.
    """
    elements: Iterator[tuple[int, int, int, str]] = zip(
        shapes.kinds.tolist(),
        shapes.has_z.tolist(),
        shapes.children.tolist(),
        _vertex_texts(shapes, syntax, decimals),
        strict=True,
    )

    def next_element(stands_alone: bool) -> str:
        """Consume the next element and all its children, and give their text."""
        kind, has_z, children, content = next(elements)
        if children:
            parts = [next_element(kind == COLLECTION) for _ in range(children)]
            content = syntax.between_children.join(parts)
        return syntax.element(kind, bool(has_z), content, stands_alone)

    counts = np.diff(shapes.element_starts).tolist()
    return pl.Series([next_element(True) if count else None for count in counts], dtype=pl.String)


def _vertex_texts(shapes: Shapes, syntax: Syntax, decimals: int | None) -> list[str]:
    """Give the text of each element's own vertices."""
    vertices = pl.DataFrame({"x": shapes.x, "y": shapes.y})
    if decimals is not None:
        vertices = vertices.cast(pl.Decimal(38, decimals), strict=False)
    if shapes.z is not None:
        is_shown = np.repeat(shapes.has_z > 0, np.diff(shapes.vertex_starts))
        if not syntax.has_nan:
            is_shown &= np.isfinite(shapes.z)
        vertices = vertices.with_columns(z=pl.when(pl.Series(is_shown)).then(pl.Series(shapes.z)))
    joined = pl.concat_str(pl.all(), separator=syntax.between_numbers, ignore_nulls=True)
    texts = vertices.select(joined).to_series().rechunk()
    by_element = pa.LargeListArray.from_arrays(
        shapes.vertex_starts, texts.to_arrow(compat_level=pl.CompatLevel.oldest())
    )
    return pl.Series(by_element).list.join(syntax.between_vertices).to_list()
