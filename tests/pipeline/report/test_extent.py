"""The extent of the converted points: its datum, and its shortcut in the test for far rows."""

import numpy as np
import pyproj
import pytest
from fit_lists import fitted

import soldner
from soldner.crs.area_of_use import far_outside
from soldner.kernels.ellipsoid import wrapped
from soldner.report.extent import Area, Extent
from soldner.report.report import extent_text
from support import write


def test_a_point_is_far_from_an_area_exactly_if_its_extent_may_be():
    draw, verdicts = np.random.default_rng(0), []
    for _ in range(1000):
        west, south = draw.choice([-179.5, 13.0, 179.5]), draw.uniform(-80, 80)
        width, height = draw.uniform(0.1, 2, 2)
        bounds = west, south, float(wrapped(west + width)), south + height
        lat, lon = south + draw.uniform(-3, 4), float(wrapped(west + draw.uniform(-3, 4)))
        extent = Extent.of_bounds(lon, lat, lon, lat)
        verdicts.append(far_outside(bounds, np.array(lat), np.array(lon)))
        assert extent.may_be_far_from(Area("any", bounds, endpoint=None)) == verdicts[-1]
    assert 0.2 < np.mean(verdicts) < 0.8


@pytest.mark.parametrize(
    ("options", "datum"),
    [
        ({"target": "EPSG:4326"}, 4314),
        ({"target": "EPSG:25833"}, 4314),
        ({"target": "EPSG:4258", "operation": "EPSG:15869"}, 4258),
        ({"fit": True}, 4258),
    ],
)
def test_after_a_change_of_datum_the_extent_names_the_datum_that_it_is_on(options, datum):
    name = write("in.csv", "northing,easting\n20000.5,21000.5\n")
    options = {"fit": fitted()} if "fit" in options else options
    report = soldner.convert_file(name, "out.csv", source="EPSG:3068", **options)
    lat, lon = pyproj.Transformer.from_crs(3068, datum).transform(20_000.5, 21_000.5)
    # To 7 m, where the two datums are 200 m apart.
    assert (report.extent["north"], report.extent["east"]) == pytest.approx((lat, lon), abs=6e-5)
    assert f"EPSG:{datum}" in report.extent_datum
    assert extent_text(report, 4).endswith(f"° E on {report.extent_datum}")


def test_without_a_change_of_datum_the_extent_needs_no_datum():
    name = write("in.csv", "northing,easting\n20000.5,21000.5\n")
    report = soldner.convert_file(name, "out.csv", source="EPSG:3068", target="geographic")
    assert extent_text(report, 4).endswith("° E")


def test_the_margin_of_an_area_is_as_many_kilometres_east_as_north():
    # At 60° a degree of longitude is half as long, so a margin of 2° of arc is 4° of longitude.
    area = (10, 58, 20, 60)
    lon = np.array([5.9, 6.1, 23.9, 24.1])
    assert far_outside(area, np.full(4, 59.0), lon).tolist() == [True, False, False, True]
    lat = np.array([55.9, 56.1, 61.9, 62.1])
    assert far_outside(area, lat, np.full(4, 15.0)).tolist() == [True, False, False, True]
