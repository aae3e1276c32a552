"""What widens the limits of a fit, and what raises the chance of a coincidence."""

import polars as pl
import pyproj
import pytest

import soldner
from soldner.crs.gazetteer import Town
from soldner.identification import verdict
from soldner.identification.places import RoughPlace
from soldner.identification.town_names import NameMatches
from support import refused

POINT = pl.DataFrame({"id": ["mill"], "northing": [-40_000.0], "easting": [30_000.0]})


def identify_near_namesakes(monkeypatch, *positions):
    towns = [RoughPlace("Neustadt", lat, lon, 1000.0, 5000) for lat, lon in positions]
    monkeypatch.setattr(verdict, "rough_places", lambda near: towns)
    return soldner.identify(POINT, near="Neustadt", unit="m")


def test_a_list_that_fits_at_two_towns_of_a_name_is_refused(monkeypatch):
    positions = [soldner.inverse(-40_000, 30_000, system) for system in (3, 5)]
    with pytest.raises(soldner.SoldnerError) as caught:
        identify_near_namesakes(monkeypatch, *positions)
    assert caught.value.code == "ambiguous_town"


def test_each_town_of_a_name_is_a_further_chance(monkeypatch):
    here, at_sea = soldner.inverse(-40_000, 30_000, 3), (-40.0, -20.0)
    alone = identify_near_namesakes(monkeypatch, here)
    with_namesake = identify_near_namesakes(monkeypatch, here, at_sea)
    assert with_namesake.coincidence == pytest.approx(2 * alone.coincidence)


def test_two_names_say_less_among_many_that_miss(monkeypatch):
    def chance(count):
        """The first two towns lie at their points, and the others 10 km north of theirs."""
        east = [1000.0 * row for row in range(count)]
        pairs = []
        for row in range(count):
            lat, lon = soldner.inverse(-40_000 if row < 2 else -30_000, east[row], 3)
            pairs.append((row, str(row), Town(str(row), "PL", lat, lon, 500)))
        monkeypatch.setattr(verdict, "match_names", lambda cells: NameMatches.of(pairs))
        points = pl.DataFrame({"name": "village", "northing": -40_000.0, "easting": east})
        return soldner.identify(points, unit="m").coincidence

    assert chance(40) > 3 * chance(2)


def test_an_unknown_datum_shift_widens_the_limit():
    found = soldner.identify(
        POINT, known={"mill": soldner.inverse(-40_000 + 300 / 0.3048, 30_000, "kenya-35")}
    )
    best = found.candidates[0]
    assert (best.system, best.on_wgs84) == ("kenya-35", False)
    assert best.known_m[0] == pytest.approx(300, abs=1)


@pytest.mark.parametrize(("place", "fits"), [("52.45,13.37", True), ("52.45000,13.37000", False)])
def test_few_digits_widen_the_limit(place, fits):
    rauenberg = pl.DataFrame({"id": [7], "northing": [3891.397], "easting": [-17616.601]})
    assert bool(soldner.identify(rauenberg, known={7: place}).candidates) == fits


def test_a_known_place_inside_a_parcel_does_not_pick_the_wrong_datum():
    """The parcel is on ED50, and its first corner, read on ETRS89, is the known place."""
    east, north = 380_000, 5_705_000
    corners = [(0, 0), (400, 0), (400, 400), (0, 400), (0, 0)]
    ring = ", ".join(f"{east + x} {north + y}" for x, y in corners)
    parcel = pl.DataFrame({"id": ["7"], "wkt": [f"POLYGON (({ring}))"]})
    place = pyproj.Transformer.from_crs(25832, 4326).transform(east, north)
    on_ed50 = pyproj.Transformer.from_crs(4326, 23032).transform(*place)
    assert 0 < on_ed50[0] - east < 400 and 0 < on_ed50[1] - north < 400

    found = soldner.identify(parcel, known={7: place})
    assert found.verdict == "several"
    assert "EPSG:23032" in [candidate.system for candidate in found.candidates]


def test_a_list_of_angles_has_no_system_to_identify():
    with refused("no_coordinate_columns", "holds latitudes and longitudes"):
        soldner.identify(pl.DataFrame({"lat": [52.4], "lon": [13.3]}), near=(52.4, 13.3))


def test_a_name_of_too_many_towns_is_refused_without_a_search(monkeypatch):
    monkeypatch.setattr(verdict, "_search", lambda *_: pytest.fail("it began to search"))
    with refused("ambiguous_town", "Add the country after a comma"):
        identify_near_namesakes(monkeypatch, *((50.0, lon) for lon in range(13)))
