"""The plugin's ZIP, and its three algorithms in real QGIS; tests/in_qgis.py plays the user."""

import ast
import json
import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import geopandas
import numpy as np
import polars as pl
import pyproj
import pytest
import shapely
from fit_lists import points
from pytest import approx

import oracles
import soldner
from soldner.cli.main import main
from support import ROOT, write

UTM = "EPSG:25833"
PARCELS = [shapely.box(22_300 + 40 * k, 13_800, 22_340 + 40 * k, 13_860) for k in range(2)]
OLD_LIST = "Punkt;x;y\nRauenberg;3891,397;-17616,601\nMühle;-6480,75;-14900,06\n"


def test_the_zip_holds_a_plugin_that_an_old_python_can_read(cli):
    assert cli("qgis-plugin soldner.zip").status == 0
    with zipfile.ZipFile("soldner.zip") as archive:
        files = {name: archive.read(name).decode() for name in archive.namelist()}
    assert {name.partition("/")[0] for name in files} == {"soldner_qgis"}
    assert f"version={soldner.__version__}\n" in files["soldner_qgis/metadata.txt"]
    installation = json.loads(files["soldner_qgis/installation.json"])
    assert installation["python"] == sys.executable and len(installation["systems"]) > 80
    for source in (text for name, text in files.items() if name.endswith(".py")):
        tree = ast.parse(source, feature_version=(3, 7))
        imports = [node for node in ast.walk(tree) if isinstance(node, ast.ImportFrom)]
        assert all(node.level < 2 and "soldner" not in (node.module or "") for node in imports)
    assert cli("qgis-plugin soldner.zip").status == 1 and cli("qgis-plugin plugin").status == 2


def python_of_qgis():
    python = os.environ.get("SOLDNER_QGIS_PYTHON") or shutil.which("/usr/bin/python3")
    finding = "import importlib.util, sys; sys.exit(not importlib.util.find_spec('qgis'))"
    if not python or subprocess.run([python, "-c", finding]).returncode:
        pytest.skip("QGIS is not installed; SOLDNER_QGIS_PYTHON can name its Python")
    return python


def write_inputs():
    write("-old list.asc", OLD_LIST)
    write("districts.csv", "name,B,L,system\nA,52.4,13.3,18\nB,52.5,12.6,19\n")
    write("east.csv", "nr,northing,easting\n007,0,0\n008,,\n")
    write("large.parquet", pl.DataFrame({"northing": np.linspace(0, 1e4, 2**22), "easting": 0.0}))
    points(8, side=20_000).write_csv("both.csv")
    parcels = geopandas.GeoDataFrame({"nr": ["006", "007"]}, geometry=PARCELS, crs=3068)
    parcels.set_geometry(parcels.centroid).to_file("town.gpkg", layer="marks")
    parcels.to_file("town.gpkg", layer="parcels")
    parcels.to_file("two.gpkg", layer="parcels")
    parcels.set_geometry(parcels.centroid).to_file("two.gpkg", layer="marks")
    parcels.to_file("no_crs.shp")
    Path("no_crs.prj").unlink()
    click = pyproj.Transformer.from_crs(4326, 3857).transform(52.451936, 13.366292)
    write("click.json", json.dumps(click))


def by_the_command(input, *options):
    """Convert with the command, and give the vertices of the result."""
    assert main(["convert", f"./{input}", "expected.gpkg", "--overwrite", *options]) == 0
    return shapely.get_coordinates(geopandas.read_file("expected.gpkg").geometry).tolist()


def sole_layer(scene):
    assert "layers" in scene, scene
    (layer,) = scene["layers"]
    return layer


def test_the_algorithms_in_qgis(subtests):
    """One test, so that QGIS starts only once however the tests are shared out."""
    python = python_of_qgis()
    write_inputs()
    assert main(["qgis-plugin", "soldner.zip"]) == 0
    environment = os.environ | {"SOLDNER_DEBUG": "", "XDG_CONFIG_HOME": os.getcwd()}
    command = [python, ROOT / "tests/in_qgis.py"]
    ended = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=600)
    assert ended.returncode == 0, ended.stderr
    scenes = json.loads(Path("scenes.json").read_text())
    checks = {name: check for name, check in globals().items() if name.startswith("check_")}
    assert set(checks) == {f"check_{name}" for name in scenes}
    for name, scene in scenes.items():
        with subtests.test(name):
            assert not isinstance(scene, str), scene
            checks[f"check_{name}"](scene)


def check_plain_list(scene):
    layer = sole_layer(scene)
    assert layer["stored"] == by_the_command("-old list.asc", "--from=18", f"--to={UTM}")
    assert layer["crs"] == UTM and [row["Punkt"] for row in layer["rows"]] == ["Rauenberg", "Mühle"]
    expected = soldner.transform([3891.397, -6480.75], [-17616.601, -14900.06], 18, "EPSG:4258")
    assert oracles.metres_apart(*np.transpose(layer["placed"]), *expected).max() < 0.001
    assert "Rauenberg" in Path(scene["results"]["REPORT"]).read_text("utf-8")
    assert scene["warnings"] == [] and scene["progress"][-1] == 100 and "2 rows" in scene["log"]


