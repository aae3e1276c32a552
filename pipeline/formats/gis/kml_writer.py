"""Write KML as text, batch by batch, with one placemark for each row."""

import shutil
from pathlib import Path
from xml.sax.saxutils import escape, quoteattr

import polars as pl

from ...base.diagnostics import Diagnostic
from ...base.machine import scratch_folder
from ..batches import batches_of
from ..output import SHAPE, WGS84_LAT, WGS84_LON, Metadata, Z
from ..provenance import KEY
from .fields import Fields, Limits

_NOT_IN_XML = r"[\x00-\x08\x0b\x0c\x0e-\x1f\x{fffe}\x{ffff}]"
_LIMITS = Limits(
    "KML",
    has_bytes=False,
    has_iso_dates=True,
    forbidden=_NOT_IN_XML,
    not_in_names=r"[\x00-\x1f<>&\"\ufffe\uffff]",
)
_ESCAPES = {"&": "&amp;", "<": "&lt;", ">": "&gt;", "\r": "&#13;"}
_ROWS_AT_ONCE = 10_000  # as text, a row takes many times the memory


def write(frame: pl.LazyFrame, path: Path, metadata: Metadata) -> list[Diagnostic]:
    """Write placemarks that are named by their labels, with every column as an attribute.

    No column becomes the description, since viewers show that as HTML.
    """
    frame = metadata.with_plain_values(frame)
    fields = Fields(frame.collect_schema(), _LIMITS)
    schema = fields.of(frame.collect_schema().to_frame()).schema
    too_long: set[str] = set()  # the columns that KML's int, of 32 bits, cannot hold
    with scratch_folder() as scratch, (scratch / "placemarks").open("w+b") as placemarks:
        # The head of the file tells of the rows, so they are written first.
        for batch in batches_of(frame):
            for rows in batch.iter_slices(_ROWS_AT_ONCE):
                attributes = fields.of(rows)
                for cells in attributes.select(pl.selectors.integer()):
                    if not cells.cast(pl.Int64).is_between(-(2**31), 2**31 - 1).all():
                        too_long.add(cells.name)
                placemarks.write(_placemarks(rows, attributes, metadata).encode())
        placemarks.seek(0)
        with path.open("wb") as file:
            file.write(_head(schema, too_long, metadata).encode())
            shutil.copyfileobj(placemarks, file)
            file.write(b"</Folder>\n</Document></kml>\n")
    return fields.diagnostics(metadata.added)


def _head(schema: pl.Schema, too_long: set[str], metadata: Metadata) -> str:
    """Write all that precedes the placemarks: our record, and the schema of the attributes."""
    lines = [
        '<?xml version="1.0" encoding="utf-8"?>',
        '<kml xmlns="http://www.opengis.net/kml/2.2"><Document>',
        f'<ExtendedData><Data name="{KEY}"><value>{escape(metadata.key_values(None)[KEY])}</value>'
        "</Data></ExtendedData>",
        '<Schema name="points" id="points">',
    ]
    for name, dtype in schema.items():
        kind = "long" if name in too_long else _type_name(dtype)
        lines.append(f'<SimpleField name={quoteattr(name)} type="{kind}"/>')
    return "\n".join([*lines, "</Schema>", "<Folder><name>points</name>\n"])


def _type_name(dtype: pl.DataType) -> str:
    """Name the KML type of a column: int, double, bool or string."""
    if dtype.is_integer():
        return "int"
    if dtype.is_float():
        return "double"
    return "bool" if dtype == pl.Boolean else "string"


def _placemarks(rows: pl.DataFrame, attributes: pl.DataFrame, metadata: Metadata) -> str:
    """Give some rows as the text of KML placemarks, one a line. A rejected row has no geometry."""
    cells = [
        _element(f"<SimpleData name={quoteattr(name)}>", _escaped(pl.nth(k)), "</SimpleData>")
        for k, name in enumerate(attributes.columns)
    ]
    data = attributes.select(pl.concat_str(cells)).to_series()
    label = _escaped(metadata.label_text.str.replace_all(_NOT_IN_XML, "\ufffd"))
    placemark = pl.concat_str(
        pl.lit("<Placemark>"),
        _element("<name>", label, "</name>"),
        _element(
            '<ExtendedData><SchemaData schemaUrl="#points">',
            pl.lit(data),
            "</SchemaData></ExtendedData>",
        ),
        _geometry(rows),
        pl.lit("</Placemark>\n"),
    )
    return str(rows.select(placemark.str.join("")).item())


def _geometry(rows: pl.DataFrame) -> pl.Expr:
    """Give the expression for each row's geometry element, which is empty for a rejected row."""
    if SHAPE in rows:
        from ..shape_text import KML, degrees_as_text

        return pl.lit(degrees_as_text(rows[SHAPE], KML)).fill_null("")
    position = pl.concat_str(WGS84_LON, WGS84_LAT, separator=",")
    if Z in rows:
        position += _element(",", pl.when(pl.col(Z).is_finite()).then(Z), "")
    return _element("<Point><coordinates>", position, "</coordinates></Point>")


def _escaped(value: pl.Expr) -> pl.Expr:
    """Cast values to text, and escape them for XML."""
    return value.cast(pl.String).str.replace_many(_ESCAPES)


def _element(opening: str, content: pl.Expr, closing: str) -> pl.Expr:
    """Put text between `opening` and `closing`; where it is null, give an empty text."""
    return pl.concat_str(pl.lit(opening), content, pl.lit(closing)).fill_null("")
