"""Lines and polygons through the chain: statuses, systems, edges, seams and mistakes."""

import json
import struct
from pathlib import Path

import geopandas
import numpy as np
import polars as pl
import pyproj
import pytest
import shapely
from random_shapes import BERLIN, mosaic, random_shapes, transformed, write_wkb

import soldner
from soldner.plan import shapes as conversion

SOLDNER, UTM = "EPSG:3068", "EPSG:25833"
PARCEL = shapely.box(25_000, 20_000, 25_040, 20_030)


def run(geometries, crs=SOLDNER, columns=None, **options):
    write_wkb("in.parquet", geometries, crs, **(columns or {}))
    report = soldner.convert_file("in.parquet", "out.parquet", overwrite=True, **options)
    return geopandas.read_parquet("out.parquet"), report


def said(report, code):
    return [found["message"] for found in report.diagnostics if found["code"] == code]


def test_a_shape_gets_the_worst_status_of_its_vertices_and_keeps_its_row():
    def line(*vertex):
        return struct.pack("<BII6d", 1, 2, 3, 25_000, 20_000, *vertex, 25_000, 20_100)

    cells = {
        line(25_100, 20_000): "ok",
        line(110_000, 20_000): "beyond_plane_limit",
        line(9e6, 20_000): "too_far",
        line(np.nan, 20_000): "missing_coordinate",
        line(np.inf, 20_000): "bad_coordinate",
        line(25_100, 20_000)[:-1]: "bad_coordinate",
        None: "ok",
        shapely.Polygon().wkb: "ok",
    }
    result, report = run(list(cells), columns={"id": range(8)}, target=UTM)
    assert list(result.columns) == ["id", "geometry", "conversion_status", "system"]
    assert result["conversion_status"].tolist() == list(cells.values())
    assert shapely.get_num_coordinates(result.geometry).tolist() == [3, 3, 0, 0, 0, 0, 0, 0]
    assert result.geometry[2] is None and result.geometry[7] == shapely.Polygon()
    assert (report.rows, report.rejected) == (8, 4)
    assert report.rejected_rows[0]["values"]["geometry"].startswith("LINESTRING (25000 20000")
    assert "1 row rejected" in said(report, "unreadable_geometry")[0]
    assert 13.4 < report.extent["west"] < 13.5 and 14.6 < report.extent["east"] < 14.7


def test_curves_and_measures_are_named():
    arc = struct.pack("<BII6d", 1, 8, 3, 0, 0, 1, 1, 2, 0)
    measured = shapely.from_wkt("LINESTRING M (25000 20000 1, 25010 20000 2)")
    result, report = run([arc, measured], target=UTM)
    assert result["conversion_status"].tolist() == ["bad_coordinate", "ok"]
    assert "CircularString" in said(report, "curves_rejected")[0]
    assert "M values" in said(report, "value_changed")[0]


def test_slices_of_a_batch_change_nothing(monkeypatch):
    given = random_shapes(70)
    monkeypatch.setattr(conversion, "_BYTES_AT_ONCE", 3000)
    result, report = run(given, target=UTM)
    assert shapely.equals_identical(result.geometry, transformed(given, SOLDNER, UTM)).all()
    assert report.rows == report.datum_operations[0]["rows"] == 70


@pytest.mark.parametrize(
    ("source", "target"), [(UTM, SOLDNER), ("EPSG:31468", "18"), ("EPSG:4326", "EPSG:31468")]
)
def test_other_routes_agree_with_transform_bit_for_bit(source, target):
    given = transformed(random_shapes(14), SOLDNER, source)
    result, _ = run(given, source, target=target)
    assert shapely.equals_identical(result.geometry, transformed(given, source, target)).all()


