"""A patchwork over made-up maps, whose true values are known everywhere."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from soldner.kernels.approximation import patchwork
from soldner.kernels.approximation.patchwork import (
    NO_PATCH,
    Lattice,
    Patchwork,
    Sampled,
    cached_patchwork,
)

EVEN = np.linspace(0, 1, 21)
UNEVEN = np.unique(np.r_[EVEN, 0.123, 0.7 + 1e-9, 0.7 + 2e-9])


def smooth(u, v):
    return np.sin(u / 9) * v, np.exp(v / 50) + u


def sampler(*maps, label=lambda u, v: "all"):
    def sample(u, v):
        values = np.array([each(u, v) for each in maps])
        return Sampled(values, [1.0] * len(maps), list(map(label, u[-1], v[-1])))

    return sample


def scattered(count=5000):
    return np.random.default_rng(0).uniform(-0.1, 1.1, (2, count))


@pytest.mark.parametrize("degree", [3, 7])
@pytest.mark.parametrize("lines", [EVEN, UNEVEN], ids=["even", "uneven"])
def test_a_cell_with_a_hidden_kink_or_a_border_is_left(lines, degree):
    def kinked(u, v):
        return u, np.abs(v - 0.333) * 1e-2

    def label(u, _):
        return None if u > 0.9 else "low" if u < 0.5 else "high"

    u, v = scattered()
    u[:2] = np.nan, np.inf
    work = Patchwork(Lattice(lines, lines, degree), pairs=2)
    values, kinds = work.evaluate(u, v, sampler(smooth, kinked, label=label), pairs=2)

    is_covered = (u > 0) & (u < 0.9) & (v > 0) & (v < 1) & ~((v > 0.3) & (v < 0.35))
    assert_array_equal(kinds != NO_PATCH, is_covered)
    assert np.isnan(np.array(values)[:, :, ~is_covered]).all()
    u, v = u[is_covered], v[is_covered]
    assert_allclose(np.array(values)[:, :, is_covered], [smooth(u, v), kinked(u, v)], atol=1e-9)
    assert [work.labels[kind] for kind in kinds[is_covered]] == list(map(label, u, v))


def test_a_point_beside_a_line_is_in_its_own_cell():
    u = np.array([0.123 - 1e-15, 0.123, 0.7 + 0.5e-9, 0.7 + 1.5e-9, 0.7 + 2.5e-9])
    work = Patchwork(Lattice(UNEVEN, EVEN, 3), pairs=1)
    sample = sampler(smooth, label=lambda u, _: int(UNEVEN.searchsorted(u)))
    _, kinds = work.evaluate(u, np.full(5, 0.5), sample, 1)
    assert [work.labels[kind] for kind in kinds] == UNEVEN.searchsorted(u, "right").tolist()


def test_cells_are_left_when_there_are_more_labels_than_kinds():
    u, v = scattered()
    work = Patchwork(Lattice(EVEN, EVEN, 3), pairs=1)
    _, kinds = work.evaluate(u, v, sampler(smooth, label=lambda u, v: (u, v)), 1)
    rows = kinds != NO_PATCH
    middles = np.array([work.labels[kind] for kind in kinds[rows]])
    assert len(work.labels) == 256 and np.abs(middles.T - (u[rows], v[rows])).max() <= 0.025


@pytest.mark.parametrize("degree", [3, 7])
def test_bits_depend_on_neither_the_order_nor_the_threads(degree):
    (u, v), sample = scattered(), sampler(smooth)
    together, apart, alone = (Patchwork(Lattice(UNEVEN, EVEN, degree), 1) for _ in range(3))
    expected = together.evaluate(u, v, sample, 1)[0][0]

    def part(rows):
        return apart.evaluate(u[rows], v[rows], sample, 1)[0][0]

    with ThreadPoolExecutor(4) as pool:
        parts = list(pool.map(part, np.split(np.arange(len(u)), 100)))
    assert_array_equal(np.hstack(parts), expected)
    points = [alone.point(*point, sample)[:2] for point in zip(u[:30], v[:30], strict=True)]
    assert_array_equal(np.transpose(points), expected[:, :30])


def test_all_patchworks_together_keep_to_the_ceiling(monkeypatch):
    monkeypatch.setattr(patchwork, "MOST_BYTES", 2_000_000)
    monkeypatch.setattr(patchwork, "_cache", {})
    monkeypatch.setattr(patchwork, "_spent", 0)
    for key in range(12):
        work = cached_patchwork(key, lambda: Lattice(EVEN, EVEN, 7), 1)
        work.evaluate(*scattered(), sampler(smooth), 1)
        assert (
            sum(each._patches.coefficients.nbytes for each in patchwork._cache.values())
            <= 2_000_000
        )
    assert cached_patchwork(0, lambda: Lattice(EVEN, EVEN, 7), 1) is cached_patchwork(
        0, lambda: None, 1
    )
