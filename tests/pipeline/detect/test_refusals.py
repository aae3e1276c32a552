"""Options and columns that would give wrong coordinates, or have no effect, are refused."""

import json
import struct
from pathlib import Path

import numpy as np
import polars as pl
import pyproj
import pytest
from fit_lists import fitted

import soldner
from support import converted, rauenberg, refused, warning_codes, write

ANGLES = "lat,lon\n52.4,13.3\n"
LENGTHS = "north,east\n100.5,200.5\n"
FROM_BERLIN = {"source": 18, "target": "geographic"}
CASSINI = "+proj=cass +lat_0=52 +lon_0=13"


def geoparquet(crs, **columns):
    """Write one point as GeoParquet that states a CRS."""
    point = struct.pack("<BIdd", 1, 1, 25000.5, 21000.5)
    geo = {"primary_column": "geometry", "columns": {"geometry": {"encoding": "WKB", "crs": crs}}}
    frame = pl.DataFrame({"geometry": [point], **columns})
    frame.write_parquet("in.parquet", metadata={"geo": json.dumps(geo)})
    return "in.parquet"


@pytest.mark.parametrize(
    ("text", "options", "code", "words"),
    [
        (ANGLES, {"target": "EPSG:25833", "factors": True}, "option_conflict", "nor target is"),
        (
            ANGLES,
            {"source": "geographic", "target": 18, "unit": "ft"},
            "option_conflict",
            "has angles",
        ),
        (LENGTHS, {**FROM_BERLIN, "unit": "cubit"}, "bad_option", "a unit of length"),
        (ANGLES, {"target": "column:"}, "bad_option", "needs a column's name"),
        (
            ANGLES,
            {"source": "EPSG:4807", "target": "EPSG:27572", "angles": "dms"},
            "option_conflict",
            "does not count in degrees",
        ),
        (
            ANGLES,
            {"source": "EPSG:4805", "target": "EPSG:31281", "ferro": True},
            "option_conflict",
            "own prime meridian",
        ),
        (
            "a,b,c\n1,2,3\n",
            {**FROM_BERLIN, "columns": "a+b,c"},
            "option_conflict",
            "only for angles",
        ),
        (
            "lat (deg),lon (deg)\n52.4,13.3\n",
            {**FROM_BERLIN, "columns": "lat (deg),lon (deg)"},
            "unit_conflict",
            "holds angles",
        ),
        (
            "x,y,system\n100.5,200.5,EPSG:3068\n",
            {"source": "column:system", "target": "geographic"},
            "ambiguous_axes",
            "is none",
        ),
        ("a,b\nPOINT (1 2),POINT (3 4)\n", FROM_BERLIN, "ambiguous_columns", "keep one"),
        (
            "id,wkt\nA,SRID=3068;POINT (1 2)\nB,SRID=25833;POINT (3 4)\n",
            {"target": "geographic"},
            "ambiguous_columns",
            "SRID",
        ),
        ("id,wkt\nA,SRID=3068;POINT (1 2)\n", FROM_BERLIN, "crs_conflict", "contradicts"),
        ("id,wkt\nA,POINT (1 2)\n", {"target": 18}, "crs_not_stated", "state no CRS"),
    ],
)
def test_a_list_that_does_not_go_with_its_options(text, options, code, words):
    with refused(code, words):
        converted(write("in.csv", text), **options)


@pytest.mark.parametrize(
    ("crs", "words"),
    [
        ("+proj=longlat +ellps=bessel +axis=wnu", "counts west"),
        ("+proj=ob_tran +o_proj=longlat +o_lat_p=40 +o_lon_p=0 +ellps=bessel", "is rotated"),
        (f"{CASSINI} +a=6378137 +rf=5", "terrestrial ellipsoid"),
    ],
)
def test_a_crs_that_would_be_computed_wrongly(crs, words):
    with refused("unsupported_crs", words):
        soldner.transform([52.4], [13.3], "geographic", crs)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('"Scale_Factor",1.0', '"Scale_Factor",0.9996', "has no Scale"),
        ('PROJECTION["Cassini"]', 'PROJECTION["Cassini_Modified"]', "is not supported"),
    ],
)
def test_a_variant_of_cassini_is_not_taken_for_the_plain_one(old, new, words):
    wkt = pyproj.CRS(f"{CASSINI} +ellps=bessel").to_wkt("WKT1_ESRI")
    with refused("unsupported_crs", words):
        soldner.transform([52.4], [13.3], "geographic", wkt.replace(old, new))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"target": 18, "columns": "lat,odd"}, "coordinates must be numbers or text"),
        ({"target": "column:odd"}, "systems are text or numbers"),
        ({"target": 18, "label": "odd"}, "makes no label"),
    ],
)
def test_a_column_of_the_wrong_type(options, words):
    with refused("bad_column_type", words):
        soldner.convert_file(write("in.parquet", rauenberg(odd=[[18]])), "out.dxf", **options)


