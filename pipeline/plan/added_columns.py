"""Say which columns a conversion adds, fill them, and make room for them among the input's."""

import functools
from collections.abc import Iterable

import numpy as np
import polars as pl

from ..base.diagnostics import option
from ..base.errors import UsageError
from ..base.options import Options
from ..crs.datums.datum import FERRO
from ..detect.interpretation import Interpretation
from ..formats.drivers import Format
from ..formats.output import GEOMETRY, SHAPE, STATUS, SYSTEM, WGS84_LAT, WGS84_LON, X, Y
from ..kernels.ellipsoid import wrapped
from ..kernels.native import Floats
from ..steps.endpoint import Endpoint
from ..steps.points import Points
from ..steps.soldner_projection import SoldnerProjection
from ..steps.statuses import OK, STATUSES
from . import number_format
from .geometry import by_system, x_and_y
from .row_systems import SystemIds
from .wgs84_positions import Wgs84Positions

ROW_SYSTEM = "\0system"  # the id, however the input spells it; a writer splits its layers by it
_STATUS_TYPE = pl.Enum(STATUSES)


class AddedColumns:
    """Builds the new columns of a batch. Those whose names begin with NUL are for the writer alone.

    Attributes:
        schema: The columns, in their order.
        coordinates: The names of the two new coordinates; for shapes, both name the geometry.
        angles: The notation of new angles, and `ferro` whether their longitudes count from Ferro.
        numbers: The columns of numbers, which a rounded format gets as text.
        labels: The columns of text that travel as dictionary codes, which is much cheaper to build
            and to write. Users always get them as plain text.
        system_column: The input's own column `system`, where that serves in place of a new one.
        has_one_crs: Whether it is certain beforehand that all rows end in the same CRS.
    """

    def __init__(
        self,
        interpretation: Interpretation,
        described: Endpoint,
        options: Options,
        format: Format,
        wgs84: Wgs84Positions | None,
        shape_type: pl.DataType | None = None,
    ) -> None:
        """Settle the new columns.

        `wgs84` is given if the format needs it. `shape_type` is that of the new geometry, if the
        rows are shapes.
        """
        self._target, self._described = interpretation.target, described
        self._options, self._format, self._wgs84 = options, format, wgs84
        if interpretation.target.local and interpretation.source.local and format.needs_wgs84:
            raise UsageError(
                f"{format.name} needs a place on Earth, and both source and target are local",
                code="option_conflict",
            )
        self.angles = _angle_notation(interpretation, format)
        self.ferro = interpretation.output_ferro
        self.coordinates = interpretation.target.axis_names
        self._old_axes = set(interpretation.source.axis_names)
        self._factors = ["convergence", "scale"] if options.factors else []

        crs_label = _crs_label(interpretation, described)
        self._system_ids = SystemIds(described, crs_label)
        self.system_column = (
            None if crs_label or options.partition else _own_system_column(interpretation)
        )

        status_and_system: dict[str, pl.DataType] = {STATUS: _STATUS_TYPE}
        if not self.system_column:
            status_and_system[SYSTEM] = self._system_ids.dtype
        if shape_type is None:
            self.schema = self._schema_for_points(status_and_system)
            self.numbers = [] if self.angles == "dms" else list(self.coordinates)
            self.numbers += self._factors
        else:
            geometry = interpretation.coordinates.columns[0]
            self.coordinates, self.numbers = (geometry, geometry), []
            self.schema = status_and_system | {SHAPE: shape_type}
        self.has_one_crs = _has_one_crs(interpretation)
        if format.has_points and not self.has_one_crs:
            self.schema[ROW_SYSTEM] = self._system_ids.dtype
        self.labels = [name for name in (STATUS, SYSTEM, ROW_SYSTEM) if name in self.schema]

    def _schema_for_points(
        self, status_and_system: dict[str, pl.DataType]
    ) -> dict[str, pl.DataType]:
        """List the columns that points get, in their order, and those that the writer needs."""
        number = pl.String() if self._format.is_rounded else pl.Float64()
        schema: dict[str, pl.DataType] = dict.fromkeys(self.coordinates, number)
        schema |= status_and_system
        schema |= dict.fromkeys(self._factors, number)
        if self._options.geometry:
            schema[GEOMETRY] = pl.Binary()
        if self._format.needs_wgs84:
            schema[WGS84_LAT] = schema[WGS84_LON] = pl.String()
        if self._format.has_points:
            schema[X] = schema[Y] = pl.Float64()
        return schema

    def renames(self, columns: Iterable[str]) -> dict[str, str]:
        """Map each input column whose name a new one needs, in any letter case, to `source_NAME`.

        The old pair of axes is renamed together, and the prefix is repeated until a name is free.
        """
        columns, needed = list(columns), set(self.schema)
        if self._old_axes & needed:  # or a new northing and an old easting would pass for a pair
            needed |= self._old_axes
        taken = needed | {name.casefold() for name in columns}
        renames = {}
        for name in columns:
            if name.casefold() in needed:
                new = name
                while new.casefold() in taken:
                    new = f"source_{new}"
                taken.add(new.casefold())
                renames[name] = new
        return renames

    @np.errstate(invalid="ignore", over="ignore")
    def build(self, points: Points) -> tuple[pl.DataFrame, Points]:
        """Give the new columns for converted points, and the points with their final statuses.

        A rejected row has null numbers. The way to a format's WGS 84 can reject more points.
        """
        values, points = self._numbers(points)
        frame = pl.DataFrame(values)
        if (rejected := points.is_rejected).any():
            frame = frame.select(pl.when(pl.Series(~rejected)).then(pl.all()).name.keep())
        if self._format.is_rounded or self.angles != "degrees":
            frame = frame.with_columns(**self._notations(points, frame.columns))
        columns = frame.to_dict()
        if GEOMETRY in self.schema:
            from ..formats.wkb import wkb_points

            columns[GEOMETRY] = wkb_points(columns[X], columns[Y])
        return self._with_labels(columns, points), points

    def build_for_shapes(self, rows: Points, geometry: pl.Series) -> pl.DataFrame:
        """Fill the columns for converted shapes; `rows` has one point for each."""
        return self._with_labels({SHAPE: geometry}, rows)

    def _with_labels(self, columns: dict[str, pl.Series], points: Points) -> pl.DataFrame:
        """Make the frame of `schema` from these columns, with the status and system added."""
        columns[STATUS] = _status_column(points)
        if SYSTEM in self.schema or ROW_SYSTEM in self.schema:
            columns[SYSTEM] = columns[ROW_SYSTEM] = self._system_ids.of(points)
        return pl.DataFrame({name: columns[name] for name in self.schema})

    def _numbers(self, points: Points) -> tuple[dict[str, Floats], Points]:
        """Give the numbers of the new columns by name, and the points with their final statuses.

        The way to a format's WGS 84 can reject more points.
        """
        first_name, second_name = self.coordinates
        values = {
            first_name: points.first,
            second_name: wrapped(points.second - FERRO) if self.ferro else points.second,
        }
        if self._wgs84:
            on_wgs84 = self._wgs84.of(points)
            values[WGS84_LAT], values[WGS84_LON] = on_wgs84.first, on_wgs84.second
            points = on_wgs84.moved_to(points.first, points.second)
        if self._factors and points.in_system:
            factors = SoldnerProjection(self._described).factors(points.in_system)
            values["convergence"], values["scale"] = factors
        if X in self.schema or GEOMETRY in self.schema:
            values[X], values[Y] = x_and_y(points, self._target, self._described)
        return values, points

    def _notations(self, points: Points, names: list[str]) -> dict[str, pl.Expr]:
        """Give the expressions that write the columns of numbers as the output shows them."""
        written = {}
        for name in names:
            if name in self.coordinates and self._target.is_angular:
                written[name] = self._as_angle(name)
            elif name in self.coordinates:
                written[name] = self._as_length(name, points)
            elif self._format.is_rounded:
                decimals = number_format.DECIMALS[name if name in self._factors else "degrees"]
                written[name] = number_format.fixed(pl.col(name), decimals)
        return written

    def _as_angle(self, name: str) -> pl.Expr:
        """Give the expression for a column of degrees in the output's notation of angles.

        It is text if the format is rounded, and a number otherwise.
        """
        if self.angles == "dms":
            return number_format.dms(pl.col(name), is_latitude=name == "lat")
        value = number_format.in_angle_unit(pl.col(name), self.angles)
        if self._format.is_rounded:
            return number_format.fixed(value, number_format.DECIMALS[self.angles])
        return value

    def _as_length(self, name: str, points: Points) -> pl.Expr:
        """Give the expression for a column of lengths as text, with the decimals for 0.1 mm.

        Those depend on the unit of the target, or else on that of each row's system.
        """
        if unit := self._target.unit:
            return number_format.fixed(pl.col(name), number_format.length_decimals(unit))
        decimals = by_system(
            points, self._described, lambda system: number_format.length_decimals(system.unit)
        )
        counts = np.unique(decimals) if len(decimals) else [0]
        return pl.coalesce(
            pl.when(pl.Series(decimals == count)).then(
                number_format.fixed(pl.col(name), int(count))
            )
            for count in counts
        )


