"""Which columns hold the coordinates, and what their headers forbid."""

import polars as pl
import pytest

import soldner
from soldner.base.notation.lengths import guess_style
from support import converted, first_point, write

IN_SYSTEM_18 = pytest.approx(soldner.forward(52.5, 13.25, 18), abs=1e-4)


@pytest.mark.parametrize(
    "text",
    [
        "B,lat,lon\n7,52.5,13.25\n",  # B is some other column
        "lat_d,lat_m,lon_d,lon_m\n52,30,13,15\n",  # m is for minutes
        "lat/lon,lat,lon\nyes,52.5,13.25\n",  # a header of two axes holds neither
        "7,52.5,13.25\n",  # the id is no latitude
    ],
)
def test_the_coordinates_are_found_among_lookalikes(text):
    assert first_point(converted(write("in.csv", text), target=18)[0]) == IN_SYSTEM_18


@pytest.mark.parametrize(
    ("text", "options", "code"),
    [
        ("a,b\n52.5,13.25\n", {"columns": ["a", "1"]}, "bad_columns"),
        ("lat_deg,lat_min,lon_deg,lon_min\n52,30,13,15\n", {"columns": [1, 3]}, "bad_columns"),
        ("lat,lon Greenwich\n52.5,13.25\n", {"ferro": True}, "header_needs_option"),
        ("lat,lon Paris\n52.5,11.25\n", {}, "header_needs_option"),
        ("x (ft),y (ft)\n100.5,200.5\n", {"source": 17, "unit": "m"}, "unit_conflict"),
        (
            "N,E,Nullpunkt,Koordinatensystem\n1.5,2.5,17,18\n",
            {"source": "column:system"},
            "ambiguous_columns",
        ),
        ("x (Ruten),y (Ruten)\n100.5,200.5\n", {"source": 17}, "ambiguous_unit"),
    ],
)
def test_what_would_be_misread_is_refused(text, options, code):
    with pytest.raises(soldner.InputError) as refusal:
        converted(write("in.csv", text), target=18, **options)
    assert refusal.value.code == code


def test_thousands_are_not_assumed_where_both_marks_are_decimal():
    assert guess_style(pl.Series(["1,234.5", "2.5"]), ";", "in.csv").grouped
    assert not guess_style(pl.Series(["1,234.5", "2.5", "12,5"]), ";", "in.csv").grouped


def test_a_district_without_its_umlaut_is_found_only_if_it_can_mean_one_system():
    write("districts.csv", "district,system\nMüllhö,17\nMullhö,18\nKöpenick,18\n")
    write("in.csv", "lat,lon,district\n52.5,13.25,Mullho\n52.5,13.25,Kopenick\n")
    rows, _ = converted("in.csv", districts="districts.csv")
    assert [status == "ok" for status in rows["conversion_status"]] == [False, True]


@pytest.mark.parametrize(
    ("text", "code", "is_warned"),
    [
        ("lat (DMS),lon (DMS)\n52.3000,13.1500\n", "dms_header", True),
        ("lat (DMS),lon (DMS)\n52 30 00,13 15 00\n", "dms_header", False),
        ("On WGS84\nlat,lon\n52.5,13.25\n", "other_crs_named", True),
        ("Formerly WGS84\nNow DHDN\nlat,lon\n52.5,13.25\n", "other_crs_named", False),
    ],
)
def test_a_header_or_title_that_may_mean_something_else_draws_a_warning(text, code, is_warned):
    _, report = converted(write("in.csv", text), target="EPSG:3068")
    assert (code in [found["code"] for found in report.diagnostics]) == is_warned


def test_one_letter_after_a_split_angle_does_not_make_its_seconds_the_coordinate():
    text = write("in.csv", "52,30,10.5,N,13,15,20.5,E\n")
    with pytest.raises(soldner.InputError) as refusal:
        converted(text, source="EPSG:4314", target="EPSG:25833")
    assert refusal.value.code == "no_coordinate_columns"


def test_a_district_whose_name_was_cut_at_a_comma_is_refused():
    write("districts.csv", "district,system\nBuch,18\nGatow,18\nHalle,17,18\n")
    with pytest.raises(soldner.InputError) as refusal:
        converted(write("in.csv", "lat,lon,district\n52.5,13.25,Buch\n"), districts="districts.csv")
    assert refusal.value.code == "bad_districts_file"
