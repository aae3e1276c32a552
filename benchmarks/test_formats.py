"""Outputs that could take much memory or time: partitions, GeoJSON and GeoPackage."""

import geopandas
import numpy as np
import polars as pl
import pytest

from workloads import (
    catalogue,
    conversion,
    made_up_origins,
    peer_run,
    prussian_origins,
    systems_file,
)

UTM = "EPSG:25833"


@pytest.mark.parametrize(("millions", "systems"), [(30, 40), (3, 5000)])
def test_partitions(race, record, folder, millions, systems):
    origins = made_up_origins(systems)
    input = catalogue(folder / "in.parquet", millions * 10**6, origins)
    options = "--partition", "--systems", systems_file(origins, folder / "own.toml")
    best = race(
        2,
        ours=conversion(input, folder / "ours", *options),
        polars=peer_run("partitions", input, folder / "peer", UTM),
    )
    work = f"--partition, {millions} million rows in {systems:,} systems"
    record(work, "peak memory", best["ours"].megabytes, " MB", "≤ 500")
    record(work, "time over polars'", best["ours"].seconds / best["polars"].seconds, "×", "≤ 3")


def test_geojson(race, record, folder):
    runs = {}
    for millions in (3, 6):
        input = catalogue(
            folder / f"{millions}.parquet", millions * 10**6, prussian_origins()[[18, 19, 20]]
        )
        runs[f"of {millions}"] = conversion(input, folder / "out.geojson")
    pl.scan_parquet(folder / "3.parquet").sink_csv(folder / "3.csv")
    best = race(1, **runs, csv=conversion(folder / "3.csv", folder / "out.geojson"))
    record("GeoJSON, 3 million rows", "peak memory", best["of 3"].megabytes, " MB", "≤ 500")
    record("GeoJSON, 3 million rows of CSV", "peak memory", best["csv"].megabytes, " MB", "≤ 500")
    record(
        "GeoJSON, 6 million rows",
        "memory over that for 3",
        best["of 6"].megabytes / best["of 3"].megabytes,
        "×",
        "≤ 1.15",
    )


def test_geopackage(race, record, folder):
    east, north = np.random.default_rng(0).uniform(0, 38_000, (2, 2_000_000))
    columns = {"name": [f"P{k}" for k in range(len(east))], "height": east / 1000}
    input = folder / "in.gpkg"
    geopandas.GeoDataFrame(
        columns, geometry=geopandas.points_from_xy(east, north), crs=3068
    ).to_file(input)
    best = race(
        2,
        ours=conversion(input, folder / "ours.gpkg", "--to", UTM),
        geopandas=peer_run("geopandas_to_utm", input, folder / "peer.gpkg", UTM),
    )
    work = "GeoPackage to GeoPackage, 2 million points"
    record(
        work, "against GeoPandas", best["geopandas"].seconds / best["ours"].seconds, "×", "≥ 1.5"
    )
    record(work, "peak memory", best["ours"].megabytes, " MB", "≤ 500")
