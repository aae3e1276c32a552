"""A job says which files of its folders it passes over."""

import json
from pathlib import Path

import geopandas
import pytest
import shapely

from support import write

LIST = "id,lat,lon\nA,52.45,13.37\n"


def run(cli, settings):
    """Run a job, and give its exit status with its warnings."""
    write("job.toml", f'output = "out"\nto = "prussia-18"\nreport = "r.json"\n{settings}')
    ended = cli("run job.toml --log-format json")
    events = [json.loads(line) for line in ended.err.splitlines() if line.startswith("{")]
    return ended.status, [event for event in events if event["level"] == "warning"]


@pytest.mark.parametrize(
    ("settings", "status"),
    [("", 0), ("strict = true", 1), ('strict = true\nallow = ["files_not_read"]', 0)],
)
def test_a_list_with_an_unknown_extension_is_named(cli, settings, status):
    write("in/a.csv", LIST)
    write("in/old/b.koo", LIST)
    ended, (found,) = run(cli, f'input = "in"\n{settings}')
    assert (ended, found["code"], found["input"]) == (status, "files_not_read", "in")
    assert "1 file" in found["message"] and "'old/b.koo'" in found["message"]
    assert Path("out/a.csv").exists()


def test_a_glob_takes_it_as_advised(cli):
    write("in/a.csv", LIST)
    write("in/b.koo", LIST)
    assert run(cli, 'input = ["in", "in/*.koo"]\nstrict = true') == (0, [])
    assert Path("out/b.koo.csv").exists()


def test_documents_sidecars_and_the_jobs_own_files_are_no_loss(cli):
    geopandas.GeoDataFrame(geometry=[shapely.Point(13.37, 52.45)], crs=4314).to_file("a.shp")
    write("README.md", "Points of 1931")
    for _ in range(2):  # the second run meets the first one's outputs and report
        assert run(cli, 'input = "."\nstrict = true') == (0, [])
