"""Read one sheet of an xlsx, xls or ODS workbook. A sheet is held in memory whole.

TRUE among numbers is the text `true`, and no coordinate. A time such as 52:27:12 can be read as an
angle.
"""

import contextlib
import functools
import logging
import re
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from enum import IntEnum
from typing import Literal, NamedTuple

import fastexcel
import polars as pl

from ...base.diagnostics import Diagnostic, note, option, warning
from ...base.errors import InputError, SoldnerError, counted, listed, reason
from ...base.guess_log import log_rejected
from ...base.notation.headers import axis_of
from ...base.options import Options
from ..catalogue import LINE, Catalogue, InputFile, with_totals_marked
from ..cell_kinds import Row, is_point
from ..skipped_points import about_titles
from ..table_layout import HEAD_ROWS, HeaderTest, find_layout
from .archive import checked_content, without_styles
from .beside_values import accounted_for

_HUNDREDS_OR_MORE = re.compile("(?<![0-9.,])[0-9]{3}")  # three digits that are no decimals
_DECIMAL_NUMBER = r"^-?[0-9]*\.[0-9]+$"
_MICROSECONDS_PER_DAY = 86_400e6

_LoadedAhead = dict[tuple[str, int], Future[pl.DataFrame]]  # by sheet, and rows skipped


class _Content(IntEnum):
    """What a sheet holds, from the least to the most like a list of points."""

    NOTHING = 0
    TEXT = 1
    NUMBERS_WITHOUT_HEADER = 2
    HEADER_WITHOUT_NUMBERS = 3
    SMALL_X_AND_Y = 4  # as on a sheet of formulas
    HEADED_POINTS = 5

    @property
    def words(self) -> str:
        """Give the member's name as plain words, such as "headed points", for the log."""
        return self.name.lower().replace("_", " ")


class _Sheet(NamedTuple):
    """What a first look at a sheet shows. All but `is_empty` is of the rows below `--skip-rows`."""

    name: str
    text: pl.DataFrame  # the rows that are not blank, with their numbers as `LINE`
    error_lines: list[int]  # one for each cell that holds an error
    is_empty: bool
    first_column: int = 0  # the index of the first that holds anything, 0 for A


@contextlib.contextmanager
def _fastexcel_quiet() -> Iterator[None]:
    """Keep fastexcel from logging each empty column, and then restore the caller's setting."""
    logger = logging.getLogger("fastexcel")
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        yield
    finally:
        logger.setLevel(level)


@_fastexcel_quiet()
def read(file: InputFile) -> Catalogue:
    """Open the sheet that `--sheet` names, else the only one that holds coordinates."""
    name, options, is_header = file.name, file.options, file.is_header
    try:
        content = checked_content(file.path, name)
        book = fastexcel.read_excel(content)
        with ThreadPoolExecutor(1) as pool:
            ahead = _load_ahead(pool, content, book.sheet_names, options)
            sheet, others = _choose_sheet(book, name, options, is_header)
        text = sheet.text
        rows = _first_rows(text)
        if not rows:
            raise InputError(
                f"{name}: the sheet {sheet.name!r} is empty; choose another with "
                f"{option('--sheet')}",
                code="empty_input",
            )
        layout = find_layout(rows, is_header, options.header)
        last_line = text[LINE][-1]
        blank_rows = last_line - len(text) - (options.skip_rows or 0)
        titles = layout.titles(rows)
        titles_by_line = dict(zip(text[LINE], titles, strict=False))
        text = text.slice(layout.start)
        frame = _with_exact_times(
            _typed_columns(book, sheet.name, text, ahead), content, sheet.name, text[LINE]
        )
        names = _column_names(frame, layout.names)
        places = {sheet.first_column + frame.columns.index(old): names[old] for old in names}
        frame = frame[list(names)].rename(names).with_columns(text[LINE])
        frame, beside_values = accounted_for(frame, content, sheet.name, places)
    except (SoldnerError, OSError, KeyboardInterrupt):
        raise
    except BaseException as error:  # a panic of the library is not even an Exception
        why = reason(error) if isinstance(error, Exception) else "it is damaged, or too old"
        raise InputError(
            f"cannot read the workbook {name}: {why}; save it again as xlsx, without a password",
            code="damaged_file",
        ) from None
    frame = with_totals_marked(frame)
    diagnostics = [
        *_about_other_sheets(sheet, others),
        *layout.notes(titles),
        *about_titles(titles_by_line, rows[layout.start :]),
        *_about_errors(sheet),
        *beside_values,
    ]
    return Catalogue(
        name,
        frame.lazy(),
        len(frame),
        has_header=layout.has_header,
        sheet=sheet.name,
        titles=titles,
        unit_row=layout.unit_row,
        diagnostics=diagnostics,
        skipped=lambda: Counter({"blank row": blank_rows, "leading row": options.skip_rows or 0}),
    )


