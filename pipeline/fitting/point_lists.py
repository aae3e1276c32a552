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
from ..crs.fit_file import Reading
from ..crs.specs import GEOGRAPHIC, NEAREST, Spec, spec_named
from ..crs.systems.registry import Registry
from ..crs.systems.system import System
from ..detect.fit_reading import reading_of
from ..detect.interpretation import interpret
from ..detect.settings import Settings
from ..formats.catalogue import Catalogue
from ..kernels.native import Floats
from ..report.packed_angles import PackedCheck
from ..steps.points import Points
from ..steps.screening import Screening
from ..steps.side import Side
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
    reading: Reading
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


def read_side(catalogue: Catalogue, options: Options, side: str) -> PointList:
    """Read the old or the new coordinates of a list. `options.source` is their SPEC."""
    spec = spec_in(options, options.source)
    columns = (
        options.columns
        or qgis_columns(catalogue, spec, side)
        or _marked_columns(catalogue, spec, side)
    )
    # Nothing is converted here, so any target that goes with the source will do.
    target = NEAREST if spec.is_bare_geographic else options.source
    settings = Settings(dataclasses.replace(options, columns=columns, target=target))
    try:
        meaning = interpret(catalogue, settings)
    except InputError as error:
        raise InputError(for_side(error.text, side), code=error.code) from None

    if meaning.coordinates.source.shape_encoding:
        raise InputError(
            f"{catalogue.name} holds lines or polygons, and a fit needs identical points; give a "
            "layer or a list of those",
            code="no_points",
        )

    rows = catalogue.frame.collect()
    given = meaning.read(rows)
    steps: list[Step] = [Screening(meaning.source)]
    if meaning.coordinates.units:
        steps.append(UnitChange(Side(meaning.source, options), meaning.coordinates.units))

    diagnostics = [
        found._replace(text=for_side(found.text, side))
        for found in meaning.diagnostics
        if found.code != "output_unit"  # of the target above
    ]
    packed = PackedCheck(meaning.coordinates.decimal_degrees)
    packed.observe(rows)
    diagnostics += packed.warnings()
    if columns and not catalogue.geo:
        text = f"read {columns[0]!r} and {columns[1]!r} as the {side} coordinates"
        diagnostics.append(note("columns_guessed", text))
    return PointList(
        side=side,
        catalogue=catalogue,
        settings=settings,
        spec=meaning.source,
        rows=rows,
        given=np.column_stack(given),
        points=Chain(steps).forward(Points.at(*given)),
        columns=meaning.columns,
        reading=reading_of(meaning.coordinates),
        diagnostics=diagnostics,
    )


def for_side(text: str, side: str) -> str:
    """Make a conversion's advice name this side's options."""
    if side == NEW:
        text = with_option_renamed(text, "--from", "--to")
    return with_option_renamed(text, "--columns", _COLUMN_FLAGS[side])


def _marked_columns(catalogue: Catalogue, spec: Spec, side: str) -> tuple[str, str] | None:
    """Find a side's north and east columns by headers such as "old_northing" or "src_n".

    Gives None unless there is exactly one of each.
    """
    marks = set(section("sides")[side])
    north_like, east_like = [], []
    for column in catalogue.schema:
        words = header_key(column).split()
        if marks.isdisjoint(words):
            continue
        axis = axis_of(" ".join(word for word in words if word not in marks))
        is_angle = axis in ("lat", "lon")
        if is_angle != spec.is_angular:
            continue
        if axis in NORTH_LIKE:
            north_like.append(column)
        elif axis in EAST_LIKE:
            east_like.append(column)
    return (north_like[0], east_like[0]) if len(north_like) == len(east_like) == 1 else None


def ids_in(side: PointList, column: str | None, unnamed: str = "row") -> list[str]:
    """Give each row's id as text. A row without one is called `unnamed` and its number."""
    cells = side.rows[column].to_list() if column else [None] * len(side.rows)
    return [_id_text(cell) or f"{unnamed} {number}" for number, cell in enumerate(cells, 1)]


def _id_text(cell: object) -> str:
    """Write a cell as an id; "" if it is null, NaN or blank."""
    if isinstance(cell, float):
        return "" if math.isnan(cell) else f"{cell:.15g}"  # so that 17.0 is "17"
    return "" if cell is None else str(cell).strip()
