"""Keep an even sample of a conversion's rows for a map, in constant memory."""

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ..kernels.native import Bytes, Integers
from ..plan.plan import ROW
from ..steps.statuses import BEYOND_PLANE, OK, STATUSES

_USUAL = (STATUSES[OK], STATUSES[BEYOND_PLANE])
_MOST_USUAL_ROWS = 5000
_MOST_OTHER_ROWS = 500  # their symbols cost a browser far more than dots do
_MOST_VERTICES = 500_000  # of the shapes that are kept for one status
_MOST_PIECES = 8  # from as many batches, before they are cut down to one sample
_VERTICES = "\0vertices"
_LARGEST_RANK = 2**32 - 1
_GOLDEN_STEP = np.uint32(2_654_435_769)  # 2³² over the golden ratio


def rows_to_draw(status: str, by_status: dict[str, int]) -> int:
    """Say how many rows of one status a map shows.

    The usual statuses keep their proportion, or a fringe of the data would look like its bulk.
    """
    if status not in _USUAL:
        return _MOST_OTHER_ROWS
    largest = max(by_status.get(usual, 0) for usual in _USUAL)
    return max(_MOST_USUAL_ROWS * by_status[status] // largest, _MOST_OTHER_ROWS)


def _rows_to_keep(status: int) -> int:
    return _MOST_USUAL_ROWS if STATUSES[status] in _USUAL else _MOST_OTHER_ROWS


def ranks_of(rows: pl.DataFrame) -> NDArray[np.uint32]:
    """Rank rows by their number, so that those below any rank are spread evenly over the file.

    This is Fibonacci hashing. Unlike taking every n-th row, it falls in step with no pattern.
    """
    ranks: NDArray[np.uint32] = rows[ROW].to_numpy().astype(np.uint32, copy=False) * _GOLDEN_STEP
    return ranks


def even_order(count: int) -> list[int]:
    """Order the items of a list by rank, so that any first part of them is an even sample."""
    order: list[int] = np.argsort(np.arange(count, dtype=np.uint32) * _GOLDEN_STEP).tolist()
    return order


class MapSample:
    """The rows of lowest rank for each status, whatever the order in which the batches come."""

    def __init__(self) -> None:
        self._kept: dict[int, list[pl.DataFrame]] = {}
        self._rank_limit: dict[int, int] = {}  # rows above it are known to be left out

    def observe(
        self, batch: pl.DataFrame, statuses: Bytes, present: list[int], vertices: Integers | None
    ) -> None:
        """Take a batch in. `present` lists its statuses, and `vertices` counts each shape's."""
        ranks = ranks_of(batch)
        for status in present:
            is_wanted = ranks <= self._rank_limit.get(status, _LARGEST_RANK)
            chosen = np.flatnonzero(is_wanted & (statuses == status))
            if not len(chosen):
                continue
            sizes = np.ones(len(chosen), np.int64) if vertices is None else vertices[chosen]
            rows = self._cut(batch[chosen].hstack([pl.Series(_VERTICES, sizes)]), status)
            kept = self._kept.setdefault(status, [])
            kept.append(_with_own_memory(rows))
            if len(kept) > _MOST_PIECES:
                self._kept[status] = [_with_own_memory(self.rows_with(status))]

    def statuses(self) -> list[int]:
        return sorted(self._kept)

    def rows_with(self, status: int) -> pl.DataFrame:
        """Give the sample of one status by rank, so that any first part of it is even too."""
        return self._cut(pl.concat(self._kept[status], rechunk=True), status)

    def _cut(self, rows: pl.DataFrame, status: int) -> pl.DataFrame:
        """Sort rows by rank, keep as many as fit but at least one, and note where that ended."""
        ranks = ranks_of(rows)
        order = np.argsort(ranks)
        order = order[ranks[order] <= self._rank_limit.get(status, _LARGEST_RANK)]
        vertices = np.cumsum(rows[_VERTICES].to_numpy()[order])
        count = max(1, min(_rows_to_keep(status), int((vertices <= _MOST_VERTICES).sum())))
        if count < len(order):
            self._rank_limit[status] = int(ranks[order[count]]) - 1
        return rows[order[:count]]


def _with_own_memory(rows: pl.DataFrame) -> pl.DataFrame:
    """Copy the texts and bytes of some rows, which else keep those of their whole batch alive."""

    def copied(cells: pl.Series) -> pl.Series:
        if isinstance(cells.dtype, pl.BaseExtension):
            return copied(cells.ext.storage()).ext.to(cells.dtype)
        if cells.dtype in (pl.String, pl.Binary):
            return pl.Series(cells.name, cells.to_list(), cells.dtype)
        return cells

    return pl.DataFrame(map(copied, rows))
