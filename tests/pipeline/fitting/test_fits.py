"""Making a fit from made-up points, and converting by it."""

import json
import os
import re
from pathlib import Path

import geopandas
import numpy as np
import polars as pl
import pyproj
import pytest
from fit_lists import CASSINI, fitted, points
from pytest import approx

import soldner
from support import converted, first_point, workbook, write


def saved(**options):
    fitted(**options).save("fit.json", overwrite=True)
    return "fit.json"


def test_two_lists_in_other_notations_are_matched_by_id(cli):
    both = points(8)
    lat, lon = pyproj.Transformer.from_crs(25833, 4258).transform(both["new_e"], both["new_n"])
    write(
        "old.txt",
        "Nr;Hochwert;Rechtswert\n"
        + both[1:, :3].write_csv(separator=";", decimal_comma=True, include_header=False),
    )
    workbook(
        "new.xlsx",
        a=[["id", "Breite", "Länge"], *[*zip(both["Punkt"], lat, lon, strict=True)][-2::-1]],
    )
    ended = cli(
        "fit old.txt fit.json --with new.xlsx --from EPSG:3068 --to EPSG:4258 --plot fit.png"
    )
    assert ended.status == 0 and "6 identical points" in ended.out
    assert re.search("old.txt unmatched: P7.*new.xlsx unmatched: P0", ended.err, re.DOTALL)
    for word in ("σ₀", "scale (ppm)", "rotation (gon)", "redundancy", "accuracy to expect"):
        assert word in ended.out
    assert Path("fit.png").read_bytes().startswith(b"\x89PNG")
    placed = soldner.transform(both["old_n"][0], both["old_e"][0], fit="fit.json")
    assert placed == approx((lat[0], lon[0]), abs=2e-6)


@pytest.mark.parametrize("model", ["helmert", "affine", "spline"])
@pytest.mark.parametrize(
    ("source", "target"),
    [
        ("EPSG:3068", "EPSG:25833"),
        ("local", "EPSG:25833"),
        ("EPSG:3068", "local"),
        ("local:a", "local:b"),
        ("bavaria", "EPSG:25833"),
    ],
)
def test_residuals_are_what_converting_gives_and_round_trips_close(model, source, target):
    given = points()
    fit = fitted(given, source, target, model=model)
    north, east = soldner.transform(given["old_n"], given["old_e"], fit=fit)
    assert north - given["new_n"].to_numpy() == approx(
        [p["residual_north_m"] for p in fit.points], abs=1e-7
    )
    back = soldner.transform(north, east, target, source, fit=fit)
    assert np.abs(back - given["old_n", "old_e"].to_numpy().T).max() < 1e-6


def test_without_smoothing_each_point_is_met():
    fit = fitted(points(noise=0.1), smoothing=0)
    assert (fit.model, fit.rms_m, fit.sigma0_m) == ("spline", 0, None)
    assert soldner.transform(*points(noise=0.1).row(3)[1:3], fit=fit) == approx(
        points(noise=0.1).row(3)[3:], abs=1e-7
    )


def test_with_no_redundancy_nothing_is_checked(cli):
    ended = cli(f"fit {write('in.parquet', points(2))} fit.json --from EPSG:3068 --to EPSG:25833")
    assert "nothing is checked" in ended.out
    assert json.loads(Path("fit.json").read_text())["leave_one_out_m"] is None


def test_a_blunder_is_flagged_and_dropped_only_when_asked():
    spoilt = points().with_columns(pl.col("new_n") + 0.9 * (pl.col("Punkt") == "P4"))
    fit = fitted(spoilt)
    assert [p["id"] for p in fit.points if p["suspect"]] == [
        "P4"
    ] and "exclude='P4'" in fit.warnings[0]
    assert fitted(spoilt, exclude="P4").rms_m < 0.02 < fit.rms_m


@pytest.mark.parametrize("count", [6, 40])
@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda f: f.with_columns(pl.col("old_n", "old_e") / 0.3048), "in the unit foot"),
        (lambda f: f.with_columns(old_n="old_e", old_e="old_n"), "mirrored"),
        (
            lambda f: f.with_columns(
                pl.col("new_n", "new_e").gather([0, 3, 2, 1, *range(4, len(f))])
            ),
            "P1 and P3 seem to be exchanged",
        ),
    ],
)
def test_the_cause_is_named(spoil, cause, count):
    assert cause in " ".join(fitted(spoil(points(count))).warnings)


