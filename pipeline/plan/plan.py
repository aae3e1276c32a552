"""Build the lazy plan that the Python API, the command, a job and a cluster worker all run."""

import contextlib
import functools
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import polars as pl

from ..base.errors import SoldnerError
from ..detect.coordinates import VERTEX_X, VERTEX_Y
from ..detect.interpretation import interpret
from ..detect.labels import Label, choose_label
from ..detect.settings import Settings
from ..formats.catalogue import HIDDEN, Catalogue
from ..formats.drivers import PARQUET, Format
from ..kernels.rows.grouping import Index
from ..steps.endpoint import Endpoint
from ..steps.fast_path import fast_chain
from ..steps.points import Points
from ..steps.routing import chain_between
from .added_columns import AddedColumns
from .row_systems import ColumnLookup, as_codes
from .source_geometry import Heights, heights_of, with_geometry_heights, with_source_points
from .threads import keep_thread_state, let_polars_import_numpy
from .wgs84_positions import Wgs84Positions

if TYPE_CHECKING:  # these load pyarrow, which a list of points can do without
    from .shapes import ConvertedShapes

ROW = "\0row"
LABEL = "\0label"  # a row's name on a map
_RESULT = "\0result"

# Sees some rows, one converted point for each, and the whole shapes if the rows have any.
Observer = Callable[[pl.DataFrame, Points, "ConvertedShapes | None"], None]


class _Converted(NamedTuple):
    """Holds some rows of the input, their new columns, and what an observer sees of them."""

    batch: pl.DataFrame
    added: pl.DataFrame
    points: Points
    shapes: "ConvertedShapes | None" = None


