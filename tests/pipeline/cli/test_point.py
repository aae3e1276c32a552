"""`soldner point`."""

import json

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
