"""Mistakes that a fit used to pass in silence, on a building site of six points."""

import json
import re
from pathlib import Path

import numpy as np
import polars as pl
import pyproj
import pytest
from fit_lists import codes, noise, points, table
from page_reading import Page
from pytest import approx

import soldner
from support import converted, write

UTM = "EPSG:25833"
SITE = 1000 + 500j + np.array([0, 62.3, 71.9 + 63.2j, 20.5 + 88.9j, -18.7 + 41j, 33.1 + 40.2j])
UTM_SCALE = pyproj.Proj(UTM).get_factors(13.405, 52.52).meridional_scale


def site(count=6, sigma=0.008, stretch=1.0, unit=1.0):
    """Make the site's list. The old lengths are `stretch` times the true ones, in some unit."""
    new = 5_819_945 + 391_929j + (SITE - SITE[0]) * UTM_SCALE * np.exp(3.7j)
    new += noise(np.random.default_rng(1), 6, sigma)
    return table(SITE * stretch / unit, new).head(count)


def fit_of(frame, **options):
    return soldner.fit(frame, "local", UTM, **options)


def test_four_points_that_could_hide_a_blunder(cli):
    blundered = site(4)
    blundered[2, "new_e"] += 0.25
    assert codes(fit_of(blundered)) == ["weak_blunder_test"]
    assert codes(fit_of(blundered, sigma=0.008)) == ["suspect_points"]
    assert codes(fit_of(site(4, sigma=0.0003))) == []
    blundered.write_csv("site.csv")
    cli(f"fit site.csv fit.json --from local --to {UTM} --report fit.html")
    assert "No warning" not in Path("fit.html").read_text("utf-8")


def test_a_conversion_names_the_distribution_and_repeats_that_it_could_hide_a_blunder(cli):
    fit_of(site(4, sigma=0.1), distribute=True).save("fit.json")
    write("in.csv", "id,north,east\nA,1030,520\n")
    ended = cli("convert in.csv out.csv --fit fit.json --report out.html")
    assert "residuals distributed" in ended.err and "[weak_blunder_test]" in ended.err
    assert "warning in the fit's protocol" not in Page("out.html").text  # it is counted once


def test_strict_fails_a_suspect(cli):
    blundered = site()
    blundered[2, "new_e"] += 9
    blundered.write_csv("site.csv")
    ended = cli(f"fit site.csv fit.json --from local --to {UTM} --strict")
    assert ended.status == 1 and "suspect_points" in ended.err and not Path("fit.json").exists()


def test_a_spline_that_nearly_meets_its_points_has_no_sigma0(cli):
    site().write_csv("site.csv")
    ended = cli(f"fit site.csv fit.json --from local --to {UTM} --model spline")
    assert not re.search("σ₀ [0-9]", ended.out)
    assert json.loads(Path("fit.json").read_text("utf-8"))["sigma0_m"] is None
    assert 0.003 < fit_of(site(), smoothing=10).sigma0_m < 0.02


def test_an_options_number_may_have_a_decimal_comma(cli):
    site().write_csv("site.csv")
    command = f"fit site.csv fit.json --from local --to {UTM} --overwrite"
    assert "against 10.00 mm" in cli(f"{command} --sigma 0,01").out
    assert re.search(r"scale \(ppm\) +-250.5000", cli(f"{command} --scale -250,5").out)
    assert cli(f"{command} --scale 1,000").status == 2


DEVIATIONS = np.array([0.005, 0.005, 0.02, 0.02, 0.01, 0.05])


@pytest.mark.parametrize(
    ("header", "values", "draws_warning"),
    [
        ("sigma", DEVIATIONS, True),
        ("σ [mm]", DEVIATIONS * 1000, True),
        ("quality", DEVIATIONS, True),
        ("quality", DEVIATIONS**-2, False),
        ("1/sigma^2", DEVIATIONS**-2, False),
        ("Gewicht", DEVIATIONS, False),
        ("sigma", np.full(6, 0.01), False),
    ],
)
def test_standard_deviations_given_as_weights(header, values, draws_warning):
    fit = fit_of(site().with_columns(pl.Series(header, values)), weights=header)
    assert ("weights_in_doubt" in codes(fit)) == draws_warning


@pytest.mark.parametrize("model", ["helmert", "rigid"])
def test_a_scale_that_the_projection_does_not_explain(model):
    assert codes(fit_of(site(), model=model)) == []
    assert codes(fit_of(site(stretch=1.0001, sigma=0.0005), model=model)) == []  # by height
    assert codes(fit_of(site(stretch=1.0003, sigma=0.02), model=model)) == []  # by noise
    fit = fit_of(site(stretch=1.0015), model=model)
    assert codes(fit) == ["odd_scale"] and "explain -257" in fit.warnings[0]


def test_a_local_system_may_count_the_grids_lengths_but_then_no_rigid_fit_keeps_them():
    of_the_grid = site(stretch=UTM_SCALE, sigma=0.0005)
    assert codes(fit_of(of_the_grid)) == []
    assert codes(fit_of(of_the_grid, model="rigid")) == ["odd_scale"]


