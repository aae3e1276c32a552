"""Give the cells of irregular rows their columns, and say where that is not certain.

A cell can be dropped, or cut in two, anywhere in a row, and then all that follow it *slide*:

    name    northing   easting   height
    Alder   21624.04   18811.20  41.1
    Birch   21702.55   18790.13            only the height is missing
    Cedar   18802.71   39.5                a coordinate is missing, and the height has slid

The plain reading gives each cell to the next column. Each other reading slides the cells from some
column on, and is scored by how much its numbers look like those of their columns. One that scores
well enough is a *rival*, and makes the columns it would change ambiguous. A row is rejected
later if the conversion needs an ambiguous column.

All functions work on many rows at once. `cells` holds the cells of all rows, one after another;
`firsts` has the index of each row's first cell, and `counts` the number of its cells.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ...base.notation.cells import MISSING_MARK
from ...kernels.native import Integers
from ...steps.points import Mask
from ..cell_kinds import HAS_FRACTION, NUMERIC, Kind
from .aligned import Field
from .column_profiles import DECIMALS, LEADING_DIGITS, Profile

_SLIDES = (-3, -2, -1, 1, 2, 3)  # negative where cells were dropped, positive where cut up
_SCORED_COLUMNS = 64  # bounds the work on a very wide table
_BEST_CELL_SCORE = 3
_STARTS_WITH_WORD = r"^\p{L}{2}"

# Stands among a row's ambiguous columns if one of them holds a value, and is not merely empty.
AMBIGUOUS_VALUE = "\1value"

Scores = NDArray[np.int8]


class CellAssignment(NamedTuple):
    """Which cells of some rows go to which column. Each array is indexed by row and column."""

    begins: Integers  # the column's first cell, counted within the row
    ends: Integers  # the cell after its last; the same as `begins` if it gets none
    ambiguous: NDArray[np.bool_]


def assign_in_order(counts: Integers, columns: int) -> CellAssignment:
    """Assign each row's cells to the columns in order, with any surplus in the last."""
    bounds = np.minimum(np.arange(columns + 1), counts[:, None])
    bounds[:, -1] = counts
    none_ambiguous = np.zeros((len(counts), columns), bool)
    return CellAssignment(bounds[:, :-1].copy(), bounds[:, 1:].copy(), none_ambiguous)


# How much a cell looks like those of a column


class _Likeness(NamedTuple):
    """For each cell, how far it agrees with a column's profile; null for an empty cell."""

    is_number: pl.Series
    has_kind: pl.Series  # it is a number, with a fraction if the column has fractions
    has_kind_and_size: pl.Series


def _likeness(cells: pl.Series, profile: Profile) -> _Likeness:
    """Mark which cells are numbers, which also have a column's kind, and which its size too."""
    size = cells.cast(pl.Float64, strict=False).abs()
    if size.null_count() == cells.null_count():  # all are bare numbers, which need no pattern
        is_number, has_fraction = size >= 0, cells.str.contains(".", literal=True)
    else:
        is_number, has_fraction = cells.str.contains(NUMERIC), cells.str.contains(HAS_FRACTION)
        size = cells.str.extract(LEADING_DIGITS).cast(pl.Float64, strict=False)
    has_kind = is_number & has_fraction if profile.kind is Kind.FRACTION else is_number
    has_size = size.is_between(profile.smallest, profile.largest)
    return _Likeness(is_number, has_kind, has_kind & has_size)


def _cell_scores(cells: pl.Series, profile: Profile) -> Scores:
    """Score cells for a column of numbers: 1 each for kind, size and decimals; -1 for a word."""
    likeness = _likeness(cells, profile)
    decimals = cells.str.extract(DECIMALS).str.len_bytes().fill_null(0)
    has_decimals = likeness.has_kind & decimals.is_between(*profile.decimals)
    is_word = ~likeness.is_number & ~cells.str.contains(MISSING_MARK)

    scores = np.zeros(len(cells), np.int8)
    for trait in (likeness.has_kind, likeness.has_kind_and_size, has_decimals):
        scores += _mask(trait)
    scores -= _mask(is_word)
    return scores


