"""Read one side of the identical points, in any form that a conversion reads."""

import dataclasses
import math
from typing import NamedTuple

import numpy as np
import polars as pl

from ..base.diagnostics import Diagnostic, note, with_option_renamed
from ..base.errors import InputError, UsageError
from ..base.notation.headers import EAST_LIKE, NORTH_LIKE, axis_of, header_key
from ..base.notation.vocabulary import section
from ..base.options import Options
from ..crs.fit_file import ListNotation
from ..crs.specs import GEOGRAPHIC, NEAREST, Spec, spec_named
from ..crs.systems.registry import Registry
from ..crs.systems.system import System
from ..detect.axis_order import try_both_orders
from ..detect.columns import may_be_prussian
from ..detect.fit_reading import reading_of
from ..detect.interpretation import interpret
from ..detect.settings import Settings
from ..detect.source import Source
from ..formats.catalogue import Catalogue
from ..kernels.native import Floats
from ..report.packed_angles import PackedCheck
from ..steps.endpoint import Endpoint
from ..steps.points import Points
from ..steps.screening import Screening
from ..steps.step import Chain, Step
from ..steps.unit_change import UnitChange
from .qgis_points import qgis_columns

OLD, NEW = "old", "new"
_COLUMN_FLAGS = {OLD: "--from-columns", NEW: "--to-columns"}


class PointList(NamedTuple):
    """One side's coordinates, for every row of its list."""

    side: str  # `OLD` or `NEW`
    catalogue: Catalogue
    settings: Settings  # with which a conversion would read this side
    spec: Spec
    rows: pl.DataFrame
    given: Floats  # a row of two numbers for each point, in the list's unit or in degrees
    points: Points  # in the system's own unit, with the verdict on each row
    columns: list[str]
    reading: ListNotation
    diagnostics: list[Diagnostic]

    @property
    def name(self) -> str:
        return self.catalogue.name

    def given_at(self, row: int | None) -> list[float | None]:
        """Give a row's two coordinates as given, with None for a missing row or value."""
        if row is None:
            return [None, None]
        return [value if math.isfinite(value) else None for value in self.given[row].tolist()]


def spec_in(options: Options, name: str | System | None) -> Spec:
    """Resolve one side's SPEC, by default `geographic`, and refuse a column or `nearest`."""
    spec = spec_named(name or GEOGRAPHIC, Registry.load(options.systems))
    if spec.column or spec.nearest:
        raise UsageError(
            f"a fit joins two single systems, and {spec.label} is none; name one",
            code="option_conflict",
        )
    return spec


def read_sides(
    old: Catalogue, new: Catalogue, old_options: Options, new_options: Options
) -> tuple[PointList, PointList]:
    """Read the old and the new coordinates. The `source` of each side's options is its SPEC."""
    sides = [(old, old_options, OLD), (new, new_options, NEW)]
    own_north = [_north_letter(*side) for side in sides]
    # A list that calls north x on one side does so on the other. If not, the fit shows a mirror.
    either_north = own_north[0] or own_north[1]
    old_list, new_list = (
        _read_side(*side, north or either_north)
        for side, north in zip(sides, own_north, strict=True)
    )
    return old_list, new_list


