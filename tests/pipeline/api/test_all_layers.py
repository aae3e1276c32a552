"""`--all-layers`, and which layer is read without it."""

import zipfile
from pathlib import Path

import geopandas
import pandas as pd
import pyogrio
import pytest
import shapely
from random_shapes import random_shapes, transformed

import soldner
from soldner.cli.main import main

SOLDNER, UTM = "EPSG:3068", "EPSG:25833"
LAYERS = {"parcels": "Polygon", "roads": "LineString", "stones": "Point"}


def write(path, layer, crs=SOLDNER):
    shapes = transformed(random_shapes(3, [LAYERS[layer]]), SOLDNER, crs)
    geopandas.GeoDataFrame({"nr": [1, 2, 3]}, geometry=shapes, crs=crs).to_file(path, layer=layer)
    return shapes


def layers_of(path):
    return dict(pyogrio.list_layers(path).tolist())


def test_every_layer_is_converted_from_its_own_crs():
    crss = {"parcels": SOLDNER, "roads": "EPSG:31468", "stones": SOLDNER}
    given = {layer: write("in.gpkg", layer, crs) for layer, crs in crss.items()}
    pyogrio.write_dataframe(pd.DataFrame({"owner": ["A"]}), "in.gpkg", layer="owners")
    for _ in range(2):  # the second run replaces the first
        report = soldner.convert_file(
            "in.gpkg", "out.gpkg", target=UTM, all_layers=True, overwrite=True, densify=1e6
        )
    assert layers_of("out.gpkg") == LAYERS
    for layer, crs in crss.items():
        found = geopandas.read_file("out.gpkg", layer=layer)
        assert found.crs == UTM and ("northing" in found) == (layer == "stones")
        assert shapely.equals_identical(found.geometry, transformed(given[layer], crs, UTM)).all()
    assert (report.input, report.rows, report.source) == ("in.gpkg", 9, "EPSG:3068, EPSG:31468")
    assert len(report.warnings) == 1 and report.warnings[0].startswith("in.gpkg: left out 'owners")


def test_without_it_points_come_first_and_several_layers_of_shapes_are_refused():
    write("in.gpkg", "parcels")
    write("in.gpkg", "roads")
    with pytest.raises(soldner.InputError, match=r"parcels, roads all hold lines.*all_layers=True"):
        soldner.convert_file("in.gpkg", "out.gpkg", target=UTM)
    write("in.gpkg", "stones")
    soldner.convert_file("in.gpkg", "out.gpkg", target=UTM)
    assert layers_of("out.gpkg") == {"out": "Point"}


def test_a_rejected_row_names_its_layer_and_strict_leaves_nothing(capsys):
    write("in.gpkg", "parcels")
    far = geopandas.GeoSeries([shapely.LineString([(0, 0), (9e6, 0)])], crs=SOLDNER)
    far.to_file("in.gpkg", layer="roads")
    command = ["convert", "in.gpkg", "out.gpkg", "--to", UTM, "--all-layers"]
    assert main([*command, "--strict"]) and not Path("out.gpkg").exists()
    main(command)
    assert "rejected: layer 'roads', row 1, too_far" in "".join(capsys.readouterr())


def test_the_shapefiles_of_an_archive_or_a_folder_and_the_folders_of_kml():
    Path("folder").mkdir()
    for layer in LAYERS:
        write(f"folder/{layer}.shp", layer)
    with zipfile.ZipFile("in.zip", "w") as archive:
        for path in Path("folder").iterdir():
            archive.write(path, path.name)
    Path("in.kml").write_text(
        "<kml><Document><Folder><name>roads</name><Placemark><LineString><coordinates>13.4,52.5 "
        "13.401,52.5</coordinates></LineString></Placemark></Folder><Placemark><Point><coordinates>"
        "13.4,52.5</coordinates></Point></Placemark></Document></kml>"
    )
    for input, expected in {
        "folder": LAYERS,
        "in.zip": LAYERS,
        "in.kml": {"roads": "LineString", "in": "Point"},
    }.items():
        soldner.convert_file(input, "out.gpkg", target=UTM, all_layers=True, overwrite=True)
        assert layers_of("out.gpkg") == expected


def test_layers_of_one_name_and_layers_in_several_systems_stay_apart():
    boxes = shapely.box([13.3, 11.6], 52.3, [13.301, 11.601], 52.301)
    for name in "ab":
        geopandas.GeoSeries(boxes, crs=4314).to_file(f"{name}.gpkg", layer="lots")
    soldner.convert_file("[ab].gpkg", "out.gpkg", target="nearest", all_layers=True)
    names = list(layers_of("out.gpkg"))
    assert len(names) == 4 and {"lots_prussia-18", "lots_prussia-18_2"} <= set(names)


@pytest.mark.parametrize(
    ("output", "options"),
    [
        ("out.parquet", {}),
        ("out.gpkg", {"layer": "roads"}),
    ],
)
def test_what_does_not_go_with_it(output, options):
    write("in.gpkg", "roads")
    with pytest.raises(soldner.UsageError, match="all_layers=True"):
        soldner.convert_file("in.gpkg", output, target=UTM, all_layers=True, **options)


def test_the_layer_of_rows_without_a_system_does_not_stop_the_others():
    line = "LINESTRING (13.4 52.4, 13.401 52.4)"
    pd.DataFrame({"system": ["18", "23", "nowhere"], "wkt": line}).to_csv("in.csv", index=False)
    soldner.convert_file("in.csv", "ours.gpkg", "geographic")
    report = soldner.convert_file("ours.gpkg", "out.gpkg", target=UTM, all_layers=True)
    assert sorted(layers_of("out.gpkg")) == ["prussia-18", "prussia-23"]
    assert "no_system" in report.warnings[0]


@pytest.mark.filterwarnings("ignore:'crs' was not provided")
def test_a_layer_with_shapes_but_no_crs_is_refused_and_not_left_out():
    shapes = write("in.gpkg", "parcels")
    geopandas.GeoSeries([None, *shapes]).to_file("in.gpkg", layer="sketch")
    with pytest.raises(soldner.InputError, match="sketch"):
        soldner.convert_file("in.gpkg", "out.gpkg", target=UTM, all_layers=True)


def test_a_link_of_kml_is_not_blamed_on_the_first_folder():
    Path("in.kml").write_text(
        "<kml><Folder><name>stones</name><Placemark><Point><coordinates>13.4,52.5</coordinates>"
        "</Point></Placemark></Folder><NetworkLink><Link><href>more.kml</href></Link></NetworkLink>"
        "</kml>"
    )
    report = soldner.convert_file("in.kml", "out.gpkg", target=UTM, all_layers=True)
    assert report.warnings[0].startswith("in.kml: left out 1 network link")
