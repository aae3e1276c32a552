"""A file of shapes that a cluster converts in parts."""

import json
from pathlib import Path

import geopandas
import numpy as np
import shapely
from random_shapes import transformed

import needs
from soldner.jobs import parts
from support import in_process, refused, write


@needs.cluster
def test_parts_join_into_one_layer_and_a_seam_between_them_is_found():
    """DHDN has an operation on each side of 50°20′, and no part has shapes on both."""
    south = np.random.default_rng(0).uniform(0, 0.1, 24_000) + np.repeat([50.1, 50.4], 12_000)
    given = shapely.box(9, south, 9.001, south + 0.001)
    given[-1] = shapely.MultiPolygon([given[-1]])
    Path("in").mkdir()
    frame = geopandas.GeoDataFrame(geometry=given, crs=4314)
    frame.to_parquet("in/a.parquet", row_group_size=12_000)
    write(
        "job.toml",
        'input = "in"\noutput = "out"\nto = "EPSG:25832"\npart_megabytes = 0.01\nreport = "r.json"',
    )
    assert in_process("run", "job.toml", "--scheduler", "local").returncode == 0

    found = geopandas.read_parquet("out/a.parquet")
    assert found.crs == "EPSG:25832"
    assert shapely.equals_identical(
        found.geometry, transformed(given, "EPSG:4314", "EPSG:25832")
    ).all()
    (report,) = json.loads(Path("r.json").read_text())["converted"]
    assert [found["code"] for found in report["diagnostics"]].count("datum_seam") == 1
    assert report["max_edge_gap_m"] > 0


def test_parts_whose_geometries_are_in_different_crss_are_not_joined():
    geos = [{"primary_column": "g", "columns": {"g": {"crs": {"name": name}}}} for name in "ab"]
    with refused("several_crss", "set partition = true"):
        parts._joint_geo(geos)
