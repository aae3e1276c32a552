"""Which operation runs, and that it is the whole of the one named."""

import json
import math
import os
import random
import re
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import geopandas
import numpy as np
import polars as pl
import pyarrow.parquet as pq
import pyproj
import pytest
from pyproj.database import query_crs_info
from pyproj.network import is_network_enabled, set_network_enabled
from pyproj.transformer import TransformerGroup
from pytest import approx

import oracles
import soldner
from soldner.crs.area_of_use import beyond, overlap
from soldner.crs.datums.identity import geographic_datum
from soldner.crs.datums.operations import operations_between
from soldner.crs.offline import offline
from soldner.crs.proj_database import AngleFrame
from support import RAUENBERG, constant_grid, converted, first_point, reference, write

BESSEL = "+proj=cass +lat_0=52 +lon_0=13 +ellps=bessel"
EAST_GERMANY = pyproj.crs.CoordinateOperation.from_epsg(15869).to_proj4()


def one_point(first, second, names=("lat", "lon")):
    return write("in.parquet", pl.DataFrame({names[0]: [first], names[1]: [second]}))


def test_a_grid_replaces_only_its_own_leg():
    grid = reference("datum/BETA2007.gsb")
    there = soldner.transform(49.71, 6.50, "EPSG:4314", "EPSG:2169", grid=grid)
    assert there == approx((86091.1050, 103887.9000), abs=1e-4)  # pyproj's, with the grid installed
    back = soldner.transform(*there, "EPSG:2169", "EPSG:4314", grid=grid)
    assert back == approx((49.71, 6.50), abs=1e-7)


def test_a_grid_for_another_datum_on_the_same_ellipsoid_is_refused():
    with pytest.raises(soldner.InputError, match="does not lead from MGI"):
        soldner.transform(
            47.6, 13.0, "EPSG:4312", "EPSG:4258", grid=reference("datum/BETA2007.gsb")
        )


@pytest.mark.parametrize("grids", ["@old.gsb", "@old.gsb,null", "@other.gsb,@old.gsb", "old.gsb"])
def test_a_missing_optional_grid_is_no_zero_shift(grids):
    source = f"{BESSEL} +nadgrids={grids}"
    with pytest.raises(soldner.UsageError, match=r"need the grid .*old\.gsb"):
        soldner.transform(0, 0, source, "EPSG:4326")
    moved = soldner.transform(0, 0, source, "EPSG:4326", grid=constant_grid("grids/old.gsb"))
    assert moved == approx((52 + 1 / 3600, 13 + 2 / 3600), abs=1e-10)


def test_a_zero_shift_that_is_defined_so():
    assert soldner.transform(0, 0, f"{BESSEL} +nadgrids=@null", "EPSG:4326") == approx((52, 13))


def test_an_epoch_is_used_or_missed():
    oracle = pyproj.Transformer.from_crs(9990, 25833)
    east, north, *_ = oracle.transform(52.5, 13.4, 0, 2026.5)
    given = {"source": "EPSG:9990", "target": "EPSG:25833"}
    result, report = converted(one_point(52.5, 13.4), epoch=2026.5, **given)
    assert first_point(result) == approx((north, east), abs=1e-4)
    assert (report.datum_operations[0]["epoch"], report.warnings) == (2026.5, [])
    back = converted(
        write("out.parquet", Path("converted.parquet").read_bytes()), target="EPSG:9990"
    )
    assert first_point(back[0], "lat", "lon") == approx((52.5, 13.4), abs=1e-9)

    result, report = converted(one_point(52.5, 13.4), **given)
    assert math.dist(first_point(result), (north, east)) > 0.25
    assert report.datum_operations[0]["accuracy_m"] is None and "epoch=" in report.warnings[0]
    with pytest.warns(soldner.SoldnerWarning, match="depends on time"):
        soldner.transform(52.5, 13.4, **given)
    with pytest.warns(soldner.SoldnerWarning, match="depends on time"):
        soldner.convert(pl.scan_parquet("in.parquet"), **given).collect()


