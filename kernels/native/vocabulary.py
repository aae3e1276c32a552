"""What a loop is written with: its argument types, and the functions that it may call."""

import functools
from collections.abc import Callable
from typing import Any, TypeAlias, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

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

F = TypeVar("F", bound=Callable[..., Any])

# The functions that loops may call, each as (what a loop calls, what numba compiles for it).
# `compiler` hands them to numba, so that defining one does not import numba.
unregistered: list[tuple[Callable[..., Any], Callable[..., Any]]] = []


def aligned_floats(size: int) -> Floats:
    """Make an empty array that starts with a cache line, so that no vector straddles two."""
    room = np.empty(size + 8)
    skipped = -room.ctypes.data % 64 // 8
    return room[skipped : skipped + size]


def inline(function: F) -> F:
    """Register a scalar function so that compiled loops can call it; give it back unchanged."""
    unregistered.append((function, function))
    return function


def formula(function: F) -> F:
    """Register a function for compiled loops, and wrap it to take array-likes from Python."""

    def as_floats(value: Any) -> Any:
        """Turn an argument into a float array; leave a named tuple, such as an ellipsoid."""
        is_record = hasattr(value, "_fields")
        return value if is_record else np.asarray(value, dtype=np.float64)

    @functools.wraps(function)
    def over_arrays(*args: Any, **kwargs: Any) -> Any:
        """Call the formula with its arguments as float arrays."""
        named = {name: as_floats(value) for name, value in kwargs.items()}
        return function(*map(as_floats, args), **named)

    unregistered.append((over_arrays, function))
    return cast(F, over_arrays)


def polynomial(coefficients: Floats, start: int, degree: int, u: float, w: float) -> float:
    """Evaluate Σ c uⁱ wʲ over i + 2j ≤ degree, with i running fastest through the coefficients.

    In a loop, the degree must be a constant: `compiler` writes Horner's rule out in fused
    multiply-adds, because LLVM does not vectorise a loop that holds another.
    """
    powers = [(i, j) for j in range(degree // 2 + 1) for i in range(degree - 2 * j + 1)]
    return float(sum(coefficients[start + k] * u**i * w**j for k, (i, j) in enumerate(powers)))


def bicubic(coefficients: Floats, start: int, u: float, v: float) -> tuple[float, float]:
    """Evaluate two sums Σ c uⁱ vʲ over i, j ≤ 3.

    The coefficient of sum k is at `start` + 8i + 2j + k. Each point may have coefficients of its
    own, so in a loop `compiler` vectorises across the coefficients and not across the points.
    """
    block = coefficients[start : start + 32].reshape(4, 4, 2)
    first, second = np.einsum("i,j,ijk", u ** np.arange(4), v ** np.arange(4), block)
    return float(first), float(second)
