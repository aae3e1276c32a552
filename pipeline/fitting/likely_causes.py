"""Name what is wrong with identical points as a whole, where their fit shows it."""

import itertools
import math

import numpy as np

from ..base.console import length_text
from ..base.diagnostics import Diagnostic, option, warning
from ..crs.fit_file import SIMILARITIES
from ..crs.units import LengthUnit, unit_named
from ..kernels.adjustment.blunders import SIGNIFICANCE
from ..kernels.adjustment.layout import flatness
from ..kernels.adjustment.least_squares import Adjustment, affine, helmert, rms
from .identical_points import IdenticalPoints
from .model_choice import COLLINEAR, Candidate, Choice

_UNITS = (
    *("metre", "foot", "yard", "link", "chain", "Klafter", "Rute"),
    *("kilometre", "centimetre", "millimetre"),
)
_SAME_SCALE = 0.002
_USUAL_SCALE_ERROR = 200e-6  # of an old network, or of lengths measured at a height of 1,300 m
_CLEARLY = 0.1  # a cause must leave no more than this share of the misfit
_VISIBLE = 0.01  # an exchange leaves a residual of at least this share of the points' distance
_MOST_PAIRED = 20


def exchanged_ids(points: IdenticalPoints, suspects: list[int]) -> list[tuple[int, int]]:
    """Find the pairs of points whose ids seem to be swapped in one list, as indices.

    A fit of the other points puts each of the two where the list has its partner.
    """
    old, new, weights = points.old, points.new, points.weights
    largest_residual = np.abs(helmert(old, new, weights).residuals).max()
    doubtful = range(len(old)) if len(old) <= _MOST_PAIRED else suspects[:_MOST_PAIRED]
    pairs = []
    for one, other in itertools.combinations(sorted(doubtful), 2):
        distance = abs(new[one] - new[other])
        if largest_residual < _VISIBLE * distance:
            continue
        rest_old, rest_new, rest_weights = points.without([one, other, *suspects])
        if len(rest_old) < 3:
            continue
        mapping = helmert(rest_old, rest_new, rest_weights).mapping
        misses = np.abs(mapping.at(old[[one, other]]) - new[[other, one]])
        if misses.max() < _CLEARLY * distance:
            pairs.append((one, other))
    return pairs


def common_cause(points: IdenticalPoints, choice: Choice, suspects: list[int]) -> Diagnostic | None:
    """Warn of one mistake that concerns all points, such as mirrored axes; None if none shows.

    Its consequences get no warning of their own.
    """
    misplacement = points.misplacement
    mistake = misplacement if misplacement and misplacement.code == "likely_mistake" else None
    # A mirror can make good points suspect, and a gross blunder can hide a mirror.
    if _is_mirrored(points, left_out=[]) or _is_mirrored(points, left_out=suspects):
        advice = (
            "the old or the new coordinates have their columns swapped, or count one axis the "
            f"other way; give them north-like first with {option('--from-columns')} or "
            f"{option('--to-columns')}"
        )
        text = f"the axes are mirrored: {mistake.text if mistake else advice}"
        return warning("mirrored_axes", text)
    if mistake:
        return mistake
    if _sides_are_equal(points):
        return warning(
            "likely_mistake",
            "the new coordinates are the very same numbers as the old ones; check the lists, and "
            f"their columns in {option('--from-columns')} and {option('--to-columns')}",
        )

    old, new, weights = points.without(suspects)
    plain = helmert(old, new, weights)
    misfit, extent = rms(plain.residuals), rms(new - new.mean())
    if misfit < _CLEARLY * extent:
        wrong_unit = _about_a_wrong_unit(abs(plain.mapping.north) / points.expected_scale, points)
        return wrong_unit or misplacement or _about_an_odd_scale(plain, points, choice.chosen)

    may_be_affine = choice.chosen.name not in SIMILARITIES or choice.better_model
    if may_be_affine and flatness(old) > COLLINEAR:
        misfit = rms(affine(old, new, weights).residuals)
    if misplacement or misfit < _CLEARLY * extent:
        return misplacement
    return warning(
        "points_disagree",
        f"the old and the new points do not have the same shape: they miss each other by "
        f"{length_text(misfit)}, and spread over only {length_text(extent)}; check that each id "
        "means the same point in the old and the new list, and check the columns",
    )


