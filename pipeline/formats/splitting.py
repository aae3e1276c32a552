"""Sort rows into one spill file a system.

polars' partitioned sink keeps a buffer for every system, and with thousands of interleaved
systems it starts a new file for every few rows.
"""

import functools
from collections.abc import Iterator
from pathlib import Path

import polars as pl

from .catalogue import lazy_batches

_SORTED_CELLS = 4_000_000  # how much is split by system at a time
_LENGTH_BYTES = 8


def split_by_system(
    frame: pl.LazyFrame, column: str, folder: Path
) -> dict[str | None, pl.LazyFrame]:
    """Within a system, rows keep their order. The spills are the files `*.tmp` of the folder."""
    spills: dict[str | None, Path] = {}

    def append(rows: pl.DataFrame) -> None:
        for (id,), part in rows.partition_by(column, as_dict=True).items():
            data = part.write_ipc(None).getbuffer()
            with spills.setdefault(id, folder / f"{len(spills)}.tmp").open("ab") as spill:
                spill.writelines([len(data).to_bytes(_LENGTH_BYTES), data])

    schema = frame.collect_schema()
    frame.sink_batches(append, chunk_size=max(1, _SORTED_CELLS // len(schema)))
    return {
        id: lazy_batches(functools.partial(_read_back, path), schema) for id, path in spills.items()
    }


def _read_back(path: Path) -> Iterator[pl.DataFrame]:
    with path.open("rb") as spill:
        while length := int.from_bytes(spill.read(_LENGTH_BYTES)):
            yield pl.read_ipc(spill.read(length))
