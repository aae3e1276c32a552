"""Make polars' threads safe for pyproj.

Python forgets a foreign thread, with its `threading.local` data, after each call from it.
pyproj (3.7) then frees that thread's PROJ context but keeps a pointer to it, and the next
batch on the same thread crashes the process.
"""

import ctypes
import threading

_state = threading.local()


def keep_thread_state() -> None:
    """Make Python remember the current thread for as long as it lives.

    Call this first in any function that polars calls and that may reach pyproj.
    """
    if not hasattr(_state, "is_kept"):
        ctypes.pythonapi.PyGILState_Ensure()  # never released, so the state is never discarded
        _state.is_kept = True
