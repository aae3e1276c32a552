"""Signs and compass letters, as they stand in or beside the cells of a coordinate."""

from typing import NamedTuple

import numpy as np
import polars as pl

from ..base.errors import InputError
from ..base.notation.cells import UNREADABLE
from ..base.notation.compass import direction_of, split_letters
from ..formats.catalogue import Catalogue
from ..kernels.native import Floats
from .columns import columns_option

PLUS_SIGNS, MINUS_SIGNS = ("+",), ("-", "−", "–")


_COMPASS_WORDS = {
    **dict.fromkeys(("NORTH", "NORD"), "N"),
    **dict.fromkeys(("SOUTH", "SÜD", "SUD"), "S"),
    **dict.fromkeys(("EAST", "OST", "EST"), "E"),
    **dict.fromkeys(("WEST", "OVEST", "OUEST"), "W"),
}


class Marks(NamedTuple):
    """The signs or letters of one coordinate; in its own cells where there is no `column`."""

    positive: tuple[str, ...]
    negative: tuple[str, ...]
    column: str | None = None
    may_lack: bool = True  # whether a row without one is positive, rather than unreadable

    @property
    def tell_direction(self) -> bool:
        """Whether they say north or east, whichever way the system counts."""
        return bool(self.negative) and self.positive != PLUS_SIGNS

    def applied(self, values: Floats, marks: pl.Series, are_angles: bool) -> Floats:
        """A minus and an S agree in an angle; in a length they might as well cancel."""
        is_negative = marks.is_in(self.negative).fill_null(False).to_numpy()
        is_known = marks.is_in(self.positive + self.negative).fill_null(self.may_lack).to_numpy()
        is_twice_negative = is_negative & (values < 0) & (not are_angles)
        signed = np.where(is_negative, -np.abs(values), values)
        return np.where((is_known & ~is_twice_negative) | np.isnan(values), signed, UNREADABLE)


def marks_in(cells: pl.Series) -> pl.Series:
    """A column's signs or letters as `Marks` spells them; null where it is blank."""
    return (
        cells.cast(pl.String)
        .str.strip_chars()
        .str.to_uppercase()
        .replace({"": None, **_COMPASS_WORDS})
    )


def letters_in(cells: pl.Series) -> set[str]:
    """The axis letters in a column's cells, if most have one; a stray "N1" is a point's name."""
    if cells.dtype != pl.String:
        return set()
    first = cells.drop_nulls().head(200)
    letters = split_letters(first)[0].drop_nulls()
    return set(letters) if len(letters) > len(first) / 2 else set()


def check_order(
    catalogue: Catalogue, columns: list[str], first: set[str], second: set[str]
) -> None:
    """Refuse two columns whose letters show that the east-like one came first."""
    if (direction_of(first), direction_of(second)) == ("east", "north"):
        raise InputError(
            f"{catalogue.name}: by its letters, {columns[0]!r} counts east and {columns[1]!r} "
            f"north; give {columns_option(catalogue, columns[1], columns[0])}"
        )
