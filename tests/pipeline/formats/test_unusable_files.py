"""A file that cannot be read or written whole is refused, with a code that says why."""

import io
import json
import os
import zipfile
from pathlib import Path

import polars as pl
import pyarrow as pa
import pyogrio
import pytest

import needs
import soldner
from support import converted, rauenberg, refused, workbook, write

POINT = {"type": "Point", "coordinates": [13.3, 52.4]}
FEATURE = {"type": "Feature", "geometry": POINT, "properties": {}}
GPX = '<gpx><wpt lat="52.4" lon="13.3"><name>Müggel</name></wpt></gpx>'
DXF = "0\nSECTION\n2\nENTITIES\n0\nPOINT\n8\n0\n10\n1.5\n20\n2.5\n0\nENDSEC\n0\nEOF\n"
BINARY_DXF = b"AutoCAD Binary DXF\r\n\x1a\x00"


def collection(*features):
    return json.dumps({"type": "FeatureCollection", "features": features})


def in_crs(name):
    return FEATURE | {"crs": {"type": "name", "properties": {"name": name}}}


def zipped(*names):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name in names:
            archive.writestr(name, "some text")
    return content.getvalue()


UNREADABLE = [
    (
        "in.geojson",
        collection(in_crs("EPSG:4326"), in_crs("EPSG:4314")),
        "several_crss",
        "different CRSs",
    ),
    ("in.geojson", collection(FEATURE, FEATURE)[:-2], "damaged_file", "it ends where"),
    ("in.geojson", collection(FEATURE, POINT), "damaged_file", "is not GeoJSON"),
    ("in.geojson", collection(FEATURE | {"properties": [1]}), "damaged_file", "not an object"),
    (
        "in.geojson",
        collection(FEATURE | {"properties": {"name": "\ud800"}}),
        "damaged_file",
        "half of a character",
    ),
    ("in.geojson", '{"geometry": ' + "[" * 5000, "damaged_file", "nested too deeply"),
    ("in.geojson", b'{"name": "M\xfcggel"}', "wrong_encoding", "cannot be read as utf-8"),
    (
        "in.geojson",
        collection({"attributes": {}, "geometry": {"x": 1, "y": 2}}),
        "unknown_format",
        "Esri JSON",
    ),
    ("in.geojson", '{"type": "Topology", "arcs": []}', "unknown_format", "TopoJSON"),
    ("in.dxf", DXF.replace("10\n1.5", "1.5"), "damaged_file", "out of step"),
    ("in.dxf", DXF.replace("1.5", "east"), "damaged_file", "no number"),
    ("in.dxf", b"AC1027\0\0\0\0", "unknown_format", "a DWG drawing"),
    ("in.dxf", BINARY_DXF + b"\0\0SECTION\0\x0a\0\1\2", "damaged_file", "cut off"),
    ("in.kmz", zipped("notes.txt"), "unknown_format", "without a KML file"),
    ("in.zip", zipped("notes.txt"), "unknown_format", "without a Shapefile"),
    ("in.zip", zipped("a.shp", "b.shp"), "ambiguous_layer", "holds the Shapefiles"),
    ("in.zip", zipped("a.shp").replace(b"some", b"same"), "damaged_file", "cannot be unpacked"),
    ("in.xlsx", zipped("notes.txt"), "unknown_format", "without a workbook"),
    ("in.dbf", b"\3", "unknown_format", "part of a Shapefile"),
    ("in.arrow", b"ARROW1\0\0cut off", "damaged_file", "not a whole Arrow"),
]


@pytest.mark.parametrize(
    ("name", "content", "code", "words"), UNREADABLE, ids=[case[-1] for case in UNREADABLE]
)
def test_a_file_that_cannot_be_read(name, content, code, words):
    with refused(code, words):
        converted(write(name, content), source="EPSG:4326", target=18)


@pytest.mark.parametrize(
    ("name", "content", "options", "code", "words"),
    [
        ("in.geojson", collection(FEATURE), {"layer": "other"}, "no_such_layer", "'other'"),
        ("in.gpx", GPX, {"layer": "other"}, "no_such_layer", "'other'"),
        ("in.gpx", GPX, {"encoding": "ascii"}, "wrong_encoding", "cannot be read as ascii"),
        ("in.dxf", BINARY_DXF, {"encoding": "cp1250"}, "option_conflict", "binary DXF"),
    ],
    ids=["GeoJSON layer", "GPX layer", "GPX encoding", "DXF encoding"],
)
def test_an_option_that_the_file_cannot_honour(name, content, options, code, words):
    with refused(code, words):
        converted(write(name, content), target=18, **options)


