"""Log the readings of a file that a guess rejected, and why.

A report says what was guessed. This log says what else was considered, for someone who wants to
know why a guess went wrong. It is the logger "soldner.guesses", at the debug level.
"""

import logging

from .console import say

_LOGGER = logging.getLogger("soldner.guesses")


def log_rejected(guess: str, reading: str, why: str) -> None:
    """Log one rejected reading, such as ("delimiter", "comma", "it gives no header")."""
    _LOGGER.debug("%s: rejected %s: %s", guess, reading, why)


def is_logging_guesses() -> bool:
    """Tell whether anyone reads the log, for a caller whose reasons take time to work out."""
    return _LOGGER.isEnabledFor(logging.DEBUG)


def show_rejected_readings() -> None:
    """Write the log to standard error from now on. Only the command calls this."""
    _LOGGER.addHandler(_ToConsole())
    _LOGGER.setLevel(logging.DEBUG)


class _ToConsole(logging.Handler):
    """Writes through `say`, since a reading may quote a file's control characters."""

    def emit(self, record: logging.LogRecord) -> None:
        say(f"debug: {record.getMessage()}")
