"""Count a conversion's rows as they stream past, in constant memory."""

import threading
from collections import Counter
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import polars as pl

from ..base.row_findings import Finding
from ..crs.datums.datum import OperationUsed
from ..formats.catalogue import AMBIGUOUS, RAGGED, TOTALS, ambiguous_text
from ..kernels.native import Integers
from ..kernels.rows.counting import cross_counts
from ..plan.plan import ROW, Plan
from ..steps.points import Mask, Points
from ..steps.statuses import (
    BAD,
    OUTSIDE_FIT,
    OUTSIDE_GRID,
    STATUSES,
    TOO_FAR,
    UNKNOWN_SYSTEM,
    named_counts,
)
from .extent import Area, Extent, far_rows_by_area
from .first_rows import STATUS_CODE, FirstRows
from .map_sample import FAR_OUTSIDE, MAP_STATUSES, MapSample
from .packed_angles import PackedCheck
from .shape_findings import ShapeFindings
from .unknown_method import method_gap

if TYPE_CHECKING:
    from ..plan.shapes import ConvertedShapes

SHOWN_ROWS = 5
_SAMPLED_ROWS = 200
MISPLACED = (TOO_FAR, BAD, OUTSIDE_GRID)  # what swapped columns or a wrong meridian lead to


# The kinds of row that a tally counts and samples. A row can be of several.
Trouble = Literal[
    "rejected",  # for any reason
    "unsure",  # ragged, and rejected since its cells may have slid
    "slid",  # ragged and converted, but another of its values may be in the wrong column
    "ragged",  # ragged and converted, with every value certain
    "totals",  # a row of totals
    "unknown",  # its system is unknown
    "uncovered",  # no datum operation covers it
    "extrapolated",  # converted, but outside a fit's identical points
    "misplaced",  # rejected with a status of `MISPLACED`, or far outside an area of use
]


