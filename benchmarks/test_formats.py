"""Formats that could take much memory or time: partitions and GIS files."""

import numpy as np
import polars as pl
import pytest

from workloads import (
    berlin_geopackage,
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
    input = berlin_geopackage(folder / "in.gpkg", 2_000_000)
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


def test_reading_kml(race, record, folder):
    places = np.random.default_rng(0).uniform((13.1, 52.4), (13.7, 52.6), (500_000, 2))
    with (folder / "in.kml").open("w") as file:
        file.write('<kml xmlns="http://www.opengis.net/kml/2.2"><Document><Folder>\n')
        for k, (lon, lat) in enumerate(places.tolist()):
            file.write(
                f'<Placemark><name>P{k}</name><ExtendedData><Data name="height"><value>{k % 97}.5'
                '</value></Data><Data name="mark"><value>stone</value></Data></ExtendedData>'
                f"<Point><coordinates>{lon},{lat}</coordinates></Point></Placemark>\n"
            )
        file.write("</Folder></Document></kml>\n")
    best = race(1, ours=conversion(folder / "in.kml", folder / "out.parquet", "--to", UTM))
    work = "KML to Parquet, 500,000 placemarks"
    record(work, "time", best["ours"].seconds, " s", "≤ 20")
    record(work, "peak memory", best["ours"].megabytes, " MB", "≤ 500")


def test_reading_the_largest_drawing(race, record, folder):
    places = np.random.default_rng(0).uniform(0, 38_000, (500_000, 2))
    with (folder / "in.dxf").open("w") as file:
        file.write("0\nSECTION\n2\nENTITIES\n")
        for k, (x, y) in enumerate(places.tolist()):
            file.write(f"0\nPOINT\n8\nFIX\n10\n{x}\n20\n{y}\n")
            file.write(f"0\nTEXT\n8\nNR\n10\n{x + 0.5}\n20\n{y + 0.5}\n40\n1\n1\n{k}\n")
        file.write("0\nENDSEC\n0\nEOF\n")
    options = "--from", "EPSG:3068", "--to", UTM
    best = race(1, ours=conversion(folder / "in.dxf", folder / "out.parquet", *options))
    work = "DXF to Parquet, 500,000 labelled points"
    record(work, "time", best["ours"].seconds, " s")
    record(work, "peak memory", best["ours"].megabytes, " MB")
