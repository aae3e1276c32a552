"""Write a fit as a protocol that a surveyor can file."""

import math
import statistics
import textwrap
from typing import NamedTuple

from ..base.console import length_text, table
from ..base.errors import counted
from ..crs.fit_file import SIMILARITIES, ExcludedPoint, Fit, FitPoint, Parameter
from ..crs.fit_transformation import Ends, transformation_of

Table = list[list[str]]  # rows of cells, with the header first; empty if it has nothing to say

PLANE_TITLE = "Coordinates in the plane, to which the formula applies"

_LINE_WIDTH = 100
_DECIMALS = {"m": 4, "ppm": 4, "gon": 7}
_FORMULAS = {
    "helmert": [
        "new north = centre north + shift north + m (n cos α − e sin α)",
        "new east  = centre east  + shift east  + m (n sin α + e cos α)",
    ],
    "affine": [
        "new north = centre north + shift north + mN n cos αN − mE e sin αE",
        "new east  = centre east  + shift east  + mN n sin αN + mE e cos αE",
    ],
}
_REASONS = {
    "excluded": "excluded on request",
    "disabled": "disabled in the file",
    "unmatched": "only in one list",
    "incomplete": "lacks a coordinate",
    "repeated": "repeats another point",
}


class Formula(NamedTuple):
    """How the parameters give a new point."""

    title: str  # which names the plane
    equations: list[str]
    explanations: list[str]  # sentences, without their full stops


def protocol_lines(fit: Fit) -> list[str]:
    """Give a fit's protocol as lines of text, in sections; the warnings are not part of it."""
    sections = [
        table(comparison_table(fit)),
        _formula_lines(formula_of(fit)),
        table(parameter_table(fit)),
        _titled("Given coordinates", table(given_table(fit))),
        _titled(PLANE_TITLE, table(plane_table(fit))),
        _titled("Residuals, transformed minus given", table(residual_table(fit))),
        _titled("Not in the fit", table(excluded_table(fit), left=2)),
        accuracy_lines(fit),
    ]
    lines = _heading(fit)
    for section in sections:
        if section:
            lines += ["", *section]
    return lines


def _titled(title: str, lines: list[str]) -> list[str]:
    """Put a title above a section's lines; an empty section stays empty."""
    return [title, *lines] if lines else []


def _heading(fit: Fit) -> list[str]:
    """Give the protocol's opening lines: the systems, the inputs, the model and the notes."""
    lines = [f"Fit from {fit.source} to {fit.target}, by soldner {fit.version}, {fit.date}"]
    lines += fit.remarks
    for file in fit.inputs:
        checksum = f" ({file['checksum']})" if file["checksum"] else ""
        lines.append(f"input: {file['name']}{checksum}")
    summary = f"{counted(len(fit.points), 'identical point')}, model {model_in_words(fit)}"
    if fit.weights:
        summary += f", weights from {fit.weights!r}"
    return [*lines, summary, *(f"note: {note}" for note in fit.notes)]


def model_in_words(fit: Fit) -> str:
    """Name the model, with its distribution or its smoothing."""
    if fit.smoothing is not None:
        return f"{fit.model}, smoothing {fit.smoothing:g}"
    return f"{fit.model}, residuals distributed" if fit.distributed else fit.model


def comparison_table(fit: Fit) -> Table:
    """Tabulate the models that were tried, if there were several."""
    if len(fit.comparison) < 2:
        return []
    rows = [["model", "leave-one-out", ""]]
    for model, error in fit.comparison.items():
        accuracy = "none" if error is None else length_text(error)
        rows.append([model, accuracy, "chosen" if model == fit.model else ""])
    return rows


