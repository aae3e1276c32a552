"""Notice decimal degrees that are really DD.MMSSsss."""

import polars as pl

from ..parsing.angles import packed_fields
from ..parsing.cells import as_float

# A true decimal passes for packed six times in ten at best, so 8 values leave under 2 %.
_ENOUGH_IN_ALL, _ENOUGH_IN_ONE = 8, 20
_FIRST_LOOK = 200  # settles an ordinary column at no cost


class PackedCheck:
    """Follows the columns in which no minute or second field has yet reached 60."""

    def __init__(self, columns: list[str]) -> None:
        self._columns = columns
        self._evidence: dict[str, set[float]] = {name: set() for name in columns}

    def observe(self, batch: pl.DataFrame) -> None:
        for name in list(self._evidence):
            for cells in (batch[name].head(_FIRST_LOOK), batch[name]):
                if name in self._evidence:
                    self._look(name, cells)

    def suspects(self) -> list[str]:
        """The columns that look packed."""
        counts = {name: len(values) for name, values in self._evidence.items()}
        if len(counts) == len(self._columns) and sum(counts.values()) >= _ENOUGH_IN_ALL:
            return [name for name, count in counts.items() if count]
        return [name for name, count in counts.items() if count >= _ENOUGH_IN_ONE]

    def _look(self, name: str, cells: pl.Series) -> None:
        value = pl.first()
        if not cells.dtype.is_numeric():
            value = as_float(value.cast(pl.String).str.strip_chars())
        numbers = cells.to_frame().select(value.cast(pl.Float64).alias("value")).drop_nulls()
        _, minutes, seconds = packed_fields(pl.col("value"))
        fields = numbers.filter(pl.col("value").abs() <= 360).with_columns(m=minutes, s=seconds)
        if numbers.is_empty() and cells.null_count() < len(cells):
            del self._evidence[name]  # degrees, minutes and seconds
        elif not fields.filter((pl.col("m") >= 60) | (pl.col("s") >= 60)).is_empty():
            del self._evidence[name]
        elif len(self._evidence[name]) < _ENOUGH_IN_ONE:  # 52.25 has no seconds, and says little
            self._evidence[name].update(fields.filter(pl.col("s") > 0)["value"].unique().head(99))
