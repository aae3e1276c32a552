"""Choose the unit in which to read timestamps of the type INT96, which Spark writes by default."""

from collections.abc import Iterator
from pathlib import Path

import polars as pl
import pyarrow.parquet as pq

from ...base.diagnostics import Diagnostic, note, warning
from ...base.errors import listed

# The microseconds from 1970 that still fit 64 bits when they are counted in nanoseconds.
_EARLIEST = -(2**63) // 1000 + 1
_LATEST = 2**63 // 1000 - 1


def int96_unit(path: Path, columns: list[str], diagnostics: list[Diagnostic]) -> str:
    """Choose "ns" if all the columns' times fit that unit, else "us"; this reads them all.

    Nanoseconds reach only from 1677 to 2262, and Spark marks "no end" with the year 9999.
    `diagnostics` gets a note, and a warning if digits are lost.
    """
    are_in_range, has_nanoseconds = True, False
    for nanoseconds, microseconds in _in_both_units(path, columns):
        fits = microseconds.is_between(_EARLIEST, _LATEST)
        are_in_range &= fits.all()
        has_nanoseconds |= (fits & (nanoseconds % 1000 != 0)).any()

    diagnostics.append(note("int96_times", f"read the INT96 times of {listed(columns)}"))
    if has_nanoseconds and not are_in_range:
        text = (
            f"{listed(columns)}: no type holds both these years and nanoseconds, so those are lost"
        )
        diagnostics.append(warning("nanoseconds_lost", text))
    return "ns" if are_in_range else "us"


def _in_both_units(path: Path, columns: list[str]) -> Iterator[tuple[pl.Series, pl.Series]]:
    """Read the times a batch at a time, as counts of nanoseconds and of microseconds."""
    with (
        pq.ParquetFile(path, coerce_int96_timestamp_unit="ns") as fine,
        pq.ParquetFile(path, coerce_int96_timestamp_unit="us") as coarse,
    ):
        batches = zip(
            fine.iter_batches(columns=columns), coarse.iter_batches(columns=columns), strict=True
        )
        for in_ns, in_us in batches:
            yield from zip(_leaves(pl.DataFrame(in_ns)), _leaves(pl.DataFrame(in_us)), strict=True)


def _leaves(frame: pl.DataFrame) -> Iterator[pl.Series]:
    """Yield each column of times or Int64 as integers, also those inside structs and lists."""
    for column in frame:
        if column.dtype == pl.Struct:
            yield from _leaves(column.struct.unnest())
        elif column.dtype.is_nested():
            yield from _leaves(column.to_physical().explode().to_frame())
        elif column.dtype.is_temporal() or column.dtype == pl.Int64:
            yield column.to_physical()
