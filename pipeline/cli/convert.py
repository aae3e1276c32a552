"""Run `soldner convert`, with a progress bar and a summary."""

import argparse
import math
import sys
import time

from ..api.files import run_conversion
from ..base.console import (
    EXIT_OK,
    EXIT_REJECTED_ROWS,
    say,
    say_event,
    say_notes,
    say_warnings,
    says_json,
)
from ..base.errors import counted
from ..plan.streaming import Progress
from .notices import notices_to
from .parser import options_of
from .summary import summary_lines

_SECONDS_BETWEEN_EVENTS = 0.5
_BAR_WIDTH, _LINE_WIDTH = 30, 64
_ERASE_LINE = "\r" + " " * _LINE_WIDTH + "\r"  # the old console of Windows knows no code for this


def execute(arguments: argparse.Namespace) -> int:
    """Convert a catalogue, print its summary and warnings, and give the exit status."""
    options = options_of(arguments)
    has_bar = sys.stderr.isatty() and not options.quiet and not says_json()
    logs_progress = says_json() and not options.quiet
    progress: Progress | None = _draw_bar if has_bar else None
    if logs_progress:
        progress = _progress_every(_SECONDS_BETWEEN_EVENTS)

    def erase_bar() -> None:
        if has_bar:
            sys.stderr.write(_ERASE_LINE)

    def notify(message: str) -> None:
        """Print a notice in place of the progress bar, unless the run is quiet."""
        if not options.quiet:
            erase_bar()
            say(message)

    try:
        with notices_to(notify):
            report = run_conversion(arguments.input, arguments.output, options, progress)
    finally:
        erase_bar()
    if logs_progress:
        _log_progress(report.rows, report.rows)
    if not options.quiet:
        say(*summary_lines(report))
        say_notes(report.diagnostics)
        if report.warnings:
            say("")
    say_warnings(report.diagnostics)
    if options.wants_page and not options.quiet:
        say(f"to see the result on a map, open {options.report} in a browser")
    return EXIT_REJECTED_ROWS if report.rejected else EXIT_OK


def _progress_every(seconds: float) -> Progress:
    """Make a function that logs the progress, unless it has done so within so many seconds."""
    last = -math.inf

    def log(done: int, total: int | None) -> None:
        nonlocal last
        if time.monotonic() - last >= seconds:
            last = time.monotonic()
            _log_progress(done, total)

    return log


def _log_progress(done: int, total: int | None) -> None:
    """Log how many rows are done. A text file's total is an estimate, and may be too low."""
    known = {} if total is None else {"total": max(total, done)}
    say_event("info", "progress", counted(done, "row"), rows=done, **known)


def _draw_bar(done: int, total: int | None) -> None:
    """Redraw the progress bar on standard error; it stays empty if `total` is unknown."""
    share = min(1.0, done / total) if total else 0.0
    bar = ("#" * round(share * _BAR_WIDTH)).ljust(_BAR_WIDTH, "-")
    print(
        f"\r[{bar}] {share:4.0%}  {done:,} rows".ljust(_LINE_WIDTH),
        end="",
        file=sys.stderr,
        flush=True,
    )
