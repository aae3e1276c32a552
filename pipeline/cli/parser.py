"""Define the command line's arguments and its help."""

import argparse
import re
import sys
from collections.abc import Collection, Sequence
from typing import Any, NoReturn

from ..base.console import EXIT_USAGE, LOG_FORMATS, say_failure, says_json
from ..base.diagnostics import Caller
from ..base.options import (
    CHECKING,
    FIT_OPTIONS,
    FLAG,
    IDENTIFY_OPTIONS,
    OPTIONS,
    WRITING,
    Options,
    number,
)
from ..storage.paths import STRAY_QUOTE_ADVICE
from ..version import VERSION

_COLUMN_SPEC = "  column:NAME    each row names its system or, with --districts, its district\n"
_SPECS = f"""\
SPEC is one of:
  geographic     latitude and longitude on the other system's datum (not GPS!)
  18, prussia-18, Müggelberg, EPSG:3068, your own id
                 one Soldner system; `soldner systems` lists them
{_COLUMN_SPEC}\
  nearest        (--to only) the system with the nearest origin
  EPSG:4326, EPSG:25833, ...
                 any other CRS that PROJ knows; GPS coordinates are EPSG:4326
  local          (with a fit) a plane system of unknown definition
"""
_EXIT_STATUS = """\
exit status:
  0 every row converted        1 failed; nothing written for that input
  2 wrong usage                3 written, with rejected rows
"""
_EXAMPLES = {
    "": """\
  soldner convert points.parquet out.parquet --to Müggelberg
  soldner convert --help
""",
    "convert": """\
  soldner convert points.parquet out.parquet          # a column `system` names each row's
  soldner convert old.csv out.csv --ferro --districts districts.csv
  soldner convert gps.csv out.xlsx --from EPSG:4326 --to 18
  soldner convert berlin.csv utm.csv --from EPSG:3068 --to EPSG:25833 --grid BETA2007.gsb
  soldner convert berlin.shp utm.gpkg --to EPSG:25833   # the file states its CRS
  soldner convert old.csv map.kml --from 18 --to geographic
  soldner convert out.parquet back.csv --to geographic --angles dms
""",
    "point": """\
  soldner point 3891,397 -17616,601 --from 18 --to EPSG:4326
  soldner point y=-17616.6 x=3891.4 --from 18 --to EPSG:4326
  soldner point "52.45194, 13.36629" --from EPSG:4326 --to EPSG:3068
  soldner point "52°27'06.97\\"N" "13 21 58.65" --from EPSG:4326 --to EPSG:3068
""",
    "identify": """\
  soldner identify old.csv                       # by the points' own names
  soldner identify old.csv --near Bochum
  soldner identify old.csv --known 17=52.45194,13.36629 --save origin.toml
""",
    "fit": """\
  soldner fit both.csv fit.json --from 18 --to EPSG:25833 --report protocol.html
  soldner fit old.txt fit.json --with gps.csv --from local --to EPSG:4326
  soldner convert old-list.csv new-list.csv --fit fit.json
""",
    "run": """\
  soldner run nightly.toml --dry-run
  soldner run nightly.toml --scheduler local

a job file (paths are relative to it; any option of `convert` is a key):
  input = "incoming/*.parquet"
  output = "converted"
  to = "column:system"
  output_format = "parquet"    # default: each input's own
  max_rejected = 0.01          # the share of rejected rows at which a file still passes
  strict = true                # fail a file on any warning or rejected row
""",
    "qgis-plugin": "  soldner qgis-plugin soldner.zip\n",
    "systems": "  soldner systems\n  soldner systems italy\n  soldner systems --all --json\n",
    "explain": """\
  soldner explain 52.453339 13.368036 --to 18
  soldner explain "52 27 12.021" "31 02 04.928" --to Müggelberg --ferro
""",
    "tables": '  soldner tables\n  soldner tables --latitudes 52 53 "0 10" --csv\n',
    "accuracy": """\
  soldner accuracy --to 33 --plot errors.png
  soldner accuracy points.parquet --json
""",
}


