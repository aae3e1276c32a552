"""Make every column fit a cell of text or of a sheet."""

import polars as pl

from ..base.errors import OutputError


def flattened(frame: pl.LazyFrame, keep_nested: bool = False) -> pl.LazyFrame:
    """Turn the columns that a cell cannot hold into text: bytes as hex, nested values as JSON.

    With `keep_nested`, lists and structs stay as they are. Bytes within them are always refused.
    """
    schema = frame.collect_schema()

    for name, dtype in schema.items():
        if dtype.is_nested() and _holds_bytes(dtype):
            raise OutputError(
                f"the column {name!r} holds {dtype}, which text cannot; write Parquet",
                code="format_cannot_hold",
            )

    def flat(position: int, dtype: pl.DataType) -> pl.Expr:
        """Give the expression for one column; nested values become JSON, unless `keep_nested`."""
        column = _writable(pl.nth(position), dtype)
        storage = dtype.ext_storage() if isinstance(dtype, pl.BaseExtension) else dtype
        if not storage.is_nested() or keep_nested:
            return column
        # polars encodes only structs, so wrap the value in one and cut the wrapping off again.
        encoded = pl.struct(v=column).struct.json_encode().str.slice(len('{"v":')).str.head(-1)
        return pl.when(column.is_not_null()).then(encoded)

    return frame.select(
        flat(k, dtype).alias(name) for k, (name, dtype) in enumerate(schema.items())
    )


def _holds_bytes(dtype: object) -> bool:
    if isinstance(dtype, pl.Struct):
        return any(_holds_bytes(field.dtype) for field in dtype.fields)
    if isinstance(dtype, pl.List | pl.Array):
        return _holds_bytes(dtype.inner)
    return dtype == pl.Binary


def _writable(column: pl.Expr, dtype: object) -> pl.Expr:
    """Unwrap an extension type, and write a duration as ISO 8601 and bytes as hex."""
    if isinstance(dtype, pl.BaseExtension):
        return _writable(column.ext.storage(), dtype.ext_storage())
    if isinstance(dtype, pl.Duration):
        return column.dt.to_string("iso")
    return column.bin.encode("hex") if dtype == pl.Binary else column
