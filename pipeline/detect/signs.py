"""Find what gives a coordinate its sign: a column beside it, or a letter in its cells.

A *mark* is a plus or minus sign, or a compass letter or word. A column of marks is applied where
the evidence is clear. Any other that would move a point draws a warning. `header_signs` reads
what stands above the column.

A negative angle marked +, N or E, or a negative length marked -, S or W, is `bad_coordinate`. But
a column of only N, or only E, may just name the axis, unless it is headed as one of signs.
"""

import re
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np
import polars as pl

from ..base.diagnostics import Diagnostic, if_available, note, warning
from ..base.errors import InputError
from ..base.guess_log import log_rejected
from ..base.notation.cells import MISSING_MARK, UNREADABLE
from ..base.notation.compass import (
    ALPHABETS,
    MINUS_SIGNS,
    PLUS_SIGNS,
    as_mark,
    as_marks,
    direction_of,
    split_letters,
)
from ..base.notation.headers import header_key
from ..base.notation.vocabulary import whole_headers
from ..crs.specs import Spec
from ..formats.catalogue import AMBIGUOUS, SAMPLE_ROWS, TEXT_TYPES, Catalogue
from ..kernels.native import Floats
from .columns import Columns, columns_option, stated_axis
from .header_signs import AXES, EAST, NORTH, header_factor, names_the_hemisphere, signs_in_titles

_SIGNS = {*PLUS_SIGNS, *MINUS_SIGNS}
_MOST_MARKS = 20  # a column with more distinct values than this holds something else
_ROWS_LOOKED_AT = 200  # for letters in the coordinates' own cells


class SignMarks(NamedTuple):
    """The signs or letters of one coordinate; in its own cells where there is no `column`."""

    positive: tuple[str, ...]
    negative: tuple[str, ...]
    column: str | None = None
    may_lack: bool = True  # whether a row without one is positive, rather than unreadable
    may_be_label: bool = False  # whether an E may only name the axis, as in "E -1.3"

    @property
    def are_compass_letters(self) -> bool:
        """Tell whether the marks are letters, which say north or east however the system counts."""
        return bool(self.negative) and self.positive != PLUS_SIGNS

    def applied(self, values: Floats, marks: pl.Series, are_angles: bool) -> Floats:
        """Give each value the sign of its mark; a value with an unknown mark is unreadable."""
        is_negative = marks.is_in(self.negative).fill_null(False).to_numpy()
        is_readable = marks.is_in(self.positive + self.negative).fill_null(self.may_lack).to_numpy()
        if are_angles and not self.may_be_label:
            # A minus and an N contradict each other.
            is_positive = marks.is_in(self.positive).fill_null(False).to_numpy()
            is_readable = is_readable & ~(is_positive & (values < 0))
        if not are_angles:
            # A minus and an S agree in an angle; in a length they might as well cancel.
            is_readable = is_readable & ~(is_negative & (values < 0))
        signed = np.where(is_negative, -np.abs(values), values)
        return np.where(is_readable | np.isnan(values), signed, UNREADABLE)


def find_marks(
    catalogue: Catalogue, axes: Columns, spec: Spec, diagnostics: list[Diagnostic]
) -> tuple[SignMarks | None, SignMarks | None]:
    """Find the signs or compass letters of the north-like and of the east-like coordinate.

    Each is None if it has none. A column that is used gets a note in `diagnostics`. Letters which
    show that the two columns are swapped are refused.
    """
    found = [] if spec.is_angular else _marks_in_cells(catalogue, axes)
    if not any(found):
        beside = _NeighbouringColumns(catalogue, axes)
        pairs = zip(beside.signs(), beside.letters(spec), strict=True)
        found = [signs or letters for signs, letters in pairs]
    for marks, parts in zip(found, axes, strict=True):
        if marks and marks.column:
            text = f"read {marks.column!r} as the sign of {parts[0]!r}"
            diagnostics.append(note("signs_applied", text))
    return found[NORTH], found[EAST]


def letters_in(cells: pl.Series) -> set[str]:
    """Give the axis letters in a column's cells, if most have one; a stray "N1" is a name."""
    if cells.dtype != pl.String:
        return set()
    first = cells.drop_nulls().head(_ROWS_LOOKED_AT)
    letters = split_letters(first)[0].drop_nulls()
    return set(letters) if len(letters) > len(first) / 2 else set()