def test_a_system_for_each_row_and_partitions_that_are_read_back():
    given = shapely.box([13.3, 11.6, 13.3], 52.3, [13.301, 11.601, 13.301], 52.301)
    systems = ["18", "23", "nonsense"]
    write_wkb("in.parquet", given, "EPSG:4314", system=systems)
    with pytest.raises(soldner.UsageError, match="partition"):
        soldner.convert_file("in.parquet", "out.parquet")
    report = soldner.convert_file("in.parquet", "parts", partition=True)
    assert report.by_status["unknown_system"] == 1
    for shape, system in zip(given, systems[:2], strict=False):
        part = geopandas.read_parquet(f"parts/system=prussia-{system}/part-0.parquet")
        assert part.geometry[0] == transformed(shape, "EPSG:4314", system)
    soldner.convert_file("parts", "back.parquet", target="EPSG:4314")
    back = geopandas.read_parquet("back.parquet").geometry.dropna()
    assert shapely.equals_exact(back, given[:2], 1e-11).all()


def test_nearest_gives_a_whole_shape_one_system():
    road = shapely.LineString([(11.7, 52.2), (13.0, 52.4), (13.9, 52.4)])
    ends = pl.DataFrame(shapely.get_coordinates(road), ["lon", "lat"])
    assert soldner.convert(ends, target="nearest")["system"].n_unique() > 1
    middle = pl.DataFrame({"lat": [52.3], "lon": [12.8]})
    system = soldner.convert(middle, target="nearest")["system"].item()
    broken = struct.pack("<BII4d", 1, 2, 2, 13, 52, np.nan, 52)
    result, _ = run([road, broken, None], "EPSG:4314", target="nearest")
    assert result["system"][0] == system
    assert result["conversion_status"].tolist()[1:] == ["missing_coordinate", "ok"]
    assert result.geometry[0] == transformed(road, "EPSG:4314", system)


@pytest.mark.parametrize("densify", [None, 30])
@pytest.mark.parametrize("by_spline", [False, True])
def test_a_mosaic_has_no_gap_or_overlap(by_spline, densify):
    route = {"target": UTM}
    if by_spline:
        chance = np.random.default_rng(1)
        x, y = (BERLIN + chance.uniform(-2000, 4000, (40, 2))).T
        north, east = soldner.transform(y, x, SOLDNER, UTM) + chance.normal(0, 0.2, (2, 40))
        both = pl.DataFrame({"a": y, "b": x, "c": north, "d": east})
        columns = {"source_columns": "a,b", "target_columns": "c,d"}
        route = {"fit": soldner.fit(both, source=SOLDNER, target=UTM, model="spline", **columns)}
    result, report = run(mosaic(20, 100), densify=densify, **route)
    whole = shapely.union_all(result.geometry)
    assert report.by_status == {"ok": 400}
    assert shapely.coverage_is_valid(result.geometry, gap_width=1)
    assert whole.geom_type == "Polygon" and not whole.interiors
    assert whole.area == pytest.approx(result.area.sum(), abs=1e-4)


def test_the_gap_of_an_edge_is_measured_and_the_advice_closes_it():
    edge = shapely.LineString([(25_000, 20_000), (26_000, 20_000)])
    given = [*[PARCEL] * 600, edge]
    to_degrees = pyproj.Transformer.from_crs(3068, 4314, always_xy=True)
    lon, lat = to_degrees.transform([25_000, 25_500, 26_000], [20_000] * 3)
    *_, truth = pyproj.Geod(ellps="bessel").inv(
        lon[1], lat[1], np.mean(lon[::2]), np.mean(lat[::2])
    )

    _, report = run(given, target="EPSG:4314")
    assert report.max_edge_gap_m == pytest.approx(truth, rel=0.01)
    (message,) = said(report, "edges_bend")
    assert "row 601" in message and "densify=400" in message
    result, report = run(given, target="EPSG:4314", densify=400)
    assert report.max_edge_gap_m < 0.005 and not report.warnings
    assert shapely.get_num_coordinates(result.geometry[599:]).tolist() == [5, 4]
    assert run(given, target=UTM)[1].max_edge_gap_m < 1e-4


def test_densify_counts_metres_in_any_unit():
    line = shapely.LineString([(0, 0), (1000, 0)])  # in feet
    result, _ = run([line], None, source=18, unit="ft", target=UTM, densify=100)
    assert len(result.geometry[0].coords) == 5


