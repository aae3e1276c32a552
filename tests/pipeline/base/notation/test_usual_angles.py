"""The quick reader of angles takes the usual notations, and agrees with the patterns to the bit."""

import random
import subprocess
import sys
from fractions import Fraction

import numpy as np
import polars as pl
import pytest

import soldner
from soldner.base.notation import angles
from soldner.base.notation.usual_angles import read_usual

ROWS = 4000
MARKS = [
    ("°", "′", "″"),
    ("°", "'", '"'),
    ("° ", "' ", "''"),
    ("º", "’", "”"),
    (" ° ", " ´ ", " ´´"),
    ("°", "'", ""),
    (" ", " ", ""),
    ("  ", "  ", " "),
    (":", ":", ""),
]
STRAYS = [*"0123456789 .,:+-−–?NSEWOnsewodm°º'′’‘ʼ\"″\t\n\0\xa0٣😀", "60", ".0", "e1", "NaN", "Süd"]
both_axes = pytest.mark.parametrize("is_latitude", [True, False])


@pytest.fixture(autouse=True)
def quick_for_few_rows(monkeypatch):
    monkeypatch.setattr(angles, "_MANY_ROWS", 2)


def fields(draw, count):
    """So many fields of an angle, of which the last may have a fraction."""
    limits = (draw.choice([2, 181]), 60, 60)[:count]
    texts = [str(draw.randrange(limit)).zfill(draw.randint(1, 3)) for limit in limits]
    if decimals := draw.randint(0, 12):
        texts[-1] += draw.choice(".,") + "".join(draw.choices("0123456789", k=decimals))
    return texts


def letter(draw, is_latitude):
    return draw.choice("NSns" if is_latitude else "EWOew")


def usual_cell(draw, is_latitude):
    count = draw.choice([1, 2, 3, 3, 3])
    pairs = zip(fields(draw, count), draw.choice(MARKS), strict=False)
    body = "".join(number + mark for number, mark in pairs).removesuffix(":")
    side, blank = letter(draw, is_latitude), draw.choice(["", " "])
    sign = draw.choice("+-−–")
    return blank + draw.choice([body, sign + body, side + blank + body, body + blank + side])


def usual_row(draw, layout, is_latitude):
    """The cells of a split angle. In `layout`, n is a number, m one with a mark, and h a letter."""
    numbers = fields(draw, len(layout.strip("h")))
    if "m" in layout:
        numbers = [number + mark for number, mark in zip(numbers, "°′″", strict=False)]
    else:
        numbers[0] += draw.choice(["", "", ".0", ",00", " "])
    if "h" not in layout:
        return [draw.choice(["", "-"]) + numbers[0], *numbers[1:]]
    side = letter(draw, is_latitude)
    return [side, *numbers] if layout.startswith("h") else [*numbers, side]


def mutated(draw, cell):
    """Insert, replace or delete in a few places, or cut the cell short."""
    for _ in range(draw.choice([1, 1, 2, 3])):
        at = draw.randint(0, len(cell))
        stray = draw.choice(["", draw.choice(STRAYS), draw.choice(STRAYS)])
        cell = cell[:at] + stray + cell[at + draw.choice([0, 0, 0, 1, 1, 99]) :]
    return None if draw.random() < 0.02 else cell


def columns(rows):
    return [pl.Series(cells, dtype=pl.String) for cells in zip(*rows, strict=True)]


def share_taken(parts, is_latitude, form="degrees"):
    """Check that both readers agree on every row, and give the share that the quick one took."""
    quick = angles.parse_angles(parts, is_latitude, form)
    general = angles._read_by_patterns(parts, is_latitude, form)
    pairs = zip(map(repr, quick), map(repr, general), strict=True)  # which tells -0.0 from 0.0
    wrong = [row for row, (ours, theirs) in enumerate(pairs) if ours != theirs]
    assert [[part[row] for part in parts] for row in wrong[:5]] == []
    return np.isfinite(read_usual(parts, is_latitude)).mean()


@both_axes
@pytest.mark.parametrize("form", ["degrees", "dms"])
def test_one_column(is_latitude, form):
    draw = random.Random(1)
    cells = [usual_cell(draw, is_latitude) for _ in range(5 * ROWS)]
    assert share_taken([pl.Series(cells)], is_latitude, form) == 1
    damaged = pl.Series([mutated(draw, cell) for cell in cells])
    assert 0.1 < share_taken([damaged], is_latitude, form) < 0.6


@both_axes
@pytest.mark.parametrize("layout", ["nnn", "nn", "mmm", "nh", "nnh", "nnnh", "hnnn", "mmmh"])
def test_columns_of_text(layout, is_latitude):
    draw = random.Random(2)
    rows = [usual_row(draw, layout, is_latitude) for _ in range(ROWS)]
    if layout == "nh":  # whose number already has its fraction
        rows = [[*fields(draw, 1), letter(draw, is_latitude)] for _ in rows]
    assert share_taken(columns(rows), is_latitude) == 1
    for often in (0.1, 0.5):  # the share of bad rows decides whether the columns are joined
        damaged = [[mutated(draw, c) if draw.random() < often else c for c in row] for row in rows]
        assert 0.05 < share_taken(columns(damaged), is_latitude) < 0.95


