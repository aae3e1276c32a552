"""A datum is the same however it is written, and heights are never converted in silence."""

import json

import geopandas
import polars as pl
import pytest
from datum_sweeps import attempt, spellings_of, sweep_spellings
from pyproj import CRS, Transformer
from pytest import approx

import soldner
from soldner.crs.datums.change import datums_agree, same_datum
from soldner.crs.datums.datum import Datum
from soldner.crs.specs import Spec, same_spec, spec_named
from soldner.crs.systems.registry import Registry
from soldner.kernels import BESSEL
from support import converted, first_point

POTSDAM_SHIFT = "+towgs84=598.1,73.7,418.2,0.202,0.045,-2.455,6.7"
DHDN_WITH_SHIFT = f"+proj=longlat +datum=potsdam {POTSDAM_SHIFT}"


def esri(code):
    return CRS(code).to_wkt("WKT1_ESRI")


def spec(text):
    return spec_named(text, Registry())


def layer_in(crs, x, y):
    geopandas.GeoDataFrame(geometry=geopandas.points_from_xy([x], [y]), crs=crs).to_parquet(
        "in.parquet"
    )
    return "in.parquet"


def test_a_proj_string_with_a_datum():
    cassini = "+proj=cass +lat_0=52 +lon_0=13 +datum=WGS84"
    found = soldner.transform(52.5, 13.4, "EPSG:4326", cassini)
    assert found == approx((55711.275, 27163.954), abs=1e-3)


@pytest.mark.parametrize(
    ("source", "target", "code"),
    [
        (4326, "ESRI:102100", 3857),
        (4326, esri(32633), 32633),
        (4326, "+proj=utm +zone=33 +datum=WGS84", 32633),
        (4258, esri(25833), 25833),
        (4314, esri(25833), 25833),
    ],
)
def test_other_spellings_give_what_the_code_does(source, target, code):
    east, north = Transformer.from_crs(source, code).transform(52.5, 13.4)
    assert soldner.transform(52.5, 13.4, f"EPSG:{source}", target) == approx(
        (north, east), abs=1e-4
    )


def test_an_operation_fits_every_spelling_of_its_ends():
    expected = Transformer.from_pipeline("EPSG:1776").transform(50.5, 9.4)
    for source in [*spellings_of(CRS(4314)).values(), DHDN_WITH_SHIFT]:
        found = soldner.transform(50.5, 9.4, source, esri(4258), operation="EPSG:1776")
        assert found == approx(expected, abs=1e-10)


def test_a_seeded_part_of_the_sweep_over_spellings():
    outcomes, faults = sweep_spellings(8, seed=1)
    assert faults == [] and outcomes["agrees"] > 15


def test_a_change_of_meridian_is_no_change_of_datum():
    found = soldner.transform(49.5, 16.5, "EPSG:4312", "EPSG:4805")
    assert found == approx((49.5, 34.166667), abs=1e-6)
    assert not same_spec(spec("EPSG:4312"), spec("EPSG:4805"))
    assert not same_spec(spec("EPSG:4805"), Spec(datum=spec("EPSG:4312").own_datum))


@pytest.mark.parametrize("source", ["EPSG:4275", "geographic"])
def test_a_header_that_names_another_meridian_is_still_a_contradiction(source):
    frame = pl.DataFrame({"lat EPSG:4807": [54.0], "lon EPSG:4807": [1.0]})
    with pytest.raises(soldner.InputError, match="contradicts"):
        soldner.convert(frame, source, "EPSG:27572")


