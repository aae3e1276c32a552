"""Put key-value metadata into the Arrow schema of a Parquet footer, where datasets look for it.

polars cannot. pyarrow can, but loading it would add a twentieth to the time of every small run.

The schema is a FlatBuffer, whose offsets point forward; so a new Message and Schema go in front of
the old buffer, and point to its list of fields. Slots are those of Arrow's Message.fbs and
Schema.fbs.
"""

import base64
import struct
from collections.abc import Mapping

ARROW_SCHEMA = "ARROW:schema"
_MESSAGE_HEADER, _SCHEMA_FIELDS = 2, 1
_VERSION_5, _IS_SCHEMA = 4, 1
_PREFIX_BYTES = 8  # of an IPC message: the mark −1, and the message's length


def with_metadata(encoded: str, metadata: Mapping[str, str]) -> str:
    """Give an Arrow schema with new key-value metadata. Both are IPC messages in base 64."""
    old = base64.b64decode(encoded)[_PREFIX_BYTES:]
    old_message = _offset(old, 0)
    old_schema = _follow(old, old_message, _MESSAGE_HEADER)
    fields = _follow(old, old_schema, _SCHEMA_FIELDS)
    new = bytearray(4)  # room for the offset of the message

    def pad_to(multiple: int) -> None:
        """Add zeros until the length is a multiple of so many bytes."""
        new.extend(bytes(-len(new) % multiple))

    def append(layout: str, *values: object) -> int:
        """Add packed values, padded to four bytes, and give the place where they start."""
        start = len(new)
        new.extend(struct.pack(f"<{layout}", *values))
        pad_to(4)
        return start

    def point(slot: int, target: int) -> None:
        """Store at `slot` the offset that leads from there to `target`."""
        struct.pack_into("<I", new, slot, target - slot)

    def table(slots: list[int], layout: str, *values: object) -> int:
        """Add a table of 12 bytes, after a vtable that says at which `slots` its fields lie."""
        vtable = append(f"{2 + len(slots)}H", 4 + 2 * len(slots), 12, *slots)
        return append(f"i{layout}", len(new) - vtable, *values)

    message = table([8, 10, 4], "IhBx", 0, _VERSION_5, _IS_SCHEMA)  # its header is at byte 4
    point(0, message)
    schema = table([0, 4, 8], "8x")  # its fields are at byte 4, and its metadata at byte 8
    point(message + 4, schema)
    pairs = append(f"I{4 * len(metadata)}x", len(metadata))  # a count, and an offset for each
    point(schema + 8, pairs)
    for k, texts in enumerate(metadata.items()):
        pair = table([4, 8], "8x")  # its key is at byte 4, and its value at byte 8
        point(pairs + 4 + 4 * k, pair)
        for slot, text in zip((4, 8), map(str.encode, texts), strict=True):
            point(pair + slot, append(f"I{len(text) + 1}s", len(text), text))
    pad_to(8)
    point(schema + 4, len(new) + fields)
    new.extend(old)
    pad_to(8)
    return base64.b64encode(struct.pack("<iI", -1, len(new)) + new).decode()


def _offset(buffer: bytes, at: int) -> int:
    """Give the place to which the offset that is stored at `at` leads."""
    return at + int.from_bytes(buffer[at : at + 4], "little")


def _follow(buffer: bytes, table: int, slot: int) -> int:
    """Give the place to which a table's field leads; `slot` is the field's number."""
    (back_to_vtable,) = struct.unpack_from("<i", buffer, table)
    # A vtable holds its own size, its table's size, and then each field's place, in 2 bytes each.
    entry = table - back_to_vtable + 4 + 2 * slot
    (place_in_table,) = struct.unpack_from("<H", buffer, entry)
    return _offset(buffer, table + place_in_table)


def in_both_places(encoded: str, metadata: Mapping[str, str]) -> dict[str, str]:
    """Make a footer's key-value metadata: the pairs, and the Arrow schema with them inside too.

    `encoded` is that schema, as an IPC message in base 64.
    """
    own = {key: value for key, value in metadata.items() if key != ARROW_SCHEMA}
    return {ARROW_SCHEMA: with_metadata(encoded, own), **own}
