"""Pull a lazy frame's rows in order, with no more than a batch computed ahead."""

import contextlib
import queue
import threading
from collections.abc import Iterator

import polars as pl


def batches_of(frame: pl.LazyFrame) -> Iterator[pl.DataFrame]:
    """For a library that asks for its rows. A failure of the plan is raised here."""
    passing: queue.Queue[pl.DataFrame | BaseException | None] = queue.Queue(1)
    abandoned = threading.Event()

    def hand_over(item: pl.DataFrame | BaseException | None) -> bool:
        if not abandoned.is_set():
            passing.put(item)
        return abandoned.is_set()  # True stops polars

    def run() -> None:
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
        with contextlib.suppress(queue.Empty):
            passing.get_nowait()
