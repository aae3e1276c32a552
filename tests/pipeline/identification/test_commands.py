"""The command that `identify` prints: it runs, ends on WGS 84, and is right by pyproj."""

import io
import json
import sys
from pathlib import Path

import numpy as np
import polars as pl
import pyproj
import pytest

import soldner
from soldner.identification.to_wgs84 import to_wgs84
from support import words_of, write

GEOD = pyproj.Geod(ellps="WGS84")
DHDN_IN_THE_EAST = pyproj.Transformer.from_pipeline("EPSG:15869")
BERLIN = (52.45, 13.36)


def places_about(centre, count=5):
    return np.array(centre)[:, None] + np.random.default_rng(2).uniform(-0.03, 0.03, (2, count))


def gis_x_and_y(crs, lat, lon):
    return pyproj.Transformer.from_crs(4326, crs, always_xy=True).transform(lon, lat)


def on_bessel(lat, lon, **projection):
    """Easting and northing of places on WGS 84, by way of DHDN."""
    old_lat, old_lon = DHDN_IN_THE_EAST.transform(lat, lon, direction="INVERSE")
    return pyproj.Proj(ellps="bessel", **projection)(old_lon, old_lat)


def in_prussian(number, lat, lon):
    origin = soldner.system(number)
    return on_bessel(lat, lon, proj="cass", lat_0=origin.lat, lon_0=origin.lon)


def listed(**columns):
    pl.DataFrame(columns).write_csv("list.csv", float_precision=8)
    return "list.csv"


def known(lat, lon, rows=1):
    return "--known " + " ".join(f"{k + 1}={lat[k]:.6f},{lon[k]:.6f}" for k in range(rows))


def commands_in(out):
    lines = map(str.strip, out.splitlines())
    return [line.removeprefix("soldner ") for line in lines if line.startswith("soldner convert")]


def miss_of(cli, command, lat, lon):
    """Run a printed command, and give the metres by which it misses the truth."""
    assert command.endswith("--to EPSG:4326")
    ended = cli(command)
    assert ended.status == 0 and "likely_mistake" not in ended.err, ended.err
    out = pl.read_csv(words_of(command)[2])
    return GEOD.inv(out["lon"].to_numpy(), out["lat"].to_numpy(), lon, lat)[2].max()


def test_an_eastern_list_ends_on_wgs84_with_its_error(cli):
    names = ["Schroda Kirche", "Kurnik", "Wreschen", "Miloslaw"]
    lat, lon = np.array([(52.228, 17.276), (52.247, 17.089), (52.325, 17.565), (52.203, 17.49)]).T
    east, north = in_prussian(11, lat, lon)
    out = cli(f"identify {listed(Punkt=names, x=north, y=east)}").out
    [command] = commands_in(out)
    assert out.startswith("verdict: one") and "may be off by about 10 m" in out
    assert miss_of(cli, command, lat, lon) < 0.1
    assert soldner.identify("list.csv").candidates[0].datum_error_m == 10


@pytest.mark.parametrize(
    ("zone", "centre"), [(5, (51.9, 16.4)), (6, (51.1, 17.2)), (7, (54.6, 21.5)), (8, (54.6, 22.7))]
)
def test_gauss_kruger_on_dhdn_reaches_the_old_border(cli, zone, centre):
    lat, lon = places_about(centre)
    east, north = on_bessel(lat, lon, proj="tmerc", lon_0=3 * zone, x_0=zone * 1e6 + 5e5)
    out = cli(f"identify {listed(Rechts=east, Hoch=north)} {known(lat, lon, 2)}").out
    [command] = commands_in(out)
    assert out.startswith("verdict: one") and f"DHDN / 3-degree Gauss-Kruger zone {zone}" in out
    assert miss_of(cli, command, lat, lon) < 0.01


@pytest.mark.parametrize("signs", [(1, -1), (-1, 1), (-1, -1)])
@pytest.mark.parametrize(
    ("crs", "centre"),
    [
        ("EPSG:3068", BERLIN),
        ("EPSG:31468", BERLIN),
        ("EPSG:2053", (-26.2, 28.3)),
        ("EPSG:5514", (50.1, 14.4)),
        ("EPSG:2263", (40.7, -73.9)),
    ],
)
def test_a_reversed_axis_comes_with_a_command_that_is_right(cli, crs, centre, signs):
    lat, lon = places_about(centre)
    x, y = gis_x_and_y(crs, lat, lon)
    out = cli(f"identify {listed(a=x * signs[0], b=y * signs[1])} {known(lat, lon)}").out
    assert miss_of(cli, commands_in(out)[0], lat, lon) < 5


