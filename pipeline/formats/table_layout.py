"""Find the table in the first rows of a text file or sheet: titles, header and data."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from ..base.diagnostics import Diagnostic, note
from ..base.errors import counted
from ..base.notation.headers import header_key, names_coordinates, qualifies
from ..base.options import Options
from .cell_kinds import FRACTION, Row, RowPattern, is_point, kind_of, numeric_cells, usual_width

HEAD_ROWS = 200

HeaderTest = Callable[[Row], bool]


class Layout(NamedTuple):
    """Rows are counted from 0; `cells` is how many a regular row has."""

    names: list[str]
    cells: int
    start: int  # the first row of data
    header_at: int | None = None
    units: Row = ()  # the row below the header, if it holds units

    @property
    def has_header(self) -> bool:
        return self.header_at is not None

    @property
    def unit_row(self) -> dict[str, str]:
        return {
            name: cell for name, cell in zip(self.names, self.units, strict=False) if cell.strip()
        }

    def titles(self, rows: Sequence[Row]) -> list[str]:
        """The rows above the table."""
        top = self.start if self.header_at is None else min(self.start, self.header_at)
        return [" ".join(row).strip() for row in rows[:top]]

    def notes(self, titles: Sequence[str]) -> list[Diagnostic]:
        """Say which rows were taken for what."""
        notes = []
        if not self.has_header:
            notes.append(note("no_header", "no header: columns are named by position"))
        if self.units:
            notes.append(note("unit_row", "skipped 1 row of units below the header"))
        if titles:
            rows = counted(len(titles), "row")
            notes.append(
                note("title_rows", f"skipped {rows} above the table, from {titles[0][:60]!r} on")
            )
        if self.header_at is not None and self.start < self.header_at:
            notes.append(
                note(
                    "points_above_header",
                    "the rows above the header look like points, and were read as such",
                )
            )
        return notes


def header_test(options: Options) -> HeaderTest:
    """A test for the row that names the coordinates."""
    named = [part for name in options.columns or () for part in name.split("+")]
    wanted = {header_key(name) for name in named if not name.strip().isdecimal()}
    if wanted:
        return lambda row: wanted <= set(map(header_key, row))
    return _names_coordinates


def _names_coordinates(row: Row) -> bool:
    has_measurements = list(map(kind_of, row)).count(FRACTION) > 1  # then N and E label them
    return not has_measurements and numeric_cells(row) < len(row) / 2 and names_coordinates(row)


def find_layout(rows: Sequence[Row], is_header: HeaderTest, header: bool | None) -> Layout:
    """Lay out a table from its first rows that are not blank; `header` overrides the guess."""
    shape = RowPattern.of(rows)
    at = _header_row(rows, shape, is_header, header)
    if at is None:
        points = (k for k, row in enumerate(rows) if is_point(row) or shape.may_fit(row))
        start = 0 if header is False else next(points, 0)
        cells = usual_width(rows[start:])[0]
        return Layout(distinct([""] * cells), cells, start)
    units = rows[at + 1] if any(map(_names_units, rows[at + 1 : at + 2])) else ()
    start = at + 1 + bool(units)
    names, data = [cell.strip() for cell in rows[at]], rows[start:]
    width = usual_width(data)[0]
    regular = [row for row in data if len(row) == width]

    def are_blank_from(place: int) -> bool:
        return not any("".join(row[place:]).strip() for row in regular)

    while names and not names[-1] and are_blank_from(len(names) - 1):
        names.pop()  # a delimiter at the end of each line makes no column
    cells = width if width >= len(names) and are_blank_from(len(names)) else len(rows[at])
    below = RowPattern.of(data)
    start = next((k for k, row in enumerate(rows[:at]) if below.fits(row)), start)
    return Layout(distinct(names), cells, start, at, units)


def _header_row(
    rows: Sequence[Row], shape: RowPattern, is_header: HeaderTest, header: bool | None
) -> int | None:
    if header is False:
        return None
    first_point = next((k for k, row in enumerate(rows) if is_point(row)), len(rows))
    named = [k for k, row in enumerate(rows) if is_header(row)]
    # Letters that label each point's coordinates make no header.
    named = (
        [k for k in named if len(rows) > 1 and not shape.fits(rows[k])]
        if first_point < len(rows)
        else named
    )
    if above := [k for k in named if k < first_point]:
        return above[-1]
    if header:
        return 0
    if named:
        return named[0]  # the numbers above it may be details of the export
    width = usual_width(rows)[0]
    data = (k for k, row in enumerate(rows) if numeric_cells(row) or shape.may_fit(row))
    for k, row in enumerate(rows[: next(data, len(rows))]):
        if len(row) >= width and sum(map(bool, row)) > width / 2:
            return k
    return None


def _names_units(row: Row) -> bool:
    cells = [cell for cell in row if cell.strip(" -")]
    units = sum(map(qualifies, cells))
    return not any(map(kind_of, cells)) and (units > 1 or units == len(cells) == 1)


def distinct(names: list[str]) -> list[str]:
    """Names for all columns, each of them once."""
    taken: dict[str, None] = {}
    for position, given in enumerate(names, 1):
        name = base = given or f"column_{position}"
        repeat = 1
        while name in taken:
            repeat += 1
            name = f"{base} ({repeat})"
        taken[name] = None
    return list(taken)
