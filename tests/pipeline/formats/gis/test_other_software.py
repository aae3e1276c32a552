"""Habits of other software's GML, MapInfo, KML and GPX do not mislead the readers."""

import geopandas
import pyproj
import pytest
import shapely
from pytest import approx

import soldner
from support import converted, first_point, write

IN_UTM = (5818674.408, 388715.283)
UTM = {"target": "EPSG:25833"}


def codes(report):
    return [diagnostic["code"] for diagnostic in report.diagnostics]


def srs_name(crs):
    return f' srsName="{crs}"' if crs else ""


def gml(*features, box=None):
    members = "".join(
        f"<gml:featureMember><Point>{f}</Point></gml:featureMember>" for f in features
    )
    if box is not None:
        corners = "<gml:lowerCorner>0 0</gml:lowerCorner><gml:upperCorner>1 1</gml:upperCorner>"
        envelope = f"<gml:Envelope{srs_name(box)}>{corners}</gml:Envelope>"
        members = f"<gml:boundedBy>{envelope}</gml:boundedBy>{members}"
    namespace = 'xmlns:gml="http://www.opengis.net/gml"'
    return write("in.gml", f"<FeatureCollection {namespace}>{members}</FeatureCollection>")


def gml_point(name="position", crs="EPSG:25833", place=(388715.283, 5818674.408)):
    position = f"<gml:pos>{place[0]} {place[1]}</gml:pos>"
    return f"<{name}><gml:Point{srs_name(crs)}>{position}</gml:Point></{name}>"


def test_gml_features_with_a_second_geometry_draw_a_warning():
    assert converted(gml(gml_point(), gml_point()), **UTM)[1].warnings == []
    (warning,) = converted(gml(gml_point() + gml_point("label"), gml_point()), **UTM)[1].warnings
    assert "in 1 feature" in warning and "'label'" in warning


@pytest.mark.parametrize(
    ("box", "own"),
    [
        ("urn:ogc:def:crs:EPSG::25832", "EPSG:25833"),
        ("urn:ogc:def:crs:EPSG::4326", "EPSG:25833"),
        ("urn:ogc:def:crs:EPSG::25833", None),
        ("urn:adv:crs:ETRS89_UTM33", None),
    ],
)
def test_the_crs_of_gmls_bounding_box_serves_only_geometries_without_one(box, own):
    rows, _ = converted(gml(gml_point(crs=own), box=box), **UTM)
    assert first_point(rows) == approx(IN_UTM, abs=1e-3)


@pytest.mark.parametrize(
    ("box", "first"),
    [
        (None, "urn:ogc:def:crs:EPSG::25833"),
        ("", "urn:ogc:def:crs:EPSG::25833"),
        ("urn:ogc:def:crs:EPSG::25833", "urn:ogc:def:crs:EPSG::25833"),
        ("urn:ogc:def:crs:EPSG::25833", None),
    ],
)
def test_gml_in_several_crss_is_refused(box, first):
    file = gml(gml_point(crs=first), gml_point(crs="urn:ogc:def:crs:EPSG::25832"), box=box)
    with pytest.raises(soldner.InputError, match="keep one CRS"):
        converted(file, source="EPSG:25833", target=18)


@pytest.mark.parametrize(
    ("name", "code"), [("ETRS89_UTM33", 25833), ("ETRS89_UTM32", 25832), ("DE_DHDN_3GK4", 31468)]
)
def test_gml_of_the_german_cadastre(name, code):
    place = pyproj.Transformer.from_crs(25833, code, always_xy=True).transform(*IN_UTM[::-1])
    rows, _ = converted(gml(gml_point(crs=f"urn:adv:crs:{name}", place=place)), **UTM)
    assert first_point(rows) == approx(IN_UTM, abs=1)  # datum operations differ by decimetres


def test_soldner_berlin_as_gdal_writes_it_into_mapinfo():
    crs = 'Projection 30, 104, "m", 13.6272036666667, 52.4186482777778, 40000, 10000'
    columns = "Columns 1\n  nr Char(9)"
    write("in.mif", f"Version 300\nCoordSys Earth {crs}\n{columns}\nData\nPoint 22000 20000\n")
    write("in.mid", '"101"\n')
    assert "doubtful_datum" in codes(converted("in.mif", **UTM)[1])
    rows, report = converted("in.mif", source="EPSG:3068", ignore_crs=True, **UTM)
    assert first_point(rows) == approx(IN_UTM, abs=1e-3) and report.warnings == []


def write_non_earth(unit, metres):
    crs = f'NonEarth Units "{unit}" Bounds (0, 0) (200000, 200000)'
    point = f"Point {22000 / metres} {20000 / metres}"
    write("in.mif", f"Version 300\nCoordSys {crs}\nColumns 1\n  nr Char(9)\nData\n{point}\n")
    write("in.mid", '"101"\n')


