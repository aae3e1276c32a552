"""Find the columns of text that is aligned with blanks, and the header above each.

    Point ID     Northing    Easting   Height  Remark
    Alder          624.04     811.20           iron pin
    Old Maple    -1730.55   24090.13    41.07

Splitting such lines at blanks would cut up "Old Maple" and slide "iron" into the heights. So the
columns, here called *fields*, are found as the stretches between the gaps that run down the page.
"""

import functools
import itertools
import re
from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from ...base.guess_log import log_rejected
from ...base.notation.compass import AXIS_LETTERS, MINUS_SIGNS, PLUS_SIGNS, SIGN
from ...base.notation.headers import axis_of, header_phrases
from ..cell_kinds import has_fraction, is_numeric, is_point, measured_in

_GROUPED_BY_BLANKS = re.compile(rf"{SIGN}?[0-9]{{1,3}}( [0-9]{{3}})+[.,][0-9]+")  # 7 624.04
_KEEPING_GAPS = 0.9  # the share of the lines that must leave a gap free
_LEADING_NUMBERS = 3  # an id and two coordinates; text after so many numbers is a remark


class Word(NamedTuple):
    """Some text, and the characters of its line that it covers."""

    start: int
    end: int
    text: str


class Field(NamedTuple):
    """A column of aligned text, and the characters of each line that it covers."""

    start: int
    end: int
    is_number: bool = False  # it holds one number, and nothing beside it
    name: str = ""

    def overlaps(self, word: Word) -> bool:
        return self.start < word.end and word.start < self.end


Line = Sequence[Word]
Span = TypeVar("Span", Word, Field)


def aligned_fields(lines: Sequence[Line], header: Line | None) -> list[Field] | None:
    """Find the fields of some lines, and name them after the header if there is one.

    Gives None if the lines are not aligned, or if the header cannot be matched with them.
    """
    points = [line for line in lines if is_point(_texts(line))]
    if not any(map(_has_wide_gap, points)):
        _log_not_aligned("single blanks part all words")
        return None
    fields = _find_fields(points)
    if fields is None:
        if header is not None and (lettered := _fields_with_letters(points, header)):
            return lettered
        _log_not_aligned("no gaps that run down the lines set two numbers apart")
        return None
    if _agree_word_for_word(points) and len(points[0]) > len(fields):
        _log_not_aligned("the lines agree word for word, and have more words than fields")
        return None
    fields = _with_loose_words_joined(fields, points)
    if header is None:
        return fields
    named = _named(fields, header)
    if not named:
        _log_not_aligned("the header's names cannot be matched with the fields")
    return named


def cells_of(line: Line, fields: Sequence[Field]) -> list[str]:
    """Give a line's text in each field."""
    return [" ".join(_words_in(line, field)) for field in fields]


def _words_in(line: Line, field: Field) -> list[str]:
    """Give the text of each word of a line that overlaps a field."""
    return [word.text for word in line if field.overlaps(word)]


def _texts(line: Line) -> list[str]:
    return [word.text for word in line]


def _blanks_between(left: Span, right: Span) -> int:
    return right.start - left.end


def _has_wide_gap(line: Line) -> bool:
    """Tell whether more than one blank parts some two words of a line."""
    return any(_blanks_between(left, right) > 1 for left, right in itertools.pairwise(line))


def _agree_word_for_word(lines: Sequence[Line]) -> bool:
    """Tell whether all lines have their numbers and their words in the same order."""
    return len({tuple(map(is_numeric, _texts(line))) for line in lines}) == 1


def _log_not_aligned(why: str) -> None:
    log_rejected("columns of text", "reading by position", why)


# Finding the fields


def _find_fields(lines: Sequence[Line]) -> list[Field] | None:
    """Find the fields between the gaps that run down the lines; None if they give no clear table.

    Gaps that no line crosses are tried first, and then those that a few overlong lines cross.
    """
    few = int(len(lines) * (1 - _KEEPING_GAPS))
    attempts = [0, few] if few else [0]
    for exceptions in attempts:
        fields = _between_gaps(lines, exceptions)
        if _has_coordinates(fields, lines) and _count_muddled(lines, fields) <= exceptions:
            return fields
    return None


