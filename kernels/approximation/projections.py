"""Convert arrays about a table of origins: the fast path first, the general path for the rest."""

import ctypes
from collections.abc import Sequence
from functools import cache, cached_property, partial
from typing import NamedTuple

import numpy as np

from ..methods import EXACT, HYPERBOLIC, Origin, factors_loop, forward_loop, inverse_loop
from ..native import Bytes, Floats, Integers
from ..rows.reach import OUT_OF_REACH, quick_reach_loop, reach_loop
from .tiers import FORWARD_TIERS, INVERSE_TIERS, patches_of

_Starts, _Values = ctypes.c_int64 * 2, ctypes.c_double * 4


class Judgement(NamedTuple):
    """`deviation` is the largest from exact, in metres; `on_edge` is None where no point is."""

    verdict: Bytes
    on_edge: Bytes | None
    deviation: float


class Projections:
    """Some origins, each with its method.

    Arrays are contiguous and in group order, with the `starts` of `Groups`. A point's result
    depends on that point and its origin alone.
    """

    def __init__(self, origins: Sequence[Origin]) -> None:
        self.origins = list(origins)
        self._table = np.array(self.origins, np.float64)
        self._patches_of = cache(partial(patches_of, self.origins))

    def convert(
        self,
        starts: Integers,
        first: Floats,
        second: Floats,
        *,
        inverse: bool = False,
        out: tuple[Floats, Floats] | None = None,
    ) -> tuple[Floats, Floats]:
        """Project latitudes and longitudes to northings and eastings, or back with `inverse`.

        Points without an origin get NaN.
        """
        out = out or (np.empty(len(first)), np.empty(len(first)))
        arrays = (first, second, *out)
        self._check(starts, *arrays)
        for result in out:
            result[: starts[0]] = np.nan
        grouped = len(self.origins), starts, *arrays
        for tier in INVERSE_TIERS if inverse else FORWARD_TIERS:
            if not tier.loop(self._patches_of(tier), *grouped):  # it leaves no point
                return out
        (inverse_loop if inverse else forward_loop)(self._table, *grouped)
        return out

    def factors(self, starts: Integers, lat: Floats, lon: Floats) -> tuple[Floats, Floats]:
        """Compute meridian convergence and scale, of the exact projection whatever the method."""
        self._check(starts, lat, lon)
        convergence, scale = np.full((2, len(lat)), np.nan)
        factors_loop(self._table, len(self.origins), starts, lat, lon, convergence, scale)
        return convergence, scale

    def judge(
        self,
        starts: Integers,
        limits: Floats,
        geographic: tuple[Floats, Floats],
        plane: tuple[Floats, Floats],
        wants_deviation: bool = True,
    ) -> Judgement:
        """Judge each point as within the plane limit, beyond it, or out of its origin's reach.

        `limits` are the origins' reaches in metres. The exact solution is computed only where a
        verdict or the wanted deviation depends on it.
        """
        self._check(starts, *geographic, *plane)
        verdict = np.full(len(plane[0]), OUT_OF_REACH, np.uint8)
        groups = self._table, len(self.origins), starts, limits
        if not (wants_deviation and self.exact):
            if not quick_reach_loop(*groups, *geographic, *plane, verdict):
                return Judgement(verdict, None, 0.0)
            verdict[:] = OUT_OF_REACH
        exact = plane if self.exact is None else self.exact.convert(starts, *geographic)
        on_edge, deviation = np.zeros(len(verdict), np.uint8), np.empty(len(self.origins))
        reach_loop(*groups, *plane, *exact, verdict, on_edge, deviation)
        return Judgement(verdict, on_edge if on_edge.any() else None, deviation.max(initial=0.0))

    @cached_property
    def exact(self) -> "Projections | None":
        """Give the same origins with the method `exact`; None if they all have it."""
        # The hyperbolic variant is a map of its own, not an approximation of the exact one.
        twins = [
            origin if origin.method in (EXACT, HYPERBOLIC) else origin._replace(method=EXACT)
            for origin in self.origins
        ]
        return None if twins == self.origins else Projections(twins)

    def _check(self, starts: Integers, *arrays: Floats) -> None:
        """Raise IndexError unless `starts` matches the origins and the arrays' lengths."""
        # The loops have no bounds checks of their own.
        if len(starts) != len(self.origins) + 1 or any(len(a) != starts[-1] for a in arrays):
            raise IndexError("the arrays do not match the groups")


class Direct:
    """One origin's first tier alone, for calls so small that checks would take all the time."""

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
