"""Parcels from Soldner Berlin to UTM, beside GeoPandas."""

import geopandas
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import shapely

import soldner
from workloads import conversion, peer_run, timed

UTM = "EPSG:25833"
PARCELS = 500_000


def parcels(seed=0):
    """Make twelve-sided parcels all over Berlin; with the closing one, each has 13 vertices."""
    chance = np.random.default_rng(seed)
    angles = np.arange(12) * 2 * np.pi / 12
    corners = np.column_stack([np.cos(angles), np.sin(angles)])
    centres = chance.uniform(1000, 38_000, (PARCELS, 1, 2))
    rings = centres + corners * chance.uniform(15, 30, (PARCELS, 12, 1))
    columns = {"name": [f"F{k}" for k in range(PARCELS)], "value": chance.uniform(0, 9, PARCELS)}
    return geopandas.GeoDataFrame(columns, geometry=shapely.polygons(rings.round(3)), crs=3068)


@pytest.mark.parametrize(
    ("suffix", "peer", "bound"),
    [("parquet", "geoparquet_to_utm", "≥ 4"), ("gpkg", "geopandas_to_utm", "≥ 2.5")],
)
def test_files_of_parcels(race, record, folder, suffix, peer, bound):
    input = folder / f"in.{suffix}"
    (parcels().to_parquet if suffix == "parquet" else parcels().to_file)(input)
    best = race(
        5,
        ours=conversion(input, folder / f"ours.{suffix}", "--to", UTM),
        geopandas=peer_run(peer, input, folder / f"peer.{suffix}", UTM),
    )
    work = f"500,000 parcels, .{suffix} to .{suffix}"
    record(work, "against GeoPandas", best["geopandas"].seconds / best["ours"].seconds, "×", bound)
    record(work, "time", best["ours"].seconds, " s")


def test_a_frame_of_parcels(race, record):
    frame = parcels()
    best = race(1, ours=timed(soldner.convert, frame, target=UTM), to_crs=timed(frame.to_crs, UTM))
    work = "500,000 parcels in a GeoDataFrame"
    record(work, "against to_crs", best["to_crs"] / best["ours"], "×", "≥ 3")
    record(work, "time", best["ours"], " s")


def test_memory_for_five_million_parcels(race, record, folder):
    parcels().to_parquet(folder / "part.parquet")
    part = pq.read_table(folder / "part.parquet")
    pq.write_table(pa.concat_tables([part] * 10), folder / "in.parquet")
    best = race(
        1,
        parquet=conversion(folder / "in.parquet", folder / "out.parquet", "--to", UTM),
        to_gpkg=conversion(folder / "in.parquet", folder / "out.gpkg", "--to", UTM),
        gpkg=conversion(folder / "out.gpkg", folder / "back.gpkg", "--to", "EPSG:3068"),
    )
    works = {"parquet": "GeoParquet", "to_gpkg": "GeoParquet to GeoPackage", "gpkg": "GeoPackage"}
    for name, work in works.items():
        record(f"5 million parcels, {work}", "peak memory", best[name].megabytes, " MB", "≤ 500")


def test_a_line_of_a_million_vertices(race, record, folder):
    line = shapely.LineString(np.random.default_rng(0).normal(0, 5, (10**6, 2)).cumsum(0) + 20_000)
    geopandas.GeoSeries([line], crs=3068).to_file(folder / "in.gpkg")
    best = race(1, ours=conversion(folder / "in.gpkg", folder / "out.gpkg", "--to", UTM))
    record("one line of a million vertices", "time", best["ours"].seconds, " s")
    record("one line of a million vertices", "peak memory", best["ours"].megabytes, " MB")
