"""What it costs to treat a Soldner system as plane (§ 31)."""

import numpy as np

from .native import Real, formula

PLANE_TOLERANCE = 0.00005  # the relative error in length that the book accepts
PLANE_LIMIT = 60_000.0  # the ordinate in metres to which the book rounds that


@formula
def plane_distortion(ordinate: Real, radius: Real) -> Real:
    """y²/(2R²): the share by which the plane stretches north–south lengths."""
    return ordinate * ordinate / (2 * radius * radius)


@formula
def plane_limit(radius: Real, tolerance: Real = PLANE_TOLERANCE) -> Real:
    """Give the ordinate at which `plane_distortion` reaches the tolerance."""
    return radius * np.sqrt(2 * tolerance)
