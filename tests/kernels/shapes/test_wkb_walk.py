"""Reading and writing WKB, against GEOS."""

import dataclasses
import struct

import numpy as np
import pytest
import shapely
from random_shapes import random_shapes

from soldner.kernels.shapes.layout import DAMAGED, TOO_DEEP, starts_of
from soldner.kernels.shapes.wkb import MOST_LEVELS, read_wkb, write_wkb

EMPTIES = shapely.from_wkt(
    [
        "POINT EMPTY",
        "POINT Z EMPTY",
        "LINESTRING EMPTY",
        "POLYGON EMPTY",
        "MULTIPOLYGON EMPTY",
        "MULTIPOINT (EMPTY, (1 2))",
        "GEOMETRYCOLLECTION (GEOMETRYCOLLECTION EMPTY, POINT (1 2))",
    ]
)


def read(cells):
    data = np.frombuffer(b"".join(cell or b"" for cell in cells), np.uint8)
    starts = starts_of([len(cell or b"") for cell in cells])
    return read_wkb(data, starts, np.array([cell is not None for cell in cells], np.uint8))


def written(shapes):
    data, starts = write_wkb(shapes, np.ones(len(shapes), np.uint8))
    return [part.tobytes() or None for part in np.split(data, starts[1:-1])]


@pytest.mark.parametrize("has_z", [False, True])
@pytest.mark.parametrize("byte_order", [0, 1])
@pytest.mark.parametrize("flavor", ["iso", "extended"])
def test_every_form_comes_out_as_iso(has_z, byte_order, flavor):
    given = shapely.set_srid([*random_shapes(28, has_z=has_z), None, *EMPTIES], 3068)
    has_srid = flavor == "extended"
    shapes = read(
        shapely.to_wkb(given, byte_order=byte_order, flavor=flavor, include_srid=has_srid)
    )
    assert np.array_equal(np.column_stack([shapes.x, shapes.y]), shapely.get_coordinates(given))
    assert written(shapes) == list(shapely.to_wkb(given, flavor="iso", byte_order=1))


@pytest.mark.parametrize("flavor", ["iso", "extended"])
def test_measures_are_passed_over(flavor):
    given = shapely.from_wkt(["LINESTRING M (1 2 9, 3 4 9)", "LINESTRING ZM (1 2 5 9, 3 4 6 9)"])
    shapes = read(shapely.to_wkb(given, flavor=flavor))
    assert shapes.had_measures.all()
    assert shapely.to_wkt(shapely.from_wkb(written(shapes))).tolist() == [
        "LINESTRING (1 2, 3 4)",
        "LINESTRING Z (1 2 5, 3 4 6)",
    ]


def test_a_geometry_that_is_cut_off_or_too_long_spoils_no_other():
    whole = random_shapes(1, ["GeometryCollection"])[0].wkb
    for cell in [*(whole[:end] for end in range(len(whole))), whole + b"\0"]:
        shapes = read([whole, cell, whole])
        assert shapes.faults.tolist() == [0, DAMAGED, 0]
        assert written(shapes) == [whole, None, whole]


@pytest.mark.parametrize(
    "cell",
    [
        *(struct.pack("<BII", 1, kind, 2**32 - 1) + bytes(64) for kind in range(2, 8)),
        struct.pack("<BII", 2, 2 << 24, 0),  # no byte order
        struct.pack("<BII", 1, 4002, 0),
        struct.pack("<BII", 1, 18, 0),
        struct.pack("<BII", 1, 0, 0),
        struct.pack("<BII", 1, 6, 1) + shapely.Point(1, 2).wkb,  # a point in a multipolygon
    ],
)
def test_impossible_counts_and_types_are_damage(cell):
    assert read([cell]).faults.tolist() == [DAMAGED]


def test_nesting_has_a_limit():
    around, point = struct.pack("<BII", 1, 7, 1), shapely.Point(1, 2).wkb
    cells = [around * levels + point for levels in (MOST_LEVELS - 1, MOST_LEVELS, 100_000)]
    assert read(cells).faults.tolist() == [0, TOO_DEEP, TOO_DEEP]


def test_a_curve_is_known_by_its_type():
    arc = struct.pack("<BII6d", 1, 8, 3, 0, 0, 1, 1, 2, 0)
    assert read([arc, struct.pack("<BII", 1, 7, 1) + arc]).faults.tolist() == [8, 8]


def test_the_pieces_of_a_curved_ring_are_joined():
    pieces = [shapely.LineString(p) for p in ([(0, 0), (1, 0), (0, 1)], [(-0.0, 1), (0, 0)])]
    compound = (
        struct.pack("<BII", 1, 9, 2) + pieces[0].wkb + shapely.to_wkb(pieces[1], byte_order=0)
    )
    whole = struct.pack(">BII", 0, 10, 1) + compound
    (polygon,) = shapely.from_wkb(written(read([whole])))
    assert polygon == shapely.Polygon([(0, 0), (1, 0), (0, 1)])
    assert (read([whole[:end] for end in range(len(whole))]).faults == DAMAGED).all()


@pytest.mark.parametrize("code", [9, 10])
def test_the_lines_of_a_curve_type_must_have_its_axes(code):
    ring = shapely.to_wkb(shapely.LineString([(0, 0), (1, 0), (0, 1), (0, 0)]))
    assert read([struct.pack("<BII", 1, 1000 + code, 1) + ring]).faults.tolist() == [DAMAGED]


@pytest.mark.parametrize("starts", [[0, 21], [0, 21, 43], [-1, 21, 42], [0, 30, 21]])
def test_starts_that_would_lead_the_loop_beyond_the_bytes_are_refused(starts):
    data = np.frombuffer(shapely.Point(1, 2).wkb * 2, np.uint8)
    with pytest.raises(IndexError):
        read_wkb(data, np.array(starts, np.int64), np.ones(2, np.uint8))


def test_shapes_that_lack_coordinates_are_not_written():
    data, is_present = np.frombuffer(shapely.box(0, 0, 1, 1).wkb, np.uint8), np.ones(1, np.uint8)
    shapes = read_wkb(data, np.array([0, len(data)], np.int64), is_present)
    with pytest.raises(IndexError):
        write_wkb(dataclasses.replace(shapes, x=shapes.x[:3], y=shapes.y[:3]), is_present)
