"""How much time and memory `--report FILE.html` adds to a run, without the gazetteer."""

import functools
import sys

import numpy as np
import polars as pl
import pytest
import shapely
from random_shapes import write_wkb

from workloads import measure

# The command, as it runs without the extra `places`.
WITHOUT_TOWNS = [
    sys.executable,
    "-c",
    "from soldner.cli.main import run; from soldner.crs import gazetteer; "
    "gazetteer.is_installed = lambda: False; run()",
]


def points(path, rows):
    def spread(step):
        return (pl.col("id") * step) % 1.0

    ids = pl.LazyFrame().select(id=pl.int_range(rows))
    ids.with_columns(
        name=pl.format("trig point {}", "id"),
        lat=52 + spread(0.7548776662),
        lon=12.5 + 2 * spread(0.5698402909),
    ).sink_parquet(path)
    return ["--to", "18"]


def parcels(path, rows):
    east, north = np.random.default_rng(0).uniform(5000, 35_000, (2, rows))
    write_wkb(path, shapely.buffer(shapely.points(east, north), 15, quad_segs=3), "EPSG:3068")
    return ["--to", "EPSG:25833"]


@pytest.mark.parametrize(
    ("make", "rows"), [(points, 100), (points, 5_000_000), (points, 30_000_000), (parcels, 200_000)]
)
def test_what_a_page_adds(race, record, folder, make, rows):
    input, output, page = folder / "in.parquet", folder / "out.parquet", folder / "page.html"
    command = [*WITHOUT_TOWNS, "convert", input, output, "--overwrite", *make(input, rows)]
    labelled = ["--label", "name"] if make is points else []
    best = race(
        2,
        plain=functools.partial(measure, command, output),
        page=functools.partial(measure, [*command, "--report", page, *labelled], output),
    )
    work = f"a page for {rows:,} {make.__name__}"
    record(work, "added time", best["page"].seconds - best["plain"].seconds, " s", "≤ 1")
    record(work, "time over the run's without", best["page"].seconds / best["plain"].seconds, "×")
    record(work, "added memory", best["page"].megabytes - best["plain"].megabytes, " MB")
    record(work, "size", page.stat().st_size / 1e6, " MB", "≤ 3")
