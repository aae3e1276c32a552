"""Match the old and the new coordinates of each point, and refuse what cannot be fitted."""

from collections import Counter
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..base.diagnostics import Diagnostic, note, option, warning
from ..base.errors import InputError, counted, listed
from ..base.notation.headers import header_key
from ..base.notation.lengths import NumberStyle, parse_lengths
from ..base.notation.names import unpadded
from ..base.notation.vocabulary import section
from ..crs.fit_file import ExcludedPoint
from ..kernels.native import Floats
from ..steps.points import Points
from ..steps.statuses import BAD, MISSING
from .point_lists import OLD, PointList
from .qgis_points import disabled_rows

MOST_POINTS = 10_000
_LARGEST_DEVIATION = 0.5  # metres; the largest of real weights is seldom so small


class Pair(NamedTuple):
    """A point's id, and its row in each list that has it."""

    id: str
    old_row: int | None
    new_row: int | None

    def row_in(self, point_list: PointList) -> int | None:
        """Give this point's row in the old or the new list; None if that list lacks it."""
        return self.old_row if point_list.side == OLD else self.new_row


@dataclass
class Matching:
    """The points of two lists that go into the fit, and those that were left out."""

    old: PointList
    new: PointList
    pairs: list[Pair]
    excluded: list[ExcludedPoint]
    diagnostics: list[Diagnostic]
    left_out: list[Pair] = field(default_factory=list)  # the rows of those that are `excluded`

    @property
    def ids(self) -> list[str]:
        return [pair.id for pair in self.pairs]

    def rows_in(self, point_list: PointList) -> list[int]:
        """List the row that each pair has in one list, skipping pairs that it lacks."""
        return [row for pair in self.pairs if (row := pair.row_in(point_list)) is not None]

    def points_in(self, point_list: PointList) -> Points:
        """Give the paired points' coordinates in one list, in the order of the pairs."""
        rows = self.rows_in(point_list)
        return Points.at(point_list.points.first[rows], point_list.points.second[rows])

    def leave_out(self, ids: list[str], reason: str) -> None:
        """Move some points from the pairs to the excluded ones."""
        unwanted = set(ids)
        for id, old_row, new_row in self.pairs:
            if id in unwanted:
                old, new = self.old.given_at(old_row), self.new.given_at(new_row)
                self.excluded.append(ExcludedPoint(id=id, reason=reason, old=old, new=new))
        self.left_out += [pair for pair in self.pairs if pair.id in unwanted]
        self.pairs = [pair for pair in self.pairs if pair.id not in unwanted]


def too_many_error(name: str) -> InputError:
    """Make the error for a list with more points than memory allows."""
    return InputError(
        f"{name} has more than the {MOST_POINTS:,} identical points that a fit takes; fit one "
        "region at a time",
        code="too_many_points",
    )


def match(
    old: PointList, new: PointList, old_ids: list[str], new_ids: list[str], exclude: list[str]
) -> Matching:
    """Pair the rows of two lists by id. A row that is merely repeated counts once.

    Excluded, disabled, unmatched and incomplete points are left out, with a note or a warning.
    Conflicting or unreadable ones are refused, and so are too many.
    """
    aliases = _aliases(new_ids, old_ids)
    new_ids = [aliases.get(id, id) for id in new_ids]
    exclude = _ids_meant(exclude, old_ids + new_ids, old.name)
    old_rows, new_rows = _rows_by_id(old, old_ids, exclude), _rows_by_id(new, new_ids, exclude)
    pairs = [Pair(id, old_rows.get(id), new_rows.get(id)) for id in old_rows | new_rows]
    matching = Matching(old, new, pairs, excluded=[], diagnostics=[])

    if aliases:
        examples = listed((f"{ours} = {theirs}" for theirs, ours in aliases.items()), 3)
        text = f"matched {counted(len(aliases), 'id')} in spite of their zeros: {examples}"
        matching.diagnostics.append(note("ids_matched", text))
    if exclude:
        matching.leave_out(exclude, "excluded")
        matching.diagnostics.append(note("excluded", f"excluded: {listed(exclude, 100)}"))
    if disabled := [old_ids[row] for row in disabled_rows(old.catalogue, old.rows)]:
        matching.leave_out(disabled, "disabled")
        text = f"left out, as their `enable` is 0: {listed(disabled, 100)}"
        matching.diagnostics.append(note("disabled_points", text))
    _leave_out_unmatched(matching)
    if len(matching.pairs) > MOST_POINTS:
        raise too_many_error(old.name)
    for point_list in (old, new):
        _leave_out_incomplete(matching, point_list)
    return matching


