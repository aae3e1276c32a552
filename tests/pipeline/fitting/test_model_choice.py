"""The choice of the model, and the accuracy that is stated for it."""

import numpy as np
import pytest
from fit_lists import SIX, carried, codes, local_fit, measured, scatter, strain, turned
from fit_trials import LAYOUTS, accuracy_trial, corridor
from pytest import approx


@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_stated_accuracy_holds_in_untidy_layouts(layout):
    ratio, _ = accuracy_trial(25, layout)
    assert 1 / 1.5 < ratio < 1.5


def test_twins_state_what_their_main_points_state_alone():
    draw = np.random.default_rng(0)
    main = scatter(draw, 7, 20_000)
    old = np.append(main, main + 12 + 9j)
    new = measured(old, sigma=0.003) + strain(draw)(old)
    for model in ("auto", "spline"):
        both, alone = local_fit(old, new, model=model), local_fit(main, new[:7], model=model)
        assert both.leave_one_out_m == approx(alone.leave_one_out_m, rel=0.05)
        assert both.leave_one_out_inside_m == approx(alone.leave_one_out_inside_m, rel=0.1)
    assert [point["group"] for point in both.points] == [p["group"] for p in alone.points] * 2


def test_two_clusters_do_not_check_the_way_between_them():
    old = np.array([0, 15, 8000, 8000 + 15j])
    assert "two_clusters" in codes(local_fit(old, measured(old)))


def test_a_corridor_gets_helmert_and_the_reason():
    old, _ = corridor(np.random.default_rng(0))
    new = measured(old) + 0.01 * old.imag  # noise that happens to look like a second scale
    fit, aside = local_fit(old, new), np.array([2500 + 200j])
    assert (fit.model, codes(fit, "note")[-1]) == ("helmert", "narrow_layout")
    assert abs(carried(fit, aside) - turned(aside)) < 0.05
    assert codes(local_fit(old, new, model="affine")) == ["collinear"]


def test_noise_alone_does_not_earn_another_model():
    draw = np.random.default_rng(0)
    lists = [scatter(draw, 14, 5000) for _ in range(40)]
    models = [local_fit(old, measured(old, seed)).model for seed, old in enumerate(lists)]
    assert models.count("helmert") >= 39


def test_a_clearly_better_model_is_taken():
    draw = np.random.default_rng(0)
    old = scatter(draw, 40, 20_000)
    assert local_fit(old[:12], measured(old[:12]) + 1e-4 * old[:12].real).model == "affine"
    assert local_fit(old, measured(old) + strain(draw)(old)).model == "spline"


def test_a_short_list_is_told_of_a_far_better_model():
    fit = local_fit(SIX, measured(SIX) + 1e-3 * SIX.real)
    assert (fit.model, codes(fit)) == ("helmert", ["better_model"])
    assert "model='affine'" in fit.warnings[0]
    assert codes(local_fit(SIX, measured(SIX))) == []


def test_five_points_must_favour_another_model_ten_times():
    old = SIX[:5]
    fit = local_fit(old, measured(old) + 2e-4 * old.real)
    assert 3 < fit.comparison["helmert"] / fit.comparison["affine"] < 10
    assert codes(fit) == []
