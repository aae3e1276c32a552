"""Write points or polylines and their labels as a drawing.

GDAL writes either a point or its label, and ezdxf holds the whole drawing in memory, so the few
lines of DXF R12 are written here. `dxf_own` reads points back, and expects exactly these lines.
"""

import json
import os
import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import polars as pl

from ...base.diagnostics import Diagnostic, warning
from ...base.errors import counted
from ...crs.proj_database import code_of
from ...kernels.native import Floats
from ...kernels.shapes.layout import HOLE, POINT, SHELL, Shapes
from ..batches import batches_of
from ..output import SHAPE, Metadata, X, Y, Z

_HEADER = "9\n$ACADVER\n1\nAC1009\n9\n$DWGCODEPAGE\n3\nANSI_1252\n9\n$PDMODE\n70\n3\n"
START = f"0\nSECTION\n2\nHEADER\n{_HEADER}0\nENDSEC\n0\nSECTION\n2\nENTITIES\n"
# CAD software acts on these.
_CODES = re.compile(r"[^ -~\xa0-\xff]|\^|\\(?=[UM]\+)|%(?=[%<])|(?<=%)%")
_LONGEST_TEXT = 250
_RINGS = (SHELL, HOLE)
_CLOSED, _POLYLINE_3D, _VERTEX_3D = 1, 8, 32  # flags of the group 70

# DXF has no place for a CRS, so comments at its end hold one. CAD software drops them when it saves
# the drawing, which is right, since it may have moved the points. The 1 is this format's version.
_CRS_COMMENT = "soldner crs 1:"
_COMMENT_LENGTH, _TAIL_BYTES = 200, 1 << 16

Losses = Counter[tuple[str, str]]  # rows, by a warning's code and words
_WITHOUT_Z = "value_changed", "without Z, which DXF has at height 0"


def write(frame: pl.LazyFrame, path: Path, metadata: Metadata) -> list[Diagnostic]:
    """Write each row as a POINT on the layer `points`, or as polylines on `shapes`.

    Its label is a TEXT on the layer `labels`. The warnings say what DXF could not hold.
    """
    lost = Losses()
    with path.open("w", encoding="cp1252", newline="\r\n") as file:
        file.write(START)
        entities = _shapes if metadata.shapes else _points
        file.writelines(entities(frame, metadata, lost))
        file.write(f"0\nENDSEC\n{_crs_comments(metadata)}0\nEOF\n")

    held = "the outlines" if metadata.shapes else "the points"
    if metadata.label:
        held += f", labelled with {metadata.label!r}"
    text = f"DXF holds {held}, and no other column and no CRS that CAD software reads"
    warnings = [warning("dxf_drops_columns", f"{text}; GeoPackage holds them all")]
    for (code, why), count in lost.items():
        warnings.append(warning(code, f"{counted(count, 'row')} {why}"))
    return warnings


def _points(frame: pl.LazyFrame, metadata: Metadata, lost: Losses) -> Iterator[str]:
    """Yield the DXF text of each row's POINT and label; count in `lost` what DXF cannot hold."""
    has_z = Z in frame.collect_schema()
    height = pl.when(pl.col(Z).is_finite()).then(Z) if has_z else pl.lit(0.0)
    for batch in batches_of(frame.select(X, Y, z=height, label=metadata.label_text)):
        for x, y, z, label in batch.iter_rows():
            if x is None:
                lost["rows_not_written", "rejected, so without a place in DXF"] += 1
                continue
            if z is None:
                lost[_WITHOUT_Z] += 1
            place = _place(x, y, z or 0.0)
            yield f"0\nPOINT\n8\npoints\n{place}"
            if label:
                yield _label(label, place, metadata, lost)


def _shapes(frame: pl.LazyFrame, metadata: Metadata, lost: Losses) -> Iterator[str]:
    """Yield the DXF text of each row's lines and rings, and of its label.

    What DXF cannot hold is counted in `lost`.
    """
    from ..shape_cells import read_shapes

    for batch in batches_of(frame.select(SHAPE, label=metadata.label_text)):
        shapes = read_shapes(batch[SHAPE])
        places = _label_places(batch[SHAPE]) if metadata.label else []
        for row, label in enumerate(batch["label"]):
            elements = range(shapes.element_starts[row], shapes.element_starts[row + 1])
            parts = [(k, vertices) for k in elements if len(vertices := _vertices(shapes, k))]
            if not parts:
                lost["rows_not_written", "rejected or empty, so without a place in DXF"] += 1
            if any(_lacks_z(shapes, element) for element, _ in parts):
                lost[_WITHOUT_Z] += 1
            for element, vertices in parts:
                yield _entity(shapes.kinds[element], shapes.has_z[element], vertices.tolist())
            if parts and label:
                vertices = np.concatenate([vertices for _, vertices in parts])
                x, y = places[row] or vertices[0, :2].tolist()
                nearest = np.hypot(vertices[:, 0] - x, vertices[:, 1] - y).argmin()
                yield _label(label, _place(x, y, float(vertices[nearest, 2])), metadata, lost)


