"""Values come out of other software's files as they were written, and advice works."""

import datetime
import http.server
import json
import sqlite3
import threading
import zipfile
from pathlib import Path

import geopandas
import polars as pl
import pyarrow as pa
import pyproj
import pytest
import shapely
from pytest import approx

import soldner
from soldner.formats.gis import geojson_reader
from soldner.formats.shape_text import brief_wkt
from soldner.formats.wkb import wkb_of
from support import converted, first_point, warning_codes, write

PLACE, IN_UTM = (22000.0, 20000.0), (5818674.408, 388715.283)
UTM = {"target": "EPSG:25833"}
POINT = "<Point><coordinates>13.4,52.5</coordinates></Point>"
SHAPES = [
    "POINT Z (1 2 3)",
    "LINESTRING (1 2, 3 4)",
    "POLYGON ((0 0, 9 0, 0 9, 0 0), (1 1, 2 1, 1 2, 1 1))",
    "MULTIPOINT ((1 2), (3 4))",
    "MULTILINESTRING Z ((1 2 3, 4 5 6), (1 1 1, 2 2 2))",
    "MULTIPOLYGON (((0 0, 9 0, 0 9, 0 0)))",
    "GEOMETRYCOLLECTION (POINT (1 2), LINESTRING (1 2, 3 4))",
]


def layer(rows=1, crs=3068, **columns):
    points = [shapely.Point(PLACE)] * rows
    return geopandas.GeoDataFrame(columns or {"name": ["Müggel"] * rows}, geometry=points, crs=crs)


def geojson(*features, place=(13.4, 52.5), **members):
    point = {"type": "Feature", "geometry": {"type": "Point", "coordinates": place}}
    collection = {"type": "FeatureCollection", "features": [point | f for f in features]}
    return write("in.geojson", json.dumps(collection | members))


def kml(content):
    return write(
        "in.kml",
        f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{content}</Document></kml>',
    )


@pytest.mark.parametrize("chunk", [7, 1 << 20])
def test_geojson_keeps_values_and_ids(chunk, monkeypatch):
    monkeypatch.setattr(geojson_reader, "_CHUNK_CHARACTERS", chunk)
    input = geojson(
        {"id": 7, "properties": {"parcel": "1234/05/06", "mark": "12:30:05", "n": 2**62 + 1}},
        {"id": "A7", "properties": {"parcel": "2020-02-30", "tags": [1, 2.5]}},
        {"properties": None},
        count=1234567.125,
    )
    rows, report = converted(input, **UTM)
    assert rows["id", "parcel", "mark", "n", "tags"].rows() == [
        ("7", "1234/05/06", "12:30:05", 2**62 + 1, None),
        ("A7", "2020-02-30", None, None, [1, 2.5]),
        (None,) * 5,
    ]
    assert (
        warning_codes(report) == ["type_changed", "metadata_dropped"]
        and "'id'" in report.warnings[0]
    )


def test_geojson_ids_stay_ids_beside_a_property_of_that_name():
    input = geojson({"id": 0, "properties": {"id": "a"}}, {"id": 1, "properties": {"id": "b"}})
    soldner.convert_file(input, "out.geojson")
    features = json.loads(Path("out.geojson").read_text())["features"]
    assert [(f["id"], f["properties"]["id"]) for f in features] == [(0, "a"), (1, "b")]
    assert converted("out.geojson", **UTM)[0]["id", "feature_id"].rows() == [("a", 0), ("b", 1)]


def test_geojson_without_a_crs_takes_from_only_if_it_cannot_be_degrees():
    rows, _ = converted(geojson({}, place=PLACE), source="EPSG:3068", **UTM)
    assert first_point(rows) == approx(IN_UTM, abs=1e-3)
    with pytest.raises(soldner.InputError, match="contradicts"):
        converted(geojson({}), source="EPSG:3068", **UTM)


def with_prj(crs):
    layer().to_file("in.shp")
    write("in.prj", pyproj.CRS(crs).to_wkt("WKT1_ESRI"))
    return "in.shp"


