"""What holds for every method: published vectors, round trips, symmetry, independence."""

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

import soldner
from soldner.crs.systems.system import kernel_origin
from soldner.kernels.approximation.projections import Projections
from soldner.kernels.methods import Origin, forward_loop
from support import reference, system_at

METHODS = ("loewe", "epsg", "exact")


def system_of(row):
    f = 1 / row["rf"] if row["rf"] else 1 - row["b_m"] / row["a_m"]
    return system_at(
        row["lat_0"],
        row["lon_0"],
        row["a_m"],
        f,
        unit=row["unit_m"],
        false_northing=row["false_northing"],
        false_easting=row["false_easting"],
        hyperbolic=row["method"] == "hyperbolic",
    )


def vectors(name):
    rows = pl.read_csv(reference(f"vectors/{name}.csv"), infer_schema_length=None).to_dicts()
    assert rows
    return rows


@pytest.mark.parametrize(
    ("name", "method"),
    [(name, "epsg") for name in ("gigs_5108", "proj_builtins", "epsg_gn7_2", "snyder")]
    + [("gigs_5108", "exact")],
)
def test_published_vectors(name, method):
    for row in vectors(name):
        system, plane, place = (
            system_of(row),
            (row["northing"], row["easting"]),
            (row["lat"], row["lon"]),
        )
        if row["direction"] != "inverse":
            ours = soldner.forward(*place, system, method=method)
            assert ours == pytest.approx(plane, abs=row["tol_units"]), row["id"]
        if row["direction"] != "forward":
            ours = soldner.inverse(*plane, system, method=method)
            assert ours == pytest.approx(place, abs=row["tol_deg"]), row["id"]


@pytest.mark.parametrize("method", ["epsg", "exact"])
def test_a_thousand_gigs_round_trips(method):
    rows = vectors("gigs_5108")
    system, start = system_of(rows[0]), np.array([(row["lat"], row["lon"]) for row in rows]).T
    place = start
    for _ in range(1000):
        place = soldner.inverse(
            *soldner.forward(*place, system, method=method), system, method=method
        )
    assert np.abs(place - start).max() < 1e-9  # GIGS allows 6e-8


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("system", [1, 18, 40, "EPSG:3068", "EPSG:3140", "EPSG:8044", "ESRI:53028"])
def test_round_trips_within_300_km_and_on_the_axes(system, method):
    system = soldner.system(system)
    x, y = np.meshgrid(*[np.linspace(-3e5, 3e5, 41) / system.unit] * 2)
    plane = np.array([x + system.false_northing, y + system.false_easting])
    back = soldner.forward(*soldner.inverse(*plane, system, method=method), system, method=method)
    assert np.abs(back - plane).max() * system.unit < 6e-8


@pytest.mark.parametrize("method", METHODS)
def test_the_origin_and_the_meridian_are_exact(method):
    system = soldner.system(18)
    assert soldner.forward(system.lat, system.lon, system, method=method) == (0, 0)
    assert soldner.inverse(0, 0, system, method=method) == (system.lat, system.lon)
    assert soldner.forward(53.0, system.lon, system, method=method)[1] == 0


@given(st.floats(-89, 89), st.floats(-1, 1), st.floats(0, 25), st.sampled_from(METHODS))
def test_the_fast_path_follows_the_plain_formulas_and_mirrors(origin_lat, north, eta, method):
    system = system_at(origin_lat, 0)
    lat, lon = np.full(2, np.clip(origin_lat + north * eta / 2, -90, 90)), np.array([eta, -eta])
    x, y = soldner.forward(lat, lon, system, method=method)
    plain = np.full((2, 2), np.nan)
    table = np.array([Origin(*kernel_origin(system, method))])
    forward_loop(table, 1, np.array([0, 2]), lat, lon, *plain)
    assert np.abs(plain - (x, y)).max() < 3e-8
    assert (x[0], y[0]) == pytest.approx((x[1], -y[1]), abs=1e-8)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("convert", [soldner.forward, soldner.inverse])
def test_a_result_depends_on_neither_threads_nor_batches_nor_neighbours(convert, method):
    random, size = np.random.default_rng(3), 300_007
    spread = random.choice([0.5, 2.5, 8, 20], size, p=[0.9, 0.06, 0.039, 0.001])
    first, second = random.uniform(-1, 1, (2, size)) * spread
    points = np.array(
        [52 + first, 13 + second] if convert is soldner.forward else [first * 1e5, second * 1e5]
    )
    points[0, ::1000] = np.nan
    whole = np.array(convert(*points, 18, method=method, threads=1))
    assert_array_equal(convert(*points, 18, method=method, threads=3), whole)
    order = random.permutation(size)
    assert_array_equal(convert(*points[:, order], 18, method=method), whole[:, order])
    alone = [convert(*point, 18, method=method) for point in points.T[:400]]
    assert_array_equal(np.transpose(alone), whole[:, :400])


@pytest.mark.parametrize("starts", [[0, 4], [0, 1, 3]])
def test_groups_that_would_lead_a_loop_beyond_its_arrays_are_refused(starts):
    projections = Projections([kernel_origin(soldner.system(18), None)])
    with pytest.raises(IndexError):
        projections.convert(np.array(starts, np.int64), np.full(3, 52.0), np.full(3, 13.0))
