"""Read one of GDAL's layers as batches of polars rows."""

import contextlib
import itertools
import re
from collections.abc import Generator
from typing import Any

import polars as pl
import pyarrow as pa
import pyogrio

from ...base.diagnostics import Diagnostic, option, warning
from ...base.errors import InputError, listed, reason
from ..catalogue import SAMPLE_ROWS
from ..drivers import input_format
from ..layer_metadata import JSON
from ..output import GEOMETRY
from ..table_layout import distinct
from ..unsupported import damaged
from ..wkb import without_multipoints_of_one
from .gdal import FIELD_PREFIX, GDAL_ERRORS, JSON_TYPE, gdal_settings, gdal_warnings
from .mapinfo import parsed
from .staging import Staged

READING: dict[str, bool | int | str] = {
    # GDAL 3.12's quick reader of FlatGeobuf garbles the points that follow a null geometry.
    "OGR_FLATGEOBUF_STREAM_BASE_IMPL": True,
    "OGR_GPKG_NUM_THREADS": 1,  # more would only read further ahead
}
MOST_BATCH_ROWS = 10_000
_AS_ARROW = {"use_pyarrow": True, "datetime_as_string": True}
_OFFSET = r"(?:Z|[-+][0-9]{2}:?[0-9]{2})$"


class Layer:
    """Reads one layer, and opens it anew for each pass. Its last column is the geometry, as WKB."""

    def __init__(self, staged: Staged, name: str, layer: str) -> None:
        """Prepare to read a layer. `name` is that of the file, as the user knows it."""
        self._staged, self.name, self._layer = staged, name, layer
        self.has_shapes = False  # if so, a multipoint of one stays a multipoint
        self.types: dict[str, pl.DataType] = {}  # of the columns of MIF that GDAL gives as text
        self.properties: dict[str, dict[str, str]] = {}  # of each field that has been read
        # The zone of each column of times, as `_zone_of` finds it in the column's first times.
        self._zones: dict[str, str | None] = {}

    def batches(self, **more: Any) -> Generator[pl.DataFrame, None, None]:
        """Yield the layer's rows as frames, and an empty one last.

        `more` are further arguments of `pyogrio.open_arrow`.
        """
        settings = (
            {"batch_size": MOST_BATCH_ROWS, "layer": self._layer} | self._staged.open_options | more
        )
        settings |= _AS_ARROW
        try:
            with contextlib.ExitStack() as stack:
                stack.enter_context(gdal_settings(READING | self._staged.configuration))
                # Each opening repeats the warnings of the first, which the catalogue already has.
                with gdal_warnings(into=[]):
                    opening = pyogrio.open_arrow(self._staged.path, **settings)
                    about, reader = stack.enter_context(opening)
                no_rows = pa.RecordBatch.from_pylist([], schema=reader.schema)
                for batch in itertools.chain(reader, [no_rows]):
                    yield self._as_frame(batch, about["geometry_name"] or "wkb_geometry")
        except (*GDAL_ERRORS, pa.ArrowException, OSError, UnicodeError) as error:
            raise unreadable(self.name, error) from None

    def first_rows(self, **more: Any) -> pl.DataFrame:
        """Read the first `SAMPLE_ROWS` rows, on which guesses rest."""
        with contextlib.closing(self.batches(batch_size=SAMPLE_ROWS, **more)) as batches:
            return next(batches)

    def about_mixed_times(self) -> list[Diagnostic]:
        """Warn of the columns of times that stay text. Ask once the first rows have been read."""
        mixed = [repr(field) for field, zone in self._zones.items() if zone == "mixed"]
        if not mixed:
            return []
        text = (
            f"only some times of {listed(mixed)} have a time zone, so they were read as text; "
            "give all or none one"
        )
        return [warning("type_changed", text)]

    def _as_frame(self, batch: Any, geometry: str) -> pl.DataFrame:
        """Turn one of GDAL's batches into a frame, with times parsed and the geometry last."""
        given = batch.schema.names
        # An attribute may have the geometry's name too, but GDAL puts the geometry after it.
        geometry_at = max(k for k, name in enumerate(given) if name == geometry)
        attributes_at = [k for k in range(len(given)) if k != geometry_at]
        order = [*attributes_at, geometry_at]
        names = distinct([*(given[k] for k in attributes_at), GEOMETRY])
        columns = {}
        for name, k in zip(names, order, strict=True):
            if name in self._staged.ignored_columns:
                continue
            field = batch.schema.field(k)
            columns[name] = pl.Series(name, _stored_values(batch.column(k)))
            self.properties[name] = _properties_of(field)
            if self.properties[name].get("type") == "DateTime":
                columns[name] = self._as_times(columns[name], field.name)
            elif name in self.types:
                columns[name] = parsed(columns[name], self.types[name])
        if not self.has_shapes:
            columns[names[-1]] = without_multipoints_of_one(columns[names[-1]])
        return pl.DataFrame(columns)

    def _as_times(self, texts: pl.Series, field: str) -> pl.Series:
        """Parse times, which GDAL would all call UTC. `field` is GDAL's name for their column.

        A mix of local and zoned times stays text if the column's first times show it, and is
        refused if only later ones do.
        """
        if field not in self._zones:
            self._zones[field] = _zone_of(texts if texts.count() else self._first_times(field))
        zone = self._zones[field]
        if zone == "mixed":
            return texts
        if texts.count() and _zone_of(texts) != zone:
            raise InputError(
                f"{self.name}: only some times of {texts.name!r} have a time zone; give "
                "all or none one",
                code="bad_column_type",
            )
        form = "%Y-%m-%dT%H:%M:%S%.f%#z" if zone else "%Y-%m-%dT%H:%M:%S%.f"
        return texts.str.to_datetime(form, time_unit="ms", time_zone=zone)

    def _first_times(self, field: str) -> pl.Series:
        """Read the first times that a column holds, however many empty rows come before them."""
        settings = {"layer": self._layer, "columns": [field], "read_geometry": False}
        with pyogrio.open_arrow(
            self._staged.path, **settings, **_AS_ARROW, **self._staged.open_options
        ) as (_, reader):
            for batch in reader:
                if (times := pl.Series(batch.column(0))).count():
                    return times
        return pl.Series(dtype=pl.String)


