"""The columns that a conversion adds, and how the input's make room for them."""

from collections.abc import Iterable

import numpy as np
import polars as pl

from ..base.diagnostics import option
from ..base.errors import UsageError
from ..base.options import Options
from ..crs.datums.datum import FERRO
from ..detect.interpretation import Interpretation
from ..formats.drivers import Format
from ..formats.output import GEOMETRY, STATUS, SYSTEM, WGS84_LAT, WGS84_LON, X, Y
from ..kernels.ellipsoid import wrapped
from ..kernels.native import Floats
from ..steps.points import Points
from ..steps.side import Side
from ..steps.soldner_projection import SoldnerProjection
from ..steps.statuses import STATUSES
from . import number_format
from .geometry import by_system, wgs84_positions, x_and_y

ROW_SYSTEM = "\0system"  # the id, however the input spells it
_STATUS_TYPE = pl.Enum(STATUSES)


class AddedColumns:
    """Builds the new columns of a batch.

    `labels` are the text columns among them that travel as dictionary codes, which is much
    cheaper to build and to write; users always get them as plain text.
    """

    def __init__(
        self, meaning: Interpretation, described: Side, options: Options, format: Format
    ) -> None:
        self._target = target = meaning.target
        self._described, self._options, self._format = described, options, format
        self._ids = pl.Series([None], dtype=pl.Categorical)  # with a null first, for `NO_SYSTEM`
        if target.local and format.needs_wgs84 and meaning.source.local:
            raise UsageError(
                f"{format.name} needs a place on Earth, and both sides are local",
                code="option_conflict",
            )
        self.coordinates, self._old_axes = target.axis_names, set(meaning.source.axis_names)
        self.angles, self.ferro = meaning.output_angles, meaning.output_ferro
        if self.angles == "dms" and not format.is_rounded:
            if not meaning.source.is_angular:
                raise UsageError(
                    f"{option('--angles', 'dms')} writes text; choose a CSV, xlsx or GeoJSON "
                    "output",
                    code="option_conflict",
                )
            self.angles = "degrees"
        # Beside coordinates of another projection, naming the source's system would mislead.
        names_crs = not described.spec.is_soldner or (target.unit and not target.system)
        self._fixed_system = target.label if names_crs else None
        supplier = meaning.target_column if target.is_soldner else meaning.source_column
        column = supplier.name if supplier and supplier.districts is None else None
        is_supplied = column and column.lower() == SYSTEM and not names_crs
        self.system_column = column if is_supplied and not options.partition else None

        number = pl.String() if format.is_rounded else pl.Float64()
        factors = ["convergence", "scale"] if options.factors else []
        self.numbers = [*self.coordinates * (self.angles != "dms"), *factors]
        self.schema: dict[str, pl.DataType] = dict.fromkeys(self.coordinates, number)
        self.schema[STATUS] = _STATUS_TYPE
        self.schema |= {} if self.system_column else {SYSTEM: pl.Categorical()}
        self.schema |= dict.fromkeys(factors, number)
        self.schema |= {GEOMETRY: pl.Binary()} if options.geometry else {}
        self.schema |= dict.fromkeys((WGS84_LAT, WGS84_LON) * format.needs_wgs84, pl.String())
        if format.has_points:
            self.schema |= dict.fromkeys((X, Y), pl.Float64())
            has_one_crs = (
                target.own_datum or target.local or (target.is_angular and meaning.source.own_datum)
            )
            self.schema |= {} if has_one_crs else {ROW_SYSTEM: pl.Categorical()}
        self.labels = [name for name in (STATUS, SYSTEM, ROW_SYSTEM) if name in self.schema]

    def renames(self, columns: Iterable[str]) -> dict[str, str]:
        """New names for the input columns whose names are needed, in any letter case."""
        columns, needed = list(columns), set(self.schema)
        if self._old_axes & needed:  # or a new northing and an old easting would pass for a pair
            needed |= self._old_axes
        taken, renames = needed | {name.casefold() for name in columns}, {}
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
        """The columns of `schema`, null where rejected, and the points as they are written."""
        second = wrapped(points.second - FERRO) if self.ferro else points.second
        values: dict[str, Floats | pl.Series] = {}
        if self._format.needs_wgs84:
            on_wgs84 = wgs84_positions(points, self._target, self._options)
            values[WGS84_LAT], values[WGS84_LON] = on_wgs84.first, on_wgs84.second
            points = on_wgs84.moved_to(points.first, points.second)
        values |= dict(zip(self.coordinates, (points.first, second), strict=True))
        if self._options.factors and points.in_system:
            factors = SoldnerProjection(self._described).factors(points.in_system)
            values["convergence"], values["scale"] = factors
        if X in self.schema or GEOMETRY in self.schema:
            values[X], values[Y] = x_and_y(points, self._target, self._described)
        frame = pl.DataFrame(values)
        if (rejected := points.is_rejected).any():
            frame = frame.select(pl.when(pl.Series(~rejected)).then(pl.all()).name.keep())
        if self._format.is_rounded or self.angles != "degrees":
            frame = frame.with_columns(**self._notations(points, frame.columns))
        columns = frame.to_dict() | {STATUS: pl.Series(points.status).cat.to(_STATUS_TYPE)}
        for name in {SYSTEM, ROW_SYSTEM} & self.schema.keys():
            columns[name] = self._system_ids(points)
        if GEOMETRY in self.schema:
            from ..formats.wkb import wkb_points

            columns[GEOMETRY] = wkb_points(columns[X], columns[Y])
        return pl.DataFrame({name: columns[name] for name in self.schema}), points

    def _system_ids(self, points: Points) -> pl.Series:
        rows = len(points.status)
        if self._fixed_system:
            return pl.Series([self._fixed_system], dtype=pl.Categorical).new_from_index(0, rows)
        ids, systems = self._ids, self._described.systems_met()
        if len(ids) <= len(systems):
            ids = self._ids = pl.Series([None, *(s.id for s in systems)], dtype=pl.Categorical)
        if isinstance(points.system_index, int):
            return ids.new_from_index(points.system_index + 1, rows)
        return ids.gather((points.system_index + 1).astype(np.uint32))

    def _notations(self, points: Points, present: list[str]) -> dict[str, pl.Expr]:
        target, is_text = self._target, self._format.is_rounded
        written, rows_by_decimals = {}, self._rows_by_decimals(points) if target.is_soldner else {}
        for name in self.coordinates:
            value = pl.col(name)
            if self.angles == "dms":
                value = number_format.dms(value, name == "lat")
            elif target.is_angular:
                value = number_format.in_angle_unit(value, self.angles)
                value = (
                    number_format.fixed(value, number_format.DECIMALS[self.angles])
                    if is_text
                    else value
                )
            elif target.unit:
                value = number_format.fixed(value, number_format.length_decimals(target.unit))
            else:
                value = pl.coalesce(
                    pl.when(rows).then(number_format.fixed(value, count))
                    for count, rows in rows_by_decimals.items()
                )
            written[name] = value
        others = [name for name in present if name not in written and is_text]
        decimals_of = number_format.DECIMALS
        return written | {
            name: number_format.fixed(pl.col(name), decimals_of.get(name, decimals_of["degrees"]))
            for name in others
        }

    def _rows_by_decimals(self, points: Points) -> dict[int, pl.Series]:
        decimals = by_system(
            points, self._described, lambda s: number_format.length_decimals(s.unit)
        )
        counts = np.unique(decimals) if len(decimals) else [0]
        return {int(count): pl.Series(decimals == count) for count in counts}
