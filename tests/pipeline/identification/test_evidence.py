"""Evidence against a reading, the list's own degrees, and what a verdict admits."""

import json

import numpy as np
import polars as pl
import pyproj
import pytest

import soldner
from soldner.crs.gazetteer import Town
from soldner.crs.systems.registry import Registry
from soldner.identification import advice, verdict
from soldner.identification.candidate_systems import candidate_systems
from soldner.identification.town_names import NameMatches
from support import write

NOISE = np.random.default_rng(3).uniform(-1, 1, (2, 12))


def list_in(crs, centre, datum=4326):
    """Twelve points in a CRS, the first at `centre`, with their degrees on some datum."""
    lat, lon = np.array(centre)[:, None] + 0.01 * (NOISE - NOISE[:, :1])
    x, y = pyproj.Transformer.from_crs(datum, crs, always_xy=True).transform(lon, lat)
    return pl.DataFrame({"x": x, "y": y, "lat": lat, "lon": lon})


def prussian_list(north, east):
    return pl.DataFrame({"c1": north + 900 * NOISE[0], "c2": east + 900 * NOISE[1]})


def best_of(found):
    return found.verdict, found.candidates[0].system


@pytest.mark.parametrize(
    ("crs", "centre"), [("EPSG:31468", (48.13743, 11.57549)), ("EPSG:5514", (50.08701, 14.42101))]
)
def test_a_known_point_that_is_met_beats_one_that_is_missed(crs, centre):
    found = soldner.identify(list_in(crs, centre)["x", "y"], known={1: centre})
    assert best_of(found) == ("one", crs) and max(c.known_m[0] for c in found.candidates) < 5
    assert "cannot show a shift of less than 100 m" in found.advice[0]


def test_a_reading_within_the_limit_is_outdone_by_a_far_better_one():
    points = pl.DataFrame({"x": [20_000.0], "y": [45.0]})  # with y reversed, it misses by 90 m
    place = soldner.transform(20_000, 45, 18, "EPSG:4326")
    assert best_of(soldner.identify(points, known={1: place})) == ("one", "prussia-18")


def test_a_grid_without_a_datum_shift_is_not_sure_of_a_miss(monkeypatch):
    monkeypatch.setattr("soldner.identification.placement.to_wgs84", lambda *_: None)
    points = list_in("EPSG:27700", (51.75, -1.25))["x", "y"]
    found = soldner.identify(points, known={1: (51.75201, -1.25001)})
    assert found.verdict == "several" and any("unknown datum shift" in a for a in found.advice)


def test_a_town_settles_a_westphalian_list():
    found = soldner.identify(prussian_list(-13_100, 17_400), near=(51.37, 7.46))
    assert best_of(found) == ("one", "prussia-33") and len(found.candidates) == 1


def test_a_malaysian_list_without_a_false_origin():
    file = write("lot.txt", "21000.000 E, -56000.000 N\n21040.000 E, -56020.000 N\n")
    best = soldner.identify(file, near="Kuala Lumpur").candidates[0]
    assert best.system == "malaysia-selangor" and "metres at best" in best.accuracy
    with pytest.warns(soldner.SoldnerWarning):
        first = soldner.transform(-56_000, 21_000, best.system, "EPSG:4326")
    assert first == pytest.approx((3.173659, 101.695736), abs=1e-6)


@pytest.mark.parametrize(
    ("label", "spot", "units"),
    [
        ("prussia-33", (51.4, 7.4), []),
        ("EPSG:32632", (51.4, 7.4), []),
        ("bavaria", (48.1, 11.6), ["Bavarian Rute"]),
        ("kenya-37", (0, 37), ["metre", "link", "yard", "chain"]),
        ("EPSG:27700", (52, -1), ["foot", "link", "yard", "chain"]),
        ("EPSG:32138", (32.8, -96.8), ["foot"]),
        ("EPSG:2154", (47, 2), []),
    ],
)
def test_only_the_units_of_a_systems_country_are_tried(label, spot, units):
    systems = candidate_systems(Registry.load(None), [spot], (np.empty(0), np.empty(0)))
    [system] = [system for system in systems if system.label == label]
    assert [unit.name for unit, _ in system.units() if unit] == units


