"""A row whose cells may have slid is rejected, and any other is converted."""

from pathlib import Path

from soldner.base.options import Options
from soldner.formats.inputs import open_file
from support import converted, write

NORTH, EAST = "21624.04", "18811.20"
PLAIN = f"name,northing,easting\nAlder,{NORTH},{EAST}"
WITH_HEIGHT = f"name,northing,easting,height\nAlder,{NORTH},{EAST},41.07"
# Its last column looks just like a coordinate, so a slide cannot be seen.
WITH_DISTANCE = f"name,northing,easting,distance\nAlder,{NORTH},{EAST},19000.55"


def last_row(table, row, delimiter=",", times=3):
    """Convert a header, some copies of its regular row, and one more row; give that one."""
    header, regular = table.split("\n")
    text = "\n".join([header, *[regular] * times, row]).replace(",", delimiter)
    rows, _ = converted(write("in.txt", text), source="EPSG:3068", target="geographic")
    return rows.row(-1, named=True)


def is_converted(row):
    return (row["northing"], row["easting"], row["conversion_status"]) == (NORTH, EAST, "ok")


def is_rejected(row):
    return row["conversion_status"] == "bad_coordinate"


def test_a_short_row_is_rejected_if_another_reading_ties():
    assert is_rejected(last_row(WITH_DISTANCE, f"Birch,{NORTH},{EAST}"))


def test_a_short_row_converts_if_the_sizes_show_that_only_its_height_is_missing():
    assert is_converted(last_row(WITH_HEIGHT, f"Birch,{NORTH},{EAST}"))


def test_a_full_row_converts_although_another_reading_ties():
    assert is_converted(last_row(WITH_DISTANCE, f"Birch,{NORTH},{EAST},n/a", " "))


def test_a_long_row_cannot_have_dropped_a_delimiter():
    assert is_converted(last_row(WITH_DISTANCE, f"Birch,{NORTH},{EAST},,pin"))


def test_a_name_is_joined_across_blanks_if_one_reading_is_the_best():
    row = last_row(PLAIN, f"Old Maple,{NORTH},{EAST}", " ")
    assert is_converted(row) and row["name"] == "Old Maple"


def test_a_name_is_not_joined_if_two_readings_tie():
    row = f"Old Maple,{NORTH},{EAST},19000.55,19001.55"
    assert is_rejected(last_row(WITH_DISTANCE, row, " "))


def test_a_name_is_not_joined_on_the_evidence_of_one_number():
    assert is_rejected(last_row(PLAIN, f"Old Maple,{NORTH}", " "))


def test_coordinates_that_decimal_commas_have_cut_up_are_rejected():
    table = f"name,northing,easting,height,remark\nAlder,{NORTH},{EAST},41.07,pin"
    assert is_rejected(last_row(table, "Birch,21624,04,18811,20,41"))


def test_all_rows_are_rejected_if_none_matches_the_header():
    row = f"Alder,{NORTH},{EAST},41.07"
    assert is_rejected(last_row(f"name,code,northing,easting,height\n{row}", row))


def test_text_after_a_last_delimiter_makes_a_row_ragged():
    table = f"name,northing,easting,\nAlder,{NORTH},{EAST},"
    assert is_rejected(last_row(table, f"Birch,7,{NORTH},{EAST}", times=200))


def test_a_row_that_is_out_of_line_is_not_read_by_position():
    table = f"name     northing    easting     height\nAlder    {NORTH}    {EAST}      41.07"
    row = last_row(table, f"Birch              {NORTH}    {EAST}", times=200)
    assert is_converted(row)


def test_no_guess_rests_on_a_cell_that_may_have_slid():
    path = Path(write("in.csv", f"{WITH_HEIGHT}\nBirch,{NORTH},41.07\n"))
    catalogue = open_file(path, "in.csv", Path(), Options())
    assert catalogue.sample(["easting"]).rows() == [(EAST,), (None,)]


def test_a_name_that_runs_into_an_aligned_number_does_not_join_it():
    table = f"name     northing    easting\nAlder    {NORTH}    {EAST}"
    row = last_row(table, f"Birchway a 624.04    {EAST}", times=200)
    assert (row["name"], row["northing"]) == ("Birchway a", "624.04")


def test_a_joined_name_leaves_the_other_text_in_doubt():
    lines = ["name northing easting system", *[f"Alder {NORTH} {EAST} rathenow"] * 3]
    text = "\n".join([*lines, f"Old Maple {NORTH} {EAST} rathenow"])
    catalogue = open_file(Path(write("in.txt", text)), "in.txt", Path(), Options())
    assert catalogue.sample(["easting", "system"]).row(-1) == (EAST, None)


def test_the_number_in_a_name_is_no_coordinate_although_the_row_is_full():
    table = "name northing easting height remark\nAlder -6384.7971 20810.0264 50.20"
    assert is_rejected(last_row(table, "Birch 2 22861.5563 28647.8812 peg", " ", times=1))


def test_a_name_that_begins_like_wkt_is_no_number():
    rows = [f"{NORTH},{EAST},{mark},41.07" for mark in ("1", "2", "Point (old)")]
    text = "\n".join(["northing,easting,mark,height", *rows, f"{NORTH},{EAST},4"])
    result, _ = converted(write("in.csv", text), source="EPSG:3068", target="geographic")
    assert result["conversion_status"].to_list() == ["ok"] * 4
