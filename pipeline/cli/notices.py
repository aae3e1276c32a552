"""Pass on what the library logs while it works, such as that it is compiling."""

import contextlib
import logging
from collections.abc import Callable, Iterator


@contextlib.contextmanager
def notices_to(write: Callable[[str], object]) -> Iterator[None]:
    """Send the logger "soldner" to `write` within the block, and restore it afterwards."""

    class Forwarder(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            write(record.getMessage())

    logger = logging.getLogger("soldner")
    handlers, level = logger.handlers, logger.level
    logger.handlers = [Forwarder()]
    logger.setLevel(logging.INFO)
    try:
        yield
    finally:
        logger.handlers = handlers
        logger.setLevel(level)
