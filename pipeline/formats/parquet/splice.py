"""Join Parquet files of one schema by copying their row groups and writing a new footer.

Neither polars nor pyarrow can do this without decoding and encoding every row again, which
would cost one worker as much as the whole conversion. Field ids are those of parquet.thrift.
"""

import os
import shutil
from collections.abc import Callable, Iterable
from pathlib import Path

from .thrift import BINARY, I64, LIST, STRUCT, Struct, encoded, read_struct

_MARK = b"PAR1"
_SCHEMA, _ROWS, _ROW_GROUPS, _KEY_VALUES = 2, 3, 4, 5  # of FileMetaData
_CHUNKS, _GROUP_OFFSETS, _ORDINAL = 1, (5,), 7  # of RowGroup
_CHUNK_OFFSETS, _CHUNK_DETAILS, _PAGE_INDEXES = (2,), 3, (4, 5, 6, 7)  # of ColumnChunk
_DETAIL_OFFSETS = (9, 10, 11, 14)  # of ColumnMetaData


def splice_parquet(
    parts: Iterable[Path], target: Path, merge: Callable[[list[dict[str, str]]], dict[str, str]]
) -> None:
    """`merge` makes the joint key-value metadata from that of the parts."""
    footers: list[Struct] = []
    with target.open("wb") as joint:
        joint.write(_MARK)
        for part in parts:
            with part.open("rb") as file:
                trailer = file.seek(-8, os.SEEK_END)
                footer_start = file.seek(trailer - int.from_bytes(file.read(4), "little"))
                footers.append(read_struct(file))
                shift = joint.tell() - file.seek(len(_MARK))
                shutil.copyfileobj(file, joint)
            joint.truncate(joint.seek(footer_start + shift))
            for group in footers[-1][_ROW_GROUPS][1][1]:
                _move(group, shift)
        footer = encoded(_joint_footer(footers, merge([_key_values(f) for f in footers])))
        joint.write(footer + len(footer).to_bytes(4, "little") + _MARK)


def _move(group: Struct, shift: int) -> None:
    def move_offsets(struct: Struct, fields: tuple[int, ...]) -> None:
        struct.update(
            {f: (I64, struct[f][1] + shift) for f in fields if f in struct and struct[f][1]}
        )

    group.pop(_ORDINAL, None)
    move_offsets(group, _GROUP_OFFSETS)
    for chunk in group[_CHUNKS][1][1]:
        move_offsets(chunk, _CHUNK_OFFSETS)
        move_offsets(chunk[_CHUNK_DETAILS][1], _DETAIL_OFFSETS)
        for field in _PAGE_INDEXES:  # optional, and full of offsets of their own
            chunk.pop(field, None)


def _key_values(footer: Struct) -> dict[str, str]:
    return {pair[1][1].decode(): pair[2][1].decode() for pair in footer[_KEY_VALUES][1][1]}


def _joint_footer(footers: list[Struct], stated: dict[str, str]) -> Struct:
    if any(footer[_SCHEMA] != footers[0][_SCHEMA] for footer in footers):
        raise ValueError("the parts differ in their columns")
    pairs = [
        {1: (BINARY, key.encode()), 2: (BINARY, value.encode())} for key, value in stated.items()
    ]
    return footers[0] | {
        _ROWS: (I64, sum(footer[_ROWS][1] for footer in footers)),
        _ROW_GROUPS: (LIST, (STRUCT, [group for f in footers for group in f[_ROW_GROUPS][1][1]])),
        _KEY_VALUES: (LIST, (STRUCT, pairs)),
    }
