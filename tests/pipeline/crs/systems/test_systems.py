import json

import numpy as np
import polars as pl
import pyproj
import pytest

import oracles
import soldner
from soldner.crs.systems.from_crs import registered_systems
from soldner.crs.systems.to_crs import projected_crs
from soldner.kernels import BESSEL
from support import RAUENBERG, RAUENBERG_EXACT, first_point, rauenberg, reference, write

BERLIN = (
    '[systems.mine]\nlat = "52 25 07.1338"\nlon = "13 37 37.9332"\ngeographic_crs = "EPSG:4314"\n'
)


@pytest.mark.parametrize(
    "name",
    [
        18,
        np.int8(18),
        "18",
        "018",
        "18.0",
        "prussia-18",
        "PRUSSIA-18",
        " Müggelberg",
        "MUEGGELBERG",
        "muggelberg",
        "Mu\u0308ggelberg",
    ],
)
def test_a_system_by_id_number_or_name(name):
    assert soldner.system(name).id == "prussia-18"


@pytest.mark.parametrize(
    ("name", "number"),
    [("Thorn", 6), ("Köln", 38), ("coeln, dom", 38), ("LANGSCHOSS", 39), ("Bahn", 16)],
)
def test_short_and_other_names(name, number):
    assert soldner.system(name).number == number


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("Kaltenborn", "prussia-15.*prussia-28"),
        ("Müggelburg", "did you mean 'Müggelberg'"),
        (41, "unknown"),
        (-18, "unknown"),
        ("1.8", "unknown"),
        (3068, "EPSG:3068"),
    ],
)
def test_unknown_and_ambiguous_names_are_refused(name, message):
    with pytest.raises(soldner.UsageError, match=message):
        soldner.system(name)


def test_the_origins_are_those_of_the_source():
    for number, name, *angles, _ in pl.read_csv(reference("prussian-origins.csv")).rows():
        system = soldner.system(number)
        degrees = [
            np.dot([float(part) for part in text.split()], [1, 1 / 60, 1 / 3600]) for text in angles
        ]
        assert (system.name, [system.lat, system.lon]) == (name, pytest.approx(degrees, abs=1e-13))


def test_the_built_in_ellipsoid_is_that_of_dhdn():
    ellipsoid = pyproj.CRS("EPSG:4314").ellipsoid
    assert (ellipsoid.semi_major_metre, 1 / ellipsoid.inverse_flattening) == BESSEL


def test_every_system_agrees_with_pyproj_within_a_degree():
    registered = registered_systems()
    assert len(registered) >= 50
    for system in [*registered, soldner.system("EPSG:3366"), *map(soldner.system, range(1, 41))]:
        by_proj = f"+proj=cass +lat_0={system.lat} +lon_0={system.lon} +ellps=bessel"
        crs = pyproj.CRS(system.crs or by_proj)
        lat, lon = np.meshgrid(
            system.lat + np.linspace(-1, 1, 9), system.lon + np.linspace(-1, 1, 9)
        )
        to_plane = pyproj.Transformer.from_crs(crs.geodetic_crs, crs, always_xy=True)
        x, y = to_plane.transform(lon - crs.prime_meridian.longitude, lat)
        expected = np.array((-x, -y) if system.axes == "south-west" else (y, x))
        assert (
            np.abs(soldner.forward(lat, lon, system, method="epsg") - expected).max() * system.unit
            < 1e-6
        ), system.id
        assert (
            oracles.metres_apart(*soldner.inverse(*expected, system, method="epsg"), lat, lon).max()
            < 1e-6
        )


@pytest.mark.parametrize(
    ("code", "form"),
    [
        (code, form)
        for code in (3068, 30200)
        for form in ("WKT2_2019", "WKT1_GDAL", "WKT1_ESRI", "proj")
    ]
    + [(3139, "WKT2_2019"), (3139, "proj")],
)
@pytest.mark.filterwarnings("ignore:You will likely lose")
def test_proj_strings_and_wkt(code, form):
    crs, by_code = pyproj.CRS(code), soldner.system(f"EPSG:{code}")
    text = crs.to_proj4() if form == "proj" else crs.to_wkt(form)
    point = by_code.lat + 0.5, by_code.lon + 0.9
    assert soldner.forward(*point, text) == pytest.approx(
        soldner.forward(*point, by_code), abs=1e-4
    )


