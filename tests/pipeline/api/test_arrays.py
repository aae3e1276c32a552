import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_array_equal

import soldner
from support import RAUENBERG, RAUENBERG_LOEWE


def test_scalars_give_floats_and_arrays_broadcast():
    assert [type(value) for value in soldner.forward(52, 13, 18)] == [float, float]
    northing, _ = soldner.forward([[RAUENBERG[0]], [52]], pl.Series([RAUENBERG[1], None, 13]), 18)
    assert northing.shape == (2, 3)
    assert northing[0, 0] == pytest.approx(RAUENBERG_LOEWE[0], abs=1e-7)
    assert np.isnan(northing[:, 1]).all()
    assert soldner.inverse([], [], 18)[0].shape == (0,)


def test_a_masked_value_is_missing():
    assert np.isnan(soldner.forward(np.ma.array([52, 53], mask=[0, 1]), 13, 18)[0]).tolist() == [
        False,
        True,
    ]


@pytest.mark.parametrize("layout", ["separate", "in place", "swapped", "strided"])
def test_out_is_filled_and_returned(layout):
    lat, lon = np.linspace(30, 70, 50), np.linspace(-20, 40, 50)
    expected = soldner.forward(lat, lon, 18)
    out = {
        "separate": tuple(np.empty((2, 50))),
        "in place": (lat, lon),
        "swapped": (lon, lat),
        "strided": tuple(np.empty((50, 2)).T),
    }[layout]
    result = soldner.forward(lat, lon, 18, out=out)
    assert result[0] is out[0]
    assert result[1] is out[1]
    assert_array_equal(result, expected)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"lat": [1, 2, 3]}, "matching shape"),
        ({"lat": ["north", "south"]}, "must be numbers"),
        ({"method": "gauss"}, "'gauss'"),
        ({"threads": 0}, "threads is 0"),
        ({"out": (np.empty(1), np.empty(1))}, r"shape \(2,\)"),
        ({"out": (np.empty(2, np.float32), np.empty(2))}, "float64"),
        ({"out": (np.empty(2),) * 2}, "separate"),
        ({"system": "EPSG:25833"}, "not a Cassini"),
        ({"system": "EPSG:3139", "method": "exact"}, "cannot express"),
    ],
)
def test_wrong_arguments(changes, message):
    with pytest.raises(soldner.UsageError, match=message):
        soldner.forward(**{"lat": [52, 53], "lon": [13, 14], "system": 18} | changes)


@pytest.mark.parametrize("function", [soldner.forward, soldner.inverse])
def test_a_few_points_give_the_bits_that_many_do(function):
    first, second = np.random.default_rng(0).normal((52, 13), (1, 2), (9000, 2)).T
    many = np.array(function(first, second, 18))
    for count in (1, 3, 300):
        assert np.array_equal(function(first[:count], second[:count].copy(), 18), many[:, :count])
        assert np.array_equal(
            function(list(first[:count]), list(second[:count]), 18), many[:, :count]
        )
    assert [function(a, b, 18) for a, b in zip(first[:99], second[:99], strict=True)] == [
        *map(tuple, many.T[:99])
    ]
