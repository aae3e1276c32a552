import numpy as np
import polars as pl
import pytest

import oracles
import soldner
from support import system_at

SYSTEMS = {
    "Berlin": soldner.system(18),
    "equator": system_at(0, 0),
    "Fiji": system_at(-16.25, 179.3),
    "Svalbard": system_at(79, 15),
    "near a pole": system_at(-89.5, 40),
    "north pole": system_at(90, 0),
    "sphere": system_at(35, -100, 6_371_000, 0),
    "flattest": system_at(40, 10, f=1 / 100),
}


@pytest.mark.parametrize("name", SYSTEMS)
def test_both_directions_against_geographiclib_out_to_80_degrees(name):
    system, random = SYSTEMS[name], np.random.default_rng(1)
    reach = np.repeat([1, 1e3, 1e5, 3e5, 1e6, 3e6, 8.9e6], 60)
    x, y = reach * random.uniform(-1, 1, (2, len(reach)))
    x[-30:] *= 2.2  # over the poles
    lat, lon, *_ = oracles.walk(x, y, system)
    north, east = soldner.forward(lat, lon, system, method="exact")
    assert np.hypot(north - x, east - y).max() < 6e-8
    assert (
        oracles.metres_apart(*soldner.inverse(x, y, system, method="exact"), lat, lon).max() < 4e-8
    )


def test_there_is_an_answer_close_to_the_singular_point():
    x, y = np.array([1e5, 4e6, 9e6, -2e6]), np.array([9.9e6, 9.98e6, 9.99e6, -9.95e6])
    lat, lon, *_ = oracles.walk(x, y, SYSTEMS["equator"])
    north, east = soldner.forward(lat, lon, SYSTEMS["equator"], method="exact")
    assert np.hypot(north - x, east - y).max() < 1e-4


@pytest.mark.parametrize("direction", [(1, 0), (0, 1), (1, 1.6), (-1, -1)])
def test_no_step_where_one_path_hands_over_to_the_next(direction):
    system = SYSTEMS["Berlin"]
    x, y = np.outer(direction, np.linspace(0, 1.3e6, 1500))
    lat, lon, *_ = oracles.walk(x, y, system)
    errors = np.array(soldner.forward(lat, lon, system, method="exact")) - (x, y)
    assert np.abs(np.diff(errors)).max() < 3e-8
    assert (
        oracles.metres_apart(*soldner.inverse(x, y, system, method="exact"), lat, lon).max() < 3e-8
    )


@pytest.mark.parametrize("name", ["Berlin", "Fiji", "sphere", "flattest"])
def test_factors_against_geographiclib(name):
    x, y = np.random.default_rng(2).uniform(-1, 1, (2, 60)) * np.geomspace(1e4, 3e6, 60)
    lat, lon, convergence, scale = oracles.walk(x, y, SYSTEMS[name])
    frame = pl.DataFrame({"lat": lat, "lon": lon})
    ours = soldner.convert(
        frame, target=SYSTEMS[name], method="exact", factors=True, max_distance=np.inf
    )
    assert np.abs(ours["convergence"].to_numpy() - convergence).max() < 1e-11
    assert np.abs(ours["scale"].to_numpy() - scale).max() < 1e-13


def test_nan_where_there_is_no_answer():
    system = SYSTEMS["equator"]
    assert np.isnan(
        soldner.forward([91, np.nan, 0, np.inf, 0], [0, 0, np.inf, 0, 90], system, method="exact")
    ).all()
    assert np.isnan(
        soldner.inverse([0, 3e7, np.nan, 0], [1.1e7, 0, 0, -np.inf], system, method="exact")
    ).all()
