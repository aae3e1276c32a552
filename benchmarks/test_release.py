"""All the work that release 0.2.0 could do, in turns with that release. None may be slower now.

The two take nearly the same time, and the machine's speed drifts by more than they differ. So each
round gives a ratio of its own, and the median counts. Even so, two processes of one release can
differ by a twentieth, so work whose code has not changed falls on either side of 1.
"""

import contextlib
import itertools
import json
import os
import statistics
import subprocess
import sys
from pathlib import Path

import numpy as np
import polars as pl
import pytest

import soldner
from support import reference
from workloads import (
    berlin_geopackage,
    berlin_rows,
    catalogue,
    catalogue_in_dms,
    made_up_origins,
    measure,
    prussian_origins,
    small_files,
    systems_file,
    western_rows,
)

RELEASED = os.environ.get("SOLDNER_0_2_0_PYTHON")
PYTHONS = {"ours": sys.executable, "released": RELEASED}
MILLION = 10**6
BERLIN, UTM = "EPSG:3068", "EPSG:25833"
BERLIN_TO_UTM = "--from", BERLIN, "--to", UTM

pytestmark = pytest.mark.skipif(
    not RELEASED, reason="SOLDNER_0_2_0_PYTHON names no interpreter that has release 0.2.0"
)


def command_of(python):
    return Path(python).with_name("soldner")


@pytest.fixture
def in_turns(benchmark):
    """Call `run(side, work)` for both sides, round after round; give the times by work and side."""

    def race(rounds, run, works):
        times, order = {work: {side: [] for side in PYTHONS} for work in works}, list(PYTHONS)

        def one_round():
            for work, side in itertools.product(works, order):
                times[work][side].append(run(side, work))
            order.reverse()  # or one side would always inherit the other's disk writes

        os.sync()
        benchmark.pedantic(one_round, rounds=rounds)
        return times

    return race


@pytest.fixture
def compare(record):
    """Record both sides' times, which are in the order of their rounds."""

    def add(work, ours, released, most=1):
        ratios = np.divide(ours, released)
        low, median, high = statistics.quantiles(ratios)
        figure = f"time over 0.2.0's (quartiles {low:.2f}, {high:.2f})"
        record(work, figure, median, "×", f"≤ {most}")
        record(work, "the same, by best times", min(ours) / min(released), "×", f"≤ {most}")

    return add


@pytest.fixture
def race_command(in_turns, compare, folder, monkeypatch):
    """Race a command line in the folder. `output` is removed before each run."""
    monkeypatch.chdir(folder)

    def race(work, rounds, *arguments, output=None, most=1):
        def run(side, _work):
            words = [str(word).replace("{side}", side) for word in arguments]
            removed = output and output.replace("{side}", side)
            return measure([command_of(PYTHONS[side]), *words], removed).seconds

        compare(work, **in_turns(rounds, run, [work])[work], most=most)

    return race


@pytest.fixture
def race_conversion(race_command):
    def race(work, rounds, input, output, *options, most=1):
        race_command(work, rounds, "convert", input, output, *options, output=output, most=most)

    return race


@pytest.mark.parametrize("way", ["Helmert", "BETA2007", "a Helmert fit"])
def test_berlin_to_utm(race_conversion, way):
    berlin_rows(10 * MILLION).write_parquet("in.parquet")
    options = BERLIN_TO_UTM
    if way == "BETA2007":
        options += "--grid", reference("datum/BETA2007.gsb")
    if way == "a Helmert fit":
        old = np.mgrid[-2e3:41e3:4j, -2e3:53e3:4j].reshape(2, -1)
        columns = [*old, *soldner.transform(*old, BERLIN, UTM)]
        pl.DataFrame(columns, ["old_n", "old_e", "new_n", "new_e"], orient="col").write_csv(
            "in.csv"
        )
        measure([command_of(RELEASED), "fit", "in.csv", "fit.json", *options, "--model", "helmert"])
        options = "--fit", "fit.json"
    work = f"Soldner Berlin to UTM by {way}, 10 million rows"
    race_conversion(work, 15, "in.parquet", "out.parquet", *options, most=0.9)


def test_berlin_to_utm_in_csv(race_conversion):
    berlin_rows(10 * MILLION).write_csv("in.csv")
    work = "Soldner Berlin to UTM, 10 million rows of CSV"
    race_conversion(work, 7, "in.csv", "out.csv", *BERLIN_TO_UTM)


