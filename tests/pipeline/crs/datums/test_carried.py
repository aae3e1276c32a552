"""All of the old Prussian survey reaches today's map, with a warning of what to expect."""

import json
import re
from pathlib import Path

import numpy as np
import polars as pl
import pyproj
import pytest
from pytest import approx

import oracles
import soldner
from support import constant_grid, converted, reference, refused, warning_codes, write

TORUN_TOWER = (53.0103940, 18.6046932)  # OpenStreetMap contributors, ODbL
KOENIGSBERG = (54.71, 20.51)
OUTSIDE = ["operation_outside_area"]


def by_code(code, lat, lon):
    return pyproj.Transformer.from_pipeline(f"EPSG:{code}").transform(lat, lon)


def places(*pairs):
    return write("in.parquet", pl.DataFrame(pairs, ["lat", "lon"], orient="row"))


def positions_in(path):
    text = Path(path).read_text("utf-8")
    if path.endswith(".csv"):
        return pl.read_csv(path).select("lat", "lon").to_numpy()
    if path.endswith(".kml"):
        pairs = [pair.split(",") for pair in re.findall("<coordinates>(.*?)<", text)]
    else:
        pairs = [feature["geometry"]["coordinates"] for feature in json.loads(text)["features"]]
    return np.array(pairs, float)[:, ::-1]


@pytest.mark.parametrize("output", ["out.csv --to EPSG:4326", "out.geojson", "out.kml"])
def test_a_catalogue_in_all_40_systems_reaches_the_map(cli, output):
    write("in.csv", "northing,easting,system\n" + "".join(f"0,0,{n}\n" for n in range(1, 41)))
    ended = cli(f"convert in.csv {output} --from column:system")
    assert ended.status == 0 and re.findall(r"\[(\w+)\]$", ended.err, re.MULTILINE) == OUTSIDE
    assert "14 rows" in ended.err and "some metres" in ended.err

    found = positions_in(output.split()[0])
    east = [soldner.system(number) for number in range(1, 15)]
    expected = [by_code(15869, system.lat, system.lon) for system in east]
    assert len(found) == 40 and found[:14] == approx(np.array(expected), abs=1e-8)
    assert oracles.metres_apart(*found[5], *TORUN_TOWER) < 10


@pytest.mark.parametrize("target", ["EPSG:4326", "EPSG:4258"])
def test_nothing_jumps_at_the_borders_of_the_areas_of_use(target):
    hair = 1e-8
    pairs = [((lat, 15.04 - hair), (lat, 15.04 + hair)) for lat in (50.3, 52, 54.7)]
    pairs += [((55.09 - hair, lon), (55.09 + hair, lon)) for lon in (6, 8.5, 9.5, 12, 13.5)]
    pairs += [((lat, 5.86 + hair), (lat, 5.86 - hair)) for lat in (49.8, 50.6, 52, 53)]
    pairs += [((54.74 - hair, 14.5), (54.74 + hair, 14.5)), ((50.2 + hair, 15), (50.2 - hair, 15))]
    inside, outside = np.array(pairs).transpose(1, 2, 0)
    before = soldner.transform(*inside, "EPSG:4314", target, strict=True)
    with pytest.warns(soldner.SoldnerWarning, match="some metres"):
        after = soldner.transform(*outside, "EPSG:4314", target)
    assert oracles.metres_apart(*before, *after).max() < 0.01


def test_every_place_of_the_survey_converts_both_ways_and_many_points_as_few():
    random = np.random.default_rng(0)
    lat, lon = random.uniform(49.51, 55.99, 60_000), random.uniform(5.81, 22.99, 60_000)
    accepting = {"strict": True, "allow": OUTSIDE}
    with pytest.warns(soldner.SoldnerWarning):
        there = np.array(soldner.transform(lat, lon, "EPSG:4314", "EPSG:4326", **accepting))
        back = np.array(soldner.transform(*there, "EPSG:4326", "EPSG:4314", **accepting))
    east = lon > 13.85
    assert there[:, east] == approx(np.array(by_code(15869, lat[east], lon[east])), abs=1e-10)
    assert back[:, east] == approx(np.array([lat[east], lon[east]]), abs=1e-7)


@pytest.mark.parametrize(
    ("crs", "place"),
    [("EPSG:25834", KOENIGSBERG), ("EPSG:2180", (53.01, 18.6)), ("EPSG:3346", (55.71, 21.13))],
)
def test_todays_grids_of_those_countries_are_reached(crs, place):
    lat, lon = by_code(15869, *place)
    east, north = pyproj.Proj(crs)(lon, lat)
    rows, report = converted(places(place), source="EPSG:4314", target=crs)
    assert rows["northing", "easting"].row(0) == approx((north, east), abs=0.001)
    assert warning_codes(report) == OUTSIDE and report.datum_operations[0]["error_m"] == 10
    with pytest.warns(soldner.SoldnerWarning):
        assert soldner.transform(north, east, crs, "EPSG:4314") == approx(place, abs=1e-7)


def test_strict_and_a_grid_stay_strict():
    route = {"source": "EPSG:4314", "target": "EPSG:4258"}
    with refused("strict", "operation_outside_area"):
        converted(places(KOENIGSBERG), strict=True, **route)
    _, report = converted(places(KOENIGSBERG, (52.5, 13.5)), grid=constant_grid("a.gsb"), **route)
    assert report.by_status == {"ok": 1, "outside_datum_grid": 1}


@pytest.mark.parametrize(
    ("source", "place"),
    [("EPSG:4314", (56.5, 21)), ("EPSG:4314", (54, 23.5)), ("EPSG:4745", (51, 16))],
)
def test_other_places_and_other_datums_stay_rejected(source, place):
    _, report = converted(places(place), source=source, target="EPSG:4326")
    assert report.by_status == {"outside_datum_grid": 1}


@pytest.mark.parametrize("target", ["EPSG:4283", "EPSG:4179"])
def test_no_way_opens_to_a_datum_of_another_land_or_with_a_shift_of_its_own(target):
    with refused("no_datum_operation", "ballpark"):
        soldner.transform(0, 0, 6, target)


def test_the_danish_nodes_of_ostenfeld():
    nodes = pl.read_csv(reference("systems/ostenfeld-checks.csv")).to_numpy().T
    with pytest.warns(soldner.SoldnerWarning):
        placed = soldner.transform(*nodes[:2], 24, "EPSG:25832")
    assert np.hypot(*(placed - nodes[2:])).max() < 4.1
