"""Make a catalogue of one row from a point that was typed or pasted.

A value's name, as in `y=-17616.6`, becomes its column's header, and a compass letter stays in its
cell. So a point is read by the rules of a list, and nothing here gives a name or letter a meaning
that it would not have there.
"""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

import polars as pl

from ..base.diagnostics import Diagnostic, if_available, note, option
from ..base.errors import UsageError
from ..base.notation.angles import parse_angle
from ..base.notation.compass import (
    COMPASS_LETTERS,
    MINUS,
    SIGN,
    as_mark,
    direction_of,
    split_letters,
)
from ..base.notation.headers import EAST_LIKE, NORTH_LIKE, axis_of
from ..base.notation.lengths import NumberStyle, parse_lengths
from ..base.options import Options
from ..crs.specs import Spec
from ..formats.catalogue import Catalogue

_NAME_AND_EQUALS = re.compile(r"(?P<name>[^=]+?)\s*(?P<mark>=)\s*(?P<cell>.*)")
_LEADING_WORD = re.compile(rf"(?P<name>{SIGN}?[^\W\d_]+)\s*(?P<mark>:?)\s*(?P<cell>.+)")
_TRAILING_SYMBOL = re.compile(r"(?P<cell>.*[0-9])\s*(?P<name>[xyXY])(?P<mark>)")
_COMPLEMENT = re.compile(r"[xX]\s*[0-9]")
_SURE_SEPARATOR = re.compile(r"\s*[;|\t\r\n]\s*")
_POSSIBLE_SEPARATOR = re.compile(r"\s*,\s*|\s+")  # which may as well stand within a value
_NUMBER = re.compile(r"[0-9]+(?:[.,][0-9]+)*")
_BARE_NUMBER = re.compile(f"{SIGN}?{_NUMBER.pattern}")
_OTHER_AXIS = {"north": "east", "east": "north", "x": "y", "y": "x"}
_LONGEST_PAIR = 200  # characters
# Forms that other software gives a point. They are not read, but their refusal says why.
_OTHER_FORMS = {
    r"(?i)^geo:": (
        "a geo: address is not read; give just its first two numbers"
        + if_available(f", with {option('--from', 'EPSG:4326')}")
    ),
    r"(?i)\bPOINT\b[ ZM]*\(": (
        "WKT is not read here; give just its first two numbers, and the second of them first, "
        "as WKT usually begins with the easting or longitude"
    ),
    r"(?i)^(zone\s*)?[0-9]{1,2} ?[C-X][\s,;]+[0-9]{6}[.,0-9]*[^0-9.]+[0-9]{6}": (
        "a UTM zone is not read from the values; give the numbers after it as easting=FIRST "
        "northing=SECOND" + if_available(f", and its CRS with {option('--from')}")
    ),
    r"(?<![.,0-9])[0-9]{4}[.,0-9]* ?m\s*[NSEWO]\b": (
        "a unit before a compass letter is not read; give just the numbers, as northing=NUMBER "
        "easting=NUMBER. After a UTM northing, S names the hemisphere, and is no minus"
    ),
}


class _Value(NamedTuple):
    """One typed value, as a list would hold it."""

    header: str | None
    cell: str
    axis: str | None  # "north", "east", "x" or "y", if its name or letter tells


def catalogue_of_point(typed: Sequence[str], source: Spec, options: Options) -> Catalogue:
    """Make the catalogue of two values, or of one text that holds both, or of that text's words.

    Without names or letters, the north-like value comes first.
    """
    texts = _two_texts(typed, source, options)
    first, second = (_value(text, source, options) for text in texts)
    notes = []
    if not source.is_angular and "y" not in (first.axis, second.axis):
        notes = [_about_complement(text) for text in texts if _COMPLEMENT.match(text)]
        first, second = (
            _Value(None, text, None) if _COMPLEMENT.match(text) else value
            for text, value in zip(texts, (first, second), strict=True)
        )
    if first.axis and second.axis and second.axis != _OTHER_AXIS[first.axis]:
        raise UsageError(
            f"{texts[0]!r} and {texts[1]!r} do not name the two axes of one pair; write x and y, "
            f"or {' and '.join(source.axis_names)}",
            code="bad_option",
        )
    first_axis = first.axis or _OTHER_AXIS[second.axis or "east"]
    north, east = source.axis_names
    usual = {"north": north, "east": east, "x": "x", "y": "y"}
    row = {
        first.header or usual[first_axis]: [first.cell],
        second.header or usual[_OTHER_AXIS[first_axis]]: [second.cell],
    }
    whole = " ".join(typed)
    has_decimal_commas = len(typed) != 2 and ";" in whole and "," in whole
    delimiter = ";" if has_decimal_commas else None
    frame = pl.LazyFrame(row)
    return Catalogue("the point", frame, delimiter=delimiter, is_typed_in=True, diagnostics=notes)


def _two_texts(typed: Sequence[str], source: Spec, options: Options) -> list[str]:
    """Give the texts of the two values, however the shell has split them; refuse other forms."""
    whole = " ".join(typed).strip()
    for pattern, why in _OTHER_FORMS.items():
        if re.search(pattern, whole):
            raise UsageError(f"{whole[:_LONGEST_PAIR]!r}: {why}", code="bad_option")
    if len(typed) > 2 and len(whole.split()) > len(typed):  # joining would undo the user's quotes
        raise _no_pair(whole, f"was given as {len(typed)} values")
    texts = typed if len(typed) == 2 else _split_pair(whole, source, options)
    # A shell splits the "52.45194, 13.36629" of a phone after its comma.
    return [text.strip().rstrip(",;") for text in texts]


