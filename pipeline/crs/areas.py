"""Areas of use: boxes of latitude and longitude."""

import numpy as np
from numpy.typing import NDArray

from ..kernels.native import Floats

Bounds = tuple[float, float, float, float]  # west, south, east, north
WORLD = (-180.0, -90.0, 180.0, 90.0)


def within(bounds: Bounds, lat: Floats, lon: Floats, margin: float = 0.0) -> NDArray[np.bool_]:
    """Which points lie in an area (west, south, east, north), which may span the 180° meridian."""
    west, south, east, north = bounds
    span = east - west if east >= west else east - west + 360
    along = (lon - west + margin) % 360 <= span + 2 * margin
    return along & (lat >= south - margin) & (lat <= north + margin)
