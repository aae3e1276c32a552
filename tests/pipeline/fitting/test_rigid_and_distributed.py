"""The rigid model and the distribution of residuals, against plain implementations of their own."""

import json
import math
from pathlib import Path

import geopandas
import numpy as np
import pyproj
import pytest
import scipy.optimize
import shapely
from fit_lists import SIX, carried, codes, local_fit, measured, noise, points, scatter, suspects
from fit_lists import table as table_of
from geographiclib.geodesic import Geodesic
from pytest import approx

import soldner
from soldner.crs.fit_file import read_fit
from support import refused, write

MODELS = ["rigid", "helmert", "affine"]


def adjusted(model, old, new, weights, scale=1.0):
    """Adjust a model by a general optimiser; give its mapping, parameters and their covariance."""
    centre, new_centre = np.average(old, weights=weights), np.average(new, weights=weights)

    def mapping(p, z):
        n, e = (z - centre).real, (z - centre).imag
        if model == "affine":
            north, east = p[2] * n + p[3] * e, p[4] * n + p[5] * e
        else:
            m, cos, sin = scale if model == "rigid" else p[3], math.cos(p[2]), math.sin(p[2])
            north, east = m * (n * cos - e * sin), m * (n * sin + e * cos)
        return p[0] + north + 1j * (p[1] + east)

    def misses(p):
        weighted = (mapping(p, old) - (new - new_centre)) * np.sqrt(weights)
        return np.concatenate([weighted.real, weighted.imag])

    start = {"rigid": [0, 0, 0.1], "helmert": [0, 0, 0.1, 1], "affine": [0, 0, 1, 0, 0, 1]}[model]
    found = scipy.optimize.least_squares(
        misses, start, "3-point", xtol=1e-15, ftol=1e-15, gtol=None
    )
    variance = 2 * found.cost / (len(found.fun) - len(start))
    covariance = variance * np.linalg.inv(found.jac.T @ found.jac)
    return lambda z: mapping(found.x, z) + new_centre, math.sqrt(variance), covariance, found.jac


def distributed(mapping, old, new):
    def one(z):
        weights = [1 / abs(z - node) ** 2 for node in old]
        misfits = [given - mapping(node) for node, given in zip(old, new, strict=True)]
        return mapping(z) + np.dot(weights, misfits) / sum(weights)

    return lambda places: np.array([one(z) for z in places])


def carried_back(fit, new):
    north, east = soldner.transform(new.real, new.imag, fit.target, fit.source, fit=fit)
    return north + 1j * east


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("distribute", [False, True])
@pytest.mark.parametrize("model", MODELS)
def test_both_ways_and_the_accuracy_to_expect(model, distribute, seed):
    draw = np.random.default_rng(seed)
    old, weights = SIX + scatter(draw, 6, 50), draw.uniform(0.5, 4, 6)
    new, others = measured(old * 1.00004, seed, 0.02), scatter(draw, 600, 1400)
    scale = {"scale": 30} if model == "rigid" else {}
    frame = table_of(old, new).with_columns(p=weights)
    fit = soldner.fit(
        frame, "local:a", "local:b", model=model, distribute=distribute, weights="p", **scale
    )

    def oracle(kept):
        mapping, *_ = adjusted(model, old[kept], new[kept], weights[kept], 1.00003)
        return distributed(mapping, old[kept], new[kept]) if distribute else mapping

    expected = oracle(range(6))(others)
    assert np.abs(carried(fit, others) - expected).max() < 1e-5
    assert np.abs(carried_back(fit, expected) - others).max() < 1e-5
    errors = [oracle(np.arange(6) != k)(old[[k]])[0] - new[k] for k in range(6)]
    assert [point["leave_one_out_m"] for point in fit.points] == approx(np.abs(errors), abs=1e-5)
    assert fit.leave_one_out_m == approx(math.sqrt(np.mean(np.abs(errors) ** 2)), abs=1e-5)