def _properties_of(field: Any) -> dict[str, str]:
    """Give what GDAL states of an Arrow field, such as its width and its default."""
    stated = {key.decode(): value.decode() for key, value in (field.metadata or {}).items()}
    properties = {
        key.removeprefix(FIELD_PREFIX): value
        for key, value in stated.items()
        if key.startswith(FIELD_PREFIX)
    }
    if getattr(field.type, "extension_name", None) == JSON_TYPE:
        properties[JSON] = "true"
    return properties


def _stored_values(values: Any) -> Any:
    """Give a column from GDAL as the plain values that the file stores, and check its text."""
    if isinstance(values.type, pa.BaseExtensionType):
        values = values.cast(values.type.storage_type)
    if pa.types.is_dictionary(values.type):
        # A field with a coded domain: its codes serve as indices, even those that the domain lacks.
        return values.indices
    try:
        values.validate(full=True)
    except pa.ArrowInvalid as error:  # only text can be invalid in what GDAL gives
        raise UnicodeError(reason(error)) from None
    return values


def _zone_of(times: pl.Series) -> str | None:
    """Give "UTC" if all the times have an offset, None if none has, and else "mixed"."""
    is_zoned = times.str.contains(_OFFSET)
    if not is_zoned.any():
        return None
    return "UTC" if is_zoned.all() else "mixed"


def unreadable(name: str, error: Exception) -> InputError:
    """Word GDAL's failure to read a file, without the path at which the file was staged."""
    if isinstance(error, pyogrio.errors.GeometryError):  # pyogrio lacks a name for a layer's type
        return InputError(
            f"{name} has a layer of TINs or other surfaces, which keeps soldner from opening it; "
            "make polygons of them first, with `ogr2ogr -nlt MULTIPOLYGON NEW.gpkg INPUT`. Of "
            "several layers, copy one by adding its name, and without -nlt if it has no surfaces",
            code="unknown_format",
        )
    if isinstance(error, UnicodeError) and "encoding" in input_format(name, b"!table").options:
        return InputError(
            f"the text of {name} is not in the encoding that it states or was given; give its "
            f"{option('--encoding')}, such as cp1252",
            code="wrong_encoding",
        )
    return damaged(name, re.sub(r"\S*points\.\w+\S*", "it", reason(error)))
