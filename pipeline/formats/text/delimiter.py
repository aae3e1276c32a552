"""Choose a text file's delimiter, by splitting its first rows at each candidate in turn.

The rules are tried from the strongest evidence to the weakest, and the first that can decide does
so. Within a rule, a tie goes to the candidate that comes first in `DELIMITERS`: a tab or semicolon
is seldom there by chance, whereas commas and blanks occur in numbers and names.
"""

import itertools
import re
from collections.abc import Callable, Mapping
from typing import NamedTuple

from ...base.guess_log import log_rejected
from ...base.notation.point_geometry import SHAPE_START, WKT_START
from ...base.options import DELIMITERS
from ..cell_kinds import Row, RowPattern, is_point, usual_width
from ..table_layout import HeaderTest

DELIMITER_NAMES = {mark: name for name, mark in DELIMITERS.items()}

_ONE_DECIMAL_COMMA = re.compile(r"[^,]*[0-9],[0-9]+\D?")  # "624,04", or "52°25'07,13N"
_WKT_CELL = re.compile(WKT_START + r"[ ZM]*\([^;,|\t]*\)\s*")  # "POINT (13.4 52.5)"
_SHAPE_CELL = re.compile(SHAPE_START + r"[^;|\t]*\)\s*")


class _Candidate(NamedTuple):
    """The first rows of a file, as one delimiter splits them."""

    delimiter: str
    rows: list[Row]
    width: int  # the usual number of cells
    headers: list[Row]  # the rows that name the coordinates


def guess_delimiter(rows_by_delimiter: Mapping[str, list[Row]], is_header: HeaderTest) -> str:
    """Choose the delimiter that makes the best table of a file's first rows."""
    candidates = [
        _Candidate(delimiter, rows, usual_width(rows), _headers_among(rows, is_header))
        for delimiter, rows in rows_by_delimiter.items()
    ]
    for rule, evidence in _RULES:
        if passing := rule(candidates):
            _log_choice(candidates, passing, evidence)
            return passing[0].delimiter
    # Nothing looks like a table. Blanks are left out, as they would cut up any prose.
    marks = [candidate for candidate in candidates if candidate.delimiter != " "]
    widest = max(marks, key=lambda candidate: (candidate.width, candidate.delimiter == ","))
    _log_choice(candidates, [widest], "the most cells, where nothing gives a table")
    return widest.delimiter


def _headers_among(rows: list[Row], is_header: HeaderTest) -> list[Row]:
    """Select the rows that pass `is_header` and do not look like the table's points."""
    pattern = RowPattern.of(rows)
    return [row for row in rows if is_header(row) and not pattern.fits(row)]


# Each rule gives the candidates that pass it, best first.


def _keeping_wkt_whole(candidates: list[_Candidate]) -> list[_Candidate]:
    """Keep the candidates that leave WKT such as "POINT (13.4 52.5)" in one cell, widest first.

    Shapes decide if there are any, since cutting a collection apart can leave a whole point.
    """

    def having(is_whole: Callable[[str], object]) -> list[_Candidate]:
        """Keep the candidates in which some cell passes `is_whole`."""
        return [each for each in candidates if any(map(is_whole, itertools.chain(*each.rows)))]

    passing = having(_is_whole_shape) or having(_WKT_CELL.fullmatch)
    not_cutting_srid = [candidate for candidate in passing if not _cuts_off_srid(candidate)]
    return sorted(not_cutting_srid or passing, key=lambda candidate: -candidate.width)


def _is_whole_shape(cell: str) -> bool:
    """Tell whether a cell is the WKT of any geometry but a point, with its brackets balanced."""
    return bool(_SHAPE_CELL.fullmatch(cell)) and cell.count("(") == cell.count(")")


def _cuts_off_srid(candidate: _Candidate) -> bool:
    """Tell whether the delimiter may only be the semicolon of "SRID=4326;POINT (13.4 52.5)"."""
    has_srid = any("SRID=" in "".join(row).upper() for row in candidate.rows)
    return candidate.delimiter == ";" and has_srid


def _with_header_as_wide_as_rows(candidates: list[_Candidate]) -> list[_Candidate]:
    """Keep the candidates that give a header with as many cells as the usual row."""
    return [
        candidate
        for candidate in candidates
        if any(len(header) == candidate.width for header in candidate.headers)
    ]


def _with_header(candidates: list[_Candidate]) -> list[_Candidate]:
    """Keep the candidates that give a row that names the coordinates."""
    return [candidate for candidate in candidates if candidate.headers]


def _with_mostly_points(candidates: list[_Candidate]) -> list[_Candidate]:
    """Keep the candidates that give most rows two numbers, less a comma that is a decimal mark."""
    passing = [
        candidate
        for candidate in candidates
        if sum(map(is_point, candidate.rows)) > len(candidate.rows) / 2
    ]
    return _without_decimal_comma(passing)


def _with_mostly_one_width(candidates: list[_Candidate]) -> list[_Candidate]:
    """Keep the candidates that split most rows into the same number of cells, two or more.

    A comma that is the decimal mark is dropped.
    """
    passing = []
    for candidate in candidates:
        regular = [row for row in candidate.rows if len(row) == candidate.width]
        if candidate.width > 1 and len(regular) > len(candidate.rows) / 2:
            passing.append(candidate)
    return _without_decimal_comma(passing)


def _without_decimal_comma(passing: list[_Candidate]) -> list[_Candidate]:
    """Drop the comma in favour of blanks if it is the decimal mark, as in "1 624,04 811,20"."""
    if [candidate.delimiter for candidate in passing] != [",", " "]:
        return passing
    by_blanks = passing[1]
    with_comma = [cell for row in by_blanks.rows for cell in row if "," in cell]
    if all(_ONE_DECIMAL_COMMA.fullmatch(cell) and "." not in cell for cell in with_comma):
        return [by_blanks]
    return passing


_RULES = (
    (_keeping_wkt_whole, "cells of whole WKT"),
    (_with_header_as_wide_as_rows, "a header that is as wide as the rows"),
    (_with_header, "a header that names the coordinates"),
    (_with_mostly_points, "two whole cells of numbers in most rows"),
    (_with_mostly_one_width, "the same number of whole cells in most rows"),
)


def _log_choice(candidates: list[_Candidate], passing: list[_Candidate], evidence: str) -> None:
    """Log why each other delimiter lost to the first of `passing`."""
    chosen = DELIMITER_NAMES[passing[0].delimiter]
    for candidate in candidates:
        name = DELIMITER_NAMES[candidate.delimiter]
        if candidate not in passing:
            log_rejected("delimiter", name, f"unlike {chosen}, it does not give {evidence}")
        elif name != chosen:
            log_rejected("delimiter", name, f"{chosen} gives {evidence} too, and goes first")
