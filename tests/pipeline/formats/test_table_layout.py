"""The delimiter, the header, comments and aligned columns, where the evidence is mixed."""

from pathlib import Path

from soldner.base.options import Options
from soldner.formats.cell_kinds import usual_width
from soldner.formats.inputs import open_file
from support import write


def table(*lines):
    """Read some lines, and give their columns."""
    catalogue = open_file(Path(write("in.txt", "\n".join(lines))), "in.txt", Path(), Options())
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
