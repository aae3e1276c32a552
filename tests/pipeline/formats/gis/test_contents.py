"""Whatever a file holds beside what is converted is named in a warning, unless the user chose."""

import contextlib
import sqlite3
import zipfile
from pathlib import Path

import geopandas
import pandas as pd
import pyogrio
import pytest
import shapely

import soldner
from soldner.formats.contents import Contents, about_unread_fields
from support import converted, warning_codes, write

UTM = {"target": "EPSG:25833"}
MARK = shapely.Point(22000, 13000)
PARCEL = shapely.box(22000, 13000, 22050, 13050)
POINT = "<Point><coordinates>13.4,52.5</coordinates></Point>"


def add_layer(name, *shapes, path="in.gpkg"):
    layer = geopandas.GeoDataFrame({"nr": range(len(shapes))}, geometry=list(shapes), crs=3068)
    layer.to_file(path, layer=name)
    return path


def run_sql(script):
    with contextlib.closing(sqlite3.connect("in.gpkg")) as database:
        database.executescript(script)


def left_out(input, output="out.gpkg", **options):
    """Convert, and give the text of all warnings about what was left out."""
    report = soldner.convert_file(input, output, overwrite=True, **UTM, **options)
    return "\n".join(d["message"] for d in report.diagnostics if d["code"] == "layers_not_read")


def test_parcels_beside_the_marks_are_named_unless_a_layer_was_chosen():
    add_layer("parcels", PARCEL, PARCEL)
    add_layer("marks", MARK)
    assert "'parcels' (2 polygons)" in left_out("in.gpkg")
    assert left_out("in.gpkg", layer="marks") == ""
    assert left_out("in.gpkg", all_layers=True) == ""


def test_a_strict_job_does_not_drop_the_parcels(cli):
    add_layer("parcels", PARCEL)
    add_layer("marks", MARK)
    job = 'input = "in.gpkg"\noutput = "done"\nto = "EPSG:25833"\nstrict = true\n'
    ended = cli(f"run {write('job.toml', job)}")
    assert ended.status == 1 and "parcels" in ended.err and not Path("done/in.gpkg").exists()
    assert cli(f"run {write('job.toml', job + 'all_layers = true')}").status == 0
    assert len(pyogrio.list_layers("done/in.gpkg")) == 2


@pytest.mark.parametrize("all_layers", [False, True])
def test_tables_and_rasters_are_named(all_layers):
    add_layer("marks", MARK)
    pyogrio.write_dataframe(pd.DataFrame({"name": ["a", "b"]}), "in.gpkg", layer="owners")
    run_sql(
        "CREATE TABLE sheet (id INTEGER PRIMARY KEY, zoom_level, tile_column, tile_row, tile_data);"
        "INSERT INTO sheet VALUES (1, 0, 0, 0, x'00');"
        "INSERT INTO gpkg_contents (table_name, data_type, srs_id) VALUES ('sheet', 'tiles', 3068)"
    )
    text = left_out("in.gpkg", all_layers=all_layers)
    assert "'owners' (2 rows)" in text and "'sheet' (1 tile)" in text


def test_a_column_that_gdal_passes_over_is_named():
    add_layer("marks", MARK)
    run_sql("ALTER TABLE marks ADD COLUMN outline POLYGON")
    _, report = converted("in.gpkg", **UTM)
    [message] = [d["message"] for d in report.diagnostics if d["code"] == "column_dropped"]
    assert "'outline'" in message
    assert about_unread_fields(Contents(fields=["a"]), ["a", "b"]) == []


@pytest.mark.parametrize("all_layers", [False, True])
def test_the_other_data_of_an_archive_is_named(all_layers):
    add_layer("marks", MARK, path="marks.shp")
    with zipfile.ZipFile("in.zip", "w") as archive:
        for part in Path().glob("marks.*"):
            archive.write(part)
        archive.writestr("licence.txt", "free")
    assert left_out("in.zip", all_layers=all_layers) == ""
    with zipfile.ZipFile("in.zip", "a") as archive:
        archive.writestr("more/points.csv", "x,y\n1,2\n")
    assert "more/points.csv" in left_out("in.zip", all_layers=all_layers)


def test_the_folders_and_overlays_of_kml_are_named():
    line = "<LineString><coordinates>13.4,52.5 13.401,52.5</coordinates></LineString>"
    write(
        "in.kml",
        f"<kml><Folder><name>marks</name><Placemark>{POINT}</Placemark></Folder>"
        f"<Folder><name>roads</name><Placemark>{line}</Placemark><GroundOverlay/></Folder></kml>",
    )
    assert "'roads' (1 shape)" in left_out("in.kml")
    text = left_out("in.kml", all_layers=True)
    assert "'roads' (1 ground overlay)" in text and "shape" not in text
    assert left_out("in.kml", layer="marks") == ""


def test_a_track_keeps_its_times_and_its_own_fields():
    track = (
        "<Track><when>1897</when><when>1898</when><coord>13.4 52.5 1</coord>"
        "<coord>13.401 52.5 2</coord><ExtendedData><SchemaData><SimpleArrayData name='hdop'>"
        "<value>1</value><value>2</value></SimpleArrayData></SchemaData></ExtendedData></Track>"
    )
    rows, _ = converted(write("in.kml", f"<kml><Placemark>{track}</Placemark></kml>"), **UTM)
    assert rows["times", "hdop"].row(0) == (["1897", "1898"], ["1", "2"])

    route = "<rte><name>A</name><desc>by night</desc><rtept lat='52.5' lon='13.4'/></rte>"
    rows, _ = converted(write("in.gpx", f"<gpx>{route}</gpx>"), **UTM)
    assert rows["route_name", "route_desc"].row(0) == ("A", "by night")


def test_a_field_of_gml_may_be_called_as_a_part_of_a_bounding_box_is():
    layer = geopandas.GeoDataFrame({"lowerCorner": ["oak"]}, geometry=[MARK], crs=3068)
    layer.to_file("in.gml", FORMAT="GML2")
    rows, report = converted("in.gml", **UTM)
    assert rows["lowerCorner"].to_list() == ["oak"] and warning_codes(report) == []
