"""Read a list of plane coordinates whose system, unit and order of columns are all unknown."""

import itertools
import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import polars as pl

from ..base.diagnostics import Diagnostic, note, option
from ..base.errors import InputError, counted, listed
from ..base.notation.headers import EAST_LIKE, NORTH_LIKE, axis_of
from ..base.notation.names import PADDED_NUMBER, name_key
from ..base.options import Options
from ..crs.specs import LOCAL, Spec
from ..crs.systems.registry import Registry
from ..crs.units import LengthUnit, unit_named
from ..detect.axis_order import sample_numbers
from ..detect.columns import (
    ASK_FOR_COLUMNS,
    find_columns,
    id_column,
    pick_column,
    stated_axis,
    typed_columns,
)
from ..detect.interpretation import Interpretation, interpret
from ..detect.settings import Settings
from ..detect.signs import counting_signs
from ..detect.source import Source
from ..detect.wkt_column import wkt_source
from ..formats.catalogue import TEXT_TYPES, Catalogue
from ..kernels.native import Floats
from .degrees import find_degrees, own_points
from .places import KnownPoint

ROWS_READ = 200_000  # from the top of the list
ROWS_USED = 500  # spread evenly over those

_ANY_PLANE = Spec(local=LOCAL)
_AGAINST_THE_HEADERS = 0.1  # the weight of the order that headers or the user speak against
_VAGUE_UNITS = ("local measure", "Rute")
_ABOUT_SIGNS = ("unused_signs", "twice_negative")  # warnings that hold in whichever system
_DECIMAL_NUMBER = r"^\s*[-+]?[0-9]+[.,][0-9]*[1-9][0-9]*\s*$"


class ColumnOrder(NamedTuple):
    """Names one way to take the coordinates from the list.

    `columns` is the value for `--columns`, or None for a geometry. `weight` says how likely the
    order is before any evidence, and is 1 for the likeliest.
    """

    columns: tuple[str, str] | None
    weight: float
    interpretation: Interpretation


@dataclass(frozen=True)
class PointList:
    """Holds a sample of a list in memory, with the orders in which it can be read."""

    catalogue: Catalogue  # the top of the list, with all that its file states
    rows: pl.DataFrame  # readable rows; those of the known points come first
    known: list[KnownPoint]  # the user's, or else those whose degrees the list itself holds
    orders: list[ColumnOrder]
    unit: LengthUnit | None  # where the headers or the user state it
    coordinate_columns: list[str]  # with those of latitudes and longitudes
    has_vague_unit: bool  # in the headers, such as "Ruten", for which `convert` needs `--unit`
    diagnostics: list[Diagnostic]

    def values(self, order: ColumnOrder, spec: Spec) -> Floats:
        """Read the rows as `convert` would for a system: the north-like values, then the others."""
        coordinates = order.interpretation.coordinates
        if coordinates.source.geometry:
            source = replace(coordinates.source, geometry_is_north_first=spec.x_is_north_like)
            coordinates = replace(coordinates, source=source)
        else:
            signs = counting_signs(self.catalogue, coordinates.axes, spec, coordinates.marks, [])
            coordinates = replace(coordinates, signs=signs)
        return np.array(coordinates.read(self.rows))

    def reach_of(self, row: int) -> float:
        """Give how far a row's shape reaches from its first vertex, which stands for it.

        A point reaches nowhere. An unknown unit is taken for the metre.
        """
        source = self.orders[0].interpretation.coordinates.source
        if not (source.geometry and source.shape_encoding):
            return 0.0
        from ..formats.shape_cells import read_shapes

        cell = self.rows[source.geometry].slice(row, 1)
        shape = read_shapes(cell, source.shape_encoding, source.srid)
        reach = float(np.hypot(shape.x - shape.x[0], shape.y - shape.y[0]).max())
        return reach * self.unit.metres if self.unit else reach


