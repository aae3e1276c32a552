import numpy as np
import polars as pl
import pyproj
import pytest
from numpy.testing import assert_array_equal

import soldner
from support import write

GEOGRAPHIC, PLANE = ((52.4, 13.5), 3.0), ((10_000, 40_000), 250_000)


@pytest.mark.filterwarnings("ignore::soldner.SoldnerWarning")
@pytest.mark.parametrize(
    ("source", "target", "area", "options"),
    [
        ("geographic", 18, GEOGRAPHIC, {}),
        ("EPSG:4326", "nearest", GEOGRAPHIC, {"method": "exact", "max_distance": 80}),
        ("EPSG:3068", "EPSG:25833", PLANE, {}),
        ("EPSG:25833", 19, ((5_800_000, 400_000), 250_000), {}),
        ("EPSG:8044", "geographic", PLANE, {"angles": "gon"}),
        ("geographic", 18, ((52.4, 31.2), 3.0), {"ferro": True}),
    ],
)
def test_it_agrees_with_convert_bit_for_bit(monkeypatch, source, target, area, options):
    monkeypatch.setattr("soldner.api.transform._CHUNK", 30_000)  # so that the threads have work
    centre, spread = area
    first, second = (np.random.default_rng(1).uniform(-spread, spread, (140_000, 2)) + centre).T
    first[:3] = np.nan, np.inf, 1e9
    frame = pl.DataFrame({"a": first, "b": second})
    expected = soldner.convert(frame, source, target, columns="a,b", **options)
    for threads in (1, 2):
        result = soldner.transform(first, second, source, target, threads=threads, **options)
        assert_array_equal(result, expected[:, 2:4].to_numpy().T)
    assert 3 <= np.isnan(result[0]).sum() < len(first) * 0.9


def test_scalars_and_out():
    expected = pyproj.Transformer.from_crs(3068, 25833).transform(13891.397, 22383.399)[::-1]
    assert soldner.transform(13891.397, 22383.399, "EPSG:3068", "EPSG:25833") == pytest.approx(
        expected, abs=1e-4
    )
    pair = np.full((2, 2), 13891.397), np.full((2, 2), 22383.399)
    assert soldner.transform(*pair, "EPSG:3068", "EPSG:25833", out=pair)[0] is pair[0]
    assert pair[1] == pytest.approx(expected[1], abs=1e-4)


def test_a_changed_systems_file_is_read_again():
    for lat in (52, 53.5):
        write("own.toml", f'[systems.own]\nlat = {lat}\nlon = 13\nellipsoid = "bessel"')
        assert soldner.transform(0, 0, "own", "geographic", systems="own.toml") == (lat, 13)


@pytest.mark.parametrize(
    ("target", "options", "message"),
    [("column:system", {}, "no column"), (18, {"factors": True}, "not of transform")],
)
def test_what_only_a_table_can_have_is_refused(target, options, message):
    with pytest.raises(soldner.UsageError, match=message):
        soldner.transform(52, 13, "geographic", target, **options)


@pytest.mark.parametrize("few", [0, 50, 1000])
def test_points_that_are_put_off_are_converted_and_counted_once(monkeypatch, few):
    """The fast path leaves the points on the edge of an operation's area, or on the plane limit."""
    monkeypatch.setattr("soldner.api.transform._CHUNK", 1000)
    monkeypatch.setattr("soldner.api.transform._FEW", few)
    route, options = ("EPSG:4326", 15), {"operation": "EPSG:15869"}
    east = pyproj.crs.CoordinateOperation.from_epsg(15869).area_of_use.east
    with pytest.warns(soldner.SoldnerWarning):
        near_the_limit = soldner.transform(0, 60_000, *route[::-1], **options)
        _, easting = soldner.transform(*near_the_limit, *route, **options)  # a millimetre off
        on_the_limit = soldner.transform(0, 2 * 60_000 - easting, *route[::-1], **options)
    lat, lon = np.random.default_rng(0).uniform((51, 14), (52, 14.9), (5500, 2)).T
    lon[::50], lon[1::50] = east, east + 1e-10
    lat[2::200], lon[2::200] = on_the_limit
    lat[3::100] = np.nan
    outside = np.count_nonzero(lon > east)

    with pytest.warns(soldner.SoldnerWarning):
        expected = soldner.convert(pl.DataFrame({"lat": lat, "lon": lon}), *route, **options)
    with pytest.warns(soldner.SoldnerWarning, match=f"outside its area of use: {outside} rows"):
        result = soldner.transform(lat, lon, *route, **options)
    assert_array_equal(result, expected["northing", "easting"].to_numpy().T)
    allowed = ["outside_area_of_use", "operation_outside_area"]
    with pytest.raises(soldner.InputError, match="55 "):
        soldner.transform(lat, lon, *route, **options, strict=True, allow=allowed)


def test_a_point_that_is_put_off_on_the_way_to_the_nearest_system(monkeypatch):
    monkeypatch.setattr("soldner.api.transform._CHUNK", 30_000)
    lat, lon = np.random.default_rng(0).uniform((52.4, 13.3), (52.5, 13.5), (70_000, 2)).T
    lat[5], lon[5] = 50.2, 11.0  # on the edge of an operation's area
    north, east = soldner.transform(lat, lon, "EPSG:4326", "nearest")
    assert (north[5], east[5]) == pytest.approx(soldner.transform(50.2, 11, "EPSG:4326", 22))
