import datetime
import math
from decimal import Decimal
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from geographiclib.geodesic import Geodesic
from numpy.testing import assert_array_equal
from polars.testing import assert_frame_equal

import soldner
from support import (
    RAUENBERG,
    RAUENBERG_EXACT,
    RAUENBERG_LOEWE,
    catalogue,
    first_point,
    rauenberg,
    reference,
    write,
)

pytestmark = pytest.mark.filterwarnings("ignore::soldner.SoldnerWarning")


def test_interleaved_systems_give_bit_for_bit_what_each_gives_alone():
    frame = catalogue(250_000)
    result = soldner.convert(frame)
    assert result.columns == [*frame.columns, "northing", "easting", "conversion_status"]
    for (system,), rows in result.group_by("system"):
        assert_array_equal(
            rows["northing", "easting"].to_numpy().T,
            soldner.forward(rows["lat"], rows["lon"], system),
        )
    lazy = soldner.convert(frame.lazy())
    assert_frame_equal(lazy.collect(engine="in-memory"), result, check_exact=True)
    assert_frame_equal(
        lazy.filter(pl.col("id") > 9).head(5).collect(), result[10:15], check_exact=True
    )
    assert_frame_equal(soldner.convert(frame[77:80]), result[77:80], check_exact=True)


def test_every_status_stays_in_its_place():
    rows = [
        (52.4, 13.6, "18", "ok"),
        (52.4, 14.6, "Müggelberg", "beyond_plane_limit"),
        (52.4, 13.6, "EPSG:3068", "ok"),
        (None, 13.6, "18", "missing_coordinate"),
        (52.4, math.nan, None, "missing_coordinate"),
        (math.inf, 13.6, "18", "bad_coordinate"),
        (90.1, 13.6, "18", "bad_coordinate"),
        (52.4, 181.0, "18", "bad_coordinate"),
        (52.4, 373.6, "18", "bad_coordinate"),
        (-16.8, 180.1, "EPSG:3139", "beyond_plane_limit"),
        (52.4, 13.6, "Kaltenborn", "unknown_system"),
        (52.4, 13.6, "EPSG:25833", "unknown_system"),
        (52.4, 13.6, None, "unknown_system"),
        (13.6, 52.4, "18", "too_far"),
    ]
    result = soldner.convert(pl.DataFrame(rows, ["lat", "lon", "system", "expected"], orient="row"))
    assert result["conversion_status"].to_list() == result["expected"].to_list()
    converted = result["expected"].is_in(["ok", "beyond_plane_limit"]).to_list()
    assert (
        result["northing"].is_not_null().to_list()
        == result["easting"].is_not_null().to_list()
        == converted
    )


@pytest.mark.parametrize("azimuth", [0, 45, 90, 200])
def test_the_distance_limit_is_a_distance_from_the_origin(azimuth):
    system = soldner.system(18)
    ends = [
        Geodesic(*system.ellipsoid).Direct(system.lat, system.lon, azimuth, s)
        for s in (299_995, 300_005)
    ]
    frame = pl.DataFrame({"lat": end["lat2"], "lon": end["lon2"]} for end in ends)
    assert soldner.convert(frame, target=18)["northing"].is_null().to_list() == [False, True]
    assert soldner.convert(frame, target="EPSG:3068")["northing"].null_count() == 0
    assert soldner.convert(frame, target=18, max_distance=math.inf)["northing"].null_count() == 0


@pytest.mark.parametrize("method", ["loewe", "epsg"])
def test_no_far_point_folds_back_into_a_plausible_coordinate(method):
    lat, lon = (
        grid.ravel() for grid in np.meshgrid(np.linspace(-90, 90, 181), np.linspace(-180, 180, 361))
    )
    result = soldner.convert(
        pl.DataFrame({"lat": lat, "lon": lon}), target=18, method=method
    ).drop_nulls()
    assert len(result) > 20
    assert result["lat"].is_between(49, 56).all()
    assert result["lon"].is_between(9, 19).all()