def test_a_reversed_prussian_list_keeps_the_method_of_the_book(cli):
    lat, lon = places_about((52.3, 19.9))  # so far out, the methods differ by centimetres
    east, north = in_prussian(11, lat, lon)
    file = listed(x=north, y=-east)
    out = cli(f"identify {file} {known(lat, lon)}").out
    assert out.startswith("verdict: one") and "column y counts west" in out
    with pytest.warns(soldner.SoldnerWarning, match="outside its area"):
        as_in_book = soldner.transform(north, east, 11, "EPSG:4326")
    assert miss_of(cli, commands_in(out)[0], *as_in_book) < 0.001


def test_a_reversed_axis_of_a_geometry(cli):
    lat, lon = places_about(BERLIN)
    x, y = gis_x_and_y("EPSG:3068", lat, lon)
    file = listed(id=range(1, 6), wkt=[f"POINT ({-a} {b})" for a, b in zip(x, y, strict=True)])
    [command] = commands_in(cli(f"identify {file} {known(lat, lon)}").out)
    assert miss_of(cli, command, lat, lon) < 3


def test_a_header_that_forbids_the_reversal_gets_advice_and_no_wrong_command(cli):
    lat, lon = places_about(BERLIN)
    east, north = in_prussian(18, lat, lon)
    out = cli(f"identify {listed(northing=north, easting=-east)} {known(lat, lon)}").out
    assert "prussia-18 (Müggelberg) would fit with the signs of column easting reversed" in out
    assert not commands_in(out) and "estimated origin" not in out


def test_crss_that_agree_are_a_count_and_json_keeps_them(cli):
    lat, lon = places_about((32.78, -96.8))
    x, y = gis_x_and_y("EPSG:2276", lat, lon)
    line = f"identify {listed(E=x, N=y)} --near 32.78,-96.8"
    out, candidates = cli(line).out, json.loads(cli(f"{line} --json").out)["candidates"]
    [command] = commands_in(out)
    assert len(candidates) > 4 and f"{len(candidates) - 1} more CRSs" in out
    assert miss_of(cli, command, lat, lon) < 0.01


def test_another_datum_in_the_same_place_is_named(cli):
    x, y = gis_x_and_y("EPSG:25833", *places_about(BERLIN))
    out = cli(f"identify {listed(easting=x, northing=y)} --near 52.45,13.36").out
    assert "--from EPSG:23033" not in out and out.count("ED50 / UTM zone 33N") == 1


def test_the_command_for_standard_input_runs(cli, monkeypatch):
    lat, lon = places_about(BERLIN)
    x, y = gis_x_and_y("EPSG:3068", lat, lon)
    text = Path(listed(x=x, y=y)).read_bytes()
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(text)))
    [command] = commands_in(cli(f"identify - {known(lat, lon)}").out)
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(text)))
    assert miss_of(cli, command, lat, lon) < 3


def test_a_datum_whose_operations_end_short_of_the_list_gets_one_pinned(cli):
    lat, lon = places_about((48.14, 11.58))  # Munich, which Pulkovo's operations do not reach
    old = pyproj.Transformer.from_pipeline("EPSG:1675").transform(lat, lon, direction="INVERSE")
    east, north = pyproj.Proj("EPSG:2398")(old[1], old[0])
    out = cli(f"identify {listed(Rechts=east, Hoch=north)} {known(lat, lon)}").out
    [command] = commands_in(out)
    assert "--operation" in command and "an unknown amount" in out
    assert miss_of(cli, command, lat, lon) < 15


def test_a_stray_row_pins_no_operation():
    datum = soldner.crs.datums.datum.DHDN
    shifted = to_wgs84(datum, np.array([52.4, 52.5, 40.0]), np.array([13.3, 13.4, 13.3]))
    assert shifted.pinned is None and np.isnan(shifted.lat[2])


@pytest.mark.parametrize(
    ("system", "centre"), [("bavaria", (48.4, 11.0)), ("kenya-35", (0.5, 35.3))]
)
def test_without_a_way_to_wgs84_the_way_is_a_fit(cli, system, centre):
    lat, lon = places_about(centre, 6)
    north, east = soldner.forward(lat + 0.001, lon + 0.002, system)  # as a datum would shift them
    east = -east if system == "bavaria" else east
    out = cli(f"identify {listed(id=range(1, 7), x=north, y=east)} {known(lat, lon)}").out
    assert not commands_in(out) and "geographic" not in out
    assert f"lands roughly at {centre[0]}° N" in out and "hundreds of metres" in out

    write("NEW.csv", pl.DataFrame({"id": range(1, 5), "lat": lat[:4], "lon": lon[:4]}).write_csv())
    fit, convert = (
        line.split(": soldner ")[1] for line in out.splitlines() if ": soldner " in line
    )
    assert cli(fit).status == 0
    assert miss_of(cli, convert, lat, lon) < 1