def formula_of(fit: Fit) -> Formula:
    """Say how the parameters give a new point, and in which plane."""
    plane = fit.plane or transformation_of(fit).ends.plane.label  # format 1 did not word it
    explanations = [
        "here n and e are the old north and east less the centre",
        "the factor m is 1 + scale, where 1 ppm is 0.000001",
        "the rotation α counts clockwise, from north towards east, with 400 gon to the circle",
    ]
    if fit.model in SIMILARITIES:
        explanations.append("the origin is where the point with old north and east of 0 lands")
    else:
        explanations.append("the north axis has mN and αN, and the east axis mE and αE")
    if fit.model == "rigid":
        explanations.append("the scale is fixed, and was not adjusted")
    if fit.model == "spline":
        explanations.append(
            "to each coordinate, the spline adds Σ cᵢ rᵢ over the distances rᵢ to the identical "
            "points"
        )
    equations = _FORMULAS["helmert" if fit.model in SIMILARITIES else "affine"]
    if fit.distributed:
        equations = [f"{equation} + correction" for equation in equations]
        equations.append("correction = −Σ (vᵢ / sᵢ²) / Σ (1 / sᵢ²)")
        explanations += [
            "in the correction, vᵢ is an identical point's residual, north or east, and sᵢ the "
            "distance to that point, by the old coordinates in the plane",
            "at an identical point itself, the correction is −vᵢ",
        ]
    title = f"Formula, in metres north and east; the plane is {plane}"
    return Formula(title, equations, explanations)


def _formula_lines(formula: Formula) -> list[str]:
    """Lay a formula out as text, in which each explanation begins a line."""
    wrapped = (textwrap.wrap(sentence, _LINE_WIDTH) for sentence in formula.explanations)
    return [formula.title, *formula.equations, *(line for lines in wrapped for line in lines)]


def parameter_table(fit: Fit) -> Table:
    """Tabulate the parameters with their standard deviations."""
    title = "parameter of the trend" if fit.model == "spline" else "parameter"
    rows = [_parameter(name, parameter) for name, parameter in fit.parameters.items()]
    return [[title, "value", "standard deviation"], *rows]


def _parameter(name: str, parameter: Parameter) -> list[str]:
    """Give a parameter's row of the table: its name with unit, value and standard deviation."""
    words, _, unit = name.rpartition("_")
    digits = _DECIMALS[unit]
    deviation = "" if parameter["sd"] is None else f"± {parameter['sd']:.{digits}f}"
    return [f"{words.replace('_', ' ')} ({unit})", f"{parameter['value']:z.{digits}f}", deviation]


def _coordinate_header(ends: Ends) -> list[str]:
    """Give the headings of the four coordinate columns, such as "old northing"."""
    old, new = ends.source.axis_names, ends.target.axis_names
    return [*(f"old {axis}" for axis in old), *(f"new {axis}" for axis in new)]


def _coordinate_cells(ends: Ends, point: FitPoint | ExcludedPoint) -> list[str]:
    """Show a point's old and new coordinates to about 0.1 mm."""
    cells = []
    for spec, values in ((ends.source, point.get("old")), (ends.target, point.get("new"))):
        given = values or [None, None]  # format 1 did not store them
        cells += [_number(value, 9 if spec.is_angular else 4) for value in given]
    return cells


def given_table(fit: Fit) -> Table:
    """Tabulate each point's coordinates as they were given, and its weight."""
    if not any("old" in point or point["weight"] != 1 for point in fit.points):
        return []  # format 1 has the points only in the plane
    ends = transformation_of(fit).ends
    rows = [["point", *_coordinate_header(ends), "weight"]]
    for point in fit.points:
        rows.append([point["id"], *_coordinate_cells(ends, point), f"{point['weight']:g}"])
    return rows


def plane_table(fit: Fit) -> Table:
    """Tabulate the points in the fit's plane, unless they were given in it, in metres."""
    stored = transformation_of(fit)
    ends, rows, is_as_given = stored.ends, [], True
    for point, old, new in zip(fit.points, stored.old.tolist(), stored.new.tolist(), strict=True):
        cells = [_number(value, 4) for value in (old.real, old.imag, new.real, new.imag)]
        is_as_given &= cells == _coordinate_cells(ends, point)
        rows.append([point["id"], *cells])
    header = ["point", "old north", "old east", "new north", "new east"]
    return [] if is_as_given else [header, *rows]


def residual_table(fit: Fit) -> Table:
    """Tabulate each point's residuals and its test."""
    rows = [
        ["point", "north (mm)", "east (mm)", "redundancy", "leave-one-out (mm)", "test value", ""]
    ]
    for point in fit.points:
        rows.append(
            [
                point["id"],
                _millimetres(point["residual_north_m"]),
                _millimetres(point["residual_east_m"]),
                _number(point["redundancy"], 2),
                _millimetres(point["leave_one_out_m"]),
                _number(point.get("test_value"), 1),
                "SUSPECT" if point["suspect"] else "",
            ]
        )
    return rows