@pytest.mark.parametrize(
    ("districts", "target", "code", "words"),
    [
        ("district,system\nTeltow,18\n", 18, "option_conflict", "needs the column"),
        ("district,system\n", "column:Kreis", "bad_districts_file", "lists no district"),
        ("a,b,c\nTeltow,18,17\n", "column:Kreis", "bad_districts_file", "needs district and"),
    ],
)
def test_districts_that_cannot_be_used(districts, target, code, words):
    name = write("in.parquet", rauenberg(Kreis=["Teltow"]))
    with refused(code, words):
        converted(name, target=target, districts=write("districts.csv", districts))


def test_a_stated_crs_that_proj_cannot_read():
    with refused("unknown_crs", "cannot read the CRS"):
        converted(geoparquet("EPSG:99999999"), target="geographic")


def test_other_columns_do_not_take_the_projected_crs_of_the_geometry():
    name = geoparquet("EPSG:3068", north=[100.5], east=[200.5])
    with refused("crs_not_stated", "for other columns"):
        converted(name, target="geographic", columns="north,east")


def test_a_fit_that_starts_from_another_crs_than_the_file_states():
    with refused("crs_conflict", "the fit starts from"):
        converted(geoparquet("EPSG:25833"), fit=fitted(model="helmert"))


def test_angles_on_several_datums_are_not_read_as_one():
    text = "north,east,system\n100.5,200.5,18\n100.5,200.5,EPSG:2314\n"
    soldner.convert_file(write("in.csv", text), "angles.parquet", "column:system", "geographic")
    with refused("crs_not_stated", "on several datums"):
        converted("angles.parquet", target="EPSG:4326")


def test_shapes_from_partitions_with_unlike_axes_are_not_read_as_one():
    write(
        "systems.toml",
        '[systems.south]\nlat = 52.4\nlon = 13.3\nellipsoid = "bessel"\naxes = "south-west"\n',
    )
    line = '"LINESTRING (13.3 52.4, 13.301 52.4)"'
    name = write("in.csv", f"wkt,system\n{line},18\n{line},south\n")
    soldner.convert_file(name, "parts", "geographic", systems="systems.toml", partition=True)
    with refused("inputs_differ", "datums or axes"):
        converted("parts", target="geographic")


def test_a_map_of_local_coordinates():
    with refused("option_conflict", "needs a place on Earth"):
        soldner.convert_file(write("in.csv", LENGTHS), "out.kml", "local:a", "local:a")


def test_an_edge_that_would_get_too_many_vertices():
    name = write("in.csv", 'id,wkt\nA,"LINESTRING (0 0, 50000 0)"\n')
    with refused("over_limit", "give a longer distance"):
        converted(name, densify=0.001, **FROM_BERLIN)


def test_a_systems_file_whose_system_has_no_table_of_its_own():
    systems = write("systems.toml", "[systems]\nlat = 52.4\n")
    with refused("bad_systems_file", "is not a system"):
        converted(write("in.csv", ANGLES), target=18, systems=systems)


@pytest.mark.parametrize("dtype", ["complex128", "datetime64[s]", "timedelta64[s]"])
def test_an_array_that_numpy_would_quietly_cast_to_floats(dtype):
    with pytest.raises(soldner.SoldnerError, match="are not coordinates"):
        soldner.forward(np.array([52], dtype), [13.3], 18)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("accuracy in.csv --to EPSG:25833", "compares Soldner methods"),
        ("accuracy in.csv --to 1 --max-distance 1", "no row that can be converted"),
        ("systems --wkt", "prints one system"),
        ("tables --latitudes 52 95 1", "is no latitude"),
        ("tables --radius 0", "must both be positive"),
    ],
)
def test_a_command_that_has_nothing_to_show(cli, line, words):
    write("in.csv", ANGLES)
    ended = cli(line)
    assert ended.status != 0
    assert words in ended.err


def test_a_unit_that_contradicts_the_stated_crs():
    name = geoparquet("EPSG:3068")
    with refused("unit_conflict", "fixes the unit"):
        converted(name, target="geographic", unit="ft")
    assert converted(name, target="geographic", unit="m")[1].rejected == 0


@pytest.mark.parametrize(
    "text",
    [
        "All coordinates in feet\nnorth,east\n100.5,200.5\n110.5,210.5\n",
        "north,east,unit\n100.5,200.5,ft\n",
        "north (m),east (m),unit\n100.5,200.5,ft\n",
    ],
)
def test_another_unit_in_a_title_or_a_column_draws_a_warning(text):
    _, report = converted(write("in.csv", text), **FROM_BERLIN)
    assert warning_codes(report) == ["other_unit_named"]
    assert "give unit='f" in report.warnings[0]


def test_an_unknown_encoding():
    with refused("bad_option", "klingon"):
        converted(write("in.csv", ANGLES), target=18, encoding="klingon")


def test_a_path_in_place_of_a_frame():
    with refused("bad_argument", "not str; for a file, use convert_file"):
        soldner.convert("in.csv", target=18)


def test_a_systems_file_that_nests_too_deeply():
    with refused("bad_toml", "nests its brackets too deeply"):
        soldner.system("mine", systems=write("own.toml", "a = " + "[" * 5000))


def test_a_fit_that_cannot_be_read():
    Path("fit.json").mkdir()
    with refused("cannot_read", "fit.json"):
        soldner.transform(0, 0, fit="fit.json")
