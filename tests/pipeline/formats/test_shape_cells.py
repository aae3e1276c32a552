"""Columns of WKT and GeoArrow as shapes, and shapes as text, against GEOS."""

import geopandas
import numpy as np
import polars as pl
import pyarrow as pa
import pytest
import shapely
from random_shapes import KINDS, random_shapes

import soldner
from soldner.formats.shape_cells import read_shapes, wkb_cells
from soldner.formats.shape_text import GEOJSON, WKT, text_cells
from soldner.kernels.shapes.wkb import DAMAGED


def as_geometries(shapes):
    return shapely.from_wkb(wkb_cells(shapes, np.ones(len(shapes), bool)).to_numpy())


@pytest.mark.parametrize("kind", KINDS[1:6])
@pytest.mark.parametrize(("has_z", "interleaved"), [(False, False), (True, False), (True, True)])
def test_geoarrow_lists(kind, has_z, interleaved):
    empty = shapely.from_wkt(f"{kind} {'Z' if has_z else ''} EMPTY")
    given = [None, *random_shapes(4, [kind], has_z), empty, None, *random_shapes(2, [kind], has_z)]
    array = geopandas.GeoSeries(given).to_arrow("geoarrow", interleaved=interleaved)
    found = as_geometries(read_shapes(pl.Series(pa.array(array))[1:], kind.lower()))
    assert shapely.to_wkt(found, -1).tolist() == shapely.to_wkt(given[1:], -1).tolist()


def test_lists_of_another_depth_are_refused():
    with pytest.raises(soldner.InputError, match="GeoArrow polygon"):
        read_shapes(pl.Series([[{"x": 1.0, "y": 2.0}]]), "polygon")


@pytest.mark.parametrize("has_z", [False, True])
def test_text_keeps_every_bit(has_z):
    given = np.array([*random_shapes(21, has_z=has_z), shapely.from_wkt("POLYGON EMPTY")])
    shapes = read_shapes(pl.Series(list(shapely.to_wkb(given))))
    wkt = text_cells(shapes, WKT, None)
    assert shapely.equals_identical(shapely.from_wkt(wkt.to_numpy()), given).all()
    assert shapely.equals_identical(as_geometries(read_shapes(wkt, "wkt")), given).all()
    from_json = shapely.from_geojson(text_cells(shapes, GEOJSON, None).to_numpy())
    assert shapely.equals_identical(from_json, given).all()


def test_wkt_that_cannot_be_read():
    faults = {
        "SRID=3068;LINESTRING (1 2, 3 4)": 0,
        " ": 0,
        "SRID=4326;LINESTRING (1 2, 3 4)": DAMAGED,
        "LINESTRING (1 2, 3": DAMAGED,
        "LINESTRING (1 2, 3 4)\0, 5 6)": DAMAGED,
        "GEOMETRYCOLLECTION (" * 50_000 + "POINT (1 2)" + ")" * 50_000: DAMAGED,
        "CurvePolygon (CIRCULARSTRING (0 0, 2 0, 0 0))": 10,
    }
    assert read_shapes(pl.Series(list(faults)), "wkt", "3068").faults.tolist() == [*faults.values()]
