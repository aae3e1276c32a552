"""Write Parquet, a hive folder of Parquet, and Arrow IPC."""

import io
from collections.abc import Callable
from pathlib import Path
from typing import Any
from urllib.parse import quote

import polars as pl

from ..plan.additions import SYSTEM
from ..reading.inputs import HIVE_NULL
from ..storage.local import draft_name

Metadata = Callable[[str | None], dict[str, str]]  # by partition; asked after the rows have passed

_ARROW_SCHEMA = "ARROW:schema"
_PART = "part-0.parquet"
# Every open partition buffers one row group, so these are smaller than a single file's.
_PARTITION_ROW_GROUP = 32_768


def write_parquet(plan: pl.LazyFrame, path: Path, labels: list[str], metadata: Metadata) -> None:
    """One file."""
    declared = _labels_as_text(plan, labels)
    plan.sink_parquet(path, metadata=lambda _: declared | metadata(None))


def write_partitions(
    plan: pl.LazyFrame, folder: Path, labels: list[str], metadata: Metadata, has_geometry: bool
) -> None:
    """A folder `system=ID` for each system; within it, rows keep their order."""
    ids: dict[str, str | None] = {}

    def draft_path(context: Any) -> str:
        id = context.partition_keys.item()
        name = f"{SYSTEM}={HIVE_NULL if id is None else quote(id, safe='')}"
        ids[name] = id
        return f"{name}/{context.index_in_partition:06}.tmp"

    folder.mkdir()
    declared = _labels_as_text(plan.drop(SYSTEM), [name for name in labels if name != SYSTEM])
    target = pl.PartitionBy(
        folder,
        key=SYSTEM,
        include_key=False,
        file_path_provider=draft_path,
        approximate_bytes_per_file=None,
    )
    plan.sink_parquet(
        target,
        mkdir=True,
        row_group_size=_PARTITION_ROW_GROUP,
        metadata=lambda _: declared | metadata(None),
    )
    if not ids:  # an empty catalogue still has its columns
        empty = folder / f"{SYSTEM}={HIVE_NULL}"
        empty.mkdir()
        plan.drop(SYSTEM).clear().sink_parquet(empty / _PART, metadata=declared | metadata(None))
    for name, id in ids.items():
        drafts = sorted((folder / name).iterdir())
        if has_geometry or len(drafts) > 1:  # polars cannot give each part its own CRS
            rows = pl.scan_parquet(drafts, glob=False, hive_partitioning=False)
            rows.sink_parquet(folder / name / _PART, metadata=metadata(id))
            for draft in drafts:
                draft.unlink()
        else:
            drafts[0].rename(folder / name / _PART)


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
            with pa.ipc.new_file(str(path), reader.schema.with_metadata(metadata(None))) as writer:
                for index in range(reader.num_record_batches):
                    writer.write_batch(reader.get_batch(index))
    finally:
        aside.unlink(missing_ok=True)
