"""All that a geometry says reaches the result or a warning: M, edges, SRIDs, open rings, curves."""

import json
import struct
import subprocess
import warnings
from pathlib import Path

import geopandas
import numpy as np
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pyogrio
import pyproj
import pytest
import shapely
from random_shapes import write_wkb

import needs
import soldner
from soldner.formats.catalogue import SAMPLE_ROWS
from soldner.formats.parquet import thrift
from soldner.formats.parquet.splice import footer_start
from soldner.formats.wkt import wkb_of_wkt
from support import refused, warning_codes, write

SOLDNER, UTM = "EPSG:3068", "EPSG:25833"
SQUARE = "22000 13000, 22100 13000, 22100 13100, 22000 13100"
PARCEL = shapely.from_wkt(f"POLYGON (({SQUARE}, 22000 13000))")
MARK = shapely.Point(22000, 13000)
OUTPUTS = ["parquet", "arrow", "csv", "gpkg", "fgb", "shp", "geojson", "kml"]


def run(input, output="out.parquet", **options):
    return soldner.convert_file(input, output, overwrite=True, **({"target": UTM} | options))


def said(report, code):
    (message,) = [found["message"] for found in report.diagnostics if found["code"] == code]
    return message


def result(name="out.parquet"):
    """The geometries of an output, as GeoPandas opens them."""
    if name.endswith(".csv"):
        return shapely.from_wkt(pl.read_csv(name)["geometry"].to_numpy())
    read = {"parquet": geopandas.read_parquet, "arrow": geopandas.read_feather}
    return read.get(name.partition(".")[2], geopandas.read_file)(name).geometry.to_numpy()


def by_proj(geometry, source=SOLDNER, target=UTM):
    proj = pyproj.Transformer.from_crs(source, target, always_xy=True)
    return shapely.transform(geometry, proj.transform, interleaved=False)


def is_close(found, expected):
    return shapely.equals_exact(found, expected, 1e-3).all()


