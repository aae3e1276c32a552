"""How long `soldner identify` and `soldner point` take to answer."""

import functools
import os
import sys

import numpy as np
import polars as pl
import pytest

from workloads import SOLDNER, measure

WITH_PYPROJ = [
    sys.executable,
    "-c",
    "import pyproj; print(pyproj.Transformer.from_crs(3068, 4326).transform(13891.397, 22383.399))",
]


def test_one_point(race, record):
    typed = "point 13891,397 22383,399 --from EPSG:3068 --to EPSG:4326"
    best = race(
        5,
        ours=functools.partial(measure, [*SOLDNER, *typed.split()]),
        pyproj=functools.partial(measure, WITH_PYPROJ),
    )
    work = "one point, with a change of datum"
    record(work, "time", best["ours"].seconds, " s", "≤ 0.6")
    record(
        work, "time over a script's with pyproj", best["ours"].seconds / best["pyproj"].seconds, "×"
    )


def test_a_list_where_hundreds_of_crss_overlap(race, record, folder):
    """In Minnesota, where each county has CRSs of its own."""
    path = folder / "minnesota.csv"
    pl.DataFrame({"x": [406_000.0, 408_000.0], "y": [5_039_000.0, 5_041_000.0]}).write_csv(path)
    run = functools.partial(measure, [*SOLDNER, "identify", path, "--near", "45.5,-94.2"])
    record("identify, in Minnesota", "time", race(2, ours=run)["ours"].seconds, " s", "≤ 5")


@pytest.mark.parametrize(
    ("rows", "suffix"), [(30, "csv"), (3_000_000, "csv"), (10_000_000, "parquet")]
)
def test_a_list_with_names(race, record, folder, rows, suffix):
    """In UTM about Berlin, where more candidates fit than in a Soldner system."""
    random, path = np.random.default_rng(0), folder / f"list.{suffix}"
    north, east = random.uniform((5_800_000, 375_000), (5_830_000, 405_000), (rows, 2)).T
    names = pl.Series(["Teltow", "Spandau Kirche", "Rauenberg", "Köpenick II"])
    points = pl.DataFrame({"name": names.gather(np.arange(rows) % 4), "x": east, "y": north})
    getattr(points, f"write_{suffix}")(path)

    command = [*SOLDNER, "identify", path, "--near", "Potsdam"]
    own_cache = os.environ | {"XDG_CACHE_HOME": str(folder)}
    run = functools.partial(measure, command, env=own_cache)
    first, later = run(), race(2, ours=run)["ours"]
    work = f"identify, {rows:,} rows of {suffix}"
    record(work, "time", later.seconds, " s", "≤ 5")
    record(work, "time at the gazetteer's first use", first.seconds, " s", "≤ 5")
    record(work, "peak memory", later.megabytes, " MB")
