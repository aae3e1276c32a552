"""Use the plugin in real QGIS, without a screen. This runs in QGIS's Python, not in ours.

It installs soldner.zip from the working folder, and runs each function that is marked `@scene`.
What they give, or the errors that they raise, it writes into scenes.json, for the tests to judge.
"""

import json
import os
import sys
import threading
import time
import traceback
import zipfile
from pathlib import Path

os.environ["QT_QPA_PLATFORM"] = "offscreen"

from qgis import core, utils

application = core.QgsApplication([], True, str(Path("profile").absolute()))
application.initQgis()
sys.path += [os.path.join(application.pkgDataPath(), "python", "plugins"), os.getcwd()]

import processing  # noqa: E402
from processing.core.Processing import Processing  # noqa: E402

SCENES = []

UTM = "EPSG:25833"
project = core.QgsProject.instance()


class Feedback(core.QgsProcessingFeedback):
    def __init__(self):
        super().__init__()
        self.warnings, self.lines, self.steps = [], [], []
        self.progressChanged.connect(self.steps.append)

    def pushWarning(self, text):
        self.warnings.append(text)

    def pushInfo(self, text):
        self.lines.append(text)

    pushCommandInfo = pushConsoleInfo = pushInfo


def scene(function):
    SCENES.append(function)


def here(name):
    return str(Path(name).absolute())


def run(name, feedback=None, **parameters):
    """Run an algorithm as its dialog does; give its results, its log and the loaded layers."""
    feedback, before = feedback or Feedback(), set(project.mapLayers())
    try:
        results = processing.runAndLoadResults(f"soldner:{name}", parameters, feedback=feedback)
    except core.QgsProcessingException as error:
        return {"error": str(error)}
    layers = [layer for id, layer in project.mapLayers().items() if id not in before]
    return {
        "results": results,
        "warnings": feedback.warnings,
        "log": "\n".join(feedback.lines),
        "progress": feedback.steps,
        "layers": sorted(map(described, layers), key=lambda layer: layer["name"]),
    }


def described(layer):
    """Give a layer's rows, and its vertices: as stored, and where QGIS puts them on its datum."""
    into = core.QgsCoordinateReferenceSystem(layer.crs().geographicCrsAuthId())
    transform = core.QgsCoordinateTransform(layer.crs(), into, project)
    stored, placed, rows = [], [], []
    for feature in layer.getFeatures():
        rows.append({name: str(feature[name]) for name in layer.fields().names()})
        for vertex in feature.geometry().vertices():
            point = transform.transform(vertex.x(), vertex.y())
            stored.append((vertex.x(), vertex.y()))
            placed.append((point.y(), point.x()))
    about = {"name": layer.name(), "crs": layer.crs().authid()}
    return {**about, "rows": rows, "stored": stored, "placed": placed}


def added(address, provider="ogr"):
    layer = core.QgsVectorLayer(address, "input", provider)
    assert layer.isValid(), address
    return project.addMapLayer(layer)


@scene
def plain_list():
    outputs = {"OUTPUT": here("my list.gpkg"), "REPORT": here("list.html")}
    choice = "prussia-18 (Müggelberg)"
    return run("convert", INPUT=here("-old list.asc"), FROM_CHOICE=choice, TO=UTM, **outputs)


@scene
def layer_of_parcels():
    layer = added(here("town.gpkg") + "|layername=parcels")
    return run("convert", INPUT=layer, TO=UTM, OUTPUT="TEMPORARY_OUTPUT")


@scene
def selected_parcel():
    layer = added(here("town.gpkg") + "|layername=parcels")
    layer.selectByExpression("nr = '007'")
    selection = core.QgsProcessingFeatureSourceDefinition(layer.id(), selectedFeaturesOnly=True)
    return run("convert", INPUT=selection, TO=UTM, OUTPUT="memory:")


@scene
def filtered_parcel():
    layer = added(here("town.gpkg") + "|layername=parcels")
    layer.setSubsetString("nr = '007'")
    return run("convert", INPUT=layer.id(), TO=UTM, OUTPUT="TEMPORARY_OUTPUT")


@scene
def layer_whose_crs_was_set_in_qgis():
    layer = added(here("no_crs.shp"))
    layer.setCrs(core.QgsCoordinateReferenceSystem("EPSG:3068"))
    return run("convert", INPUT=layer, TO=UTM, OUTPUT=here("set.shp"))


@scene
def scratch_layer():
    layer = added("Point?crs=EPSG:3068&field=fid:integer", "memory")
    for _ in range(2):
        feature = core.QgsFeature(layer.fields())
        feature.setAttributes([1])
        feature.setGeometry(core.QgsGeometry.fromWkt("POINT (22383.399 13891.397)"))
        layer.dataProvider().addFeature(feature)
    return run("convert", INPUT=layer, TO=UTM, OUTPUT="TEMPORARY_OUTPUT")


@scene
def several_systems():
    options = {"TO": "column:system", "COLUMNS": "B,L", "OPTIONS": '--method "exact"'}
    return run("convert", INPUT=here("districts.csv"), OUTPUT=here("systems.gpkg"), **options)


@scene
def warning_and_rejected_row():
    table = added(Path(here("east.csv")).as_uri() + "?type=csv&geomType=none", "delimitedtext")
    return run("convert", INPUT=table, FROM="6", TO="EPSG:4326", OUTPUT="TEMPORARY_OUTPUT")


@scene
def failure():
    return run("convert", INPUT=here("east.csv"), FROM="Atlantis", TO=UTM, OUTPUT=here("no.gpkg"))


