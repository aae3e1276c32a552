"""Find the coordinates of a file without a header, where only one reading is possible.

Three cases are safe: letters that name both axes; one pair of angles, latitude first, bound for a
Soldner system; and one pair in the area of a projected `--from`. At most one column may stand
between the two.
"""

import itertools

import numpy as np
import polars as pl

from ..base.diagnostics import option
from ..base.errors import InputError, listed
from ..base.guess_log import log_rejected
from ..base.notation.compass import as_marks, direction_of
from ..crs.specs import Spec
from ..formats.catalogue import TEXT_TYPES, Catalogue
from ..kernels.native import Floats
from .axis_order import choice_between, in_source_unit, sample_numbers, try_both_orders, try_order
from .columns import Columns
from .settings import Settings
from .signs import letters_in
from .source import Source

_COLUMNS_LOOKED_AT = 40
_ROWS_LOOKED_AT = 100  # for letters
_EXAMPLE_ROWS = 10  # of which an error shows the fullest
_FURTHEST_APART = 2  # a sign or a letter may stand between the two coordinates
_AREA_MARGIN = 3.0  # degrees; wide, so that a rival reading counts even just outside the area

_Pair = tuple[str, str]
_Numbers = dict[str, Floats]  # the first rows of each column of numbers
_Letters = dict[str, set[str]]  # the letters that label each column of numbers


def columns_by_position(catalogue: Catalogue, source: Source, settings: Settings) -> Columns:
    """Find the two columns of coordinates in a file without a header, or refuse it.

    A pair is taken only where a wrong guess could not pass for right. Otherwise the error shows a
    row, and where the likeliest pair would put it.
    """
    spec, columns = source.spec, list(catalogue.schema)[:_COLUMNS_LOOKED_AT]
    numbers = {
        column: values
        for column, values in sample_numbers(catalogue, columns, source).items()
        if np.isfinite(values).sum() > len(values) / 2
    }
    pairs = [pair for pair in itertools.pairwise(numbers) if _are_neighbours(pair, columns)]

    if len(lettered := _pairs_by_letters(catalogue, columns, list(numbers))) == 1:
        possible = lettered
    elif spec.is_angular and settings.target.is_soldner:
        # Swapped, they would be too far from the origin.
        possible = _pairs_of_angles(pairs, numbers)
    elif spec.crs and not spec.is_angular and spec.area:
        possible = _pairs_in_area(
            pairs, in_source_unit(numbers, catalogue, spec, settings.unit), spec
        )
    else:
        possible = []
    if len(possible) == 1:
        north, east = possible[0]
        return [north], [east]
    for pair in possible:
        _log_pair(pair, "another pair would do as well")
    raise _ask_for_columns(catalogue, source, settings, columns, pairs, numbers)


def _are_neighbours(pair: _Pair, columns: list[str]) -> bool:
    """Tell whether two columns are adjacent, or have just one other between them."""
    return abs(columns.index(pair[0]) - columns.index(pair[1])) <= _FURTHEST_APART


def _log_pair(pair: _Pair, why: str) -> None:
    """Write to the guess log why a pair of columns was not taken for north and east."""
    log_rejected("columns", f"{pair[0]!r} as north and {pair[1]!r} as east", why)


def _pairs_by_letters(catalogue: Catalogue, columns: list[str], numeric: list[str]) -> list[_Pair]:
    """Find the (north, east) pairs of columns that compass letters mark, in or beside them."""
    sample = catalogue.sample(columns).head(_ROWS_LOOKED_AT)
    # Point numbers such as N12 have letters too, but no fraction.
    in_cells = {
        column: letters_in(sample[column])
        for column in numeric
        if sample[column].cast(pl.String).str.contains("[.,]").any()
    }
    before: _Letters = {}
    after: _Letters = {}
    for left, right in itertools.pairwise(sample.get_columns()):
        if right.name in numeric and left.dtype in TEXT_TYPES:
            before[right.name] = set(as_marks(left).drop_nulls())
        if left.name in numeric and right.dtype in TEXT_TYPES:
            after[left.name] = set(as_marks(right).drop_nulls())
    pairs = map(_north_and_east, (in_cells, before, after))
    # Split degrees, minutes and seconds have one letter for three columns, so lie further apart.
    return [pair for pair in pairs if pair and _are_neighbours(pair, columns)]


