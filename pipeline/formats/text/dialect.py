"""Guess how a text file is written, from its first lines: its delimiter, header and columns."""

import functools
import re
from collections.abc import Callable
from typing import NamedTuple

from ...base.diagnostics import Diagnostic, note
from ...base.errors import InputError
from ...base.options import DELIMITERS, Options
from .. import limits
from ..cell_kinds import Row
from ..skipped_points import PointTest, about_titles, point_test
from ..table_layout import HeaderTest, Layout, distinct, find_layout
from .aligned import Field, Line, aligned_fields, cells_of
from .column_count import with_columns_for_rows
from .column_profiles import Profile, column_profiles
from .comments import CommentRule
from .delimiter import DELIMITER_NAMES, guess_delimiter
from .first_rows import FirstRows, split_first_rows

_EXCEL_HINT = re.compile(rb'"?sep=([,;|\t])"?[\r\n]', re.IGNORECASE)  # a first line "sep=;"


class Dialect(NamedTuple):
    """All that is needed to turn the lines of one file into a table."""

    delimiter: str  # a blank stands for any run of blanks
    layout: Layout
    first_line: int  # where the data starts, from 0
    trim: bool  # whether to drop the blanks around cells
    comments: CommentRule
    profiles: Callable[[], list[Profile] | None]  # worked out only if some row is irregular
    point_test: Callable[[], PointTest]  # made only if there is a comment
    fields: list[Field] | None  # if the text is aligned
    titles: list[str]
    notes: list[Diagnostic]


def guess_dialect(
    head: bytes, is_whole: bool, name: str, options: Options, is_header: HeaderTest
) -> Dialect:
    """Guess a text file's delimiter, header and columns; refuse an empty or too wide one.

    `head` is the start of the file, or all of it if `is_whole`.
    """
    delimiter, top = _delimiter_and_first_rows(head, is_whole, name, options, is_header)
    if not top.rows:
        raise InputError(
            f"{name} is empty, without even a header; check the export that made it",
            code="empty_input",
        )
    layout = find_layout(top.rows, is_header, options.header)
    limits.check_columns(layout.cells, name)
    first_line = _first_line_of_data(top, layout)
    titles_by_line = _titles(top, layout, first_line)
    titles = list(titles_by_line.values())
    trim = _has_padded_header(top, layout)

    data: list[Row]
    if fields := _fields_if_aligned(top, layout):
        data = [cells_of(line, fields) for line in top.words[layout.start :]]
        layout = _aligned_layout(layout, fields, top.words)
    else:
        data = top.rows[layout.start :]
        layout = with_columns_for_rows(layout, data, by_blanks=delimiter == " ")

    notes = []
    if not options.delimiter:
        guess = DELIMITER_NAMES[delimiter] + (", aligned" if fields else "")
        notes.append(note("delimiter_guessed", f"delimiter guessed: {guess}"))
    if trim:
        notes.append(note("padded_cells", "cells are padded: the blanks around them were dropped"))
    notes += layout.notes(titles)
    unasked = {n: text for n, text in titles_by_line.items() if n > (options.skip_rows or 0)}
    notes += about_titles(unasked, data)
    profiles = functools.cache(lambda: column_profiles(layout, data))
    test = functools.cache(lambda: point_test(data))
    return Dialect(
        delimiter, layout, first_line, trim, top.comments, profiles, test, fields, titles, notes
    )


def _delimiter_and_first_rows(
    head: bytes, is_whole: bool, name: str, options: Options, is_header: HeaderTest
) -> tuple[str, FirstRows]:
    """Give the delimiter, and the first rows as it splits them.

    It comes from `--delimiter`, else from Excel's first line "sep=;", else from a guess.
    """
    stated, skipped = options.delimiter, options.skip_rows or 0
    if hint := _EXCEL_HINT.match(head):
        stated = stated or hint[1].decode()
        skipped = max(skipped, 1)

    def split_at(delimiter: str) -> FirstRows:
        return split_first_rows(head, is_whole, delimiter, skipped, name, is_header)

    if stated:
        return stated, split_at(stated)
    tops = {delimiter: split_at(delimiter) for delimiter in DELIMITERS.values()}
    guessed = guess_delimiter({delimiter: top.rows for delimiter, top in tops.items()}, is_header)
    return guessed, tops[guessed]


def _first_line_of_data(top: FirstRows, layout: Layout) -> int:
    """Give the number, from 0, of the file's line at which the data starts."""
    if layout.start < len(top.rows):
        return top.line_numbers[layout.start]
    return top.line_numbers[-1] + 1  # there is only a header so far


def _titles(top: FirstRows, layout: Layout, first_line: int) -> dict[int, str]:
    """Give the text above the data by its lines, from 1.

    Comments and skipped lines are among it, since any may name a unit.
    """
    title_rows = dict(zip(top.line_numbers, layout.titles(top.rows), strict=False))
    by_line = top.passed_over | title_rows
    return {line + 1: text for line, text in sorted(by_line.items()) if line < first_line}


def _has_padded_header(top: FirstRows, layout: Layout) -> bool:
    """Tell whether a header such as "id , lat , lon" shows that blanks around cells are no text."""
    if layout.header_at is None:
        return False
    return any(cell != cell.strip(" \t") for cell in top.rows[layout.header_at])


def _fields_if_aligned(top: FirstRows, layout: Layout) -> list[Field] | None:
    """Give the columns of text that is aligned with blanks; None if it is not aligned."""
    if not top.words:
        return None
    header = None if layout.header_at is None else top.words[layout.header_at]
    return aligned_fields(top.words[layout.start :], header)


def _aligned_layout(layout: Layout, fields: list[Field], lines: list[Line]) -> Layout:
    """Give a layout one column for each field, and each column the unit that stands above it."""
    units = layout.units
    if units and len(units) != len(fields):
        by_place = cells_of(lines[layout.start - 1], fields)
        is_each_placed_once = " ".join(by_place).split() == list(units)
        # A unit that has no certain column is given to all, so that none is overlooked.
        units = by_place if is_each_placed_once else [" ".join(units)] * len(fields)
    names = distinct([field.name for field in fields])
    return layout._replace(names=names, cells=len(fields), units=units)
