"""Cut UTF-8 bytes into records and cells.

A CSV reader that pads short rows, or lets a stray quote swallow the next line, moves values
between columns and rows without a word. This one reports every record's own cell count and
line, and takes a quote literally unless it opens a well-formed quoted cell.
"""

from typing import NamedTuple

import numpy as np

from ..native import Bytes, Integers, Loop, inline

_TAB, _LF, _CR, _SPACE, _QUOTE = b'\t\n\r "'
# What `_closing_quote` gives in place of a position.
_LITERAL = -1  # the opening quote is ordinary text
_UNDECIDED = -2  # only the data that is still to come can tell
# The places in the loop's array `progress`.
_BYTES_READ, _LINES_READ, _BLANK_LINES = range(3)


class Records(NamedTuple):
    """Some text, split into records and cells.

    Cell k is `text[offsets[k]:offsets[k + 1]]`, and record r has the cells from `firsts[r]` up to
    `firsts[r + 1]`.
    """

    text: Bytes
    offsets: Integers
    firsts: Integers  # one more than there are records
    lines: Integers  # on which each record starts, from 0
    spans: Integers  # where blanks delimit: each cell's first byte in the data, and its end
    unnumbered: Integers  # the records that do not begin with a digit, as comments and totals
    bytes_read: int  # the rest is an unfinished or overlong record
    lines_read: int
    blank_lines: int


def split_records(
    data: bytes, delimiter: str, *, is_last: bool, longest: int, width: int = 0, trim: bool = False
) -> Records:
    """Split data at line ends and delimiters, and leave out records whose cells are all blank.

    A space as delimiter means any run of blanks. `width`, where known, is the number of cells
    that a record should have. Splitting stops before a record of more than `longest` bytes.
    """
    size = len(data)
    text = np.empty(size + 1, np.uint8)
    offsets, firsts, lines = (np.empty(size + 3, np.int64) for _ in range(3))
    spans = np.empty(2 * size + 6 if delimiter == " " else 0, np.int64)
    progress = np.zeros(3, np.int64)
    source = np.frombuffer(data, np.uint8)
    rules = (ord(delimiter), width, int(trim), int(is_last), longest)
    count = _split_loop(source, size, *rules, text, offsets, firsts, lines, spans, progress)
    cells = firsts[count]
    first_bytes = text[offsets[firsts[:count]]]
    # Copies, since a view would keep the whole of a mostly unused array alive.
    return Records(
        text=text,
        offsets=offsets[: cells + 1].copy(),
        firsts=firsts[: count + 1].copy(),
        lines=lines[:count].copy(),
        spans=spans[: 2 * cells].copy(),
        unnumbered=np.flatnonzero((first_bytes < ord("0")) | (first_bytes > ord("9"))),
        bytes_read=int(progress[_BYTES_READ]),
        lines_read=int(progress[_LINES_READ]),
        blank_lines=int(progress[_BLANK_LINES]),
    )


@inline
def _ends_line(byte: int) -> bool:
    return (byte == _LF) | (byte == _CR)


@inline
def _is_padding(byte: int, delimiter: int) -> bool:
    """Tell whether a byte is a space, or a tab where tabs do not delimit."""
    return byte == _SPACE or (byte == _TAB and delimiter != _TAB)


@inline
def _ends_cell(byte: int, delimiter: int) -> bool:
    """Tell whether a byte is the delimiter or a line end; where spaces delimit, tabs do too."""
    return byte == delimiter or _ends_line(byte) or (delimiter == _SPACE and byte == _TAB)


@inline
def _skip_padding(data: Bytes, size: int, at: int, delimiter: int) -> int:
    """Give the first position from `at` on that holds no padding, or else `size`."""
    while at < size and _is_padding(data[at], delimiter):
        at += 1
    return at


@inline
def _cells_in_line(data: Bytes, size: int, at: int, delimiter: int) -> int:
    """Count the cells of the physical line around `at`, as if its quotes were ordinary text."""
    while at > 0 and not _ends_line(data[at - 1]):
        at -= 1
    cells = 0 if delimiter == _SPACE else 1
    after_gap = True
    while at < size and not _ends_line(data[at]):
        is_gap = _ends_cell(data[at], delimiter)
        starts_cell = (after_gap and not is_gap) if delimiter == _SPACE else is_gap
        if starts_cell:
            cells += 1
        after_gap = is_gap
        at += 1
    return cells


@inline
def _closing_quote(
    data: Bytes, size: int, opening: int, delimiter: int, width: int, is_last: int, longest: int
) -> int:
    """Find the quote that closes the one at `opening`, or give `_LITERAL` or `_UNDECIDED`.

    It is the next quote that is not doubled, and the cell must end after it.
    """
    at, spans_lines = opening + 1, False
    while at < size and at - opening < longest // 2:
        if data[at] != _QUOTE:
            spans_lines |= _ends_line(data[at])
            at += 1
        elif at + 1 < size and data[at + 1] == _QUOTE:
            at += 2
        else:
            after = at + 1 if delimiter == _SPACE else _skip_padding(data, size, at + 1, delimiter)
            if after < size and not _ends_cell(data[after], delimiter):
                return _LITERAL
            # Ditto marks in two full rows look like one quoted cell with a line break.
            if spans_lines and _cells_in_line(data, size, opening, delimiter) == width:
                return _LITERAL if _cells_in_line(data, size, at, delimiter) == width else at
            return at
    return _UNDECIDED if at >= size and not is_last else _LITERAL


