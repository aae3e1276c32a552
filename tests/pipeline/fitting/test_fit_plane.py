"""Points that are free of error must fit to under 1 mm, whatever the two CRSs are."""

import numpy as np
import polars as pl
import pyproj
import pytest
from fit_lists import CASSINI, SIX, fitted, table
from pytest import approx

import soldner

# Source, target, and a place. A geocentric shift, by about 400 m along the ground and 50 m up,
# stands in for each change of datum.
PAIRS = [
    (3068, 25833, 52.5, 13.4),
    (25833, 3068, 52.5, 13.6),
    (21037, 32737, -1.3, 36.8),
    (32737, 21037, -1.3, 36.8),
    (31468, 25832, 48.1, 11.6),
    (27700, 32630, 52.5, -1.9),
    (30200, 32620, 10.5, -61.3),  # Clarke's links
    (2314, 32620, 10.5, -61.3),  # Clarke's feet
    (26718, 2263, 40.8, -73.9),  # into US survey feet
    (32040, 6588, 29.4, -98.5),  # feet on both sides
    (22275, 32734, -33.9, 15.4),  # from west and south
    (22287, 2052, -26.2, 27.5),  # west and south on both sides
    (32733, 29377, -22.6, 17.1),  # into west and south, in German legal metres
    (2065, 32633, 50.1, 14.4),  # from Krovak, south and west, counted from Ferro
    (32633, 5513, 50.1, 14.4),  # into Krovak, which PROJ ties to Bessel's ellipsoid
    (2154, 27572, 47.0, 2.5),  # into grads from Paris
    (21781, 32632, 46.9, 7.4),
    (25831, 28992, 52.1, 5.2),
    (2193, 27200, -41.3, 174.8),  # into a projection that exists on one ellipsoid only
    (23030, 3035, 40.4, -3.7),  # into an equal-area projection, far from its centre
    (21037, 3857, -1.3, 36.8),  # into Web Mercator, which does not keep angles
    (4301, 6677, 35.7, 139.7),
    (24378, 4326, 30.3, 78.0),
    (4267, 4269, 39.0, -98.0),
    (3140, 3460, -17.8, 178.0),
    (32648, 3377, 2.9, 104.4),  # into Cassini, 110 km from its meridian
]


def coordinates(crs, lat, lon):
    """Project degrees from Greenwich with pyproj, and give the north-like coordinate first."""
    unit = np.degrees(crs.geodetic_crs.axis_info[0].unit_conversion_factor)
    meridian = np.degrees(crs.prime_meridian.longitude * crs.prime_meridian.unit_conversion_factor)
    angles = lat / unit, (lon - meridian) / unit
    if crs.geodetic_crs.axis_info[0].direction == "east":
        angles = angles[::-1]
    pair = pyproj.Transformer.from_crs(crs.geodetic_crs, crs).transform(*angles)
    return pair if crs.axis_info[0].direction in ("north", "south") else pair[::-1]


def error_free(source, target, lat, lon):
    source, target = pyproj.CRS(source), pyproj.CRS(target)
    north, east = np.random.default_rng(0).uniform(-0.045, 0.045, (2, 15))
    north[:4], east[:4] = 0.045 * np.array([[-1, -1, 1, 1], [-1, 1, 1, -1]])
    old, new = (
        pyproj.Transformer.from_pipeline(
            f"+proj=cart +a={crs.ellipsoid.semi_major_metre} +b={crs.ellipsoid.semi_minor_metre}"
        )
        for crs in (source, target)
    )
    shift = np.subtract(new.transform(lon + 0.003, lat - 0.003, 50), old.transform(lon, lat, 0))
    lat, lon = lat + north, lon + east / np.cos(np.radians(lat))
    shifted = old.transform(lon, lat, 0 * lat) + shift[:, None]
    new_lon, new_lat, _ = new.transform(*shifted, direction="INVERSE")
    columns = [*coordinates(source, lat, lon), *coordinates(target, new_lat, new_lon)]
    return pl.DataFrame(columns, ["c1", "c2", "c3", "c4"], orient="col")


@pytest.mark.parametrize(("source", "target", "lat", "lon"), PAIRS)
def test_error_free_points_over_10_km(source, target, lat, lon):
    both = error_free(source, target, lat, lon)
    names = f"EPSG:{source}", f"EPSG:{target}"
    fit = soldner.fit(both[:9], *names, source_columns="c1,c2", target_columns="c3,c4")
    assert fit.model == "helmert" and fit.leave_one_out_m < 0.001

    fit.save("fit.json")
    old, new = np.split(both[9:].to_numpy().T, 2)
    for start, end, code, way in ((old, new, target, names), (new, old, source, names[::-1])):
        crs = pyproj.CRS(code)
        millimetre = 9e-9 if crs.is_geographic else 0.001 / crs.axis_info[0].unit_conversion_factor
        assert np.array(soldner.transform(*start, *way, fit="fit.json")) == approx(
            end, abs=millimetre
        )


def test_the_scale_is_that_of_the_datum_and_not_of_the_ellipsoids():
    old = SIX * 10 + 14_000 + 18_000j
    east, north = CASSINI.transform(old.real, old.imag)
    fit = fitted(table(old, north + 1j * east))
    assert fit.parameters["scale_ppm"]["value"] == approx(0.6, abs=0.1)
    assert fit.plane == "EPSG:25833, for the old points on the ellipsoid of EPSG:3068"


def test_a_source_on_a_sphere_gets_a_plane_about_its_points():
    sphere = "+proj=tmerc +lon_0=13 +R=6371000 +type=crs"
    both = error_free(sphere, 25833, 52.5, 13.4)
    fit = soldner.fit(both, sphere, "EPSG:25833", source_columns="c1,c2", target_columns="c3,c4")
    assert fit.plane.startswith("a Soldner plane about")
    assert fit.leave_one_out_m < 0.002
