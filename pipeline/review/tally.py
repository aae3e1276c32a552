"""Count a conversion's rows as they stream past, in constant memory."""

import threading
from collections import Counter
from typing import Any

import numpy as np
import polars as pl

from ..base.errors import listed
from ..datums.datum import OperationUsed
from ..formats.catalogue import LINE, RAGGED, TOTALS
from ..kernels.rows.counting import cross_counts
from ..plan.plan import ROW, Plan
from ..steps.points import Points
from ..steps.statuses import BAD, OUTSIDE_GRID, STATUSES, TOO_FAR, UNKNOWN_SYSTEM
from .packed import PackedCheck

SHOWN_ROWS = 5
_SUSPECT_ROWS = 200
STATUS_CODE = "\0status"
MISPLACED = (TOO_FAR, BAD, OUTSIDE_GRID)  # what swapped columns or a wrong meridian lead to


class Tally:
    """An observer for `Plan.frame`. Batches may come in any order, and more than once."""

    def __init__(self, plan: Plan) -> None:
        self.counts = np.zeros((1, len(STATUSES)), np.int64)  # row 0 is for rows without a system
        self.deviation = 0.0
        self.ragged_rows = 0
        self.samples: dict[str, pl.DataFrame] = {}  # the first rows of each kind of trouble
        coordinates = plan.meaning.coordinates
        self.packed = PackedCheck(coordinates.columns if coordinates.are_decimal_degrees else [])
        self._operations: Counter[OperationUsed] = Counter()
        self._seen: set[int] = set()
        self._lock = threading.Lock()

    @property
    def rows(self) -> int:
        return int(self.counts.sum())

    def operations(self) -> list[dict[str, Any]]:
        """The datum operations so far, the most used first."""
        with self._lock:
            ranked = sorted(self._operations.items(), key=lambda item: (-item[1], repr(item[0])))
        return [operation._asdict() | {"rows": rows} for operation, rows in ranked if rows]

    def observe(self, batch: pl.DataFrame, points: Points) -> None:
        """Add a batch."""
        counts = cross_counts(points.system_index, points.status, len(STATUSES))
        with self._lock:
            if batch[ROW][0] in self._seen:
                return
            self._seen.add(batch[ROW][0])
            if len(counts) > len(self.counts):
                counts, self.counts = self.counts, counts
            self.counts[: len(counts)] += counts
            self.deviation = max(self.deviation, float(points.deviation))
            self._operations.update(points.operations)
            self.packed.observe(batch)
            if points.is_rejected.any():
                self._keep_samples(
                    batch.with_columns(pl.Series(STATUS_CODE, points.status)), points
                )

    def _keep_samples(self, batch: pl.DataFrame, points: Points) -> None:
        ragged, totals = (
            batch[mark].to_numpy() if mark in batch else np.zeros(len(batch), bool)
            for mark in (RAGGED, TOTALS)
        )
        self.ragged_rows += int(ragged.sum())
        for kind, rows, most in (
            ("rejected", points.is_rejected, SHOWN_ROWS),
            ("ragged", ragged, SHOWN_ROWS),
            ("totals", totals, SHOWN_ROWS),
            ("unknown", points.status == UNKNOWN_SYSTEM, _SUSPECT_ROWS),
            ("misplaced", np.isin(points.status, MISPLACED) & ~ragged, _SUSPECT_ROWS),
        ):
            if rows.any():
                first = batch[np.flatnonzero(rows)[:most]]
                both = pl.concat([self.samples.get(kind, first.clear()), first])
                self.samples[kind] = both.sort(ROW).head(most)

    def first_lines(self, kind: str) -> str:
        """Where the first "ragged" or "totals" rows stand, if there are any."""
        lines = self.samples[kind][LINE].to_list() if kind in self.samples else []
        return listed(f"line {line}" for line in lines)
