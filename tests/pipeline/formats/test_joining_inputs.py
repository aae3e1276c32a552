"""Several files are read as one catalogue."""

import polars as pl
import pytest

import soldner
from soldner.crs.units import unit_named
from soldner.formats.catalogue import Catalogue
from soldner.formats.inputs import with_hive_columns
from soldner.storage.globs import Found
from support import converted, rauenberg, write


def test_files_whose_rows_of_units_differ_are_refused():
    for name, unit in (("a", "(m)"), ("b", "(ft)")):
        write(f"in/{name}.csv", f"northing,easting\n{unit},{unit}\n21624.04,18811.20\n")
    with pytest.raises(soldner.InputError) as refusal:
        converted("in", source="EPSG:3068", target="geographic")
    assert refusal.value.code == "inputs_differ"


@pytest.mark.parametrize(("folder", "value"), [("7", 7), ("007", "007")])
def test_a_folders_value_is_a_number_only_if_that_loses_nothing(folder, value):
    write(f"in/sheet={folder}/a.parquet", rauenberg())
    assert converted("in", target=18)[0]["sheet"].to_list() == [value]


def test_files_that_state_different_crss_are_refused():
    def part(code):
        return Catalogue(code, rauenberg().lazy(), geo={"columns": {"geometry": {"crs": code}}})

    files = [Found("a", "a"), Found("b", "b")]
    assert with_hive_columns("in", [part("EPSG:4326"), part("EPSG:4326")], files).geo
    with pytest.raises(soldner.InputError) as refusal:
        with_hive_columns("in", [part("EPSG:4326"), part("EPSG:4314")], files)
    assert refusal.value.code == "inputs_differ"


@pytest.mark.parametrize(("counts", "total"), [((1, 2), 3), ((1, None), None)])
def test_the_number_of_rows_is_known_only_if_each_file_knows_its_own(counts, total):
    parts = [Catalogue("part", rauenberg().lazy(), rows) for rows in counts]
    files = [Found(name, name) for name in "ab"]
    assert with_hive_columns("in", parts, files).rows == total


def maps_of_one_point(*systems_and_methods):
    """Write a point 86 km from Müggelberg, where the methods differ, as several GeoJSON files."""
    write("point.csv", "lat,lon\n52.5,14.9\n")
    for number, (system, method) in enumerate(systems_and_methods):
        soldner.convert_file("point.csv", f"in/{number}.geojson", target=system, method=method)
    return "in"


BACK_FROM_COLUMNS = {
    "source": "column:system",
    "target": "geographic",
    "columns": "northing,easting",
}


def test_each_map_is_read_by_the_method_that_it_records():
    rows, _ = converted(maps_of_one_point((17, "loewe"), (18, "epsg")), **BACK_FROM_COLUMNS)
    assert rows["lat"].to_list() == pytest.approx([52.5, 52.5], abs=2e-9, rel=0)


def test_maps_that_record_two_methods_for_one_system_are_refused():
    with pytest.raises(soldner.InputError, match="epsg and loewe for prussia-18") as refusal:
        converted(maps_of_one_point((18, "epsg"), (18, "loewe")), **BACK_FROM_COLUMNS)
    assert refusal.value.code == "inputs_differ"


@pytest.mark.parametrize(
    ("units", "joint", "codes"),
    [((None, "ft"), "ft", []), (("ft", "ft"), "ft", []), (("m", "ft"), "m", ["other_unit_named"])],
)
def test_the_unit_that_a_later_drawing_states_is_not_overlooked(units, joint, codes):
    parts = [Catalogue("part", rauenberg().lazy(), stated_unit=u and unit_named(u)) for u in units]
    catalogue = with_hive_columns("in", parts, [Found(name, name) for name in "ab"])
    assert catalogue.stated_unit == unit_named(joint)
    assert [found.code for found in catalogue.diagnostics] == codes


def test_a_folder_of_shapefiles_joins_whatever_the_widths_of_their_numbers(tmp_path):
    for name, number in (("a", 7), ("b", 12345678901)):
        pl.DataFrame({"nr": [number], "lat": [52.4], "lon": [13.3]}).write_parquet("in.parquet")
        soldner.convert_file("in.parquet", f"layers/{name}.shp", "EPSG:4326", "EPSG:4326")
    (tmp_path / "layers/a.shp.xml").write_text("<metadata/>")
    report = soldner.convert_file("layers", "out.parquet", target="EPSG:3857")
    assert pl.read_parquet("out.parquet")["nr"].to_list() == [7, 12345678901]
    assert "files_not_read" not in [found["code"] for found in report.diagnostics]
