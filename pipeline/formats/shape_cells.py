"""Turn a column of geometries into `Shapes`, and `Shapes` into a column of WKB."""

from typing import Any

import numpy as np
import polars as pl
import pyarrow as pa

from ..base.errors import InputError, require_extra
from ..base.notation.point_geometry import WKT_SRID, have_other_srid
from ..kernels.native import Floats
from ..kernels.shapes.layout import KIND_NAMES, OTHER_SRID, Shapes, from_nested_lists
from ..kernels.shapes.wkb import OTHER_TYPES, has_any_srid, read_wkb, write_wkb
from .geoarrow import NESTED_ENCODINGS
from .wkt import wkb_of_wkt

_KINDS = {name.lower(): kind for kind, name in KIND_NAMES.items()}
_OTHER_TYPE = rf"(?i)\b({'|'.join(OTHER_TYPES.values())})(?:ZM|Z|M)?\b"
_MOST_COLLECTIONS = 200  # in one cell of WKT; GEOS calls itself for each, and has a finite stack


def read_shapes(cells: pl.Series, encoding: str = "wkb", srid: str | None = "") -> Shapes:
    """Parse a column into `Shapes`; its `encoding` is "wkb", "wkt" or one of `NESTED_ENCODINGS`.

    A row that cannot be read is marked in `faults`, and so is WKT or EWKB that states another
    SRID than `srid`, unless that is None.
    """
    if isinstance(cells.dtype, pl.BaseExtension):
        cells = cells.ext.storage()
    if encoding in NESTED_ENCODINGS:
        return _from_lists(cells, encoding)
    wkb = _wkt_as_wkb(cells) if encoding == "wkt" else cells.cast(pl.Binary)
    array = _as_arrow(wkb)
    _, offsets, buffer = array.buffers()
    data = np.frombuffer(buffer or b"", np.uint8)
    starts = np.frombuffer(offsets, np.int64)[array.offset : array.offset + len(array) + 1]
    shapes = read_wkb(data, starts, np.ascontiguousarray(wkb.is_not_null().to_numpy(), np.uint8))
    if srid is None:
        return shapes
    if encoding == "wkt" or has_any_srid(data, starts):
        is_elsewhere = have_other_srid(cells, srid).to_numpy() & (shapes.faults == 0)
        return shapes.rejecting(is_elsewhere, OTHER_SRID)
    return shapes


def wkb_cells(shapes: Shapes, is_wanted: np.ndarray) -> pl.Series:
    """Write the rows in a mask as WKB. Any other is null, as is a row without a geometry."""
    data, starts = write_wkb(shapes, np.ascontiguousarray(is_wanted, np.uint8))
    validity = np.packbits(np.diff(starts) > 0, bitorder="little")
    buffers = [pa.py_buffer(values) for values in (validity, starts, data)]
    return pl.Series(pa.Array.from_buffers(pa.large_binary(), len(shapes), buffers))


def _wkt_as_wkb(cells: pl.Series) -> pl.Series:
    """Convert a column of WKT to WKB; a blank cell becomes null.

    GEOS is fast, but reads no curve type and no open ring. What it leaves goes through Python.
    """
    require_extra("shapely", "gis", "reading lines and polygons from WKT")
    import shapely

    texts = cells.str.replace(WKT_SRID, "").str.strip_chars().replace("", None)
    is_too_deep = texts.str.count_matches("(?i)COLLECTION") > _MOST_COLLECTIONS
    is_skipped = is_too_deep | texts.str.contains(_OTHER_TYPE)
    is_skipped |= texts.str.contains("\0", literal=True)  # GEOS would stop there, and be content
    with np.errstate(all="ignore"):
        parsed = shapely.from_wkt(
            texts.set(is_skipped.fill_null(True), None).to_numpy(), on_invalid="ignore"
        )
    wkb = shapely.to_wkb(parsed)
    for row in np.flatnonzero(shapely.is_missing(parsed) & texts.is_not_null().to_numpy()).tolist():
        wkb[row] = wkb_of_wkt(texts[row])
    return pl.Series(pa.array(wkb, pa.large_binary()))


def _from_lists(cells: pl.Series, encoding: str) -> Shapes:
    """Read GeoArrow's nested lists into `Shapes`, and refuse a column that is not as stated."""
    items = _as_arrow(cells).drop_null()
    lengths = []
    for _ in range(NESTED_ENCODINGS[encoding]):
        if not pa.types.is_large_list(items.type):
            raise _not_as_stated(cells, encoding)
        lengths.append(items.value_lengths().fill_null(0).to_numpy().astype(np.int64))
        items = items.flatten()

    if pa.types.is_struct(items.type):
        axes = dict(zip(items.type.names, items.flatten(), strict=True))
    elif pa.types.is_fixed_size_list(items.type):
        # A third number is Z: where it is M, `with_geoarrow` has made a struct of the list.
        places = pl.Series(items).arr
        axes = {axis: places.get(k) for k, axis in enumerate("xyzm"[: items.type.list_size])}
    else:
        raise _not_as_stated(cells, encoding)
    if not {"x", "y"} <= axes.keys():
        raise _not_as_stated(cells, encoding)
    x, y = _floats(axes["x"]), _floats(axes["y"])
    z = _floats(axes["z"]) if "z" in axes else None
    is_present = cells.is_not_null().to_numpy()
    return from_nested_lists(_KINDS[encoding], lengths, is_present, (x, y, z), "m" in axes)


def _as_arrow(cells: pl.Series) -> Any:
    """Give one Arrow array with plain offsets. The name goes, since Arrow takes no NUL in it."""
    return cells.alias("").rechunk().to_arrow(compat_level=pl.CompatLevel.oldest())


def _floats(values: Any) -> Floats:
    """Convert an Arrow array or a series to a contiguous float64 array, with NaN for null."""
    return np.ascontiguousarray(pl.Series(values).cast(pl.Float64).to_numpy())


def _not_as_stated(cells: pl.Series, encoding: str) -> InputError:
    """Word the refusal of a column whose type does not match its GeoArrow encoding."""
    return InputError(
        f"the column {cells.name!r} is stated to be a GeoArrow {encoding}, but holds "
        f"{cells.dtype}; export it again",
        code="bad_column_type",
    )
