"""Made-up catalogues to measure with, and a way to measure a whole process."""

import functools
import os
import shutil
import subprocess
import sys
import timeit
import warnings
from pathlib import Path
from typing import NamedTuple

import duckdb
import geopandas
import numpy as np
import polars as pl
from duckdb_extensions import import_extension

import soldner

SOLDNER = [str(Path(sys.executable).with_name("soldner"))]
PEERS = [sys.executable, str(Path(__file__).with_name("peers.py"))]
_CHUNK = 5_000_000

# A child starts with its parent's peak memory, so a small process stands between.
_LAUNCHER = """
import os, subprocess, sys, time
start = time.perf_counter()
_, status, usage = os.wait4(subprocess.Popen(sys.argv[1:], stdout=subprocess.DEVNULL).pid, 0)
print(time.perf_counter() - start, usage.ru_maxrss, os.waitstatus_to_exitcode(status))
"""


class Usage(NamedTuple):
    seconds: float
    megabytes: float
    log: str


def measure(command, output=None, **settings):
    """Run a command to its end, after removing its output."""
    if output:
        shutil.rmtree(output, ignore_errors=True)
        Path(output).unlink(missing_ok=True)
    launch = [sys.executable, "-S", "-c", _LAUNCHER, *map(str, command)]
    ended = subprocess.run(launch, capture_output=True, text=True, check=True, **settings)
    seconds, peak, status = map(float, ended.stdout.split())
    assert status == 0, ended.stderr
    return Usage(seconds, peak * (1 if sys.platform == "darwin" else 1024) / 1e6, ended.stderr)


def prussian_origins():
    systems = [soldner.system(number) for number in range(1, 41)]
    return pl.DataFrame({"system": s.id, "lat": s.lat, "lon": s.lon} for s in systems)


def made_up_origins(count):
    lat, lon = np.random.default_rng(count).uniform((47, 6), (55, 22), (count, 2)).T
    return pl.DataFrame({"system": [f"own-{k}" for k in range(count)], "lat": lat, "lon": lon})


def systems_file(origins, path):
    entries = (
        f'[systems.{id}]\nlat = {lat}\nlon = {lon}\ngeographic_crs = "EPSG:4314"\n'
        for id, lat, lon in origins.rows()
    )
    path.write_text("\n".join(entries))
    return path


def points(rows, origins):
    """Points within ±0.5° × ±0.8° of origins that are drawn at random, row by row."""

    def chunk(start):
        random, size = np.random.default_rng(start), min(_CHUNK, rows - start)
        chosen = origins[random.integers(0, len(origins), size)]
        return chosen.select(
            id=pl.int_range(start, start + size),
            system="system",
            lat=pl.col("lat") + random.uniform(-0.5, 0.5, size),
            lon=pl.col("lon") + random.uniform(-0.8, 0.8, size),
        )

    schema = {"id": pl.Int64, "system": pl.String, "lat": pl.Float64, "lon": pl.Float64}
    return pl.io.plugins.register_io_source(
        lambda *_: map(chunk, range(0, rows, _CHUNK)), schema=schema
    )


def timed(function, *arguments, **settings):
    return lambda: min(timeit.repeat(lambda: function(*arguments, **settings), number=1, repeat=2))


def conversion(input, output, *options, **settings):
    """A contestant that runs `soldner convert`."""
    command = [*SOLDNER, "convert", input, output, *options]
    return functools.partial(measure, command, output, **settings)


def peer_run(name, input, output, more):
    """A contestant from `peers.py`; `more` is a file of origins, or a CRS."""
    return functools.partial(measure, [*PEERS, name, input, output, more], output)


def catalogue(path, rows, origins=None):
    points(rows, prussian_origins() if origins is None else origins).sink_parquet(path)
    os.sync()  # or the disk would still be busy with it
    return path


def in_berlin(count):
    """Northings and eastings in Soldner Berlin."""
    return tuple(np.random.default_rng(0).uniform((0, 0), (38_000, 50_000), (count, 2)).T.copy())


def berlin_rows(count):
    north, east = (values.round(3) for values in in_berlin(count))
    return pl.DataFrame({"id": np.arange(count), "northing": north, "easting": east})


def western_rows(count):
    """Points within ±40 km of the western origins, less those that no datum operation covers."""
    draw = np.random.default_rng(0)
    north, east = draw.uniform(-40_000, 40_000, (2, count)).round(3)
    system = prussian_origins()["system"].gather(draw.integers(14, 40, count))
    rows = pl.DataFrame(
        {"id": np.arange(count), "system": system, "northing": north, "easting": east}
    )
    with warnings.catch_warnings(action="ignore", category=soldner.SoldnerWarning):
        covered = soldner.convert(rows, "column:system", "EPSG:4258")["lat"].is_not_null()
    return rows.filter(covered)


def berlin_geopackage(path, count):
    east, north = np.random.default_rng(0).uniform(0, 38_000, (2, count))
    columns = {"name": [f"P{k}" for k in range(count)], "height": east / 1000}
    geometry = geopandas.points_from_xy(east, north)
    geopandas.GeoDataFrame(columns, geometry=geometry, crs=3068).to_file(path)
    return path


def small_files(folder, count):
    """Make a folder of Parquet files of 100 rows each."""
    folder.mkdir()
    rows = points(100, prussian_origins()).collect()
    for number in range(count):
        rows.write_parquet(folder / f"{number}.parquet")


def has_spatial_extension():
    try:
        import_extension("spatial")
    except (ImportError, duckdb.Error):
        return False
    return True