def _between_gaps(lines: Sequence[Line], exceptions: int) -> list[Field]:
    """Make a field of each stretch of characters that more than `exceptions` lines write on."""
    written = np.zeros(max(line[-1].end for line in lines) + 1, np.int64)
    for word in itertools.chain.from_iterable(lines):
        written[word.start : word.end] += 1
    is_in_field = written > exceptions
    edges = np.flatnonzero(np.diff(is_in_field, prepend=False)).tolist()
    starts, ends = edges[::2], edges[1::2]
    fields = [Field(start, end) for start, end in zip(starts, ends, strict=True)]
    return [field._replace(is_number=_holds_one_number(field, lines)) for field in fields]


def _holds_one_number(field: Field, lines: Sequence[Line]) -> bool:
    """Tell whether most of the lines that use a field have just one number in it."""
    filled = [words for line in lines if (words := _words_in(line, field))]
    numbers = [words for words in filled if len(words) == 1 and is_numeric(words[0])]
    return len(numbers) > len(filled) / 2


def _has_coordinates(fields: Sequence[Field], lines: Sequence[Line]) -> bool:
    """Tell whether at least half the lines have two likely coordinates in fields of numbers."""
    of_numbers = [field for field in fields if field.is_number]
    complete = 0
    for line in lines:
        measurements = [line[place] for place in measured_in(_texts(line))]
        placed = [word for word in measurements if any(f.overlaps(word) for f in of_numbers)]
        if len(placed) >= 2:
            complete += 1
    return complete >= len(lines) / 2


def _count_muddled(lines: Sequence[Line], fields: list[Field]) -> int:
    """Count the lines in which a fraction shares its field with another word.

    That shows a gap to be missing, except in a remark such as "stone 2.5 m deep".
    """
    checked = [
        field
        for place, field in enumerate(fields)
        if field.is_number or not _is_remark_after(fields[:place], lines)
    ]

    def is_muddled(words: list[str]) -> bool:
        """Tell whether a fraction shares a field with other words, unless as in "7 624.04"."""
        if _GROUPED_BY_BLANKS.fullmatch(" ".join(words)):
            return False
        return len(words) > 1 and any(map(has_fraction, words))

    muddled = 0
    for line in lines:
        if any(is_muddled(_words_in(line, field)) for field in checked):
            muddled += 1
    return muddled


def _is_remark_after(earlier: list[Field], lines: Sequence[Line]) -> bool:
    """Tell whether text after these fields is a remark, as the coordinates are among them."""
    numbers = sum(field.is_number for field in earlier)
    return numbers >= _LEADING_NUMBERS or _has_coordinates(earlier, lines)


def _fields_with_letters(lines: Sequence[Line], header: Line) -> list[Field] | None:
    """Find and name the fields with "N 624.04" taken as one word; None if either fails."""
    fields = _find_fields([_with_letters_joined(line) for line in lines])
    if not fields:
        return None
    return _named([field._replace(is_number=False) for field in fields], header)


def _with_letters_joined(line: Line) -> Line:
    """Join each axis letter and the number one blank after it into a word, as "N 624.04"."""

    def is_letter_and_number(left: Word, right: Word) -> bool:
        is_letter = left.text in set(AXIS_LETTERS)
        return is_letter and _blanks_between(left, right) == 1 and is_numeric(right.text)

    return _merged(line, is_letter_and_number, _joined_words)


def _with_loose_words_joined(fields: list[Field], lines: Sequence[Line]) -> list[Field]:
    """Merge neighbouring fields whose gap is chance, as that in "Birch 2" among shorter names."""

    def are_one_column(left: Field, right: Field) -> bool:
        """Tell whether two fields one blank apart are a sign and its number, or parts of a text."""
        if _blanks_between(left, right) != 1:
            return False
        before = [" ".join(_words_in(line, left)) for line in lines]
        after = [" ".join(_words_in(line, right)) for line in lines]
        if list(map(bool, before)) == list(map(bool, after)):
            return False  # the same lines fill both, as they would two columns
        if set(before) <= {"", *PLUS_SIGNS, *MINUS_SIGNS}:
            return True  # the sign of "- 624.04"
        if left.is_number and right.is_number:
            return False
        return not any(map(has_fraction, before + after))

    return _merged(fields, are_one_column, _joined_fields)