def test_geoparquet_states_the_epoch():
    points = geopandas.GeoSeries.from_xy([13.4], [52.5], crs=9990)
    geopandas.GeoDataFrame(geometry=points).to_parquet("in.parquet")
    geo = json.loads(pl.read_parquet_metadata("in.parquet")["geo"])
    geo["columns"]["geometry"]["epoch"] = 2026.5
    table = pq.read_table("in.parquet").replace_schema_metadata({"geo": json.dumps(geo)})
    pq.write_table(table, "in.parquet")
    east, north, *_ = pyproj.Transformer.from_crs(9990, 25833).transform(52.5, 13.4, 0, 2026.5)
    assert first_point(converted("in.parquet", target="EPSG:25833")[0]) == approx(
        (north, east), abs=1e-4
    )
    with pytest.raises(soldner.InputError, match=r"states the epoch 2026\.5"):
        converted("in.parquet", target="EPSG:25833", epoch=2000)


@pytest.mark.parametrize(
    ("source", "point"),
    [
        ("EPSG:3399", (5660000, 5410000)),
        ("EPSG:3396", (5650000, 3600000)),
        ("+proj=cass +lat_0=52 +lon_0=31 +ellps=bessel +pm=ferro +towgs84=598,73,418", (900, 70)),
        ("+proj=cass +lat_0=48 +lon_0=1 +ellps=clrk80ign +pm=paris +towgs84=-168,-60,320", (9, 7)),
    ],
)
def test_what_pyproj_does_is_not_refused(source, point):
    oracle = pyproj.Transformer.from_crs(source, 4326, always_xy=True, allow_ballpark=False)
    lon, lat = oracle.transform(*point[::-1])
    assert soldner.transform(*point, source, "EPSG:4326") == approx((lat, lon), abs=5e-9)


@pytest.mark.parametrize("axes", ["seu", "swu", "wsu", "nwu", "wnu", "neu", "esu"])
@pytest.mark.parametrize("projection", ["cass", "sterea"])
def test_any_axes(projection, axes):
    crs = BESSEL.replace("cass", projection) + " +x_0=1000 +y_0=2000"
    east, north = pyproj.Proj(crs)(13.2, 52.3)
    expected = (-north if "s" in axes else north, -east if "w" in axes else east)
    given = {"source": "geographic", "target": f"{crs} +axis={axes}"}
    assert soldner.transform(52.3, 13.2, **given) == approx(expected, abs=1e-5)
    converted(one_point(52.3, 13.2), geometry=True, **given)
    placed = geopandas.read_parquet("converted.parquet").to_crs("+proj=longlat +ellps=bessel")
    assert placed.geometry[0].coords[0] == approx((13.2, 52.3), abs=1e-9)


@pytest.mark.parametrize("crs", [f"{BESSEL} +R_A", f"{BESSEL} +R_lat_a=52 +towgs84=1,2,3"])
def test_a_definition_that_proj_reads_otherwise_is_refused(crs):
    with pytest.raises(soldner.UsageError, match="m from where soldner would"):
        soldner.transform(52, 13, "geographic", crs)


def test_cassini_wkt_without_parameter_ids():
    wkt = re.sub(r',\s*ID\["EPSG",\d+\]', "", pyproj.CRS(3068).to_wkt())
    assert soldner.forward(*RAUENBERG, wkt) == approx((13891.397, 22383.399), abs=1e-3)


def test_a_proj_string_without_a_datum_gets_advice_that_fits_it():
    with pytest.raises(soldner.UsageError, match=r"add \+datum or \+towgs84 to its PROJ string"):
        soldner.transform(0, 0, BESSEL, "EPSG:4326")


