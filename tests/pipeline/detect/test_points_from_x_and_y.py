"""Layers that GIS software made from a Prussian list, with its x as east."""

import geopandas
import pytest

from support import RAUENBERG, RAUENBERG_LOEWE, converted

NORTH, EAST = RAUENBERG_LOEWE
pytestmark = pytest.mark.filterwarnings("ignore:'crs' was not provided")


def layer(x, y, crs=None):
    points = geopandas.points_from_xy([x], [y])
    geopandas.GeoDataFrame({"x": [NORTH], "y": [EAST]}, geometry=points, crs=crs).to_file("in.gpkg")
    return "in.gpkg"


def warned(report):
    return [found["code"] for found in report.diagnostics if found["level"] == "warning"]


def test_they_draw_a_warning_whose_advice_gives_the_right_point():
    _, report = converted(layer(NORTH, EAST), source=18, target="geographic")
    assert warned(report) == ["gis_axis_order"] and "columns=" in report.warnings[0]
    rows, report = converted("in.gpkg", source=18, target="geographic", columns="x,y")
    assert rows["lat", "lon"].row(0) == pytest.approx(RAUENBERG)
    assert "gis_axis_order" not in warned(report)


def test_points_that_were_made_the_right_way_round_draw_none():
    assert warned(converted(layer(EAST, NORTH), source=18, target="geographic")[1]) == []
