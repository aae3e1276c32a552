"""Every type of shape through every format that holds it, against `transform` and GeoPandas."""

import contextlib
import json
import sqlite3
from pathlib import Path

import ezdxf
import geopandas
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pyogrio
import pyproj
import pytest
import shapely
from random_shapes import KINDS, random_shapes, transformed, write_wkb

import soldner
from soldner.api.shapely_arrays import as_wkb
from soldner.formats.gis import gdal_writer
from soldner.formats.parquet import reader

SOLDNER, UTM = "EPSG:3068", "EPSG:25833"
ROUTE = {"target": UTM, "operation": "EPSG:1776"}
POLYGONS = ["Polygon", "MultiPolygon"]


def layer(geometries, crs=SOLDNER):
    return geopandas.GeoDataFrame({"nr": range(len(geometries))}, geometry=geometries, crs=crs)


def write(frame, name):
    if name.endswith(".parquet"):
        frame.to_parquet(name)
    elif name.endswith(".arrow"):
        frame.to_feather(name)
    elif name.endswith(".csv"):
        frame.to_wkt(rounding_precision=-1).to_csv(name, index=False)
    else:
        frame.to_file(name, **({"SPATIAL_INDEX": "NO"} if name.endswith(".fgb") else {}))


def read(name):
    if name.endswith((".parquet", ".arrow")):
        load = geopandas.read_parquet if name.endswith(".parquet") else geopandas.read_feather
        return np.array(load(name).geometry)
    if name.endswith((".csv", ".xlsx")):
        return shapely.from_wkt(
            (pd.read_csv if name.endswith(".csv") else pd.read_excel)(name).geometry
        )
    return np.array(geopandas.read_file(name).geometry)


def same(found, expected, tolerance=0.0):
    found, expected = np.array(found), np.array(expected)
    heights = [shapely.get_coordinates(g, include_z=True)[:, 2] for g in (found, expected)]
    has_same_heights = np.array_equal(*heights, equal_nan=True)
    return has_same_heights and shapely.equals_exact(found, expected, tolerance).all()


def cases(*suffixes):
    for suffix in suffixes:
        for has_z in (False, True):
            is_choosy = suffix == "shp" or (suffix == "fgb" and has_z)
            for kinds in (
                [["MultiLineString"], ["MultiPolygon"], ["MultiPoint"]] if is_choosy else [KINDS]
            ):
                yield pytest.param(suffix, kinds, has_z, id=f"{suffix}-{kinds[-1]}-{has_z}")


@pytest.mark.parametrize(
    ("suffix", "kinds", "has_z"),
    [*cases("gpkg", "shp", "fgb", "geojson", "parquet", "arrow", "csv")],
)
def test_reading(suffix, kinds, has_z):
    write(layer(random_shapes(21, kinds, has_z)), f"in.{suffix}")
    report = soldner.convert_file(f"in.{suffix}", "out.parquet", source=SOLDNER, **ROUTE)
    assert report.by_status == {"ok": 21} and not report.warnings
    assert same(read("out.parquet"), transformed(read(f"in.{suffix}"), SOLDNER, **ROUTE))


@pytest.mark.parametrize(
    ("suffix", "kinds", "has_z"), [*cases("gpkg", "shp", "fgb", "parquet", "arrow", "csv", "xlsx")]
)
def test_writing(suffix, kinds, has_z):
    given = layer(random_shapes(21, kinds, has_z))
    write(given, "in.parquet")
    report = soldner.convert_file("in.parquet", f"out.{suffix}", **ROUTE)
    found, ours = read(f"out.{suffix}"), transformed(given.geometry, SOLDNER, **ROUTE)
    theirs = np.array(given.force_2d().to_crs(UTM))
    if suffix == "shp":
        ours, theirs = (shapely.orient_polygons(g, exterior_cw=True) for g in (ours, theirs))
    assert not report.warnings
    assert same(found, ours, 0.71e-4 if suffix in ("csv", "xlsx") else 0)
    assert same(shapely.force_2d(found), theirs, 0.001)


@pytest.mark.parametrize("has_z", [False, True])
@pytest.mark.parametrize("suffix", ["geojson", "kml"])
def test_maps_are_on_wgs84_and_counterclockwise_and_are_read_back(suffix, has_z):
    given = random_shapes(21, has_z=has_z)
    write(layer(given), "in.parquet")
    soldner.convert_file("in.parquet", f"out.{suffix}")
    found = read(f"out.{suffix}")
    assert same(found, shapely.orient_polygons(transformed(given, SOLDNER, "EPSG:4326")), 0.71e-9)
    soldner.convert_file(f"out.{suffix}", "back.parquet", target=SOLDNER)
    assert same(read("back.parquet"), transformed(found, "EPSG:4326", SOLDNER))


