"""What a sheet says beside its values reaches the result, or a warning names it."""

import datetime

import openpyxl
import pytest
from openpyxl.comments import Comment

from support import converted, old_workbook, workbook

OURS = {"unused_signs", "value_changed", "metadata_dropped"}
TO_GRID = {"source": "EPSG:4314", "target": "EPSG:31468"}


def formatted(rows, **formats):
    """Write a sheet that follows an empty one, with number formats for some cells."""
    book = openpyxl.load_workbook(workbook("in.xlsx", empty=[], points=rows))
    for cell, code in formats.items():
        book["points"][cell].number_format = code
    book.save("in.xlsx")
    return "in.xlsx"


def warnings_about(name, **options):
    _, report = converted(name, **(options or TO_GRID))
    return {
        found["code"]: found["message"] for found in report.diagnostics if found["code"] in OURS
    }


@pytest.mark.parametrize(
    ("value", "code"),
    [
        (13.4, '0.0000"°W"'),
        (13.4, "0.0000\\°\\W"),
        (13.4, "0.0000°W"),
        (13.4, '"West "General'),
        (13.4, '0.0" w"'),
        (13.4, "0.0 [$W-407]"),
        (13.4, '0.0"°N"'),
        (13.4, '"-"0.00'),
        (13.4, "[Red]-0.00"),
        (13.4, '0.00"−"'),
        (13.4, '[>10]0.0"W";0.0"E"'),
        (13.4, '[<10]0.0"E";0.0"W"'),
        (-13.4, '0.0"W";0.0"E"'),
        (-13.4, '0.0;0.0"E"'),
        (13.4 / 24, '[h]"°"mm"′"ss"″W"'),
        ("13.4", '@"W"'),
    ],
)
def test_a_sign_that_is_only_shown_draws_a_warning(value, code):
    name = formatted([[], [None, "lat", "lon"], [None, 52.5, value]], C3=code)
    found = warnings_about(name)
    assert list(found) == ["unused_signs"]
    assert f"'lon' (the format {code} in line 3)" in found["unused_signs"]


@pytest.mark.parametrize("value", [13.4, -13.4])
@pytest.mark.parametrize(
    "code",
    [
        *("0.000", "000.000", "#,##0.00;[Red]-#,##0.00", "0.00;(0.00)", "+0.0;-0.0", "0.0E-00"),
        *('0.0000"°"', '0.0"°E"', '0.0" Ost"', '0.0"E";0.0"W"', '[>=0]0.0"E";[<0]0.0"W"'),
        *('0.00" m"', '0.00"s"', "#\\ ##0.00", "#,##0.-", "0.00 [$€-407]", "# ?/8", '0.0;@"W"'),
        '_-* #,##0.00_-;-* #,##0.00_-;_-* "-"??_-;_-@_-',
    ],
)
def test_a_format_that_says_nothing_new_draws_no_warning(value, code):
    assert not warnings_about(formatted([["lat", "lon"], [52.5, value]], B2=code))


def test_a_letter_must_agree_with_the_header():
    west = formatted([["lat", "Longitude W"], [52.5, 13.4]], B2='0.0"W"')
    assert not warnings_about(west)
    # These letters would overturn the rule that x points north.
    turned = formatted([["x", "y"], [3891.4, 17616.6]], A2='0.0" E"', B2='0.0" N"')
    assert "unused_signs" in warnings_about(turned, source=18, target="geographic")


def test_formats_of_dates_titles_and_empty_cells_do_not_count():
    rows = [[1879], ["lat", "lon", "day", "note"], [52.5, 13.4, datetime.date(2020, 1, 2)]]
    name = formatted(rows, A1='"Sheet "0"W"', C3='yyyy-mm-dd" r."', D3='"-"0')
    assert not warnings_about(name)


@pytest.mark.parametrize("code", ['"TP-"0', '0" ft"', '"58"00000.00', "000-00", '0"°"00"′"'])
def test_other_text_in_a_format_draws_a_warning(code):
    name = formatted([["nr", "lat", "lon"], [7, 52.5, 13.4]], A2=code)
    assert list(warnings_about(name)) == ["value_changed"]


@pytest.mark.parametrize(
    ("numbers", "expected"),
    [
        ([7, 0, 8], ["00007", "00000", "8"]),
        ([7, "A1", "B"], ["00007", "A1", "B"]),
        ([12345, 123456, 8], [12345, 123456, 8]),
    ],
)
def test_a_number_keeps_the_zeros_that_it_is_shown_with(numbers, expected):
    rows = [[None, "nr", "lat", "lon"], *([None, number, 52.5, 13.4] for number in numbers)]
    result, _ = converted(formatted(rows, B2="00000", B3="00000"), **TO_GRID)
    assert result["nr"].to_list() == expected


def test_zeros_before_minutes_and_systems_move_no_point():
    header = ["system", "lat_deg", "lat_min", "lat_sec", "lon_deg", "lon_min", "lon_sec"]
    rows = [header, [9, 53, 7, 2.5, 15, 4, 9]]
    plain, _ = converted(formatted(rows), target="column:system")
    name = formatted(rows, **{f"{letter}2": "000" for letter in "ABCDEFG"})
    filled, _ = converted(name, target="column:system")
    assert plain["northing"].is_not_null().all()
    assert filled["northing", "easting"].equals(plain["northing", "easting"])


@pytest.mark.parametrize(
    ("attribute", "value", "noun"),
    [("comment", Comment("moved by 2 m", "office"), "comments"), ("hyperlink", "7.jpg", "links")],
)
def test_comments_and_links_of_the_chosen_sheet_draw_a_warning(attribute, value, noun):
    rows = [["lat", "lon"], [52.5, 13.4]]
    book = openpyxl.load_workbook(workbook("in.xlsx", plain=rows, noted=rows))
    setattr(book["noted"]["A2"], attribute, value)
    book.save("in.xlsx")
    assert noun in warnings_about("in.xlsx", sheet="noted", **TO_GRID)["metadata_dropped"]
    assert not warnings_about("in.xlsx", sheet="plain", **TO_GRID)


@pytest.mark.parametrize(("make", "name"), [(workbook, "in.xlsx"), (old_workbook, "in.xls")])
def test_true_among_numbers_is_no_number(make, name):
    rows = [["lat", "lon", "height"], [52.5, 13.4, 1 / 3], [52.5, 13.4, False], [52.5, True, 2]]
    result, _ = converted(make(name, points=rows), **TO_GRID)
    assert result["height"].to_list() == [str(1 / 3), "false", "2"]
    assert result["northing"].is_null().to_list() == [False, False, True]


@pytest.mark.parametrize("titles", [[], [["List of points"], []]])
def test_cells_are_the_same_whether_or_not_they_were_loaded_ahead(monkeypatch, titles):
    day = datetime.date(2020, 1, 2)
    rows = [
        ["nr", "lat", "lon", "day"],
        [1, 52.5, 13.1234567890123, day],
        [],
        [2, 52.4, "13°24′", None],
    ]
    name = workbook("in.xlsx", points=titles + rows)
    for threads in (1, 2):
        monkeypatch.setattr("polars.thread_pool_size", lambda threads=threads: threads)
        result, _ = converted(name, **TO_GRID)
        assert result["nr", "lat", "lon"].rows() == [
            (1, 52.5, "13.1234567890123"),
            (2, 52.4, "13°24′"),
        ]
        assert result["day"].dt.date().to_list() == [day, None]