def warnings_from(frame, **options):
    """Convert a frame; give the result and the codes of its warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        converted = soldner.convert(frame, **({"target": UTM} | options))
    return converted, [w.message.code for w in caught if w.category is soldner.SoldnerWarning]


def geoarrow(name, encoding, cells, **details):
    stated = {
        "ARROW:extension:name": f"geoarrow.{encoding}",
        "ARROW:extension:metadata": json.dumps({"crs": SOLDNER} | details),
    }
    return pa.field(name, cells.type, metadata=stated), cells


def table_of(*columns):
    fields, arrays = zip(*columns, strict=True)
    return pa.table(list(arrays), pa.schema(fields))


def write_arrow(name, table):
    new = pa.ipc.new_stream if name.endswith("s") else pa.ipc.new_file
    with new(name, table.schema) as writer:
        writer.write_table(table)
    return name


def write_geoparquet(table, **columns):
    geo = {"version": "1.1.0", "primary_column": next(iter(columns)), "columns": columns}
    pq.write_table(table.replace_schema_metadata({"geo": json.dumps(geo)}), "in.parquet")
    return "in.parquet"


def write_geojson(*geometries, **members):
    features = [
        {"type": "Feature", "id": f"F{k}", "properties": {}, "geometry": geometry}
        for k, geometry in enumerate(geometries, 1)
    ]
    collection = {"type": "FeatureCollection", "features": features, **members}
    return write("in.geojson", json.dumps(collection))


def write_wkt(*texts):
    pl.DataFrame({"wkt": texts}).write_csv("in.csv")
    return "in.csv"


# M values


def measured(encoding, axes, interleaved):
    """A table of one geometry and a null, whose Z is 40 and whose M is 1250.5."""
    values = {"x": 22000.0, "y": 13000.0, "z": 40.0, "m": 1250.5}
    vertex = {axis: values[axis] for axis in axes}
    kind = pa.struct([(axis, pa.float64()) for axis in axes])
    if interleaved:
        vertex, kind = list(vertex.values()), pa.list_(pa.field(axes, pa.float64()), len(axes))
    cell = vertex
    for level in range({"point": 0, "linestring": 1, "multipolygon": 3}[encoding]):
        cell, kind = [cell] * (4 if level == 0 else 1), pa.list_(kind)
    return table_of(geoarrow("geometry", encoding, pa.array([cell, None], kind)))


@pytest.mark.parametrize("encoding", ["point", "linestring", "multipolygon"])
@pytest.mark.parametrize("interleaved", [True, False])
@pytest.mark.parametrize("axes", ["xyz", "xym", "xyzm"])
@pytest.mark.parametrize("name", ["in.arrow", "in.arrows"])
def test_m_of_geoarrow_never_becomes_z(encoding, interleaved, axes, name):
    report = run(write_arrow(name, measured(encoding, axes, interleaved)), "out.gpkg")
    first, second = result("out.gpkg")
    heights = shapely.get_coordinates(first, include_z=True)[:, 2]
    assert (heights == 40).all() if "z" in axes else not first.has_z
    assert second is None and is_close(
        shapely.Point(shapely.get_coordinates(first)[0]), by_proj(MARK)
    )
    assert warning_codes(report) == (["value_changed"] if "m" in axes else [])


def test_interleaved_m_in_a_table_and_in_geoparquet():
    table = measured("linestring", "xym", interleaved=True)
    converted, codes = warnings_from(table)
    assert codes == ["value_changed"]
    assert not shapely.from_wkb(converted["geometry"][0].as_py()).has_z

    column = {"encoding": "linestring", "geometry_types": [], "crs": SOLDNER}
    assert "M values" in said(run(write_geoparquet(table[:1], geometry=column)), "value_changed")
    assert not result()[0].has_z

    unnamed = pa.table({"geometry": pl.from_arrow(table[:1])["geometry"].ext.storage().to_arrow()})
    stated = column | {"geometry_types": ["LineString M"]}
    assert "M values" in said(run(write_geoparquet(unnamed, geometry=stated)), "value_changed")


def test_points_that_pass_through_keep_their_m_as_m():
    report = run(write_arrow("in.arrow", measured("point", "xym", interleaved=True)), "out.arrow")
    passed = pa.ipc.open_file("out.arrow").read_all()["geometry"].to_pylist()
    assert passed == [{"x": 22000, "y": 13000, "m": 1250.5}, None]
    assert warning_codes(report) == []


@pytest.mark.parametrize("flavor", ["iso", "extended"])
@pytest.mark.parametrize("byte_order", [0, 1])
def test_m_of_points_in_wkb(flavor, byte_order):
    texts = ["POINT Z (22000 13000 4)", "POINT M (22000 13000 9)", "POINT ZM (22000 13000 4 9)"]
    cells = shapely.to_wkb(shapely.from_wkt(texts), flavor=flavor, byte_order=byte_order)
    write_wkb("in.parquet", cells, SOLDNER, nr=["a", "b", "c"])
    message = said(run("in.parquet", geometry=True), "value_changed")
    assert "M values of 2 rows, the first in row 2 (nr 'b')" in message
    assert np.array_equal(shapely.get_z(result()), [4, np.nan, 4], equal_nan=True)


def test_m_of_points_in_wkt_geojson_and_a_geodataframe():
    texts = "POINT (22000 13000 4)", "point m(22000 13000 9)", "POINT (22000 13000 4 9)"
    message = said(run(write_wkt(*texts), "out.gpkg", source=SOLDNER), "value_changed")
    assert "2 rows, the first in line 3" in message

    line = {"type": "LineString", "coordinates": [[13.4, 52.5, 4], [13.4, 52.5001, 5, "noon"]]}
    for geometry in (line, {"type": "Point", "coordinates": [13.4, 52.5, 4, 9]}):
        assert "M values" in said(run(write_geojson(geometry), "out.gpkg"), "value_changed")
        assert shapely.get_coordinates(result("out.gpkg"), include_z=True)[0, 2] == 4

    frame = geopandas.GeoDataFrame(geometry=shapely.from_wkt(texts[1:2]), crs=SOLDNER)
    assert warnings_from(frame)[1] == ["value_changed"]


# Edges that are not straight

PARALLEL = shapely.LineString([(13, 52.5), (14, 52.5)])


def with_edges(form, edges):
    """Write the line with its edges stated in one of the ways that formats have."""
    cells = pa.array([PARALLEL.wkb])
    if form == "geoparquet":
        return write_geoparquet(
            pa.table({"geometry": cells}), geometry={"encoding": "WKB", "edges": edges}
        )
    if form == "geoarrow wkt":
        text = geoarrow("geometry", "wkt", pa.array([PARALLEL.wkt]), crs="OGC:CRS84", edges=edges)
        return write_arrow("in.arrow", table_of(text))
    table = table_of(geoarrow("geometry", "wkb", cells, crs="OGC:CRS84", edges=edges))
    if form == "geoarrow":
        return write_arrow("in.arrow", table)
    if form == "geoarrow in geoparquet":
        return write_geoparquet(table, geometry={"encoding": "WKB"})

    pq.write_table(pa.table({"geometry": cells}), "in.parquet", store_schema=False)
    with Path("in.parquet").open("r+b") as file:  # pyarrow writes no GEOGRAPHY but the spherical
        start = file.seek(footer_start(file))
        footer = thrift.read_struct(file)
        algorithm = {2: thrift.Field(thrift.I32, {"spherical": 0, "karney": 4}[edges])}
        logical_type = {18: thrift.Field(thrift.STRUCT, algorithm)}
        footer[2].value.items[1][10] = thrift.Field(thrift.STRUCT, logical_type)
        file.seek(start)
        size = file.write(thrift.encoded(footer))
        file.write(struct.pack("<I", size) + b"PAR1")
    return "in.parquet"


@pytest.mark.parametrize("edges", ["spherical", "karney"])
@pytest.mark.parametrize(
    "form", ["geoparquet", "geoarrow", "geoarrow wkt", "geoarrow in geoparquet", "geography"]
)
def test_geodesic_edges_draw_a_warning_whose_advice_follows_them(form, edges):
    input = with_edges(form, edges)
    report = run(input, target="EPSG:4326")
    assert "densify=100" in said(report, "spherical_edges")
    assert report.max_edge_gap_m == pytest.approx(117, abs=1)
    assert (
        "edges"
        not in json.loads(pq.read_metadata("out.parquet").metadata[b"geo"])["columns"]["geometry"]
    )

    run(input, target="EPSG:4326", densify=100, strict=True)
    lon, lat = shapely.get_coordinates(result()).T
    assert len(lon) > 670 and (lon[[0, -1]] == [13, 14]).all()
    if edges == "spherical":  # on a great circle, tan φ goes with the cosine from its summit
        summit = np.tan(np.radians(52.5)) / np.cos(np.radians(0.5))
        expected = np.degrees(np.arctan(summit * np.cos(np.radians(lon - 13.5))))
        assert lat == pytest.approx(expected, abs=1e-10)
    else:
        from geographiclib.geodesic import Geodesic

        line = Geodesic.WGS84.InverseLine(52.5, 13, 52.5, 14)
        expected = [line.Position(s)["lat2"] for s in np.linspace(0, line.s13, len(lat))]
        assert lat == pytest.approx(expected, abs=1e-10)


def test_edges_that_cannot_be_followed_and_planar_ones():
    assert "cannot follow" in said(
        run(with_edges("geoparquet", "rhumb"), densify=100), "spherical_edges"
    )
    assert warning_codes(run(with_edges("geoarrow", "planar"), densify=100)) == []
    lazy = pl.scan_ipc(with_edges("geoarrow", "spherical"))
    assert warnings_from(lazy)[1] == ["spherical_edges"]


def test_neighbours_share_the_vertices_on_a_geodesic():
    cells = pa.array([PARALLEL.wkb, PARALLEL.reverse().wkb])
    column = {"encoding": "WKB", "edges": "spherical"}
    run(write_geoparquet(pa.table({"geometry": cells}), geometry=column), densify=9000)
    there, back = result()
    assert shapely.equals_identical(there, back.reverse()) and len(there.coords) == 9


# The SRID of EWKB


def ewkb(geometry, srid, byte_order=1):
    return shapely.to_wkb(
        shapely.set_srid(geometry, srid), include_srid=True, byte_order=byte_order
    )


@pytest.mark.parametrize("geometry", [MARK, PARCEL])
@pytest.mark.parametrize("byte_order", [0, 1])
def test_the_srid_of_ewkb_counts_as_that_of_wkt(geometry, byte_order):
    own, other = ewkb(geometry, 3068, byte_order), ewkb(geometry, 4326, byte_order)
    write_wkb("in.parquet", [own, other], SOLDNER)
    with refused("ambiguous_columns", "SRID 3068, 4326"):
        run("in.parquet")

    write_wkb("in.parquet", [other], SOLDNER)
    with refused("crs_conflict", "state SRID 4326"):
        run("in.parquet")
    run("in.parquet", "out.gpkg", source=SOLDNER, ignore_crs=True, strict=True)
    assert is_close(result("out.gpkg"), by_proj(geometry))

    for stated in (None, SOLDNER):
        write_wkb("in.parquet", [own, geometry.wkb], stated)
        run("in.parquet", "out.gpkg", strict=True)
        assert is_close(result("out.gpkg"), by_proj(geometry))
        with refused("crs_conflict", "contradicts"):
            run("in.parquet", source="EPSG:31468")


@pytest.mark.parametrize("geometry", [MARK, PARCEL])
@pytest.mark.parametrize("as_text", [False, True])
def test_another_srid_below_the_first_rows_rejects_its_row(geometry, as_text):
    cells = [f"SRID={n};{geometry}" if as_text else ewkb(geometry, n) for n in (3068, 4326)]
    rows = [cells[0]] * SAMPLE_ROWS + cells[::-1]
    if as_text:
        write("in.parquet", pl.DataFrame({"wkt": rows}))
    else:
        write_wkb("in.parquet", rows, SOLDNER)
    report = run("in.parquet")
    assert report.by_status == {"ok": SAMPLE_ROWS + 1, "bad_coordinate": 1}
    assert "row 10001, since the geometry states an SRID" in said(report, "unreadable_geometry")


def test_a_damaged_geometry_states_no_srid():
    write_wkb("in.parquet", [ewkb(PARCEL, 3068), ewkb(PARCEL, 77)[:-1]], SOLDNER)
    assert run("in.parquet").by_status == {"ok": 1, "bad_coordinate": 1}


def test_srid_4326_agrees_with_the_default_of_geoparquet():
    cells = pa.array([ewkb(shapely.Point(13.4, 52.5), 4326)])
    input = write_geoparquet(pa.table({"geometry": cells}), geometry={"encoding": "WKB"})
    assert run(input, strict=True).by_status == {"ok": 1}


# Open rings, and missing heights

OPEN = [[13.4, 52.5], [13.401, 52.5], [13.401, 52.501], [13.4, 52.501]]


@pytest.mark.parametrize("suffix", OUTPUTS)
def test_an_open_ring_is_closed_in_every_output(suffix):
    closed = {"type": "Polygon", "coordinates": [[*OPEN, OPEN[0]]]}
    input = write_geojson(closed, closed | {"coordinates": [OPEN]})
    report = run(input, f"out.{suffix}", target=SOLDNER)
    assert "1 row, in row 2 (id 'F2')" in said(report, "rings_closed")
    first, second = result(f"out.{suffix}")
    assert shapely.equals_identical(first, second) and len(second.exterior.coords) == 5


def test_open_rings_of_wkt_wkb_geoarrow_and_kml():
    corners = shapely.get_coordinates(PARCEL)[:-1].tolist()
    lists = pa.array([[corners]], pa.list_(pa.list_(pa.list_(pa.float64(), 2))))
    write_wkb("in.parquet", [struct.pack("<BIII8d", 1, 3, 1, 4, *np.ravel(corners))], SOLDNER)
    in_arrow = write_arrow("in.arrow", table_of(geoarrow("geometry", "polygon", lists)))
    in_wkt = write("wkt.parquet", pl.DataFrame({"wkt": [f"SRID=3068;POLYGON (({SQUARE}))"]}))
    for input in ("in.parquet", in_arrow, in_wkt):
        assert warning_codes(run(input)) == ["rings_closed"]
        assert is_close(result(), by_proj(PARCEL))

    ring = " ".join(f"{lon},{lat}" for lon, lat in OPEN)
    ring = f"<LinearRing><coordinates>{ring}</coordinates></LinearRing>"
    polygon = f"<outerBoundaryIs>{ring}</outerBoundaryIs>"
    write("in.kml", f"<kml><Placemark><Polygon>{polygon}</Polygon></Placemark></kml>")
    assert warning_codes(run("in.kml")) == ["rings_closed"]


def test_too_few_vertices_reject_a_row_and_the_output_opens():
    short = [
        "LINESTRING (22000 13000)",
        "POLYGON ((22000 13000))",
        "POLYGON ((22000 13000, 22100 13000))",
        "POLYGON ((22000 13000, 22000 13000, 22100 13000))",
        f"POLYGON (EMPTY, ({SQUARE}, 22000 13000))",
        f"MULTIPOLYGON ((({SQUARE})), ((22000 13000, 22000 13000)))",
    ]
    report = run(write_wkt(*short, PARCEL.wkt), source=SOLDNER)
    assert warning_codes(report) == ["unreadable_geometry"]
    assert "6 rows rejected" in said(report, "unreadable_geometry")
    assert shapely.is_missing(result()[:-1]).all() and is_close(result()[-1], by_proj(PARCEL))


@pytest.mark.filterwarnings("ignore:Non closed ring")  # to GDAL, one NaN differs from another
@pytest.mark.parametrize("suffix", OUTPUTS)
@pytest.mark.parametrize("flat", [[1], [0, 3]])
def test_a_vertex_without_z_keeps_none_or_is_named(suffix, flat):
    ring = [[13.4, 52.5, 30], [13.401, 52.5, 32], [13.401, 52.501, 31], [13.4, 52.5, 30]]
    part_z = [vertex[:2] if k in flat else vertex for k, vertex in enumerate(ring)]
    input = write_geojson(*({"type": "Polygon", "coordinates": [r]} for r in (ring, part_z)))
    report = run(input, f"out.{suffix}")
    heights = shapely.get_coordinates(result(f"out.{suffix}")[1], include_z=True)[:, 2]
    assert sorted(heights[heights > 0]) == sorted(v[2] for v in part_z if len(v) > 2)
    assert len(heights) == 4
    if suffix == "shp":
        assert "became 0 in 1 row, in row 2 (id 'F2')" in said(report, "value_changed")
    else:
        assert "value_changed" not in warning_codes(report)
    if suffix not in ("shp", "geojson", "kml"):  # GDAL reads a missing Z of text as 0
        assert np.isnan(heights).sum() == len(flat)


# Curve types

STRAIGHT = f"MULTISURFACE (CURVEPOLYGON (COMPOUNDCURVE (({SQUARE}), (22000 13100, 22000 13000))))"
BULGING = (
    "MULTISURFACE (CURVEPOLYGON (COMPOUNDCURVE ((22200 13000, 22300 13000), CIRCULARSTRING "
    "(22300 13000, 22350 13050, 22300 13100), (22300 13100, 22200 13100, 22200 13000))))"
)


def write_layer(kind, *texts):
    """Write a GeoPackage of curves, which GDAL makes from their WKT."""
    pl.DataFrame({"nr": range(len(texts)), "WKT": texts}).write_csv("in.csv")
    options = ["-nlt", kind, "-a_srs", SOLDNER, "-select", "nr"]
    subprocess.run(["ogr2ogr", *options, "in.gpkg", "in.csv"], check=True)
    return "in.gpkg"


@pytest.mark.parametrize("suffix", OUTPUTS)
def test_parcels_of_a_curve_type_convert_unless_they_hold_an_arc(suffix):
    texts = STRAIGHT, f"MULTISURFACE ((({SQUARE}, 22000 13000)))", BULGING
    table = pa.table({"nr": ["1", "2", "3"], "geom": list(map(wkb_of_wkt, texts))})
    settings = {"geometry_name": "geom", "geometry_type": "Unknown", "crs": SOLDNER}
    with warnings.catch_warnings(action="ignore"):
        pyogrio.write_arrow(table, "in.gpkg", **settings)
    report = run("in.gpkg", f"out.{suffix}")
    assert report.by_status == {"ok": 2, "bad_coordinate": 1}
    assert "in row 3 (nr '3')" in said(report, "curves_rejected")
    if suffix not in ("geojson", "kml", "fgb"):
        found = [shapely.normalize(shapely.get_parts(g)[0]) for g in result(f"out.{suffix}")[:2]]
        assert is_close(found, shapely.normalize(by_proj(PARCEL)))


def test_a_stated_curve_type_becomes_the_linear_one():
    table = pa.table({"geometry": [wkb_of_wkt(STRAIGHT), PARCEL.wkb]})
    column = {"encoding": "WKB", "geometry_types": ["MultiSurface", "Polygon"], "crs": SOLDNER}
    run(write_geoparquet(table, geometry=column), "out.gpkg", strict=True)
    assert pyogrio.read_info("out.gpkg")["geometry_type"] == "Unknown"
    run("in.parquet")
    geo = json.loads(pq.read_metadata("out.parquet").metadata[b"geo"])
    assert geo["columns"]["geometry"]["geometry_types"] == ["MultiPolygon", "Polygon"]


@needs.ogr2ogr
@pytest.mark.parametrize(
    ("kind", "text", "linear"),
    [
        ("MULTISURFACE", STRAIGHT, "MultiPolygon"),
        ("CURVEPOLYGON", f"CURVEPOLYGON (({SQUARE}, 22000 13000))", "Polygon"),
        ("COMPOUNDCURVE", f"COMPOUNDCURVE (({SQUARE}))", "LineString"),
        ("MULTICURVE", f"MULTICURVE (({SQUARE}))", "MultiLineString"),
        ("COMPOUNDCURVEZ", "COMPOUNDCURVE Z ((22000 13000 1, 22010 13000 2))", "LineString Z"),
    ],
)
def test_a_layer_of_a_curve_type_gets_the_linear_one(kind, text, linear):
    run(write_layer(kind, text), "out.gpkg", strict=True)
    assert pyogrio.read_info("out.gpkg")["geometry_type"] == linear


@needs.ogr2ogr
@pytest.mark.parametrize(
    ("kind", "text", "area"),
    [
        ("MULTISURFACE", BULGING, 100**2 + np.pi * 50**2 / 2),
        ("GEOMETRY", "TIN (((22000 13000, 22100 13000, 22100 13100, 22000 13000)))", 5000),
        ("GEOMETRY", "TRIANGLE ((22000 13000, 22100 13000, 22100 13100, 22000 13000))", 5000),
        ("GEOMETRY", f"POLYHEDRALSURFACE ((({SQUARE}, 22000 13000)))", 100**2),
    ],
)
def test_the_advice_on_curves_works(kind, text, area):
    advice = said(run(write_layer(kind, text)), "curves_rejected").split("`")[1]
    subprocess.run(advice.replace("INPUT", "in.gpkg").split(), check=True)
    run("NEW.gpkg", strict=True)
    assert result()[0].area == pytest.approx(area, rel=1e-3)


# Further geometries


def test_a_further_geometry_column_is_named_and_keeps_its_crs():
    cells = pa.array([PARCEL.wkb]), pa.array([PARCEL.centroid.wkb])
    table = table_of(geoarrow("outline", "wkb", cells[0]), geoarrow("middle", "wkb", cells[1]))
    column = {"encoding": "WKB", "crs": pyproj.CRS(SOLDNER).to_json_dict()}
    inputs = {
        write_arrow("in.arrows", table): "outline",
        write_geoparquet(table, outline=column, middle=column): "middle",
    }
    for input, left in inputs.items():
        assert f"old coordinates in {left!r}" in said(run(input), "shapes_not_converted")
        assert geopandas.read_parquet("out.parquet")[left].crs == SOLDNER

    frame = geopandas.GeoDataFrame(geometry=[PARCEL], crs=SOLDNER)
    converted, codes = warnings_from(frame.assign(middle=frame.centroid))
    assert codes == ["shapes_not_converted"] and converted["middle"].crs == SOLDNER


def test_shapes_beside_points_or_columns_are_named():
    with_point = write("a.parquet", pl.DataFrame({"outline": [PARCEL.wkt], "mark": [MARK.wkt]}))
    assert "'outline'" in said(run(with_point, source=SOLDNER), "shapes_not_converted")

    columns = pl.DataFrame({"northing": [13000.0], "easting": [22000.0]})
    as_text = write("b.parquet", columns.with_columns(outline=pl.lit(PARCEL.wkt)))
    assert "'outline'" in said(run(as_text, source=SOLDNER), "shapes_not_converted")
    run(as_text, source=SOLDNER, columns=("northing", "easting"), strict=True)
    run(write("c.parquet", columns.with_columns(at=pl.lit(MARK.wkt))), source=SOLDNER, strict=True)

    table = columns.to_arrow().append_column(*geoarrow("outline", "wkb", pa.array([PARCEL.wkb])))
    assert warnings_from(table, source=SOLDNER)[1] == ["shapes_not_converted"]


@pytest.mark.parametrize("points", [2, SAMPLE_ROWS])
@pytest.mark.parametrize("as_text", [False, True])
def test_shapes_in_a_list_of_points_are_named_and_the_advice_converts_them(points, as_text):
    given = [MARK] * points + [PARCEL]
    if as_text:
        write("in.parquet", pl.DataFrame({"wkt": [f"SRID=3068;{g}" for g in given]}))
    else:
        write_wkb("in.parquet", given, SOLDNER)
    message = said(run("in.parquet"), "shapes_not_converted")
    assert f"in row {points + 1}," in message and "densify" in message
    run("in.parquet", densify=np.inf, strict=True)
    assert is_close(result()[-1], by_proj(PARCEL))


def test_the_crs_of_geoarrow_wkt_is_honoured():
    for geometry in (MARK, PARCEL):
        table = table_of(geoarrow("wkt", "wkt", pa.array([geometry.wkt])))
        run(write_arrow("in.arrow", table), "out.gpkg", strict=True)
        assert is_close(result("out.gpkg"), by_proj(geometry))
        run("in.arrow", strict=True)
        assert warnings_from(table)[1] == warnings_from(pl.read_ipc("in.arrow"))[1] == []
        with refused("crs_conflict", "contradicts"):
            soldner.convert(table, "EPSG:31468", UTM)


def test_old_bounding_boxes_are_left_out_with_a_warning():
    frame = geopandas.GeoDataFrame(geometry=[PARCEL], crs=SOLDNER)
    frame.to_parquet("in.parquet", write_covering_bbox=True)
    assert warning_codes(run("in.parquet")) == ["column_dropped"]
    assert "bbox" not in pq.read_schema("out.parquet").names


def test_further_members_of_geojson():
    circle = {"type": "Point", "coordinates": [13.4, 52.5], "radius": 25}
    input = write_geojson(circle, license="CC BY 4.0", numberReturned=1)
    assert "the layer's license." in said(run(input), "metadata_dropped")
    assert pl.read_parquet("out.parquet")["geometry_radius"].to_list() == [25]
    run(input, "out.gpkg", strict=True)
    assert pyogrio.read_info("out.gpkg")["layer_metadata"]["license"] == "CC BY 4.0"
