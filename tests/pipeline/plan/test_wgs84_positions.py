"""GeoJSON's positions on WGS 84, against PROJ's."""

import json
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from pyproj import Transformer

import soldner
from soldner.crs.datums.shift import DatumShift
from support import write

ROUNDING = 6e-10  # degrees; GeoJSON gets nine decimals


def positions(rows, source, target):
    soldner.convert_file(write("in.parquet", rows), "out.geojson", source, target)
    features = json.loads(Path("out.geojson").read_text())["features"]
    return np.array([feature["geometry"]["coordinates"] for feature in features])


def test_each_row_leaves_from_its_own_datum():
    operations = {"18": "EPSG:15869", "EPSG:30200": "EPSG:1296", "EPSG:28191": "EPSG:1074"}
    draw = np.random.default_rng(0)
    systems = draw.choice(list(operations), 600)
    origins = np.array([(soldner.system(id).lat, soldner.system(id).lon) for id in systems])
    lat, lon = (origins + draw.uniform(-0.05, 0.05, origins.shape)).T
    rows = pl.DataFrame({"system": systems, "lat": lat, "lon": lon})
    found = positions(rows, "geographic", "column:system")

    for system, operation in operations.items():
        own = systems == system
        expected = Transformer.from_pipeline(operation).transform(lat[own], lon[own])
        assert found[own] == pytest.approx(np.transpose(expected[::-1]), abs=ROUNDING)


def test_proj_shifts_only_the_samples_of_the_fast_path(monkeypatch):
    sizes, apply = [], DatumShift.apply

    def counting_apply(shift, lat, lon):
        sizes.append(len(lat))
        return apply(shift, lat, lon)

    monkeypatch.setattr(DatumShift, "apply", counting_apply)
    lat, lon = np.random.default_rng(0).uniform((52.4, 13.2), (52.6, 13.6), (5000, 2)).T
    assert len(positions(pl.DataFrame({"lat": lat, "lon": lon}), "geographic", 18)) == 5000
    assert sum(sizes) < 1000
