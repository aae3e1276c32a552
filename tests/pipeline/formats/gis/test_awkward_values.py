"""A seeded part of tests/awkward_values.py."""

import pytest
from awkward_values import FORMATS, trial


@pytest.mark.parametrize(("seed", "first"), list(enumerate(FORMATS)))
def test_every_change_between_two_formats_has_its_warning(seed, first, tmp_path):
    assert trial(seed, first, tmp_path) == []
