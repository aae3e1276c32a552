"""What we write, we read back the same; and we destroy only what we wrote."""

import datetime
import json
import os
import shutil
import sqlite3
import zoneinfo
from pathlib import Path
from xml.etree import ElementTree

import ezdxf
import geopandas
import polars as pl
import pyogrio
import pytest
import shapely
from pytest import approx

import soldner
from support import ROOT, converted, files_under, first_point, rauenberg, warning_codes, write

FAR = (54.0, 16.5)  # where Loewe's formulas and the EPSG series differ by 0.85 m
WITH_CRS = ["gpkg", "shp", "fgb", "dxf"]


def far_point(**columns):
    return write(
        "in.parquet", pl.DataFrame({"id": ["far"], "lat": FAR[0], "lon": FAR[1], **columns})
    )


def restore():
    shutil.copytree(ROOT / "tests/stored/0.2.0/gis", ".", dirs_exist_ok=True)


@pytest.mark.parametrize("suffix", WITH_CRS)
@pytest.mark.parametrize(
    ("system", "method"), [("18", None), ("18", "epsg"), ("EPSG:3068", "loewe")]
)
def test_the_system_and_method_are_recorded(suffix, system, method):
    soldner.convert_file(far_point(), f"out.{suffix}", target=system, method=method)
    for source in (None, system):
        back, report = converted(f"out.{suffix}", source=source, target="geographic")
        assert first_point(back, "lat", "lon") == approx(FAR, abs=1e-10)
        assert "method_unknown" not in warning_codes(report)
        assert system != "18" or report.source == "prussia-18"


@pytest.mark.parametrize("suffix", ["kml", "geojson", "gpkg"])
def test_the_method_of_the_columns_is_recorded(suffix):
    place = (52.6, 10.2)  # as far out, but where a datum operation leads to WGS 84
    input = far_point(lat=place[0], lon=place[1])
    soldner.convert_file(input, f"out.{suffix}", target=18, method="exact")
    back, _ = converted(f"out.{suffix}", source=18, target="geographic", columns="northing,easting")
    assert first_point(back, "lat", "lon") == approx(place, abs=1e-8)


def test_a_geodataframe_records_its_method_too():
    given = geopandas.GeoDataFrame(geometry=[shapely.Point(FAR[::-1])], crs=4314)
    back = soldner.convert(soldner.convert(given, target=18, method="exact"), target="geographic")
    assert back.geometry[0].coords[0] == approx(FAR[::-1], abs=1e-10)


def test_from_brings_its_method_to_another_programs_file():
    place = geopandas.GeoSeries([shapely.Point(FAR[::-1])], crs=4314)
    place.to_crs(soldner.system(18).to_crs()).to_file("in.gpkg")
    back, report = converted("in.gpkg", target="geographic")
    assert first_point(back, "lat", "lon") == approx(FAR, abs=1e-9) and report.warnings == []
    assert converted("in.gpkg", source=18, target="geographic")[1].methods == ["loewe"]


@pytest.mark.parametrize("suffix", ["gpkg", "shp", "fgb"])
def test_an_output_of_0_2_0_closes_and_warns_of_its_method(suffix):
    restore()
    back, report = converted(f"points.{suffix}", target="geographic")
    assert first_point(back, "lat", "lon") == approx(FAR, abs=1e-10)
    assert warning_codes(report) == ["method_unknown"] and "0.85" in report.warnings[0]
    assert converted(f"points.{suffix}", target="geographic", method="loewe")[1].warnings == []


def test_no_warning_where_the_method_makes_no_difference():
    restore()
    assert converted("systems.gpkg", layer="prussia-18", target="geographic")[1].warnings == []


@pytest.mark.parametrize("suffix", ["kml", "geojson", "dxf"])
def test_the_other_outputs_of_0_2_0_open(suffix):
    restore()
    back, _ = converted(
        f"points.{suffix}", source=18 if suffix == "dxf" else None, target="EPSG:4314"
    )
    assert back["lat", "lon"].row(1) == approx((52.45, 13.6), abs=1e-7)
    assert back["Text" if suffix == "dxf" else "id"].to_list() == ["far", "near"]


@pytest.mark.parametrize("name", ["points.gpkg", "systems.gpkg"])
def test_our_geopackages_are_replaced(name):
    restore()
    for _ in range(2):
        soldner.convert_file(far_point(), name, target=18, overwrite=True)
        assert geopandas.read_file(name)["id"].to_list() == ["far"]


@pytest.mark.parametrize("is_old", [False, True])
@pytest.mark.parametrize("addition", ["an edited copy", "a plain table"])
def test_a_geopackage_with_more_than_our_layers_is_kept(is_old, addition):
    restore()
    if not is_old:
        soldner.convert_file(far_point(), "points.gpkg", target=18, overwrite=True)
    if addition == "a plain table":
        database = sqlite3.connect("points.gpkg")
        database.execute("CREATE TABLE mine (a)")
        database.close()
    else:
        geopandas.read_file("points.gpkg").to_file("points.gpkg", layer="mine")
    before = Path("points.gpkg").read_bytes()
    with pytest.raises(soldner.OutputError, match="holds mine, which soldner did not write"):
        soldner.convert_file(far_point(), "points.gpkg", target=18, overwrite=True)
    assert Path("points.gpkg").read_bytes() == before


