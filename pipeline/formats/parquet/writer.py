"""Write a Parquet file."""

import base64
import functools
import io
from pathlib import Path
from typing import Any

import polars as pl

from ...base.diagnostics import Diagnostic, warning
from ..batches import batches_of
from ..output import Metadata
from .arrow_schema import ARROW_SCHEMA, in_both_places

_PAGE_BYTES = 1 << 17  # compresses as well as a larger page, and faster, since it stays in cache
_SHAPES_IN_A_GROUP = 20_000  # rows; polars holds several groups while it compresses them
_ZSTD_LEVEL = 2  # on coordinates, up to a third faster than the default 3, and at most 2 % larger


def write(
    frame: pl.LazyFrame, path: Path, metadata: Metadata, system: str | None = None
) -> list[Diagnostic]:
    """Write a Parquet file with our metadata. If it is a partition, `system` is that one's id."""
    if metadata.arrow_types:
        return _write_with_pyarrow(frame, path, metadata, system)
    declared = _labels_as_text(tuple(frame.collect_schema().items()), tuple(metadata.labels))
    # Given a path, polars truncates the file, and ext4 then holds up its closing to flush it.
    with path.open("wb") as file:
        frame.sink_parquet(
            file,
            compression_level=_ZSTD_LEVEL,
            data_page_size=_PAGE_BYTES,
            row_group_size=_SHAPES_IN_A_GROUP if metadata.shapes else None,
            metadata=lambda _: in_both_places(declared, metadata.key_values(system)),
        )
    return []


def _write_with_pyarrow(
    frame: pl.LazyFrame, path: Path, metadata: Metadata, system: str | None
) -> list[Diagnostic]:
    """Write the file with pyarrow, so that columns get back the types that polars lacks.

    Gives a warning for each type that Parquet lacks too.
    """
    import pyarrow.parquet as pq

    from ..arrow_types import to_arrow

    frame = metadata.with_plain_labels(frame)
    types, warnings = {}, []
    empty = frame.collect_schema().to_frame()
    for name, kind in metadata.arrow_types.items():
        if name not in empty:
            continue
        if _can_hold(to_arrow(empty[[name]], {name: kind})):
            types[name] = kind
        else:  # such as an interval, which comes out as bytes
            warnings.append(
                warning(
                    "type_changed",
                    f"Parquet has no {kind}, so {name!r} comes out as {empty[name].dtype}",
                )
            )
    schema = to_arrow(empty, types).schema
    with pq.ParquetWriter(path, schema, compression="zstd") as writer:
        for batch in batches_of(frame):
            writer.write_table(to_arrow(batch, types))
        declared = base64.b64encode(schema.serialize()).decode()
        writer.add_key_value_metadata(in_both_places(declared, metadata.key_values(system)))
    return warnings


def _can_hold(table: Any) -> bool:
    """Tell whether Parquet can store an Arrow table's types, by trying it in memory."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        pq.write_table(table, io.BytesIO())
    except (pa.ArrowException, OSError):
        return False
    return True


@functools.lru_cache(maxsize=1)  # for the many files of a partitioned output
def _labels_as_text(columns: tuple[tuple[str, pl.DataType], ...], labels: tuple[str, ...]) -> str:
    """Encode an Arrow schema that declares the `labels` as plain text.

    They travel as dictionary codes, and Parquet stores both alike, so only the schema must change.
    """
    empty = io.BytesIO()
    pl.Schema(columns).to_frame().cast(dict.fromkeys(labels, pl.String)).write_parquet(empty)
    empty.seek(0)
    return pl.read_parquet_metadata(empty)[ARROW_SCHEMA]
