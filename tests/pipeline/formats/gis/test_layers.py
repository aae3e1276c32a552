"""GIS formats. GDAL writes what soldner reads, and reads what soldner writes."""

import datetime
import http.server
import json
import os
import threading
from pathlib import Path
from xml.etree import ElementTree

import geopandas
import numpy as np
import polars as pl
import pyarrow.parquet as pq
import pyogrio
import pyproj
import pytest
import shapely
from pytest import approx

import soldner
from support import (
    RAUENBERG,
    RAUENBERG_EXACT,
    converted,
    files_under,
    first_point,
    rauenberg,
    write,
)

NORTH, EAST = [21500.12, 13891.4], [25100.45, 22383.4]
IN_UTM = [(5820114.912, 391842.919), (5812561.164, 388982.403)]
BERLIN = {"source": "EPSG:3068", "target": "EPSG:25833"}

pytestmark = pytest.mark.filterwarnings("ignore:.*'crs' was not provided")


def layer(crs=3068, z=None, **columns):
    points = geopandas.points_from_xy(EAST, NORTH, z, crs=3068)
    frame = geopandas.GeoDataFrame(columns or {"name": ["Müggel", "Łąka"]}, geometry=points)
    return frame.to_crs(crs) if crs else frame.set_crs(None, allow_override=True)


def berlin_list(**columns):
    return write(
        "in.parquet",
        pl.DataFrame({"id": ["A", "B"], "northing": NORTH, "easting": EAST, **columns}),
    )


def in_utm(frame, tolerance=1e-3):
    return frame["northing", "easting"].rows() == [approx(point, abs=tolerance) for point in IN_UTM]


@pytest.mark.parametrize("name", ["in.gpkg", "a!b [1].shp", "in.shp.zip", "in.fgb", "in.geojson"])
def test_reading_a_layer(name):
    given = layer(z=[34.5, 36.0], name=["Müggel", "Łąka"], n=[7, 2**40], h=[0.5, None])
    suffix = "".join(Path(name).suffixes)
    given.to_file(f"made{suffix}", **({"SPATIAL_INDEX": "NO"} if "fgb" in name else {}))
    for file in Path().glob("made.*"):
        file.rename(file.name.replace("made", name.removesuffix(suffix)))
    result, report = converted(name, target="EPSG:25833")
    assert in_utm(result) and report.source == "EPSG:3068" and report.warnings == []
    assert result["name", "n", "h"].rows() == [("Müggel", 7, 0.5), ("Łąka", 2**40, None)]
    soldner.convert_file(name, "out.gpkg", target="EPSG:25833")
    written = geopandas.read_file("out.gpkg")
    assert written.geometry.z.tolist() == [34.5, 36.0] and written["source_x"].tolist() == EAST


@pytest.mark.parametrize("name", ["in.kml", "in.gpx"])
def test_reading_gps_formats(name):
    if name == "in.gpx" and pyogrio.__gdal_version__ < (3, 12):
        pytest.skip("this GDAL writes waypoints without their names")
    layer(4326).to_file(name, driver=name[3:].upper())
    result, _ = converted(name, target="EPSG:3068")
    assert result["northing"].to_list() == approx(NORTH, abs=0.01)
    assert (result.to_series(0).to_list(), result.width) == (["Müggel", "Łąka"], 6)


def test_a_multipoint_of_one_is_a_point():
    layer().to_file("in.gpkg", promote_to_multi=True)
    assert in_utm(converted("in.gpkg", target="EPSG:25833")[0])


def test_reading_a_drawing():
    shapes = [*layer().geometry, shapely.LineString([(0, 0), (1, 1)])]
    geopandas.GeoSeries(shapes).to_file("in.dxf", driver="DXF")
    with pytest.raises(soldner.InputError, match="give source="):
        converted("in.dxf", target="EPSG:25833")
    result, report = converted("in.dxf", **BERLIN)
    assert in_utm(result) and "'0' (1 polyline)" in " ".join(report.warnings)


