"""Define and check every option of a conversion, once for the command, job files and Python."""

import codecs
import os
import re
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, field, fields
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any, NamedTuple

from .diagnostics import Caller, option
from .errors import UsageError, did_you_mean, listed
from .warning_codes import REJECTION_CODES, WARNING_CODES

if TYPE_CHECKING:
    from ..crs.fit_file import Fit
    from ..crs.systems.system import System

METHODS = ("loewe", "epsg", "exact")
ANGLE_FORMATS = ("degrees", "dms", "packed", "gon", "radians")
DELIMITERS = {"tab": "\t", "semicolon": ";", "pipe": "|", "comma": ",", "whitespace": " "}
DECIMAL_MARKS = {"point": ".", "comma": ","}
NO_TILES = "none"

SYSTEMS = "systems and method"
COORDINATES = "coordinates"
READING = "reading (each overrides a guess)"
WRITING = "writing"
CHECKING = "checking"


class Kind(NamedTuple):
    """Describes a sort of value. `read` normalises one, or raises ValueError or TypeError."""

    metavar: str
    expected: str
    read: Callable[[Any], Any]


def _require(condition: bool, value: Any) -> Any:
    """Give the value if the condition holds, and otherwise raise ValueError."""
    if not condition:
        raise ValueError(value)
    return value


def _spec(value: Any) -> Any:
    """Read `--from` or `--to`: a name or number as text, a CRS as WKT, and a `System` as it is."""
    if isinstance(value, str | Integral) and not isinstance(value, bool):
        return _text(value)
    if hasattr(value, "to_wkt"):  # a pyproj.CRS
        return value.to_wkt()
    is_system = hasattr(value, "false_northing")  # this package cannot import the class
    return _require(is_system, value)


def _fit(value: Any) -> Any:
    """Read `--fit`: a path as text, and a `Fit` as it is."""
    is_fit = hasattr(value, "rms_m")  # this package cannot import the class
    return value if is_fit else PATH.read(value)


def _column_pair(value: Any) -> tuple[str, ...]:
    """Read two different columns, from text with a comma or from a list."""
    items = value.split(",") if isinstance(value, str) else value
    names = tuple(str(item).strip() for item in items)
    _require(len(names) == 2 and all(names) and names[0] != names[1], value)
    return names


def number(value: Any) -> float:
    """Read a number, or text with either decimal mark; 1,000 could be either, and is refused."""
    _require(isinstance(value, Real | str) and not isinstance(value, bool), value)
    if isinstance(value, str):
        _require(not re.fullmatch(r"\s*[-+]?[1-9][0-9]{0,2},[0-9]{3}\s*", value), value)
        return float(value.replace(",", "."))
    return float(value)


def _distance(value: Any) -> float:
    """Read a positive number, which may be infinite, from a number or text."""
    return float(_require(number(value) > 0, number(value)))


def _year(value: Any) -> float:
    """Read a decimal year from 1900 to 2200."""
    return float(_require(1900 <= number(value) <= 2200, number(value)))


def _text(value: Any) -> str:
    """Read text or a whole number as stripped text, which must not be blank."""
    _require(isinstance(value, str | Integral) and bool(str(value).strip()), value)
    return str(value).strip()


def _encoding(value: Any) -> str:
    """Give Python's own name for a text encoding; raise ValueError if it is unknown."""
    try:
        "".encode(value)
        return codecs.lookup(value).name
    except LookupError:
        raise ValueError(value) from None


def _codes(value: Any) -> tuple[str, ...]:
    """Read the codes of `--allow`, from text with commas or from a list of such texts."""
    text = value if isinstance(value, str) else ",".join(map(str, value))
    codes = tuple(code.strip() for code in text.split(",")) if value else ()
    known = WARNING_CODES + REJECTION_CODES
    for code in codes:
        if code not in known:
            raise UsageError(
                f"{option('--allow')} names {code!r}, which is neither a warning's code nor a "
                f"rejected row's status{did_you_mean(code, known)}; a warning ends in its code",
                code="unknown_code",
            )
    return codes


def _layers(value: Any) -> str:
    """Read the layers of `--layer`, from text or a list, as one text with commas."""
    text = ",".join(map(str, value)) if isinstance(value, list | tuple) else str(value)
    return str(_require(bool(text.strip(", ")), text))


