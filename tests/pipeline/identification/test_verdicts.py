"""What the evidence settles, and what it does not."""

import dataclasses
import json
import shlex
from pathlib import Path

import numpy as np
import polars as pl
import pyproj
import pytest

import identify_trials
import soldner
from soldner.crs import gazetteer
from soldner.identification import advice, places, point_list, search

RAUENBERG = pl.DataFrame({"id": ["007"], "northing": [3891.397], "easting": [-17616.601]})
ON_WGS84 = (52.451936, 13.366292)
# Towns about Poznań, with rough places and the names that a Prussian list would give them.
POSEN = {
    "POSEN, Rathaus": (52.408, 16.934),
    "Gnesen Dom": (52.537, 17.592),
    "Wreschen II": (52.326, 17.566),
    "Schrimm": (52.089, 17.015),
    "Kirche in Samter": (52.612, 16.578),
}


def named_list(system):
    north, east = soldner.forward(*np.array(list(POSEN.values())).T, system)
    return pl.DataFrame({"name": list(POSEN), "x": north, "y": east})


def posen_system():
    systems = map(soldner.system, range(1, 41))
    return min(systems, key=lambda s: np.hypot(s.lat - 52.4, (s.lon - 17) * 0.6))


@pytest.mark.parametrize(
    "known",
    [{7: ON_WGS84}, "007=52,45194,13,36629", ["7=52°27'07\"N 13°21'58.7\"E"], "7=52.452; 13.366"],
)
def test_a_known_point_settles_it(known):
    found = soldner.identify(RAUENBERG, known=known)
    assert (found.verdict, found.candidates[0].system) == ("one", "prussia-18")
    assert found.coincidence < 1e-3
    with pytest.raises(dataclasses.FrozenInstanceError):
        found.verdict = "none"


def test_old_names_alone_settle_it():
    found = soldner.identify(named_list(posen_system()))
    best = found.candidates[0]
    assert (found.verdict, best.system, best.columns) == ("one", posen_system().id, ("x", "y"))
    assert {"Poznań", "Gniezno"} <= set(best.names)
    assert best.on_wgs84


def test_names_find_a_national_grid_but_not_its_datum():
    lat, lon = np.array(list(POSEN.values())).T
    x, y = pyproj.Transformer.from_crs(4326, 23033, always_xy=True).transform(lon, lat)
    found = soldner.identify(pl.DataFrame({"name": list(POSEN), "x": x, "y": y}))
    first_place = {c.system: c.apart_m for c in found.candidates if c.group == 1}
    assert found.verdict == "several" and any("differ by up to" in text for text in found.advice)
    assert 150 < abs(first_place["EPSG:23033"] - first_place["EPSG:25833"]) < 250


def test_names_chooses_the_column():
    points = named_list(posen_system()).with_columns(kind=pl.lit("pillar"))
    assert soldner.identify(points, names="kind").verdict == "none"
    assert soldner.identify(points, names="NAME").verdict == "one"


def test_one_name_in_every_row_counts_once():
    points = pl.DataFrame({"name": ["Teltow"] * 9, "x": -1800.0 + np.arange(9), "y": -24300.0})
    found = soldner.identify(points)
    assert found.verdict == "several" and found.candidates[0].names == ("Teltow",)


def test_one_name_is_a_lead_but_never_settles_it(monkeypatch):
    monkeypatch.setattr(advice, "MOST_COINCIDENCE", 1.0)
    found = soldner.identify(pl.DataFrame({"name": ["Teltow"], "x": -1800.0, "y": -24300.0}))
    assert [candidate.system for candidate in found.candidates] == ["prussia-18"]
    assert found.verdict == "several" and "only 1 of 1 name agrees" in found.advice[0]


def test_names_that_agree_nowhere_ask_for_a_place():
    found = soldner.identify(pl.DataFrame({"name": ["Teltow"], "x": 250_000.0, "y": 260_000.0}))
    assert found.verdict == "none" and "near=NAME" in found.advice[0]


