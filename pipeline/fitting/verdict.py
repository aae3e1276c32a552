"""Test a fit, and word what is wrong with it or could not be tested."""

import itertools
import math
from typing import NamedTuple

import numpy as np

from ..base.console import length_text
from ..base.diagnostics import Diagnostic, note, option, warning
from ..base.errors import InputError, listed
from ..crs.fit_file import SIMILARITIES, Sigma0Test
from ..kernels.adjustment.blunders import BlunderTest, find_blunders, largest_sigma0
from ..kernels.adjustment.layout import flatness
from ..kernels.adjustment.least_squares import Adjustment, rms
from .identical_points import NARROW, IdenticalPoints
from .likely_causes import common_cause, exchanged_ids
from .model_choice import COLLINEAR, Candidate, Choice

_COLLAPSED = 1e-7  # of the new points' extent
_TOLERABLE_BLUNDER = 0.1  # metres; if no larger one can hide, a short list draws no warning
_MOST_NAMED = 12  # points in the advised option


class Limits(NamedTuple):
    """What the user knows or demands of the points' accuracy, in metres."""

    sigma: float | None = None  # the standard deviation of unit weight
    tolerance: float | None = None  # the longest residual to accept


class Verdict(NamedTuple):
    """The results of a fit's tests, with the notes and warnings that follow from them."""

    blunders: BlunderTest
    sigma0_test: Sigma0Test | None
    diagnostics: list[Diagnostic]


def judge(points: IdenticalPoints, choice: Choice, limits: Limits) -> Verdict:
    """Test the chosen model for blunders and its σ₀, and give the results with their warnings.

    Suspects are flagged, and stay in the fit. A fit that takes all points to one place is refused.
    """
    chosen, sigma = choice.chosen, limits.sigma
    blunders = find_blunders(
        chosen.model,
        chosen.adjustment,
        points.old,
        points.new,
        points.weights,
        points.places.groups,
        sigma,
    )
    pairs = exchanged_ids(points, blunders.suspects)
    exchanged = list(dict.fromkeys(itertools.chain(*pairs)))
    others = [k for k in blunders.suspects if k not in exchanged]
    sigma0_test = _sigma0_test(chosen.adjustment, sigma)

    cause = common_cause(points, choice, exchanged + others)
    _refuse_a_collapse(points, chosen.adjustment, cause)
    over_tolerance = _about_the_tolerance(points, chosen.adjustment, limits.tolerance)
    if cause and _explains_the_residuals(cause, chosen.name):
        return Verdict(blunders._replace(suspects=[]), sigma0_test, [cause, *over_tolerance])

    if cause and cause.code == "mirrored_axes":
        # Two points that lie opposite each other look exchanged in a mirror.
        pairs, exchanged, others = [], [], blunders.suspects

    ids = points.ids
    diagnostics = [cause] if cause else []
    diagnostics += _about_the_layout(points, choice, blunders, sigma)
    for one, other in pairs:
        text = f"the ids {ids[one]} and {ids[other]} seem to be exchanged in one list; mend them"
        diagnostics.append(warning("exchanged_ids", text))
    if others:
        diagnostics.append(_about_suspects([ids[k] for k in others]))
    diagnostics += over_tolerance
    # A blunder would also explain a large σ₀, and the success of a more pliant model.
    if not (others or exchanged):
        if choice.better_model:
            diagnostics.append(choice.better_model)
        if sigma0_test and not sigma0_test["passed"]:
            diagnostics.append(_about_sigma0(chosen.adjustment, sigma0_test))
    return Verdict(blunders._replace(suspects=exchanged + others), sigma0_test, diagnostics)


def _sigma0_test(adjustment: Adjustment, sigma: float | None) -> Sigma0Test | None:
    """Test σ₀ against the limit that `sigma` allows; None without `sigma` or without a σ₀."""
    if sigma is None or math.isnan(adjustment.sigma0):
        return None
    # A spline that nearly meets its points has a fraction of a degree, for which χ² means nothing.
    limit = largest_sigma0(sigma, max(adjustment.degrees_of_freedom, 1))
    return Sigma0Test(limit=limit, passed=adjustment.sigma0 <= limit)


def _explains_the_residuals(cause: Diagnostic, model: str) -> bool:
    """Tell whether a common cause accounts for the misfit, so that no point is a suspect."""
    if cause.code == "mirrored_axes":
        return model in SIMILARITIES  # the other models can follow a mirror
    return cause.code in ("likely_mistake", "points_disagree")


def _refuse_a_collapse(
    points: IdenticalPoints, adjustment: Adjustment, cause: Diagnostic | None
) -> None:
    """Refuse a fit that takes every point to one place, as Helmert does with a mirrored square."""
    images = points.new + adjustment.residuals
    if rms(images - images.mean()) < _COLLAPSED * rms(points.new - points.new.mean()):
        why = cause.text if cause else "check the ids and the columns"
        raise InputError(
            f"{points.name}: the fit would take every point to one place; {why}",
            code="degenerate_fit",
        )


