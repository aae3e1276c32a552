"""Choose the model, and a spline's smoothing, by the errors at points that are left out."""

import functools
import math
from typing import NamedTuple

import numpy as np

from ..base.console import length_text
from ..base.diagnostics import Diagnostic, note, option, warning
from ..base.errors import InputError, listed
from ..crs.fit_file import SIMILARITIES
from ..kernels.adjustment.blunders import HARMLESS
from ..kernels.adjustment.layout import flatness
from ..kernels.adjustment.least_squares import (
    Adjustment,
    Model,
    affine,
    helmert,
    rigid,
    rms,
    spline,
)
from ..kernels.adjustment.plane_map import Complex
from .identical_points import NARROW, IdenticalPoints, too_few_error

COLLINEAR = 1e-3  # of `flatness`
_ENOUGH_TO_CHOOSE = 12  # points; with 6, the leave-one-out error picks at random
_NEEDED = {"rigid": 2, "helmert": 2, "affine": 3, "spline": 4}  # points
_SMOOTHINGS, _USUAL_SMOOTHING = (0.001, 0.01, 0.1, 1.0), 0.01
_MOST_TO_SEARCH = 2000  # points; each smoothing costs the cube of their number
_ALIKE = 5e-5  # metres of leave-one-out error, within which the simpler model wins
_BETTER = 0.9  # of the simpler model's error
_BEYOND_CHANCE = 2.0  # standard errors


class Wanted(NamedTuple):
    """The model that the user asks for, which may be "auto", with its settings."""

    model: str
    smoothing: float | None = None  # of a spline
    scale: float | None = None  # of a rigid model; None for what the projections explain
    distribute: bool = False


class Candidate(NamedTuple):
    """A model that was adjusted, with each point's error in a fit without its group."""

    name: str
    smoothing: float | None
    model: Model  # as the blunder test adjusts it
    adjustment: Adjustment
    errors: Complex
    distributed: bool

    @property
    def error(self) -> float:
        """Give the RMS of the leave-one-out errors in metres; infinity if nothing is checked."""
        error = rms(self.errors)
        return math.inf if math.isnan(error) else error


class Choice(NamedTuple):
    """The chosen model among those that were tried, the simplest first."""

    chosen: Candidate
    tried: list[Candidate]
    notes: list[Diagnostic]
    better_model: Diagnostic | None = None  # a warning, if too few points kept one from winning


def choose_model(points: IdenticalPoints, wanted: Wanted) -> Choice:
    """Adjust the wanted model; refuse points that are too few or too collinear for it.

    "auto" tries Helmert's and the more pliant ones, and keeps the simplest unless another is far
    better.
    """
    if wanted.model != "auto":
        _require_enough(points, wanted.model)
        chosen = _adjusted(points, wanted)
        return Choice(chosen, [chosen], [])

    groups = points.places.groups
    chosen = _adjusted(points, wanted._replace(model="helmert"))
    if flatness(points.old) < NARROW:
        text = (
            "the points lie in a narrow strip, which does not determine a second scale across it; "
            "so the simplest model is taken"
        )
        return Choice(chosen, [chosen], [note("narrow_layout", text)])
    pliant = ["affine"] if wanted.distribute else ["affine", "spline"]
    others = [
        _adjusted(points, wanted._replace(model=other))
        for other in pliant
        if len(groups) > _NEEDED[other]
    ]
    tried = [chosen, *others]
    # A model that rests on one point alone has no error there, and would look better than it is.
    others = [other for other in others if np.isfinite(other.errors).all()]

    if len(points.old) >= _ENOUGH_TO_CHOOSE:
        for other in others:
            if _is_clearly_better(other, chosen, groups):
                chosen = other
        return Choice(chosen, tried, [])

    text = f"with under {_ENOUGH_TO_CHOOSE} points, the simplest model is taken"
    better = [other for other in others if _is_many_times_better(other, chosen, len(groups))]
    advice = None
    if better and chosen.error > HARMLESS:
        advice = warning(
            "better_model",
            f"the model {better[0].name} would give {length_text(better[0].error)} in place of "
            f"{length_text(chosen.error)}; if the old system is stretched or sheared, as a paper "
            f"map is, give {option('--model', better[0].name)}",
        )
    return Choice(chosen, tried, [note("simplest_model", text)], advice)


