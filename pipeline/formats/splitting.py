"""Bring the rows of each system together, in bounded memory.

polars' partitioned sink keeps a buffer for every system, and with thousands of interleaved systems
it starts a new file for every few rows. So rows are dealt into a few spill files, and a file that
still mixes systems is split again: in memory if it is small, else in the same way.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import polars as pl

from ..storage.local import draft_name
from .catalogue import lazy_batches

_SPILLS = 64
_CELLS_AT_ONCE = 1_000_000
_LENGTH_BYTES = 8
_SPILL = "\0spill"


@dataclass
class _Spill:
    path: Path
    ids: list[str | None] = field(default_factory=list)
    rows: int = 0

    def append(self, rows: pl.DataFrame) -> None:
        data = rows.write_ipc(None).getbuffer()
        with self.path.open("ab") as file:
            file.writelines([len(data).to_bytes(_LENGTH_BYTES), data])
        self.rows += len(rows)

    def batches(self) -> Iterator[pl.DataFrame]:
        with self.path.open("rb") as file:
            while length := int.from_bytes(file.read(_LENGTH_BYTES)):
                yield pl.read_ipc(file.read(length))


def split_by_system(
    frame: pl.LazyFrame, column: str, folder: Path
) -> Iterator[tuple[str | None, pl.LazyFrame]]:
    """Each system's rows in their order, to be used before the next is asked for."""
    schema = frame.collect_schema()
    for spill in _dealt(frame, column, folder):
        rows = lazy_batches(spill.batches, schema)
        if len(spill.ids) == 1:
            yield spill.ids[0], rows
        elif spill.rows * len(schema) > 2 * _CELLS_AT_ONCE:
            yield from split_by_system(rows, column, folder)
        else:
            parts = pl.concat(spill.batches()).partition_by(column, as_dict=True)
            yield from ((id, part.lazy()) for (id,), part in parts.items())
        spill.path.unlink()


def _dealt(frame: pl.LazyFrame, column: str, folder: Path) -> list[_Spill]:
    spills = [_Spill(folder / draft_name()) for _ in range(_SPILLS)]
    places: dict[str | None, int] = {}

    def deal(rows: pl.DataFrame) -> None:
        ids = rows[column].unique(maintain_order=True)
        for id in ids.to_list():
            if id not in places:
                places[id] = len(places) % _SPILLS
                spills[places[id]].ids.append(id)
        numbers = pl.Series([places[id] for id in ids.to_list()], dtype=pl.UInt8)
        rows = rows.with_columns(rows[column].replace_strict(ids, numbers).alias(_SPILL))
        for (number,), part in rows.partition_by(_SPILL, as_dict=True, include_key=False).items():
            spills[number].append(part)

    frame.sink_batches(deal, chunk_size=max(1, _CELLS_AT_ONCE // len(frame.collect_schema())))
    return [spill for spill in spills if spill.rows]
