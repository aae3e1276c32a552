"""Write a frame as an xlsx workbook of one sheet, batch by batch.

No library does this for us: those that go cell by cell through Python are ten times slower, and
the compiled ones want the whole table in memory and change some values.
"""

import contextlib
import zipfile
from collections.abc import Generator
from pathlib import Path

import polars as pl

from ...base.errors import OutputError
from ...base.machine import scratch_folder
from ..batches import batches_of
from ..catalogue import TEXT_TYPES
from ..flatten import flattened
from ..output import Metadata
from .cell_xml import DATE_FORMATS, column_letters, rows_xml

SHEET_COLUMNS, CELL_CHARACTERS = 16_384, 32_767
_COLUMN_WIDTH = 18.7  # characters, enough to show a coordinate whole
_SLICE_BYTES = 1 << 22  # of XML that is made at once
_USUAL_COLUMNS = 400  # a wider table gets larger slices, as each column has a cost for each slice
_MARKUP_BYTES = 50  # about each cell's value
_COMPRESSION_LEVEL = 2
_REMEDY = "write CSV or Parquet instead"

_DECLARATION = '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n'
_SCHEMAS = "http://schemas.openxmlformats.org"
_MAIN = f"{_SCHEMAS}/spreadsheetml/2006/main"
_RELATIONS = f"{_SCHEMAS}/officeDocument/2006/relationships"
_TYPES = "application/vnd.openxmlformats"
_SHEET = "xl/worksheets/sheet1.xml"
# All that a workbook needs beside its sheet.
_PARTS = {
    "[Content_Types].xml": f"""<Types xmlns="{_SCHEMAS}/package/2006/content-types">
        <Default Extension="rels" ContentType="{_TYPES}-package.relationships+xml"/>
        <Default Extension="xml" ContentType="application/xml"/>
        <Override PartName="/xl/workbook.xml"
            ContentType="{_TYPES}-officedocument.spreadsheetml.sheet.main+xml"/>
        <Override PartName="/xl/styles.xml"
            ContentType="{_TYPES}-officedocument.spreadsheetml.styles+xml"/>
        <Override PartName="/{_SHEET}"
            ContentType="{_TYPES}-officedocument.spreadsheetml.worksheet+xml"/>
    </Types>""",
    "_rels/.rels": f"""<Relationships xmlns="{_SCHEMAS}/package/2006/relationships">
        <Relationship Id="rId1" Type="{_RELATIONS}/officeDocument" Target="xl/workbook.xml"/>
    </Relationships>""",
    "xl/workbook.xml": f"""<workbook xmlns="{_MAIN}" xmlns:r="{_RELATIONS}">
        <bookViews><workbookView/></bookViews>
        <sheets><sheet name="points" sheetId="1" r:id="rId1"/></sheets>
    </workbook>""",
    "xl/_rels/workbook.xml.rels": f"""<Relationships xmlns="{_SCHEMAS}/package/2006/relationships">
        <Relationship Id="rId1" Type="{_RELATIONS}/worksheet" Target="worksheets/sheet1.xml"/>
        <Relationship Id="rId2" Type="{_RELATIONS}/styles" Target="styles.xml"/>
    </Relationships>""",
    "xl/styles.xml": f"""<styleSheet xmlns="{_MAIN}">
        <numFmts count="2">
            <numFmt numFmtId="164" formatCode="{DATE_FORMATS[0]}"/>
            <numFmt numFmtId="165" formatCode="{DATE_FORMATS[1]}"/>
        </numFmts>
        <fonts count="1"><font><sz val="11"/><name val="Calibri"/><family val="2"/></font></fonts>
        <fills count="2">
            <fill><patternFill patternType="none"/></fill>
            <fill><patternFill patternType="gray125"/></fill>
        </fills>
        <borders count="1"><border><left/><right/><top/><bottom/><diagonal/></border></borders>
        <cellStyleXfs count="1"><xf numFmtId="0" fontId="0" fillId="0" borderId="0"/></cellStyleXfs>
        <cellXfs count="3">
            <xf numFmtId="0" fontId="0" fillId="0" borderId="0" xfId="0"/>
            <xf numFmtId="164" fontId="0" fillId="0" borderId="0" xfId="0" applyNumberFormat="1"/>
            <xf numFmtId="165" fontId="0" fillId="0" borderId="0" xfId="0" applyNumberFormat="1"/>
        </cellXfs>
        <cellStyles count="1"><cellStyle name="Normal" xfId="0" builtinId="0"/></cellStyles>
    </styleSheet>""",
}