def test_densify_has_a_limit_which_a_rejected_shape_does_not_reach(monkeypatch):
    monkeypatch.setattr(conversion, "_VERTICES_AT_ONCE", 200)
    wild = shapely.LineString([(25_000, 20_000), (9e12, 0)])
    result, _ = run([PARCEL, wild, PARCEL, PARCEL], target=UTM, densify=1)
    assert shapely.get_num_coordinates(result.geometry).tolist() == [141, 0, 141, 141]
    with pytest.raises(soldner.UsageError, match="limit is 5,000,000"):
        run([PARCEL], target=UTM, densify=1e-9)


def test_a_seam_between_operations_is_named_with_its_remedy():
    given = [shapely.box(9.0, 50.3, 9.001, 50.4)]  # DHDN has an operation each side of 50°20′
    _, report = run(given, "EPSG:4314", target="EPSG:25832")
    (message,) = said(report, "datum_seam")
    assert len(report.datum_operations) == 2 and "operation='EPSG:1776'" in message
    assert not run(given, "EPSG:4314", target="EPSG:25832", operation="EPSG:1776")[1].warnings


@pytest.mark.parametrize(("reach", "densify"), [(0.001, None), (0.001, 1), (0.1, None)])
def test_the_jump_at_a_seam_is_no_bend(reach, densify):
    line = shapely.LineString([(9, 50.33 - reach), (9 + 2 * reach, 50.33 + 1.3 * reach)])
    route = {"crs": "EPSG:4314", "target": "EPSG:25832", "densify": densify}
    _, report = run([line], **route)
    _, seamless = run([line], operation="EPSG:1776", **route)
    assert said(report, "datum_seam") and bool(said(report, "edges_bend")) == (reach == 0.1)
    assert report.max_edge_gap_m == pytest.approx(seamless.max_edge_gap_m, rel=0.01, abs=1e-6)


def test_a_maps_own_change_of_datum_is_no_seam():
    write_wkb("in.parquet", [PARCEL], SOLDNER)
    report = soldner.convert_file("in.parquet", "out.geojson", target=UTM)
    assert len(report.datum_operations) == 2 and not report.warnings


def test_a_shape_across_the_antimeridian():
    to_plane = pyproj.Transformer.from_crs(4326, 3460, always_xy=True)
    x, y = to_plane.transform(180, -16.8)
    given = [shapely.box(x - 90, y, x - 50, y + 50), shapely.box(x - 50, y, x + 50, y + 50)]
    _, report = run(given, "EPSG:3460", target="EPSG:4326")
    (message,) = said(report, "crosses_antimeridian")
    assert "1 shape" in message and "row 2" in message and report.max_edge_gap_m < 0.001
    assert not said(run(given, "EPSG:3460", target="EPSG:3460")[1], "crosses_antimeridian")


def test_swapped_axes_are_diagnosed():
    swapped = shapely.box(52.4, 13.3, 52.401, 13.301)
    _, report = run([swapped] * 3, "EPSG:4314", target=18)
    assert "swapped" in said(report, "likely_mistake")[0]


def test_the_vertex_that_no_operation_covers_is_the_one_named():
    _, report = run([shapely.LineString([(13.5, 52.5), (16.5, 46.0)])], "EPSG:4314", target=UTM)
    assert "16.5" in said(report, "no_operation_covers")[0]


def test_one_far_vertex_puts_a_shape_outside_the_area():
    _, report = run([shapely.LineString([(15, 52), (35, 52)])], "EPSG:4258", target=UTM)
    assert "1 converted row" in said(report, "outside_area_of_use")[0]


@pytest.mark.parametrize("options", [{"factors": True}, {"angles": "gon"}, {"ferro": True}])
def test_options_for_columns_of_coordinates_are_refused(options):
    with pytest.raises(soldner.UsageError, match="holds lines or polygons"):
        run([PARCEL], target="geographic", **options)


def test_densify_is_refused_for_points():
    with pytest.raises(soldner.UsageError, match="gives points"):
        run([shapely.Point(BERLIN)], target=UTM, densify=10)


