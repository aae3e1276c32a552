"""The command on Windows, on an old processor, and in a container."""

import logging
import os
import platform
import subprocess
import sys

import pytest
from fit_lists import points

from soldner.base import console, diagnostics, machine
from soldner.kernels.native import loop
from support import SOLDNER, write


@pytest.mark.parametrize("debug", ["", "tracebacks"])
def test_a_redirected_protocol_is_utf8_whatever_the_code_page(debug):
    points(3).write_csv("Müggel.csv")
    command = ["fit", "Müggel.csv", "fit.json", "--from", "EPSG:3068", "--to", "EPSG:25833"]
    environment = os.environ | {"PYTHONIOENCODING": "cp1252", "SOLDNER_DEBUG": debug}
    ended = subprocess.run([*SOLDNER, *command, "--strict"], capture_output=True, env=environment)
    assert "Müggel.csv" in ended.stderr.decode("utf-8")
    ended = subprocess.run([*SOLDNER, *command], capture_output=True, env=environment)
    assert "n cos α − e sin α" in ended.stdout.decode("utf-8")


@pytest.mark.parametrize(
    ("value", "in_cmd", "in_powershell"),
    [
        (r"C:\Pläne\a.csv", r"C:\Pläne\a.csv", None),
        ("my list.csv", '"my list.csv"', None),
        ("x,y", '"x,y"', None),
        ("Clarke's foot & more", '"Clarke\'s foot & more"', None),
        ("my lists\\", '"my lists\\\\"', None),
        ('UNIT["metre"]', '"UNIT[""metre""]"', None),
        ("$1's.csv", '"$1\'s.csv"', "'$1''s.csv'"),
    ],
)
def test_a_word_for_the_shells_of_windows(monkeypatch, value, in_cmd, in_powershell):
    monkeypatch.setattr(diagnostics, "_ON_WINDOWS", True)
    monkeypatch.delenv("PROMPT", raising=False)
    assert diagnostics.shell_word(value) == (in_powershell or in_cmd)
    monkeypatch.setenv("PROMPT", "$P$G")
    assert diagnostics.shell_word(value) == in_cmd


@pytest.mark.parametrize("value", ["a b", "x,y", "it's", 'N["a b",1]', "a & b", "a b\\", "$a"])
def test_this_platforms_shell_hands_a_printed_word_on(monkeypatch, value):
    monkeypatch.setenv("PROMPT", "$P$G")
    script = write("echo.py", "import sys; print(ascii(sys.argv[1:]))")
    command = " ".join(map(diagnostics.shell_word, [sys.executable, script, value]))
    assert subprocess.check_output(command, shell=True, text=True).strip() == ascii([value])


@pytest.mark.parametrize(("variable", "has_colour"), [("PROMPT", False), ("WT_SESSION", True)])
def test_an_old_console_gets_no_codes_for_colours(monkeypatch, capsys, variable, has_colour):
    monkeypatch.setattr(console, "_ON_WINDOWS", True)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    for name in ("WT_SESSION", "TERM", "TERM_PROGRAM", "NO_COLOR"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv(variable, "1")
    console.say_warnings([{"level": "warning", "message": "look", "code": "code_page"}])
    assert ("\x1b" in capsys.readouterr().err) == has_colour


def test_a_processor_without_avx2_gets_advice():
    """polars asks the processor before it loads its library. Here it hears of no feature at all."""
    script = """
import sys
from soldner.cli.main import run
def deny(frame, event, flags):
    if event == "return" and frame.f_code.co_name == "_read_cpu_flags":
        flags.update(dict.fromkeys(flags, False))
sys.setprofile(deny)
sys.argv[1:] = ["point", "52", "13", "--to", "18"]
run()
"""
    environment = os.environ | {"SOLDNER_DEBUG": ""}
    ended = subprocess.run([sys.executable, "-c", script], capture_output=True, env=environment)
    if ended.returncode == 0 and platform.machine().lower() in ("arm64", "aarch64"):
        pytest.skip("polars checks no features on ARM")
    assert ended.returncode == 1 and b"polars[rtcompat]" in ended.stderr


def test_a_cache_that_cannot_be_written_is_named(monkeypatch, caplog):
    monkeypatch.setenv("NUMBA_CACHE_DIR", write("a file", ""))
    loop._announce_no_cache.cache_clear()

    @loop.Loop
    def one(value: int) -> int:
        return value

    with caplog.at_level(logging.INFO, "soldner"):
        assert one(7) == 7
    assert "NUMBA_CACHE_DIR" in caplog.text


@pytest.mark.parametrize(
    ("files", "expected"),
    [
        ({"cpu.max": "250000 100000"}, 3),
        ({"cpu.max": "max 100000"}, 64),
        ({"cpu/cpu.cfs_quota_us": "50000", "cpu/cpu.cfs_period_us": "100000"}, 1),
        ({"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, 64),
    ],
)
def test_a_containers_quota_limits_the_cores(monkeypatch, files, expected):
    for name, text in files.items():
        write(name, text)
    monkeypatch.setattr(machine, "_CGROUP", ".")
    monkeypatch.setattr(machine, "_quota", machine._quota.__wrapped__)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    assert machine.cores() == expected
