"""The guess of an encoding logs those that it rejects, and why."""

import contextlib
import logging
from pathlib import Path

import pytest

from soldner import InputError
from soldner.storage.encoding import guess_encoding

TEXT = "name\nMüggel\n"


@pytest.mark.parametrize(
    ("content", "line"),
    [
        (TEXT.encode("cp1252"), "utf-16: no byte-order mark"),
        (TEXT.encode("cp1252"), "utf-8: line 2 of in.csv is not valid"),
        (TEXT.encode("cp850"), "cp1252: it lacks the byte 0x81"),
        (TEXT.encode("utf-16"), "all others: a byte-order mark states utf-16"),
        (TEXT.encode("utf-16-be"), "utf-8: every other byte is zero, as in utf-16-be"),
        (TEXT.encode() + TEXT.encode("cp1252"), "cp1252: other lines of in.csv are in UTF-8"),
    ],
)
def test_rejected_encodings_are_logged(caplog, content, line):
    caplog.set_level(logging.DEBUG, "soldner.guesses")
    Path("in.csv").write_bytes(content)
    with contextlib.suppress(InputError):  # a file in two encodings is refused
        guess_encoding(Path("in.csv"), "in.csv")
    assert f"encoding: rejected {line}" in caplog.text
