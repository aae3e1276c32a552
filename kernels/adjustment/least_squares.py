"""Adjust a rigid, Helmert or affine transformation, or a spline, to identical points."""

import cmath
import math
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from ..native import Floats
from .misfit import Matrix, Misfit, Rows
from .plane_map import Complex, PlaneMap

GON = 200 / math.pi  # in a radian
_LEAST_FREEDOM = 2  # degrees; with fewer, a spline's σ₀ tells of its smoothing, not of the noise


class Adjustment(NamedTuple):
    """A model adjusted to points. Residuals and errors are transformed minus given."""

    mapping: PlaneMap
    residuals: Complex
    redundancy: Floats  # the share of a point's own error that shows in its residual
    sigma0: float  # NaN without enough redundancy
    cofactors: Floats  # of the shift, and of the images of north and of east; NaN for a spline
    misfit: Misfit

    @property
    def degrees_of_freedom(self) -> float:
        """Count the redundant coordinates; for a spline that is no whole number."""
        return round(2 * float(self.redundancy.sum()), 6)

    def leave_out_errors(self, groups: Iterable[Rows] = ()) -> Complex:
        """Give each point's error in a fit without it and its group; NaN where there is none."""
        errors = self.misfit.errors()
        for group in groups:
            if len(group) > 1:
                errors[group] = self.misfit.errors_together(group)
        return errors


# Takes the old points, the new ones and their weights.
Model = Callable[[Complex, Complex, Floats], Adjustment]


def helmert(old: Complex, new: Complex, weights: Floats) -> Adjustment:
    """Adjust two shifts, a scale and a rotation."""
    centre = complex(np.average(old, weights=weights))
    design = np.column_stack([np.ones(len(old)), old - centre])
    return _least_squares(design, centre, new, weights)


def rigid(old: Complex, new: Complex, weights: Floats, scale: float) -> Adjustment:
    """Adjust two shifts and a rotation, with the scale fixed.

    The best rotation is Helmert's, whatever the scale. The `misfit` is Helmert's too: the tests
    for blunders need a model that treats north and east alike, and must not take a wrong scale for
    a blunder.
    """
    free = helmert(old, new, weights)
    north = scale * cmath.exp(1j * cmath.phase(free.mapping.north))
    mapping = free.mapping._replace(north=north, east=1j * north)
    residuals = mapping.at(old) - new
    # The scale took half as much of a point's redundancy as the scale and the rotation together.
    shift_only = 1 - weights / weights.sum()
    redundancy = (shift_only + free.redundancy) / 2
    sigma0 = math.sqrt(weights @ np.abs(residuals) ** 2 / (2 * len(old) - 3))
    return free._replace(mapping=mapping, residuals=residuals, redundancy=redundancy, sigma0=sigma0)


def affine(old: Complex, new: Complex, weights: Floats) -> Adjustment:
    """Adjust two shifts, and a scale and a rotation for each axis."""
    centre = complex(np.average(old, weights=weights))
    return _least_squares(_affine_design(old - centre), centre, new, weights)


def _affine_design(points: Complex) -> Floats:
    """Build the design matrix of an affine fit: a row of 1, north and east for each point."""
    return np.column_stack([np.ones(len(points)), points.real, points.imag])


def _least_squares(design: Matrix, centre: complex, new: Complex, weights: Floats) -> Adjustment:
    """Solve for the shift, the image of north and, given a third column, the image of east."""
    new_centre = complex(np.average(new, weights=weights))
    weighted = design * weights[:, None]
    cofactors = np.linalg.inv(design.conj().T @ weighted)
    solver = cofactors @ weighted.conj().T
    solution = solver @ (new - new_centre)
    shift, north = complex(solution[0]), complex(solution[1])
    east = complex(solution[2]) if len(solution) == 3 else 1j * north

    residuals = design @ solution - (new - new_centre)
    redundancy = np.maximum(1 - np.einsum("ij,ji->i", design, solver).real, 0)
    squares = float(weights @ np.abs(residuals) ** 2)
    freedom = len(new) - len(solution)

    def columns_of_q(rows: Rows) -> Matrix:
        """Compute the columns of `Misfit`'s matrix Q that belong to some points."""
        columns: Matrix = -weighted @ solver[:, rows]
        columns[rows, range(len(rows))] += weights[rows]
        return columns

    return Adjustment(
        PlaneMap(centre, new_centre + shift, north, east),
        residuals,
        redundancy,
        sigma0=math.sqrt(squares / (2 * freedom)) if freedom else math.nan,
        cofactors=np.asarray(cofactors.diagonal().real[[0, 1, -1]], float),
        misfit=Misfit(
            -weights * residuals, weights * redundancy, weights, columns_of_q, squares, freedom
        ),
    )


