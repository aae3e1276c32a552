"""The fast path where it could go wrong in silence: at seams and borders, and in its caches."""

import struct
import warnings
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from fast_and_plain import compared, plan_for
from grid_files import Patch, ntv2
from numpy.testing import assert_allclose, assert_array_equal
from pyproj import Transformer

import soldner
from soldner.steps.points import Points
from soldner.steps.statuses import BEYOND_PLANE, OK, OUTSIDE_FIT, TOO_FAR

BERLIN, UTM, GPS = "EPSG:3068", "EPSG:25833", "EPSG:4326"


def scattered(low, high, count=3000):
    return np.random.default_rng(0).uniform(low, high, (count, 2)).T.copy()


def grid_with_a_bump():
    """Write a grid with nodes 0.005° apart, of which one alone is 3 cm out of line."""
    content = Path(ntv2("coarse.gsb")).read_bytes()
    header = bytearray(content[: 22 * 16])
    for record in (19, 20):  # LAT_INC and LONG_INC
        struct.pack_into("<d", header, record * 16 + 8, 18.0)
    struct.pack_into("<i", header, 21 * 16 + 8, 201 * 201)
    nodes = np.tile(np.float32([1, -2, 0, 0]), (201, 201, 1))
    nodes[83, 117, 0] += 0.001  # at 52.415° N, 13.415° E
    Path("bump.gsb").write_bytes(header + nodes.tobytes() + content[-16:])
    return "bump.gsb"


@pytest.mark.parametrize("ends", [("EPSG:4314", "EPSG:4258"), ("EPSG:4258", "EPSG:4314")])
def test_a_bump_between_the_samples_of_a_large_cell_is_not_missed(ends):
    plan = plan_for(*ends, grid=grid_with_a_bump())
    lat, lon = scattered((52.40, 13.40), (52.43, 13.43))
    plain, patched = compared(plan, Points.at(lat, lon))
    assert np.ptp(plain.first - lat) > 2e-7 and patched > 0.1


def test_a_sub_grid_between_the_samples_of_a_large_cell_is_not_missed():
    patches = [Patch(45, 60, 5, 20), Patch(51, 52, 11, 12, shift=(3, 3))]
    content = bytearray(Path(ntv2("two.gsb", patches=patches)).read_bytes())
    header = content.rindex(b"SUB_NAME")
    # Shrink the sub-grid to 0.01° at its south-east corner, in seconds counted north and west.
    for record, seconds in {5: 51 * 3600 + 36, 7: -12 * 3600 + 36, 8: 36, 9: 36}.items():
        struct.pack_into("<d", content, header + record * 16 + 8, seconds)
    Path("two.gsb").write_bytes(content)
    lat, lon = scattered((50.99, 11.98), (51.02, 12.01))
    plain, _ = compared(plan_for("EPSG:4314", "EPSG:4258", grid="two.gsb"), Points.at(lat, lon))
    assert np.ptp(plain.first - lat) > 1 / 3600


def test_a_whole_route_from_degrees_follows_the_nodes_of_its_grid():
    plan = plan_for("EPSG:4258", BERLIN, grid=grid_with_a_bump())
    assert compared(plan, Points.at(*scattered((52.40, 13.40), (52.43, 13.43))))[1] > 0.5


@pytest.mark.parametrize("source", ["EPSG:4258", UTM, "own"])
def test_a_route_through_a_grid_into_a_system_gives_a_report_and_arrays_the_same(source):
    grid = ntv2("BETA2007.gsb", patches=[Patch(51, 54, 12, 15)])
    Path("own.toml").write_text('[systems.own]\nlat = 52\nlon = 14\ngeographic_crs = "EPSG:4258"')
    lat, lon = scattered((52.0, 12.2), (52.9, 13.9))
    points = Points.at(*soldner.transform(lat, lon, "geographic", source, systems="own.toml"))
    for method in ("loewe", "exact"):
        plan, bare = (
            plan_for(source, "18", with_report_values, grid=grid, method=method, systems="own.toml")
            for with_report_values in (True, False)
        )
        plain, patched = compared(plan, points)
        assert {OK, BEYOND_PLANE} <= set(plain.status) and patched > 0.5
        fast = plan.fast_chain.forward(points)
        assert_allclose(fast.in_system[1:], plain.in_system[1:], rtol=0, atol=1e-11)
        assert fast.deviation == pytest.approx(plain.deviation, rel=0.05, abs=1e-6)
        assert_array_equal(bare.fast_chain.forward(points).second, fast.second)