def _about_the_layout(
    points: IdenticalPoints, choice: Choice, blunders: BlunderTest, sigma: float | None
) -> list[Diagnostic]:
    """Warn of what the number and the places of the points leave unchecked."""
    chosen, ids, diagnostics = choice.chosen, points.ids, []
    least_flatness = COLLINEAR if chosen.name in SIMILARITIES else NARROW
    if len(ids) > 2 and flatness(points.old) < least_flatness:
        text = (
            f"{listed(ids)} are collinear, or nearly so, and the fit holds only along their line; "
            "add a point off it"
        )
        diagnostics.append(warning("collinear", text))

    if math.isinf(chosen.error):
        text = "there is no redundancy, so nothing is checked; add identical points"
        if chosen.name == "rigid":
            text = "two points check only their distance, and not the rotation; add a third"
        return [*diagnostics, warning("no_redundancy", text)]
    if points.places.are_two_clusters:
        text = (
            "the points lie in only two clusters, so nothing checks the fit between them, and its "
            "accuracy holds only near them; add a point elsewhere"
        )
        diagnostics.append(warning("two_clusters", text))

    if weakness := _about_the_blunder_test(points, chosen, blunders, sigma):
        diagnostics.append(weakness)
    return diagnostics


def _about_the_blunder_test(
    points: IdenticalPoints, chosen: Candidate, blunders: BlunderTest, sigma: float | None
) -> Diagnostic | None:
    """Say that some points could not be tested for a blunder, or only weakly; else give None."""
    untested = np.isnan(blunders.detectable)
    if untested.all():
        if blunders.suspects:  # a gross blunder can itself make the good points look like one place
            return None
        return warning("untested_points", _why_untested(points, chosen.name, sigma))
    if untested.any():
        text = (
            f"no other point checks {listed(itertools.compress(points.ids, untested))}, so a "
            "blunder there would not show; add identical points"
        )
        return warning("untested_points", text)
    near_neighbours = len(points.ids) - len(points.places.groups)
    spare_places = chosen.adjustment.misfit.freedom - near_neighbours
    if sigma is None and spare_places == 2 and not blunders.suspects:
        hidden = blunders.detectable.max()
        text = (
            f"so few points could hide a blunder of {length_text(hidden)}; add identical points, "
            f"or give their {option('--sigma')}, which sharpens the test"
        )
        if hidden > _TOLERABLE_BLUNDER:
            return warning("weak_blunder_test", text)
        return note("weak_blunder_test", text)
    return None


def _why_untested(points: IdenticalPoints, model: str, sigma: float | None) -> str:
    """Say why no point at all could be tested for a blunder, and what would help."""
    count, places = len(points.ids), len(points.places.groups)
    if places < count:
        subject = (
            f"near neighbours do not check each other, so the points count as {places} places, "
            "which"
        )
    else:
        subject = "three points" if count == 3 else f"{count} points"
    text = f"{subject} cannot be tested for a blunder"
    if sigma is None and model != "spline":
        return f"{text} without {option('--sigma')}; give it, or add identical points"
    return f"{text} with this model; add identical points"


def _about_suspects(ids: list[str]) -> Diagnostic:
    """Warn of the points suspected of a blunder, with the option that would drop them."""
    exclude = option("--exclude", ",".join(ids) if len(ids) <= _MOST_NAMED else None)
    return warning(
        "suspect_points",
        f"suspected of a blunder, and kept in the fit: {listed(ids)}; check them, or drop them "
        f"with {exclude}",
    )


def _about_the_tolerance(
    points: IdenticalPoints, adjustment: Adjustment, tolerance: float | None
) -> list[Diagnostic]:
    """Warn of each point whose residual is longer than the tolerance, the worst first."""
    lengths = np.abs(adjustment.residuals)
    if tolerance is None or lengths.max() <= tolerance:
        return []
    too_long = [k for k in np.argsort(-lengths) if lengths[k] > tolerance]
    named = (f"{points.ids[k]} ({length_text(lengths[k])})" for k in too_long)
    text = (
        f"the residual exceeds the tolerance of {length_text(tolerance)} at "
        f"{listed(named, 100)}; check those points, the worst first"
    )
    return [warning("tolerance_exceeded", text)]


def _about_sigma0(adjustment: Adjustment, test: Sigma0Test) -> Diagnostic:
    """Warn that σ₀ failed its test, by how much, and what may be the cause."""
    if adjustment.misfit.freedom == 1:
        why = "a point has a blunder, and the list is too short to tell which"
    else:
        why = "the old network is strained, or several points have blunders"
    return warning(
        "sigma0_too_large",
        f"σ₀ fails its test: it is {adjustment.sigma0 / test['limit']:.3g} times the largest that "
        f"{option('--sigma')} allows, and residuals reach "
        f"{length_text(float(np.abs(adjustment.residuals).max()))}; either that option is too "
        f"small, or {why}",
    )