def spline(old: Complex, new: Complex, weights: Floats, smoothing: float) -> Adjustment:
    """Adjust a smoothing spline: an affine trend, plus a term in the distance from each point.

    This is least-squares collocation with a linear variogram; `smoothing` is its nugget. The kernel
    is −r, on coordinates divided by their RMS radius.
    """
    # The spline is fitted to what an affine fit leaves, which keeps the numbers small.
    trend = affine(old, new, weights)
    left = -trend.residuals
    radius = rms(old - trend.mapping.centre)
    scaled = (old - trend.mapping.centre) / radius
    nuggets = smoothing * weights.mean() / weights

    # This is generalised least squares, with the inverse covariance as the matrix of weights.
    inverse = _inverse_covariance(scaled, nuggets)
    design = _affine_design(scaled)
    weighted = inverse @ design
    solver = np.linalg.solve(design.T @ weighted, weighted.T)
    correction = solver @ left
    signal = left - design @ correction
    # One complex product would make a complex copy of the large matrix.
    c: Complex = np.asarray(inverse @ signal.real + 1j * (inverse @ signal.imag))
    diagonal = np.maximum(inverse.diagonal() - np.einsum("ij,ji->i", weighted, solver), 0)
    diagonal[~trend.misfit.is_checked] = 0

    shift, north, east = correction.tolist()
    mapping = trend.mapping._replace(
        new_centre=trend.mapping.new_centre + shift,
        north=trend.mapping.north + north / radius,
        east=trend.mapping.east + east / radius,
        nodes=old,
        coefficients=np.asarray(-c / radius),
    )
    residuals, redundancy = -nuggets * c, nuggets * diagonal
    sigma0 = math.nan
    if 2 * redundancy.sum() >= _LEAST_FREEDOM:
        sigma0 = math.sqrt(weights @ np.abs(residuals) ** 2 / (2 * redundancy.sum()))
    misfit = Misfit(
        c,
        diagonal,
        full_diagonal=inverse.diagonal().copy(),
        columns=lambda rows: inverse[:, rows] - weighted @ solver[:, rows],
        squares=float(np.vdot(signal, c).real),
        freedom=len(old) - 3,
    )
    return Adjustment(mapping, residuals, redundancy, sigma0, np.full(3, math.nan), misfit)


def _inverse_covariance(points: Complex, nuggets: Floats) -> Floats:
    """Invert the matrix of sill − distance, with the nuggets added to its diagonal.

    The trend absorbs the sill, so any will do. One above π/2 times the radius of a disc about the
    points makes the matrix positive definite, and Cholesky's method then inverts it in place, with
    less than half the work of a general inverse.
    """
    from scipy.linalg import lapack
    from scipy.spatial.distance import cdist

    pairs = np.column_stack([points.real, points.imag])
    sill = 2 * np.abs(points).max()
    covariance = cdist(pairs, pairs)
    np.subtract(sill, covariance, out=covariance)
    np.fill_diagonal(covariance, sill + nuggets)
    # The transpose is the same matrix, in the order that LAPACK can overwrite.
    factor, failure = lapack.dpotrf(covariance.T, lower=True, overwrite_a=True)
    if failure:
        raise np.linalg.LinAlgError("two points of the spline coincide")
    inverse: Floats = lapack.dpotri(factor, lower=True, overwrite_c=True)[0]
    for k in range(len(points)):  # LAPACK fills only the lower triangle
        inverse[k, k:] = inverse[k:, k]
    return inverse


def rms(errors: Complex) -> float:
    """Give √mean(dN² + dE²) of those errors that are numbers."""
    known = errors[np.isfinite(errors)]
    return math.sqrt(np.mean(np.abs(known) ** 2)) if len(known) else math.nan


def scale_and_rotation(image: complex, deviation: float) -> list[tuple[float, float]]:
    """Turn an axis' image into [(scale − 1 in ppm, its sd), (gon clockwise, its sd)].

    `image` is where one metre along the axis lands, and `deviation` its standard deviation (sd).
    """
    scale = abs(image)
    rotation = math.atan2(image.imag, image.real)
    return [((scale - 1) * 1e6, deviation * 1e6), (rotation * GON, deviation / scale * GON)]
