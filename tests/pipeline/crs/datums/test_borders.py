"""Points on the border of an operation's area, and lists that lie wholly beyond it."""

import numpy as np
import polars as pl
import pytest
from pyproj import Transformer

from soldner.base.options import Options
from soldner.detect.settings import Settings
from soldner.formats.catalogue import Catalogue
from soldner.plan.plan import Plan
from soldner.steps.points import Points
from support import converted, write


@pytest.mark.parametrize("target", ["EPSG:3068", "EPSG:31468", "EPSG:4314"])
def test_the_fast_and_the_plain_path_take_one_operation_on_a_border(target):
    settings = Settings(Options.checked({"source": "EPSG:25833", "target": target}))
    columns = pl.LazyFrame(schema={"northing": pl.Float64, "easting": pl.Float64})
    plan = Plan(Catalogue("test", columns), settings)
    along = np.linspace(0, 1, 200)
    lat, lon = np.r_[along * 0 + 50.34, 51 + along], np.r_[12.5 + along, along * 0 + 13.84]
    east, north = Transformer.from_crs(4258, 25833).transform(lat, lon)
    points = Points.at(np.r_[north, 5577513.622451086], np.r_[east, 393097.53912801406])

    plain, fast = plan.chain.forward(points), plan.fast_chain.forward(points)
    assert len(+plain.operations) > 1 and +fast.operations == +plain.operations
    metres = plan.target.spec.unit or 111_700
    assert np.nanmax(np.hypot(fast.first - plain.first, fast.second - plain.second)) * metres < 1e-6


def warnings_on(eastings, source, target):
    frame = pl.DataFrame({"northing": 5820000.0, "easting": eastings})
    report = converted(write("in.parquet", frame), source=source, target=target)[1]
    return {found["code"]: found["message"] for found in report.diagnostics}


@pytest.mark.parametrize("source", ["EPSG:31467", "EPSG:31468"])
@pytest.mark.parametrize("target", ["18", "EPSG:3068"])
def test_the_wrong_strip_is_named(source, target):
    assert "EPSG:31469" in warnings_on([5390000.0, 5400000.0], source, target)["likely_mistake"]


def test_a_mistake_is_sought_when_no_row_has_a_datum_operation():
    # Hanover in zone 32 is Belarus in zone 35, beyond the operations for DHDN.
    said = warnings_on([550000.0, 560000.0], "EPSG:25835", "EPSG:4314")
    assert "EPSG:25832" in said["likely_mistake"] and "no_operation_covers" in said
    assert "likely_mistake" not in warnings_on([550000.0, 390000.0], "EPSG:25833", "EPSG:4314")


def test_empty_rows_do_not_change_the_advice_on_a_wrong_strip():
    text = "name,Hochwert,Rechtswert\nA,5820000,5390000\nB,,\nC,5820100,5390070\nD,,\n"
    _, report = converted(write("in.csv", text), source="EPSG:31468", target=18)
    (advice,) = report.warnings
    assert "EPSG:31469" in advice and "mend those rows" not in advice
