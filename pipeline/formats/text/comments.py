"""Tell comment lines from points whose names begin like one."""

import itertools
import re
from collections.abc import Sequence
from typing import NamedTuple

from ..cell_kinds import Row, RowPattern, is_point, numeric_cells
from ..table_layout import HeaderTest

FIRST_BYTES = b"#!/%*;'-=_"
_SURE = re.compile(r"#|!|//")
_POSSIBLE = re.compile(r"[%*;']|--|==|__")


def is_marked(row: Row) -> bool:
    """Whether a row begins like a comment or a ruled line."""
    return bool(_SURE.match(row[0]) or _POSSIBLE.match(row[0]))


class Comments(NamedTuple):
    """The rule for one file."""

    shape: RowPattern
    has_plain_points: bool  # if none is unmarked, the mark is part of their names

    @classmethod
    def among(cls, rows: Sequence[Row]) -> "Comments":
        plain = [row for row in rows if not is_marked(row)]
        has_plain_points = any(map(is_point, plain))
        return cls(RowPattern.of(plain if has_plain_points else rows), has_plain_points)

    def include(self, row: Row) -> bool:
        if not is_marked(row):
            return False
        if not numeric_cells(row):
            return True
        if self.shape.may_fit(row):  # "#12" is a name, and "# 12" a point struck out
            return self.has_plain_points and re.match(r"(#+|!+|//) ", row[0]) is not None
        return bool(_SURE.match(row[0])) or not is_point(row)


def header_among(
    rows: Sequence[Row], comments: Comments, delimiter: str, is_header: HeaderTest
) -> tuple[int, Row] | None:
    """A comment that is the table's header, such as "# id lat lon", and its place."""
    above = list(itertools.takewhile(lambda row: comments.include(row) or not is_point(row), rows))
    plain = [row for row in above if not comments.include(row)]
    if any(map(is_header, plain)):
        return None
    for at, row in reversed(list(enumerate(above))):
        for cells in (row, row[1:]) if delimiter == " " and len(row[0]) < 3 else (row,):
            is_only_choice = (
                delimiter != " " and not plain and any(map(str.isalpha, "".join(cells[1:])))
            )
            if len(cells) == comments.shape.width and (is_header(cells) or is_only_choice):
                return (at, cells) if comments.include(row) else None
    return None
