"""Log the readings of a file that a guess rejected, and why.

A report says what was guessed. This log says what else was considered, for someone who wants to
know why a guess went wrong. It is the logger "soldner.guesses", at the debug level.
"""

import logging

_LOGGER = logging.getLogger("soldner.guesses")


def log_rejected(guess: str, reading: str, why: str) -> None:
    """Log one rejected reading, such as ("delimiter", "comma", "it gives no header")."""
    _LOGGER.debug("%s: rejected %s: %s", guess, reading, why)


def is_logging_guesses() -> bool:
    """Tell whether anyone reads the log, for a caller whose reasons take time to work out."""
    return _LOGGER.isEnabledFor(logging.DEBUG)


def show_rejected_readings() -> None:
    """Switch the log on. Only the command does so; it prints all that "soldner" logs."""
    _LOGGER.setLevel(logging.DEBUG)