@pytest.mark.parametrize(
    ("points", "clues"),
    [
        (prussian_list(-32_000, -10_400), {"near": (52.14, 12.58), "unit": "m"}),
        # Surface coordinates, which are the grid's times a factor, and 300 m off.
        (list_in("EPSG:2276", (32.78, -96.8))["x", "y"] * 1.000136506, {"near": "Dallas, US"}),
    ],
)
def test_a_town_says_what_it_cannot_settle(cli, points, clues):
    points.write_csv("list.csv")
    near = clues["near"] if isinstance(clues["near"], str) else "{},{}".format(*clues["near"])
    out = cli(f"identify list.csv --near '{near}' {'--unit m' * ('unit' in clues)}").out
    assert out.startswith("verdict: one") and "excludes every other" not in out
    assert "only if the list lies within 20 km" in out and "A known point would check it" in out


def test_a_reversed_axis_is_a_rival_at_a_rough_place():
    found = soldner.identify(prussian_list(-40_000, -1500), near=soldner.inverse(-40_000, 1500, 3))
    assert found.verdict == "several"
    assert "column c2 counts west" in [c.reversed_axes for c in found.candidates]


def identify_by_names(monkeypatch, misses, east_sign=1, **clues):
    """A list in system 3, whose towns lie so many metres north of their points; None for none."""
    east = 800 + 2500.0 * np.arange(len(misses)) - 2500 * (np.arange(len(misses)) == 1) * 0.9
    north = -40_000 + 9000.0 * (np.arange(len(misses)) % 3)
    pairs = [
        (
            row,
            str(row),
            Town(str(row), "PL", *soldner.inverse(north[row] + miss, east[row], 3), 500),
        )
        for row, miss in enumerate(misses)
        if miss is not None
    ]
    monkeypatch.setattr(verdict, "match_names", lambda _: NameMatches.of(pairs, len(misses)))
    monkeypatch.setattr(advice, "MOST_COINCIDENCE", 1.0)
    points = pl.DataFrame({"name": "village", "x": north, "y": east * east_sign})
    return soldner.identify(points, **clues)


def test_two_names_of_twelve_are_no_one(monkeypatch):
    assert identify_by_names(monkeypatch, [None, None, 0, 0]).verdict == "one"
    found = identify_by_names(monkeypatch, [None] * 10 + [0, 0])
    assert found.verdict == "several" and "only 2 of 12 names agree" in found.advice[0]


def test_names_that_miss_their_towns_count_against(monkeypatch):
    assert identify_by_names(monkeypatch, [None] * 9 + [0] * 3).verdict == "one"
    found = identify_by_names(monkeypatch, [5000, -5000, 5000] + [None] * 6 + [0] * 3)
    assert found.verdict == "several" and "3 others miss their towns" in found.advice[0]


def test_a_mirrored_list_is_found_but_not_sure(monkeypatch):
    found = identify_by_names(monkeypatch, [0] * 12, east_sign=-1)
    assert found.verdict == "several" and "2 of 12 names agree" in found.advice[0]
    best = found.candidates[0]
    assert (best.reversed_axes, len(best.names)) == ("column y counts west", 12)


BOTH = list_in("EPSG:3068", (52.45, 13.36))


@pytest.mark.parametrize(
    "points",
    [
        BOTH,
        BOTH.head(1),
        BOTH.select("lat", "lon", a="x", b="y"),
        BOTH.with_columns(pl.col("lat", "lon").round(3)),
        list_in("EPSG:3068", (52.45, 13.36), datum=4314),
        BOTH.with_columns(lon=pl.col("lon") + 17 + 2 / 3),
        BOTH.with_columns(lon=pl.col("lon") + 17 + 2 / 3).rename({"lon": "lon (Ferro)"}),
        pl.concat([BOTH.with_columns(lat=0.0, lon=0.0)] * 2 + [BOTH]),
    ],
    ids=["plain", "one row", "odd headers", "rounded", "on DHDN", "Ferro", "says Ferro", "zeros"],
)
def test_a_lists_own_degrees_are_evidence(points):
    points.write_csv("both.csv")
    found = soldner.identify("both.csv")
    assert best_of(found) == ("one", "EPSG:3068")
    assert "own_degrees" in [said["code"] for said in found.diagnostics]


