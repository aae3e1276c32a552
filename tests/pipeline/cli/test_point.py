"""`soldner point`."""

import json
import random
import re
import shlex

import polars as pl
import pyproj
import pytest

import soldner
from support import RAUENBERG, RAUENBERG_LOEWE


@pytest.mark.parametrize(
    "typed",
    ["3891.3969 -17616.6013", "3891,3969 -17616,6013", "'3 891,3969' '-17 616,6013'"],
)
def test_lengths_as_people_type_them(cli, typed):
    status, out, _ = cli(f"point {typed} --from 18 --to geographic")
    assert status == 0
    assert "52.45333916" in out and "52°27'12.02" in out and "13°22'04.92" in out


@pytest.mark.parametrize(
    "typed",
    ["'52 27 12,021' 13:22:04.928", "52.2712021 31.0204928 --angles packed --ferro"],
)
def test_angles_as_people_type_them(cli, typed):
    result = json.loads(cli(f"point {typed} --to 18 --json").out)
    assert (result["northing"], result["easting"]) == pytest.approx(RAUENBERG_LOEWE, abs=1e-6)


def test_a_pair_pasted_from_a_phone(cli):
    systems = "--from EPSG:4326 --to 18 --json"
    pasted = cli(f"point 52.45194, 13.36629 {systems}")
    assert pasted.status == 0 and pasted.out == cli(f"point 52.45194 13.36629 {systems}").out


def test_negative_angles_are_no_flags(cli):
    result = json.loads(cli("point -1°30 -0,25 --from EPSG:4326 --to EPSG:32730 --json").out)
    east, north = pyproj.Transformer.from_crs(4326, 32730).transform(-1.5, -0.25)
    assert (result["northing"], result["easting"]) == pytest.approx((north, east), abs=1e-6)


def test_json_has_the_columns_that_convert_adds(cli):
    frame = pl.DataFrame({"northing": [13891.397], "easting": [22383.399]})
    added = soldner.convert(frame, "EPSG:3068", "EPSG:4326", factors=True)[:, 2:]
    _, out, err = cli("point 13891.397 22383.399 --from EPSG:3068 --to EPSG:4326 --factors --json")
    assert json.loads(out) == added.row(0, named=True)
    assert "datum change: DHDN to WGS 84" in err and "stated accuracy" in err


@pytest.mark.parametrize(("form", "number"), [("dms", RAUENBERG[0]), ("gon", RAUENBERG[0] / 0.9)])
def test_another_notation_stands_beside_degrees_minutes_and_seconds(cli, form, number):
    out = cli(f"point 3891.396918 -17616.60128 --from 18 --to geographic --angles {form}").out
    _, value, sexagesimal = out.splitlines()[0].split()
    assert float(value) == pytest.approx(number, abs=2e-9)
    assert sexagesimal == "52°27'12.021000\"N"


def test_a_rejected_point_has_no_coordinates_and_advice_that_can_be_followed(cli):
    status, out, err = cli("point 13.4 52.5 --to 18")
    assert status == 3 and "too_far" in out and "northing" not in out
    assert "exchange them" in err and "--columns" not in err

    status, _, err = cli("point 13891 22383 --to 18")
    assert status == 3 and "give --from" in err


@pytest.mark.parametrize(
    ("line", "status", "said"),
    [
        ("52 13", 2, "say with --to"),
        ("52 13 --to column:system", 2, "no column of systems"),
        ("13.4 52.5 --to 18 --strict", 1, "--strict refuses the point"),
        ("891,397 616,601 --from 18 --to geographic", 1, "--decimal comma"),
    ],
)
def test_refusals(cli, line, status, said):
    ended = cli(f"point {line}")
    assert (ended.status, ended.out) == (status, "") and said in ended.err


def place(cli, typed, source, target="EPSG:4326"):
    ended = cli(f"point {typed} --from {source} --to {target} --json --strict")
    assert ended.status == 0, ended.err
    return tuple(json.loads(ended.out).values())[:2]


