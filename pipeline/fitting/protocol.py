"""A fit as a protocol that a surveyor can file."""

from typing import Any

from ..base.console import length_text, table
from ..base.errors import counted
from ..crs.fit_file import Fit
from ..version import VERSION

_DECIMALS = {"m": 4, "ppm": 4, "gon": 7}


def protocol_lines(fit: Fit, name: str) -> list[str]:
    """Everything but the warnings."""
    smoothing = "" if fit.smoothing is None else f", smoothing {fit.smoothing:g}"
    lines = [
        f"Fit from {fit.source} to {fit.target}, by soldner {VERSION}",
        f"{name}: {counted(len(fit.points), 'identical point')}, model {fit.model}{smoothing}",
        *(f"note: {note}" for note in fit.notes),
    ]
    if len(fit.comparison) > 1:
        rows = [
            (model, _length(error), "chosen" * (model == fit.model))
            for model, error in fit.comparison.items()
        ]
        lines += ["", *table([("model", "leave-one-out", ""), *rows])]
    title = "parameter of the trend" if fit.model == "spline" else "parameter"
    parameters = [_parameter(name, **values) for name, values in fit.parameters.items()]
    lines += ["", *table([(title, "value", "standard deviation"), *parameters])]
    header = ("point", "north (mm)", "east (mm)", "redundancy", "leave-one-out (mm)", "")
    lines += ["", "Residuals, transformed minus given", *table([header, *map(_point, fit.points)])]
    return [*lines, "", *_accuracy(fit)]


def _length(metres: float | None) -> str:
    return "none" if metres is None else length_text(metres)


def _parameter(name: str, value: float | None, sd: float | None) -> tuple[str, str, str]:
    words, _, unit = name.rpartition("_")
    digits = _DECIMALS[unit]
    deviation = "" if sd is None else f"± {sd:.{digits}f}"
    return f"{words.replace('_', ' ')} ({unit})", f"{value:.{digits}f}", deviation


def _point(point: dict[str, Any]) -> tuple[str, ...]:
    metres = (point[key] for key in ("residual_north_m", "residual_east_m", "leave_one_out_m"))
    north, east, error = ("" if m is None else f"{m * 1000:z.1f}" for m in metres)
    return (
        point["id"],
        north,
        east,
        f"{point['redundancy']:.2f}",
        error,
        "SUSPECT" * point["suspect"],
    )


def _accuracy(fit: Fit) -> list[str]:
    if fit.leave_one_out_m is None:
        return ["There is no redundancy: nothing is checked, and the accuracy is unknown."]
    sigma0 = (
        "none, as each point is met" if fit.sigma0_m is None else f"{fit.sigma0_m * 1000:.2f} mm"
    )
    inside = fit.leave_one_out_inside_m
    return [
        f"σ₀ {sigma0}; RMS of the residuals {length_text(fit.rms_m)}",
        f"accuracy to expect (leave-one-out RMS): {length_text(fit.leave_one_out_m)}"
        + ("" if inside is None else f"; inside the hull {length_text(inside)}"),
    ]
