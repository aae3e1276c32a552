"""Keep an even sample of a conversion's rows for a map, in constant memory."""

from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ..kernels.native import Bytes, Integers
from ..plan.plan import ROW
from ..steps.statuses import BEYOND_PLANE, OK, STATUSES

Ranks = NDArray[np.uint32]

# Converted rows that lie far outside an area of use are sampled and drawn as a status of their own.
MAP_STATUSES = (*STATUSES, "outside_area_of_use")
FAR_OUTSIDE = len(STATUSES)

_USUAL = (STATUSES[OK], STATUSES[BEYOND_PLANE])
_MOST_USUAL_ROWS = 5000
_MOST_OTHER_ROWS = 500  # their symbols cost a browser far more than dots do
_MOST_VERTICES = 500_000  # of the shapes that are kept for one status
# Pieces are merged once there are so many, or once they hold so much more than is wanted.
_MOST_PIECES, _SLACK = 32, 1.5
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
    """Give the most rows that the sample keeps of one status."""
    return _MOST_USUAL_ROWS if MAP_STATUSES[status] in _USUAL else _MOST_OTHER_ROWS


def ranks_of(rows: pl.DataFrame) -> Ranks:
    """Rank rows by their number, so that those below any rank are spread evenly over the file.

    This is Fibonacci hashing. Unlike taking every n-th row, it falls in step with no pattern.
    """
    ranks: Ranks = rows[ROW].to_numpy().astype(np.uint32, copy=False) * _GOLDEN_STEP
    return ranks


def even_order(count: int) -> list[int]:
    """Order the items of a list by rank, so that any first part of them is an even sample."""
    order: list[int] = np.argsort(np.arange(count, dtype=np.uint32) * _GOLDEN_STEP).tolist()
    return order


class _Piece(NamedTuple):
    """Some sampled rows, with the rank and the number of vertices of each."""

    rows: pl.DataFrame
    ranks: Ranks
    vertices: Integers


class MapSample:
    """The rows of lowest rank for each status, whatever the order in which the batches come.

    A long run soon admits only a few rows of each batch, and so hardly pays for its map.
    """

    def __init__(self) -> None:
        self._kept: dict[int, list[_Piece]] = {}
        self._rank_limit: dict[int, int] = {}  # rows above it are known to be left out

    def observe(
        self, batch: pl.DataFrame, statuses: Bytes, present: list[int], vertices: Integers | None
    ) -> None:
        """Add a batch's lowest-ranked rows of each status to the sample.

        `present` lists the batch's statuses, and `vertices` counts each shape's.
        """
        ranks = ranks_of(batch)
        limits = {status: self._rank_limit.get(status, _LARGEST_RANK) for status in present}
        candidates = np.flatnonzero(ranks <= max(limits.values()))
        for status, limit in limits.items():
            chosen = candidates[(statuses[candidates] == status) & (ranks[candidates] <= limit)]
            if not len(chosen):
                continue
            sizes = np.ones(len(chosen), np.int64) if vertices is None else vertices[chosen]
            best = self._best(status, ranks[chosen], sizes)
            pieces = self._kept.setdefault(status, [])
            pieces.append(_Piece(_copy_of(batch, chosen[best]), ranks[chosen[best]], sizes[best]))
            if _is_overfull(pieces, status):
                self._kept[status] = [self._merged(status)]

    def statuses(self) -> list[int]:
        """List the codes of the statuses that have sampled rows, in ascending order."""
        return sorted(self._kept)

    def rows_with(self, status: int) -> pl.DataFrame:
        """Give the sample of one status by rank, so that any first part of it is even too."""
        return self._merged(status).rows

    def _merged(self, status: int) -> _Piece:
        """Join a status's pieces into one, sorted by rank and cut to the rows that fit."""
        pieces = self._kept[status]
        ranks = np.concatenate([piece.ranks for piece in pieces])
        vertices = np.concatenate([piece.vertices for piece in pieces])
        best = self._best(status, ranks, vertices)
        rows = pl.concat([piece.rows for piece in pieces], rechunk=True)
        return _Piece(rows[best], ranks[best], vertices[best])

    def _best(self, status: int, ranks: Ranks, vertices: Integers) -> Integers:
        """Give the indices of the lowest-ranked rows that fit the sample, sorted by rank.

        If some do not fit, the status's rank limit is lowered, so that later batches skip rows of
        such ranks. One row is kept even if it has too many vertices.
        """
        order = np.argsort(ranks)
        order = order[ranks[order] <= self._rank_limit.get(status, _LARGEST_RANK)]
        fitting = int((np.cumsum(vertices[order]) <= _MOST_VERTICES).sum())
        count = max(1, min(fitting, _rows_to_keep(status)))
        if count < len(order):
            self._rank_limit[status] = int(ranks[order[count]]) - 1
        return order[:count]


def _is_overfull(pieces: list[_Piece], status: int) -> bool:
    """Tell whether a status has so many pieces, rows or vertices that they should be merged."""
    rows = sum(len(piece.ranks) for piece in pieces)
    vertices = sum(int(piece.vertices.sum()) for piece in pieces)
    return (
        len(pieces) > _MOST_PIECES
        or rows > _SLACK * _rows_to_keep(status)
        or vertices > _SLACK * _MOST_VERTICES
    )


def _copy_of(batch: pl.DataFrame, rows: Integers) -> pl.DataFrame:
    """Take some rows with copies of their texts and bytes, which would keep the batch's alive."""

    def copied(cells: pl.Series) -> pl.Series:
        """Copy a column of texts or bytes into memory of its own; give any other as it is."""
        if isinstance(cells.dtype, pl.BaseExtension):
            return copied(cells.ext.storage()).ext.to(cells.dtype)
        if cells.dtype in (pl.String, pl.Binary):
            return pl.Series(cells.name, cells.to_list(), cells.dtype)
        return cells

    # Column by column, since a whole frame would wait for polars' threads, which are all busy.
    indices = pl.Series(rows.astype(np.uint32))
    return pl.DataFrame([copied(cells[indices]) for cells in batch])