def test_a_border_that_is_also_the_edge_of_a_cell():
    """An operation of DHDN ends at 50.2° N, and a whole route has a line through its origin."""
    Path("own.toml").write_text('[systems.own]\nlat = 50.2\nlon = 11\ngeographic_crs = "EPSG:4314"')
    lat = 50.2 + np.array([-1e-8, -1e-12, -1e-14, 0, 1e-14, 1e-12, 1e-8])
    plain, _ = compared(plan_for(GPS, "own", systems="own.toml"), Points.at(lat, np.full(7, 11.2)))
    assert len(+plain.operations) == 2


def test_the_edge_of_a_grid():
    along, beside = np.linspace(13.1, 13.9, 400), np.linspace(-3e-5, 3e-5, 400)
    given = soldner.transform(53 + beside, along, "EPSG:4314", BERLIN)
    plain, _ = compared(plan_for(BERLIN, UTM, grid=ntv2("g.gsb")), Points.at(*given))
    assert 0 < plain.is_rejected.sum() < 400


@pytest.mark.parametrize(
    "changes",
    [
        [{"method": "loewe"}, {"method": "exact"}, {"method": "epsg"}],
        [{"max_distance": 300}, {"max_distance": 50}],
        [{"unit": "m"}, {"unit": "0.9"}, {"unit": "0.8"}],
        [{}, {"operation": "EPSG:1776"}],
    ],
    ids=lambda changes: next(iter(changes[1])),
)
def test_a_route_is_not_served_by_the_patches_of_other_options(changes):
    points = Points.at(*scattered((-50_000, -90_000), (50_000, 10_000)))
    for options in changes:
        assert compared(plan_for("18", UTM, **options), points)[1] > 0.1


def helmert_fit(offset=0.0):
    north, east = np.array([0.0, 0, 40_000, 45_000]), np.array([0.0, 45_000, 0, 40_000])
    new_north, new_east = soldner.transform(north, east, BERLIN, UTM)
    columns = {"old_n": north, "old_e": east, "new_n": new_north + offset, "new_e": new_east}
    return soldner.fit(pl.DataFrame(columns), BERLIN, UTM, model="helmert")


def test_each_fit_has_its_own_patches_and_its_hull_for_a_border():
    points = Points.at(*scattered((-80_000, -30_000), (70_000, 70_000), 6000))
    for fit in (helmert_fit(), helmert_fit(offset=1.0)):
        plain, patched = compared(plan_for(BERLIN, UTM, fit=fit), points)
        assert {OK, OUTSIDE_FIT, TOO_FAR} <= set(plain.status) and patched > 0.5
        compared(plan_for(UTM, BERLIN, fit=fit), Points.at(plain.first, plain.second))


@pytest.mark.parametrize(
    ("source", "target"),
    [("EPSG:4267", GPS), ("EPSG:4230", "EPSG:3857"), (GPS, "EPSG:32660"), (GPS, "EPSG:3413")],
)
def test_whole_continents(source, target):
    box = {"EPSG:4267": ((30, -100), (36, -90)), "EPSG:4230": ((35, -10), (72, 32))}
    points = Points.at(*scattered(*box.get(source, ((55, 170), (89, 190)))))
    assert compared(plan_for(source, target), points)[1] > 0.1


@pytest.mark.parametrize(
    ("projection", "low", "high"),
    [("+proj=longlat", (60, -100), (89, 100)), ("+proj=cass +lat_0=80", (-1e5, -1e5), (1e5, 1e5))],
)
def test_a_target_in_radians_is_held_to_the_same_micrometre(projection, low, high):
    source = f"{projection} +ellps=bessel +towgs84=590,70,400"
    target = (
        'GEOGCS["WGS 84",DATUM["WGS_1984",SPHEROID["WGS 84",6378137,298.257223563]],'
        'PRIMEM["Greenwich",0],UNIT["radian",1]]'
    )
    given = scattered(low, high)
    lon, lat = Transformer.from_crs(source, GPS, always_xy=True).transform(*given[::-1])
    plain = plan_for(source, target).chain.forward(Points.at(*given))
    assert_allclose((plain.first, plain.second), np.radians((lat, lon)), rtol=0, atol=1e-10)
    found = soldner.transform(*given, source, target)
    assert_allclose(found, (plain.first, plain.second), rtol=0, atol=1e-6 / 6.4e6)


