"""Give the cells of irregular rows their columns, and say where that is not certain.

A cell can be dropped, or cut in two, anywhere in a row, and then all that follow it slide. So each
such reading is scored by how much its numbers look like those of their column.
"""

from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ...base.notation.cells import MISSING_MARK
from ...kernels.native import Integers
from ...steps.points import Mask
from ..cell_kinds import FRACTION, HAS_FRACTION, NUMERIC, TEXT
from .aligned import Field
from .column_profiles import DECIMALS, Profile

_FURTHEST_SLIDE = 3
_SCORED_COLUMNS = 64
_ALIKE = 3  # the most points that a cell can get


class CellAssignment(NamedTuple):
    """By row and column: the column's first cell in the row, and the one after its last."""

    begins: Integers
    ends: Integers
    doubts: NDArray[np.bool_]


def in_order(counts: Integers, columns: int) -> CellAssignment:
    """One cell a column, and any surplus in the last."""
    bounds = np.minimum(np.arange(columns + 1), counts[:, None])
    bounds[:, -1] = counts
    return CellAssignment(
        bounds[:, :-1].copy(), bounds[:, 1:].copy(), np.zeros((len(counts), columns), bool)
    )


def _traits(cells: pl.Series, profile: Profile) -> tuple[pl.Series, pl.Series, pl.Series]:
    """Which cells are numbers, which are of the column's kind, and which of its size too."""
    size = cells.cast(pl.Float64, strict=False).abs()
    is_number, has_fraction = size >= 0, cells.str.contains(".", literal=True)
    if size.null_count() > cells.null_count():
        is_number, has_fraction = cells.str.contains(NUMERIC), cells.str.contains(HAS_FRACTION)
        size = cells.str.extract("([0-9]+)").cast(pl.Float64, strict=False)
    is_kind = is_number & (has_fraction | (profile.kind != FRACTION))
    return is_number, is_kind, is_kind & size.is_between(profile.low, profile.high)


def _likeness(cells: pl.Series, profile: Profile) -> NDArray[np.int8]:
    """A point each for a number's kind, size and decimals; a word loses one."""
    is_number, is_kind, has_size = _traits(cells, profile)
    decimals = cells.str.extract(DECIMALS).str.len_bytes().fill_null(0)
    has_decimals = is_kind & decimals.is_between(*profile.decimals)
    is_word = ~is_number & ~cells.str.contains(MISSING_MARK)
    traits = [t.fill_null(False).to_numpy() for t in (is_kind, has_size, has_decimals, is_word)]
    return np.asarray(np.array([1, 1, 1, -1], np.int8) @ traits)


def _cells_at(cells: pl.Series, firsts: Integers, counts: Integers, place: int) -> pl.Series:
    absent = np.flatnonzero((counts <= place) | (place < 0))
    return cells.gather(pl.Series(firsts + max(place, 0), dtype=pl.UInt32).scatter(absent, None))


def _scored(profiles: list[Profile]) -> list[int]:
    return [k for k, profile in enumerate(profiles[:_SCORED_COLUMNS]) if profile.kind != TEXT]


def unlike_rows(
    cells: pl.Series, firsts: Integers, counts: Integers, profiles: list[Profile]
) -> Mask:
    """The rows with a number that is not like the others of its column."""
    unlike = np.zeros(len(firsts), bool)
    for k in _scored(profiles):
        *_, has_size = _traits(_cells_at(cells, firsts, counts, k), profiles[k])
        unlike |= ~has_size.fill_null(False).to_numpy()
    return unlike


def by_likeness(
    cells: pl.Series,
    firsts: Integers,
    counts: Integers,
    profiles: list[Profile],
    surplus: Integers,
    by_blanks: bool,
) -> CellAssignment:
    """`surplus` is how many more cells each row has than a regular one."""
    scores = {}
    for slide in range(-_FURTHEST_SLIDE, _FURTHEST_SLIDE + 1):
        scores[slide] = np.zeros((len(firsts), len(profiles)), np.int8)
        for k in _scored(profiles):
            scores[slide][:, k] = _likeness(
                _cells_at(cells, firsts, counts, k + slide), profiles[k]
            )
    rivals = _rivals(scores, profiles, surplus, by_blanks)

    placing, places = in_order(counts, len(profiles)), np.arange(len(profiles))
    is_text, is_kind = np.array([profile.kind == TEXT for profile in profiles]), scores[0] > 0
    last_number = np.where(is_kind, places, -1).max(axis=1)
    # Text may be cut anywhere, so only the first text after the last number is certain.
    unconfirmed = np.where(is_text, places > last_number[:, None] + 1, ~is_kind)
    placing.doubts[:] = places >= rivals.first_column[:, None]
    placing.doubts[surplus != 0] |= unconfirmed[surplus != 0]
    _join_names(placing, counts, rivals.after_name, rivals.more_words, is_text)
    if by_blanks and len(profiles) > 3 and is_text[-1] and not is_text[-2]:
        last_numbers = _cells_at(cells, firsts, counts, len(profiles) - 2)
        _move_descriptions(placing, last_numbers, rivals.more_words)
    return placing