def _marks_in_cells(catalogue: Catalogue, axes: Columns) -> list[SignMarks | None]:
    """Find each axis's letters in lengths such as "25100.45 E"; None for an axis without any.

    Angles are not handled here, since their parser reads its own letters.
    """
    columns = [parts[0] for parts in axes]
    north, east = map(letters_in, catalogue.sample(columns))
    if {direction_of(north), direction_of(east)} == {"x", "y"}:
        return [SignMarks(tuple(north), ()), SignMarks(tuple(east), ())]
    # Without a Y beside it, an X marks a decadic complement.
    north, east = north - {"X"}, east - {"X"}
    _check_order(catalogue, columns, north, east)
    return [
        SignMarks(("N", "H"), ("S",)) if north & {"N", "S", "H"} else None,
        SignMarks(("E", "O", "R"), ("W",)) if east & {"E", "W", "O", "R"} else None,
    ]


def _check_order(
    catalogue: Catalogue, columns: list[str], first: set[str], second: set[str]
) -> None:
    """Refuse two columns whose letters show that the east-like one came first."""
    if (direction_of(first), direction_of(second)) == ("east", "north"):
        remedy = if_available(
            f"give {columns_option(catalogue, columns[1], columns[0])}", "leave their names out"
        )
        raise InputError(
            f"{catalogue.name}: by its letters, {columns[0]!r} counts east and {columns[1]!r} "
            f"north; {remedy}",
            code="bad_columns",
        )


