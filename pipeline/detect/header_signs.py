"""Apply the signs and compass directions that stand above a coordinate, or warn of them.

They may be in its header, in the row of units or in a title. Only a clear header is applied.

In a projected CRS that counts east and is no Soldner system, `Easting (W)` may name the zone, so it
only draws a warning. The S of a southern UTM zone draws none.
"""

from collections.abc import Sequence

import polars as pl

from ..base.diagnostics import Diagnostic, note, warning
from ..base.notation.cells import MISSING_MARK
from ..base.notation.compass import COMPASS_MARK, MINUS, as_mark
from ..base.notation.headers import EAST_LIKE, NORTH_LIKE, heading_of, qualifies, signs_in_title
from ..crs.specs import Spec
from ..formats.catalogue import Catalogue
from .columns import stated_axis

NORTH, EAST = AXES = (0, 1)
_NAMES = (NORTH_LIKE, EAST_LIKE)  # of each axis: as an angle, counting forward, and backward
_SIDES = (("north", "south"), ("east", "west"))
_HAS_COMPASS_MARK = rf"^\s*{COMPASS_MARK}|{COMPASS_MARK}\s*$"
_STARTS_WITH_MINUS = rf"^[^0-9]*{MINUS}"  # after any letter, as in "Y -12.5"


def header_factor(
    catalogue: Catalogue,
    column: str,
    axis: int,
    spec: Spec,
    diagnostics: list[Diagnostic],
    *,
    has_letters: bool,
    has_signs: bool,
) -> float:
    """Give -1 if a column counts opposite to the source by its header, and else 1.

    `has_signs` tells whether its rows have marks of their own, and `has_letters` whether those are
    compass letters, which overrule the header's direction.
    """
    if has_letters:
        factor = spec.signs[axis]
        if not spec.is_angular:  # in a length, a second S or W might as well cancel the first
            diagnostics += _beside_letters(catalogue, column, axis)
    else:
        factor = _direction_factor(catalogue, column, axis, spec, diagnostics)
    if _is_headed_with_minus(catalogue, column):
        # Beside a word or letter for south or west, a minus may as well repeat it as cancel it.
        counts_back = stated_axis(column) == _NAMES[axis][2] or heading_of(column).is_reversed
        has_other_sign = has_signs or counts_back or factor < 0
        factor *= _minus_in_header(catalogue, column, has_other_sign, diagnostics)
    return factor


def _direction_factor(
    catalogue: Catalogue, column: str, axis: int, spec: Spec, diagnostics: list[Diagnostic]
) -> float:
    """Give the factor for the direction in a header, and warn if it names another one too."""
    _, forward, backward = _NAMES[axis]
    stated, source_sign = stated_axis(column), spec.signs[axis]
    is_reversed = heading_of(column).is_reversed and (spec.is_angular or stated == forward)
    if spec.crs and not spec.is_angular and source_sign > 0:
        is_reversed = False  # there S or W may name the hemisphere or the zone

    counts_back = is_reversed or stated == backward
    if counts_back and (spec.is_angular or (is_reversed and source_sign > 0)):
        factor = _reversed(catalogue, column, _SIDES[axis][1], diagnostics)
    elif counts_back or stated == forward:
        factor = -source_sign if counts_back else source_sign
    else:  # the header does not say, so the column counts as the source does
        factor, counts_back = 1.0, source_sign < 0
    diagnostics += _unused_directions(catalogue, column, axis, spec, counts_back)
    return factor


def _unused_directions(
    catalogue: Catalogue, column: str, axis: int, spec: Spec, counts_back: bool
) -> list[Diagnostic]:
    """Warn if a column's header names another direction than the one that it was read in."""
    _, forward, backward = _NAMES[axis]
    stated = stated_axis(column)
    texts = _direction_texts(catalogue, column, axis)
    unused = {direction for text in texts for direction in heading_of(text).directions}
    unused.discard(backward if counts_back else forward)
    if stated and (stated not in _NAMES[axis] or not spec.is_angular):
        unused.discard(stated)  # the axis's own name; `named_columns` warns of a wrong order
    if names_the_hemisphere(spec, NORTH) and not counts_back:
        unused.discard("southing")
    if not unused:
        return []
    text = (
        f"a direction in the header {' '.join(texts).strip()!r} was not applied, as its "
        f"meaning is not certain; the column was read as counting {_SIDES[axis][counts_back]}. "
        f"Head it {' or '.join(map(repr, _clear_headers(axis, spec)))}"
    )
    return [warning("unused_signs", text)]


def _direction_texts(catalogue: Catalogue, column: str, axis: int) -> list[str]:
    """Give a column's `_header_texts`, and a letter or word for south or west that follows them.

    Between blanks, the W of "Easting W" may have been taken for the name of the next column.
    """
    names = [*catalogue.schema, ""]
    word, _, _ = names[names.index(column) + 1].partition(" ")
    texts = list(_header_texts(catalogue, column))
    if catalogue.delimiter == " " and as_mark(word) == "SW"[axis]:
        texts.append(word)
    return texts


def _beside_letters(catalogue: Catalogue, column: str, axis: int) -> list[Diagnostic]:
    """Warn of a header such as "Ordinate (W)" over values with compass letters of their own."""
    texts, backward = _header_texts(catalogue, column), _NAMES[axis][2]
    names_backward = any(backward in heading_of(text).directions for text in texts)
    if not names_backward or stated_axis(column) == backward:
        return []
    text = (
        f"the direction in the header {' '.join(texts).strip()!r} was not applied, as the values "
        "have compass letters of their own; if those are right, take it out"
    )
    return [warning("unused_signs", text)]


