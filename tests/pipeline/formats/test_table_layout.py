"""The delimiter, the header, comments and aligned columns, where the evidence is mixed."""

from pathlib import Path

import pytest

from soldner.base.options import Options
from soldner.formats.cell_kinds import usual_width
from soldner.formats.inputs import open_file
from soldner.formats.table_layout import header_test
from support import write


def opened(*lines):
    return open_file(Path(write("in.txt", "\n".join(lines))), "in.txt", Path(), Options())


def table(*lines):
    """Read some lines, and give their columns."""
    catalogue = opened(*lines)
    return catalogue.frame.select(list(catalogue.schema)).collect().to_dict(as_series=False)


def test_a_title_that_names_the_axes_does_not_decide_the_delimiter():
    assert table("Columns;lat;lon", "name,lat,lon", "A,52.4,13.3")["lon"] == ["13.3"]


def test_of_two_headers_the_one_nearer_to_the_points_counts():
    assert list(table("lat,lon", "name,lat,lon", "A,52.4,13.3")) == ["name", "lat", "lon"]


def test_points_above_the_header_are_not_lost():
    assert "A" in table("A,52.4,13.3", "name,lat,lon", "B,52.5,13.4")["name"]


def test_of_two_equally_frequent_widths_the_larger_is_usual():
    assert usual_width([["a"], ["a", "b"]]) == usual_width([["a", "b"], ["a"]]) == 2


def test_a_marked_point_is_struck_out_only_beside_unmarked_ones():
    assert table("name,lat,lon", "# 1,52.4,13.3", "2,52.5,13.4")["name"] == ["2"]
    assert table("name,lat,lon", "# 1,52.4,13.3", "# 2,52.5,13.4")["name"] == ["# 1", "# 2"]


def test_one_overlong_line_does_not_undo_the_alignment():
    columns = table(
        "name     northing    easting   height   depth",
        *["Alder    21624.04   18811.20    41.07    1.50"] * 10,
        *["Birch    21624.04   18811.20             1.50"] * 10,
        "Overlongname 21624.04   18811.20    41.07    1.50",
    )
    assert (columns["height"][10], columns["depth"][10]) == (None, "1.50")
    assert columns["easting"] == ["18811.20"] * 21


def test_a_header_one_blank_from_an_axis_is_a_name_of_its_own():
    columns = table("    Remark Northing   Easting", "A          21624.04  18811.20")
    assert columns == {"Remark": ["A"], "Northing": ["21624.04"], "Easting": ["18811.20"]}


def test_the_semicolon_after_an_srid_is_no_delimiter():
    point = "SRID=4326;POINT (13.3 52.4)"
    assert table("name,wkt", f"A,{point}")["wkt"] == [point]


def test_a_header_in_a_comment_gives_way_to_a_real_one():
    assert list(table("name,lat,lon", "#id,lat,lon", "A,52.4,13.3")) == ["name", "lat", "lon"]


def test_a_ragged_point_whose_name_begins_with_a_star_is_no_comment():
    assert len(table("name,lat,lon", "A,52.4,13.3", "*Old,Maple,52.5,13.4")["name"]) == 2


def test_a_remark_without_a_header_does_not_join_the_last_number():
    columns = table("name,lat,lon", "A,52.4,13.3", "B,52.4,13.3", "C,52.5,13.4,pin")
    assert (columns["lon"][-1], columns["column_4"][-1]) == ("13.4", "pin")


def test_letters_that_label_the_coordinates_make_no_header():
    assert not header_test(Options())(["Alder", "N", "624.04", "E", "811.20"])


def test_alignment_counts_characters_and_not_bytes():
    columns = table(
        "name     northing    easting   height   depth",
        "Alder    21624.04   18811.20    41.07    1.50",
        "Müggel   21624.04   18811.20             1.50",
    )
    assert (columns["height"], columns["depth"]) == (["41.07", None], ["1.50", "1.50"])


@pytest.mark.parametrize(
    "lines",
    [
        ["name northing easting", "(ft) (ft)", "Alder 21624.04 18811.20"],
        [
            "name        northing         easting",
            "      (ft)            (ft)",
            "Alder       21624.04        18811.20",
        ],
    ],
)
def test_units_that_stand_under_no_column_are_not_overlooked(lines):
    assert opened(*lines).heading("easting").units == ("foot",)


@pytest.mark.parametrize("shape", ["POINT (13 52)", '"LINESTRING (13 52, 14 53)"'])
def test_a_header_may_leave_the_index_of_pandas_unnamed(shape):
    assert table(",geometry", f"0,{shape}", f"1,{shape}")["column_1"] == ["0", "1"]


def test_a_title_in_the_second_of_two_columns_is_no_header():
    assert table(",Survey", "Hoehe,Tiefe", "1.5,2.5")["Hoehe"] == ["1.5"]
