"""Bring the rows of each system together, in bounded memory.

polars' partitioned sink keeps a buffer for every system, and with thousands of interleaved systems
it starts a new file for every few rows. So rows are dealt into a few spill files, and a file that
still mixes systems is split again: in memory if it is small, else in the same way.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import polars as pl

from ..kernels.rows.counting import translated
from ..storage.local import draft_name
from .catalogue import lazy_batches

_SPILLS = 64
_NO_SYSTEM = 0  # as a key; a system's key is its code plus 1, since `translated` takes no nulls
_CELLS_AT_ONCE = 1_300_000  # rows times columns that may be in memory
_LENGTH_BYTES = 8
_SPILL = "\0spill"  # a column name that no catalogue has


@dataclass
class _Spill:
    """A temporary file with the rows of some systems: Arrow batches, each after its length."""

    path: Path
    codes: list[int | None] = field(default_factory=list)
    rows: int = 0

    def append(self, rows: pl.DataFrame) -> None:
        data = rows.write_ipc_stream(None).getbuffer()
        with self.path.open("ab") as file:
            file.writelines([len(data).to_bytes(_LENGTH_BYTES), data])
        self.rows += len(rows)

    def batches(self) -> Iterator[pl.DataFrame]:
        with self.path.open("rb") as file:
            while length := int.from_bytes(file.read(_LENGTH_BYTES)):
                yield pl.read_ipc_stream(file.read(length))


Part = tuple[str | None, pl.LazyFrame]  # a system's id and its rows, without that column


def split_by_system(frame: pl.LazyFrame, column: str, folder: Path) -> Iterator[list[Part]]:
    """Yield lists of (system id, rows), a few systems at a time, with the rows in their order.

    `column` must be categorical. Use the parts before asking for more: their file is then deleted.
    """
    # Categories are spilled as their codes, or each batch would repeat a whole dictionary.
    coded = {
        name: dtype
        for name, dtype in frame.collect_schema().items()
        if dtype in (pl.Categorical, pl.Enum)
    }
    frame = frame.with_columns(pl.selectors.by_name(coded).to_physical())
    decoded = [pl.selectors.by_name(name).cat.to(dtype) for name, dtype in coded.items()]
    schema = frame.collect_schema()
    for spill in _dealt(frame, column, folder):
        rows = lazy_batches(spill.batches, schema).with_columns(decoded)
        if len(spill.codes) == 1:
            id = pl.Series(spill.codes, dtype=schema[column]).cat.to(coded[column]).item()
            yield [(id, rows.drop(column))]
        elif spill.rows * len(schema) > _CELLS_AT_ONCE:
            yield from split_by_system(rows, column, folder)
        else:
            parts = rows.collect().partition_by(column, as_dict=True, include_key=False)
            yield [(id, part.lazy()) for (id,), part in parts.items()]
        spill.path.unlink()


def _dealt(frame: pl.LazyFrame, column: str, folder: Path) -> list[_Spill]:
    """Deal the rows into spill files, each system wholly into one, and give those that got any."""
    spills = [_Spill(folder / draft_name()) for _ in range(_SPILLS)]
    spill_of_key: dict[int, int] = {}  # its index in `spills`

    def spills_of(keys: list[int]) -> list[int]:
        """Give each system's spill file; new systems take them in turn."""
        for key in keys:
            if key not in spill_of_key:
                spill_of_key[key] = len(spill_of_key) % _SPILLS
                code = None if key == _NO_SYSTEM else key - 1
                spills[spill_of_key[key]].codes.append(code)
        return [spill_of_key[key] for key in keys]

    def deal(rows: pl.DataFrame) -> None:
        """Append a batch's rows to their systems' spill files."""
        keys = (rows[column].cast(pl.UInt32) + 1).fill_null(_NO_SYSTEM)
        numbers = translated(keys.to_numpy(), spills_of).astype(np.uint8)
        rows = rows.with_columns(pl.Series(_SPILL, numbers))
        for (number,), part in rows.partition_by(_SPILL, as_dict=True, include_key=False).items():
            spills[number].append(part)

    frame.sink_batches(deal, chunk_size=max(1, _CELLS_AT_ONCE // len(frame.collect_schema())))
    return [spill for spill in spills if spill.rows]
