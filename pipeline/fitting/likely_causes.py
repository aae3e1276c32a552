"""Name what is wrong with identical points, where the fit shows it."""

import itertools
import math

import numpy as np

from ..base.diagnostics import Diagnostic, option, warning
from ..base.errors import listed
from ..crs.units import unit_named
from ..kernels.adjustment.least_squares import flatness, helmert, rms
from .identical_points import IdenticalPoints
from .model_choice import COLLINEAR

_UNITS = (
    "foot",
    "yard",
    "link",
    "chain",
    "Klafter",
    "Rute",
    "kilometre",
    "centimetre",
    "millimetre",
)
_SAME_SCALE = 0.002
_CLEARLY = 0.1  # a cause must leave no more than this share of the misfit
_MOST_PAIRED = 20


def exchanged(points: IdenticalPoints, suspects: list[int]) -> list[tuple[int, int]]:
    """Pairs of points of which the others put each where the list has its partner."""
    count, pairs = len(points.ids), []
    doubtful = range(count) if count <= _MOST_PAIRED else suspects[:_MOST_PAIRED]
    for one, other in itertools.combinations(sorted(doubtful), 2):
        rest = np.setdiff1d(range(count), [one, other, *suspects])
        if len(rest) < 3:
            continue
        mapping = helmert(points.old[rest], points.new[rest], points.weights[rest]).mapping
        misses = np.abs(mapping.at(points.old[[one, other]]) - points.new[[other, one]])
        if misses.max() < _CLEARLY * abs(points.new[one] - points.new[other]):
            pairs.append((one, other))
    return pairs


def about_the_whole(points: IdenticalPoints, suspects: list[int]) -> list[Diagnostic]:
    """Mirrored axes, the scale of a unit, or points on a line."""
    rest = np.setdiff1d(range(len(points.ids)), suspects)
    old, new, weights = points.old[rest], points.new[rest], points.weights[rest]
    plain, warnings = helmert(old, new, weights), []
    if len(old) > 2 and flatness(old) < COLLINEAR:
        warnings.append(
            warning(
                "collinear",
                f"{listed(points.ids)} are collinear, so the fit holds only along their line",
            )
        )
    elif len(old) > 2:
        mirrored = helmert(old.conj(), new, weights)
        if rms(mirrored.residuals) < _CLEARLY * rms(plain.residuals):
            plain = mirrored
            warnings.append(
                warning(
                    "mirrored_axes",
                    "the axes are mirrored: one side has its two columns swapped, or counts one "
                    "axis the other way; give them north-like first with "
                    f"{option('--from-columns')} or {option('--to-columns')}",
                )
            )
    if rms(plain.residuals) < _CLEARLY * rms(new - new.mean()):
        warnings += _about_the_scale(abs(plain.mapping.north), points)
    return warnings


def _about_the_scale(scale: float, points: IdenticalPoints) -> list[Diagnostic]:
    if abs(scale - 1) < _SAME_SCALE:
        return []
    for unit in filter(None, map(unit_named, ("metre", *_UNITS))):
        if math.isclose(scale * (points.source.unit or 1), unit.metres, rel_tol=_SAME_SCALE):
            return [
                warning(
                    "odd_scale",
                    f"the scale is {scale:.6g}, that of a unit: the old coordinates seem to be in "
                    f"the unit {unit.name}; give {option('--unit', unit.name)}, here and when you "
                    "convert",
                )
            ]
    for unit in filter(None, map(unit_named, ("metre", *_UNITS))):
        if math.isclose((points.target.unit or 1) / scale, unit.metres, rel_tol=_SAME_SCALE):
            return [
                warning(
                    "odd_scale",
                    f"the scale is {scale:.6g}, that of a unit: the new coordinates seem to be in "
                    f"the unit {unit.name}; say so in their headers",
                )
            ]
    return [
        warning(
            "odd_scale", f"the scale is {scale:.6g}, far from 1; check both systems and their units"
        )
    ]
