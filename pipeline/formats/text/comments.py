"""Tell comment lines from points whose names begin like one.

To take a point for a comment would lose it in silence, so the first character is not enough:
`#12 624.04 811.20` is a point, and `# checked in 1931` is a comment.
"""

import itertools
import re
from collections.abc import Sequence
from typing import NamedTuple

from ..cell_kinds import Row, RowPattern, is_point, numeric_cells
from ..table_layout import HeaderTest

_USUAL_MARK = re.compile(r"#|!|//")
_RARE_MARK_OR_RULE = re.compile(r"[%*;']|--|==|__")
FIRST_BYTES = b"#!/%*;'-=_"  # of those two patterns, for a quick look at many lines
_MARK_AND_BLANK = re.compile(r"(#+|!+|//) ")
_LONGEST_MARK = 2  # characters


def begins_like_comment(row: Row) -> bool:
    """Tell whether a row begins like a comment or a ruled line."""
    return bool(_USUAL_MARK.match(row[0]) or _RARE_MARK_OR_RULE.match(row[0]))


class CommentRule(NamedTuple):
    """Decides which lines of one file are comments, by comparing them with its points."""

    pattern: RowPattern
    has_unmarked_points: bool  # if every point has a mark, the mark is part of their names

    @classmethod
    def for_rows(cls, rows: Sequence[Row]) -> "CommentRule":
        """Make the rule from a file's first rows."""
        unmarked = [row for row in rows if not begins_like_comment(row)]
        if any(map(is_point, unmarked)):
            return cls(RowPattern.of(unmarked), has_unmarked_points=True)
        return cls(RowPattern.of(rows), has_unmarked_points=False)

    def is_comment(self, row: Row) -> bool:
        """Tell whether a row is a comment, and so is to be skipped."""
        if not begins_like_comment(row):
            return False
        if not numeric_cells(row):
            return True
        if self.pattern.may_fit(row):  # "#12" is a name, and "# 12" a point that was struck out
            return self.has_unmarked_points and bool(_MARK_AND_BLANK.match(row[0]))
        return bool(_USUAL_MARK.match(row[0])) or not is_point(row)


def header_in_comments(
    rows: Sequence[Row], rule: CommentRule, delimiter: str, is_header: HeaderTest
) -> tuple[int, Row] | None:
    """Find a header that is written as a comment, as "# id lat lon"; give its index and cells.

    Gives None if there is none, or if a row that is no comment is the header.
    """
    above_points = list(
        itertools.takewhile(lambda row: rule.is_comment(row) or not is_point(row), rows)
    )
    ordinary = [row for row in above_points if not rule.is_comment(row)]
    if any(map(is_header, ordinary)):
        return None
    # Unknown names will do if nothing else can be the header. Not so between blanks, where any
    # sentence may happen to have as many words as there are columns.
    takes_any_words = delimiter != " " and not ordinary

    for place, row in reversed(list(enumerate(above_points))):
        readings = [row]
        if delimiter == " " and len(row[0]) <= _LONGEST_MARK:
            readings.append(row[1:])  # the mark has become a cell of its own
        for cells in readings:
            has_words = any(map(str.isalpha, "".join(cells[1:])))
            may_be_header = is_header(cells) or (takes_any_words and has_words)
            if may_be_header and len(cells) == rule.pattern.width:
                return (place, cells) if rule.is_comment(row) else None
    return None
