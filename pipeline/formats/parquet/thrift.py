"""Read and write Thrift's compact protocol, in which a Parquet footer is written.

No schema is needed. Every value keeps its Thrift type beside it, so fields that we know nothing
of are written back as they came.
"""

from typing import IO, Any, NamedTuple

# The type codes. Code 11 is a map, which Parquet does not use.
TRUE, FALSE, BYTE, I16, I32, I64, DOUBLE, BINARY, LIST, SET = range(1, 11)
STRUCT = 12

_FIXED_SIZES = {TRUE: 1, FALSE: 1, BYTE: 1, DOUBLE: 8}
_STOP = b"\0"  # ends a struct
# A header byte holds a small number in its upper half, and a type code in its lower half.
_HALF_BYTE = 16
_LONG_LIST = 15  # in a header, this size means that the real one follows
# A varint has seven bits of the number in each byte; the eighth says that more bytes follow.
_SEVEN_BITS, _MORE = 0x7F, 0x80


class Field(NamedTuple):
    """A struct's field: its type code and its value."""

    kind: int
    value: Any


class Items(NamedTuple):
    """The value of a list or set: its elements' type code, and the elements."""

    kind: int
    items: list[Any]


Struct = dict[int, Field]  # by field id


def read_struct(stream: IO[bytes]) -> Struct:
    """Read a struct, up to and including its stop byte."""
    struct: Struct = {}
    field_id = 0
    while header := stream.read(1)[0]:
        step, kind = divmod(header, _HALF_BYTE)
        field_id = field_id + step if step else _read(stream, I16)
        is_boolean = kind in (TRUE, FALSE)  # the type code is then all that is stored
        struct[field_id] = Field(kind, None if is_boolean else _read(stream, kind))
    return struct


def _read(stream: IO[bytes], kind: int) -> Any:
    """Read one value of a type. Those of a fixed size stay bytes."""
    if kind in _FIXED_SIZES:
        return stream.read(_FIXED_SIZES[kind])
    if kind in (I16, I32, I64):
        zigzag = _read_varint(stream)  # 0, −1, 1, −2, … are stored as 0, 1, 2, 3, …
        return (zigzag >> 1) ^ -(zigzag & 1)
    if kind == BINARY:
        return stream.read(_read_varint(stream))
    if kind in (LIST, SET):
        size, element_kind = divmod(stream.read(1)[0], _HALF_BYTE)
        if size == _LONG_LIST:
            size = _read_varint(stream)
        return Items(element_kind, [_read(stream, element_kind) for _ in range(size)])
    if kind == STRUCT:
        return read_struct(stream)
    raise ValueError(f"Thrift type {kind} does not occur in Parquet")


def _read_varint(stream: IO[bytes]) -> int:
    value = shift = 0
    while True:
        byte = stream.read(1)[0]
        value |= (byte & _SEVEN_BITS) << shift
        if not byte & _MORE:
            return value
        shift += 7


def encoded(value: Any, kind: int = STRUCT) -> bytes:
    """Encode a value of the Thrift type `kind` as bytes; the inverse of `_read`."""
    if kind in _FIXED_SIZES:
        return bytes(value or b"")
    if kind in (I16, I32, I64):
        return _varint((value << 1) ^ (value >> 63))  # zigzag
    if kind == BINARY:
        return _varint(len(value)) + bytes(value)
    if kind in (LIST, SET):
        return _encoded_list(value)
    return _encoded_struct(value)


def _encoded_list(elements: Items) -> bytes:
    size = len(elements.items)
    if size < _LONG_LIST:
        header = _header(size, elements.kind)
    else:
        header = _header(_LONG_LIST, elements.kind) + _varint(size)
    return header + b"".join(encoded(item, elements.kind) for item in elements.items)


def _encoded_struct(struct: Struct) -> bytes:
    """Encode the fields in order. An id is stored as the step from the last, if that is small."""
    parts = []
    previous_id = 0
    for field_id, field in sorted(struct.items()):
        step = field_id - previous_id
        if 0 < step < _HALF_BYTE:
            header = _header(step, field.kind)
        else:
            header = _header(0, field.kind) + encoded(field_id, I16)
        parts.append(header + encoded(field.value, field.kind))
        previous_id = field_id
    return b"".join(parts) + _STOP


def _header(number: int, kind: int) -> bytes:
    """Pack a number below 16 and a type code into one header byte."""
    return bytes([number * _HALF_BYTE + kind])


def _varint(value: int) -> bytes:
    """Encode a number that is not negative as a varint: seven bits a byte, the lowest first."""
    if value <= _SEVEN_BITS:
        return bytes([value])
    return bytes([value & _SEVEN_BITS | _MORE]) + _varint(value >> 7)
