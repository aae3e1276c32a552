"""What it costs to treat a Soldner system as plane (§ 31)."""

import numpy as np

from .native import Real, formula

PLANE_TOLERANCE = 0.00005  # the relative error in length that the book accepts
PLANE_LIMIT = 60_000.0  # the ordinate in metres to which the book rounds that


@formula
def plane_distortion(ordinate: Real, radius: Real) -> Real:
    """y²/(2R²) (§ 31): the share by which the plane stretches north–south lengths.

    The ordinate and the radius are in the same unit.

    >>> print(f"{plane_distortion(60_000, 6_000_000):.5f}")
    0.00005
    """
    return ordinate * ordinate / (2 * radius * radius)


@formula
def plane_limit(radius: Real, tolerance: Real = PLANE_TOLERANCE) -> Real:
    """R √(2 × tolerance) (§ 31): the ordinate at which `plane_distortion` reaches the tolerance.

    It is in the unit of the radius.

    >>> print(f"{plane_limit(6_000_000):.0f}")
    60000
    """
    return radius * np.sqrt(2 * tolerance)