def converted_parcels():
    return by_the_command("town.gpkg", "--layer=parcels", f"--to={UTM}")


def check_layer_of_parcels(scene):
    layer = sole_layer(scene)
    assert (layer["stored"], layer["crs"], scene["warnings"]) == (converted_parcels(), UTM, [])
    assert "town.gpkg" in scene["log"]  # and no copy of it
    east, north = shapely.get_coordinates(PARCELS).T
    expected = pyproj.Transformer.from_crs(3068, 4258).transform(north, east)
    assert oracles.metres_apart(*np.transpose(layer["placed"]), *expected).max() < 0.001


def check_selected_parcel(scene):
    layer = sole_layer(scene)
    assert layer["stored"] == converted_parcels()[5:] and layer["rows"][0]["nr"] == "007"


check_filtered_parcel = check_selected_parcel


def check_layer_whose_crs_was_set_in_qgis(scene):
    layer = sole_layer(scene)
    assert set(map(tuple, layer["stored"])) == set(map(tuple, converted_parcels()))
    assert layer["crs"] == UTM


def check_scratch_layer(scene):
    layer = sole_layer(scene)
    north, east = soldner.transform(13891.397, 22383.399, "EPSG:3068", UTM)
    assert np.array(layer["stored"]) == approx(np.array([[east, north]] * 2), abs=1e-6)
    assert [row["fid"] for row in layer["rows"]] == ["1", "1"]


def check_several_systems(scene):
    assert [layer["name"] for layer in scene["layers"]] == ["prussia-18", "prussia-19"]
    placed = np.array([layer["placed"][0] for layer in scene["layers"]])
    assert oracles.metres_apart(*placed.T, [52.4, 52.5], [13.3, 12.6]).max() < 0.001


def check_warning_and_rejected_row(scene):
    first, second = scene["warnings"]
    assert first.endswith("[operation_outside_area]") and "rejected" in second
    assert [row["nr"] for row in sole_layer(scene)["rows"]] == ["007", "008"]


def check_failure(scene):
    assert "'Atlantis'" in scene["error"] and "[no_such_system]" in scene["error"]
    assert not Path("no.gpkg").exists()


def check_fields_that_do_not_go_together(scenes):
    expected = "not both", "quote is not closed", "Save to File", "Click the place", "Give a town"
    for scene, words in zip(scenes, expected, strict=True):
        assert words in scene["error"]


def check_cancelling(scene):
    assert any(0 < step < 100 for step in scene["progress"])
    assert scene["files"] == scene["layers"] == [] and scene["results"] == {}


def check_fit_and_its_use(scenes):
    fitted, used = scenes
    expected = soldner.fit("both.csv", "EPSG:3068", UTM, model="rigid", distribute=True)
    stored = json.loads(Path(fitted["results"]["OUTPUT"]).read_text())
    assert stored["definition"] == expected.definition and stored["distributed"]
    assert "accuracy to expect" in fitted["log"] and Path(fitted["results"]["REPORT"]).exists()
    by_fit = by_the_command("town.gpkg", "--layer=parcels", "--fit=fit.json")
    assert sole_layer(used)["stored"] == by_fit


def check_identify_by_a_click(scenes):
    found, used = scenes
    layer = sole_layer(found)
    expected = soldner.identify("./-old list.asc", known={"Rauenberg": "52.451936,13.366292"})
    assert found["results"]["VERDICT"] == expected.verdict == "one"
    assert [row["system"] for row in layer["rows"]] == [c.system for c in expected.candidates]
    assert layer["placed"] == [[c.lat, c.lon] for c in expected.candidates]
    assert sole_layer(used)["stored"] == by_the_command("-old list.asc", "--from=18", f"--to={UTM}")


def check_first_of_two_layers(scene):
    assert sole_layer(scene)["stored"] == converted_parcels()


def check_text_layer_with_x_as_east(scenes):
    warned, mended = scenes
    assert warned["warnings"][0].endswith("[gis_axis_order]")
    expected = by_the_command("-old list.asc", "--from=18", f"--to={UTM}")
    assert sole_layer(mended)["stored"] == expected


def check_identify_an_unknown_origin(scene):
    assert scene["results"]["VERDICT"] == "none" and "the origin is at 50.4" in scene["log"]


def check_variables_of_qgis(scene):
    assert len(sole_layer(scene)["rows"]) == 2


def check_other_pythons(scene):
    assert scene["default"] == sys.executable
    reasons = {"gone": "cannot be run", "without": "no soldner", "older": "is for soldner 0.0.1"}
    for name, reason in reasons.items():
        assert reason in scene[name]["error"] and "soldner qgis-plugin" in scene[name]["error"]


def check_toolbox(scene):
    assert set(scene["helps"]) == {"soldner:convert", "soldner:fit", "soldner:identify"}
    assert all(len(text) > 200 for text in scene["helps"].values())
    assert scene["outputs"]["REPORT"] == "outputHtml" and scene["is_gone"]
