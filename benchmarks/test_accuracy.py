"""Every method, and PROJ, against GeographicLib in all 40 Prussian systems."""

import numpy as np
import pyproj
import pytest
from peers import cassini

import oracles
import soldner


def largest_errors(ordinate):
    """In millimetres, over the 40 systems, at |x| ≤ 100 km and |y| up to the ordinate."""
    x, y = (
        grid.ravel()
        for grid in np.meshgrid(np.linspace(-1e5, 1e5, 9), np.linspace(-ordinate, ordinate, 9))
    )
    worst = dict.fromkeys(("loewe", "epsg", "PROJ", "exact"), 0.0)
    for system in map(soldner.system, range(1, 41)):
        lat, lon, *_ = oracles.walk(x, y, system)
        for name in worst:
            if name == "PROJ":
                east, north = pyproj.Proj(cassini(system.lat, system.lon))(lon, lat)
            else:
                north, east = soldner.forward(lat, lon, system, method=name)
            worst[name] = max(worst[name], np.hypot(north - x, east - y).max() * 1000)
    return worst


@pytest.mark.parametrize("kilometres", [30, 60, 100, 300])
def test_all_forty_systems(benchmark, record, kilometres):
    for name, error in benchmark.pedantic(largest_errors, (kilometres * 1000,)).items():
        record(f"error in 40 systems, |y| ≤ {kilometres} km", name, error, " mm")