NO_DATUM = (
    "+proj=cass +lat_0=52.4186482777778 +lon_0=13.6272036666667 +x_0=40000 +y_0=10000 +ellps=bessel"
)


@pytest.mark.parametrize("source", [None, "EPSG:3068"])
@pytest.mark.parametrize(
    "make",
    [
        lambda: geojson({}, place=PLACE, crs={"type": "name", "properties": {"name": "OGC:CRS84"}}),
        lambda: geojson({}, place=PLACE, crs={"type": "link", "properties": {"href": "a.prj"}}),
        lambda: with_prj(4326),
        lambda: with_prj(NO_DATUM),
    ],
)
def test_a_wrong_crs_gets_advice_that_works(make, source):
    input = make()
    with pytest.raises(soldner.SoldnerError, match="ignore_crs=True"):
        converted(input, source=source, **UTM)
    rows, _ = converted(input, source="EPSG:3068", ignore_crs=True, **UTM)
    assert first_point(rows) == approx(IN_UTM, abs=1e-3)
    assert geopandas.read_parquet("converted.parquet").crs is None


@pytest.mark.parametrize(
    ("output", "options", "message"),
    [
        ("out.csv", {"sheet": "a"}, "sheet= does not apply"),
        ("out.csv", {"encoding": "cp1252"}, "encoding= does not apply"),
        ("out.csv", {"ignore_crs": True}, "give that too"),
        ("out.csv", {"label": "name"}, "KML and DXF"),
        ("out.kml", {"label": "nom"}, "no column 'nom'"),
    ],
)
def test_an_option_that_cannot_work_is_refused(output, options, message):
    layer().to_file("in.gpkg")
    with pytest.raises(soldner.SoldnerError, match=message):
        soldner.convert_file("in.gpkg", output, **UTM, **options)


def test_a_job_only_warns_of_an_option_that_one_format_has_no_use_for(cli):
    layer().to_file(write("in/a.shp", b""))
    write("job.toml", 'input = "in"\noutput = "out"\nto = "EPSG:25833"\ndelimiter = "tab"')
    ended = cli("run job.toml")
    assert ended.status == 0 and "does not apply" in ended.err


@pytest.mark.parametrize("encoding", [None, "cp1252"])
def test_a_shapefile_that_states_no_encoding(encoding):
    layer(Höhe=["Müggel"]).to_file("in.shp", encoding="cp1252")
    Path("in.cpg").unlink()
    rows, report = converted("in.shp", encoding=encoding, **UTM)
    assert rows["Höhe"].item() == "Müggel"
    assert warning_codes(report) == ([] if encoding else ["code_page"])
    write("in.cpg", "UTF-8")
    assert converted("in.shp", encoding="cp1252", **UTM)[0]["Höhe"].item() == "Müggel"


def test_kml_keeps_attributes_with_reserved_names_and_partial_dates():
    data = {"name": "inner", "description": "d", "id": "04", "timestamp": "noon", "begin": "1890"}
    cells = "".join(f'<Data name="{k}"><value>{v}</value></Data>' for k, v in data.items())
    own = "<name>a</name><TimeStamp><when>1897</when></TimeStamp>"
    input = kml(f'<Placemark id="p">{own}<ExtendedData>{cells}</ExtendedData>{POINT}</Placemark>')
    row = converted(input, **UTM)[0].row(0, named=True)
    assert {*data.values(), "a", "1897", "p"} <= set(row.values())
    assert (row["Name"], row["name"]) == ("a", "inner")


def test_all_folders_of_kml_and_kmz_are_read():
    line = "<LineString><coordinates>1,2 3,4</coordinates></LineString>"
    folders = {"North": POINT, "Roads": line, "South": POINT}
    kml(
        "".join(
            f"<Folder><name>{k}</name><Placemark>{v}</Placemark></Folder>"
            for k, v in folders.items()
        )
    )
    with zipfile.ZipFile("in.kmz", "w") as archive:
        archive.write("in.kml", "doc.kml")
    for input in ("in.kml", "in.kmz"):
        rows, report = converted(input, **UTM)
        assert rows["folder"].to_list() == ["North", "South"]
        assert "'Roads' (1 shape)" in report.warnings[0]
    assert len(converted("in.kml", layer="South", **UTM)[0]) == 1
    with pytest.raises(soldner.InputError, match="North, Roads, South"):
        converted("in.kml", layer="West", **UTM)


