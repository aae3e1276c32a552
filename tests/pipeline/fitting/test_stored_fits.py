"""Fit files of every released format keep their results."""

import dataclasses
import json
import shutil
from pathlib import Path

import polars as pl
import pytest
from fit_lists import fitted, points
from pytest import approx

import soldner
from soldner.crs.fit_file import read_fit
from support import ROOT, converted, write

STORED = ROOT / "tests/stored"


@pytest.mark.parametrize(("folder", "advises"), [("0.2.0/kenya", True), ("fit-2", False)])
def test_a_fit_between_two_ellipsoids_keeps_its_results(folder, advises):
    shutil.copytree(STORED / folder, ".", dirs_exist_ok=True)
    then = pl.read_parquet("converted.parquet")["northing", "easting"].to_numpy()
    given = pl.read_csv("points.csv").to_numpy()
    now, report = converted("points.csv", fit="fit.json")
    assert now["northing", "easting"].to_numpy() == approx(then, abs=1e-6, rel=0)
    assert ("old_fit_plane" in [found["code"] for found in report.diagnostics]) == advises
    back = soldner.transform(*then.T, "EPSG:32737", fit="fit.json")
    assert [*back] == [approx(axis, abs=1e-6, rel=0) for axis in given.T]


def test_an_old_plane_that_distorts_little_gets_no_advice():
    fit = fitted(points(6, side=1000))
    definition = {key: value for key, value in fit.definition.items() if key != "old_ellipsoid"}
    in_format_1 = dataclasses.replace(fit, format_version=1, definition=definition)
    report = converted(write("in.csv", "north,east\n10500,10500\n"), fit=in_format_1)[1]
    assert "old_fit_plane" not in [found["code"] for found in report.diagnostics]


@pytest.mark.parametrize("folder", ["0.2.0", "0.2.0/kenya", "fit-2"])
def test_a_fit_is_saved_in_the_format_that_it_came_in(folder):
    path = STORED / folder / "fit.json"
    read_fit(str(path)).save("again.json")
    assert json.loads(Path("again.json").read_text()) == json.loads(path.read_text())
