"""Find the table in the first rows of a text file or sheet: its titles, header, units and data.

    List of points, 1931             a title
    Point   Northing   Easting       the header
            (ft)       (ft)          a row of units
    Alder     624.04    811.20       the first row of data

Any of the first three may be absent.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from ..base.diagnostics import Diagnostic, note
from ..base.errors import counted
from ..base.guess_log import log_rejected
from ..base.notation.headers import header_key, names_coordinates, qualifies
from ..base.options import Options
from .cell_kinds import (
    Row,
    RowPattern,
    has_fraction,
    is_numeric,
    is_point,
    numeric_cells,
    usual_width,
)

HEAD_ROWS = 200  # how many rows the guesses about a layout look at
_SHOWN_CHARACTERS = 60

HeaderTest = Callable[[Row], bool]  # tells whether a row names the columns that are wanted


class Layout(NamedTuple):
    """Where a table lies among a file's rows, which count from 0, and what its columns are."""

    names: list[str]
    cells: int  # in a regular row; more than there are names if the lines end in a delimiter
    start: int  # the first row of data
    header_at: int | None = None
    units: Row = ()  # the row below the header, if it holds units

    @property
    def has_header(self) -> bool:
        return self.header_at is not None

    @property
    def unit_row(self) -> dict[str, str]:
        """Give the filled cells of the row of units, by column."""
        return {
            name: cell for name, cell in zip(self.names, self.units, strict=False) if cell.strip()
        }

    def titles(self, rows: Sequence[Row]) -> list[str]:
        """Give the text of the rows above the table."""
        top = self.start if self.header_at is None else min(self.start, self.header_at)
        return [" ".join(row).strip() for row in rows[:top]]

    def notes(self, titles: Sequence[str]) -> list[Diagnostic]:
        """Make notes of a missing header, skipped units and titles, and points above the header."""
        notes = []
        if not self.has_header:
            notes.append(note("no_header", "no header: columns are named by position"))
        if self.units:
            notes.append(note("unit_row", "skipped 1 row of units below the header"))
        if titles:
            rows, first = counted(len(titles), "row"), titles[0][:_SHOWN_CHARACTERS]
            notes.append(note("title_rows", f"skipped {rows} above the table, from {first!r} on"))
        if self.header_at is not None and self.start < self.header_at:
            text = "the rows above the header look like points, and were read as such"
            notes.append(note("points_above_header", text))
        return notes


def header_test(options: Options) -> HeaderTest:
    """Make the test for a header: it has the names of `--columns`, or else usual ones."""
    named = [part for name in options.columns or () for part in name.split("+")]
    wanted = {header_key(name) for name in named if not name.strip().isdecimal()}
    if wanted:
        return lambda row: wanted <= set(map(header_key, row))
    return _has_usual_names


def _has_usual_names(row: Row) -> bool:
    """Tell whether a row is mostly words, and two of them name a pair of axes."""
    if sum(map(has_fraction, row)) >= 2:
        return False  # in `Alder, N, 624.04, E, 811.20`, N and E label the numbers
    return numeric_cells(row) < len(row) / 2 and names_coordinates(row)


def find_layout(rows: Sequence[Row], is_header: HeaderTest, header: bool | None) -> Layout:
    """Find a table's header, units, column names and first row of data, from its first rows.

    `rows` has no blank ones, and `header` is `--header`.
    """
    if header is False:
        return _without_header(rows, start=0)
    pattern = RowPattern.of(rows)
    header_at = _header_row(rows, pattern, is_header, is_promised=bool(header))
    if header_at is not None:
        return _with_header(rows, header_at)
    start = _first_place(rows, lambda row: is_point(row) or pattern.may_fit(row), default=0)
    return _without_header(rows, start)


def _without_header(rows: Sequence[Row], start: int) -> Layout:
    """Lay out a table whose data begins at row `start`, with columns named by position."""
    cells = usual_width(rows[start:])
    return Layout(distinct([""] * cells), cells, start)


def _with_header(rows: Sequence[Row], header_at: int) -> Layout:
    """Lay out a table whose header is known: find its row of units, names and first data."""
    start = header_at + 1
    units: Row = ()
    if start < len(rows) and _is_row_of_units(rows[start]):
        units = rows[start]
        start += 1
    names, cells = _names_and_width(rows[header_at], rows[start:])
    # Points above the header, as where two lists were joined, must not be skipped as titles.
    start = _first_place(rows[:header_at], RowPattern.of(rows[start:]).fits, default=start)
    return Layout(distinct(names), cells, start, header_at, units)


