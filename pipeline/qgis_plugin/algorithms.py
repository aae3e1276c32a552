"""The three algorithms. Each turns its dialog into a command line, and loads what comes of it."""

from __future__ import annotations

import json
from typing import Any, NamedTuple

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsGeometry,
    QgsPointXY,
    QgsProcessing,
    QgsProcessingAlgorithm,
    QgsProcessingException,
    QgsProcessingOutputString,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterEnum,
    QgsProcessingParameterFeatureSink,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterFile,
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterPoint,
    QgsProcessingParameterString,
    QgsProcessingParameterVectorDestination,
    QgsProcessingUtils,
    QgsProviderRegistry,
    QgsVectorLayer,
)

from . import command
from .inputs import INPUT, is_file, saved_copy, whole_file

_WGS84 = "EPSG:4326"
_MODELS = ["auto", "rigid", "helmert", "affine", "spline"]
_ON_OPTIONS = (
    "If a message names an option that has no field, type it into "
    "<i>Further options</i>, under the advanced parameters."
)


class _Results(NamedTuple):
    """What a command gave."""

    files: dict[str, str]  # by the names of their parameters
    printed: str


class _Algorithm(QgsProcessingAlgorithm):
    """What the algorithms share: an input, fields that become options, and the run itself."""

    NAME = TITLE = HELP = ""

    def __init__(self) -> None:
        super().__init__()
        self._flags: dict[str, str] = {}  # by the name of a parameter whose text is their value
        self._whole_file: list[str] | None = None

    def createInstance(self) -> _Algorithm:
        return type(self)()

    def name(self) -> str:
        return self.NAME

    def displayName(self) -> str:
        return self.TITLE

    def shortHelpString(self) -> str:
        return f"{self.HELP}\n{_ON_OPTIONS}"

    def tags(self) -> list[str]:
        return ["soldner", "cassini", "coordinates", "transform"]

    def checkParameterValues(self, parameters: dict[str, Any], context: Any) -> tuple[bool, str]:
        """Check the parameters, but accept as the input a list that only soldner can read."""
        for each in self.parameterDefinitions():
            value = parameters.get(each.name())
            is_list = each.name() == INPUT and is_file(value)
            if not (is_list or each.checkValueIsAcceptable(value, context)):
                return False, f"{each.description()}: the value is missing, or cannot be used"
        return True, ""

    def prepareAlgorithm(self, parameters: dict[str, Any], context: Any, feedback: Any) -> bool:
        self._whole_file = whole_file(self, parameters, context)
        return True

    def add_input(self, title: str) -> None:
        any_table = [QgsProcessing.SourceType.TypeVector]
        self.addParameter(QgsProcessingParameterFeatureSource(INPUT, title, any_table))

    def add_system(self, name: str, title: str) -> None:
        """Add a list of systems by name, and beside it a field for any other."""
        choice = QgsProcessingParameterEnum(
            f"{name}_CHOICE", title, command.INSTALLATION["systems"], optional=True
        )
        choice.setUsesStaticStrings(True)  # so that a saved model survives a longer list
        self.addParameter(choice)
        self.add_text(name, "… or another, such as EPSG:31468", f"--{name.lower()}")

    def add_text(self, name: str, title: str, flag: str, is_advanced: bool = False) -> None:
        self.add_option(QgsProcessingParameterString(name, title, optional=True), flag, is_advanced)

    def add_option(self, parameter: Any, flag: str, is_advanced: bool = False) -> None:
        """Add a parameter whose text, if it has any, is the value of an option."""
        if is_advanced:
            parameter.setFlags(
                parameter.flags() | QgsProcessingParameterDefinition.Flag.FlagAdvanced
            )
        self.addParameter(parameter)
        if flag:
            self._flags[parameter.name()] = flag

    def add_further_options(self) -> None:
        self.add_text("OPTIONS", "Further options, as on the command line", "", is_advanced=True)

    def add_page(self, title: str) -> None:
        pages = "HTML files (*.html)"
        self.addParameter(
            QgsProcessingParameterFileDestination("REPORT", title, pages, optional=True)
        )

    def run_soldner(
        self, parameters: dict[str, Any], context: Any, feedback: Any, output: str, more: list[str]
    ) -> _Results | None:
        """Run this algorithm's command on the input; give None if the user cancelled it.

        `output` is empty for a command that writes none. `more` are options that no field spells.
        """
        input, *options = self._whole_file or [saved_copy(self, parameters, context, feedback)]
        if feedback.isCanceled():
            return None
        words, files = [self.NAME, input], {}
        if output:
            files["OUTPUT"] = output
            words += [output, "--overwrite"]  # QGIS has asked before it replaces a file
        if self.parameterDefinition("REPORT") and parameters.get("REPORT"):
            files["REPORT"] = self.parameterAsFileOutput(parameters, "REPORT", context)
            words.append(f"--report={files['REPORT']}")
        words += [*options, *more, *self._options(parameters, context)]
        printed = command.run(words, feedback, list(files.values()))
        return None if printed is None else _Results(files, printed)

    def _options(self, parameters: dict[str, Any], context: Any) -> list[str]:
        """Spell the filled fields as options."""
        options = []
        for name, flag in self._flags.items():
            value = self.parameterAsString(parameters, name, context).strip()
            chosen = parameters.get(f"{name}_CHOICE")
            if chosen:
                if value:
                    raise QgsProcessingException(f"Give {chosen} or {value}, but not both.")
                value = chosen.split()[0]
            if value:
                options.append(f"{flag}={value}")
        return options + command.words_of(self.parameterAsString(parameters, "OPTIONS", context))