def test_the_nearest_origin_on_the_line_between_two():
    lat, (west, east) = np.linspace(52.2, 52.6, 300), np.full((2, 300), [[12.0], [13.6]])
    plan = plan_for(GPS, "nearest")

    def systems(lon):
        return plan.chain.forward(Points.at(lat, lon)).system_index

    own = systems(east)
    for _ in range(50):
        middle = (west + east) / 2
        is_own = systems(middle) == own
        west, east = np.where(is_own, west, middle), np.where(is_own, middle, east)
    for lon in (west, east, east + 0.01):
        fast = plan.fast_chain.forward(Points.at(lat, lon))
        assert_array_equal(fast.system_index, systems(lon))
        patched = compared(plan, Points.at(np.r_[lat, 52.4], np.r_[lon, 13.5]))[1]
    assert patched > 0.5


@pytest.mark.parametrize("far_status", [OUTSIDE_FIT, TOO_FAR])
def test_the_statuses_of_a_fit_on_their_very_edges(far_status):
    strip = "EPSG:31468"  # from which polynomials bring the points into the fit's plane
    old = np.array([[5.80e6, 5.80e6, 5.84e6], [4.58e6, 4.62e6, 4.60e6]])
    new = soldner.transform(*old, strip, UTM)
    rows = pl.DataFrame([*old, *new], ["old_n", "old_e", "new_n", "new_e"], orient="col")
    plan = plan_for(strip, UTM, fit=soldner.fit(rows, strip, UTM))
    east = np.linspace(4.59e6, 4.61e6, 300)
    near, far = np.full((2, 300), [[5.81e6], [5.7e6]])
    for _ in range(50):
        middle = (near + far) / 2
        is_far = np.isin(plan.chain.forward(Points.at(middle, east)).status, (far_status, TOO_FAR))
        near, far = np.where(is_far, near, middle), np.where(is_far, middle, far)
    plain, _ = compared(plan, Points.at(np.r_[near, far], np.r_[east, east]))
    assert set(plain.status[300:]) == {far_status}


def test_a_point_on_the_edge_of_a_hull_counts_once_for_the_operation_after_the_fit():
    north, east = np.array([0.0, 0, 900]), np.array([0.0, 900, 0])
    columns = {"old_n": north, "old_e": east, "new_n": north + 5.8e6, "new_e": east + 3.9e5}
    fit = soldner.fit(pl.DataFrame(columns), "local", UTM)
    rows = pl.DataFrame({"northing": [-0.001, 50.0, 90.0], "easting": 200.0})
    rows.write_parquet("in.parquet")
    report = soldner.convert_file("in.parquet", "out.csv", target="EPSG:31468", fit=fit)
    assert sum(operation["rows"] for operation in report.datum_operations) == 3


def test_a_point_midway_between_origins_on_two_datums_counts_once():
    Path("own.toml").write_text(
        '[systems.west]\nlat = 52\nlon = 10\ngeographic_crs = "EPSG:4314"\n'
        '[systems.east]\nlat = 52\nlon = 11\ngeographic_crs = "EPSG:4230"'
    )
    points = Points.at(np.full(3, 52.1), np.array([10.2, 10.5, 10.9]))
    plain, _ = compared(plan_for(GPS, "nearest", systems="own.toml"), points)
    assert plain.operations.total() == 3


@pytest.mark.parametrize(("source", "target"), [("18", UTM), (UTM, "18"), (GPS, "18")])
def test_a_report_gets_the_place_and_the_deviation_of_the_plain_path(source, target):
    plane = scattered((-50_000, -100_000), (50_000, 10_000))
    given = plane if source == "18" else np.array(soldner.transform(*plane, "18", source))
    given[0, 0], before = np.nan, given.copy()
    plan, points = plan_for(source, target), Points.at(*given)
    plain, fast = plan.chain.forward(points), plan.fast_chain.forward(points)
    assert {OK, BEYOND_PLANE} <= set(plain.status)
    assert_array_equal(fast.status, plain.status)
    assert plain.deviation > 0.001 and fast.deviation == pytest.approx(plain.deviation, abs=1e-6)
    assert_allclose(fast.place[:2], plain.place[:2], rtol=0, atol=0 if source == GPS else 1e-11)
    assert_allclose(fast.in_system[1:], plain.in_system[1:], rtol=0, atol=1e-11)
    assert_array_equal(given[:, 1:], before[:, 1:])
    assert given[1, 0] == before[1, 0]


