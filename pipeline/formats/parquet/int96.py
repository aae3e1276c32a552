"""Timestamps of the type INT96, which Spark writes by default."""

from collections.abc import Iterator
from pathlib import Path

import polars as pl
import pyarrow.parquet as pq

from ...base.diagnostics import Diagnostic, note, warning
from ...base.errors import listed


def int96_unit(path: Path, columns: list[str], diagnostics: list[Diagnostic]) -> str:
    """Nanoseconds reach only from 1677 to 2262, and Spark marks "no end" with the year 9999."""

    fine, coarse = (pq.ParquetFile(path, coerce_int96_timestamp_unit=unit) for unit in ("ns", "us"))
    are_in_range, has_nanoseconds = True, False
    with fine, coarse:
        for batches in zip(
            *(file.iter_batches(columns=columns) for file in (fine, coarse)), strict=True
        ):
            for ns, us in zip(*(_leaves(pl.DataFrame(batch)) for batch in batches), strict=True):
                fits = us.is_between(-(2**63) // 1000 + 1, 2**63 // 1000 - 1)
                are_in_range &= fits.all()
                has_nanoseconds |= (fits & (ns % 1000 != 0)).any()
    diagnostics.append(note("int96_times", f"read the INT96 times of {listed(columns)}"))
    if has_nanoseconds and not are_in_range:
        diagnostics.append(
            warning(
                "nanoseconds_lost",
                f"{listed(columns)}: no type holds both these years and nanoseconds, so those are "
                "lost",
            )
        )
    return "ns" if are_in_range else "us"


def _leaves(frame: pl.DataFrame) -> Iterator[pl.Series]:
    for column in frame:
        if column.dtype == pl.Struct:
            yield from _leaves(column.struct.unnest())
        elif column.dtype.is_nested():
            yield from _leaves(column.to_physical().explode().to_frame())
        elif column.dtype.is_temporal() or column.dtype == pl.Int64:
            yield column.to_physical()
