"""Against scipy's interpolators and hull, and against fitting again without each point."""

import itertools

import numpy as np
import pytest
from pytest import approx
from scipy.interpolate import RBFInterpolator
from scipy.spatial import ConvexHull
from shapely import MultiPoint
from shapely import points as shapely_points

from soldner.kernels.adjustment.hull import area, distances_outside, hull_corners
from soldner.kernels.adjustment.least_squares import affine, helmert, rms, spline

MODELS = {"helmert": helmert, "affine": affine, "spline": lambda *given: spline(*given, 0.05)}


def scattered(seed, count, noise=0.02):
    draw = np.random.default_rng(seed)
    old = 5.8e6 + 4e5j + draw.uniform(0, 2e4, (count, 2)) @ [1, 1j]
    new = old * (1 + 2e-5 + 3e-5j) + 100 + draw.normal(0, noise, (count, 2)) @ [1, 1j]
    return old, new, draw.uniform(0.5, 2, count)


def pairs(z):
    return np.column_stack([z.real, z.imag])


@pytest.mark.parametrize("model", MODELS)
def test_leave_one_out_is_what_a_fit_without_the_point_gives(model):
    old, new, weights = scattered(1, 200 if model == "spline" else 9)
    whole = MODELS[model](old, new, weights)
    assert whole.mapping.at(old) - new == approx(whole.residuals, abs=1e-8)
    for k in range(9):
        without = MODELS[model](*(np.delete(values, k) for values in (old, new, weights)))
        error = without.mapping.at(old[[k]])[0] - new[k]
        # Without a point, a spline's radius and mean weight change a little.
        assert error == approx(whole.leave_out_errors()[k], abs=1e-4 if model == "spline" else 1e-8)


def test_the_spline_is_scipys_linear_kernel():
    old, new, _ = scattered(2, 40)
    radius, others = rms(old - old.mean()), scattered(3, 1100)[0]
    oracle = RBFInterpolator(
        pairs(old - old.mean()) / radius, new - old, kernel="linear", degree=1, smoothing=0.05
    )
    mapping = spline(old, new, np.ones(40), 0.05).mapping
    reached = mapping.at(others)
    assert reached == approx(others + oracle(pairs(others - old.mean()) / radius), abs=1e-7)
    assert mapping.inverse(reached.real, reached.imag) == (
        approx(others.real, abs=1e-7),
        approx(others.imag, abs=1e-7),
    )


def test_the_hull_and_the_distance_from_it():
    old, others = scattered(4, 60)[0], scattered(5, 500)[0]
    others += others - others.mean()
    corners = hull_corners(old)
    assert set(corners) == set(ConvexHull(pairs(old)).vertices)
    assert area(old[corners]) == approx(ConvexHull(pairs(old)).volume)
    expected = MultiPoint(pairs(old)).convex_hull.distance(shapely_points(pairs(others)))
    assert distances_outside(old[corners], others.real, others.imag) == approx(expected, abs=1e-6)


@pytest.mark.parametrize("model", MODELS)
def test_a_group_is_left_out_as_a_fit_without_it_would(model):
    old, new, weights = scattered(6, 200 if model == "spline" else 9)
    whole, group = MODELS[model](old, new, weights), [1, 4, 5]
    without = MODELS[model](*(np.delete(values, group) for values in (old, new, weights)))
    tolerance = 3e-4 if model == "spline" else 1e-8
    errors = without.mapping.at(old[group]) - new[group]
    assert whole.leave_out_errors([group])[group] == approx(errors, abs=tolerance)
    rest = whole.misfit.without(group)
    assert np.delete(rest.errors(), group) == approx(without.misfit.errors(), abs=tolerance)
    assert rest.squares == approx(without.misfit.squares, rel=tolerance * 100)


@pytest.mark.parametrize("model", ["helmert", "affine"])
def test_the_worst_points_are_those_that_fitting_again_finds(model):
    given = scattered(7, 8)

    def squares_without(rows):
        return MODELS[model](*(np.delete(values, rows) for values in given)).misfit.squares

    misfit = MODELS[model](*given).misfit
    worst = min(itertools.combinations(range(8), 3), key=squares_without)
    assert misfit.worst_subset(3) == (list(worst), approx(squares_without(worst), rel=1e-5))
    gone = []
    for row, squares in misfit.worst_in_turn(3):
        assert row == min({*range(8)} - {*gone}, key=lambda k: squares_without([*gone, k]))
        gone.append(row)
        assert squares == approx(squares_without(gone), rel=1e-5)


@pytest.mark.parametrize("model", ["affine", "spline"])
def test_the_only_point_off_a_line_is_unchecked(model):
    old = np.array([0, 100, 250, 400, 500, 200 + 300j])
    errors = MODELS[model](old, old + 0.01 * (old == 100), np.ones(6)).leave_out_errors()
    assert np.isnan(errors).tolist() == [False] * 5 + [True]


def test_a_spline_whose_matrix_cannot_be_factorised_gives_no_result():
    old = np.array([0, 0, 1, 1j, 1 + 1j])
    with pytest.raises(np.linalg.LinAlgError, match="coincide"):
        spline(old, old, np.ones(5), -1e-6)  # at 0, rounding would decide