class _NeighbouringColumns:
    """The text columns next to the coordinates, and any whose header speaks of signs."""

    def __init__(self, catalogue: Catalogue, axes: Columns) -> None:
        """Sample the marks in the text columns that are beside an axis or headed as signs."""
        self._catalogue, self._axes = catalogue, axes
        free = _other_text_columns(catalogue, axes[NORTH] + axes[EAST])
        names = ["", *catalogue.schema, ""]  # the empty name stands for the table's edge
        self._before = [names[names.index(parts[0]) - 1] for parts in axes]
        self._after = [names[names.index(parts[-1]) + 1] for parts in axes]
        self._headed = [c for c in free if self._headed_as(c) in ("hemisphere", "sign")]
        wanted = [c for c in free if c in self._before + self._after + self._headed]
        sample = catalogue.sample(wanted) if wanted else pl.DataFrame()
        self._marks = {cells.name: _distinct_marks(cells) for cells in sample}

    def signs(self) -> list[SignMarks | None]:
        """Find each coordinate's column of plus and minus signs; None where none is certain.

        Dashes alone may only fill empty cells, so something more must speak for such a column.
        """
        columns = self._sign_columns()
        is_pair = all(columns) and (
            all(map(_is_unnamed, columns)) or any(map(self._has_plus, columns))
        )
        found: list[SignMarks | None] = []
        for column in columns:
            is_sure = (
                is_pair
                or column in self._headed
                or (_is_unnamed(column) and self._has_plus(column))
            )
            found.append(SignMarks(PLUS_SIGNS, MINUS_SIGNS, column) if is_sure else None)
            if column and not is_sure:
                why = "it has no such header, and no pair or plus sign speaks for it"
                log_rejected("signs", f"the column {column!r}", why)
        return found

    def letters(self, spec: Spec) -> list[SignMarks | None]:
        """Find each coordinate's column of compass letters; None where none is certain.

        The alphabet that explains the most coordinates is taken. Letters which show that the two
        columns are swapped are refused.
        """
        for side in (self._before, self._after):
            first, second = (self._marks.get(column, set()) for column in side)
            # In Czech, S is north and V is east, so the usual meanings of letters show nothing.
            is_czech = first <= {"V", "Z"} or second <= {"J"}
            if not is_czech:
                _check_order(self._catalogue, [parts[0] for parts in self._axes], first, second)

        readings = [self._letter_columns(alphabet) for alphabet in ALPHABETS]
        found = min(readings, key=lambda reading: reading.count(None))
        if all(found):
            return found
        for axis, marks in enumerate(found):
            if marks and not self._is_sure_alone(marks, spec):
                why = "the other coordinate has no letters, and these may mean something else"
                log_rejected("signs", f"the column {marks.column!r}", why)
                found[axis] = None
        return found

    def _sign_columns(self) -> list[str]:
        """Choose a column of signs for each coordinate, or "": by its header, else by its place."""
        before = [column if self._holds_signs(column) else "" for column in self._before]
        after = [column if self._holds_signs(column) else "" for column in self._after]
        chosen = after if all(after) and not all(before) else before
        for axis in AXES:
            own = [c for c in self._headed if self._holds_signs(c) and self._is_of_axis(c, axis)]
            if own:
                chosen[axis] = own[0]
            elif not chosen[axis] and after[axis] not in chosen:
                chosen[axis] = after[axis]
        return chosen

    def _holds_signs(self, column: str) -> bool:
        """Tell whether a column is headed as signs, or holds nothing else."""
        if column in self._headed and self._headed_as(column) == "sign":
            return True
        marks = self._marks.get(column)
        return bool(marks and marks <= _SIGNS)

    def _has_plus(self, column: str) -> bool:
        """Tell whether a column's sampled cells include a plus sign."""
        return not self._marks[column].isdisjoint(PLUS_SIGNS)

    def _is_sure_alone(self, marks: SignMarks, spec: Spec) -> bool:
        """Tell whether letters are to be applied although the other coordinate has none."""
        assert marks.column
        if marks.column in self._headed:
            # Beside a UTM northing, S names the hemisphere or a band, and is no sign.
            return spec.is_angular or not spec.crs
        return spec.is_angular and _is_unnamed(marks.column)

    def _letter_columns(self, alphabet: str) -> list[SignMarks | None]:
        """Find each coordinate's column of letters from one alphabet, such as "NSEW"."""
        return [self._letter_column(axis, "".join(_letters_of(axis, alphabet))) for axis in AXES]

    def _letter_column(self, axis: int, pair: str) -> SignMarks | None:
        """Find the column with an axis's two letters, such as "NS"; None if there is none.

        The column after the coordinate comes first, then the one before, then any so headed.
        """
        for column in (self._after[axis], self._before[axis], *self._headed):
            if self._holds_letters(column, axis, pair):
                has_both = self._marks[column] >= set(pair)
                may_be_label = not has_both and column not in self._headed
                positive, negative = list(pair)
                return SignMarks(
                    (positive,),
                    (negative,),
                    column,
                    may_lack=not has_both,
                    may_be_label=may_be_label,
                )
        return None

    def _holds_letters(self, column: str, axis: int, pair: str) -> bool:
        """Tell whether a column holds the letters of one axis, such as the `pair` "NS"."""
        marks = self._marks.get(column)
        if not marks:
            return False
        header_words = set(header_key(column).upper().split())
        if len(header_words) == 2 and all(len(word) == 1 for word in header_words):
            return header_words == set(pair)  # a header such as "E/O" says which letters are meant

        is_beside = column in (self._after[axis], self._before[axis])
        is_of_axis = self._is_of_axis(column, axis)
        if column in self._headed and stated_axis(column):
            return is_of_axis and not marks.isdisjoint(pair)
        # A "direction" elsewhere in the row may be that of a road.
        return marks <= set(pair) and (is_beside or header_words == {pair})

    def _headed_as(self, column: str) -> str | None:
        """Give the part of a coordinate that a column's header names, such as "sign"."""
        heading = self._catalogue.heading(column)
        return None if heading.unknown else heading.part

    def _is_of_axis(self, column: str, axis: int) -> bool:
        """Tell whether a header such as "lat_hem" names the same axis as a coordinate's."""
        return bool(stated_axis(column)) and stated_axis(column) == stated_axis(self._axes[axis][0])


def _letters_of(axis: int, alphabet: str) -> tuple[str, str]:
    """Give an axis's positive and negative letter in an alphabet such as "NSEW"."""
    north, south, east, west = list(alphabet)
    return (north, south) if axis == NORTH else (east, west)


def _other_text_columns(catalogue: Catalogue, taken: list[str]) -> list[str]:
    """List the catalogue's text columns that are not among `taken`."""
    return [c for c, dtype in catalogue.schema.items() if dtype in TEXT_TYPES and c not in taken]


def _distinct_marks(cells: pl.Series) -> set[str]:
    """Give a column's distinct, non-empty values as marks, stopping just past `_MOST_MARKS`."""
    distinct = cells.unique(maintain_order=True).head(_MOST_MARKS + 1).to_list()
    return {mark for cell in distinct if cell and (mark := as_mark(cell))}


