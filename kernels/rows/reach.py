"""Judge projected points: how far they are from the origin, the meridian and the truth."""

import math

from ..methods import Origin, origin_at
from ..native import Bytes, Floats, Integers, Loop, Real
from ..plane import PLANE_LIMIT

WITHIN_PLANE, BEYOND_PLANE, OUT_OF_REACH = 0, 1, 3  # their places among the statuses

_HAIR = 1e-4  # metres; a point this close to a limit is on its edge
_SURELY_NEAR = 0.9  # the share of the limit within which no method's error changes a verdict
_NO_FOLD = 5.0  # degrees from the origin within which no series folds back


def is_clear_of_limits(
    origin: Origin, limit: float, northing: Real, easting: Real, height: Real, width: Real
) -> Real:
    """Tell whether a box about a point near the origin is within reach, and has only one verdict.

    The box extends by `height` and `width` to either side. All may be floats or arrays.
    """
    x = (abs(northing - origin.false_northing) + height) * origin.unit
    y, width = abs(easting - origin.false_easting) * origin.unit, width * origin.unit
    is_near = x * x + (y + width) * (y + width) < (limit * _SURELY_NEAR) ** 2
    return is_near & (abs(y - PLANE_LIMIT) > width + 2 * _HAIR)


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
    on_edge: Bytes,
    deviation: Floats,
) -> int:
    """Give each point a verdict, and each group its largest deviation from exact in metres.

    Distance is taken from the exact coordinates, because far from its origin a series can
    fold back and give a small, plausible result. `on_edge` marks the points whose verdict a
    micrometre could change.
    """
    for group in range(groups):
        origin, limit = origin_at(origins, group), limits[group]
        worst = 0.0
        for i in range(starts[group], starts[group + 1]):
            x = (exact_northing[i] - origin.false_northing) * origin.unit
            y = (exact_easting[i] - origin.false_easting) * origin.unit
            dx, dy = northing[i] - exact_northing[i], easting[i] - exact_easting[i]
            error_squared = dx * dx + dy * dy
            near = x * x + y * y <= limit * limit
            arc = 0.0
            if not near:  # the plane overstates a diagonal; the sphere settles it
                arc = math.acos(math.cos(x / origin.a) * math.cos(y / origin.a))
                near = arc * origin.a <= limit and max(abs(x), abs(y)) <= limit
            ordinate = abs(easting[i] - origin.false_easting) * origin.unit
            distance = max(arc * origin.a, abs(x), abs(y))
            on_edge[i] = min(abs(ordinate - PLANE_LIMIT), abs(distance - limit)) < _HAIR
            if near and error_squared < math.inf:
                verdict[i] = BEYOND_PLANE if ordinate > PLANE_LIMIT else WITHIN_PLANE
                worst = error_squared if error_squared > worst else worst
        deviation[group] = math.sqrt(worst) * origin.unit
    return 0


@Loop
def quick_reach_loop(
    origins: Floats,
    groups: int,
    starts: Integers,
    limits: Floats,
    lat: Floats,
    lon: Floats,
    northing: Floats,
    easting: Floats,
    verdict: Bytes,
) -> int:
    """Give the verdicts of `reach_loop` without exact coordinates; count the uncertain ones.

    If any is uncertain, the caller must use `reach_loop`. The tests are joined by `&`, not `and`,
    so that the loop has no jumps and can be vectorised.
    """
    unsure = 0
    for group in range(groups):
        origin, limit = origin_at(origins, group), limits[group] * _SURELY_NEAR
        for i in range(starts[group], starts[group + 1]):
            x = (northing[i] - origin.false_northing) * origin.unit
            y = abs(easting[i] - origin.false_easting) * origin.unit
            is_sure = (abs(lat[i] - origin.lat) < _NO_FOLD) & (abs(lon[i] - origin.lon) < _NO_FOLD)
            is_sure &= (x * x + y * y < limit * limit) & (abs(y - PLANE_LIMIT) > _HAIR)
            is_missing = math.isnan(lat[i]) & math.isnan(x)
            verdict[i] = (y > PLANE_LIMIT) * BEYOND_PLANE + is_missing * OUT_OF_REACH  # no jump
            unsure += not (is_sure | is_missing)
    return unsure
