"""Read one sheet of an xlsx, xls or ODS workbook. A sheet is held in memory whole."""

import logging
import re
from collections import Counter
from typing import Literal

import fastexcel
import polars as pl

from ...base.diagnostics import Diagnostic, note, option, warning
from ...base.errors import InputError, SoldnerError, listed, reason
from ...base.notation.headers import axis_of
from ...base.options import Options
from ..catalogue import LINE, Catalogue, InputFile, with_totals_marked
from ..cell_kinds import Row, is_point
from ..table_layout import HEAD_ROWS, HeaderTest, find_layout
from .archive import checked_content, without_styles

_HEADED = 5  # the rank of a sheet with points under a header that names their coordinates
logging.getLogger("fastexcel").setLevel(logging.ERROR)  # it logs each empty column


def read(file: InputFile) -> Catalogue:
    """Open the sheet that `--sheet` names, else the only one that holds coordinates."""
    path, name, options, is_header, _ = file
    try:
        content = checked_content(path, name)
        book = fastexcel.read_excel(content)
        sheet, text, warnings = _choose_sheet(book, name, options, is_header)
        rows = _first_rows(text)
        if not rows:
            raise InputError(
                f"{name}: the sheet {sheet!r} is empty; choose another with {option('--sheet')}",
                code="empty_input",
            )
        layout = find_layout(rows, is_header, options.header)
        blank_rows = text[LINE][-1] - len(text) - (options.skip_rows or 0)
        text = text.slice(layout.start)
        frame = _with_exact_times(_typed_columns(book, sheet, text), content, sheet, text[LINE])
    except (SoldnerError, OSError, KeyboardInterrupt):
        raise
    except BaseException as error:  # a panic of the library is not even an Exception
        why = reason(error) if isinstance(error, Exception) else "it is damaged, or too old"
        raise InputError(
            f"cannot read the workbook {name}: {why}; save it again as xlsx, without a password",
            code="damaged_file",
        ) from None
    # A column without a name stays if it holds anything, however far down.
    spare = [c for c in frame.columns[len(layout.names) :] if frame[c].null_count() < len(frame)]
    names = dict(zip(frame.columns, layout.names, strict=False))
    names |= {column: f"column_{frame.columns.index(column) + 1}" for column in spare}
    frame = with_totals_marked(frame[list(names)].rename(names).with_columns(text[LINE]))
    several = len(book.sheet_names) > 1 and not options.sheet
    notes = layout.notes(layout.titles(rows))
    if several:
        notes.insert(
            0, note("sheet_chosen", f"read the sheet {sheet!r}, of {listed(book.sheet_names)}")
        )
    return Catalogue(
        name,
        frame.lazy(),
        len(frame),
        has_header=layout.has_header,
        sheet=sheet,
        titles=layout.titles(rows),
        unit_row=layout.unit_row,
        diagnostics=notes + warnings,
        skipped=lambda: Counter({"blank row": blank_rows, "leading row": options.skip_rows or 0}),
    )


def _choose_sheet(
    book: fastexcel.ExcelReader, name: str, options: Options, is_header: HeaderTest
) -> tuple[str, pl.DataFrame, list[Diagnostic]]:
    sheets = book.sheet_names
    if options.sheet:
        by_label = {str(k): sheet for k, sheet in enumerate(sheets, 1)}
        by_label |= {sheet.casefold(): sheet for sheet in sheets}
        if options.sheet.casefold() not in by_label:
            raise InputError(
                f"{name} has no sheet {options.sheet!r}; it has {listed(sheets)}",
                code="no_such_sheet",
            )
        sheets = [by_label[options.sheet.casefold()]]
    texts = {sheet: _as_text(book, sheet, options.skip_rows or 0) for sheet in sheets}
    ranks = {sheet: _rank(_first_rows(text), is_header) for sheet, text in texts.items()}
    best = [sheet for sheet in sheets if ranks[sheet] == max(ranks.values())]
    if len(best) > 1 and ranks[best[0]]:
        raise InputError(
            f"{name}: the sheets {listed(best)} all hold tables; give {option('--sheet')}",
            code="ambiguous_sheet",
        )
    warnings = [
        warning(
            "sheets_not_read",
            f"the sheet {sheet!r} may hold points too, and was not read; {option('--sheet')} "
            "chooses",
        )
        for sheet in sheets
        if sheet != best[0] and ranks[sheet] >= _HEADED
    ]
    return best[0], texts[best[0]], warnings


