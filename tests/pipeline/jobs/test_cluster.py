import contextlib
import json
import os
import re
import subprocess
from pathlib import Path

import polars as pl
import pyarrow.parquet as pq
import pytest
from polars.testing import assert_frame_equal

import needs
from servers import cluster
from support import SOLDNER, catalogue, files_under, in_process, wait_until, write

pytestmark = [needs.cluster, needs.duckdb]


@pytest.fixture
def job(cli):
    """Inputs, with one process's results in `alone` and a job file for `shared`."""
    Path("in").mkdir()
    large = catalogue(600_000).with_columns(lat=pl.when(pl.col("id") != 500_000).then("lat"))
    large.write_parquet("in/large.parquet", row_group_size=10_000)
    pq.write_table(catalogue(90_000, 1).to_arrow(), "in/by-pyarrow.parquet", row_group_size=20_000)
    write("in/small.csv", catalogue(50).write_csv())
    for name in ("alone", "shared"):
        write(
            f"{name}.toml",
            f'input = "in"\noutput = "{name}"\npart_megabytes = 0.5\nreport = "{name}.json"',
        )
    assert cli("run alone.toml").status == 3


def assert_alike():
    import duckdb

    assert files_under("shared") == files_under("alone")
    assert Path("shared/small.csv").read_bytes() == Path("alone/small.csv").read_bytes()
    for name in ("large.parquet", "by-pyarrow.parquet"):
        expected = pl.read_parquet(f"alone/{name}")
        for frame in (
            pl.read_parquet(f"shared/{name}"),
            pl.DataFrame(pq.read_table(f"shared/{name}")),
            duckdb.sql(f"from 'shared/{name}'").pl(),
        ):
            assert_frame_equal(frame, expected, check_exact=True)
        stated = [
            json.loads(pl.read_parquet_metadata(f"{folder}/{name}")["soldner"])
            for folder in ("alone", "shared")
        ]
        assert stated[0] == stated[1]
    reports = [
        sorted(json.loads(Path(f"{n}.json").read_text())["converted"], key=lambda r: r["input"])
        for n in ("alone", "shared")
    ]
    assert [r | {"output": ""} for r in reports[0]] == [r | {"output": ""} for r in reports[1]]
    assert pq.read_metadata("shared/large.parquet").num_row_groups > 10  # one process writes 5


@pytest.mark.parametrize("kill_a_worker", [False, True])
def test_a_real_scheduler_with_two_workers_gives_what_one_process_gives(job, kill_a_worker):
    with contextlib.ExitStack() as stack:
        client, _, workers = stack.enter_context(cluster(2, "--no-nanny"))
        address = client.scheduler.address
        run = stack.enter_context(
            subprocess.Popen([*SOLDNER, "run", "shared.toml", "--scheduler", address])
        )
        if kill_a_worker:
            wait_until(lambda: len(list(Path("shared").glob(".*/[0-9]*.tmp"))) > 4)
            workers[0].kill()
            assert not Path("shared/large.parquet").exists()
        assert run.wait(200) == 3
    assert_alike()


def test_a_local_cluster_reports_a_bad_file_and_converts_the_rest(job):
    write("in/cut.parquet", Path("in/large.parquet").read_bytes()[:2_000_000])
    ended = in_process("run", "shared.toml", "--scheduler", "local")
    assert (
        ended.returncode,
        "in/cut.parquet failed" in ended.stderr,
        "Traceback" in ended.stderr,
    ) == (1, True, False)
    assert_alike()


HOOK = """
import os, pathlib, time
from soldner.api import files
def hooked(plan, *arguments, report=files.make_report):
    if "greedy" in plan.catalogue.name:
        time.sleep(0.3)
        os._exit(1)  # as when memory runs out
    pathlib.Path("begun").touch()
    while pathlib.Path("hold").exists():
        time.sleep(0.01)
    return report(plan, *arguments)
files.make_report = hooked
"""


def started(client, *names, more=""):
    for name in names:
        write(f"in/{name}.csv", catalogue(5).write_csv())
    write("job.toml", f'input = "in"\noutput = "out"\n{more}')
    command = [*SOLDNER, "run", "job.toml", "--scheduler", client.scheduler.address]
    return subprocess.Popen(command, stderr=subprocess.PIPE, text=True)


@pytest.mark.parametrize(
    ("fault", "status", "said"),
    [
        ("SIGTERM", 143, "stopped"),
        ("no worker", 1, "waiting up to 1 s.*has had no worker for 1 s"),
        ("no scheduler", 1, "lost the Dask scheduler"),
    ],
)
def test_a_run_that_is_cut_short_says_so_and_publishes_nothing_later(fault, status, said):
    write("hold", "")
    with cluster(1, "--no-nanny", "--preload", write("hook.py", HOOK)) as (
        client,
        scheduler,
        workers,
    ):
        run = started(client, "a", more="worker_wait_seconds = 1")
        wait_until(Path("begun").exists)
        {"SIGTERM": run.terminate, "no worker": workers[0].kill, "no scheduler": scheduler.kill}[
            fault
        ]()
        log = run.communicate(timeout=100)[1]
        os.remove("hold")
        if fault == "SIGTERM":
            client.submit(int).result()  # on the worker's one thread, so after our task
    assert (run.returncode, "Traceback" in log) == (status, False) and re.search(
        said, log, re.DOTALL
    )
    assert set(files_under("out")) - {"_lock"} == {"_manifest.json"}


def test_a_worker_publishes_nothing_once_the_run_is_killed():
    write("hold", "")
    with cluster(1, "--no-nanny", "--preload", write("hook.py", HOOK)) as (client, *_):
        run = started(client, "a")
        wait_until(Path("begun").exists)
        run.kill()
        run.communicate()

        def states(dask_worker):
            return [task.state for task in dask_worker.state.tasks.values()]

        wait_until(lambda: ["cancelled"] in client.run(states).values())
        os.remove("hold")
        client.submit(int).result()  # on the worker's one thread, so after our task
    assert not Path("out/a.csv").exists()


def test_a_file_that_kills_workers_takes_no_other_with_it():
    settings = {"env": os.environ | {"DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES": "0"}}
    with cluster(1, "--preload", write("hook.py", HOOK), **settings) as (client, *_):
        log = started(client, "a-greedy", "b").communicate(timeout=200)[1]
    assert "in/b.csv lost its workers" in log and "more memory" in log
    assert "1 converted, 0 unchanged, 1 failed" in log


def test_a_scheduler_without_soldner_is_named():
    write("hidden/soldner.py", "raise ModuleNotFoundError('soldner')")
    with cluster(1, "--no-nanny", env=os.environ | {"PYTHONPATH": "hidden"}) as (client, *_):
        log = started(client, "a").communicate(timeout=100)[1]
    assert "soldner is not installed on the scheduler" in log and len(log.splitlines()) == 1


def test_an_address_that_names_no_scheduler():
    write("in/a.csv", "lat,lon\n52.4,13.3\n")
    write("job.toml", 'input = "in"\noutput = "out"\nto = 18')
    ended = in_process("run", "job.toml", "--scheduler", "nonsense://")
    assert ended.returncode == 1 and "cannot use the Dask scheduler nonsense://" in ended.stderr
