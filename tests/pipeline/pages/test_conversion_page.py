"""What a conversion's page says, and where its map puts the rows."""

import json
import os
from pathlib import Path

import geopandas
import numpy as np
import polars as pl
import pyproj
import pytest
import shapely
from page_reading import Page
from pytest import approx
from random_shapes import mosaic, write_wkb

import needs
import soldner
from soldner.crs import gazetteer
from soldner.pages import conversion_page, rendering
from soldner.pages.advice import STATUS_MEANINGS
from soldner.report.map_content import STYLES
from soldner.steps.statuses import STATUSES
from support import MARKUP_NAME, RAUENBERG, catalogue, constant_grid, rauenberg, write

GEOD = pyproj.Geod(ellps="WGS84")


@pytest.fixture(autouse=True)
def without_towns(request, monkeypatch):
    if "towns" not in request.node.name:
        monkeypatch.setattr(gazetteer, "is_installed", lambda: False)


def page_of(rows, **options):
    name = rows if isinstance(rows, str) else write("in.parquet", rows)
    soldner.convert_file(name, "out.parquet", report="page.html", overwrite=True, **options)
    return Page("page.html")


def metres_between(one, other):
    return GEOD.inv(one[1], one[0], other[1], other[0])[2]


@pytest.mark.parametrize(
    ("options", "verdict"),
    [
        (
            {"target": 18, "method": "exact"},
            "The one row of in.parquet was converted from latitude and longitude on DHDN "
            "(EPSG:4314) into Müggelberg (prussia-18), to within 0.1 mm; it lies at 52.45° N, "
            "13.37° E.",
        ),
        ({"target": 19}, "mm of the exact solution"),
        (
            {"source": 4314, "target": 25833},
            "into ETRS89 / UTM zone 33N (EPSG:25833), by a change of datum with a stated "
            "accuracy of 3 m; it lies at 52.45° N, 13.37° E on DHDN (EPSG:4314).",
        ),
        ({"target": 1}, "No row of in.parquet could be converted"),
    ],
)
def test_the_verdict(options, verdict):
    options = {key: f"EPSG:{v}" if v in (4314, 25833) else v for key, v in options.items()}
    assert verdict in page_of(rauenberg(), **options).text


def test_the_verdict_claims_no_accuracy_that_is_not_stated():
    in_belarus = pl.DataFrame({"lat": [52.5], "lon": [27.6]})
    page = page_of(in_belarus, source="EPSG:4314", target="EPSG:4258", operation="EPSG:1776")
    assert "by a change of datum whose accuracy is unknown" in page.text
    assert "Check the result at a known point." in page.text
    page = page_of(pl.DataFrame({"lat": [48.2], "lon": [11.6]}), target="bavaria")
    assert "known to metres at best" in page.text


def test_towns_name_the_place_and_stand_on_the_map():
    page = page_of(pl.DataFrame({"lat": [52.3989], "lon": [13.0657]}), target=18)
    assert "it lies near Potsdam (DE)." in page.text
    assert "Potsdam" in dict(page.data["towns"])
    assert "GeoNames" in page.text
    far_apart = pl.DataFrame({"lat": [52.45, 53.5], "lon": [13.3, 10.1]})
    assert "between Hamburg (DE) and Berlin (DE)" in page_of(far_apart, target=19).text


def test_a_run_that_went_wrong_lists_its_rows_and_the_remedy():
    lines = ["name,lat,lon", *(f"P{k},13.{k:03},52.4{k}1" for k in range(130)), "lost,,13.2"]
    page = page_of(write("in.csv", "\n".join(lines)), target=18)
    assert "131 rows rejected" in page.text
    assert "give columns='lon,lat'" in page.text
    (table,) = page.tables["rows"]
    assert table[2] == ["P0", "2", "13.000", "52.401", "", "", "too_far"]
    assert table[-1] == ["lost", "132", "empty", "13.2", "", "", "missing_coordinate"]
    assert "for want of a place: 1 row." in page.text
    assert [tag["data-key"] for _, tag in page.tags if "data-key" in tag] == ["too_far", "origin"]
    assert page.positions("too_far")["P7"] == approx([13.007, 52.471])
    assert "may be drawn" not in page.text


