"""What cells and rows look like, before anything is known of their meaning."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from ..base.notation.cells import MISSING_MARK
from ..base.notation.compass import COMPASS_LETTERS, SIGN

Row = Sequence[str]
TEXT, WHOLE, FRACTION = range(3)  # an angle with minutes counts as having a fraction

# For both `re` and polars.
NUMERIC = (
    rf"^\s*(?:[x×{COMPASS_LETTERS}]|[XYRH]\s*[:= ]|[XY])?\s*[:=]?{SIGN}?\s*[0-9]"
    rf"[-+0-9.,:°º˚'′’´`\"″”˝eEdms\s]*(?:[{COMPASS_LETTERS}]|g|gon)?\s*$"
    r"|^\s*[0-9]{1,3}°\s*[0-9]"  # an angle, whatever has become of its other marks
    r"|^\s*(?i:(?:SRID=[0-9]+;)?POINT[ ZM]*\(.*\))"
)
HAS_FRACTION = r"[0-9][^0-9]+[0-9]"


def kind_of(cell: str) -> int:
    """`TEXT`, `WHOLE` or `FRACTION`."""
    if len(cell) > 100 or not re.match(NUMERIC, cell):
        return TEXT
    return FRACTION if re.search(HAS_FRACTION, cell) else WHOLE


def numeric_cells(row: Row) -> int:
    """How many cells look like a number or an angle."""
    return sum(kind_of(cell) != TEXT for cell in row)


def is_point(row: Row) -> bool:
    """A row with two numbers may be a point, however ragged."""
    return numeric_cells(row) > 1


def usual_width(rows: Sequence[Row]) -> tuple[int, float]:
    """The most frequent number of cells, and the share of the rows that have it."""
    width, count = max(Counter(map(len, rows)).items(), key=lambda item: item[::-1], default=(0, 0))
    return width, count / max(len(rows), 1)


def measured_in(row: Row) -> tuple[int, ...]:
    """Where a row has its fractions or, with fewer than two of them, its numbers."""
    kinds = list(map(kind_of, row))
    fractions = tuple(k for k, kind in enumerate(kinds) if kind == FRACTION)
    return fractions if len(fractions) > 1 else tuple(k for k, kind in enumerate(kinds) if kind)


class RowPattern(NamedTuple):
    """What most points of a table have in common."""

    width: int
    measured: tuple[int, ...]  # the first few places of `measured_in`
    has_fractions: bool

    @classmethod
    def of(cls, rows: Sequence[Row]) -> "RowPattern":
        points = list(filter(is_point, rows))
        if not points:
            return cls(usual_width(rows)[0], (), False)
        places = [measured_in(row) for row in points]
        starts = Counter(found[:2] for found in places)
        start = max(sorted(starts), key=starts.__getitem__)
        alike = [row for row, found in zip(points, places, strict=True) if found[:2] == start]
        has_fractions = all(kind_of(alike[0][k]) == FRACTION for k in start)
        measured = start if has_fractions else min(map(measured_in, alike), key=len)[:3]
        return cls(usual_width(alike)[0], measured, has_fractions)

    def fits(self, row: Row) -> bool:
        """Whether a row looks like a point of this table."""
        kinds = [kind_of(row[k]) for k in self.measured if k < len(row)]
        if not kinds or len(kinds) < len(self.measured) or TEXT in kinds:
            return False
        if self.has_fractions:
            return WHOLE not in kinds or (FRACTION in kinds and len(row) == self.width)
        return len(row) == self.width

    def may_fit(self, row: Row) -> bool:
        """Whether it looks like a point, even one whose coordinates are damaged or missing."""
        cells = [row[k] for k in self.measured] if len(row) == self.width else []
        return self.fits(row) or any(kind_of(c) or re.match(MISSING_MARK, c) for c in cells)
