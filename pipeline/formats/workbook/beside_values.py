"""Account for what an xlsx sheet says beside its values: in number formats, comments and links.

fastexcel gives only the values. An ordinary sheet is not read again for the rest, as the
workbook's small lists of styles and of related parts show that there is nothing to find.
"""

import io
import posixpath
import re
import zipfile
from collections import defaultdict
from typing import NamedTuple, get_args
from xml.etree import ElementTree

import polars as pl

from ...base.diagnostics import Diagnostic, warning
from ...base.errors import listed
from ...base.notation.headers import heading_of
from ..catalogue import LINE
from .archive import column_number
from .number_formats import Shown, ValueKind, shown_by

_WORKBOOK, _STYLES = "xl/workbook.xml", "xl/styles.xml"
_RELATED = {"comments": "comments", "threadedComment": "comments", "hyperlink": "hyperlinks"}
_DIRECTION_OF_AXIS = {
    "lat": "N",
    "northing": "N",
    "southing": "S",
    "lon": "E",
    "easting": "E",
    "westing": "W",
}
_REMEDY = "write it into the cells, or save the sheet as CSV with all its decimals shown"
# A cell in one of some styles, with its place, its type and the start of its value.
_CELL = (
    rb'<(?:\w+:)?c(?=[^>]* s="(%b)")(?=[^>]* r="([A-Z]+)([0-9]+)")(?:(?=[^>]* t="(\w+)"))?'
    rb"[^>]*(?<!/)>\s*(?:<(?:\w+:)?f\b[^>]*(?:/>|>[^<]*</[\w:]+>)\s*)?"
    rb"<(?:\w+:)?(?:is>|v>([^<]+))"
)


class _Formatted(NamedTuple):
    """Stands for the cells of a column that have one format and one kind of value."""

    place: int  # of the column in the sheet, 0 for A
    code: str
    kind: ValueKind


def accounted_for(
    frame: pl.DataFrame, content: bytes, sheet: str, places: dict[int, str]
) -> tuple[pl.DataFrame, list[Diagnostic]]:
    """Give numbers the leading zeros that they are shown with, and warn of all the rest.

    `places` has the frame's columns by their index in the sheet. xls and ODS pass unexamined.
    """
    if not zipfile.is_zipfile(io.BytesIO(content)):
        return frame, []
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        member = _member_of(archive, sheet)
        if not member:
            return frame, []
        warnings = _about_related_parts(archive, member, sheet)
        codes = _telling_formats(archive)
        formatted = _formatted_cells(archive.read(member), codes) if codes else {}

    signs: dict[str, str] = {}
    texts: dict[str, str] = {}
    for (place, code, kind), lines in formatted.items():
        is_formatted = frame[LINE].is_in(lines)
        if place not in places or not is_formatted.any():
            continue
        name, shown = places[place], shown_by(code, kind)
        where = f"{name!r} (the format {code} in line {frame[LINE].filter(is_formatted)[0]})"
        if shown.minus or shown.direction not in ("", _direction_of(name)):
            signs.setdefault(name, where)
        elif shown.text:
            texts.setdefault(name, where)
        if shown.width:
            frame = frame.with_columns(_filled(frame[name], is_formatted, shown.width))
    if signs:
        text = (
            f"a sign or compass letter is only shown in {listed(signs.values())}, and was not "
            f"applied; {_REMEDY}"
        )
        warnings.append(warning("unused_signs", text))
    if texts:
        text = (
            f"read the bare values of {listed(texts.values())}, without what their format adds; "
            f"to keep that, {_REMEDY}"
        )
        warnings.append(warning("value_changed", text))
    return frame, warnings


def _elements(archive: zipfile.ZipFile, member: str, path: str) -> list[ElementTree.Element]:
    """Find elements in a member of the archive; none if it has no such member."""
    if member not in archive.namelist():
        return []
    try:
        return ElementTree.fromstring(archive.read(member)).findall(path)
    except ElementTree.ParseError:  # fastexcel is more lenient, and has read the values
        return []