class _Rivals(NamedTuple):
    """By row, what other readings that score as well as one cell a column would change."""

    first_column: Integers
    after_name: Integers  # where the one best reading is a name with blanks: the next column,
    more_words: Integers  # and how many more words the name has; else 0


def _rivals(
    scores: dict[int, NDArray[np.int8]], profiles: list[Profile], surplus: Integers, by_blanks: bool
) -> _Rivals:
    """`scores` has, for each slide, the likeness of the cells that it brings into each column."""
    width = min(len(profiles), _SCORED_COLUMNS)
    best = as_given = scores[0].sum(axis=1)
    first_column = np.full(len(surplus), width)
    after_name, more_words = np.zeros((2, len(surplus)), np.int64)
    for slide in sorted(scores.keys() - {0}):
        is_possible = by_blanks | (surplus / slide >= 1)
        for at in [k for k in _scored(profiles) if k] if slide > 0 else range(width):
            moved = scores[slide][:, at + max(-slide, 0) :].sum(axis=1)
            score = scores[0][:, :at].sum(axis=1) + moved
            is_rival = is_possible & (moved > 0) & (score >= as_given + (surplus == 0))
            first_column[is_rival] = np.minimum(first_column[is_rival], at)
            wins = is_rival & (score > best)
            more_words[is_rival & (score >= best)] = 0
            if by_blanks and slide > 0 and profiles[at - 1].kind == TEXT:
                more_words[wins & (moved > _ALIKE)] = slide  # borne out by two numbers at least
            after_name[wins], best = at, np.where(wins, score, best)
    return _Rivals(first_column, after_name, more_words)


def _join_names(
    placing: CellAssignment, counts: Integers, at: Integers, slide: Integers, is_text: Mask
) -> None:
    """Where the one best reading is a name with blanks in it, take that."""
    rows = np.flatnonzero(slide)
    places, last = np.arange(len(is_text)), counts[rows, None]
    begins = np.minimum(places + slide[rows, None] * (places >= at[rows, None]), last)
    placing.begins[rows], placing.ends[rows] = begins, np.hstack([begins[:, 1:], last])
    placing.doubts[rows] = is_text & (is_text.sum() > 1)


def _move_descriptions(placing: CellAssignment, last_numbers: pl.Series, slide: Integers) -> None:
    """Words in the place of an optional last number belong to the description after it."""
    is_word = last_numbers.str.contains(r"^\p{L}{2}") & ~last_numbers.str.contains(MISSING_MARK)
    rows = is_word.fill_null(False).to_numpy() & (slide == 0)
    placing.begins[rows, -1] = placing.ends[rows, -2] = placing.begins[rows, -2]


def by_position(
    data: bytes, spans: Integers, bounds: Integers, fields: list[Field]
) -> tuple[Mask, CellAssignment]:
    """Which rows keep to the fields, and their placing. `bounds` are the rows' first cells."""
    text, counts = np.frombuffer(data, np.uint8), np.diff(bounds)
    rows = np.repeat(np.arange(len(counts)), counts)
    starts, ends = spans[2 * bounds[0] : 2 * bounds[-1]].reshape(-1, 2).T
    breaks = np.append(-1, np.flatnonzero((text == ord("\n")) | (text == ord("\r"))))
    margins = (breaks[breaks.searchsorted(starts[bounds[:-1] - bounds[0]]) - 1] + 1)[rows]
    if not data.isascii():  # count characters, not bytes
        characters = np.append(0, np.cumsum(text & 0xC0 != 0x80))
        starts, ends, margins = characters[starts], characters[ends], characters[margins]
    starts, ends = starts - margins, ends - margins

    lefts, rights, is_number = np.array([field[:3] for field in fields]).T
    columns = np.maximum(lefts.searchsorted(ends) - 1, 0)  # in a gap: the field before it
    crosses = rights.searchsorted(starts, "right") < columns
    is_astray = (is_number[columns] > 0) & (starts != lefts[columns]) & (ends != rights[columns])
    held = np.bincount(rows * len(fields) + columns, minlength=len(counts) * len(fields))
    held = held.reshape(len(counts), len(fields))
    keeps = np.bincount(rows, crosses | is_astray, len(counts)) == 0
    keeps &= (held[:, is_number > 0] < 2).all(axis=1)
    after = held.cumsum(axis=1)
    return keeps, CellAssignment(after - held, after, np.zeros(held.shape, bool))
