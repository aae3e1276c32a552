"""The first tier alone, for calls so small that checking their arguments would take the time."""

import ctypes

import numpy as np

from ..methods import Origin
from ..native import Floats
from .origin_patches import patches_of
from .tiers import FORWARD_TIERS, INVERSE_TIERS

_Starts, _Values = ctypes.c_int64 * 2, ctypes.c_double * 4


class Direct:
    """One origin and one direction. Each method gives None where the patch does not reach."""

    def __init__(self, origin: Origin, inverse: bool) -> None:
        tier = (INVERSE_TIERS if inverse else FORWARD_TIERS)[0]
        self._patch = patches_of([origin], tier)
        self._loop, self._address = tier.loop.native, self._patch.ctypes.data
        self._one = _Starts(0, 1)

    def point(self, first: float, second: float) -> tuple[float, float] | None:
        """Convert one point by the origin's first patch; None if it lies outside that."""
        values = _Values(first, second)
        at = ctypes.addressof(values)
        if self._loop(self._address, 1, self._one, at, at + 8, at + 16, at + 24):
            return None
        return values[2], values[3]

    def arrays(self, first: Floats, second: Floats) -> tuple[Floats, Floats] | None:
        """Convert two arrays by the origin's first patch; None if any point lies outside that."""
        size = len(first)
        values = np.empty((4, size))
        values[0], values[1] = first, second
        at, step = values.ctypes.data, 8 * size
        rows = at, at + step, at + 2 * step, at + 3 * step
        if self._loop(self._address, 1, _Starts(0, size), *rows):
            return None
        return values[2], values[3]
