"""What cannot be matched for certain is left out with a warning, or refused."""

import shutil
from datetime import datetime

import ezdxf
import geopandas
import pyarrow as pa
import pyogrio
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
    assert rows["Layer"].to_list() == ["FIX"] and "'OLD' (1 point)" in report.warnings[0]


def test_a_shapefile_with_the_attributes_of_another_is_refused():
    for name, rows in (("in", 2), ("other", 3)):
        points = [shapely.Point(22000, 20000)] * rows
        layer = geopandas.GeoDataFrame({"nr": range(rows)}, geometry=points, crs=3068)
        layer.to_file(f"{name}.shp")
    shutil.copy("other.dbf", "in.dbf")
    with pytest.raises(soldner.InputError, match=r"2 shapes, but its \.dbf has 3 rows"):
        converted("in.shp", **BERLIN)


def with_times(path, name, times):
    """Write a layer whose column of times holds these texts."""
    points = shapely.to_wkb([shapely.Point(22000, 20000)] * len(times))
    field = pa.field(name, pa.string(), metadata={"GDAL:OGR:type": "DateTime"})
    schema = pa.schema([field, ("geometry", pa.binary())])
    about = {"geometry_name": "geometry", "geometry_type": "Point", "crs": "EPSG:3068"}
    index = {"SPATIAL_INDEX": "NO"}  # which would reorder FlatGeobuf
    pyogrio.write_arrow(pa.table([times, points], schema=schema), path, **about, **index)
    return path


@pytest.mark.parametrize("path", ["in.gpkg", "in.fgb"])
@pytest.mark.parametrize("name", ["seen", 'gesehen "am" ä'])
@pytest.mark.parametrize("last", [None, "2020-07-01T12:00:00", "2020-07-01T12:00:00+02:00"])
def test_a_time_below_many_empty_rows_settles_its_columns_zone(path, name, last):
    rows, _ = converted(with_times(path, name, [None] * 10_000 + [last]), **BERLIN)
    assert rows[name].dtype.is_temporal()
    assert rows[name][-1] == (last and datetime.fromisoformat(last))


def test_a_zone_that_only_a_late_time_has_is_refused():
    times = ["2020-07-01T12:00:00"] * 10_000 + ["2020-07-01T12:00:00Z"]
    with pytest.raises(soldner.InputError, match="only some times of 'seen'"):
        converted(with_times("in.gpkg", "seen", times), **BERLIN)
