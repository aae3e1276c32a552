"""Files that state their CRS: GeoParquet, and our own outputs."""

import json

import geopandas
import polars as pl
import pyarrow.parquet as pq
import pyproj
import pytest
import shapely

import needs
import soldner
from support import RAUENBERG, RAUENBERG_LOEWE, catalogue, converted, first_point, rauenberg, write

LON_LAT = RAUENBERG[::-1]


def geoparquet(geometries, crs, name="in.parquet", **settings):
    geopandas.GeoDataFrame({"id": range(len(geometries))}, geometry=geometries, crs=crs).to_parquet(
        name, **settings
    )
    return name


@pytest.mark.parametrize(
    ("target", "place", "datum", "shown"),
    [
        ("18", RAUENBERG, 4314, LON_LAT),
        ("EPSG:3068", RAUENBERG, 4314, LON_LAT),
        ("EPSG:31468", RAUENBERG, 4314, LON_LAT),
        ("EPSG:8044", (48.5, 14.5), 8042, (14.5 + 17 + 40 / 60, 48.5)),
    ],
)
def test_geopandas_opens_our_geometry_in_the_right_place(target, place, datum, shown):
    frame = pl.DataFrame({"lat": [place[0], None], "lon": place[1], "system": target})
    soldner.convert_file(write("in.parquet", frame), "out.parquet", target=target, geometry=True)
    soldner.convert_file("out.parquet", "back.parquet", target="geographic", geometry=True)
    paths = ["out.parquet", "back.parquet"]
    if target != "EPSG:31468":
        soldner.convert_file("in.parquet", "rows.parquet", geometry=True)
        paths.append("rows.parquet")
    for path in paths:
        point, nothing = geopandas.read_parquet(path).to_crs(datum).geometry
        assert ((point.x, point.y), nothing) == (pytest.approx(shown, abs=1e-8), None)
    geopandas.read_parquet("out.parquet")[["geometry"]].to_parquet("theirs.parquet")
    back, _ = converted("theirs.parquet", target="geographic")
    assert first_point(back, "lat", "lon") == pytest.approx(place, abs=1e-8)


def test_each_partition_has_its_own_crs(tmp_path):
    frame = catalogue(30)
    report = soldner.convert_file(
        write("in.parquet", frame), "parts", geometry=True, partition=True, method="epsg"
    )
    parts = [geopandas.read_parquet(path) for path in tmp_path.glob("parts/*/*.parquet")]
    assert len({part.crs.name for part in parts}) == len(report.by_system) > 10
    for part in parts:
        assert (part.to_crs(4314).geometry.x - part["lon"]).abs().max() < 1e-8
    back, _ = converted("parts", target="geographic")
    assert (back["lat"] - back["source_lat"]).abs().max() < 1e-12


@pytest.mark.parametrize(
    "settings",
    [
        {"schema_version": "1.0.0"},
        {"schema_version": "1.1.0", "write_covering_bbox": True},
        {"geometry_encoding": "geoarrow"},
    ],
)
def test_geopandas_files_are_read_and_their_geometry_passes_through(settings):
    utm = pyproj.Transformer.from_crs(4314, 25833, always_xy=True).transform(*LON_LAT)
    result, _ = converted(geoparquet([shapely.Point(utm)], 25833, **settings), target=18)
    assert first_point(result) == pytest.approx(RAUENBERG_LOEWE, abs=0.01)
    passed = geopandas.read_parquet("converted.parquet")
    assert (passed.crs.to_epsg(), passed.geometry[0].x) == (25833, utm[0])
    converted("in.parquet", target=18, geometry=True)
    both = geopandas.read_parquet("converted.parquet")
    assert (both["source_geometry"].crs.to_epsg(), both.crs.name) == (25833, "Soldner prussia-18")
    soldner.convert_file("in.parquet", "out.csv", target=18)
    assert pl.read_csv("out.csv")["northing"][0] == pytest.approx(RAUENBERG_LOEWE[0], abs=0.01)


@pytest.mark.parametrize("version", ["V1", "V2", "NONE"])
@pytest.mark.parametrize("code", [4314, None])
@needs.duckdb_spatial
def test_duckdb_files(version, code):
    import duckdb
    from duckdb_extensions import import_extension

    connection = duckdb.connect()
    import_extension("spatial", con=connection)
    place = (
        LON_LAT
        if code
        else pyproj.Transformer.from_crs(4314, 4326, always_xy=True).transform(*LON_LAT)
    )
    kind = f"geometry('EPSG:{code}')" if code else "geometry"
    connection.sql(
        f"load spatial; copy (select st_point{place}::{kind} as geom) "
        f"to 'in.parquet' (geoparquet_version '{version}')"
    )
    result, _ = converted("in.parquet", target=18)
    assert first_point(result) == pytest.approx(RAUENBERG_LOEWE, abs=0.01)
    assert geopandas.read_parquet("converted.parquet").geometry.x[0] == place[0]


def test_only_points_are_coordinates():
    point = shapely.Point(*LON_LAT)
    shapes = [
        point,
        shapely.Point(*LON_LAT, 60),
        None,
        shapely.Point(),
        shapely.MultiPoint([point]),
    ]
    geoparquet(shapes, 4314)
    table = pq.read_table("in.parquet")
    big_endian = shapely.to_wkb(shapely.set_srid(shapes, 4314), byte_order=0, include_srid=True)
    pq.write_table(table.set_column(1, "geometry", [big_endian]), "big.parquet")
    for name in ("in.parquet", "big.parquet"):
        result, _ = converted(name, target=18)
        assert result["conversion_status"].to_list() == [
            "ok",
            "ok",
            "missing_coordinate",
            "missing_coordinate",
            "bad_coordinate",
        ]
        assert result["northing"][1] == pytest.approx(RAUENBERG_LOEWE[0], abs=1e-7)