def _clear_headers(axis: int, spec: Spec) -> tuple[str, str]:
    """Give the headers that leave no doubt that an axis counts forward, and backward."""
    angle, forward, backward = _NAMES[axis]
    if spec.is_angular:
        forward, backward = (f"{angle} {side}" for side in _SIDES[axis])
    return forward, backward


def names_the_hemisphere(spec: Spec, axis: int) -> bool:
    """Tell whether S or W only says where a projected CRS lies, as beside UTM zone 37S."""
    if not (spec.crs and spec.area) or spec.is_angular:
        return False
    _, _, east, north = spec.area
    return (north if axis == NORTH else east) <= 0


def signs_in_titles(
    catalogue: Catalogue,
    columns: list[str],
    spec: Spec,
    counts_back: Sequence[bool],
    has_negative: Sequence[bool],
) -> list[Diagnostic]:
    """Warn of a title that speaks of signs, unless the columns that it is about show them.

    For each axis, `counts_back` tells whether its column counts south or west, and `has_negative`
    whether a point was read as lying so.
    """
    for title in catalogue.titles:
        if not (said := signs_in_title(title)):
            continue
        directions, says_minus = said
        axes = [axis for axis in AXES if _NAMES[axis][2] in directions]
        axes = axes or [axis for axis in AXES if _NAMES[axis][1] in directions] or list(AXES)
        if any(counts_back[axis] or (says_minus and has_negative[axis]) for axis in axes):
            continue
        names = " or ".join(repr(columns[axis]) for axis in axes)
        headers = " or ".join(repr(_clear_headers(axis, spec)[1]) for axis in axes)
        text = (
            f"the file says {title[:60]!r}, but no sign was taken from that; if the values of "
            f"{names} need one, head the column {headers}"
        )
        return [warning("unused_signs", text)]
    return []


def _is_headed_with_minus(catalogue: Catalogue, column: str) -> bool:
    """Tell whether a column's header, or the text before or below it, holds a minus."""
    return any(heading_of(text).has_minus for text in _header_texts(catalogue, column))


def _header_texts(catalogue: Catalogue, column: str) -> list[str]:
    """Give any stray minus before a column's header, the header, and its cell in the row of units.

    Between blanks, a minus may have been taken for the end of the name before, and a unit may
    stand under the wrong column. So there a column without a unit gets them all.
    """
    below = catalogue.unit_row.get(column, "")
    if catalogue.delimiter != " ":
        return [column, below]
    names = ["", *catalogue.schema]
    _, _, last_word = names[names.index(column) - 1].rpartition(" ")
    is_stray = heading_of(last_word).has_minus and not heading_of(last_word).axis
    below = below or " ".join(filter(qualifies, catalogue.unit_row.values()))
    return [last_word if is_stray else "", column, below]


def _minus_in_header(
    catalogue: Catalogue, column: str, has_other_sign: bool, diagnostics: list[Diagnostic]
) -> float:
    """Give -1 if the minus in a header such as "-Y" negates the column, and else 1, with a warning.

    A list of southern points may have the minus in its header, in its cells, or in both.
    """
    header = " ".join(_header_texts(catalogue, column)).strip()
    cells = _filled_cells(catalogue, column)
    # In a row of units, a minus may stand for no unit, or belong to the next column.
    is_clear = heading_of(column).is_negated
    has_letters = cells.str.contains(_HAS_COMPASS_MARK).any()
    if has_other_sign or has_letters or not is_clear:
        text = (
            f"the minus in the header {header!r} was not applied, as its meaning is not certain; "
            "take it out, and write each value with its own sign"
        )
        diagnostics.append(warning("unused_signs", text))
        return 1.0

    is_negative = cells.str.contains(_STARTS_WITH_MINUS)
    if not is_negative.any():
        text = f"negated the values of {header!r}, for the minus in that header"
        diagnostics.append(note("reversed_axis", text))
        return -1.0
    if is_negative.all():
        reading = "so have its values, which were read as they stand"
    else:
        reading = "so have some of its values; all were negated, which makes those positive"
    text = (
        f"the header {header!r} has a minus, and {reading}; take it out, and write each value "
        "with its own sign"
    )
    diagnostics.append(warning("twice_negative", text))
    return 1.0 if is_negative.all() else -1.0


def _filled_cells(catalogue: Catalogue, column: str) -> pl.Series:
    """Give a column's first cells as text, without those that hold no value."""
    cells = catalogue.sample([column]).to_series().drop_nulls()
    cells = (cells.to_physical() if cells.dtype.is_temporal() else cells).cast(pl.String)
    return cells.filter(~cells.str.contains(MISSING_MARK))  # "n/a" begins like north


def _reversed(catalogue: Catalogue, column: str, side: str, diagnostics: list[Diagnostic]) -> float:
    """Give -1 for a column headed south or west, or 1 if its cells carry the sign themselves.

    They do if any has a compass letter, or if all are negative, which draws a warning.
    """
    cells = _filled_cells(catalogue, column)
    if cells.str.contains(_HAS_COMPASS_MARK).any():
        return 1.0  # the cells say it themselves
    if cells.str.contains(_STARTS_WITH_MINUS).all():
        text = (
            f"{column!r} counts {side} and is negative too; it was read as {side}, not as twice "
            "negated"
        )
        diagnostics.append(warning("twice_negative", text))
        return 1.0
    diagnostics.append(note("reversed_axis", f"read {column!r} as counting {side}"))
    return -1.0
