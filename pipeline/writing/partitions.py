"""Write a hive folder with one Parquet file a system.

Rows are first sorted into one spill file a system, and each is then written on its own.
polars' partitioned sink keeps a buffer for every system, and with thousands of interleaved
systems it starts a new file for every few rows.
"""

import functools
from collections.abc import Callable, Iterator
from pathlib import Path
from urllib.parse import quote

import polars as pl

from ..plan.additions import SYSTEM
from ..reading.catalogue import lazy_batches
from ..reading.inputs import HIVE_NULL
from .columnar import write_parquet

_SORTED_CELLS = 4_000_000  # how much is split by system at a time
_LENGTH_BYTES = 8


def write_partitions(
    plan: pl.LazyFrame,
    folder: Path,
    labels: list[str],
    metadata: Callable[[str | None], dict[str, str]],
) -> None:
    """Within a system, rows keep their order. Its id is in the folder's name, not in the file."""
    folder.mkdir()
    spills = _spill(plan, folder)
    if not spills:  # an empty catalogue still has its columns
        spills[None] = folder / "0.tmp"
        spills[None].touch()
    schema, labels = plan.drop(SYSTEM).collect_schema(), [n for n in labels if n != SYSTEM]
    drafts = []
    for id, path in spills.items():
        drafts.append(
            folder / f"{SYSTEM}={HIVE_NULL if id is None else quote(id, safe='')}" / "part-0.tmp"
        )
        drafts[-1].parent.mkdir()
        part_rows = lazy_batches(functools.partial(_read_back, path), schema)
        write_parquet(part_rows, drafts[-1], labels, functools.partial(metadata, id))
        path.unlink()
    for draft in drafts:  # last, so that a glob for **/*.parquet does not find a run in progress
        draft.rename(draft.with_suffix(".parquet"))


def _spill(plan: pl.LazyFrame, folder: Path) -> dict[str | None, Path]:
    spills: dict[str | None, Path] = {}

    def append(rows: pl.DataFrame) -> None:
        for (id,), part in rows.partition_by(SYSTEM, as_dict=True, include_key=False).items():
            data = part.write_ipc(None).getbuffer()
            with spills.setdefault(id, folder / f"{len(spills)}.tmp").open("ab") as spill:
                spill.writelines([len(data).to_bytes(_LENGTH_BYTES), data])

    plan.sink_batches(append, chunk_size=max(1, _SORTED_CELLS // len(plan.collect_schema())))
    return spills


def _read_back(path: Path) -> Iterator[pl.DataFrame]:
    with path.open("rb") as spill:
        while length := int.from_bytes(spill.read(_LENGTH_BYTES)):
            yield pl.read_ipc(spill.read(length))
