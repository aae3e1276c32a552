"""A column comes out equal, or the run says that it cannot."""

import itertools
import re
from datetime import date, datetime
from decimal import Decimal

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from pyarrow import feather

import needs
import soldner
from support import converted

INTERVAL = pa.MonthDayNano([1, 2, 3])
WHOLE = [
    pa.int8(),
    pa.int16(),
    pa.int32(),
    pa.int64(),
    pa.uint8(),
    pa.uint16(),
    pa.uint32(),
    pa.uint64(),
]
UNITS = ("s", "ms", "us", "ns")
PLAIN = [
    *[(kind, 7) for kind in WHOLE],
    *[(kind, 1.5) for kind in (pa.float16(), pa.float32(), pa.float64())],
    *[(kind, "ä") for kind in (pa.string(), pa.large_string(), pa.string_view())],
    *[(kind, b"abc") for kind in (pa.binary(), pa.large_binary(), pa.binary_view(), pa.binary(3))],
    *[
        (pa.timestamp(unit, zone), 86_401)
        for unit in UNITS
        for zone in (None, "UTC", "+05:30", "Europe/Berlin")
    ],
    *[(pa.duration(unit), 5) for unit in UNITS],
    *[(kind, 5) for kind in (pa.time32("s"), pa.time32("ms"), pa.time64("us"), pa.time64("ns"))],
    *[(kind, date(1650, 1, 1)) for kind in (pa.date32(), pa.date64())],
    *[
        (kind(9, 2), Decimal("-1.25"))
        for kind in (pa.decimal32, pa.decimal64, pa.decimal128, pa.decimal256)
    ],
    (pa.decimal256(70, 20), Decimal("1" * 45 + ".5")),
    (pa.bool_(), True),
    (pa.null(), None),
    (pa.dictionary(pa.int8(), pa.string()), "a"),
    (pa.month_day_nano_interval(), INTERVAL),
    (pa.uuid(), bytes(range(16))),
    (pa.json_(), "{}"),
]
COLUMNS = [
    *[pa.array([value, None], kind) for kind, value in PLAIN],
    pa.array([7, 7]).dictionary_encode(),
    pa.array([[1], None], pa.list_(pa.int8())),
    pa.array([[1], [2]], pa.list_(pa.int8(), 1)),
    pa.array([[("a", 1)], None], pa.map_(pa.string(), pa.int8())),
    pa.array([{"at": 5}, None], pa.struct({"at": pa.timestamp("ms", "+05:30")})),
    pa.array([[Decimal("1" * 45)], None], pa.list_(pa.decimal256(50, 0))),
    pa.array([[date(1650, 1, 1)], None], pa.list_(pa.date64())),
    *[
        pa.array([value, None], nest(pa.field("item", kind, nullable=False)))
        for kind in (pa.int64(), pa.timestamp("ms", "+05:30"))
        for nest, value in ((lambda field: pa.struct([field]), {"item": 5}), (pa.list_, [5]))
    ],
    pa.RunEndEncodedArray.from_arrays([2], ["a"]),
]
REFUSED = [
    pa.array([[1], None], pa.list_view(pa.int8())),
    pa.UnionArray.from_sparse(
        pa.array([0, 1], pa.int8()), [pa.array([1, 2]), pa.array(["a", "b"])]
    ),
]


def stored(column, name, **settings):
    table = pa.table({"lat": [52.4] * len(column), "lon": [13.3] * len(column), "c": column})
    try:
        pq.write_table(table, name, **settings) if name.endswith(
            "parquet"
        ) else feather.write_feather(table, name)
    except pa.ArrowNotImplementedError:
        return None
    return read_back(name)


def read_back(name):
    return (pq.read_table if name.endswith("parquet") else feather.read_table)(name)["c"]


def layout_free(kind):
    return re.sub(r"large_|_view|item|element| not null|indices=\w+", "", str(kind))


@pytest.mark.parametrize("column", COLUMNS, ids=lambda column: str(column.type))
def test_every_type(column, capfd):
    for source, target in itertools.product(("parquet", "arrow"), repeat=2):
        if (before := stored(column, f"in.{source}")) is None:
            continue
        report = soldner.convert_file(f"in.{source}", f"out.{target}", target=18, overwrite=True)
        after, possible = read_back(f"out.{target}"), stored(before, f"direct.{target}")
        if possible is None:
            assert "'c' comes out as" in report.warnings[0]
        else:
            assert (layout_free(after.type), report.warnings) == (layout_free(possible.type), [])
            assert after.to_pylist() == possible.cast(after.type).to_pylist()
    assert capfd.readouterr().err == ""


@pytest.mark.parametrize("column", REFUSED, ids=lambda column: str(column.type))
def test_a_type_that_cannot_pass_is_named(column):
    stored(column, "in.arrow")
    with pytest.raises(soldner.InputError, match="the column 'c' holds"):
        converted("in.arrow", target=18)


@pytest.mark.parametrize("nested", [False, True])
def test_int96_times_keep_their_years(nested):
    times = [datetime(9999, 12, 31), datetime(1650, 1, 1), datetime(2020, 1, 1, 0, 0, 0, 5)]
    times = [[time] for time in times] if nested else times
    stored(pa.array(times), "in.parquet", use_deprecated_int96_timestamps=True, store_schema=False)
    assert converted("in.parquet", target=18)[0]["c"].to_list() == times


def test_int96_times_keep_their_nanoseconds():
    before = stored(
        pa.array([1_000_000_123], pa.timestamp("ns")),
        "in.parquet",
        use_deprecated_int96_timestamps=True,
    )
    converted("in.parquet", target=18)
    assert read_back("converted.parquet") == before


@needs.duckdb
def test_the_types_of_duckdb():
    import duckdb

    columns = (
        "52.4::double lat, 13.3::double lon, uuid() id, interval 3 day span, time '12:00' noon"
    )
    duckdb.sql(f"copy (select {columns}) to 'in.parquet'")
    _, report = converted("in.parquet", target=18)
    before, after = (
        duckdb.sql(f"select id, noon from '{name}.parquet'").fetchall()
        for name in ("in", "converted")
    )
    assert before == after and "span: an INTERVAL cannot be written" in report.warnings[0]


@pytest.mark.parametrize("name", ["in.parquet", "in.arrow"])
def test_a_pandas_index_of_consecutive_numbers(name):
    frame = pd.DataFrame({"lat": 52.4, "lon": 13.3}, index=pd.RangeIndex(101, 107, 2, name="Punkt"))
    frame.to_parquet(name) if name.endswith("parquet") else frame.to_feather(name)
    assert converted(name, target=18)[0]["Punkt"].to_list() == [101, 103, 105]