def test_an_editors_journal_is_read_and_never_outlives_its_geopackage():
    soldner.convert_file(far_point(), "edited.gpkg", target=18)
    editor = sqlite3.connect("edited.gpkg", isolation_level=None)
    editor.executescript("PRAGMA journal_mode = WAL; ALTER TABLE edited ADD note TEXT")
    for suffix in ("gpkg", "gpkg-wal"):
        shutil.copy(f"edited.{suffix}", f"out.{suffix}")
    editor.close()
    assert "note" in converted("out.gpkg", target="EPSG:4314")[0]
    with pytest.raises(soldner.OutputError, match=r"out\.gpkg-wal shows"):
        soldner.convert_file("in.parquet", "out.gpkg", target=18, overwrite=True)
    Path("out.gpkg").unlink()
    soldner.convert_file("in.parquet", "out.gpkg", target=18, overwrite=True)
    assert not Path("out.gpkg-wal").exists() and "note" not in geopandas.read_file("out.gpkg")


def test_stale_sidecars_go_in_any_letter_case():
    for name in ("a.PRJ", "a.Cpg", "a.QIX", "a.SHP", "a.txt", "ab.prj"):
        write(f"out/{name}", "stale")
    with pytest.raises(soldner.OutputError, match="already exists"):
        soldner.convert_file(far_point(), "out/a.shp", target=18)
    soldner.convert_file("in.parquet", "out/a.shp", target=18, overwrite=True)
    names = sorted(map(os.path.normcase, files_under("out")))  # Windows keeps the old letter case
    assert names == ["a.cpg", "a.dbf", "a.prj", "a.shp", "a.shx", "a.txt", "ab.prj"]


@pytest.mark.parametrize("suffix", ["gpkg", "shp", "fgb", "kml", "geojson"])
def test_an_instant_stays_the_same(suffix):
    noon = datetime.datetime(2020, 7, 1, 12, tzinfo=zoneinfo.ZoneInfo("Europe/Berlin"))
    soldner.convert_file(far_point(seen=[noon]), f"out.{suffix}", target=18)
    written = pyogrio.read_dataframe(f"out.{suffix}", datetime_as_string=True)["seen"][0]
    assert datetime.datetime.fromisoformat(written) == noon


@pytest.mark.parametrize(
    ("heights", "kinds"), [([3.5], ["Point Z"]), ([None] * 10_000 + [3.5], ["Point", "Point Z"])]
)
def test_geoparquet_keeps_z_even_from_the_last_row(heights, kinds):
    wkt = [f"POINT Z (13.4 52.5 {z})" if z else "POINT (13.4 52.5)" for z in heights]
    input = write("in.parquet", pl.DataFrame({"wkt": wkt}))
    soldner.convert_file(input, "out.parquet", "EPSG:4326", "EPSG:25833", geometry=True)
    assert geopandas.read_parquet("out.parquet").geometry.z.iloc[-1] == 3.5
    stated = json.loads(pl.read_parquet_metadata("out.parquet")["geo"])
    assert stated["columns"]["geometry"]["geometry_types"] == kinds


def labels(output, **options):
    report = soldner.convert_file(
        "in.csv", output, "EPSG:4326", "EPSG:25833", overwrite=True, **options
    )
    if output.endswith("dxf"):
        return [entity.dxf.text for entity in ezdxf.readfile(output).query("TEXT")], report
    return [n.text for n in ElementTree.parse(output).findall(".//{*}Placemark/{*}name")], report


@pytest.mark.parametrize("output", ["out.kml", "out.dxf"])
def test_a_label_tells_points_apart(output):
    write("in.csv", "station,name,lat,lon\nsubway,Alder,52.5,13.3\nsubway,Birch,52.51,13.31\n")
    names, report = labels(output)
    assert names == ["Alder", "Birch"] and any("with 'name'" in said for said in report.notes)
    assert labels(output, label="station")[0] == ["subway"] * 2
    write("in.csv", "station,lat,lon\nsubway,52.5,13.3\nsubway,52.51,13.31\n")
    assert "labels_repeat" in warning_codes(labels(output)[1])


def test_a_null_geometry_in_flatgeobuf_draws_a_warning():
    assert warning_codes(soldner.convert_file(far_point(), "good.fgb", target=18)) == []
    write("in.csv", "lat,lon\n,\n52.5,13.4\n1,\n")
    assert "null_geometry" in warning_codes(soldner.convert_file("in.csv", "out.fgb", target=18))


@pytest.mark.parametrize("output", ["out.gpkg", "out.fgb"])
@pytest.mark.parametrize("zone", [None, datetime.UTC])
def test_a_time_before_1970_keeps_its_fraction_of_a_second(output, zone):
    time = datetime.datetime(1961, 8, 13, 1, 2, 59, 500_000, zone)
    soldner.convert_file(write("in.parquet", rauenberg(seen=[time])), output, target=18)
    assert geopandas.read_file(output)["seen"].tolist() == [time]


def test_a_geopackage_has_a_version_that_older_software_knows():
    soldner.convert_file(write("in.parquet", rauenberg()), "out.gpkg", target=18)
    user_version = int.from_bytes(Path("out.gpkg").read_bytes()[60:64])
    assert user_version == 10200