def _is_unnamed(column: str) -> bool:
    """Tell whether a column has only a made-up name such as "column_3", for want of a header."""
    return re.fullmatch("column_[0-9]+", column) is not None


def counting_signs(
    catalogue: Catalogue,
    axes: Columns,
    spec: Spec,
    marks: Iterable[SignMarks | None],
    diagnostics: list[Diagnostic],
) -> tuple[float, float]:
    """Give a factor of ±1 for each axis: -1 if its column counts opposite to the source.

    A header such as "southing", "Longitude W" or "-Y" shows that. `diagnostics` says how it
    was read.
    """
    north, east = (
        header_factor(
            catalogue,
            parts[0],
            axis,
            spec,
            diagnostics,
            has_letters=bool(mark and mark.are_compass_letters),
            has_signs=bool(mark and mark.negative),
        )
        for axis, parts, mark in zip(AXES, axes, marks, strict=True)
    )
    return north, east


class ReadCoordinates(NamedTuple):
    """How the coordinates are read, for a check of the marks that were left out of that."""

    spec: Spec
    axes: Columns
    columns: list[str]  # all that `read` needs
    factors: tuple[float, float]  # of `counting_signs`
    read: Callable[[pl.DataFrame], tuple[Floats, Floats]]


def unused_marks(catalogue: Catalogue, coordinates: ReadCoordinates) -> list[Diagnostic]:
    """Warn of each column that holds only marks, was not applied, and would move a point.

    Any place will do, and nearly any header, so that no such column passes in silence. A row
    of signs below the header draws the warning too, and so does a title that speaks of signs.
    """
    spec, columns = coordinates.spec, [parts[0] for parts in coordinates.axes]
    warnings = _row_of_signs(catalogue, columns)
    if catalogue.titles:
        values = coordinates.read(catalogue.sample(coordinates.columns))
        counts_back = [coordinates.factors[axis] * spec.signs[axis] < 0 for axis in AXES]
        has_negative = [bool((values[axis] * spec.signs[axis] < 0).any()) for axis in AXES]
        warnings += signs_in_titles(catalogue, columns, spec, counts_back, has_negative)
    for cells, rows_to_check in _columns_to_check(catalogue, coordinates.columns):
        marks = _distinct_marks(cells)
        marks = {mark for mark in marks if mark in _SIGNS or not re.match(MISSING_MARK, mark)}
        if not marks or not (marks <= _SIGNS or _alphabet_of(marks)):
            continue
        if _are_empty_remarks(catalogue, cells):
            continue
        for rows in rows_to_check:
            if moved := _axes_moved(rows, cells.name, coordinates):
                warnings.append(_unused_warning(cells.name, marks, moved, coordinates))
                break
    return warnings


def _are_empty_remarks(catalogue: Catalogue, cells: pl.Series) -> bool:
    """Tell whether a column is headed as remarks, and has a dash for "none" in every row.

    Between blanks it may not be, since the minus of "17616.60 -" would slide into that column.
    """
    is_headed_so = header_key(cells.name) in whole_headers("remark")
    return is_headed_so and catalogue.delimiter != " " and set(cells.unique()) <= {*MINUS_SIGNS}


def _row_of_signs(catalogue: Catalogue, columns: list[str]) -> list[Diagnostic]:
    """Warn if the first row has a plus for one coordinate and a minus for the other."""
    if any(catalogue.schema[column] != pl.String for column in columns):
        return []
    for row in catalogue.sample(columns).head(1).rows():
        cells = [(cell or "").strip() for cell in row]
        negative = [name for name, cell in zip(columns, cells, strict=True) if cell in MINUS_SIGNS]
        if negative and not set(cells).isdisjoint(PLUS_SIGNS):
            text = (
                f"the minus in the row below the header {negative[0]!r} was not applied; remove "
                f"that row, and head the column {'-' + negative[0]!r}"
            )
            return [warning("unused_signs", text)]
    return []


