"""The table of rows on a conversion's page."""

import numpy as np
import polars as pl
import pyproj
import pytest
import shapely
from page_reading import Page
from pytest import approx
from random_shapes import write_wkb

import soldner
from soldner.crs import gazetteer
from support import write

BERLIN = {"source": "EPSG:3068", "target": "EPSG:25833"}
TO_UTM = pyproj.Transformer.from_crs(3068, 25833)


@pytest.fixture(autouse=True)
def without_towns(monkeypatch):
    monkeypatch.setattr(gazetteer, "is_installed", lambda: False)


def table_of(name, output="out.csv", **options):
    soldner.convert_file(name, output, report="page.html", overwrite=True, **options)
    (table,) = Page("page.html").tables["rows"]
    return table


def test_a_clean_list_has_its_coordinates_on_the_page():
    given = [[f"10{k}", f"{20_900 + 31 * k},345", f"{24_200 - 27 * k},112"] for k in range(1, 7)]
    write("clean.csv", "\n".join(map(";".join, [["Punkt", "Hochwert", "Rechtswert"], *given])))
    groups, headings, *rows = table_of("clean.csv", **BERLIN)
    assert groups == ["Punkt", "line", "given", "converted", "status"]
    assert headings == ["Hochwert", "Rechtswert", "northing", "easting"]
    assert len(rows) == 6
    for line, ((label, *cells), row) in enumerate(zip(given, rows, strict=True), 2):
        assert (row[:4], row[6]) == ([label, str(line), *cells], "ok")
        east, north = TO_UTM.transform(*(float(cell.replace(",", ".")) for cell in cells))
        assert list(map(float, row[4:6])) == approx([north, east], abs=1e-4)
    for absent in ("are listed", "Checked by", "sha256"):
        assert absent not in Page("page.html").text


@pytest.mark.parametrize(
    ("converted", "rejected", "listed_rejected", "said"),
    [
        (300, 200, 200, "The rejected rows come first."),
        (501, 0, 0, "Only 500 of the 501 rows are listed: the first 500 of 501 converted."),
        (9000, 3, 3, "listed: the 3 rejected, and the first 497 of 9,000 converted."),
        (9000, 700, 100, "listed: the first 100 of 700 rejected, and the first 400 of 9,000"),
        (2, 700, 498, "listed: the first 498 of 700 rejected, and the 2 converted."),
        (0, 700, 500, "listed: the first 500 of 700 rejected."),
    ],
)
def test_of_many_rows_the_first_are_listed(converted, rejected, listed_rejected, said):
    is_rejected = np.random.default_rng(0).permutation([True] * rejected + [False] * converted)
    frame = pl.DataFrame({"north": np.where(is_rejected, np.nan, 21_000.0), "east": 24_000.0})
    frame.write_parquet("in.parquet", row_group_size=150)
    _, _, *rows = table_of("in.parquet", **BERLIN)
    expected = [*np.flatnonzero(is_rejected)[:listed_rejected], *np.flatnonzero(~is_rejected)]
    assert [int(row[0]) - 1 for row in rows] == expected[:500]
    assert said in Page("page.html").text


@pytest.mark.parametrize("angles", ["degrees", "dms", "packed", "gon", "radians"])
def test_angles_are_listed_as_a_text_output_has_them(angles):
    write("in.csv", "north,east\n3891.4,-17616.6\n")
    options = {"source": 18, "target": "geographic", "angles": angles}
    row = table_of("in.csv", **options)[2]
    assert tuple(row[3:5]) == pl.read_csv("out.csv", infer_schema=False)["lat", "lon"].row(0)
    if angles != "dms":
        assert table_of("in.csv", "out.parquet", **options)[2] == row


def test_the_system_is_listed_if_it_differs_by_row():
    write("in.csv", "lat,lon\n52.4,13.7\n52.4,12.7\n")
    assert [row[5] for row in table_of("in.csv", target="nearest")[2:]] == [
        "prussia-18",
        "prussia-19",
    ]


@pytest.mark.parametrize("output", ["out.gpkg", "out.geojson"])
def test_a_shape_is_listed_by_the_vertex_that_has_its_status(output):
    road = shapely.LineString([(24_000, 21_000), (24_000, 2_000_000)])
    yard = shapely.box(24_000, 21_000, 24_050, 21_070)
    write_wkb("in.parquet", [yard, road, None], "EPSG:3068", id=["yard", "road", "none"])
    _, _, road, yard, none = table_of("in.parquet", output, target="EPSG:25833")
    assert road == ["road", "2", "2000000.0", "24000.0", "", "", "too_far"]
    assert none == ["none", "3", "empty", "empty", "", "", "ok"]
    assert yard[:4] == ["yard", "1", "21000.0", "24050.0"]
    if output == "out.gpkg":
        expected = approx(TO_UTM.transform(21_000, 24_050)[::-1], abs=1e-4)
    else:
        expected = approx(pyproj.Transformer.from_crs(3068, 4326).transform(21_000, 24_050))
    assert tuple(map(float, yard[4:6])) == expected
    assert "listed by one vertex" in Page("page.html").text
