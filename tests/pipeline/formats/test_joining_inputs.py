"""Several files are read as one catalogue."""

import pytest

import soldner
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