def test_an_empty_list_has_a_page_without_a_map():
    page = page_of(rauenberg().clear(), target=18)
    assert "has no rows" in page.text
    assert page.data is None


def test_each_status_has_a_meaning_and_a_symbol_of_its_own():
    assert STATUS_MEANINGS.keys() == STYLES.keys() == set(STATUSES)
    symbols = [style.symbol for status, style in STYLES.items() if status != "missing_coordinate"]
    assert len(set(symbols)) == len(symbols)


def test_points_are_drawn_on_wgs84():
    drawn = page_of(rauenberg(name=["R"]), target=18).positions("ok")["R"]
    expected = pyproj.Transformer.from_crs(4314, 4326).transform(*RAUENBERG)
    assert metres_between(drawn, expected) < 0.02
    assert metres_between(drawn, RAUENBERG) > 150


def test_points_are_drawn_where_the_grid_puts_them():
    options = {"source": "EPSG:4314", "target": "EPSG:4326", "grid": constant_grid("own.gsb")}
    drawn = page_of(rauenberg(name=["R"]), **options).positions("ok")["R"]
    assert drawn == approx([RAUENBERG[0] + 1 / 3600, RAUENBERG[1] + 2 / 3600], abs=2e-7)


def test_the_east_is_drawn_in_its_place_and_a_system_without_a_datum_with_a_caution():
    gnesen = pl.DataFrame({"name": ["G"], "lat": [52.5], "lon": [17.6]})
    page = page_of(gnesen, target=9)
    east = pyproj.Transformer.from_pipeline("EPSG:15869").transform(52.5, 17.6)
    assert metres_between(page.positions("ok")["G"], east) < 0.02
    assert "may be drawn" not in page.text
    assert "may be 10 m off" in page_of(gnesen, source="EPSG:4314", target="EPSG:4326").text

    carried = pyproj.Transformer.from_pipeline("EPSG:1777").transform(52.5, 17.6)
    page = page_of(gnesen, source="EPSG:4314", target="EPSG:4326", operation="EPSG:1777")
    assert metres_between(page.positions("ok")["G"], carried) < 0.02

    page = page_of(pl.DataFrame({"lat": [48.2], "lon": [11.6]}), target="bavaria")
    assert "several hundred metres" in page.text


def test_rows_on_both_sides_of_180_degrees_stay_together():
    fiji = pl.DataFrame({"name": ["W", "E"], "lat": [-16.8, -16.9], "lon": [179.9, -179.9]})
    page = page_of(fiji, source="EPSG:4326", target="EPSG:3460")
    assert page.data["views"] == [approx([-16.9, 179.9, -16.8, 180.1])]


