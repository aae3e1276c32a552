"""Find what gives a coordinate its sign: a column beside it, a letter in its cells, its header."""

import re
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import polars as pl

from ..base.diagnostics import Diagnostic, note, warning
from ..base.errors import InputError
from ..base.notation.cells import MINUS, UNREADABLE
from ..base.notation.compass import direction_of, split_letters
from ..base.notation.headers import EAST_LIKE, NORTH_LIKE, header_key, heading_of
from ..base.notation.vocabulary import section
from ..crs.specs import Spec
from ..formats.catalogue import TEXT_TYPES, Catalogue
from ..kernels.native import Floats
from .columns import Columns, columns_option, stated_axis

PLUS_SIGNS, MINUS_SIGNS = ("+",), ("-", "−", "–")


_COMPASS_WORDS = {
    **dict.fromkeys(("NORTH", "NORD"), "N"),
    **dict.fromkeys(("SOUTH", "SÜD", "SUD"), "S"),
    **dict.fromkeys(("EAST", "OST", "EST"), "E"),
    **dict.fromkeys(("WEST", "OVEST", "OUEST"), "W"),
}


class SignMarks(NamedTuple):
    """The signs or letters of one coordinate; in its own cells where there is no `column`."""

    positive: tuple[str, ...]
    negative: tuple[str, ...]
    column: str | None = None
    may_lack: bool = True  # whether a row without one is positive, rather than unreadable

    @property
    def tell_direction(self) -> bool:
        """Whether they say north or east, whichever way the system counts."""
        return bool(self.negative) and self.positive != PLUS_SIGNS

    def applied(self, values: Floats, marks: pl.Series, are_angles: bool) -> Floats:
        """A minus and an S agree in an angle; in a length they might as well cancel."""
        is_negative = marks.is_in(self.negative).fill_null(False).to_numpy()
        is_known = marks.is_in(self.positive + self.negative).fill_null(self.may_lack).to_numpy()
        is_twice_negative = is_negative & (values < 0) & (not are_angles)
        signed = np.where(is_negative, -np.abs(values), values)
        return np.where((is_known & ~is_twice_negative) | np.isnan(values), signed, UNREADABLE)


def marks_in(cells: pl.Series) -> pl.Series:
    """A column's signs or letters as `SignMarks` spells them; null where it is blank."""
    return (
        cells.cast(pl.String)
        .str.strip_chars()
        .str.to_uppercase()
        .replace({"": None, **_COMPASS_WORDS})
    )


def letters_in(cells: pl.Series) -> set[str]:
    """The axis letters in a column's cells, if most have one; a stray "N1" is a point's name."""
    if cells.dtype != pl.String:
        return set()
    first = cells.drop_nulls().head(200)
    letters = split_letters(first)[0].drop_nulls()
    return set(letters) if len(letters) > len(first) / 2 else set()


def check_order(
    catalogue: Catalogue, columns: list[str], first: set[str], second: set[str]
) -> None:
    """Refuse two columns whose letters show that the east-like one came first."""
    if (direction_of(first), direction_of(second)) == ("east", "north"):
        raise InputError(
            f"{catalogue.name}: by its letters, {columns[0]!r} counts east and {columns[1]!r} "
            f"north; give {columns_option(catalogue, columns[1], columns[0])}",
            code="bad_columns",
        )


