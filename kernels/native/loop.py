"""Compile loops with numba, and run them from a disk cache without importing numba.

Importing numba and loading its own cache takes longer than converting millions of rows.
So a loop is compiled once to a C function and kept as object code, which llvmlite alone
can load. ctypes releases the GIL for the call. No fast-math flag is set: NaN checks stay,
and the scalar and vector forms of a loop round alike.
"""

import contextlib
import ctypes
import functools
import inspect
import logging
import threading
from collections.abc import Callable
from typing import Any, Generic, ParamSpec

from . import code_cache
from .vocabulary import ELEMENT_TYPES

P = ParamSpec("P")

_log = logging.getLogger("soldner")
_lock = threading.Lock()


class Loop(Generic[P]):
    """A function of ints, floats and contiguous arrays that runs as machine code.

    Use it as a decorator. The function must give an int, and is compiled at its first call.
    """

    def __init__(self, function: Callable[P, int]) -> None:
        self.function = function
        self.symbol = f"soldner_{function.__name__.strip('_')}"
        self.kinds = [p.annotation for p in inspect.signature(function).parameters.values()]
        self._element_types = [ELEMENT_TYPES.get(kind) for kind in self.kinds]
        self._native: Callable[..., int] | None = None

    def __call__(self, *args: P.args, **kwargs: P.kwargs) -> int:
        """Check the arrays' types and layout, and run the compiled loop; positional only."""
        if kwargs or len(args) != len(self.kinds):
            raise TypeError(f"{self.symbol} takes {len(self.kinds)} arguments, all by position")
        return self.native(*map(_argument, args, self._element_types))

    @property
    def native(self) -> Callable[..., int]:
        """Give the compiled function, which takes addresses for arrays and checks nothing."""
        if self._native is None:
            with _lock:
                self._native = self._native or self._load()
        return self._native

    def _load(self) -> Callable[..., int]:
        """Link the loop's cached code; compile it first if the cache has none that works."""
        prototype = ctypes.CFUNCTYPE(ctypes.c_int64, *map(_c_type, self.kinds))
        if code := code_cache.read(self.symbol):
            with contextlib.suppress(code_cache.LinkError):
                return prototype(code_cache.link(code, self.symbol))
        _announce_compiling()
        from . import compiler

        code = compiler.object_code(self.function, self.symbol, self.kinds)
        if not code_cache.write(self.symbol, code):
            _announce_no_cache()
        return prototype(code_cache.link(code, self.symbol))


def _argument(value: Any, element_type: str | None) -> Any:
    """Pass a number as it is, and an array as its address, once its layout is checked."""
    if element_type is None:
        return value
    flags = value.flags
    if value.dtype != element_type or not (flags.c_contiguous and flags.aligned):
        raise TypeError(f"a loop needs contiguous {element_type}")
    return value.ctypes.data


def _c_type(kind: object) -> Any:
    """Give the ctypes type for a loop's argument: a pointer for an array, else int64 or double."""
    if kind in ELEMENT_TYPES:
        return ctypes.c_void_p
    return ctypes.c_int64 if kind is int else ctypes.c_double


@functools.cache
def _announce_compiling() -> None:
    """Say why the first run is slow, once in a process."""
    _log.info("compiling the kernels for this processor, to keep them for later runs")


@functools.cache
def _announce_no_cache() -> None:
    """Say why every run is slow, once in a process."""
    _log.info(
        "the compiled kernels cannot be kept, so each run compiles them; set NUMBA_CACHE_DIR to a "
        "folder that you can write to"
    )
