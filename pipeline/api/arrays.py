"""Provide `soldner.forward` and `soldner.inverse`, which project plain arrays in one system."""

import contextlib
import functools
import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..crs.systems.registry import system as find_system
from ..crs.systems.system import System, kernel_origin
from ..kernels.approximation.projections import Direct, Projections
from ..kernels.methods import Origin
from ..kernels.native import Floats
from .broadcasting import Pair, in_slices, over_arrays

_FEW = 4000  # points; up to here, setting a conversion up would cost more than running it
_POINTS_PER_THREAD = 100_000  # below this, starting a thread costs more than it saves

# The types of argument that `_convert_few` takes.
_NUMBERS = (float, int)
_NAMES = (int, str, System)
_METHODS = (type(None), str)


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

    Examples:
        >>> import soldner
        >>> north, east = soldner.forward(52.453339167, 13.368035556, "Müggelberg")
        >>> round(north, 3), round(east, 3)
        (3891.397, -17616.601)
    """
    return _convert(lat, lon, system, method, False, threads, out)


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

    Examples:
        >>> import soldner
        >>> lat, lon = soldner.inverse(3891.397, -17616.601, "Müggelberg")
        >>> round(lat, 6), round(lon, 6)
        (52.453339, 13.368036)
    """
    return _convert(northing, easting, system, method, True, threads, out)


def _convert(
    first: ArrayLike,
    second: ArrayLike,
    system: str | int | System,
    method: str | None,
    inverse: bool,
    threads: int | None,
    out: tuple[Floats, Floats] | None,
) -> tuple[Any, Any]:
    """Convert in either direction, by the short way if the arguments allow it."""
    is_plain_call = out is None and threads in (None, 1)
    if is_plain_call and (found := _convert_few(first, second, system, method, inverse)):
        return found
    projections = _projections(kernel_origin(find_system(system), method))
    fill = functools.partial(_fill, projections, inverse)
    return over_arrays(fill, first, second, threads, out)


def _fill(
    projections: Projections, inverse: bool, given: Pair, results: Pair, threads: int
) -> None:
    """Convert `given` into `results`, with an equal share for each thread."""

    def convert_share(rows: slice) -> None:
        first, second = given[0][rows], given[1][rows]
        starts, out = np.array([0, len(first)], np.int64), (results[0][rows], results[1][rows])
        projections.convert(starts, first, second, inverse=inverse, out=out)

    size = len(given[0])
    threads = max(1, min(threads, size // _POINTS_PER_THREAD))
    share = max(1, math.ceil(size / threads))  # a slice needs a length, even for no points
    in_slices(convert_share, size, share, threads)


def _convert_few(
    first: Any, second: Any, system: Any, method: Any, inverse: bool
) -> tuple[Any, Any] | None:
    """Convert one point or a short list with little overhead; give None for anything else."""
    if not (isinstance(system, _NAMES) and isinstance(method, _METHODS)):
        return None
    if isinstance(first, _NUMBERS) and isinstance(second, _NUMBERS):
        return _direct(system, method, inverse).point(first, second)
    if type(first) is list and type(second) is list and len(first) <= _FEW:
        with contextlib.suppress(ValueError):
            first, second = np.array(first), np.array(second)
    are_arrays = type(first) is type(second) is np.ndarray and first.dtype == second.dtype == float
    if are_arrays and first.ndim == 1 and first.shape == second.shape and len(first) <= _FEW:
        return _direct(system, method, inverse).arrays(first, second)
    return None


@functools.lru_cache(maxsize=1024, typed=True)
def _direct(system: str | int | System, method: str | None, inverse: bool) -> Direct:
    """Give the cached converter for a few points, for one system, method and direction."""
    return Direct(kernel_origin(find_system(system), method), inverse)


@functools.lru_cache(maxsize=1024)
def _projections(origin: Origin) -> Projections:
    """Give the cached converter for long arrays, for one origin."""
    return Projections([origin])