def test_a_null_crs_is_unknown_not_wgs84():
    geoparquet([shapely.Point(*LON_LAT)], None)
    with pytest.raises(soldner.InputError, match=r"unknown.*source="):
        converted("in.parquet", target=18)
    assert first_point(converted("in.parquet", source="geographic", target=18)[0]) == pytest.approx(
        RAUENBERG_LOEWE, abs=1e-7
    )


@pytest.mark.parametrize("wkt", ["POINT (1000 2000)", "LINESTRING (1000 2000, 1100 2000)"])
def test_a_geometry_with_a_column_of_systems_must_count_north_and_east(wkt):
    write("in.parquet", pl.DataFrame({"system": ["18", "EPSG:8044"], "wkt": wkt}))
    with pytest.raises(soldner.InputError, match="EPSG:8044 counts south-west") as caught:
        converted("in.parquet", source="column:system", target="geographic")
    assert caught.value.code == "ambiguous_axes"


def test_a_null_crs_takes_its_systems_from_a_column():
    point = shapely.Point(*RAUENBERG_LOEWE[::-1])
    geopandas.GeoDataFrame({"system": ["18"]}, geometry=[point]).to_parquet("in.parquet")
    result, _ = converted("in.parquet", source="column:system", target="geographic")
    assert first_point(result, "lat", "lon") == pytest.approx(RAUENBERG, abs=1e-9)


def test_the_datums_are_listed_in_one_order_whichever_row_comes_first():
    reports = []
    for systems in (["18", "EPSG:30200"], ["EPSG:30200", "18"]):
        write("in.parquet", pl.DataFrame({"system": systems, "northing": 1e5, "easting": 1e5}))
        reports.append(converted("in.parquet", source="column:system", target="geographic")[1])
    assert reports[0].datum == reports[1].datum == "DHDN (EPSG:4314), Trinidad 1903 (EPSG:4302)"


@pytest.mark.parametrize("target", [18, "nearest"])
@pytest.mark.parametrize("source", ["geographic", "EPSG:4314", "EPSG:25833", "19"])
def test_a_from_that_contradicts_geoparquet_is_refused(source, target):
    geoparquet([shapely.Point(*LON_LAT)], 4326)
    with pytest.raises(soldner.InputError, match="contradicts"):
        converted("in.parquet", source=source, target=target)
    assert converted("in.parquet", source="OGC:CRS84", target=target)[1].rejected == 0


def test_our_output_converts_back_without_its_systems_file():
    own = write(
        "own.toml", "[systems.own]\nlat = 52\nlon = 13\nradius = 6371000\nfalse_easting = 5e5"
    )
    soldner.convert_file(write("in.parquet", rauenberg(system=["OWN"])), "out.parquet", systems=own)
    assert first_point(
        converted("out.parquet", target="geographic")[0], "lat", "lon"
    ) == pytest.approx(RAUENBERG, abs=1e-12)


def test_our_output_refuses_a_contradicting_from():
    soldner.convert_file(write("in.parquet", rauenberg()), "out.parquet", target=18)
    for options in (
        {"source": 19},
        {"source": "EPSG:3068"},
        {"source": 19, "columns": "northing,easting"},
    ):
        with pytest.raises(soldner.InputError, match=r"in prussia-18.*contradicts"):
            converted("out.parquet", target="geographic", **options)
    for source in ("Müggelberg", "column:system", "geographic"):
        assert first_point(converted("out.parquet", source=source, target=19)[0]) == pytest.approx(
            soldner.forward(*RAUENBERG, 19), abs=1e-7
        )


def test_gps_coordinates_that_passed_through_are_still_known_as_such():
    soldner.convert_file(write("in.parquet", rauenberg()), "out.parquet", "EPSG:4326", 18)
    with pytest.raises(soldner.InputError, match="contradicts"):
        converted("out.parquet", source="geographic", target=19)


def test_metadata_of_a_later_release_is_refused():
    rauenberg().write_parquet(
        "in.parquet", metadata={"soldner": json.dumps({"format_version": 2, "version": "9"})}
    )
    with pytest.raises(soldner.InputError, match="upgrade"):
        converted("in.parquet", target=18)


@pytest.mark.parametrize("name", ["utm.gpkg", "utm.shp", "utm.parquet"])
def test_our_output_in_another_crs_needs_a_target(name):
    soldner.convert_file(write("in.parquet", rauenberg()), name, "EPSG:4258", "EPSG:25833")
    with pytest.raises(soldner.InputError, match=r"names EPSG:25833.*say with target="):
        soldner.convert_file(name, "again.gpkg")


def test_a_column_with_a_plus_in_its_name_can_be_named_in_a_file_that_states_a_crs():
    write("in.parquet", pl.DataFrame({"n+": [RAUENBERG[0]], "e+": [RAUENBERG[1]]}))
    soldner.convert_file("in.parquet", "first.parquet", target=17, columns="n+,e+")
    rows, _ = converted("first.parquet", source="geographic", target=18, columns="n+,e+")
    assert first_point(rows) == first_point(
        converted(write("a.parquet", rauenberg()), target=18)[0]
    )
