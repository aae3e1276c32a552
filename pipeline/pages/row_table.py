"""List a conversion's rows for its page, with the numbers by which a fit can be checked."""

import itertools
import math
from typing import NamedTuple

import numpy as np
import polars as pl

from ..formats.output import SYSTEM
from ..kernels.native import Floats
from ..plan.plan import Plan
from ..report.first_rows import IS_FAR_OUTSIDE, MOST_LISTED, RESULT, STATUS_CODE
from ..report.row_values import (
    Columns,
    by_row,
    converted_values,
    given_values,
    labels_of,
    places_in_file,
    result_texts,
    shortened,
)
from ..report.tally import Tally
from ..steps.apply_fit import ApplyFit
from ..steps.statuses import FIRST_REJECTION, STATUSES
from ..steps.step import Chain

_REJECTED_AMONG_MANY = 100  # so many keep their room in the table, however many were converted


class Source(NamedTuple):
    """The file or layer that some rows come from. Each has a table of its own."""

    layer: str | None  # with `--all-layers`
    label_heading: str | None
    place_heading: str  # "line" or "row"
    has_shapes: bool


class ListedRow(NamedTuple):
    """A row as the page lists it. Each group of cells goes by its headings, and may be empty."""

    source: Source
    label: str
    place: str
    status: str
    is_far_outside: bool
    given: dict[str, str]
    converted: dict[str, str]
    correction: dict[str, str]  # in millimetres: what a distribution or a spline adds
    in_plane: dict[str, str]  # the old and new coordinates of a fit's formula

    @property
    def is_rejected(self) -> bool:
        return STATUSES.index(self.status) >= FIRST_REJECTION


class RowTable(NamedTuple):
    """The listed rows of one source."""

    source: Source
    rows: list[ListedRow]
    plane_rows: list[ListedRow]  # empty if the formula applies to the numbers of `rows`


def listed_rows(tally: Tally) -> list[ListedRow]:
    """Give the first rejected and the first converted rows of a file, a part or a layer."""
    return [row for rows in tally.listed.frames() for row in _listed(tally, rows)]


def _listed(tally: Tally, rows: pl.DataFrame) -> list[ListedRow]:
    """Write the cells of some rows that `FirstRows` kept."""
    plan = tally.plan
    places = places_in_file(plan, rows, tally.first_row)
    layer = places["layer"][0] if plan.options.all_layers else None
    place_heading = "line" if "line" in places else "row"
    label_heading = shortened(plan.label_column) if plan.label_column else None
    source = Source(layer, label_heading, place_heading, bool(plan.shapes))

    if plan.shapes:
        converted = result_texts(plan, rows[RESULT].struct.unnest())
    else:
        converted = converted_values(plan, rows)
    if not (plan.lookups or plan.target.spec.nearest):  # then all rows have the same
        converted.pop(SYSTEM, None)
    groups = given_values(plan, rows), converted, *_through_the_fit(plan, rows)
    return list(
        map(
            ListedRow,
            itertools.repeat(source),
            labels_of(rows),
            places[place_heading],
            [STATUSES[code] for code in rows[STATUS_CODE]],
            rows[IS_FAR_OUTSIDE],
            *(by_row(group) or [{}] * len(rows) for group in groups),
        )
    )


@np.errstate(invalid="ignore")  # a rejected row may be infinite
def _through_the_fit(plan: Plan, rows: pl.DataFrame) -> tuple[Columns, Columns]:
    """Give the rows' corrections, and their old and new coordinates in the fit's plane.

    Old and new are the fit's sides, also if it runs backwards: its formula leads from old to new.
    """
    if not plan.fit:
        return {}, {}
    steps = plan.chain.steps
    at = next(k for k, step in enumerate(steps) if isinstance(step, ApplyFit))
    before = Chain(steps[:at]).forward(plan.read(rows))
    after = Chain([steps[at]]).forward(before)
    is_rejected = rows[STATUS_CODE].to_numpy() >= FIRST_REJECTION
    old, new = (
        np.where(is_rejected, complex(np.nan, np.nan), side.first + 1j * side.second)
        for side in ((after, before) if plan.fit.backwards else (before, after))
    )
    in_plane = {
        "old north": _texts(old.real, 4),
        "old east": _texts(old.imag, 4),
        "new north": _texts(new.real, 4),
        "new east": _texts(new.imag, 4),
    }
    mapping = plan.fit.transformation.mapping
    if not len(mapping.nodes):
        return {}, in_plane
    millimetres = mapping.corrections_at(old) * 1000
    return {"north": _texts(millimetres.real, 1), "east": _texts(millimetres.imag, 1)}, in_plane


def _texts(values: Floats, decimals: int) -> list[str]:
    """Write numbers to some decimals; "" for the NaN of a rejected row or an empty shape."""
    return [f"{value:z.{decimals}f}" if math.isfinite(value) else "" for value in values.tolist()]


def row_tables(rows: list[ListedRow], is_backwards: bool) -> list[RowTable]:
    """Choose which of all parts' rows a page has room for, and put the rejected ones first."""
    rejected = [row for row in rows if row.is_rejected]
    converted = [row for row in rows if not row.is_rejected]
    rejected = rejected[: max(_REJECTED_AMONG_MANY, MOST_LISTED - len(converted))]
    chosen = (rejected + converted)[:MOST_LISTED]
    tables = []
    for source in dict.fromkeys(row.source for row in rows):
        own = [row for row in chosen if row.source == source]
        fitted = [row for row in own if any(row.in_plane.values())]
        if all(_is_given_in_the_plane(row, is_backwards) for row in fitted):
            fitted = []
        if own:
            tables.append(RowTable(source, own, fitted))
    return tables


def _is_given_in_the_plane(row: ListedRow, is_backwards: bool) -> bool:
    """Tell whether a row's given and converted cells are the very numbers of a fit's formula."""
    old, new = (row.converted, row.given) if is_backwards else (row.given, row.converted)
    try:
        shown = [float(cell.replace(",", ".")) for cell in (*old.values(), *new.values())]
    except ValueError:  # such as an angle with minutes, or a geometry
        return False
    return [f"{number:z.4f}" for number in shown] == list(row.in_plane.values())
