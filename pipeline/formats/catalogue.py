"""Define `Catalogue`, which every reader gives, and the helpers that the readers share."""

import functools
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import polars as pl

from ..base.diagnostics import Diagnostic
from ..base.notation.headers import Heading, heading_of
from ..base.options import Options
from ..crs.units import LengthUnit
from .contents import Contents
from .layer_metadata import LayerMetadata
from .provenance import Provenance
from .table_layout import HeaderTest

# Columns that readers of text and sheets add and the plan drops: a row's line number, whether its
# cells are irregular, which of them may have slid (see `ambiguous_text`), and whether it has sums.
HIDDEN = LINE, RAGGED, AMBIGUOUS, TOTALS = "\0line", "\0ragged", "\0ambiguous", "\0totals"
TEXT_TYPES = (pl.String, pl.Categorical, pl.Enum)
SAMPLE_ROWS = 10_000
_KEPT_SAMPLE_BYTES = 50_000  # a larger sample, as of shapes, would hold its memory for the run
_TOTALS_LABEL = r"^\s*(?i:totals?|sum|summe|gesamt|insgesamt):?\s*$"


class InputFile(NamedTuple):
    """Holds all that a reader needs to open one file: `read(file)` gives a `Catalogue`."""

    path: Path  # on a local disk
    name: str  # as the user knows it
    options: Options
    is_header: HeaderTest
    scratch: Path  # a folder that outlives the catalogue
    is_sparse: bool = False  # only some of its row groups have been fetched


@dataclass(frozen=True)
class Catalogue:
    """Holds an opened input: its rows as a lazy frame, what its file states, and any warnings."""

    name: str
    frame: pl.LazyFrame
    rows: int | None = None  # exact for Parquet, otherwise an estimate for the progress bar
    delimiter: str | None = None
    encoding: str | None = None
    has_header: bool = True
    is_typed_in: bool = False  # on the command line, so that no option can name its columns
    is_lazy: bool = False  # a caller's LazyFrame, of which a guess may read only the first rows
    sheet: str | None = None
    titles: Sequence[str] = ()  # the lines above the table
    unit_row: Mapping[str, str] = field(default_factory=dict)  # by column
    provenance: Provenance | None = None
    geo: dict[str, Any] | None = None  # GeoParquet's metadata
    arrow_types: Mapping[str, Any] = field(default_factory=dict)  # that polars cannot hold
    is_layer: bool = False  # of a GIS file, whose geometry `geo` describes
    layer: str | None = None  # its name, with `--all-layers`
    layer_metadata: LayerMetadata = field(default_factory=LayerMetadata)
    further_layers: Sequence["Catalogue"] = ()  # of the same file, with `--all-layers`
    has_heights: bool | None = None  # in that geometry; None if only its rows can tell
    feature_ids: str | None = None  # the column that is a layer's primary key
    id_member: str | None = None  # the column that holds the ids of GeoJSON's features
    label: str | None = None  # the column that labels the points in the file itself
    stated_unit: LengthUnit | None = None  # of a drawing or a local CRS; may be a mere default
    methods: Mapping[str, str] = field(default_factory=dict)  # of a map's columns, by system id
    contents: Contents = field(default_factory=Contents)  # to compare with what is read
    diagnostics: Sequence[Diagnostic] = ()
    file_diagnostics: Sequence[Diagnostic] = ()  # about no one layer, with `--all-layers`
    first_rows: pl.LazyFrame | None = None  # where the top of `frame` would not serve
    skipped: Callable[[], Counter[str]] = Counter  # lines by kind, once all rows are read
    late_diagnostics: Callable[[], list[Diagnostic]] = list  # known once all rows are read

    @property
    def schema(self) -> dict[str, pl.DataType]:
        """Give the types of the input's own columns, without the hidden ones that a reader adds."""
        columns = self.frame.collect_schema().items()
        return {name: dtype for name, dtype in columns if name not in HIDDEN}

    def heading(self, column: str) -> Heading:
        """Read what a column's header says, together with the row of units below it."""
        below = self.unit_row.get(column)
        return heading_of(f"{column} {below}" if below else column)

    def sample(self, columns: list[str]) -> pl.DataFrame:
        """Read some columns of the first rows, as a basis for guesses."""
        key = tuple(columns)
        if key in self._samples:
            return self._samples[key]
        rows = self.frame.head(SAMPLE_ROWS) if self.first_rows is None else self.first_rows
        sample = rows.select(pl.selectors.by_name(columns)).collect()
        if sample.estimated_size() <= _KEPT_SAMPLE_BYTES:
            self._samples[key] = sample
        return sample

    @functools.cached_property
    def _samples(self) -> dict[tuple[str, ...], pl.DataFrame]:
        """Hold the small samples by their columns, since several guesses read the same ones.

        It is a property and not a field, so that `dataclasses.replace` does not hand it on to a
        catalogue with another frame.
        """
        return {}


def are_shapes(points: int, others: int, options: Options) -> bool:
    """Tell whether a layer is converted as shapes, from its counts of points and other geometries.

    Otherwise it is a list of points, which get columns of coordinates, and the others are rejected.
    """
    return others > points or (others > 0 and options.asks_for_shapes)


def ambiguous_text(columns: Iterable[str]) -> str:
    """Encode, as a value of `AMBIGUOUS`, the columns whose cells may have slid in from another."""
    return "".join(f"\0{column}\0" for column in columns)


def with_totals_marked(rows: pl.DataFrame, may_have_label: bool = True) -> pl.DataFrame:
    """Add the column `TOTALS`, which is true where a row begins with a word such as "Total".

    A row of sums below a table would otherwise pass for a point.
    """
    if not may_have_label or rows.dtypes[0] != pl.String:
        return rows.hstack([pl.Series(TOTALS, [False]).new_from_index(0, len(rows))])
    return rows.with_columns(pl.first().str.contains(_TOTALS_LABEL).fill_null(False).alias(TOTALS))


def lazy_batches(batches: Callable[[], Iterator[pl.DataFrame]], schema: pl.Schema) -> pl.LazyFrame:
    """Make a lazy frame that streams its rows from a function that reads a file in batches."""
    return lazy_sized_batches(lambda size: batches(), schema)


def lazy_sized_batches(
    batches: Callable[[int | None], Iterator[pl.DataFrame]], schema: pl.Schema
) -> pl.LazyFrame:
    """Make a lazy frame that streams from `batches(size)`, where polars asks for `size` rows."""
    from polars.io.plugins import register_io_source

    def in_slices(size: int | None) -> Iterator[pl.DataFrame]:
        """Yield the batches, cut to at most `size` rows if that is given."""
        # polars only hints at a size, and several batches wait for a slow writer.
        for batch in batches(size):
            if size and len(batch) > size:
                yield from batch.iter_slices(size)
            else:
                yield batch

    def source(
        columns: list[str] | None, predicate: pl.Expr | None, rows: int | None, size: int | None
    ) -> Iterator[pl.DataFrame]:
        """Yield the batches with polars' limit of rows, filter and choice of columns applied."""
        for batch in in_slices(size):
            if rows is not None:
                batch = batch.head(rows)
                rows -= len(batch)
            if predicate is not None:
                batch = batch.filter(predicate)
            if columns is not None and columns != batch.columns:
                batch = batch.select(pl.selectors.by_name(columns))
            yield batch
            if rows is not None and rows <= 0:
                return

    return register_io_source(source, schema=schema)
