"""A change of type draws a warning if it loses something, and only then."""

import contextlib
import datetime
import re
import sqlite3
import subprocess
from pathlib import Path

import polars as pl
import pyarrow as pa
import pyogrio
import pytest
import shapely
from awkward_values import READERS

import needs
import soldner
from support import converted, refused, warning_codes, warnings_of

UTM = {"target": "EPSG:25833"}
GML = """<a:All xmlns:gml="http://www.opengis.net/gml/3.2" xmlns:a="urn:a"><gml:name>N</gml:name>
<gml:featureMember><a:Mark gml:id="F1"><gml:identifier codeSpace="urn:x">urn:F1</gml:identifier>
<a:nr>007</a:nr><a:at><gml:Point srsName="EPSG:3068"><gml:pos>22000 13000</gml:pos></gml:Point>
</a:at></a:Mark></gml:featureMember></a:All>"""


def test_gml_gets_no_invented_width_and_no_false_alarm():
    Path("in.gml").write_text(GML)
    assert warnings_of("in.gml", "out.csv", **UTM) == []
    assert warnings_of("in.gml", "out.gpkg", **UTM) == []
    rows = pyogrio.read_arrow("out.gpkg")[1]
    assert rows["identifier"].to_pylist() == ["urn:F1"]
    assert b"GDAL:OGR:width" not in (rows.schema.field("nr").metadata or {})


def write_layer(path, wkb, times=(None,)):
    seen = pa.field("seen", pa.string(), metadata={"GDAL:OGR:type": "DateTime"})
    schema = pa.schema([seen, ("shape", pa.binary())])
    table = pa.table([list(times), [wkb] * len(times)], schema=schema)
    pyogrio.write_arrow(
        table, path, geometry_name="shape", geometry_type="Unknown", crs="EPSG:3068"
    )


@pytest.mark.parametrize("input", ["in.gpkg", "in.fgb"])
def test_times_with_and_without_a_zone_become_text_with_a_warning(input):
    times = ["2020-01-02T03:04:05+02:00", "2020-01-02T03:04:05"]
    write_layer(input, shapely.Point(22000, 13000).wkb, times)
    rows, report = converted(input, **UTM)
    assert rows["seen"].to_list() == times
    assert warning_codes(report) == ["type_changed"] and "'seen'" in report.warnings[0]


@pytest.mark.parametrize("output", ["geojson", "kml"])
def test_iso_text_is_how_a_map_holds_dates(output):
    time = datetime.datetime(1897, 5, 1, 3, 4, 5, 123456)
    columns = {"id": "A", "day": time.date(), "clock": time.time()}
    frame = pl.DataFrame(columns | {"time": time, "wkt": "POINT Z (13.4 52.5 1)"})
    frame.write_parquet("in.parquet")
    assert warnings_of("in.parquet", f"out.{output}", source="EPSG:4326") == []
    ((row,), _) = READERS[output](Path(f"out.{output}"))
    assert (row["day"], row["clock"]) == ("1897-05-01", "03:04:05.123456")
    assert row["time"] == time.isoformat()

    frame.with_columns(raw=b"a").write_parquet("in.parquet")
    report = soldner.convert_file("in.parquet", f"other.{output}", "EPSG:4326")
    assert warning_codes(report) == ["type_changed"] and "for 'raw', and" in report.warnings[0]


@pytest.mark.parametrize("kind", ["TIN", "POLYHEDRALSURFACE", "TRIANGLE"])
def test_a_layer_of_surfaces_is_not_called_damaged(kind):
    write_layer("in.gpkg", shapely.box(22000, 13000, 22010, 13010).wkb)
    with contextlib.closing(sqlite3.connect("in.gpkg")) as database, database:
        database.execute("UPDATE gpkg_geometry_columns SET geometry_type_name = ?", [kind])
    with refused("unknown_format", "ogr2ogr -nlt MULTIPOLYGON"):
        converted("in.gpkg", **UTM)


@needs.ogr2ogr
def test_the_advice_for_a_tin_works():
    tin = "TIN Z (((22000 13000 1,22050 13050 2,22100 13000 3,22000 13000 1)))"
    Path("in.csv").write_text(f'nr,WKT\nA,"{tin}"\n')
    subprocess.run(
        ["ogr2ogr", "-nlt", "TINZ", "-a_srs", "EPSG:3068", "in.gpkg", "in.csv"], check=True
    )
    with pytest.raises(soldner.InputError) as refusal:
        converted("in.gpkg", **UTM)
    advice = re.search("`(.*)`", str(refusal.value))[1]
    subprocess.run(advice.replace("INPUT", "in.gpkg").split(), check=True)
    soldner.convert_file("NEW.gpkg", "out.gpkg", **UTM)
    (shape,) = pyogrio.read_dataframe("out.gpkg").geometry
    assert shapely.get_coordinates(shape, include_z=True)[:, 2].tolist() == [1, 2, 3, 1]
