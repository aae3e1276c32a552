"""Find the fields of text that is aligned with blanks, and the header above each."""

import functools
import itertools
from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from ...base.notation.compass import AXIS_LETTERS, MINUS_SIGNS, PLUS_SIGNS
from ...base.notation.headers import axis_of, header_phrases
from ..cell_kinds import FRACTION, TEXT, is_point, kind_of, measured_in

_AGREEING = 0.9  # the share of the lines that must leave a gap free


class Word(NamedTuple):
    """Text, and the characters of its line that it covers."""

    start: int
    end: int
    text: str


class Field(NamedTuple):
    """A column of aligned text."""

    start: int
    end: int
    is_number: bool = False  # it holds one number, and nothing beside it
    name: str = ""

    def overlaps(self, word: Word) -> bool:
        return self.start < word.end and word.start < self.end


Line = Sequence[Word]


def aligned_fields(lines: Sequence[Line], header: Line | None) -> list[Field] | None:
    """None where the lines are not aligned, or the header cannot be matched with them."""
    points = [line for line in lines if is_point([word.text for word in line])]
    if not any(b.start - a.end > 1 for line in points for a, b in itertools.pairwise(line)):
        return None
    fields = _fields(points)
    if fields is None and header is not None:
        return _lettered_fields(points, header)
    patterns = {tuple(bool(kind_of(word.text)) for word in line) for line in points}
    if fields is None or (len(patterns) == 1 and len(points[0]) > len(fields)):
        return None  # lines that agree word for word need no gaps, and these are chance
    fields = _with_loose_words_joined(fields, points)
    return fields if header is None else _named(fields, header)


def cells_of(line: Line, fields: Sequence[Field]) -> list[str]:
    """A line's text in each field."""
    return [" ".join(word.text for word in line if field.overlaps(word)) for field in fields]


def _fields(lines: Sequence[Line]) -> list[Field] | None:
    """The stretches between the gaps; a few overlong lines may cross those."""
    covered = np.zeros(max(line[-1].end for line in lines) + 1, np.int64)
    for word in itertools.chain.from_iterable(lines):
        covered[word.start : word.end] += 1
    for crossing in dict.fromkeys((0, int(len(lines) * (1 - _AGREEING)))):
        edges = np.flatnonzero(np.diff(covered > crossing, prepend=False)).tolist()
        fields: list[Field] = []
        muddled: set[int] = set()  # the lines with a measurement and more in one field
        for field in map(Field, edges[::2], edges[1::2]):
            kinds = [[kind_of(w.text) for w in line if field.overlaps(w)] for line in lines]
            numbers = sum(len(found) == 1 and found[0] != TEXT for found in kinds)
            is_number = numbers > sum(map(bool, kinds)) / 2
            fields.append(field._replace(is_number=is_number))
            if sum(field.is_number for field in fields[:-1]) < 3 or is_number:
                mixed = (k for k, found in enumerate(kinds) if len(found) > 1 and FRACTION in found)
                muddled.update(mixed if is_number or _lacks_coordinates(fields[:-1], lines) else ())
        if len(muddled) <= crossing and not _lacks_coordinates(fields, lines):
            return fields
    return None


def _lettered_fields(lines: Sequence[Line], header: Line) -> list[Field] | None:
    """Where "N 624.04" is aligned as one, its letter has no column of its own."""

    def with_letters_joined(line: Line) -> Line:
        words = list(line[:1])
        for word in line[1:]:
            is_close = word.start - words[-1].end == 1
            if is_close and words[-1].text in set(AXIS_LETTERS) and kind_of(word.text):
                word = _joined_words(words.pop(), word)
            words.append(word)
        return words

    fields = _fields(list(map(with_letters_joined, lines)))
    return fields and _named([field._replace(is_number=False) for field in fields], header)


def _lacks_coordinates(fields: Sequence[Field], lines: Sequence[Line]) -> bool:
    """Whether most lines have fewer than two of their measured numbers in these fields."""
    numbers, lacking = [field for field in fields if field.is_number], 0
    for line in lines:
        measured = [line[k] for k in measured_in([word.text for word in line])]
        lacking += sum(any(field.overlaps(word) for field in numbers) for word in measured) < 2
    return lacking > len(lines) / 2


