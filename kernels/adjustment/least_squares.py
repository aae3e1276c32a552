"""Adjust a model to identical points.

Every model is linear in the new coordinates y, and has a Hermitian matrix Q for which c = Qy gives
its residuals. A point's leave-one-out error is then −cᵢ/Qᵢᵢ, and needs no second adjustment.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..native import Floats
from .plane_map import Complex, PlaneMap

GON = 200 / math.pi  # in a radian
_UNCHECKED = 1e-9  # a redundancy below this is none
_NONE = np.empty(0, complex)


class Adjustment(NamedTuple):
    """Residuals and errors are transformed minus given."""

    mapping: PlaneMap
    residuals: Complex
    redundancy: Floats
    leave_one_out: Complex  # NaN for a point that the others cannot check
    sigma0: float  # NaN without redundancy
    c: Complex
    q_diagonal: Floats
    q_column: Callable[[int], Complex]
    quadratic_form: float  # y*Qy
    freedom: int  # in points
    cofactors: Floats  # of the shift, and of the images of north and of east; NaN for a spline


def helmert(old: Complex, new: Complex, weights: Floats) -> Adjustment:
    """Two shifts, a scale and a rotation."""
    centre = complex(np.average(old, weights=weights))
    design = np.column_stack([np.ones(len(old)), old - centre])
    return _least_squares(design, centre, new, weights)


def affine(old: Complex, new: Complex, weights: Floats) -> Adjustment:
    """Two shifts, and a scale and a rotation for each axis."""
    centre = complex(np.average(old, weights=weights))
    design = np.column_stack([np.ones(len(old)), (old - centre).real, (old - centre).imag])
    return _least_squares(design, centre, new, weights)


def _least_squares(design: Complex, centre: complex, new: Complex, weights: Floats) -> Adjustment:
    new_centre = complex(np.average(new, weights=weights))
    weighted = design * weights[:, None]
    cofactors = np.linalg.inv(design.conj().T @ weighted)
    solver = cofactors @ weighted.conj().T
    shift, north, *east = (solution := solver @ (new - new_centre)).tolist()
    residuals = design @ solution - (new - new_centre)
    redundancy = np.maximum(1 - np.einsum("ij,ji->i", design, solver).real, 0)
    form, freedom = float(weights @ np.abs(residuals) ** 2), len(new) - len(solution)

    def q_column(k: int) -> Complex:
        return np.asarray(weights * ((np.arange(len(new)) == k) - design @ solver[:, k]), complex)

    return Adjustment(
        PlaneMap(centre, new_centre + shift, north, east[0] if east else 1j * north, _NONE, _NONE),
        residuals,
        redundancy,
        leave_one_out=residuals * _reciprocal(redundancy, _UNCHECKED),
        sigma0=math.sqrt(form / (2 * freedom)) if freedom else math.nan,
        c=-weights * residuals,
        q_diagonal=weights * redundancy,
        q_column=q_column,
        quadratic_form=form,
        freedom=freedom,
        cofactors=np.asarray(cofactors.diagonal().real[[0, 1, -1]], float),
    )


def spline(old: Complex, new: Complex, weights: Floats, smoothing: float) -> Adjustment:
    """An affine trend, and the kernel −r on coordinates divided by their RMS radius.

    This is least-squares collocation with a linear variogram; `smoothing` is its nugget.
    """
    trend, count = affine(old, new, weights), len(old)
    radius = math.sqrt(np.mean(np.abs(old - trend.mapping.centre) ** 2))
    scaled, nuggets = (old - trend.mapping.centre) / radius, smoothing * weights.mean() / weights
    system = np.zeros((count + 3, count + 3))
    for k in range(count):
        system[k, :count] = -np.abs(scaled - scaled[k])
        system[k, k] = nuggets[k]
    system[count:, :count] = np.ones(count), scaled.real, scaled.imag
    system[:count, count:] = system[count:, :count].T
    inverse = np.linalg.inv(system)[:, :count]

    left = -trend.residuals
    solution: Any = inverse @ left.real + 1j * (inverse @ left.imag)
    c, (shift, north, east) = solution[:count], solution[count:].tolist()
    mapping = trend.mapping._replace(
        new_centre=trend.mapping.new_centre + shift,
        north=trend.mapping.north + north / radius,
        east=trend.mapping.east + east / radius,
        nodes=old,
        coefficients=-c / radius,
    )
    diagonal, residuals = np.maximum(inverse.diagonal(), 0), -nuggets * c
    redundancy = nuggets * diagonal
    squares, total = weights @ np.abs(residuals) ** 2, redundancy.sum()
    return Adjustment(
        mapping,
        residuals,
        redundancy,
        leave_one_out=-c * _reciprocal(diagonal * (trend.redundancy > _UNCHECKED), 0),
        sigma0=math.sqrt(squares / (2 * total)) if total > _UNCHECKED else math.nan,
        c=c,
        q_diagonal=diagonal,
        q_column=lambda k: inverse[:count, k].astype(complex),
        quadratic_form=float(np.vdot(left, c).real),
        freedom=count - 3,
        cofactors=np.full(3, math.nan),
    )


def _reciprocal(values: Floats, least: float) -> Floats:
    return 1 / np.where(values > least, values, math.nan)


def rms(errors: Complex) -> float:
    """√mean(dN² + dE²) of those that are numbers."""
    known = errors[np.isfinite(errors)]
    return math.sqrt(np.mean(np.abs(known) ** 2)) if len(known) else math.nan


def flatness(points: Complex) -> float:
    """The points' spread across their longest direction, over that along it."""
    centred = points - points.mean()
    along, across = np.linalg.svd([centred.real, centred.imag], compute_uv=False)
    return float(across / along)


def scale_and_rotation(image: complex, deviation: float) -> list[tuple[float, float]]:
    """In ppm and in gon clockwise, each with its standard deviation, from an axis' image."""
    scale = abs(image)
    rotation = math.atan2(image.imag, image.real)
    return [((scale - 1) * 1e6, deviation * 1e6), (rotation * GON, deviation / scale * GON)]
