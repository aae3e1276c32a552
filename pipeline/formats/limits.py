"""Sizes past which an input is refused at once, rather than exhausting time or memory."""

from ..base.errors import InputError

LINE_BYTES = 1 << 20
COLUMNS = 4096
WORKBOOK_BYTES = 2 << 30  # unpacked
WORKBOOK_CELLS = 100_000_000  # rows × columns, since the reader holds empty cells too
SHAPEFILE_BYTES = 8 << 30  # unpacked from a zip archive


def check_columns(count: int, name: str) -> None:
    """Refuse a table that is too wide to be a catalogue."""
    if count > COLUMNS:
        raise InputError(
            f"{name} has {count:,} columns, and the limit is {COLUMNS:,}; check its delimiter "
            "and line ends, or remove columns",
            code="over_limit",
        )
