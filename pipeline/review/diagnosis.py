"""Name the likely cause when many rows are rejected."""

import numpy as np
import polars as pl

from ..base.errors import SoldnerError, listed
from ..datums.datum import FERRO
from ..kernels.native import Floats
from ..plan.plan import Plan

_FITS = 0.8  # the share of the suspect rows that a cause must bring within reach


@np.errstate(invalid="ignore", over="ignore")
def likely_cause(plan: Plan, suspects: pl.DataFrame, share: float, has_ferro: bool) -> str | None:
    """Convert misplaced rows again under each usual mistake, and name the one that fits.

    `share` is how much of the catalogue is misplaced.
    """
    points = plan.read(suspects)
    first, second = points.first, points.second
    readable = np.isfinite(first + second)
    if not readable.any():
        return None
    best_share, best_cause = _FITS, None
    mistakes = _mistakes(plan, first, second, has_ferro)
    if share > _FITS and plan.source.spec.is_angular:  # a wrong unit spares no row
        mistakes["the angles seem to be in gon: give --angles gon"] = first * 0.9, second * 0.9
        mistakes["the angles seem to be in radians: give --angles radians"] = (
            np.degrees(first),
            np.degrees(second),
        )
    for cause, changed in mistakes.items():
        try:
            rejected = plan.chain.forward(points.moved_to(*changed)).is_rejected
        except SoldnerError:
            continue
        if (rescued := float(np.mean(~rejected[readable]))) > best_share:
            best_share, best_cause = rescued, cause
    return best_cause


def _mistakes(
    plan: Plan, first: Floats, second: Floats, has_ferro: bool
) -> dict[str, tuple[Floats, Floats]]:
    columns = plan.meaning.coordinates.columns
    remedy = f"give --columns {columns[1]},{columns[0]}" if len(columns) == 2 else "exchange them"
    swapped = f"the two coordinates seem to be swapped: {remedy}"
    if not plan.source.spec.is_angular:
        return {swapped: (second, first)}
    if has_ferro:
        return {
            "the longitudes seem to count from Greenwich: leave --ferro out": (
                first,
                second - FERRO,
            ),
            swapped: (second - FERRO, first + FERRO),
        }
    return {
        swapped: (second, first),
        "the longitudes seem to count from Ferro: give --ferro": (first, second + FERRO),
        f"{swapped}, and --ferro for longitudes from Ferro": (second, first + FERRO),
        "the longitudes seem to have the wrong sign: west must be negative": (first, -second),
        "the latitudes seem to have the wrong sign: south must be negative": (-first, second),
    }


def unknown_systems(plan: Plan, rows: pl.DataFrame) -> list[str]:
    """Why the first few values of the system columns were not understood."""
    reasons = []
    for lookup in plan.lookups.values():
        column = lookup.column
        values = rows[column.name].filter(lookup.indices(rows[column.name]) < 0).drop_nulls()
        distinct = [str(value) for value in values.unique(maintain_order=True)]
        if column.districts is not None and distinct:
            reasons.append(f"not in the districts table: {listed(map(repr, distinct), 5)}")
        else:
            reasons += [f"column {column.name!r}: {column.why_unknown(v)}" for v in distinct[:3]]
    return reasons
