"""End a command: after a signal or an error, and with the right exit status."""

import atexit
import contextlib
import os
import signal
import sys
from collections.abc import Callable
from typing import NoReturn

from ..base.console import EXIT_FAILED, EXIT_USAGE
from ..base.diagnostics import Caller
from ..base.errors import SoldnerError, UsageError

_SIGNAL_STATUS_BASE = 128  # a shell reports death by a signal as this plus its number


class Stopped(KeyboardInterrupt):
    """Raised when a signal asks the run to end. Its argument is the signal's number."""


def stop(number: int, _frame: object) -> NoReturn:
    """Handle a signal by unwinding the run, which removes its drafts and frees its lock."""
    raise Stopped(number)


def message_of(error: SoldnerError | KeyboardInterrupt, caller: Caller = Caller.COMMAND) -> str:
    """Say why a command ended."""
    if isinstance(error, SoldnerError):
        return error.message(caller)
    return "stopped; no partial output is left"


def code_of(error: SoldnerError | KeyboardInterrupt) -> str:
    """Give the code that a log names for an error or a signal."""
    return error.code if isinstance(error, SoldnerError) else "stopped"


def status_of(error: SoldnerError | KeyboardInterrupt) -> int:
    """Choose the exit status for an error or a signal."""
    if isinstance(error, Stopped):
        return _SIGNAL_STATUS_BASE + int(error.args[0])
    if isinstance(error, KeyboardInterrupt):
        return _SIGNAL_STATUS_BASE + signal.SIGINT
    return EXIT_USAGE if isinstance(error, UsageError) else EXIT_FAILED


def exit_after(command: Callable[[], int]) -> NoReturn:
    """Run the command and the exit handlers, then exit with its status, skipping teardown.

    After a signal or an error, a polars thread can still be in a batch. Python would end that
    thread in a way that aborts the process.
    """
    status: int | None = None

    @atexit.register  # before those of the command's libraries, so that it runs after them
    def leave() -> None:
        """Flush the streams and end the process at once, if the command gave a status."""
        if status is not None:
            for stream in (sys.stdout, sys.stderr):
                with contextlib.suppress(OSError, ValueError):
                    stream.flush()
            os._exit(status)

    status = command()
    sys.exit(status)
