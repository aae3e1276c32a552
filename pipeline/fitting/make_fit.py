"""Adjust and test identical points, and record all of that as a `Fit`."""

import datetime
import math

import numpy as np

from ..base.diagnostics import of_level
from ..base.options import Options
from ..crs.area_of_use import place_text
from ..crs.fit_file import SIMILARITIES, Fit, FitPoint, InputRecord, Parameter
from ..crs.fit_transformation import Ends, Transformation
from ..kernels.adjustment.blunders import SIGNIFICANCE, BlunderTest
from ..kernels.adjustment.hull import hull_corners
from ..kernels.adjustment.least_squares import rms, scale_and_rotation
from ..steps.fit_plane import FIT_PLANE
from .identical_points import IdenticalPoints, with_misses
from .model_choice import Candidate, Choice
from .verdict import Limits, judge


def make_fit(
    points: IdenticalPoints,
    choice: Choice,
    limits: Limits,
    *,
    weights_column: str | None,
    inputs: list[InputRecord],
    options: Options,
) -> Fit:
    """Test the chosen model, and gather everything that its protocol and its use need."""
    chosen, adjustment, matching = choice.chosen, choice.chosen.adjustment, points.matching
    verdict = judge(points, choice, limits)
    found = [*matching.old.diagnostics, *matching.new.diagnostics, *matching.diagnostics]
    diagnostics = list(dict.fromkeys([*found, *choice.notes, *verdict.diagnostics]))
    mapping, caller = adjustment.mapping, options.caller
    if chosen.distributed:
        mapping = mapping.distributing(points.old, points.new)
    transformation = Transformation(points.ends, mapping, points.old, points.new)
    # A release that knows only format 2 can use any fit that needs no more.
    is_new_model = chosen.name == "rigid" or chosen.distributed
    needs_format_3 = is_new_model or limits.tolerance or options.remark
    return Fit(
        format_version=3 if needs_format_3 else 2,
        date=datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds"),
        inputs=inputs,
        readings={side.side: side.reading for side in (matching.old, matching.new)},
        source=points.ends.source.label,
        target=points.ends.target.label,
        plane=_plane_in_words(points.ends),
        model=chosen.name,
        smoothing=chosen.smoothing,
        weights=weights_column,
        parameters=_parameters(chosen),
        rms_m=rms(adjustment.residuals),
        leave_one_out_m=_finite_or_none(chosen.error),
        leave_one_out_inside_m=_finite_or_none(_error_inside_the_hull(points, chosen)),
        comparison={candidate.name: _finite_or_none(candidate.error) for candidate in choice.tried},
        degrees_of_freedom=adjustment.degrees_of_freedom,
        sigma0_m=_finite_or_none(adjustment.sigma0),
        sigma=limits.sigma,
        sigma0_test=verdict.sigma0_test,
        significance=SIGNIFICANCE,
        critical_value=_finite_or_none(verdict.blunders.critical_value),
        points=_point_records(points, chosen, verdict.blunders),
        excluded=with_misses(points, mapping, options),
        diagnostics=[found.to_record(caller) for found in diagnostics],
        notes=[found.message(caller) for found in of_level("note", diagnostics)],
        warnings=[found.message(caller) for found in of_level("warning", diagnostics)],
        definition=transformation.to_record(),
        distributed=chosen.distributed,
        tolerance_m=limits.tolerance,
        remarks=list(options.remark or ()),
    )


def _finite_or_none(value: float) -> float | None:
    """Turn NaN and infinity, which JSON lacks, into None."""
    return float(value) if math.isfinite(value) else None


def _plane_in_words(ends: Ends) -> str:
    """Describe the plane in which the fit works, for its protocol."""
    system = ends.plane.system
    words = ends.plane.label
    if system and system.id == FIT_PLANE:
        words = f"a Soldner plane about {place_text(system.lat, system.lon)}"
    if ends.old_plane != ends.plane:
        words += f", for the old points on the ellipsoid of {ends.source.label}"
    return words


def _error_inside_the_hull(points: IdenticalPoints, chosen: Candidate) -> float:
    """Give the leave-one-out RMS without the hull's corners and their near neighbours."""
    corners = set(hull_corners(points.old))
    inside = [k for group in points.places.groups if corners.isdisjoint(group) for k in group]
    return rms(chosen.errors[inside])


def _point_records(
    points: IdenticalPoints, chosen: Candidate, blunders: BlunderTest
) -> list[FitPoint]:
    """Give each identical point's coordinates, weight, residuals and tests, for the fit file."""
    matching, adjustment = points.matching, chosen.adjustment
    group_of = {k: number for number, group in enumerate(points.places.groups, 1) for k in group}
    records = []
    for k, pair in enumerate(matching.pairs):
        residual, error = complex(adjustment.residuals[k]), complex(chosen.errors[k])
        is_checked = math.isfinite(error.real)
        records.append(
            FitPoint(
                id=pair.id,
                old=matching.old.given_at(pair.old_row),
                new=matching.new.given_at(pair.new_row),
                weight=float(points.weights[k]),
                residual_north_m=residual.real,
                residual_east_m=residual.imag,
                redundancy=float(adjustment.redundancy[k]),
                leave_one_out_m=abs(error) if is_checked else None,
                leave_one_out_north_m=error.real if is_checked else None,
                leave_one_out_east_m=error.imag if is_checked else None,
                test_value=_finite_or_none(blunders.test_values[k]),
                suspect=k in blunders.suspects,
                detectable_blunder_m=_finite_or_none(blunders.detectable[k]),
                group=group_of[k],
            )
        )
    return records


def _parameters(chosen: Candidate) -> dict[str, Parameter]:
    """Give the model's parameters with their standard deviations; for a spline, its trend's."""
    mapping, sigma0 = chosen.adjustment.mapping, chosen.adjustment.sigma0
    shift_sd, north_sd, east_sd = sigma0 * np.sqrt(chosen.adjustment.cofactors)
    shift, centre = mapping.new_centre - mapping.centre, mapping.centre
    values = {  # each with its standard deviation
        "centre_north_m": (centre.real, math.nan),
        "centre_east_m": (centre.imag, math.nan),
        "shift_north_m": (shift.real, shift_sd),
        "shift_east_m": (shift.imag, shift_sd),
    }
    if chosen.name in SIMILARITIES:
        scale, rotation = scale_and_rotation(mapping.north, north_sd)
        origin = mapping.new_centre - mapping.north * centre
        levers = abs(centre), abs(centre)  # by which the factor's error moves the origin
        if chosen.name == "rigid":  # its origin can only swing about the centre
            scale = scale[0], math.nan
            arm = (mapping.new_centre - origin) / abs(mapping.north)
            levers = arm.imag, arm.real
        values["scale_ppm"], values["rotation_gon"] = scale, rotation
        values["origin_north_m"] = origin.real, math.hypot(shift_sd, levers[0] * north_sd)
        values["origin_east_m"] = origin.imag, math.hypot(shift_sd, levers[1] * north_sd)
    else:
        north = scale_and_rotation(mapping.north, north_sd)
        east = scale_and_rotation(mapping.east / 1j, east_sd)
        values["scale_north_ppm"], values["rotation_north_gon"] = north
        values["scale_east_ppm"], values["rotation_east_gon"] = east
    return {
        name: Parameter(value=float(value), sd=_finite_or_none(sd))
        for name, (value, sd) in values.items()
    }
