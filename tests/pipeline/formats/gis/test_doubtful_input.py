"""What cannot be matched for certain is left out with a warning, or refused."""

import shutil

import ezdxf
import geopandas
import pytest
import shapely

import soldner
from support import converted

BERLIN = {"source": "EPSG:3068", "target": "EPSG:25833"}


@pytest.mark.parametrize(("text_heights", "is_label"), [(5.9, True), (6.1, False)])
def test_a_text_labels_a_point_only_within_six_of_its_heights(text_heights, is_label):
    drawing = ezdxf.new()
    drawing.modelspace().add_point((22000, 20000))
    place = (22000 + 2 * text_heights, 20000)
    drawing.modelspace().add_text("101", height=2, dxfattribs={"insert": place})
    drawing.saveas("in.dxf")
    rows, report = converted("in.dxf", **BERLIN)
    assert ("Text" in rows) == is_label
    assert ("labels_unmatched" in [found["code"] for found in report.diagnostics]) != is_label


def test_a_layer_that_is_switched_off_is_left_out():
    drawing = ezdxf.new()
    drawing.layers.add("OLD").off()
    drawing.modelspace().add_point((22000, 20000), dxfattribs={"layer": "FIX"})
    drawing.modelspace().add_point((22050, 20030), dxfattribs={"layer": "OLD"})
    drawing.saveas("in.dxf")
    rows, report = converted("in.dxf", **BERLIN)
    assert rows["Layer"].to_list() == ["FIX"] and "OLD (1 point)" in report.warnings[0]


def test_a_shapefile_with_the_attributes_of_another_is_refused():
    for name, rows in (("in", 2), ("other", 3)):
        points = [shapely.Point(22000, 20000)] * rows
        layer = geopandas.GeoDataFrame({"nr": range(rows)}, geometry=points, crs=3068)
        layer.to_file(f"{name}.shp")
    shutil.copy("other.dbf", "in.dbf")
    with pytest.raises(soldner.InputError, match=r"2 shapes, but its \.dbf has 3 rows"):
        converted("in.shp", **BERLIN)
