"""Keep the first rows of a conversion for a page's table, in constant memory."""

import numpy as np
import polars as pl

from ..plan.plan import ROW, Plan
from ..steps.points import Mask, Points
from .row_values import converted_vertices

MOST_LISTED = 500
STATUS_CODE = "\0status"
IS_FAR_OUTSIDE = "\0far outside"  # an area of use
RESULT = "\0result"  # of a shape: a struct with its vertex as it was converted


class FirstRows:
    """The first converted and the first rejected rows, whatever the order in which batches come.

    Of a shape, only the vertex that set its status is kept.
    """

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._kept: dict[bool, pl.DataFrame] = {}  # by whether the rows are rejected

    def observe(self, batch: pl.DataFrame, points: Points, far: list[Mask]) -> None:
        """Keep those of a batch's rows that come early enough. `far` has a mask for each area."""
        for is_rejected in (True, False):
            kept = self._kept.get(is_rejected)
            if kept is not None and len(kept) == MOST_LISTED and kept[ROW][-1] < batch[ROW][0]:
                continue
            rows = np.flatnonzero(points.is_rejected == is_rejected)[:MOST_LISTED]
            if len(rows):
                new = self._with_outcome(batch, points, far)[rows]
                both = new if kept is None else pl.concat([kept, new])
                self._kept[is_rejected] = both.sort(ROW).head(MOST_LISTED)

    def frames(self) -> list[pl.DataFrame]:
        """Give the rejected rows and then the converted ones, as far as there are any."""
        return [self._kept[key] for key in (True, False) if key in self._kept]

    def _with_outcome(self, batch: pl.DataFrame, points: Points, far: list[Mask]) -> pl.DataFrame:
        """Add the columns that say what became of each row, and take out any shapes."""
        is_far = np.logical_or.reduce([np.zeros(len(batch), bool), *far])
        outcome = [pl.Series(STATUS_CODE, points.status), pl.Series(IS_FAR_OUTSIDE, is_far)]
        if self._plan.shapes:
            geometry = self._plan.interpretation.coordinates.columns[0]
            batch = pl.DataFrame([cells for cells in batch if cells.name != geometry])
            outcome.append(converted_vertices(self._plan, points).to_struct(RESULT))
        return batch.hstack(outcome)