def _with_loose_words_joined(fields: list[Field], lines: Sequence[Line]) -> list[Field]:
    """The "2" of "Birch 2" is one blank from its name, and other lines have nothing there."""
    joined = fields[:1]
    for field in fields[1:]:
        if _continues(joined[-1], field, lines):
            joined[-1] = Field(joined[-1].start, field.end)
        else:
            joined.append(field)
    return joined


def _continues(left: Field, right: Field, lines: Sequence[Line]) -> bool:
    if right.start - left.end != 1:
        return False
    before, after = zip(*(cells_of(line, [left, right]) for line in lines), strict=True)
    if list(map(bool, before)) == list(map(bool, after)):
        return False
    is_sign = set(before) <= {"", *PLUS_SIGNS, *MINUS_SIGNS}
    are_words = FRACTION not in map(kind_of, before + after)
    return is_sign or (are_words and not (left.is_number and right.is_number))


def _joined_words(left: Word, right: Word) -> Word:
    return Word(left.start, right.end, f"{left.text} {right.text}")


def _named(fields: list[Field], words: Line) -> list[Field] | None:
    spans = header_phrases([word.text for word in words])
    header = [functools.reduce(_joined_words, words[span]) for span in spans]
    phrases = _run_together(header, _joined_words)
    groups = _run_together(fields, lambda a, b: Field(a.start, b.end))
    in_order = len(header) == len(fields)
    if in_order and all(map(Field.overlaps, fields, header)):
        return _in_order(fields, header)
    if by_place := _by_place(groups, phrases) or _by_place(fields, phrases):
        return by_place
    if len(phrases) == len(fields) or (in_order and len(phrases) == 1):
        return _in_order(fields, header if in_order else phrases)
    return _by_place(fields, _over_fields(header, fields)) or (
        _in_order(fields, header) if in_order else None
    )


Spanning = TypeVar("Spanning", Word, Field)


def _run_together(
    items: Sequence[Spanning], join: Callable[[Spanning, Spanning], Spanning]
) -> list[Spanning]:
    """Those that a single blank parts become one."""
    joined = list(items[:1])
    for item in items[1:]:
        joined[-1:] = (
            [join(joined[-1], item)] if item.start - joined[-1].end == 1 else [joined[-1], item]
        )
    return joined


def _over_fields(header: Line, fields: list[Field]) -> list[Word]:
    """A word joins the one before it, unless it stands over a field of its own."""
    joined = list(header[:1])
    for word in header[1:]:
        last = joined[-1]
        has_own = any(field.overlaps(word) and not field.overlaps(last) for field in fields)
        if has_own or word.start - last.end > 1:
            joined.append(word)
        else:
            joined[-1] = _joined_words(last, word)
    return joined


def _in_order(fields: list[Field], names: Line) -> list[Field]:
    return [field._replace(name=name.text) for field, name in zip(fields, names, strict=True)]


def _by_place(fields: list[Field], names: Line) -> list[Field] | None:
    """Each name must stand over one field, or over an empty column if it names no axis."""
    named = list(fields)
    for name in names:
        below = [k for k, field in enumerate(named) if field.overlaps(name)]
        axes = [word for word in name.text.split() if axis_of(word)]
        is_several = len(axes) > 0 and not axis_of(name.text)
        if len(below) > 1 or is_several or (axes and not below) or (below and named[below[0]].name):
            return None
        if below:
            named[below[0]] = named[below[0]]._replace(name=name.text)
        else:
            named.append(Field(name.start, name.end, name=name.text))
    named.sort()
    # A name beside a field without one may belong to it after all.
    is_empty = [all(field[:2] != known[:2] for known in fields) for field in named]
    for k, (one, other) in enumerate(itertools.pairwise(named)):
        if (is_empty[k] and not other.name) or (is_empty[k + 1] and not one.name):
            return None
    return named