@pytest.mark.parametrize(
    ("one", "other", "is_same", "agree"),
    [
        ("EPSG:4326", "OGC:CRS84", True, True),
        ("EPSG:4275", "IGNF:NTFG", True, True),
        ("EPSG:4314", DHDN_WITH_SHIFT, True, True),
        ("EPSG:4314", f"+proj=longlat +ellps=bessel {POTSDAM_SHIFT}", False, False),
        ("EPSG:4149", esri(4150), False, False),  # CH1903 and CH1903+
        ("EPSG:4326", "EPSG:4258", False, False),
        ("EPSG:4326", "+proj=longlat +ellps=WGS84", False, False),
        ("EPSG:4258", "EPSG:9067", False, True),  # ETRS89 and its member ETRF2000
        ("EPSG:9069", "EPSG:9067", False, False),  # two members
        ("EPSG:4314", esri(4314).replace("6377397.155", "6378388"), False, False),
        (
            "EPSG:4312",
            CRS(4314).to_wkt("WKT1_GDAL").replace("Deutsches_Hauptdreiecksnetz", "MGI"),
            True,
            True,
        ),
        (
            "EPSG:4314",
            CRS(4314).to_wkt("WKT1_GDAL").replace("Deutsches_Haupt", "Unser_"),
            True,
            True,
        ),
    ],
)
def test_which_datums_are_one(one, other, is_same, agree):
    datums = spec(one).own_datum, spec(other).own_datum
    for pair in (datums, datums[::-1]):
        assert (same_datum(*pair), datums_agree(*pair)) == (is_same, agree)


def test_a_datum_that_was_stored_as_wkt_is_known():
    assert same_datum(Datum("DHDN", CRS(esri(4314)).to_wkt(), BESSEL), spec("18").own_datum)


def test_from_beside_a_files_own_crs():
    by_code = first_point(converted(layer_in(32633, 390e3, 5820e3), target="18")[0])
    for text in spellings_of(CRS(32633)).values():
        assert first_point(converted("in.parquet", source=text, target="18")[0]) == by_code
    for other in (
        esri(25833),
        "+proj=utm +zone=32 +datum=WGS84",
        "+proj=utm +zone=33 +datum=WGS84 +units=ft",
    ):
        with pytest.raises(soldner.InputError, match="contradicts"):
            converted("in.parquet", source=other, target="18")


def test_a_from_that_says_more_than_the_file_is_honoured():
    own = "+proj=longlat +datum=potsdam +towgs84=500,100,400"
    result, _ = converted(layer_in(4314, 13.4, 52.5), source=own, target="EPSG:4326")
    lon, lat = Transformer.from_crs(own, 4326, always_xy=True).transform(13.4, 52.5)
    assert first_point(result, "lat", "lon") == approx((lat, lon), abs=1e-9)

    expected = Transformer.from_crs(9069, 9990).transform(52.5, 13.4, 0, 2026)[:2]
    for stated, asked in ((4258, "EPSG:9069"), (9069, "EPSG:4258")):
        result, _ = converted(
            layer_in(stated, 13.4, 52.5), source=asked, target="EPSG:9990", epoch=2026
        )
        assert first_point(result, "lat", "lon") == approx(expected, abs=1e-9)


@pytest.mark.parametrize(
    ("source", "target", "differ"),
    [
        ("EPSG:4979", CRS(4314).to_3d().to_wkt(), True),
        ("EPSG:4979", "EPSG:31468+5783", True),
        ("EPSG:4979", "EPSG:3068+5783", True),
        ("EPSG:4258+7837", "EPSG:31468+5783", True),
        ("EPSG:4326+5703", "EPSG:4326+6360", True),  # metres and feet
        ("EPSG:4258+5783", esri("EPSG:31468+5783"), False),
        ("EPSG:4979", "EPSG:4937", False),
        ("EPSG:4979", "EPSG:31468", False),
    ],
)
def test_different_heights_draw_a_warning(source, target, differ):
    result, warned = attempt(52.5, 13.4, source, target)
    assert not isinstance(result, str)
    assert warned == ({"heights_not_converted"} if differ else set())


def test_a_files_own_heights_count_too():
    _, report = converted(layer_in(4979, 13.4, 52.5), target="EPSG:31468+5783")
    assert "heights_not_converted" in json.dumps(report.diagnostics)


def test_transform_warns_of_an_unused_operation():
    given = 52.5, 13.4, "EPSG:4258", esri(25833)
    result, warned = attempt(*given, operation="EPSG:1776")
    assert (tuple(result), warned) == (soldner.transform(*given), {"option_unused"})
    with pytest.raises(soldner.InputError, match="option_unused"):
        soldner.transform(*given, operation="EPSG:1776", strict=True)