def test_an_edited_definition_does_not_keep_its_code():
    system = soldner.system(pyproj.CRS(3068).to_wkt().replace("40000", "50000"))
    assert (system.id != "EPSG:3068", system.false_easting) == (True, 50000)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (BERLIN, RAUENBERG_EXACT),
        (BERLIN.replace("52 25 07.1338", "52°25′07,1338″N"), RAUENBERG_EXACT),
        (BERLIN.replace("13 37 37", "31 17 37") + 'prime_meridian = "Ferro"', RAUENBERG_EXACT),
        (
            BERLIN.replace('geographic_crs = "EPSG:4314"', 'ellipsoid = "Bessel 1841"'),
            RAUENBERG_EXACT,
        ),
        (
            BERLIN.replace('geographic_crs = "EPSG:4314"', "a = 6377397.155\nrf = 299.1528128"),
            RAUENBERG_EXACT,
        ),
        (BERLIN + "ellipsoid = { a = 6377397.155, rf = 299.1528128 }", RAUENBERG_EXACT),
        (
            BERLIN + 'unit = "foot"\nfalse_easting = 100',
            np.divide(RAUENBERG_EXACT, 0.3048) + np.array([0, 100]),
        ),
    ],
)
def test_a_users_system(text, expected):
    system = soldner.system("MINE", systems=write("own.toml", text))
    assert soldner.forward(*RAUENBERG, system) == pytest.approx(tuple(expected), abs=1e-7)


def test_a_users_system_as_a_crs_gives_the_same_coordinates():
    own = write(
        "own.toml",
        BERLIN + 'unit = "link"\nfalse_northing = 700\naxes = "south-west"\nmethod = "epsg"',
    )
    ours = first_point(
        soldner.convert(rauenberg(), target="mine", systems=own), "southing", "westing"
    )
    to_plane = pyproj.Transformer.from_crs(4314, projected_crs(soldner.system("mine", systems=own)))
    assert ours == pytest.approx(to_plane.transform(*RAUENBERG), abs=1e-5)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            BERLIN + "false_eastng = 1",
            "system 'mine': unknown key 'false_eastng' .did you mean 'false_easting'",
        ),
        (BERLIN.replace("52 25", "52 75"), "lat is '52 75 07.1338'"),
        (BERLIN.replace("EPSG:4314", "EPSG:25833"), "geographic_crs is 'EPSG:25833'"),
        (BERLIN.replace("EPSG:4314", "EPSG:4805"), "prime_meridian is missing"),
        (BERLIN + 'ellipsoid = "WGS84"', "not that of DHDN"),
        (BERLIN + 'unit = "furlongs"', "unit is 'furlongs'"),
        (BERLIN + "false_easting = true", "false_easting is True"),
        (BERLIN.replace("mine", "prussia-18"), "built in"),
        ("[systems.a]\nlat = 1\nlon = 2", "geographic_crs is missing"),
        ("[systems.a]\nlat = 1\nlon = 2\na = 6e6\nrf = 0.003", "rf is 0.003"),
        ("[systems.a]\nlat = 91\nlon = 2\nradius = 6e6", "lat is 91"),
        ("[systems.a]\nlat = 1\nlon = 2\nradius = 0", "radius is 0"),
        ("[systems.a]\nlat = 1\nlon = 2\na = 6e6", "give a and rf, or radius"),
        ("[systems.a]\nlat = 1\nlon = 2\nradius = 6e6\nellipsoid = 'bessel'", "left out when"),
        (BERLIN + "false_easting = nan", "false_easting is nan"),
        (BERLIN + "axes = 'east-north'", "axes is 'east-north'"),
        (BERLIN.replace("mine", "Nearest"), "built in"),
        ("[systems.a]\nlat = 52,4", "not valid TOML.*line 2"),
        ("version = 2\n" + BERLIN, "upgrade"),
        ("", "defines no system"),
    ],
)
def test_a_bad_systems_file(text, message):
    with pytest.raises(soldner.InputError, match=f"own.toml.*{message}"):
        soldner.system("mine", systems=write("own.toml", text))


def test_an_id_wins_over_a_name_in_any_spelling():
    own = write("own.toml", BERLIN.replace("mine", "mueggelberg"))
    assert soldner.system("Müggelberg", systems=own).id == "mueggelberg"


def test_listing_and_searching(cli):
    assert len(cli("systems").out.splitlines()) == 41
    assert [s["number"] for s in json.loads(cli("systems kaltenborn --json").out)] == [15, 28]
    assert "EPSG:3068" in cli("systems berlin").out
    assert "mine" in cli(f"systems --systems {write('own.toml', BERLIN)}").out
    assert cli("systems atlantis").status == 1
