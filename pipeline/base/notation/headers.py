"""Read what a column's header says about it: its axis, unit, notation, datum and so on.

A header is cut into *terms*, which are the phrases of configs/vocabulary.toml. "Breite [°] (WGS84)"
has three: the axis "lat", the notation "degrees" and a datum. Words that are not in the vocabulary
are kept as unknown, since "lat_error" is no latitude.
"""

import functools
import itertools
import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from .cells import MISSING_MARK
from .compass import MINUS, SIGN, as_mark, direction_of
from .names import name_key, name_keys
from .vocabulary import section, whole_headers

NORTH_LENGTHS, EAST_LENGTHS = ("northing", "southing"), ("easting", "westing")
NORTH_LIKE, EAST_LIKE = ("lat", *NORTH_LENGTHS), ("lon", *EAST_LENGTHS)
SYSTEM_NAMES, DISTRICT_NAMES = whole_headers("system"), whole_headers("district")

_ANGLES, _SYMBOLS = ("lat", "lon"), ("x", "y")
_AXIS_LETTERS = ("b", "l", "n", "e", "o", "w")
_BACKWARD_LENGTHS = frozenset(("southing", "westing"))
_MARKS = {"''": "sec", "°": "deg", "º": "deg", "'": "min", "′": "min", '"': "sec", "″": "sec"}
_SIGN_MARK = re.compile(rf"±|\+ ?/? ?{MINUS}")  # ±, +/- or +-
# A dash that is no sign, as in "X-Wert", "Y- Wert" and "Y - Northing".
_HYPHEN = re.compile(rf"(?<=[\w.)\]]){MINUS}+(?=\s*\w|[(\[])|(?<=\S)\s+{MINUS}+(?=\s+\S)")
_LEADING_MINUS = re.compile(rf"(?:^|[(\[])\s*{MINUS}")  # as in "-Y", "(-)Y" and "Northing (-Y)"
_BRACKETED_SIGN = re.compile(rf"[(\[]\s*{SIGN}\s*[)\]]")
_POSSESSIVE = re.compile(r"(?<=[a-z]{3})['’](?=s )")  # "Clarke's foot" has no minutes
_REPEAT = re.compile(r" \(\d+\)$")  # how a reader renames the second column of one name
# Where words run together, as in "latDeg" or "UTM33N".
_JOINTS = re.compile(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[^\W\d])(?=\d)|(?<=\d)(?=[^\W\d])")
_CRS_CODE = re.compile(r"(?i)(epsg|esri)[\W_]*([0-9]{4,6})")
_MINUS_MARK = "minusmark"  # stands for the sign among a header's words
_LONGEST_PHRASE = 4  # words
_PROJECTIONS_WITH_ZONES = ("UTM", "Gauß-Krüger")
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
_NAMING_THEMSELVES = ("units", "meridians")  # sections in which a meaning is a spelling too


class _Term(NamedTuple):
    """A phrase of a header, and its entry in the vocabulary."""

    section: str  # such as "axes"; "unknown" for a word that has no entry
    meaning: str  # such as "lat"
    words: str  # such as "breite"

    @property
    def is_axis(self) -> bool:
        return self.section in ("axes", "further_axes")


class Heading(NamedTuple):
    """What was understood of a header, and what was not."""

    axis: str | None = None
    is_letter: bool = False  # the axis is named by one letter, as in "B" or "E"
    is_reversed: bool = False  # a letter or word beside the axis says south or west: "Ordinate (W)"
    directions: frozenset[str] = frozenset()  # all that it may name, such as "westing"
    has_minus: bool = False  # a sign or a word such as "neg.", whatever it applies to
    is_negated: bool = False  # that minus clearly applies to the axis, as in "-Y"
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
    """Give the form in which column names are compared, with marks such as ° spelt out."""
    return name_key(_spelt_out(name))


