"""Choose the model, and a spline's smoothing, by the leave-one-out error."""

import math
from typing import NamedTuple

from ..base.diagnostics import option
from ..base.errors import InputError, listed
from ..crs.fit_file import MODELS
from ..kernels.adjustment.least_squares import Adjustment, affine, flatness, helmert, rms, spline
from .identical_points import IdenticalPoints, too_few

ENOUGH_TO_CHOOSE = 12  # points; with 6, the leave-one-out error picks at random
COLLINEAR = 1e-3  # of `flatness`
_NEEDED = {"helmert": 2, "affine": 3, "spline": 4}
_SMOOTHINGS, _USUAL_SMOOTHING = (0.001, 0.01, 0.1, 1.0), 0.01
_MOST_TO_SEARCH = 2000  # points; each smoothing costs the cube of their number
_ALIKE = 5e-5  # metres of leave-one-out error, within which the simpler model wins


class Candidate(NamedTuple):
    """An adjusted model."""

    model: str
    smoothing: float | None
    adjustment: Adjustment

    @property
    def error(self) -> float:
        error = rms(self.adjustment.leave_one_out)
        return math.inf if math.isnan(error) else error


def candidates(points: IdenticalPoints, model: str, smoothing: float | None) -> list[Candidate]:
    """Those that were tried, the chosen one first."""
    count, is_flat = len(points.ids), flatness(points.old) < COLLINEAR
    if count < (needed := _NEEDED.get(model, 2)):
        raise too_few(
            points.name, points.ids, f"the model {model}" * (needed > 2) or "a fit", needed
        )
    if is_flat and model in ("affine", "spline"):
        raise InputError(
            f"{points.name}: the points {listed(points.ids)} are collinear, and the model {model} "
            f"needs an area; add a point off their line, or give {option('--model', 'helmert')}",
            code="collinear_points",
        )
    if model != "auto":
        return [_adjusted(points, model, smoothing)]
    possible = [
        name for name in MODELS if name == "helmert" or (count > _NEEDED[name] and not is_flat)
    ]
    tried = [_adjusted(points, name, smoothing) for name in possible]
    least = min(candidate.error for candidate in tried)
    chosen = next(c for c in tried if c.error <= least + _ALIKE or count < ENOUGH_TO_CHOOSE)
    return [chosen, *(candidate for candidate in tried if candidate is not chosen)]


def _adjusted(points: IdenticalPoints, model: str, smoothing: float | None) -> Candidate:
    given = points.old, points.new, points.weights
    if model != "spline":
        return Candidate(model, None, (helmert if model == "helmert" else affine)(*given))
    can_search = ENOUGH_TO_CHOOSE <= len(points.ids) <= _MOST_TO_SEARCH
    usual = _SMOOTHINGS if can_search else (_USUAL_SMOOTHING,)
    tried = (
        Candidate(model, s, spline(*given, s))
        for s in (usual if smoothing is None else [smoothing])
    )
    return min(tried, key=lambda candidate: candidate.error)