def test_names_count_as_they_were_spelt_before_the_reforms():
    old = {
        "Cremmen": (52.762, 13.025),
        "Straußberg, Kirchthurm": (52.579, 13.887),
        "Alt-Landsberg": (52.565, 13.728),
        "Zehlendorff": (52.434, 13.259),
    }
    north, east = soldner.forward(*np.array(list(old.values())).T, 18)
    found = soldner.identify(pl.DataFrame({"name": list(old), "x": north, "y": east}))
    assert (found.verdict, found.candidates[0].system) == ("one", "prussia-18")
    assert len(found.candidates[0].names) == len(old)


@pytest.mark.parametrize("name", ["converted.csv", "-list.csv", "my list.csv"])
def test_the_printed_command_works_whatever_things_are_called(cli, name):
    Path(name).write_text("id,-a,b\n7,3891.397,-17616.601\n")
    out = cli(f"identify --known 7=52.451936,13.366292 -- {shlex.quote(name)}").out
    command = next(line for line in out.splitlines() if "soldner convert" in line)
    assert cli(command.strip().removeprefix("soldner ")).status == 0
    converted = pl.read_csv(shlex.split(command)[3])
    assert converted.select("lat", "lon").row(0) == pytest.approx(ON_WGS84, abs=1e-5)


def test_names_overrule_a_place_that_fits_by_chance():
    points = named_list(posen_system())
    elsewhere = soldner.inverse(points["x"].mean(), points["y"].mean(), 33)
    found = soldner.identify(points, near=elsewhere)
    assert found.verdict == "none" and posen_system().id in found.advice[0]


def test_a_rough_place_cannot_tell_the_order_near_the_diagonal():
    points = pl.DataFrame({"x": [20_000.0], "y": [23_000.0]})
    found = soldner.identify(points, near=soldner.inverse(20_000, 23_000, 25), unit="m")
    assert found.verdict == "several" and "known=" in found.advice[-1]
    assert [c.columns for c in found.candidates[:2]] == [("x", "y"), ("y", "x")]


def test_a_lone_candidate_that_fits_loosely_may_be_a_coincidence():
    points = pl.DataFrame({"northing": [-40_000.0], "easting": [30_000.0]})
    close = soldner.identify(points, near=soldner.inverse(-41_000, 30_000, 3), unit="m")
    loose = soldner.identify(points, near=soldner.inverse(-52_000, 30_000, 3), unit="m")
    assert len(close.candidates) == len(loose.candidates) == 1
    assert (close.verdict, loose.verdict) == ("one", "several")
    assert close.coincidence < 0.01 < loose.coincidence


def test_readings_that_were_not_looked_at_forbid_one(monkeypatch):
    monkeypatch.setattr(search, "_MOST_PLACED", 1)
    diagonal = pl.DataFrame({"x": [20_000.0], "y": [21_000.0]})
    found = soldner.identify(diagonal, near=soldner.inverse(20_000, 21_000, 3))
    assert found.verdict == "several" and any("may fit too" in text for text in found.advice)


def test_a_known_point_on_the_wrong_datum_is_a_near_miss():
    found = soldner.identify(RAUENBERG, known={7: (52.453339, 13.368036)})
    assert found.verdict == "none" and "prussia-18" in found.advice[0]
    assert "196 m" in found.advice[0]


def test_towns_of_one_name_are_listed(cli):
    RAUENBERG.write_csv("list.csv")
    RAUENBERG.with_columns(northing=9e8).write_csv("far.csv")
    status, out, err = cli("identify far.csv --near Frankfurt")
    assert status == 0 and "none of Frankfurt am Main" in err and "Frankfurt (Oder)" in err

    status, out, err = cli("identify list.csv --near Berlin")
    assert status == 0 and "1. prussia-18" in out and "chance of a coincidence" in out
    assert "towns have that name. The list fits at Berlin, DE" in err and "GeoNames" in out

    found = json.loads(cli("identify list.csv --near 'berlin, de' --json").out)
    assert found["candidates"][0]["near_m"] == pytest.approx(8400, abs=300)


