import threading
import types
from pathlib import Path

import polars as pl
import pytest

import soldner
from soldner.base.errors import InputError, OutputError
from soldner.base.options import Options
from soldner.detect.settings import Settings
from soldner.formats.catalogue import Catalogue
from soldner.formats.drivers import CSV
from soldner.plan import streaming
from soldner.plan.plan import Plan
from soldner.report.tally import Tally
from support import files_under, rauenberg, write


def plan_of(rows, **format_changes):
    catalogue = Catalogue("the list", pl.concat([rauenberg(system=[18])] * rows).lazy())
    return Plan(catalogue, Settings(Options()), CSV._replace(**format_changes))


def stream(plan, progress=None):
    streaming.stream(plan, Path("out.csv"), "out.csv", tally := Tally(plan), progress)
    return tally.rows


def test_a_format_takes_as_many_rows_as_it_holds_and_no_more():
    with pytest.raises(OutputError, match="more than the 3 rows"):
        stream(plan_of(4, most_rows=3))
    assert not Path("out.csv").exists()
    assert stream(plan_of(3, most_rows=3)) == 3


def test_an_interrupted_conversion_takes_no_further_batch(monkeypatch):
    plan, ended = plan_of(1), threading.Event()
    outcome = []

    def write_for_ever(observe, *_):
        try:
            while not ended.wait(0.001):
                observe(None, None, None)
        except Exception:
            outcome.append("stopped")

    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(plan, "frame", lambda observe: observe)
    monkeypatch.setattr(streaming, "loaded", lambda _: write_for_ever)
    tally = types.SimpleNamespace(rows=0, observe=lambda *_: None, operations=list)
    try:
        with pytest.raises(KeyboardInterrupt):
            streaming.stream(plan, Path("out.csv"), "out.csv", tally, interrupt)
    finally:
        ended.set()
    assert outcome == ["stopped"]


@pytest.mark.parametrize(
    ("error", "kind"),
    [
        (pl.exceptions.ComputeError("No space left on device (os error 28)"), OSError),
        (pl.exceptions.ComputeError("parquet: File out of specification"), InputError),
        (pl.exceptions.PanicException("index out of bounds"), InputError),
        (KeyError("a fault of ours"), KeyError),
    ],
)
def test_a_failure_is_blamed_on_the_disk_the_input_or_us(error, kind):
    assert type(streaming.explained(error, "in.parquet")) is kind


@pytest.mark.parametrize("grace_seconds", [0, 60], ids=["still preparing", "just begun"])
def test_a_run_that_is_stopped_as_its_thread_starts_leaves_no_draft(monkeypatch, grace_seconds):
    workers, has_ended = [], threading.Event()

    class Interrupted(threading.Thread):
        def start(self):
            workers.append(self)
            super().start()
            raise KeyboardInterrupt

    monkeypatch.setattr(
        streaming, "threading", types.SimpleNamespace(Thread=Interrupted, Event=threading.Event)
    )
    monkeypatch.setattr(streaming, "_GRACE_SECONDS", grace_seconds)
    monkeypatch.setattr(streaming, "_check_rows", lambda _: has_ended.wait(0.5))
    with pytest.raises(KeyboardInterrupt):
        soldner.convert_file(write("in.parquet", rauenberg()), "out.parquet", target=18)
    has_ended.set()
    workers[0].join()
    assert files_under(".") == ["in.parquet"]
