"""Lengths as the terminal shows them."""

import pytest

from soldner.base.console import length_text


@pytest.mark.parametrize(
    ("metres", "text"),
    [
        (9e-9, "9 nm"),
        (0.000552, "552 µm"),
        (0.99996, "1 m"),
        (999_400, "999 km"),
        (999_600, "1,000 km"),
        (3.3e6, "3,300 km"),
    ],
)
def test_a_length_gets_its_unit_and_no_exponent(metres, text):
    assert length_text(metres) == text
