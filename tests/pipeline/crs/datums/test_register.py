"""PROJ's database gives a datum under any of its names. The codes are those of EPSG's register."""

import pytest

from soldner.crs.datums import register


def codes(datums):
    return [datum.code for datum in datums]


@pytest.mark.parametrize(
    "name",
    ["Deutsches Hauptdreiecksnetz", "D_Deutsches_Hauptdreiecksnetz", "deutsches-hauptdreiecksnetz"],
)
def test_a_name_is_found_in_any_spelling(name):
    assert codes(register.datums_named(name)) == ["EPSG:6314"]


@pytest.mark.parametrize("name", ["Hauptdreiecksnetz", "Deutsches%", "x" * 100_000], ids=len)
def test_a_part_of_a_name_or_a_pattern_names_no_datum(name):
    assert register.datums_named(name) == []


@pytest.mark.parametrize(
    ("label", "code"),
    [
        ("NZGD49", "EPSG:6272"),
        ("ETRS89", "EPSG:6258"),
        ("CH1903", "EPSG:6149"),
        ("CH1903+", "EPSG:6150"),
    ],
)
def test_a_label_may_be_the_name_of_a_crs(label, code):
    assert codes(register.datums_labelled(label)) == [code]


def test_the_start_of_a_label():
    assert set(codes(register.datums_with_labels_starting("Amersfoo"))) == {"EPSG:6289"}
    assert not register.datums_with_labels_starting("mersfoor")


def test_a_family_has_the_twins_from_other_meridians_but_no_other_namesake():
    monte_mario = register.datum_of_crs("EPSG:4265")
    assert codes(register.family_of(monte_mario)) == ["EPSG:6265", "EPSG:6806"]
    assert "EPSG:1048" not in codes(register.family_of(register.datum_of_crs("EPSG:4301")))  # 1892
