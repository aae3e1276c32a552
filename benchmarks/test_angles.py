"""CSV with degrees, minutes and seconds, beside the same list in decimal degrees, and DuckDB."""

import functools
import os
import sys

import numpy as np
import polars as pl
import pytest
from peers import cassini

import soldner
from workloads import conversion, has_spatial_extension, measure

ROWS = 3_000_000
SYSTEM = 18
_PER_DEGREE = 3_600_000  # the lists are exact in thousandths of a second
_DUCKDB = "import duckdb, sys; duckdb.connect().execute(sys.argv[1])"


def fields(axis):
    """Degrees, minutes and seconds as text, from a column of thousandths of a second."""

    def padded(number, width):
        return number.cast(pl.String).str.zfill(width)

    total = pl.col(axis)
    seconds = pl.format("{}.{}", padded(total // 1000 % 60, 2), padded(total % 1000, 3))
    return total // _PER_DEGREE, padded(total // 60_000 % 60, 2), seconds


def decimal(axis, _letter):
    return {axis: (pl.col(axis) / _PER_DEGREE).round(8)}


def marked(axis, letter):
    return {axis: pl.format("{}°{}′{}″" + letter, *fields(axis))}


def split(axis, _letter):
    return dict(zip((f"{axis}_deg", f"{axis}_min", f"{axis}_sec"), fields(axis), strict=True))


def marked_in_sql(axis):
    """Split a cell at its marks. Unlike soldner, this checks nothing."""
    parts = f"string_split(replace(replace({axis}, '′', '°'), '″', '°'), '°')"
    size = f"{parts}[1]::double + {parts}[2]::double / 60 + {parts}[3]::double / 3600"
    return f"if({parts}[4] in ('S', 'W'), -1, 1) * ({size})"


def split_in_sql(axis):
    return f"{axis}_deg::double + {axis}_min::double / 60 + {axis}_sec::double / 3600"


def angle_list(path, rows, notation):
    """Write points within half a degree of the origin; they are the same in every notation."""
    origin, draw = soldner.system(SYSTEM), np.random.default_rng(0)
    with path.open("wb") as file:
        for start in range(0, rows, ROWS):
            degrees = draw.uniform(-0.5, 0.5, (2, ROWS)) + np.array([[origin.lat], [origin.lon]])
            lat, lon = (degrees * _PER_DEGREE).astype(np.int64)
            points = pl.DataFrame({"id": start + np.arange(ROWS), "lat": lat, "lon": lon})
            written = points.select("id", **notation("lat", "N"), **notation("lon", "E"))
            written.write_csv(file, include_header=start == 0)
    os.sync()  # or the disk would still be busy with it
    return path


def ours(input, suffix):
    return conversion(input, input.with_name(f"{input.stem}-out{suffix}"), "--to", SYSTEM)


def duckdb_run(input, output, in_sql):
    origin = soldner.system(SYSTEM)
    query = f"""
        load spatial;
        copy (
            select * exclude (point), st_y(point) as northing, st_x(point) as easting
            from (
                select *, st_transform(
                    st_point2d({in_sql("lon")}, {in_sql("lat")}), '+proj=longlat +ellps=bessel',
                    '{cassini(origin.lat, origin.lon)}', always_xy := true
                ) as point
                from read_csv('{input}', all_varchar = true)
            )
        ) to '{output}' {"(compression zstd)" * (output.suffix == ".parquet")}
    """
    return functools.partial(measure, [sys.executable, "-c", _DUCKDB, query], output)


def positions(path):
    scan = pl.scan_csv if path.suffix == ".csv" else pl.scan_parquet
    return scan(path).select("northing", "easting").collect().to_numpy()


@pytest.mark.parametrize("suffix", [".csv", ".parquet"])
@pytest.mark.parametrize(("notation", "in_sql"), [(marked, marked_in_sql), (split, split_in_sql)])
def test_beside_decimal_degrees(race, record, folder, notation, in_sql, suffix):
    input = angle_list(folder / "angles.csv", ROWS, notation)
    runs = {
        "angles": ours(input, suffix),
        "decimal": ours(angle_list(folder / "decimal.csv", ROWS, decimal), suffix),
    }
    if has_spatial_extension():
        runs["duckdb"] = duckdb_run(input, folder / f"duckdb-out{suffix}", in_sql)
    best = race(5, **runs)
    result = positions(folder / f"angles-out{suffix}")
    for name in runs:
        assert np.abs(positions(folder / f"{name}-out{suffix}") - result).max() < 0.02

    work = f"{ROWS:,} {notation.__name__} angles, CSV to {suffix[1:]}"
    seconds = best["angles"].seconds
    record(
        work, "time over that in decimal degrees", seconds / best["decimal"].seconds, "×", "≤ 1.5"
    )
    if "duckdb" in best:
        record(work, "against DuckDB", best["duckdb"].seconds / seconds, "×")
    record(work, "time", seconds, " s")
    record(work, "peak memory", best["angles"].megabytes, " MB", "≤ 500")


@pytest.mark.parametrize("notation", [marked, split])
def test_ten_times_the_rows(race, record, folder, notation):
    runs = {
        name: ours(angle_list(folder / f"{name}.csv", rows, notation), ".parquet")
        for name, rows in (("few", ROWS), ("many", 10 * ROWS))
    }
    best, work = race(2, **runs), f"{10 * ROWS:,} {notation.__name__} angles, CSV to parquet"
    growth = best["many"].seconds / best["few"].seconds
    record(work, "time over that for a tenth", growth, "×", "≤ 12")
    record(work, "peak memory", best["many"].megabytes, " MB", "≤ 500")
