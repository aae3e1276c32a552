"""Compile loops with numba, and run them from a disk cache without importing numba.

Importing numba and loading its own cache takes longer than converting millions of rows.
So a loop is compiled once to a C function and kept as object code, which llvmlite alone
can load. ctypes releases the GIL for the call. No fast-math flag is set: NaN checks stay,
and the scalar and vector forms of a loop round alike.
"""

import ctypes
import functools
import inspect
import logging
import threading
from collections.abc import Callable
from typing import Any, Generic, ParamSpec, TypeAlias, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from . import code_cache

# Inside a loop these are bare pointers: index them, and pass lengths separately.
Floats: TypeAlias = NDArray[np.float64]
Integers: TypeAlias = NDArray[np.int64]
Bytes: TypeAlias = NDArray[np.uint8]
Codes: TypeAlias = NDArray[np.uint32]
# A float in compiled code; a float or an array of floats when called from Python.
Real: TypeAlias = Any

ELEMENT_TYPES: dict[object, str] = {
    Floats: "float64",
    Integers: "int64",
    Bytes: "uint8",
    Codes: "uint32",
}

P = ParamSpec("P")
F = TypeVar("F", bound=Callable[..., Any])

_log = logging.getLogger("soldner")
_lock = threading.Lock()
# (as called, source) of the functions that numba has yet to be told of.
unregistered: list[tuple[Callable[..., Any], Callable[..., Any]]] = []


def inline(function: F) -> F:
    """Let loops call a scalar function."""
    unregistered.append((function, function))
    return function


def formula(function: F) -> F:
    """Let loops call a function that Python callers may also apply to array-likes."""

    def as_floats(value: Any) -> Any:
        is_record = hasattr(value, "_fields")
        return value if is_record else np.asarray(value, dtype=np.float64)

    @functools.wraps(function)
    def over_arrays(*args: Any, **kwargs: Any) -> Any:
        named = {name: as_floats(value) for name, value in kwargs.items()}
        return function(*map(as_floats, args), **named)

    unregistered.append((over_arrays, function))
    return cast(F, over_arrays)


def polynomial(coefficients: Floats, start: int, degree: int, u: float, w: float) -> float:
    """Σ c uⁱ wʲ over i + 2j ≤ degree, with i running fastest through the coefficients.

    In a loop, the degree must be a constant: `compiler` writes Horner's rule out in fused
    multiply-adds, because LLVM does not vectorise a loop that holds another.
    """
    powers = [(i, j) for j in range(degree // 2 + 1) for i in range(degree - 2 * j + 1)]
    return float(sum(coefficients[start + k] * u**i * w**j for k, (i, j) in enumerate(powers)))


class Loop(Generic[P]):
    """Decorator for a native function of ints, floats and contiguous arrays, giving an int."""

    def __init__(self, function: Callable[P, int]) -> None:
        self.function = function
        self.symbol = f"soldner_{function.__name__.strip('_')}"
        self.kinds = [p.annotation for p in inspect.signature(function).parameters.values()]
        self._native: Callable[..., int] | None = None

    def __call__(self, *args: P.args, **kwargs: P.kwargs) -> int:
        if self._native is None:
            with _lock:
                self._native = self._native or self._load()
        return self._native(*args, **kwargs)

    def _load(self) -> Callable[..., int]:
        code = code_cache.read(self.symbol)
        if code is None:
            _announce_compiling()
            from . import compiler

            code = compiler.object_code(self)
            code_cache.write(self.symbol, code)
        prototype = ctypes.CFUNCTYPE(ctypes.c_int64, *map(_c_type, self.kinds))
        return prototype(code_cache.link(code, self.symbol))


def _c_type(kind: object) -> Any:
    if kind in ELEMENT_TYPES:
        return np.ctypeslib.ndpointer(ELEMENT_TYPES[kind], flags=("C_CONTIGUOUS", "ALIGNED"))
    return ctypes.c_int64 if kind is int else ctypes.c_double


@functools.cache
def _announce_compiling() -> None:
    _log.info("compiling the kernels for this processor; later runs load them from the cache")