def write(frame: pl.LazyFrame, path: Path, metadata: Metadata) -> None:
    """Write a frame as one sheet with a frozen header; refuse too many columns or too long text."""
    frame = flattened(metadata.with_plain_values(frame))
    names = frame.collect_schema().names()
    if len(names) > SHEET_COLUMNS:
        raise OutputError(
            f"{len(names):,} columns are more than an xlsx sheet holds; {_REMEDY}",
            code="format_cannot_hold",
        )
    # The sheet is finished before it is packed. It begins with its number of rows, and its size
    # decides whether the archive must be ZIP64, which older spreadsheets cannot open.
    with scratch_folder() as scratch:
        _write_sheet(frame, names, scratch / "sheet")
        with (
            path.open("wb") as file,
            zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, True, _COMPRESSION_LEVEL) as archive,
        ):
            for name, xml in _PARTS.items():
                archive.writestr(name, _DECLARATION + " ".join(xml.split()))
            archive.write(scratch / "sheet", _SHEET)


def _write_sheet(frame: pl.LazyFrame, names: list[str], path: Path) -> None:
    """Write the XML of a sheet with a header and a frame's rows."""
    written = 0
    with path.open("wb") as file, contextlib.closing(_slices(frame, names)) as slices:
        file.write(_sheet_start(len(names), written))
        for rows in slices:
            _check_lengths(rows, written)
            file.write(rows_xml(rows, written + 1))
            written += len(rows)
        file.write(b"</sheetData></worksheet>")
        file.seek(0)
        file.write(_sheet_start(len(names), written))


def _sheet_start(columns: int, rows: int) -> bytes:
    """Give a sheet's XML up to its first row. It has the same length for any number of rows."""
    dimension = f'<dimension ref="A1:{column_letters(columns - 1)}{rows}"/>'
    return (
        f'{_DECLARATION}<worksheet xmlns="{_MAIN}">{dimension:40}'
        '<sheetViews><sheetView tabSelected="1" workbookViewId="0">'
        '<pane ySplit="1" topLeftCell="A2" activePane="bottomLeft" state="frozen"/>'
        '<selection pane="bottomLeft"/></sheetView></sheetViews>'
        f'<cols><col min="1" max="{columns}" width="{_COLUMN_WIDTH}" customWidth="1"/></cols>'
        "<sheetData>"
    ).encode()


def _slices(frame: pl.LazyFrame, names: list[str]) -> Generator[pl.DataFrame, None, None]:
    """Yield the header as a row, and then the rows, few enough at a time to keep memory flat."""
    yield pl.DataFrame({name: [name] for name in names})
    slice_bytes = _SLICE_BYTES * max(1, len(names) / _USUAL_COLUMNS)
    for batch in batches_of(frame):
        xml_bytes = batch.estimated_size() + len(batch) * batch.width * _MARKUP_BYTES
        if len(batch):
            yield from batch.iter_slices(max(1, int(len(batch) * slice_bytes / xml_bytes)))


def _check_lengths(rows: pl.DataFrame, first_number: int) -> None:
    """Refuse the first text that is too long for a cell."""
    too_long = []
    for place, column in enumerate(rows):
        if column.dtype in TEXT_TYPES:
            lengths = (
                column.alias("text").cast(pl.String).str.len_chars()
            )  # a name may be a pattern
            for row in (lengths > CELL_CHARACTERS).arg_true().head(1):
                too_long.append((row, place, lengths[row]))
    if too_long:
        row, place, length = min(too_long)
        raise OutputError(
            f"row {first_number + row}, column {rows.columns[place]!r}: {length:,} characters are "
            f"more than an xlsx cell holds; {_REMEDY}",
            code="format_cannot_hold",
        )
