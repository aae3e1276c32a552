"""Write a run's log to standard error: one line an event, as text or JSON."""

import json
from datetime import UTC, datetime
from typing import Any

from ..base.console import say

LOG_FORMATS = ("text", "json")


class Log:
    """A run's log. With `quiet`, only warnings and errors are written."""

    def __init__(self, log_format: str, quiet: bool) -> None:
        self._as_json, self._quiet = log_format == "json", quiet

    def write(self, level: str, event: str, message: str, **fields: Any) -> None:
        """Log one event. `fields` appear only in JSON, so the message must do without them."""
        if self._quiet and level == "info":
            return
        time = datetime.now(UTC).isoformat(timespec="seconds")
        if self._as_json:
            record = {"time": time, "level": level, "event": event, "message": message, **fields}
            say(json.dumps(record))
        else:
            say(f"{time} {level} {message}")
