"""Dividing edges and turning rings, against GEOS and GeographicLib."""

from dataclasses import replace

import numpy as np
import polars as pl
import pytest
import shapely
from geographiclib.geodesic import Geodesic
from random_shapes import mosaic, random_shapes

from soldner.formats.shape_cells import read_shapes, wkb_cells
from soldner.kernels.shapes.edges import Scale, densified, edge_lengths, edges_across_antimeridian
from soldner.kernels.shapes.rings import counterclockwise

METRES, DEGREES = Scale(1.0), Scale.of_angles(1.0)


def read(geometries):
    return read_shapes(pl.Series(list(shapely.to_wkb(geometries)), dtype=pl.Binary))


def as_geometries(shapes):
    return shapely.from_wkb(wkb_cells(shapes, np.ones(len(shapes), bool)).to_numpy())


def divided(geometries, metres, scale=METRES):
    shapes = read(geometries)
    pieces = np.maximum(np.ceil(edge_lengths(shapes, scale) / metres), 1).astype(np.int64)
    return as_geometries(densified(shapes, pieces, scale))


def test_edges_end_with_their_line_or_ring():
    given = random_shapes(70)
    shapes = read(given)
    lengths = shapes.reduced(np.add, edge_lengths(shapes, METRES), 0)
    assert lengths == pytest.approx(shapely.length(given))


def test_edges_in_degrees_are_measured_the_short_way():
    lengths = edge_lengths(read([shapely.LineString([(179.9, 60), (-179.9, 60.05)])]), DEGREES)
    truth = Geodesic.WGS84.Inverse(60, 179.9, 60.05, -179.9)["s12"]
    assert lengths[0] == pytest.approx(truth, rel=0.006)


def test_dividing_agrees_with_geos():
    given = random_shapes(70, has_z=True)
    ours, theirs = divided(given, 7), shapely.segmentize(given, 7)
    found, expected = (shapely.get_coordinates(g, include_z=True) for g in (ours, theirs))
    assert found == pytest.approx(expected, abs=1e-9)


def test_neighbours_get_the_same_new_vertices():
    parcels = divided(mosaic(8, 100, corner=np.array([-400.0, -400.0])), 7)
    assert shapely.coverage_is_valid(parcels, gap_width=1)


def test_dividing_goes_the_short_way_over_the_antimeridian():
    (line,) = divided([shapely.LineString([(179, 0), (-179, 0)])], 56_000, DEGREES)
    assert [x for x, _ in line.coords] == [179, 179.5, -180, -179.5, -179]


def test_a_jump_between_two_parts_crosses_nothing():
    texts = ["MULTILINESTRING ((178 0, 179 0), (-179 0, -178 0))", "LINESTRING (179 0, -179 0)"]
    assert edges_across_antimeridian(read(shapely.from_wkt(texts)), 360).tolist() == [4]


def test_rings_turn_as_geos_turns_them():
    given = random_shapes(70, has_z=True)
    turned = as_geometries(counterclockwise(read(given)))
    assert shapely.equals_identical(turned, shapely.orient_polygons(given)).all()


def test_a_tiny_ring_far_from_the_origin_turns_too():
    small = read(mosaic(6, 1e-9, corner=np.array([130.0, 52.0])))
    turned = as_geometries(counterclockwise(replace(small, x=-small.x)))
    assert shapely.is_ccw(shapely.get_exterior_ring(turned)).all()
