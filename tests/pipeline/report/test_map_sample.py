"""The rows that a map shows of a large run."""

import numpy as np
import polars as pl

from soldner.plan.plan import ROW
from soldner.report.map_sample import MapSample
from soldner.steps.statuses import OK, TOO_FAR


def sampled(statuses, batch_rows, vertices=None, seed=0):
    """The numbers of the sampled rows by status, from batches in random order."""
    rows, sample = pl.DataFrame({"name": ["P"] * len(statuses)}).with_row_index(ROW), MapSample()
    for start in np.random.default_rng(seed).permutation(range(0, len(rows), batch_rows)):
        span = slice(int(start), int(start) + batch_rows)
        sizes = None if vertices is None else vertices[span]
        sample.observe(rows[span], statuses[span], np.unique(statuses[span]).tolist(), sizes)
    return {status: sample.rows_with(status)[ROW].to_list() for status in sample.statuses()}


def test_the_sample_does_not_depend_on_the_batches():
    statuses = np.tile(np.array([OK, TOO_FAR], np.uint8), 50_000)
    whole = sampled(statuses, len(statuses))
    assert sampled(statuses, 3001) == whole
    assert (len(whole[OK]), len(whole[TOO_FAR])) == (5000, 500)
    assert np.diff(sorted(whole[TOO_FAR])).max() < 3 * 200


def test_large_shapes_make_a_smaller_sample():
    statuses, vertices = np.zeros(3000, np.uint8), np.random.default_rng(0).integers(1, 9000, 3000)
    (kept,) = sampled(statuses, 100, vertices).values()
    assert 490_000 < vertices[kept].sum() <= 500_000
    assert sampled(statuses, 3000, vertices) == {OK: kept}
    assert sampled(statuses, 100, np.full(3000, 2_000_000)) == {OK: [0]}
