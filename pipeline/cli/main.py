"""Start a command, and turn its end into an exit status."""

import contextlib
import gc
import importlib
import io
import logging
import os
import signal
import sys
import warnings
from collections.abc import Sequence
from typing import NoReturn

from ..base.console import EXIT_FAILED, say
from ..base.errors import SoldnerError, reason
from ..base.machine import cores
from .exiting import exit_after, message_of, status_of, stop
from .notices import notices_to
from .parser import build_parser

_DEBUG = "SOLDNER_DEBUG"


def run() -> NoReturn:
    """The entry point of the process."""
    # Imports leave no garbage, yet the search for it slows them by a fifth.
    gc.set_threshold(50_000)
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its idle threads spin at start-up
    # Left alone, polars reads hundreds of megabytes ahead in a file that is not yet cached.
    os.environ.setdefault("POLARS_ROW_GROUP_PREFETCH_SIZE", str(cores() + 1))
    for name in ("stdout", "stderr"):
        if getattr(sys, name) is None:  # closed, as some schedulers leave them
            setattr(sys, name, open(os.devnull, "w"))  # noqa: SIM115
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # Greek letters in an ASCII locale
    if not os.environ.get(_DEBUG):
        _mute_libraries()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, stop)
    exit_after(lambda: main(sys.argv[1:]))


def _mute_libraries() -> None:
    """Keep standard error for our own lines. Rust and C write to its descriptor directly."""
    with contextlib.suppress(OSError, ValueError), open(os.devnull, "w") as nowhere:
        own = open(os.dup(2), "w", 1, sys.stderr.encoding, "backslashreplace")  # noqa: SIM115
        os.dup2(nowhere.fileno(), 2)
        sys.stderr = own
    warnings.simplefilter("ignore")
    logging.getLogger().addHandler(logging.NullHandler())


def main(argv: Sequence[str]) -> int:
    """Run a command line and give its exit status."""
    arguments = build_parser().parse_args(argv or ["--help"])
    try:
        command = importlib.import_module(f"{__package__}.{arguments.command}")
        with notices_to(say):
            status: int = command.execute(arguments)
        sys.stdout.flush()
        return status
    except (SoldnerError, KeyboardInterrupt) as error:
        say(f"soldner: {'error: ' * isinstance(error, SoldnerError)}{message_of(error)}")
        return status_of(error)
    except BrokenPipeError:  # the reader has seen enough
        return EXIT_FAILED
    except OSError as error:  # such as standard output on a full disk
        say(f"soldner: error: {error}")
        return EXIT_FAILED
    except BaseException as error:
        if os.environ.get(_DEBUG) or isinstance(error, SystemExit):
            raise
        say(
            f"soldner: internal error: {type(error).__name__}: {reason(error)}; no partial output "
            f"is left. Please report it, with what {_DEBUG}=1 shows"
        )
        return EXIT_FAILED
