"""Carry Arrow types that polars would change or refuse, and give them back at the end.

A column travels as its carrier: a type that holds the same values, and that polars leaves alone.

Between Parquet and Arrow files, a column keeps its type, or the run says that it cannot. The
exceptions are "not null", the layout of text and lists, and INT96 times, which become ordinary
timestamps. Unions and list views are refused.
"""

import re
from collections.abc import Callable, Mapping
from typing import Any

import polars as pl
import pyarrow as pa
import pyarrow.compute as pc

from ..base.errors import InputError
from .table_layout import distinct

Type = Any  # of pyarrow
_POLARS_DIGITS = 38
_INTERVAL_BYTES = pa.binary(16)  # months, days and nanoseconds
_FAILURES = (pa.ArrowException, pl.exceptions.PolarsError, pl.exceptions.PanicException)


def _rebuilt(kind: Type, leaf: Callable[[Type], Type]) -> Type:
    """Rebuild a type, with `leaf` applied to each innermost one. As in polars, all may be null."""

    def inner(field: Any) -> Any:
        """Rebuild a nested field with `leaf` applied to its type, and make it nullable."""
        return field.with_type(_rebuilt(field.type, leaf)).with_nullable(True)

    if pa.types.is_struct(kind):
        return pa.struct(map(inner, kind))
    if pa.types.is_map(kind):
        return pa.map_(inner(kind.key_field).with_nullable(False), inner(kind.item_field))
    if pa.types.is_fixed_size_list(kind):
        return pa.list_(inner(kind.value_field), kind.list_size)
    if pa.types.is_list(kind) or pa.types.is_large_list(kind):
        return pa.large_list(inner(kind.value_field).with_name("item"))
    return leaf(kind)


def _carrier(kind: Type) -> Type:
    """Choose the type as which a column, or an innermost part of one, passes through polars."""
    if isinstance(kind, pa.BaseExtensionType):
        return _rebuilt(kind.storage_type, _carrier)
    is_dictionary_of_other = pa.types.is_dictionary(kind) and not _is_text(kind.value_type)
    if pa.types.is_run_end_encoded(kind) or is_dictionary_of_other:
        return _rebuilt(kind.value_type, _carrier)
    if pa.types.is_timestamp(kind) and kind.tz and kind.tz[0] in "+-":  # a fixed offset
        return pa.timestamp(kind.unit, "UTC")
    if pa.types.is_decimal(kind):
        fits = 0 <= kind.scale <= kind.precision <= _POLARS_DIGITS
        return pa.decimal128(kind.precision, kind.scale) if fits else pa.large_string()
    return _INTERVAL_BYTES if pa.types.is_interval(kind) else kind


def _is_text(kind: Type) -> bool:
    return kind in (pa.string(), pa.large_string(), pa.string_view())


def _plain(kind: Type) -> Type:
    """Give one and the same type for all those that differ only in their layout in memory."""
    if pa.types.is_dictionary(kind):
        return pa.dictionary(pa.int32(), _plain(kind.value_type))
    if kind in (pa.large_binary(), pa.binary_view()):
        return pa.binary()
    return pa.string() if _is_text(kind) else kind


def as_type(array: Any, kind: Type) -> Any:
    """Convert an array from its own type to its carrier, or back."""
    if isinstance(array, pa.ChunkedArray):
        return pa.chunked_array([as_type(chunk, kind) for chunk in array.chunks], kind)
    if array.type == kind:
        return array
    if isinstance(array, pa.ExtensionArray):
        return as_type(array.storage, kind)
    if isinstance(kind, pa.BaseExtensionType):
        return pa.ExtensionArray.from_storage(kind, as_type(array, kind.storage_type))
    if pa.types.is_run_end_encoded(array.type):
        return as_type(pc.run_end_decode(array), kind)
    if pa.types.is_run_end_encoded(kind):
        return pc.run_end_encode(as_type(array, kind.value_type), run_end_type=kind.run_end_type)
    if pa.types.is_interval(array.type):
        return array.view(kind)
    if pa.types.is_interval(kind):
        return array.cast(_INTERVAL_BYTES).view(kind)
    if pa.types.is_dictionary(kind) and not pa.types.is_dictionary(array.type):
        array = as_type(array, kind.value_type).dictionary_encode()
    return array.cast(kind)


def to_polars(batch: Any) -> pl.DataFrame:
    """Convert an Arrow batch or table to a polars frame, with each column as its carrier."""
    columns = (pl.Series(as_type(cells, _rebuilt(cells.type, _carrier))) for cells in batch.columns)
    return pl.DataFrame(dict(zip(distinct(batch.schema.names), columns, strict=True)))


def polars_schema(schema: Any) -> pl.Schema:
    """Give the schema that `to_polars` makes of an Arrow schema."""
    return to_polars(pa.table([pa.nulls(0, field.type) for field in schema], schema.names)).schema


def to_arrow(rows: pl.DataFrame, types: Mapping[str, Type]) -> Any:
    """Convert a frame to an Arrow table, and give the columns in `types` their own types back."""
    table = rows.to_arrow(compat_level=pl.CompatLevel.oldest())
    for name, kind in types.items():
        table = table.set_column(rows.columns.index(name), name, as_type(table[name], kind))
    return table


def changed_types(schema: Any, name: str) -> dict[str, Type]:
    """Find the columns that polars would change, with the types to give back to them.

    A column that no carrier can hold is refused. `name` is the file's, for that message.
    """
    changed = {}
    for column, field in zip(distinct(schema.names), schema, strict=True):
        if getattr(field.type, "extension_name", "").startswith("geoarrow."):
            continue  # the `geo` metadata describes it
        try:
            own_type = _type_to_restore(field.type)
        except _FAILURES:
            raise InputError(
                f"{name}: the column {column!r} holds {field.type}, which cannot pass through; "
                "store it as a plainer type, or leave it out",
                code="bad_column_type",
            ) from None
        if own_type is not None:
            changed[column] = own_type
    return changed


def _type_to_restore(kind: Type) -> Type | None:
    """Give the type to restore after polars has carried `kind`; None if polars keeps it.

    It is found by sending one null through polars and back, which raises if that is impossible.
    """
    if re.search("union|list_view", str(kind)):  # polars would panic
        raise pa.ArrowNotImplementedError
    passed = to_polars(pa.table({"probe": pa.nulls(1, kind)}))
    came_back = to_arrow(passed, {}).field(0).type
    if _rebuilt(came_back, _plain) == _rebuilt(kind, _plain):
        return None
    nullable = _rebuilt(kind, lambda leaf: leaf)
    return to_arrow(passed, {"probe": nullable}).field(0).type  # raises if there is no way back