@functools.lru_cache(maxsize=4096)
def heading_of(name: str) -> Heading:
    """Read a header such as "Breite [°]", "lat_min", "Abszisse x" or "UTM33_E (km)"."""
    code = _CRS_CODE.search(name)
    terms = _terms(_CRS_CODE.sub(" ", name))
    zone = _take_zone(terms)
    axis = _axis_among(terms, name)

    units, part = _meanings(terms, "units"), _first_meaning(terms, "parts")
    if axis.name in _ANGLES and "_" in name and any(term.words == "m" for term in terms):
        units, part = (), "minutes"  # "lat_m" is not in metres
    # In "deg min sec" or "decimal degrees", the degrees say the least.
    notations = sorted(_meanings(terms, "notations"), key=lambda notation: notation == "degrees")
    datums, projection = _meanings(terms, "datums"), _first_meaning(terms, "projections")
    has_label = bool(code or datums or projection) or "filler" in _meanings(terms, "other")
    has_one_axis = bool(axis.name) and not axis.conflicting
    minuses = [term for term in terms if term.section == "minus"]
    return Heading(
        axis=axis.name,
        is_letter=axis.is_letter,
        is_reversed=axis.is_reversed,
        directions=_directions(terms, axis.name),
        has_minus=bool(minuses),
        is_negated=has_one_axis and len(minuses) == 1 and _negates_axis(terms, name),
        part=part,
        notation=notations[0] if notations else None,
        meridian=_first_meaning(terms, "meridians"),
        units=units,
        crs=f"{code[1].upper()}:{code[2]}" if code else None,
        datums=datums,
        projection=projection,
        zone=zone,
        is_plain=axis.is_usual and not (has_label or minuses) and set(units) <= {"metre"},
        unknown=(*_meanings(terms, "unknown"), *axis.conflicting),
    )


def _negates_axis(terms: list[_Term], name: str) -> bool:
    """Tell whether a header's one minus is the sign of its axis beyond doubt.

    It is in "-Y", "Northing (-Y)", "neg. Y" and "Y (negative)". In "Y -" it may be a dash, in
    "Y (-)" the lack of a unit, and in "Y (south negative)" a remark on the values' own signs.
    """
    place = next(place for place, term in enumerate(terms) if term.section == "minus")
    before, after = terms[:place], terms[place + 1 :]
    if terms[place].words == _MINUS_MARK:
        return bool(_LEADING_MINUS.search(name) and after and (not before or after[0].is_axis))
    return not before or (
        len(before) == 1 and before[0].is_axis and not any(t.is_axis for t in after)
    )


class _Axis(NamedTuple):
    """What the words for axes in one header come to."""

    name: str | None = None
    is_letter: bool = False
    is_reversed: bool = False
    is_usual: bool = True
    conflicting: tuple[str, ...] = ()  # other axes that are named too, as in "lat/lon"


def _axis_among(terms: list[_Term], name: str) -> _Axis:
    """Find the axis that a header names. Further words for axes may give its direction."""
    named = sorted((term for term in terms if term.is_axis), key=_vagueness)
    if not named:
        return _Axis()
    main = named[0]
    axis = main.meaning
    others = {term.meaning for term in named} - {axis, *_SYMBOLS}
    has_s = any(term.words == "s" for term in terms)
    # The s of "x_s" may stand for Soldner, and that of "Sever (S)" is Czech for north.
    is_south = has_s and "_" not in name
    directions, is_reversed = set(), False
    if axis == "lat":
        directions = others & set(NORTH_LENGTHS)
        is_reversed = "southing" in directions or has_s
    elif axis == "lon":
        directions = others & set(EAST_LENGTHS)
        is_reversed = "westing" in directions
    elif _is_compass(main) or _meanings(terms, "unknown"):
        pass  # "Ost - West" and "Easting Berlin West" need not count west
    elif axis == "easting" and others == {"westing"}:
        directions, is_reversed = others, True
    elif axis in ("northing", *_SYMBOLS) and (others == {"southing"} or (is_south and not others)):
        axis, directions, is_reversed = "northing", others, True
    # A direction is usual only before a meridian, as in "Länge östlich Ferro".
    has_bare_direction = bool(directions) and not _meanings(terms, "meridians")
    return _Axis(
        name=axis,
        is_letter=main.words in _AXIS_LETTERS,
        is_reversed=is_reversed,
        is_usual=main.section == "axes" and not has_bare_direction,
        conflicting=tuple(sorted(others - directions)),
    )


def _is_compass(term: _Term) -> bool:
    """Tell whether a term is a compass letter or word, as "W" is and "Ordinate" is not."""
    return direction_of([as_mark(term.words) or ""]) in ("north", "east")


