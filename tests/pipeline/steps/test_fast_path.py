"""The fast path against the plain one."""

import numpy as np
import polars as pl
import pytest
from fast_and_plain import compared, plan_for
from numpy.testing import assert_array_equal
from polars.testing import assert_frame_equal

import soldner
from soldner.kernels.approximation import patchwork
from soldner.steps.points import Points
from support import reference

BETA, BERLIN = "datum/BETA2007.gsb", "datum/ntv2berlin20130508.GSB"
ROUTES = [
    ("EPSG:3068", "EPSG:25833", {}),
    ("18", "EPSG:4326", {}),
    ("24", "EPSG:25832", {}),
    ("33", "EPSG:31466", {}),
    ("39", "EPSG:2169", {"grid": BETA}),
    ("EPSG:3068", "EPSG:25833", {"grid": BETA}),
    ("EPSG:3068", "EPSG:25833", {"grid": BERLIN}),
    ("15", "EPSG:25833", {"operation": "EPSG:15869"}),
    ("berlin-18-3", "EPSG:4258", {}),
    ("kenya-37", "EPSG:21037", {}),
    ("italy-9", "EPSG:3003", {}),
    ("EPSG:30200", "EPSG:32620", {}),
    ("EPSG:3139", "EPSG:4326", {}),
    (
        "EPSG:8044",
        "+proj=lcc +lat_1=48 +lon_0=14 +ellps=bessel +units=ft",
        {"operation": "+proj=noop"},
    ),
    (
        "+proj=cass +lat_0=49 +lon_0=3 +ellps=clrk80ign +towgs84=-168,-60,320 +axis=swu",
        "EPSG:27572",
        {},
    ),
]


def places(system, draw):
    """All about an origin, and on and beside the lines at which areas and grid cells end."""
    lat, lon = draw.uniform(-1, 1, (2, 6000)) ** 3 * 2.5 + [[system.lat], [system.lon]]
    beside = draw.choice([0, 1e-13, -1e-13, 1e-11, -1e-11, 1e-8, -1e-8, 1e-5, -1e-5], 1000)
    lat[:1000], lon[1000:2000] = lat[:1000].round(2) + beside, lon[1000:2000].round(2) + beside
    return lat, lon


@pytest.mark.parametrize(("source", "target", "options"), ROUTES)
def test_both_directions(source, target, options):
    options = {key: reference(value) if key == "grid" else value for key, value in options.items()}
    system = soldner.system(source)
    lat, lon = places(system, np.random.default_rng(len(source)))
    given = soldner.transform(lat, lon, "geographic", source, max_distance=2000)
    there, patched = compared(plan_for(source, target, **options), Points.at(*given))
    assert patched > 0.3 or source == "EPSG:3139"  # which lies across the 180° meridian
    back = np.where(there.is_rejected, np.nan, (there.first, there.second))
    compared(plan_for(target, source, **options), Points.at(*back))


@pytest.mark.parametrize("options", [{}, {"grid": BETA}])
def test_from_gps_across_borders(options):
    options = {key: reference(value) for key, value in options.items()}
    for system in map(soldner.system, (15, 18, 24, 33)):
        points = Points.at(*places(system, np.random.default_rng(system.number)))
        assert compared(plan_for("EPSG:4326", system, **options), points)[1] > 0.5


@pytest.mark.parametrize(
    ("source", "target", "options"), [route for route in ROUTES if "grid" not in route[2]]
)
def test_arrays_get_the_bits_and_operations_that_a_catalogue_does(source, target, options):
    lat, lon = places(soldner.system(source), np.random.default_rng(1))
    points = Points.at(*soldner.transform(lat, lon, "geographic", source, max_distance=2000))
    for ends in ((source, target), (target, source)):
        full, bare = (
            plan_for(*ends, with_report_values, **options).fast_chain.forward(points)
            for with_report_values in (True, False)
        )
        assert_array_equal(bare.is_rejected, full.is_rejected)
        points, others = (
            Points.at(*np.where(p.is_rejected, np.nan, (p.first, p.second))) for p in (full, bare)
        )
        assert_array_equal((points.first, points.second), (others.first, others.second))
        assert +bare.operations == +full.operations


def test_an_operation_that_depends_on_time():
    points = Points.at(*places(soldner.system(18), np.random.default_rng(0)))
    assert compared(plan_for("EPSG:9990", "EPSG:25833", epoch=2026), points)[1] > 0.5


def test_a_status_on_its_edge():
    north = np.linspace(-5e4, 5e4, 2000)
    given = soldner.transform(north, 60_000 + north * 1e-12, 18, "EPSG:31468")
    plain, _ = compared(plan_for("EPSG:31468", 18), Points.at(*given))
    assert set(plain.status) == {0, 1}


def test_rows_on_several_datums_whatever_their_neighbours():
    draw = np.random.default_rng(0)
    rows = pl.DataFrame(draw.uniform(-4e4, 4e4, (3000, 2)), ["northing", "easting"]).with_columns(
        system=pl.Series(draw.choice(["18", "24", "33", "italy-3", "?"], 3000))
    )
    plan = plan_for("column:system", "EPSG:32632")
    assert compared(plan, plan.read(rows))[1] > 0.5
    together = soldner.convert(rows, "column:system", "EPSG:32632")
    for system in ("18", "italy-3"):
        patchwork._cache.clear()
        alone = soldner.convert(rows.filter(system=system)[:5], "column:system", "EPSG:32632")
        assert_frame_equal(alone, together.filter(source_system=system)[:5], check_exact=True)