@pytest.mark.parametrize("suffix", ["gpkg", "shp", "fgb"])
@pytest.mark.parametrize(
    ("code", "place"), [(8044, (32.0, 49.1)), (2065, (32.0, 49.1)), (2053, (29.2, -26))]
)
def test_reading_systems_that_count_south_and_west(suffix, code, place):
    datum = pyproj.CRS(code).geodetic_crs
    geopandas.GeoSeries([shapely.Point(place)], crs=datum).to_crs(code).to_file(f"in.{suffix}")
    result, _ = converted(f"in.{suffix}", target="geographic")
    meridian = datum.prime_meridian.longitude
    assert first_point(result, "lon", "lat") == approx((place[0] + meridian, place[1]), abs=1e-6)


@pytest.mark.parametrize("suffix", ["gpkg", "shp", "fgb", "kml", "geojson"])
@pytest.mark.parametrize(
    ("target", "place"),
    [
        *[("EPSG:25833", (52.5, 13.4)), ("18", (52.5, 13.4)), ("EPSG:4314", (52.5, 13.4))],
        *[("kenya-37", (-1.2, 36.8)), ("EPSG:2065", (49.5, 14.3)), ("EPSG:30200", (10.4, -61.3))],
        (
            "+proj=cass +lat_0=48 +lon_0=14 +ellps=bessel +towgs84=577,90,464 +axis=swu",
            (48.2, 14.3),
        ),
    ],
)
def test_gdal_puts_what_we_write_where_we_do(suffix, target, place):
    points = pl.DataFrame({"id": ["A", "B"], "lat": [place[0], None], "lon": place[1]})
    soldner.convert_file(write("in.parquet", points), f"out.{suffix}", "EPSG:4326", target)
    written = geopandas.read_file(f"out.{suffix}")
    assert written.geometry.isna().tolist() == [False, True]
    assert written.to_crs(4326).geometry[0].coords[0][:2] == approx(
        place[::-1], abs=2e-5 if "2065" in target else 2e-7
    )
    back, _ = converted(f"out.{suffix}", target="EPSG:4326")
    assert first_point(back, "lat", "lon") == approx(place, abs=2e-7)


def test_a_geopackage_keeps_ids_and_types_and_has_a_layer_a_system():
    moments = [datetime.datetime(1931, 5, 1, 12), None]
    given = layer(fid=[7, 90], when=moments, flag=[True, False], small=np.array([1, 2], "int16"))
    given.to_file("in.gpkg", layer="a")
    soldner.convert_file("in.gpkg", "out.gpkg", target="EPSG:25833")
    before, after = (
        pyogrio.read_dataframe(name, fid_as_index=True) for name in ("in.gpkg", "out.gpkg")
    )
    assert after[["when", "flag", "small"]].equals(before[["when", "flag", "small"]])

    mixed = rauenberg().join(pl.DataFrame({"system": ["18", "19", "?"], "fid": "x"}), how="cross")
    soldner.convert_file(write("in.parquet", mixed), "several.gpkg", method="epsg")
    assert sorted(pyogrio.list_layers("several.gpkg")[:, 0]) == [
        "no_system",
        "prussia-18",
        "prussia-19",
    ]
    placed = geopandas.read_file("several.gpkg", layer="prussia-19").to_crs(4314)
    assert placed.geometry[0].coords[0] == approx(RAUENBERG[::-1], abs=1e-9)
    with pytest.raises(soldner.InputError, match=r"prussia-18.*layer="):
        converted("several.gpkg", target="geographic")
    assert len(converted("several.gpkg", target="geographic", layer="prussia-18")[0]) == 1
    for name in ("out.shp", "out.fgb", "out.dxf"):
        with pytest.raises(soldner.UsageError, match="one CRS"):
            soldner.convert_file("in.parquet", name)
    assert not [*Path().glob("out.[sfd]*"), *Path().glob(".soldner*")]


def test_what_a_shapefile_cannot_hold_is_reported():
    columns = {
        "description_1": "ä" * 200,
        "description_2": "b",
        "ID": 1,
        "tiny": 1e-20,
        "list": [[1], [2]],
    }
    report = soldner.convert_file(berlin_list(**columns), "out.shp", **BERLIN)
    said = " ".join(report.warnings)
    for part in (
        "'description_2' as 'descript_2'",
        "'ID' as 'ID_2'",
        "254 bytes",
        "15 decimals",
        "no type for 'list'",
    ):
        assert part in said
    written = geopandas.read_file("out.shp")
    assert written[["descriptio", "descript_2", "list"]].values[0].tolist() == [
        "ä" * 127,
        "b",
        "[1]",
    ]