@pytest.mark.parametrize("projection", ["+proj=longlat", "+proj=utm +zone=31"])
def test_the_advice_for_wgs84_from_paris_works(projection):
    crs = f"{projection} +datum=WGS84 +pm=paris"
    with pytest.raises(
        soldner.UsageError, match=r"beside \+pm, .* as \+ellps=WGS84 \+towgs84=0,0,0"
    ):
        soldner.transform(48, 3, "EPSG:4326", crs)
    expected = soldner.transform(48, 3 - 2.33722917, "EPSG:4326", f"{projection} +datum=WGS84")
    advised = crs.replace("+datum=WGS84", "+ellps=WGS84 +towgs84=0,0,0")
    for source, target in (("EPSG:4326", advised), ("geographic", crs)):
        assert soldner.transform(48, 3, source, target) == approx(expected, abs=1e-6)


def test_proj_stays_offline_for_us_and_as_it_was_for_the_caller():
    def in_a_new_thread():
        with ThreadPoolExecutor(1) as pool:
            return pool.submit(is_network_enabled).result()

    set_network_enabled(True)
    try:
        with offline():
            assert (is_network_enabled(), in_a_new_thread()) == (False, True)
        soldner.transform(52.5, 13.4, "EPSG:4326", "EPSG:4258")  # which no grid could serve
        assert (is_network_enabled(), in_a_new_thread()) == (True, True)
    finally:
        set_network_enabled(False)


def test_the_advice_for_a_place_that_no_operation_covers_works():
    riga = (56.95, 24.1, "EPSG:4314", "EPSG:4326")
    _, report = converted(one_point(*riga[:2]), source=riga[2], target=riga[3])
    offered = re.search(r"operation[ =']+(EPSG:\d+)", report.warnings[0])[1]
    with pytest.warns(soldner.SoldnerWarning, match="outside its area.*no accuracy is stated"):
        placed = soldner.transform(*riga, operation=offered)
    oracle = pyproj.Transformer.from_pipeline(EAST_GERMANY)
    assert placed == approx(oracle.transform(*riga[:2]), abs=1e-10)


def test_rows_outside_the_area_are_counted_and_recorded(cli):
    write("in.parquet", pl.DataFrame({"lat": [52.5, 52.5, 53], "lon": [13.4, 17, 18]}))
    ended = cli("convert in.parquet out.parquet --from EPSG:4314 --to EPSG:4258 --operation 15869")
    assert "outside its area of use: 2 rows" in ended.err and "some metres" in ended.err
    recorded = json.loads(pl.read_parquet_metadata("out.parquet")["soldner"])["datum_operations"]
    assert [(o["rows"], o["accuracy_m"], o.get("outside_area"), o["pinned"]) for o in recorded] == [
        (2, None, True, True),
        (1, 3, None, True),
    ]


@pytest.mark.parametrize(
    "operation",
    [
        "EPSG:15869",
        EAST_GERMANY,
        re.search(r"\+proj=helmert.*vector", EAST_GERMANY)[0],
        "+proj=pipeline " + re.search(r"\+step \+proj=cart.*WGS84", EAST_GERMANY)[0],
    ],
)
def test_an_operation_as_a_code_or_a_pipeline(operation):
    expected = pyproj.Transformer.from_pipeline(EAST_GERMANY).transform(52.5, 10.5)
    there = soldner.transform(52.5, 10.5, "EPSG:4314", "EPSG:4326", operation=operation)
    assert there == approx(expected, abs=1e-10)
    if "cart" in operation or "EPSG" in operation:  # a bare shift does not show its direction
        back = soldner.transform(*there, "EPSG:4326", "EPSG:4314", operation=operation)
        assert back == approx((52.5, 10.5), abs=1e-7)


@pytest.mark.parametrize(
    ("operation", "message"),
    [
        ("EPSG:1314", "leads from OSGB36 to WGS 84, not from DHDN"),
        ("EPSG:4326", "no datum operation"),
        ("EPSG:15949", "need the grid"),
        ("+proj=nonsense", "cannot run"),
        ("+proj=pipeline +step +proj=unitconvert +xy_in=deg +xy_out=grad", "no change of datum"),
        (EAST_GERMANY.replace("bessel", "intl"), "ellipsoids"),
    ],
)
def test_an_operation_that_does_not_fit(operation, message):
    with pytest.raises(soldner.UsageError, match=message):
        soldner.transform(52.5, 13.4, "EPSG:4314", "EPSG:4326", operation=operation)


