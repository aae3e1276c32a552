from collections import Counter

import numpy as np
import pytest

from soldner.kernels.rows.counting import cross_counts, translated


@pytest.mark.parametrize("size", [0, 1, 1000])
def test_only_the_codes_that_occur_are_asked_for(size):
    codes, asked = np.random.default_rng(size).integers(0, 5000, size, np.uint32), []

    def meanings_of(present):
        asked.extend(present)
        return [-3 * code for code in present]

    assert translated(codes, meanings_of).tolist() == [-3 * code for code in codes.tolist()]
    assert asked == sorted(set(codes.tolist()))


@pytest.mark.parametrize("size", [0, 1, 1000])
def test_pairs_are_counted(size):
    random = np.random.default_rng(size)
    index, kind = random.integers(-1, 9, size), random.integers(0, 4, size, np.uint8)
    counts = cross_counts(index, kind, 4)
    found = {(row - 1, column): counts[row, column] for row, column in np.argwhere(counts)}
    assert found == Counter(zip(index, kind, strict=True))


def test_one_index_stands_for_every_point():
    assert cross_counts(1, np.array([0, 1, 1], np.uint8), 2).tolist() == [[0, 0], [0, 0], [1, 2]]


@pytest.mark.parametrize(("index", "kind"), [(-2, 0), (0, 4)])
def test_a_pair_outside_the_table_is_refused(index, kind):
    with pytest.raises(IndexError):
        cross_counts(np.array([index]), np.array([kind], np.uint8), 4)
