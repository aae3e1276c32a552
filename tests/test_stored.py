"""Files of each released format, as that release wrote them, must stay readable."""

import shutil

import polars as pl
import pytest

from support import RAUENBERG, RAUENBERG_EXACT, RAUENBERG_LOEWE, ROOT, converted


@pytest.fixture(autouse=True)
def _format_1(_in_a_folder_of_its_own):
    shutil.copytree(ROOT / "tests/stored/1", ".", dirs_exist_ok=True)


def test_an_output_converts_back():
    back, _ = converted("converted/points.parquet", target="geographic")
    assert back["lat", "lon"].rows() == [pytest.approx(RAUENBERG, abs=1e-12)] * 2


def test_a_job_with_its_manifest_systems_and_districts_runs(cli):
    shutil.copy("in/points.csv", "in/new.csv")
    ended = cli("run job.toml")
    assert (ended.status, "points.parquet (new)" in ended.err) == (0, False)
    in_feet = (RAUENBERG_EXACT[0] / 0.3048, RAUENBERG_EXACT[1] / 0.3048 + 100)
    assert pl.read_parquet("converted/new.parquet")["northing", "easting"].rows() == [
        pytest.approx(point, abs=1e-7) for point in (RAUENBERG_LOEWE, in_feet)
    ]
