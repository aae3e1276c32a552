"""Write GeoJSON."""

from pathlib import Path

import polars as pl

from .batches import batches_of
from .flatten import flattened
from .output import WGS84_LAT, WGS84_LON, Metadata, Z

_ROWS_AT_ONCE = 10_000  # as text, a row takes ten times the memory


def write(frame: pl.LazyFrame, path: Path, metadata: Metadata) -> None:
    """A FeatureCollection, one feature a line. A rejected row has a null geometry."""
    frame = metadata.with_plain_values(frame)
    properties = pl.struct(pl.exclude(WGS84_LAT, WGS84_LON, Z)).struct.json_encode()
    height = pl.lit("")
    if Z in frame.collect_schema():
        height = pl.concat_str(pl.lit(","), Z).fill_null("")
    point = pl.concat_str(
        pl.lit('{"type":"Point","coordinates":['),
        WGS84_LON,
        pl.lit(","),
        WGS84_LAT,
        height,
        pl.lit("]}"),
    )
    feature = pl.concat_str(
        pl.lit('{"type":"Feature","geometry":'),
        point.fill_null("null"),
        pl.lit(',"properties":'),
        properties,
        pl.lit("}"),
    )
    with path.open("w", encoding="utf-8", newline="\n") as file:
        file.write('{"type":"FeatureCollection","features":[')
        separator = "\n"
        for batch in batches_of(flattened(frame, keep_nested=True)):
            for rows in batch.iter_slices(_ROWS_AT_ONCE):
                file.write(separator + rows.select(feature.str.join(",\n")).item())
                separator = ",\n"
        file.write("\n]}\n")
