"""Find, for each row, the index of the system that its system column names."""

import functools

import numpy as np
import polars as pl

from ..detect.system_columns import SystemColumn
from ..kernels.native import Integers
from ..kernels.rows.counting import translated
from ..steps.side import NO_SYSTEM, Side

_VALUES_KEPT = 50_000


def as_codes(column: pl.Expr) -> pl.Expr:
    """Encode a system column as categories, which over Parquet costs next to nothing."""
    return column.cast(pl.String).cast(pl.Categorical(pl.Categories.random()))


class ColumnLookup:
    """Looks each distinct value of a column up once; the rows are then matched by their codes."""

    def __init__(self, side: Side, column: SystemColumn) -> None:
        self.column = column
        self._index_of = functools.lru_cache(_VALUES_KEPT)(
            lambda value: side.add([column.find(value)])[0]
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
            names = pl.Series(present, dtype=codes.dtype).cat.to(values.dtype)
            return list(map(self._index_of, names.to_list()))

        return translated(np.require(codes.to_numpy(), np.uint32, ["C", "A"]), indices_of)
