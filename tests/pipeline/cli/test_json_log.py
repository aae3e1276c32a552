"""With `--log-format json`, each line of standard error is an object that a program can go by."""

import itertools
import json

import pytest
from fit_lists import points

from soldner.cli import convert, point
from support import in_process, write

JSON = "--log-format json"


def events_in(text):
    events = [json.loads(line) for line in text.splitlines()]
    assert events and all({"time", "level", "event", "message"} <= set(each) for each in events)
    return events


def codes_of(events, level):
    return [each["code"] for each in events if each["level"] == level and "code" in each]


def test_a_conversion_logs_progress_notes_and_warnings():
    write("in.csv", "id,north,east\nA,100.5,200.5\nB\x1b,300.5,400.5\nTotal,401.0,601.0\n")
    ended = in_process(*f"convert in.csv - --from 18 --to geographic {JSON}".split())
    events = events_in(ended.stderr)
    assert ended.returncode == 3 and ended.stdout.startswith("id,")
    last = [each for each in events if each["event"] == "progress"][-1]
    assert (last["rows"], last["total"]) == (3, 3)
    assert "delimiter_guessed" in codes_of(events, "info")
    assert codes_of(events, "warning") == ["totals_row"]


def test_progress_comes_twice_a_second(monkeypatch, capsys):
    ticks = itertools.count()
    log = convert._progress_every(0.5)
    for rows in range(12):
        now = next(ticks) / 8
        monkeypatch.setattr(convert.time, "monotonic", lambda now=now: now)
        log(rows, 6 if rows else None)
    said = [(each["rows"], each.get("total")) for each in events_in(capsys.readouterr().err)]
    assert said == [(0, None), (4, 6), (8, 8)]


@pytest.mark.parametrize(
    ("line", "warned"),
    [
        ("fit both.csv fit.json --from EPSG:3068 --to EPSG:25833", ["untested_points"]),
        ("point 0 0 --from 6 --to EPSG:4326", ["operation_outside_area"]),
        ("identify one.csv --known 7=52.451936,13.366292", []),
    ],
)
def test_the_other_commands_keep_their_result_on_standard_output(cli, line, warned):
    points(3).write_csv("both.csv")
    write("one.csv", "id,a,b\n7,3891.397,-17616.601\n")
    ended = cli(f"{line} {JSON}")
    events = events_in(ended.err)
    assert ended.status == 0 and ended.out and codes_of(events, "warning") == warned
    assert not [each for each in events if each["message"].startswith("note:")]


@pytest.mark.parametrize(
    ("line", "code", "status"),
    [
        ("convert none.csv out.csv", "no_input", 1),
        ("convert none.csv out.csv --to Atlantis", "no_such_system", 2),
        ("convert none.csv --unheard-of", "bad_usage", 2),
        ("run none.toml", "cannot_read", 1),
    ],
)
def test_an_error_has_its_code(cli, line, code, status):
    ended = cli(f"{line} --log-format=json")
    (event,) = events_in(ended.err)
    assert (event["level"], event["code"], event["exit_status"]) == ("error", code, status)
    assert ended.status == status and not cli(line).err.startswith("{")


@pytest.mark.parametrize(
    ("error", "code"), [(KeyError("x"), "internal_error"), (KeyboardInterrupt(), "stopped")]
)
def test_so_have_a_fault_and_an_interrupt(cli, monkeypatch, error, code):
    def fail(_):
        raise error

    monkeypatch.delenv("SOLDNER_DEBUG")
    monkeypatch.setattr(point, "execute", fail)
    assert codes_of(events_in(cli(f"point 1 2 {JSON}").err), "error") == [code]