@pytest.mark.parametrize(
    "types",
    [
        (pl.Int64, pl.Int64, pl.Float64),
        (pl.Float64, pl.Float64, pl.Float64),
        (pl.Int16, pl.Int8, pl.Int8),
        (pl.Int32, pl.Float64),
        (pl.Float64, pl.Float64),
        (pl.String, pl.Int64, pl.Float64),
        (pl.Float32, pl.Float32, pl.Float32),
        (pl.Int64, pl.Int64, pl.Decimal(9, 4)),
    ],
    ids=str,
)
def test_columns_of_numbers(types):
    draw = random.Random(3)
    odd = [None, np.nan, np.inf, -np.inf, 0.0, -0.0, -1.0, 0.5, 60.0, 999.0, 1e3, 1e-4, 1e-7, 1e300]

    def typed(rows):
        numbers = [pl.Series(cells, dtype=pl.Float64) for cells in zip(*rows, strict=True)]
        return [part.cast(kind, strict=False) for part, kind in zip(numbers, types, strict=True)]

    def row():
        whole = [draw.randint(-180, 180), draw.randrange(60)][: len(types) - 1]
        return [*whole, draw.uniform(0.001, 59.99)]

    rows = [row() for _ in range(ROWS)]
    assert share_taken(typed(rows), True) == 1
    for often in (0.1, 0.5):
        damaged = [[draw.choice(odd) if draw.random() < often else c for c in row] for row in rows]
        assert 0.02 < share_taken(typed(damaged), True) < 0.95


def test_values_against_exact_fractions():
    cells = ["52°27′12.021″N", "S 0 30 00", "−7:05:59,999999999999", "33°51.5'S"]
    seconds = ["188832.021", "-1800", "-25559.999999999999", "-121890"]
    exact = [float(Fraction(text) / 3600) for text in seconds]
    assert read_usual([pl.Series(cells)], True) == pytest.approx(exact, rel=3e-16, abs=0)


def test_numbers_too_long_for_a_float_are_left():
    draw = random.Random(4)
    cells = [f"0 0 {draw.randrange(10, 60)}.{draw.randrange(10**14, 10**17)}" for _ in range(ROWS)]
    assert share_taken([pl.Series(cells)], True) == 0


def test_a_lone_odd_cell_has_the_bits_that_it_has_among_others():
    for minutes in (23, 31, 46):  # whose quotient by 60 is not their product with 1 / 60
        assert share_taken([pl.Series(["1°2′3″", f"0d{minutes}m"])], True) == 0.5


def test_slices_chunks_and_text_hidden_by_nulls():
    cells = pl.Series("cell", ["1 30", "2°30′00.000000″N", "3 30", "4 30"])
    masked = cells.to_frame().select(pl.when(pl.col("cell") > "3").then("cell")).to_series()
    chunked = pl.concat([cells[1:3], masked], rechunk=False)
    assert angles.parse_angles([chunked], True).to_list() == [2.5, 3.5, None, None, 3.5, 4.5]
    for empty in (pl.Series(["", ""]), pl.Series([None, None], dtype=pl.String)):
        assert angles.parse_angles([empty], True).to_list() == [None, None]
        assert angles.parse_angles([empty] * 3, True).to_list() == [None, None]


@pytest.mark.parametrize("form", ["packed", "gon", "radians"])
def test_other_units_have_no_minutes(form):
    assert angles.parse_angles([pl.Series(["1 30", "1°"])], True, form).to_list() == [np.inf] * 2


def test_the_patterns_see_no_usual_row(monkeypatch):
    monkeypatch.delattr(angles, "read_cells")
    assert angles.parse_angles([pl.Series(["52°30′N", "1:15"])], True).to_list() == [52.5, 1.25]


@pytest.mark.parametrize("kinds", [1, 2, 4, 6])
@pytest.mark.filterwarnings("ignore::soldner.SoldnerWarning")
def test_a_column_of_hemispheres_with_few_or_many_distinct_cells(kinds):
    meanings = [("S", -1.5), ("N", 1.5), (None, None), ("Süd", -1.5), (" n", 1.5), ("s", -1.5)]
    letters, expected = zip(*meanings[:kinds] * 3, strict=True)
    frame = pl.DataFrame({"lat_hem": letters}).with_columns(lat=1.5, lon=9.0)
    signed = pl.DataFrame({"lat": expected}).with_columns(lon=9.0)
    ours, theirs = (soldner.convert(rows, "EPSG:4326", "EPSG:32632") for rows in (frame, signed))
    assert ours["northing"].to_list() == theirs["northing"].to_list()


def test_a_small_run_needs_neither_pyarrow_nor_a_loop():
    script = (
        "import sys, polars as pl; from soldner.base.notation.angles import parse_angles;"
        "print(parse_angles([pl.Series(['52 30'] * 5000)], True)[0],"
        "*{'pyarrow', 'llvmlite'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script]).split() == [b"52.5"]