class _Parser(argparse.ArgumentParser):
    """A parser whose errors follow `--log-format`."""

    def error(self, message: str) -> NoReturn:
        # After "my folder\", Windows passes the rest of the line as part of that argument.
        if sys.platform == "win32" and any(word.count('"') == 1 for word in sys.argv):
            message += f"; {STRAY_QUOTE_ADVICE}"
        if not says_json():
            super().error(message)
        say_failure("bad_usage", EXIT_USAGE, message)
        self.exit(EXIT_USAGE)


def log_format_in(argv: Sequence[str]) -> str | None:
    """Find the value of `--log-format` in a command line, even in one that is wrong otherwise."""
    parser = argparse.ArgumentParser(add_help=False, allow_abbrev=False)
    parser.add_argument("--log-format", nargs="?")
    found: str | None = parser.parse_known_args(argv)[0].log_format
    return found


def build_parser() -> argparse.ArgumentParser:
    """Build the parser of all subcommands; it stores the subcommand's name as `command`."""
    parser = _Parser(
        prog="soldner",
        **_help_layout(
            "", "Convert trig points between latitude/longitude and Soldner coordinates."
        ),
    )
    parser.add_argument("--version", action="version", version=f"soldner {VERSION}")
    commands = parser.add_subparsers(
        dest="command", required=True, title="commands", metavar="COMMAND"
    )

    def command(name: str, summary: str, *more: str, **settings: Any) -> argparse.ArgumentParser:
        """Add a subcommand and give its parser; `more` are sections that end its help."""
        layout = _help_layout(name, f"{summary[0].upper()}{summary[1:]}.", *more)
        return commands.add_parser(name, help=summary, **layout, **settings)

    _add_convert_arguments(
        command(
            "convert",
            "convert a catalogue",
            _SPECS,
            "By default, --from is what the input states, else geographic; --to is column:system.",
            _EXIT_STATUS,
            usage="soldner convert INPUT OUTPUT [options]",
        )
    )
    _add_point_arguments(
        command(
            "point",
            "convert one point",
            _SPECS.replace(_COLUMN_SPEC, ""),
            usage="soldner point PAIR | FIRST SECOND --from SPEC --to SPEC [options]",
        )
    )
    _add_identify_arguments(command("identify", "find which system a list is in"))
    _add_fit_arguments(command("fit", "fit old coordinates to new ones through identical points"))

    _add_run_arguments(
        command("run", "convert what is new or changed, as a job file says", _EXIT_STATUS)
    )
    _add_systems_arguments(command("systems", "list or search the systems"))
    _add_explain_arguments(command("explain", "work one point as a computing sheet of 1892"))
    _add_tables_arguments(
        command("tables", "print q, L, Rm and Rn by latitude, and additaments by length")
    )
    _add_accuracy_arguments(command("accuracy", "compare every method with the exact one"))
    plugin = command("qgis-plugin", "write the plugin that puts soldner into QGIS")
    plugin.add_argument("output", metavar="FILE.zip")
    _add_options(plugin, ["overwrite"])
    for name in ("convert", "point", "identify", "fit"):
        commands.choices[name].add_argument(
            "--log-format", choices=LOG_FORMATS, help="json makes standard error a log for programs"
        )
    return parser


def _add_convert_arguments(convert: argparse.ArgumentParser) -> None:
    convert.add_argument(
        "input",
        metavar="INPUT",
        help="text, a workbook, Parquet, Arrow, GeoPackage, Shapefile, GeoJSON, FlatGeobuf, KML, "
        "GPX, GML, MapInfo or DXF: a file, folder, glob or -",
    )
    convert.add_argument(
        "output",
        metavar="OUTPUT",
        help=".parquet, .csv, .tsv, .xlsx, .arrow, .gpkg, .shp, .geojson, .fgb, .kml, .dxf, "
        "or - for CSV",
    )
    _add_options(convert, [option.name for option in OPTIONS])


def _add_run_arguments(run: argparse.ArgumentParser) -> None:
    run.add_argument("job", metavar="JOB.toml")
    run.add_argument("--dry-run", action="store_true", help="list what would be done")
    run.add_argument("--scheduler", metavar="local|ADDRESS", help="run on Dask")
    run.add_argument("--log-format", choices=LOG_FORMATS, help="default: the job's, else text")
    _add_options(run, ["quiet"])