class SignColumns:
    """The text columns next to the coordinates, and any whose header speaks of signs."""

    def __init__(self, catalogue: Catalogue, axes: Columns, diagnostics: list[Diagnostic]) -> None:
        self._catalogue, self._axes, self._diagnostics = catalogue, axes, diagnostics
        schema = catalogue.schema
        free = [c for c in schema if schema[c] in TEXT_TYPES and c not in axes[0] + axes[1]]
        names = ["", *schema, ""]
        self._before = [names[names.index(parts[0]) - 1] for parts in axes]
        self._after = [names[names.index(parts[-1]) + 1] for parts in axes]
        self._headed = [c for c in free if self._part(c) in ("hemisphere", "sign")]
        wanted = [c for c in free if c in self._before + self._after + self._headed]
        sample = catalogue.sample(wanted) if wanted else pl.DataFrame()
        self._values = {c.name: set(marks_in(c.unique()).drop_nulls()) for c in sample}

    def signs(self) -> list[SignMarks | None]:
        """The column of plus and minus signs of each coordinate."""
        columns = self._sign_columns()
        is_pair = all(columns) and (
            all(map(_is_unnamed, columns)) or any(map(self._has_plus, columns))
        )
        found: list[SignMarks | None] = [None, None]
        for axis, column in enumerate(columns):
            if not column:
                continue
            # Dashes alone may only fill empty cells.
            hints = [_is_unnamed(column), self._has_plus(column)]
            if is_pair or column in self._headed or all(hints):
                found[axis] = SignMarks(PLUS_SIGNS, MINUS_SIGNS, column)
            elif any(hints) and self._values[column] - {"+"}:
                self._doubt(column, axis)
        return found

    def letters(self, spec: Spec) -> list[SignMarks | None]:
        """The column of hemispheres of each coordinate."""
        for side in (self._before, self._after):
            first, second = (self._values.get(column, set()) for column in side)
            is_czech = first <= {"V", "Z"} or second <= {"J"}
            if not is_czech:
                check_order(self._catalogue, [parts[0] for parts in self._axes], first, second)
        readings = [
            [self._hemispheres(0, compass[:2]), self._hemispheres(1, compass[2:])]
            for compass in section("compass")["letters"]
        ]
        found = max(readings, key=lambda reading: sum(map(bool, reading)))
        if all(found):
            return found
        return [
            marks and self._if_sure_alone(marks, axis, spec) for axis, marks in enumerate(found)
        ]

    def _sign_columns(self) -> list[str]:
        def holds_signs(column: str) -> bool:
            values = self._values.get(column)
            is_headed = column in self._headed and self._part(column) == "sign"
            return is_headed or bool(values and values <= {*PLUS_SIGNS, *MINUS_SIGNS})

        before = [column if holds_signs(column) else "" for column in self._before]
        after = [column if holds_signs(column) else "" for column in self._after]
        chosen = after if all(after) and not all(before) else before
        for axis in range(2):
            own = [c for c in self._headed if holds_signs(c) and self._is_of_axis(c, axis)]
            if own:
                chosen[axis] = own[0]
            elif not chosen[axis] and after[axis] not in chosen:
                chosen[axis] = after[axis]
        return chosen

    def _has_plus(self, column: str) -> bool:
        return "+" in self._values[column]

    def _if_sure_alone(self, marks: SignMarks, axis: int, spec: Spec) -> SignMarks | None:
        """Letters beside only one of the coordinates need more to speak for them."""
        assert marks.column
        if marks.column in self._headed:
            # Beside a UTM northing, S names the hemisphere or a band, and is no sign.
            return None if spec.crs and not spec.is_angular else marks
        if spec.is_angular and _is_unnamed(marks.column):
            return marks
        if self._values[marks.column] & {*marks.negative}:
            self._doubt(marks.column, axis)
        return None

    def _hemispheres(self, axis: int, pair: str) -> SignMarks | None:
        for column in (self._after[axis], self._before[axis], *self._headed):
            if self._fits(column, axis, pair):
                has_both = self._values[column] >= {*pair}
                return SignMarks((pair[0],), (pair[1],), column, may_lack=not has_both)
        return None

    def _fits(self, column: str, axis: int, pair: str) -> bool:
        values, letters = self._values.get(column), set(header_key(column).upper().split())
        if not values or (len(letters) == 2 and max(map(len, letters)) == 1 and letters != {*pair}):
            return False  # a header such as "E/O" says which letters are meant
        if stated_axis(column) and not self._is_of_axis(column, axis):
            return False
        is_beside = column in (self._after[axis], self._before[axis])
        if not (is_beside or stated_axis(column) or letters in ({*pair}, {pair})):
            return False  # a "direction" elsewhere in the row may be that of a road
        return (
            values <= {*pair}
            or (
                column in self._headed and bool(values & {*pair}) and self._is_of_axis(column, axis)
            )
            or letters == {*pair}
        )

    def _part(self, column: str) -> str | None:
        heading = self._catalogue.heading(column)
        return None if heading.unknown else heading.part

    def _is_of_axis(self, column: str, axis: int) -> bool:
        return bool(stated_axis(column)) and stated_axis(column) == stated_axis(self._axes[axis][0])

    def _doubt(self, column: str, axis: int) -> None:
        coordinate = self._axes[axis][0]
        self._diagnostics.append(
            warning(
                "unused_signs",
                f"{column!r} may hold the signs of {coordinate!r}, but was not read so; if it "
                "does, head it 'sign' or 'hemisphere'",
            )
        )


