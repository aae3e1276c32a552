"""How a command that ends early is reported."""

import signal
from typing import NoReturn

from ..base.console import EXIT_FAILED, EXIT_USAGE
from ..base.errors import SoldnerError, UsageError


class Stopped(KeyboardInterrupt):
    """A signal, whose number is the argument, asked the run to end."""


def stop(number: int, _frame: object) -> NoReturn:
    """A signal handler that unwinds the run, so that its drafts and its lock go."""
    raise Stopped(number)


def message_of(error: SoldnerError | KeyboardInterrupt) -> str:
    """Why a command ended."""
    return str(error) if isinstance(error, SoldnerError) else "stopped; no partial output is left"


def status_of(error: SoldnerError | KeyboardInterrupt) -> int:
    """The exit status; a signal gives 128 plus its number, as in a shell."""
    if isinstance(error, KeyboardInterrupt):
        return 128 + int(error.args[0] if isinstance(error, Stopped) else signal.SIGINT)
    return EXIT_USAGE if isinstance(error, UsageError) else EXIT_FAILED