def _read_side(catalogue: Catalogue, options: Options, side: str, north: str | None) -> PointList:
    """Read one side's coordinates. `north` is "x" or "y", if it is known which of those is."""
    spec = spec_in(options, options.source)
    columns = (
        options.columns
        or qgis_columns(catalogue, spec, side)
        or _marked_columns(catalogue, spec, side, north)
    )
    # Nothing is converted here, so any target that goes with the source will do.
    target = NEAREST if spec.is_bare_geographic else options.source
    settings = Settings(dataclasses.replace(options, columns=columns, target=target))
    try:
        interpretation = interpret(catalogue, settings)
    except InputError as error:
        raise InputError(for_side(error.text, side), code=error.code) from None

    if interpretation.coordinates.source.shape_encoding:
        raise InputError(
            f"{catalogue.name} holds lines or polygons, and a fit needs identical points; give a "
            "layer or a list of those",
            code="no_points",
        )

    rows = catalogue.frame.collect()
    given = interpretation.read(rows)
    steps: list[Step] = [Screening(interpretation.source)]
    if interpretation.coordinates.units:
        steps.append(
            UnitChange(Endpoint(interpretation.source, options), interpretation.coordinates.units)
        )

    diagnostics = [
        found._replace(text=for_side(found.text, side))
        for found in interpretation.diagnostics
        if found.code != "output_unit"  # of the target above
    ]
    packed = PackedCheck(interpretation.coordinates.decimal_degrees)
    packed.observe(rows)
    diagnostics += packed.warnings()
    if columns and not catalogue.geo:
        text = f"read {columns[0]!r} and {columns[1]!r} as the {side} coordinates"
        diagnostics.append(note("columns_guessed", text))
    return PointList(
        side=side,
        catalogue=catalogue,
        settings=settings,
        spec=interpretation.source,
        rows=rows,
        given=np.column_stack(given),
        points=Chain(steps).forward(Points.at(*given)),
        columns=interpretation.columns,
        reading=reading_of(interpretation.coordinates),
        diagnostics=diagnostics,
    )


def for_side(text: str, side: str) -> str:
    """Make a conversion's advice name this side's options."""
    if side == NEW:
        text = with_option_renamed(text, "--from", "--to")
    return with_option_renamed(text, "--columns", _COLUMN_FLAGS[side])


def _marked_columns(
    catalogue: Catalogue, spec: Spec, side: str, north: str | None
) -> tuple[str, str] | None:
    """Find a side's north and east columns by headers such as "old_northing" or "X_alt".

    Gives None unless there is exactly one of each. x and y count only if one is known as `north`.
    """
    axes = _marked_axes(catalogue, spec, side)
    north_like = [column for column, axis in axes.items() if axis in NORTH_LIKE]
    east_like = [column for column, axis in axes.items() if axis in EAST_LIKE]
    if len(north_like) == len(east_like) == 1:
        return north_like[0], east_like[0]
    if north and (pair := _x_and_y(axes)):
        x, y = pair
        return (x, y) if north == "x" else (y, x)
    return None


def _marked_axes(catalogue: Catalogue, spec: Spec, side: str) -> dict[str, str]:
    """Give the axis of each column whose header marks it as old, or as new."""
    marks = set(section("sides")[side])
    axes = {}
    for column in catalogue.schema:
        words = header_key(column).split()
        if marks.isdisjoint(words):
            continue
        axis = axis_of(" ".join(word for word in words if word not in marks))
        if axis and (axis in ("lat", "lon")) == spec.is_angular:
            axes[column] = axis
    return axes


def _x_and_y(axes: dict[str, str]) -> tuple[str, str] | None:
    """Give the columns whose axes are x and y; None unless there is exactly one of each."""
    x, y = ([column for column, axis in axes.items() if axis == letter] for letter in "xy")
    return (x[0], y[0]) if len(x) == len(y) == 1 else None


def _north_letter(catalogue: Catalogue, options: Options, side: str) -> str | None:
    """Tell which of a side's x and y is north, if its system or its area of use settles that."""
    spec = spec_in(options, options.source)
    pair = _x_and_y(_marked_axes(catalogue, spec, side))
    if not pair or options.columns:
        return None
    if may_be_prussian(spec):
        return "x"
    if not spec.area:
        return None
    orders = try_both_orders(catalogue, *pair, Source(spec, Registry()))
    fitting = [
        n for n, order in zip("xy", orders, strict=True) if order.share_within(spec.area) > 0.5
    ]
    return fitting[0] if len(fitting) == 1 else None


def ids_in(side: PointList, column: str | None, unnamed: str = "row") -> list[str]:
    """Give each row's id as text. A row without one is called `unnamed` and its number."""
    cells = side.rows[column].to_list() if column else [None] * len(side.rows)
    return [_id_text(cell) or f"{unnamed} {number}" for number, cell in enumerate(cells, 1)]


def _id_text(cell: object) -> str:
    """Write a cell as an id; "" if it is null, NaN or blank."""
    if isinstance(cell, float):
        return "" if math.isnan(cell) else f"{cell:.15g}"  # so that 17.0 is "17"
    return "" if cell is None else str(cell).strip()