def _mask(flags: pl.Series) -> Mask:
    """Convert a Boolean series to a NumPy mask, in which null is False."""
    return flags.fill_null(False).to_numpy()


def _cells_at(cells: pl.Series, firsts: Integers, counts: Integers, place: int) -> pl.Series:
    """Give each row's cell at one place; null where the row has no such place."""
    absent = np.flatnonzero((counts <= place) | (place < 0))
    return cells.gather(pl.Series(firsts + max(place, 0), dtype=pl.UInt32).scatter(absent, None))


def _columns_of_numbers(profiles: list[Profile]) -> list[int]:
    """Give the indices of the columns that hold numbers, among the first `_SCORED_COLUMNS`."""
    scored = profiles[:_SCORED_COLUMNS]
    return [column for column, profile in enumerate(scored) if profile.kind is not Kind.TEXT]


def unlike_rows(
    cells: pl.Series, firsts: Integers, counts: Integers, profiles: list[Profile]
) -> Mask:
    """Mark the rows in which a column of numbers lacks a number of its usual kind and size.

    Between blanks, a row can have the right number of cells and still have slid: a name of two
    words makes up for a missing height.
    """
    unlike = np.zeros(len(firsts), bool)
    for column in _columns_of_numbers(profiles):
        likeness = _likeness(_cells_at(cells, firsts, counts, column), profiles[column])
        unlike |= ~_mask(likeness.has_kind_and_size)
    return unlike


# Comparing the readings of a row


def assign_by_likeness(
    cells: pl.Series,
    firsts: Integers,
    counts: Integers,
    profiles: list[Profile],
    surplus: Integers,
    by_blanks: bool,
) -> CellAssignment:
    """Assign the cells of irregular rows, and mark the columns that another reading would change.

    `surplus` is how many more cells each row has than a regular one; it is negative for a short
    row. The plain reading is kept, except where blanks have clearly cut up a name or a description.
    """
    scores = {}  # for each slide: by row and column, the score of the cell that it brings there
    for slide in (0, *_SLIDES):
        scores[slide] = np.zeros((len(firsts), len(profiles)), np.int8)
        for column in _columns_of_numbers(profiles):
            arriving = _cells_at(cells, firsts, counts, column + slide)
            scores[slide][:, column] = _cell_scores(arriving, profiles[column])
    rivals = _find_rivals(scores, profiles, surplus, by_blanks)

    is_text = np.array([profile.kind is Kind.TEXT for profile in profiles])
    assignment = assign_in_order(counts, len(profiles))
    assignment.ambiguous[:] = np.arange(len(profiles)) >= rivals.first_column[:, None]
    is_ragged = surplus != 0
    assignment.ambiguous[is_ragged] |= _unconfirmed(scores[0], is_text)[is_ragged]

    _join_names(assignment, counts, rivals, is_text)
    may_end_in_description = len(profiles) > 3 and is_text[-1] and not is_text[-2]
    if by_blanks and may_end_in_description:
        last_numbers = _cells_at(cells, firsts, counts, len(profiles) - 2)
        _move_descriptions(assignment, last_numbers, rivals)
    return assignment


class _Rivals(NamedTuple):
    """For each row, what its rival readings would change."""

    first_column: Integers  # the leftmost that any rival changes; past the scored ones if none
    # Where a single best reading has a name with blanks in it:
    after_name: Integers  # the column after that name
    more_words: Integers  # the name's words after its first; 0 for all other rows


def _other_readings(profiles: list[Profile]) -> Iterator[tuple[int, int]]:
    """Yield each way in which a row's cells may have slid, as (slide, first column changed)."""
    for slide in _SLIDES:
        if slide < 0:  # any cell may have been dropped
            starts = list(range(min(len(profiles), _SCORED_COLUMNS)))
        else:  # only numbers show a slide, and the cell that was cut up stands before them
            starts = [column for column in _columns_of_numbers(profiles) if column > 0]
        for start in starts:
            yield slide, start


