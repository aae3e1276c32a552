"""Guess a text file's delimiter and layout from its first lines."""

import functools
import itertools
import re
from collections.abc import Callable
from typing import NamedTuple

from ...base.diagnostics import Diagnostic, note
from ...base.errors import InputError
from ...base.notation.point_geometry import WKT_START
from ...base.options import DELIMITERS, Options
from ...kernels.rows.cells import Records, split_records
from .. import limits
from ..cell_kinds import Row, RowPattern, is_point, usual_width
from ..table_layout import HEAD_ROWS, HeaderTest, Layout, distinct, find_layout
from .aligned import Field, Line, Word, aligned_fields, cells_of
from .column_profiles import Profile, column_profiles, widened
from .comments import Comments, header_among, is_marked

_EXCEL_HINT = re.compile(rb'"?sep=([,;|\t])"?[\r\n]', re.IGNORECASE)
_DECIMAL_COMMA = re.compile(r"[^,]*[0-9],[0-9]+\D?")
_WKT_CELL = re.compile(WKT_START + r"[ ZM]*\([^;,|\t]*\)\s*")
_LINES_LOOKED_AT = 5 * HEAD_ROWS  # comments among them


class Dialect(NamedTuple):
    """`first_line` is where the data starts, from 0; `trim` drops the blanks around cells."""

    delimiter: str
    layout: Layout
    first_line: int
    trim: bool
    comments: Comments
    columns: Callable[[], list[Profile] | None]  # None if the header may not match the rows
    fields: list[Field] | None  # where the text is aligned
    titles: list[str]
    notes: list[Diagnostic]


class _Head(NamedTuple):
    """The first records, split at one delimiter."""

    rows: list[Row]  # without the comments
    lines: list[int]
    words: list[Line]  # only where blanks delimit
    passed_over: dict[int, str]  # by line
    comments: Comments


def overlong_line(name: str, line: int) -> InputError:
    """The refusal of a line past the limit."""
    return InputError(
        f"{name}, line {line + 1}: longer than the limit of {limits.LINE_BYTES:,} bytes; check "
        "that the file is a table with line ends",
        code="over_limit",
    )


def guess_dialect(
    head: bytes, is_whole: bool, name: str, options: Options, is_header: HeaderTest
) -> Dialect:
    """The dialect of the file that starts with `head`."""
    hint = _EXCEL_HINT.match(head)
    skipped = options.skip_rows or int(bool(hint))
    stated = options.delimiter or (hint[1].decode() if hint else None)
    heads = {
        delimiter: _first_rows(head, is_whole, delimiter, skipped, name, is_header)
        for delimiter in ([stated] if stated else DELIMITERS.values())
    }
    delimiter = stated or _best_delimiter({d: h.rows for d, h in heads.items()}, is_header)
    rows, lines, words, passed_over, comments = heads[delimiter]
    if not rows:
        raise InputError(
            f"{name} is empty, without even a header; check the export that made it",
            code="empty_input",
        )
    layout = find_layout(rows, is_header, options.header)
    limits.check_columns(layout.cells, name)
    first_line = lines[layout.start] if layout.start < len(lines) else lines[-1] + 1
    above = passed_over | dict(zip(lines, layout.titles(rows), strict=False))
    titles = [text for line, text in sorted(above.items()) if line < first_line]
    header = rows[layout.header_at] if layout.header_at is not None else ()
    # Blanks are text, unless the header shows that they only align the columns.
    trim = any(cell != cell.strip(" \t") for cell in header)

    data, fields = rows[layout.start :], None
    if words:
        above_data = words[layout.header_at] if layout.header_at is not None else None
        fields = aligned_fields(words[layout.start :], above_data)
    if fields and words:
        data = [cells_of(line, fields) for line in words[layout.start :]]
        layout = _aligned_layout(layout, fields, words)
    else:
        layout = widened(layout, data, delimiter == " ")

    word = next(word for word, mark in DELIMITERS.items() if mark == delimiter)
    notes = []
    if not options.delimiter:
        guess = f"{word}, aligned" if fields else word
        notes.append(note("delimiter_guessed", f"delimiter guessed: {guess}"))
    if trim:
        notes.append(note("padded_cells", "cells are padded: the blanks around them were dropped"))
    columns = functools.cache(functools.partial(column_profiles, layout, data))
    notes += layout.notes(titles)
    return Dialect(delimiter, layout, first_line, trim, comments, columns, fields, titles, notes)


