"""Take scalars and array-likes of any shape to flat arrays, and the results back."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from numbers import Integral
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ..base.errors import UsageError, reason
from ..base.machine import cores
from ..kernels.native import Floats

Pair = tuple[Floats, Floats]
Fill = Callable[[Pair, Pair, int], object]  # from flat inputs into flat results, with threads
T = TypeVar("T")


def over_arrays(
    fill: Fill, first: ArrayLike, second: ArrayLike, threads: int | None, out: Pair | None
) -> tuple[Any, Any]:
    """Run `fill` over two array-likes; give floats for scalars, else arrays of their shape.

    With `out`, the results are written there. Arguments of the wrong kind or shape are refused.
    """
    if threads is not None and not (isinstance(threads, Integral) and threads >= 1):
        raise UsageError(
            f"threads is {threads!r}, but must be a whole number of at least 1", code="bad_option"
        )
    try:
        inputs = np.broadcast_arrays(_as_floats(first), _as_floats(second))
    except (TypeError, ValueError) as error:
        raise UsageError(
            f"coordinates must be numbers of matching shape: {reason(error)}", code="bad_argument"
        ) from None
    shape = inputs[0].shape
    if out is not None:
        _check_out(out, shape)

    if out is not None and _can_fill_directly(out, inputs):
        results = out
    else:
        results = np.empty(shape), np.empty(shape)
    flat = [np.require(array, requirements=["C", "A"]).reshape(-1) for array in inputs]
    fill((flat[0], flat[1]), (results[0].reshape(-1), results[1].reshape(-1)), threads or cores())

    if out is None:
        are_scalars = shape == ()
        return (float(results[0]), float(results[1])) if are_scalars else results
    if results is not out:
        out[0][...], out[1][...] = results
    return out[0], out[1]


def in_slices(work: Callable[[slice], T], size: int, length: int, threads: int) -> list[T]:
    """Share `size` points among some threads, in slices of `length`; give what `work` gives."""
    slices = [slice(start, start + length) for start in range(0, size, length)]
    if threads == 1 or len(slices) < 2:
        return list(map(work, slices))
    with ThreadPoolExecutor(threads) as pool:
        return list(pool.map(work, slices))


def _can_fill_directly(out: Pair, inputs: Sequence[Floats]) -> bool:
    """Tell whether `out` is contiguous and apart from the inputs, which may be read twice."""
    return all(
        array.flags.carray and not any(np.may_share_memory(array, given) for given in inputs)
        for array in out
    )


def _as_floats(values: ArrayLike) -> Floats:
    """Convert an array-like to float64, with NaN for masked values."""
    if np.asarray(values).dtype.kind in "cmM":  # complex, timedelta or datetime
        raise TypeError("complex numbers and times are not coordinates")
    if hasattr(values, "mask") and hasattr(values, "filled"):  # a masked value is missing
        return np.ma.asarray(values, np.float64).filled(np.nan)
    return np.asarray(values, np.float64)


def _check_out(out: Any, shape: tuple[int, ...]) -> None:
    """Refuse an `out` that is not two separate, writable float64 arrays of the shape."""

    def fits(array: Any) -> bool:
        is_float64 = isinstance(array, np.ndarray) and array.dtype == np.float64
        return is_float64 and array.shape == shape and array.flags.writeable

    is_pair = isinstance(out, tuple | list | np.ndarray) and len(out) == 2
    if not (is_pair and all(map(fits, out))) or np.shares_memory(out[0], out[1]):
        raise UsageError(
            f"out must be two separate, writable float64 arrays of shape {shape}", code="bad_option"
        )
