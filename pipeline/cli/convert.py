"""Run `soldner convert`, with a progress bar and a summary."""

import argparse
import sys

from ..api.files import run_conversion
from ..base.console import EXIT_OK, EXIT_REJECTED_ROWS, say, say_warnings
from .notices import notices_to
from .parser import options_of
from .summary import summary_lines

_BAR_WIDTH, _LINE_WIDTH = 30, 64
_ERASE_LINE = "\r" + " " * _LINE_WIDTH + "\r"  # the old console of Windows knows no code for this


def execute(arguments: argparse.Namespace) -> int:
    """Convert a catalogue, print its summary and warnings, and give the exit status."""
    options = options_of(arguments)
    has_bar = sys.stderr.isatty() and not options.quiet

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
            report = run_conversion(
                arguments.input, arguments.output, options, _draw_bar if has_bar else None
            )
    finally:
        erase_bar()
    if not options.quiet:
        say(*summary_lines(report))
        if report.warnings:
            say("")
    say_warnings(report.diagnostics)
    if options.wants_page and not options.quiet:
        say(f"to see the result on a map, open {options.report} in a browser")
    return EXIT_REJECTED_ROWS if report.rejected else EXIT_OK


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