def test_a_shapefile_is_replaced_whole_or_not_at_all(monkeypatch):
    soldner.convert_file(berlin_list(), "out/a.shp", **BERLIN)
    write("out/a.qix", "an index of the old points")
    before = {name: Path("out", name).read_bytes() for name in files_under("out")}
    link = os.link

    def fail_last(source, target):
        if str(target).endswith(".shp"):
            raise KeyboardInterrupt
        link(source, target)

    with monkeypatch.context() as patched, pytest.raises(KeyboardInterrupt):
        patched.setattr(os, "link", fail_last)
        soldner.convert_file("in.parquet", "out/a.shp", "EPSG:3068", 18, overwrite=True)
    assert {name: Path("out", name).read_bytes() for name in files_under("out")} == before
    soldner.convert_file("in.parquet", "out/a.shp", "EPSG:3068", 18, overwrite=True)
    assert files_under("out") == ["a.cpg", "a.dbf", "a.prj", "a.shp", "a.shx"]
    os.remove("out/a.shp")
    with pytest.raises(soldner.OutputError, match="already exists"):
        soldner.convert_file("in.parquet", "out/a.shp", **BERLIN)


HOSTILE = ["</name><b>&amp; ]]>", "Łąka\n0\nEOF \\P %%d ^J"]


def test_text_stays_text_in_kml():
    soldner.convert_file(
        berlin_list(id=HOSTILE, description=HOSTILE, **{'a"<b': 1}), "out.kml", **BERLIN
    )
    document = ElementTree.parse("out.kml")
    assert [name.text for name in document.findall(".//{*}Placemark/{*}name")] == HOSTILE
    assert document.findall(".//{*}description") == document.findall(".//{*}b") == []


def test_a_map_needs_no_target_and_keeps_a_column_called_name():
    soldner.convert_file(berlin_list(name=["Alder", "Birch"]), "out.kml", "EPSG:3068")
    document = ElementTree.parse("out.kml")
    assert "Alder" in [cell.text for cell in document.findall(".//{*}SimpleData")]
    assert geopandas.read_file("out.kml").geometry[0].coords[0] == approx(
        (13.4059, 52.5204), abs=1e-4
    )


def test_a_drawing_has_points_and_their_labels():
    report = soldner.convert_file(berlin_list(id=HOSTILE), "out.dxf", **BERLIN)
    drawing = geopandas.read_file("out.dxf")
    assert drawing["Layer"].tolist() == ["points", "labels"] * 2
    assert drawing["Text"][1] == HOSTILE[0] and "no other column" in report.warnings[0]
    back, _ = converted("out.dxf", source="EPSG:25833", target="EPSG:3068")
    assert back["Text", "northing"].rows() == [
        (t, approx(n, abs=0.01)) for t, n in zip(HOSTILE, NORTH, strict=True)
    ]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: layer(None).to_file("in.shp"), "states none; give source="),
        (lambda: (layer().to_file("in.shp"), os.remove("in.dbf")), "lacks its .dbf"),
        (lambda: write("in.shp", "id,x,y\n"), "is not a Shapefile"),
    ],
)
def test_refusals(make, message):
    make()
    with pytest.raises(soldner.InputError, match=message):
        converted("in.shp", target=18)