@pytest.mark.parametrize("target", ["geographic", "EPSG:25834"])
def test_geojson_goes_by_the_pinned_operation(target):
    origin, input = soldner.system(1), one_point(0.0, 0.0, ("northing", "easting"))
    soldner.convert_file(input, "out.geojson", 1, target, operation="EPSG:15869")
    lon, lat = json.loads(Path("out.geojson").read_text())["features"][0]["geometry"]["coordinates"]
    expected = pyproj.Transformer.from_pipeline(EAST_GERMANY).transform(origin.lat, origin.lon)
    assert (lat, lon) == approx(expected, abs=1e-8)


def legs(name):
    return [
        leg
        for leg in name.split(", grid")[0].split(" + ")
        if not re.search("axis order|Null geo|Conversion from", leg)
    ]


def in_own_order(code, pair):
    return pair if pyproj.CRS(code).axis_info[0].direction == "north" else pair[::-1]


def by_name(source, target, name, point, grid):
    """pyproj's result by the operation so named, leg by leg if it lists none under that name."""

    def run(operation, point, direction="FORWARD"):
        pipeline = operation.to_proj4().replace("de_adv_BETA2007.tif", str(grid))
        return pyproj.Transformer.from_pipeline(pipeline).transform(*point, direction=direction)

    group = TransformerGroup(source, target, allow_ballpark=False)
    for listed in [
        *group.transformers,
        *group.unavailable_operations,
        chosen(source, target, point),
    ]:
        if listed and legs(getattr(listed, "description", listed.name)) == legs(name):
            return in_own_order(target, run(listed, in_own_order(source, point)))
    for leg in legs(name):
        forward = leg.removeprefix("Inverse of ")
        operation = pyproj.crs.CoordinateOperation.from_name(forward, None, "TRANSFORMATION")
        point = run(operation, point, "FORWARD" if leg == forward else "INVERSE")
    return point


def chosen(source, target, point):
    """The real operation that pyproj takes for a point, if any."""
    try:
        chooser = pyproj.Transformer.from_crs(source, target, allow_ballpark=False)
        chooser.transform(*in_own_order(source, point), errcheck=True)
        return chooser if chooser.to_proj4() else chooser.get_last_used_operation()
    except pyproj.exceptions.ProjError:
        return None


def sweep_cases():
    """SOLDNER_SWEEP=1000 takes every datum."""
    entries = sorted(query_crs_info("EPSG", "GEOGRAPHIC_2D_CRS"), key=lambda entry: entry.code)
    count = min(len(entries), int(os.environ.get("SOLDNER_SWEEP", 25)))
    for entry in random.Random(0).sample(entries, count):
        yield from (
            (int(entry.code), other, False) for other in (4326, 4258) if other != int(entry.code)
        )
    for old in (4314, 4745, 4746):
        yield from ((old, other, True) for other in (4326, 4258, 4181, 4289, 4230, 4312))


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(("code", "other", "with_grid"), list(sweep_cases()))
@pytest.mark.parametrize("backwards", [False, True])
def test_a_sweep_over_datums_agrees_with_pyproj(code, other, with_grid, backwards):
    grid = reference("datum/BETA2007.gsb") if with_grid else None
    areas = [pyproj.CRS(crs).area_of_use.bounds for crs in (code, other)]
    west, south, east, north = overlap(*areas) or areas[0]
    draw = random.Random(code)
    lat, lon = draw.uniform(south, north), draw.uniform(west, east if east > west else 180)
    source, target = (other, code) if backwards else (code, other)
    own = AngleFrame.of(pyproj.CRS(source)).from_greenwich(lat, lon)
    try:
        result, report = converted(
            one_point(*map(float, own)), source=f"EPSG:{source}", target=f"EPSG:{target}", grid=grid
        )
    except soldner.SoldnerError:
        report = None
    if report and report.datum_operations:
        name = report.datum_operations[0]["name"]
        expected = by_name(source, target, name, own, grid)
        assert oracles.metres_apart(*first_point(result, "lat", "lon"), *expected) < 0.001, name
    elif not (with_grid or (report and not report.rejected)):
        used = chosen(source, target, own)  # a sole operation is carried beyond its area
        assert not used or beyond(used.area_of_use.bounds, lat, lon)[0], used.description