def _about_complement(text: str) -> Diagnostic:
    """Note that the x of "x9876.55" marks a decadic complement, as it does without a y beside it.

    With a blank after it, the x may as well name the axis, and is refused.
    """
    number = text[1:].strip()
    if text[1].isspace():
        raise UsageError(
            f"{text!r} may name its axis or be a decadic complement; write x={number} for the "
            f"first, or x{number} for the second",
            code="bad_option",
        )
    return note("complement", f"read {text!r} as a decadic complement; x={number} names an axis")


def _value(text: str, source: Spec, options: Options) -> _Value:
    """Part a text such as "lat=52.4" or "Y -17616.6" into its header and cell, and find its axis.

    A name that is no axis stays in the cell, which makes that unreadable.
    """
    for pattern in (_NAME_AND_EQUALS, _LEADING_WORD, _TRAILING_SYMBOL):
        if not (found := pattern.fullmatch(text)):
            continue
        name, cell = found["name"], found["cell"]
        letter = as_mark(name) or ""
        if source.is_angular and found["mark"] and letter in tuple(COMPASS_LETTERS):
            axis = direction_of(letter)
            return _Value(f"{'lat' if axis == 'north' else 'lon'} {letter}", cell, axis)
        if direction_of([letter]) in ("north", "east"):
            break  # a compass letter, which the cell keeps
        if axis := axis_of(name):
            kind = "north" if axis in NORTH_LIKE else "east" if axis in EAST_LIKE else axis
            return _Value(name, cell, kind)
    return _Value(None, text, _axis_by_letter(text, source, options))


def _axis_by_letter(cell: str, source: Spec, options: Options) -> str | None:
    """Give the axis that a compass letter in a cell names; None if it has no such letter."""
    if not source.is_angular:
        return direction_of(split_letters(pl.Series([cell]))[0].drop_nulls())
    is_lat, is_lon = _angle_axes(cell, options)
    return None if is_lat == is_lon else "north" if is_lat else "east"


def _angle_axes(cell: str, options: Options) -> tuple[bool, bool]:
    """Tell whether a cell can be read as a latitude, and whether as a longitude."""
    form = options.angles or "degrees"
    return parse_angle(cell, True, form) is not None, parse_angle(cell, False, form) is not None


def _split_pair(text: str, source: Spec, options: Options) -> Sequence[str]:
    """Part one text into its two values; refuse it unless there is just one way to do so."""
    text = text.strip().rstrip(",;")
    if text.startswith("(") and text.endswith(")"):
        text = text[1:-1].strip()
    parts = _SURE_SEPARATOR.split(text)
    if len(parts) == 2:
        return parts
    if _is_readable(text, source, options):
        raise _no_pair(text, "can be read as a single value")

    for numbers in (text.split(), text.split(",")):
        if len(numbers) == 3 and all(map(_BARE_NUMBER.fullmatch, numbers)):
            raise _no_pair(text, "can be read as three values, such as a point and its height")

    may_be_pair = len(parts) == 1 and len(text) <= _LONGEST_PAIR
    gaps = _POSSIBLE_SEPARATOR.finditer(text) if may_be_pair else ()
    pairs = [(text[: gap.start()], text[gap.end() :]) for gap in gaps]
    pairs = [pair for pair in pairs if all(_is_readable(half, source, options) for half in pair)]
    if not pairs:
        north, east = source.axis_names
        raise UsageError(
            f"{text[:_LONGEST_PAIR]!r} cannot be read as a {north} and {east}; give just the two "
            f"numbers, as {north}=NUMBER {east}=NUMBER",
            code="bad_option",
        )
    if len(pairs) > 1:
        alike = [pair for pair in pairs if _are_written_alike(pair, source)]
        if len(alike) != 1:
            readings = (f"{first!r} and {second!r}" for first, second in pairs)
            raise _no_pair(text, f"can be read as {' or as '.join(readings)}")
        pairs = alike
    if re.fullmatch(rf"[0-9][^,]*\s{MINUS}\s.*", text) and re.match(MINUS, pairs[0][1]):
        raise _no_pair(text, "has a dash that may part the values, or be the second one's sign")
    return pairs[0]


def _is_readable(text: str, source: Spec, options: Options) -> bool:
    """Tell whether a text is one whole value, with either decimal mark unless that is given."""
    cell = _value(text, source, options).cell
    if source.is_angular:
        return any(_angle_axes(cell, options))
    cells = pl.Series([cell])
    if _axis_by_letter(cell, source, options) in ("north", "east"):
        _, cells = split_letters(cells)
    styles = [NumberStyle(mark, grouped=True) for mark in options.decimal or ".,"]
    values = [parse_lengths(cells, style).item() for style in styles]
    return any(value is not None and math.isfinite(value) for value in values)


def _are_written_alike(pair: tuple[str, str], source: Spec) -> bool:
    """Tell whether two angles have as many fields, or two lengths both end in a fraction.

    This reads "52,45 13,36" as two decimals, and not as 52° and 45°13.36′.
    """
    first, second = map(_NUMBER.findall, pair)
    if source.is_angular:
        return len(first) == len(second)
    return not (first[-1].isdecimal() or second[-1].isdecimal())


def _no_pair(text: str, fault: str) -> UsageError:
    """Make the error for one text that does not give two values beyond doubt."""
    return UsageError(
        f"{text[:_LONGEST_PAIR]!r} {fault}; give two values, with a semicolon between them or each "
        "in quotes of its own",
        code="bad_option",
    )
