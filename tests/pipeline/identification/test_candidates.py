"""The readings that `identify` finds, and that their options work with `convert`."""

import json
import shlex

import numpy as np
import polars as pl
import pyproj
import pytest

import soldner
from support import workbook, write

GEOD = pyproj.Geod(ellps="WGS84")
BERLIN = (52.45, 13.36)


def made_list(crs, centre, size=0.03):
    """Five places about a centre, and their GIS x and y by pyproj."""
    lat, lon = np.array(centre)[:, None] + np.random.default_rng(1).uniform(-size, size, (2, 5))
    x, y = pyproj.Transformer.from_crs(4326, crs, always_xy=True).transform(lon, lat)
    return lat, lon, x, y


def first_candidate_misses_by(cli, file, lat, lon, more=""):
    """Identify a list by its first point, convert it as advised, and measure it in metres."""
    ended = cli(f"identify {file} --known 1={lat[0]:.6f},{lon[0]:.6f} --json {more}")
    assert ended.status == 0, ended.err
    best = json.loads(ended.out)["candidates"][0]
    assert best["options"][:2] == ["--from", best["system"]]
    ended = cli(f"convert {file} out.parquet {shlex.join(best['options'])} --to EPSG:4326")
    assert ended.status == 0, ended.err
    out = pl.read_parquet("out.parquet")
    return max(GEOD.inv(out["lon"].to_numpy(), out["lat"].to_numpy(), lon, lat)[2])


def table(first, second, header="id,x,y", row="{},{:.3f},{:.3f}"):
    rows = (row.format(k, *pair) for k, pair in enumerate(zip(first, second, strict=True), 1))
    return write("list.csv", "\n".join(filter(None, [header, *rows])) + "\n")


@pytest.mark.parametrize(
    ("crs", "centre", "scale", "less"),
    [
        ("EPSG:3068", BERLIN, 1 / 0.3048, (0, 0)),
        ("EPSG:31468", BERLIN, 1, (4e6, 5e6)),
        ("EPSG:25833", BERLIN, 1, (-3e6, 0)),
        ("EPSG:25832", (51.5, 7.2), 1, (-32e6, 5e6)),
        ("EPSG:30200", (10.5, -61.3), 0.201166195164, (0, 0)),
        ("EPSG:3377", (2.0, 103.3), 1 / 20.1168, (0, 0)),
        ("EPSG:28193", (31.8, 35.2), 1, (0, 0)),
        ("EPSG:5513", (49.2, 16.6), 1, (0, 0)),
        ("EPSG:2053", (-26.2, 28.3), 1, (0, 2e6)),
        ("EPSG:2056", (47.0, 8.0), 1, (0, 1e6)),
        ("EPSG:2263", (40.7, -73.9), 1, (0, 0)),
        ("EPSG:27572", (48.0, 2.0), 1, (0, 2e6)),
        ("EPSG:3857", (-33.9, 151.2), 1, (0, 0)),
    ],
)
def test_the_options_convert_the_list(cli, crs, centre, scale, less):
    lat, lon, x, y = made_list(crs, centre)
    file = table(x * scale - less[0], y * scale - less[1])
    assert first_candidate_misses_by(cli, file, lat, lon) < 12


@pytest.mark.parametrize(
    ("header", "row", "more"),
    [
        ("", "{} {:.3f} {:.3f} 34.56", ""),
        ("", "{};{:.0f};{:.0f};34.56", ""),
        ("nomor,kolom a,kolom b", "{},{:.3f},{:.3f}", ""),
        ("Nr,Hochwert,Rechtswert", "{},{:.3f},{:.3f}", ""),
        ("", "{},E{:.3f},N{:.3f}", ""),
        ("id,WKT", "{},POINT ({:.3f} {:.3f})", ""),
        ("a|b|c|d|e", "{}|1e6|2e6|{:.3f}|{:.3f}", "--columns e,d --delimiter pipe --header yes"),
    ],
)
def test_any_form_of_list(cli, header, row, more):
    lat, lon, x, y = made_list("EPSG:3068", BERLIN)
    assert first_candidate_misses_by(cli, table(x, y, header, row), lat, lon, more) < 3


