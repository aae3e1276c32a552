"""Describe what each column's cells look like, so that `ragged_rows` can tell where one belongs."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

from ...base.notation.cells import MISSING_MARK
from ...base.notation.headers import axis_of, names_coordinates
from ..cell_kinds import (
    Kind,
    Row,
    RowPattern,
    has_fraction,
    is_numeric,
    is_point,
    rows_measured_at,
)
from ..table_layout import Layout

# These patterns suit both `re` and polars.
LEADING_DIGITS = "([0-9]+)"
DECIMALS = "[.,]([0-9]+)"
_SIZE_MARGIN = 3  # a number may be this many times larger or smaller than those seen


class Profile(NamedTuple):
    """What the cells of one column look like. A number's size is that of its leading digits."""

    kind: Kind  # `FRACTION` if any of its numbers has one
    smallest: float = 0.0
    largest: float = math.inf
    decimals: tuple[int, int] = (0, 0)  # the fewest and the most


def column_profiles(layout: Layout, rows: Sequence[Row]) -> list[Profile] | None:
    """Give each column's kind of cell, size of number and decimals, from the first rows of data.

    Gives None if no row can be trusted to show which cell belongs to which column.
    """
    models = _model_rows(layout, rows)
    if not models:
        return None
    profiles = []
    for place in range(len(layout.names)):
        # A short row may have slid, so it counts only where no full one reaches the column.
        full = [row for row in models if len(row) >= layout.cells and len(row) > place]
        cells = [row[place] for row in full or models if place < len(row)]
        filled = [cell for cell in cells if cell.strip() and not re.match(MISSING_MARK, cell)]
        profiles.append(_profile(filled, may_be_id=place == 0))
    return profiles


def _model_rows(layout: Layout, rows: Sequence[Row]) -> list[Row]:
    """Select the rows whose likely coordinates stand where the coordinates are expected.

    That is below the headers that name axes, or else where the regular rows have them.
    """
    if layout.has_header:
        regular = [row for row in rows if len(row) == layout.cells and is_point(row)]
        expected = [axis_places(layout.names), RowPattern.of(regular).measured]
    else:
        expected = [RowPattern.of(rows).measured]
    for places in expected:
        if places and (models := rows_measured_at(rows, places)):
            return models
    return []


def axis_places(names: list[str]) -> tuple[int, ...]:
    """Give the places of the first two headers that name the axes of a pair.

    In "Longitude X Latitude", the X is passed over: it may be a word of another column's name.
    Without a pair, the first two headers that name any axis count; nothing if there are fewer.
    """
    places = [place for place, name in enumerate(names) if axis_of(name)]
    # Only the first header of each axis can begin the pair, which keeps a wide table quick.
    first_of_axis: dict[str | None, int] = {}
    for second in places:
        for first in first_of_axis.values():
            if names_coordinates([names[first], names[second]]):
                return first, second
        first_of_axis.setdefault(axis_of(names[second]), second)
    return tuple(places[:2]) if len(places) >= 2 else ()


def _profile(cells: list[str], may_be_id: bool) -> Profile:
    """Sum up a column's cells: their kind and, for numbers, their size and decimals."""
    numbers = list(filter(is_numeric, cells))
    if len(numbers) <= len(cells) / 2:
        return Profile(Kind.TEXT)
    kind = Kind.FRACTION if any(map(has_fraction, numbers)) else Kind.WHOLE
    if kind is Kind.WHOLE and may_be_id:
        return Profile(kind)  # ids grow without bound

    sizes = [float(re.findall(LEADING_DIGITS, cell)[0]) for cell in numbers]
    # Numbers that spread widely may come near zero further down.
    are_close_together = min(sizes) > max(sizes) / 2
    smallest = min(sizes) / _SIZE_MARGIN if are_close_together else 0.0
    largest = (max(sizes) + 1) * _SIZE_MARGIN
    decimals = list(map(_count_decimals, numbers))
    return Profile(kind, smallest, largest, (min(decimals), max(decimals)))


def _count_decimals(cell: str) -> int:
    found = re.search(DECIMALS, cell)
    return len(found[1]) if found else 0
