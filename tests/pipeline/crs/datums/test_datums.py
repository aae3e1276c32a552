import shutil

import numpy as np
import polars as pl
import pyproj
import pytest

import oracles
import soldner
from support import (
    RAUENBERG,
    RAUENBERG_LOEWE,
    constant_grid,
    converted,
    first_point,
    rauenberg,
    reference,
    write,
)

PLANE = pl.DataFrame({"northing": [RAUENBERG_LOEWE[0]], "easting": [RAUENBERG_LOEWE[1]]})


def by_pyproj(source, target, *point):
    return pyproj.Transformer.from_crs(source, target, allow_ballpark=False).transform(*point)


def test_the_official_test_points_to_a_millimetre():
    points, grid = (
        pl.read_csv(reference("datum/beta2007_testpoints.csv")),
        reference("datum/BETA2007.gsb"),
    )
    assert len(points) == 31
    plane = soldner.convert(
        points, target="nearest", columns="dhdn_lat,dhdn_lon", max_distance=np.inf
    )
    result, report = converted(
        write("in.parquet", plane),
        source="column:system",
        target="EPSG:4258",
        grid=grid,
        max_distance=np.inf,
    )
    assert (
        oracles.metres_apart(*result["lat", "lon", "etrs89_lat", "etrs89_lon"].to_numpy().T).max()
        < 0.001
    )
    assert [(o["name"], o["accuracy_m"]) for o in report.datum_operations] == [
        ("DHDN to ETRS89 (8), grid BETA2007.gsb", 0.9)
    ]


@pytest.mark.parametrize("name", ["BETA2007.gsb", "some folder/renamed grid.gsb"])
def test_a_grid_runs_backwards_for_modern_input(name):
    points = pl.read_csv(reference("datum/beta2007_testpoints.csv"))
    shutil.copy(reference("datum/BETA2007.gsb"), write(name, b""))
    result = soldner.convert(
        points, "EPSG:4258", "EPSG:4314", columns="etrs89_lat,etrs89_lon", grid=name
    )
    assert (
        oracles.metres_apart(*result["lat", "lon", "dhdn_lat", "dhdn_lon"].to_numpy().T).max()
        < 0.001
    )


def test_east_of_berlin_etrs89_is_reached_by_way_of_wgs84():
    points = pl.DataFrame({"lat": [52.5, 52.5, 52.5], "lon": [13.4, 14.2, 23.5]})
    result, report = converted(write("in.parquet", points), source="EPSG:4314", target="EPSG:4258")
    assert result["conversion_status"].to_list() == ["ok", "ok", "outside_datum_grid"]
    expected = [by_pyproj(4314, 4258, 52.5, 13.4), by_pyproj(4314, 4326, 52.5, 14.2)]
    assert np.abs(result["lat", "lon"][:2].to_numpy() - expected).max() < 1e-10
    assert {(o["name"], o["accuracy_m"]) for o in report.datum_operations} == {
        ("DHDN to ETRS89 (2)", 3),
        ("DHDN to WGS 84 (3) + Inverse of ETRS89 to WGS 84 (1)", 3),
    }


@pytest.mark.parametrize(
    ("source", "target", "datums"),
    [
        ("EPSG:4314", "EPSG:4258", ("dhdn", "etrs89")),
        ("EPSG:4258", "EPSG:4314", ("etrs89", "dhdn")),
    ],
)
def test_without_a_grid_the_official_points_are_met_to_the_stated_accuracy(source, target, datums):
    points = pl.read_csv(reference("datum/beta2007_testpoints.csv"))
    given, wanted = ([f"{datum}_lat", f"{datum}_lon"] for datum in datums)
    result = soldner.convert(points, source, target, columns=given)
    assert oracles.metres_apart(*result["lat", "lon", *wanted].to_numpy().T).max() < 3


def test_a_point_off_the_grid_is_rejected_not_shifted_otherwise():
    plane = pl.concat([PLANE, PLANE + 90_000])
    result, report = converted(
        write("in.parquet", plane), source=18, target="EPSG:4258", grid=constant_grid("g.gsb")
    )
    assert result["conversion_status"].to_list() == ["ok", "outside_datum_grid"]
    assert first_point(result, "lat", "lon") == pytest.approx(
        np.add(RAUENBERG, (1 / 3600, 2 / 3600)), abs=1e-10
    )
    assert report.datum_operations[0]["name"] == "OLD to NEW, grid g.gsb"


def test_a_grid_that_does_not_fit_or_is_not_used():
    with pytest.raises(soldner.InputError, match="does not lead from"):
        soldner.convert(PLANE, 18, "EPSG:4230", grid=constant_grid("g.gsb"))
    with pytest.raises(soldner.InputError, match="neither an NTv2 grid"):
        soldner.convert(PLANE, 18, "EPSG:4258", grid=write("text.gsb", "hello"))
    with pytest.warns(soldner.SoldnerWarning, match="grid= was not used"):
        soldner.convert(PLANE, 18, "geographic", grid="g.gsb")


