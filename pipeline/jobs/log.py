"""Write a run's log to standard error: one line an event, as text or JSON."""

from typing import Any

from ..base.console import now, say, say_event


class Log:
    """A run's log. With `quiet`, only warnings and errors are written."""

    def __init__(self, log_format: str, quiet: bool) -> None:
        self._as_json, self._quiet = log_format == "json", quiet

    def write(self, level: str, event: str, message: str, **fields: Any) -> None:
        """Log one event. `fields` appear only in JSON, so the message must do without them."""
        if self._quiet and level == "info":
            return
        if self._as_json:
            say_event(level, event, message, **fields)
        else:
            say(f"{now()} {level} {message}")