class Convert(_Algorithm):
    NAME, TITLE = "convert", "Convert coordinates"
    HELP = (
        "Converts points, lines or polygons between Soldner (Cassini) systems and any other CRS. "
        "The input is a layer, or a plain list as text or a workbook.\n"
        "Leave <i>From</i> empty if the input states its CRS. To put an old list on the map, "
        "convert it to EPSG:4326 or to UTM. With a fit, both systems are the fit's own.\n"
        "A row that cannot be converted keeps its place, and its conversion_status says why. The "
        "report is a page with the warnings, the rows and a map."
    )

    def initAlgorithm(self, config: object = None) -> None:
        self.add_input("Layer or list")
        self.add_system("FROM", "From")
        self.add_system("TO", "To")
        fit = QgsProcessingParameterFile("FIT", "Fit", extension="json", optional=True)
        self.add_option(fit, "--fit")
        grid = QgsProcessingParameterFile("GRID", "Grid, such as BETA2007.gsb", optional=True)
        self.add_option(grid, "--grid", is_advanced=True)
        self.add_text("COLUMNS", "Columns, north first, such as x,y", "--columns", is_advanced=True)
        self.add_text("UNIT", "Unit of the input, such as ft", "--unit", is_advanced=True)
        self.add_further_options()
        self.addParameter(QgsProcessingParameterVectorDestination("OUTPUT", "Converted"))
        self.add_page("Report")

    def processAlgorithm(self, parameters: dict[str, Any], context: Any, feedback: Any) -> Any:
        asked = self.parameterAsOutputLayer(parameters, "OUTPUT", context)
        output = asked
        if asked.startswith("memory:"):
            output = QgsProcessingUtils.generateTempFilename("converted.gpkg")
        elif asked.startswith(("ogr:", "postgres")):
            raise QgsProcessingException("soldner writes whole files; choose Save to File.")
        results = self.run_soldner(parameters, context, feedback, output, [])
        _load_each_layer(asked, output if results else None, context)
        return results.files if results else {}


def _load_each_layer(asked: str, output: str | None, context: Any) -> None:
    """Have QGIS load each layer of the output, if it was to load the one that it `asked` for.

    Rows in several systems give a layer each. A cancelled run has no output.
    """
    to_load = context.layersToLoadOnCompletion()
    details = to_load.pop(asked, None)
    if details and output:
        layers = QgsProviderRegistry.instance().providerMetadata("ogr").querySublayers(output)
        if len(layers) < 2:
            to_load[output] = details
        else:
            for layer in layers:
                own = type(details)(layer.name(), details.project, details.outputName)
                own.forceName = True
                to_load[layer.uri()] = own
    context.setLayersToLoadOnCompletion(to_load)


class Fit(_Algorithm):
    NAME, TITLE = "fit", "Fit to identical points"
    HELP = (
        "Finds the transformation between two systems from points that are known in both. That is "
        "good to centimetres, where a change of datum is good to metres.\n"
        "Each row of the table has a point's id and both pairs of coordinates. Name the columns "
        "unless their headers tell, as old_north or Hochwert neu do. Choose <i>local</i> for a "
        "system of unknown definition. With the residuals distributed, the identical points keep "
        "their coordinates.\n"
        "Look at the protocol, which names any blunder. Then give the fit to <i>Convert "
        "coordinates</i>."
    )

    def initAlgorithm(self, config: object = None) -> None:
        self.add_input("Table of identical points")
        self.add_system("FROM", "Old system")
        self.add_system("TO", "New system")
        self.addParameter(QgsProcessingParameterEnum("MODEL", "Model", _MODELS, defaultValue=0))
        spread = "Distribute the residuals"
        self.addParameter(QgsProcessingParameterBoolean("DISTRIBUTE", spread, defaultValue=False))
        for name, side in (("FROM", "Old"), ("TO", "New")):
            title, flag = f"{side} columns, north first, such as x,y", f"--{name.lower()}-columns"
            self.add_text(f"{name}_COLUMNS", title, flag, is_advanced=True)
        self.add_further_options()
        self.addParameter(QgsProcessingParameterFileDestination("OUTPUT", "Fit", "Fits (*.json)"))
        self.add_page("Protocol")

    def processAlgorithm(self, parameters: dict[str, Any], context: Any, feedback: Any) -> Any:
        options = [f"--model={_MODELS[self.parameterAsEnum(parameters, 'MODEL', context)]}"]
        if self.parameterAsBoolean(parameters, "DISTRIBUTE", context):
            options.append("--distribute")
        output = self.parameterAsFileOutput(parameters, "OUTPUT", context)
        results = self.run_soldner(parameters, context, feedback, output, options)
        if not results:
            return {}
        feedback.pushConsoleInfo(results.printed)
        return results.files