def test_gps_in_names_its_operation_and_the_missing_grid(cli):
    lat, lon = by_pyproj(4314, 4326, *RAUENBERG)
    write("gps.parquet", pl.DataFrame({"lat": [lat], "lon": [lon]}))
    ended = cli("convert gps.parquet out.parquet --from EPSG:4326 --to 18")
    assert first_point(pl.read_parquet("out.parquet")) == pytest.approx(RAUENBERG_LOEWE, abs=0.01)
    assert "DHDN to WGS 84 (3), stated accuracy 2 m" in ended.err
    assert "BETA2007" in ended.err
    assert "DHDN to WGS 84 (3)" in pl.read_parquet_metadata("out.parquet")["soldner"]


@pytest.mark.parametrize(("code", "north_first"), [(25833, False), (31468, True), (4326, True)])
def test_out_to_other_crss(code, north_first):
    result, expected = soldner.convert(PLANE, 18, f"EPSG:{code}"), by_pyproj(4314, code, *RAUENBERG)
    names = ("lat", "lon") if code == 4326 else ("northing", "easting")
    assert first_point(result, *names) == pytest.approx(
        expected if north_first else expected[::-1], rel=1e-12
    )
    assert result["system"][0] == ("prussia-18" if code == 4326 else f"EPSG:{code}")


def test_crss_with_other_axes_units_and_meridians():
    prague = pl.DataFrame({"lat": [50.08], "lon": [14.42]})
    krovak = soldner.convert(prague, "EPSG:4156", "EPSG:2065")
    assert first_point(krovak, "southing", "westing") == pytest.approx(
        by_pyproj(4156, 2065, 50.08, 14.42), abs=1e-6
    )
    grads = soldner.convert(pl.DataFrame({"lat": [54.0], "lon": [1.0]}), "EPSG:4807", "EPSG:4275")
    assert first_point(grads, "lat", "lon") == pytest.approx((48.6, 0.9 + 2.33722917), abs=1e-8)


def test_ferro_input_does_not_make_wgs84_count_from_ferro():
    old = rauenberg().with_columns(pl.col("lon") + 17 + 40 / 60)
    result = soldner.convert(old, "EPSG:4314", "EPSG:4326", ferro=True)
    assert first_point(result, "lat", "lon") == pytest.approx(
        by_pyproj(4314, 4326, *RAUENBERG), abs=1e-10
    )


def test_a_stated_towgs84_is_used():
    cassini = "+proj=cass +lat_0=52 +lon_0=13 +ellps=bessel +towgs84=500,100,400"
    result = soldner.convert(PLANE, cassini, "EPSG:4326")
    assert first_point(result, "lat", "lon") == pytest.approx(
        by_pyproj(cassini, 4326, *RAUENBERG_LOEWE[::-1]), abs=1e-9
    )


@pytest.mark.parametrize(
    ("source", "target", "why"),
    [
        ("EPSG:8044", "EPSG:4326", "no real operation"),
        ("+proj=cass +lat_0=52 +lon_0=13 +ellps=bessel", "EPSG:25833", "ellipsoid alone"),
        ("+proj=cass +lat_0=60 +lon_0=25 +datum=potsdam", "EPSG:25834", "do not cover the area"),
        (18, "EPSG:8044", "no real operation"),
    ],
)
def test_never_a_ballpark_shift(source, target, why):
    with pytest.raises(soldner.UsageError, match=f"ballpark.*{why}"):
        soldner.convert(PLANE, source, target)


def test_rows_on_different_datums_each_get_their_own_operation():
    plane = pl.DataFrame({"northing": 0.0, "easting": 0.0, "system": ["18", "EPSG:3377", "1"]})
    plane[2, "easting"] = 100_000.0  # beyond the Prussian survey
    result, _ = converted(write("in.parquet", plane), source="column:system", target="EPSG:4326")
    assert result["conversion_status"].to_list() == ["ok", "ok", "outside_datum_grid"]
    assert result["lat", "lon"].row(1) == pytest.approx(by_pyproj(3377, 4326, 0, 0), abs=1e-9)


def test_impossible_plane_coordinates_are_not_wrapped_to_a_real_place():
    plane = pl.DataFrame({"northing": [5.8e6, 4.58e7], "easting": [3.9e5, 3.9e5]})
    assert soldner.convert(plane, "EPSG:25833", 18)["conversion_status"].to_list() == [
        "ok",
        "bad_coordinate",
    ]


def test_pyproj_survives_many_batches_on_polars_threads():
    frame = pl.concat([rauenberg().sample(2000, with_replacement=True)] * 150, rechunk=False)
    frame.write_parquet("in.parquet", row_group_size=2000)
    for _ in range(3):
        assert (
            converted("in.parquet", source="EPSG:4326", target="nearest")[0]["northing"].n_unique()
            == 1
        )