@pytest.mark.parametrize("name", ["in.mif", "in.tab", "in.gpkg"])
def test_the_unit_of_a_local_crs_draws_a_warning_whose_advice_works(name):
    write_non_earth("ft", 0.3048)
    if name != "in.mif":
        geopandas.read_file("in.mif").to_file(name)
    report = converted(name, source="EPSG:3068", **UTM)[1]
    assert "other_unit_named" in codes(report) and "unit='0.3048'" in " ".join(report.warnings)
    rows, report = converted(name, source="EPSG:3068", unit="0.3048", **UTM)
    assert first_point(rows) == approx(IN_UTM, abs=0.01)  # a .tab rounds its coordinates
    assert report.warnings == []
    overruled = converted(name, source="EPSG:3068", ignore_crs=True, **UTM)[1]
    assert "other_unit_named" not in codes(overruled)


def test_the_metre_of_a_local_crs_is_a_mere_default():
    write_non_earth("m", 1)
    in_feet = converted("in.mif", source="EPSG:2263", target="geographic")[1]
    assert "other_unit_named" not in codes(in_feet)


@pytest.mark.parametrize("code", [4326, 32633, 3857, 25833])
def test_an_ordinary_crs_in_mapinfo_draws_no_warning(code):
    points = geopandas.GeoDataFrame({"nr": [1]}, geometry=[shapely.Point(13.4, 52.5)], crs=4326)
    points.to_crs(code).to_file("in.mif", driver="MapInfo File")
    assert converted("in.mif", **UTM)[1].warnings == []


def placemark(coordinates):
    return f"<Placemark><Point><coordinates>{coordinates}</coordinates></Point></Placemark>"


def test_kml_with_decimal_commas_is_not_read_as_whole_degrees():
    write("in.kml", f"<kml>{placemark('13.4,52.5,0')}{placemark('13,4,52,5')}</kml>")
    rows, _ = converted("in.kml", target="EPSG:4326")
    assert rows["conversion_status"].to_list() == ["ok", "bad_coordinate"]


def test_the_steps_of_a_tour_are_no_placemarks():
    tour = '<gx:Tour><Update><Change><Placemark targetId="a"/></Change></Update></gx:Tour>'
    write("in.kml", f"<kml><Document>{tour}{placemark('13.4,52.5')}</Document></kml>")
    assert converted("in.kml", **UTM)[0]["conversion_status"].to_list() == ["ok"]


def test_gpx_extensions_have_the_columns_of_release_0_2_0():
    extensions = "<extensions><gpxx:Depth>8.1</gpxx:Depth><ogr:nr>007</ogr:nr></extensions>"
    write("in.gpx", f'<gpx><wpt lat="52.5" lon="13.4">{extensions}</wpt></gpx>')
    assert converted("in.gpx", **UTM)[0]["gpxx_Depth", "ogr_nr"].row(0) == ("8.1", "007")


def mif(columns, objects, rows):
    head = ["Version 300", 'Delimiter ","', "CoordSys Earth Projection 1, 104"]
    write("in.mif", "\r\n".join([*head, f"Columns {len(columns)}", *columns, "Data", *objects, ""]))
    write("in.mid", "\r\n".join([*rows, ""]))
    return "in.mif"


def test_an_empty_number_of_mif_is_not_zero():
    columns = ["Float Char(9)", " Höhe Float", "a  integer", "b Decimal (8, 2)", "c\tLogical"]
    cells = ['"007",34.5,0, 1.25,T', '"x",,, ,', '"y",-1e2,+7,"2",F']
    rows, report = converted(mif(columns, ["Point 13.4 52.5"] * 3, cells), **UTM)
    assert rows[:, :5].rows() == [
        ("007", 34.5, 0, 1.25, True),
        ("x", None, None, None, None),
        ("y", -100, 7, 2, False),
    ]
    assert not report.warnings


def test_a_column_of_mif_stays_text_if_any_cell_is_not_of_its_type():
    cells = ["1,1"] * 10_000 + ["n/a,2"]
    path = mif(["h Float", "nr SmallInt"], ["Point 13.4 52.5"] * len(cells), cells)
    rows, report = converted(path, **UTM)
    assert rows.row(-1)[:2] == ("n/a", 2) and "'h' (which holds 'n/a')" in report.warnings[0]


def test_a_text_object_of_mapinfo_draws_a_warning():
    objects = ["Point 13.4 52.5", 'Text "Church"', "13.4 52.5 13.41 52.501"]
    _, report = converted(mif(["Text Char(9)"], objects, ['"a"', '"b"']), **UTM)
    assert "text_objects" in codes(report) and "1 text object" in report.warnings[0]