@pytest.mark.parametrize(
    ("limit", "name", "content", "code", "words"),
    [
        ("ARCHIVE_BYTES", "in.zip", zipped("a.shp"), "over_limit", "unpacks to more"),
        ("BINARY_DRAWING_BYTES", "in.dxf", BINARY_DXF, "over_limit", "limit for a drawing"),
        (
            "FEATURE_CHARACTERS",
            "in.geojson",
            collection(FEATURE)[:-9],
            "damaged_file",
            "does not end",
        ),
    ],
    ids=["archive", "drawing", "feature"],
)
def test_a_file_beyond_a_limit(monkeypatch, limit, name, content, code, words):
    monkeypatch.setattr(f"soldner.formats.limits.{limit}", 5)
    with refused(code, words):
        converted(write(name, content), target=18)


@pytest.mark.parametrize("name", ["points.gpkg", "points.shp"])
def test_another_layer_is_not_read_in_place_of_one_that_is_missing(name):
    soldner.convert_file(write("in.parquet", rauenberg()), name, target=18)
    with refused("no_such_layer", "no layer 'other'"):
        converted(name, target="geographic", layer="other")


def test_a_shapefile_whose_table_ends_within_its_header():
    soldner.convert_file(write("in.parquet", rauenberg()), "points.shp", target=18)
    os.truncate("points.dbf", 10)
    with refused("damaged_file", "within its header"):
        converted("points.shp", target="geographic")


def test_flatgeobuf_that_lacks_its_last_feature():
    one = write("one.parquet", rauenberg())
    two = write("two.parquet", pl.concat([rauenberg()] * 2))
    soldner.convert_file(one, "points.fgb", target=18)
    size_with_one = os.path.getsize("points.fgb")
    soldner.convert_file(two, "points.fgb", target=18, overwrite=True)
    os.truncate("points.fgb", size_with_one)
    with refused("damaged_file", "ends after 1 of its 2"):
        converted("points.fgb", target="geographic")


@pytest.mark.parametrize("options", [{}, {"all_layers": True}])
def test_a_geopackage_that_holds_only_a_table(options):
    pyogrio.write_arrow(rauenberg().to_arrow(), "table.gpkg")
    with refused("no_points", "no layer with a geometry"):
        soldner.convert_file("table.gpkg", "out.gpkg", target=18, **options)


@pytest.mark.parametrize(
    ("sheet", "code", "words"),
    [("other", "no_such_sheet", "no sheet 'other'"), ("blank", "empty_input", "is empty")],
)
def test_a_sheet_without_points(sheet, code, words):
    name = workbook("in.xlsx", points=[["lat", "lon"], [52.4, 13.3]], blank=[])
    with refused(code, words):
        converted(name, target=18, sheet=sheet)


@pytest.mark.parametrize(
    ("metadata", "words"),
    [
        ({"geo": '{"columns": []}'}, "GeoParquet metadata is damaged"),
        ({"soldner": "{"}, "`soldner` metadata is damaged"),
    ],
)
def test_damaged_metadata_is_not_passed_over(metadata, words):
    rauenberg().write_parquet("in.parquet", metadata=metadata)
    with refused("damaged_file", words):
        converted("in.parquet", target=18)


@pytest.mark.parametrize("line", [[13.3, 52.4], [{"a": 13.3, "b": 52.4}]])
def test_a_line_whose_type_is_not_that_of_its_encoding(line):
    geo = {"primary_column": "geometry", "columns": {"geometry": {"encoding": "linestring"}}}
    frame = pl.DataFrame({"geometry": [line]})
    frame.write_parquet("in.parquet", metadata={"geo": json.dumps(geo)})
    with refused("bad_column_type", "stated to be a GeoArrow linestring"):
        converted("in.parquet", target=18)


@pytest.mark.parametrize(
    ("output", "options", "code", "words"),
    [
        ("out.parquet", {"keep_dialect": True}, "option_conflict", "describes text"),
        ("out.csv", {"partition": True}, "option_conflict", "name a folder"),
        ("out.parquet", {"angles": "dms"}, "option_conflict", "writes text"),
        ("out.csv", {"plot": "map.bmp"}, "bad_option", "must end in"),
        ("folder.csv", {}, "output_not_replaceable", "is a folder"),
        ("file", {"partition": True}, "output_not_replaceable", "is a file"),
        pytest.param(
            "pipe.csv", {}, "output_not_replaceable", "not a regular file", marks=needs.fifos
        ),
    ],
)
def test_an_output_that_cannot_be_written(output, options, code, words):
    name = write("in.csv", "north,east\n100.5,200.5\n")
    write("folder.csv/kept", "")
    write("file", "")
    if output == "pipe.csv":
        os.mkfifo(output)
    with refused(code, words):
        soldner.convert_file(name, output, 18, "geographic", overwrite=True, **options)


