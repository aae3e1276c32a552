"""Find what GDAL passes over in MapInfo: empty cells of MIF, and text objects.

GDAL reads an empty number of MIF as 0, and an empty truth value as false. So it is told that such
columns hold text, and they get their types here.
"""

import re
from collections.abc import Iterable, Mapping

import polars as pl
import pyogrio

from ...base.diagnostics import Diagnostic, warning
from ...base.errors import counted, listed

_TYPES: dict[bytes, pl.DataType] = {
    b"smallint": pl.Int32(),
    b"integer": pl.Int32(),
    b"largeint": pl.Int64(),
    b"float": pl.Float64(),
    b"decimal": pl.Float64(),
    b"logical": pl.Boolean(),
}
_TRUTHS = {
    **dict.fromkeys(("T", "TRUE", "Y", "1"), True),
    **dict.fromkeys(("F", "FALSE", "N", "0"), False),
}
_COLUMN_COUNT = re.compile(rb"(?i)[\r\n]\s*columns\s+([0-9]+)[^\r\n]*")
_COLUMN = re.compile(rb'\s+(?P<name>"[^"\r\n]*"|\S+)[ \t]+(?P<type>\w+)[^\r\n]*')


def with_text_columns(head: bytes) -> tuple[bytes, dict[int, pl.DataType]]:
    """Declare the numbers and truth values in a MIF file's header as text.

    Give the new header, and the true types by the positions of their columns.
    """
    count = _COLUMN_COUNT.search(head)
    if not count:
        return head, {}
    pieces, types, at = [head[: count.end()]], {}, count.end()
    for position in range(int(count[1])):
        column = _COLUMN.match(head, at)
        if not column:
            return head, {}  # GDAL will say what is wrong
        if dtype := _TYPES.get(column["type"].lower()):
            types[position] = dtype
            pieces.append(head[at : column.start("type")] + b"Char(254)")
        else:
            pieces.append(column[0])
        at = column.end()
    return b"".join(pieces) + head[at:], types


def parsed(texts: pl.Series, dtype: pl.DataType) -> pl.Series:
    """Read cells as numbers or truth values; an empty or unreadable one becomes null."""
    texts = texts.str.strip_chars()
    if dtype == pl.Boolean:
        return texts.str.to_uppercase().replace_strict(_TRUTHS, default=None, return_dtype=dtype)
    return texts.cast(dtype, strict=False)


def fitting_types(
    batches: Iterable[pl.DataFrame],
    declared: Mapping[str, pl.DataType],
    diagnostics: list[Diagnostic],
) -> dict[str, pl.DataType]:
    """Keep the declared types that hold all of their column's cells, and warn of the others."""
    types, misfits = dict(declared), []
    for batch in batches:
        for name, dtype in list(types.items()):
            cells = batch[name]
            unreadable = cells.filter(
                parsed(cells, dtype).is_null() & (cells.str.strip_chars() != "")
            )
            if len(unreadable):
                misfits.append(f"{name!r} (which holds {unreadable[0]!r})")
                del types[name]
    if misfits:
        text = (
            f"the declared type does not fit all values of {listed(misfits)}, so those are kept "
            "as text"
        )
        diagnostics.append(warning("type_changed", text))
    return types


def about_text_objects(path: str) -> list[Diagnostic]:
    """Warn of text objects, which GDAL gives as points, and which only their style tells apart."""
    ids, _ = pyogrio.read_bounds(path, where="OGR_STYLE LIKE 'LABEL%'")
    if not len(ids):
        return []
    text = (
        f"read {counted(len(ids), 'text object')} as the point at which the text is anchored, and "
        "left the wording out; if those are mere labels, delete them from the table"
    )
    return [warning("text_objects", text)]
