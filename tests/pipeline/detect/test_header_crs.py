"""A projection or datum that a header names must agree with the source."""

import pytest

import soldner
from support import converted, write


def converted_under(label, source):
    text = f"Hochwert {label},Rechtswert {label}\n5820114.9,391842.9\n"
    return converted(write("in.csv", text), source=source, target="geographic")[1]


@pytest.mark.parametrize(
    ("label", "source"),
    [
        ("GK", "EPSG:25833"),
        ("UTM", "EPSG:31468"),
        ("Lambert", "EPSG:25833"),
        ("Soldner", "EPSG:25833"),
        ("UTM", 18),
        ("EPSG:25832", "EPSG:25833"),
        ("EPSG:3068", 19),
        ("MGI", "EPSG:31468"),
    ],
)
def test_a_header_that_contradicts_the_source_is_refused(label, source):
    with pytest.raises(soldner.InputError) as refusal:
        converted_under(label, source)
    assert refusal.value.code == "crs_conflict"


@pytest.mark.parametrize("label", ["UTM", "UTM33", "EPSG:25833", "EPSG:32633", "WGS84"])
def test_a_loose_name_for_the_source_passes(label):
    assert converted_under(label, "EPSG:25833").by_status == {"ok": 1}
