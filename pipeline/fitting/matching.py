"""Match the old and the new coordinates of each point, and refuse what cannot be fitted."""

from dataclasses import dataclass

import numpy as np

from ..base.diagnostics import Diagnostic, note, option, warning
from ..base.errors import InputError, counted, listed
from ..base.notation.lengths import NumberStyle, parse_lengths
from ..kernels.native import Floats, Integers
from ..steps.statuses import BAD, MISSING
from .point_lists import PointList

MOST_POINTS = 10_000


@dataclass(frozen=True)
class Pairs:
    """The identical points, as rows of the two lists."""

    ids: list[str]
    old_rows: Integers
    new_rows: Integers
    diagnostics: list[Diagnostic]


def too_many(name: str) -> InputError:
    """The refusal of more points than memory allows."""
    return InputError(
        f"{name} has more than the {MOST_POINTS:,} identical points that a fit takes; fit one "
        "region at a time",
        code="too_many_points",
    )


def paired(
    old: PointList, new: PointList, old_ids: list[str], new_ids: list[str], exclude: list[str]
) -> Pairs:
    """By id. A point that is merely repeated counts once."""
    if unknown := [id for id in exclude if id not in {*old_ids, *new_ids}]:
        raise InputError(
            f"{option('--exclude')} names {listed(unknown)}, but {old.name} has no such point",
            code="no_such_point",
        )
    old_rows, new_rows = _rows_by_id(old, old_ids, exclude), _rows_by_id(new, new_ids, exclude)
    ids = [id for id in old_rows if id in new_rows]
    if len(ids) > MOST_POINTS:
        raise too_many(old.name)
    diagnostics = []
    if exclude:
        diagnostics.append(note("excluded", f"excluded: {listed(exclude, 100)}"))
    for side, own, other in ((old, old_rows, new_rows), (new, new_rows, old_rows)):
        if alone := [id for id in own if id not in other]:
            text = f"{counted(len(alone), 'point')} of {side.name} unmatched: {listed(alone, 100)}"
            diagnostics.append(warning("unmatched_points", text))
    for side, rows in ((old, old_rows), (new, new_rows)):
        if bad := [id for id in ids if side.points.status[rows[id]] == BAD]:
            values = side.rows[rows[bad[0]], side.columns].row(0, named=True)
            raise InputError(
                f"{side.name}: cannot read the coordinates of {listed(bad)}, the first being "
                f"{values}; mend them, or give {option('--exclude')}",
                code="unreadable_point",
            )
        if lacking := {id: None for id in ids if side.points.status[rows[id]] == MISSING}:
            diagnostics.append(
                warning(
                    "incomplete_points",
                    f"left out, as {side.name} lacks their coordinates: {listed(lacking, 100)}",
                )
            )
            ids = [id for id in ids if id not in lacking]
    both = (np.array([rows[id] for id in ids], np.int64) for rows in (old_rows, new_rows))
    return Pairs(ids, next(both), next(both), diagnostics)


def _rows_by_id(side: PointList, ids: list[str], exclude: list[str]) -> dict[str, int]:
    rows: dict[str, int] = {}
    conflicts: dict[str, None] = {}
    places = np.nan_to_num([side.points.first, side.points.second]).T.tolist()
    for row, id in enumerate(ids):
        if id not in exclude and places[rows.setdefault(id, row)] != places[row]:
            conflicts[id] = None
    if conflicts:
        raise InputError(
            f"{side.name} has duplicate points with conflicting coordinates: {listed(conflicts)}; "
            f"keep one of each, or name another column with {option('--id')}",
            code="conflicting_points",
        )
    return rows


def weights_in(side: PointList, column: str, rows: Integers, ids: list[str]) -> Floats:
    """Each must be positive."""
    cells = side.rows[column].gather(rows)
    weights = parse_lengths(cells, NumberStyle(either=True)).to_numpy()
    if len(bad := np.flatnonzero(~(np.isfinite(weights) & (weights > 0)))):
        raise InputError(
            f"{side.name}: the weight of {ids[bad[0]]} in {column!r} is {cells[int(bad[0])]!r}, "
            f"but must be a positive number; to drop a point, give {option('--exclude')}",
            code="bad_weight",
        )
    return weights