def test_a_scale_by_hand_is_the_expected_one():
    assert codes(fit_of(site(stretch=1.0015), scale=-1750)) == []
    assert codes(fit_of(site(), scale=-1750)) == ["odd_scale"]
    assert codes(fit_of(site(sigma=0.0003), scale=-150)) == ["odd_scale"]
    assert codes(fit_of(site(sigma=0.0003), scale=-250)) == []


def test_max_distance_sets_the_reach_of_a_fit():
    fit = fit_of(site())
    input = write("in.csv", "id,north,east\nA,1030,520\nB,975,495\nD,1200,700\nE,2400,1500\n")

    def statuses(**options):
        return converted(input, fit=fit, **options)[0]["conversion_status"].to_list()

    assert statuses() == ["ok", "outside_fit", "too_far", "too_far"]
    assert statuses(max_distance=5) == ["ok", "outside_fit", "outside_fit", "outside_fit"]
    assert statuses(max_distance=0.5) == ["ok", "outside_fit", "outside_fit", "too_far"]
    assert statuses(max_distance=0.01) == ["ok", "too_far", "too_far", "too_far"]


def test_an_excluded_point_shows_its_miss(cli):
    both = points(7, noise=0, side=2000).with_columns(pl.col("new_e").cast(pl.String))
    both[4, "new_n"] += 0.5
    both[5, "new_e"] = "unreadable"
    both.write_csv("both.csv")
    ended = cli(f"fit both.csv fit.json --from EPSG:3068 --to {UTM} --exclude P4,P5")
    blundered, unreadable = json.loads(Path("fit.json").read_text("utf-8"))["excluded"]
    assert (blundered["miss_north_m"], blundered["miss_east_m"]) == approx((-0.5, 0), abs=1e-4)
    assert "miss_north_m" not in unreadable
    assert re.search(r"P4 +excluded on request .* -500\.0 +0\.0", ended.out)


def test_a_second_exclude_adds_to_the_first(cli):
    site().write_csv("site.csv")
    ended = cli(f"fit site.csv fit.json --from local --to {UTM} --exclude P1 --exclude P2")
    assert "4 identical points" in ended.out


def test_the_formula_applies_to_the_coordinates_that_the_protocol_lists(cli):
    both = points(7, side=2000)
    both.write_csv("both.csv")
    text = cli(f"fit both.csv fit.json --from EPSG:3068 --to {UTM}").out

    def value(name):
        return float(re.search(rf"^{name} \(\w+\) +(\S+)", text, re.MULTILINE)[1])

    listed = re.search(r"^P0 +(\S+) +(\S+)", text.partition("in the plane, to")[2], re.MULTILINE)
    centre = complex(value("centre north"), value("centre east"))
    factor = (1 + value("scale") * 1e-6) * np.exp(1j * value("rotation") * np.pi / 200)
    turned = factor * (complex(float(listed[1]), float(listed[2])) - centre)
    new = centre + complex(value("shift north"), value("shift east")) + turned
    expected = soldner.transform(both["old_n"][0], both["old_e"][0], fit="fit.json")
    assert (new.real, new.imag) == approx(expected, abs=3e-4)


def test_a_list_in_feet_comes_back_in_metres_with_a_warning(cli):
    site(unit=0.3048, sigma=0).write_csv("site.csv")
    made = cli(f"fit site.csv fit.json --from local --to {UTM} --unit ft --tinshift tin.json")
    assert "takes metres" in made.out and "[fit_unit_differs]" in made.err
    assert "takes metres" in json.loads(Path("tin.json").read_text())["description"]

    back = write("back.csv", "north,east\n5819945,391929\n")
    rows, report = converted(back, source=UTM, target="local", fit="fit.json")
    assert codes(report) == ["fit_unit_differs"]
    factor = float(re.search(r"multiply those by (\S+)", report.warnings[0])[1])
    assert rows["northing"][0] * factor == approx(1000 / 0.3048, abs=1e-4)
    feet = write("feet.csv", "north,east\n3380,1740\n")
    assert codes(converted(feet, fit="fit.json", unit="ft")[1]) == []


@pytest.mark.parametrize(("north", "east"), ["XY", "YX"])
def test_x_and_y_are_ordered_by_the_side_that_has_an_area(north, east):
    headers = {"old_n": f"{north}_alt", "old_e": f"{east}_alt"}
    headers |= {"new_n": f"{north}_neu", "new_e": f"{east}_neu"}
    frame = site().rename(headers).with_columns(H_alt=10.0, H_neu=44.5)
    frame.write_csv("site.csv", separator=";", decimal_comma=True)
    fit = fit_of("site.csv")
    assert fit.parameters == fit_of(site()).parameters and codes(fit) == []
    assert fit.readings["old"]["columns"] == [f"{north}_alt", f"{east}_alt"]

    with pytest.raises(soldner.InputError, match="source_columns"):
        soldner.fit("site.csv", "local:a", "local:b")
    mixed = frame.rename({"X_alt": "Y_alt", "Y_alt": "X_alt"})
    assert "mirrored_axes" in codes(fit_of(mixed))
