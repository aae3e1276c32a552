"""Tell what a number format shows that a cell's value lacks (ECMA-376, part 1, 18.8.31).

The format `0.0000"°W"` shows 0.1267 as a western longitude, and `00000` shows 7 as 00007.
"""

import re
from typing import Literal, NamedTuple

from ...base.notation.compass import MINUS, as_mark

ValueKind = Literal["positive", "negative", "text"]

_TOKEN = re.compile(
    r'"(?P<quoted>[^"]*)"|\\(?P<escaped>.)|\[\$(?P<currency>[^-\]]*)[^\]]*\]'
    r"|(?P<condition>\[[<>=][^\]]*\])|(?P<time>\[[hms]+\]|AM/PM|A/P|[dmyhs]+)"
    r"|\[[^\]]*\]|[_*]."  # colours and spacing, which say nothing
    r"|(?P<digits>General|[0#?@][0#?.,]*(?:E[-+]0+|/[0-9?]+)?)|(?P<end>;)|(?P<bare>.)",
    re.IGNORECASE | re.DOTALL,
)
_VALUE = "\0"  # stands for the placeholders among a section's literal text
_USUAL_CONDITIONS = {(0, "[>0]"), (0, "[>=0]"), (1, "[<0]")}  # by the place of their section
_OPPOSITE = {"N": "S", "S": "N", "E": "W", "W": "E"}
# An s after the number is for seconds, unless it follows a degree sign. Metres go without saying.
_UNIT = re.compile(rf"(?<={_VALUE})\s*[ms]\b")
_WORD = re.compile(r"[^\W_]+")
# A dash is no sign in "TP-7", between digits, or in the price "12,-".
_SIGN = re.compile(rf"^[^\w{_VALUE}]*(?:[XYxy][ =:]*)?{MINUS}|{_VALUE}[ °]*{MINUS}[^\w{_VALUE}]*$")
_SEPARATOR = re.compile(rf"{_VALUE}[^{_VALUE}]*[^{_VALUE}\s.,][^{_VALUE}]*{_VALUE}")


class Shown(NamedTuple):
    """What a format adds to one kind of value."""

    minus: bool = False  # to a value that is not negative
    direction: str = ""  # in which the values count, by the compass letter that is shown
    text: bool = False  # any other letters or digits, or marks between the value's digits
    width: int = 0  # to which a whole number is filled with zeros


class _Section(NamedTuple):
    """One of the parts of a format that semicolons divide."""

    pattern: str = ""  # its literal text, with `_VALUE` for each run of placeholders
    digits: str = ""  # those placeholders
    condition: str = ""
    is_time: bool = False


def shown_by(code: str, kind: ValueKind) -> Shown:
    """Read what a format adds to the values of one kind.

    >>> shown_by('0.0"°W";0.0"°E"', "negative").direction
    'W'
    """
    sections = _sections(code)
    conditions = {(place, part.condition) for place, part in enumerate(sections) if part.condition}
    if kind == "text":
        found = [_shown(part) for part in sections if "@" in part.digits]
    elif conditions - _USUAL_CONDITIONS:  # any section may apply
        found = [_shown(part) for part in sections]
    elif kind == "negative" and len(sections) > 1 and "@" not in sections[1].digits:
        # This section shows the value without its minus, unless it has one of its own.
        shown = _shown(sections[1])
        direction = shown.direction if shown.minus else _OPPOSITE.get(shown.direction, "")
        found = [shown._replace(minus=False, direction=direction)]
    else:
        found = [_shown(sections[0])]
    directions = sorted({shown.direction for shown in found})
    return Shown(
        any(shown.minus for shown in found),
        "".join(directions),
        any(shown.text for shown in found),
        found[0].width if kind == "positive" and len(found) == 1 else 0,
    )


def _sections(code: str) -> list[_Section]:
    """Split a format into its sections: for positive and negative numbers, zero, and text."""
    sections = [_Section()]
    for token in _TOKEN.finditer(code):
        last, kind = sections[-1], token.lastgroup
        if kind == "end":
            sections.append(_Section())
        elif kind == "condition":
            sections[-1] = last._replace(condition=token[0])
        elif kind == "time":
            sections[-1] = last._replace(pattern=last.pattern + _VALUE, is_time=True)
        elif kind == "digits":
            digits = last.digits + token[0]
            sections[-1] = last._replace(pattern=last.pattern + _VALUE, digits=digits)
        elif kind:
            sections[-1] = last._replace(pattern=last.pattern + token[kind])
    return sections


def _shown(section: _Section) -> Shown:
    """Read what one section adds to a value. The words and marks of a date or time are its own."""
    words = _WORD.findall(_UNIT.sub("", section.pattern).replace("º", "°"))
    marks = {"E" if mark == "O" else mark or "" for mark in map(as_mark, words)}
    directions = marks & set(_OPPOSITE)
    has_text = bool(marks - directions or _SEPARATOR.search(section.pattern))
    is_filled = re.fullmatch("#*00+", section.digits) and not section.is_time
    is_price = section.digits.endswith((".", ","))
    return Shown(
        minus=bool(_SIGN.search(section.pattern)) and not is_price,
        direction="".join(sorted(directions)),
        text=has_text and not section.is_time,
        width=section.digits.count("0") if is_filled else 0,
    )