def _aligned_layout(layout: Layout, fields: list[Field], words: list[Line]) -> Layout:
    units = layout.units
    if units and len(units) != len(fields):
        placed = cells_of(words[layout.start - 1], fields)
        units = (
            placed if " ".join(placed).split() == list(units) else [" ".join(units)] * len(fields)
        )
    return layout._replace(names=distinct([f.name for f in fields]), cells=len(fields), units=units)


def _first_rows(
    head: bytes, is_whole: bool, delimiter: str, skipped: int, name: str, is_header: HeaderTest
) -> _Head:
    records = split_records(head, delimiter, is_last=is_whole, longest=limits.LINE_BYTES)
    first = int(records.lines.searchsorted(skipped))
    if first == len(records.lines) and records.bytes_read < len(head):
        raise overlong_line(name, records.lines_read)
    numbers: list[int] = []
    rows: list[Row] = []
    plain = 0
    for number in range(first, min(first + _LINES_LOOKED_AT, len(records.lines))):
        if delimiter != " " and len(rows) < 2:
            limits.check_columns(int(records.firsts[number + 1] - records.firsts[number]), name)
        numbers.append(number)
        rows.append(row_of(records, number))
        if (plain := plain + (not is_marked(rows[-1]))) == HEAD_ROWS:
            break
    comments = Comments.among(rows)
    kept = {
        number: row for number, row in zip(numbers, rows, strict=True) if not comments.include(row)
    }
    if len(kept) < len(rows) and (header := header_among(rows, comments, delimiter, is_header)):
        kept = dict(sorted({**kept, numbers[header[0]]: header[1]}.items()))
    passed_over = {
        int(records.lines[number]): " ".join(row_of(records, number))
        for number in [*range(first), *numbers]
        if number not in kept
    }
    words = [_words(head, records, number, row) for number, row in kept.items() if delimiter == " "]
    lines = [int(records.lines[number]) for number in kept]
    return _Head(list(kept.values()), lines, words if all(words) else [], passed_over, comments)


def row_of(records: Records, number: int) -> Row:
    """One record's cells."""
    start, end = records.firsts[number : number + 2]
    bounds = itertools.pairwise(records.offsets[start : end + 1][: limits.COLUMNS + 2].tolist())
    return [str(records.text.data[a:b], "utf-8") for a, b in bounds]


def _words(head: bytes, records: Records, number: int, row: Row) -> Line:
    """Empty for a line that cannot be aligned."""
    end = int(records.firsts[number + 1])
    spans = records.spans[2 * (end - len(row)) : 2 * end].reshape(-1, 2).tolist()
    start = max(head.rfind(mark, max(0, spans[0][0] - 4096), spans[0][0]) for mark in b"\r\n") + 1
    if b"\t" in head[start : spans[-1][1]] or spans[-1][1] - start > 4096:
        return []
    return [
        Word(len(head[start:a].decode()), len(head[start:b].decode()), text)
        for (a, b), text in zip(spans, row, strict=True)
    ]


def _best_delimiter(tables: dict[str, list[Row]], is_header: HeaderTest) -> str:
    """The first that shows a header, else the first that makes points of most rows."""
    by_wkt = [
        d for d, rows in tables.items() if any(map(_WKT_CELL.fullmatch, itertools.chain(*rows)))
    ]
    if by_wkt:  # the blanks in WKT part nothing
        has_srid = any("SRID=" in "".join(row).upper() for row in tables[";"])
        by_wkt = [d for d in by_wkt if not (d == ";" and has_srid)] or by_wkt
        return max(by_wkt, key=lambda delimiter: usual_width(tables[delimiter])[0])
    shapes = {delimiter: RowPattern.of(rows) for delimiter, rows in tables.items()}
    headers = {
        delimiter: [row for row in rows if is_header(row) and not shapes[delimiter].fits(row)]
        for delimiter, rows in tables.items()
    }
    for delimiter, rows in tables.items():
        if usual_width(rows)[0] in map(len, headers[delimiter]):
            return delimiter
    if with_header := [delimiter for delimiter in tables if headers[delimiter]]:
        return with_header[0]
    widths = {delimiter: usual_width(rows) for delimiter, rows in tables.items()}
    # Trailing fields may vary, and a description may hold any mark; the numbers settle it.
    regular = [d for d, rows in tables.items() if sum(map(is_point, rows)) > len(rows) / 2]
    regular = regular or [d for d, (width, share) in widths.items() if width > 1 and share > 0.5]
    if regular[:2] == [",", " "]:
        cells = [cell for row in tables[" "] for cell in row if "," in cell]
        if all(_DECIMAL_COMMA.fullmatch(cell) and "." not in cell for cell in cells):
            return " "
    return (
        regular[0] if regular else max(widths, key=lambda d: (d != " " and widths[d][0], d == ","))
    )
