"""The protocol, the plot and the triangulation of a fit."""

import datetime
import hashlib
import json
from pathlib import Path

import numpy as np
import pyproj
import pytest
from fit_lists import SIX, carried, local_fit, measured, points, scatter, strain, table
from matplotlib.quiver import Quiver
from pytest import approx

import soldner
from soldner.fitting.plot import figure_of
from support import write


def test_the_protocol_and_the_file_hold_what_an_office_files(cli):
    new = measured(SIX)
    write("in.parquet", table(SIX, new))
    out = cli("fit in.parquet f.json --from local:a --to local:b --exclude P5 --sigma 0.01").out
    stored = json.loads(Path("f.json").read_text())
    checksum = "sha256:" + hashlib.sha256(Path("in.parquet").read_bytes()).hexdigest()
    assert (stored["format_version"], stored["inputs"][0]["checksum"]) == (2, checksum)
    age = datetime.datetime.now(datetime.UTC) - datetime.datetime.fromisoformat(stored["date"])
    assert 0 <= age.total_seconds() < 600
    (excluded,) = stored["excluded"]
    given = {"id": "P5", "reason": "excluded", "old": [700, 950], "new": [new[5].real, new[5].imag]}
    assert {key: excluded[key] for key in given} == given
    assert [found["message"] for found in stored["diagnostics"]] == stored["notes"]
    for words in (
        *(checksum, stored["date"], "6 degrees of freedom", "against 10.00 mm: passed"),
        *("clockwise", f"{new[0].real:.4f}", "test value", "excluded on request", "go unnoticed"),
    ):
        assert words in out


@pytest.mark.parametrize("model", ["helmert", "affine"])
def test_the_printed_formula_gives_what_converting_gives(model):
    fit = local_fit(SIX, measured(SIX) + 1e-3 * SIX.real, model=model)
    value = {name: parameter["value"] for name, parameter in fit.parameters.items()}
    axes = ("", "") if model == "helmert" else ("_north", "_east")
    m_n, m_e = (1 + value[f"scale{axis}_ppm"] / 1e6 for axis in axes)
    a_n, a_e = (value[f"rotation{axis}_gon"] * np.pi / 200 for axis in axes)
    n, e = 300 - value["centre_north_m"], 900 - value["centre_east_m"]
    north = (
        value["centre_north_m"]
        + value["shift_north_m"]
        + m_n * n * np.cos(a_n)
        - m_e * e * np.sin(a_e)
    )
    east = (
        value["centre_east_m"]
        + value["shift_east_m"]
        + m_n * n * np.sin(a_n)
        + m_e * e * np.cos(a_e)
    )
    assert soldner.transform(300, 900, fit=fit) == approx((north, east), abs=1e-8)


def arrows_in(axes):
    (arrows,) = [item for item in axes.collections if isinstance(item, Quiver)]
    return arrows


def test_a_spline_shows_its_errors_and_its_strain_and_no_arrow_is_cut_off():
    draw = np.random.default_rng(0)
    old = scatter(draw, 60, 20_000)
    new = measured(old) + strain(draw)(old)
    new[old.real.argmax()] -= 20
    fit = local_fit(old, new, model="spline")
    figure = figure_of(fit)
    figure.draw_without_rendering()
    errors, removed = map(arrows_in, figure.axes)
    assert np.hypot(errors.U, errors.V) == approx([p["leave_one_out_m"] for p in fit.points])
    beyond_helmert = carried(fit, old) - carried(local_fit(old, new, model="helmert"), old)
    assert approx(beyond_helmert, abs=1e-6) == removed.V + 1j * removed.U
    for axes in figure.axes:
        arrows = arrows_in(axes)
        tips = zip(
            arrows.X + arrows.U / arrows.scale, arrows.Y + arrows.V / arrows.scale, strict=True
        )
        assert all(axes.viewLim.contains(*tip) for tip in tips)


def tinshift():
    return pyproj.Transformer.from_pipeline(f"+proj=tinshift +file={Path('tin.json').resolve()}")


@pytest.mark.parametrize("target", ["EPSG:25833", "EPSG:4258"])
def test_pyproj_runs_the_triangulation_wherever_convert_does(cli, target):
    # Degrees bend more than UTM, so their mesh is far finer; a small area keeps it quick.
    side = 2000 if target == "EPSG:4258" else 20_000
    both = points(noise=0.05, side=side)
    if target == "EPSG:4258":
        lat, lon = soldner.transform(both["new_n"], both["new_e"], "EPSG:25833", target)
        both = both.drop("new_n", "new_e").with_columns(lat=lat, lon=lon)
    line = f"fit {write('in.parquet', both)} fit.json --from EPSG:3068 --to {target}"
    assert "within 1 mm of the fit" in cli(f"{line} --model spline --tinshift tin.json").out
    through_proj = tinshift()
    for low, high, tolerance in ((0.05, 0.95, 0.001), (-1.5, 2.5, 0.01)):
        north, east = 10_000 + side * np.random.default_rng(0).uniform(low, high, (2, 50_000))
        ours = np.array(soldner.transform(north, east, fit="fit.json"))
        accepted = np.isfinite(ours[0])
        x, y = through_proj.transform(east[accepted], north[accepted])
        ours, theirs = (
            np.array(soldner.transform(*pair, target, "EPSG:25833"))
            for pair in (ours[:, accepted], (y, x))
        )
        assert accepted.sum() > 20_000 and np.hypot(*(ours - theirs)).max() < tolerance


def test_where_no_rim_is_possible_proj_extends_the_mesh(cli):
    # The fit reaches past the 180° meridian.
    lat, lon = np.array([[-17, -17, -16.9, -16.9], [179.85, 179.95, 179.95, 179.85]])
    write("in.parquet", table(lat + 1j * lon, lat + 1j * lon))
    columns = "--from-columns old_n,old_e --to-columns new_n,new_e"
    ended = cli(
        f"fit in.parquet f.json --from EPSG:4326 --to EPSG:4326 {columns} --tinshift tin.json"
    )
    assert "PROJ extends the nearest triangle" in ended.out
    assert tinshift().transform(179.8, -17.05) == approx((179.8, -17.05), abs=1e-7)