def test_a_drawing_gets_polylines():
    given = random_shapes(3, ["LineString", "MultiPoint", "Polygon"], has_z=True, seed=2)
    write(layer([*given, None]), "in.parquet")
    report = soldner.convert_file("in.parquet", "out.dxf", **ROUTE)
    line, points, polygon = transformed(given, SOLDNER, **ROUTE)
    drawing = ezdxf.readfile("out.dxf").modelspace()
    found = [(p.is_closed, [*map(tuple, p.points())]) for p in drawing.query("POLYLINE")]
    rings = [(True, ring.coords[:-1]) for ring in shapely.get_rings(polygon)]
    assert found == [(False, line.coords[:]), *rings]
    assert [tuple(p.dxf.location) for p in drawing.query("POINT")] == [
        p.coords[0] for p in points.geoms
    ]
    assert [text.dxf.text for text in drawing.query("TEXT")] == ["0", "1", "2"]
    assert "1 row rejected or empty" in report.warnings[-1]


def test_rules_for_rings_hold_when_the_axes_are_mirrored():
    parcel = shapely.box(14.4, 50, 14.401, 50.001).difference(
        shapely.Point(14.4005, 50.0005).buffer(1e-4)
    )
    frame = layer([shapely.orient_polygons(parcel)], "EPSG:4156")
    frame.to_parquet("in.parquet", write_covering_bbox=True)
    table = pq.read_table("in.parquet")
    geo = json.loads(table.schema.metadata[b"geo"])
    geo["columns"]["geometry"]["orientation"] = "counterclockwise"
    pq.write_table(table.replace_schema_metadata({"geo": json.dumps(geo)}), "in.parquet")

    for suffix, is_ccw in {"gpkg": False, "parquet": True, "shp": False}.items():
        soldner.convert_file("in.parquet", f"out.{suffix}", target="EPSG:5513")  # south, west
        (found,) = read(f"out.{suffix}")
        assert (found.exterior.is_ccw, found.interiors[0].is_ccw) == (is_ccw, not is_ccw)
    written = json.loads(pq.read_metadata("out.parquet").metadata[b"geo"])["columns"]["geometry"]
    assert written["orientation"] == "counterclockwise" and written["geometry_types"] == ["Polygon"]
    assert "covering" not in written and "bbox" not in pq.read_schema("out.parquet").names
    soldner.convert_file("out.gpkg", "out.geojson", target="EPSG:4326", operation="EPSG:1623")
    assert read("out.geojson")[0].exterior.is_ccw


@pytest.mark.parametrize(
    ("suffix", "kinds", "has_z"),
    [("shp", KINDS[1:3], False), ("shp", KINDS[6:], False), ("fgb", KINDS[1:3], True)],
)
def test_a_mixture_that_a_format_cannot_hold_is_refused(suffix, kinds, has_z):
    write(layer(random_shapes(2, kinds, has_z)), "in.parquet")
    with pytest.raises(soldner.OutputError, match="write GeoPackage"):
        soldner.convert_file("in.parquet", f"out.{suffix}", **ROUTE)


@pytest.mark.parametrize("suffix", ["shp", "fgb"])
def test_what_a_format_changes_is_said(suffix):
    flat, empty = random_shapes(1, POLYGONS)[0], shapely.GeometryCollection()
    given = [*random_shapes(2, POLYGONS, has_z=True), flat, empty]
    write(layer(given), "in.parquet")
    said = " ".join(soldner.convert_file("in.parquet", f"out.{suffix}", **ROUTE).warnings)
    assert "became 0 in 1 row" in said and "1 row got none" in said
    assert ("2 rows became a MultiPolygon Z" in said) == (suffix == "fgb")
    assert shapely.has_z(read(f"out.{suffix}")).tolist() == [True, True, True, False]


def test_a_layer_keeps_its_type_and_its_multipoints_of_one():
    given = [shapely.MultiPoint([(25_000, 20_000)]), *random_shapes(2, ["MultiPoint"])]
    for suffix in ("gpkg", "geojson"):
        write(layer(given), f"in.{suffix}")
        soldner.convert_file(f"in.{suffix}", "out.gpkg", overwrite=True, **ROUTE)
        assert pyogrio.read_info("out.gpkg")["geometry_type"] == "MultiPoint"
        assert same(read("out.gpkg"), transformed(given, SOLDNER, **ROUTE))


