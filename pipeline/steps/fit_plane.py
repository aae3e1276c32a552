"""Measure how the planes of a fit scale and distort, and make a plane about a point.

A fit maps the old points, projected on their own ellipsoid, to the new ones, projected on theirs.
Places in a plane are complex numbers: north + i·east, in metres.
"""

import math

import numpy as np

from ..crs.datums.datum import Datum
from ..crs.fit_transformation import Ends
from ..crs.specs import Spec
from ..crs.systems.system import System
from ..kernels.adjustment.plane_map import Complex, anisotropy
from .points import Points
from .routing import plane_projection
from .step import Chain

FIT_PLANE = "fit-plane"
_PROBE = 500.0  # metres, the arm of the cross by which a projection is measured


def plane_about(lat: float, lon: float, datum: Datum) -> Spec:
    """Make a Soldner plane with its origin at a point, where it distorts nothing."""
    system = System(
        id=FIT_PLANE,
        name="about the identical points",
        lat=lat,
        lon=lon,
        ellipsoid=datum.ellipsoid,
        geographic_crs=datum.crs,
        datum=datum.name,
        method="exact",
    )
    return Spec(system)


def plane_distortion(ends: Ends, old: Complex, new: Complex) -> float:
    """Give the error in metres that the planes alone leave in a Helmert fit of these points.

    A change of datum keeps angles. So the planes must keep them too, or distort both sides alike.
    Any difference between their distortions is a share of each length, and the longest length is
    from the middle to the furthest point. The result is NaN if a plane does not hold the points.
    """
    old_datum, new_datum = ends.source.own_datum, ends.target.own_datum
    if not (old_datum and new_datum):  # a local side has no projection to compare
        return 0.0
    centre = _middle(old)
    of_old = anisotropy(*_images_at(centre, ends.old_plane, old_datum))
    of_new = anisotropy(*_images_at(_middle(new), ends.plane, new_datum))
    return abs(of_old - of_new) * float(np.abs(old - centre).max())


def scale_of_planes(ends: Ends, old_centre: complex, new_centre: complex) -> float:
    """Give the scale of a fit that keeps lengths on the ellipsoid, and so only changes the plane.

    A local side counts those lengths themselves. Where a plane's scale depends on the direction, as
    Soldner's does, the mean counts.
    """

    def scale_at(place: complex, plane: Spec, endpoint: Spec) -> float:
        if not endpoint.own_datum:
            return 1.0
        north, east = _images_at(place, plane, endpoint.own_datum)
        area = abs((north.conjugate() * east).imag)  # in the plane, of a unit square on the ground
        return math.sqrt(area)

    of_old = scale_at(old_centre, ends.old_plane, ends.source)
    return scale_at(new_centre, ends.plane, ends.target) / of_old


def _middle(points: Complex) -> complex:
    """Give the median north and east, which one point with a gross blunder cannot move far."""
    return complex(np.median(points.real), np.median(points.imag))


def _images_at(place: complex, plane: Spec, datum: Datum) -> tuple[complex, complex]:
    """Give what a metre north and a metre east become at a place in a plane; NaN if off the map.

    They are measured by projecting a small cross on the datum's ellipsoid.
    """
    projection = Chain(plane_projection(plane))
    found = projection.inverse(Points.at(np.array([place.real]), np.array([place.imag])))
    if found.is_rejected.any():
        return complex(np.nan), complex(np.nan)
    ground = plane_about(float(found.first[0]), float(found.second[0]), datum)
    cross = Points.at(_PROBE * np.array([1, -1, 0, 0]), _PROBE * np.array([0, 0, 1, -1]))
    image = projection.forward(Chain(plane_projection(ground)).inverse(cross))
    north, south, east, west = map(complex, image.first, image.second)
    return (north - south) / (2 * _PROBE), (east - west) / (2 * _PROBE)