def _about_other_sheets(sheet: _Sheet, others: list[_Sheet]) -> list[Diagnostic]:
    """Say which sheet was chosen; with a warning, if others hold anything."""
    if filled := [repr(other.name) for other in others if not other.is_empty]:
        text = (
            f"read the sheet {sheet.name!r}, and left out {listed(filled)}; "
            f"{option('--sheet', sheet.name)} confirms that, and another name converts another"
        )
        return [warning("sheet_chosen", text)]
    if others:
        return [note("sheet_chosen", f"read the sheet {sheet.name!r}, as the others are empty")]
    return []


def _about_errors(sheet: _Sheet) -> list[Diagnostic]:
    """Warn of the cells that have no value. A row of nothing else passes for a blank one."""
    if not sheet.error_lines:
        return []
    count = len(sheet.error_lines)
    text = (
        f"read as empty: {counted(count, 'cell')} with an error such as #REF!, or with a formula "
        f"that was never calculated, {'in' if count == 1 else 'the first in'} line "
        f"{min(sheet.error_lines)}; mend them in a spreadsheet, and save the workbook there"
    )
    return [warning("error_cells", text)]


def _column_names(frame: pl.DataFrame, names: list[str]) -> dict[str, str]:
    """Map a sheet's columns to `names`; any further one is `column_N`, or left out if empty."""
    new_names = {}
    for place, column in enumerate(frame):
        if place < len(names):
            new_names[column.name] = names[place]
        elif column.null_count() < len(column):
            new_names[column.name] = f"column_{place + 1}"
    return new_names


def _choose_sheet(
    book: fastexcel.ExcelReader, name: str, options: Options, is_header: HeaderTest
) -> tuple[_Sheet, list[_Sheet]]:
    """Choose the sheet to read, and give it with the others that were in question.

    Without `--sheet`, that is the sheet most like a list of points. A tie is refused.
    """
    sheets = book.sheet_names
    if options.sheet:
        sheets = [_sheet_called(options.sheet, sheets, name)]
    loaded = {sheet: _as_text(book, sheet, options.skip_rows or 0) for sheet in sheets}
    contents = {sheet: _content_of(_first_rows(loaded[sheet].text), is_header) for sheet in sheets}
    best = max(contents.values())
    chosen, *equals = [sheet for sheet in sheets if contents[sheet] == best]
    if equals and best != _Content.NOTHING:
        raise InputError(
            f"{name}: the sheets {listed([chosen, *equals])} all hold tables; give "
            f"{option('--sheet')}",
            code="ambiguous_sheet",
        )
    for sheet, content in contents.items():
        if sheet != chosen:
            why = f"it holds {content.words}, and {chosen!r} holds {best.words}"
            log_rejected("sheet", repr(sheet), why)
    return loaded.pop(chosen), list(loaded.values())


def _sheet_called(label: str, sheets: list[str], name: str) -> str:
    """Find the sheet that `--sheet` means: by its name in any letter case, else by its number."""
    by_label = {str(number): sheet for number, sheet in enumerate(sheets, 1)}
    by_label |= {sheet.casefold(): sheet for sheet in sheets}
    if label.casefold() not in by_label:
        raise InputError(
            f"{name} has no sheet {label!r}; it has {listed(sheets)}", code="no_such_sheet"
        )
    return by_label[label.casefold()]


def _content_of(rows: list[Row], is_header: HeaderTest) -> _Content:
    """Judge by its first rows how much a sheet is like a list of points."""
    headers, points = list(filter(is_header, rows)), list(filter(is_point, rows))
    if headers and points:
        is_small = _has_only_small_x_and_y(headers[-1], points)
        return _Content.SMALL_X_AND_Y if is_small else _Content.HEADED_POINTS
    if headers:
        return _Content.HEADER_WITHOUT_NUMBERS
    if points:
        return _Content.NUMBERS_WITHOUT_HEADER
    return _Content.TEXT if rows else _Content.NOTHING


def _has_only_small_x_and_y(header: Row, points: list[Row]) -> bool:
    """Tell whether the only axes in a header are x and y, and all their values are under 100."""
    axes = {place: axis for place, cell in enumerate(header) if (axis := axis_of(cell))}
    if not axes or not set(axes.values()) <= {"x", "y"}:
        return False
    return not any(_HUNDREDS_OR_MORE.search(row[place]) for row in points for place in axes)


