"""Give GDAL each row's geometry, with the one type that a layer's header needs beforehand."""

import struct
from collections import Counter
from dataclasses import replace

import numpy as np
import polars as pl

from ...base.errors import OutputError, listed
from ...base.row_findings import ROWS, WHERE, Finding, RowFinding
from ...kernels.shapes.layout import KIND_NAMES, Shapes
from ..output import SHAPE, ShapeTypes, X, Y, Z
from ..shape_cells import read_shapes, wkb_cells
from ..wkb import has_z, wkb_points
from .fields import Limits

_ANY = "Unknown"  # pyogrio's name for a layer that takes every type
_CODES = {name: code for code, name in KIND_NAMES.items()}
_WITH_Z = 1000  # added to a type's code in WKB


def _layer_type(shapes: ShapeTypes, limits: Limits) -> str:
    """Choose the type of a layer of shapes, and refuse a mixture that the format cannot hold."""
    if limits.mixes_dimensions:
        # Such a format holds whatever comes, so the input's own word is good enough.
        # A type that is not written as it is stated, such as a curve type, spoils that word.
        is_known = shapes.stated and all(t.removesuffix(" Z") in _CODES for t in shapes.stated)
        types = set(shapes.stated) if is_known else shapes.find(True)  # with empty geometries'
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

    def __init__(self, schema: pl.Schema, limits: Limits, shapes: ShapeTypes | None) -> None:
        """Begin a layer. `shapes` is None for one of points."""
        of_points = "Point Z" if Z in schema else "Point"
        self.type = _layer_type(shapes, limits) if shapes else of_points
        self._limits = limits
        self._rows = Counter[str]()  # by what they lack, or what was done to them
        self._firsts: dict[str, int] = {}  # the first row of each kind, counted from 0
        self._rows_before = 0  # this batch

    def of(self, batch: pl.DataFrame) -> pl.Series:
        """Give each row's geometry as WKB that fits the layer, and count the null ones."""
        wkb = self._shapes(batch[SHAPE]) if SHAPE in batch else self._points(batch)
        self._count("null", wkb.is_null().to_numpy())
        self._rows_before += len(batch)
        return wkb

    def _count(self, kind: str, rows: np.ndarray) -> None:
        """Count the rows in a mask over this batch, and remember the layer's first."""
        if rows.any():
            self._rows[kind] += int(rows.sum())
            self._firsts.setdefault(kind, self._rows_before + int(rows.argmax()))

    def _points(self, batch: pl.DataFrame) -> pl.Series:
        """Pack a batch's X, Y and Z as WKB; a missing Z becomes 0 if the format cannot mix them."""
        heights = batch.get_column(Z, default=None)
        if heights is not None and not self._limits.mixes_dimensions:
            is_flat = heights.is_null().to_numpy() | self._is_unwritable(heights.to_numpy())
            self._count("flat", is_flat & batch[X].is_not_null().to_numpy())
            heights = heights.set(pl.Series(is_flat), 0.0)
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
        self._count("empty", wkb.is_not_null().to_numpy() & ~has_vertices)
        if self.type.endswith(" Z"):
            shapes = self._with_heights(shapes)
        wkb = wkb_cells(shapes, has_vertices)
        if self.type.startswith("Multi"):
            codes = wkb.bin.slice(1, 4).bin.reinterpret(dtype=pl.UInt32)
            multi = _CODES[self.type.removesuffix(" Z")]
            is_single = (codes % _WITH_Z != multi).fill_null(False).to_numpy()
            self._count("promoted", is_single)
            if len(singles := np.flatnonzero(is_single)):
                wrapped = [_as_multi(cell, multi) for cell in wkb.gather(singles)]
                wkb = wkb.scatter(singles, pl.Series(wrapped))
        return wkb

    def _with_heights(self, shapes: Shapes) -> Shapes:
        """Give every vertex a Z, which is 0 where it had none that the format can hold."""
        z = np.zeros(len(shapes.x)) if shapes.z is None else shapes.z
        is_flat = np.repeat(shapes.has_z == 0, np.diff(shapes.vertex_starts))
        is_flat |= self._is_unwritable(z)
        self._count("flat", shapes.reduced(np.logical_or, is_flat, False))
        return replace(shapes, has_z=np.ones_like(shapes.has_z), z=np.where(is_flat, 0.0, z))

    def _is_unwritable(self, heights: np.ndarray) -> np.ndarray:
        """Mark the heights that the format has no number for. NaN stands for a missing one."""
        return np.zeros(len(heights), bool) if self._limits.has_nan else ~np.isfinite(heights)

    def warnings(self) -> list[Finding]:
        """Say what the format changed. Ask once all rows have passed."""
        format, apart = self._limits.format, "GeoPackage keeps them apart"
        losses = {
            "flat": f"needs every Z, so a missing one became 0 in {ROWS}{WHERE}; {apart}",
            "empty": f"has no empty geometry, so {ROWS} got none{WHERE}; {apart}",
        }
        if self._limits.mixes_types:  # else the format knows no difference
            losses["promoted"] = (
                f"needs one type for heights, so {ROWS} became a {self.type}{WHERE}; {apart}"
            )
        found: list[Finding] = [
            RowFinding("value_changed", f"{format} {loss}", self._rows[kind], (self._firsts[kind],))
            for kind, loss in losses.items()
            if self._rows[kind]
        ]
        if (nulls := self._rows["null"]) and format == "FlatGeobuf":
            text = (
                f"FlatGeobuf has no geometry for {ROWS}{WHERE}, on which the fast reader of GDAL "
                "3.12 can crash or garble later points; write GeoPackage"
            )
            first = (self._firsts["null"],)
            found.append(RowFinding("null_geometry", text, nulls, first, noun="rejected row"))
        return found


def _as_multi(single: bytes, multi: int) -> bytes:
    """Wrap a WKB geometry as the only part of a multi-geometry, whose type code is `multi`."""
    code = multi + _WITH_Z if has_z(single) else multi
    little_endian, parts = 1, 1
    return struct.pack("<BII", little_endian, code, parts) + single
