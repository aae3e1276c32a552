"""A compass direction above a coordinate is applied or warned about."""

import pytest

from support import converted, first_point, warning_codes, write

NORTH, EAST = 3891.4, 17616.6


def read(headers, title="", row="3891,40;17616,60", source=18, **options):
    """Give the last point as it was read, and the codes of the warnings."""
    path = write("in.csv", f"{title}Nr;{headers}\n1;{row}\n")
    frame, report = converted(path, source=source, target=source, **options)
    point = [round(value, 3) for value in first_point(frame[-1], *frame.columns[-4:-2])]
    return tuple(point), set(warning_codes(report))


@pytest.mark.parametrize("columns", [None, "2,3"])
@pytest.mark.parametrize(
    ("headers", "signs"),
    [
        ("Abszisse (S);Ordinate (W)", (-1, -1)),
        ("x (S);y (W)", (-1, -1)),
        ("Abszisse x [Süd];Ordinate y (O)", (-1, 1)),
        ("Hochwert S;Rechtswert", (-1, 1)),
        ("Abszisse;Ordinate W", (1, -1)),
        ("Northing (N);Easting (W)", (1, -1)),
        ("Hochwert;Rechtswert westlich (m)", (1, -1)),
    ],
)
def test_a_direction_beside_the_axis_is_applied(headers, signs, columns):
    assert read(headers, columns=columns) == ((signs[0] * NORTH, signs[1] * EAST), set())


def test_negative_values_are_not_negated_again():
    found = read("Abszisse;Ordinate (W)", row="3891,40;-17616,60")
    assert found == ((NORTH, -EAST), {"twice_negative"})


def test_a_system_that_counts_west_takes_the_values_as_they_are():
    assert read("Abszisse (N);Ordinate (W)", source="bavaria") == read(
        "northing;westing", source="bavaria"
    )


@pytest.mark.parametrize(
    "headers",
    [
        *("x;y_alt (W)", "x_s;y", "Sever (S);y", "x (J);y (Z)", "x;Ost (W)", "x;Ordinate (S)"),
        *(
            "Abszisse (E);Ordinate (N)",
            "x;Easting Berlin West",
            "x;y\n;(S);",
            "x;y\n;S;W",
            "x;y\n;;(W)",
        ),
    ],
)
def test_a_direction_in_doubt_draws_a_warning(headers):
    assert read(headers, columns="2,3", delimiter=";") == ((NORTH, EAST), {"unused_signs"})


def test_a_header_with_both_directions_draws_a_warning():
    assert "unused_signs" in read("x;West - Ost", columns="2,3")[1]


@pytest.mark.parametrize(
    ("headers", "source", "codes"),
    [
        ("Northing (S);Easting", "EPSG:32737", set()),
        ("Northing 37S;Easting 37S", "EPSG:32737", set()),
        ("Northing 37N;Easting 37N", "EPSG:32637", set()),
        ("Northing (S);Easting", "EPSG:32637", {"unused_signs"}),
    ],
)
def test_the_letter_of_a_zone_is_no_sign(headers, source, codes):
    found = read(headers, row="5863700,7;459097,5", source=source, columns="2,3")
    assert found == ((5863700.7, 459097.5), codes)


@pytest.mark.parametrize(
    ("title", "headers", "east", "is_warned"),
    [
        ("Alle Ordinaten negativ (westlich)", "x;y", EAST, True),
        ("Alle Werte negativ", "x;y", EAST, True),
        ("# Abszissen südlich des Nullpunkts", "x;y", EAST, True),
        ("y positive to the west", "x;y", -EAST, True),
        ("Alle Abszissen negativ", "x;y", -EAST, True),
        ("Alle Ordinaten negativ (westlich)", "x;y", -EAST, False),
        ("Alle Ordinaten negativ (westlich)", "northing;westing", EAST, False),
        ("South and west are negative", "x;y", -EAST, False),
        ("Koordinaten Berlin-West - Blatt 3", "x;y", EAST, False),
        ("x nach Nord, y nach Ost positiv", "x;y", EAST, False),
    ],
)
def test_a_title_that_speaks_of_signs(title, headers, east, is_warned):
    _, codes = read(headers, title + "\n", f"{NORTH};{east}".replace(".", ","))
    assert codes == ({"unused_signs"} if is_warned else set())


@pytest.mark.parametrize(
    ("text", "is_warned"),
    [
        ("Nr;x;y;Bemerkung\n1;100,5;200,5;-\n2;110,5;210,5;-\n", False),
        ("Nr;x;y;Bemerkung\n1;100,5;200,5;-\n2;110,5;210,5;\n", True),
        ("Nr;x;y;Bemerkung\n1;100,5;200,5;-\n2;110,5;210,5;+\n", True),
        ("Nr;x;y;Lage\n1;100,5;200,5;-\n2;110,5;210,5;-\n", True),
        ("Nr x y Bemerkung\n1 100,5 200,5 -\n2 110,5 210,5 -\n", True),
    ],
)
def test_only_a_dash_in_every_remark_is_surely_no_sign(text, is_warned):
    _, report = converted(write("in.csv", text), source=18, target=18)
    assert ("unused_signs" in warning_codes(report)) == is_warned


@pytest.mark.parametrize(
    "text",
    [
        "Nr Abszisse Ordinate W Bemerkung\n1 100,5 200,5 alter Stein\n2 110,5 210,5 neuer Pfahl\n",
        "Nr;Abszisse;Ordinate (W)\n1;100,5 N;200,5 E\n2;110,5 N;210,5 E\n",
    ],
)
def test_a_letter_that_blanks_part_from_its_header_or_that_cells_overrule_is_named(text):
    frame, report = converted(write("in.txt", text), source=18, target=18)
    assert first_point(frame) == pytest.approx((100.5, 200.5))
    assert "unused_signs" in warning_codes(report)


def test_a_symbol_before_each_axis_is_no_column():
    text = "Punkt +Y (Longitude) X Latitude (S) Height\nA -70.31 33.48 74.6\nB -70.39 33.07 71.0\n"
    frame, _ = converted(write("in.txt", text), source="EPSG:4326", target="EPSG:4326")
    assert first_point(frame, "lat", "lon") == pytest.approx((-33.48, -70.31))


@pytest.mark.parametrize(
    "header", ["Latitude Y Longitude", "Y Latitude Longitude", "Breite nördl. Länge"]
)
def test_a_symbol_or_direction_beside_only_one_axis_turns_no_height_into_a_coordinate(header):
    text = f"Punkt {header} Höhe\nA 52.48 13.31 34.6\nB 52.07 13.39 31.0\n"
    frame, report = converted(write("in.txt", text), source="EPSG:4326", target="EPSG:4326")
    assert frame["conversion_status"].to_list() == ["bad_coordinate"] * 2
    assert "ragged_rows" in warning_codes(report)