def _with_exact_times(
    frame: pl.DataFrame, content: bytes, sheet: str, lines: pl.Series
) -> pl.DataFrame:
    """Give the frame with its columns of times as exact durations, where they had been rounded.

    A sheet takes the angle 52:27:12.3456 for a time. fastexcel rounds times to a millisecond, which
    as a second of arc is 3 cm.
    """
    times = [
        column
        for column in frame
        if column.dtype == pl.Duration
        or (column.dtype == pl.Datetime and (column.dt.year() <= 1900).all())
    ]
    if not times or not (plain := without_styles(content)):
        return frame
    days = _load(fastexcel.read_excel(plain), sheet, 0, "float").to_polars()[lines - 1]
    for column in times:
        microseconds = (days[column.name] * _MICROSECONDS_PER_DAY).round().cast(pl.Int64)
        was_rounded = (microseconds % 1000 != 0).any()
        if was_rounded:
            frame = frame.with_columns(microseconds.cast(pl.Duration("us")))
    return frame


def _load(
    book: fastexcel.ExcelReader, sheet: str, skip: int, dtype: Literal["string", "float"] | None
) -> fastexcel.ExcelSheet:
    """Load a sheet below `skip` rows, with all cells as `dtype`, or else each column as it is."""
    return book.load_sheet(
        sheet, header_row=None, skip_rows=skip, dtypes=dtype, schema_sample_rows=None
    )


def _as_text(book: fastexcel.ExcelReader, sheet: str, skip: int) -> _Sheet:
    """Load a sheet's rows below `skip` as text. Only a cell that holds an error has no text."""
    loaded = _load(book, sheet, 0, "string")
    cells, errors = loaded.to_arrow_with_errors()
    text = pl.DataFrame(cells)
    if not text.width:
        return _Sheet(sheet, text, [], is_empty=True)
    error_lines = [error.position[0] + 1 for error in errors.errors] if errors else []
    filled = pl.any_horizontal(pl.col(pl.String).str.strip_chars() != "")
    numbers = pl.int_range(1, pl.len() + 1, dtype=pl.Int64).alias(LINE)
    text = text.with_columns(numbers).filter(filled)
    return _Sheet(
        sheet,
        text.filter(pl.col(LINE) > skip),
        [line for line in error_lines if line > skip],
        is_empty=text.is_empty() and not error_lines,
        first_column=loaded.selected_columns[0].absolute_index,
    )


def _first_rows(text: pl.DataFrame) -> list[Row]:
    """Give a sheet's first `HEAD_ROWS` rows as text, with "" for an empty cell."""
    return list(text.head(HEAD_ROWS).drop(LINE, strict=False).fill_null("").rows())


def _load_ahead(
    pool: ThreadPoolExecutor, content: bytes, sheets: list[str], options: Options
) -> _LoadedAhead:
    """Begin to load the typed cells of the usual table, while another core reads the sheets' text.

    Only that text shows where the table begins. Usually it is on the first sheet, below one row.
    """
    if not sheets or options.sheet or pl.thread_pool_size() == 1:
        return {}
    sheet, skip = sheets[0], (options.skip_rows or 0) + 1

    def load() -> pl.DataFrame:
        return _load(fastexcel.read_excel(content), sheet, skip, None).to_polars()

    return {(sheet, skip): pool.submit(load)}


def _typed_columns(
    book: fastexcel.ExcelReader, sheet: str, text: pl.DataFrame, ahead: _LoadedAhead
) -> pl.DataFrame:
    """Load the rows of `text` again, as numbers or dates where a whole column holds them."""
    if text.is_empty():
        return text.drop(LINE)
    first_line = text[LINE][0]  # counted from 1
    skip = first_line - 1
    rows = text[LINE] - first_line

    @functools.cache
    def as_numbers() -> pl.DataFrame:
        return _load(book, sheet, skip, "float").to_polars()

    loaded = ahead.get((sheet, skip))
    typed = loaded.result() if loaded else _load(book, sheet, skip, None).to_polars()
    columns = []
    for column in typed[rows]:
        # Among numbers, fastexcel takes TRUE for 1.
        if column.dtype == pl.Float64 and not text[column.name].is_in(["true", "false"]).any():
            column = _as_integers_if_whole(column)
        elif column.dtype in (pl.Float64, pl.String, pl.Null):
            column = text[column.name]
            if column.str.contains(_DECIMAL_NUMBER).any():
                column = _with_all_decimals(column, as_numbers()[column.name].gather(rows))
        columns.append(column)
    return pl.DataFrame(columns)


def _as_integers_if_whole(numbers: pl.Series) -> pl.Series:
    """Make integers of a column of whole numbers, so that the id 101 does not become 101.0."""
    whole = numbers.cast(pl.Int64, strict=False)
    return whole if whole.cast(pl.Float64).equals(numbers) else numbers


def _with_all_decimals(texts: pl.Series, numbers: pl.Series) -> pl.Series:
    """Restore the numbers in a column of text, which fastexcel prints to nine decimals only."""
    was_cut = (texts.cast(pl.Float64, strict=False) != numbers).fill_null(False)
    return numbers.cast(pl.String).zip_with(was_cut, texts)
