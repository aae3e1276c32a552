"""Pull a lazy frame's rows in order, with no more than a batch computed ahead."""

import contextlib
import queue
import threading
from collections.abc import Iterator

import polars as pl


def batches_of(frame: pl.LazyFrame) -> Iterator[pl.DataFrame]:
    """Yield a lazy frame's batches in order; a failure of its plan is raised here.

    polars pushes its batches, but some writers want to pull them. So polars runs in a thread of its
    own, and waits until the previous batch has been taken.
    """
    passing: queue.Queue[pl.DataFrame | BaseException | None] = queue.Queue(1)
    abandoned = threading.Event()

    def hand_over(item: pl.DataFrame | BaseException | None) -> bool:
        """Queue a batch, an error, or None for the end; give True if the consumer has left."""
        if not abandoned.is_set():
            passing.put(item)
        return abandoned.is_set()  # True stops polars

    def run() -> None:
        """Run the frame, and queue its batches, followed by None or by the error."""
        try:
            frame.sink_batches(hand_over)
            hand_over(None)
        except BaseException as error:
            hand_over(error)

    threading.Thread(target=run, daemon=True).start()
    try:
        while (item := passing.get()) is not None:
            if isinstance(item, BaseException):
                raise item
            yield item
    finally:
        abandoned.set()
        # Make room, in case that thread is waiting to hand a batch over.
        with contextlib.suppress(queue.Empty):
            passing.get_nowait()
