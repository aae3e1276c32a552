"""Letters that name a length's axis, in its cell or beside it: "25100.45 E", "X=21500.12"."""

from collections.abc import Iterable

import polars as pl

AXIS_LETTERS = "NSEWOXYRH"  # R and H for Rechts and Hoch
_BEFORE = rf"(?i)^\s*([{AXIS_LETTERS}])\s*[:=]?\s*([-+−–]?\s*[0-9].*)$"
_AFTER = rf"(?i)^(.*[0-9])\s*([{AXIS_LETTERS}])\s*$"
_DIRECTIONS = {"N": "north", "S": "north", "H": "north", "X": "x", "Y": "y"}


def split_letters(cells: pl.Series) -> tuple[pl.Series, pl.Series]:
    """Each cell's letter in upper case, or null; and the cell without it."""
    before, after = (cells.str.extract_groups(form).struct.unnest() for form in (_BEFORE, _AFTER))
    letters = before["1"].fill_null(after["2"]).str.to_uppercase()
    return letters, before["2"].fill_null(after["1"]).fill_null(cells)


def direction_of(letters: Iterable[str]) -> str | None:
    """The one of north, east, x and y that some letters all name."""
    found = {_DIRECTIONS.get(a, "east") if a in set(AXIS_LETTERS) else None for a in letters}
    return found.pop() if len(found) == 1 else None