def excluded_table(fit: Fit) -> Table:
    """Tabulate the points that are not in the fit, each with the reason and its miss."""
    if not fit.excluded:
        return []
    ends = transformation_of(fit).ends
    rows = [["point", "reason", *_coordinate_header(ends), "miss north (mm)", "miss east (mm)"]]
    for point in fit.excluded:
        misses = point.get("miss_north_m"), point.get("miss_east_m")
        cells = [*_coordinate_cells(ends, point), *map(_millimetres, misses)]
        rows.append([point["id"], _REASONS[point["reason"]], *cells])
    return rows


def _millimetres(metres: float | None) -> str:
    """Format a length in millimetres, to a tenth; "" for None."""
    return _number(None if metres is None else metres * 1000, 1)


def _number(value: float | None, decimals: int) -> str:
    """Format a number to some decimals, without a negative zero; "" for None."""
    return "" if value is None else f"{value:z.{decimals}f}"


def accuracy_lines(fit: Fit) -> list[str]:
    """Give σ₀ with its test, what the blunder test could see, and the accuracy to expect."""
    if fit.leave_one_out_m is None and fit.sigma0_m is None:
        return ["There is no redundancy: nothing is checked, and the accuracy is unknown."]
    lines = [f"RMS of the residuals {length_text(fit.rms_m)}"]
    if fit.sigma0_m is None:
        lines[0] += "; the spline nearly meets its points, so they do not show their noise"
    elif fit.degrees_of_freedom is None:  # format 1
        lines[0] = f"σ₀ {_sigma(fit, fit.sigma0_m)}; {lines[0]}"
    else:
        freedom = f"{round(fit.degrees_of_freedom, 1):g} degrees of freedom"
        lines[0] = f"σ₀ {_sigma(fit, fit.sigma0_m)}; {freedom}; {lines[0]}"
    if fit.tolerance_m is not None:
        longest = max(math.hypot(p["residual_north_m"], p["residual_east_m"]) for p in fit.points)
        lines.append(
            f"tolerance {length_text(fit.tolerance_m)}: "
            f"{'met' if longest <= fit.tolerance_m else 'EXCEEDED'}; the longest residual is "
            f"{length_text(longest)}"
        )
    if fit.sigma and fit.sigma0_test:
        lines.append(
            f"test of σ₀ against {_sigma(fit, fit.sigma)}: "
            f"{'passed' if fit.sigma0_test['passed'] else 'FAILED'}; its limit is "
            f"{_sigma(fit, fit.sigma0_test['limit'])}, by χ² at {fit.significance:.1%}"
        )
    if fit.format_version > 1:
        lines += _blunder_lines(fit)
    places = len({point.get("group", -k) for k, point in enumerate(fit.points)})
    if places < len(fit.points):
        lines.append(f"near neighbours are left out together: the points lie in {places:,} places")
    if fit.leave_one_out_m is None:
        return [*lines, "no point can be left out, so the accuracy is unknown"]
    accuracy = f"accuracy to expect (leave-one-out RMS): {length_text(fit.leave_one_out_m)}"
    if fit.leave_one_out_inside_m is not None:
        accuracy += f"; inside the hull {length_text(fit.leave_one_out_inside_m)}"
    if fit.distributed:
        accuracy += "; that includes the distribution"
    return [*lines, accuracy]


def _sigma(fit: Fit, value: float) -> str:
    """Format a σ of unit weight in mm, or as a bare number if weights decide its unit."""
    return f"{value:.4g}" if fit.weights else f"{value * 1000:.2f} mm"


def _blunder_lines(fit: Fit) -> list[str]:
    """State the blunder test's critical value, and how large a blunder could go unnoticed."""
    sizes = {p["id"]: size for p in fit.points if (size := p["detectable_blunder_m"])}
    if fit.critical_value is None or not sizes:
        return ["blunder test: none is possible, so a blunder of any size could go unnoticed"]
    by = ", with the scale free" if fit.model == "rigid" else ""
    weakest = max(sizes, key=sizes.__getitem__)
    return [
        f"blunder test at {fit.significance:.1%}{by}: a suspect has a test value over "
        f"{fit.critical_value:.1f}",
        f"a blunder under {length_text(statistics.median(sizes.values()))} could go unnoticed, "
        f"and at {weakest} one under {length_text(sizes[weakest])}",
    ]
