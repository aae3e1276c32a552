"""Collect every benchmark's figures into one table. A missed target is shown, not raised."""

import compileall
import operator
import platform
import shutil
from collections import defaultdict

import pytest

import soldner
from soldner.base.console import table
from workloads import Usage

_RESULTS = []
_BOUNDS = {"≥": operator.ge, "≤": operator.le}


@pytest.fixture(scope="session", autouse=True)
def bytecode():
    """pip has compiled the peers' Python, but does not compile an editable install."""
    compileall.compile_dir(soldner.__path__[0], quiet=1)


@pytest.fixture
def race(benchmark):
    """Run contestants in turn, round after round, so that a slow minute slows them all.

    A contestant gives its own measurement; `race` gives each one's best time and worst memory.
    The first round may compile kernels, so its memory counts only if there is no other.
    """

    def run(rounds, **contestants):
        results = defaultdict(list)

        def one_round():
            for name, contestant in contestants.items():
                results[name].append(contestant())

        benchmark.pedantic(one_round, rounds=rounds)
        best = {name: _summed_up(values) for name, values in results.items()}
        benchmark.extra_info.update(best)
        return best

    return run


def _summed_up(values):
    best = min(values)
    if isinstance(best, Usage):
        warm = values[1:] if len(values) > 1 else values
        return best._replace(megabytes=max(usage.megabytes for usage in warm))
    return best


@pytest.fixture
def record():
    """Add a line to the table; `bound` is such as "≥ 18", and `or_met` excuses a miss."""

    def add(work, figure, value, unit, bound="", or_met=False):
        sign, _, limit = bound.partition(" ")
        missed = "the other met" if or_met else "MISSED"
        verdict = "" if not bound else "met" if _BOUNDS[sign](value, float(limit)) else missed
        _RESULTS.append(
            (
                work,
                figure,
                f"{value:.3g}{unit}" if value < 1000 else f"{value:.0f}{unit}",
                bound and bound + unit,
                verdict,
            )
        )

    return add


@pytest.fixture
def folder(tmp_path):
    """The files are large, so they go at once."""
    yield tmp_path
    shutil.rmtree(tmp_path)


def pytest_terminal_summary(terminalreporter):
    terminalreporter.section(f"one run, {platform.machine()}, Python {platform.python_version()}")
    for line in table([("work", "figure", "measured", "target", ""), *_RESULTS], left=2):
        terminalreporter.write_line(line)
