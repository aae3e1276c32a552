"""Find the coordinates of a file without a header, where only one reading is possible."""

import itertools

import numpy as np
import polars as pl

from ..base.diagnostics import option
from ..base.errors import InputError, listed
from ..base.notation.compass import as_marks, direction_of
from ..crs.specs import Spec
from ..formats.catalogue import TEXT_TYPES, Catalogue
from ..kernels.native import Floats
from .axis_order import both_readings, choice_between, reading_of, sample_numbers
from .columns import Columns
from .signs import letters_in
from .source import Source

_LOOKED_AT = 40  # columns


def columns_by_position(catalogue: Catalogue, source: Source, target_is_soldner: bool) -> Columns:
    """Guess only where a wrong guess could not pass for right."""
    spec, columns = source.spec, list(catalogue.schema)[:_LOOKED_AT]
    numbers = {
        column: values
        for column, values in sample_numbers(catalogue, columns, source).items()
        if np.isfinite(values).sum() > len(values) / 2
    }
    if lettered := _by_letters(catalogue, columns, list(numbers)):
        return lettered
    pairs = [
        (one, other)
        for one, other in itertools.pairwise(numbers)
        if columns.index(other) - columns.index(one) <= 2  # a sign or a letter may stand between
    ]
    sure = []
    if spec.is_angular and target_is_soldner:  # swapped, they would be too far from the origin
        sure = [
            (a, b) for a, b in pairs if _are_angles(numbers[a], 90) and _are_angles(numbers[b], 180)
        ]
    elif spec.crs and not spec.is_angular and spec.area:
        readings = [reading_of(pair, numbers, spec) for pair in pairs + [p[::-1] for p in pairs]]
        sure = [r.columns for r in readings if r.share_within(spec.area, margin=3.0) > 0.5]
    if len(sure) == 1:
        return [sure[0][0]], [sure[0][1]]
    rows = catalogue.sample(columns).head(10).rows()
    fullest = min(rows, key=lambda row: row.count(None), default=())
    cells = listed(f"{k}: {cell!r}" for k, cell in enumerate(fullest, 1))
    remedy = f"give their positions with {option('--columns', 'FIRST,SECOND')}, north-like first"
    if pairs:
        likeliest = max(pairs, key=lambda pair: _likeness(pair, numbers, spec))
        remedy += f": {choice_between(catalogue, both_readings(catalogue, *likeliest, source))}"
    raise InputError(
        f"{catalogue.name} has no header that names its coordinates ({cells}); {remedy}",
        code="no_coordinate_columns",
    )


def _by_letters(catalogue: Catalogue, columns: list[str], numeric: list[str]) -> Columns | None:
    """The two columns that letters call north and east: in their cells, before or after them."""
    sample = catalogue.sample(columns).head(100)
    # Point numbers such as N12 have letters too, but no fraction.
    with_fraction = [c for c in numeric if sample[c].cast(pl.String).str.contains("[.,]").any()]
    readings = [{column: letters_in(sample[column]) for column in with_fraction}]
    for step in (-1, 1):
        beside = {
            c: columns[at] for c in numeric if 0 <= (at := columns.index(c) + step) < len(columns)
        }
        readings.append(
            {
                c: set(as_marks(sample[b]).drop_nulls())
                for c, b in beside.items()
                if sample[b].dtype in TEXT_TYPES
            }
        )
    found = []
    for letters in readings:
        # Beside N and E, H is a height.
        has_n = any(marks & {"N", "S"} for marks in letters.values())
        directions = {
            c: direction_of(marks) for c, marks in letters.items() if not (has_n and marks == {"H"})
        }
        north, east = ([c for c in directions if directions[c] == way] for way in ("north", "east"))
        # Split degrees, minutes and seconds have one letter for three columns.
        if (
            len(north) == len(east) == 1
            and abs(columns.index(north[0]) - columns.index(east[0])) <= 2
        ):
            found.append((north, east))
    return found[0] if len(found) == 1 else None


def _are_angles(degrees: Floats, largest: float) -> bool:
    in_range = degrees[np.abs(degrees) <= largest]
    return len(in_range) > len(degrees) / 2 and bool((in_range % 1).any())  # ids are whole


def _likeness(pair: tuple[str, str], numbers: dict[str, Floats], spec: Spec) -> tuple[float, ...]:
    """Coordinates land in their area, have fractions, and are larger than heights."""
    values = [numbers[column][np.isfinite(numbers[column])] for column in pair]
    landed = max(reading_of(p, numbers, spec).share_within(spec.area) for p in (pair, pair[::-1]))
    sizes = [float(np.abs(v).max()) for v in values]
    return (
        sum(bool((v % 1).any()) for v in values),
        landed > 0.5,
        0 if spec.is_angular else min(sizes),
    )
