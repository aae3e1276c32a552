"""What a layer states beside its values: codes of domains, widths, defaults, a licence."""

import pyarrow as pa
import pyogrio
import pytest
import shapely

import soldner
from gdal_layers import add_domain
from support import converted, warning_codes, warnings_of

UTM = {"target": "EPSG:25833"}
MARK = shapely.Point(22000, 13000).wkb


def write_layer(path, values, stated=None, **settings):
    """Write a layer of marks with the field `use`, of which GDAL is told what is `stated`."""
    values = pa.array(values)
    metadata = {f"GDAL:OGR:{key}": value for key, value in (stated or {}).items()}
    schema = pa.schema([pa.field("use", values.type, metadata=metadata), ("shape", pa.binary())])
    table = pa.table([values, [MARK] * len(values)], schema=schema)
    geometry = {"geometry_name": "shape", "geometry_type": "Point", "crs": "EPSG:3068"}
    pyogrio.write_arrow(table, path, layer="marks", **geometry, **settings)
    return path


@pytest.mark.parametrize("codes", [[1, 2, 3, 4, 5], [1, 2, 9], [None, -4, 2]])
def test_the_codes_of_a_domain_stay_codes(codes):
    write_layer("in.gpkg", pa.array(codes, pa.int32()))
    add_domain("in.gpkg", "marks", "use", {1: "Acker", 2: "Wald", 3: None, 4: "Wald", 5: "Weg"})
    rows, report = converted("in.gpkg", **UTM)
    assert rows["use"].to_list() == codes
    assert warning_codes(report) == ["metadata_dropped"] and "'use'" in report.warnings[0]


STATED = {"width": "12", "default": "'Weg'", "alternative_name": "Nutzung", "comment": "of 1897"}
ITEMS = {"LICENSE": "dl-de/by-2-0", "DESCRIPTION": "as of 2020"}


def properties_in(path):
    with pyogrio.open_arrow(path, use_pyarrow=True) as (_, reader):
        stated = reader.schema.field("use").metadata or {}
    return {key.decode().removeprefix("GDAL:OGR:"): text.decode() for key, text in stated.items()}


@pytest.mark.parametrize("all_layers", [False, True])
def test_a_geopackage_keeps_them_through_two_conversions(all_layers):
    write_layer(
        "in.gpkg", ["a", None], STATED, layer_metadata=ITEMS, dataset_metadata={"BY": "Amt"}
    )
    for input, output in [("in.gpkg", "a.gpkg"), ("in.gpkg", "a.gpkg"), ("a.gpkg", "b.gpkg")]:
        assert warnings_of(input, output, all_layers=all_layers, **UTM) == []
    items = pyogrio.read_info("b.gpkg")["layer_metadata"]
    assert properties_in("b.gpkg") == STATED
    assert (items["LICENSE"], items["BY"]) == ("dl-de/by-2-0", "Amt")
    assert items["DESCRIPTION"].splitlines()[:-1] == ["as of 2020"]
    assert pyogrio.read_arrow("b.gpkg")[1]["use"].to_pylist() == ["a", None]  # and not the default


@pytest.mark.parametrize(
    ("output", "lost"),
    [
        ("out.fgb", ["default"]),
        ("out.shp", ["default", "alias", "comment", "LICENSE"]),
        ("out.csv", ["default", "alias", "comment", "LICENSE"]),
    ],
)
def test_another_format_keeps_what_it_can_and_the_rest_is_named(output, lost):
    write_layer("in.gpkg", ["a"], STATED, layer_metadata=ITEMS)
    report = soldner.convert_file("in.gpkg", output, **UTM)
    assert warning_codes(report) == ["metadata_dropped"]
    named = [
        word for word in ("default", "alias", "comment", "LICENSE") if word in report.warnings[0]
    ]
    assert named == lost
    if output != "out.csv":
        assert properties_in(output)["width"] == "12"
    if "LICENSE" not in lost:
        assert pyogrio.read_info(output)["layer_metadata"] == ITEMS


def test_joined_files_name_what_they_lose_and_a_width_is_no_loss():
    for name in ("a", "b"):
        write_layer(f"{name}.gpkg", [name], layer_metadata=ITEMS)
        write_layer(f"{name}.shp", [name], {"width": "12"})
    assert warnings_of("?.gpkg", "out.gpkg", **UTM) == ["metadata_dropped"]
    assert warnings_of("?.shp", "out.gpkg", **UTM) == []
    assert warnings_of("a.shp", "out.csv", **UTM) == []


def test_json_stays_json():
    write_layer("in.gpkg", pa.array(['{"a": 1}'], pa.json_()))
    soldner.convert_file("in.gpkg", "out.gpkg", **UTM)
    assert pyogrio.read_info("out.gpkg")["ogr_subtypes"][0] == "OFSTJSON"
