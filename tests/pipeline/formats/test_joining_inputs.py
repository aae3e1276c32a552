"""Several files are read as one catalogue."""

import pytest

import soldner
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
