import numpy as np
from geographiclib.geodesic import Geodesic

from soldner.kernels import BESSEL
from soldner.kernels.rows.nearest import nearest_origin


def test_the_nearest_origin_is_that_of_the_shortest_geodesic():
    random, geodesic = np.random.default_rng(0), Geodesic(*BESSEL)
    origins = random.uniform((48, 175), (55, 185), (25, 2))
    points = random.uniform((46, 173), (57, 187), (80, 2))
    origins[:, 1] = (origins[:, 1] + 180) % 360 - 180
    expected = [np.argmin([geodesic.Inverse(*p, *o)["s12"] for o in origins]) for p in points]
    points[0, 1], expected[0] = np.nan, -1
    assert nearest_origin(*points.T, *origins.T, BESSEL)[0].tolist() == expected
