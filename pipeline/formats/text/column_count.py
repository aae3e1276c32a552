"""Settle the columns of text whose rows differ in length from each other or from their header.

Where blanks delimit, "Easting (m)" arrives as two names and "iron pin" as two cells. With any
delimiter, some rows may end in a remark that has no header.
"""

import re
from collections.abc import Sequence

from ...base.notation.compass import COMPASS_MARK, SIGN
from ...base.notation.headers import header_key, header_phrases
from ...base.notation.vocabulary import whole_headers
from ..cell_kinds import Row, RowPattern, numeric_cells, rows_measured_at
from ..table_layout import Layout, distinct
from .column_profiles import axis_places


def with_columns_for_rows(layout: Layout, rows: Sequence[Row], by_blanks: bool) -> Layout:
    """Give the layout with headers that blanks cut up rejoined, and columns for trailing cells."""
    pattern = RowPattern.of(rows)
    if by_blanks and layout.has_header:
        layout = _with_header_rejoined(layout, pattern)
    points = rows_measured_at(rows, pattern.measured)
    if not pattern.measured or all(len(row) == layout.cells for row in points):
        return layout

    widest = max(map(_filled_width, points))
    if layout.has_header:
        # Surplus cells join the last column, which would spoil a number there.
        if widest > len(layout.names) and _holds_numbers(points, len(layout.names) - 1):
            return layout._replace(names=distinct([*layout.names, ""]))
        return layout
    if by_blanks:
        width = min(widest, _place_of_description(points, pattern, widest) + 1)
    else:
        width = max(widest, layout.cells)
    return layout._replace(names=distinct([""] * width), cells=min(width, layout.cells))


def _with_header_rejoined(layout: Layout, pattern: RowPattern) -> Layout:
    """Give the layout with "Easting (m)" as one name, and "Point ID" too if the rows agree."""
    words = [name.partition(" ")[0] for name in layout.names]  # without the "(2)" of a repeat
    phrases = [" ".join(words[span]) for span in header_phrases(words)]
    first_two = " ".join(phrases[:2])
    if _are_axes_one_too_far(phrases, pattern) and header_key(first_two) in whole_headers("id"):
        phrases = [first_two, *phrases[2:]]
    names = layout.names if len(phrases) == len(layout.names) else distinct(phrases)

    units = layout.units
    if units and len(units) != len(names):
        # A unit that has no certain column is given to all, so that none is overlooked.
        units = [" ".join(units)] * len(names)
    return layout._replace(names=names, cells=len(names), units=units)


def _are_axes_one_too_far(names: list[str], pattern: RowPattern) -> bool:
    """Tell whether the axes' names stand one cell to the right of the likely coordinates."""
    axes = axis_places(names)
    if not axes:
        return False
    first_axis, second_axis = axes
    return first_axis - 1 in pattern.measured and second_axis not in pattern.measured[:2]


def _place_of_description(points: Sequence[Row], pattern: RowPattern, widest: int) -> int:
    """Give the index of the cell where free text begins, after the numbers, signs and letters."""
    after_marks = [place + 1 for place in range(widest) if _holds_marks(points, place)]
    place = max([pattern.measured[1], *after_marks])
    while _holds_numbers(points, place):
        place += 1
    return place


def _filled_width(row: Row) -> int:
    """Count a row's cells up to the last that is not blank."""
    return max(place for place, cell in enumerate(row) if cell.strip()) + 1


def _filled_cells(rows: Sequence[Row], place: int) -> list[str]:
    """Give the cells at the index `place` that are not blank, from the rows that reach it."""
    return [row[place] for row in rows if place < len(row) and row[place].strip()]


def _holds_numbers(rows: Sequence[Row], place: int) -> bool:
    """Tell whether most of the filled cells at the index `place` are numbers."""
    cells = _filled_cells(rows, place)
    return numeric_cells(cells) > len(cells) / 2


def _holds_marks(rows: Sequence[Row], place: int) -> bool:
    """Tell whether most rows have a sign or compass letter at a place, and none anything else."""
    cells = _filled_cells(rows, place)
    are_marks = all(re.fullmatch(f"{COMPASS_MARK}|{SIGN}", cell) for cell in cells)
    return are_marks and len(cells) > len(rows) / 2