@pytest.mark.parametrize("points", [BOTH, BOTH.select("x", "y", height="lat")])
def test_degrees_and_heights_are_no_ids(points):
    points.write_csv("both.csv")
    found = soldner.identify("both.csv", known={1: (52.45001, 13.36001)})
    assert best_of(found) == ("one", "EPSG:3068") and len(found.candidates[0].known_m) == 1


def test_rows_of_another_system_are_an_objection():
    found = soldner.identify(pl.concat([BOTH, list_in("EPSG:25833", (52.45, 13.36)).head(2)]))
    assert best_of(found) == ("several", "EPSG:3068") and "2 of 14 rows" in found.advice[0]


def test_a_rejected_row_leaves_the_result_valid_json():
    found = soldner.identify(pl.concat([BOTH, BOTH.head(1).with_columns(x=9e7)]))
    assert "1 of 13 rows" in found.advice[0] and json.dumps(found.to_dict(), allow_nan=False)


def test_empty_columns_for_degrees_are_no_evidence():
    BOTH.with_columns(lat=None, lon=None).write_csv("list.csv")
    assert soldner.identify("list.csv", near=(52.45, 13.36)).candidates[0].system == "EPSG:3068"


def test_own_degrees_that_fit_nothing_are_set_aside_with_an_objection():
    parcels = BOTH.select("x", "y", Breite=12.5, Länge=40.25)
    found = soldner.identify(parcels, near=(52.45, 13.36))
    assert best_of(found) == ("several", "EPSG:3068") and "set aside" in found.advice[0]


def test_own_degrees_give_an_unknown_origin():
    points = list_in("+proj=cass +lat_0=-20.3 +lon_0=-44.4 +datum=WGS84", (-20.1, -44.1))
    [origin] = soldner.identify(points, save="own.toml").origins
    saved = soldner.system("estimated", systems="own.toml")
    assert origin.columns == ("y", "x") and (saved.lat, saved.lon) == pytest.approx((-20.3, -44.4))


def test_degrees_with_a_height_have_no_plane_system():
    with pytest.raises(soldner.SoldnerError, match="holds latitudes and longitudes"):
        soldner.identify(BOTH.select("lat", "lon", year=1893, height=34.5))


@pytest.mark.parametrize(
    ("centre", "clues"),
    [
        ((51.75, -1.26), {"near": "Oxford, GB"}),
        ((51.75, -1.26), {"known": {1: (51.75001, -1.26001)}}),
        ((51.48, 7.22), {"near": "Bochum"}),  # as metres, they would lie at the origin in Bochum
    ],
)
def test_degrees_headed_x_and_y_are_called_degrees(centre, clues):
    points = list_in("EPSG:4326", centre)["x", "y"]
    found = soldner.identify(points, **clues)
    assert (found.verdict, found.origins) == ("none", ())
    assert "these are degrees" in found.advice[0] and "columns='y,x'" in found.advice[0]
    assert "may be degrees" in soldner.identify(points).advice[0]


def test_a_list_that_fits_at_no_town_of_the_name_says_so():
    found = soldner.identify(pl.DataFrame({"x": [9e8], "y": [7e8]}), near="Königsberg")
    assert found.verdict == "none"
    assert "fits at none of Kaliningrad" in found.diagnostics[-1]["message"]


def test_a_reversed_fit_at_a_namesake_does_not_ask_which_town(monkeypatch):
    places = [soldner.inverse(-40_000, 30_000, 3), soldner.inverse(40_000, 30_000, 1)]
    towns = [verdict.RoughPlace("Neustadt", *place, 1000.0, 5000) for place in places]
    monkeypatch.setattr(verdict, "rough_places", lambda near: towns)
    found = soldner.identify(prussian_list(-40_000, 30_000), near="Neustadt")
    assert found.candidates[0].system == "prussia-3"


@pytest.mark.parametrize("near", ["Teltow, Germany", "teltow,deutschland", "Teltow, DEU"])
def test_a_country_may_be_named(near):
    found = soldner.identify(prussian_list(-1800, -24_300), near=near)
    assert found.candidates[0].system == "prussia-18"


def test_a_sign_that_was_not_applied_is_passed_on():
    file = write("list.csv", "X,Y (-)\n3891.397,-17616.601\n4000.1,-17000.2\n")
    levels = [said["level"] for said in soldner.identify(file, near=(52.45, 13.36)).diagnostics]
    assert "warning" in levels