def read_point_list(catalogue: Catalogue, options: Options, known: list[KnownPoint]) -> PointList:
    """Sample a list, and find the orders in which its coordinates can be read."""
    top = catalogue.frame.head(ROWS_READ).collect()
    first_rows = None if catalogue.first_rows is None else catalogue.first_rows.collect().lazy()
    in_memory = replace(catalogue, frame=top.lazy(), first_rows=first_rows)

    diagnostics: list[Diagnostic] = []
    degrees = find_degrees(in_memory, options)
    degree_columns = degrees.columns if degrees else []
    pair = _coordinate_columns(in_memory, options, degree_columns, diagnostics)
    orders = _column_orders(in_memory, pair, options)
    interpretation = orders[0].interpretation
    diagnostics += [said for said in interpretation.diagnostics if said.code in _ABOUT_SIGNS]
    readable = _readable(top, interpretation)
    if readable.is_empty():
        raise InputError(
            f"{catalogue.name} has no point with two readable coordinates in "
            f"{listed(interpretation.columns)}; {ASK_FOR_COLUMNS}",
            code="no_points",
        )

    if not pair and np.abs(interpretation.read(readable)).max() <= 180:
        raise _holds_angles(catalogue)

    if len(top) == ROWS_READ:
        diagnostics.append(note("top_of_list", f"only the first {ROWS_READ:,} rows were judged"))
    sample = readable.gather_every(math.ceil(len(readable) / ROWS_USED))
    taken = [*interpretation.columns, *degree_columns]
    known_rows = [_row_of(point.id, catalogue, top, interpretation, taken) for point in known]
    if degrees and not known and set(degrees.columns).isdisjoint(interpretation.columns):
        own_rows, known = own_points(sample, degrees)
        known_rows = [own_rows]
        if known:
            columns, count = listed(degrees.columns), counted(len(known), "row")
            text = f"took the columns {columns} of {count} for known points"
            diagnostics.append(note("own_degrees", text))
    return PointList(
        catalogue=in_memory,
        rows=pl.concat([*known_rows, sample]),
        known=known,
        coordinate_columns=taken,
        orders=orders,
        unit=_stated_unit(in_memory, pair, options),
        has_vague_unit=pair is not None and _has_vague_unit(in_memory, pair),
        diagnostics=diagnostics,
    )


def _holds_angles(catalogue: Catalogue) -> InputError:
    """Make the error for a list of latitudes and longitudes, which has no system to identify."""
    return InputError(
        f"{catalogue.name} holds latitudes and longitudes, which need no plane system; if it has "
        f"plane coordinates too, {ASK_FOR_COLUMNS}",
        code="no_coordinate_columns",
    )


def _coordinate_columns(
    catalogue: Catalogue, options: Options, degrees: list[str], diagnostics: list[Diagnostic]
) -> tuple[str, str] | None:
    """Find the two columns of coordinates, the likelier northing first; None for a geometry."""
    if options.columns:
        first, second = (pick_column(catalogue, name) for name in options.columns)
        return first, second
    if catalogue.geo:
        return None
    if catalogue.has_header and (headed := find_columns(catalogue, _ANY_PLANE)):
        return headed[0][0], headed[1][0]

    source = Source(_ANY_PLANE, Registry())
    if wkt_source(catalogue, source, has_from=True, is_overruled=True):
        return None
    if not degrees and {"lat", "lon"} <= set(map(axis_of, catalogue.schema)):
        raise _holds_angles(catalogue)

    first, second = _likeliest_numbers(catalogue, source, degrees)
    diagnostics.append(
        note(
            "columns_guessed",
            f"took {first!r} and {second!r} for the coordinates; {option('--columns')} names "
            "others",
        )
    )
    return first, second


def _likeliest_numbers(catalogue: Catalogue, source: Source, degrees: list[str]) -> tuple[str, str]:
    """Choose two neighbouring columns of numbers, not `degrees`, least like ids and heights."""
    columns = list(catalogue.schema)
    numbers = {
        column: values[np.isfinite(values)]
        for column, values in sample_numbers(catalogue, columns, source).items()
        if column not in degrees and np.isfinite(values).sum() > len(values) / 2
    }
    has_fractions = {column: bool((values % 1).any()) for column, values in numbers.items()}
    if len(numbers) > 2 and columns[0] in numbers and not has_fractions[columns[0]]:
        is_followed_by_height = np.abs(list(numbers.values())[-1]).max() < 3000
        if len(numbers) > 3 or not is_followed_by_height:
            del numbers[columns[0]]  # the points' numbers

    def likeness(pair: tuple[str, str]) -> tuple[bool, float]:
        """Give a sort key: whether both or neither have fractions, then the smaller one's size."""
        are_alike = has_fractions[pair[0]] == has_fractions[pair[1]]
        return are_alike, min(float(np.abs(numbers[column]).max()) for column in pair)

    pairs = list(itertools.pairwise(numbers))
    with_fractions = [pair for pair in pairs if all(map(has_fractions.get, pair))]
    if degrees and not with_fractions:  # ids, years and heights are no second pair
        raise _holds_angles(catalogue)
    if not pairs:
        raise InputError(
            f"{catalogue.name}: found no two columns of numbers among {listed(columns, 30)}; "
            f"{ASK_FOR_COLUMNS}",
            code="no_coordinate_columns",
        )
    return max(with_fractions or pairs, key=likeness)


def _column_orders(
    catalogue: Catalogue, pair: tuple[str, str] | None, options: Options
) -> list[ColumnOrder]:
    """List the orders that `convert` would accept. A geometry has only one."""
    if not pair:
        return [ColumnOrder(None, 1.0, _interpreted(catalogue, None, options))]

    is_stated = stated_axis(pair[0]) in NORTH_LIKE and stated_axis(pair[1]) in EAST_LIKE
    swapped_weight = _AGAINST_THE_HEADERS if is_stated or options.columns else 1.0
    orders, refusals = [], []
    for columns, weight in ((pair, 1.0), (pair[::-1], swapped_weight)):
        typed = typed_columns(catalogue, *columns)
        try:
            orders.append(ColumnOrder(typed, weight, _interpreted(catalogue, typed, options)))
        except InputError as refusal:  # letters in the cells can rule an order out
            refusals.append(refusal)
    if not orders:
        raise refusals[0]
    return orders


