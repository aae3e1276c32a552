"""Set the sizes past which an input is refused at once, before it exhausts time or memory."""

from ..base.errors import InputError

LINE_BYTES = 1 << 20
COLUMNS = 4096
WORKBOOK_BYTES = 2 << 30  # unpacked
WORKBOOK_CELLS = 100_000_000  # rows × columns, since the reader holds empty cells too
ARCHIVE_BYTES = 8 << 30  # of a Shapefile or KML, unpacked from a zip archive
FEATURE_CHARACTERS = 64 << 20  # of one feature of GeoJSON
DRAWING_MARKS = 1_000_000  # points, blocks, circles and texts, which are matched in memory
BINARY_DRAWING_BYTES = 200 << 20


def check_columns(count: int, name: str) -> None:
    """Refuse a table that is too wide to be a catalogue."""
    if count > COLUMNS:
        raise InputError(
            f"{name} has {count:,} columns, and the limit is {COLUMNS:,}; check its delimiter "
            "and line ends, or remove columns",
            code="over_limit",
        )
