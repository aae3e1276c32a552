"""Keep PROJ off the network while we use it, and leave the host program's setting alone."""

import contextlib
import threading
import warnings
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

from pyproj.network import is_network_enabled, set_network_enabled  # type: ignore[attr-defined]

_switching = threading.Lock()
# Python's warning filters belong to the whole process. Hold this to save or to restore them.
WARNING_FILTERS_LOCK = threading.RLock()


@contextlib.contextmanager
def offline() -> Iterator[None]:
    """Stop PROJ from downloading grids in this thread, whatever PROJ_NETWORK says.

    It also serves as a decorator.
    """
    with _switching:
        was_on = is_network_enabled()
    if was_on:
        _switch_this_thread(False)
    try:
        yield
    finally:
        if was_on:
            _switch_this_thread(True)


def _switch_this_thread(on: bool) -> None:
    """Switch PROJ's network access on or off for this thread alone."""
    # pyproj's switch also sets the default of later threads, which a fresh thread puts back.
    with _switching, ThreadPoolExecutor(1) as fresh:
        default = fresh.submit(is_network_enabled).result()
        set_network_enabled(on)
        fresh.submit(set_network_enabled, default).result()


@contextlib.contextmanager
def quietly() -> Iterator[None]:
    """Hide pyproj's warnings. The filters belong to the whole process, so threads take turns."""
    with WARNING_FILTERS_LOCK, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        yield
