"""Judge projected points: how far they are from the origin, the meridian and the truth."""

import math

from ..methods import origin_at
from ..native import Bytes, Floats, Integers, Loop
from ..plane import PLANE_LIMIT

WITHIN_PLANE, BEYOND_PLANE, OUT_OF_REACH = 0, 1, 3  # their places among the statuses


@Loop
def reach_loop(
    origins: Floats,
    groups: int,
    starts: Integers,
    limits: Floats,
    northing: Floats,
    easting: Floats,
    exact_northing: Floats,
    exact_easting: Floats,
    verdict: Bytes,
    deviation: Floats,
) -> int:
    """Give each point a verdict, and each group its largest deviation from exact in metres.

    Distance is taken from the exact coordinates, because far from its origin a series can
    fold back and give a small, plausible result.
    """
    for group in range(groups):
        origin, limit = origin_at(origins, group), limits[group]
        worst = 0.0
        for i in range(starts[group], starts[group + 1]):
            x = (exact_northing[i] - origin.false_northing) * origin.unit
            y = (exact_easting[i] - origin.false_easting) * origin.unit
            dx, dy = northing[i] - exact_northing[i], easting[i] - exact_easting[i]
            off = dx * dx + dy * dy
            near = x * x + y * y <= limit * limit
            if not near:  # the plane overstates a diagonal; the sphere settles it
                arc = math.acos(math.cos(x / origin.a) * math.cos(y / origin.a))
                near = arc * origin.a <= limit and max(abs(x), abs(y)) <= limit
            if near and off < math.inf:
                ordinate = abs(easting[i] - origin.false_easting) * origin.unit
                verdict[i] = BEYOND_PLANE if ordinate > PLANE_LIMIT else WITHIN_PLANE
                worst = off if off > worst else worst
        deviation[group] = math.sqrt(worst) * origin.unit
    return 0
