"""An opened input, whatever its format."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import polars as pl

from ..base.options import Options
from .layout import HeaderTest
from .provenance import Provenance

# Columns that readers of text and sheets add and the plan drops.
HIDDEN = LINE, RAGGED, TOTALS = "\0line", "\0ragged", "\0totals"
SAMPLE_ROWS = 10_000
_TOTALS_LABEL = r"^\s*(?i:totals?|sum|summe|gesamt|insgesamt):?\s*$"


class InputFile(NamedTuple):
    """What a reader gets: `read(file)` gives a `Catalogue`."""

    path: Path  # on a local disk
    name: str  # as the user knows it
    options: Options
    is_header: HeaderTest


@dataclass(frozen=True)
class Catalogue:
    """A lazy frame, with what its file states and what its reader has to say."""

    name: str
    frame: pl.LazyFrame
    rows: int | None = None  # exact for Parquet, otherwise an estimate for the progress bar
    delimiter: str | None = None
    has_header: bool = True
    is_sheet: bool = False
    provenance: Provenance | None = None
    geo: dict[str, Any] | None = None  # GeoParquet's metadata
    notes: Sequence[str] = ()
    warnings: Sequence[str] = ()
    first_rows: pl.LazyFrame | None = None  # where the top of `frame` would not serve

    @property
    def schema(self) -> dict[str, pl.DataType]:
        """The input's own columns."""
        columns = self.frame.collect_schema().items()
        return {name: dtype for name, dtype in columns if name not in HIDDEN}

    def sample(self, columns: list[str]) -> pl.DataFrame:
        """Some columns of the first rows, as a basis for guesses."""
        rows = self.frame.head(SAMPLE_ROWS) if self.first_rows is None else self.first_rows
        return rows.select(pl.selectors.by_name(columns)).collect()


def with_totals_marked(rows: pl.DataFrame) -> pl.DataFrame:
    """A row of sums below a table would pass for a point."""
    label = pl.first().cast(pl.String).str.contains(_TOTALS_LABEL)
    return rows.with_columns(label.fill_null(False).alias(TOTALS))


def lazy_batches(batches: Callable[[], Iterator[pl.DataFrame]], schema: pl.Schema) -> pl.LazyFrame:
    """A streaming source from a function that reads a file in batches."""
    from polars.io.plugins import register_io_source

    def source(
        columns: list[str] | None, predicate: pl.Expr | None, rows: int | None, _: int | None
    ) -> Iterator[pl.DataFrame]:
        for batch in batches():
            if rows is not None:
                batch, rows = batch.head(rows), rows - len(batch)
            batch = batch if predicate is None else batch.filter(predicate)
            yield batch if columns is None else batch.select(pl.selectors.by_name(columns))
            if rows is not None and rows <= 0:
                return

    return register_io_source(source, schema=schema)
