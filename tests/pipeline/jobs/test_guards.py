"""The checks that keep a job from publishing a wrong file, or over somebody else's."""

import os
from pathlib import Path

import pytest

from soldner.base.errors import InputError, OutputError
from soldner.jobs import work
from soldner.jobs.job import read_job
from soldner.jobs.manifest import Fingerprint
from soldner.jobs.permit import Permit
from soldner.storage.local import LocalStore, draft_name
from soldner.storage.stores import store_for
from support import files_under, write

POINTS = "lat,lon\n52.4,13.3\n"
JOB = 'input = "in"\noutput = "out"\nto = 18\n'


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("part_megabytes = 0", "part_megabytes is 0"),
        ("worker_wait_seconds = inf", "worker_wait_seconds is inf"),
        ("max_rejected = true", "max_rejected is True"),
        ("output_format = 'doc'", "output_format is 'doc'"),
        ("log_format = ['json']", "log_format is .'json'"),
        ("plot = 'map.png'", "plot draws one catalogue"),
    ],
)
def test_a_bad_value_in_a_job_file(line, message):
    with pytest.raises(InputError, match=message):
        read_job(write("job.toml", JOB + line))


def test_settings_that_change_during_a_run_are_refused():
    write("own.toml", "[systems.own]\nlat = 52\nlon = 13\nradius = 6371000")
    job = read_job(write("job.toml", JOB + "systems = 'own.toml'"))
    revision = job.settings_fingerprint()
    write("own.toml", "[systems.own]\nlat = 53\nlon = 13\nradius = 6371000")
    with pytest.raises(InputError) as refusal:
        work.settings_for(job, revision)
    assert refusal.value.code == "settings_changed"


def test_the_report_never_replaces_a_settings_file(cli):
    systems = "[systems.own]\nlat = 52\nlon = 13\nradius = 6371000"
    write("in/a.csv", POINTS)
    write("own.toml", systems)
    write("job.toml", JOB + "systems = 'own.toml'\nreport = 'own.toml'")
    assert cli("run job.toml").status == 1
    assert Path("own.toml").read_text() == systems


def test_an_input_that_changes_after_its_fingerprint_is_not_published(cli, monkeypatch):
    take = Fingerprint.of

    def take_and_then_change(path):
        fingerprint = take(path)
        write("in/a.csv", POINTS + "52.5,13.4\n")
        return fingerprint

    write("in/a.csv", POINTS)
    write("job.toml", JOB)
    monkeypatch.setattr(Fingerprint, "of", take_and_then_change)
    assert "changed while it was read" in cli("run job.toml").err
    assert not os.path.exists("out/a.csv")


def test_a_run_that_has_lost_its_lock_leaves_its_successors_drafts(monkeypatch):
    with store_for("out").lock("out") as holder:
        permit = Permit.issue("out", holder)
        theirs = write(f"out/{draft_name()}", "half a file")
        monkeypatch.setattr(LocalStore, "is_locked_by", lambda *_: False)
        permit.withdraw()
        assert os.path.exists(theirs)
        with pytest.raises(OutputError, match="lost its lock"), permit.gate():
            pass


def test_even_an_idle_run_clears_drafts_away(cli):
    os.mkdir("in")
    write("job.toml", JOB)
    draft = write(f"out/{draft_name()}", "half a file")
    assert cli("run job.toml").status == 0
    assert not os.path.exists(draft)


def test_densify_warns_of_a_list_of_points_but_does_not_fail_it(cli):
    write("in/a.csv", "lat,lon\n52.4,13.3\n")
    write("job.toml", 'input = "in"\noutput = "out"\nto = 18\ndensify = 10')
    ended = cli("run job.toml")
    assert ended.status == 0 and "[option_unused]" in ended.err


def test_an_output_folder_that_cannot_be_locked(cli, monkeypatch):
    def refuse(_lock):
        raise PermissionError(13, "denied")

    monkeypatch.setattr("filelock.FileLock.acquire", refuse)
    write("in/a.csv", "lat,lon\n52.4,13.3\n")
    ended = cli("run " + write("job.toml", 'input = "in"\noutput = "out"\nto = 18'))
    assert ended.status == 1 and "cannot use the output folder" in ended.err


def test_a_run_that_is_stopped_as_it_gets_its_permit_leaves_no_token(cli, monkeypatch):
    issue = Permit.issue

    def interrupted(folder, holder):
        issue(folder, holder)
        raise KeyboardInterrupt

    monkeypatch.setattr(Permit, "issue", interrupted)
    write("in/a.csv", "lat,lon\n52.4,13.3\n")
    assert cli("run " + write("job.toml", 'input = "in"\noutput = "out"\nto = 18')).status == 130
    assert set(files_under("out")) <= {"_lock", "_manifest.json"}