def _remarks(value: Any) -> tuple[str, ...]:
    """Read the lines of `--remark`, from one text or a list of them."""
    texts = [value] if isinstance(value, str) else list(value)
    _require(all(isinstance(text, str) for text in texts), value)
    return tuple(line for text in texts for line in text.splitlines() if line.strip())


def _tile_address(value: Any) -> str:
    """Read the value of `--tiles`: a web address with the placeholders that Leaflet fills in."""
    if value == NO_TILES:
        return NO_TILES
    names = set(re.findall("{(.*?)}", value))
    is_complete = {"z", "x"} <= names and bool({"y", "-y"} & names)
    is_known = names <= {"z", "x", "y", "-y", "s", "r"}
    is_web_address = bool(re.fullmatch(r"https?://[\w{}.:-]+/\S+", value))
    return str(_require(is_web_address and is_complete and is_known, value))


def _one_of(names: Mapping[str, Any] | tuple[str, ...]) -> Kind:
    """Make the kind of an option that takes one of some words, or a value that one stands for."""
    meanings = names if isinstance(names, Mapping) else {name: name for name in names}

    def read(value: Any) -> Any:
        """Give what a word stands for, or a value that is already one of those; else raise."""
        if isinstance(value, str):
            word = value.lower().replace("\\t", "tab")  # a shell passes \t on as two characters
            value = meanings.get(word, value)
        return _require(value in meanings.values(), value)

    return Kind("|".join(meanings), f"one of {listed(meanings)}", read)


FLAG = Kind("", "true or false", lambda value: _require(isinstance(value, bool), value))
PATH = Kind("FILE", "a path", lambda value: _require(bool(os.fspath(value)), os.fspath(value)))
_FIT = Kind("FILE", "a path or a Fit", _fit)
_SPEC = Kind("SPEC", "a system, a CRS, geographic, nearest or column:NAME", _spec)
_COLUMNS = Kind("FIRST,SECOND", "two different columns, north-like first", _column_pair)
_DISTANCE = Kind("KM", "a positive number of kilometres, or inf", _distance)
_METRES = Kind("METRES", "a positive number of metres, or inf", _distance)
_ENCODING = Kind("NAME", "an encoding such as utf-8, utf-16 or cp1252", _encoding)
_COUNT = Kind("N", "a whole number", lambda value: int(_require(str(value).isdecimal(), value)))
_SHEET = Kind("NAME", "a sheet's name or number", str)
_LAYER = Kind("NAME,…", "the names of layers", _layers)
_COLUMN = Kind("COLUMN", "a column's name or number", _text)
_OPERATION = Kind("CODE", "an EPSG code or a PROJ pipeline", _text)
_YEAR = Kind("YEAR", "a year from 1900 to 2200, such as 2024.5", _year)
_CODES = Kind("CODE,…", "a list of warning codes", _codes)
_TILES = Kind("URL", "an address such as https://host/{z}/{x}/{y}.png, or none", _tile_address)
_REMARKS = Kind("TEXT", "a text, or a list of texts", _remarks)
_UNIT = Kind("NAME", "a unit's name, or its length in metres", str)


def _option(group: str, kind: Kind, about: str, key: str = "") -> Any:
    """Declare a field of `Options`. `about` is its help, and `key` its name outside Python."""
    metadata = {"group": group, "kind": kind, "about": about, "key": key}
    return field(default=False if kind is FLAG else None, metadata=metadata)


