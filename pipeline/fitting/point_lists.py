"""Read one side of the identical points, in any form that a conversion reads."""

import dataclasses
from typing import NamedTuple

import polars as pl

from ..base.diagnostics import Diagnostic, note, with_option_renamed
from ..base.errors import InputError, UsageError
from ..base.notation.headers import EAST_LIKE, NORTH_LIKE, axis_of, header_key
from ..base.notation.vocabulary import section
from ..base.options import Options
from ..crs.specs import GEOGRAPHIC, NEAREST, Spec, spec_named
from ..crs.systems.registry import Registry
from ..detect.interpretation import interpret
from ..detect.settings import Settings
from ..formats.catalogue import Catalogue
from ..report.packed_angles import PackedCheck
from ..steps.points import Points
from ..steps.screening import Screening
from ..steps.side import Side
from ..steps.step import Chain
from ..steps.unit_change import UnitChange

OLD, NEW = "old", "new"
_FLAGS = {OLD: "--from-columns", NEW: "--to-columns"}


class PointList(NamedTuple):
    """One list's coordinates in its system's own unit, with the verdict on each row."""

    name: str
    spec: Spec
    rows: pl.DataFrame
    points: Points
    columns: list[str]
    diagnostics: list[Diagnostic]


def read_side(catalogue: Catalogue, options: Options, side: str) -> PointList:
    """`options.source` is the list's SPEC, and `side` is `OLD` or `NEW`."""
    spec = spec_named(options.source or GEOGRAPHIC, Registry.load(options.systems))
    if spec.column or spec.nearest:
        raise UsageError(
            f"a fit joins two single systems, and {spec.label} is none; name one",
            code="option_conflict",
        )
    columns = options.columns or _marked_columns(catalogue, spec, side)
    # Nothing is converted here, so any target that goes with the source will do.
    target = NEAREST if spec == Spec() else options.source
    options = dataclasses.replace(options, columns=columns, target=target)
    try:
        meaning = interpret(catalogue, Settings(options))
    except InputError as error:
        raise InputError(
            with_option_renamed(error.text, "--columns", _FLAGS[side]), code=error.code
        ) from None
    rows, units = catalogue.frame.collect(), meaning.coordinates.units
    steps = [
        Screening(meaning.source),
        *([UnitChange(Side(meaning.source, options), units)] if units else []),
    ]
    points = Chain(steps).forward(Points.at(*meaning.read(rows)))
    diagnostics = [
        found._replace(text=with_option_renamed(found.text, "--columns", _FLAGS[side]))
        for found in meaning.diagnostics
    ]
    packed = PackedCheck(meaning.coordinates.decimal_degrees)
    packed.observe(rows)
    diagnostics += packed.warnings()
    if columns and not catalogue.geo:
        diagnostics.append(
            note(
                "columns_guessed",
                f"read {columns[0]!r} and {columns[1]!r} as the {side} coordinates",
            )
        )
    return PointList(catalogue.name, meaning.source, rows, points, meaning.columns, diagnostics)


def _marked_columns(catalogue: Catalogue, spec: Spec, side: str) -> tuple[str, str] | None:
    """The pair that is headed such as "old_northing", "Hochwert neu" or "src_n"."""
    marks = set(section("sides")[side])
    axes = {}
    for column in catalogue.schema:
        words = header_key(column).split()
        if marks & {*words}:
            axes[column] = axis_of(" ".join(word for word in words if word not in marks))
    wanted = (("lat",), ("lon",)) if spec.is_angular else (NORTH_LIKE[1:], EAST_LIKE[1:])
    first, second = ([column for column in axes if axes[column] in like] for like in wanted)
    return (first[0], second[0]) if len(first) == len(second) == 1 else None


def ids_in(listed: PointList, column: str | None) -> list[str]:
    """As text; a row without one goes by its number."""
    cells = listed.rows[column].to_list() if column else [None] * len(listed.rows)
    texts = [f"{cell:.15g}" if isinstance(cell, float) else str(cell).strip() for cell in cells]
    return [
        f"row {k}" if cell is None else text
        for k, (cell, text) in enumerate(zip(cells, texts, strict=True), 1)
    ]
