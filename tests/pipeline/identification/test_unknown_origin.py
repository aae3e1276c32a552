"""Estimating an origin that is nobody's."""

import shlex
from pathlib import Path

import numpy as np
import polars as pl
import pyproj
import pytest

import soldner
from support import words_of, write

GEOD = pyproj.Geod(ellps="WGS84")


def made_list(lat_0, lon_0, north, east, geographic="EPSG:4326"):
    """The places on WGS 84 of an origin and of some points in its system, by pyproj."""
    shape = pyproj.CRS(geographic).ellipsoid
    cassini = pyproj.Proj(
        proj="cass", lat_0=lat_0, lon_0=lon_0, a=shape.semi_major_metre, b=shape.semi_minor_metre
    )
    lon, lat = cassini([0, *east], [0, *north], inverse=True)
    origin, *places = zip(
        *pyproj.Transformer.from_crs(geographic, 4326).transform(lat, lon), strict=True
    )
    return origin, places


def miss(estimate, origin):
    return GEOD.inv(estimate.system.lon, estimate.system.lat, origin[1], origin[0])[2]


@pytest.mark.parametrize(
    ("lat", "lon", "geographic"),
    [(48.9, 9.7, "EPSG:4314"), (-3.2, 34.1, "EPSG:4210"), (68, 179.9, "EPSG:4326")],
)
def test_one_point_recovers_the_origin_within_its_uncertainty(lat, lon, geographic):
    random = np.random.default_rng(int(lon))
    north, east = random.uniform(30e3, 90e3, (2, 1))
    origin, [place] = made_list(lat, lon, north, east, geographic)
    points = pl.DataFrame({"id": [1], "northing": north, "easting": east})
    from_a_phone = np.round(place + random.normal(0, 1e-4, 2), 5)

    found = soldner.identify(points, known={1: from_a_phone})
    [estimate] = found.origins
    assert found.verdict == "none" and "`soldner fit`" in found.advice[-1]
    assert miss(estimate, origin) < estimate.uncertainty_m < 100


def test_one_point_leaves_the_order_open_and_two_settle_it_with_the_unit():
    north, east = np.array([[12e3, 25e3], [-40e3, -31e3]])
    origin, places = made_list(20.3, 44.4, north, east)
    points = pl.DataFrame({"id": [1, 2], "x": east / 0.3048, "y": north / 0.3048})
    assert len(soldner.identify(points, known={1: places[0]}).origins) == 2

    [estimate] = soldner.identify(points, known={1: places[0], 2: places[1]}).origins
    assert (estimate.columns, estimate.unit) == (("y", "x"), "foot")
    assert miss(estimate, origin) < 0.01 and estimate.residual_m < 0.01

    at_odds = soldner.identify(points, known={1: places[0], 2: origin})
    assert not at_odds.origins and "one of them is wrong" in at_odds.advice[0]


def test_the_saved_system_converts_the_list(cli):
    _, places = made_list(-20.3, -44.4, [12e3, 25e3], [-40e3, -31e3])
    write("list.csv", "id,northing,easting\nA,12000,-40000\nB,25000,-31000\n")
    line = f"identify list.csv --known A={places[0][0]:.7f},{places[0][1]:.7f} --save own.toml"
    out = cli(line).out
    command = words_of(next(text for text in out.splitlines() if "soldner convert" in text))
    assert "good to metres at best" in cli(shlex.join(command[1:])).err
    assert pl.read_csv("converted.csv")["lat", "lon"].row(1) == pytest.approx(places[1], abs=1e-6)
    assert soldner.system("estimated", systems="own.toml").approximate
    assert cli(line).status == 1 and cli(f"{line} --overwrite").status == 0


def test_saving_is_honoured_or_refused(cli):
    write("list.csv", "id,northing,easting\nA,3891.397,-17616.601\n")
    known = "--known A=52.45194,13.36629"
    assert "wrote nothing" in cli(f"identify list.csv {known} --save own.toml").err
    assert "give --known" in cli("identify list.csv --save own.toml").err
    assert "must end in .toml" in cli(f"identify list.csv {known} --save own.csv").err
    with pytest.warns(soldner.SoldnerWarning, match="wrote nothing"):
        soldner.identify("list.csv", known={"A": (52.45194, 13.36629)}, save="own.toml")
    assert not Path("own.toml").exists()


def test_no_origin_is_estimated_beyond_reach():
    points = pl.DataFrame({"id": [1], "northing": [77e5], "easting": [61e5]})
    assert not soldner.identify(points, known={1: (20.12345, 44.12345)}, unit="m").origins
