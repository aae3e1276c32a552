"""What a layer's coordinates are taken to be in, where its file leaves some doubt."""

import json

import pytest

from support import RAUENBERG, RAUENBERG_LOEWE, converted, first_point, refused, write


def geojson(*positions):
    features = [
        {"type": "Feature", "geometry": {"type": "Point", "coordinates": position}}
        for position in positions
    ]
    return write("in.geojson", json.dumps({"type": "FeatureCollection", "features": features}))


def test_one_wild_point_among_angles_is_rejected_alone():
    name = geojson([13.3, 52.4], [13.4, 52.5], [25000.0, 21000.0])
    frame, _ = converted(name, target="EPSG:25833")
    assert frame["conversion_status"].to_list() == ["ok", "ok", "bad_coordinate"]


@pytest.mark.parametrize("position", [[20.0, 120.0], [380.0, 20.0]])
def test_geojson_with_either_coordinate_beyond_degrees_is_not_taken_for_wgs84(position):
    with refused("crs_not_stated", "the file states none"):
        converted(geojson(position), target="EPSG:25833")


def test_ferro_applies_to_a_geometry_whose_crs_is_overruled():
    lat, lon = RAUENBERG
    name = geojson([lon + 17 + 40 / 60, lat])
    frame, _ = converted(name, source="geographic", target=18, ferro=True, ignore_crs=True)
    assert first_point(frame) == pytest.approx(RAUENBERG_LOEWE, abs=1e-6)