def _directions(terms: list[_Term], axis: str | None) -> frozenset[str]:
    """Give every direction that the terms may name, whether or not the rest is understood."""
    is_understood = not _meanings(terms, "unknown")
    found = set()
    for term in terms:
        if term.meaning in _BACKWARD_LENGTHS:
            found.add(term.meaning)
        elif term.meaning in ("northing", "easting") and (is_understood or len(term.words) > 1):
            found.add(term.meaning)  # but the N of "Easting 33N" is a zone's
        elif term.words == "s" and axis != "lon":  # whose s is for seconds
            found.add("southing")
    if terms and terms[-1].words in ("j", "z"):  # Czech; further forward, Z is rather a zone
        found.add("southing" if terms[-1].words == "j" else "westing")
    return frozenset(found)


def signs_in_title(title: str) -> tuple[frozenset[str], bool] | None:
    """Read a title that says how values are signed, as "Alle Ordinaten negativ (westlich)".

    Gives the directions that it names, and whether it speaks of negative values. Gives None for
    any other title; in "Koordinaten Berlin-West", the direction belongs to no axis.
    """
    terms = _terms(title)
    words = {term.words for term in terms}
    says_minus, says_plus = (not words.isdisjoint(section("sign_words")[sign]) for sign in "-+")
    names_axis = any(
        term.is_axis and not _is_compass(term) and term.words not in _AXIS_LETTERS for term in terms
    )
    directions = _directions(terms, None)
    if says_minus or (directions & _BACKWARD_LENGTHS and (names_axis or says_plus)):
        return directions, says_minus
    return None


def _vagueness(term: _Term) -> tuple[bool, bool, bool]:
    """Give a sort key that puts the clearest word for an axis first.

    That is "Hochwert" in "x (Hochwert)", and "Longitude" in "Longitude W".
    """
    is_symbol = term.meaning in _SYMBOLS
    is_letter = len(term.words) == 1 and term.words.isascii()
    may_be_direction = term.meaning not in _ANGLES
    return is_symbol, is_letter, may_be_direction


def _meanings(terms: list[_Term], section: str) -> tuple[str, ...]:
    """Give the distinct meanings of the terms from one section, in their order."""
    return tuple(dict.fromkeys(term.meaning for term in terms if term.section == section))


def _first_meaning(terms: list[_Term], section: str) -> str | None:
    """Give the meaning of the first term from a section of the vocabulary, or None."""
    return next(iter(_meanings(terms, section)), None)


def axis_of(name: str) -> str | None:
    """Give the axis that a header names, if all of the header is understood."""
    heading = heading_of(name)
    return None if heading.unknown else heading.axis


def names_coordinates(cells: Iterable[str]) -> bool:
    """Tell whether a row names both axes of some pair, and so is a header."""
    axes = set(map(axis_of, cells))
    has_lengths = not axes.isdisjoint(NORTH_LENGTHS) and not axes.isdisjoint(EAST_LENGTHS)
    return has_lengths or axes.issuperset(_ANGLES) or axes.issuperset(_SYMBOLS)


def qualifies(cell: str) -> bool:
    """Tell whether a cell names a unit, datum, direction or the like, and nothing else.

    Such cells, as "(ft)", "WGS84", "(-)" or "(W)", make up a row of units below a header.
    """
    if re.match(MISSING_MARK, cell):  # a bare dash
        return False
    if _BRACKETED_SIGN.fullmatch(cell.strip()):
        return True
    heading = heading_of(cell)
    says_something = heading._replace(is_plain=True) != Heading()
    names_axis = any(term.is_axis and not _is_compass(term) for term in _terms(cell))
    return says_something and not heading.unknown and not names_axis