def _alphabet_of(marks: set[str]) -> str | None:
    """Find the first alphabet in which each mark is a letter, or a quadrant such as "NW"."""
    for alphabet in ALPHABETS:
        north_south, east_west = f"[{alphabet[:2]}]", f"[{alphabet[2:]}]"
        form = f"[{alphabet}]|{north_south}[ /,-]*{east_west}|{east_west}[ /,-]*{north_south}"
        if all(re.fullmatch(form, mark) for mark in marks):
            return alphabet
    return None


def _columns_to_check(
    catalogue: Catalogue, needed: list[str]
) -> Iterator[tuple[pl.Series, Iterable[pl.DataFrame]]]:
    """Yield each unused text column's sampled cells, and the batches to check its marks on.

    A list may mark only its western points, and have them last. So the columns that are blank in
    the first rows are judged by later ones, which one pass over the file finds for all of them.
    """
    others = _other_text_columns(catalogue, needed)
    sample = catalogue.sample(others) if others else pl.DataFrame()
    blank = []
    for cells in sample:
        if _distinct_marks(cells):
            yield cells, _rows_to_check(catalogue, needed, cells)
        elif _may_look_further(catalogue, cells):
            blank.append(cells.name)
    if blank:
        texts = pl.selectors.by_name(blank).as_expr().cast(pl.String)
        is_filled = pl.any_horizontal(texts.str.strip_chars() != "")
        later = catalogue.frame.select(pl.selectors.by_name(needed + blank)).filter(is_filled)
        rows = later.head(SAMPLE_ROWS).collect(engine="streaming")
        for column in blank:
            yield rows[column], [rows]


def _rows_to_check(
    catalogue: Catalogue, needed: list[str], sampled: pl.Series
) -> Iterator[pl.DataFrame]:
    """Yield the first rows, and then later rows whose mark does not occur in the first ones."""
    columns = [*needed, sampled.name]
    yield catalogue.sample(columns)
    if _may_look_further(catalogue, sampled):
        seen = sampled.cast(pl.String).drop_nulls().unique().to_list()
        is_new = ~pl.selectors.by_name(sampled.name).as_expr().cast(pl.String).is_in(seen)
        later = catalogue.frame.select(pl.selectors.by_name(columns)).filter(is_new)
        yield later.head(SAMPLE_ROWS).collect(engine="streaming")


def _may_look_further(catalogue: Catalogue, sampled: pl.Series) -> bool:
    """Tell whether a column may hold more than its sample shows, and can be read now.

    Rows may follow the sample, and the sample of a text file lacks the cells that may have slid.
    """
    has_gaps = sampled.has_nulls() and AMBIGUOUS in catalogue.frame.collect_schema()
    return (len(sampled) == SAMPLE_ROWS or has_gaps) and not catalogue.is_lazy


def _axes_moved(rows: pl.DataFrame, column: str, coordinates: ReadCoordinates) -> list[int]:
    """List the axes on which a column's marks, if applied, would reverse some row's value."""
    marks = as_marks(rows[column])
    letters = {mark for mark in _distinct_marks(marks) if _alphabet_of({mark})}
    alphabet = _alphabet_of(letters) or ALPHABETS[0]
    spec, moved = coordinates.spec, []
    for axis, values in enumerate(coordinates.read(rows)):
        positive, negative = _letters_of(axis, alphabet)
        # An unsigned number points backwards in a column that counts south or west.
        counts_backwards = coordinates.factors[axis] * spec.signs[axis] < 0
        opposing = positive if counts_backwards else negative
        reversing = list(MINUS_SIGNS)
        if counts_backwards or not names_the_hemisphere(spec, axis):
            reversing += [mark for mark in letters if opposing in mark]
        is_unsigned = np.isfinite(values) & (values * coordinates.factors[axis] > 0)
        if (is_unsigned & marks.is_in(reversing).fill_null(False).to_numpy()).any():
            moved.append(axis)
    return moved


def _unused_warning(
    column: str, marks: set[str], moved: list[int], coordinates: ReadCoordinates
) -> Diagnostic:
    """Word the warning that a column may hold signs for the `moved` axes, but was not applied."""
    names = " or ".join(repr(coordinates.axes[axis][0]) for axis in moved)
    header = "sign" if marks <= _SIGNS else "hemisphere"
    return warning(
        "unused_signs",
        f"{column!r} may hold the signs of {names}, but was not read so; if it does, put it "
        f"beside that column and head it {header!r}, or write the signs into the numbers",
    )
