"""Write Parquet and Arrow IPC."""

import io
from collections.abc import Callable
from pathlib import Path

import polars as pl

from ..storage.local import draft_name

Metadata = Callable[[], dict[str, str]]  # asked after the rows have passed

_ARROW_SCHEMA = "ARROW:schema"
_PAGE_BYTES = 1 << 18  # compresses as well as a larger page, and faster, since it stays in cache


def write_parquet(plan: pl.LazyFrame, path: Path, labels: list[str], metadata: Metadata) -> None:
    """One file."""
    declared = _labels_as_text(plan, labels)
    # Given a path, polars truncates the file, and ext4 then holds up its closing to flush it.
    with path.open("wb") as file:
        plan.sink_parquet(
            file, data_page_size=_PAGE_BYTES, metadata=lambda _: declared | metadata()
        )


def _labels_as_text(plan: pl.LazyFrame, labels: list[str]) -> dict[str, str]:
    """A schema that declares dictionary columns as text; in Parquet they are stored alike."""
    empty = io.BytesIO()
    plan.collect_schema().to_frame().cast(dict.fromkeys(labels, pl.String)).write_parquet(empty)
    empty.seek(0)
    return {_ARROW_SCHEMA: pl.read_parquet_metadata(empty)[_ARROW_SCHEMA]}


def write_arrow(plan: pl.LazyFrame, path: Path, metadata: Metadata) -> None:
    """An IPC file. Its metadata precedes the rows, so they are first put aside."""
    import pyarrow as pa

    aside = path.with_name(draft_name())
    try:
        plan.sink_ipc(aside, compat_level=pl.CompatLevel.oldest())
        with pa.OSFile(str(aside)) as source:
            reader = pa.ipc.open_file(source)
            with pa.ipc.new_file(str(path), reader.schema.with_metadata(metadata())) as writer:
                for index in range(reader.num_record_batches):
                    writer.write_batch(reader.get_batch(index))
    finally:
        aside.unlink(missing_ok=True)
