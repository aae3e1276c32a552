"""Write to the terminal. Text from files must not be able to steer it."""

import os
import re
import sys
from collections.abc import Iterable, Mapping, Sequence

EXIT_OK = 0
EXIT_FAILED = 1
EXIT_USAGE = 2
EXIT_REJECTED_ROWS = 3

_ON_WINDOWS = os.name == "nt"
_BOLD_YELLOW, _PLAIN = "\x1b[1;33m", "\x1b[0m"
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")


def printable(line: str) -> str:
    """Spell out a line's control characters, so that it stays one line and steers nothing."""
    return _CONTROL.sub(lambda found: repr(found[0])[1:-1], line)


def say(*lines: str) -> None:
    """Write lines to standard error."""
    print(*map(printable, lines), sep="\n", file=sys.stderr, flush=True)


def say_warnings(diagnostics: Iterable[Mapping[str, str]]) -> None:
    """Write the warnings among a report's diagnostics, with codes; in colour on a terminal."""
    label = "warning:"
    if _shows_colours():
        label = f"{_BOLD_YELLOW}{label}{_PLAIN}"
    for found in diagnostics:
        if found["level"] == "warning":
            message = printable(found["message"])
            print(f"{label} {message} [{found['code']}]", file=sys.stderr, flush=True)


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