def _label_places(cells: pl.Series) -> list[tuple[float, float] | None]:
    """Give the x and y for each WKB shape's label: inside a polygon, or halfway along a line.

    A polygon's centre would not do: it lies outside an L, and may lie in a hole. A collection is
    labelled at one of its polygons, or else lines. It is None for a shape that has no such place.
    """
    import shapely

    shapes = shapely.from_wkb(cells.to_numpy(), on_invalid="ignore")
    places = shapely.point_on_surface(shapes)
    line_types = [shapely.GeometryType.LINESTRING, shapely.GeometryType.MULTILINESTRING]
    is_line = np.isin(shapely.get_type_id(shapes), line_types) & (shapely.length(shapes) > 0)
    places[is_line] = shapely.line_interpolate_point(shapes[is_line], 0.5, normalized=True)
    corners = shapely.bounds(places)[:, :2].tolist()  # NaN for a point that is missing or empty
    return [None if np.isnan(x) else (x, y) for x, y in corners]


def _lacks_z(shapes: Shapes, element: int) -> bool:
    """Tell whether an element with heights has a vertex without one."""
    if shapes.z is None or not shapes.has_z[element]:
        return False
    own = slice(shapes.vertex_starts[element], shapes.vertex_starts[element + 1])
    return not np.isfinite(shapes.z[own]).all()


def _vertices(shapes: Shapes, element: int) -> Floats:
    """Give an element's x, y and z. A ring's last vertex is left out, since DXF closes it."""
    own = slice(shapes.vertex_starts[element], shapes.vertex_starts[element + 1])
    x, y = shapes.x[own], shapes.y[own]
    z = np.zeros(len(x))
    if shapes.z is not None and shapes.has_z[element]:
        z = np.where(np.isfinite(shapes.z[own]), shapes.z[own], 0.0)
    vertices = np.column_stack([x, y, z])
    is_ring = shapes.kinds[element] in _RINGS
    is_closed = is_ring and len(x) > 1 and (vertices[0] == vertices[-1]).all()
    return vertices[:-1] if is_closed else vertices


def _entity(kind: int, has_z: bool, vertices: list[list[float]]) -> str:
    """Give the DXF text of a POINT, or of the POLYLINE for a line or a ring."""
    if kind == POINT:
        return f"0\nPOINT\n8\npoints\n{_place(*vertices[0])}"
    flags = (_CLOSED if kind in _RINGS else 0) | (_POLYLINE_3D if has_z else 0)
    vertex_flags = _VERTEX_3D if has_z else 0
    lines = [f"0\nPOLYLINE\n8\nshapes\n66\n1\n{_place(0.0, 0.0, 0.0)}70\n{flags}\n"]
    lines += [f"0\nVERTEX\n8\nshapes\n{_place(*place)}70\n{vertex_flags}\n" for place in vertices]
    return "".join([*lines, "0\nSEQEND\n8\nshapes\n"])


def _place(x: float, y: float, z: float) -> str:
    """Give the DXF text of a position, as the group codes 10, 20 and 30."""
    return f"10\n{x!r}\n20\n{y!r}\n30\n{z!r}\n"


def _label(label: str, place: str, metadata: Metadata, lost: Losses) -> str:
    """Give the DXF text of a TEXT entity that shows a label at `place`, which is from `_place`."""
    height = 1e-5 if metadata.is_angular else 1.0
    return f"0\nTEXT\n8\nlabels\n{place}40\n{height}\n1\n{_as_text(label, lost)}\n"


def _crs_comments(metadata: Metadata) -> str:
    """Write the output's CRS as comments, which `crs_in_comments` reads back."""
    crs = metadata.crs_of(None)  # refuses several
    if crs is None:
        return ""
    text = json.dumps(code_of(crs) or crs.to_wkt())  # in ASCII, on one line
    starts = range(0, len(text), _COMMENT_LENGTH)
    return "".join(f"999\n{_CRS_COMMENT}{text[at : at + _COMMENT_LENGTH]}\n" for at in starts)


def crs_in_comments(path: Path) -> str | None:
    """Read the CRS that `write` left in a drawing's last comments, as a code or WKT; else None."""
    with path.open("rb") as file:
        size = file.seek(0, os.SEEK_END)
        file.seek(max(0, size - _TAIL_BYTES))
        tail = file.read().decode("latin-1").rpartition("ENDSEC")[2]
    pieces = re.findall(rf"\n{_CRS_COMMENT}([^\r\n]*)", tail)
    try:
        return str(json.loads("".join(pieces)))
    except ValueError:
        return None


def _as_text(label: str, lost: Losses) -> str:
    """Escape a label, so that CAD software shows it as it is.

    One that is too long is cut. That, or a character beyond U+FFFF, is counted in `lost`.
    """
    escaped = _CODES.sub(_spelt_out, label)
    if len(escaped) > _LONGEST_TEXT or max(label) > "\uffff":
        lost["value_changed", "with a label that DXF cannot hold whole"] += 1
        return re.sub(r"\\(U(\+\w{0,3})?)?$", "", escaped[:_LONGEST_TEXT])
    return escaped


def _spelt_out(found: re.Match[str]) -> str:
    """Give the DXF escape for a character that CAD software would not show as it is."""
    code = ord(found[0])
    if found[0] == "^":
        return "^ "
    if code < 32:  # a control character, such as ^J for a line feed
        return f"^{chr(code + 64)}"
    if code > 0xFFFF:  # the escape has only four digits
        return "\\U+FFFD"
    return f"\\U+{code:04X}"
