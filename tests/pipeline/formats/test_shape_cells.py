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
from soldner.formats.wkt import wkb_of_wkt
from soldner.kernels.shapes.layout import DAMAGED, OTHER_SRID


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
        "SRID=4326;LINESTRING (1 2, 3 4)": OTHER_SRID,
        "LINESTRING (1 2, 3": DAMAGED,
        "LINESTRING (1 2, 3 4)\0, 5 6)": DAMAGED,
        "GEOMETRYCOLLECTION (" * 50_000 + "POINT (1 2)" + ")" * 50_000: DAMAGED,
        "CurvePolygon (CIRCULARSTRING (0 0, 2 0, 0 0))": 8,
    }
    assert read_shapes(pl.Series(list(faults)), "wkt", "3068").faults.tolist() == [*faults.values()]


def as_curve_type(geometry, chance):
    """Write a geometry as WKT of the curve types, with its lines cut into pieces at random."""

    def curve(line):
        vertices = [" ".join(map(repr, vertex)) for vertex in line.coords]
        cuts = [0, *(k for k in range(1, len(vertices) - 1) if chance.random() < 0.4)]
        ends = [*cuts[1:], len(vertices)]
        pieces = (", ".join(vertices[a : b + 1]) for a, b in zip(cuts, ends, strict=True))
        return f"COMPOUNDCURVE (({'), ('.join(pieces)}))"

    kind = geometry.geom_type
    if kind == "LineString":
        return curve(geometry)
    if kind == "Polygon":
        return f"CURVEPOLYGON ({', '.join(map(curve, shapely.get_rings(geometry)))})"
    if kind in ("Point", "MultiPoint"):
        return geometry.wkt
    name = {"MultiLineString": "MULTICURVE", "MultiPolygon": "MULTISURFACE"}.get(kind, kind)
    return f"{name} ({', '.join(as_curve_type(part, chance) for part in geometry.geoms)})"


@pytest.mark.parametrize("has_z", [False, True])
def test_curve_types_without_arcs_are_read_as_the_linear_ones(has_z):
    given, chance = random_shapes(70, has_z=has_z), np.random.default_rng(1)
    given = shapely.from_wkt(shapely.to_wkt(given, 6))
    texts = pl.Series([as_curve_type(geometry, chance) for geometry in given])
    assert shapely.equals_identical(as_geometries(read_shapes(texts, "wkt")), given).all()


@pytest.mark.parametrize("has_z", [False, True])
def test_our_wkb_of_wkt_is_that_of_geos(has_z):
    texts = shapely.to_wkt(random_shapes(28, has_z=has_z), -1).tolist()
    texts += ["MULTIPOINT (1 2, 3 4)", "linestring m(1 2 3,4 5 6)", "POLYGON EMPTY"]
    texts += ["LINESTRING (1e3 -2. .5 4, 1 2 3 4)", "MULTIPOLYGON (EMPTY, ((0 0, 1 0, 1 1, 0 0)))"]
    expected = shapely.to_wkb(shapely.from_wkt(texts), flavor="iso", byte_order=1)
    assert list(map(wkb_of_wkt, texts)) == list(expected)


@pytest.mark.parametrize(
    "text",
    [
        "COMPOUNDCURVE ((0 0, 1 1), (2 2, 3 3))",  # a gap
        "COMPOUNDCURVE (POINT (0 0))",
        "CURVEPOLYGON (POINT (0 0))",
        "MULTISURFACE (COMPOUNDCURVE ((0 0, 1 1)))",
        "MULTICURVE ((0 0, 1 1)) x",
        "MULTICURVE ((0 0, 1 1 1))",
        "MULTICURVE ((0 0, 1_0 1))",
        "MULTICURVE ()",
        "POINT (1 2, 3 4)",
        "POLYGON (POINT (1 2))",
        "GEOMETRYCOLLECTION ((1 2, 3 4))",
    ],
)
def test_malformed_wkt_is_damage(text):
    assert read_shapes(pl.Series([text]), "wkt").faults.tolist() == [DAMAGED]


@pytest.mark.parametrize("cell", [[1.5, 2.5], [{"east": 1.5, "north": 2.5}]])
def test_a_geoarrow_line_whose_vertices_have_no_x_and_y_is_refused(cell):
    with pytest.raises(soldner.InputError, match="stated to be a GeoArrow linestring"):
        read_shapes(pl.Series("geometry", [cell]), "linestring")


@pytest.mark.parametrize("text", ["LINESTRING (1 2, 3 4(", "MULTIPOINT ((1 2) (3 4))"])
def test_wkt_that_lacks_a_bracket_or_a_comma_is_damaged(text):
    assert read_shapes(pl.Series([text]), "wkt").faults.tolist() == [DAMAGED]