def _names_and_width(header: Row, data: Sequence[Row]) -> tuple[list[str], int]:
    """Give the names of the columns, and the number of cells in a regular row.

    A delimiter at the end of each line, as in `Alder;624.04;811.20;`, adds a cell but no column.
    """
    width = usual_width(data)
    regular = [row for row in data if len(row) == width]

    def are_blank_from(place: int) -> bool:
        """Tell whether every regular row is blank from the cell at `place` to its end."""
        return not any("".join(row[place:]).strip() for row in regular)

    names = [cell.strip() for cell in header]
    while names and not names[-1] and are_blank_from(len(names) - 1):
        names.pop()
    if width >= len(names) and are_blank_from(len(names)):
        return names, width
    return names, len(header)


def _header_row(
    rows: Sequence[Row], pattern: RowPattern, is_header: HeaderTest, is_promised: bool
) -> int | None:
    """Give the index of the header row, or None if the table has no header.

    In order of precedence: the last row above the points that names the coordinates; row 0 if
    `is_promised`, which is `--header yes`; the first such row further down; a full row of words.
    """
    first_point = _first_place(rows, is_point, default=len(rows))
    named = []
    for place, row in enumerate(rows):
        if not is_header(row):
            continue
        if first_point < len(rows) and (len(rows) == 1 or pattern.fits(row)):
            _log_not_header(row, "it looks like a point whose letters label its coordinates")
        else:
            named.append(place)

    if above_points := [place for place in named if place < first_point]:
        for place in above_points[:-1]:
            _log_not_header(rows[place], "a row nearer to the points names the coordinates too")
        return above_points[-1]
    if is_promised:
        return 0
    if named:
        return named[0]  # the numbers above it may be details of the export
    return _full_row_of_words(rows, pattern)


def _full_row_of_words(rows: Sequence[Row], pattern: RowPattern) -> int | None:
    """Give the index of the first row of words that spans the table; None if data comes first.

    This finds a header whose names we do not know.
    """
    width = usual_width(rows)
    for place, row in enumerate(rows):
        if numeric_cells(row) or pattern.may_fit(row):
            _log_not_header(row, "it names no coordinates, and looks like data")
            return None
        filled = [cell for cell in row if cell]
        if len(row) >= width and len(filled) > width / 2:
            return place
        if _heads_an_unnamed_index(row, rows[place + 1 :], width):
            return place
        _log_not_header(row, f"it names no coordinates, and does not span {width} columns")
    return None


def _heads_an_unnamed_index(row: Row, below: Sequence[Row], width: int) -> bool:
    """Tell whether a row names every column but the first, which numbers the rows just below.

    This is how pandas and R write a table with its index.
    """
    if len(row) != width or row[0] or not all(row[1:]):
        return False
    if not below or not below[0]:
        return False
    return is_numeric(below[0][0])


def _is_row_of_units(row: Row) -> bool:
    """Tell whether a row has no numbers, and either two units or one unit and nothing else."""
    cells = [cell for cell in row if cell.strip(" -")]
    if numeric_cells(cells):
        return False
    units = sum(map(qualifies, cells))
    return units >= 2 or units == len(cells) == 1


def _first_place(rows: Sequence[Row], test: Callable[[Row], bool], default: int) -> int:
    """Give the index of the first row that passes `test`, or else `default`."""
    return next((place for place, row in enumerate(rows) if test(row)), default)


def _log_not_header(row: Row, why: str) -> None:
    log_rejected("header", repr(" ".join(row)[:_SHOWN_CHARACTERS]), why)


def distinct(names: list[str]) -> list[str]:
    """Give each column a name of its own: "x", "", "x" become "x", "column_2", "x (2)"."""
    taken: dict[str, None] = {}  # a set that keeps its order
    for position, given in enumerate(names, 1):
        name = base = given or f"column_{position}"
        repeat = 1
        while name in taken:
            repeat += 1
            name = f"{base} ({repeat})"
        taken[name] = None
    return list(taken)
