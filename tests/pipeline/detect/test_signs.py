"""Signs and compass marks are applied or warned about, and are spelt alike everywhere."""

import itertools
import warnings

import polars as pl
import pyproj
import pytest

import soldner
from soldner.base.notation.angles import parse_angle
from soldner.base.notation.compass import split_letters
from soldner.base.notation.headers import heading_of
from soldner.base.notation.vocabulary import section
from support import converted, first_point, write

TO_UTM = {"source": "EPSG:4326", "target": "EPSG:32630"}
IN_UTM = pytest.approx(
    pyproj.Transformer.from_crs(4326, 32630).transform(52.4, -1.3)[::-1], abs=1e-3
)
WORDS = [(direction, word) for direction, words in section("compass").items() for word in words]


def outcome(text, **options):
    """The first point, and whether unused signs were warned about."""
    rows, report = converted(write("in.csv", text), **options)
    point = rows.select(pl.col(pl.Float64)).row(0)
    return point, "unused_signs" in [found["code"] for found in report.diagnostics]


@pytest.mark.parametrize("headers", ["a,b", "b,c", "N,W", "north,east", "foo,bar", "s,e"])
@pytest.mark.parametrize("marks", ["N,W", "Nord,Ovest", "+,-", "n,w", "plus,Minus", "N.,W."])
def test_a_pair_beside_the_coordinates_is_applied_whatever_its_headers(headers, marks):
    (a, b), (north, west) = headers.split(","), marks.split(",")
    text = f"lat,{a},lon,{b}\n52.4,{north},1.3,{west}\n"
    assert outcome(text, **TO_UTM) == (IN_UTM, False)


@pytest.mark.parametrize("mark", ["W", "west", "-", "–", "NW", "Z", "W.", "(W)", "°W", "[West]"])
def test_a_column_anywhere_is_applied_or_warned_about(mark):
    cells = {"name": "Alder", "lat": "52.4", "lon": "1.3", "b": mark}
    for order in itertools.permutations(cells):
        point, is_warned = outcome(
            f"{','.join(order)}\n{','.join(map(cells.get, order))}\n", **TO_UTM
        )
        assert is_warned or point == IN_UTM, order


@pytest.mark.parametrize(
    ("text", "source", "is_warned"),
    [
        ("k,name,Hochwert,Rechtswert\nS,A,100.5,200.5\n?,B,1.5,2.5", 18, True),
        ("k,name,Hochwert,Rechtswert\nS,A,-100.5,200.5", 18, False),
        ("k,name,Hochwert,Rechtswert\nN,A,-100.5,200.5", 18, False),
        ("k,name,southing,easting\nN,A,100.5,200.5", 18, True),
        ("k,name,southing,easting\nS,A,100.5,200.5", 18, False),
        ("k,name,Hochwert,Rechtswert\nS,A,100.5,200.5\nB,B,1.5,2.5", 18, False),
        ("k,name,lat,lon\nE,A,52.4,1.3\nO,B,52.4,1.3", "EPSG:4326", True),
        ("k,name,lat,lon\nO,A,52.4,1.3", "EPSG:4326", False),
        ("northing,hemisphere,easting\n9863700.7,S,259097.0", "EPSG:32737", False),
        ("northing,hemisphere,easting\n5863700.7,S,259097.0", "EPSG:32637", True),
    ],
)
def test_only_marks_that_would_move_a_point_draw_the_warning(text, source, is_warned):
    assert outcome(text, source=source, target="geographic")[1] == is_warned


def test_a_mark_far_down_a_long_file_is_seen():
    text = "side,name,lat,lon\n" + "E,A,52.4,1.3\n" * 12_000
    assert not outcome(text, **TO_UTM)[1]
    assert outcome(text + "W,B,52.4,1.3\n", **TO_UTM)[1]


def test_a_mark_does_not_vanish_into_the_description_after_it():
    text = "A 52.4 N 1.3 W 85.33\nB 52.5 N 1.4 W\nC 52.6 N 1.5 W 72.08\n"
    assert outcome(text, columns="2,4", **TO_UTM) == (IN_UTM, False)
    text = "A 52.4 1.3 II W iron pin\nB 52.5 1.4 II W peg\nC 52.6 1.5 I W\n"
    assert outcome(text, columns="2,3", **TO_UTM)[1]


def test_a_lazy_frame_is_not_searched_for_marks_beyond_its_first_rows():
    rows = pl.DataFrame({"side": ["E"] * 12_000 + ["W"], "name": "A", "lat": 52.4, "lon": 1.3})
    with warnings.catch_warnings(action="error"):
        soldner.convert(rows.lazy(), **TO_UTM)
    with pytest.raises(soldner.InputError, match="unused_signs"):
        soldner.convert(rows.lazy(), strict=True, **TO_UTM)


def test_the_warnings_advice_works():
    for header, mark in (("hemisphere", "W"), ("sign", "-")):
        assert outcome(f"lat,lon,{header}\n52.4,1.3,{mark}\n", **TO_UTM) == (IN_UTM, False)


def test_a_length_with_a_minus_and_a_negative_mark_is_rejected():
    text = "Hochwert,N/S,Rechtswert,E/W\n-100.5,S,200.5,E\n100.5,S,200.5,E\n"
    rows, _ = converted(write("in.csv", text), source=18, target=18)
    assert rows["conversion_status"].to_list() == ["bad_coordinate", "ok"]
    assert first_point(rows[1:]) == pytest.approx((-100.5, 200.5))


def test_an_empty_cell_does_not_hide_that_a_column_counts_west():
    assert outcome("lat,Longitude W\n52.4,1.3\n52.4,n/a\n", **TO_UTM) == (IN_UTM, False)


def test_each_compass_word_counts_in_a_header_an_angle_and_a_length():
    for direction, word in WORDS:
        assert heading_of(word).axis == f"{direction}ing", word
        expected = 5.5 if direction in ("north", "east") else -5.5
        for cell in (f"5.5 {word}", f"{word.upper()} 5.5"):
            assert parse_angle(cell, direction in ("north", "south")) == expected, cell
            letters, numbers = split_letters(pl.Series([cell]))
            assert (letters[0], numbers[0]) == (direction[0].upper(), "5.5"), cell


@pytest.mark.parametrize("mark", [*section("missing")["marks"], *section("missing")["words"], "??"])
def test_a_missing_mark_means_the_same_to_the_layout_and_to_the_parsers(mark):
    text = f"A;{mark};{mark}\nB;52,4;13,3\nC;52,5;13,4\n"
    for source, target in (("geographic", 18), (18, "geographic")):
        rows, _ = converted(write("in.csv", text), source=source, target=target, columns="2,3")
        assert rows["conversion_status"].to_list() == ["missing_coordinate", "ok", "ok"]


def test_marks_in_ragged_rows_are_seen():
    text = (
        "name lat lon Order k l Remark\nAlder 52.7 1.08 II n w iron pin\nBirch 52.3 1.04 II n w\n"
    )
    assert outcome(text, **TO_UTM)[1]
