"""What the manifest remembers, and what a rerun makes of it."""

import json
import os
from pathlib import Path

import pytest

from soldner.base.errors import OutputError
from soldner.jobs import job as job_file
from soldner.jobs import manifest as manifests
from soldner.jobs import work
from soldner.jobs.agenda import draw_up
from soldner.jobs.manifest import Fingerprint, Manifest
from support import write

POINTS = "lat,lon\n52.4,13.3\n"


def job(more="", input="in"):
    write("job.toml", f'input = "{input}"\noutput = "out"\nto = 18\n{more}')
    return job_file.read_job("job.toml")


def reasons(job):
    agenda = draw_up(job, Manifest.load(job.output), job.settings_fingerprint())
    assert not agenda.refused
    return {task.key: task.reason for task in agenda.tasks}


@pytest.fixture
def after_a_run(cli):
    write("in/a.csv", POINTS)
    job()
    assert cli("run job.toml").status == 0


def test_a_touched_file_is_hashed_only_once(monkeypatch):
    fingerprint = Fingerprint.of(write("a.csv", POINTS))
    os.utime("a.csv", (1, 1))
    assert fingerprint.matches("a.csv")
    monkeypatch.setattr(manifests, "digest_of", lambda _: pytest.fail("hashed again"))
    assert fingerprint.matches("a.csv")


def test_another_output_format_converts_again(after_a_run):
    assert reasons(job()) == {}
    assert reasons(job("output_format = 'parquet'")) == {"in/a.csv": "settings changed"}


def test_another_share_of_rejected_rows_converts_again(after_a_run):
    assert reasons(job("max_rejected = 0.5")) == {"in/a.csv": "settings changed"}


def test_another_release_converts_again(after_a_run, monkeypatch):
    monkeypatch.setattr(job_file, "VERSION", "99.0")
    assert reasons(job()) == {"in/a.csv": "settings changed"}


def test_an_input_folder_that_has_gone_is_not_taken_for_a_mistyped_one(after_a_run, cli):
    os.rename("in", "moved")
    ended = cli("run job.toml")
    assert (ended.status, "0 failed, 1 vanished" in ended.err) == (0, True)


def test_overwrite_hands_an_output_over_to_another_input(after_a_run, cli):
    write("other/a.csv", POINTS.replace("52.4", "52.5"))
    job("overwrite = true", input="other")
    assert cli("run job.toml").status == 0
    assert Manifest.load("out").owners() == {"a.csv": "other/a.csv"}
    assert list(Manifest.load("out").inputs) == ["other/a.csv"]


def test_a_run_that_died_before_entering_its_output_may_replace_it(cli, monkeypatch):
    def die(*_):
        raise KeyboardInterrupt

    write("in/a.csv", POINTS)
    job()
    with monkeypatch.context() as patch:
        patch.setattr(work, "result_of", die)
        assert cli("run job.toml").status == 130
    assert os.path.exists("out/a.csv")
    assert reasons(job()) == {"in/a.csv": "new"}


def test_a_stopped_run_keeps_what_it_has_finished(cli, monkeypatch):
    convert = work.convert_whole

    def stop_at_b(shared, task):
        if task.key == "in/b.csv":
            raise KeyboardInterrupt
        return convert(shared, task)

    write("in/a.csv", POINTS)
    write("in/b.csv", POINTS)
    job()
    monkeypatch.setattr("soldner.jobs.runner._SAVE_SECONDS", 1e6)
    monkeypatch.setattr(work, "convert_whole", stop_at_b)
    assert cli("run job.toml").status == 130
    assert reasons(job()) == {"in/b.csv": "new"}


def test_the_manifest_and_the_outputs_reach_the_disk(cli, monkeypatch):
    flushed = set()
    write("in/a.csv", POINTS)
    job()
    monkeypatch.setattr(os, "fsync", lambda descriptor: flushed.add(os.fstat(descriptor).st_ino))
    Manifest("empty").save()
    assert os.stat("empty/_manifest.json").st_ino in flushed
    flushed.clear()
    monkeypatch.setattr(Manifest, "save", lambda *_: None)  # its drafts could share an inode
    assert cli("run job.toml").status == 0
    assert os.stat("out/a.csv").st_ino in flushed


def test_a_closed_gate_keeps_the_stored_manifest():
    def closed():
        raise OutputError("the lock is lost")

    Manifest("out", claimed={"theirs.csv"}).save()
    with pytest.raises(OutputError, match="lock is lost"):
        Manifest("out", claimed={"ours.csv"}).save(closed)
    assert json.loads(Path("out/_manifest.json").read_text())["claimed"] == ["theirs.csv"]