@pytest.mark.parametrize(
    "column",
    [
        pl.Series([18], dtype=pl.UInt8),
        [18],
        [18.0],
        pl.Series(["18"], dtype=pl.Categorical),
        pl.Series(["müggelberg"], dtype=pl.Enum(["müggelberg"])),
    ],
)
def test_a_system_column_of_any_type(column):
    frame = rauenberg(Nullpunkt=column)
    result = soldner.convert(frame)
    assert first_point(result) == pytest.approx(RAUENBERG_LOEWE, abs=1e-7)
    assert result["system"].to_list() == ["prussia-18"]
    assert_frame_equal(result[frame.columns], frame)


def test_input_columns_survive_whatever_their_name_and_type():
    frame = rauenberg(
        Northing=[1],
        source_Northing=[[2]],
        system=[{"a": b"3"}],
        day=[datetime.date(1892, 1, 1)],
        amount=[Decimal("1.50")],
    )
    frame = frame.hstack([pl.Series("^odd.*$", [5]), pl.Series("*", [6])])
    result = soldner.convert(frame, target=18)
    assert result.row(0)[: frame.width] == frame.row(0)
    assert result.columns[2:5] == ["source_source_Northing", "source_Northing", "source_system"]
    assert result.schema["conversion_status"] == result.schema["system"] == pl.String


def test_an_empty_frame_and_an_empty_system_column():
    assert soldner.convert(catalogue(0)).schema == soldner.convert(catalogue(1)).schema
    assert soldner.convert(rauenberg(system=[None]))["conversion_status"].to_list() == [
        "unknown_system"
    ]


def test_float32_draws_a_warning():
    with pytest.warns(soldner.SoldnerWarning, match="Float32.*half a metre"):
        soldner.convert(rauenberg().cast(pl.Float32).lazy(), target=18)


def test_between_neighbouring_systems_row_by_row():
    frame = catalogue(300)
    plane = soldner.convert(frame).select("northing", "easting", old="system")
    result = soldner.convert(plane, "column:old", "nearest")
    assert_frame_equal(
        result["northing", "easting", "system"],
        soldner.convert(frame, target="nearest")["northing", "easting", "system"],
        rel_tol=0,
        abs_tol=1e-7,
    )
    assert (result["system"] != result["old"]).any()
    back = soldner.convert(
        result["northing", "easting", "system", "old"], "column:system", "column:old"
    )
    assert_frame_equal(
        back["northing", "easting"], plane["northing", "easting"], rel_tol=0, abs_tol=1e-7
    )


def test_names_tell_which_way_the_axes_count():
    frame = pl.DataFrame({"lat": [48.5], "lon": [14.5], "system": ["EPSG:8044"]})
    north, east = soldner.forward(48.5, 14.5, "EPSG:8044")
    assert min(north, east) > 0
    assert first_point(soldner.convert(frame)) == (north, east)
    single = soldner.convert(frame, target="EPSG:8044")
    assert first_point(single, "southing", "westing") == (-north, -east)
    for plane in (
        single["southing", "westing", "system"],
        soldner.convert(frame)["northing", "easting", "system"],
    ):
        for source in ("EPSG:8044", "column:system"):
            assert first_point(
                soldner.convert(plane, source, "geographic"), "lat", "lon"
            ) == pytest.approx((48.5, 14.5), abs=1e-12)


def test_soldner_berlin_is_system_18_with_offsets():
    plane = pl.DataFrame({"x": [RAUENBERG_EXACT[0]], "y": [RAUENBERG_EXACT[1]]})
    result = soldner.convert(plane, 18, "EPSG:3068", method="exact")
    assert first_point(result) == pytest.approx(np.add(RAUENBERG_EXACT, (10_000, 40_000)), abs=1e-6)


def test_bare_x_and_y_need_a_prussian_system():
    plane = pl.DataFrame({"x": [1.0], "y": [2.0], "system": ["EPSG:3068"]})
    for source in ("EPSG:3068", "column:system", "EPSG:25833"):
        with pytest.raises(soldner.InputError, match="columns="):
            soldner.convert(plane, source, "geographic")


