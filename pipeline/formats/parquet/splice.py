"""Join Parquet files of one schema by copying their row groups and writing a new footer.

Neither polars nor pyarrow can do this without decoding and encoding every row again, which
would cost one worker as much as the whole conversion.

A Parquet file is a mark, the row groups, the footer, the footer's length and the mark again.
"""

import os
import shutil
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import IO

from .thrift import BINARY, I64, LIST, STRUCT, Field, Items, Struct, encoded, read_struct

_MARK = b"PAR1"
_LENGTH_BYTES = 4
TRAILER_BYTES = _LENGTH_BYTES + len(_MARK)  # what follows the footer

# The field ids of parquet.thrift, by the struct that has them.
_SCHEMA, _ROWS, _ROW_GROUPS, _KEY_VALUES = 2, 3, 4, 5  # FileMetaData
_CHUNKS, _GROUP_OFFSET, _ORDINAL = 1, 5, 7  # RowGroup
_CHUNK_OFFSET, _CHUNK_DETAILS = 2, 3  # ColumnChunk
_PAGE_INDEXES = (4, 5, 6, 7)  # ColumnChunk: the place and length of its two indexes
_DETAIL_OFFSETS = (9, 10, 11, 14)  # ColumnMetaData: data, index and dictionary page, Bloom filter
_KEY, _VALUE = 1, 2  # KeyValue


def splice_parquet(
    parts: Iterable[Path], target: Path, merge: Callable[[list[dict[str, str]]], dict[str, str]]
) -> None:
    """Write the parts' rows into one file. `merge` makes its key-value metadata from theirs."""
    with target.open("wb") as joint:
        joint.write(_MARK)
        footers = [_append_row_groups(part, joint) for part in parts]
        metadata = merge([_key_values(footer) for footer in footers])
        footer = encoded(_joint_footer(footers, metadata))
        joint.write(footer + len(footer).to_bytes(_LENGTH_BYTES, "little") + _MARK)


def footer_start(file: IO[bytes]) -> int:
    """Find where a Parquet file's footer begins, from its last bytes."""
    footer_end = file.seek(-TRAILER_BYTES, os.SEEK_END)
    return footer_end - int.from_bytes(file.read(_LENGTH_BYTES), "little")


def _append_row_groups(part: Path, joint: IO[bytes]) -> Struct:
    """Copy a part's row groups to the joint file; give its footer, with their new places."""
    shift = joint.tell() - len(_MARK)
    with part.open("rb") as file:
        end_of_rows = footer_start(file)
        file.seek(end_of_rows)
        footer = read_struct(file)
        file.seek(len(_MARK))
        shutil.copyfileobj(file, joint)
    joint.seek(end_of_rows + shift)
    joint.truncate()  # the part's own footer was copied too
    for group in footer[_ROW_GROUPS].value.items:
        _move_row_group(group, shift)
    return footer


def _move_row_group(group: Struct, shift: int) -> None:
    """Correct a row group's description for its new place, `shift` bytes further on."""
    group.pop(_ORDINAL, None)
    _shift_offsets(group, [_GROUP_OFFSET], shift)
    for chunk in group[_CHUNKS].value.items:
        _shift_offsets(chunk, [_CHUNK_OFFSET], shift)
        _shift_offsets(chunk[_CHUNK_DETAILS].value, _DETAIL_OFFSETS, shift)
        for field_id in _PAGE_INDEXES:  # optional, and full of offsets of their own
            chunk.pop(field_id, None)


def _shift_offsets(struct: Struct, field_ids: Iterable[int], shift: int) -> None:
    """Add `shift`, in place, to those of a struct's offset fields that are present and not 0."""
    for field_id in field_ids:
        if field_id in struct and struct[field_id].value != 0:  # 0 means that there is none
            struct[field_id] = Field(I64, struct[field_id].value + shift)


def _key_values(footer: Struct) -> dict[str, str]:
    """Decode a footer's key-value metadata to text."""
    pairs = footer[_KEY_VALUES].value.items
    return {pair[_KEY].value.decode(): pair[_VALUE].value.decode() for pair in pairs}


def _joint_footer(footers: list[Struct], metadata: dict[str, str]) -> Struct:
    """Make one footer that lists the row groups of all the parts."""
    if any(footer[_SCHEMA] != footers[0][_SCHEMA] for footer in footers):
        raise ValueError("the parts differ in their columns")
    groups = [group for footer in footers for group in footer[_ROW_GROUPS].value.items]
    pairs = [
        {_KEY: Field(BINARY, key.encode()), _VALUE: Field(BINARY, value.encode())}
        for key, value in metadata.items()
    ]
    return footers[0] | {
        _ROWS: Field(I64, sum(footer[_ROWS].value for footer in footers)),
        _ROW_GROUPS: Field(LIST, Items(STRUCT, groups)),
        _KEY_VALUES: Field(LIST, Items(STRUCT, pairs)),
    }