def _add_systems_arguments(systems: argparse.ArgumentParser) -> None:
    systems.add_argument(
        "query", nargs="?", metavar="TEXT", help="a number, or part of an id, name or country"
    )
    systems.add_argument(
        "--all", action="store_true", help="beside Prussia's, list every other one"
    )
    systems.add_argument("--json", action="store_true", help="print the full definitions")
    systems.add_argument("--wkt", action="store_true", help="print one system as WKT, for QGIS")
    _add_options(systems, ["systems"])


def _add_explain_arguments(explain: argparse.ArgumentParser) -> None:
    _accept_negative_values(explain)
    explain.add_argument("lat", metavar="LAT")
    explain.add_argument("lon", metavar="LON")
    explain.add_argument("--to", required=True, metavar="SYSTEM", help="a system, or nearest")
    _add_options(explain, ["systems", "angles", "ferro"])


def _add_tables_arguments(tables: argparse.ArgumentParser) -> None:
    span: dict[str, Any] = {"nargs": 3, "metavar": ("FROM", "TO", "STEP")}
    tables.add_argument("--latitudes", **span, help="in degrees (default: 49 56 0.5)")
    tables.add_argument("--lengths", **span, type=float, help="in km (default: 10 100 10)")
    tables.add_argument(
        "--system", default="18", help="gives the ellipsoid and radius (default: 18)"
    )
    tables.add_argument("--radius", type=float, metavar="METRES", help="of the additaments")
    tables.add_argument("--csv", action="store_true", help="print CSV")
    _add_options(tables, ["systems"])


def _add_accuracy_arguments(accuracy: argparse.ArgumentParser) -> None:
    accuracy.add_argument(
        "subject", nargs="?", metavar="CATALOGUE|SYSTEM", help="default: the area of system 18"
    )
    accuracy.add_argument("--json", action="store_true", help="print JSON")
    accuracy.add_argument("--plot", metavar="FILE", help="draw the errors as .png, .svg or .pdf")
    for_input = {option.name for option in OPTIONS if option.group not in (WRITING, CHECKING)}
    for_input -= {"method", "factors", "densify"}
    _add_options(accuracy, for_input | {"overwrite"})


def _add_point_arguments(point: argparse.ArgumentParser) -> None:
    _accept_negative_values(point)
    point.add_argument(
        "first", metavar="PAIR | FIRST", help="both values in quotes, or the latitude or northing"
    )
    second = point.add_argument(
        "second", metavar="SECOND", help="the longitude or easting; letters can say otherwise"
    )
    second.required = False  # with nargs="?", no option could stand between the two
    point.add_argument("more", nargs="*", default=[], help=argparse.SUPPRESS)  # an unquoted pair
    point.add_argument("--json", action="store_true", help="print the result as one JSON object")
    of_systems = {"source", "target", "method", "systems", "fit", "max_distance"}
    of_datums = {"grid", "operation", "epoch"}
    of_notation = {"angles", "unit", "ferro", "factors", "decimal"}
    _add_options(point, of_systems | of_datums | of_notation | {"strict", "allow"})


def _add_identify_arguments(identify: argparse.ArgumentParser) -> None:
    _accept_negative_values(identify)
    identify.add_argument("input", metavar="INPUT", help="a list, as `convert` reads it")
    identify.add_argument("--json", action="store_true", help="print the outcome as JSON")
    identify.add_argument(
        "--save", metavar="FILE.toml", help="write an estimated origin as a systems file"
    )
    evidence = identify.add_argument_group("evidence")
    evidence.add_argument("--near", metavar="PLACE|LAT,LON", help="a town or a rough place nearby")
    evidence.add_argument(
        "--known",
        nargs="+",
        action="extend",
        metavar="ID=LAT,LON",
        help="points whose place on WGS 84 you know, as from a phone or a map",
    )
    evidence.add_argument(
        "--names", metavar="COLUMN", help="the names to match to towns (default: all text)"
    )
    _add_options(identify, IDENTIFY_OPTIONS)