def test_factors_match_the_worked_points():
    worked = pl.read_csv(reference("worked-points.csv"))
    result = soldner.convert(worked["lat", "lon", "system"], factors=True)
    assert_frame_equal(
        result["convergence", "scale"], worked["convergence", "scale"], rel_tol=0, abs_tol=1e-10
    )


@pytest.mark.parametrize(
    ("name", "table"),
    [
        ("d.csv", "Kreis;Nullpunkt\nJüterbog;Müggelberg\n09123;18\n"),
        ("d.csv", "system,note,district\n18,,Jüterbog\n18,,09123\n"),
        ("d.csv", "Jüterbog,Müggelberg\n09123,18\n"),
        ("d.csv", "county,zone\nJüterbog,Müggelberg\n09123,18\n"),
        ("d.toml", '[districts]\n"Jüterbog" = "Müggelberg"\n09123 = 18\n'),
    ],
)
def test_districts(name, table):
    frame = rauenberg().join(pl.DataFrame({"Kreis": ["JUETERBOG", "9123", "18"]}), how="cross")
    result = soldner.convert(frame, districts=write(name, table))
    assert result["system"].to_list() == ["prussia-18", "prussia-18", None]


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("A,18\nB,Kaltenborn\n", "district 'B'.*ambiguous"),
        ("A,18\na,19\n", "both prussia-18 and prussia-19"),
        ("A,18\nB\nC,19\n", "line 2"),
    ],
)
def test_a_bad_districts_table(table, message):
    with pytest.raises(soldner.InputError, match=message):
        soldner.convert(rauenberg(Kreis=["A"]), districts=write("d.csv", table))


def test_a_district_is_never_taken_for_a_system():
    with pytest.raises(soldner.InputError, match="districts=FILE"):
        soldner.convert(rauenberg(Kreis=["Magdeburg"]))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"metod": "exact"}, "did you mean 'method'"),
        ({"to": 18}, "did you mean 'target'"),
        ({"target": "UTM33"}, "EPSG:25833 for ETRS89/UTM zone 33"),
        ({"source": "gps"}, "EPSG:4326 for GPS"),
        ({"max_distance": -1}, "positive"),
        ({"max_distance": math.nan}, "positive"),
        ({"factors": "yes"}, "true or false"),
        ({"partition": True}, "convert_file"),
        ({"source": "nearest"}, "source='nearest'"),
        ({"target": "geographic"}, "both geographic"),
        ({"target": "EPSG:1"}, "knows no CRS"),
        ({"target": "EPSG:4978"}, "neither geographic nor projected"),
        ({"target": "Berlin"}, "unknown system"),
    ],
)
def test_wrong_options(options, message):
    with pytest.raises(soldner.UsageError, match=message):
        soldner.convert(rauenberg(system=[18]), **options)


def test_ferro_in_and_out():
    ferro = RAUENBERG[1] + 17 + 40 / 60
    plane = soldner.convert(rauenberg().with_columns(lon=ferro), target=18, ferro=True)
    assert first_point(plane) == pytest.approx(RAUENBERG_LOEWE, abs=1e-7)
    assert soldner.convert(plane, 18, "geographic", ferro=True)["lon"][0] == pytest.approx(
        ferro, abs=1e-12
    )


def test_half_of_an_old_pair_is_not_left_beside_a_new_one():
    Path("own.toml").write_text(
        '[systems.west]\nlat = 52.4\nlon = 13.6\ngeographic_crs = "EPSG:4314"\naxes = "north-west"'
    )
    old = pl.DataFrame({"northing": [100.0], "easting": [200.0]})
    west = soldner.convert(old, source=18, target="west", systems="own.toml")
    assert west.columns[:4] == ["source_northing", "source_easting", "northing", "westing"]
    back = soldner.convert(
        west["northing", "westing"], source="west", target=18, systems="own.toml"
    )
    assert back.columns[:4] == ["source_northing", "source_westing", "northing", "easting"]