def test_kml_hands_on_shapes_and_a_rejected_one_is_shown_as_wkt():
    shapes = geopandas.GeoSeries.from_wkt(SHAPES + SHAPES[:1] * 5, crs=4326)  # half are points
    shapes.to_file("in.kml", driver="KML")
    rows, report = converted("in.kml", target="EPSG:3857")
    assert shapely.equals_identical(shapely.from_wkb(rows["geometry"]), shapes.array).all()
    assert report.rejected_rows[0]["values"] == {"geometry": SHAPES[1]}


@pytest.mark.parametrize("wkt", SHAPES)
def test_wkb_and_wkt_agree_with_geos(wkt):
    shape = shapely.from_wkt(wkt)
    assert wkb_of(json.loads(shapely.to_geojson(shape))) == shapely.to_wkb(shape, flavor="iso")
    cells = pl.Series([shapely.to_wkb(shape, byte_order=0), shape.wkb[:-1], None])
    assert brief_wkt(cells) == [wkt, "an unreadable geometry", ""]


def test_a_report_cuts_long_lines_short_and_describes_what_it_cannot_show():
    line = shapely.set_srid(shapely.LineString([(k, 10.05) for k in range(9)]), 3068)
    triangle = b"\x01\x11\0\0\0" + bytes(4)
    one_vertex = b"\x01\x02\0\0\0\x01\0\0\0" + bytes(16)
    cells = pl.Series([shapely.to_wkb(line, include_srid=True), triangle, one_vertex])
    assert brief_wkt(cells) == [
        "LINESTRING (0 10.05, 1 10.05, 2 10.05, …)",
        "a geometry with a Triangle",
        "LINESTRING (0 0)",
    ]


def test_gpx_keeps_extensions_and_fractions_of_a_second():
    more = "<ele>3.5</ele><time>2020-01-02T03:04:05.123456Z</time>"
    more += "<extensions><x:nr>007</x:nr></extensions>"
    track = '<trk><trkseg><trkpt lat="52" lon="13"/><trkpt lat="52" lon="14"/></trkseg></trk>'
    write("in.gpx", f'<gpx><wpt lat="52.5" lon="13.4">{more}</wpt>{track}</gpx>')
    rows, report = converted("in.gpx", **UTM)
    instant = datetime.datetime(2020, 1, 2, 3, 4, 5, 123456, datetime.UTC)
    assert rows["ele", "time", "x_nr"].row(0) == (3.5, instant, "007")
    assert warning_codes(report) == ["layers_not_read"]
    tracked, _ = converted("in.gpx", layer="track_points", **UTM)
    assert tracked["track_seg_point_id"].to_list() == [0, 1]


@pytest.mark.parametrize("crs", [3068, 4314, 25833])
@pytest.mark.parametrize("version", ["GML2", "GML3", "GML3.2"])
def test_gml_in_either_axis_order(crs, version):
    layer(nr=["007"]).to_crs(crs).to_file("in.gml", FORMAT=version)
    rows, _ = converted("in.gml", **UTM)
    assert first_point(rows) == approx(IN_UTM, abs=1e-3) and rows["nr"].item() == "007"
    assert rows.columns[1:3] == ["nr", "geometry"]  # after the feature's id


@pytest.mark.parametrize("suffix", ["tab", "mif"])
def test_mapinfo_alone_and_in_a_folder(suffix):
    Path("in").mkdir()
    layer().to_crs(25833).to_file(f"in/a.{suffix}", driver="MapInfo File", encoding="cp1252")
    for input in (f"in/a.{suffix}", "in"):
        rows, _ = converted(input, encoding="cp1252", **UTM)
        assert first_point(rows) == approx(IN_UTM, abs=0.02) and rows["name"].item() == "Müggel"


