"""What a column's header says about it."""

import functools
import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from .compass import MINUS
from .names import name_key, name_keys
from .vocabulary import section, whole_headers

NORTH_LIKE, EAST_LIKE = ("lat", "northing", "southing"), ("lon", "easting", "westing")
SYSTEM_NAMES, DISTRICT_NAMES = whole_headers("system"), whole_headers("district")

_MARKS = {"''": "sec", "°": "deg", "º": "deg", "'": "min", "′": "min", '"': "sec", "″": "sec"}
_SIGN_MARK = re.compile(rf"±|\+ ?/? ?{MINUS}")
_POSSESSIVE = re.compile(r"(?<=[a-z]{3})['’](?=s )")
_REPEAT = re.compile(r" \(\d+\)$")  # how a reader renames the second column of one name
_JOINTS = re.compile(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[^\W\d])(?=\d)|(?<=\d)(?=[^\W\d])")
_CODE = re.compile(r"(?i)(epsg|esri)[\W_]*([0-9]{4,6})")
_LONGEST_PHRASE = 4
_HEADER_SECTIONS = (
    "axes",
    "further_axes",
    "parts",
    "notations",
    "meridians",
    "units",
    "datums",
    "projections",
    "other",
)
_NAMING_THEMSELVES = ("units", "meridians")

Term = tuple[str, str, str]  # a section of the vocabulary, a meaning in it, and the words


class Heading(NamedTuple):
    """What was understood of a header, and what was not."""

    axis: str | None = None
    is_letter: bool = False  # the axis is named by one letter, as in "B" or "E"
    is_reversed: bool = False  # an angle that counts south or west
    part: str | None = None  # minutes, seconds, hemisphere or sign
    notation: str | None = None
    meridian: str | None = None
    units: tuple[str, ...] = ()
    crs: str | None = None  # an authority's code
    datums: tuple[str, ...] = ()
    projection: str | None = None
    zone: int | None = None
    is_plain: bool = True  # it has only the usual words, and so wins over other headers
    unknown: tuple[str, ...] = ()


def header_key(name: str) -> str:
    """A column name, ready to compare."""
    return name_key(_spelt_out(name))


@functools.lru_cache(maxsize=4096)
def heading_of(name: str) -> Heading:
    """Read a header such as "Breite [°]", "lat_min", "Abszisse x" or "UTM33_E (km)"."""
    code = _CODE.search(name)
    terms = _terms(_CODE.sub(" ", name))
    zone = _take_zone(terms)

    def meanings(section: str) -> list[str]:
        return list(dict.fromkeys(meaning for where, meaning, _ in terms if where == section))

    def first(section: str) -> str | None:
        return next(iter(meanings(section)), None)

    axes = sorted((term for term in terms if term[0].endswith("axes")), key=_weakness)
    axis, words = axes[0][1:] if axes else (None, "")
    others = {meaning for _, meaning, _ in axes[1:]} - {axis}
    is_angle, spoken = axis in ("lat", "lon"), {term[2] for term in terms}
    directions = [*(NORTH_LIKE if axis == "lat" else EAST_LIKE)] if is_angle else []
    units, part = meanings("units"), first("parts")
    if is_angle and "m" in spoken and "_" in name:
        units, part = [], "minutes"
    is_labelled = (
        code or meanings("datums") or first("projections") or "filler" in meanings("other")
    )
    is_unusual = axes and (
        axes[0][0] != "axes" or (others & {*directions} and not first("meridians"))
    )
    return Heading(
        axis=axis,
        is_letter=words in ("b", "l", "n", "e", "o", "w"),
        is_reversed=is_angle and (directions[2] in others or (axis == "lat" and "s" in spoken)),
        part=part,
        notation=max(meanings("notations"), key=lambda word: word != "degrees", default=None),
        meridian=first("meridians"),
        units=tuple(units),
        crs=f"{code[1].upper()}:{code[2]}" if code else None,
        datums=tuple(meanings("datums")),
        projection=first("projections"),
        zone=zone,
        is_plain=not (is_labelled or is_unusual or set(units) - {"metre"}),
        unknown=(*meanings("unknown"), *sorted(others - {*directions, "x", "y"})),
    )