def _north_and_east(letters: _Letters) -> _Pair | None:
    """Give the columns whose letters say north and east; None unless there is one of each."""
    if any(marks & {"N", "S"} for marks in letters.values()):
        # Beside N and E, H is a height and not a Hochwert.
        letters = {column: marks for column, marks in letters.items() if marks != {"H"}}
    north = [column for column, marks in letters.items() if direction_of(marks) == "north"]
    east = [column for column, marks in letters.items() if direction_of(marks) == "east"]
    return (north[0], east[0]) if len(north) == len(east) == 1 else None


def _pairs_of_angles(pairs: list[_Pair], numbers: _Numbers) -> list[_Pair]:
    """Keep the pairs that can be a latitude and then a longitude."""
    kept = []
    for lat, lon in pairs:
        if _are_angles(numbers[lat], largest=90) and _are_angles(numbers[lon], largest=180):
            kept.append((lat, lon))
        else:
            _log_pair((lat, lon), "one holds whole numbers, or numbers too large for its angle")
    return kept


def _are_angles(degrees: Floats, largest: float) -> bool:
    """Tell whether most values lie within ±`largest`, and some of those have fractions."""
    in_range = degrees[np.abs(degrees) <= largest]
    return len(in_range) > len(degrees) / 2 and _has_fractions(in_range)  # ids are whole


def _has_fractions(values: Floats) -> bool:
    return bool((values % 1).any())


def _pairs_in_area(pairs: list[_Pair], numbers: _Numbers, spec: Spec) -> list[_Pair]:
    """Try each pair in both orders, and keep those that put most points in the area of use."""
    kept = []
    for pair in [*pairs, *map(_swapped, pairs)]:
        if try_order(pair, numbers, spec).share_within(spec.area, _AREA_MARGIN) > 0.5:
            kept.append(pair)
        else:
            _log_pair(pair, f"most points land outside the area of {spec.label}")
    return kept


def _swapped(pair: _Pair) -> _Pair:
    return pair[1], pair[0]


def _ask_for_columns(
    catalogue: Catalogue,
    source: Source,
    settings: Settings,
    columns: list[str],
    pairs: list[_Pair],
    numbers: _Numbers,
) -> InputError:
    """Make the error that asks for `--columns`, with a row and the likeliest pair as a help."""
    rows = catalogue.sample(columns).head(_EXAMPLE_ROWS).rows()
    fullest = min(rows, key=lambda row: row.count(None), default=())
    cells = listed(f"{number}: {cell!r}" for number, cell in enumerate(fullest, 1))
    remedy = f"give their positions with {option('--columns', 'FIRST,SECOND')}, north-like first"
    if pairs:
        likeliest = max(pairs, key=lambda pair: _likelihood(pair, numbers, source.spec))
        orders = try_both_orders(catalogue, *likeliest, source, settings.unit)
        remedy += f": {choice_between(catalogue, orders)}"
    return InputError(
        f"{catalogue.name} has no header that names its coordinates ({cells}); {remedy}",
        code="no_coordinate_columns",
    )


def _likelihood(pair: _Pair, numbers: _Numbers, spec: Spec) -> tuple[int, bool, float]:
    """Give a sort key that is larger the more a pair of columns looks like coordinates.

    It holds how many of the two have fractions, whether they land in the area of use, and their
    size, since coordinates are larger than heights.
    """
    columns = [numbers[name][np.isfinite(numbers[name])] for name in pair]
    with_fractions = sum(map(_has_fractions, columns))
    lands_in_area = any(
        try_order(order, numbers, spec).share_within(spec.area) > 0.5
        for order in (pair, _swapped(pair))
    )
    size = 0.0 if spec.is_angular else min(float(np.abs(values).max()) for values in columns)
    return with_fractions, lands_in_area, size