def test_the_two_halves_of_a_town_are_one_place():
    names = [place.name for place in places.rough_places("Görlitz")]
    assert names[0].startswith("Görlitz, DE") and not any("Zgorzelec" in name for name in names)


def test_without_the_gazetteer_places_still_work(monkeypatch):
    monkeypatch.setattr(gazetteer, "_PACKAGE", "not_installed")
    found = soldner.identify(RAUENBERG, known={7: ON_WGS84})
    assert found.verdict == "one" and found.diagnostics[0]["code"] == "no_gazetteer"
    for clues in ({}, {"near": "Berlin"}, {"near": ON_WGS84, "names": "id"}):
        with pytest.raises(soldner.SoldnerError, match=r"soldner\[places\]"):
            soldner.identify(RAUENBERG, **clues)


def test_a_known_point_is_found_below_the_rows_that_are_read(monkeypatch):
    monkeypatch.setattr(point_list, "ROWS_READ", 3)
    points = pl.concat([RAUENBERG.with_columns(id=pl.lit("other"))] * 5 + [RAUENBERG])
    found = soldner.identify(points, known={7: ON_WGS84})
    assert found.verdict == "one" and found.diagnostics[0]["code"] == "top_of_list"


@pytest.mark.parametrize(
    ("points", "clues", "code"),
    [
        (RAUENBERG, {"known": {8: ON_WGS84}}, "no_such_point"),
        (
            pl.DataFrame({"id": [7, 7], "x": [1, 2], "y": 3}),
            {"known": {7: ON_WGS84}},
            "no_such_point",
        ),
        (RAUENBERG, {"known": "52.4,13.3"}, "bad_option"),
        (RAUENBERG, {"known": ["7=52.4,13.3"] * 2}, "bad_option"),
        (RAUENBERG, {"near": "152.4,13.3"}, "bad_option"),
        (RAUENBERG, {"near": "Nowhereburgh"}, "no_such_town"),
        (RAUENBERG, {"names": "nosuch"}, "no_such_column"),
        (RAUENBERG, {"source": 18}, "option_conflict"),
        (RAUENBERG, {"sheet": "old"}, "option_conflict"),
        (pl.DataFrame({"wkt": ["POINT (13.3 52.4)"]}), {}, "no_coordinate_columns"),
        (RAUENBERG.clear(), {}, "no_points"),
        (RAUENBERG.select("id"), {}, "no_coordinate_columns"),
        (pl.DataFrame({"lat": [52.4], "lon": [13.3]}), {}, "no_coordinate_columns"),
    ],
)
def test_refusals(points, clues, code):
    with pytest.raises(soldner.SoldnerError) as caught:
        soldner.identify(points, **clues)
    assert caught.value.code == code


@pytest.mark.parametrize(
    ("trial", "event", "lists", "least"),
    [
        ("near", "right one", 24, 3),
        ("near-reversed", "first", 8, 2),
        ("known", "right one", 12, 11),
        ("east", "within 15 m", 17, 17),
        ("names", "right one", 8, 5),
    ],
)
def test_a_part_of_the_trials(trial, event, lists, least):
    counts = identify_trials.run(trial, lists, first_seed=30_000)
    assert counts[event] >= least and counts["wrong one"] == 0


@pytest.mark.parametrize(
    "options",
    ["--to 18", "--from Teltow --to 18", "--from UTM --to 18", "--from EPSG:25833 --to EPSG:4326"],
)
def test_a_missing_or_wrong_source_points_here(cli, options):
    RAUENBERG.write_csv("list.csv")
    assert "`soldner identify`" in cli(f"convert list.csv out.csv {options}").err


def test_rows_that_are_all_too_far_point_here(cli):
    RAUENBERG.with_columns(northing=5.8e6).write_csv("list.csv")
    assert "`soldner identify`" in cli("convert list.csv out.csv --from 18 --to geographic").err
