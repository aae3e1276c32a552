"""A Shapefile's numbers and dates come out as its .dbf states them, or with a warning."""

import struct
from datetime import date
from pathlib import Path

import geopandas
import pytest
import shapely

from soldner.formats.gis import dbase
from support import converted, warning_codes

WHOLE, DECIMAL, WIDE, DATE = (b"N", 9, 0), (b"N", 12, 3), (b"N", 20, 0), (b"D", 8, 0)


def converted_cells(field, texts, deleted=()):
    """Convert a Shapefile whose second column, `k`, is this field and holds these texts."""
    points = [shapely.Point(22000, 20000)] * len(texts)
    geopandas.GeoDataFrame(geometry=points, crs=3068).to_file("in.shp")
    width = field[1]
    header = struct.pack("<B3xIHH20x", 3, len(texts), 97, 4 + width)
    header += struct.pack("<11sc4xBB14x", b"name", b"C", 3, 0)
    header += struct.pack("<11sc4xBB14x", b"k", *field) + b"\r"
    rows = (
        (b"*" if row in deleted else b" ") + b"1x1" + text.encode("latin-1").rjust(width)
        for row, text in enumerate(texts)
    )
    Path("in.dbf").write_bytes(header + b"".join(rows))
    return converted("in.shp", target="EPSG:25833")


@pytest.mark.parametrize(
    ("field", "values"),
    [
        (WHOLE, {"": None, "***": None, "+12": 12, "-7.0": -7, "12\0\0": 12}),
        (DECIMAL, {"\0" * 12: None, "1e3": 1000, ".5": 0.5, "1.#INF": float("inf")}),
        (WIDE, {str(2**53): 2**53, str(10**19): 10**19, "0.5": 0.5}),
        (DATE, {"": None, "00000000": None, "20200229": date(2020, 2, 29)}),
        ((b"D", 10, 0), {"12/31/1892": date(1892, 12, 31)}),
        ((b"N", 0, 0), {"": None}),
    ],
)
def test_what_gdal_reads_rightly_draws_no_warning(field, values):
    rows, report = converted_cells(field, list(values))
    assert rows["k"].to_list() == list(values.values())
    assert warning_codes(report) == []


@pytest.mark.parametrize(
    ("field", "text"),
    [
        *[(WHOLE, text) for text in ("12x4", "12.7", "1e3", "NULL", "\0 12", "1\xa0200")],
        *[(DECIMAL, text) for text in ("1,5", "1 200.5", "-")],
        *[(WIDE, text) for text in (str(2**53 + 1), "12x4")],
        *[(DATE, text) for text in ("20210229", "2020011", "02.01.20")],
        ((b"M", 10, 0), "1"),
        ((b"I", 4, 0), "\x07\0\0\0"),
    ],
)
def test_what_gdal_misreads_draws_one_warning(field, text):
    _, report = converted_cells(field, ["", text])
    assert warning_codes(report) == ["value_changed"]
    assert "'k'" in report.warnings[0] and "in row 2" in report.warnings[0]


def test_all_rows_count_but_the_deleted_ones(monkeypatch):
    monkeypatch.setattr(dbase, "_BYTES_AT_ONCE", 40)
    _, report = converted_cells(WHOLE, ["?", *"1234567", "8,5", "9", "x", "y"], deleted=[0])
    assert "3 values" in report.warnings[0] and "'8,5' in row 9" in report.warnings[0]


def test_the_dbase_table_of_mapinfo_is_checked_too():
    converted_cells(WHOLE, ["1234"])
    geopandas.read_file("in.shp").to_file("in.tab", driver="MapInfo File")
    converted_cells(WHOLE, ["12x4"])
    options = {"source": "EPSG:3068", "ignore_crs": True, "target": "EPSG:25833"}
    assert converted("in.tab", **options)[1].warnings == []  # that .dbf is the Shapefile's
    Path("in.dat").unlink()
    header = Path("in.tab").read_text().replace("Type NATIVE", 'File "in.dbf"\n  Type DBF')
    Path("in.tab").write_text(header.replace("Char (254)", "Char (3)"))
    _, report = converted("in.tab", **options)
    assert "'12x4' in row 1" in report.warnings[0]