@pytest.mark.parametrize("source", [None, "EPSG:3068"])
def test_soldner_berlin_as_mapinfo_writes_it(source):
    crs = 'Projection 30, 1000, "m", 13.6272036666667, 52.4186482777778, 40000, 10000'
    columns = "Columns 1\n  Höhe Char(9)"
    write(
        "in.mif",
        f"Version 300\nCoordSys Earth {crs}\n{columns}\nData\nPoint 22000 20000\n",
        "cp1252",
    )
    write("in.mid", '"007"\n')
    rows, report = converted("in.mif", source=source, **UTM)
    assert first_point(rows) == approx(IN_UTM, abs=1e-3) and rows["Höhe"].item() == "007"
    assert warning_codes(report) == ["code_page"]


@pytest.mark.parametrize("name", ["in.gdb", "in.dgn", "in.topojson", "in.e00"])
def test_another_gis_format_is_named(name):
    write("in.gdb/a00000001.gdbtable" if name == "in.gdb" else name, "1,2,3\n")
    with pytest.raises(soldner.InputError, match="not a format that soldner reads; export it as"):
        converted(name, **UTM)


@pytest.mark.parametrize(
    "part",
    [
        "shp",
        "shx",
        "dbf",
        "gpkg",
        "fgb",
        "geojson",
        "kml",
        "dxf",
        "gml",
        "mif",
        "mid",
        "map",
        "dat",
    ],
)
def test_a_file_that_is_cut_off_is_called_damaged(part):
    main = {"shx": "shp", "dbf": "shp", "mid": "mif", "map": "tab", "dat": "tab"}.get(part, part)
    points = layer(2000, name=list(map(str, range(2000)))).to_crs(4326)
    (points.geometry if main == "dxf" else points).to_file(
        f"in.{main}", driver="KML" if main == "kml" else None
    )
    whole = Path(f"in.{part}").read_bytes()
    write(f"in.{part}", whole[: len(whole) * 3 // 4])
    with pytest.raises(soldner.InputError, match="is damaged"):
        converted(f"in.{main}", source="EPSG:4326", **UTM)


@pytest.mark.parametrize(
    ("kind", "value", "is_changed"),
    [
        ("DATETIME", "2020-01-02T03:04:05.123456Z", True),
        ("DATETIME", "2020-01-02T03:04:05.123000Z", False),
        ("DATE", "2020-02-30", True),
        ("INTEGER", "12a", True),
        ("INTEGER", "12", False),
    ],
)
def test_a_value_that_gdal_changes_in_a_geopackage_is_named(kind, value, is_changed):
    layer().to_file("in.gpkg", SPATIAL_INDEX="NO")
    with sqlite3.connect("in.gpkg") as database:
        database.execute(f"ALTER TABLE 'in' ADD odd {kind} DEFAULT '{value}'")
    database.close()
    assert ("value_changed" in warning_codes(converted("in.gpkg", **UTM)[1])) == is_changed


def test_a_time_that_gdal_cuts_in_flatgeobuf_is_named():
    layer(seen=[datetime.datetime(2020, 1, 2, 3, 4, 5, 123000, datetime.UTC)]).to_file("in.fgb")
    assert warning_codes(converted("in.fgb", **UTM)[1]) == []
    write("in.fgb", Path("in.fgb").read_bytes().replace(b".123Z", b".1234"))
    assert warning_codes(converted("in.fgb", **UTM)[1]) == ["value_changed"]


def test_a_malformed_point_is_a_rejected_row_and_half_a_character_is_damage():
    rows, _ = converted(geojson({"properties": {"n": [float("nan")]}}, place=["13", "52"]), **UTM)
    assert rows["n", "conversion_status"].row(0) == ("[NaN]", "bad_coordinate")
    with pytest.raises(soldner.InputError, match="is damaged"):
        converted(geojson({"properties": {"n": "\ud83d"}}), **UTM)


def test_nothing_that_a_file_names_is_fetched():
    asked = []

    class Recorder(http.server.BaseHTTPRequestHandler):
        def parse_request(self):
            asked.append(self.raw_requestline)

    with http.server.HTTPServer(("127.0.0.1", 0), Recorder) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        url = f"http://127.0.0.1:{server.server_port}/a"
        schema = (
            f"{url}?SERVICE=WFS&amp;VERSION=1.0.0&amp;REQUEST=DescribeFeatureType&amp;TYPENAME=n:a"
        )
        gml = (
            '<wfs:FeatureCollection xmlns:wfs="http://www.opengis.net/wfs" xmlns:n="urn:n" '
            'xmlns:gml="http://www.opengis.net/gml" xmlns:xlink="http://www.w3.org/1999/xlink" '
            f'xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" '
            f'xsi:schemaLocation="urn:n {schema}">'
            f'<gml:featureMember><n:a><n:link xlink:href="{url}#b"/>'
            f'<n:place><gml:Point srsName="{url}">'
            "<gml:pos>22000 20000</gml:pos></gml:Point></n:place></n:a></gml:featureMember>"
            "</wfs:FeatureCollection>"
        )
        write(
            "in.xsd",
            f'<schema xmlns="http://www.w3.org/2001/XMLSchema">'
            f'<include schemaLocation="{url}"/></schema>',
        )
        assert len(converted(write("in.gml", gml), source="EPSG:3068", **UTM)[0]) == 1
        link = f"<NetworkLink><Link><href>{url}</href></Link></NetworkLink>"
        _, report = converted(kml(f"{link}<Placemark>{POINT}</Placemark>"), **UTM)
        assert "1 network link" in report.warnings[0]
        entity = f'<!DOCTYPE a [<!ENTITY e SYSTEM "{url}">]>'
        refused = {
            "a.kml": f"{entity}<kml>&e;</kml>",
            "a.gml": entity + gml,
            "a.tab": f'!table\n!version 300\nOpen Table "/vsicurl/{url}" Hide\nCreate View a As\n',
        }
        write("a.map", bytes(256))
        write("a.id", "")
        for name, content in refused.items():
            with pytest.raises(soldner.InputError, match=r"entities|is not GML|view of other"):
                converted(write(name, content), source="EPSG:3068", **UTM)
        server.shutdown()
    assert asked == []


@pytest.mark.parametrize(
    ("encoding", "interleaved"), [("WKB", True), ("geoarrow", True), ("geoarrow", False)]
)
def test_a_table_with_a_geoarrow_column(encoding, interleaved):
    table = pa.table(layer().to_arrow(geometry_encoding=encoding, interleaved=interleaved))
    result = soldner.convert(table, **UTM)
    assert (result["northing"][0].as_py(), result["easting"][0].as_py()) == approx(IN_UTM, abs=1e-3)
    assert geopandas.GeoDataFrame.from_arrow(result).crs == 3068
    assert first_point(soldner.convert(pl.DataFrame(table), **UTM)) == approx(IN_UTM, abs=1e-3)


@pytest.mark.filterwarnings("ignore:.*half a metre")
@pytest.mark.parametrize("dtype", ["Float32", "Int64"])
def test_pandas_metadata_follows_renamed_columns(dtype):
    given = geopandas.pd.DataFrame({"northing": [20000], "easting": [22000]}, dtype=dtype)
    result = soldner.convert(pa.Table.from_pandas(given), "EPSG:3068", **UTM).to_pandas()
    assert (result["northing"].dtype, result["source_northing"].dtype) == ("float64", dtype)
    assert result["northing"][0] == approx(IN_UTM[0], abs=1e-3)


def test_a_null_height_is_a_missing_one_and_true_is_no_number():
    def line(first):
        return wkb_of({"type": "LineString", "coordinates": [first, [13.1, 52, 5]]})

    assert line([13, 52, None]) == line([13, 52])
    for position in ([True, 52], [13, 52, False], [13, None]):
        with pytest.raises(ValueError, match="malformed"):
            line(position)


def test_a_malformed_point_has_no_source_coordinates():
    points = [{"type": "Point", "coordinates": place} for place in ([13, 52], [13, None])]
    write("in.geojson", "\n".join(map(json.dumps, points)))
    soldner.convert_file("in.geojson", "out.csv", **UTM)
    assert pl.read_csv("out.csv")["source_x", "source_y"].rows() == [(13, 52), (None, None)]
