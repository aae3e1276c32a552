"""Signs that contradict each other, are given twice, or come late in a file."""

import pyproj
import pytest

from support import converted, first_point, write

TO_UTM = {"source": "EPSG:4326", "target": "EPSG:32630"}
IN_UTM = pytest.approx(
    pyproj.Transformer.from_crs(4326, 32630).transform(52.4, -1.3)[::-1], abs=1e-3
)


def codes(report):
    return [found["code"] for found in report.diagnostics]


@pytest.mark.parametrize(("late", "is_warned"), [("W", True), ("E", False), ("pin", False)])
def test_marks_are_seen_in_a_column_that_is_blank_in_the_first_rows(late, is_warned):
    text = "lat,lon,id,q,r\n" + "52.4,1.3,a,,\n" * 10_001 + f"52.4,1.3,b,,{late}\n"
    _, report = converted(write("in.csv", text), **TO_UTM)
    assert ("unused_signs" in codes(report)) == is_warned


@pytest.mark.parametrize(
    "text",
    [
        "lat,lon,hemisphere\n52.4,-1.3,E\n",
        "lat,N/S,lon,E/W\n52.4,N,-1.3,E\n",
        "lat,a,lon,b\n52.4,N,-1.3,E\n52.4,N,1.3,W\n",
        "lat,a,lon,b\n52.4,+,-1.3,+\n",
    ],
)
def test_a_negative_angle_with_a_positive_mark_is_rejected(text):
    rows, _ = converted(write("in.csv", text), **TO_UTM)
    assert rows["conversion_status"][0] == "bad_coordinate"


@pytest.mark.parametrize("text", ["lat,a,lon,b\n52.4,N,-1.3,W\n", "a,lat,b,lon\nN,52.4,E,-1.3\n"])
def test_a_minus_agrees_with_west_and_with_a_letter_that_only_labels_the_axis(text):
    assert first_point(converted(write("in.csv", text), **TO_UTM)[0]) == IN_UTM


@pytest.mark.parametrize(("lon", "is_warned"), [("-1.3", True), ("1.3", False)])
def test_a_column_that_counts_west_is_negated_only_once(lon, is_warned):
    rows, report = converted(write("in.csv", f"lat,Longitude W\n52.4,{lon}\n"), **TO_UTM)
    assert first_point(rows) == IN_UTM
    assert ("twice_negative" in codes(report)) == is_warned


def test_a_row_without_a_letter_is_rejected_where_others_have_both():
    text = "lat,N/S,lon,E/W\n52.4,N,1.3,W\n52.4,N,0.3,E\n52.4,N,0.3,\n"
    rows, _ = converted(write("in.csv", text), **TO_UTM)
    assert rows["conversion_status"].to_list() == ["ok", "ok", "bad_coordinate"]


def test_the_hemisphere_of_a_utm_northing_is_no_sign():
    text = "easting,northing,hemisphere\n250000.5,9850000.5,S\n"
    rows, _ = converted(write("in.csv", text), source="EPSG:32737", target="EPSG:4326")
    expected = pyproj.Transformer.from_crs(32737, 4326).transform(250000.5, 9850000.5)
    assert first_point(rows, "lat", "lon") == pytest.approx(expected, abs=1e-8)
