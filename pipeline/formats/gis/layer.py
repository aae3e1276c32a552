"""One layer as batches of polars rows."""

import contextlib
import itertools
import re
import struct
from collections.abc import Generator
from typing import Any

import polars as pl
import pyarrow as pa
import pyogrio

from ...base.diagnostics import option
from ...base.errors import InputError, reason
from ..catalogue import SAMPLE_ROWS
from ..output import GEOMETRY
from ..table_layout import distinct
from .gdal import GDAL_ERRORS, gdal_settings

_READING = {
    # GDAL 3.12's quick reader of FlatGeobuf garbles the points that follow a null geometry.
    "OGR_FLATGEOBUF_STREAM_BASE_IMPL": True,
    "OGR_GPKG_NUM_THREADS": 1,  # more would only read further ahead
}
_BATCH_ROWS = 10_000
_OFFSET = r"(?:Z|[-+][0-9]{2}:?[0-9]{2})$"


class Layer:
    """Each pass over it opens the file anew. The last column is the geometry."""

    def __init__(self, path: str, name: str, **settings: Any) -> None:
        self._path, self._name, self._settings = path, name, settings
        self._zones: dict[str, str | None] = {}  # of the columns of times, as their first rows show

    def batches(self, **more: Any) -> Generator[pl.DataFrame, None, None]:
        settings = {"batch_size": _BATCH_ROWS} | self._settings | more
        settings |= {"use_pyarrow": True, "datetime_as_string": True}
        try:
            with (
                gdal_settings(_READING),
                pyogrio.open_arrow(self._path, **settings) as (about, reader),
            ):
                for batch in itertools.chain(reader, [reader.schema.empty_table()]):
                    yield self._as_frame(batch, about["geometry_name"] or "wkb_geometry")
        except (*GDAL_ERRORS, pa.ArrowException, OSError, UnicodeError) as error:
            raise unreadable(self._name, error) from None

    def first_rows(self, **more: Any) -> pl.DataFrame:
        with contextlib.closing(self.batches(batch_size=SAMPLE_ROWS, **more)) as batches:
            return next(batches)

    def _as_frame(self, batch: Any, geometry: str) -> pl.DataFrame:
        batch.validate(full=True)  # text in an unstated code page is no UTF-8
        at = max(k for k, name in enumerate(batch.schema.names) if name == geometry)
        order = [*(k for k in range(batch.num_columns) if k != at), at]
        names = distinct([*(batch.schema.names[k] for k in order[:-1]), GEOMETRY])
        columns = {}
        for name, k in zip(names, order, strict=True):
            field = batch.schema.field(k)
            columns[name] = pl.Series(
                name, batch.column(k).cast(getattr(field.type, "storage_type", field.type))
            )
            if (field.metadata or {}).get(b"GDAL:OGR:type") == b"DateTime":
                columns[name] = self._as_times(columns[name])
        columns[names[-1]] = _unwrapped(columns[names[-1]])
        return pl.DataFrame(columns)

    def _as_times(self, texts: pl.Series) -> pl.Series:
        """GDAL itself would call every time UTC. A mixture of local and zoned times stays text."""
        is_zoned = texts.str.contains(_OFFSET)
        kind = "UTC" if is_zoned.any() else None
        if kind and not is_zoned.all():
            kind = "mixed"
        zone = self._zones.setdefault(texts.name, kind)
        if zone == "mixed":
            return texts
        if texts.count() and kind != zone:
            raise InputError(
                f"{self._name}: only some times of {texts.name!r} have a time zone; give "
                "all or none one",
                code="bad_column_type",
            )
        return texts.str.to_datetime(
            "%Y-%m-%dT%H:%M:%S%.f" + "%#z" * bool(zone), time_unit="ms", time_zone=zone
        )


def _unwrapped(wkb: pl.Series) -> pl.Series:
    """GIS software often stores a point as a multipoint of one."""
    if wkb.bin.starts_with(b"\x01\x01").all():
        return wkb
    heads = [struct.pack("<BII", 1, kind, 1) for kind in (4, 1004, 2004, 3004, 0x80000004)]
    return wkb.bin.slice(9).zip_with(wkb.bin.slice(0, 9).is_in(heads), wkb)


def unreadable(name: str, error: Exception) -> InputError:
    """Without the path at which the file was staged."""
    why = re.sub(r"\S*points\.\w+\S*", "it", reason(error))
    return InputError(
        f"cannot read {name}: {why}; export it again, or give its {option('--encoding')}",
        code="damaged_file",
    )
