"""The cause that is offered for misplaced points is true, and its remedy works."""

import json
import re

import pyproj
import pytest
from pytest import approx

from support import write


def places(said):
    return [(float(lat), float(lon)) for lat, lon in re.findall(r"at (\S+)° N, (\S+)° E\)", said)]


@pytest.mark.parametrize(
    ("given", "true", "place"),
    [(25833, 5650, (52.45, 13.37)), (25832, 4647, (50, 8)), (25832, 5650, (52.45, 13.37))],
)
def test_a_zone_prefix_is_offered_only_its_own_zone(cli, given, true, place):
    east, north = pyproj.Transformer.from_crs(4258, true).transform(*place)
    said = cli(f"point {north:.2f} {east:.2f} --from EPSG:{given} --to EPSG:4326").err
    assert places(said) == [approx(place, abs=1e-4)]
    assert set(re.findall(r"--from EPSG:(\d+)", said)) == {str(true)}
    assert "north-like value first" not in said


def test_the_rhine_from_ferro_is_not_taken_for_a_place_beside_the_prussian_survey(cli):
    said = cli("point 51 24.6 --from EPSG:4314 --to EPSG:4326").err
    assert "give --ferro" in said and places(said) == [approx((51, 24.6 - 17 - 2 / 3), abs=1e-4)]


@pytest.mark.parametrize(
    ("typed", "target", "remedy"),
    [
        ("'N 52 27 07 W 13 21 59'", 25833, "read as west; for east, write no minus or W"),
        ("-52.45 13.37", 25833, "read as south; for north, write no minus or S"),
        ("40.7 74.0", 32618, "west must be negative"),
        ("33.9 18.4", 32734, "south must be negative"),
    ],
)
def test_a_wrong_sign_is_told_as_it_is(cli, typed, target, remedy):
    said = cli(f"point {typed} --from EPSG:4326 --to EPSG:{target}").err
    assert remedy in said and "the point is far" in said and "many rows" not in said


LONDON = approx(pyproj.Transformer.from_crs(27700, 4277).transform(530000, 180000), abs=1e-4)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("nr,x,y\n1,530.0,180.0\n", "--unit km"),
        ("nr,x (km),y (km)\n1,530.0,180.0\n", ""),
        ("nr,x,y\n,(km),\n1,530.0,180.0\n", ""),
        ("A,530.0,180.0\nB,531.5,181.5\n", "--unit km"),
    ],
)
def test_the_place_of_an_order_is_worked_out_in_the_lists_unit(cli, tmp_path, text, options):
    (tmp_path / "in.csv").write_text(text)
    said = cli(f"convert in.csv out.csv --from EPSG:27700 --to EPSG:4326 {options}").err
    found = re.findall(r"first point at (\S+)° N, (\S+)° W", said)
    assert LONDON in [(float(lat), -float(lon)) for lat, lon in found]


@pytest.mark.parametrize(
    ("typed", "cause"),
    [
        ("'388980 mE 5812540 mN'", "a unit before a compass letter"),
        ("'388980.00 m E, 5812540.00 m S'", "names the hemisphere"),
        ("'388980.00 m E' '5812540.00 m S'", "names the hemisphere"),
        ("'33U 388980 5812540'", "a UTM zone is not read"),
        ("'33 S 388980.5, 5812540.5'", "a UTM zone is not read"),
        ("'geo:52.45,13.37;u=35'", "a geo: address"),
        ("'POINT(388980 5812540)'", "WKT is not read"),
        ("33UUU8898012540", "northing=NUMBER easting=NUMBER"),
    ],
)
def test_a_point_from_other_software_is_refused_for_its_true_cause(cli, typed, cause):
    ended = cli(f"point {typed} --from EPSG:32733 --to EPSG:4326")
    assert ended.status and cause in ended.err and "semicolon" not in ended.err and not ended.out


@pytest.mark.parametrize(
    ("typed", "source", "expected"),
    [
        ("easting=388980 northing=5812540", 32733, (5812540, 388980)),
        ("'12 N 530000 E'", 27700, (12, 530000)),
        ("'52d27.1200mN 13d21.6000mE'", 4326, (52.452, 13.36)),
    ],
)
def test_what_only_resembles_those_forms_is_read(cli, typed, source, expected):
    result = json.loads(cli(f"point {typed} --from EPSG:{source} --to EPSG:{source} --json").out)
    assert list(result.values())[:2] == approx(expected)


def test_the_row_that_is_named_is_one_that_the_cause_explains(cli):
    latitudes = ["52.4", "ca. 52.4", "52.5", "95.0", "96.0", "52.6"]
    write("in.csv", "id,lat,lon\n" + "".join(f"P{k},{v},13.36\n" for k, v in enumerate(latitudes)))
    said = cli("convert in.csv out.csv --from EPSG:4326 --to EPSG:4087 --quiet").err
    (line,) = [line for line in said.splitlines() if "[likely_mistake]" in line]
    assert "'P3'" in line and line.count("Ferro") == 1


def test_a_pair_without_quotes_is_read_as_within_them(cli):
    options = "--from 18 --to EPSG:4326 --json"
    result = json.loads(cli(f"point y -17616.6 x 3891.4 {options}").out)
    assert (result["lat"], result["lon"]) == approx((52.4519, 13.3663), abs=1e-4)
    assert "three values" in cli(f"point 3891.4 -17616.6 45.2 {options}").err
    assert "given as 3 values" in cli("point '52 27 07' '13 21' 45 --to 18").err
