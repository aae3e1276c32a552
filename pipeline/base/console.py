"""Write to the terminal, or to a program that reads standard error as JSON.

Text from files must not be able to steer a terminal.
"""

import contextlib
import json
import os
import re
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import UTC, datetime

EXIT_OK = 0
EXIT_FAILED = 1
EXIT_USAGE = 2
EXIT_REJECTED_ROWS = 3
LOG_FORMATS = ("text", "json")

_ON_WINDOWS = os.name == "nt"
_BOLD_YELLOW, _PLAIN = "\x1b[1;33m", "\x1b[0m"
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")
_ROUTINE_GUESSES = ("encoding_guessed", "delimiter_guessed", "decimal_mark_guessed")

_says_json = False


def printable(line: str) -> str:
    """Spell out a line's control characters, so that it stays one line and steers nothing."""
    return _CONTROL.sub(lambda found: repr(found[0])[1:-1], line)


@contextlib.contextmanager
def saying_as(log_format: str | None) -> Iterator[None]:
    """Within the block, say everything in one of the `LOG_FORMATS`; None is text."""
    global _says_json
    _says_json = log_format == "json"
    try:
        yield
    finally:
        _says_json = False


def says_json() -> bool:
    """Tell whether standard error gets JSON objects, in place of lines for people."""
    return _says_json


def now() -> str:
    """Give the time for a log: in UTC, to the second."""
    return datetime.now(UTC).isoformat(timespec="seconds")


def say_event(level: str, event: str, message: str, **fields: object) -> None:
    """Write one event to standard error, as a line of JSON."""
    record = {"time": now(), "level": level, "event": event, "message": message, **fields}
    print(json.dumps(record), file=sys.stderr, flush=True)


def say(*lines: str) -> None:
    """Write lines to standard error. As JSON, each is a notice."""
    for line in lines:
        if not _says_json:
            print(printable(line), file=sys.stderr, flush=True)
        elif line:
            say_event("info", "notice", line)


def say_notes(diagnostics: Iterable[Mapping[str, str]]) -> None:
    """Write the notes among a report's diagnostics. As text, the routine guesses share a line."""
    notes = [found for found in diagnostics if found["level"] == "note"]
    if _says_json:
        for found in notes:
            say_event("info", "note", found["message"], code=found["code"])
        return
    if routine := [found["message"] for found in notes if found["code"] in _ROUTINE_GUESSES]:
        say(f"note: {'; '.join(routine)}")
    say(*(f"note: {found['message']}" for found in notes if found["code"] not in _ROUTINE_GUESSES))


def say_warnings(diagnostics: Iterable[Mapping[str, str]]) -> None:
    """Write the warnings among a report's diagnostics, with codes; in colour on a terminal."""
    label = f"{_BOLD_YELLOW}warning:{_PLAIN}" if _shows_colours() else "warning:"
    for found in diagnostics:
        if found["level"] != "warning":
            continue
        if _says_json:
            say_event("warning", "doubt", found["message"], code=found["code"])
        else:
            message = printable(found["message"])
            print(f"{label} {message} [{found['code']}]", file=sys.stderr, flush=True)


def say_failure(code: str, exit_status: int, *lines: str, label: str = "error: ") -> None:
    """Say why a command ends. The `label` stands before the text, and is not part of JSON."""
    if _says_json:
        say_event("error", "aborted", "\n".join(lines), code=code, exit_status=exit_status)
    else:
        say(f"soldner: {label}{lines[0]}", *lines[1:])


def _shows_colours() -> bool:
    """Tell whether standard error is a terminal that takes the codes for colours.

    The old console of Windows prints them as text. Newer terminals name themselves in a variable.
    """
    is_old_console = _ON_WINDOWS and not {"WT_SESSION", "TERM", "TERM_PROGRAM"} & set(os.environ)
    return sys.stderr.isatty() and not is_old_console and not os.environ.get("NO_COLOR")


def show(*lines: str) -> None:
    """Write lines to standard output."""
    print(*map(printable, lines), sep="\n")


def table(rows: Sequence[Sequence[object]], left: int = 1) -> list[str]:
    """Lay rows out as aligned lines: the first `left` columns flush left, the others right."""
    cells = [[str(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]

    def padded(column: int, cell: str) -> str:
        return cell.ljust(widths[column]) if column < left else cell.rjust(widths[column])

    lines = []
    for row in cells:
        line = "  ".join(padded(column, cell) for column, cell in enumerate(row))
        lines.append(line.rstrip())
    return lines


def length_text(metres: float) -> str:
    """Write a length to three digits, in the unit that suits it; from 1,000 km, to the km."""
    if metres >= 999_500:
        return f"{metres / 1e3:,.0f} km"
    for unit, size in (("km", 1e3), ("m", 1.0), ("mm", 1e-3), ("µm", 1e-6)):
        if metres >= size * 0.9995:  # from here on, it rounds to 1 of this unit
            return f"{metres / size:.3g} {unit}"
    return f"{metres * 1e9:.0f} nm"