def _relations(archive: zipfile.ZipFile, member: str) -> list[ElementTree.Element]:
    """List what a member of the archive refers to."""
    folder, name = posixpath.split(member)
    return _elements(archive, f"{folder}/_rels/{name}.rels", "{*}Relationship")


def _member_of(archive: zipfile.ZipFile, sheet: str) -> str | None:
    """Find the member of the archive that holds a sheet; None if the workbook is no xlsx."""
    ids = [
        value
        for element in _elements(archive, _WORKBOOK, "{*}sheets/{*}sheet")
        for key, value in element.items()
        if element.get("name") == sheet and key.endswith("}id")
    ]
    for relation in _relations(archive, _WORKBOOK):
        member = posixpath.join("/xl", relation.get("Target", "")).lstrip("/")
        if relation.get("Id") in ids and member in archive.namelist():
            return member
    return None


def _about_related_parts(archive: zipfile.ZipFile, member: str, sheet: str) -> list[Diagnostic]:
    """Warn if a sheet has comments, or links that lead out of the workbook."""
    kinds = {posixpath.basename(link.get("Type", "")) for link in _relations(archive, member)}
    lost = sorted({noun for kind, noun in _RELATED.items() if kind in kinds})
    if not lost:
        return []
    text = (
        f"left out the {' and '.join(lost)} of the cells in the sheet {sheet!r}; to keep them, "
        "write them into columns of their own"
    )
    return [warning("metadata_dropped", text)]


def _telling_formats(archive: zipfile.ZipFile) -> dict[bytes, str]:
    """Give the number formats that add something to a value, by the index of their style.

    None of the built-in formats does, so only the workbook's own are read.
    """
    telling = {}
    for element in _elements(archive, _STYLES, "{*}numFmts/{*}numFmt"):
        code = element.get("formatCode", "")
        if any(shown_by(code, kind) != Shown() for kind in get_args(ValueKind)):
            telling[element.get("numFmtId")] = code
    styles = _elements(archive, _STYLES, "{*}cellXfs/{*}xf") if telling else []
    return {
        b"%d" % index: telling[style.get("numFmtId")]
        for index, style in enumerate(styles)
        if style.get("numFmtId") in telling
    }


def _formatted_cells(sheet: bytes, codes: dict[bytes, str]) -> dict[_Formatted, list[int]]:
    """Find the lines of the cells that have a value, and one of the styles in `codes`."""
    lines: dict[tuple[bytes, bytes, ValueKind], list[int]] = defaultdict(list)
    for cell in re.finditer(_CELL % b"|".join(codes), sheet):
        style, letters, line, cell_type, value = cell.groups(default=b"")
        if cell_type in (b"s", b"str", b"inlineStr"):
            lines[letters, style, "text"].append(int(line))
        elif cell_type in (b"", b"n"):
            kind: ValueKind = "negative" if value.startswith(b"-") else "positive"
            lines[letters, style, kind].append(int(line))
    found: dict[_Formatted, list[int]] = defaultdict(list)
    for (letters, style, kind), numbers in lines.items():
        found[_Formatted(column_number(letters) - 1, codes[style], kind)] += numbers
    return found


def _direction_of(header: str) -> str:
    """Give the compass letter of the direction in which a header says that its column counts."""
    heading = heading_of(header)
    direction = _DIRECTION_OF_AXIS.get(heading.axis or "", "")
    if heading.unknown or heading.has_minus:
        return ""
    return {"N": "S", "E": "W"}.get(direction, "") if heading.is_reversed else direction


def _filled(column: pl.Series, is_formatted: pl.Series, width: int) -> pl.Series:
    """Fill some whole numbers with zeros. If that changes any, their column becomes text."""
    if column.dtype not in (pl.Int64, pl.String):  # with decimals, it holds measures and no ids
        return column
    texts = column.alias("text").cast(pl.String)
    filled = texts.str.zfill(width).zip_with(is_formatted, texts)
    return column if filled.equals(texts) else filled.alias(column.name)
