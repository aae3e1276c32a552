"""Draw a fit: its points, their hull, and how far each misses."""

import math
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..base.console import length_text
from ..crs.fit_file import Fit
from ..crs.fit_transformation import transformation_of
from ..kernels.adjustment.hull import diameter
from ..kernels.adjustment.plane_map import Complex
from ..steps.points import Mask

_LABELLED, _LABELLED_SUSPECTS = 30, 25
_BLUE, _RED = "#1f5fa8", "#c0392b"


def plot_fit(fit: Fit, path: Path, kind: str) -> None:
    """`kind` is a format of matplotlib's."""
    ends = transformation_of(fit)
    unit, size = ("km", 1000) if diameter(ends.new_hull) > 5000 else ("m", 1)
    places, ring = ends.new / size, np.append(ends.new_hull, ends.new_hull[0]) / size
    is_suspect = np.array([point["suspect"] for point in fit.points])
    figure = Figure(figsize=(8.5, 8.5), layout="constrained")
    axes = figure.subplots()
    axes.plot(ring.imag, ring.real, color="0.6", linewidth=1, label="hull")
    dot = 14 if len(places) < 300 else 2
    axes.scatter(places.imag, places.real, dot, "0.2", label="identical point")
    if is_suspect.any():
        marked = places[is_suspect]
        axes.scatter(marked.imag, marked.real, 70, "none", edgecolors=_RED, label="suspect")
    _draw_arrows(axes, fit, places, is_suspect, diameter(ends.new_hull) / size)
    _label(axes, fit, places)
    accuracy = (
        "unchecked"
        if fit.leave_one_out_m is None
        else f"leave-one-out {length_text(fit.leave_one_out_m)}"
    )
    title = f"{fit.model} from {fit.source[:40]} to {fit.target[:40]}"
    figure.suptitle(
        f"{title}\n{len(places):,} points, RMS {length_text(fit.rms_m)}, {accuracy}",
        parse_math=False,
    )
    axes.set(xlabel=f"east ({unit})", ylabel=f"north ({unit})")
    axes.set_aspect("equal", "datalim")
    axes.margins(0.12)
    axes.ticklabel_format(useOffset=False, style="plain")
    figure.legend(loc="outside lower center", ncols=3, frameon=False)
    figure.savefig(path, format=kind, dpi=120)


def _draw_arrows(axes: Axes, fit: Fit, places: Complex, is_suspect: Mask, extent: float) -> None:
    residuals = np.array([complex(p["residual_north_m"], p["residual_east_m"]) for p in fit.points])
    usual = float(np.quantile(np.abs(residuals), 0.95))
    if usual < 1e-6:
        return
    length = extent * min(0.1, 1 / math.sqrt(len(places)))
    colours = np.where(is_suspect, _RED, _BLUE)
    style: dict[str, Any] = {
        "angles": "xy",
        "scale_units": "xy",
        "scale": usual / length,
        "width": 0.0025,
    }
    arrows = axes.quiver(
        places.imag, places.real, residuals.imag, residuals.real, color=colours, **style
    )
    key = float(f"{usual * extent * 0.08 / length:.0e}")
    label = f"residual of {length_text(key)}"
    axes.quiverkey(arrows, 0.12, 0.03, key, label, labelpos="N", color=_BLUE)


def _label(axes: Axes, fit: Fit, places: Complex) -> None:
    """All points where there are few, else the worst suspects."""
    shown = list(zip(fit.points, places, strict=True))
    if len(shown) > _LABELLED:
        shown = [pair for pair in shown if pair[0]["suspect"]]
        shown = sorted(shown, key=lambda pair: -(pair[0]["leave_one_out_m"] or 0))[
            :_LABELLED_SUSPECTS
        ]
    for point, place in shown:
        axes.annotate(
            point["id"][:20],
            (place.imag, place.real),
            xytext=(6, 6),
            textcoords="offset points",
            fontsize=8,
            color=_RED if point["suspect"] else "0.3",
            parse_math=False,
        )