@dataclass(frozen=True)
class Options:
    """Holds the settings of one conversion. Build it with `Options.checked`."""

    source: "str | System | None" = _option(
        SYSTEMS, _SPEC, "what the input is in, unless it says so itself", "from"
    )
    target: "str | System | None" = _option(SYSTEMS, _SPEC, "what to convert into", "to")
    ignore_crs: bool = _option(SYSTEMS, FLAG, "let --from overrule the CRS that the input states")
    method: str | None = _option(SYSTEMS, _one_of(METHODS), "default: each system's own")
    systems: str | None = _option(SYSTEMS, PATH, "your own systems, as TOML")
    districts: str | None = _option(SYSTEMS, PATH, "a table from district to system, CSV or TOML")
    grid: str | None = _option(SYSTEMS, PATH, "a grid for the datum change, such as BETA2007.gsb")
    operation: str | None = _option(
        SYSTEMS, _OPERATION, "the one datum operation for every point, such as EPSG:15869"
    )
    epoch: float | None = _option(
        SYSTEMS, _YEAR, "when the coordinates held, for a datum that moves, such as 2024.5"
    )
    fit: "str | Fit | None" = _option(
        SYSTEMS, _FIT, "go by a fit from `soldner fit`; --from and --to default to its own"
    )
    max_distance: float | None = _option(
        SYSTEMS,
        _DISTANCE,
        "reject points further from the origin (Prussia: 300, others: 1000) or from a fit's points",
    )
    columns: tuple[str, str] | None = _option(
        COORDINATES, _COLUMNS, "by name or number, north-like first; join split angles with +"
    )
    angles: str | None = _option(
        COORDINATES,
        _one_of(ANGLE_FORMATS),
        "how angles are written; degrees (default) also reads dms",
    )
    unit: str | None = _option(
        COORDINATES, _UNIT, "of the input's lengths, such as ft or links (default: the system's)"
    )
    ferro: bool = _option(COORDINATES, FLAG, "longitudes count from Ferro, in or out")
    factors: bool = _option(COORDINATES, FLAG, "add meridian convergence and scale")
    densify: float | None = _option(
        COORDINATES, _METRES, "add vertices to lines and polygons, so that no edge is longer"
    )
    decimal: str | None = _option(
        COORDINATES, _one_of(DECIMAL_MARKS), "the decimal mark of lengths (default: a guess)"
    )
    encoding: str | None = _option(READING, _ENCODING, "such as utf-8, utf-16 or cp1252")
    delimiter: str | None = _option(READING, _one_of(DELIMITERS), "what separates the cells")
    header: bool | None = _option(
        READING, _one_of({"yes": True, "no": False}), "whether the first row names the columns"
    )
    skip_rows: int | None = _option(READING, _COUNT, "the number of lines above the table")
    sheet: str | None = _option(READING, _SHEET, "the workbook's sheet, by name or number")
    layer: str | None = _option(
        READING, _LAYER, "the layer of a GIS file; several of DXF, KML or GPX"
    )
    strict: bool = _option(
        CHECKING, FLAG, "fail, and write nothing, on any warning or rejected row"
    )
    allow: tuple[str, ...] | None = _option(
        CHECKING, _CODES, "the warnings and rejections that --strict accepts"
    )

    partition: bool = _option(WRITING, FLAG, "write a hive folder with one part per system")
    all_layers: bool = _option(
        WRITING, FLAG, "convert every layer of the input into one GeoPackage"
    )
    geometry: bool = _option(WRITING, FLAG, "write GeoParquet with a point geometry")
    label: str | None = _option(WRITING, _COLUMN, "what labels the points in KML, DXF and a page")
    keep_dialect: bool = _option(
        WRITING, FLAG, "write text with the input's delimiter, decimal mark and encoding"
    )
    plot: str | None = _option(WRITING, PATH, "draw a map of the points as .png, .svg or .pdf")
    report: str | None = _option(WRITING, PATH, "also write a report: .html is a page, else JSON")
    tiles: str | None = _option(
        WRITING, _TILES, "where a page's street map comes from (default: OpenStreetMap), or none"
    )
    remark: tuple[str, ...] | None = _option(
        WRITING, _REMARKS, "lines for the report or protocol, such as the parcel and the surveyor"
    )
    overwrite: bool = _option(WRITING, FLAG, "replace an existing output")
    quiet: bool = _option(WRITING, FLAG, "print only warnings and errors")

    caller: Caller = Caller.PYTHON  # no option, but who gave them

    @classmethod
    def checked(cls, values: Mapping[str, Any], caller: Caller = Caller.PYTHON) -> "Options":
        """Build options from values keyed as the caller spells them; refuse bad or unknown ones."""
        known = {item.spelling(caller): item for item in OPTIONS}
        read = {}
        for given, value in values.items():
            if given not in known:
                # A job file's key, such as "to", is `target` in Python.
                spelling_of_key = {item.key: name for name, item in known.items()}
                hint = did_you_mean(spelling_of_key.get(given, given), known)
                raise UsageError(f"unknown option {given!r}{hint}", code="unknown_option")
            kind = known[given].kind
            try:
                if value is not None:
                    read[known[given].name] = kind.read(value)
            except UsageError:
                raise
            except (ValueError, TypeError):
                raise UsageError(
                    f"{given} is {value!r}, but must be {kind.expected}", code="bad_option"
                ) from None
        options = cls(**read, caller=caller)
        options._check_combinations()
        return options

    def _check_combinations(self) -> None:
        """Refuse an option that needs another one, or that contradicts one."""
        if self.allow and not self.strict:
            raise UsageError(
                f"{option('--allow')} makes exceptions to {option('--strict', True)}; give that "
                "too",
                code="option_conflict",
            )
        if self.ignore_crs and not (self.source or self.fit):
            raise UsageError(
                f"{option('--ignore-crs', True)} lets {option('--from')} overrule the input; give "
                "that too",
                code="option_conflict",
            )
        if self.all_layers and self.layer:
            raise UsageError(
                f"{option('--layer')} chooses among the layers, and {option('--all-layers', True)} "
                "takes them all; leave one out",
                code="option_conflict",
            )
        if self.tiles and not self.wants_page:
            raise UsageError(
                f"{option('--tiles')} is for the map of a page; give "
                f"{option('--report', 'report.html')} too",
                code="option_conflict",
            )

    def check_remarks_are_shown(self) -> None:
        """Refuse `--remark` for a conversion without a report. A fit stores its own."""
        if self.remark and not self.report:
            raise UsageError(
                f"remarks are lines for a report; give {option('--report', 'report.html')} too",
                code="option_conflict",
            )

    @property
    def wants_page(self) -> bool:
        """Tell whether `--report` names an HTML page, rather than JSON."""
        return (self.report or "").lower().endswith((".html", ".htm"))

    @property
    def asks_for_shapes(self) -> bool:
        """Tell whether lines and polygons are to be converted even where points prevail."""
        return bool(self.densify or self.all_layers)

    def layer_names(self, present: Collection[str]) -> list[str]:
        """Split `--layer` at its commas, unless it is the whole name of a layer that is present."""
        if not self.layer:
            return []
        if self.layer in present:
            return [self.layer]
        return [name.strip() for name in self.layer.split(",") if name.strip()]

    def files(self) -> dict[str, str]:
        """Give the files that options name and that a run reads, by the option's name."""
        paths = {
            o.name: getattr(self, o.name) for o in OPTIONS if o.names_a_file and o.group != WRITING
        }
        return {name: path for name, path in paths.items() if isinstance(path, str)}


