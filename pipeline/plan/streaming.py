"""Run a conversion into a draft file, promptly stoppable and with its failures explained."""

import contextlib
import os
import threading
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Protocol

import numpy as np
import polars as pl

from ..base.errors import InputError, OutputError, SoldnerError, reason
from ..base.row_findings import Finding
from ..formats.drivers import loaded
from ..steps.points import Points
from .geo_metadata import sole_crs_basis
from .metadata import Operations, metadata_of
from .plan import Plan

if TYPE_CHECKING:
    from .shapes import ConvertedShapes

Progress = Callable[[int, int | None], None]  # rows done, and the total if it is known

_POLL_SECONDS = 0.1
_GRACE_SECONDS = 2.0  # how long a stopped run waits for polars to let go of the draft
_KEPT_BYTES = 32 * 2**20
_SMALL_BATCH_ROWS, _SHAPE_BATCH_ROWS, _SMALLEST_BATCH_ROWS = 20_000, 5000, 1000
_MANY_SHAPES = 600_000  # from which a GeoPackage's spatial index takes much of the memory
_BATCH_SIZE_VARIABLE = "POLARS_IDEAL_MORSEL_SIZE"  # where polars keeps its batch size


class _Stopped(Exception):
    """Raised inside the plan to end it early."""


class RowCounter(Protocol):
    """Declares what `stream` needs of the report's tally."""

    written: list[Finding]  # what the writer had to say

    @property
    def rows(self) -> int:
        """Give the number of rows that have been observed so far."""
        ...

    def observe(
        self, batch: pl.DataFrame, points: Points, shapes: "ConvertedShapes | None"
    ) -> None:
        """Count a batch of input rows, with their converted points and any shapes."""
        ...

    def operations(self) -> Operations:
        """Give the records of the datum operations that the rows so far have used."""
        ...


def stream(
    plan: Plan, draft: Path, output: str, tally: RowCounter, progress: Progress | None = None
) -> None:
    """Run a plan into the file `draft`, and count its rows in `tally`.

    `output` is the file's final name. A failure to write is raised as OSError.
    """
    stop, finished = threading.Event(), threading.Event()
    failures: list[BaseException] = []
    keep_freed_arrays()

    def observe(batch: pl.DataFrame, points: Points, shapes: "ConvertedShapes | None") -> None:
        """Tally a batch; end the run if it was stopped, or if GeoParquet meets a second CRS."""
        if stop.is_set():
            raise _Stopped
        if plan.writes_geoparquet and not plan.options.partition:
            sole_crs_basis(plan)  # a second CRS is refused now, not after the last row
        tally.observe(batch, points, shapes)

    def work() -> None:
        """Write the draft, keep any error in `failures`, and then set `finished`."""
        try:
            _check_rows(plan)
            write = loaded(plan.format.writer)
            metadata = metadata_of(plan, output, tally.operations)
            rows = _batch_rows(plan)
            batch_size = _small_batches.of(rows) if rows else contextlib.nullcontext()
            if stop.is_set():  # the draft may have been removed, and writing would make it anew
                return
            with batch_size, plan.raising_its_own_errors():
                tally.written = write(plan.frame(observe), draft, metadata) or []
        except BaseException as error:
            failures.append(error)
        finally:
            finished.set()

    # Python handles signals only in the main thread, and only while that is not inside polars.
    try:
        threading.Thread(target=work, daemon=True).start()  # a signal can arrive even in here
        while not finished.wait(_POLL_SECONDS):
            if progress:
                progress(tally.rows, plan.catalogue.rows)
    finally:
        stop.set()
        finished.wait(_GRACE_SECONDS)
    if failures:
        raise explained(failures[0], plan.catalogue.name)


def _check_rows(plan: Plan) -> None:
    """Refuse, before anything is written, a catalogue with more rows than the format holds."""
    if most := plan.format.most_rows:
        rows = plan.catalogue.frame.head(most + 1).select(pl.len())
        if rows.collect(engine="streaming").item() > most:
            raise OutputError(
                f"{plan.catalogue.name} has more than the {most:,} rows that {plan.format.name} "
                "holds; write CSV or Parquet instead",
                code="format_cannot_hold",
            )


def _batch_rows(plan: Plan) -> int | None:
    """Choose how many rows a batch has, to bound memory; None leaves the choice to polars."""
    has_slow_writer = plan.format.has_points or plan.format.needs_wgs84
    if plan.shapes and has_slow_writer:
        is_large = (plan.catalogue.rows or 0) > _MANY_SHAPES
        return _SMALLEST_BATCH_ROWS if is_large else _SHAPE_BATCH_ROWS
    return _SMALL_BATCH_ROWS if plan.shapes or has_slow_writer else None


class _SmallBatches:
    """Makes polars' batches small while any conversion of shapes or into a slow format runs.

    polars keeps several batches waiting for a slow writer, which costs memory. Its batch size
    holds for the whole process, so the first conversion to begin sets it and the last to end
    takes it back. A size that the caller has chosen, before or meanwhile, stays.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._conversions = 0
        self._our_size: int | None = None

    @contextlib.contextmanager
    def of(self, rows: int) -> Iterator[None]:
        """Ask for batches of so many rows within the block."""
        with self._lock:
            self._conversions += 1
            if _BATCH_SIZE_VARIABLE not in os.environ:
                pl.Config.set_streaming_chunk_size(rows)
                self._our_size = rows
        try:
            yield
        finally:
            with self._lock:
                self._conversions -= 1
                if self._conversions == 0 and self._our_size:
                    if os.environ.get(_BATCH_SIZE_VARIABLE) == str(self._our_size):
                        pl.Config.set_streaming_chunk_size(None)
                    self._our_size = None


_small_batches = _SmallBatches()


def keep_freed_arrays() -> None:
    """Stop glibc from giving each batch's arrays back to the system, and faulting them in again.

    Once it has freed a block this large, it keeps up to twice as much: see mallopt(3).
    """
    np.empty(_KEPT_BYTES // 2, np.uint8)


def explained(error: BaseException, name: str) -> BaseException:
    """Give the error to raise for one from polars: OSError for a failed write, else InputError.

    An error that is not polars' own is given back unchanged. `name` is the input's.
    """
    if isinstance(error, SoldnerError | OSError):
        return error
    if not isinstance(error, pl.exceptions.PolarsError | pl.exceptions.PanicException):
        return error
    if isinstance(error, pl.exceptions.PanicException):
        return InputError(
            f"cannot convert {name}: it is damaged, or a column has a type that cannot be read; "
            "export it again",
            code="damaged_file",
        )
    if "os error" in str(error):  # polars has no type for a failed write, only Rust's words
        return OSError(reason(error))
    return InputError(
        f"cannot convert {name}: {reason(error)}; if the file is damaged, copy or export it again",
        code="damaged_file",
    )
