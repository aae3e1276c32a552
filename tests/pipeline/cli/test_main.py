import pytest

import soldner
from soldner.cli import systems


def fail_with(monkeypatch, error):
    def execute(_):
        raise error

    monkeypatch.setattr(systems, "execute", execute)


def test_an_internal_error_says_whom_to_tell_and_what_to_send(cli, monkeypatch):
    fail_with(monkeypatch, KeyError("origin"))
    monkeypatch.delenv("SOLDNER_DEBUG")
    ended = cli("systems")
    assert ended.status == 1
    assert ended.err.startswith("soldner: internal error: KeyError: 'origin'\n")
    for part in ("whoever you got soldner from", "SOLDNER_DEBUG=1", soldner.__version__):
        assert part in ended.err
    assert "Traceback" not in ended.err


def test_debugging_lets_an_internal_error_through(cli, monkeypatch):
    fail_with(monkeypatch, KeyError("origin"))
    with pytest.raises(KeyError):
        cli("systems")


def test_an_interrupt_is_no_error(cli, monkeypatch):
    fail_with(monkeypatch, KeyboardInterrupt())
    assert cli("systems") == (130, "", "soldner: stopped; no partial output is left\n")
