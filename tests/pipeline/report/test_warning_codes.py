"""A doubtful input draws its warning by code, and a sound one that is much like it draws none."""

import datetime
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import soldner
from support import warnings_of, write

TO_BERLIN = {"target": 18}
FROM_BERLIN = {"source": 18, "target": "geographic"}
ROWS = "A,52.4,13.3\nB,52.5,13.4\nC,52.6,13.5\n"


@pytest.mark.parametrize(
    ("code", "doubtful", "sound", "options"),
    [
        (
            "axis_order_guessed",
            "id,Soldner X,Soldner Y\nA,21000.5,25000.5\n",
            "id,Soldner north,Soldner east\nA,21000.5,25000.5\n",
            {"source": "EPSG:3068", "target": "geographic"},
        ),
        ("gis_axis_order", "X,Y,id\n100.5,200.5,A\n", "id,X,Y\nA,100.5,200.5\n", FROM_BERLIN),
        ("gis_axis_order", "fid,x,y\n1,100.5,200.5\n", "fid,y,x\n1,200.5,100.5\n", FROM_BERLIN),
        (
            "ragged_rows",
            f"id,lat,lon\n{ROWS}D,52,4,13.3\n",
            f"id,lat,lon\n{ROWS}D,52.4,13.3\n",
            TO_BERLIN,
        ),
        (
            "totals_row",
            "id,north,east\nA,100.5,200.5\nB,300.5,400.5\nTotal,401.0,601.0\n",
            "id,north,east\nA,100.5,200.5\nB,300.5,400.5\nC,402.0,603.0\n",
            FROM_BERLIN,
        ),
        (
            "system_not_found",
            "lat,lon,system\n52.4,13.3,18\n52.5,13.4,Atlantis\n",
            "lat,lon,system\n52.4,13.3,18\n52.5,13.4,18\n",
            {},
        ),
    ],
)
def test_a_doubtful_list(code, doubtful, sound, options):
    assert warnings_of(write("doubtful.csv", doubtful), **options) == [code]
    assert warnings_of(write("sound.csv", sound), **options) == []


def test_columns_that_are_named_east_first():
    name = write("in.csv", "north,east\n100.5,200.5\n")
    assert warnings_of(name, columns="east,north", **FROM_BERLIN) == ["columns_order"]
    assert warnings_of(name, columns="north,east", **FROM_BERLIN) == []


@pytest.mark.parametrize(
    ("year", "nanoseconds", "expected"),
    [(9999, 1, ["nanoseconds_lost"]), (9999, 1000, []), (2200, 1, [])],
)
def test_nanoseconds_beside_a_year_that_they_cannot_reach(year, nanoseconds, expected):
    table = pa.table(
        {
            "lat": [52.4],
            "lon": [13.3],
            "measured": pa.array([nanoseconds], pa.timestamp("ns")),
            "valid_until": [datetime.datetime(year, 1, 1)],
        }
    )
    pq.write_table(table, "in.parquet", use_deprecated_int96_timestamps=True, store_schema=False)
    assert warnings_of("in.parquet", **TO_BERLIN) == expected


@pytest.mark.parametrize(
    ("column", "sound", "rejected"),
    [
        ("lat,lon", "52.4,13.3", "95.0,13.3"),
        ("wkt", '"LINESTRING (13.3 52.4, 13.301 52.4)"', '"LINESTRING (13.3 95, 13.301 52.4)"'),
    ],
)
def test_a_rejected_row_has_no_place_in_a_drawing(column, sound, rejected):
    options = {"output": "out.dxf", "source": "geographic", "target": 18}
    both = write("both.csv", f"id,{column}\nA,{sound}\nB,{rejected}\n")
    assert "rows_not_written" in warnings_of(both, **options)
    one = write("one.csv", f"id,{column}\nA,{sound}\n")
    assert "rows_not_written" not in warnings_of(one, **options)


@pytest.mark.parametrize(
    ("addition", "expected"),
    [
        ("", []),
        ("+axis=wsu", ["prj_not_portable"]),
        ("+towgs84=598.1,73.7,418.2", ["prj_not_portable"]),
    ],
)
def test_a_crs_that_esris_prj_cannot_hold(addition, expected):
    target = f"+proj=cass +lat_0=52 +lon_0=13 +ellps=bessel {addition}"
    name = write("in.csv", "id,lat,lon\n" + ROWS)
    assert warnings_of(name, "out.shp", target=target) == expected


@pytest.mark.parametrize("output", ["out.csv", "out.gpkg"])
def test_a_warning_of_gdal_is_passed_on_once(output, recwarn):
    soldner.convert_file(write("in.csv", "id,lat,lon\n" + ROWS), "sound.gpkg", **TO_BERLIN)
    assert warnings_of("sound.gpkg", output, target="geographic") == []

    content = bytearray(Path("sound.gpkg").read_bytes())
    content[60:64] = bytes(4)  # SQLite's "user version", which holds that of GeoPackage
    odd = write("odd.gpkg", bytes(content))
    assert warnings_of(odd, output, target="geographic") == ["gdal_warning"]
    assert not [found for found in recwarn if found.category is RuntimeWarning]


@pytest.mark.parametrize(
    ("text", "options", "code"),
    [
        ("lat,lon,system\n-0.1,37.1,kenya-37\n", {}, "output_unit"),
        (
            "north,east,system\n100.5,200.5,kenya-37\n",
            {"source": "column:system", "target": "geographic"},
            "input_unit",
        ),
    ],
)
def test_the_unit_of_a_system_that_only_a_row_names_is_noted(text, options, code):
    report = soldner.convert_file(write("in.csv", text), "out.csv", **options)
    (message,) = (found["message"] for found in report.diagnostics if found["code"] == code)
    assert "kenya-37" in message and "foot" in message
