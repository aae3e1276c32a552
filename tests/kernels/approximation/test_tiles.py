import numpy as np
from numpy.testing import assert_allclose, assert_array_equal

from soldner.kernels.approximation.tiles import Tiles


def test_smooth_cells_are_evaluated_and_a_hidden_kink_is_left():
    def sample(u, v):
        return np.sin(u / 9) * v + np.abs(u - 0.5), np.exp(v / 50) + np.abs(v - 0.333)

    lines = np.linspace(0, 1, 11), np.linspace(0, 1, 21)
    tiles = Tiles(lines, 1e-9, 1.0, sample, lambda u, _: (u > 0.5).astype(np.int64))
    u, v = np.random.default_rng(0).uniform(-0.1, 1, (2, 5000))
    u[:2] = 0.5, np.nan
    found = tiles.evaluate(u, v)
    is_tiled = (u > 0) & (u != 0.5) & (v > 0) & ~((v > 0.3) & (v < 0.35))
    assert_array_equal(found.left, np.flatnonzero(~is_tiled))
    assert_allclose(
        np.array(found[:2])[:, is_tiled], sample(u[is_tiled], v[is_tiled]), atol=1e-9, rtol=0
    )
    assert found.counts[:2].tolist() == [(is_tiled & (u < 0.5)).sum(), (is_tiled & (u > 0.5)).sum()]