def test_a_unit_in_the_header_is_honoured_and_a_vague_one_is_found(cli):
    lat, lon, x, y = made_list("EPSG:3068", BERLIN)
    file = table(x / 1000, y / 1000, "id,x (km),y (km)")
    assert first_candidate_misses_by(cli, file, lat, lon) < 3

    north, east = soldner.forward(48.4, 11.0, "bavaria")
    file = table([north / 2.9185916], [-east / 2.9185916], "id,x (Ruten),y (Ruten)")
    best = soldner.identify(file, known={1: (48.4001, 11.0001)}).candidates[0]
    assert (best.system, best.unit, best.on_wgs84) == ("bavaria", "Bavarian Rute", False)


def test_a_workbook_keeps_its_sheet(cli):
    lat, lon, x, y = made_list("EPSG:3068", BERLIN)
    rows = [["id", "x", "y"], *zip(range(1, 6), x, y, strict=True)]
    file = workbook("list.xlsx", other=[["id", "x", "y"], [1, 2.5, 3.5]], old=rows)
    assert first_candidate_misses_by(cli, file, lat, lon, "--sheet old") < 3


@pytest.mark.parametrize("stated", [None, "EPSG:3068", "EPSG:4326", "EPSG:25833"])
def test_a_layer_with_no_crs_or_a_wrong_one(cli, stated):
    import geopandas

    lat, lon, x, y = made_list("EPSG:3068", BERLIN)
    layer = geopandas.GeoDataFrame({"id": range(1, 6)}, geometry=geopandas.points_from_xy(x, y))
    layer = layer.set_crs(stated) if stated else layer
    layer.to_parquet("layer.parquet")
    assert first_candidate_misses_by(cli, "layer.parquet", lat, lon) < 3
    best = soldner.identify(layer, known={1: (lat[0], lon[0])}).candidates[0]
    assert ("--ignore-crs" in best.options) == (stated not in (None, "EPSG:3068"))


def test_a_header_that_names_a_projection_excludes_the_others():
    *_, x, y = made_list("EPSG:3068", BERLIN)
    found = soldner.identify(table(x, y, "id,UTM east,UTM north"), near=BERLIN)
    assert "EPSG:3068" not in [candidate.system for candidate in found.candidates]


def test_a_users_system_comes_with_its_file(cli):
    write("own.toml", '[systems.mine]\nlat = -8.0\nlon = 112.0\ngeographic_crs = "EPSG:4326"\n')
    lat, lon, x, y = made_list("+proj=cass +lat_0=-8 +lon_0=112 +datum=WGS84", (-8.1, 112.3))
    assert first_candidate_misses_by(cli, table(x, y), lat, lon, "--systems own.toml") < 0.01


def test_a_registered_crs_with_the_prefix_makes_a_moved_origin_needless():
    lat, lon, x, y = made_list("EPSG:4647", (51.5, 7.2))
    found = soldner.identify(table(x, y), known={1: (lat[0], lon[0])})
    assert found.candidates[0].system == "EPSG:4647"
    assert not any("ETRS89 / UTM zone 32N)" in c.name for c in found.candidates)


def test_a_reading_that_proj_cannot_compute_is_named_and_not_offered():
    lat, lon, x, y = made_list("EPSG:5513", (49.2, 16.6))
    found = soldner.identify(table(x - 1e6, y), known={1: (lat[0], lon[0])})
    if found.candidates:  # PROJ has mended its inverse
        assert found.candidates[0].known_m[0] < 12
    else:
        assert "southings lack 1,000,000" in found.advice[0] and not found.origins


def test_the_command_quotes_a_users_text(cli):
    *_, x, y = made_list("EPSG:3068", BERLIN)
    out = cli(f"identify {table(x, y, 'id,$(a) one,`b` two')} --near 52.45,13.36").out
    command = next(line for line in out.splitlines() if "soldner convert" in line)
    assert "--columns '`b` two,$(a) one'" in command
    assert cli(command.strip().removeprefix("soldner")).status == 0