def test_a_large_run_shows_an_even_sample_in_proportion():
    rows = catalogue(60_000)
    page = page_of(rows, label="id")
    counts = pl.read_parquet("out.parquet")["conversion_status"].value_counts()
    counts = dict(counts.iter_rows())
    usual, beyond = page.rows("ok"), page.rows("beyond_plane_limit")
    assert len(usual) == 5000
    assert len(beyond) / 5000 == approx(counts["beyond_plane_limit"] / counts["ok"], abs=0.001)
    assert f"a sample: {len(usual) + len(beyond):,} of 60,000 rows" in page.text
    tenths = np.bincount([int(row["label"]) // 6000 for row in usual])
    assert tenths == approx([500] * 10, rel=0.1)
    assert all(int(row["row"]) == int(row["label"]) + 1 for row in usual)


def test_long_texts_do_not_make_a_large_page():
    rows = catalogue(12_000).with_columns(name=pl.format("{}" + "<😀" * 200, "id"))
    rows = rows.with_columns(system=pl.when(pl.col("id") % 50 > 0).then("system").otherwise("name"))
    page = page_of(rows, label="name")
    assert 1_500_000 < Path("page.html").stat().st_size < 3_000_000
    assert len(page.rows("unknown_system")) == 240


def test_shapes_are_drawn_with_their_holes_and_parts():
    yard = shapely.box(22000, 13000, 22300, 13300) - shapely.box(22100, 13100, 22200, 13200)
    road = shapely.MultiLineString([[(22000, 14000), (23000, 14000)], [(0, 0), (5, 5), (9, 5)]])
    astray = shapely.box(22000, 2_000_000, 22300, 2_000_300)
    shapes = [yard, road, shapely.Point(1, 2), None, astray]
    write_wkb("shapes.parquet", shapes, "EPSG:3068", id=list("abcde"))
    page = page_of("shapes.parquet", target="EPSG:25833")
    drawn = {row["label"]: row for row in page.rows("ok")}
    outlines = {
        name: [(kind, list(map(len, paths))) for kind, paths in row["parts"]]
        for name, row in drawn.items()
    }
    assert outlines == {
        "a": [("polygon", [5, 5])],
        "b": [("line", [2]), ("line", [3])],
        "c": [("point", [1])],
    }
    expected = pyproj.Transformer.from_crs(3068, 4326).transform(14000, 23000)
    assert metres_between(drawn["b"]["parts"][0][1][0][1], expected) < 0.02
    (north,), _ = soldner.transform([14000], [22000], "EPSG:3068", "EPSG:25833")
    assert drawn["b"]["given northing of a vertex"] == "14000.0"
    assert drawn["b"]["its northing"] == f"{north:.4f}"
    assert [row["label"] for row in page.rows("too_far")] == ["e"]
    assert "some of their vertices" not in page.text


def test_many_or_long_shapes_keep_the_page_small():
    write_wkb("parcels.parquet", mosaic(80, 30), "EPSG:3068")
    page = page_of("parcels.parquet", target="EPSG:25833")
    assert "of 6,400 rows" in page.text
    assert "some of their vertices" not in page.text
    assert Path("page.html").stat().st_size < 3_000_000

    along = np.linspace(0, 30_000, 200_000)
    river = shapely.linestrings(along, 10_000 + 100 * np.sin(along))
    trees = shapely.multipoints(np.column_stack([along, along])[::10])
    write_wkb("long.parquet", [river, trees], "EPSG:3068", id=["river", "trees"])
    page = page_of("long.parquet", target="EPSG:25833")
    assert "some of their vertices" in page.text
    (path,) = next(row for row in page.rows("ok") if row["label"] == "river")["parts"][0][1]
    end = pyproj.Transformer.from_crs(3068, 4326).transform(*river.coords[-1][::-1])
    assert metres_between(path[-1], end) < 3
    assert Path("page.html").stat().st_size < 1_500_000


def test_all_layers_share_one_page():
    yards = [shapely.box(22000, north, 22300, north + 300) for north in (13000, 5_000_000)]
    marks = shapely.points([13.3, 13.4], [52.4, 52.5])
    geopandas.GeoDataFrame({"no": ["1/2", "1/3"]}, geometry=yards, crs=3068).to_file("in.gpkg")
    geopandas.GeoDataFrame({"name": ["A", "B"]}, geometry=marks, crs=4314).to_file(
        "in.gpkg", layer="marks"
    )
    options = {"target": "EPSG:25833", "all_layers": True, "report": "page.html"}
    soldner.convert_file("in.gpkg", "out.gpkg", **options)
    page = Page("page.html")
    assert "(EPSG:3068) and DHDN (EPSG:4314)" in page.text
    drawn = {row["label"]: (row["layer"], row["row"]) for row in page.rows("ok")}
    assert drawn == {"1/2": ("in", "1"), "A": ("marks", "1"), "B": ("marks", "2")}
    yards, marks = page.tables["rows"]
    assert [(row[0], row[-1]) for row in yards[2:]] == [("1/3", "too_far"), ("1/2", "ok")]
    assert [row[:3] for row in marks[2:]] == [
        ["A", "1", "POINT (13.3 52.4)"],
        ["B", "2", "POINT (13.4 52.5)"],
    ]
    assert "Layer marks" in page.text


def test_a_page_changes_neither_the_output_nor_the_report():
    write("in.csv", "kind,lat,lon\nTP,52.4,13.7\nTP,52.5,13.8\n")  # no column makes good labels
    plain = soldner.convert_file("in.csv", "out.csv", target=18, report="report.json")
    before = Path("out.csv").read_bytes()
    options = {"report": "PAGE.HTM", "overwrite": True, "strict": True}
    assert soldner.convert_file("in.csv", "out.csv", target=18, **options) == plain
    assert Path("out.csv").read_bytes() == before
    assert json.loads(Path("report.json").read_text())["rows"] == 2
    assert "Copyright (c) 2010-2011, CloudMade" in Page("PAGE.HTM").source


def test_control_characters_are_spelt_out():
    page = page_of(write("in.csv", "name,lat,lon\na\x1b[2Jb,,1\nc,52.4,13.7\n"), target=18)
    assert "a\\x1b[2Jb" in page.text


def test_without_tiles_no_street_map_is_offered_or_allowed():
    page = page_of(rauenberg(), target=18, tiles="none")
    (policy,) = [tag["content"] for _, tag in page.tags if "http-equiv" in tag]
    assert policy.startswith("default-src 'none';")
    assert policy.endswith("img-src data:")
    assert page.data["tiles"] is None
    assert "street map" not in page.text


@pytest.mark.parametrize(
    ("options", "error"),
    [
        ("--tiles none", "give --report report.html too"),
        ("--label name --report r.json", "give --report report.html"),
        ("--report p.html --tiles javascript:alert(1)//{z}/{x}/{y}", "must be an address"),
        ("--report p.html --tiles http://127.0.0.1/{z}/{x}.png", "must be an address"),
        ("--report p.html --tiles http://127.0.0.1/{z}/{x}/{y}?key={key}", "must be an address"),
    ],
)
def test_options_that_cannot_be_honoured(cli, options, error):
    ended = cli(f"convert {write('in.parquet', rauenberg(name=['R']))} out.csv --to 18 {options}")
    assert (ended.status, error in ended.err) == (2, True)


def test_the_verdict_names_the_datum_of_the_angles_that_were_written():
    rows = pl.DataFrame({"northing": [1.0, 2.0], "easting": 3.0, "system": ["18", "bavaria"]})
    text = page_of(rows.drop("system"), source=18, target="geographic").text
    assert "Both rows of in.parquet" in text
    assert "into latitude and longitude on DHDN (EPSG:4314)," in text
    text = page_of(rows, source="column:system", target="geographic").text
    assert "into latitude and longitude on each system's own datum," in text
    assert "from Bavaria into" in page_of(rows[:, :2], source="bavaria", target="geographic").text


def test_the_verdict_counts_bent_edges_as_a_link():
    write_wkb("road.parquet", [shapely.LineString([(13.0, 52.4), (14.0, 52.4)])], "EPSG:4314")
    assert "m off between vertices" in page_of("road.parquet", target=18).text
    assert "off between vertices" not in page_of("road.parquet", target=18, densify=50).text


def test_a_map_of_only_rejected_rows_shows_their_origin_too():
    page = page_of(pl.DataFrame({"lat": [13.4], "lon": [52.5]}), target=18)
    assert page.data["views"] == [approx([13.4, 13.63, 52.42, 52.5], abs=0.01)]


def test_the_verdict_claims_no_accuracy_without_the_epoch():
    page = page_of(rauenberg(), source="EPSG:9000", target="EPSG:9067")
    assert "Give the year" in page.text
    assert "by a change of datum whose accuracy is unknown" in page.text


def test_the_verdict_claims_no_accuracy_for_an_unchecked_fit(cli):
    write("both.csv", "id,old_north,old_east,new_north,new_east\nA,0,0,5,5\nB,900,900,905,905\n")
    assert cli("fit both.csv fit.json --from local:a --to local:b").status == 0
    page = page_of(pl.DataFrame({"north": [400.0], "east": [400.0]}), fit="fit.json")
    assert "by a fit whose accuracy is unknown" in page.text


def test_of_too_many_systems_the_largest_are_listed(monkeypatch):
    monkeypatch.setattr(conversion_page, "_MOST_SYSTEMS", 1)
    page = page_of(pl.DataFrame({"lat": 52.4, "lon": 13.0, "system": ["18", "19", "19"]}))
    assert "prussia-19 Götzer Berg" in page.text
    assert "prussia-18 Müggelberg" not in page.text


def test_markup_in_names_stays_text():
    file = write(f"{MARKUP_NAME}.csv", "<u>name,lat,lon\n<u>A,<u>,13.4\n")
    page = page_of(file, target=18, label="<u>name")
    assert f"Conversion of {file}" in page.text
    assert "<u>A 2 <u> 13.4 bad_coordinate" in page.text
    assert "u" not in [name for name, _ in page.tags]


@needs.byte_names
def test_a_file_name_that_is_no_utf8_is_spelt_out():
    name = write(os.fsdecode(b"M\xfcggel.csv"), "lat,lon\n52.4,13.7\n")
    assert "Conversion of M\\" in page_of(name, target=18).text


@pytest.mark.parametrize("sound_rows", [8, 20_000])
def test_a_row_far_outside_is_a_star_of_its_own_even_in_a_sample(sound_rows):
    sound = "".join(f"P{k};21012,345;24010,112\n" for k in range(sound_rows))
    name = write("bad.csv", f"Punkt;Hochwert;Rechtswert\n{sound}109;209752,50;24085,003\n")
    page = page_of(name, source="EPSG:3068", target="EPSG:25833")
    symbols = {name: symbol for name, (_, symbol), _ in page.data["layers"]}
    assert symbols == {"ok": "dot", "outside_area_of_use": "star"}
    right = pyproj.Transformer.from_crs(3068, 4326).transform(209_752.5, 24_085.003)
    assert metres_between(page.positions("outside_area_of_use")["109"], right) < 0.1
    assert "109" not in page.positions("ok")
    assert f"line {sound_rows + 2} (Punkt '109')" in page.text
    assert "outside_area_of_use (1)" in page.text
    assert ("ok, but outside_area_of_use" in page.text) == (sound_rows == 8)


@pytest.mark.parametrize(
    ("lat", "lon", "name"),
    [
        (52.51, 13.39, "Berlin (DE)"),  # Kreuzberg is nearest
        (52.457, 13.33, "Berlin (DE)"),  # Steglitz
        (53.55, 9.94, "Hamburg (DE)"),  # Altona
        (52.40, 13.26, "Teltow (DE)"),
        (48.573, 7.812, "Kehl (DE)"),  # across the Rhine from Strasbourg
    ],
)
def test_towns_are_named_rather_than_their_districts(lat, lon, name):
    place = pl.DataFrame({"lat": [lat], "lon": [lon]})
    assert f"near {name}." in page_of(place, source="EPSG:4326", target="EPSG:25832").text


def test_a_number_stays_with_its_unit_but_a_name_stays_as_it_is():
    write("in.csv", "name 5 m,lat,lon\nA,52.4,13.4\n")
    options = {"source": "EPSG:4314", "target": "EPSG:25833"}
    source = page_of("in.csv", label=1, **options).source
    assert "accuracy of 3\xa0m" in source
    assert "stated accuracy 3\xa0m" in source
    assert "52.40°\xa0N" in source
    assert "<dd>from name 5 m" in source
    message = "the fit's 'lat 5 m' is 5 m or 3 ppm off, in 5 maps"
    assert rendering._as_sentence(message).replace("\xa0", "~") == (
        "The fit's 'lat 5 m' is 5~m or 3~ppm off, in 5 maps."
    )
