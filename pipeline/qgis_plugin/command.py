"""Run the `soldner` command in its own Python, and pass its log on to QGIS."""

from __future__ import annotations

import contextlib
import json
import os
import re
import shlex
import subprocess
import tempfile
from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingException, QgsProcessingFeedback, QgsSettings

PYTHON_SETTING = "SOLDNER_PYTHON"
# Written with the plugin: the `python` that wrote it, soldner's `version`, and its `systems`.
INSTALLATION = json.loads(Path(__file__).with_name("installation.json").read_text("utf-8"))

# QGIS sets these for its own Python, PROJ and GDAL. soldner's are of other versions.
_VARIABLES_OF_QGIS = (
    *("PYTHON", "__PYVENV", "PROJ_", "GDAL_", "OGR_", "CPL_", "GEOTIFF_", "QT_", "QGIS_"),
    *("LD_LIBRARY_PATH", "DYLD_"),
)
_NO_WINDOW = getattr(subprocess, "CREATE_NO_WINDOW", 0)  # which only Windows has
_POLL_SECONDS, _PATIENCE_SECONDS = 0.1, 60
_REJECTED_ROWS = 3  # an exit status
_SET_IT_UP = (
    "Run `soldner qgis-plugin FILE.zip` again and install that ZIP, or name the right Python under "
    "Settings > Options > Processing > Providers > soldner."
)


def words_of(text: str) -> list[str]:
    """Split further options at blanks. Quotes hold a value together, and a backslash is plain."""
    words = shlex.shlex(text, posix=True)
    words.whitespace_split, words.escape, words.commenters = True, "", ""
    try:
        return list(words)
    except ValueError:
        raise QgsProcessingException(f"A quote is not closed in the options {text}") from None


def quoted(word: str) -> str:
    """Write a word so that `words_of` reads it back."""
    return word if re.fullmatch(r"[^\s'\"]+", word) else shlex.quote(word)


def run(words: list[str], feedback: QgsProcessingFeedback, outputs: list[str]) -> str | None:
    """Run a command line, and give its standard output; None if the user cancelled it.

    Its progress, notes and warnings go to `feedback`, and its error becomes an exception. `outputs`
    are the files that it writes.
    """
    command = [*_checked_soldner(), *words, "--log-format=json"]
    feedback.pushCommandInfo(" ".join(["soldner", *map(quoted, words)]))
    earlier_drafts = _drafts_beside(outputs)
    with tempfile.TemporaryDirectory(prefix="soldner-qgis-") as folder:
        # Files, unlike pipes, never fill up, and can be read without waiting.
        result, log = Path(folder, "result"), Path(folder, "log")
        environment = {**_environment(), "TMPDIR": folder}
        with result.open("wb") as stdout, log.open("wb") as stderr:
            process = subprocess.Popen(
                command,
                stdin=subprocess.DEVNULL,
                stdout=stdout,
                stderr=stderr,
                env=environment,
                creationflags=_NO_WINDOW,
            )
        errors = _follow(process, log, feedback)
        text = result.read_text("utf-8")

    if feedback.isCanceled() and process.returncode not in (0, _REJECTED_ROWS):
        # On Windows the command is killed outright, and cannot clear its drafts away itself.
        for draft in _drafts_beside(outputs) - earlier_drafts:
            with contextlib.suppress(OSError):
                draft.unlink()
        return None
    if process.returncode == _REJECTED_ROWS:
        feedback.pushWarning("Some rows were rejected; their conversion_status says why.")
    elif process.returncode:
        raise QgsProcessingException(
            "\n".join(errors) or f"soldner ended with the status {process.returncode}."
        )
    return text


def _checked_soldner() -> list[str]:
    """Give the words that start soldner; refuse a Python that lacks the plugin's release of it."""
    # This is where Processing's options keep a setting.
    chosen = QgsSettings().value(f"Processing/Configuration/{PYTHON_SETTING}")
    python = str(chosen or INSTALLATION["python"])
    soldner = [python, "-P", "-m", "soldner"]  # -P: nothing is imported from the current folder
    try:
        answer = subprocess.run(
            [*soldner, "--version"],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            env=_environment(),
            creationflags=_NO_WINDOW,
            timeout=_PATIENCE_SECONDS,
        )
    except (OSError, subprocess.TimeoutExpired):
        raise QgsProcessingException(f"The Python {python} cannot be run. {_SET_IT_UP}") from None
    found, needed = answer.stdout.decode(errors="replace").strip(), INSTALLATION["version"]
    if found != f"soldner {needed}":
        raise QgsProcessingException(
            f"This plugin is for soldner {needed}, but {python} has {found or 'no soldner'}. "
            f"{_SET_IT_UP}"
        )
    return soldner


def _environment() -> dict[str, str]:
    """Give QGIS's environment without the variables that are meant for its own libraries."""
    return {
        name: value
        for name, value in os.environ.items()
        if not name.upper().startswith(_VARIABLES_OF_QGIS)
    }


def _follow(process: subprocess.Popen[bytes], log: Path, feedback: Any) -> list[str]:
    """Pass a process's log on until it ends, and stop it if the user cancels; give its errors."""
    errors: list[str] = []
    unfinished, was_told_to_stop = b"", False
    with log.open("rb") as file:
        while process.returncode is None:
            if feedback.isCanceled() and not was_told_to_stop:
                process.terminate()  # only once, or it would be stopped while it clears up
                was_told_to_stop = True
            with contextlib.suppress(subprocess.TimeoutExpired):
                process.wait(_POLL_SECONDS)
            *lines, unfinished = (unfinished + file.read()).split(b"\n")
            for line in lines:
                _pass_on(line.decode(errors="replace"), feedback, errors)
    return errors


def _pass_on(line: str, feedback: Any, errors: list[str]) -> None:
    """Show one line of the log in QGIS, or add it to `errors`."""
    try:
        event = json.loads(line)
    except ValueError:  # Python itself has something to say
        errors.append(line)
        return
    if event["event"] == "progress":
        if event.get("total"):
            feedback.setProgress(100 * event["rows"] / event["total"])
    elif event["level"] == "error":
        errors.append(f"{event['message']} [{event['code']}]")
    elif event["level"] == "warning":
        feedback.pushWarning(f"{event['message']} [{event['code']}]")
    else:
        feedback.pushInfo(event["message"])


def _drafts_beside(outputs: list[str]) -> set[Path]:
    """List the unfinished files of any run of soldner in the folders of some outputs."""
    return {draft for output in outputs for draft in Path(output).parent.glob(".soldner-*")}