@inline
def _copy_bare_cell(
    data: Bytes, size: int, at: int, delimiter: int, text: Bytes, written: int
) -> int:
    """Copy a cell that begins with no blank and no quote, in one pass, and give where it ends."""
    byte = data[at]
    while byte != delimiter and not _ends_line(byte):
        text[written] = byte
        written, at = written + 1, at + 1
        byte = data[at] if at < size else _LF
    return at


@inline
def _end_of_cell(data: Bytes, size: int, at: int, delimiter: int) -> int:
    """Give the position of the next delimiter or line end from `at` on, or else `size`."""
    while at < size and not _ends_cell(data[at], delimiter):
        at += 1
    return at


@inline
def _copy_unquoted(
    data: Bytes, start: int, end: int, delimiter: int, trim: int, text: Bytes, written: int
) -> int:
    """Copy a cell, without its trailing blanks if `trim`, and give the new length of `text`."""
    while trim and end > start and _is_padding(data[end - 1], delimiter):
        end -= 1
    for k in range(start, end):
        text[written + k - start] = data[k]
    return written + end - start


@inline
def _copy_quoted(data: Bytes, opening: int, closing: int, text: Bytes, written: int) -> int:
    """Copy what stands between two quotes, with "" as ", and give the new length of `text`."""
    at = opening + 1
    while at < closing:
        text[written] = data[at]
        written += 1
        at += 2 if data[at] == _QUOTE else 1
    return written


@inline
def _line_ends_between(data: Bytes, opening: int, closing: int) -> int:
    """Count the line ends inside a quoted cell; a CRLF is one."""
    count = 0
    for at in range(opening + 1, closing):
        if data[at] == _LF or (data[at] == _CR and data[at + 1] != _LF):
            count += 1
    return count


@inline
def _after_line_end(data: Bytes, size: int, at: int) -> int:
    """Give the position after the line end at `at`; a CRLF is one."""
    is_crlf = at + 1 < size and data[at] == _CR and data[at + 1] == _LF
    return at + 2 if is_crlf else at + 1


@Loop
def _split_loop(
    data: Bytes,
    size: int,
    delimiter: int,
    width: int,
    trim: int,
    is_last: int,
    longest: int,
    text: Bytes,
    offsets: Integers,
    firsts: Integers,
    lines: Integers,
    spans: Integers,
    progress: Integers,
) -> int:
    """Fill the arrays of `Records` and `progress`, and give the number of whole records.

    `at` is the next byte of `data` to read, and `written` the number of bytes in `text`.
    """
    at = line = records = offsets[0] = firsts[0] = 0
    by_blanks = delimiter == _SPACE
    keeps_padding = not by_blanks and not trim
    while at < size:  # each record
        record_start, cells, is_blank = at, firsts[records], True
        written, lines[records] = offsets[cells], line
        while True:  # each cell
            # The usual cell takes a short cut. Blanks and line ends all sort before the quote.
            if keeps_padding and at < size and data[at] > _QUOTE and data[at] != delimiter:
                end = _copy_bare_cell(data, size, at, delimiter, text, written)
                written += end - at
                at, is_blank = end, False
            else:
                content = _skip_padding(data, size, at, delimiter)
                closing = _LITERAL
                if content < size and data[content] == _QUOTE:
                    closing = _closing_quote(
                        data, size, content, delimiter, width, is_last, longest
                    )
                if closing == _UNDECIDED:
                    return records
                if closing == _LITERAL:
                    start = at if keeps_padding else content
                    end = _end_of_cell(data, size, content, delimiter)
                    written = _copy_unquoted(data, start, end, delimiter, trim, text, written)
                    is_blank &= end == content
                else:
                    end = closing + 1
                    written = _copy_quoted(data, content, closing, text, written)
                    line += _line_ends_between(data, content, closing)
                    is_blank &= closing == content + 1
                if by_blanks:
                    spans[2 * cells], spans[2 * cells + 1] = content, end
                at = _skip_padding(data, size, end, delimiter)
            cells += 1
            offsets[cells] = written
            if at == size or _ends_line(data[at]):
                break
            if not by_blanks:
                at += 1  # past the delimiter

        may_go_on = at + 1 >= size and not is_last  # even a final CR may be half of a CRLF
        if may_go_on or at - record_start > longest:
            return records
        at = _after_line_end(data, size, at)
        line += 1
        progress[_BYTES_READ], progress[_LINES_READ] = min(at, size), line
        if is_blank:
            progress[_BLANK_LINES] += 1
        else:
            records += 1
            firsts[records] = cells
    return records