def test_a_kept_code_page_that_lacks_a_character_of_the_output():
    name = write("in.csv", "north,east\n100.5,200.5\n")
    options = {"encoding": "ascii", "keep_dialect": True, "angles": "dms"}
    with refused("format_cannot_hold", "ascii cannot hold"):
        soldner.convert_file(name, "out.csv", 18, "geographic", **options)
    assert not Path("out.csv").exists()


def test_more_columns_than_a_sheet_holds(monkeypatch):
    monkeypatch.setattr("soldner.formats.workbook.writer.SHEET_COLUMNS", 3)
    with refused("format_cannot_hold", "more than an xlsx sheet holds"):
        soldner.convert_file(write("in.parquet", rauenberg()), "out.xlsx", target=18)


def test_a_crs_that_no_prj_can_hold():
    target = "+proj=eqearth +ellps=bessel +axis=wsu"
    with refused("format_cannot_hold", "a Shapefile cannot state"):
        soldner.convert_file(write("in.parquet", rauenberg()), "out.shp", target=target)


def test_a_folder_that_mixes_our_output_with_another_file():
    ours, _ = converted(write("in.parquet", rauenberg()), target=18)
    write("folder/foreign.parquet", ours)
    Path("converted.parquet").rename("folder/ours.parquet")
    with refused("inputs_differ", "folder"):
        converted("folder", source=18, target="geographic")


def test_a_folder_that_cannot_be_listed_is_not_skipped(monkeypatch):
    write("folder/a.parquet", rauenberg())
    write("folder/locked/b.parquet", rauenberg())
    scandir = os.scandir

    def scandir_unless_locked(path):  # permissions would not stop root
        if str(path).endswith("locked"):
            raise PermissionError(13, "Permission denied", path)
        return scandir(path)

    monkeypatch.setattr(os, "scandir", scandir_unless_locked)
    with refused("cannot_read", f"cannot list {Path('folder/locked')}"):
        converted("folder", target=18)


def test_damaged_geoarrow_metadata():
    details = {"ARROW:extension:name": "geoarrow.wkb", "ARROW:extension:metadata": "{"}
    schema = pa.schema([pa.field("geometry", pa.binary(), metadata=details)])
    with pa.ipc.new_file("in.arrow", schema) as file:
        file.write_table(schema.empty_table())
    with refused("damaged_file", "GeoArrow metadata is damaged"):
        converted("in.arrow", target=18)


def test_a_kml_point_with_several_positions_is_rejected():
    placemarks = "".join(
        f"<Placemark><Point><coordinates>{positions}</coordinates></Point></Placemark>"
        for positions in ("13.3,52.4", "13.3,52.4", "13.3,52.4 13.4,52.5")
    )
    name = write("in.kml", f'<kml xmlns="http://www.opengis.net/kml/2.2">{placemarks}</kml>')
    frame, _ = converted(name, target="EPSG:25833")
    assert frame["conversion_status"].to_list() == ["ok", "ok", "bad_coordinate"]


@pytest.mark.parametrize("first_chunk", ['{"id": 12', '{"id": 1234.', '{"id": 1234.5e-'])
def test_a_number_that_runs_across_two_chunks_of_geojson_is_no_damage(monkeypatch, first_chunk):
    monkeypatch.setattr("soldner.formats.gis.geojson_reader._CHUNK_CHARACTERS", len(first_chunk))
    name = write("in.geojson", f'{{"id": 1234.5e-1, "geometry": {json.dumps(POINT)}}}')
    frame, _ = converted(name, target="EPSG:25833")
    assert frame["id"].to_list() == [123.45]


@pytest.mark.parametrize("encoding", ["utf-8", "gb18030"])
def test_a_text_file_that_ends_within_a_character(encoding):
    name = write("in.csv", b"lat,lon,name\n52.4,13.3,M\xc3")
    with refused("wrong_encoding", f"line 2: this is not {encoding}"):
        converted(name, target=18, encoding=encoding)


