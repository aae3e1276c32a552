"""Guess a text file's delimiter and layout from its first lines."""

import itertools
import re
from typing import NamedTuple

from ...base.errors import InputError
from ...base.options import DELIMITERS, Options
from ...kernels.rows.cells import split_records
from .. import limits
from ..layout import HEAD_ROWS, HeaderTest, Layout, Row, find_layout, usual_width

_EXCEL_HINT = re.compile(rb'"?sep=([,;|\t])"?[\r\n]', re.IGNORECASE)
_DECIMAL_COMMA = re.compile(r"[^,]*[0-9],[0-9]+\D?")


class Dialect(NamedTuple):
    """`first_line` is where the data starts, from 0; `trim` drops the blanks around cells."""

    delimiter: str
    layout: Layout
    first_line: int
    trim: bool
    notes: list[str]


def overlong_line(name: str, line: int) -> InputError:
    """The refusal of a line past the limit."""
    return InputError(
        f"{name}, line {line + 1}: longer than the limit of {limits.LINE_BYTES:,} bytes; check "
        "that the file is a table with line ends"
    )


def guess_dialect(
    head: bytes, is_whole: bool, name: str, options: Options, is_header: HeaderTest
) -> Dialect:
    """The dialect of the file that starts with `head`."""
    hint = _EXCEL_HINT.match(head)
    skipped = options.skip_rows or int(bool(hint))
    stated = options.delimiter or (hint[1].decode() if hint else None)
    tables = {
        delimiter: _first_rows(head, is_whole, delimiter, skipped, name)
        for delimiter in ([stated] if stated else DELIMITERS.values())
    }
    delimiter = stated or _best_delimiter({d: rows for d, (rows, _) in tables.items()}, is_header)
    rows, lines = tables[delimiter]
    if not rows:
        raise InputError(f"{name} is empty, without even a header; check the export that made it")
    layout = find_layout(rows, is_header, options.header)
    limits.check_columns(layout.cells, name)
    # Blanks are text, unless the header shows that they only align the columns.
    trim = layout.has_header and any(
        cell != cell.strip(" \t") for cell in rows[layout.start - 1 - layout.has_units]
    )
    word = next(word for word, mark in DELIMITERS.items() if mark == delimiter)
    notes = [] if options.delimiter else [f"delimiter guessed: {word}"]
    notes += ["cells are padded: the blanks around them were dropped"] if trim else []
    first_line = lines[layout.start] if layout.start < len(lines) else lines[-1] + 1
    return Dialect(delimiter, layout, first_line, trim, notes + layout.notes(rows))


def _first_rows(
    head: bytes, is_whole: bool, delimiter: str, skipped: int, name: str
) -> tuple[list[Row], list[int]]:
    records = split_records(head, delimiter, is_last=is_whole, longest=limits.LINE_BYTES)
    first = int(records.lines.searchsorted(skipped))
    lines = records.lines[first : first + HEAD_ROWS].tolist()
    if not lines and records.bytes_read < len(head):
        raise overlong_line(name, records.lines_read)
    text = records.text.data
    rows: list[Row] = []
    for start, end in itertools.pairwise(records.firsts[first : first + len(lines) + 1]):
        if delimiter != " " and end - start > limits.COLUMNS and len(rows) < 2:
            limits.check_columns(int(end - start), name)
        bounds = itertools.pairwise(records.offsets[start : end + 1][: limits.COLUMNS + 2].tolist())
        rows.append([str(text[a:b], "utf-8") for a, b in bounds])
    return rows, lines


def _best_delimiter(tables: dict[str, list[Row]], is_header: HeaderTest) -> str:
    """The first that shows a header, else the first that gives most rows one width."""
    for delimiter, rows in tables.items():
        if any(len(row) == usual_width(rows)[0] and is_header(row) for row in rows):
            return delimiter
    for delimiter, rows in tables.items():
        if any(map(is_header, rows)):
            return delimiter
    widths = {delimiter: usual_width(rows) for delimiter, rows in tables.items()}
    regular = [d for d, (width, share) in widths.items() if width > 1 and share > 0.5]
    if regular[:2] == [",", " "]:
        cells = [cell for row in tables[" "] for cell in row if "," in cell]
        if all(_DECIMAL_COMMA.fullmatch(cell) and "." not in cell for cell in cells):
            return " "
    return (
        regular[0] if regular else max(widths, key=lambda d: (d != " " and widths[d][0], d == ","))
    )