class Identify(_Algorithm):
    NAME, TITLE = "identify", "Identify the system of a list"
    HELP = (
        "Tries systems until a list of plane coordinates lands where it should.\n"
        "Give a town near the points, or click a place on the map. Best of all, click the place of "
        "one point that you know, and give its id. Points that are named after towns need "
        "neither.\n"
        "The log has the verdict. The layer has a point in the middle of the list for each "
        "candidate, the best first, with what to give <i>Convert coordinates</i> for it."
    )
    _FIELDS = ("place", "name", "system", "columns", "unit", "options", "accuracy")

    def initAlgorithm(self, config: object = None) -> None:
        self.add_input("List or layer")
        self.add_text("NEAR", "A town nearby", "--near")
        self.addParameter(QgsProcessingParameterPoint("POINT", "A place on the map", optional=True))
        self.add_text("KNOWN", "The id of the point that lies exactly there", "")
        self.add_further_options()
        self.addParameter(QgsProcessingParameterFeatureSink("OUTPUT", "Candidates"))
        self.addOutput(QgsProcessingOutputString("VERDICT", "Verdict"))

    def processAlgorithm(self, parameters: dict[str, Any], context: Any, feedback: Any) -> Any:
        options = ["--json", *self._place(parameters, context)]
        results = self.run_soldner(parameters, context, feedback, "", options)
        if not results:
            return {}
        found = json.loads(results.printed)
        best = "".join(f"; the best is {each['name']}" for each in found["candidates"][:1])
        show = feedback.pushInfo if found["verdict"] == "one" else feedback.pushWarning
        show(f"Verdict: {found['verdict']}{best}")
        for origin in found["origins"]:
            feedback.pushInfo(_origin_in_words(origin))
        for advice in found["advice"]:
            feedback.pushInfo(advice)
        output = self._write_candidates(found["candidates"], parameters, context)
        return {"OUTPUT": output, "VERDICT": found["verdict"]}

    def _place(self, parameters: dict[str, Any], context: Any) -> list[str]:
        """Give the option for the clicked place: a known point with an id, else a rough place."""
        id = self.parameterAsString(parameters, "KNOWN", context).strip()
        if parameters.get("POINT") in (None, ""):
            if id:
                raise QgsProcessingException(f"Click the place of the point {id} on the map.")
            return []
        if not id and self.parameterAsString(parameters, "NEAR", context).strip():
            raise QgsProcessingException("Give a town or a place, or the id of the point there.")
        wgs84 = QgsCoordinateReferenceSystem(_WGS84)
        point = self.parameterAsPoint(parameters, "POINT", context, wgs84)
        place = f"{point.y():.6f},{point.x():.6f}"
        return [f"--known={id}={place}" if id else f"--near={place}"]

    def _write_candidates(
        self, candidates: list[dict[str, Any]], parameters: dict[str, Any], context: Any
    ) -> Any:
        """Write a point for each candidate, and give the name of that layer."""
        # QGIS 3 and 4 name the types of fields differently, but read this address alike.
        texts = "".join(f"&field={name}:string(0)" for name in self._FIELDS[1:])
        model = QgsVectorLayer(f"Point?crs={_WGS84}&field=place:integer{texts}", "", "memory")
        sink, name = self.parameterAsSink(
            parameters, "OUTPUT", context, model.fields(), model.wkbType(), model.crs()
        )
        if sink is None:
            raise QgsProcessingException(self.invalidSinkError(parameters, "OUTPUT"))
        for each in candidates:
            values = {
                **each,
                "place": each["group"],
                "columns": ",".join(each["columns"] or ()),
                "options": " ".join(map(command.quoted, each["options"])),
            }
            feature = QgsFeature(model.fields())
            feature.setAttributes([values[field] for field in self._FIELDS])
            feature.setGeometry(QgsGeometry.fromPointXY(QgsPointXY(each["lon"], each["lat"])))
            sink.addFeature(feature)
        return name


def _origin_in_words(origin: dict[str, Any]) -> str:
    """Describe an origin that was estimated for a list which no system fits, and how to use it."""
    system = origin["system"]
    order = f"column {origin['columns'][0]} is north and " if origin["columns"] else ""
    return (
        f"If {order}the unit is the {origin['unit']}, the origin is at {system['lat']:.6f}, "
        f"{system['lon']:.6f} on WGS 84, to within {origin['uncertainty_m']:.0f} m. The further "
        "option --save FILE.toml keeps it as a system, for --systems."
    )
