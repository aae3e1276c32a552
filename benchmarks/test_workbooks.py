"""Workbooks: writing beside polars' `write_excel`, and reading beside fastexcel alone."""

import datetime
import functools
import sys

import polars as pl

from workloads import berlin_rows, conversion, measure

ROWS, FULL_SHEET = 200_000, 1_048_575
TO_UTM = "--from", "EPSG:3068", "--to", "EPSG:25833"

# Both peers convert nothing. The first gets a table that has been converted already.
WRITE_EXCEL = "import sys, polars as pl; pl.read_parquet(sys.argv[1]).write_excel(sys.argv[2])"
READ_EXCEL = "import sys, polars as pl; pl.read_excel(sys.argv[1]).write_parquet(sys.argv[2])"


def office_list(path, count):
    """Points with the attributes that an office keeps: a name, a height, a mark and a date."""
    number = pl.col("id")
    berlin_rows(count).with_columns(
        name=pl.format("TP {}/{}", number // 100, number % 100),
        height=(pl.col("northing") / 400).round(2),
        mark=(number % 3).replace_strict({0: "stone", 1: "bolt", 2: "church spire"}),
        surveyed=datetime.date(1950, 1, 1) + pl.duration(days=number % 25_000),
    ).write_parquet(path)
    return path


def peer(script, input, output):
    return functools.partial(measure, [sys.executable, "-c", script, input, output], output)


def test_writing(race, record, folder):
    input = office_list(folder / "in.parquet", ROWS)
    conversion(input, folder / "converted.parquet", *TO_UTM)()
    best = race(
        2,
        ours=conversion(input, folder / "ours.xlsx", *TO_UTM),
        polars=peer(WRITE_EXCEL, folder / "converted.parquet", folder / "peer.xlsx"),
    )
    work = f"Parquet to xlsx, {ROWS:,} rows"
    record(work, "against write_excel", best["polars"].seconds / best["ours"].seconds, "×", "≥ 4")
    record(work, "peak memory", best["ours"].megabytes, " MB", "≤ 500")


def test_writing_a_full_sheet(race, record, folder):
    full = office_list(folder / "full.parquet", FULL_SHEET)
    tenth = office_list(folder / "tenth.parquet", FULL_SHEET // 10)
    best = race(
        2,
        full=conversion(full, folder / "out.xlsx", *TO_UTM),
        tenth=conversion(tenth, folder / "out.xlsx", *TO_UTM),
    )
    work = f"Parquet to xlsx, {FULL_SHEET:,} rows"
    growth = best["full"].seconds / best["tenth"].seconds
    record(work, "time over that for a tenth", growth, "×", "≤ 12")
    record(work, "peak memory", best["full"].megabytes, " MB", "≤ 500")


def test_reading(race, record, folder):
    input = folder / "in.xlsx"
    pl.read_parquet(office_list(folder / "in.parquet", ROWS)).write_excel(input)
    best = race(
        3,
        ours=conversion(input, folder / "ours.parquet", *TO_UTM),
        polars=peer(READ_EXCEL, input, folder / "peer.parquet"),
    )
    work = f"xlsx to Parquet, {ROWS:,} rows"
    record(work, "time", best["ours"].seconds, " s")
    record(work, "time over read_excel's", best["ours"].seconds / best["polars"].seconds, "×")
    record(work, "peak memory", best["ours"].megabytes, " MB", "≤ 500")