def _require_enough(points: IdenticalPoints, name: str) -> None:
    """Refuse points that are too few for a model, or collinear where it needs an area."""
    if len(points.old) < _NEEDED[name]:
        raise too_few_error(points.name, points.ids, f"the model {name}", _NEEDED[name])
    if name not in SIMILARITIES and flatness(points.old) < COLLINEAR:
        raise InputError(
            f"{points.name}: the points {listed(points.ids)} are collinear, and the model {name} "
            f"needs an area; add a point off their line, or give {option('--model', 'helmert')}",
            code="collinear_points",
        )


def _is_many_times_better(other: Candidate, simpler: Candidate, places: int) -> bool:
    """Tell whether a model wins by more than it could by luck, which is great in a short list."""
    times = 3 if places >= 6 else 10
    return other.error * times < simpler.error


def _is_clearly_better(other: Candidate, simpler: Candidate, groups: list[list[int]]) -> bool:
    """Tell whether a model wins by a margin, and at too many places for that to be chance.

    It must have a third of the leave-one-out error (a tenth, with under six places). Among 12
    places or more, it is enough to be better by a tenth and by two standard errors.
    """
    if other.error > min(_BETTER * simpler.error, simpler.error - _ALIKE):
        return False
    if _is_many_times_better(other, simpler, len(groups)):
        return True
    if len(groups) < _ENOUGH_TO_CHOOSE:
        return False
    by_point = np.abs(simpler.errors) - np.abs(other.errors)
    gains = np.array([by_point[group].mean() for group in groups])
    return bool(gains.mean() > _BEYOND_CHANCE * gains.std(ddof=1) / math.sqrt(len(gains)))


def _adjusted(points: IdenticalPoints, wanted: Wanted) -> Candidate:
    """Adjust a model. A spline without a smoothing gets the best one, if the points can tell.

    Smoothings are in units of the points' RMS radius. With under 12 separate points, or over
    2,000 points, the usual one is taken without a search.
    """
    name, smoothing, groups = wanted.model, wanted.smoothing, points.places.groups
    if name == "spline" and smoothing is None:
        can_search = len(groups) >= _ENOUGH_TO_CHOOSE and len(points.old) <= _MOST_TO_SEARCH
        smoothings = _SMOOTHINGS if can_search else (_USUAL_SMOOTHING,)
        splines = (_adjusted(points, wanted._replace(smoothing=value)) for value in smoothings)
        return min(splines, key=lambda candidate: candidate.error)

    model: Model = helmert if name == "helmert" else affine
    if name == "spline" and smoothing is not None:
        model = functools.partial(spline, smoothing=smoothing)
    if name == "rigid":
        model = functools.partial(rigid, scale=wanted.scale or points.expected_scale)
    adjustment = model(points.old, points.new, points.weights)
    errors = adjustment.leave_out_errors(groups)
    if name == "rigid" or wanted.distribute:
        checked = [group for group in groups if np.isfinite(errors[group]).all()]
        errors = _errors_by_refitting(points, model, wanted.distribute, checked)
    tested = helmert if name == "rigid" else model
    return Candidate(name, smoothing, tested, adjustment, errors, wanted.distribute)


def _errors_by_refitting(
    points: IdenticalPoints, model: Model, distribute: bool, groups: list[list[int]]
) -> Complex:
    """Give the error of each group's points in a fit without them; NaN for points in no group.

    A rigid fit is not linear, and a distribution is no adjustment, so neither has a short cut.
    """
    errors = np.full(len(points.old), math.nan, complex)
    for group in groups:
        old, new, weights = points.without(group)
        mapping = model(old, new, weights).mapping
        if distribute:
            mapping = mapping.distributing(old, new)
        errors[group] = mapping.at(points.old[group]) - points.new[group]
    return errors
