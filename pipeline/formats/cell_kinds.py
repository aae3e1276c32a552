"""Tell what cells and rows look like, before anything is known of their meaning.

Every guess about a table's layout rests on two ideas from here. A *point* is a row with at least
two numbers. Its *measurements* are the numbers that are most likely its coordinates.
"""

import re
from collections import Counter
from collections.abc import Sequence
from enum import Enum, auto
from typing import NamedTuple

from ..base.notation.cells import MISSING_MARK
from ..base.notation.compass import COMPASS_LETTERS, SIGN

Row = Sequence[str]

# These patterns suit both `re` and polars.
_PREFIX = rf"(?:[x×{COMPASS_LETTERS}]|[XYRH]\s*[:= ]|[XY])?\s*[:=]?"  # "N", "R =", a complement's x
_DIGITS_AND_MARKS = r"[0-9][-+0-9.,:°º˚'′’´`\"″”˝eEdms\s]*"
_SUFFIX = rf"(?:[{COMPASS_LETTERS}]|g|gon)?"
_NUMBER_OR_ANGLE = rf"^\s*{_PREFIX}{SIGN}?\s*{_DIGITS_AND_MARKS}{_SUFFIX}\s*$"
_DAMAGED_ANGLE = r"^\s*[0-9]{1,3}°\s*[0-9]"  # whatever has become of its other marks
_WKT_POINT = r"^\s*(?i:(?:SRID=[0-9]+;)?POINT[ ZM]*\([^0-9]*[0-9].*\))"
# Each of these has a digit, on which `column_profiles` relies.
NUMERIC = f"{_NUMBER_OR_ANGLE}|{_DAMAGED_ANGLE}|{_WKT_POINT}"
HAS_FRACTION = r"[0-9][^0-9]+[0-9]"  # two runs of digits, as in 12.5 or 52°25′

_NUMERIC, _HAS_FRACTION = re.compile(NUMERIC), re.compile(HAS_FRACTION)
_LONGEST_NUMBER = 100  # characters


class Kind(Enum):
    """What a cell holds, by its looks."""

    TEXT = auto()  # or nothing
    WHOLE = auto()  # a whole number, which is often an id
    FRACTION = auto()  # a number with decimals, or an angle with minutes


def kind_of(cell: str) -> Kind:
    """Classify a cell: "Birch" is text, "101" is whole, and "52°25′" has a fraction."""
    if len(cell) > _LONGEST_NUMBER or not _NUMERIC.match(cell):
        return Kind.TEXT
    return Kind.FRACTION if _HAS_FRACTION.search(cell) else Kind.WHOLE


def is_numeric(cell: str) -> bool:
    """Tell whether a cell looks like a number or an angle."""
    return kind_of(cell) is not Kind.TEXT


def has_fraction(cell: str) -> bool:
    """Tell whether a cell looks like a number with decimals, or an angle with minutes."""
    return kind_of(cell) is Kind.FRACTION


def numeric_cells(row: Row) -> int:
    """Count the cells that look like a number or an angle."""
    return sum(map(is_numeric, row))


def is_point(row: Row) -> bool:
    """Tell whether a row has two numbers, and so may be a point, however ragged it is."""
    return numeric_cells(row) >= 2


def usual_width(rows: Sequence[Row]) -> int:
    """Give the most frequent number of cells in a row; in a tie, the larger."""
    rows_of_width = Counter(map(len, rows))
    return max(rows_of_width, key=lambda width: (rows_of_width[width], width), default=0)


def measured_in(row: Row) -> tuple[int, ...]:
    """Give the indices of the cells of a row that are likely to be its coordinates.

    These are its fractions, so that an id does not count: (1, 2) for `101, 624.04, 811.20`. In a
    row with fewer than two fractions, they are all its numbers.
    """
    kinds = list(map(kind_of, row))
    fractions = tuple(place for place, kind in enumerate(kinds) if kind is Kind.FRACTION)
    if len(fractions) >= 2:
        return fractions
    return tuple(place for place, kind in enumerate(kinds) if kind is not Kind.TEXT)


def rows_measured_at(rows: Sequence[Row], places: tuple[int, ...]) -> list[Row]:
    """Select the rows whose first two likely coordinates have the first two indices in `places`."""
    return [row for row in rows if measured_in(row)[:2] == places[:2]]


class RowPattern(NamedTuple):
    """What most points of a table have in common, to tell them from titles and comments."""

    width: int
    measured: tuple[int, ...]  # the places of the first measurements; empty without any points
    has_fractions: bool

    @classmethod
    def of(cls, rows: Sequence[Row]) -> "RowPattern":
        """Find the usual width of the points among some rows, and where their coordinates stand.

        If two positions are equally frequent, the one further left wins.
        """
        points = list(filter(is_point, rows))
        if not points:
            return cls(usual_width(rows), measured=(), has_fractions=False)
        starts = [measured_in(row)[:2] for row in points]
        points_with = Counter(starts)
        measured = max(sorted(points_with), key=lambda places: points_with[places])
        alike = [row for row, start in zip(points, starts, strict=True) if start == measured]
        has_fractions = all(has_fraction(alike[0][place]) for place in measured)
        if not has_fractions:
            # The first of the whole numbers may be an id, so take a third if every point has one.
            measured = min(map(measured_in, alike), key=len)[:3]
        return cls(usual_width(alike), measured, has_fractions)

    def fits(self, row: Row) -> bool:
        """Tell whether a row looks like a point of this table."""
        if not self.measured or len(row) <= self.measured[-1]:
            return False
        kinds = {kind_of(row[place]) for place in self.measured}
        if Kind.TEXT in kinds:
            return False
        if not self.has_fractions:
            return len(row) == self.width
        if Kind.WHOLE in kinds:  # one coordinate may happen to be round, in a regular row
            return Kind.FRACTION in kinds and len(row) == self.width
        return True

    def may_fit(self, row: Row) -> bool:
        """Tell whether a row looks like a point, even one with damaged or missing coordinates."""
        if self.fits(row):
            return True
        if len(row) != self.width:
            return False
        cells = [row[place] for place in self.measured]
        return any(is_numeric(cell) or re.match(MISSING_MARK, cell) for cell in cells)