def _find_rivals(
    scores: dict[int, Scores], profiles: list[Profile], surplus: Integers, by_blanks: bool
) -> _Rivals:
    """Find for each row the leftmost ambiguous column, and any name that blanks have cut up.

    A column is ambiguous if a rival changes it: a slid reading as good as the plain one,
    or better if the row has no `surplus`. Where the one best reading is a name of several words,
    the result also has the column after that name and the count of its further words. `scores`
    holds, for each slide, the score of the cell that it brings to each row and column.
    """
    plain_score = scores[0].sum(axis=1)
    best_score = plain_score
    first_column = np.full(len(surplus), min(len(profiles), _SCORED_COLUMNS))
    after_name, more_words = np.zeros((2, len(surplus)), np.int64)

    for slide, start in _other_readings(profiles):
        # The columns of dropped cells stay empty, and score nothing.
        first_filled = start - slide if slide < 0 else start
        slid_score = scores[slide][:, first_filled:].sum(axis=1)
        score = scores[0][:, :start].sum(axis=1) + slid_score
        # In a ragged row something is amiss, so a tie counts as ambiguous. A full row gets the
        # benefit, unless the slide begins at a cell that is nothing like its column's numbers.
        is_misfit = (scores[0][:, start] <= 0) & (profiles[start].kind is Kind.FRACTION)
        needs_more = (surplus == 0) & ~(is_misfit & (slide > 0))
        scores_enough = np.where(needs_more, score > plain_score, score >= plain_score)
        is_rival = (slid_score > 0) & scores_enough
        if not by_blanks:  # an empty cell keeps its delimiter, so the count must allow the slide
            is_rival &= (surplus <= slide) if slide < 0 else (surplus >= slide)
        first_column[is_rival] = np.minimum(first_column[is_rival], start)

        more_words[is_rival & (score >= best_score)] = 0  # an earlier reading is not the one best
        is_best = is_rival & (score > best_score)
        if by_blanks and slide > 0 and profiles[start - 1].kind is Kind.TEXT:
            is_shown_by_two_numbers = slid_score > _BEST_CELL_SCORE
            more_words[is_best & is_shown_by_two_numbers] = slide
        after_name[is_best] = start
        best_score = np.where(is_best, score, best_score)
    return _Rivals(first_column, after_name, more_words)


def _unconfirmed(plain_scores: Scores, is_text: Mask) -> NDArray[np.bool_]:
    """Mark, by row and column, the cells that may be misplaced when a row is read in order.

    A number speaks for itself. Text may have been cut anywhere, so it is certain only up to the
    first column after the last number.
    """
    columns = np.arange(len(is_text))
    has_number = plain_scores > 0
    last_number = np.where(has_number, columns, -1).max(axis=1)
    return np.where(is_text, columns > last_number[:, None] + 1, ~has_number)


def _join_names(
    assignment: CellAssignment, counts: Integers, rivals: _Rivals, is_text: Mask
) -> None:
    """Change `assignment` so that a name that blanks cut up, as "Old Maple", fills one column."""
    rows = np.flatnonzero(rivals.more_words)
    columns, row_ends = np.arange(len(is_text)), counts[rows, None]
    is_after_name = columns >= rivals.after_name[rows, None]
    begins = np.where(is_after_name, columns + rivals.more_words[rows, None], columns)
    begins = np.minimum(begins, row_ends)
    assignment.begins[rows] = begins
    assignment.ends[rows] = np.hstack([begins[:, 1:], row_ends])
    # The numbers are now certain, but the words might belong to any of several columns of text.
    assignment.ambiguous[rows] = is_text if is_text.sum() > 1 else False


def _move_descriptions(
    assignment: CellAssignment, last_numbers: pl.Series, rivals: _Rivals
) -> None:
    """Move a word in the place of an optional last number into the description after it.

    In "Alder 624.04 811.20 iron pin", there is no height, and "iron" is part of the description.
    """
    is_word = last_numbers.str.contains(_STARTS_WITH_WORD)
    is_word &= ~last_numbers.str.contains(MISSING_MARK)
    rows = _mask(is_word) & (rivals.more_words == 0)
    last_number, description = -2, -1  # the last two columns
    word = assignment.begins[rows, last_number]
    assignment.ends[rows, last_number] = word
    assignment.begins[rows, description] = word


