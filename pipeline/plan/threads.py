"""Make polars' threads safe for pyproj and NumPy."""

import ctypes
import threading

import numpy as np
import polars as pl

_state = threading.local()


def keep_thread_state() -> None:
    """Make Python remember the current thread for as long as it lives.

    Call this first in any function that polars calls and that may reach pyproj. Python forgets a
    foreign thread, with its `threading.local` data, after each call from it. pyproj (3.7) then
    frees that thread's PROJ context but keeps a pointer to it, and the next batch on the same
    thread crashes the process.
    """
    if not hasattr(_state, "is_kept"):
        ctypes.pythonapi.PyGILState_Ensure()  # never released, so the state is never discarded
        _state.is_kept = True


def let_polars_import_numpy() -> None:
    """Have polars finish its lazy import of NumPy, before any batch runs.

    In polars 2.2, that import fails with a TypeError if two threads begin it at once.
    """
    pl.DataFrame({"any": np.empty(0)})
