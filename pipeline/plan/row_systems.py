"""Go from the names in a column of systems to the chain's indices, and from those to ids."""

import functools

import numpy as np
import polars as pl

from ..detect.system_columns import SystemColumn
from ..kernels.native import Integers
from ..kernels.rows.counting import translated
from ..steps.endpoint import NO_SYSTEM, Endpoint
from ..steps.points import Points

_VALUES_KEPT = 50_000


def as_codes(column: pl.Expr) -> pl.Expr:
    """Encode a system column as categories, which over Parquet costs next to nothing."""
    return column.cast(pl.String).cast(pl.Categorical(pl.Categories.random()))


class ColumnLookup:
    """Looks each distinct value of a column up once; the rows are then matched by their codes."""

    def __init__(self, endpoint: Endpoint, column: SystemColumn) -> None:
        self.column = column
        self._index_of = functools.lru_cache(_VALUES_KEPT)(
            lambda value: endpoint.add([column.find(value)])[0]
        )

    def indices(self, values: pl.Series) -> Integers:
        """Give each value's system index, or `NO_SYSTEM` if it is null, unknown or ambiguous."""
        if not isinstance(values.dtype, pl.Categorical):
            return self.indices(values.to_frame().select(as_codes(pl.first())).to_series())
        if values.has_nulls():
            indices = np.full(len(values), NO_SYSTEM)
            indices[values.is_not_null().to_numpy()] = self.indices(values.drop_nulls())
            return indices
        codes = values.to_physical()

        def indices_of(present: list[int]) -> list[int]:
            """Give the system index for each of these category codes."""
            names = pl.Series(present, dtype=codes.dtype).cat.to(values.dtype)
            return list(map(self._index_of, names.to_list()))

        return translated(np.require(codes.to_numpy(), np.uint32, ["C", "A"]), indices_of)


class SystemIds:
    """Makes the output's column of system ids, as dictionary codes of the type `dtype`."""

    def __init__(self, endpoint: Endpoint, fixed: str | None) -> None:
        """Begin with no systems. A `fixed` text stands in every row, whatever its system."""
        self._endpoint, self._fixed = endpoint, fixed
        # An Enum's codes are single bytes, which Parquet's writer takes in half the time.
        self.dtype: pl.DataType = pl.Enum([fixed]) if fixed else pl.Categorical()
        self._ids = pl.Series([fixed], dtype=self.dtype)  # if not fixed, a null for `NO_SYSTEM`

    def of(self, points: Points) -> pl.Series:
        """Give the id of each point's system."""
        rows = len(points.status)
        if self._fixed:
            return self._ids.new_from_index(0, rows)
        ids, systems = self._ids, self._endpoint.systems_met()
        if len(ids) <= len(systems):
            ids = self._ids = pl.Series([None, *(s.id for s in systems)], dtype=self.dtype)
        if isinstance(points.system_index, int):
            return ids.new_from_index(points.system_index + 1, rows)
        return ids[(points.system_index + 1).astype(np.uint32)]  # `gather` would run a query
