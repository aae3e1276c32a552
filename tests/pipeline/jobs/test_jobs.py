import json
import os
import shutil
from pathlib import Path

import polars as pl
import pyarrow.parquet as pq
import pytest
from polars.testing import assert_frame_equal

import needs
import soldner
from support import ROOT, catalogue, files_under, in_process, rauenberg, write

JOB = 'input = "in/*.parquet"\noutput = "out"\n'


@pytest.fixture
def run(cli):
    """Run job/job.toml; give the exit status and the inputs by event."""

    def run_job(*options):
        ended = cli(" ".join(["run job/job.toml --log-format json", *options]))
        events = {}
        for line in map(json.loads, ended.err.splitlines()):
            if "input" in line and line["event"] != "doubt":
                events.setdefault(line["event"], []).append(line["input"])
        run_job.log = ended.err
        return ended.status, events

    write("job/job.toml", JOB)
    write("job/in/a.parquet", catalogue(100, 1))
    write("job/in/b.parquet", catalogue(200, 2))
    return run_job


BOTH = {"converted": ["in/a.parquet", "in/b.parquet"]}


def test_a_rerun_converts_only_what_is_new_changed_or_missing(run):
    assert run() == (0, BOTH)
    assert_frame_equal(pl.read_parquet("job/out/b.parquet"), soldner.convert(catalogue(200, 2)))
    entry = json.loads(Path("job/out/_manifest.json").read_text())["inputs"]["in/b.parquet"]
    assert (entry["output"], sum(entry["by_status"].values())) == ("b.parquet", 200)
    before = os.stat("job/out/_manifest.json")
    assert run() == (0, {})
    assert os.stat("job/out/_manifest.json").st_mtime_ns == before.st_mtime_ns
    os.utime("job/in/a.parquet")
    assert run() == (0, {})
    write("job/in/c.parquet", catalogue(5))
    write("job/in/a.parquet", catalogue(100, 3))
    os.remove("job/out/b.parquet")
    assert run() == (0, {"converted": ["in/a.parquet", "in/b.parquet", "in/c.parquet"]})


def test_a_change_that_keeps_size_and_time_is_noticed(run):
    write("job/job.toml", 'input = "in/*.csv"\noutput = "out"\nto = 18')
    before = os.stat(write("job/in/c.csv", "lat,lon\n52.1,13.1\n"))
    run()
    os.utime(
        write("job/in/c.csv", "lat,lon\n52.2,13.1\n"), ns=(before.st_atime_ns, before.st_mtime_ns)
    )
    assert run() == (0, {"converted": ["in/c.csv"]})


def test_a_copied_job_has_nothing_to_do(run):
    run()
    shutil.move("job", "elsewhere")
    shutil.copytree("elsewhere", "job", copy_function=shutil.copy)
    assert run() == (0, {})


def test_a_changed_setting_or_settings_file_converts_again(run):
    run()
    write("job/job.toml", JOB + "quiet = false\nreport = 'report.json'")
    assert run() == (0, {})
    assert json.loads(Path("job/report.json").read_text())["unchanged"] == BOTH["converted"]
    write("job/job.toml", JOB + 'to = "own"\nsystems = "own.toml"')
    for latitude in (52, 53):
        write("job/own.toml", f"[systems.own]\nlat = {latitude}\nlon = 14\nradius = 6371000")
        assert run() == (0, BOTH)


def test_an_idle_run_loads_no_pipeline(run):
    run()
    imports = in_process(
        "run", "job/job.toml", env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"}
    ).stderr
    assert "0 converted, 2 unchanged" in imports
    assert "polars" not in imports
    assert "numpy" not in imports


def test_a_vanished_input_is_reported_and_keeps_its_output(run):
    run()
    os.remove("job/in/a.parquet")
    assert run() == (0, {"vanished": ["in/a.parquet"]})
    write("job/job.toml", 'input = "other"\noutput = "out"')
    write("job/other/a.parquet", catalogue(1))
    assert run()[1]["failed"] == ["other/a.parquet"]
    assert len(pl.read_parquet("job/out/a.parquet")) == 100


def test_one_bad_file_stops_no_other_and_spares_its_earlier_output(run):
    run()
    write("job/in/a.parquet", "garbage")
    write("job/in/b.parquet", catalogue(7))
    assert run() == (1, {"failed": ["in/a.parquet"], "converted": ["in/b.parquet"]})
    assert len(pl.read_parquet("job/out/a.parquet")) == 100
    assert run() == (1, {"failed": ["in/a.parquet"]})


