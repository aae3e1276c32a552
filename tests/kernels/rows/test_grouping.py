import numpy as np
import pytest

from soldner.kernels.rows.grouping import Groups


@pytest.mark.parametrize("size", [0, 1, 1000])
def test_groups_are_a_stable_sort_and_can_be_undone(size):
    random = np.random.default_rng(size)
    index, (first, second) = random.integers(-1, 7, size), random.random((2, size))
    order, groups = np.argsort(index, kind="stable"), Groups(index, 7, size)

    assert np.array_equal(groups.starts, np.searchsorted(index[order], np.arange(8)))
    assert np.array_equal(groups.gather(first, second), (first[order], second[order]))
    assert np.array_equal(groups.scatter(first[order], second[order]), (first, second))


@pytest.mark.parametrize("index", [[0, -2], [0, 7], [0]])
def test_an_index_that_would_reach_outside_the_arrays_is_refused(index):
    with pytest.raises(IndexError):
        Groups(np.array(index), 7, 2)


def test_arrays_of_another_length_are_refused():
    with pytest.raises(IndexError):
        Groups(np.array([0, 1]), 7, 2).gather(np.zeros(2), np.zeros(1))