# Aligned text


def assign_by_position(
    data: bytes, spans: Integers, bounds: Integers, fields: list[Field]
) -> tuple[Mask, CellAssignment]:
    """Give a mask of the rows that keep to the aligned fields, and each field's words in each row.

    The assignment is valid only for the rows in that mask. `spans` are the words' bytes in `data`,
    as in `Records`. `bounds` has each row's first word, and the end of the last row.
    """
    rows = len(bounds) - 1
    row_of_word = np.repeat(np.arange(rows), np.diff(bounds))
    starts, ends = _places_in_line(data, spans, bounds, row_of_word)
    field_starts = np.array([field.start for field in fields])
    field_ends = np.array([field.end for field in fields])
    is_number = np.array([field.is_number for field in fields])

    # A word in a gap goes to the field before it.
    column = np.maximum(field_starts.searchsorted(ends) - 1, 0)
    spans_two_fields = field_ends.searchsorted(starts, "right") < column
    is_flush = (starts == field_starts[column]) | (ends == field_ends[column])
    is_within_number = is_number[column] & (starts >= field_starts[column])
    is_leading_group = _leading_groups(starts, ends, row_of_word, is_within_number)
    is_next_in_same_field = np.append(np.diff(column) == 0, False)
    is_leading_group &= is_next_in_same_field
    is_astray = spans_two_fields | (is_number[column] & ~is_flush & ~is_leading_group)

    def count_by_row_and_field(places: Integers) -> Integers:
        return np.bincount(places, minlength=rows * len(fields)).reshape(rows, len(fields))

    place = row_of_word * len(fields) + column
    words_held = count_by_row_and_field(place)
    values_held = count_by_row_and_field(place[~is_leading_group])
    keeps_to_fields = np.bincount(row_of_word, weights=is_astray, minlength=rows) == 0
    keeps_to_fields &= (values_held[:, is_number] <= 1).all(axis=1)
    words_so_far = words_held.cumsum(axis=1)
    none_ambiguous = np.zeros(words_held.shape, bool)
    return keeps_to_fields, CellAssignment(words_so_far - words_held, words_so_far, none_ambiguous)


def _leading_groups(
    starts: Integers, ends: Integers, row_of_word: Integers, is_within_number: Mask
) -> Mask:
    """Mark the words that begin a number with blanks between its thousands, as in "7 624.04".

    The column's parser reads such a number whole or rejects it, whereas a ragged row would give the
    7 to the name. But a word that a single blank parts from the name may well belong to that.
    """
    are_close = (starts[1:] - ends[:-1] == 1) & (np.diff(row_of_word) == 0)
    has_next_group = np.append(are_close & is_within_number[1:], False)
    follows_the_name = np.append(False, are_close & ~is_within_number[:-1])
    leading: Mask = is_within_number & has_next_group & ~follows_the_name
    return leading


def _places_in_line(
    data: bytes, spans: Integers, bounds: Integers, row_of_word: Integers
) -> tuple[Integers, Integers]:
    """Give where each word starts and ends, in characters from the start of its line."""
    text = np.frombuffer(data, np.uint8)
    starts, ends = spans.reshape(-1, 2)[bounds[0] : bounds[-1]].T
    line_ends = np.append(-1, np.flatnonzero((text == ord("\n")) | (text == ord("\r"))))
    first_words = starts[bounds[:-1] - bounds[0]]
    line_starts = (line_ends[line_ends.searchsorted(first_words) - 1] + 1)[row_of_word]
    if not data.isascii():
        begins_character = text & 0xC0 != 0x80  # in UTF-8, further bytes are 10xxxxxx
        characters = np.append(0, np.cumsum(begins_character))
        starts, ends, line_starts = characters[starts], characters[ends], characters[line_starts]
    return starts - line_starts, ends - line_starts
