import math
from decimal import Decimal
from fractions import Fraction

import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import soldner
from soldner.base.notation.angles import parse_angles
from soldner.base.notation.headers import axis_of, heading_of
from soldner.base.notation.lengths import NumberStyle, guess_style, parse_lengths
from soldner.plan import number_format

ANGLE = 52 + 25 / 60 + 7.13 / 3600


def angle(text, is_latitude=True, form="degrees"):
    return parse_angles([pl.Series([text])], is_latitude, form).item()


def length(text, *style):
    return parse_lengths(pl.Series([text], dtype=pl.String), NumberStyle(*style)).item()


@pytest.mark.parametrize(
    "text",
    [
        *(
            "52 25 07.13",
            "52°25'07.13\"",
            "52° 25′ 7,13″ N",
            "N 52 25 07,13",
            "52:25:07.13",
            "52-25-07.13",
            "+52 25 7.13",
        ),
        *(
            "52º25’07.13”",
            "52°25'07.13''",
            "52d25m07.13s",
            "52d 25m 07.13s N",
            "52°25'07\",13",
            "52.25.07,13",
            "522507.13N",
        ),
        *("\u00a052\u00a025\u00a007.13 ", "52°25'07.13 nord"),
    ],
)
def test_the_usual_ways_to_write_an_angle(text):
    assert angle(text) == pytest.approx(ANGLE, abs=1e-13)


@pytest.mark.parametrize(
    ("text", "is_latitude", "expected"),
    [
        *(
            ("-0 30 00", True, -0.5),
            ("−0°30'", True, -0.5),
            ("0°30'S", True, -0.5),
            ("S0.5", True, -0.5),
            ("0d30m00sS", True, -0.5),
        ),
        *(
            ("0 30 00 sec S", True, -0.5),
            ("0.5degS", True, -0.5),
            ("0 30 W", False, -0.5),
            ("13 30 O", False, 13.5),
            ("O 13,5°", False, 13.5),
        ),
        *(("13°30.6'E", False, 13.51), ("5,25E+01", True, 52.5), ("0 -30 0", True, -0.5)),
    ],
)
def test_signs_and_hemispheres(text, is_latitude, expected):
    assert angle(text, is_latitude) == pytest.approx(expected, abs=1e-13)


@pytest.mark.parametrize(
    "text",
    [
        *(
            "52 75 00",
            "52 25 60",
            "52.5 25",
            "52 25.5 07",
            "52 25 07 13",
            '52°07"',
            "52'",
            "-52 25 S",
            "N52S",
            "52 25 E",
        ),
        *(
            "ca. 52.4",
            "52.4?",
            "52,4,1",
            "52 -25 07",
            "1²",
            "--52",
            "52.4 m",
            "#VALUE!",
            "52°25'07\"13",
        ),
    ],
)
def test_a_cell_is_read_whole_or_not_at_all(text):
    assert angle(text) == math.inf


@pytest.mark.parametrize("text", ["", "  ", "n/a", "NULL", "-", "#N/A"])
def test_an_empty_cell_is_missing(text):
    assert angle(text) is None
    assert length(text) is None


@pytest.mark.parametrize(
    ("value", "form", "expected"),
    [
        *(
            (52.250713, "packed", ANGLE),
            ("52,250713", "packed", ANGLE),
            (52.3, "packed", 52.5),
            (-0.3, "packed", -0.5),
            ("0.3S", "packed", -0.5),
        ),
        *(
            (52.6, "packed", math.inf),
            (52.0060, "packed", math.inf),
            (math.inf, "packed", math.inf),
            ("52 30", "packed", math.inf),
        ),
        *(
            (50, "gon", 45),
            ("50,0 gon", "gon", 45),
            ("50°", "gon", math.inf),
            (math.pi / 4, "radians", 45),
            ("522507.13", "dms", ANGLE),
        ),
    ],
)
def test_other_units(value, form, expected):
    assert angle(value, form=form) == pytest.approx(expected, abs=1e-13)


@pytest.mark.parametrize(
    ("parts", "expected"),
    [
        *(
            ((52, 25, 7.13), ANGLE),
            (("-0", "30", "0"), -0.5),
            ((-0.0, 30.0, 0.0), -0.5),
            ((0, 0, -36), -0.01),
            ((0, 30, 0, "S"), -0.5),
        ),
        *(
            ((52, None, 7.0), math.inf),
            ((52, 61, 0), math.inf),
            ((None, None, None), None),
            ((52.5, "S"), -52.5),
        ),
    ],
)
def test_an_angle_in_several_columns(parts, expected):
    assert parse_angles([pl.Series([part]) for part in parts], True).item() == pytest.approx(
        expected, abs=1e-13
    )