@pytest.mark.parametrize(("share", "status", "published"), [(0.5, 3, True), (0.49, 1, False)])
def test_max_rejected(run, share, status, published):
    write("job/job.toml", f"{JOB}max_rejected = {share}")
    write("job/in/c.parquet", pl.concat([rauenberg(system=[18]), rauenberg(system=[99])]))
    assert (run()[0], os.path.exists("job/out/c.parquet")) == (status, published)


def test_two_inputs_never_share_an_output(run):
    write("job/job.toml", 'input = "in"\noutput = "out"\noutput_format = "parquet"')
    write("job/in/A.csv", catalogue(3).write_csv())
    write("job/in/sub/a.csv", catalogue(3).write_csv())
    assert run() == (
        1,
        {"failed": ["in/A.csv", "in/a.parquet"], "converted": ["in/b.parquet", "in/sub/a.csv"]},
    )


def test_outputs_and_settings_are_never_inputs_and_strangers_are_not_replaced(run):
    write("job/job.toml", 'input = "in"\noutput = "in/out"\ndistricts = "in/d.csv"')
    write("job/in/d.csv", "".join(f"prussia-{n},{n}\n" for n in range(1, 41)))
    write("job/in/out/a.parquet", "somebody else's")
    assert run() == (1, {"failed": ["in/a.parquet"], "converted": ["in/b.parquet"]})
    assert run() == (1, {"failed": ["in/a.parquet"]})


def test_partitioned_outputs(run):
    write("job/job.toml", JOB + "partition = true")
    assert run() == (0, BOTH)
    assert run() == (0, {})
    shutil.rmtree(next(Path("job/out/a").iterdir()))
    assert run() == (0, {"converted": ["in/a.parquet"]})
    assert len(pl.read_parquet("job/out/a")) == 100


@needs.duckdb
def test_other_programs_read_the_folder_even_with_a_draft_in_it(run):
    import duckdb

    run()
    draft = write("job/out/.soldner-0123456789abcdef.tmp", "half a file")
    assert len(pl.read_parquet("job/out/*.parquet")) == pq.read_table("job/out").num_rows == 300
    assert duckdb.sql("select count(*) from 'job/out/*.parquet'").fetchone() == (300,)
    run()
    assert not os.path.exists(draft)


def test_a_dry_run_lists_and_touches_nothing(run, cli):
    assert "convert in/a.parquet -> a.parquet (new)" in cli("run job/job.toml --dry-run").out
    assert not os.path.exists("job/out")


def test_the_example_job_runs(run):
    shutil.copy(ROOT / "configs/example-job.toml", "job/job.toml")
    os.rename("job/in", "job/incoming")
    assert run()[0] == 0
    assert {"_manifest.json", "a.parquet", "b.parquet"} <= set(files_under("job/converted"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (JOB + 'metod = "exact"', "did you mean 'method'"),
        (JOB + 'format = "csv"', "did you mean 'log_format' or 'output_format'"),
        (JOB + "max_rejected = 5", "max_rejected is 5"),
        (JOB + "ferro = 'yes'", "ferro is 'yes'"),
        (JOB + "to = 'Kaltenborn'", "ambiguous"),
        (JOB + "to = 18\nfrom = 19\nferro = true", "ferro = true applies to angles"),
        (JOB + "from = 'EPSG:4326'\nto = 'EPSG:8044'", "ballpark"),
        (JOB + "geometry = true\noutput_format = 'csv'", "GeoParquet"),
        (JOB + "grid = 'absent.gsb'", "absent.gsb"),
        ('input = "in"', "output is missing"),
        ('input = "in/*.parquet"\noutput = "in"', "in the output folder"),
    ],
)
def test_a_bad_job_is_refused_before_any_work(run, text, message):
    write("job/job.toml", text)
    before = files_under(".")
    assert run() == (1, {})
    assert message in run.log
    assert files_under(".") == before


def test_a_mistyped_input_folder_fails(run):
    write("job/job.toml", JOB.replace("in/", "inn/"))
    assert run() == (1, {"failed": ["inn/*.parquet"]})


@pytest.mark.parametrize(
    ("text", "message"), [("{", "damaged"), ('{"format_version": 2}', "upgrade")]
)
def test_an_unreadable_manifest_is_not_overwritten(run, text, message):
    write("job/out/_manifest.json", text)
    assert (run()[0], message in run.log, Path("job/out/_manifest.json").read_text()) == (
        1,
        True,
        text,
    )