def axis_of(name: str) -> str | None:
    """The axis that a header names, if all of it is understood."""
    heading = heading_of(name)
    return None if heading.unknown else heading.axis


def names_coordinates(cells: Iterable[str]) -> bool:
    """Whether a row names both axes of some pair, and so is a header."""
    axes = set(map(axis_of, cells))
    is_plane = axes & {*NORTH_LIKE[1:]} and axes & {*EAST_LIKE[1:]}
    return bool(is_plane) or axes >= {"lat", "lon"} or axes >= {"x", "y"}


def qualifies(cell: str) -> bool:
    """Whether a cell could stand in a row of units: it says something, but names no axis."""
    heading = heading_of(cell)
    return not (heading.unknown or heading.axis) and heading != Heading(is_plain=heading.is_plain)


def header_phrases(words: Sequence[str]) -> list[slice]:
    """The runs of words that must be one header each, such as "Abszisse x (ft)"."""
    axes = list(map(axis_of, words))
    are_lengths = [axis in (*NORTH_LIKE[1:], *EAST_LIKE[1:]) for axis in axes]
    symbols = [k for k in range(1, len(words)) if axes[k] in ("x", "y") and are_lengths[k - 1]]
    starts = [0]
    for k, word in enumerate(words[1:], 1):
        is_unit = word.startswith(("(", "[")) or (axes[k - 1] and heading_of(word).units)
        if not ((is_unit and qualifies(word)) or (k in symbols and len(symbols) > 1)):
            starts.append(k)
    return list(map(slice, starts, [*starts[1:], len(words)]))


def _spelt_out(name: str) -> str:
    name = _SIGN_MARK.sub(" sign ", _POSSESSIVE.sub("", _REPEAT.sub("", name)))
    for mark, word in _MARKS.items():
        name = name.replace(mark, f" {word} ")
    return name


def _words(key: str) -> list[str]:
    return re.findall(r"[^\W_]+", key)


@functools.cache
def _phrases() -> dict[str, tuple[str, str]]:
    """Map each phrase of the vocabulary to its section and its meaning; the last entry wins."""
    entries = [
        ("further_axes", f"{direction}ing", words)
        for direction, words in section("compass").items()
    ]
    for name in _HEADER_SECTIONS:
        for meaning, words in section(name).items():
            entries.append(
                (name, meaning, [*words, meaning] if name in _NAMING_THEMSELVES else words)
            )

    phrases = {}
    for name, meaning, words in entries:
        for word in words:
            for key in name_keys(_JOINTS.sub(" ", _spelt_out(word))):
                phrases[" ".join(_words(key))] = name, meaning
    return phrases


def _terms(name: str) -> list[Term]:
    """The longest phrases of the vocabulary, from left to right."""
    words, terms = _words(name_key(_JOINTS.sub(" ", _spelt_out(name)))), []
    while words:
        for length in range(min(len(words), _LONGEST_PHRASE), 0, -1):
            if (phrase := " ".join(words[:length])) in _phrases():
                break
        terms.append((*_phrases().get(phrase, ("unknown", phrase)), phrase))
        del words[:length]
    return terms


def _take_zone(terms: list[Term]) -> int | None:
    """Remove the "33 N" of "UTM 33 N easting" from the terms, and give its number."""
    numbers = [k for k, term in enumerate(terms) if term[2].isdecimal() and len(term[2]) < 3]
    if not numbers or not any(term[1] in ("UTM", "Gauß-Krüger") for term in terms[: numbers[0]]):
        return None
    at = numbers[0]
    zone, rest = int(terms.pop(at)[2]), terms[:at] + terms[at + 1 :]
    has_other_axis = any(term[0].endswith("axes") for term in rest)
    if has_other_axis and [term[2] for term in terms[at : at + 1]] in (["n"], ["s"]):
        del terms[at]
    return zone


def _weakness(term: Term) -> tuple[bool, bool, bool]:
    """In "x (Hochwert)" or "Longitude W", the word that names the axis sorts first."""
    _, axis, words = term
    return axis in ("x", "y"), len(words) == 1 and words.isascii(), axis not in ("lat", "lon")
