import io
import json
from decimal import Decimal

import matplotlib.image
import numpy as np
import polars as pl
import pytest

import oracles
import soldner
from support import catalogue, write

# System 18, |x| ≤ 100 km, against GeographicLib 2.1.2, in mm: x, y by additaments, y directly.
LOEWE_ERRORS = {
    30: ("0.55", "0.002", "0.003"),
    60: ("8.8", "0.063", "0.11"),
    100: ("68", "0.81", "1.4"),
    200: ("1.09e3", "26", "46"),
    500: ("43e3", "2.6e3", "4.5e3"),
}


def test_accuracy_reproduces_the_reference_table(cli):
    figures = json.loads(cli("accuracy --json").out)
    assert [band["to_km"] for band in figures["bands"]] == list(LOEWE_ERRORS)
    for band in figures["bands"]:
        loewe, direct = band["methods"]["loewe"], band["methods"]["loewe-direct"]
        ours = loewe["max_x_m"], loewe["max_y_m"], direct["max_y_m"]
        for metres, printed in zip(ours, map(Decimal, LOEWE_ERRORS[band["to_km"]]), strict=True):
            assert Decimal(metres * 1000).quantize(printed) == printed
        assert loewe["rms_m"] < loewe["p95_m"] < loewe["max_m"]
    system, limit = soldner.system(18), figures["holds_to_km"]["loewe"]["1 cm"] * 1000
    lat, lon, *_ = oracles.walk([0, 0], [limit, limit + 200], system)
    within, beyond = (abs(oracles.loewe(*point, system)[0]) for point in zip(lat, lon, strict=True))
    assert within < 0.01 < beyond


def test_accuracy_over_a_catalogue_agrees_with_a_conversion(cli):
    write("in.parquet", catalogue(400).with_columns(lat=pl.when(pl.col("id") > 0).then("lat")))
    figures = json.loads(cli("accuracy in.parquet --json").out)
    largest = max(band["methods"]["loewe"]["max_m"] for band in figures["bands"])
    assert figures["points"] == 399
    assert largest == pytest.approx(
        soldner.convert_file("in.parquet", "out.parquet").max_deviation_m
    )


@pytest.mark.parametrize("subject", ["--to EPSG:30200", "33", "in.parquet"])
def test_the_table_and_the_picture(cli, subject):
    write("in.parquet", catalogue(50))
    assert "ψ by (155)" in cli(f"accuracy {subject} --plot errors.png").out
    assert len(np.unique(matplotlib.image.imread("errors.png").reshape(-1, 4), axis=0)) > 20


@pytest.mark.parametrize(
    "point",
    [
        "52.453339166666666 13.368035555555556 --to nearest",
        "'52 27 12.021' '31°02′04,928″' --ferro --to 18",
    ],
)
def test_a_computing_sheet_has_the_worked_values_in_order(cli, point):
    sheet = cli(f"explain {point}").out
    worked = [
        "-933.0052″",
        "18.8816086",
        "1.1741672e-06",
        "1.022111″",
        "52°27'13.043111",
        "14.810",
        "5.500",
        "3891.3969",
        "-17616.6013",
        "3891.3970",
    ]
    places = [sheet.index(value) for value in worked]
    assert places == sorted(places)


def test_explain_at_the_origin_far_away_and_with_bad_input(cli):
    assert "0.0000 m" in cli("explain '52 25 07.1338' '13 37 37.9332' --to 18").out
    assert "--ferro" in cli("explain 52.4 31.2 --to 18").err
    assert [
        cli(f"explain {line}").status
        for line in ("'52 75' 13 --to 18", "52 13 --to EPSG:25833", "-16 179 --to EPSG:3139")
    ] == [2] * 3


def test_tables(cli):
    def table(options):
        return pl.read_csv(io.StringIO(cli(f"tables --csv {options}").out))

    by_latitude = table("--latitudes '52 27 12.021' 53 '0 10'")
    assert (len(by_latitude), by_latitude["q"][0], by_latitude["L (m)"][0]) == (
        4,
        1.1741672e-06,
        18.881609,
    )
    assert table("--lengths 20 60 20 --radius 6381072")["linear (m)"].to_list() == [
        0.033,
        0.262,
        0.884,
    ]
    assert cli("tables --lengths 1 2 0").status == 2
    assert "Additaments" in cli("tables").out


def test_an_area_names_the_options_that_it_cannot_use(cli):
    ended = cli("accuracy 18 --from Müggelberg --to 33 --ferro")
    assert ended.status == 0 and "prussia-18" in ended.out
    assert [line.split()[1] for line in ended.err.splitlines()] == ["'33'", "--ferro"]


def test_a_globe_that_is_smaller_than_the_area_is_refused(cli):
    write("own.toml", "[systems.small]\nlat = 10\nlon = 10\nradius = 100000")
    ended = cli("accuracy --to small --systems own.toml")
    assert ended.status == 2 and "too small a globe" in ended.err