def _interpreted(
    catalogue: Catalogue, columns: tuple[str, str] | None, options: Options
) -> Interpretation:
    """Settle how the numbers are written, whatever their system and unit."""
    unit = options.unit
    if columns and not unit and _has_vague_unit(catalogue, columns):
        unit = "metre"  # any unit lets the numbers be read, and each is tried later
    # A CRS that the file states is set aside, since it may be the very thing that is in doubt.
    plain = replace(
        options, source=LOCAL, target=LOCAL, columns=columns, unit=unit, ignore_crs=True
    )
    return interpret(catalogue, Settings(plain))


def _headed_units(catalogue: Catalogue, columns: tuple[str, str]) -> list[str]:
    """List the names of the units that the two columns' headers state."""
    return [
        unit for name in columns for unit in catalogue.heading(pick_column(catalogue, name)).units
    ]


def _has_vague_unit(catalogue: Catalogue, columns: tuple[str, str]) -> bool:
    """Tell whether a header states a unit of uncertain length, such as the Rute."""
    return any(unit in _VAGUE_UNITS for unit in _headed_units(catalogue, columns))


def _stated_unit(
    catalogue: Catalogue, pair: tuple[str, str] | None, options: Options
) -> LengthUnit | None:
    """Give the unit that `--unit` or else the headers state; None if they leave it open."""
    if options.unit:
        return unit_named(options.unit)
    if not pair or _has_vague_unit(catalogue, pair):
        return None
    return next(map(unit_named, _headed_units(catalogue, pair)), None)


def _readable(rows: pl.DataFrame, interpretation: Interpretation) -> pl.DataFrame:
    """Keep the rows in which both coordinates can be read."""
    first, second = interpretation.read(rows)
    return rows.filter(np.isfinite(first) & np.isfinite(second))


def _row_of(
    id: str,
    catalogue: Catalogue,
    top: pl.DataFrame,
    interpretation: Interpretation,
    taken: list[str],
) -> pl.DataFrame:
    """Find the one row of a known point, by its id or its name; `taken` columns are neither."""
    labels = _label_columns(catalogue, top, taken)
    if labels:
        rows = _rows_labelled(id, labels, top.lazy())
        if rows.is_empty() and len(top) == ROWS_READ:
            rows = _rows_labelled(id, labels, catalogue.frame)
        where = f"in {listed(labels)}"
    else:
        rows = top.slice(int(id) - 1, 1) if id.isdecimal() and int(id) > 0 else top.clear()
        where = "by the number of its row, since the list has no ids"

    places = _readable(rows, interpretation).unique(interpretation.columns)
    if len(places) == 1:
        return places
    if rows.is_empty():
        fault = f"has no such point {where}"
    elif places.is_empty():
        fault = "has no readable coordinates for it"
    else:
        fault = f"has {len(places)} different points of that name"
    raise InputError(
        f"{option('--known')} names {id!r}, but {catalogue.name} {fault}; name another point",
        code="no_such_point",
    )


def _label_columns(catalogue: Catalogue, top: pl.DataFrame, coordinates: list[str]) -> list[str]:
    """List the column of ids, and then the other columns of text, but for heights and the like."""

    def holds_measurements(name: str) -> bool:
        are_decimal = top[name].head(ROWS_USED).cast(pl.String).str.contains(_DECIMAL_NUMBER)
        return are_decimal.sum() > are_decimal.count() / 2

    ids = id_column(catalogue, coordinates)
    texts = [name for name, dtype in catalogue.schema.items() if dtype in TEXT_TYPES]
    others = [name for name in texts if name != ids and name not in coordinates]
    others = [name for name in others if not holds_measurements(name)]
    return [ids, *others] if ids else others


def _rows_labelled(id: str, labels: list[str], rows: pl.LazyFrame) -> pl.DataFrame:
    """Find the rows with an id, in the first of the `labels` columns that has it.

    Exact matches win over those that differ in letter case, leading zeros or a trailing ".0".
    """
    found = rows.clear().collect()
    for label in labels:
        cells = pl.selectors.by_name(label).as_expr().cast(pl.String).str.strip_chars()
        without_zeros = cells.str.replace(PADDED_NUMBER, "${1}")
        is_alike = without_zeros.str.to_lowercase().is_in([id.lower(), name_key(id)])
        found = rows.filter((cells == id) | is_alike).collect(engine="streaming")
        if len(found):
            exact = found.filter(cells == id)
            return exact if len(exact) else found
    return found
