import numpy as np
from geographiclib.geodesic import Geodesic
from numpy.testing import assert_allclose
from pyproj import Transformer

from soldner.kernels import BESSEL
from soldner.kernels.rows import nearest
from soldner.kernels.rows.nearest import nearest_origin


def test_the_nearest_origin_is_that_of_the_shortest_geodesic():
    random, geodesic = np.random.default_rng(0), Geodesic(*BESSEL)
    origins = random.uniform((48, 175), (55, 185), (25, 2))
    points = random.uniform((46, 173), (57, 187), (80, 2))
    origins[:, 1] = (origins[:, 1] + 180) % 360 - 180
    expected = [np.argmin([geodesic.Inverse(*p, *o)["s12"] for o in origins]) for p in points]
    points[0, 1], expected[0] = np.nan, -1
    assert nearest_origin(*points.T, *origins.T, BESSEL)[0].tolist() == expected


def test_trying_all_origins_and_searching_them_agree_also_on_ties(monkeypatch):
    random = np.random.default_rng(1)
    origins = np.vstack([random.uniform((48, 5), (55, 20), (30, 2)), [(60, 9), (60, 11)]])
    points = np.vstack([random.uniform((46, 3), (57, 22), (700, 2)), [(60.1, 10), (np.nan, 0)]])
    by_trying = nearest_origin(*points.T, *origins.T, BESSEL)
    monkeypatch.setattr(nearest, "_FEW", 0)
    by_searching = nearest_origin(*points.T, *origins.T, BESSEL)
    for found, is_tied in (by_trying, by_searching):
        assert np.flatnonzero(is_tied).tolist() == [700] and found[-1] == -1
    assert by_trying[0][:700].tolist() == by_searching[0][:700].tolist()


def test_geocentric_coordinates_are_projs_all_over_the_earth():
    lat, lon = np.random.default_rng(2).uniform((-90, -180), (90, 360), (2000, 2)).T
    lat[:4], lon[:4] = (90, -90, 0, 0), (0, 180, -180, 360)
    cartesian = Transformer.from_pipeline("+proj=cart +ellps=bessel")
    expected = cartesian.transform(lon, lat, np.zeros(len(lat)))
    assert_allclose(nearest._cartesian(lat, lon, BESSEL), expected, rtol=0, atol=2e-8)
