"""Warn of shapes that take different datum operations, and so bend where the two meet."""

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..base.diagnostics import Diagnostic, option, warning
from ..base.errors import UsageError, listed
from ..crs.area_of_use import Bounds, within
from ..crs.datums.change import checked_shift, same_datum
from ..crs.datums.datum import WGS84, Datum, ShiftChoice
from ..plan.plan import Plan
from ..steps.datum_change import choice_in

if TYPE_CHECKING:
    from ..crs.datums.operations import Operation


class Crossing(NamedTuple):
    """A change of datum that some shapes may have gone through."""

    start: Datum
    end: Datum
    choice: ShiftChoice


def crossings_of(plan: Plan) -> list[Crossing]:
    """List the changes of datum of a run on shapes, once its rows have named their systems."""
    if not plan.shapes or plan.options.operation:
        return []
    if plan.fit and plan.fit.end.own_datum:
        starts = [plan.fit.end.own_datum]
    else:  # `geographic` has no datum of its own
        starts = plan.source.datums_met() or plan.target.datums_met()
    ends = list(plan.target.datums_met())
    if plan.format.needs_wgs84:
        ends.append(WGS84)
    choice = choice_in(plan.options)
    return [Crossing(s, e, choice) for s in starts for e in ends if not same_datum(s, e)]


def seam_warnings(
    crossings: Iterable[Crossing], operations: Sequence[Mapping[str, Any]], extent: Bounds | None
) -> list[Diagnostic]:
    """Warn of each change of datum for which the shapes took more than one operation."""
    names = list(dict.fromkeys(used["name"] for used in operations))  # the most used first
    if len(names) < 2:
        return []
    warnings = []
    for crossing in crossings:
        usable = _usable_operations(crossing)
        by_name = {operation.name: operation for operation in usable}
        used = [by_name[name] for name in names if name in by_name]
        if len(used) < 2:
            continue
        covering = [operation for operation in usable if extent and _covers(operation, extent)]
        code = next((operation.code for operation in covering + used if operation.code), "CODE")
        text = (
            f"the shapes straddle the datum operations {listed(o.name for o in used)}, which "
            "differ where they meet, and so bend what lies across that seam; "
            f"{option('--operation', code)} takes one for all"
        )
        if crossing.choice.grid:
            text += f", without {option('--grid')}"
        warnings.append(warning("datum_seam", text))
    return list(dict.fromkeys(warnings))


def _usable_operations(crossing: Crossing) -> list["Operation"]:
    """List the operations that can make a change of datum; none if no operation joins the two."""
    try:
        return checked_shift(*crossing, grid_must_fit=False).usable
    except UsageError:  # no operation joins these two datums, so no row went between them
        return []


def _covers(operation: "Operation", extent: Bounds) -> bool:
    """Tell whether an operation's area holds the extent's south-west and north-east corners."""
    west, south, east, north = extent
    return bool(within(operation.bounds, np.array([south, north]), np.array([west, east])).all())