def _is_unnamed(column: str) -> bool:
    return re.fullmatch("column_[0-9]+", column) is not None


def find_marks(
    catalogue: Catalogue, axes: Columns, spec: Spec, diagnostics: list[Diagnostic]
) -> tuple[SignMarks | None, SignMarks | None]:
    """Those of the north-like and of the east-like coordinate."""
    found = [] if spec.is_angular else _in_cells(catalogue, axes)
    if not any(found):
        beside = SignColumns(catalogue, axes, diagnostics)
        found = beside.signs()
        found = [sign or letters for sign, letters in zip(found, beside.letters(spec), strict=True)]
    for marks, parts in zip(found, axes, strict=True):
        if marks and marks.column:
            diagnostics.append(
                note("signs_applied", f"read {marks.column!r} as the sign of {parts[0]!r}")
            )
    return found[0], found[1]


def _in_cells(catalogue: Catalogue, axes: Columns) -> list[SignMarks | None]:
    columns = [parts[0] for parts in axes]
    north, east = map(letters_in, catalogue.sample(columns))
    if {direction_of(north), direction_of(east)} == {"x", "y"}:
        return [SignMarks(tuple(north), ()), SignMarks(tuple(east), ())]
    # Without a Y beside it, an X marks a decadic complement.
    north, east = north - {"X"}, east - {"X"}
    check_order(catalogue, columns, north, east)
    return [
        SignMarks(("N", "H"), ("S",)) if north & {"N", "S", "H"} else None,
        SignMarks(("E", "O", "R"), ("W",)) if east & {"E", "W", "O", "R"} else None,
    ]


def counting_signs(
    catalogue: Catalogue,
    axes: Columns,
    spec: Spec,
    marks: Iterable[SignMarks | None],
    diagnostics: list[Diagnostic],
) -> tuple[float, float]:
    """Factors that turn the columns into the source's own counting."""
    signs = []
    for parts, own, like, mark in zip(
        axes, spec.signs, (NORTH_LIKE, EAST_LIKE), marks, strict=True
    ):
        if mark and mark.tell_direction:
            signs.append(own)
        elif not spec.is_angular:
            signs.append({like[1]: 1.0, like[2]: -1.0}.get(stated_axis(parts[0]) or "", own) * own)
        elif heading_of(parts[0]).is_reversed or stated_axis(parts[0]) == like[2]:
            signs.append(_reversed_angle(catalogue, parts[0], like[0] == "lat", diagnostics))
        else:
            signs.append(1.0)
    return signs[0], signs[1]


def _reversed_angle(
    catalogue: Catalogue, column: str, is_latitude: bool, diagnostics: list[Diagnostic]
) -> float:
    side = "south" if is_latitude else "west"
    cells = catalogue.sample([column]).to_series().drop_nulls()
    cells = (cells.to_physical() if cells.dtype.is_temporal() else cells).cast(pl.String)
    if cells.str.contains(r"(?i)^\s*[NSEWO]|[NSEWO]\s*$").any():
        return 1.0  # the cells say it themselves
    if cells.str.contains(rf"^\s*{MINUS}").all():
        diagnostics.append(
            warning(
                "twice_negative",
                f"{column!r} counts {side} and is negative too; it was read as {side}, not as "
                "twice negated",
            )
        )
        return 1.0
    diagnostics.append(note("reversed_axis", f"read {column!r} as counting {side}"))
    return -1.0
