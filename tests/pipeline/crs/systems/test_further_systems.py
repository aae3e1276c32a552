import json
import math

import numpy as np
import polars as pl
import pyproj
import pytest
from geographiclib.geodesic import Geodesic
from pytest import approx

import oracles
import soldner
from support import RAUENBERG, RAUENBERG_LOEWE, first_point, reference, write


def test_the_italian_check_points():
    for origin, north, east, crs, *given in pl.read_csv(
        reference("systems/italy-checks.csv")
    ).rows():
        assert math.dist(soldner.transform(*given, crs, origin), (north, east)) < 3


def test_the_italian_origins():
    for number, name, lat, lon, _ in pl.read_csv(reference("systems/italy-origins.csv")).rows():
        system = soldner.system(f"italy-{number}")
        assert (system.name, system.lat, system.lon) == (name, lat, lon)


def test_the_kenyan_sheet_corners():
    north, east, *given = pl.read_csv(reference("systems/kenya-37-checks.csv")).to_numpy().T
    placed = soldner.transform(north, east, "kenya-37", "EPSG:4210")
    assert oracles.metres_apart(*placed, *given).max() < 5


def test_the_malaysian_origins_are_the_stations_of_the_kertau_grids():
    states = ["johor", "sembilan-melaka", "pahang", "selangor", "terengganu", "pinang"]
    states += ["kedah-perlis", "perak", "kelantan"]
    for number, state in enumerate(states):
        system = soldner.system(f"malaysia-{state}")
        in_new_grid = pyproj.Transformer.from_crs(4742, 3377 + number)
        old_grid = pyproj.CRS(4390 + number).coordinate_operation
        stated = {parameter.name: parameter.value for parameter in old_grid.params}
        false_origin = stated["False easting"], stated["False northing"]
        assert math.dist(in_new_grid.transform(system.lat, system.lon), false_origin) < 24


def test_a_malaysian_grid_has_no_false_origin():
    selangor = "+proj=cass +lat_0=3.680104938889 +lon_0=101.506801613889 +ellps=GRS80"
    east, north = pyproj.Proj(selangor)(101.695736, 3.173659)
    placed = soldner.transform(north, east, "malaysia-selangor", "EPSG:4326")
    assert placed == approx((3.173659, 101.695736), abs=1e-8)


def test_the_printed_corners_of_the_war_office_grid():
    corners = soldner.convert(
        pl.read_csv(reference("systems/war-office-checks.csv")), target="war-office"
    )
    misses = np.hypot(
        corners["northing"] - corners["printed_northing"],
        corners["easting"] - corners["printed_easting"],
    )
    assert len(misses) == 13 and misses.max() < 2.06


def test_the_war_office_grid_against_geographiclib():
    system = soldner.system("war-office")
    assert (system.lat, system.lon) == approx((50.617707778, -1.19726))
    assert system.ellipsoid.a == pyproj.CRS(4277).ellipsoid.semi_major_metre
    due_north = Geodesic(*system.ellipsoid).Direct(system.lat, system.lon, 0, 600_000)
    placed = soldner.forward(due_north["lat2"], due_north["lon2"], system)
    assert placed == approx((700_000, 500_000), abs=1e-6)


@pytest.mark.parametrize(("number", "offsets"), [(1, (5e4, 5e4)), (2, (5e4, 5e4)), (3, (2e4, 7e4))])
def test_the_older_berlin_offsets(number, offsets):
    expected = np.add(RAUENBERG_LOEWE, offsets)
    assert soldner.transform(*RAUENBERG, "EPSG:4314", f"berlin-18-{number}") == approx(expected)


def test_bavaria_counts_west_and_has_ruten():
    laplace = "+proj=cass +lat_0=48.13959111 +lon_0=11.57437083 +b=6355776 +a=6376614.609836"
    east, north = pyproj.Proj(laplace)(11.4, 48.5)
    result = soldner.convert(pl.DataFrame({"lat": [48.5], "lon": [11.4]}), target="bavaria")
    assert first_point(result, "northing", "westing") == approx((north, -east), abs=1e-4)
    ruten = {"north (Ruten)": [north / 2.9185916], "west (Ruten)": [-east / 2.9185916]}
    back = soldner.convert(pl.DataFrame(ruten), "bavaria", "geographic")
    assert first_point(back, "lat", "lon") == approx((48.5, 11.4), abs=1e-9)
    with pytest.raises(soldner.UsageError, match="soldner fit"):
        soldner.transform(0, 0, "bavaria", "EPSG:4326")


@pytest.mark.parametrize(
    ("system", "is_said"),
    [("italy-9", True), ("kenya-35", True), ("berlin-18-3", False), (18, False)],
)
def test_the_summary_says_when_a_definition_is_only_good_to_metres(cli, system, is_said):
    write("in.csv", "northing,easting\n100.5,200.5\n")
    assert (
        "good to metres" in cli(f"convert in.csv - --from {system} --to geographic").err
    ) == is_said


@pytest.mark.parametrize(
    ("country", "count"), [("italy", 24), ("Kenya", 4), ("germany", 44), ("malaysia", 9)]
)
def test_systems_are_found_by_country(cli, country, count):
    found = json.loads(cli(f"systems {country} --json").out)
    assert len(found) == count and all(system["source"] for system in found)


def test_they_disturb_nothing():
    assert soldner.system(9).id == "prussia-9"
    siena = pl.DataFrame({"lat": [43.3], "lon": [11.3]})
    assert soldner.convert(siena, target="nearest", max_distance=2000)["system"][0].startswith(
        "prussia"
    )
    entry = '[systems.{}]\nlat = 1\nlon = 2\nellipsoid = "bessel"\nunit = "Klafter"\n'
    own = entry.format("bavaria") + entry.format("mine") + 'name = "Lodi"\naliases = ["kenya-37"]'
    for name in ("bavaria", "Lodi", "kenya-37"):
        assert soldner.system(name, systems=write("own.toml", own)).unit == 1.89648384