def _rank(rows: list[Row], is_header: HeaderTest) -> int:
    """How much speaks for a sheet. A sheet of formulas has its x and y too, but small ones."""
    headers, points = list(filter(is_header, rows)), list(filter(is_point, rows))
    if not (headers and points):
        return 3 if headers else 2 if points else int(bool(rows))
    is_bare = {*map(axis_of, headers[-1])} <= {"x", "y", None}
    places = [k for k, cell in enumerate(headers[-1]) if axis_of(cell)]
    has_large = any(re.search("(?<![0-9.,])[0-9]{3}", row[k]) for row in points for k in places)
    return _HEADED if has_large or not is_bare or not places else _HEADED - 1


def _with_exact_times(
    frame: pl.DataFrame, content: bytes, sheet: str, lines: pl.Series
) -> pl.DataFrame:
    """The reader rounds times to a millisecond, which as a second of arc is 3 cm."""
    times = [
        column
        for column in frame
        if column.dtype == pl.Duration
        or (column.dtype == pl.Datetime and (column.dt.year() <= 1900).all())
    ]
    if not times or not (plain := without_styles(content)):
        return frame
    days = _load(fastexcel.read_excel(plain), sheet, 0, "float")[lines - 1]
    for column in times:
        exact = (days[column.name] * 86_400e6).round().cast(pl.Int64).cast(pl.Duration("us"))
        if (exact.dt.total_microseconds() % 1000).sum():
            frame = frame.with_columns(exact)
    return frame


def _load(
    book: fastexcel.ExcelReader, sheet: str, skip: int, dtype: Literal["string", "float"] | None
) -> pl.DataFrame:
    table = book.load_sheet(
        sheet, header_row=None, skip_rows=skip, dtypes=dtype, schema_sample_rows=None
    )
    return table.to_polars()


def _as_text(book: fastexcel.ExcelReader, sheet: str, skip: int) -> pl.DataFrame:
    """The rows that are not blank, as text, with their row numbers."""
    text = _load(book, sheet, 0, "string")
    if not text.width:
        return text
    filled = pl.any_horizontal(pl.col(pl.String).str.strip_chars() != "")
    numbers = pl.int_range(1, pl.len() + 1, dtype=pl.Int64).alias(LINE)
    return text.with_columns(numbers).slice(skip).filter(filled)


def _first_rows(text: pl.DataFrame) -> list[Row]:
    return list(text.head(HEAD_ROWS).drop(LINE, strict=False).fill_null("").rows())


def _typed_columns(book: fastexcel.ExcelReader, sheet: str, text: pl.DataFrame) -> pl.DataFrame:
    """The data rows: numbers and dates as such where a whole column holds them, else text."""
    if text.is_empty():
        return text.drop(LINE)
    skip = text[LINE][0] - 1
    rows = text[LINE] - skip - 1
    typed, columns, numbers = _load(book, sheet, skip, None)[rows], [], None
    for column in typed:
        if column.dtype == pl.Float64:
            whole = column.cast(pl.Int64, strict=False)
            column = whole if whole.cast(pl.Float64).equals(column) else column
        elif column.dtype in (pl.String, pl.Null):
            column = text[column.name]
            if column.str.contains(r"^-?[0-9]*\.[0-9]+$").any():
                # In a mixed column the reader prints numbers to nine decimals only.
                numbers = _load(book, sheet, skip, "float")[rows] if numbers is None else numbers
                full = numbers[column.name]
                was_cut = (column.cast(pl.Float64, strict=False) != full).fill_null(False)
                column = full.cast(pl.String).zip_with(was_cut, column)
        columns.append(column)
    return pl.DataFrame(columns)