@scene
def fields_that_do_not_go_together():
    given = {"INPUT": here("east.csv"), "OUTPUT": "memory:"}
    database = f"ogr:dbname='{here('town.gpkg')}' table=\"more\" (geom)"
    return [
        run("convert", **given, FROM="6", FROM_CHOICE="prussia-18 (Müggelberg)", TO=UTM),
        run("convert", **given, FROM="6", TO=UTM, OPTIONS='--label "nr'),
        run("convert", INPUT=here("east.csv"), FROM="6", TO=UTM, OUTPUT=database),
        run("identify", **given, KNOWN="007"),
        run("identify", **given, NEAR="Teltow", POINT="13.4,52.4 [EPSG:4326]"),
    ]


@scene
def cancelling():
    feedback, folder = Feedback(), Path(here("cancelled"))
    folder.mkdir()

    def cancel_once_it_moves():
        while not feedback.progress() > 0:
            time.sleep(0.01)
        feedback.cancel()

    threading.Thread(target=cancel_once_it_moves, daemon=True).start()
    outputs = {"OUTPUT": str(folder / "out.gpkg"), "REPORT": str(folder / "out.html")}
    ran = run("convert", feedback, INPUT=here("large.parquet"), FROM="18", TO=UTM, **outputs)
    return {**ran, "files": os.listdir(folder)}


@scene
def fit_and_its_use():
    outputs = {"OUTPUT": here("fit.json"), "REPORT": here("fit.html")}
    options = {"FROM": "EPSG:3068", "TO": UTM, "MODEL": 1, "DISTRIBUTE": True}
    fitted = run("fit", INPUT=added(here("both.csv")), **options, **outputs)
    layer = here("town.gpkg") + "|layername=parcels"
    return [fitted, run("convert", INPUT=layer, FIT=outputs["OUTPUT"], OUTPUT=here("fitted.gpkg"))]


@scene
def identify_by_a_click():
    click = json.loads(Path("click.json").read_text())
    options = {"POINT": f"{click[0]},{click[1]} [EPSG:3857]", "KNOWN": "Rauenberg"}
    found = run("identify", INPUT=here("-old list.asc"), OUTPUT="memory:", **options)
    advised = found["layers"][0]["rows"][0]["options"]
    used = run("convert", INPUT=here("-old list.asc"), OPTIONS=advised, TO=UTM, OUTPUT="memory:")
    return [found, used]


@scene
def first_of_two_layers():
    return run("convert", INPUT=added(here("two.gpkg")), TO=UTM, OUTPUT="TEMPORARY_OUTPUT")


@scene
def text_layer_with_x_as_east():
    fields = "?delimiter=;&decimalPoint=,&xField=x&yField=y"
    layer = added(Path(here("-old list.asc")).as_uri() + fields, "delimitedtext")
    warned = run("convert", INPUT=layer, FROM="18", TO=UTM, OUTPUT="memory:")
    return [warned, run("convert", INPUT=layer, FROM="18", TO=UTM, COLUMNS="x,y", OUTPUT="memory:")]


@scene
def identify_an_unknown_origin():
    options = {"POINT": "20.36629,50.45194 [EPSG:4326]", "KNOWN": "Rauenberg"}
    return run("identify", INPUT=here("-old list.asc"), OUTPUT="memory:", **options)


@scene
def variables_of_qgis():
    poisoned = {"PYTHONHOME": here("none"), "PROJ_DATA": here("none"), "GDAL_SKIP": "GPKG"}
    os.environ.update(poisoned)
    try:
        return run("convert", INPUT=here("-old list.asc"), FROM="18", TO=UTM, OUTPUT="memory:")
    finally:
        for name in poisoned:
            del os.environ[name]


@scene
def other_pythons():
    from processing.core.ProcessingConfig import ProcessingConfig

    setting = ProcessingConfig.settings["SOLDNER_PYTHON"]
    found = {"default": setting.value}
    for name, python in {"gone": here("gone"), "without": sys.executable}.items():
        ProcessingConfig.setSettingValue(setting.name, python)
        found[name] = run("convert", INPUT=here("east.csv"), FROM="6", TO=UTM, OUTPUT="memory:")
    ProcessingConfig.setSettingValue(setting.name, found["default"])
    sys.modules["soldner_qgis.command"].INSTALLATION["version"] = "0.0.1"
    found["older"] = run("convert", INPUT=here("east.csv"), FROM="6", TO=UTM, OUTPUT="memory:")
    return found


@scene
def toolbox():
    provider = application.processingRegistry().providerById("soldner")
    helps = {algorithm.id(): algorithm.shortHelpString() for algorithm in provider.algorithms()}
    outputs = {each.name(): each.type() for each in provider.algorithm("fit").outputDefinitions()}
    utils.plugins["soldner_qgis"].unload()
    is_gone = application.processingRegistry().providerById("soldner") is None
    return {"helps": helps, "outputs": outputs, "is_gone": is_gone}


def main():
    Processing.initialize()
    zipfile.ZipFile("soldner.zip").extractall()
    utils.plugin_paths.append(os.getcwd())
    utils.updateAvailablePlugins()
    assert utils.loadPlugin("soldner_qgis") and utils.startProcessingPlugin("soldner_qgis")
    utils.plugins["soldner_qgis"].initGui()
    found = {}
    for function in SCENES:
        try:
            found[function.__name__] = function()
        except Exception:
            found[function.__name__] = traceback.format_exc()
    Path("scenes.json").write_text(json.dumps(found))
    os._exit(0)  # QGIS can crash as Python takes it apart


main()