def test_no_file_makes_gdal_fetch_anything():
    asked = []

    class Recorder(http.server.BaseHTTPRequestHandler):
        def parse_request(self):
            asked.append(self.raw_requestline)

    with http.server.HTTPServer(("127.0.0.1", 0), Recorder) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        address = f"http://127.0.0.1:{server.server_port}/a.json"
        remote = f'<OGRVRTLayer name="a"><SrcDataSource>{address}</SrcDataSource></OGRVRTLayer>'
        virtual = f"<OGRVRTDataSource>{remote}</OGRVRTDataSource>"
        linked = {
            "type": "FeatureCollection",
            "crs": {"type": "link", "properties": {"href": address}},
            "features": [],
        }
        files = {
            f"a.{suffix}": virtual
            for suffix in ("gpkg", "shp", "fgb", "kml", "gpx", "dxf", "geojson")
        }
        files |= {"b.kml": f"<kml/>{virtual}", "b.geojson": json.dumps(linked)}
        for name, text in files.items():
            with pytest.raises(soldner.InputError):
                converted(write(name, text), source="EPSG:4326", target=18)
        server.shutdown()
    assert asked == []


@pytest.mark.parametrize(
    ("text", "source"),
    [
        ("id;WKT\nA;POINT ({} {})\n", "EPSG:3068"),
        ("A,Point Z ({} {} 34.5)\n", "EPSG:3068"),
        ("geom\nSRID=3068;POINT({} {})\n", None),
    ],
)
def test_wkt_in_a_text_column(text, source):
    result, _ = converted(
        write("in.csv", text.format(EAST[0], NORTH[0])), source=source, target="EPSG:25833"
    )
    assert first_point(result) == approx(IN_UTM[0], abs=1e-3)


def test_a_job_sees_a_shapefiles_sidecars(cli):
    layer().to_file(write("in/a.shp", b""))
    write("job.toml", 'input = "in"\noutput = "out"\nto = "EPSG:25833"')
    assert ["1 converted" in cli("run job.toml").err for _ in range(2)] == [True, False]
    Path("in/a.dbf").write_bytes(Path("in/a.dbf").read_bytes().replace(b"ggel", b"hlen"))
    assert "input changed" in cli("run job.toml").err
    assert geopandas.read_file("out/a.shp")["name"][0] == "Mühlen"


def test_geopandas_reads_a_folder_of_outputs():
    for name in "ab":
        soldner.convert_file(berlin_list(), f"out/{name}.parquet", geometry=True, **BERLIN)
    assert geopandas.read_parquet("out").crs == "EPSG:25833"
    assert b"soldner" in pq.read_table("out").schema.metadata


@pytest.mark.parametrize("encoding", ["cp1252", "utf-8-sig", "utf-16"])
def test_the_inputs_dialect_is_kept_on_request(encoding):
    write("in.csv", "Punkt;Hochwert;Rechtswert\nMüggel;21500,12;25100,45\n", encoding)
    soldner.convert_file("in.csv", "out.csv", keep_dialect=True, **BERLIN)
    row = "Müggel;21500,12;25100,45;5820114,9123;391842,9188;ok;EPSG:25833\n"
    assert (
        Path("out.csv").read_bytes()
        == f"Punkt;Hochwert;Rechtswert;northing;easting;conversion_status;system\n{row}".encode(
            encoding
        )
    )


@pytest.mark.parametrize(
    ("text", "is_run"),
    [("=1+1", True), ("@SUM(A1)", True), ("-2+3", True), ("-17616,60", False), ("-", False)],
)
def test_text_that_a_spreadsheet_would_run_draws_a_warning(text, is_run):
    report = soldner.convert_file(berlin_list(note=text), "out.csv", **BERLIN)
    codes = [diagnostic["code"] for diagnostic in report.diagnostics]
    assert ("spreadsheet_formula" in codes) == is_run


def test_a_system_as_wkt(cli):
    crs = pyproj.CRS(cli("systems Müggelberg --wkt").out)
    assert crs == soldner.system(18).to_crs()
    east, north = pyproj.Transformer.from_crs(4314, crs).transform(*RAUENBERG)
    assert (north, east) == approx(RAUENBERG_EXACT, abs=1e-6)


def test_an_infinite_height_does_not_reach_kml():
    layer(z=[float("inf"), 36.0]).to_parquet("in.parquet")
    soldner.convert_file("in.parquet", "out.kml")
    with open("out.kml", encoding="utf-8") as file:
        positions = [text.partition("<")[0] for text in file.read().split("<coordinates>")[1:]]
    assert [position.split(",")[2:] for position in positions] == [[], ["36.0"]]
