"""`soldner convert` and `soldner run` as whole processes."""

import functools
import json
import os

import polars as pl
import pytest

from workloads import (
    SOLDNER,
    catalogue,
    conversion,
    has_spatial_extension,
    made_up_origins,
    measure,
    peer_run,
    prussian_origins,
    small_files,
    systems_file,
)


def ours(input, *options, **settings):
    return conversion(input, input.with_name("out.parquet"), *options, **settings)


def peer(name, input):
    origins, output = input.with_name("origins.json"), input.with_name(f"{name}.parquet")
    origins.write_text(json.dumps({id: place for id, *place in prussian_origins().rows()}))
    return peer_run(name, input, output, origins)


def test_ten_million_rows(race, record, folder):
    input, work = catalogue(folder / "in.parquet", 10**7), "convert, 10 million rows, 40 systems"
    peers = ["pyproj_per_group"] + ["duckdb_transform"] * has_spatial_extension()
    best = race(
        5, ours=ours(input), copy=peer("copy", input), **{name: peer(name, input) for name in peers}
    )
    result = pl.read_parquet(folder / "out.parquet")
    for name in peers:
        theirs = pl.read_parquet(folder / f"{name}.parquet").sort("id")
        assert (theirs["northing"] - result["northing"]).abs().max() < 0.02
        record(work, f"against {name}", best[name].seconds / best["ours"].seconds, "×", "≥ 2")
    record(
        work, "time over the file copy's", best["ours"].seconds / best["copy"].seconds, "×", "≤ 1.7"
    )
    record(work, "time", best["ours"].seconds, " s")


@pytest.mark.parametrize("millions", [50, 100])
def test_many_rows(race, record, folder, millions):
    input, work = (
        catalogue(folder / "in.parquet", millions * 10**6),
        f"convert, {millions} million rows",
    )
    best = race(3, ours=ours(input), copy=peer("copy", input))
    record(
        work,
        "time over the file copy's",
        best["ours"].seconds / best["copy"].seconds,
        "×",
        "≤ 1.3" * (millions == 100),
    )
    record(work, "time", best["ours"].seconds, " s")
    record(work, "peak memory", best["ours"].megabytes, " MB", "≤ 500")
    record(
        work, "memory over the file copy's", best["ours"].megabytes / best["copy"].megabytes, "×"
    )
    if hasattr(os, "posix_fadvise"):  # polars reads further ahead in a file that is not cached
        with input.open("rb") as file:
            os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
        record(work, "peak memory, input not cached", ours(input)().megabytes, " MB", "≤ 500")


def test_many_systems(race, record, folder):
    runs = {}
    for name, origins in (("few", made_up_origins(40)), ("many", made_up_origins(5000))):
        input = catalogue(folder / f"{name}.parquet", 10**7, origins)
        runs[name] = ours(input, "--systems", systems_file(origins, folder / f"{name}.toml"))
    best = race(5, **runs)
    record(
        "convert, 5,000 user systems",
        "time over that for 40",
        best["many"].seconds / best["few"].seconds,
        "×",
        "≤ 2",
    )


def test_start_up(race, record, folder):
    input, cache = catalogue(folder / "in.parquet", 1000), folder / "cache"
    first = ours(input, env=os.environ | {"NUMBA_CACHE_DIR": str(cache)})()
    assert "compiling" in first.log
    best = race(
        5, help=lambda: measure([*SOLDNER, "--help"]), warm=ours(input), copy=peer("copy", input)
    )
    record("start-up", "--help", best["help"].seconds, " s", "≤ 0.2")
    record("start-up", "1,000 rows", best["warm"].seconds, " s", "≤ 1")
    record(
        "start-up",
        "1,000 rows, over the file copy's",
        best["warm"].seconds / best["copy"].seconds,
        "×",
    )
    record("start-up", "first run, which compiles", first.seconds, " s", "≤ 10")


def test_a_job_of_many_small_files(race, record, folder):
    runs = {}
    for name, count in (("one", 1), ("many", 1001)):
        small_files(folder / name, count)
        (folder / f"{name}.toml").write_text(f'input = "{name}"\noutput = "{name}-out"')
        runs[name] = functools.partial(
            measure, [*SOLDNER, "run", folder / f"{name}.toml"], folder / f"{name}-out"
        )
    best = race(2, **runs, idle=lambda: measure([*SOLDNER, "run", folder / "many.toml"]))
    record(
        "job of 1,000 small files",
        "each, beyond start-up",
        best["many"].seconds - best["one"].seconds,
        " ms",
        "≤ 30",
    )
    record(
        "job of 1,000 small files", "rerun with nothing to do", best["idle"].seconds, " s", "≤ 0.5"
    )