class Plan:
    """Joins one catalogue, its interpretation and the chain that follows from that."""

    def __init__(
        self,
        catalogue: Catalogue,
        settings: Settings,
        format: Format = PARQUET,
        with_report_values: bool = True,
    ) -> None:
        """Interpret the catalogue and set up its chain. A report needs `with_report_values`."""
        let_polars_import_numpy()
        self.catalogue, self.format, self.fit = catalogue, format, settings.fit
        self.interpretation = interpretation = interpret(catalogue, settings)
        self.options = replace(settings.options, epoch=interpretation.epoch)
        methods = interpretation.coordinates.source.methods
        self.source = Endpoint(
            interpretation.source, self.options, methods, interpretation.check_source_system
        )
        self.target = Endpoint(
            interpretation.target, self.options, check=interpretation.check_target_system
        )
        route = (
            self.source,
            self.target,
            self.options,
            interpretation.coordinates.units,
            settings.fit,
        )
        report_chain = chain_between(*route)
        self.chain = (
            report_chain if with_report_values else chain_between(*route, with_report_values=False)
        )
        self.fast_chain = fast_chain(self.chain, report_chain, self.source, self.target)
        columns = {
            self.source: interpretation.source_column,
            self.target: interpretation.target_column,
        }
        self.lookups = {endpoint: ColumnLookup(endpoint, c) for endpoint, c in columns.items() if c}
        # The endpoint whose systems the output's `system`, status and factors describe.
        self.described = self.target if interpretation.target.is_soldner else self.source
        wgs84 = None
        if format.needs_wgs84:
            wgs84 = Wgs84Positions(self.chain, interpretation.target, self.options)
        self.shapes, self.shape_output = None, None  # unless the rows are lines or polygons
        if interpretation.coordinates.source.shape_encoding:
            from .shape_output import ShapeOutput
            from .shapes import ShapeConversion

            self.shape_output = ShapeOutput(catalogue, interpretation, self.options, format)
            self.shapes = ShapeConversion(
                interpretation.coordinates,
                self.chain,
                self.fast_chain,
                self.source,
                self.target,
                self.described,
                self.options,
                wgs84,
            )
        shape_type = self.shape_output.dtype if self.shape_output else None
        self.added_columns = AddedColumns(
            interpretation, self.described, self.options, format, wgs84, shape_type
        )
        self.renames = self.added_columns.renames(catalogue.schema)
        self.label = Label(None, [])
        if format.has_labels:
            self.label = choose_label(catalogue, interpretation.columns, self.options.label)
        self._batch_error: SoldnerError | None = None

    @property
    def writes_geoparquet(self) -> bool:
        """Tell whether the output is a table with a new column of WKB, and so with one CRS."""
        if self.shape_output:
            return self.shape_output.is_in_table and not self.shape_output.is_text
        return self.options.geometry

    @functools.cached_property
    def label_column(self) -> str | None:
        """Choose the column that names the rows in warnings and on maps; None if none is fit.

        If the output has no labels, the choice touches no data, and the report says nothing of it.
        """
        if self.format.has_labels:
            return self.label.column
        return choose_label(self.catalogue, self.interpretation.columns, self.options.label).column

    @functools.cached_property
    def heights(self) -> Heights:
        """Find out which of the output's points get a Z from the input's geometry."""
        geometry = self.interpretation.coordinates.source.geometry
        return heights_of(self.catalogue, geometry, self.format, self.options.geometry)

    def frame(
        self,
        observe: Observer | None = None,
        observe_points: Callable[[Points], None] | None = None,
    ) -> pl.LazyFrame:
        """Build the lazy frame of the output: the input's columns, followed by the new ones.

        `observe` is called with each batch's inputs, numbered by `ROW`, and its points and shapes.
        `observe_points` sees a batch's points alone, which leaves polars free to skip rows.
        """

        def convert_batch(rows: pl.Series) -> pl.Series:
            """Convert a struct of input columns to one of new columns, and call the observers."""
            keep_thread_state()
            results = []
            try:
                for batch, added, points, shapes in self._converted(rows.struct.unnest()):
                    if observe and len(batch):
                        observe(batch, points, shapes)
                    if observe_points:
                        observe_points(points)
                    results.append(added.to_struct())
            except SoldnerError as error:
                self._batch_error = error
                raise
            return results[0] if len(results) == 1 else pl.concat(results)

        frame = self.catalogue.frame.with_row_index(ROW) if observe else self.catalogue.frame
        hidden = [name for name in (ROW, *HIDDEN) if name in frame.collect_schema()]
        coordinates = self.interpretation.coordinates.columns
        others = [name for name in self.interpretation.columns if name not in coordinates]
        systems = [as_codes(pl.selectors.by_name(name).as_expr()) for name in others]
        needed = [pl.selectors.by_name(*coordinates, *hidden).as_expr(), *systems]
        if (self.options.wants_page or self.options.plot) and self.label_column:
            needed.append(pl.selectors.by_name(self.label_column).as_expr().alias(LABEL))
        added = pl.struct(needed).map_batches(
            convert_batch, pl.Struct(self.added_columns.schema), is_elementwise=True
        )
        frame = frame.with_columns(added.alias(_RESULT)).drop(hidden)
        if self.shape_output:
            return self.shape_output.in_place(self._with_results_last(frame), self.renames)

        geometry = self.interpretation.coordinates.source.geometry
        frame = with_source_points(frame, self.catalogue, geometry, self.format, self.heights)
        frame = self._with_results_last(frame)
        if geometry and self.options.geometry and self.heights is not Heights.NONE:
            return with_geometry_heights(frame, self.renames.get(geometry, geometry))
        return frame

    def _converted(self, batch: pl.DataFrame) -> Iterator[_Converted]:
        """Yield a batch's rows with their new columns: points all at once, shapes in slices."""
        if not (self.shapes and self.shape_output):
            added, points = self.added_columns.build(self.fast_chain.forward(self.read(batch)))
            yield _Converted(batch, added, points)
            return
        for converted in self.shapes.in_slices(batch, self.systems_of):
            geometry = self.shape_output.cells(converted)
            added = self.added_columns.build_for_shapes(converted.rows, geometry)
            yield _Converted(converted.batch, added, converted.rows, converted)

    def points_of(self, batch: pl.DataFrame) -> Iterator[Points]:
        """Convert some observed rows once more, and yield their points as the observer saw them."""
        if self.shapes:
            rows = batch.drop(VERTEX_X, VERTEX_Y)
            yield from (shapes.rows for shapes in self.shapes.in_slices(rows, self.systems_of))
        else:
            yield from (converted.points for converted in self._converted(batch))

    def _with_results_last(self, frame: pl.LazyFrame) -> pl.LazyFrame:
        """Unnest the new columns behind the input's, and rename those of the input that clash."""
        results = pl.selectors.by_name(_RESULT)
        return frame.select(~results, results).rename(self.renames, strict=False).unnest(_RESULT)

    @contextlib.contextmanager
    def raising_its_own_errors(self) -> Iterator[None]:
        """Within the block, raise a batch's original error in place of polars' copy of it.

        The copy lacks the code and the placeholders.
        """
        try:
            yield
        except SoldnerError as copy:
            raise (self._batch_error or copy) from None

    def read(self, batch: pl.DataFrame) -> Points:
        """Parse some rows into `Points` with their systems; one vertex stands for a shape."""
        return Points.at(*self.interpretation.read(batch), self.systems_of(batch))

    def systems_of(self, batch: pl.DataFrame) -> dict[Endpoint, Index]:
        """Give each row's system index, for each endpoint that has a column of systems."""
        lookups = self.lookups.items()
        return {endpoint: lookup.indices(batch[lookup.column.name]) for endpoint, lookup in lookups}