def header_phrases(words: Sequence[str]) -> list[slice]:
    """Group a header line's words into column names, as "Abszisse x (ft)"; give a slice each."""
    axes = list(map(axis_of, words))
    joined = _joined_by_symbols(axes)

    def begins_with_minus(place: int) -> bool:
        """Tell whether a word is a minus that begins the name of the axis after it.

        Between two axes, "neg." belongs to the second, and "(-)" or "-" to the first.
        """
        if not (_is_minus(words[place]) and any(axes[place + 1 : place + 2])):
            return False
        return words[place][0].isalpha() or not any(axes[starts[-1] : place])

    def continues_name(place: int) -> bool:
        """Tell whether a word belongs to the name before it, as its unit, sign or symbol."""
        word = words[place]
        if starts[-1] == place - 1 and begins_with_minus(place - 1):
            return True
        if begins_with_minus(place):
            return False
        is_bracketed = word.startswith(("(", "["))
        follows_axis = any(axes[starts[-1] : place])
        is_second_name = axes[place] and is_bracketed and word.endswith((")", "]"))  # "Y (East)"
        if follows_axis and (_is_minus(word) or is_second_name):
            return True
        is_unit_of_axis = bool(axes[place - 1] and heading_of(word).units)
        if (is_bracketed or is_unit_of_axis) and qualifies(word):
            return True
        return place in joined

    starts = [0]
    for place in range(1, len(words)):
        if not continues_name(place):
            starts.append(place)
    return [slice(start, end) for start, end in itertools.pairwise([*starts, len(words)])]


def _joined_by_symbols(axes: Sequence[str | None]) -> list[int]:
    """Give the places of the second words of names such as "Abszisse x" and "X Latitude".

    `axes` has the axis that each word of a header line names. An x is a symbol only if the other
    axis has one too; else it is a column.
    """
    places = range(1, len(axes))
    symbols = [
        place
        for place in places
        if axes[place] in _SYMBOLS and axes[place - 1] in NORTH_LENGTHS + EAST_LENGTHS
    ]
    if len(symbols) >= 2:
        return symbols
    after_symbols = [
        place
        for place in places
        if axes[place - 1] in _SYMBOLS and axes[place] in NORTH_LIKE + EAST_LIKE
        if place < 2 or axes[place - 2] not in _SYMBOLS  # "X Y" is a pair of columns
    ]
    return after_symbols if len(after_symbols) >= 2 else []


def _is_minus(word: str) -> bool:
    """Tell whether a word is only a minus, as "-", "(-)" and "neg." are."""
    return [term.section for term in _terms(word)] == ["minus"]


def _spelt_out(name: str) -> str:
    """Replace the marks in a header by words, which `name_key` would otherwise drop."""
    name = _SIGN_MARK.sub(" sign ", _POSSESSIVE.sub("", _REPEAT.sub("", name)))
    for mark, word in _MARKS.items():
        name = name.replace(mark, f" {word} ")
    return name


def _words(key: str) -> list[str]:
    """Split a key into its runs of letters and digits."""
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
            spellings = [*words, meaning] if name in _NAMING_THEMSELVES else words
            entries.append((name, meaning, spellings))
    entries.append(("minus", "minus", [_MINUS_MARK, *section("sign_words")["-"]]))

    phrases = {}
    for name, meaning, words in entries:
        for word in words:
            for key in name_keys(_JOINTS.sub(" ", _spelt_out(word))):
                phrases[" ".join(_words(key))] = name, meaning
    return phrases


def _terms(name: str) -> list[_Term]:
    """Cut a header into the longest phrases of the vocabulary, from left to right."""
    text = re.sub(MINUS, f" {_MINUS_MARK} ", _HYPHEN.sub(" ", _spelt_out(name)))
    words = _words(name_key(_JOINTS.sub(" ", text)))
    terms = []
    while words:
        term = _first_term(words)
        terms.append(term)
        words = words[len(term.words.split()) :]
    return terms


def _first_term(words: list[str]) -> _Term:
    """Give the longest phrase of the vocabulary that begins the words, else an unknown term."""
    for length in range(min(len(words), _LONGEST_PHRASE), 0, -1):
        phrase = " ".join(words[:length])
        if phrase in _phrases():
            return _Term(*_phrases()[phrase], phrase)
    return _Term("unknown", words[0], words[0])


def _take_zone(terms: list[_Term]) -> int | None:
    """Remove the "33 N" of "UTM 33 N easting" from the terms; give the zone's number, or None."""
    numbers = [
        place for place, term in enumerate(terms) if term.words.isdecimal() and len(term.words) <= 2
    ]
    if not numbers:
        return None
    place = numbers[0]
    if not any(term.meaning in _PROJECTIONS_WITH_ZONES for term in terms[:place]):
        return None
    zone = int(terms.pop(place).words)
    if place < len(terms) and terms[place].words in ("n", "s"):
        # In "UTM33 N" alone, the N is the axis and not the hemisphere.
        others = terms[:place] + terms[place + 1 :]
        if any(term.is_axis for term in others):
            del terms[place]
    return zone