def test_the_western_systems_to_utm(race_conversion):
    western_rows(10 * MILLION).write_parquet("in.parquet")
    options = "--from", "column:system", "--to", "EPSG:25832"
    race_conversion("26 western systems to UTM", 7, "in.parquet", "out.parquet", *options)


@pytest.mark.parametrize(("millions", "rounds"), [(10, 15), (50, 5), (100, 5)])
def test_catalogues(race_conversion, millions, rounds):
    catalogue("in.parquet", millions * MILLION)
    race_conversion(f"convert, {millions} million rows", rounds, "in.parquet", "out.parquet")


def test_many_systems(race_conversion, folder):
    origins = made_up_origins(5000)
    catalogue("in.parquet", 10 * MILLION, origins)
    options = "--systems", systems_file(origins, folder / "own.toml")
    race_conversion("convert, 5,000 user systems", 11, "in.parquet", "out.parquet", *options)


def test_degrees_minutes_and_seconds(race_conversion):
    catalogue_in_dms("in.csv", 5 * MILLION)
    race_conversion("CSV in dms, 5 million rows", 5, "in.csv", "out.parquet")


@pytest.mark.parametrize(("millions", "systems"), [(30, 40), (3, 5000)])
def test_partitions(race_conversion, folder, millions, systems):
    origins = made_up_origins(systems)
    catalogue("in.parquet", millions * MILLION, origins)
    options = "--partition", "--systems", systems_file(origins, folder / "own.toml")
    work = f"--partition, {millions} million rows in {systems:,} systems"
    race_conversion(work, 5, "in.parquet", "out", *options)


def test_geojson(race_conversion):
    catalogue("in.parquet", 3 * MILLION, prussian_origins()[[18, 19, 20]])
    race_conversion("GeoJSON, 3 million rows", 7, "in.parquet", "out.geojson")


def test_geopackage(race_conversion):
    berlin_geopackage("in.gpkg", 2 * MILLION)
    work = "GeoPackage to GeoPackage, 2 million points"
    race_conversion(work, 5, "in.gpkg", "out.gpkg", "--to", UTM)


def test_help(race_command):
    race_command("start-up, --help", 31, "--help")


@pytest.mark.parametrize("suffix", ["parquet", "csv"])
def test_start_up(race_conversion, suffix):
    pl.read_parquet(catalogue("in.parquet", 1000)).write_csv("in.csv")
    race_conversion(f"start-up, 1,000 rows of {suffix}", 31, f"in.{suffix}", f"out.{suffix}")


@pytest.mark.parametrize("is_idle", [False, True], ids=["new", "idle"])
def test_a_job_of_many_small_files(race_command, folder, is_idle):
    small_files(folder / "in", 1000 if is_idle else 300)
    for side in PYTHONS:
        Path(f"{side}.toml").write_text(f'input = "in"\noutput = "{side}"')
    if is_idle:
        for side, python in PYTHONS.items():
            measure([command_of(python), "run", f"{side}.toml"])
        race_command("job of 1,000 files with nothing to do", 31, "run", "{side}.toml")
    else:
        race_command("job of 300 small files", 7, "run", "{side}.toml", output="{side}")


def test_the_swiss_set(race_command):
    points = reference("identical/swiss_chenyx06.csv")
    arguments = "fit", points, "fit.json", "--from", "EPSG:21781", "--to", "EPSG:2056"
    race_command("fit of 5,944 points", 3, *arguments, output="fit.json")


def test_arrays(in_turns, compare, folder):
    """Each release has one process, and they take turns work by work."""
    script, grid = Path(__file__).with_name("time_arrays.py"), reference("datum/BETA2007.gsb")
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with contextlib.ExitStack() as stack:
        timers = {}
        for side, python in PYTHONS.items():
            timer = subprocess.Popen([python, script, grid], cwd=folder, **pipes)
            timers[side] = stack.enter_context(timer)
            works = json.loads(timer.stdout.readline())

        def run(side, work):
            print(work, file=timers[side].stdin, flush=True)
            return float(timers[side].stdout.readline())

        for work, times in in_turns(40, run, works).items():
            compare(work, **times)