def test_the_statistics_of_a_rigid_fit():
    new, weights = measured(SIX), np.arange(1.0, 7)
    frame = table_of(SIX, new).with_columns(p=weights)
    fit = soldner.fit(frame, "local:a", "local:b", model="rigid", weights="p")
    mapping, sigma0, covariance, design = adjusted("rigid", SIX, new, weights)
    sd = {name: parameter["sd"] for name, parameter in fit.parameters.items()}
    assert (fit.sigma0_m, fit.degrees_of_freedom) == approx((sigma0, 9))
    assert fit.parameters["scale_ppm"] == {"value": approx(0, abs=1e-8), "sd": None}
    deviations = np.sqrt(covariance.diagonal()) * (1, 1, 200 / math.pi)
    assert (sd["shift_north_m"], sd["shift_east_m"], sd["rotation_gon"]) == approx(deviations, 1e-4)
    swing = 1j * (mapping(0j) - np.average(new, weights=weights))
    of_origin = np.hypot(
        deviations[0], np.array([swing.real, swing.imag]) * covariance[2, 2] ** 0.5
    )
    assert (sd["origin_north_m"], sd["origin_east_m"]) == approx(of_origin, 1e-4)
    hat = (design @ np.linalg.inv(design.T @ design) @ design.T).diagonal()
    assert [p["redundancy"] for p in fit.points] == approx(1 - (hat[:6] + hat[6:]) / 2, abs=1e-6)


@pytest.mark.parametrize("target", ["EPSG:25833", "EPSG:31468", "EPSG:4258", "EPSG:3068"])
def test_a_local_side_counts_true_lengths_both_ways(target):
    """Points at true distances and azimuths from one place, though 60 ppm too far in the target."""
    crs, site = pyproj.CRS(target), SIX / 10
    earth = Geodesic(crs.ellipsoid.semi_major_metre, 1 / crs.ellipsoid.inverse_flattening)
    ends = [earth.Direct(52.5, 13.4, np.angle(z, deg=True) + 30, abs(z) * 1.00006) for z in site]
    lat, lon = (np.array([end[key] for end in ends]) for key in ("lat2", "lon2"))
    into = pyproj.Transformer.from_crs(crs.geodetic_crs, crs, always_xy=True)
    east, north = into.transform(lon, lat)
    frame = table_of(site, north + 1j * east)
    new, old = ("new_n", "new_e"), ("old_n", "old_e")
    there = soldner.fit(frame, "local", target, model="rigid", target_columns=new)
    back = soldner.fit(
        frame, target, "local", model="rigid", source_columns=new, target_columns=old
    )

    limit = 2e-4 if target == "EPSG:3068" else 1e-5  # Soldner's scale depends on the direction
    for fit in (there, back):
        north, east = soldner.transform([20, 100], [30, 90], "local", target, fit=fit)
        lon, lat = into.transform(east, north, direction="INVERSE")
        assert earth.Inverse(lat[0], lon[0], lat[1], lon[1])["s12"] == approx(100, abs=limit)


def test_between_two_crss_the_scale_is_nearly_one():
    fit = soldner.fit(points(), "EPSG:3068", "EPSG:25833", model="rigid")
    assert abs(fit.parameters["scale_ppm"]["value"]) < 0.5 and fit.model == "rigid"


def test_a_rigid_fit_names_a_blunder_and_takes_two_points_or_a_line():
    new = measured(SIX)
    new[2] += 0.3
    assert suspects(local_fit(SIX, new, model="rigid")) == {2}
    two = local_fit(SIX[:2], measured(SIX[:2]), model="rigid", sigma=0.01)
    assert codes(two) == ["no_redundancy"] and two.degrees_of_freedom == 1 and two.sigma0_test
    line = np.arange(5) * (100 + 50j)
    assert "collinear" in codes(local_fit(line, measured(line), model="rigid"))


def test_auto_never_takes_the_rigid_model_nor_a_spline_to_distribute():
    draw = np.random.default_rng(0)
    old = scatter(draw, 60, 20_000)
    new = old + 0.5 * np.sin(old.real / 3000) + noise(draw, 60, 0.002)
    assert list(local_fit(old, new).comparison) == ["helmert", "affine", "spline"]
    assert list(local_fit(old, new, distribute=True).comparison) == ["helmert", "affine"]
    assert local_fit(old, new, scale=0).model == "rigid"


