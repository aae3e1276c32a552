"""Every layer, feature and value that GDAL wrote arrives in each format, or a warning names it."""

import pytest

from gdal_layers import trial


@pytest.mark.parametrize("seed", range(10))
def test_nothing_is_lost_in_silence(seed, tmp_path):
    assert trial(seed, tmp_path) == []
