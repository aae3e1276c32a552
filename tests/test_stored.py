"""Files of each released format, as that release wrote them, must stay readable."""

import shutil

import polars as pl
import pytest
import shapely

from support import RAUENBERG, RAUENBERG_EXACT, RAUENBERG_LOEWE, ROOT, converted


def restore(samples):
    shutil.copytree(ROOT / "tests/stored" / samples, ".", dirs_exist_ok=True)


def test_an_output_converts_back():
    restore("1")
    back, _ = converted("converted/points.parquet", target="geographic")
    assert back["lat", "lon"].rows() == [pytest.approx(RAUENBERG, abs=1e-12)] * 2


def test_a_job_with_its_manifest_systems_and_districts_runs(cli):
    restore("1")
    shutil.copy("in/points.csv", "in/new.csv")
    ended = cli("run job.toml")
    assert (ended.status, "points.parquet (new)" in ended.err) == (0, False)
    in_feet = (RAUENBERG_EXACT[0] / 0.3048, RAUENBERG_EXACT[1] / 0.3048 + 100)
    assert pl.read_parquet("converted/new.parquet")["northing", "easting"].rows() == [
        pytest.approx(point, abs=1e-7) for point in (RAUENBERG_LOEWE, in_feet)
    ]


def test_a_new_release_converts_again(cli):
    restore("1")
    assert "1 converted, 0 unchanged" in cli("run job.toml").err


def test_a_job_with_a_fit_meets_its_identical_points(cli):
    restore("0.2.0")
    shutil.copy("in/points.csv", "in/new.csv")
    assert cli("run job.toml").status == 0
    given = pl.read_csv("identical.csv")["new_north", "new_east"].to_numpy()
    fitted = pl.read_parquet("converted/new.parquet")["northing", "easting"].to_numpy()
    assert fitted == pytest.approx(given, abs=1e-6)


def test_an_output_of_a_fit_converts_back():
    restore("0.2.0")
    back, _ = converted(
        "converted/points.parquet", target="town", systems="systems.toml", fit="fit.json"
    )
    given = pl.read_csv("identical.csv")["old_north", "old_west"].to_numpy()
    assert back["northing", "westing"].to_numpy() == pytest.approx(given, abs=1e-4)


@pytest.mark.parametrize("input", ["parcels.parquet", "by-system"])
def test_shapes_convert_back_by_their_recorded_system_and_method(input):
    restore("shapes-1")
    back, _ = converted(input, target="EPSG:4314")
    first_vertex = shapely.get_coordinates(shapely.from_wkb(back["geometry"][0]))[0]
    assert first_vertex == pytest.approx((14.5, 52.4), abs=1e-11)


def test_a_strict_job_runs_again(cli):
    restore("0.3.0")
    shutil.copy("in/points.csv", "in/new.csv")
    ended = cli("run job.toml")
    assert (ended.status, "points.parquet (new)" in ended.err) == (3, False)
    new = pl.read_parquet("converted/new.parquet")
    assert new["northing", "easting"].row(0) == pytest.approx(RAUENBERG_LOEWE, abs=1e-7)


@pytest.mark.parametrize(
    "input",
    ["converted/points.parquet", *(f"gis/points.{kind}" for kind in ("gpkg", "shp", "fgb"))],
)
def test_outputs_convert_back_by_their_recorded_method(input):
    restore("0.3.0")
    back, report = converted(input, target="geographic")
    # By the method epsg, this point would come back 0.85 m away.
    assert back["lat", "lon"].row(1) == pytest.approx((54.0, 16.5), abs=1e-10)
    assert report.warnings == []


@pytest.mark.parametrize("kind", ["kml", "geojson", "dxf"])
def test_maps_and_drawings_open(kind):
    restore("0.3.0")
    source = {"source": 18} if kind == "dxf" else {}
    back, _ = converted(f"gis/points.{kind}", target="EPSG:4314", **source)
    assert back["lat", "lon"].row(0) == pytest.approx(RAUENBERG, abs=1e-7)
    assert "Rauenberg" in back.row(0)


def test_a_parcel_converts_back():
    restore("0.3.0")
    back, _ = converted("parcel.parquet", target="EPSG:4314")
    vertices = shapely.get_coordinates(shapely.from_wkb(back["wkt"][0]))
    assert vertices[0] == pytest.approx((14.5, 52.4), abs=1e-11)


def test_a_fit_of_format_2_meets_its_identical_points():
    restore("0.3.0")
    fitted, _ = converted("identical.csv", fit="fit.json", columns="2,3")
    given = pl.read_csv("identical.csv")["Hochwert neu", "Rechtswert neu"].to_numpy()
    assert fitted["northing", "easting"].to_numpy() == pytest.approx(given, abs=0.02)


@pytest.mark.parametrize(
    ("fit", "expected"),
    [
        ("rigid.json", (5806310.2687, 386363.6456)),
        ("distributed.json", (5806310.2703, 386363.6449)),
    ],
)
def test_fits_of_format_3_keep_their_results(fit, expected):
    restore("0.4.0")
    fitted, _ = converted("in/points.csv", fit=fit)
    assert fitted["northing", "easting"].row(6) == pytest.approx(expected, abs=1e-4)


def test_a_job_with_remarks_and_a_distributed_fit_meets_its_identical_points(cli):
    restore("0.4.0")
    shutil.copy("in/points.csv", "in/new.csv")
    assert cli("run job.toml").status == 0
    first = pl.read_parquet("converted/new.parquet")["northing", "easting"].row(0)
    assert first == pytest.approx((5812561.76, 388981.50), abs=1e-6)


@pytest.mark.parametrize("kind", ["shp", "gpkg", "xlsx"])
def test_outputs_of_a_rigid_fit_convert_back(kind):
    restore("0.4.0")
    columns = {"columns": "northing,easting"} if kind == "xlsx" else {}
    back, _ = converted(
        f"gis/points.{kind}", source="EPSG:25833", target=18, fit="rigid.json", **columns
    )
    assert back["northing", "easting"].row(0) == pytest.approx((3891.40, -17616.60), abs=1e-4)
