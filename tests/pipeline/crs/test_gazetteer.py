"""Towns by name and by place."""

import json
import math
from pathlib import Path

import polars as pl
import pytest
from geographiclib.geodesic import Geodesic

import soldner
from soldner.crs import gazetteer
from support import write


@pytest.mark.parametrize(
    ("typed", "name"),
    [
        ("Posen", "Poznań"),
        ("POZNAŃ", "Poznań"),
        ("goerlitz", "Görlitz"),
        ("Lodz", "Łódź"),
        ("Saint-Albans", "St Albans"),
        ("GIESSEN", "Gießen"),
        ("Cremmen", "Kremmen"),
        ("Straußberg", "Strausberg"),
        ("Alt-Landsberg", "Altlandsberg"),
    ],
)
def test_a_town_is_found_in_any_spelling(typed, name):
    assert gazetteer.towns_named(typed)[0].name == name


@pytest.mark.parametrize(
    ("name", "code"),
    [(" germany", "DE"), ("pl", "PL"), ("USA", "US"), ("UK", "GB"), ("Mars", None)],
)
def test_a_country_by_its_name_or_code(name, code):
    assert gazetteer.country_code(name) == code


def test_an_airport_code_is_no_name():
    assert "Dresden" not in [town.name for town in gazetteer.towns_named("DRS")]


def test_towns_by_place():
    town, metres = gazetteer.nearest_town(51.16, 14.97)
    expected = Geodesic.WGS84.Inverse(51.16, 14.97, town.lat, town.lon)["s12"]
    assert town.country == "DE" and math.isclose(metres, expected, rel_tol=0.01)
    assert [town.name for town in gazetteer.towns_within((12, 50.8, 14, 51.5), 2)] in (
        ["Leipzig", "Dresden"],
        ["Dresden", "Leipzig"],
    )


def test_the_cache_is_used_mended_and_dispensable(monkeypatch):
    table, built = pl.DataFrame({"a": [1]}), []

    def load():
        return gazetteer._cached("test", lambda: built.append(1) or table)

    monkeypatch.setenv("XDG_CACHE_HOME", str(Path.cwd()))
    assert load().equals(table) and load().equals(table) and len(built) == 1
    next(Path("soldner").iterdir()).write_text("damaged")
    assert load().equals(table) and load().equals(table) and len(built) == 2
    monkeypatch.setenv("XDG_CACHE_HOME", str(Path(write("a file", "")).absolute()))
    assert load().equals(table)


def test_no_damaged_byte_of_the_cache_changes_a_table(monkeypatch):
    table = pl.DataFrame({"lat": [52.4, 13.3], "name": ["Teltow", "Mahlow"]})
    monkeypatch.setenv("XDG_CACHE_HOME", str(Path.cwd()))
    gazetteer._cached("test", lambda: table)
    (path,) = Path("soldner").iterdir()
    sound = path.read_bytes()
    for place in range(0, len(sound), 7):
        damaged = bytearray(sound)
        damaged[place] ^= 1
        path.write_bytes(damaged)
        assert gazetteer._cached("test", lambda: table).equals(table)
    assert path.read_bytes() == sound


def test_the_file_is_read_as_a_json_parser_reads_it(monkeypatch):
    town = {"name": 'A}, "7": {', "latitude": 1, "longitude": 2.5, "countrycode": "DE"}
    towns = {str(k): town | {"population": k, "alternatenames": []} for k in (1, 2)}
    monkeypatch.setattr(gazetteer, "_source", lambda: Path(write("t.json", json.dumps(towns))))
    rows = gazetteer._parsed.__wrapped__().rows()
    assert rows == [(town["name"], "DE", 1.0, 2.5, k, []) for k in (2, 1)]


def test_a_missing_gazetteer_names_its_extra(monkeypatch):
    monkeypatch.setattr(gazetteer, "_PACKAGE", "not_installed")
    assert not gazetteer.is_installed()
    with pytest.raises(soldner.SoldnerError, match=r"soldner\[places\]"):
        gazetteer.require_gazetteer("this")
