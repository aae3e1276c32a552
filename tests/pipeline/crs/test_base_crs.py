"""The geographic CRS under a projected one."""

import pytest
from pyproj import CRS

from soldner.crs.proj_database import AngleFrame, base_of


@pytest.mark.parametrize("code", ["EPSG:25833", "EPSG:27572", "EPSG:31251", "EPSG:4807"])
def test_the_base_is_that_of_pyproj_to_the_last_digit(code):
    crs = CRS(code)
    assert base_of(crs).equals(crs.geodetic_crs)
    assert AngleFrame.of(crs) == AngleFrame.of_geographic(crs.geodetic_crs)
