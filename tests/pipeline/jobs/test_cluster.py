import contextlib
import json
import subprocess
import sys
from pathlib import Path

import duckdb
import polars as pl
import pyarrow.parquet as pq
import pytest
from distributed import Client
from polars.testing import assert_frame_equal

from support import SOLDNER, catalogue, files_under, in_process, wait_until, write

LOOPBACK = ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard"]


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


@contextlib.contextmanager
def dask(*arguments):
    with subprocess.Popen(
        [sys.executable, "-m", "dask", *arguments, *LOOPBACK], stderr=subprocess.DEVNULL
    ) as process:
        try:
            yield process
        finally:
            process.kill()


@pytest.mark.parametrize("kill_a_worker", [False, True])
def test_a_real_scheduler_with_two_workers_gives_what_one_process_gives(job, kill_a_worker):
    with contextlib.ExitStack() as stack:
        stack.enter_context(dask("scheduler", "--port", "0", "--scheduler-file", "scheduler.json"))
        client = stack.enter_context(Client(scheduler_file="scheduler.json", timeout=100))
        address = client.scheduler.address
        workers = [
            stack.enter_context(dask("worker", address, "--nthreads", "1", "--no-nanny"))
            for _ in range(2)
        ]
        client.wait_for_workers(2, timeout=100)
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
