"""Matching ids, and QGIS's files of control points."""

import polars as pl
import pyproj
import pytest
from fit_lists import SIX, codes, turned
from pytest import approx

import soldner
from support import write


def listing(name, ids, places):
    rows = [f"{id},{z.real:.4f},{z.imag:.4f}" for id, z in zip(ids, places, strict=False)]
    return write(name, "\n".join(["id,north,east", *rows]))


def matched(old_ids, new_ids, **options):
    old, new = listing("old.csv", old_ids, SIX), listing("new.csv", new_ids, turned(SIX))
    return soldner.fit(old, "local:a", "local:b", new=new, **options)


@pytest.mark.parametrize("exclude", ["7", "007"])
def test_leading_zeros_do_not_keep_ids_apart(exclude):
    fit = matched(
        ["007", "008", "9", "010", "000", "A1"], [7, "8.0", "09", 10, 0, "A1"], exclude=exclude
    )
    assert [point["id"] for point in fit.points] == ["008", "9", "010", "000", "A1"]
    assert "ids_matched" in codes(fit, "note") and fit.rms_m < 0.001 and not fit.warnings


def test_ids_that_leading_zeros_make_ambiguous_stay_unmatched():
    fit = matched([1, 2, 3, 4, "07", "007"], [1, 2, 3, 4, 7])
    assert [(point["id"], point["reason"]) for point in fit.excluded] == [
        (id, "unmatched") for id in ("07", "007", "7")
    ]


@pytest.mark.parametrize(
    "ids", [["1", "2", "3", None], ["1", "2", "3", " "], [1.0, 2.0, 3.0, float("nan")]]
)
def test_rows_without_an_id_are_not_matched_across_two_lists(ids):
    def frame(places):
        return pl.DataFrame({"id": ids, "north": places.real, "east": places.imag})

    old, new = frame(SIX[:4]), frame(turned(SIX[[0, 1, 2, 5]]))
    fit = soldner.fit(old, "local:a", "local:b", new=new)
    assert [(point["id"], point["reason"]) for point in fit.excluded] == [
        ("old row 4", "unmatched"),
        ("new row 4", "unmatched"),
    ]
    assert fit.rms_m < 1e-6 and "unmatched_points" in codes(fit, "warning")


def points_file(first_line="", source="source"):
    new = turned(SIX) + 5_805_000 + 383_000j + [0, 0, 0, 0, 3, -4j]
    rows = [
        f"{map.imag},{map.real},{old.imag},{old.real},{int(k < 4)},0,0,0"
        for k, (old, map) in enumerate(zip(SIX, new, strict=True))
    ]
    header = f"mapX,mapY,{source}X,{source}Y,enable,dX,dY,residual"
    return write("scan.tif.points", "\r\n".join([first_line, header, *rows]))


@pytest.mark.parametrize(
    ("first_line", "source"),
    [("", "pixel"), ("#CRS: ", "source"), (f"#CRS: {pyproj.CRS(25833).to_wkt()}", "source")],
)
def test_a_points_file_is_read_without_its_disabled_rows(first_line, source):
    fit = soldner.fit(points_file(first_line, source), "local", "EPSG:25833")
    assert [point["reason"] for point in fit.excluded] == ["disabled"] * 2 and not fit.warnings
    right = turned(500 + 600j) + 5_805_000 + 383_000j
    assert soldner.transform(500, 600, fit=fit) == approx((right.real, right.imag), abs=1e-6)


@pytest.mark.parametrize(
    ("wkt", "words"),
    [(pyproj.CRS(25832).to_wkt(), "in EPSG:25832, not EPSG:25833"), ("PROJCRS[", "cannot read")],
)
def test_a_points_file_in_another_crs_is_refused(wkt, words):
    with pytest.raises(soldner.InputError, match=words):
        soldner.fit(points_file(f"#CRS: {wkt}"), "local", "EPSG:25833")


def test_a_points_file_whose_x_is_a_southing():
    new = turned(SIX) + 1_040_000 + 740_000j
    rows = [f"{to.real},{to.imag},{at.imag},{at.real},1" for at, to in zip(SIX, new, strict=True)]
    path = write("scan.points", "\n".join(["mapX,mapY,sourceX,sourceY,enable", *rows]))
    fit = soldner.fit(path, "local", "EPSG:5513")
    assert fit.points[0]["new"] == approx([new[0].real, new[0].imag]) and not fit.warnings


def test_the_record_of_a_shapefile_covers_the_files_beside_it():
    soldner.convert_file(listing("old.csv", "abcdef", SIX), "old.shp", "EPSG:3068", "EPSG:3068")
    new = listing("new.csv", "abcdef", turned(SIX))
    fit = soldner.fit("old.shp", "EPSG:3068", "local:b", new=new)
    assert {"old.shp", "old.dbf", "old.prj", "new.csv"} <= {file["name"] for file in fit.inputs}
