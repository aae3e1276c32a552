"""Additaments (§ 33): the small amounts by which log sin and log tan differ from log arc.

Logarithms are to base 10 and arcs are in radians. The book keeps the third power of the
arc, so a relation is off by about M t⁴/180 for the sine and 7 M t⁴/90 for the tangent.
"""

import math

import numpy as np

from .native import Real, formula

MODULUS = math.log10(math.e)  # the book's M


@formula
def additament(arc: Real) -> Real:
    """A = M t²/6 (156): the logarithmic additament of the arc t, in radians.

    >>> print(f"{additament(0.01):.8f}")
    0.00000724
    """
    return MODULUS * arc * arc / 6


@formula
def linear_additament(length: Real, radius: Real) -> Real:
    """s³/(6r²): by how much an arc s exceeds r sin(s/r), in the unit of s.

    >>> print(f"{linear_additament(50_000, 6_381_072):.3f}")
    0.512
    """
    return length * length * length / (6 * radius * radius)


@formula
def log_sin(arc: Real) -> Real:
    """log sin t = log t − A (156), for a positive arc in radians.

    >>> print(f"{log_sin(0.01):.7f}")
    -2.0000072
    """
    return np.log10(arc) - additament(arc)


@formula
def log_tan(arc: Real) -> Real:
    """log tan t = log t + 2A (156), for a positive arc in radians.

    >>> print(f"{log_tan(0.01):.7f}")
    -1.9999855
    """
    return np.log10(arc) + 2 * additament(arc)


@formula
def log_sin_from_log_tan(log_tangent: Real, arc: Real) -> Real:
    """log sin t = log tan t − 3A (156a), for an arc in radians.

    >>> print(f"{log_sin_from_log_tan(log_tan(0.01), 0.01):.7f}")
    -2.0000072
    """
    return log_tangent - 3 * additament(arc)