@pytest.mark.parametrize(
    ("source", "target", "has_grid"),
    [
        (BERLIN, UTM, False),
        (GPS, "18", False),
        (UTM, BERLIN, True),
        (BERLIN, GPS, True),
        (GPS, BERLIN, True),
        ("EPSG:4314", "18", False),
        ("18", "geographic", False),
        (UTM, "EPSG:31468", False),
    ],
)
def test_one_point_gets_the_bits_of_an_array(source, target, has_grid):
    options = {"grid": ntv2("BETA2007.gsb")} if has_grid else {}
    lat, lon = scattered((49, 9), (56, 16), 150)
    lat[:75], lon[:75] = scattered((52, 12.5), (53, 14), 75)
    given = np.array(soldner.transform(lat, lon, "EPSG:4314", source, max_distance=2000))
    given[:, 0] = 1e9
    together = soldner.transform(*given, source, target, **options)
    alone = [soldner.transform(*point, source, target, **options) for point in given.T.tolist()]
    assert_array_equal(np.transpose(alone), together)
    assert np.isfinite(together[0]).sum() > 30


@pytest.mark.parametrize(
    ("arguments", "options", "code"),
    [
        ((0.0, 60_000.0, BERLIN, UTM), {"operation": "EPSG:1776"}, "operation_outside_area"),
        ((52.5, 13.4, "geographic", "18"), {"operation": "EPSG:1776"}, "option_unused"),
    ],
)
def test_one_point_is_warned_of_every_time(arguments, options, code):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for _ in range(2):
            soldner.transform(*arguments, **options)
    assert [found.message.code for found in caught] == [code] * 2


def test_one_point_follows_a_file_that_has_changed():
    for lat in (52.0, 51.25):
        Path("own.toml").write_text(
            f'[systems.own]\nlat = {lat}\nlon = 13\ngeographic_crs = "EPSG:4314"'
        )
        assert soldner.transform(0, 0, "own", "geographic", systems="own.toml") == (lat, 13)


def test_the_patches_follow_a_grid_that_a_pipeline_names():
    pipeline = "+proj=hgridshift +grids=./own.gsb"
    for seconds in (1, 3):
        ntv2("own.gsb", patches=[Patch(51, 54, 12, 15, shift=(seconds, 0))])
        lat, _ = soldner.transform([52.5], [13.4], "EPSG:4314", "EPSG:4258", operation=pipeline)
        assert lat[0] == pytest.approx(52.5 + seconds / 3600, abs=1e-9)


def test_rows_in_many_systems_each_get_their_own_shift():
    shifts = {
        f"own-{k}": f"+proj=longlat +ellps=bessel +towgs84={590 + k},70,400" for k in range(5)
    }
    entries = (
        f'[systems.{k}]\nlat = 52\nlon = 10\ngeographic_crs = "{v}"' for k, v in shifts.items()
    )
    Path("own.toml").write_text("\n".join(entries))
    rows = pl.DataFrame({"system": [*shifts] * 3, "northing": 0.0, "easting": 0.0})
    found = soldner.convert(rows, "column:system", GPS, systems="own.toml")
    expected = [
        Transformer.from_crs(crs, GPS, always_xy=True).transform(10, 52) for crs in shifts.values()
    ]
    assert_allclose(found.select("lon", "lat"), expected * 3, rtol=0, atol=1e-11)


def test_a_route_through_a_grid_is_not_served_by_the_patches_of_other_axes():
    grid = ntv2("BETA2007.gsb", patches=[Patch(51, 54, 12, 15)])
    points = Points.at(*scattered((52.3, 13.2), (52.6, 13.7)))
    for axes in ("enu", "wsu"):
        target = f"+proj=cass +lat_0=52.4 +lon_0=13.5 +ellps=bessel +axis={axes}"
        plan = plan_for("EPSG:4258", f"{target} +nadgrids=./{grid}")
        assert compared(plan, points)[1] > 0.5


def test_rows_whose_datum_stays_keep_their_bits_among_rows_that_change_theirs():
    north, east = scattered((-40_000, -40_000), (40_000, 40_000), 200)
    rows = pl.DataFrame({"system": ["18", "italy-3"] * 100, "northing": north, "easting": east})
    found = soldner.convert(rows, "column:system", "EPSG:4314", operation="+proj=noop")
    assert_array_equal(
        found[::2]["lat", "lon"].to_numpy().T, soldner.inverse(north[::2], east[::2], 18)
    )