class Tally:
    """The counts, extent and sampled rows of a conversion, from which its report is made.

    `Plan.frame` passes it each batch. Batches may come in any order, and more than once.
    """

    def __init__(self, plan: Plan, first_row: int = 0) -> None:
        """Start an empty tally. For a part of a file, `first_row` is the number of rows above."""
        self.first_row = first_row
        self.counts = np.zeros((1, len(STATUSES)), np.int64)  # row 0 is for rows without a system
        self.deviation = 0.0
        self.method_gap = 0.0  # how far another method would move a point, if that is in doubt
        self.extent: Extent | None = None
        self.troubles: Counter[Trouble] = Counter()  # of rows
        self.far: Counter[Area] = Counter()  # converted rows, by the area that they are far outside
        self.first_far: dict[Area, int] = {}  # the first of those rows, counted from 0
        self.samples: dict[Trouble, pl.DataFrame] = {}  # the first rows of each kind
        self.packed = PackedCheck(plan.interpretation.coordinates.decimal_degrees)
        self.shapes = ShapeFindings(plan, first_row)
        self.written: list[Finding] = []  # what the writer has to say
        self.map_sample = MapSample()  # stays empty unless a map is wanted
        self.by_map_status: Counter[str] = Counter()  # likewise
        self.listed = FirstRows(plan)  # stays empty unless a page is wanted
        self.plan = plan
        self.operations_used: Counter[OperationUsed] = Counter()
        # For each operation that draws a warning, the earliest batch in which it took a row.
        self._first_batches: dict[OperationUsed, pl.DataFrame] = {}
        self._seen: set[int] = set()  # the first row of each batch so far
        self._lock = threading.Lock()

    @property
    def rows(self) -> int:
        return int(self.counts.sum())

    @property
    def by_status(self) -> dict[str, int]:
        return named_counts(self.counts.sum(axis=0).tolist())

    def operations(self) -> list[dict[str, Any]]:
        """List a record of each datum operation so far with its rows, the most used first."""
        with self._lock:
            ranked = sorted(
                self.operations_used.items(), key=lambda item: (-item[1], repr(item[0]))
            )
        return [operation.to_record() | {"rows": rows} for operation, rows in ranked if rows]

    def observe(
        self, batch: pl.DataFrame, points: Points, shapes: "ConvertedShapes | None" = None
    ) -> None:
        """Add a batch, with one point for each row, and the whole shapes if it has any."""
        vertices = shapes.vertices if shapes else points
        counts = cross_counts(points.system_index, points.status, len(STATUSES))
        extent = Extent.of(vertices)
        far = far_rows_by_area(self.plan, vertices, extent)
        if shapes:
            far = {area: shapes.shapes.reduced(np.logical_or, far[area], False) for area in far}
        far = {area: rows for area, rows in far.items() if rows.any()}
        troubles = self._troubles(batch, points, list(far.values()))
        if self.plan.fit:
            troubles["extrapolated"] = points.status == OUTSIDE_FIT
        gap = method_gap(self.plan, points)
        with self._lock:
            if batch[ROW][0] in self._seen:
                return
            self._seen.add(batch[ROW][0])
            if self.plan.options.plot or self.plan.options.wants_page:
                self._sample_for_map(batch, points, list(far.values()), shapes)
            if self.plan.options.wants_page:
                self.listed.observe(batch, points, list(far.values()))
            self._add_counts(counts)
            self.deviation = max(self.deviation, float(points.deviation))
            self.method_gap = max(self.method_gap, gap)
            self._add_operations(batch, points.operations)
            self.packed.observe(batch)
            self.shapes.add(batch, points, shapes)
            if extent:
                self.extent = extent.joined(self.extent)
            for area, rows in far.items():
                self.far[area] += int(rows.sum())
                first = self.first_row + batch[ROW][int(rows.argmax())]
                self.first_far[area] = min(first, self.first_far.get(area, first))
            for kind, rows in troubles.items():
                self._keep_sample(kind, batch, points, np.flatnonzero(rows))

    def _sample_for_map(
        self, batch: pl.DataFrame, points: Points, far: list[Mask], shapes: "ConvertedShapes | None"
    ) -> None:
        """Count and sample a batch's rows by the statuses that a map tells apart."""
        statuses = points.status
        if far:
            statuses = np.where(np.logical_or.reduce(far), np.uint8(FAR_OUTSIDE), statuses)
        counts = np.bincount(statuses)
        present = np.flatnonzero(counts).tolist()
        self.by_map_status.update({MAP_STATUSES[code]: int(counts[code]) for code in present})
        sizes = shapes.shapes.vertex_counts if shapes else None
        self.map_sample.observe(batch, statuses, present, sizes)

    def _add_counts(self, counts: Integers) -> None:
        """Add a batch's counts by system and status, which may reach more systems, or fewer."""
        shorter, longer = sorted((counts, self.counts), key=len)
        longer[: len(shorter)] += shorter
        self.counts = longer

    def _add_operations(self, batch: pl.DataFrame, operations: Counter[OperationUsed]) -> None:
        """Count a batch's rows by operation, and keep it if it is the first with a doubtful one."""
        self.operations_used.update(operations)
        for used, rows in operations.items():
            if rows and (used.outside_area or used.lacks_epoch):
                kept = self._first_batches.get(used)
                if kept is None or batch[ROW][0] < kept[ROW][0]:
                    self._first_batches[used] = batch

    def _troubles(
        self, batch: pl.DataFrame, points: Points, far: list[Mask]
    ) -> dict[Trouble, Mask]:
        """Give a mask of the rows for each kind of trouble; {} if the batch plainly has none."""
        has_ragged = RAGGED in batch and batch[RAGGED].any()
        if not (has_ragged or far or points.is_rejected.any()):
            return {}
        nothing = np.zeros(len(batch), bool)
        unsure = self.plan.interpretation.unsure_rows(batch)
        unsure = nothing if unsure is None else unsure
        totals = batch[TOTALS].to_numpy() if TOTALS in batch else nothing
        misplaced = np.isin(points.status, MISPLACED) & ~unsure & ~totals
        ragged = batch[RAGGED].to_numpy() & ~points.is_rejected if has_ragged else nothing
        slid = ragged & _has_ambiguous_value(batch) if has_ragged else nothing
        return {
            "rejected": points.is_rejected,
            "unsure": unsure,
            "slid": slid,
            "ragged": ragged & ~slid,
            "totals": totals,
            "unknown": points.status == UNKNOWN_SYSTEM,
            "uncovered": points.status == OUTSIDE_GRID,
            "misplaced": np.logical_or.reduce([misplaced, *far]),
        }

    def _keep_sample(
        self, kind: Trouble, batch: pl.DataFrame, points: Points, rows: Integers
    ) -> None:
        """Count the rows with one kind of trouble, and keep those that come first in the file."""
        if len(rows):
            self.troubles[kind] += len(rows)
            rows = rows[:_SAMPLED_ROWS]
            first = batch[rows].with_columns(pl.Series(STATUS_CODE, points.status[rows]))
            both = pl.concat([self.samples.get(kind, first.clear()), first])
            self.samples[kind] = both.sort(ROW).head(_SAMPLED_ROWS)

    def first_rows(self, kind: Trouble, most: int = 1) -> tuple[int, ...]:
        """Give the numbers, from 0 in the whole input, of the first rows with some trouble."""
        return tuple(self.first_row + row for row in self.samples[kind][ROW].head(most))

    def first_rows_by_operation(self) -> dict[OperationUsed, int]:
        """Find the first row of each operation that draws a warning, counted as `first_rows` does.

        The steps only count the rows of each operation. So the batch is halved until one row is
        left, which costs as much as converting it once.
        """
        firsts = {}
        for used, rows in self._first_batches.items():
            while len(rows) > 1:
                upper = rows.head(len(rows) // 2)
                is_in_upper = any(points.operations[used] for points in self.plan.points_of(upper))
                rows = upper if is_in_upper else rows.slice(len(upper))
            firsts[used] = self.first_row + rows[ROW][0]
        return firsts


def _has_ambiguous_value(batch: pl.DataFrame) -> Mask:
    """Mark the rows of a text file in which some value may belong to another column."""
    from ..formats.text.ragged_rows import AMBIGUOUS_VALUE

    has_mark = batch[AMBIGUOUS].str.contains(ambiguous_text([AMBIGUOUS_VALUE]), literal=True)
    return has_mark.fill_null(False).to_numpy()
