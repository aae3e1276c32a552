"""Licences and descriptions in GPX, in KML and beside a file: kept, or named in a warning."""

import zipfile
from pathlib import Path

import pyarrow as pa
import pyogrio
import pytest
import shapely

import soldner
from support import warning_codes, warnings_of

UTM = {"target": "EPSG:25833"}
WAYPOINT = '<wpt lat="52.5" lon="13.4"><name>A</name></wpt>'
POINT = "<Point><coordinates>13.4,52.5</coordinates></Point>"
PLACEMARK = f"<Placemark>{POINT}</Placemark>"


def written(name, text):
    Path(name).write_text(text, "utf-8")
    return name


def marks(name):
    table = pa.table({"nr": ["A"], "shape": [shapely.Point(22000, 13000).wkb]})
    pyogrio.write_arrow(table, name, geometry_name="shape", geometry_type="Point", crs="EPSG:3068")
    return name


def kept_items(input, **options):
    """Give what a GeoPackage gets without a warning, and check that CSV's warning names it all."""
    assert warnings_of(input, "out.gpkg", **UTM, **options) == []
    items = pyogrio.read_info("out.gpkg")["layer_metadata"]
    items["DESCRIPTION"] = items["DESCRIPTION"].rpartition("\n")[0]  # without our mark
    items = {key: text for key, text in items.items() if text}
    report = soldner.convert_file(input, "out.csv", overwrite=True, **UTM, **options)
    assert warning_codes(report) == ["metadata_dropped"] * bool(items)
    assert all(key in report.warnings[0] for key in items)
    return items


@pytest.mark.parametrize(
    ("head", "items"),
    [
        (
            '<metadata><name>N</name><desc>Süd</desc><copyright author="Amt"><license>CC0'
            '</license></copyright><link href="terms.html"/></metadata>',
            {"DESCRIPTION": "Süd", "COPYRIGHT": "Amt, CC0", "LINK": "terms.html"},
        ),
        (
            "<name>N</name><desc>1.0</desc><author>Amt</author>",
            {"DESCRIPTION": "1.0", "AUTHOR": "Amt"},
        ),
        (
            '<metadata><name>N</name><link href="http://www.garmin.com"><text>Garmin</text></link>'
            '<time>2020-01-02T03:04:05Z</time><bounds minlat="52"/><desc/></metadata>',
            {},
        ),
    ],
)
def test_gpx(head, items):
    assert kept_items(written("in.gpx", f'<gpx creator="x">{head}{WAYPOINT}</gpx>')) == items


KML = f"""<kml><Document><name>N</name><description>CC BY 4.0</description>
<atom:author><atom:name>Amt</atom:name></atom:author>
<ExtendedData><Data name="as of: year"><value>2020</value></Data></ExtendedData>
<Folder><name>a=b</name>{PLACEMARK}<description>after them</description></Folder>
<Folder><name>Terms</name><description>no placemarks</description></Folder>
</Document></kml>"""


def test_kml():
    of_file = {"DESCRIPTION": "CC BY 4.0", "AUTHOR": "Amt", "AS_OF__YEAR": "2020"}
    both = {"FOLDER_DESCRIPTION": "a=b: after them\nTerms: no placemarks"}
    assert kept_items(written("in.kml", KML)) == of_file | both
    assert kept_items("in.kml", layer="a=b") == of_file | {"FOLDER_DESCRIPTION": "a=b: after them"}
    assert warnings_of("in.kml", "out.gpkg", all_layers=True, **UTM) == []
    assert pyogrio.read_info("out.gpkg")["layer_metadata"]["AUTHOR"] == "Amt"


def test_kml_with_only_bookkeeping_and_our_own():
    text = f"""<kml><Document><name>N</name><open>1</open><Snippet maxLines="0"/>
    <TimeStamp><when>2020</when></TimeStamp>
    <Schema id="s"><SimpleField name="a"><displayName>&lt;b&gt;a&lt;/b&gt;</displayName>
    </SimpleField></Schema><Folder><name>F</name><Placemark><ExtendedData>
    <SchemaData schemaUrl="#s"/></ExtendedData>{POINT}</Placemark></Folder></Document></kml>"""
    assert kept_items(written("in.kml", text)) == {}
    soldner.convert_file("in.kml", "own.kml")
    assert "metadata_dropped" not in warnings_of("own.kml", **UTM)


def test_a_display_name_is_an_alias():
    text = f"""<kml><Schema id="s"><SimpleField name="a"><displayName>Flur</displayName>
    </SimpleField></Schema><Placemark><ExtendedData><SchemaData schemaUrl="#s"/>
    <Data name="b"><displayName>Lage</displayName><value>1</value></Data></ExtendedData>{POINT}
    </Placemark></kml>"""
    report = soldner.convert_file(written("in.kml", text), "out.csv", **UTM)
    assert warning_codes(report) == ["metadata_dropped"] and "alias of 'a'" in report.warnings[0]
    assert warnings_of("in.kml", "out.gpkg", **UTM) == []
    schema = pyogrio.read_arrow("out.gpkg")[1].schema
    aliases = [schema.field(name).metadata[b"GDAL:OGR:alternative_name"] for name in "ab"]
    assert aliases == [b"Flur", b"Lage"]


ESRI = """<metadata><Esri><CreaDate>20200102</CreaDate></Esri><dataIdInfo><envirDesc Sync="TRUE">
Windows</envirDesc><idCitation><resTitle>in</resTitle></idCitation>{}</dataIdInfo>
<idinfo><abstract>REQUIRED: A brief narrative summary.</abstract></idinfo></metadata>"""
QGIS = """<!DOCTYPE qgis PUBLIC 'http://mrcc.com/qgis.dtd' 'SYSTEM'><qgis version="3.22">
<identifier>in</identifier><type>dataset</type><abstract></abstract>{}<links/>
<crs><spatialrefsys><srid>3068</srid></spatialrefsys></crs><extent/></qgis>"""


@pytest.mark.parametrize(
    ("name", "text", "items"),
    [
        ("in.shp.xml", ESRI.format("<useLimit>CC0</useLimit>"), {"USELIMIT": "CC0"}),
        ("in.shp.xml", ESRI.format(""), {}),
        ("in.shp.xml", "<metadata>CC0 & more", {"METADATA": "<metadata>CC0 & more"}),
        ("in.qmd", QGIS.format("<license>A</license><license>B</license>"), {"LICENSE": "A\nB"}),
        ("in.qmd", QGIS.format(""), {}),
        ("in.qmd", "# A document of Quarto", {}),
    ],
)
def test_beside_a_shapefile_and_in_its_archive(name, text, items):
    marks("in.shp")
    written(name, text)
    assert kept_items("in.shp") == items
    with zipfile.ZipFile("packed.zip", "w") as archive:
        for path in Path().glob("in.*"):
            archive.write(path, path.name.upper())
    assert kept_items("packed.zip") == items


@pytest.mark.parametrize("input", ["in.gpkg", "in.fgb", "in.geojson"])
def test_beside_other_formats(input):
    written("in.qmd", QGIS.format("<license>CC0</license>"))
    assert kept_items(marks(input)) == {"LICENSE": "CC0"}
