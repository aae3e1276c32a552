"""Choose the model, and a spline's smoothing, by the errors at points that are left out."""

import functools
import math
from typing import NamedTuple

import numpy as np

from ..base.console import length_text
from ..base.diagnostics import Diagnostic, note, option, warning
from ..base.errors import InputError, listed
from ..kernels.adjustment.blunders import HARMLESS
from ..kernels.adjustment.layout import flatness
from ..kernels.adjustment.least_squares import Adjustment, Model, affine, helmert, rms, spline
from ..kernels.adjustment.plane_map import Complex
from .identical_points import NARROW, IdenticalPoints, too_few_error

COLLINEAR = 1e-3  # of `flatness`
_ENOUGH_TO_CHOOSE = 12  # points; with 6, the leave-one-out error picks at random
_NEEDED = {"helmert": 2, "affine": 3, "spline": 4}  # points
_SMOOTHINGS, _USUAL_SMOOTHING = (0.001, 0.01, 0.1, 1.0), 0.01
_MOST_TO_SEARCH = 2000  # points; each smoothing costs the cube of their number
_ALIKE = 5e-5  # metres of leave-one-out error, within which the simpler model wins
_BETTER = 0.9  # of the simpler model's error
_BEYOND_CHANCE = 2.0  # standard errors


class Candidate(NamedTuple):
    """A model that was adjusted, with each point's error in a fit without its group."""

    name: str
    smoothing: float | None
    model: Model
    adjustment: Adjustment
    errors: Complex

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


def choose_model(points: IdenticalPoints, name: str, smoothing: float | None) -> Choice:
    """Adjust the model of that name; refuse points that are too few or too collinear for it.

    "auto" tries each model, and keeps the simplest unless another is far better.
    """
    if name != "auto":
        _require_enough(points, name)
        chosen = _adjusted(points, name, smoothing)
        return Choice(chosen, [chosen], [])

    groups = points.places.groups
    chosen = _adjusted(points, "helmert", None)
    if flatness(points.old) < NARROW:
        text = (
            "the points lie in a narrow strip, which does not determine a second scale across it; "
            "so the simplest model is taken"
        )
        return Choice(chosen, [chosen], [note("narrow_layout", text)])
    others = [
        _adjusted(points, other, smoothing)
        for other in ("affine", "spline")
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
    if name != "helmert" and flatness(points.old) < COLLINEAR:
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
    """Tell whether a model wins by a margin, and at too many places for that to be chance."""
    if other.error > min(_BETTER * simpler.error, simpler.error - _ALIKE):
        return False
    if _is_many_times_better(other, simpler, len(groups)):
        return True
    if len(groups) < _ENOUGH_TO_CHOOSE:
        return False
    by_point = np.abs(simpler.errors) - np.abs(other.errors)
    gains = np.array([by_point[group].mean() for group in groups])
    return bool(gains.mean() > _BEYOND_CHANCE * gains.std(ddof=1) / math.sqrt(len(gains)))


def _adjusted(points: IdenticalPoints, name: str, smoothing: float | None) -> Candidate:
    """Adjust a model. A spline without a smoothing gets the best one, if the points can tell."""
    groups = points.places.groups
    if name == "spline" and smoothing is None:
        can_search = len(groups) >= _ENOUGH_TO_CHOOSE and len(points.old) <= _MOST_TO_SEARCH
        smoothings = _SMOOTHINGS if can_search else (_USUAL_SMOOTHING,)
        splines = (_adjusted(points, name, value) for value in smoothings)
        return min(splines, key=lambda candidate: candidate.error)

    model: Model = helmert if name == "helmert" else affine
    if name == "spline" and smoothing is not None:
        model = functools.partial(spline, smoothing=smoothing)
    adjustment = model(points.old, points.new, points.weights)
    return Candidate(name, smoothing, model, adjustment, adjustment.leave_out_errors(groups))
