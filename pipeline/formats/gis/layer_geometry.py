"""Give GDAL each row's geometry, with the one type that a layer's header needs beforehand."""

import struct
from collections import Counter
from dataclasses import replace

import numpy as np
import polars as pl

from ...base.diagnostics import Diagnostic, warning
from ...base.errors import OutputError, counted, listed
from ...kernels.shapes.layout import KIND_NAMES, Shapes
from ..output import SHAPE, ShapeTypes, X, Y, Z
from ..shape_cells import read_shapes, wkb_cells
from ..wkb import has_z, wkb_points
from .fields import Limits

_ANY = "Unknown"  # pyogrio's name for a layer that takes every type
_CODES = {name: code for code, name in KIND_NAMES.items()}
_WITH_Z = 1000  # added to a type's code in WKB


def layer_type(shapes: ShapeTypes, limits: Limits) -> str:
    """Choose the type of a layer of shapes, and refuse a mixture that the format cannot hold."""
    if limits.mixes_dimensions:
        # Such a format holds whatever comes, so the input's own word is good enough.
        known = [name for name in shapes.stated if name.removesuffix(" Z") in _CODES]
        types = set(known) or shapes.find(True)  # with the types of empty geometries
    else:
        types = shapes.find(False)  # without them, since such a format writes them as null
    z = " Z" if any(name.endswith(" Z") for name in types) else ""
    kinds = sorted({name.removesuffix(" Z") for name in types})
    families = {kind.removeprefix("Multi") for kind in kinds}

    if not limits.mixes_types and (len(families) > 1 or "GeometryCollection" in kinds):
        raise _cannot_hold(limits, f"only points, only lines or only polygons, not {listed(kinds)}")
    if len(kinds) == 1:
        return kinds[0] + z
    # GDAL drops the heights of a layer of any type, unless the format keeps them row by row.
    needs_one_type = not limits.mixes_types or (z and not limits.mixes_dimensions)
    if not kinds or not needs_one_type:
        return _ANY
    if len(families) > 1:
        raise _cannot_hold(limits, f"heights only in a layer of one type, not of {listed(kinds)}")
    return f"Multi{families.pop()}{z}"


def _cannot_hold(limits: Limits, what: str) -> OutputError:
    return OutputError(
        f"{limits.format} holds {what}; write GeoPackage or Parquet instead",
        code="format_cannot_hold",
    )


class LayerGeometry:
    """Makes the WKB of one layer batch by batch, and counts what its format changes."""

    def __init__(self, schema: pl.Schema, limits: Limits, shape_type: str | None) -> None:
        """Begin a layer. `shape_type` is from `layer_type`, or None for a layer of points."""
        self.type = shape_type or ("Point Z" if Z in schema else "Point")
        self._limits = limits
        self._rows = Counter[str]()  # by what they lack, or what was done to them

    def of(self, batch: pl.DataFrame) -> pl.Series:
        """Give each row's geometry as WKB that fits the layer, and count the null ones."""
        wkb = self._shapes(batch[SHAPE]) if SHAPE in batch else self._points(batch)
        self._rows["null"] += wkb.null_count()
        return wkb

    def _points(self, batch: pl.DataFrame) -> pl.Series:
        """Pack a batch's X, Y and Z as WKB; a missing Z becomes 0 if the format cannot mix them."""
        heights = batch.get_column(Z, default=None)
        if heights is not None and not self._limits.mixes_dimensions:
            self._rows["flat"] += int((heights.is_null() & batch[X].is_not_null()).sum())
            heights = heights.fill_null(0.0)
        return wkb_points(batch[X], batch[Y], heights)

    def _shapes(self, wkb: pl.Series) -> pl.Series:
        """Fit WKB shapes to a format that needs one type and dimension a layer, and count changes.

        Empty shapes become null, a missing Z becomes 0, and single shapes become multi ones, as the
        layer's type requires. Any other format gets them unchanged.
        """
        if self._limits.mixes_dimensions:
            return wkb
        shapes = read_shapes(wkb)
        has_vertices = shapes.vertex_counts > 0
        self._rows["empty"] += wkb.count() - int(has_vertices.sum())
        if self.type.endswith(" Z"):
            first_elements = shapes.element_starts[:-1][has_vertices]
            is_flat = shapes.has_z[first_elements] == 0
            self._rows["flat"] += int(is_flat.sum())
            shapes = _with_heights(shapes)
        wkb = wkb_cells(shapes, has_vertices)
        if self.type.startswith("Multi"):
            codes = wkb.bin.slice(1, 4).bin.reinterpret(dtype=pl.UInt32)
            multi = _CODES[self.type.removesuffix(" Z")]
            singles = np.flatnonzero((codes % _WITH_Z != multi).fill_null(False))
            if len(singles):
                self._rows["promoted"] += len(singles)
                wrapped = [_as_multi(cell, multi) for cell in wkb.gather(singles)]
                wkb = wkb.scatter(singles, pl.Series(wrapped))
        return wkb

    def warnings(self) -> list[Diagnostic]:
        """Say what the format changed. Ask once all rows have passed."""
        format, rows = self._limits.format, self._rows
        losses = {
            "flat": "gives every point a Z, so {} without one got 0",
            "empty": "has no empty geometry, so {} got none",
        }
        if self._limits.mixes_types:  # else the format knows no difference
            losses["promoted"] = "needs one type for heights, so {} became a " + self.type
        found = [
            warning(
                "value_changed",
                f"{format} {loss.format(counted(rows[kind], 'row'))}; GeoPackage keeps them apart",
            )
            for kind, loss in losses.items()
            if rows[kind]
        ]
        if rows["null"] and format == "FlatGeobuf":
            text = (
                f"FlatGeobuf has no geometry for {counted(rows['null'], 'rejected row')}, on which "
                "the fast reader of GDAL 3.12 can crash or garble later points; write GeoPackage"
            )
            found.append(warning("null_geometry", text))
        return found


def _with_heights(shapes: Shapes) -> Shapes:
    """Give every element a Z, which is 0 where it had none."""
    z = np.zeros(len(shapes.x))
    if shapes.z is not None:
        z = np.where(np.repeat(shapes.has_z, np.diff(shapes.vertex_starts)), shapes.z, z)
    return replace(shapes, has_z=np.ones_like(shapes.has_z), z=z)


def _as_multi(single: bytes, multi: int) -> bytes:
    """Wrap a WKB geometry as the only part of a multi-geometry, whose type code is `multi`."""
    code = multi + _WITH_Z if has_z(single) else multi
    little_endian, parts = 1, 1
    return struct.pack("<BII", little_endian, code, parts) + single
