"""What each column's cells look like, as a measure for the rows that are not regular."""

import itertools
import math
import re
from collections.abc import Sequence
from typing import NamedTuple

from ...base.notation.cells import MISSING_MARK
from ...base.notation.compass import COMPASS_MARK, SIGN
from ...base.notation.headers import axis_of, header_key, header_phrases
from ...base.notation.vocabulary import whole_headers
from ..cell_kinds import TEXT, WHOLE, Row, RowPattern, is_point, kind_of, measured_in
from ..table_layout import Layout, distinct

DECIMALS = "[.,]([0-9]+)"
_RANGE = 3  # a cell may be this many times larger or smaller than those seen


class Profile(NamedTuple):
    """`kind` is `FRACTION` if any cell has one. The bounds are on a number's leading digits."""

    kind: int
    low: float = 0.0
    high: float = math.inf
    decimals: tuple[int, int] = (0, 0)  # the fewest and the most


def column_profiles(layout: Layout, rows: Sequence[Row]) -> list[Profile] | None:
    """None where no row is as wide as the header, and its names do not stand over the numbers."""
    regular = [row for row in rows if len(row) == layout.cells and is_point(row)]
    starts = [_axis_places(layout.names), RowPattern.of(regular).measured[:2]]
    if not layout.has_header:
        starts = [RowPattern.of(rows).measured[:2]]
    for start in filter(None, starts):
        if alike := [row for row in rows if measured_in(row)[:2] == start]:
            break
    else:
        return None
    profiles = []
    for place in range(len(layout.names)):
        full = [row for row in alike if len(row) >= layout.cells and len(row) > place] or alike
        cells = [row[place] for row in full if place < len(row) and row[place].strip()]
        cells = [cell for cell in cells if not re.match(MISSING_MARK, cell)]
        profiles.append(_profile(cells, may_be_id=place == 0))
    return profiles


def _profile(cells: list[str], may_be_id: bool) -> Profile:
    numbers = list(filter(kind_of, cells))
    if len(numbers) <= len(cells) / 2:
        return Profile(TEXT)
    kind = max(map(kind_of, numbers))
    if kind == WHOLE and may_be_id:
        return Profile(kind)
    sizes = [float(re.findall("[0-9]+", cell)[0]) for cell in numbers]
    low = min(sizes) / _RANGE if min(sizes) > max(sizes) / 2 else 0.0
    decimals = [len(found[1]) if (found := re.search(DECIMALS, c)) else 0 for c in numbers]
    return Profile(kind, low, (max(sizes) + 1) * _RANGE, (min(decimals), max(decimals)))


def _axis_places(names: list[str]) -> tuple[int, ...]:
    places = tuple(k for k, name in enumerate(names) if axis_of(name))[:2]
    return places if len(places) == 2 else ()


def widened(layout: Layout, rows: Sequence[Row], by_blanks: bool) -> Layout:
    """With a column for trailing text that has none, and a header that blanks cut up rejoined."""
    shape, names = RowPattern.of(rows), layout.names
    if by_blanks and layout.has_header:
        names = _rejoined(names, shape)
        units = (
            layout.units
            if len(layout.units) in (0, len(names))
            else [" ".join(layout.units)] * len(names)
        )
        layout = layout._replace(names=names, cells=len(names), units=units)
    alike = [row for row in rows if measured_in(row)[:2] == shape.measured[:2]]
    if not shape.measured or set(map(len, alike)) == {layout.cells}:
        return layout

    def cells_at(place: int) -> list[str]:
        return [row[place] for row in alike if place < len(row) and row[place].strip()]

    def holds_numbers(place: int) -> bool:
        cells = cells_at(place)
        return sum(map(bool, map(kind_of, cells))) > len(cells) / 2

    def holds_marks(place: int) -> bool:
        cells = cells_at(place)
        are_marks = all(re.fullmatch(f"{COMPASS_MARK}|{SIGN}", cell) for cell in cells)
        return are_marks and len(cells) > len(alike) / 2

    widest = max(max(k for k, cell in enumerate(row) if cell.strip()) + 1 for row in alike)
    if layout.has_header:
        needs_spare = widest > len(names) and holds_numbers(len(names) - 1)
        return layout._replace(names=distinct(names + [""] * needs_spare))
    if by_blanks:  # what follows the numbers and their marks is one description
        past_marks = [place + 1 for place in range(widest) if holds_marks(place)]
        start = max([shape.measured[1], *past_marks])
        after = next(place for place in itertools.count(start) if not holds_numbers(place))
        widest = min(widest, after + 1)
    width = widest if by_blanks else max(widest, layout.cells)
    return layout._replace(names=distinct([""] * width), cells=min(width, layout.cells))


def _rejoined(names: list[str], shape: RowPattern) -> list[str]:
    """The header's words, with "Easting (m)" as one name; and "Point ID", if the rows say so."""
    words = [name.partition(" ")[0] for name in names]  # without the "(2)" of a repeat
    joined = [" ".join(words[span]) for span in header_phrases(words)]
    axes, first_two = _axis_places(joined), " ".join(joined[:2])
    is_one_too_far = axes and axes[0] - 1 in shape.measured and axes[1] not in shape.measured[:2]
    if is_one_too_far and header_key(first_two) in whole_headers("id"):
        joined[:2] = [first_two]
    return names if len(joined) == len(names) else distinct(joined)
