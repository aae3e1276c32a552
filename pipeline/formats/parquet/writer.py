"""Write a Parquet file."""

import io
from pathlib import Path

import polars as pl

from ..output import Metadata
from .arrow_schema import ARROW_SCHEMA, in_both_places

_PAGE_BYTES = 1 << 18  # compresses as well as a larger page, and faster, since it stays in cache


def write(frame: pl.LazyFrame, path: Path, metadata: Metadata, system: str | None = None) -> None:
    """`system` names the partition that the file is."""
    declared = _labels_as_text(frame, metadata.labels)
    # Given a path, polars truncates the file, and ext4 then holds up its closing to flush it.
    with path.open("wb") as file:
        frame.sink_parquet(
            file,
            data_page_size=_PAGE_BYTES,
            metadata=lambda _: in_both_places(declared, metadata.key_values(system)),
        )


def _labels_as_text(frame: pl.LazyFrame, labels: list[str]) -> str:
    """A schema that declares dictionary columns as text; in Parquet they are stored alike."""
    empty = io.BytesIO()
    frame.collect_schema().to_frame().cast(dict.fromkeys(labels, pl.String)).write_parquet(empty)
    empty.seek(0)
    return pl.read_parquet_metadata(empty)[ARROW_SCHEMA]