@pytest.mark.parametrize("suffix", ["parquet", "arrow", "gpkg", "shp"])
def test_an_output_is_read_back_by_its_own_method(suffix):
    given = shapely.orient_polygons([shapely.box(15.2, 52.4, 15.201, 52.401)], exterior_cw=True)
    write(layer(given, "EPSG:4314"), "in.parquet")
    soldner.convert_file("in.parquet", f"out.{suffix}", target=18)
    soldner.convert_file(f"out.{suffix}", "back.parquet", target="EPSG:4314")
    assert same(read("back.parquet"), given, 1e-11)


def test_files_whose_types_differ_are_one_input():
    for kind in POLYGONS:
        write(layer(random_shapes(2, [kind])), f"{kind}.parquet")
    assert soldner.convert_file("*.parquet", "out.gpkg", **ROUTE).rows == 4


@pytest.mark.parametrize("kind", KINDS[1:6])
def test_geoarrow_in_files_and_tables(kind):
    given = layer(random_shapes(3, [kind], has_z=True))
    expected = transformed(given.geometry, SOLDNER, **ROUTE)
    given.to_parquet("in.parquet", geometry_encoding="geoarrow")
    table = pa.table(given.to_arrow(geometry_encoding="geoarrow"))
    with pa.ipc.new_file("in.arrow", table.schema) as file:
        file.write(table)
    for input in ("in.parquet", "in.arrow"):
        soldner.convert_file(input, "out.arrow", overwrite=True, **ROUTE)
        assert same(read("out.arrow"), expected)
    tables = [pa.ipc.open_file("out.arrow").read_all(), soldner.convert(table, **ROUTE)]
    for frame in (pl.from_arrow(table), pl.from_arrow(table).lazy()):
        tables.append(
            soldner.convert(frame, **ROUTE)
            .lazy()
            .collect()
            .to_arrow(compat_level=pl.CompatLevel.oldest())
        )
    for result in map(geopandas.GeoDataFrame.from_arrow, tables):
        assert result.crs == UTM and same(result.geometry, expected)


def test_a_geodataframe():
    given = layer(random_shapes(21, has_z=True)).rename_geometry("outline").set_axis(range(50, 71))
    result = soldner.convert(given, **ROUTE)
    assert list(result.columns) == ["nr", "outline", "conversion_status", "system"]
    assert result.crs == pyproj.CRS(UTM) and result.index.equals(given.index)
    assert same(result.geometry, transformed(given.geometry, SOLDNER, **ROUTE))
    assert given.crs == "EPSG:3068" and same(given.geometry, random_shapes(21, has_z=True))


@pytest.mark.parametrize("make", [pd.DataFrame, pl.DataFrame, pa.table])
def test_wkt_in_a_frame_stays_wkt_with_every_digit(make):
    given = random_shapes(14)
    result = soldner.convert(make({"wkt": shapely.to_wkt(given, -1).tolist()}), SOLDNER, **ROUTE)
    found = shapely.from_wkt(np.array(result["wkt"], object))
    assert same(found, transformed(shapely.from_wkt(shapely.to_wkt(given, -1)), SOLDNER, **ROUTE))


def test_a_decimal_comma_leaves_wkt_alone():
    with open("in.csv", "w") as file:
        file.write("nr;wkt\n1;LINESTRING (25000.5 20000.5, 25010 20000)\n")
    soldner.convert_file("in.csv", "out.csv", SOLDNER, SOLDNER, keep_dialect=True, decimal="comma")
    with open("out.csv") as file:
        assert "1;LINESTRING (25000.5000 20000.5000, 25010.0000 20000.0000);ok" in file.read()


@pytest.mark.parametrize("suffix", ["parquet", "gpkg", "shp", "geojson", "csv", "dxf"])
def test_a_layer_without_a_single_vertex(suffix):
    write_wkb("in.parquet", [None, shapely.Polygon()], SOLDNER, nr=[1, 2])
    assert soldner.convert_file("in.parquet", f"out.{suffix}", **ROUTE).by_status == {"ok": 2}


@pytest.mark.parametrize("kind", ["LineString", "Polygon", "MultiPoint"])
def test_the_short_cut_from_shapely_gives_what_geos_writes(kind):
    odd = shapely.from_wkt(["POLYGON EMPTY", "LINESTRING EMPTY", "LINESTRING M (1 2 3, 4 5 6)"])
    mixed = [*random_shapes(7), *random_shapes(7, has_z=True), None, *odd]
    for given in (random_shapes(20, [kind]), np.array([*random_shapes(20, [kind]), *mixed])):
        assert as_wkb(given).to_list() == shapely.to_wkb(given).tolist()


