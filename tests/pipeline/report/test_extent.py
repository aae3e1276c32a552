"""An extent may spare the test for far rows only where that would find none."""

import numpy as np

from soldner.crs.area_of_use import far_outside
from soldner.kernels.ellipsoid import wrapped
from soldner.report.extent import Area, Extent


def test_a_point_is_far_from_an_area_exactly_if_its_extent_may_be():
    draw, verdicts = np.random.default_rng(0), []
    for _ in range(1000):
        west, south = draw.choice([-179.5, 13.0, 179.5]), draw.uniform(-80, 80)
        width, height = draw.uniform(0.1, 2, 2)
        bounds = west, south, float(wrapped(west + width)), south + height
        lat, lon = south + draw.uniform(-3, 4), float(wrapped(west + draw.uniform(-3, 4)))
        extent = Extent.of_bounds(lon, lat, lon, lat)
        verdicts.append(far_outside(bounds, np.array(lat), np.array(lon)))
        assert extent.may_be_far_from(Area("any", bounds, side=None)) == verdicts[-1]
    assert 0.2 < np.mean(verdicts) < 0.8
