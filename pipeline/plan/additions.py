"""The columns that a conversion adds, and how the input's make room for them."""

from collections.abc import Iterable
from typing import Literal

import numpy as np
import polars as pl

from ..base.errors import UsageError
from ..base.options import Options
from ..base.report import STATUSES
from ..datums.datum import FERRO
from ..kernels.ellipsoid import wrapped
from ..kernels.native import Floats
from . import notation
from .converter import Outcome
from .geometry import by_system, wgs84_positions, wkb_points
from .route import Route

STATUS, SYSTEM, GEOMETRY = "conversion_status", "system", "geometry"
WGS84_LAT, WGS84_LON = "\0lat", "\0lon"  # for the GeoJSON writer, which drops them

Style = Literal["numbers", "text", "geojson"]
_STATUS_TYPE = pl.Enum(STATUSES)


class Additions:
    """Builds the new columns of a batch.

    `labels` are the text columns among them that travel as dictionary codes, which is much
    cheaper to build and to write; users always get them as plain text.
    """

    def __init__(self, route: Route, options: Options, style: Style) -> None:
        self._route, self._style, side = route, style, route.target.side
        self.coordinates = side.axis_names
        self.angles, self.ferro = route.output_angles, route.output_ferro
        if self.angles == "dms" and style == "numbers":
            if not route.source.side.is_angular:
                raise UsageError("--angles dms writes text; choose a CSV, xlsx or GeoJSON output")
            self.angles = "degrees"
        # Beside coordinates of another projection, naming the source's system would mislead.
        names_crs = not route.described.side.is_soldner or (side.crs and not side.is_angular)
        self._fixed_system = side.label if names_crs else None
        column = None if names_crs else route.described.side.column
        is_supplied = column and column.lower() == SYSTEM and route.described.districts is None
        self.system_column = column if column and is_supplied and not options.partition else None

        number = pl.Float64() if style == "numbers" else pl.String()
        factors = ["convergence", "scale"] if options.factors else []
        self.numbers = [*self.coordinates * (self.angles != "dms"), *factors]
        self.schema: dict[str, pl.DataType] = dict.fromkeys(self.coordinates, number)
        self.schema[STATUS] = _STATUS_TYPE
        self.schema |= {} if self.system_column else {SYSTEM: pl.Categorical()}
        self.schema |= dict.fromkeys(factors, number)
        self.schema |= {GEOMETRY: pl.Binary()} if options.geometry else {}
        self.schema |= dict.fromkeys((WGS84_LAT, WGS84_LON) * (style == "geojson"), pl.String())
        self.labels = [name for name in (STATUS, SYSTEM) if name in self.schema]

    def renames(self, columns: Iterable[str]) -> dict[str, str]:
        """New names for the input columns whose names are needed, in any letter case."""
        columns, needed = list(columns), set(self.schema)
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
    def build(self, outcome: Outcome) -> pl.DataFrame:
        """The columns of `schema`. A rejected row has nulls for all its numbers."""
        second = wrapped(outcome.second - FERRO) if self.ferro else outcome.second
        values: dict[str, Floats | pl.Series] = {}
        if self._style == "geojson":
            values[WGS84_LAT], values[WGS84_LON] = wgs84_positions(outcome, self._route)
        values |= dict(zip(self.coordinates, (outcome.first, second), strict=True))
        if outcome.factors:
            values["convergence"], values["scale"] = outcome.factors
        if GEOMETRY in self.schema:
            values[GEOMETRY] = wkb_points(outcome, self._route)
        frame = pl.DataFrame(values)
        if (rejected := outcome.is_rejected).any():
            frame = frame.select(pl.when(pl.Series(~rejected)).then(pl.all()).name.keep())
        if self._style != "numbers" or self.angles != "degrees":
            frame = frame.with_columns(**self._notations(outcome, frame.columns))
        columns = frame.to_dict() | {STATUS: pl.Series(outcome.status).cat.to(_STATUS_TYPE)}
        if SYSTEM in self.schema:
            columns[SYSTEM] = self._system_ids(outcome)
        return pl.DataFrame({name: columns[name] for name in self.schema})

    def _system_ids(self, outcome: Outcome) -> pl.Series:
        rows = len(outcome.status)
        if self._fixed_system:
            return pl.Series([self._fixed_system], dtype=pl.Categorical).new_from_index(0, rows)
        ids = self._route.described.table.snapshot().ids
        if isinstance(outcome.index, int):
            return ids.new_from_index(outcome.index + 1, rows)
        return ids.gather((outcome.index + 1).astype(np.uint32))

    def _notations(self, outcome: Outcome, present: list[str]) -> dict[str, pl.Expr]:
        side, is_text = self._route.target.side, self._style != "numbers"
        written, rows_by_decimals = {}, self._rows_by_decimals(outcome) if side.is_soldner else {}
        for name in self.coordinates:
            value = pl.col(name)
            if self.angles == "dms":
                value = notation.dms(value, name == "lat")
            elif side.is_angular:
                value = notation.in_angle_unit(value, self.angles)
                value = notation.fixed(value, notation.DECIMALS[self.angles]) if is_text else value
            elif side.crs:
                value = notation.fixed(value, notation.length_decimals(side.crs.unit))
            else:
                value = pl.coalesce(
                    pl.when(rows).then(notation.fixed(value, count))
                    for count, rows in rows_by_decimals.items()
                )
            written[name] = value
        others = [name for name in present if name not in written and is_text]
        decimals_of = notation.DECIMALS
        return written | {
            name: notation.fixed(pl.col(name), decimals_of.get(name, decimals_of["degrees"]))
            for name in others
        }

    def _rows_by_decimals(self, outcome: Outcome) -> dict[int, pl.Series]:
        decimals = by_system(outcome, self._route, lambda s: notation.length_decimals(s.unit))
        counts = np.unique(decimals) if len(decimals) else [0]
        return {int(count): pl.Series(decimals == count) for count in counts}
