"""Thrift's compact protocol, in which a Parquet footer is written, read without a schema.

A struct is {field id: (type, value)}, and a list is (element type, values), so fields that
we know nothing of are written back as they came.
"""

from typing import IO, Any

Struct = dict[int, tuple[int, Any]]

TRUE, FALSE, BYTE, I16, I32, I64, DOUBLE, BINARY, LIST, SET, _, STRUCT = range(1, 13)
_FIXED_SIZES = {TRUE: 1, FALSE: 1, BYTE: 1, DOUBLE: 8}


def read_struct(stream: IO[bytes]) -> Struct:
    """Read up to and including the stop byte."""
    struct: Struct = {}
    field = 0
    while header := stream.read(1)[0]:
        step, kind = divmod(header, 16)
        field = field + step if step else _read(stream, I16)
        struct[field] = (kind, None if kind in (TRUE, FALSE) else _read(stream, kind))
    return struct


def _read(stream: IO[bytes], kind: int) -> Any:
    if kind in _FIXED_SIZES:
        return stream.read(_FIXED_SIZES[kind])
    if kind in (I16, I32, I64):
        zigzag = _read_varint(stream)
        return (zigzag >> 1) ^ -(zigzag & 1)
    if kind == BINARY:
        return stream.read(_read_varint(stream))
    if kind in (LIST, SET):
        size, element = divmod(stream.read(1)[0], 16)
        return element, [
            _read(stream, element) for _ in range(size if size < 15 else _read_varint(stream))
        ]
    if kind == STRUCT:
        return read_struct(stream)
    raise ValueError(f"Thrift type {kind} does not occur in Parquet")


def _read_varint(stream: IO[bytes]) -> int:
    value = shift = 0
    while (byte := stream.read(1)[0]) & 0x80:
        value, shift = value | (byte & 0x7F) << shift, shift + 7
    return value | byte << shift


def encoded(value: Any, kind: int = STRUCT) -> bytes:
    """The reverse of reading."""
    if kind in _FIXED_SIZES:
        return bytes(value or b"")
    if kind in (I16, I32, I64):
        return _varint((value << 1) ^ (value >> 63))
    if kind == BINARY:
        return _varint(len(value)) + bytes(value)
    if kind in (LIST, SET):
        element, items = value
        header = bytes([min(len(items), 15) * 16 + element]) + (
            _varint(len(items)) if len(items) >= 15 else b""
        )
        return header + b"".join(encoded(item, element) for item in items)
    parts, previous = [], 0
    for field, (inner, content) in sorted(value.items()):
        step, previous = field - previous, field
        header = (
            bytes([step * 16 + inner]) if 0 < step < 16 else bytes([inner]) + encoded(field, I16)
        )
        parts.append(header + encoded(content, inner))
    return b"".join(parts) + b"\0"


def _varint(value: int) -> bytes:
    return bytes([value]) if value < 0x80 else bytes([value & 0x7F | 0x80]) + _varint(value >> 7)
