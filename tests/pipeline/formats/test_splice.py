"""Parquet files joined byte by byte read as their rows, one after the other."""

import io
from pathlib import Path

import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from soldner.formats.parquet.splice import TRAILER_BYTES, footer_start, splice_parquet
from soldner.formats.parquet.thrift import encoded, read_struct


def part(name, rows, **options):
    table = pa.table({"id": rows, "name": [f"point {row % 3}" for row in rows]})
    pq.write_table(table, name, row_group_size=2, **options)
    return Path(name)


def test_a_footer_is_written_back_as_it_came():
    content = part("a.parquet", range(40), write_page_index=True).read_bytes()
    footer = content[footer_start(io.BytesIO(content)) : -TRAILER_BYTES]
    assert encoded(read_struct(io.BytesIO(footer))) == footer


def test_spliced_parts_hold_all_rows_in_order():
    parts = [part("a.parquet", range(5), write_page_index=True), part("b.parquet", range(5, 40))]
    splice_parquet(parts, Path("joint.parquet"), lambda stated: {"parts": str(len(stated))})
    expected = pl.concat(map(pl.read_parquet, parts))
    assert pl.read_parquet("joint.parquet").equals(expected)
    assert pq.read_table("joint.parquet").to_pydict() == expected.to_dict(as_series=False)
    assert pq.read_metadata("joint.parquet").metadata == {b"parts": b"2"}


def test_parts_with_other_columns_are_refused():
    parts = [part("a.parquet", [1]), part("b.parquet", [1.5])]
    with pytest.raises(ValueError, match="differ in their columns"):
        splice_parquet(parts, Path("joint.parquet"), lambda stated: stated[0])
