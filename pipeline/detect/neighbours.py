"""Columns of signs or of compass letters beside the coordinates."""

import re

import polars as pl

from ..base.notation.headers import header_key
from ..base.notation.vocabulary import section
from ..base.remarks import Remarks
from ..crs.specs import Spec
from ..formats.catalogue import TEXT_TYPES, Catalogue
from .columns import Columns, stated_axis
from .marks import MINUS_SIGNS, PLUS_SIGNS, Marks, check_order, marks_in


class Neighbours:
    """The text columns next to the coordinates, and any whose header speaks of signs."""

    def __init__(self, catalogue: Catalogue, axes: Columns, remarks: Remarks) -> None:
        self._catalogue, self._axes, self._remarks = catalogue, axes, remarks
        schema = catalogue.schema
        free = [c for c in schema if schema[c] in TEXT_TYPES and c not in axes[0] + axes[1]]
        names = ["", *schema, ""]
        self._before = [names[names.index(parts[0]) - 1] for parts in axes]
        self._after = [names[names.index(parts[-1]) + 1] for parts in axes]
        self._headed = [c for c in free if self._part(c) in ("hemisphere", "sign")]
        wanted = [c for c in free if c in self._before + self._after + self._headed]
        sample = catalogue.sample(wanted) if wanted else pl.DataFrame()
        self._values = {c.name: set(marks_in(c.unique()).drop_nulls()) for c in sample}

    def signs(self) -> list[Marks | None]:
        """The column of plus and minus signs of each coordinate."""
        columns = self._sign_columns()
        is_pair = all(columns) and (
            all(map(_is_unnamed, columns)) or any(map(self._has_plus, columns))
        )
        found: list[Marks | None] = [None, None]
        for axis, column in enumerate(columns):
            if not column:
                continue
            # Dashes alone may only fill empty cells.
            hints = [_is_unnamed(column), self._has_plus(column)]
            if is_pair or column in self._headed or all(hints):
                found[axis] = Marks(PLUS_SIGNS, MINUS_SIGNS, column)
            elif any(hints) and self._values[column] - {"+"}:
                self._doubt(column, axis)
        return found

    def letters(self, spec: Spec) -> list[Marks | None]:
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

    def _if_sure_alone(self, marks: Marks, axis: int, spec: Spec) -> Marks | None:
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

    def _hemispheres(self, axis: int, pair: str) -> Marks | None:
        for column in (self._after[axis], self._before[axis], *self._headed):
            if self._fits(column, axis, pair):
                has_both = self._values[column] >= {*pair}
                return Marks((pair[0],), (pair[1],), column, may_lack=not has_both)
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
        self._remarks.warnings.append(
            f"{column!r} may hold the signs of {coordinate!r}, but was not read so; if it does, "
            "head it 'sign' or 'hemisphere'"
        )


def _is_unnamed(column: str) -> bool:
    return re.fullmatch("column_[0-9]+", column) is not None