@pytest.mark.parametrize(
    ("frame", "options", "message"),
    [
        (points(1), {}, r"too few.*\(P0\)"),
        (points(2), {"model": "affine"}, "P0, P1.*at least 3"),
        (
            points(4).with_columns(old_e="old_n"),
            {"model": "spline"},
            "P0, P1, P2, P3 are collinear",
        ),
        (points(4).with_columns(Punkt=pl.lit("A")), {}, "conflicting coordinates: A"),
        (points(4).with_columns(pl.col("old_n", "old_e").gather([0, 1, 2, 1])), {}, "P1 and P3"),
        (points(10_001), {}, "more than the 10,000"),
        (points(4), {"exclude": "P9"}, "exclude= names P9"),
        (points(4).with_columns(w=0), {"weights": "w"}, "weight of P0"),
        (points(4).with_columns(old_n=pl.lit("1x")), {}, "cannot read the coordinates of P0"),
        (points(4).rename({"old_n": "a"}), {}, "source_columns="),
    ],
)
def test_what_cannot_be_fitted(frame, options, message):
    with pytest.raises(soldner.InputError, match=message):
        fitted(frame, **options)


def test_statuses_summary_report_and_metadata(cli):
    write("in.csv", "northing,easting\n20000,20000\n35000,20000\n90000,20000\n")
    ended = cli(f"convert in.csv out.parquet --fit {saved()} --report report.json")
    result = pl.read_parquet("out.parquet")
    assert result["conversion_status"].to_list() == ["ok", "outside_fit", "too_far"]
    assert first_point(result)[::-1] == approx(CASSINI.transform(20000, 20000), abs=0.02)
    assert ended.status == 3 and re.search(
        r"fit: fit.json, \w+ through 20 points, expect \S+ mm", ended.err
    )
    recorded = json.loads(pl.read_parquet_metadata("out.parquet")["soldner"])["fit"]
    assert recorded == json.loads(Path("report.json").read_text())["fit"]
    assert (
        recorded["leave_one_out_m"] == json.loads(Path("fit.json").read_text())["leave_one_out_m"]
    )
    back = converted("out.parquet", fit="fit.json", target="EPSG:3068")[0]
    assert back["northing"].to_list() == [approx(20000, abs=1e-6), approx(35000, abs=1e-6), None]


@pytest.mark.parametrize(
    ("target", "code"), [("EPSG:4326", 4326), ("geographic", 4258), ("EPSG:25832", 25832)]
)
def test_another_target_continues_from_the_fits(target, code):
    fit = fitted(source="local")
    north, east = soldner.transform(20000, 20000, fit=fit)
    expected = pyproj.Transformer.from_crs(25833, code, always_xy=True).transform(east, north)
    write("in.csv", "northing,easting\n20000,20000\n")
    converted("in.csv", target=target, fit=fit, geometry=True)
    written = geopandas.read_parquet("converted.parquet")
    assert (written.crs.to_epsg(), written.geometry[0].coords[0]) == (
        code,
        approx(expected, rel=1e-12),
    )


def test_geojson_shows_where_the_fit_puts_a_point():
    moved = points().with_columns(pl.col("new_n") + 500)
    write("in.csv", "northing,easting\n20000,20000\n")
    soldner.convert_file("in.csv", "out.geojson", fit=fitted(moved))
    feature = json.loads(Path("out.geojson").read_text())["features"][0]
    place = pyproj.Transformer.from_crs(4326, 25833, always_xy=True).transform(
        *feature["geometry"]["coordinates"]
    )
    assert place[1] == approx(CASSINI.transform(20000, 20000)[1] + 500, abs=0.05)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"source": 18}, "the fit leads from EPSG:3068"),
        ({"method": "loewe"}, "made with the method epsg"),
        ({"target": "local"}, "nothing leads to local"),
        ({"fit": None, "source": "local", "target": 18}, "only a fit"),
    ],
)
def test_what_contradicts_the_fit_is_refused(options, message):
    with pytest.raises(soldner.UsageError, match=message):
        soldner.transform(0, 0, **{"fit": saved()} | options)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda text: text[:500], "not a whole fit"),
        (lambda text: text.replace("25833", "25832"), "was changed"),
        (lambda text: text.replace('"format_version": 2', '"format_version": 4'), "upgrade"),
        (lambda text: "[]", "not a whole fit"),
    ],
)
def test_a_fit_file_is_checked(spoil, message):
    text = Path(saved()).read_text()
    assert (
        soldner.transform(
            2e4, 2e4, fit=write("a.json", json.dumps(json.loads(text), sort_keys=True), "utf-16")
        )[0]
        > 5e6
    )
    with pytest.raises(soldner.InputError, match=message):
        soldner.transform(0, 0, fit=write("b.json", spoil(text)))


def test_a_fit_holds_the_users_own_system():
    own = write("own.toml", '[systems.mine]\nlat = 52.3\nlon = 13.1\nellipsoid = "bessel"')
    path = saved(source="mine", systems=own)
    os.remove(own)
    assert soldner.transform(2e4, 2e4, fit=path)[::-1] == approx(
        CASSINI.transform(2e4, 2e4), abs=0.1
    )


def test_a_job_converts_again_when_its_fit_changes(cli):
    write("in/a.csv", "northing,easting\n20000,20000\n")
    write("job.toml", f'input = "in"\noutput = "out"\nfit = "{saved()}"')
    assert ["1 converted" in cli("run job.toml").err for _ in range(2)] == [True, False]
    saved(model="spline")
    assert "settings changed" in cli("run job.toml").err
