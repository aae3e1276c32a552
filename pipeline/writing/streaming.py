"""Run a conversion into a draft file, promptly stoppable and with its failures explained."""

import threading
from collections.abc import Callable
from pathlib import Path

import numpy as np
import polars as pl

from ..base.errors import InputError, SoldnerError, reason
from ..plan.conversion import Conversion
from ..plan.converter import Outcome
from ..review.tally import Tally
from .geoparquet import sole_crs_basis
from .outputs import write_output

Progress = Callable[[int, int | None], None]  # rows done, and the total if it is known

_POLL_SECONDS, _GRACE_SECONDS = 0.1, 2.0
_KEPT_BYTES = 32 << 20


class _Stopped(Exception):
    """Raised inside the plan to end it early."""


def stream(
    conversion: Conversion, draft: Path, kind: str, progress: Progress | None = None
) -> Tally:
    """Write the draft and give its tally. A failure to write is raised as OSError."""
    tally, stop, finished = Tally(conversion), threading.Event(), threading.Event()
    failures: list[BaseException] = []
    _keep_freed_arrays()

    def observe(batch: pl.DataFrame, outcome: Outcome) -> None:
        if stop.is_set():
            raise _Stopped
        if conversion.options.geometry and not conversion.options.partition:
            sole_crs_basis(conversion)  # a second CRS is refused now, not after the last row
        tally.observe(batch, outcome)

    def work() -> None:
        try:
            write_output(conversion.plan(observe), draft, kind, conversion, tally)
        except BaseException as error:
            failures.append(error)
        finally:
            finished.set()

    # Python handles signals only in the main thread, and only while that is not inside polars.
    threading.Thread(target=work, daemon=True).start()
    try:
        while not finished.wait(_POLL_SECONDS):
            if progress:
                progress(tally.rows, conversion.catalogue.rows)
    finally:
        stop.set()
        finished.wait(_GRACE_SECONDS)
    if failures:
        raise explained(failures[0], conversion.catalogue.name)
    return tally


def _keep_freed_arrays() -> None:
    """Stop glibc from giving each batch's arrays back to the system, and faulting them in again.

    Once it has freed a block this large, it keeps up to twice as much: see mallopt(3).
    """
    np.empty(_KEPT_BYTES // 2, np.uint8)


def explained(error: BaseException, name: str) -> BaseException:
    """An error from inside polars as ours, where the input or the disk is to blame."""
    if isinstance(error, SoldnerError | OSError):
        return error
    if not isinstance(error, pl.exceptions.PolarsError | pl.exceptions.PanicException):
        return error
    if "os error" in str(error):
        return OSError(reason(error))
    return InputError(
        f"cannot convert {name}: {reason(error)}; if the file is damaged, copy or export it again"
    )
