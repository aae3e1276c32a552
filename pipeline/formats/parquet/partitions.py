"""Write a hive folder with one Parquet file a system.

Rows are first sorted into one spill file a system, and each is then written on its own.
polars' partitioned sink keeps a buffer for every system, and with thousands of interleaved
systems it starts a new file for every few rows.
"""

import functools
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from urllib.parse import quote

import polars as pl

from ..catalogue import lazy_batches
from ..inputs import HIVE_NULL
from ..output import SYSTEM, Metadata
from . import writer

_SORTED_CELLS = 4_000_000  # how much is split by system at a time
_LENGTH_BYTES = 8


def write(frame: pl.LazyFrame, folder: Path, metadata: Metadata) -> None:
    """Within a system, rows keep their order. Its id is in the folder's name, not in the file."""
    folder.mkdir()
    spills = _spill(frame, folder)
    if not spills:  # an empty catalogue still has its columns
        spills[None] = folder / "0.tmp"
        spills[None].touch()
    schema = frame.drop(SYSTEM).collect_schema()
    metadata = replace(metadata, labels=[name for name in metadata.labels if name != SYSTEM])
    drafts = []
    for id, path in spills.items():
        drafts.append(
            folder / f"{SYSTEM}={HIVE_NULL if id is None else quote(id, safe='')}" / "part-0.tmp"
        )
        drafts[-1].parent.mkdir()
        part_rows = lazy_batches(functools.partial(_read_back, path), schema)
        writer.write(part_rows, drafts[-1], metadata, id)
        path.unlink()
    for draft in drafts:  # last, so that a glob for **/*.parquet does not find a run in progress
        draft.rename(draft.with_suffix(".parquet"))


def _spill(frame: pl.LazyFrame, folder: Path) -> dict[str | None, Path]:
    spills: dict[str | None, Path] = {}

    def append(rows: pl.DataFrame) -> None:
        for (id,), part in rows.partition_by(SYSTEM, as_dict=True, include_key=False).items():
            data = part.write_ipc(None).getbuffer()
            with spills.setdefault(id, folder / f"{len(spills)}.tmp").open("ab") as spill:
                spill.writelines([len(data).to_bytes(_LENGTH_BYTES), data])

    frame.sink_batches(append, chunk_size=max(1, _SORTED_CELLS // len(frame.collect_schema())))
    return spills


def _read_back(path: Path) -> Iterator[pl.DataFrame]:
    with path.open("rb") as spill:
        while length := int.from_bytes(spill.read(_LENGTH_BYTES)):
            yield pl.read_ipc(spill.read(length))
