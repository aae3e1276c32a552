"""What each command and function advises on bad input is among its own options."""

import json
import re

import pyarrow as pa
import pytest
import shapely

import soldner
from support import write

FLAG = r"(?<![\w-])--[a-z][a-z-]*"
FIT = "fit.json --with new.csv --from 18 --to EPSG:25833"


def points(**members):
    point = {"type": "Point", "coordinates": [13.3, 52.4]}
    features = [{"type": "Feature", "properties": {"id": 0}, "geometry": point}]
    return json.dumps({"type": "FeatureCollection", "features": features, **members})


@pytest.fixture(autouse=True)
def _inputs(_in_a_folder_of_its_own):
    write("new.csv", "id,northing,easting\n0,5820000.5,391000.5\n1,5821000.5,392000.5\n")
    write("angles.csv", "id,Breite [°],Länge [°]\n0,52.4,13.3\n1,52.5,13.4\n")
    write("wgs84.geojson", points())
    write("linked.geojson", points(crs={"type": "link", "properties": {"href": "a.prj"}}))


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("point 530000E 180000N --from EPSG:27700 --to EPSG:4326", "ok"),
        ("point x=530000 y=180000 --from EPSG:27700 --to EPSG:4326", "which is north-like"),
        ("point x=13.3 y=52.4 --to 18", "call them lat and lon"),
        ("explain 13.4 52.5 --to 18", "exchange them"),
        ("identify angles.csv --columns 2,3", "choose columns of plane coordinates"),
        ("identify linked.geojson", "links to its CRS"),
        (f"fit linked.geojson {FIT}", "links to its CRS"),
        (f"fit wgs84.geojson {FIT}", "contradicts --from"),
        (f"fit new.csv {FIT} --with angles.csv --to-columns 2,3", "check --to"),
    ],
)
def test_a_command_advises_only_its_own_options(cli, line, said):
    offered = re.findall(rf"^  (?:-h, )?({FLAG})", cli(f"{line.split()[0]} -h").out, re.MULTILINE)
    ended = cli(line)
    assert set(re.findall(FLAG, ended.err)) <= set(offered)
    assert said in ended.out + ended.err


@pytest.mark.parametrize("name", ["linked.geojson", "wgs84.geojson"])
def test_only_a_function_that_can_ignore_a_crs_advises_that(name):
    with pytest.raises(soldner.InputError, match="ignore_crs=True"):
        soldner.convert_file(name, "out.csv", 18, "EPSG:25833")
    with pytest.raises(soldner.InputError) as caught:
        soldner.fit(name, 18, "EPSG:25833", new="new.csv")
    assert "ignore_crs" not in str(caught.value)


def test_identify_in_python_has_no_source_to_advise():
    with pytest.raises(soldner.InputError, match="choose columns of plane coordinates"):
        soldner.identify("angles.csv", columns="2,3")


def test_the_options_for_reading_the_input_are_not_advised_for_a_districts_file(cli):
    write("districts.csv", "district,system\nMüritz,18\n".encode() + b"K\xf6ln,36\n")
    ended = cli("convert angles.csv out.csv --districts districts.csv")
    assert ended.status == 1 and "as CSV in UTF-8" in ended.err and "--" not in ended.err


@pytest.mark.filterwarnings("ignore::soldner.SoldnerWarning")
def test_a_frame_is_not_advised_to_be_partitioned():
    line = shapely.LineString([(13.3, 52.4), (13.4, 52.5)]).wkb
    geo = {"primary_column": "geometry", "columns": {"geometry": {"encoding": "WKB", "crs": None}}}
    table = pa.table({"geometry": [line, line], "system": ["18", "19"]})
    table = table.replace_schema_metadata({"geo": json.dumps(geo)})
    with pytest.raises(soldner.UsageError, match=r"prussia-1[89]; give one target="):
        soldner.convert(table, "geographic")
