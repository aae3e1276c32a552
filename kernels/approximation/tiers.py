"""Evaluate a Soldner projection: near its origin, any method either way is one polynomial.

With u and v the two inputs counted from the origin, symmetry about the meridian gives

    first = P(u, v²)        second = second₀ + v Q(u, v²)

`origin_patches` makes the coefficients. The loops call no library function and have no branch,
so they run on the vector units. Points outside a patch get NaN, and go on to the next tier.
"""

import math
from typing import NamedTuple

import numpy as np

from ..native import Floats, Integers, Loop, polynomial

# A patch is one row of floats: these fields, then the coefficients of P and of Q.
CENTRE_U, CENTRE_V, REACH_U, REACH_V, SECOND_AT_CENTRE, P_START = range(6)


class Tier(NamedTuple):
    """A size of patch. A patch starts at `reach`: degrees forward, semi-major axes inverse."""

    inverse: bool
    degree: int  # even
    reach: tuple[float, float]
    loop: Loop[...]


def terms(degree: int, odd: bool) -> list[tuple[int, int]]:
    """List the powers of u and v in P or, if odd, in v Q, in the order that `polynomial` reads."""
    return [(i, j) for j in range(odd, degree + 1, 2) for i in range(degree + 1 - j)]


def width(degree: int) -> int:
    """Count the floats in a patch."""
    return P_START + (degree + 1) * (degree + 2) // 2


def _tier(inverse: bool, degree: int, reach: tuple[float, float], fills_gaps: bool) -> Tier:
    """Make a tier, with the loop that evaluates its polynomials of this degree.

    With `fills_gaps`, the loop keeps the results that an earlier tier has written.
    """
    row, q_start, q_degree = width(degree), P_START + len(terms(degree, False)), degree - 1

    def loop(
        patches: Floats,
        groups: int,
        starts: Integers,
        first_in: Floats,
        second_in: Floats,
        first_out: Floats,
        second_out: Floats,
    ) -> int:
        """Evaluate each group's patch into the outputs; give the number of points outside it."""
        left = 0
        for group in range(groups):
            at = group * row
            for i in range(starts[group], starts[group + 1]):
                u = first_in[i] - patches[at + CENTRE_U]
                v = second_in[i] - patches[at + CENTRE_V]
                first = polynomial(patches, at + P_START, degree, u, v * v)
                slope = polynomial(patches, at + q_start, q_degree, u, v * v)
                second = patches[at + SECOND_AT_CENTRE] + v * slope
                # A NaN input is not outside: it gives NaN here, and needs no further tier.
                outside = (abs(u) > patches[at + REACH_U]) | (abs(v) > patches[at + REACH_V])
                if inverse:
                    outside |= abs(second) > 180  # the general path wraps the longitude
                # Added, not chosen: LLVM would turn a choice into a branch, and not vectorise.
                is_done = fills_gaps and not math.isnan(first_out[i])
                blank = math.nan if outside | is_done else 0.0
                first, second = first + blank, second + blank
                if fills_gaps:  # at most one of each pair is a number, and fmax takes it
                    first, second = np.fmax(first, first_out[i]), np.fmax(second, second_out[i])
                first_out[i], second_out[i] = first, second
                left += outside
        return left

    loop.__name__ = f"{'inverse' if inverse else 'forward'}_patch_{degree}"
    return Tier(inverse, degree, reach, Loop(loop))


FORWARD_TIERS = (
    _tier(False, 8, (1.9, 3.2), fills_gaps=False),
    _tier(False, 10, (3.0, 5.0), fills_gaps=True),
    _tier(False, 16, (10.0, 18.0), fills_gaps=True),
)
INVERSE_TIERS = (
    _tier(True, 10, (0.033, 0.033), fills_gaps=False),
    _tier(True, 16, (0.11, 0.11), fills_gaps=True),
)