def _sides_are_equal(points: IdenticalPoints) -> bool:
    """Tell whether one list seems to have been given for both sides; its fit would be flawless."""
    matching = points.matching
    return all(
        matching.old.given_at(pair.old_row) == matching.new.given_at(pair.new_row)
        for pair in matching.pairs
    )


def _is_mirrored(points: IdenticalPoints, left_out: list[int]) -> bool:
    """Tell whether a Helmert fit, without the points `left_out`, is far better when mirrored."""
    old, new, weights = points.without(left_out)
    if len(old) < 3 or flatness(old) < COLLINEAR:
        return False
    mirrored, plain = helmert(old.conj(), new, weights), helmert(old, new, weights)
    return rms(mirrored.residuals) < _CLEARLY * rms(plain.residuals)


def _unit_of_size(metres: float) -> LengthUnit | None:
    """Find the usual unit that is about so many metres long; None if there is none."""
    units = filter(None, map(unit_named, _UNITS))
    return next((u for u in units if math.isclose(metres, u.metres, rel_tol=_SAME_SCALE)), None)


def _about_a_wrong_unit(scale: float, points: IdenticalPoints) -> Diagnostic | None:
    """Warn if the fit's scale is what a wrong unit on one side would give."""
    if abs(scale - 1) < _SAME_SCALE:
        return None
    old_unit = points.matching.old.reading["unit_m"] or points.ends.source.unit
    new_unit = points.matching.new.reading["unit_m"] or points.ends.target.unit
    if old_unit and (unit := _unit_of_size(old_unit * scale)):
        side, remedy = "old", f"give {option('--unit', unit.name)}, here and when you convert"
    elif new_unit and (unit := _unit_of_size(new_unit / scale)):
        side, remedy = "new", "say so in their headers"
    else:
        return None
    return warning(
        "odd_scale",
        f"the scale is {scale:.6g}, that of a unit: the {side} coordinates seem to be in the unit "
        f"{unit.name}; {remedy}",
    )


def _about_an_odd_scale(
    plain: Adjustment, points: IdenticalPoints, chosen: Candidate
) -> Diagnostic | None:
    """Warn if a Helmert fit's scale is further from the expected one than noise or height explain.

    For a rigid model, its fixed scale is the expected one.
    """
    from scipy.special import stdtrit

    scale, expected = abs(plain.mapping.north), points.expected_scale
    if chosen.name == "rigid":
        expected = abs(chosen.adjustment.mapping.north)
    excess = abs(scale / expected - 1)
    if chosen.name != "rigid":  # a local system may be a part of a grid, and count its lengths
        excess = min(excess, abs(scale - 1))
    deviation = plain.sigma0 * math.sqrt(plain.cofactors[1])  # NaN for two points
    by_noise = deviation * stdtrit(plain.degrees_of_freedom, 1 - SIGNIFICANCE / 2)
    is_by_hand = not math.isclose(expected, points.expected_scale)
    # As when the reduction into UTM is typed in, though the plane already accounts for it.
    is_worse_by_hand = is_by_hand and excess > abs(scale / points.expected_scale - 1) + by_noise
    is_significant = is_worse_by_hand or (excess > _USUAL_SCALE_ERROR and excess > by_noise)
    if excess < _SAME_SCALE and not is_significant:
        return None
    basis = f"{option('--scale')} says" if is_by_hand else "the projections explain"
    text = (
        f"the points' scale is {(scale - 1) * 1e6:+z,.0f} ppm, where {basis} "
        f"{(expected - 1) * 1e6:+z,.0f}; check both systems, their units, and whether the old "
        "lengths were reduced"
    )
    return warning("odd_scale", text)
