"""Cut UTF-8 bytes into records and cells.

A CSV reader that pads short rows, or lets a stray quote swallow the next line, moves values
between columns and rows without a word. This one reports every record's own cell count and
line, and takes a quote literally unless it opens a well-formed quoted cell.
"""

from typing import NamedTuple

import numpy as np

from ..native import Bytes, Integers, Loop, inline

_TAB, _LF, _CR, _SPACE, _QUOTE = b'\t\n\r "'
_LITERAL, _UNDECIDED = -1, -2


class Records(NamedTuple):
    """Cell k is `text[offsets[k]:offsets[k + 1]]`; record r has cells from `firsts[r]` on."""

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
    # Copies, since a view would keep the whole of a mostly unused array alive.
    used = offsets[: firsts[count] + 1].copy(), firsts[: count + 1].copy(), lines[:count].copy()
    leading = text[offsets[firsts[:count]]]
    unnumbered = np.flatnonzero((leading < ord("0")) | (leading > ord("9")))
    return Records(text, *used, spans[: 2 * firsts[count]].copy(), unnumbered, *progress.tolist())


@inline
def _ends_line(byte: int) -> bool:
    return (byte == _LF) | (byte == _CR)


@inline
def _is_padding(byte: int, delimiter: int) -> bool:
    return byte == _SPACE or (byte == _TAB and delimiter != _TAB)


@inline
def _ends_cell(byte: int, delimiter: int) -> bool:
    return byte == delimiter or _ends_line(byte) or (delimiter == _SPACE and byte == _TAB)


@inline
def _skip_padding(data: Bytes, size: int, at: int, delimiter: int) -> int:
    while at < size and _is_padding(data[at], delimiter):
        at += 1
    return at


@inline
def _cells_in_line(data: Bytes, size: int, at: int, delimiter: int) -> int:
    """The cells of the physical line around `at`, were its quotes ordinary text."""
    while at > 0 and not _ends_line(data[at - 1]):
        at -= 1
    cells, after_gap = int(delimiter != _SPACE), True
    while at < size and not _ends_line(data[at]):
        is_gap = _ends_cell(data[at], delimiter)
        cells += (after_gap and not is_gap) if delimiter == _SPACE else is_gap
        after_gap = is_gap
        at += 1
    return cells


@inline
def _closing_quote(
    data: Bytes, size: int, opening: int, delimiter: int, width: int, is_last: int, longest: int
) -> int:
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
    at = line = records = offsets[0] = firsts[0] = 0
    is_plain = delimiter != _SPACE and not trim
    while at < size:
        record_start, cells, is_blank = at, firsts[records], True
        written, lines[records] = offsets[cells], line
        while True:
            if is_plain and at < size and data[at] > _QUOTE and data[at] != delimiter:
                # The usual cell, which begins with no blank and no quote, in a single pass.
                byte = data[at]
                while byte != delimiter and not _ends_line(byte):
                    text[written] = byte
                    written, at = written + 1, at + 1
                    byte = data[at] if at < size else _LF
                is_blank, cells = False, cells + 1
                offsets[cells] = written
                if byte != delimiter:
                    break
                at += 1
                continue
            content = _skip_padding(data, size, at, delimiter)
            closing = _LITERAL
            if content < size and data[content] == _QUOTE:
                closing = _closing_quote(data, size, content, delimiter, width, is_last, longest)
            if closing == _UNDECIDED:
                return records
            if closing == _LITERAL:
                start = content if trim or delimiter == _SPACE else at
                at = content
                while at < size and not _ends_cell(data[at], delimiter):
                    at += 1
                end = at
                while trim and end > start and _is_padding(data[end - 1], delimiter):
                    end -= 1
                is_blank &= at == content
                for k in range(start, end):
                    text[written + k - start] = data[k]
                written += end - start
            else:
                at = content + 1
                is_blank &= at == closing
                while at < closing:
                    text[written] = data[at]
                    written += 1
                    line += data[at] == _LF or (data[at] == _CR and data[at + 1] != _LF)
                    at += 2 if data[at] == _QUOTE else 1
                at = _skip_padding(data, size, closing + 1, delimiter)
            if delimiter == _SPACE:
                spans[2 * cells] = content
                spans[2 * cells + 1] = at if closing == _LITERAL else closing + 1
                at = _skip_padding(data, size, at, delimiter)
            cells += 1
            offsets[cells] = written
            if at == size or _ends_line(data[at]):
                break
            at += delimiter != _SPACE
        # A final CR may be half of a CRLF.
        if (at + 1 >= size and not is_last) or at - record_start > longest:
            return records
        at += 2 if at + 1 < size and data[at] == _CR and data[at + 1] == _LF else 1
        line += 1
        progress[0], progress[1] = min(at, size), line
        progress[2] += is_blank
        if not is_blank:
            records += 1
            firsts[records] = cells
    return records
