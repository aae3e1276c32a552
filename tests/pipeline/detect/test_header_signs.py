"""A sign in a coordinate's header is applied or warned about."""

import polars as pl
import pyproj
import pytest

import soldner
from soldner.base.notation.headers import heading_of
from support import converted, first_point, warning_codes, write

KENYA = "station,+X (Easting),-Y (Northing)\nB,98200.00,12400.00\n"
IN_BERLIN = {"source": 18, "target": 18}
NEGATED = [
    *("-Y (Northing)", "−x", "–Northing", "(-)Y", "(-) Y", "[-]Y", "- Y", "neg. Y", "minus Y"),
    *("Northing (-Y)", "Y (negative)", "Y neg.", "-Y [m]", "-Hochwert_alt"),
]
IN_DOUBT = [
    *("Y (-)", "Y [-]", "Y-", "Y -", "Y- (m)", "Northing -Y", "--Y", "-Y (Southing)"),
    *("Northing (south negative)", "Y (negative south)", "Y (-m)", "-old"),
]
UNSIGNED = ["+X", "(+)Y", "X-Wert", "X- Wert", "Y - Northing", "Northing-(m)", "x–Hoch", "Y_-_m"]


def read(text, **options):
    """Give the first point's northing as it was read, and the codes of the warnings."""
    frame, report = converted(write("in.txt", text), **IN_BERLIN, **options)
    return round(frame["northing"].drop_nulls()[0], 3), warning_codes(report)


@pytest.mark.parametrize("columns", [None, "3,2", "-Y (Northing),+X (Easting)"])
def test_a_kenyan_list_in_metres(columns):
    options = {"source": "kenya-37", "target": "EPSG:4326", "unit": "m", "columns": columns}
    frame, report = converted(write("kenya.csv", KENYA), **options)
    belt = "+proj=cass +lon_0=37 +a=6378350.87 +rf=294.26 +towgs84=-306,-6,-101"
    expected = pyproj.Transformer.from_crs(belt, 4326).transform(98200, -12400)
    assert expected == pytest.approx((-0.113042, 37.883763), abs=1e-6)
    assert first_point(frame, "lat", "lon") == pytest.approx(expected, abs=1e-7)
    codes = {found["code"] for found in report.diagnostics}
    assert "reversed_axis" in codes and codes.isdisjoint({"unused_signs", "twice_negative"})


@pytest.mark.parametrize("header", NEGATED)
def test_a_minus_before_the_axis_negates(header):
    assert read(f"nr;{header};b\n1;1200,5;300,5\n", columns="2,3") == (-1200.5, [])


@pytest.mark.parametrize("header", IN_DOUBT)
def test_any_other_minus_draws_a_warning(header):
    assert read(f"nr;{header};b\n1;1200,5;300,5\n", columns="2,3")[1] == ["unused_signs"]


@pytest.mark.parametrize("header", UNSIGNED)
def test_a_plus_or_a_hyphen_changes_nothing(header):
    assert read(f"nr;{header};b\n1;1200,5;300,5\n", columns="2,3") == (1200.5, [])


@pytest.mark.parametrize(
    "text",
    [
        "nr;Northing;Easting\n;(-);(+)\n1;1200,5;300,5\n",
        "nr;Northing;Easting\n;neg.;\n1;1200,5;300,5\n",
        "nr;Northing;Easting\n;-m;m\n1;1200,5;300,5\n",
        "nr;Northing;Easting\n;-;+\n1;1200,5;300,5\n",
        "nr   Northing   Easting\n(-)\n1      1200.5     300.5\n",
        "nr Northing (-) Easting\n1 1200.5 300.5\n",
        "nr l - Northing Easting\n1 a 1200.5 300.5\n",
        "nr;±;-Northing;±;Easting\n1;+;1200,5;-;300,5\n",
        "nr;-Northing;Easting\n1;1200,5 N;300,5 E\n",
    ],
)
def test_a_minus_below_the_header_or_beside_other_signs_draws_a_warning(text):
    northing, codes = read(text)
    assert (northing, set(codes)) == (1200.5, {"unused_signs"})


@pytest.mark.parametrize(
    "header", ["neg. Northing", "(-) Northing", "- Northing", "-X (Northing)", "Northing (-X)"]
)
def test_between_blanks_a_sign_stays_with_its_axis(header):
    assert read(f"nr {header} Easting Height\n1 1200.5 300.5 40.1\n") == (-1200.5, [])


@pytest.mark.parametrize(("second", "northing"), [("-7,5", -1200.5), ("7,5", 1200.5)])
def test_a_minus_in_both_the_header_and_the_cells_draws_a_warning(second, northing):
    text = f"-Northing;Easting\n-1200,5;300,5\n{second};300,5\n"
    assert read(text) == (northing, ["twice_negative"])


def test_a_first_row_of_dashes_is_a_point_and_no_row_of_units():
    text = "nr;Northing;Easting\nA;–;–\nB;1200,5;300,5\n"
    assert converted(write("in.csv", text), **IN_BERLIN)[1].rows == 2


def test_a_column_without_a_minus_wins_over_its_negation():
    assert read("Northing;neg. Northing;Easting\n1200,5;-1200,5;300,5\n") == (1200.5, [])


def test_angles_and_frames_have_signs_too():
    frame = pl.DataFrame({"-lat": [33.4], "neg. lon": [70.6]})
    east, north = pyproj.Transformer.from_crs(4326, 32719).transform(-33.4, -70.6)
    found = first_point(soldner.convert(frame, "EPSG:4326", "EPSG:32719"))
    assert found == pytest.approx((north, east), abs=1e-6)


def test_the_choice_of_an_order_shows_where_the_negated_values_land():
    with pytest.raises(soldner.InputError, match=r"'2,1' puts the first point at 0.03\d+° S"):
        converted(
            write("in.csv", "+X,-Y\n98200.0,12400.0\n"), source="kenya-37", target="EPSG:4326"
        )


def test_a_column_of_signs_is_no_minus():
    assert not heading_of("+/-").has_minus and heading_of("Y +/-").part == "sign"
