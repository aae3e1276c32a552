"""The lazy plan that the Python API, the command, a job and a cluster worker all run."""

import contextlib
import functools
from collections.abc import Callable, Iterator
from dataclasses import replace

import polars as pl

from ..base.errors import SoldnerError
from ..detect.interpretation import interpret
from ..detect.labels import Label, choose_label
from ..detect.settings import Settings
from ..formats.catalogue import HIDDEN, Catalogue
from ..formats.drivers import PARQUET, Format
from ..steps.fast_path import fast_chain
from ..steps.points import Points
from ..steps.routing import chain_between
from ..steps.side import Side
from .added_columns import AddedColumns
from .row_systems import ColumnLookup, as_codes
from .source_geometry import Heights, heights_of, with_geometry_heights, with_source_points
from .threads import keep_thread_state

ROW = "\0row"
_RESULT = "\0result"

Observer = Callable[[pl.DataFrame, Points], None]


class Plan:
    """Joins one catalogue, its interpretation and the chain that follows from that."""

    def __init__(
        self,
        catalogue: Catalogue,
        settings: Settings,
        format: Format = PARQUET,
        is_reviewed: bool = True,
    ) -> None:
        """Unless `is_reviewed`, only coordinates and statuses are wanted."""
        self.catalogue, self.format, self.fit = catalogue, format, settings.fit
        self.meaning = meaning = interpret(catalogue, settings)
        self.options = replace(settings.options, epoch=meaning.epoch)
        methods = meaning.coordinates.source.methods
        self.source = Side(meaning.source, self.options, methods, meaning.check_source_system)
        self.target = Side(meaning.target, self.options, check=meaning.check_target_system)
        route = self.source, self.target, self.options, meaning.coordinates.units, settings.fit
        reviewed = chain_between(*route)
        self.chain = reviewed if is_reviewed else chain_between(*route, is_reviewed=False)
        self.fast_chain = fast_chain(self.chain, reviewed, self.source, self.target)
        columns = {self.source: meaning.source_column, self.target: meaning.target_column}
        self.lookups = {side: ColumnLookup(side, c) for side, c in columns.items() if c}
        # The side whose systems the output's `system`, status and factors describe.
        self.described = self.target if meaning.target.is_soldner else self.source
        self.added_columns = AddedColumns(meaning, self.described, self.options, format)
        self.renames = self.added_columns.renames(catalogue.schema)
        self.label = Label(None, [])
        if format.has_labels:
            self.label = choose_label(catalogue, meaning.columns, self.options.label)
        self._batch_error: SoldnerError | None = None

    @functools.cached_property
    def heights(self) -> Heights:
        """Which of the output's points get a Z from the input's geometry."""
        geometry = self.meaning.coordinates.source.geometry
        return heights_of(self.catalogue, geometry, self.format, self.options.geometry)

    def frame(
        self,
        observe: Observer | None = None,
        review: Callable[[Points], None] | None = None,
    ) -> pl.LazyFrame:
        """The converted catalogue. `observe` sees each batch's inputs, with `ROW`, and points.

        `review` sees a batch's points alone, which leaves polars free to skip rows.
        """

        def convert_batch(rows: pl.Series) -> pl.Series:
            keep_thread_state()
            batch = rows.struct.unnest()
            try:
                added, points = self.added_columns.build(self.fast_chain.forward(self.read(batch)))
                if observe and len(batch):
                    observe(batch, points)
                if review:
                    review(points)
            except SoldnerError as error:
                self._batch_error = error
                raise
            return added.to_struct()

        frame = self.catalogue.frame.with_row_index(ROW) if observe else self.catalogue.frame
        hidden = [name for name in (ROW, *HIDDEN) if name in frame.collect_schema()]
        coordinates = self.meaning.coordinates.columns
        others = [name for name in self.meaning.columns if name not in coordinates]
        systems = [as_codes(pl.selectors.by_name(name).as_expr()) for name in others]
        added = pl.struct(pl.selectors.by_name(*coordinates, *hidden), *systems).map_batches(
            convert_batch, pl.Struct(self.added_columns.schema), is_elementwise=True
        )
        converted = frame.with_columns(added.alias(_RESULT)).drop(hidden)
        geometry = self.meaning.coordinates.source.geometry
        converted = with_source_points(
            converted, self.catalogue, geometry, self.format, self.heights
        )
        last = pl.selectors.by_name(_RESULT)
        converted = converted.select(~last, last).rename(self.renames, strict=False).unnest(_RESULT)
        if geometry and self.options.geometry and self.heights is not Heights.NONE:
            return with_geometry_heights(converted, self.renames.get(geometry, geometry))
        return converted

    @contextlib.contextmanager
    def raising_its_own_errors(self) -> Iterator[None]:
        """Raise a batch's error itself; polars raises a copy without its code and placeholders."""
        try:
            yield
        except SoldnerError as copy:
            raise (self._batch_error or copy) from None

    def read(self, batch: pl.DataFrame) -> Points:
        """Some rows as the chain takes them."""
        systems = {
            s: lookup.indices(batch[lookup.column.name]) for s, lookup in self.lookups.items()
        }
        return Points.at(*self.meaning.read(batch), systems)