def test_a_list_of_points_with_a_stray_line_stays_a_list_of_points():
    given = [shapely.Point(BERLIN), PARCEL]
    result, _ = run(given, target=UTM)
    assert "northing" in result and result["conversion_status"][1] == "bad_coordinate"
    result, report = run(given, target=UTM, densify=np.inf)
    assert "northing" not in result and not report.rejected
    write_wkb("in.parquet", [given[0], b"", b"\1"], SOLDNER)
    assert soldner.convert_file("in.parquet", "damaged.parquet", target=UTM).max_edge_gap_m is None


def test_columns_of_coordinates_come_before_a_tables_shapes():
    table = {"northing": [20_000.0], "easting": [25_000.0]}
    geopandas.GeoDataFrame(table, geometry=[PARCEL], crs=3068).to_parquet("in.parquet")
    report = soldner.convert_file("in.parquet", "points.parquet", target=UTM)
    assert geopandas.read_parquet("points.parquet").geometry[0] == PARCEL
    assert said(report, "shapes_not_converted")
    soldner.convert_file("in.parquet", "shapes.parquet", target=UTM, densify=np.inf)
    assert geopandas.read_parquet("shapes.parquet").crs == UTM


def test_a_fit_refuses_shapes():
    write_wkb("in.parquet", [PARCEL] * 3, SOLDNER, id=[1, 2, 3])
    with pytest.raises(soldner.InputError, match="needs identical points"):
        soldner.fit("in.parquet", new="in.parquet", source=SOLDNER, target=SOLDNER)


def test_the_report_is_json():
    _, report = run([PARCEL], target=UTM)
    assert json.loads(json.dumps(report.to_dict()))["max_edge_gap_m"] == report.max_edge_gap_m


def test_nearest_takes_a_shape_across_the_antimeridian_to_lie_there():
    origins = {"atlantic": 0, "fiji": 179.9}
    Path("systems.toml").write_text(
        "".join(
            f'[systems.{id}]\nname = "{id}"\nlat = -17\nlon = {lon}\ngeographic_crs = "EPSG:4326"\n'
            for id, lon in origins.items()
        )
    )
    ferry = shapely.LineString([(179.99, -17), (-179.99, -17)])
    result, _ = run([ferry], "EPSG:4326", target="nearest", systems="systems.toml")
    assert result["system"].tolist() == ["fiji"] and result.geometry[0] is not None


def test_a_rejected_shape_does_not_count_as_across_the_antimeridian():
    broken = struct.pack("<BII6d", 1, 2, 3, 179.99, -17, -179.99, -17, np.nan, -17)
    _, report = run([broken], "EPSG:4720", target="EPSG:4326")
    assert report.rejected == 1 and not said(report, "crosses_antimeridian")


def test_every_long_edge_is_measured_and_a_centimetre_draws_the_warning(monkeypatch):
    monkeypatch.setattr(conversion, "_SHORT_EDGES_MEASURED", 1)
    meridian = shapely.LineString([(40_000, 10_000), (40_000, 15_000)])  # which stays straight
    eastwards = shapely.LineString([(25_000, 20_000), (25_650, 20_000)])
    _, report = run([shapely.MultiLineString([meridian, eastwards])], target="EPSG:4314")
    assert 0.010 < report.max_edge_gap_m < 0.011
    assert said(report, "edges_bend")


def test_a_shape_that_an_earlier_run_rejected_is_noted_and_keeps_its_old_status():
    run([PARCEL, shapely.box(9e6, 0, 9.1e6, 10), shapely.Polygon()], target=UTM)
    report = soldner.convert_file("out.parquet", "again.parquet", target=SOLDNER)
    statuses = pl.read_parquet("again.parquet")["source_conversion_status"]
    assert statuses.to_list() == ["ok", "too_far", "ok"] and report.by_status == {"ok": 3}
    assert "2 rows, the first in row 2" in said(report, "no_geometry")[0]
    assert not said(run([PARCEL.wkb, PARCEL.wkb[:-1]], target=UTM)[1], "no_geometry")
