"""Making a large fit, and applying a spline beside PROJ's `tinshift`."""

import functools

import numpy as np
import polars as pl
import pyproj

import soldner
from support import reference
from workloads import SOLDNER, measure, timed


def test_the_swiss_set(race, record, folder):
    points, output = reference("identical/swiss_chenyx06.csv"), folder / "fit.json"
    command = [*SOLDNER, "fit", points, output, "--from", "EPSG:21781", "--to", "EPSG:2056"]
    usage = race(1, ours=functools.partial(measure, command, output))["ours"]
    record("fit of 5,944 points", "time", usage.seconds, " s", "≤ 60")
    record("fit of 5,944 points", "peak memory", usage.megabytes, " MB", "≤ 2000")


def test_a_spline_of_a_hundred_points(race, record, folder):
    draw = np.random.default_rng(0)
    north, east = draw.uniform(5_000, 35_000, (2, 2_000_000))
    new = soldner.transform(north[:100], east[:100], "EPSG:3068", "EPSG:25833")
    columns = [north[:100], east[:100], *(new + draw.normal(0, 0.02, (2, 100)))]
    pl.DataFrame(columns, ["old_n", "old_e", "new_n", "new_e"], orient="col").write_csv(
        folder / "in.csv"
    )
    options = f"--from EPSG:3068 --to EPSG:25833 --model spline --tinshift {folder}/tin.json"
    measure([*SOLDNER, "fit", folder / "in.csv", folder / "fit.json", *options.split()])
    tinshift = pyproj.Transformer.from_pipeline(f"+proj=tinshift +file={folder}/tin.json")
    best = race(
        3,
        ours=timed(soldner.transform, north, east, fit=folder / "fit.json", threads=1),
        tinshift=timed(tinshift.transform, east, north),
    )
    work = "spline of 100 points, Soldner to UTM, one thread"
    record(work, "against tinshift", best["tinshift"] / best["ours"], "×", "≥ 3")
    record(work, "points a second", len(north) / best["ours"] / 1e6, " million")
