"""The routes that people run: to UTM and from GPS, with a change of datum."""

import functools
import os
import shutil

import numpy as np
import polars as pl
import pyproj
import pytest

import soldner
from support import reference
from workloads import conversion, has_spatial_extension, peer_run, prussian_origins, timed

POINTS = 10_000_000
BERLIN, UTM, GPS = "EPSG:3068", "EPSG:25833", "EPSG:4326"


def in_berlin(count):
    return tuple(np.random.default_rng(0).uniform((0, 0), (38_000, 50_000), (count, 2)).T.copy())


@pytest.mark.parametrize("grid", [False, True], ids=["Helmert", "BETA2007"])
@pytest.mark.parametrize(("source", "target"), [(BERLIN, UTM), (UTM, BERLIN), (GPS, BERLIN)])
def test_arrays(race, record, folder, source, target, grid):
    options, known = (
        {"grid": reference("datum/BETA2007.gsb")} if grid else {},
        pyproj.datadir.get_data_dir(),
    )
    given = in_berlin(POINTS)
    given = given if source == BERLIN else soldner.transform(*given, BERLIN, source, **options)
    if grid:
        shutil.copy(options["grid"], folder)
        pyproj.datadir.append_data_dir(folder)
    peer = functools.partial(
        pyproj.Transformer.from_crs(source, target, always_xy=True).transform, *given[::-1]
    )
    ours = functools.partial(soldner.transform, *given, source, target, threads=1, **options)
    gap = np.abs(np.subtract(ours(), peer()[::-1])).max()
    best = race(2, pyproj=timed(peer), ours=timed(ours))
    pyproj.datadir.set_data_dir(known)
    assert gap < 1e-4
    work = f"transform, {source} to {target}, {'BETA2007' if grid else 'Helmert'}"
    record(work, "against pyproj", best["pyproj"] / best["ours"], "×", "≥ 5" if grid else "≥ 30")


@pytest.mark.parametrize("count", [1, 300])
def test_small_calls(race, record, count):
    lat, lon = soldner.inverse(*in_berlin(count), BERLIN) if count > 1 else (52.45, 13.37)
    peer = pyproj.Transformer.from_crs("EPSG:4314", BERLIN).transform

    def repeated(function, *arguments):
        return timed(lambda: [function(*arguments) for _ in range(2000)])

    best = race(5, pyproj=repeated(peer, lat, lon), ours=repeated(soldner.forward, lat, lon, 18))
    work = f"forward, {count} at a time"
    record(
        work,
        "time over pyproj's",
        best["ours"] / best["pyproj"],
        "×",
        "≤ 5" if count == 1 else "≤ 1",
    )


def contestants(folder, suffix, source, target, *peers):
    input = folder / f"in.{suffix}"
    os.sync()
    ours = conversion(input, folder / f"ours.{suffix}", "--from", source, "--to", target)
    theirs = {name: peer_run(name, input, folder / f"{name}.{suffix}", target) for name in peers}
    return {"ours": ours, **theirs}


@pytest.mark.parametrize("suffix", ["parquet", "csv"])
def test_berlin_to_utm(race, record, folder, suffix):
    north, east = (values.round(3) for values in in_berlin(POINTS))
    rows = pl.DataFrame({"id": np.arange(POINTS), "northing": north, "easting": east})
    getattr(rows, f"write_{suffix}")(folder / f"in.{suffix}")
    peers = ["pyproj_to_utm"] + ["duckdb_to_utm"] * has_spatial_extension()
    best = race(3, **contestants(folder, suffix, BERLIN, UTM, "plane_copy", *peers))
    seconds, work = best["ours"].seconds, f"Soldner Berlin to UTM, 10 million rows of {suffix}"
    read = getattr(pl, f"read_{suffix}")
    for name in peers:
        gaps = (
            read(folder / f"ours.{suffix}")["northing"] - read(folder / f"{name}.{suffix}")["north"]
        )
        assert gaps.abs().max() < 1  # a peer may have another operation, or a grid
        record(
            work,
            f"against {name}",
            best[name].seconds / seconds,
            "×",
            "≥ 3" if suffix == "parquet" else "≥ 2.5",
        )
    record(
        work,
        "time over the file copy's",
        seconds / best["plane_copy"].seconds,
        "×",
        "≤ 1.6" * (suffix == "parquet"),
    )
    record(work, "time", seconds, " s")


@pytest.mark.filterwarnings("ignore::soldner.SoldnerWarning")  # about the rows that are left out
def test_the_western_systems_to_utm(race, record, folder):
    draw = np.random.default_rng(0)
    north, east = draw.uniform(-40_000, 40_000, (2, POINTS)).round(3)
    system = prussian_origins()["system"].gather(draw.integers(14, 40, POINTS))
    rows = pl.DataFrame(
        {"id": np.arange(POINTS), "system": system, "northing": north, "easting": east}
    )
    covered = soldner.convert(rows, "column:system", "EPSG:4258")["lat"].is_not_null()
    rows.filter(covered).write_parquet(folder / "in.parquet")
    best = race(3, **contestants(folder, "parquet", "column:system", "EPSG:25832", "plane_copy"))
    ratio = best["ours"].seconds / best["plane_copy"].seconds
    record(
        "26 western systems to UTM, 10 million rows",
        "time over the file copy's",
        ratio,
        "×",
        "≤ 1.8",
    )
