"""Kills, signals, full disks, overlapping runs and inputs that change under a run."""

import contextlib
import os
import random
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import needs
import soldner
from soldner.api import files
from support import SOLDNER, catalogue, files_under, in_process, wait_until, write

JOB = 'input = "in"\noutput = "out"\n'


@contextlib.contextmanager
def running_job():
    with subprocess.Popen(
        [*SOLDNER, "run", "job.toml"], stderr=subprocess.PIPE, encoding="utf-8"
    ) as process:
        try:
            yield process
        finally:
            process.kill()


def outputs():
    return {path.name: pl.read_parquet(path) for path in Path("out").glob("*.parquet")}


def is_writing():
    return (
        any(path.suffix == ".tmp" for path in Path("out").glob(".*"))
        and Path("out/_manifest.json").exists()
    )


def test_a_job_killed_at_twenty_moments_always_finishes_alike(cli):
    write("job.toml", JOB)
    for number in range(8):
        write(f"in/{number}.parquet", catalogue(60_000, number))
    cli("run job.toml")  # compiles, so that the timed run is like the killed ones
    shutil.rmtree("out")
    with running_job() as process:
        wait_until(Path("out").exists)
        start = time.monotonic()
        assert process.wait() == 0
    duration, expected, names = time.monotonic() - start, outputs(), files_under("out")
    moments, finished_at_kill = random.Random(1892), set()
    for _ in range(20):
        shutil.rmtree("out")
        with running_job():
            wait_until(Path("out").exists)
            time.sleep(moments.uniform(0, 0.8 * duration))
        finished_at_kill.add(len(outputs()))
        assert all(frame.equals(expected[name]) for name, frame in outputs().items())
        assert cli("run job.toml").status == 0
        assert files_under("out") == names
        assert all(frame.equals(expected[name]) for name, frame in outputs().items())
    assert len(finished_at_kill) > 2, "the kills should fall at different stages"


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT])
@needs.signals
def test_a_signal_stops_a_run_cleanly_and_a_second_run_is_kept_out(cli, number):
    write("job.toml", JOB)
    write("in/large.parquet", catalogue(5_000_000))
    with running_job() as process:
        wait_until(is_writing)
        process.send_signal(signal.SIGSTOP)
        second = cli("run job.toml")
        process.send_signal(number)
        process.send_signal(signal.SIGCONT)
        log = process.communicate(timeout=60)[1]
    assert (second.status, "another run" in second.err) == (1, True)
    assert (process.returncode, "Traceback" in log, "panic" in log) == (128 + number, False, False)
    assert set(files_under("out")) <= {"_lock", "_manifest.json"}
    assert cli("run job.toml").status == 0


LINGERING_BATCH = """
import os, signal, time
from soldner.cli.main import run
from soldner.plan.plan import Plan

def linger(*_):
    os.kill(os.getpid(), signal.SIGTERM)
    while True:
        time.sleep(0.01)

class SlowToGo:
    def __del__(self, sleep=time.sleep):
        sleep(0.5)

Plan.read, time.slow_to_go = linger, SlowToGo()
run()
"""


@needs.signals
def test_a_batch_still_running_at_the_exit_does_not_abort_the_process():
    write("in.parquet", catalogue(10))
    command = [sys.executable, "-c", LINGERING_BATCH, "convert", "in.parquet", "out.parquet"]
    ended = subprocess.run(command, capture_output=True, text=True, timeout=60, check=False)
    assert (ended.returncode, os.listdir()) == (128 + signal.SIGTERM, ["in.parquet"]), ended.stderr


@pytest.mark.parametrize("descriptor", [1, 2])
@needs.preexec_fn
def test_a_closed_standard_stream_does_no_harm(descriptor):
    write("in.parquet", catalogue(10))
    ended = in_process("convert", "in.parquet", "o.csv", preexec_fn=lambda: os.close(descriptor))
    assert (ended.returncode, ended.stdout, len(pl.read_csv("o.csv"))) == (0, "", 10)


@needs.full_device
def test_a_listing_onto_a_full_disk_is_one_message():
    ended = in_process("systems", preexec_fn=lambda: os.dup2(os.open("/dev/full", os.O_WRONLY), 1))
    assert (ended.returncode, ended.stderr.count("\n")) == (1, 1)
    assert "No space left" in ended.stderr


def full_disk():
    import resource

    resource.setrlimit(resource.RLIMIT_FSIZE, (200_000, 200_000))


@needs.file_size_limit
def test_a_failed_write_keeps_the_earlier_output(cli):
    write("job.toml", JOB)
    write("in/a.parquet", catalogue(10))
    cli("run job.toml")
    write("in/a.parquet", catalogue(50_000))
    write("in/b.parquet", catalogue(10))
    ended = in_process("run", "job.toml", preexec_fn=full_disk)
    assert (ended.returncode, "cannot write" in ended.stderr, "Traceback" in ended.stderr) == (
        1,
        True,
        False,
    )
    assert {name: len(frame) for name, frame in outputs().items()} == {
        "a.parquet": 10,
        "b.parquet": 10,
    }
    assert not is_writing()
    assert cli("run job.toml").status == 0
    assert_frame_equal(outputs()["a.parquet"], soldner.convert(catalogue(50_000)))


@pytest.mark.parametrize(
    "output",
    ["o.csv", "o.xlsx", "o.arrow", "o.geojson", "o --partition --to 18 --max-distance inf"],
)
@needs.file_size_limit
def test_a_failed_write_in_any_format_is_one_message(output):
    write("in.parquet", catalogue(20_000))
    ended = in_process("convert", "in.parquet", "--quiet", *output.split(), preexec_fn=full_disk)
    assert (ended.returncode, len(ended.stderr.splitlines())) == (1, 1), ended.stderr
    assert "cannot write" in ended.stderr
    assert os.listdir() == ["in.parquet"]


@pytest.mark.parametrize("is_job", [True, False])
def test_an_input_that_changes_while_it_is_read_is_not_published(cli, monkeypatch, is_job):
    def stream_then_change(*arguments):
        tally = stream(*arguments)
        write("in/a.parquet", catalogue(11))
        return tally

    stream = files.stream
    write("job.toml", JOB)
    write("in/a.parquet", catalogue(10))
    monkeypatch.setattr(files, "stream", stream_then_change)
    ended = cli("run job.toml" if is_job else "convert in/a.parquet out/a.parquet")
    assert (ended.status, "changed while it was read" in ended.err, outputs()) == (1, True, {})


def test_an_output_that_appears_during_the_run_is_not_replaced(monkeypatch):
    stream = files.stream
    monkeypatch.setattr(
        files, "stream", lambda *arguments: write("o.csv", "theirs") and stream(*arguments)
    )
    with pytest.raises(soldner.OutputError, match="already exists"):
        soldner.convert_file(write("in.parquet", catalogue(10)), "o.csv")
    assert Path("o.csv").read_text() == "theirs"


def test_one_polars_thread_is_enough():
    write(
        "in.csv",
        catalogue(300_000).with_columns(lat=pl.when(pl.col("id") % 9 > 0).then("lat")).write_csv(),
    )
    assert (
        in_process(
            "convert", "in.csv", "o.parquet", env=os.environ | {"POLARS_MAX_THREADS": "1"}
        ).returncode
        == 3
    )
    assert_frame_equal(
        pl.read_parquet("o.parquet")["northing", "easting"],
        soldner.convert(pl.read_csv("in.csv"))["northing", "easting"],
        check_exact=True,
    )