@pytest.mark.parametrize(
    ("options", "code"),
    [
        ({"model": "helmert", "scale": 3}, "option_conflict"),
        ({"smoothing": 0, "scale": 3}, "option_conflict"),
        ({"model": "spline", "distribute": True}, "option_conflict"),
        ({"smoothing": 0.1, "distribute": True}, "option_conflict"),
        ({"scale": math.nan}, "bad_option"),
        ({"scale": -1e6}, "bad_option"),
        ({"tolerance": 0}, "bad_option"),
        ({"distribute": "no"}, "bad_option"),
    ],
)
def test_an_option_that_cannot_be_honoured(options, code):
    with refused(code, list(options)[-1]):
        local_fit(SIX, measured(SIX), **options)


@pytest.mark.parametrize("model", MODELS)
def test_identical_points_keep_their_coordinates_in_files_shapes_and_proj(cli, model):
    both = points(8, noise=0.03, side=2000)
    both.write_csv("both.csv")
    route = "--from EPSG:3068 --to EPSG:25833"
    made = cli(f"fit both.csv fit.json {route} --model {model} --distribute --tinshift tin.json")
    assert made.status == 0 and "residuals distributed" in made.out
    old, new = both["old_e", "old_n"].to_numpy(), both["new_e", "new_n"].to_numpy()

    geopandas.GeoSeries([shapely.LineString(old)], crs=3068).to_file("line.gpkg")
    soldner.convert_file("line.gpkg", "new.gpkg", fit="fit.json")
    vertices = shapely.get_coordinates(geopandas.read_file("new.gpkg").geometry)
    assert vertices == approx(new, abs=1e-5)

    places = np.vstack([old, np.random.default_rng(0).uniform(10_000, 12_000, (60_000, 2))])
    north, east = soldner.transform(places[:, 1], places[:, 0], fit="fit.json")
    assert np.column_stack([east, north])[:8] == approx(new, abs=1e-5)
    tin = pyproj.Transformer.from_pipeline(f"+proj=tinshift +file={Path('tin.json').resolve()}")
    assert np.nanmax(np.hypot(*(np.array(tin.transform(*places.T)) - (east, north)))) < 0.0015


@pytest.mark.parametrize(
    ("options", "version"),
    [
        ({}, 2),
        ({"distribute": True}, 3),
        ({"model": "rigid"}, 3),
        ({"tolerance": 0.1}, 3),
        ({"remark": "parcel 12/1"}, 3),
    ],
)
def test_only_a_file_that_needs_it_has_the_version_that_release_0_3_refuses(options, version):
    fit = local_fit(SIX, measured(SIX), **options)
    fit.save("fit.json")
    assert json.loads(Path("fit.json").read_text("utf-8"))["format_version"] == version
    assert vars(read_fit("fit.json")) == vars(fit)


def test_the_tolerance_and_strict(cli):
    new = measured(SIX, sigma=0.002)
    new[4] += 0.05
    write("both.csv", table_of(SIX, new).write_csv())
    command = "fit both.csv fit.json --from local:a --to local:b --overwrite"
    ended = cli(f"{command} --tolerance 0,03")
    assert ended.status == 0 and "EXCEEDED" in ended.out
    (line,) = (line for line in ended.err.splitlines() if "[tolerance_exceeded]" in line)
    assert "P4 (" in line and line.count(" mm)") == 1
    assert "tolerance_exceeded" not in cli(f"{command} --tolerance 0.05").err

    Path("fit.json").unlink()
    refusal = cli(f"{command} --tolerance 0.03 --strict --report fit.html")
    assert refusal.status == 1 and not list(Path().glob("fit.*"))
    allow = refusal.err.partition("accept it with ")[2]
    assert cli(f"{command} --tolerance 0.03 --strict {allow}").status == 0
    report = soldner.convert_file(write("a.csv", "n,e\n500,500\n"), "b.csv", fit="fit.json")
    assert "tolerance_exceeded" in codes(report)