def _merged(
    spans: Sequence[Span],
    belong_together: Callable[[Span, Span], bool],
    join: Callable[[Span, Span], Span],
) -> list[Span]:
    """Go from left to right, and join each word or field to the last if they belong together."""
    merged: list[Span] = []
    for span in spans:
        if merged and belong_together(merged[-1], span):
            merged[-1] = join(merged[-1], span)
        else:
            merged.append(span)
    return merged


def _one_blank_apart(left: Span, right: Span) -> bool:
    return _blanks_between(left, right) == 1


def _joined_words(left: Word, right: Word) -> Word:
    return Word(left.start, right.end, f"{left.text} {right.text}")


def _joined_fields(left: Field, right: Field) -> Field:
    """Make one field, unnamed and not of numbers, that spans two."""
    return Field(left.start, right.end)


# Naming the fields


def _named(fields: list[Field], header: Line) -> list[Field] | None:
    """Give the fields with their names from the header; None if no way of matching them works.

    A header's words may be one name each, or make up longer ones such as "Point ID". They may
    stand over their fields, or only be in the same order.
    """
    # A short name is one word, or a phrase that we know to be one name, as "Easting (m)".
    phrases = header_phrases(_texts(header))
    short_names = [functools.reduce(_joined_words, header[phrase]) for phrase in phrases]
    long_names = _merged(short_names, _one_blank_apart, _joined_words)
    has_short_name_each = len(short_names) == len(fields)

    if has_short_name_each and all(map(Field.overlaps, fields, short_names)):
        return _named_in_order(fields, short_names)
    wide_fields = _merged(fields, _one_blank_apart, _joined_fields)
    if named := _named_by_place(wide_fields, long_names) or _named_by_place(fields, long_names):
        return named
    if len(long_names) == len(fields):
        return _named_in_order(fields, long_names)
    is_header_aligned = len(long_names) > 1
    if has_short_name_each and not is_header_aligned:
        return _named_in_order(fields, short_names)
    if named := _named_by_place(fields, _joined_over_fields(short_names, fields)):
        return named
    return _named_in_order(fields, short_names) if has_short_name_each else None


def _joined_over_fields(names: Line, fields: list[Field]) -> list[Word]:
    """Join names that are one blank apart, unless the second stands over a field of its own."""

    def are_one_name(left: Word, right: Word) -> bool:
        has_own_field = any(field.overlaps(right) and not field.overlaps(left) for field in fields)
        return _blanks_between(left, right) <= 1 and not has_own_field

    return _merged(names, are_one_name, _joined_words)


def _named_in_order(fields: list[Field], names: Line) -> list[Field]:
    return [field._replace(name=name.text) for field, name in zip(fields, names, strict=True)]


def _named_by_place(fields: list[Field], names: Line) -> list[Field] | None:
    """Give the fields, each named by the header's word above it; None if that leaves any doubt.

    A name over no field heads an empty column, unless it names an axis.
    """
    named = list(fields)
    empty_columns = set()
    for name in names:
        below = [place for place, field in enumerate(named) if field.overlaps(name)]
        mentions_axis = any(map(axis_of, name.text.split()))
        if mentions_axis and not axis_of(name.text):
            return None  # several names have run together, as in "Remark Northing"
        if len(below) == 1 and not named[below[0]].name:
            named[below[0]] = named[below[0]]._replace(name=name.text)
        elif not below and not mentions_axis:
            named.append(Field(name.start, name.end, name=name.text))
            empty_columns.add(named[-1])
        else:
            return None
    named.sort()
    # The name of an empty column may belong to a nameless field beside it after all.
    for left, right in itertools.pairwise(named):
        if (left in empty_columns and not right.name) or (right in empty_columns and not left.name):
            return None
    return named
