"""Measure what the planes of a fit distort, and make a plane about a point."""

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
_PROBE = 500.0  # metres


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
    The result is NaN if a plane does not hold the points.
    """
    old_datum, new_datum = ends.source.own_datum, ends.target.own_datum
    if not (old_datum and new_datum):
        return 0.0
    centre = _middle(old)
    of_old = _anisotropy_at(centre, ends.old_plane, old_datum)
    of_new = _anisotropy_at(_middle(new), ends.plane, new_datum)
    return abs(of_old - of_new) * float(np.abs(old - centre).max())


def _middle(points: Complex) -> complex:
    """Give the point of the median north and the median east."""
    return complex(np.median(points.real), np.median(points.imag))


def _anisotropy_at(place: complex, plane: Spec, datum: Datum) -> complex:
    """Measure how a plane distorts angles at a place: 0 if it keeps them, NaN if off the map.

    A small cross on the datum's ellipsoid is projected, and its two arms are compared.
    """
    projection = Chain(plane_projection(plane))
    found = projection.inverse(Points.at(np.array([place.real]), np.array([place.imag])))
    if found.is_rejected.any():
        return complex(np.nan)
    ground = plane_about(float(found.first[0]), float(found.second[0]), datum)
    cross = Points.at(_PROBE * np.array([1, -1, 0, 0]), _PROBE * np.array([0, 0, 1, -1]))
    image = projection.forward(Chain(plane_projection(ground)).inverse(cross))
    north, south, east, west = map(complex, image.first, image.second)
    return anisotropy(north - south, east - west)