LONDON = pyproj.Transformer.from_crs(27700, 4277).transform(530000, 180000)


@pytest.mark.parametrize(
    "typed",
    [
        *(
            "y=-17616.6 x=3891.4",
            "'Y -17616.6' 'X 3891.4'",
            "-17616.6Y 3891.4X",
            "x3891.4 y-17616.6",
        ),
        *("y=-17616.6 3891.4", "-17616.6 X:3891.4", "-y=17616.6 +x=3891.4", "y=x82383.4 x=3891.4"),
        *("17616.6W 3891.4N", "'West 17616.6' 3891.4", "R=-17616,6 H=3891,4", "3891.4 x82383.4"),
        *("Rechtswert=-17616,6 Hochwert=3891,4", "'E (km)=-17.6166' 'N (km)=3.8914'"),
        *("'y=-17616.6 x=3891.4'", "'Y -17616.6 X 3891.4'", "'y = -17616,6, x = 3891,4'"),
        *("'3891.4,-17616.6'", "'3891,4;-17616,6'", "'3891,4\t-17616,6'", "'3891,4 -17616,6'"),
        *("'3 891,4 -17 616,6'", "'3,891.4, -17,616.6'", "'(3891.4, -17616.6)'"),
        *("'+ 3891,4 - 17616,6'", "'17616.6 W 3891.4 N'"),
    ],
)
def test_names_letters_and_pairs_of_lengths(cli, typed):
    soldner_18 = "+proj=cass +lat_0=52.41864827777778 +lon_0=13.62720366666667 +ellps=bessel"
    lon, lat = pyproj.Proj(soldner_18)(-17616.6, 3891.4, inverse=True)
    assert place(cli, typed, 18, "geographic") == pytest.approx((lat, lon), abs=1e-8)


def test_x_is_north_in_prussia(cli):
    found = place(cli, "y=-17616.6 x=3891.4", 18)
    assert found == pytest.approx((52.4519, 13.3663), abs=5e-5)


@pytest.mark.parametrize(
    "typed",
    [
        *(
            "1.5W 52.25N",
            "'W 1.5' 52.25",
            "lon=-1.5 lat=52.25",
            "E=-1.5 N=52.25",
            "'W: 1.5, N: 52.25'",
        ),
        *("'Länge: -1,5 Breite: 52,25'", "'lat 52.25 N lon 1.5 W'", "'52.25, -1.5'", "52.25,-1.5"),
        *("'52.25 -1.5'", "'52,25 -1,5'", "'52 15 00 -1 30 00'", "'52 15 00,-1 30 00'"),
        *("'1°30′00″W 52°15′00″N'", "'52° 15′ 00″ N 1° 30′ 00″ W'", "'N 52 15 W 1 30'"),
        *("'52d15m00s -1d30m00s'", "'52:15:00;-1:30:00'", "'1.5 West, 52.25 North'"),
    ],
)
def test_names_letters_and_pairs_of_angles(cli, typed):
    east, north = pyproj.Transformer.from_crs(4277, 27700).transform(52.25, -1.5)
    assert place(cli, typed, "EPSG:4277", "EPSG:27700") == pytest.approx((north, east), abs=1e-5)


@pytest.mark.parametrize(
    ("pair", "values"),
    [
        ("52,45 13,36", "52.45 13.36"),
        ("52 27 12,13 22 04", "52:27:12 13:22:04"),
        ("52 27 12,5 13 22 04,5", "52:27:12.5 13:22:04.5"),
        ("52 27 13 22", "52:27 13:22"),
    ],
)
def test_of_several_ways_to_part_a_pair_the_even_one_is_taken(cli, pair, values):
    assert place(cli, f"'{pair}'", "geographic", 18) == place(cli, values, "geographic", 18)