def _accept_negative_values(parser: argparse.ArgumentParser) -> None:
    """Take -17616,6, -1°20' and -Y=5 for values; argparse would take them for unknown flags."""
    parser._negative_number_matcher = re.compile(r"-[0-9.,]|-[^-].*[0-9]")


def _add_fit_arguments(fit: argparse.ArgumentParser) -> None:
    fit.add_argument("points", metavar="POINTS", help="a list with both pairs, or the old list")
    fit.add_argument("output", metavar="FIT.json")
    for flag, metavar, about in (
        ("--from-columns", "A,B", "the old coordinates, north-like first"),
        ("--to-columns", "A,B", "the new ones"),
        ("--id", "COLUMN", "the points' ids"),
        ("--weights", "COLUMN", "the points' weights"),
        ("--plot", "FILE", "draw the residuals as .png, .svg or .pdf"),
        ("--tinshift", "FILE", "also write a triangulation for PROJ, ogr2ogr and QGIS"),
    ):
        fit.add_argument(flag, metavar=metavar, help=about)
    fit.add_argument("--with", dest="new", metavar="NEW", help="the new list, matched by id")
    fit.add_argument(
        "--exclude", action="append", default=[], metavar="ID,…", help="points to leave out"
    )
    fit.add_argument(
        "--model",
        default="auto",
        metavar="auto|rigid|helmert|affine|spline",
        help="default: helmert, unless one of the last two is clearly better",
    )
    fit.add_argument(
        "--distribute",
        action="store_true",
        help="spread the residuals by 1/s², so that identical points keep their coordinates",
    )
    _accept_negative_values(fit)
    for flag, metavar, about in (
        (
            "--scale",
            "PPM",
            "of a rigid model, in the fit's plane (default: as the projections say)",
        ),
        ("--smoothing", "X", "of a spline; 0 meets each point"),
        ("--sigma", "METRES", "a coordinate's known standard deviation, or that of unit weight"),
        ("--tolerance", "METRES", "warn of each point whose residual is longer"),
    ):
        fit.add_argument(flag, type=number, metavar=metavar, help=about)
    fit.add_argument(
        "--report",
        dest="--report",
        metavar="FILE.html",
        help="write the protocol as a page to sign",
    )
    _add_options(fit, FIT_OPTIONS | {"tiles", "overwrite", "quiet"})


def options_of(arguments: argparse.Namespace) -> Options:
    """Check those of a command's arguments that are options of a conversion, and give them."""
    # `_add_options` has argparse store each value under its flag, such as "--from".
    given = {option.flag: getattr(arguments, option.flag, None) for option in OPTIONS}
    return Options.checked(given, caller_of(arguments))


def caller_of(arguments: argparse.Namespace) -> Caller:
    """Give the caller of a command, with the options of a conversion that the command lacks."""
    return Caller.COMMAND.without(item.flag for item in OPTIONS if item.flag not in arguments)


def _help_layout(name: str, description: str, *more: str) -> dict[str, Any]:
    """Give the settings of argparse that lay out a command's help, with its examples."""
    return {
        "description": description,
        "epilog": "\n".join([f"examples:\n{_EXAMPLES[name]}", *more]),
        "formatter_class": argparse.RawDescriptionHelpFormatter,
        "allow_abbrev": False,  # a later option must not break a script's abbreviation
    }


def _add_options(parser: argparse.ArgumentParser, names: Collection[str]) -> None:
    """Add the flags of some fields of `Options` to a command, under their groups' titles."""
    chosen = [option for option in OPTIONS if option.name in names]
    titles = dict.fromkeys(option.group for option in chosen)
    groups = {title: parser.add_argument_group(title) for title in titles}
    for option in chosen:
        form: dict[str, Any] = {}
        if option.kind is FLAG:
            form["action"] = "store_true"
        else:
            form["metavar"] = option.kind.metavar
        if option.name in ("layer", "allow"):
            form["action"] = "append"  # so that a second one adds to the first
        if option.name == "remark":
            form |= {"action": "extend", "nargs": "+"}
        groups[option.group].add_argument(option.flag, dest=option.flag, help=option.about, **form)