@pytest.mark.parametrize(
    ("code", "lat", "lon"),
    [(4230, 52.2, 5.4), (4230, 48.8, 2.3), (4230, 60.0, 10.0), (4267, 29.5, -95.0)],
)
def test_a_point_on_land_gets_no_operation_for_the_sea(code, lat, lon):
    expected = pyproj.Transformer.from_crs(code, 4326).transform(lat, lon)
    assert soldner.transform(lat, lon, f"EPSG:{code}", "EPSG:4326") == approx(expected, abs=1e-9)


def test_a_detour_for_the_sea_comes_last_too():
    on_land = pyproj.Transformer.from_pipeline("EPSG:1134").transform(52.5, 10.0)
    assert soldner.transform(52.5, 10.0, "EPSG:4230", "EPSG:4258") == approx(on_land, abs=1e-9)


def test_an_operation_for_land_and_sea_keeps_its_place():
    ends = map(geographic_datum, ("EPSG:4277", "EPSG:4326"))
    assert operations_between(*ends)[0].name == "OSGB36 to WGS 84 (9)"  # the grid OSTN15


def test_an_operation_is_named_without_its_changes_of_notation():
    _, report = converted(one_point(50.0, 8.0), source="EPSG:9990", target="EPSG:9067", epoch=2026)
    (used,) = report.datum_operations
    assert used["name"].startswith("ITRF2020 to ETRF2000") and " + " not in used["name"]


def test_an_operation_may_be_named_by_its_urn():
    urn = "urn:ogc:def:coordinateOperation:EPSG::1777"
    expected = pyproj.Transformer.from_pipeline(urn).transform(50.0, 8.0)
    found = soldner.transform(50.0, 8.0, "EPSG:4314", "EPSG:4326", operation=urn)
    assert found == approx(expected, abs=1e-9)


def test_two_shifts_on_one_ellipsoid_are_two_datums():
    source, target = (f"+proj=longlat +ellps=bessel +towgs84={x},74,418" for x in (598, 698))
    lon, lat = pyproj.Transformer.from_crs(source, target).transform(8.0, 50.0)
    assert oracles.metres_apart(lat, lon, 50.0, 8.0) > 50
    assert soldner.transform(50.0, 8.0, source, target) == approx((lat, lon), abs=1e-9)


@pytest.mark.filterwarnings("error")
def test_an_operation_is_not_called_unused_when_no_point_could_be_read():
    found = soldner.transform(math.nan, 8.0, "EPSG:4314", "EPSG:4326", operation="EPSG:1777")
    assert np.isnan(found).all()


@pytest.mark.parametrize(
    ("source", "point", "rotation", "shift"),
    [
        ("EPSG:4805", (45.0, 34.0), "EPSG:3913", "EPSG:3962"),  # 14″ short of Ferro's 17° 40′
        ("EPSG:5132", (36.0, 138.0), "EPSG:5133", "EPSG:1230"),  # Tokyo's 10.405″
        ("EPSG:5132", (36.0, 128.0), "EPSG:5134", "EPSG:5191"),
    ],
)
def test_a_rotation_of_longitude_that_leads_to_a_pinned_operation_is_applied(
    source, point, rotation, shift
):
    expected = point
    for code in (rotation, shift):
        expected = pyproj.Transformer.from_pipeline(code).transform(*expected)
    found = soldner.transform(*point, source, "EPSG:4326", operation=shift)
    assert found == approx(expected, abs=1e-9)
    back = soldner.transform(*expected, "EPSG:4326", source, operation=shift)
    assert back == approx(point, abs=1e-7)