@pytest.mark.parametrize("typed", ["530000E 180000N", "'530000E 180000N'", "E530000 180000"])
def test_compass_letters_decide_in_any_crs(cli, typed):
    assert place(cli, typed, "EPSG:27700", "EPSG:4277") == pytest.approx(LONDON, abs=1e-9)


def test_compass_letters_count_north_and_east_in_a_crs_that_does_not(cli):
    expected = pyproj.Transformer.from_crs(2065, 4818).transform(1043000, 743000)
    for typed in ("743000W 1043000S", "E=-743000 N=-1043000", "1043000 743000"):
        assert place(cli, typed, "EPSG:2065", "EPSG:4818") == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize("typed", ["x=530000 y=180000", "'x (km)=530' 'y (km)=180'"])
def test_outside_prussia_the_order_of_x_and_y_is_asked_for_and_the_answer_works(cli, typed):
    ended = cli(f"point {typed} --from EPSG:27700 --to EPSG:4277")
    assert ended.status == 1 and "--columns" not in ended.err
    y_as_north = re.search(", and (.*) puts the first point", ended.err)[1]
    assert place(cli, y_as_north, "EPSG:27700", "EPSG:4277") == pytest.approx(LONDON, abs=1e-9)


def test_an_option_may_stand_between_the_values(cli):
    assert cli("point 52.4 --to 18 13.3").out == cli("point 52.4 13.3 --to 18").out != ""


def test_a_complement_is_named(cli):
    assert "decadic complement" in cli("point x9876.55 100 --from 18 --to geographic").err


@pytest.mark.parametrize(
    ("typed", "source", "said"),
    [
        ("3891,4", 18, "a single value"),
        ("'52 27'", "geographic", "a single value"),
        ("'3891 176 140'", 18, "three values"),
        ("52.4,13,40", "geographic", "three values"),
        ("'3891.4;176.6;40.1'", 18, "cannot be read as a northing and easting"),
        ("'52 27 12 13 22'", "geographic", "or as '52 27 12' and '13 22'"),
        ("'5 820 114,9 391 842'", 18, "or as"),
        ("'52.4 N 13.3'", "geographic", "or as"),
        ("'3891.4 - 17616.6'", 18, "has a dash"),
        ("'X 3891.4' 200", 18, "decadic complement"),
        ("100N 200S", 18, "two axes of one pair"),
        ("y=100 N=200", 18, "two axes of one pair"),
        ("lat=52.4 lon=13.3", 18, "check --from"),
        ("x=13.3 y=52.4", "geographic", "call them lat and lon"),
        ("x=100E y=200N", 18, "leave their names out"),
        ("z=100 q=200", 18, "is no northing and easting"),
        ("lat=13.3E lon=52.4N", "geographic", "is no lat and lon"),
    ],
)
def test_what_is_in_doubt_gives_no_coordinates(cli, typed, source, said):
    ended = cli(f"point {typed} --from {source} --to 19")
    assert ended.status and said in ended.err and "northing" not in ended.out


def test_the_decimal_mark_settles_a_pair(cli):
    assert place(cli, "3891,4 --decimal point", 18) == place(cli, "3891 4", 18)
    assert place(cli, "'891,397;616,601'", 18) == place(cli, "891.397 616.601", 18)


def test_a_point_is_read_as_a_list_with_those_headers_and_letters_would_be(cli):
    draw = random.Random(34)
    for _ in range(25):
        names = draw.choice([("x", "y"), ("Hochwert", "Rechtswert"), ("-X", "neg. Y"), ("N", "E")])
        cells = [f"{draw.uniform(0, 50_000):.2f}".replace(".", ",") for _ in names]
        row = dict(draw.sample(list(zip(names, cells, strict=True)), 2))
        listed = soldner.convert(pl.DataFrame(row), 18, "geographic").select("lat", "lon").row(0)
        pair = draw.choice([" ", ", ", ";", "\t"]).join(f"{n}={cell}" for n, cell in row.items())
        assert place(cli, shlex.quote(pair), 18, "geographic") == pytest.approx(listed, abs=1e-12)
