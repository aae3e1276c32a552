"""Write converted shapes in the form that the output holds them in, and describe them."""

from collections.abc import Iterator, Mapping

import polars as pl

from ..base.diagnostics import option
from ..base.errors import UsageError
from ..base.options import Options
from ..detect.geometry_warnings import box_columns
from ..detect.interpretation import Interpretation
from ..formats.batches import batches_of
from ..formats.catalogue import Catalogue
from ..formats.drivers import Format
from ..formats.output import SHAPE
from ..formats.shape_cells import wkb_cells
from ..formats.shape_text import DEGREE_DECIMALS, WKT, text_cells
from ..kernels.shapes.rings import counterclockwise
from . import number_format
from .shapes import ConvertedShapes, ShapeConversion

_COARSEST_UNIT = 100.0  # metres; allowed for where each row's system has its own


class ShapeOutput:
    """Makes the new geometry of each batch: WKT for text, and WKB for anything else."""

    def __init__(
        self, catalogue: Catalogue, interpretation: Interpretation, options: Options, format: Format
    ) -> None:
        """Settle the form of the new geometry, from the format and what the input states."""
        _refuse_options_for_points(catalogue, interpretation, options)
        source = interpretation.coordinates.source
        assert source.geometry
        self.column = source.geometry
        stated = catalogue.geo["columns"].get(self.column, {}) if catalogue.geo else {}
        self.stated_types: list[str] = stated.get("geometry_types") or []
        self.types_written: set[str] = set()  # so far, as GeoParquet names them

        self.stale_columns = box_columns(catalogue, self.column)  # of the old coordinates

        is_table = not (format.has_points or format.needs_wgs84)
        stays_wkt = source.shape_encoding == "wkt" and not format.writer  # in a frame
        self.is_text = is_table and (format.is_rounded or stays_wkt)
        self.is_in_table = is_table  # else the writer takes it from the column `SHAPE`
        # GeoJSON and KML prescribe this direction, and GeoParquet may promise it. GDAL turns the
        # rings of a Shapefile. The other formats have no rule, so the vertices keep their order.
        is_promised = stated.get("orientation") == "counterclockwise" and is_table
        self.is_counterclockwise = format.needs_wgs84 or is_promised

        self._decimals = None
        if format.is_rounded and interpretation.target.is_angular:
            self._decimals = DEGREE_DECIMALS
        elif format.is_rounded:
            self._decimals = number_format.length_decimals(
                interpretation.target.unit or _COARSEST_UNIT
            )

    @property
    def dtype(self) -> pl.DataType:
        """Give the type of the new geometry column: text for WKT, and bytes for WKB."""
        return pl.String() if self.is_text else pl.Binary()

    def cells(self, converted: ConvertedShapes) -> pl.Series:
        """Give the new geometries as WKT or WKB, null if rejected; note their `types_written`."""
        shapes, is_converted = converted.shapes, ~converted.rows.is_rejected
        self.types_written.update(shapes.type_names(is_converted))
        if self.is_counterclockwise:
            shapes = counterclockwise(shapes)
        if self.is_text:
            return text_cells(shapes, WKT, self._decimals).set(pl.Series(~is_converted), None)
        return wkb_cells(shapes, is_converted)

    def in_place(self, frame: pl.LazyFrame, renames: Mapping[str, str]) -> pl.LazyFrame:
        """Put the new geometry where a table has the old one; for a layer, drop the old one."""
        old = renames.get(self.column, self.column)
        frame = frame.drop(pl.selectors.by_name(self.stale_columns))
        if self.is_in_table:
            return frame.with_columns(pl.col(SHAPE).alias(old)).drop(SHAPE)
        return frame.drop(pl.selectors.by_name(old))


def types_in(catalogue: Catalogue, conversion: ShapeConversion, with_empty: bool) -> set[str]:
    """Find the types of the input's geometries by a pass over them, for a file's header."""

    def each_batch() -> Iterator[set[str]]:
        """Yield the set of geometry types in each batch of the input."""
        columns = pl.selectors.by_name(conversion.coordinates.columns)
        for batch in batches_of(catalogue.frame.select(columns)):
            shapes = conversion.read(batch)
            yield shapes.type_names(with_empty | (shapes.vertex_counts > 0))

    return set().union(*each_batch())


def _refuse_options_for_points(
    catalogue: Catalogue, interpretation: Interpretation, options: Options
) -> None:
    """Refuse the options that describe columns of coordinates, which shapes do not get."""
    unfit = {
        option("--factors", True): options.factors,
        option("--angles", interpretation.output_angles): interpretation.output_angles != "degrees",
        option("--ferro", True): interpretation.output_ferro,
    }
    for flag, is_given in unfit.items():
        if is_given:
            raise UsageError(
                f"{flag} is for the columns that points get, but {catalogue.name} holds lines or "
                "polygons; leave it out",
                code="option_conflict",
            )
