"""From identical points to a `Fit`."""

import itertools
import math
from typing import Any

import numpy as np

from ..base.diagnostics import Caller, Diagnostic, note, of_level, option, warning
from ..base.errors import listed
from ..crs.fit_file import MODELS, Fit
from ..crs.fit_transformation import Transformation
from ..kernels.adjustment.blunders import suspects
from ..kernels.adjustment.hull import hull_corners
from ..kernels.adjustment.least_squares import Adjustment, rms, scale_and_rotation
from .identical_points import IdenticalPoints
from .likely_causes import about_the_whole, exchanged
from .model_choice import ENOUGH_TO_CHOOSE, Candidate, candidates


def make_fit(points: IdenticalPoints, model: str, smoothing: float | None, caller: Caller) -> Fit:
    """Suspects are flagged, and stay in."""
    tried = candidates(points, model, smoothing)
    chosen, adjustment = tried[0], tried[0].adjustment
    flagged = suspects(adjustment)
    pairs = exchanged(points, flagged)
    flagged = [*dict.fromkeys([*flagged, *itertools.chain(*pairs)])]
    inside = np.delete(adjustment.leave_one_out, hull_corners(points.old))
    ends = points.source, points.target, points.plane
    diagnostics = [*points.diagnostics, *_warnings(points, chosen, flagged, pairs)]
    if model == "auto" and len(points.ids) < ENOUGH_TO_CHOOSE:
        diagnostics.append(
            note(
                "simplest_model",
                f"with under {ENOUGH_TO_CHOOSE} points, the simplest model is taken",
            )
        )
    return Fit(
        source=points.source.label,
        target=points.target.label,
        model=chosen.model,
        smoothing=chosen.smoothing,
        rms_m=rms(adjustment.residuals),
        leave_one_out_m=_known(chosen.error),
        leave_one_out_inside_m=_known(rms(inside)),
        sigma0_m=_known(adjustment.sigma0),
        parameters=_parameters(chosen),
        comparison={
            c.model: _known(c.error) for c in sorted(tried, key=lambda c: MODELS.index(c.model))
        },
        points=[_record(points, adjustment, k, k in flagged) for k in range(len(points.ids))],
        notes=[found.message(caller) for found in of_level("note", diagnostics)],
        warnings=[found.message(caller) for found in of_level("warning", diagnostics)],
        definition=Transformation(*ends, adjustment.mapping, points.old, points.new).to_record(),
    )


def _known(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None


def _record(
    points: IdenticalPoints, adjustment: Adjustment, k: int, is_suspect: bool
) -> dict[str, Any]:
    return {
        "id": points.ids[k],
        "residual_north_m": float(adjustment.residuals[k].real),
        "residual_east_m": float(adjustment.residuals[k].imag),
        "redundancy": float(adjustment.redundancy[k]),
        "leave_one_out_m": _known(abs(adjustment.leave_one_out[k])),
        "weight": float(points.weights[k]),
        "suspect": is_suspect,
    }


def _parameters(chosen: Candidate) -> dict[str, dict[str, float | None]]:
    """Of a spline, those of its trend."""
    mapping, sigma0 = chosen.adjustment.mapping, chosen.adjustment.sigma0
    of_shift, of_north, of_east = sigma0 * np.sqrt(chosen.adjustment.cofactors)
    shift, centre = mapping.new_centre - mapping.centre, mapping.centre
    values = {
        "centre_north_m": (centre.real, math.nan),
        "centre_east_m": (centre.imag, math.nan),
        "shift_north_m": (shift.real, of_shift),
        "shift_east_m": (shift.imag, of_shift),
    }
    if chosen.model == "helmert":
        values["scale_ppm"], values["rotation_gon"] = scale_and_rotation(mapping.north, of_north)
        origin = mapping.new_centre - mapping.north * centre
        of_origin = math.hypot(of_shift, abs(centre) * of_north)
        values |= {
            "origin_north_m": (origin.real, of_origin),
            "origin_east_m": (origin.imag, of_origin),
        }
    else:
        for axis, image, sd in (
            ("north", mapping.north, of_north),
            ("east", mapping.east / 1j, of_east),
        ):
            values[f"scale_{axis}_ppm"], values[f"rotation_{axis}_gon"] = scale_and_rotation(
                image, sd
            )
    return {name: {"value": float(value), "sd": _known(sd)} for name, (value, sd) in values.items()}


def _warnings(
    points: IdenticalPoints, chosen: Candidate, flagged: list[int], pairs: list[tuple[int, int]]
) -> list[Diagnostic]:
    warnings, ids = about_the_whole(points, flagged), points.ids
    if math.isinf(chosen.error):
        warnings.append(
            warning(
                "no_redundancy",
                "there is no redundancy, so nothing is checked; add identical points",
            )
        )
    warnings += [
        warning("exchanged_ids", f"the ids {ids[a]} and {ids[b]} seem to be exchanged in one list")
        for a, b in pairs
    ]
    if flagged:
        names = [ids[k] for k in flagged]
        exclude = option("--exclude", ",".join(names) if len(names) <= 12 else None)
        warnings.append(
            warning(
                "suspect_points",
                f"suspected of a blunder, and kept in the fit: {listed(names)}; check them, or "
                f"drop them with {exclude}",
            )
        )
    return warnings
