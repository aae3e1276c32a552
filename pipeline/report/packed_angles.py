"""Notice decimal degrees that are really DD.MMSSsss."""

import polars as pl

from ..base.diagnostics import Diagnostic, option, warning
from ..base.errors import listed
from ..base.notation.angles import packed_fields
from ..base.notation.cells import as_float

# A true decimal has the tens of a minute or second field below 6 six times in ten, so 8 such
# digits leave under 2 %. Neighbouring points share their leading digits, which count once.
_ENOUGH_IN_ALL, _ENOUGH_IN_ONE = 8, 20
_FIRST_LOOK = 200  # settles an ordinary column at no cost


class PackedCheck:
    """Follows the columns in which no minute or second field has yet reached 60."""

    def __init__(self, columns: list[str]) -> None:
        self._columns = columns
        # For each column that may be packed, the distinct runs of leading digits that end in the
        # tens of a minute or second field.
        self._evidence: dict[str, set[tuple[int, str]]] = {name: set() for name in columns}

    def observe(self, batch: pl.DataFrame) -> None:
        """Weigh a batch's values as evidence, and drop the columns that cannot be packed."""
        for name in list(self._evidence):
            for cells in (batch[name].head(_FIRST_LOOK), batch[name]):
                if name in self._evidence:
                    self._weigh(name, cells)

    def warnings(self) -> list[Diagnostic]:
        """Warn if any column looks packed."""
        if not (packed := self.suspects()):
            return []
        return [
            warning(
                "packed_angles",
                f"{listed(packed)}: no minute or second field reaches 60, so these may be packed "
                "angles (DD.MMSSsss); they were read as decimal degrees, unlike with "
                f"{option('--angles', 'packed')}",
            )
        ]

    def suspects(self) -> list[str]:
        """List the columns that look packed."""
        counts = {name: len(values) for name, values in self._evidence.items()}
        none_is_ruled_out = len(counts) == len(self._columns)
        if none_is_ruled_out and sum(counts.values()) >= _ENOUGH_IN_ALL:
            return [name for name, count in counts.items() if count]
        return [name for name, count in counts.items() if count >= _ENOUGH_IN_ONE]

    def _weigh(self, name: str, cells: pl.Series) -> None:
        """Drop a column that cannot be packed, or add to the evidence that it is."""
        if cells.dtype.is_temporal() or _is_plainly_decimal(cells):
            del self._evidence[name]
            return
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
            self._evidence[name] |= _leading_digits(fields.filter(pl.col("s") > 0))


def _leading_digits(angles: pl.DataFrame) -> set[tuple[int, str]]:
    """Give the digits of some `value`s up to the tens of their seconds, and of their minutes."""
    digits = angles.select((pl.col("value") * 1000 + 1e-9).cast(pl.Int64)).to_series()
    found = set()
    for to_seconds in digits.unique().head(99):  # such as 52271 for 52.2712
        found.add((to_seconds, "seconds"))
        found.add((int(to_seconds / 100), "minutes"))
    return found


def _is_plainly_decimal(cells: pl.Series) -> bool:
    """Tell whether one of the first floats has a fraction that no minutes could give, as .75.

    This settles the usual case without a query. Fractions near .60 or 1 do not count, since
    rounding could give them, and neither do values that are too large for angles.
    """
    first = cells.head(20).to_list() if cells.dtype.is_float() else []
    return any(value and abs(value) <= 360 and 0.61 < abs(value) % 1 < 0.99 for value in first)
