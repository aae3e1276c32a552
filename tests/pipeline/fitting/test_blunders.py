"""The blunder test and the test of σ₀."""

import numpy as np
import polars as pl
import pytest
from fit_lists import (
    SIX,
    codes,
    local_fit,
    measured,
    noise,
    scatter,
    strain,
    suspects,
    table,
    turned,
)
from fit_trials import blunder_rates
from pytest import approx
from scipy.stats import chi2

import soldner
from support import write


@pytest.mark.parametrize(("count", "blunders"), [(6, 2), (8, 3), (15, 5)])
def test_blunders_do_not_hide_each_other_and_clean_lists_pass(count, blunders):
    found, alarms = blunder_rates(30, count, blunders, model="helmert")
    assert found >= 0.9 and alarms <= 1 / 30


@pytest.mark.parametrize("size", [1, 100, 1e6])
@pytest.mark.parametrize("side", [0, 1])
def test_two_among_six_of_any_size_and_on_either_side(size, side):
    both = [SIX.copy(), measured(SIX)]
    both[side][4:] += size * np.array([1, -1j])
    assert suspects(local_fit(*both)) == {4, 5}


@pytest.mark.parametrize("model", ["auto", "spline"])
@pytest.mark.parametrize("wrong", [{2, 9}, {2}, {9}])
def test_twins_do_not_vouch_for_each_other(wrong, model):
    draw = np.random.default_rng(3)
    main = scatter(draw, 7, 20_000)
    old = np.append(main, main + 12 + 9j)
    new = measured(old, sigma=0.003) + strain(draw)(old)
    new[list(wrong)] += 10
    fit = local_fit(old, new, model=model)
    assert (suspects(fit), codes(fit)) == (wrong, ["suspect_points"])


def with_marks(seed, places, marks):
    """Make a strained network in which the first few points have an eccentric mark."""
    draw = np.random.default_rng(seed)
    main = scatter(draw, places, 20_000)
    old = np.append(main, main[:marks] + 12 + 9j)
    return old, measured(old, seed, 0.003) + strain(draw)(old)


@pytest.mark.parametrize(("places", "marks"), [(3, 3), (4, 2), (5, 2), (7, 3)])
def test_a_few_marks_do_not_outvote_the_other_places(places, marks):
    alarms = [seed for seed in range(10) if suspects(local_fit(*with_marks(seed, places, marks)))]
    assert len(alarms) <= 1


@pytest.mark.parametrize("wrong", [0, 5, 7], ids=["beside a mark", "alone", "a mark"])
def test_a_blunder_among_a_few_marks_is_the_only_suspect(wrong):
    old, new = with_marks(0, 7, 3)
    new[wrong] += 10
    assert suspects(local_fit(old, new)) == {wrong}


def test_a_mark_that_contradicts_its_point_is_found_among_three_places():
    for seed in range(8):
        old, new = with_marks(seed, 3, 3)
        new[5] += 5
        assert suspects(local_fit(old, new)) == {5}


def test_marks_do_not_make_a_short_list_testable():
    three = local_fit(*with_marks(0, 3, 3))
    assert codes(three) == ["untested_points"] and "count as 3 places" in three.warnings[0]
    assert {point["detectable_blunder_m"] for point in three.points} == {None}
    assert "weak_blunder_test" in codes(local_fit(*with_marks(0, 4, 2)))


def test_a_point_is_judged_against_its_surroundings():
    draw = np.random.default_rng(0)
    old = scatter(draw, 500, 30_000)
    new = turned(old) + noise(draw, 500, 1) * np.where(old.imag > 24_000, 0.025, 0.003)
    assert len(suspects(local_fit(old, new))) <= 5
    quiet = int(old.imag.argmin())
    new[quiet] += 0.04  # which is usual in the poor part
    assert quiet in suspects(local_fit(old, new))


def test_a_poor_town_in_a_good_network_is_not_blamed():
    draw = np.random.default_rng(0)
    old = np.append(scatter(draw, 30, 4000), scatter(draw, 300, 30_000) + 5000)
    new = turned(old) + np.append(noise(draw, 30, 0.1), noise(draw, 300, 0.003))
    assert len(suspects(local_fit(old, new))) <= 3


def test_three_points_need_sigma():
    old, good = SIX[:3], measured(SIX[:3])
    bad = good + np.array([0, 1, 0])
    assert (
        "three points cannot be tested for a blunder without sigma="
        in local_fit(old, bad).warnings[0]
    )
    assert codes(local_fit(old, good, sigma=0.01)) == []
    fit = local_fit(old, bad, sigma=0.01)
    assert (codes(fit), suspects(fit)) == (["sigma0_too_large"], set())
    assert "too short to tell which" in fit.warnings[0]


def test_four_weighted_points(cli):
    spoilt = table(SIX[:4], measured(SIX[:4]) + np.array([0, 0.2, 0, 0])).with_columns(
        w=pl.lit(1e4)
    )
    line = f"fit {write('in.parquet', spoilt)} f.json --from local:a --to local:b --weights w"
    plain = cli(line)
    assert "could hide a blunder of" in plain.err
    assert "mm" not in plain.out.split("σ₀ ")[1].split(";")[0]
    tested = cli(f"{line} --sigma 1 --overwrite")
    assert "--exclude P1 [suspect_points]" in tested.err and "against 1: FAILED" in tested.out


def test_sigma0_and_the_test_values_by_the_textbook():
    fit = local_fit(SIX, measured(SIX), sigma=0.01)
    assert fit.degrees_of_freedom == 8
    limit = 0.01 * (chi2.isf(0.005, 8) / 8) ** 0.5
    assert fit.sigma0_test == {"limit": approx(limit), "passed": True}
    assert fit.critical_value == approx((chi2.isf(0.005 / 6, 2) / 2) ** 0.5)
    for point in fit.points:
        residual = np.hypot(point["residual_north_m"], point["residual_east_m"])
        assert point["test_value"] == approx(residual / 0.01 / (2 * point["redundancy"]) ** 0.5)


def test_a_wrong_sigma_blames_no_point():
    old = scatter(np.random.default_rng(0), 10, 2000)
    fit = local_fit(old, measured(old, sigma=0.05), sigma=0.002)
    assert (codes(fit), suspects(fit)) == (["sigma0_too_large"], set())
    assert (
        codes(local_fit(old, measured(old, sigma=0.001) + 0.1 * (old == old[0]), sigma=0.1)) == []
    )


@pytest.mark.parametrize("sigma", [None, 0.01])
def test_a_blunder_of_the_stated_size_is_found_four_times_in_five(sigma):
    found = 0
    for seed in range(40):
        size = local_fit(SIX, measured(SIX, seed), sigma=sigma).points[0]["detectable_blunder_m"]
        spoilt = measured(SIX, seed) + size * (SIX[0] == SIX)
        found += 0 in suspects(local_fit(SIX, spoilt, sigma=sigma))
    assert 26 <= found <= 38


def test_a_point_that_nothing_checks_is_named():
    old = np.array([0, 100, 250, 400, 500, 200 + 300j])
    assert "no other point checks P5" in local_fit(old, measured(old), model="affine").warnings[0]


@pytest.mark.parametrize("sigma", [0, -1, float("nan"), float("inf"), "1", True])
def test_sigma_must_be_a_positive_number(sigma):
    with pytest.raises(soldner.UsageError, match="sigma= is"):
        local_fit(SIX, turned(SIX), sigma=sigma)