def test_large_row_groups_of_shapes_are_read_in_small_batches(monkeypatch):
    monkeypatch.setattr(reader, "_LARGE_GROUP_BYTES", 1000)
    monkeypatch.setattr(reader, "_SHAPE_BATCH_BYTES", 1000)
    given = random_shapes(70)
    write(layer(given), "in.parquet")
    write(layer(random_shapes(70, ["Point"], has_z=True)), "points.parquet")
    assert 1 < reader._rows_of_bulky_shapes(Path("in.parquet")) < 10
    assert reader._rows_of_bulky_shapes(Path("points.parquet")) is None
    soldner.convert_file("in.parquet", "out.parquet", **ROUTE)
    assert same(read("out.parquet"), transformed(given, SOLDNER, **ROUTE))


@pytest.mark.parametrize("delimiter", [",", ";", "\t", "|"])
@pytest.mark.parametrize(
    "columns", [["nr", "wkt"], ["wkt", "name"], ["name", "wkt", "nr"], ["wkt"]]
)
def test_wkt_in_text_is_not_cut_at_its_blanks_or_commas(delimiter, columns):
    for kinds in (["Polygon"], ["GeometryCollection"]):
        wkt = shapely.to_wkt(random_shapes(9, kinds), -1).tolist()
        table = pl.DataFrame({"nr": range(9), "name": [f"lot {k}" for k in range(9)], "wkt": wkt})
        table[columns].write_csv("in.csv", separator=delimiter)
        soldner.convert_file("in.csv", "out.parquet", SOLDNER, overwrite=True, **ROUTE)
        result = geopandas.read_parquet("out.parquet")
        assert list(result.columns[:-2]) == columns
        assert same(result.geometry, transformed(shapely.from_wkt(wkt), SOLDNER, **ROUTE))


def test_long_lines_of_wkt():
    lines = [shapely.segmentize(line, 0.01) for line in random_shapes(3, ["LineString"])]
    write(layer(lines), "in.csv")
    assert soldner.convert_file("in.csv", "out.csv", SOLDNER, **ROUTE).by_status == {"ok": 3}


def test_a_layer_that_is_declared_to_hold_polygons_stays_one_without_any():
    layer([None]).to_file("in.gpkg", geometry_type="Polygon")
    soldner.convert_file("in.gpkg", "out.gpkg", **ROUTE)
    assert pyogrio.read_info("out.gpkg")["geometry_type"] == "Polygon"


def test_identify_reads_shapes():
    with pytest.warns(UserWarning, match="crs"):
        write(layer(random_shapes(30, POLYGONS), None), "in.shp")
    assert soldner.identify("in.shp", near="52.52,13.40").candidates[0].system == SOLDNER


@pytest.mark.parametrize("suffix", ["gpkg", "parquet"])
@pytest.mark.parametrize("kind", ["Point", "LineString"])
def test_our_own_output_in_utm_becomes_a_map_without_a_target(kind, suffix):
    write(layer(random_shapes(3, [kind])), "in.gpkg")
    soldner.convert_file("in.gpkg", f"utm.{suffix}", **ROUTE)
    soldner.convert_file(f"utm.{suffix}", "out.geojson")
    soldner.convert_file("in.gpkg", "utm-too.gpkg", **ROUTE)
    expected = geopandas.read_file("utm-too.gpkg").to_crs(4326).geometry
    assert geopandas.read_file("out.geojson").geom_equals_exact(expected, 1e-8).all()


@pytest.mark.parametrize(
    ("system", "target"),
    [("sewer", "EPSG:4326"), ("Müggelberg", "column:system"), (18, "column:system")],
)
def test_a_column_called_system_is_the_target_of_a_map_only_if_it_names_one(system, target):
    write(layer(random_shapes(3, ["LineString"])).assign(system=system), "in.gpkg")
    assert soldner.convert_file("in.gpkg", "out.kml").target == target


@pytest.mark.parametrize(("limit", "is_threaded"), [(3, True), (2, False)])
def test_a_large_geopackage_is_indexed_after_its_last_row(monkeypatch, limit, is_threaded):
    write(layer(random_shapes(3, ["LineString"])), "in.gpkg")
    write_arrow, settings = pyogrio.write_arrow, []

    def watched(*arguments, **keywords):
        settings.append(pyogrio.get_gdal_config_option("OGR_GPKG_ALLOW_THREADED_RTREE"))
        write_arrow(*arguments, **keywords)

    monkeypatch.setattr(pyogrio, "write_arrow", watched)
    monkeypatch.setattr(gdal_writer, "_SHAPES_INDEXED_IN_MEMORY", limit)
    soldner.convert_file("in.gpkg", "out.gpkg", **ROUTE)
    assert settings == [None if is_threaded else False]
    with contextlib.closing(sqlite3.connect("out.gpkg")) as database:
        assert database.execute("SELECT count(*) FROM rtree_out_geom").fetchone() == (3,)
