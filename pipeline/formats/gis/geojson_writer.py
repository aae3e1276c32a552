"""Write GeoJSON as text, batch by batch, with one feature for each row."""

from pathlib import Path

import polars as pl

from ...base.diagnostics import Diagnostic
from ..batches import batches_of
from ..flatten import flattened
from ..output import SHAPE, WGS84_LAT, WGS84_LON, Metadata, Z
from ..provenance import KEY
from .fields import Fields, Limits

_LIMITS = Limits(
    "GeoJSON",
    names_differ_by_case=True,
    not_in_names=None,
    forbidden=None,
    has_nan=False,
    has_infinity=False,
    has_bytes=False,
    has_iso_dates=True,
    has_nesting=True,
    has_wide_integers=True,
)
_ROWS_AT_ONCE = 10_000  # as text, a row takes ten times the memory


def write(frame: pl.LazyFrame, path: Path, metadata: Metadata) -> list[Diagnostic]:
    """Write a FeatureCollection, one feature a line. A rejected row has a null geometry."""
    frame = metadata.with_plain_values(frame)
    flattened(frame, keep_nested=True)  # refuses bytes within lists and structs
    fields = Fields(frame.collect_schema(), _LIMITS)
    with path.open("wb") as file:
        file.write(b'{"type":"FeatureCollection","features":[')
        separator = b"\n"
        for batch in batches_of(frame):
            for rows in batch.iter_slices(_ROWS_AT_ONCE):
                file.write(separator)
                file.write(_features(rows, fields.of(rows), metadata.id_member))
                separator = b",\n"
        provenance = metadata.key_values(None)[KEY]
        file.write(f'\n],"{KEY}":{provenance}}}\n'.encode())
    return fields.diagnostics(metadata.added)


def _features(rows: pl.DataFrame, properties: pl.DataFrame, id_column: str | None) -> bytes:
    """Give some rows as GeoJSON features in UTF-8, with commas between them."""
    id_member = pl.lit("")
    if id_column:
        ids = pl.lit(properties[id_column])
        encoded = pl.struct(id=ids).struct.json_encode().str.strip_prefix("{").str.strip_suffix("}")
        id_member = pl.when(ids.is_not_null()).then(encoded + ",").otherwise(id_member)
    feature = pl.concat_str(
        pl.lit('{"type":"Feature",'),
        id_member,
        pl.lit('"geometry":'),
        _geometry(rows).fill_null("null"),
        pl.lit(',"properties":'),
        pl.lit(properties.to_struct().struct.json_encode()),
        pl.lit("}"),
    )
    return bytes(rows.select(feature.str.join(",\n").cast(pl.Binary)).item())


def _geometry(rows: pl.DataFrame) -> pl.Expr:
    """Give the expression for each row's geometry as GeoJSON text; null for a row that has none."""
    if SHAPE in rows:
        from ..shape_text import GEOJSON, degrees_as_text

        return pl.lit(degrees_as_text(rows[SHAPE], GEOJSON))
    position = pl.concat_str(WGS84_LON, WGS84_LAT, separator=",")
    if Z in rows:
        height = pl.when(pl.col(Z).is_finite()).then(Z)
        position += pl.concat_str(pl.lit(","), height).fill_null("")
    return pl.concat_str(pl.lit('{"type":"Point","coordinates":['), position, pl.lit("]}"))
