"""Start a command, and turn its end into an exit status."""

import argparse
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
from types import ModuleType
from typing import NoReturn

from ..base.console import EXIT_FAILED, say, say_failure, saying_as
from ..base.errors import SoldnerError, reason
from ..base.guess_log import show_rejected_readings
from ..base.machine import cores
from ..version import VERSION
from .exiting import code_of, exit_after, message_of, status_of, stop
from .notices import notices_to
from .parser import build_parser, caller_of, log_format_in

_DEBUG = "SOLDNER_DEBUG"
_TRACEBACKS_ONLY = "tracebacks"  # a value of it that leaves the output of a good run as it is
_OLD_PROCESSOR = (
    "this processor lacks instructions that polars needs; install polars[rtcompat] beside soldner, "
    'with `pip install "polars[rtcompat]"`, or by adding `--with "polars[rtcompat]"` to `uv tool '
    "install`"
)


def run() -> NoReturn:
    """Set the process up, run its command line, and end it.

    This is the entry point of the `soldner` command. It owns the process, so it may change
    settings that a library must leave alone.
    """
    _tune_libraries()
    _prepare_standard_streams()
    debug = os.environ.get(_DEBUG)
    if not debug:
        _mute_libraries()
    elif debug != _TRACEBACKS_ONLY:
        show_rejected_readings()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, stop)
    exit_after(lambda: main(sys.argv[1:]))


def _tune_libraries() -> None:
    """Save start-up time and memory. This must run before numpy and polars are imported."""
    # Imports leave no garbage, yet the search for it slows them by a fifth. They make about
    # 110,000 objects, so with this threshold an ordinary run starts without one search.
    gc.set_threshold(150_000)
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its idle threads spin at start-up
    # Left alone, polars reads hundreds of megabytes ahead in a file that is not yet cached.
    os.environ.setdefault("POLARS_ROW_GROUP_PREFETCH_SIZE", str(cores() + 1))
    if sys.argv[1:2] != ["run"]:  # Dask compares the installed packages with its cluster's
        sys.meta_path.insert(0, _WithoutPandas())


class _WithoutPandas:
    """Makes `import pandas` and `import geopandas` fail as if they were not installed.

    No command needs them. But pyogrio and pyarrow import them wherever they are installed, which
    takes longer than all our own imports, and 50 MB.
    """

    def find_spec(self, name: str, *_: object) -> None:
        if name in ("pandas", "geopandas"):
            raise ModuleNotFoundError(f"soldner's commands do without {name}", name=name)


def _prepare_standard_streams() -> None:
    """Make files and pipes get UTF-8, and make sure that printing cannot fail.

    Windows would give them its code page, which has no minus sign and no Greek letters.
    """
    for name, errors in (("stdout", "replace"), ("stderr", "backslashreplace")):
        stream = getattr(sys, name)
        if stream is None:  # closed, as some schedulers leave them
            setattr(sys, name, open(os.devnull, "w", encoding="utf-8"))  # noqa: SIM115
        elif isinstance(stream, io.TextIOWrapper):
            encoding = stream.encoding if stream.isatty() else "utf-8"
            stream.reconfigure(encoding=encoding, errors=errors)


def _mute_libraries() -> None:
    """Keep standard error for our own lines.

    Rust and C write straight to descriptor 2. So we go on with a copy of it, and point the
    descriptor itself at nowhere.
    """
    with contextlib.suppress(OSError, ValueError), open(os.devnull, "w") as nowhere:
        own = open(os.dup(2), "w", 1, sys.stderr.encoding, "backslashreplace")  # noqa: SIM115
        os.dup2(nowhere.fileno(), 2)
        sys.stderr = own
    warnings.simplefilter("ignore")
    # This one comes just before polars kills the process, on a processor without AVX2.
    warnings.filterwarnings("error", category=RuntimeWarning, module=r"polars\._cpu_check")
    logging.getLogger().addHandler(logging.NullHandler())


def main(argv: Sequence[str]) -> int:
    """Run a command line and give its exit status."""
    # Before the parser has run, so that its own errors are in that format too.
    with saying_as(log_format_in(argv)):
        return _execute(build_parser().parse_args(argv or ["--help"]))


def _execute(arguments: argparse.Namespace) -> int:
    """Run a subcommand, say why if it fails, and give its exit status."""
    try:
        command = _module_of(arguments.command)
        with notices_to(say):
            status: int = command.execute(arguments)
        sys.stdout.flush()
        return status
    except SoldnerError as error:
        say_failure(error.code, status_of(error), message_of(error, caller_of(arguments)))
        return status_of(error)
    except KeyboardInterrupt as error:
        say_failure(code_of(error), status_of(error), message_of(error), label="")
        return status_of(error)
    except RuntimeWarning:  # the only one that `_mute_libraries` lets through
        if os.environ.get(_DEBUG):
            raise
        say_failure("old_processor", EXIT_FAILED, _OLD_PROCESSOR)
    except BrokenPipeError:  # the reader has seen enough
        pass
    except OSError as error:  # such as standard output on a full disk
        say_failure("cannot_write", EXIT_FAILED, str(error))
    except BaseException as error:
        if os.environ.get(_DEBUG) or isinstance(error, SystemExit):
            raise
        say_failure("internal_error", EXIT_FAILED, *_internal_error_lines(error), label="")
    return EXIT_FAILED


def _module_of(command: str) -> ModuleType:
    """Import the module that runs a subcommand."""
    if command != "run":  # a job with nothing to do needs no NumPy
        # Deep within our own imports, NumPy's can take 25 ms longer. CPython maps and unmaps
        # memory for each call that crosses the end of a block of its stack.
        importlib.import_module("numpy")
    return importlib.import_module(f"{__package__}.{command.replace('-', '_')}")


def _internal_error_lines(error: BaseException) -> list[str]:
    """Tell the user that the fault is ours, whom to tell, and what a report must hold."""
    import platform

    return [
        f"internal error: {type(error).__name__}: {reason(error)}",
        "This is a fault in soldner. No partial output is left.",
        "Please report it to whoever you got soldner from, with:",
        f"  - the command, and all that it prints when run again with {_DEBUG}=1 set",
        "  - the first lines of the input, if you may share them",
        f"  - these versions: soldner {VERSION}, Python {platform.python_version()}, "
        f"{platform.platform()}, and what `pip list` prints",
    ]