class Option(NamedTuple):
    """Describes a field of `Options`, and how Python, a job file and the command spell it."""

    name: str
    key: str
    flag: str
    group: str
    kind: Kind
    about: str

    def spelling(self, caller: Caller) -> str:
        """Give the option's name as a caller writes it."""
        return {"keyword": self.name, "key": self.key, "flag": self.flag}[caller.style]

    @property
    def names_a_file(self) -> bool:
        """Tell whether the option's value is a path, as that of `--fit` may be."""
        return self.kind in (PATH, _FIT)


OPTIONS = [
    Option(
        name=item.name,
        key=(key := item.metadata["key"] or item.name),
        flag="--" + key.replace("_", "-"),
        group=item.metadata["group"],
        kind=item.metadata["kind"],
        about=item.metadata["about"],
    )
    for item in fields(Options)
    if item.metadata
]


_READING_OPTIONS = {item.name for item in OPTIONS if item.group == READING}

# Those that `soldner fit` shares with a conversion.
FIT_OPTIONS = {"source", "target", "method", "systems", "max_distance", "strict", "allow", "remark"}
FIT_OPTIONS |= {"angles", "unit", "ferro", "decimal"} | _READING_OPTIONS

# Those that `soldner identify` shares with a conversion.
IDENTIFY_OPTIONS = {"systems", "columns", "unit", "decimal", "overwrite"} | _READING_OPTIONS


def python_caller(accepted: Collection[str]) -> Caller:
    """Give the caller of a Python function that takes only some fields of `Options`."""
    return Caller.PYTHON.without(item.flag for item in OPTIONS if item.name not in accepted)


def check_belong_to(function: str, given: Iterable[str], accepted: Collection[str]) -> None:
    """Refuse an option of `convert` that was given to a function which does not take it."""
    for name in given:
        if name not in accepted:
            raise UsageError(
                f"{name} is an option of convert, not of {function}", code="option_conflict"
            )
