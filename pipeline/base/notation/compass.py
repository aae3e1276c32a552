"""Recognise signs, compass letters and compass words, as configs/vocabulary.toml spells them.

Headers, cells and neighbouring columns all take their spellings from here, so that they agree.
The patterns suit both `re` and polars.
"""

import functools
import re
from collections.abc import Iterable

import polars as pl

from .names import name_key, name_keys
from .vocabulary import section

PLUS_SIGNS = tuple(section("signs")["plus"])
MINUS_SIGNS = tuple(section("signs")["minus"])
MINUS = f"[{re.escape(''.join(MINUS_SIGNS))}]"
SIGN = f"[{re.escape(''.join(PLUS_SIGNS + MINUS_SIGNS))}]"

LETTER_OF = {"north": "N", "south": "S", "east": "E", "west": "W"}
# Each language's letters for north, south, east and west.
ALPHABETS = section("compass_letters")["alphabets"]
# A cell alone does not show its language, so there O is always east, and S always south.
COMPASS_LETTERS = "NSEWO"
AXIS_LETTERS = COMPASS_LETTERS + "XYRH"  # R and H stand for Rechts and Hoch

_AXIS_OF_LETTER = {
    **dict.fromkeys("NSH", "north"),
    **dict.fromkeys("EWOR", "east"),
    "X": "x",
    "Y": "y",
}
_SPELLINGS = {
    direction: sorted({form for word in words for form in (word.lower(), *name_keys(word))})
    for direction, words in section("compass").items()
}
_LETTER_OF_WORD = {
    name_key(word): LETTER_OF[direction]
    for direction, words in _SPELLINGS.items()
    for word in words
}
_SIGN_OF_WORD = {word: sign for sign, words in section("sign_words").items() for word in words}


def words_pattern(*directions: str) -> str:
    """Give a pattern for the words of some directions, such as "north", in any letter case."""
    words = [re.escape(word) for direction in directions for word in _SPELLINGS[direction]]
    return f"(?i:{'|'.join(words)})"


COMPASS_MARK = f"(?:{words_pattern(*LETTER_OF)}|(?i:[{COMPASS_LETTERS}]))"
_AXIS_MARK = f"{words_pattern(*LETTER_OF)}|(?i:[{AXIS_LETTERS}])"
_MARK_BEFORE = rf"^\s*(?P<letter>{_AXIS_MARK})\s*[:=]?\s*(?P<number>{SIGN}?\s*[0-9].*)$"
_MARK_AFTER = rf"^(?P<number>.*[0-9])\s*(?P<letter>{_AXIS_MARK})\s*$"
# A letter or word with what lists put about it, as in "W.", "(W)" or "°W".
_DECORATED_WORD = re.compile(r"[(\[°º]?\s*([^\W\d_]+)\.?[)\]]?")


@functools.lru_cache(maxsize=256)  # each search for signs reads the same cells again
def as_mark(cell: str) -> str | None:
    """Normalise a cell that holds a sign or hemisphere: "(west)" gives "W", and a blank None.

    A known word gives its compass letter or sign; any other text comes back in upper case.
    """
    mark = cell.strip()
    if decorated := _DECORATED_WORD.fullmatch(mark):
        mark = decorated[1]
    word = name_key(mark)
    return _LETTER_OF_WORD.get(word) or _SIGN_OF_WORD.get(word) or mark.upper() or None


def as_marks(cells: pl.Series) -> pl.Series:
    """Normalise a column of signs or hemispheres by `as_mark`, once for each distinct value."""
    texts = cells.cast(pl.String)
    return texts.replace({text: as_mark(text) for text in texts.drop_nulls().unique()})


def split_letters(cells: pl.Series) -> tuple[pl.Series, pl.Series]:
    """Split cells such as "25100.45 E" or "X=21500.12" into their letters and their numbers.

    A cell without a letter gives null and itself.
    """
    before = cells.str.extract_groups(_MARK_BEFORE).struct.unnest()
    after = cells.str.extract_groups(_MARK_AFTER).struct.unnest()
    letters = before["letter"].fill_null(after["letter"])
    numbers = before["number"].fill_null(after["number"])
    return as_marks(letters), numbers.fill_null(cells)


def direction_of(letters: Iterable[str]) -> str | None:
    """Give the axis that all the letters name: "north", "east", "x" or "y"; else None."""
    found = {_AXIS_OF_LETTER.get(letter) for letter in letters}
    return found.pop() if len(found) == 1 else None
