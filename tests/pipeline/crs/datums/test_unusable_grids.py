"""A grid or an operation that would leave points unmoved, or move them wrongly, is refused."""

from pathlib import Path

import pytest
from grid_files import geotiff, ntv2

import soldner
from soldner.crs.datums.grid_files import missing_files
from soldner.crs.datums.grid_headers import read_header
from support import converted, refused, write


def to_etrs89(**options):
    return soldner.transform([52.5], [13.4], "EPSG:4314", "EPSG:4258", **options)


def test_a_geotiff_of_other_offsets_is_no_grid_of_horizontal_shifts():
    horizontal = Path(geotiff("horizontal.tif")).read_bytes()
    other = write("other.tif", horizontal.replace(b"HORIZONTAL_OFFSET", b"VELOCITY".ljust(17)))
    assert read_header("horizontal.tif") is not None
    assert read_header(other) is None


def test_a_missing_optional_grid_counts_if_the_null_grid_would_take_its_points():
    ntv2("here.gsb")
    assert missing_files(["proj=hgridshift grids=@./gone.gsb,./here.gsb"]) == ()
    assert missing_files(["proj=hgridshift grids=@./gone.gsb,./here.gsb,null"]) == ("./gone.gsb",)


def test_a_grid_that_does_not_count_in_seconds():
    content = Path(ntv2("seconds.gsb")).read_bytes()
    with refused("damaged_file", "PROJ cannot read the grid"):
        to_etrs89(grid=write("minutes.gsb", content.replace(b"SECONDS", b"MINUTES")))


def test_an_operation_between_projected_crss():
    with refused("bad_operation", "on angles"):
        to_etrs89(operation="EPSG:1072")  # Palestine 1923 to Israel 1993


def test_an_operation_that_moves_points_further_than_any_change_of_datum():
    lat, _ = to_etrs89(operation="+proj=geogoffset +dlat=324")
    assert lat == pytest.approx([52.59])
    with refused("bad_operation", "more than 10 km"):
        to_etrs89(operation="+proj=geogoffset +dlat=396")


def test_a_missing_grid_is_not_named_if_it_would_do_no_better():
    name = write("in.csv", "lat,lon\n47.0,8.0\n")  # both ways from CH1903 state 1.5 m
    _, report = converted(name, source="EPSG:4149", target="EPSG:4326")
    assert [used["missing_grid"] for used in report.datum_operations] == [None]
