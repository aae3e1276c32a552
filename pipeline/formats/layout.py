"""Find the table in the first rows of a text file or sheet: titles, header and data."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from typing import NamedTuple

from ..base.errors import counted
from ..base.options import Options
from ..parsing.headers import header_key, names_coordinates

HEAD_ROWS = 200
_NUMERIC = re.compile(r"[-+−x×NSEWO]?\s*[0-9][-+0-9.,:°º'′\"″’”eE\s]*[NSEWO]?")
# Only units that need no option; a row that says km or gon is rejected, and so gets noticed.
_PLAIN_UNIT = re.compile(
    r"[\[(]?(m|met(re|er)s?|°|deg|degrees?|grad|min|sec|sek|['′\"″]|''|-)?[\])]?", re.I
)

Row = Sequence[str]
HeaderTest = Callable[[Row], bool]


class Layout(NamedTuple):
    """`start` counts the rows above the data; `cells` is how many a regular row has."""

    names: list[str]
    has_header: bool
    start: int
    cells: int
    has_units: bool = False

    def notes(self, rows: Sequence[Row]) -> list[str]:
        """What the summary says of it."""
        notes = [] if self.has_header else ["no header: columns are named by position"]
        notes += ["skipped a row of units below the header"] * self.has_units
        if titles := self.start - self.has_header - self.has_units:
            first = " ".join(rows[0]).strip()[:60]
            notes.append(f"skipped {counted(titles, 'row')} above the table, from {first!r} on")
        return notes


def header_test(options: Options) -> HeaderTest:
    """A test for the row that names the coordinates."""
    named = [part for name in options.columns or () for part in name.split("+")]
    wanted = {header_key(name) for name in named if not name.strip().isdecimal()}
    if wanted:
        return lambda row: wanted <= set(map(header_key, row))
    return lambda row: numeric_cells(row) < len(row) / 2 and names_coordinates(row)


def numeric_cells(row: Row) -> int:
    """How many cells look like a number or an angle."""
    return sum(bool(_NUMERIC.fullmatch(cell.strip())) for cell in row)


def usual_width(rows: Sequence[Row]) -> tuple[int, float]:
    """The most frequent number of cells, and the share of the rows that have it."""
    width, count = max(Counter(map(len, rows)).items(), key=lambda item: item[::-1], default=(0, 0))
    return width, count / max(len(rows), 1)


def find_layout(rows: Sequence[Row], is_header: HeaderTest, header: bool | None) -> Layout:
    """Lay out a table from its first rows that are not blank; `header` overrides the guess."""
    at = _header_row(rows, is_header, header)
    if at is None:
        # A row with two numbers may be a point, however ragged, so it is never a title.
        start = next((k for k, row in enumerate(rows) if _is_point(row)), 0)
        start = 0 if header is False else start
        cells = usual_width(rows[start:])[0]
        return Layout([f"column_{k + 1}" for k in range(cells)], False, start, cells)
    has_units = any(_names_units(row) for row in rows[at + 1 : at + 2])
    start = at + 1 + has_units
    names, data = [cell.strip() for cell in rows[at]], rows[start:]
    width = usual_width(data)[0]
    regular = [row for row in data if len(row) == width]
    while (
        names
        and not names[-1]
        and not any(any(map(str.strip, r[len(names) - 1 :])) for r in regular)
    ):
        names.pop()  # a delimiter at the end of each line makes no column
    only_padding = width >= len(names) and not any(
        "".join(r[len(names) :]).strip() for r in regular
    )
    return Layout(
        _distinct(names), True, start, width if only_padding else len(rows[at]), has_units
    )


def _header_row(rows: Sequence[Row], is_header: HeaderTest, header: bool | None) -> int | None:
    if header is False:
        return None
    first_point = next((k for k, row in enumerate(rows) if _is_point(row)), len(rows))
    named = [k for k, row in enumerate(rows[:first_point]) if is_header(row)]
    if named:
        return named[-1]
    if header:
        return 0
    if later := [k for k, row in enumerate(rows) if is_header(row)]:
        return later[0]  # the numbers above it are details of the export
    width = usual_width(rows)[0]
    above = next((k for k, row in enumerate(rows) if numeric_cells(row)), len(rows))
    full = [
        k for k in range(above) if len(rows[k]) >= width and sum(map(bool, rows[k])) > width / 2
    ]
    return full[0] if full else None


def _names_units(row: Row) -> bool:
    cells = [cell.strip() for cell in row]
    return all(map(_PLAIN_UNIT.fullmatch, cells)) and bool(set(cells) - {"", "-"})


def _is_point(row: Row) -> bool:
    return numeric_cells(row) > 1


def _distinct(names: list[str]) -> list[str]:
    distinct: dict[str, None] = {}
    for position, given in enumerate(names, 1):
        name = base = given or f"column_{position}"
        repeat = 1
        while name in distinct:
            repeat += 1
            name = f"{base} ({repeat})"
        distinct[name] = None
    return list(distinct)