def _angle_notation(interpretation: Interpretation, format: Format) -> str:
    """Choose the notation of new angles. dms is text, which only a rounded format can hold."""
    if interpretation.output_angles != "dms" or format.is_rounded:
        return interpretation.output_angles
    if interpretation.source.is_angular:  # then the option describes the input
        return "degrees"
    raise UsageError(
        f"{option('--angles', 'dms')} writes text; choose a CSV, xlsx or GeoJSON output",
        code="option_conflict",
    )


def _crs_label(interpretation: Interpretation, described: Endpoint) -> str | None:
    """Give the target's label, if the column `system` is to name that and no Soldner system.

    Beside the coordinates of another projection, naming the source's system would mislead.
    """
    target = interpretation.target
    is_other_plane = target.unit and not target.system
    return target.label if is_other_plane or not described.spec.is_soldner else None


def _own_system_column(interpretation: Interpretation) -> str | None:
    """Find the input's column that is called `system`, and already names each row's."""
    column = (
        interpretation.target_column
        if interpretation.target.is_soldner
        else interpretation.source_column
    )
    if column and column.districts is None and column.name.lower() == SYSTEM:
        return column.name
    return None


def _has_one_crs(interpretation: Interpretation) -> bool:
    """Tell whether it is certain, before any row is read, that all of them end in one CRS."""
    target = interpretation.target
    takes_sources_datum = target.is_angular and interpretation.source.own_datum
    return bool(target.own_datum or target.local or takes_sources_datum)


def _status_column(points: Points) -> pl.Series:
    """Give each point's status by its name, as an Enum column."""
    if points.status.any():
        return _all_statuses()[points.status.astype(np.uint32)]
    return _all_statuses().new_from_index(OK, len(points.status))


@functools.cache
def _all_statuses() -> pl.Series:
    """Give a column with each status once. It is kept, since polars is slow to build an Enum."""
    return pl.Series(STATUSES, dtype=_STATUS_TYPE)