M5 = (
    "For M5|Adr 00001|PI1   101|SD         27.500 m   |Hz       141.0105 DMS |V1   91.1619 DMS |\n"
    "For M5|Adr 00002|PI1   101|Y       22383.399 m   |X       13891.397 m   |Z     35.200 m   |\n"
)
SDR = "00NMSDR33  V04-04.34    01-Jan-20 09:00 111121\n08CO   10113891.39700000  22383.39900000\n"
LANDXML = '<LandXML version="1.2"><CgPoints><CgPoint>13891.397 22383.399</CgPoint></CgPoints>'
SURVEY_FILES = [
    ("Trimble or Zeiss M5", M5),
    ("Trimble or Zeiss M5", "! exported on Monday\r\n" + M5),
    ("Zeiss R4 or R5", "For R4|KR    101|X    13891.397 m   |Y    22383.399 m   |\n"),
    ("Zeiss R4 or R5", "For R5|Adr 0001|KR    101|X    13891.397 m   |Y    22383.399 m   |\n"),
    ("Sokkia SDR", SDR),
    ("Sokkia SDR", "\x02\r\n" + SDR),
    ("Trimble DC", "00NMSC V10-70       000001-Jan-20 09:00 113111\n10NMjob\n"),
    ("Nikon RAW", "CO,Nikon RAW data format V2.00\nMP,101,,13891.397,22383.399,35.2,\n"),
    ("Carlson RW5", "--a remark\nJB,NMjob,DT01-01-2020,TM09:00:00\nSP,PN101,N 1.5,E 2.5\n"),
    ("Topcon GTS", "GTS-700 v3.0\nJOB job\nSS 101,1.500\nSD 141.0105,91.1619,27.500\n"),
    ("Topcon GTS", "_+101_ ?+00027500m0911619+1410105d+00027493t**+00+00100_*_,1.500\n"),
    ("Geodimeter", "5=101\n4=pin\n37=13891.397\n38=22383.399\n39=35.200\n"),
    ("Leica GSI", "110001+00000101 81..00+22383399 82..00+13891397\n"),
    ("Trimble JobXML", '<?xml version="1.0"?>\n<JOBFile jobName="job"></JOBFile>'),
    ("LandXML", LANDXML),
    ("LandXML", '<?xml version="1.0"?>\n<!-- a remark -->\n' + LANDXML),
]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize(("kind", "text"), SURVEY_FILES)
def test_a_survey_format_is_refused_by_name_even_with_columns(kind, text, encoding):
    write("points.dat", text, encoding)
    for options in ({}, {"columns": "4,5"}):
        with refused("unknown_format", f"points.dat is a {kind}"):
            converted("points.dat", source="EPSG:3068", target="EPSG:25833", **options)


def test_the_export_that_a_survey_format_advises_converts(cli):
    systems = "--from EPSG:3068 --to EPSG:25833"
    advice = cli(f"convert {write('points.m5', M5)} out.csv {systems}").err
    header = advice.partition("such as ")[2].split()[0].rstrip(",")
    write("points.csv", f"{header}\n101,13891.397,22383.399\n")
    assert cli(f"convert points.csv out.csv {systems} --strict").status == 0


def test_a_list_that_only_mentions_an_instrument_is_read():
    text = "# from For M5|Adr, 00NMSDR33 and <LandXML>\nname,lat,lon\nGTS-700 v3,52.4,13.3\n"
    assert converted(write("in.csv", text), target=18)[1].by_status == {"ok": 1}


def test_an_encoding_that_mapinfo_has_no_name_for():
    head = 'Version 300\nCharset "Neutral"\nColumns 1\n  name Char(9)\nData\nPoint 13.3 52.4\n'
    write("in.mid", '"A"\n')
    with refused("bad_option", "but MapInfo knows only"):
        converted(write("in.mif", head), source="EPSG:4326", target=18, encoding="koi8-r")


def test_a_geopackage_whose_journal_cannot_be_merged():
    soldner.convert_file(write("in.parquet", rauenberg()), "in.gpkg", target=18)
    whole = Path("in.gpkg").read_bytes()
    write("in.gpkg", whole[:18] + b"\2\2" + whole[20:100] + bytes(len(whole) - 100))
    with refused("damaged_file", "in.gpkg"):
        converted("in.gpkg", target="geographic")


@pytest.mark.parametrize("error", [OSError(5, "no drive"), pl.exceptions.ComputeError("no drive")])
def test_a_reader_that_fails_names_the_file(monkeypatch, error):
    def fail(_file):
        raise error

    monkeypatch.setattr("soldner.formats.text.reader.read", fail)
    with refused("cannot_read", "cannot read in.csv: no drive"):
        converted(write("in.csv", "lat,lon\n52.4,13.3\n"), target=18)
