"""Split the top of a text file at one delimiter, and set its comments aside."""

import itertools
from typing import NamedTuple

from ...base.errors import InputError
from ...kernels.rows.cells import Records, split_records
from .. import limits
from ..cell_kinds import Row
from ..table_layout import HEAD_ROWS, HeaderTest
from .aligned import Line, Word
from .comments import CommentRule, begins_like_comment, header_in_comments

_MOST_RECORDS = 5 * HEAD_ROWS  # to find `HEAD_ROWS` rows among many comments
_LONGEST_ALIGNED_LINE = 4096  # bytes


class FirstRows(NamedTuple):
    """The first rows of a file, without its comments. Lines count from 0."""

    rows: list[Row]
    line_numbers: list[int]  # of each row
    words: list[Line]  # of each row, with their places; empty unless the text may be aligned
    passed_over: dict[int, str]  # the text of comments and of `--skip-rows`, by line number
    comments: CommentRule


def split_first_rows(
    head: bytes, is_whole: bool, delimiter: str, skipped: int, name: str, is_header: HeaderTest
) -> FirstRows:
    """Split a file's first lines into rows at a delimiter, and set its comments aside.

    `head` is the start of the file, or all of it if `is_whole`. Its first `skipped` lines are
    passed over. A header that is written as a comment is kept as a row.
    """
    records = split_records(head, delimiter, is_last=is_whole, longest=limits.LINE_BYTES)
    first = int(records.lines.searchsorted(skipped))
    if first == len(records.lines) and records.bytes_read < len(head):
        raise overlong_line(name, records.lines_read)

    seen = _rows_from(records, first, delimiter, name)
    rows = list(seen.values())
    comments = CommentRule.for_rows(rows)
    kept = {record: row for record, row in seen.items() if not comments.is_comment(row)}
    has_comments = len(kept) < len(seen)
    if has_comments and (header := header_in_comments(rows, comments, delimiter, is_header)):
        place, cells = header
        kept[first + place] = cells
        kept = dict(sorted(kept.items()))

    passed_over = {
        int(records.lines[record]): " ".join(row_of(records, record))
        for record in range(first + len(seen))
        if record not in kept
    }
    words = []
    if delimiter == " ":
        words = [_placed_words(head, records, record, row) for record, row in kept.items()]
    return FirstRows(
        rows=list(kept.values()),
        line_numbers=[int(records.lines[record]) for record in kept],
        words=words if all(words) else [],
        passed_over=passed_over,
        comments=comments,
    )


def _rows_from(records: Records, first: int, delimiter: str, name: str) -> dict[int, Row]:
    """Map record numbers to rows, from `first` on, until `HEAD_ROWS` are certainly no comments."""
    rows: dict[int, Row] = {}
    unmarked = 0
    for record in range(first, min(first + _MOST_RECORDS, len(records.lines))):
        if delimiter != " " and len(rows) < 2:  # refuse early what would take long to guess at
            limits.check_columns(int(records.firsts[record + 1] - records.firsts[record]), name)
        rows[record] = row_of(records, record)
        if not begins_like_comment(rows[record]):
            unmarked += 1
        if unmarked == HEAD_ROWS:
            break
    return rows


def row_of(records: Records, record: int) -> Row:
    """Give one record's cells as text; of too wide a record, only enough to show that it is."""
    first_cell, end = records.firsts[record : record + 2]
    end = min(end, first_cell + limits.COLUMNS + 1)
    bounds = itertools.pairwise(records.offsets[first_cell : end + 1].tolist())
    return [str(records.text.data[start:stop], "utf-8") for start, stop in bounds]


def _placed_words(head: bytes, records: Records, record: int, row: Row) -> Line:
    """Give a row's words with their places in the line, counted in characters.

    A line with a tab has no certain places, and gives no words; nor does a very long line.
    """
    # Count from the end, since a header may have lost the "#" before it.
    end_cell = int(records.firsts[record + 1])
    spans = records.spans.reshape(-1, 2)[end_cell - len(row) : end_cell].tolist()
    first_byte, _ = spans[0]
    _, end_byte = spans[-1]
    earliest = max(0, first_byte - _LONGEST_ALIGNED_LINE)
    line_start = max(head.rfind(mark, earliest, first_byte) for mark in b"\r\n") + 1
    if b"\t" in head[line_start:end_byte] or end_byte - line_start > _LONGEST_ALIGNED_LINE:
        return []

    def place_of(byte: int) -> int:
        """Convert a byte offset in `head` to a count of characters from the line's start."""
        return len(head[line_start:byte].decode())

    return [
        Word(place_of(start), place_of(end), text)
        for (start, end), text in zip(spans, row, strict=True)
    ]


def overlong_line(name: str, line: int) -> InputError:
    """Make the error for a line that is longer than the limit; `line` counts from 0."""
    return InputError(
        f"{name}, line {line + 1}: longer than the limit of {limits.LINE_BYTES:,} bytes; check "
        "that the file is a table with line ends",
        code="over_limit",
    )
