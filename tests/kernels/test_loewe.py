import mpmath as mp
import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose

import oracles
import soldner
from soldner import kernels
from soldner.kernels import BESSEL
from support import RAUENBERG, RAUENBERG_LOEWE, reference


def test_worked_points_with_every_intermediate():
    for row in pl.read_csv(reference("worked-points.csv")).to_dicts():
        system, lat = soldner.system(row["system"]), row["lat"]
        eta = row["lon"] - system.lon
        q, foot = kernels.table_factor(lat, BESSEL), kernels.foot_latitude(lat, eta, BESSEL)
        ours = {
            "eta_arcsec": eta * 3600,
            "L_m": kernels.parallel_second(lat, BESSEL),
            "q": q,
            "psi_arcsec": kernels.foot_excess(eta * 3600, q),
            "foot_lat": foot,
            "A_eta": kernels.additament(np.radians(eta)),
            "A_y": kernels.additament(np.radians(eta) * np.cos(np.radians(foot))),
            "loewe_northing": kernels.meridian_arc(system.lat, foot, BESSEL),
            "loewe_easting": kernels.ordinate_by_additaments(eta, foot, BESSEL),
        }
        assert ours == pytest.approx({name: row[name] for name in ours}, rel=1e-11, abs=0)
        for method in ("loewe", "exact"):
            expected = (row[f"{method}_northing"], row[f"{method}_easting"])
            assert soldner.forward(lat, row["lon"], system, method=method) == pytest.approx(
                expected, abs=3e-8
            )


def test_the_default_method_of_a_prussian_system_is_loewes():
    assert soldner.forward(*RAUENBERG, 18) == pytest.approx(RAUENBERG_LOEWE, abs=2e-8)


@pytest.mark.parametrize("number", [1, 18, 40])
def test_against_mpmath_out_to_300_km_and_beyond(number):
    system, random = soldner.system(number), np.random.default_rng(number)
    reach = np.repeat([0.1, 1.0, 2.8, 9.0, 14.0], 12)
    lat = system.lat + reach * random.uniform(-1, 1, len(reach))
    lon = system.lon + reach * random.uniform(-1.8, 1.8, len(reach))
    expected = np.transpose([oracles.loewe(*point, system) for point in zip(lat, lon, strict=True)])
    assert_allclose(soldner.forward(lat, lon, system), expected, rtol=0, atol=3e-8)


def test_the_direct_ordinate_solves_154():
    eta, foot = np.array([-2.0, 0.0, 0.7]), 52.5
    arc = kernels.ordinate_direct(eta, foot, BESSEL) / kernels.prime_vertical_radius(foot, BESSEL)
    assert_allclose(np.tan(arc), np.tan(np.radians(eta)) * np.cos(np.radians(foot)), rtol=1e-14)


def test_additaments_match_a_printed_table():
    # A German survey handbook (goobi.tib.eu, volume 87318047X, p. 160).
    radius, kilometres = 6_381_072, np.array([10, 20, 30, 40, 50, 60, 100])
    printed = [0.004, 0.033, 0.111, 0.262, 0.512, 0.884, 4.093]
    assert kernels.linear_additament(kilometres * 1000, radius).round(3).tolist() == printed
    arcs = 10 ** np.array([5.0251946, 4.8400691]) / radius
    assert (kernels.additament(arcs) * 1e7).round(1).tolist() == [199.6, 85.1]


@pytest.mark.parametrize("arc", [0.001, 0.01, 0.03])
def test_the_three_relations_hold_to_the_fourth_power(arc):
    log_sin, log_tan = float(mp.log10(mp.sin(arc))), float(mp.log10(mp.tan(arc)))
    assert kernels.log_sin(arc) == pytest.approx(log_sin, abs=0.003 * arc**4)
    assert kernels.log_tan(arc) == pytest.approx(log_tan, abs=0.04 * arc**4)
    assert kernels.log_sin_from_log_tan(log_tan, arc) == pytest.approx(log_sin, abs=0.04 * arc**4)


def test_the_plane_limit_of_section_31():
    assert kernels.plane_limit(6_000_000) == pytest.approx(kernels.PLANE_LIMIT)
    radius = kernels.mean_radius(52.42, BESSEL)
    assert kernels.plane_limit(radius) == pytest.approx(63_800, abs=50)
    assert kernels.plane_distortion([kernels.plane_limit(radius)], radius) == pytest.approx([5e-5])


def test_radii_at_the_equator_and_the_pole():
    a, b = BESSEL.a, BESSEL.a * (1 - BESSEL.f)
    assert kernels.meridian_radius([0, 90], BESSEL) == pytest.approx(
        [b * b / a, a * a / b], rel=1e-14
    )
    assert kernels.prime_vertical_radius([0, 90], BESSEL) == pytest.approx(
        [a, a * a / b], rel=1e-14
    )
