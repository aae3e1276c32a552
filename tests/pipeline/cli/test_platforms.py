"""The command on Windows, on an old processor, and in a container."""

import os
import subprocess

import pytest
from fit_lists import points

from support import SOLDNER


@pytest.mark.parametrize("debug", ["", "tracebacks"])
def test_a_redirected_protocol_is_utf8_whatever_the_code_page(debug):
    points(3).write_csv("Müggel.csv")
    command = ["fit", "Müggel.csv", "fit.json", "--from", "EPSG:3068", "--to", "EPSG:25833"]
    environment = os.environ | {"PYTHONIOENCODING": "cp1252", "SOLDNER_DEBUG": debug}
    ended = subprocess.run([*SOLDNER, *command, "--strict"], capture_output=True, env=environment)
    assert "Müggel.csv" in ended.stderr.decode("utf-8")
    ended = subprocess.run([*SOLDNER, *command], capture_output=True, env=environment)
    assert "n cos α − e sin α" in ended.stdout.decode("utf-8")