def _aliases(ids: list[str], others: list[str]) -> dict[str, str]:
    """Map each id to the one of `others` that differs only by zeros, as 7 does from 007 or 7.0.

    A spreadsheet drops such zeros. Where a list has both 7 and 07, they are different points.
    """
    ours, theirs = _by_number(ids), _by_number(others)
    return {
        id: theirs[number]
        for number, id in ours.items()
        if number in theirs and theirs[number] != id
    }


def _by_number(ids: list[str]) -> dict[str, str]:
    """Index ids by their form without such zeros, where only one id has that form."""
    numbers = {id: unpadded(id) for id in ids}
    counts = Counter(numbers.values())
    return {number: id for id, number in numbers.items() if counts[number] == 1}


def _ids_meant(exclude: list[str], ids: list[str], name: str) -> list[str]:
    """Give the ids of `--exclude` as the lists spell them; refuse one that they lack."""
    known, by_number = set(ids), _by_number(ids)
    meant = [id if id in known else by_number.get(unpadded(id), id) for id in exclude]
    if unknown := [id for id in meant if id not in known]:
        raise InputError(
            f"{option('--exclude')} names {listed(unknown)}, but {name} has no such point",
            code="no_such_point",
        )
    return meant


def _rows_by_id(point_list: PointList, ids: list[str], exclude: list[str]) -> dict[str, int]:
    """Give the first row of each id; refuse an id whose rows differ, unless it is excluded."""
    rows: dict[str, int] = {}
    conflicts = []
    places = np.nan_to_num([point_list.points.first, point_list.points.second]).T.tolist()
    for row, id in enumerate(ids):
        first_row = rows.setdefault(id, row)
        if places[first_row] != places[row] and id not in exclude:
            conflicts.append(id)
    if conflicts:
        raise InputError(
            f"{point_list.name} has duplicate points with conflicting coordinates: "
            f"{listed(dict.fromkeys(conflicts))}; keep one of each, or name another column with "
            f"{option('--id')}",
            code="conflicting_points",
        )
    return rows


def _leave_out_unmatched(matching: Matching) -> None:
    """Leave out the points that only one list has, and warn of them."""
    for point_list, other in ((matching.old, matching.new), (matching.new, matching.old)):
        if alone := [pair.id for pair in matching.pairs if pair.row_in(other) is None]:
            matching.leave_out(alone, "unmatched")
            points = counted(len(alone), "point")
            text = f"{points} of {point_list.name} unmatched: {listed(alone, 100)}"
            matching.diagnostics.append(warning("unmatched_points", text))


def _leave_out_incomplete(matching: Matching, point_list: PointList) -> None:
    """Leave out points with an empty coordinate, and refuse those with an unreadable one."""
    rows = dict(zip(matching.ids, matching.rows_in(point_list), strict=True))
    if bad := [id for id, row in rows.items() if point_list.points.status[row] == BAD]:
        values = point_list.rows[rows[bad[0]], point_list.columns].row(0, named=True)
        raise InputError(
            f"{point_list.name}: cannot read the coordinates of {listed(bad)}, the first being "
            f"{values}; mend them, or give {option('--exclude')}",
            code="unreadable_point",
        )
    if lacking := [id for id, row in rows.items() if point_list.points.status[row] == MISSING]:
        matching.leave_out(lacking, "incomplete")
        text = f"left out, as {point_list.name} lacks their coordinates: {listed(lacking, 100)}"
        matching.diagnostics.append(warning("incomplete_points", text))


def weights_in(matching: Matching, point_list: PointList, column: str) -> Floats:
    """Read the weights of the matched points; refuse any that is not a positive number.

    A warning is added to `matching` if they look like standard deviations.
    """
    cells = point_list.rows[column].gather(matching.rows_in(point_list))
    weights = parse_lengths(cells, NumberStyle(either=True)).to_numpy()
    if bad := np.flatnonzero(~(np.isfinite(weights) & (weights > 0))).tolist():
        raise InputError(
            f"{point_list.name}: the weight of {matching.ids[bad[0]]} in {column!r} is "
            f"{cells[bad[0]]!r}, but must be a positive number; to drop a point, give "
            f"{option('--exclude')}",
            code="bad_weight",
        )
    if _look_like_deviations(column, weights):
        text = (
            f"{column!r} looks like standard deviations, and as weights they favour the worst "
            f"point, {matching.ids[int(weights.argmax())]}; give {option('--weights')} a column of "
            "1/σ², or head these `weight` if they are right"
        )
        matching.diagnostics.append(warning("weights_in_doubt", text))
    return weights


def _look_like_deviations(column: str, values: Floats) -> bool:
    """Tell by its header, or else by its size, whether a column holds errors and not weights."""
    words, meanings = set(header_key(column).split()), section("weights")
    if values.min() == values.max() or "1/" in column or not words.isdisjoint(meanings["weight"]):
        return False
    return not words.isdisjoint(meanings["deviation"]) or values.max() < _LARGEST_DEVIATION
