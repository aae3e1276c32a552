"""The routes that people run: to UTM and from GPS, with a change of datum."""

import functools
import os
import shutil
import sys
import time

import numpy as np
import polars as pl
import pyproj
import pytest

import soldner
from support import reference
from workloads import (
    berlin_rows,
    conversion,
    has_spatial_extension,
    in_berlin,
    made_up_origins,
    measure,
    peer_run,
    timed,
    western_rows,
)

POINTS = 10_000_000
BERLIN, UTM, GPS = "EPSG:3068", "EPSG:25833", "EPSG:4326"
# The command with its fast path switched off.
PLAIN = """
import sys, soldner.steps.fast_path
soldner.steps.fast_path.fast_chain = lambda chain, *_: chain
from soldner.cli.main import main
sys.exit(main(sys.argv[1:]))
"""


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
    best = race(5, pyproj=timed(peer), ours=timed(ours))
    pyproj.datadir.set_data_dir(known)
    assert gap < 1e-4
    work = f"transform, {source} to {target}, {'BETA2007' if grid else 'Helmert'}"
    record(work, "against pyproj", best["pyproj"] / best["ours"], "×", "≥ 25" if grid else "≥ 30")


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


@pytest.mark.parametrize(("source", "target"), [(BERLIN, UTM), (GPS, BERLIN)])
def test_one_point(race, record, source, target):
    point = (13891.397, 22383.399) if source == BERLIN else (52.45, 13.37)
    peer = pyproj.Transformer.from_crs(source, target, always_xy=True).transform
    best = race(
        5,
        pyproj=timed(lambda: [peer(point[1], point[0]) for _ in range(2000)]),
        ours=timed(lambda: [soldner.transform(*point, source, target) for _ in range(2000)]),
    )
    work = f"transform, one point, {source} to {target}"
    record(work, "time over pyproj's", best["ours"] / best["pyproj"], "×", "≤ 15")


@pytest.mark.parametrize(
    ("source", "target", "south_west", "north_east"),
    [
        ("EPSG:4267", GPS, (26, -124), (49, -68)),
        ("EPSG:4230", GPS, (36, -9), (70, 30)),
        (GPS, "EPSG:3857", (-85, -180), (85, 180)),
    ],
    ids=["NAD27", "ED50", "globe"],
)
def test_a_continent(race, record, source, target, south_west, north_east):
    given = np.random.default_rng(0).uniform(south_west, north_east, (3_000_000, 2)).T.copy()
    peer = functools.partial(pyproj.Transformer.from_crs(source, target).transform, *given)
    ours = functools.partial(soldner.transform, source=source, target=target, threads=1)
    ours(*given[:, :10])  # PROJ lists its operations, as it has for pyproj
    start = time.perf_counter()
    ours(*given)
    first_call = time.perf_counter() - start
    best = race(5, pyproj=timed(peer), ours=timed(ours, *given))
    work = f"transform, 3 million points, {source} to {target}"
    record(work, "time over pyproj's", best["ours"] / best["pyproj"], "×", "≤ 1.2")
    record(work, "the same, making the patches", first_call / best["pyproj"], "×")


def contestants(folder, suffix, source, target, *peers):
    input = folder / f"in.{suffix}"
    os.sync()
    ours = conversion(input, folder / f"ours.{suffix}", "--from", source, "--to", target)
    theirs = {name: peer_run(name, input, folder / f"{name}.{suffix}", target) for name in peers}
    return {"ours": ours, **theirs}


@pytest.mark.parametrize("suffix", ["parquet", "csv"])
def test_berlin_to_utm(race, record, folder, suffix):
    getattr(berlin_rows(POINTS), f"write_{suffix}")(folder / f"in.{suffix}")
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


def test_the_western_systems_to_utm(race, record, folder):
    western_rows(POINTS).write_parquet(folder / "in.parquet")
    best = race(3, **contestants(folder, "parquet", "column:system", "EPSG:25832", "plane_copy"))
    ratio = best["ours"].seconds / best["plane_copy"].seconds
    record(
        "26 western systems to UTM, 10 million rows",
        "time over the file copy's",
        ratio,
        "×",
        "≤ 1.8",
    )


def test_gps_to_the_nearest_system(race, record, folder):
    input = folder / "in.parquet"
    lat, lon = np.random.default_rng(0).uniform((50.5, 7), (54, 13.8), (POINTS, 2)).T
    pl.DataFrame({"id": np.arange(POINTS), "lat": lat, "lon": lon}).write_parquet(input)
    best = race(9, **contestants(folder, "parquet", GPS, "nearest", "copy"))
    ratio = best["ours"].seconds / best["copy"].seconds
    record("GPS to nearest, 10 million rows", "time over the file copy's", ratio, "×", "≤ 2")


@pytest.mark.parametrize("count", [60, 800])
def test_systems_with_their_own_shifts(race, record, folder, count):
    origins, draw = made_up_origins(count), np.random.default_rng(0)
    entries = (
        f"[systems.{id}]\nlat = {lat}\nlon = {lon}\n"
        f'geographic_crs = "+proj=longlat +ellps=bessel +towgs84={590 + k / 100},70,400"\n'
        for k, (id, lat, lon) in enumerate(origins.rows())
    )
    input, output, systems = folder / "in.parquet", folder / "out.parquet", folder / "own.toml"
    systems.write_text("\n".join(entries))
    north, east = draw.uniform(-40_000, 40_000, (2, 2_000_000))
    system = origins["system"].gather(draw.integers(0, count, len(north)))
    pl.DataFrame({"system": system, "northing": north, "easting": east}).write_parquet(input)
    arguments = [input, output, "--from", "column:system", "--to", UTM, "--systems", systems]
    plain = functools.partial(measure, [sys.executable, "-c", PLAIN, "convert", *arguments], output)
    best = race(5, ours=conversion(*arguments), plain=plain)
    work = f"2 million rows in {count} systems with their own shifts"
    record(work, "peak memory", best["ours"].megabytes, " MB", "≤ 500")
    ratio = best["ours"].seconds / best["plain"].seconds
    record(work, "time over the plain path's", ratio, "×", "≤ 1")
