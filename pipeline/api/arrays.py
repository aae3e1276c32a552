"""`forward` and `inverse`: one system, plain arrays."""

import functools
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..kernels.methods import Origin
from ..kernels.native import Floats
from ..kernels.patches.projections import Projections
from ..systems.registry import system as find_system
from ..systems.system import System, kernel_origin
from .shapes import Pair, over_arrays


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
    def fill(given: Pair, results: Pair, threads: int) -> None:
        starts = np.array([0, len(given[0])], np.int64)
        _projections(origin).convert(starts, *given, inverse=inverse, out=results, threads=threads)

    return over_arrays(fill, first, second, threads, out)


@functools.lru_cache(maxsize=1024)
def _projections(origin: Origin) -> Projections:
    return Projections([origin])