@given(
    st.tuples(
        st.integers(0, 179), st.integers(0, 59), st.decimals(0, Decimal("59.99999"), places=5)
    ),
    st.sampled_from(["{} {} {}", "{}°{:02}'{}\"", "{}° {}′ {}″", "{}:{}:{}", "{}d{}m{}s"]),
    st.sampled_from([("{}", 1), ("-{}", -1), ("{} W", -1), ("W{}", -1), ("{}E", 1), ("O {}", 1)]),
    st.sampled_from(".,"),
)
def test_any_written_angle_reads_as_its_exact_value(fields, marks, side, decimal):
    text = side[0].format(marks.format(*fields)).replace(".", decimal)
    expected = side[1] * sum(Fraction(field) / 60**k for k, field in enumerate(fields))
    assert angle(text, is_latitude=False) == pytest.approx(float(expected), abs=1e-13)


@given(st.integers(-179, 179), st.integers(0, 59), st.floats(-1e-9, 1e-9))
def test_written_angles_never_show_60_and_read_back(degrees, minutes, nudge):
    value = pl.lit(expected := degrees + minutes / 60 + nudge)
    text, packed = pl.select(
        a=number_format.dms(value, False), b=number_format.in_angle_unit(value, "packed")
    ).row(0)
    assert angle(text, False) == pytest.approx(expected, abs=2e-10)
    assert angle(packed, False, "packed") == pytest.approx(expected, abs=2e-10)


@given(
    st.decimals(-(10**8), 10**8, places=3),
    st.sampled_from([(".", ""), (".", ","), (".", "'"), (",", ""), (",", "."), (",", "\u00a0")]),
)
def test_any_written_length_reads_as_the_nearest_float(number, marks):
    text = f"{number:,}".translate(str.maketrans({".": marks[0], ",": marks[1]}))
    assert length(text, marks[0]) == float(number)


@given(
    st.lists(
        st.text("0123456789.,-−+ °'\"NSEWOxdms:e\n²٣", max_size=14) | st.text(max_size=8),
        min_size=1,
        max_size=40,
    )
)
def test_no_text_makes_a_parser_fail_or_depend_on_its_neighbours(texts):
    cells = pl.Series(texts)
    for parse in (
        lambda s: parse_angles([s], True),
        lambda s: parse_angles([s], False, "packed"),
        lambda s: parse_lengths(s, NumberStyle()),
    ):
        assert parse(cells).head(1).equals(parse(cells.head(1)))
        assert len(parse(cells)) == len(texts)


@pytest.mark.parametrize(
    ("text", "style", "expected"),
    [
        *(
            ("x961422.62", (".",), -38577.38),
            ("×9876,55", (",",), -123.45),
            ("x 9 876.55", (".",), -123.45),
            ("x0876.5", (".",), -9123.5),
        ),
        *(
            ("−17 616,6", (",",), -17616.6),
            ("+1.5e3", (".",), 1500),
            ("12,345", (".", True), 12345),
            ("1.234.567", (",", True), 1234567),
        ),
        *(
            (text, (".",), math.inf)
            for text in ("12,345", "1,23.4", "-x98.5", "12 34.5", "12.5-", "(12.5)", "1.2.3")
        ),
    ],
)
def test_lengths(text, style, expected):
    assert length(text, *style) == expected


@pytest.mark.parametrize(
    ("cells", "delimiter", "expected"),
    [
        (["1,234", "5678,9"], ",", (",", False)),
        (["1,234", "1,234.5"], ";", (".", True)),
        (["1.234", "1.234.567"], ",", (",", True)),
        (["1.234", "0.123"], ";", (".", False)),
        (["1.234"], ",", (".", False)),
        (["1,234"], ";", (",", False)),
    ],
)
def test_the_decimal_mark_is_found_from_cells_that_allow_one_reading(cells, delimiter, expected):
    assert guess_style(pl.Series(cells), delimiter, "f") == NumberStyle(*expected)


@pytest.mark.parametrize(
    ("cell", "delimiter"), [("12.345", ";"), ("12,345", ","), ("-12,345", "\t"), ("12.345", "\t")]
)
def test_a_doubtful_decimal_mark_is_asked_for(cell, delimiter):
    with pytest.raises(soldner.InputError, match="decimal="):
        guess_style(pl.Series([cell, "17"]), delimiter, "f")


@pytest.mark.parametrize(
    ("name", "axis"),
    [
        *(
            ("LAENGE", "lon"),
            ("Φ", "lat"),
            ("Breite [°]", "lat"),
            ("geogr. Länge", "lon"),
            ("Abszisse x", "northing"),
            ("y (Rechtswert)", "easting"),
        ),
        *(
            ("Hochwert in m", "northing"),
            ("source_lat", None),
            ("northing_km", "northing"),
            ("lat_error", None),
            ("h", None),
        ),
    ],
)
def test_headers(name, axis):
    assert axis_of(name) == axis


@pytest.mark.parametrize(
    "name",
    [
        "Länge östl. Ferro",
        "Länge ö. v. Ferro",
        "Östl. Länge v. Ferro",
        "L (Ferro)",
        "lon E of Ferro",
    ],
)
def test_a_header_can_say_that_longitudes_count_from_ferro(name):
    assert (axis_of(name), heading_of(name).meridian) == ("lon", "Ferro")
