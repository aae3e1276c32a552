"""`forward` and `inverse`: one system, plain arrays."""

import functools
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..base.errors import UsageError, reason
from ..base.machine import cores
from ..kernels.methods import Origin
from ..kernels.native import Floats
from ..kernels.patches.projections import Projections
from ..systems.registry import system as find_system
from ..systems.system import System, kernel_origin


def forward(
    lat: ArrayLike,
    lon: ArrayLike,
    system: str | int | System,
    *,
    method: str | None = None,
    threads: int | None = None,
    out: tuple[Floats, Floats] | None = None,
) -> tuple[Any, Any]:
    """Project latitudes and longitudes into a Soldner system.

    No distance limit applies and no datum is changed.

    Args:
        lat: Degrees north, on the system's datum; a scalar or any array-like.
        lon: Degrees east of Greenwich; broadcast against `lat`.
        system: Anything that `soldner.system` accepts.
        method: "loewe", "epsg" or "exact"; by default the system's own.
        threads: How many threads to use; by default all cores.
        out: Two float64 arrays to write into; they may be the inputs.

    Returns:
        Northing and easting in the system's unit, with its false origin, counted north and
        east whatever its axes: floats for scalars, else arrays. NaN where there is no answer.

    Raises:
        UsageError: The system, the method or an argument is wrong.
    """
    return _convert(lat, lon, kernel_origin(find_system(system), method), False, threads, out)


def inverse(
    northing: ArrayLike,
    easting: ArrayLike,
    system: str | int | System,
    *,
    method: str | None = None,
    threads: int | None = None,
    out: tuple[Floats, Floats] | None = None,
) -> tuple[Any, Any]:
    """Find the latitudes and longitudes that `forward` projects to these coordinates.

    The arguments, units and errors are those of `forward`. Longitudes come in −180°…180°.
    """
    origin = kernel_origin(find_system(system), method)
    return _convert(northing, easting, origin, True, threads, out)


def _convert(
    first: ArrayLike,
    second: ArrayLike,
    origin: Origin,
    inverse: bool,
    threads: int | None,
    out: tuple[Floats, Floats] | None,
) -> tuple[Any, Any]:
    if threads is not None and not (isinstance(threads, Integral) and threads >= 1):
        raise UsageError(f"threads is {threads!r}, but must be a whole number of at least 1")
    try:
        inputs = np.broadcast_arrays(_as_floats(first), _as_floats(second))
    except (TypeError, ValueError) as error:
        raise UsageError(
            f"coordinates must be numbers of matching shape: {reason(error)}"
        ) from None
    shape = inputs[0].shape
    if out is not None:
        _check_out(out, shape)
    # Later tiers read the inputs again, so a result must not land on them.
    direct = out is not None and all(
        array.flags.carray and not any(np.may_share_memory(array, given) for given in inputs)
        for array in out
    )
    flat = [np.require(array, requirements=["C", "A"]).reshape(-1) for array in inputs]
    results = _projections(origin).convert(
        np.array([0, len(flat[0])], np.int64),
        *flat,
        inverse=inverse,
        out=(out[0].reshape(-1), out[1].reshape(-1)) if out is not None and direct else None,
        threads=threads or cores(),
    )
    shaped = [result.reshape(shape) for result in results]
    if out is None:
        return (shaped[0], shaped[1]) if shape else (float(shaped[0]), float(shaped[1]))
    if not direct:
        out[0][...], out[1][...] = shaped
    return out[0], out[1]


def _as_floats(values: ArrayLike) -> Floats:
    if np.asarray(values).dtype.kind in "cmM":
        raise TypeError("complex numbers and times are not coordinates")
    if hasattr(values, "mask") and hasattr(values, "filled"):  # a masked value is missing
        return np.ma.asarray(values, np.float64).filled(np.nan)
    return np.asarray(values, np.float64)


def _check_out(out: Any, shape: tuple[int, ...]) -> None:
    def fits(array: Any) -> bool:
        is_float64 = isinstance(array, np.ndarray) and array.dtype == np.float64
        return is_float64 and array.shape == shape and array.flags.writeable

    is_pair = isinstance(out, tuple | list | np.ndarray) and len(out) == 2
    if not (is_pair and all(map(fits, out))) or np.shares_memory(out[0], out[1]):
        raise UsageError(f"out must be two separate, writable float64 arrays of shape {shape}")


@functools.lru_cache(maxsize=1024)
def _projections(origin: Origin) -> Projections:
    return Projections([origin])
