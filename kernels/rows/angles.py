"""Read the usual ways to write degrees, minutes and seconds from UTF-8 bytes.

The loops take only what is plainly well-formed, such as 52°25′07.13″N or -52 25 07,13. They
reject nothing: a cell that they do not take is left to a slower reader that knows every notation.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..native import Bytes, Floats, Integers, Loop, Real, formula, inline

# What a character can be. The order counts: the marks are in that of their fields, and the signs
# and then the letters come last.
_OTHER, _END, _DIGIT, _COLON, DEGREE, MINUTE, SECOND = range(7)
PLUS_SIGN, MINUS_SIGN, POSITIVE_SIDE, NEGATIVE_SIDE = range(7, 11)

_CHARACTERS = 1 << 16  # those of up to three bytes
_SPACE, _ZERO, _NINE, _POINT, _COMMA, _HYPHEN, _GAP = b" 09.,-?"
_MOST_WHOLE_DIGITS = 3
# So many digits are exact in a float, as is their power of ten. Their quotient is then rounded
# once, and has the bits that any correct parser gives.
_MOST_DIGITS = 15


class Texts(NamedTuple):
    """A column of text, whose cell k is `data[offsets[k]:offsets[k + 1]]`."""

    data: Bytes
    offsets: Integers


@formula
def from_fields(degrees: Real, minutes: Real, seconds: Real) -> Real:
    """Add up the fields of an angle, to the bit as polars does: it divides a column this way."""
    return degrees + minutes * (1 / 60) + seconds * (1 / 3600)


def character_kinds(characters: Mapping[int, str]) -> Bytes:
    """Make the table for `read_angles` from the characters of each kind, as `{DEGREE: "°º"}`."""
    kinds = np.full(_CHARACTERS, _OTHER, np.uint8)
    for kind, members in {**characters, _DIGIT: "0123456789", _COLON: ":"}.items():
        kinds[[ord(member) for member in members]] = kind
    return kinds


def read_angles(cells: Texts, kinds: Bytes) -> Floats:
    """Read each cell as an angle in degrees; NaN for one that is not taken."""
    _check_offsets(cells)
    if len(kinds) != _CHARACTERS:
        raise ValueError("need a table from character_kinds")
    angles = np.empty(len(cells.offsets) - 1)
    _read_loop(cells.data, cells.offsets, len(angles), kinds, angles)
    return angles


def read_numbers(cells: Texts) -> Floats:
    """Read each cell as one bare field of an angle, such as -52 or 07,13; NaN if it is none."""
    _check_offsets(cells)
    numbers = np.empty(len(cells.offsets) - 1)
    _number_loop(cells.data, cells.offsets, len(numbers), numbers)
    return numbers


def join_columns(columns: Sequence[Texts]) -> Texts:
    """Join the cells of each row with blanks, so that "52.0", "25" and "7.1" give "52 25 7.1".

    A cell loses the blanks about it and a fraction of zeros. An empty one becomes "?", so that
    seconds never slide into the minutes.
    """
    for column in columns:
        _check_offsets(column)
    data = np.concatenate([column.data for column in columns])
    starts = np.cumsum([0, *(len(column.data) for column in columns)], dtype=np.int64)
    offsets = np.stack([column.offsets for column in columns])
    joined = np.empty(len(data) + 2 * offsets.size, np.uint8)  # a cell may gain a "?" and a blank
    joined_offsets = np.zeros(offsets.shape[1], np.int64)
    rows = len(joined_offsets) - 1
    _join_loop(data, starts, offsets, len(columns), rows, joined, joined_offsets)
    return Texts(joined[: joined_offsets[-1]], joined_offsets)


def _check_offsets(cells: Texts) -> None:
    """Refuse offsets that would lead a loop beyond the bytes."""
    offsets = cells.offsets
    if offsets[0] < 0 or offsets[-1] > len(cells.data) or (offsets[1:] < offsets[:-1]).any():
        raise ValueError("need offsets that rise, and that lie within the bytes")


@inline
def _skip_blanks(data: Bytes, at: int, end: int) -> int:
    """Give the first position from `at` on that holds no blank, or else `end`."""
    while at < end and data[at] == _SPACE:
        at += 1
    return at


@inline
def _next_character(data: Bytes, at: int, end: int, kinds: Bytes) -> tuple[int, int]:
    """Give the kind of the character at `at`, and the position after it."""
    if at >= end:
        return _END, end
    first = data[at]
    if first < 0x80:
        return kinds[first], at + 1
    if first < 0xE0 and at + 1 < end:
        return kinds[(first & 0x1F) << 6 | data[at + 1] & 0x3F], at + 2
    if first < 0xF0 and at + 2 < end:
        code = (first & 0x0F) << 12 | (data[at + 1] & 0x3F) << 6 | data[at + 2] & 0x3F
        return kinds[code], at + 3
    return _OTHER, end


@inline
def _read_number(data: Bytes, start: int, end: int) -> tuple[float, bool, int]:
    """Read a number such as 07 or 07,13: its value, whether it has a fraction, and its end.

    The value is negative if there is no such number, or if it has too many digits.
    """
    at, digits, scale = start, 0.0, 1.0
    while at < end and _ZERO <= data[at] <= _NINE:
        digits = digits * 10 + (data[at] - _ZERO)
        at += 1
    if not 0 < at - start <= _MOST_WHOLE_DIGITS:
        return -1.0, False, at
    if at == end or (data[at] != _POINT and data[at] != _COMMA):
        return digits, False, at
    at += 1
    while at < end and _ZERO <= data[at] <= _NINE:
        digits = digits * 10 + (data[at] - _ZERO)
        scale *= 10
        at += 1
    if scale == 1 or at - start - 1 > _MOST_DIGITS:
        return -1.0, True, at
    return digits / scale, True, at


@inline
def _read_angle(data: Bytes, at: int, end: int, kinds: Bytes) -> float:
    """Read the cell from `at` to `end` in degrees; NaN if it is not taken."""
    at = _skip_blanks(data, at, end)
    prefix, after = _next_character(data, at, end, kinds)
    has_prefix = prefix >= PLUS_SIGN
    if has_prefix:
        at = _skip_blanks(data, after, end)

    degrees = minutes = seconds = 0.0
    kind = _OTHER
    for field in range(3):
        value, has_fraction, at = _read_number(data, at, end)
        if value < 0 or (field > 0 and value >= 60):
            return np.nan
        if field == 0:
            degrees = value
        elif field == 1:
            minutes = value
        else:
            seconds = value
        at = _skip_blanks(data, at, end)
        mark, after = _next_character(data, at, end, kinds)
        if field == 2 and mark == MINUTE:  # two of them stand for the mark of seconds
            second_mark, after = _next_character(data, after, end, kinds)
            mark = SECOND if second_mark == MINUTE else _OTHER
        if mark == DEGREE + field or mark == _COLON:
            at = _skip_blanks(data, after, end)
        kind, after = _next_character(data, at, end, kinds)
        if kind != _DIGIT:
            if mark == _COLON:  # which only stands between two numbers
                return np.nan
            break
        if has_fraction:  # which only the last number may have
            return np.nan

    angle: float = from_fields(degrees, minutes, seconds)
    if kind == _END:
        return -angle if prefix in (MINUS_SIGN, NEGATIVE_SIDE) else angle
    if kind >= POSITIVE_SIDE and not has_prefix and _skip_blanks(data, after, end) == end:
        return -angle if kind == NEGATIVE_SIDE else angle
    return np.nan


@Loop
def _read_loop(data: Bytes, offsets: Integers, size: int, kinds: Bytes, angles: Floats) -> int:
    """Read each cell into `angles`."""
    for row in range(size):
        angles[row] = _read_angle(data, offsets[row], offsets[row + 1], kinds)
    return 0


@Loop
def _number_loop(data: Bytes, offsets: Integers, size: int, numbers: Floats) -> int:
    """Read each cell into `numbers`."""
    for row in range(size):
        end = offsets[row + 1]
        at = _skip_blanks(data, offsets[row], end)
        is_negative = at < end and data[at] == _HYPHEN
        value, _, at = _read_number(data, at + is_negative, end)
        if value < 0 or _skip_blanks(data, at, end) < end:
            value = np.nan
        numbers[row] = -value if is_negative else value
    return 0


@inline
def _trimmed_end(data: Bytes, start: int, end: int) -> int:
    """Give the end of a cell without its trailing blanks, and without a fraction such as ".00"."""
    while end > start and data[end - 1] == _SPACE:
        end -= 1
    zeros = end
    while zeros > start and data[zeros - 1] == _ZERO:
        zeros -= 1
    if start < zeros < end and (data[zeros - 1] == _POINT or data[zeros - 1] == _COMMA):
        return zeros - 1
    return end


@Loop
def _join_loop(
    data: Bytes,
    starts: Integers,
    offsets: Integers,
    columns: int,
    size: int,
    joined: Bytes,
    joined_offsets: Integers,
) -> int:
    """Fill `joined` and its offsets. Each column's offsets count from its entry in `starts`."""
    written = 0
    for row in range(size):
        for column in range(columns):
            cell = column * (size + 1) + row
            end = starts[column] + offsets[cell + 1]
            start = _skip_blanks(data, starts[column] + offsets[cell], end)
            end = _trimmed_end(data, start, end)
            if column > 0:
                joined[written] = _SPACE
                written += 1
            if start == end:
                joined[written] = _GAP
                written += 1
            for at in range(start, end):
                joined[written] = data[at]
                written += 1
        joined_offsets[row + 1] = written
    return 0
