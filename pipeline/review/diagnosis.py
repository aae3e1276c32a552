"""Name the likely cause when many rows are rejected."""

import numpy as np
import polars as pl

from ..base.errors import SoldnerError, listed
from ..datums.datum import FERRO
from ..kernels.native import Floats
from ..plan.converter import convert_arrays
from ..plan.route import Route

_FITS = 0.8  # the share of the suspect rows that a cause must bring within reach


@np.errstate(invalid="ignore", over="ignore")
def likely_cause(route: Route, suspects: pl.DataFrame, share: float, has_ferro: bool) -> str | None:
    """Convert misplaced rows again under each usual mistake, and name the one that fits.

    `share` is how much of the catalogue is misplaced.
    """
    first, second = route.coordinates.read(suspects)
    readable = np.isfinite(first + second)
    if not readable.any():
        return None
    indices = route.source.index(suspects), route.target.index(suspects)
    best_share, best_cause = _FITS, None
    mistakes = _mistakes(route, first, second, has_ferro)
    if share > _FITS and route.source.side.is_angular:  # a wrong unit spares no row
        mistakes["the angles seem to be in gon: give --angles gon"] = first * 0.9, second * 0.9
        mistakes["the angles seem to be in radians: give --angles radians"] = (
            np.degrees(first),
            np.degrees(second),
        )
    for cause, changed in mistakes.items():
        try:
            rejected = convert_arrays(route, *changed, *indices).is_rejected
        except SoldnerError:
            continue
        if (rescued := float(np.mean(~rejected[readable]))) > best_share:
            best_share, best_cause = rescued, cause
    return best_cause


def _mistakes(
    route: Route, first: Floats, second: Floats, has_ferro: bool
) -> dict[str, tuple[Floats, Floats]]:
    columns = route.coordinates.columns
    remedy = f"give --columns {columns[1]},{columns[0]}" if len(columns) == 2 else "exchange them"
    swapped = f"the two coordinates seem to be swapped: {remedy}"
    if not route.source.side.is_angular:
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


def unknown_systems(route: Route, rows: pl.DataFrame) -> list[str]:
    """Why the first few values of the system columns were not understood."""
    reasons = []
    for end in (route.source, route.target):
        if end.side.column:
            values = rows[end.side.column].filter(np.less(end.index(rows), 0)).drop_nulls()
            distinct = [str(value) for value in values.unique(maintain_order=True)]
            if end.districts is not None and distinct:
                reasons.append(f"not in the districts table: {listed(map(repr, distinct), 5)}")
            else:
                reasons += [
                    f"column {end.side.column!r}: {end.why_unknown(v)}" for v in distinct[:3]
                ]
    return reasons
