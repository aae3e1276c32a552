"""Draw a fit: its points, their hull, and how far each misses."""

import math
from collections import Counter
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..base.console import length_text
from ..crs.fit_file import Fit
from ..crs.fit_transformation import transformation_of
from ..kernels.adjustment.hull import diameter
from ..kernels.adjustment.least_squares import helmert
from ..kernels.adjustment.plane_map import Complex
from ..steps.points import Mask

_MOST_LABELLED, _MOST_LABELLED_SUSPECTS = 30, 25
_BLUE, _RED = "#1f5fa8", "#c0392b"
_USUAL_ARROW, _LONGEST_ARROW, _KEY_ARROW = 0.1, 0.25, 0.08  # of the points' extent
_INVISIBLE = 1e-6  # metres


class _Panel(NamedTuple):
    """One map of the points, with an arrow at each."""

    title: str
    arrows: Complex  # in metres


def plot_fit(fit: Fit, path: Path, kind: str) -> None:
    """Draw a fit's picture into a file; `kind` is a format of matplotlib's, such as "png"."""
    figure_of(fit).savefig(path, format=kind, dpi=120)


def figure_of(fit: Fit) -> Figure:
    """Draw a fit's residuals in one panel, or a spline's errors and strain in two."""
    panels = _panels(fit)
    figure = Figure(figsize=(8.5, 8.5) if len(panels) == 1 else (14, 8), layout="constrained")
    for axes, panel in zip(figure.subplots(1, len(panels), squeeze=False)[0], panels, strict=True):
        _draw_panel(axes, fit, panel)
    accuracy = "unchecked"
    if fit.leave_one_out_m is not None:
        accuracy = f"leave-one-out {length_text(fit.leave_one_out_m)}"
    figure.suptitle(
        f"{fit.model} from {fit.source[:40]} to {fit.target[:40]}\n"
        f"{len(fit.points):,} points, {accuracy}",
        parse_math=False,
    )
    handles, labels = figure.axes[0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside lower center", ncols=3, frameon=False)
    return figure


def _panels(fit: Fit) -> list[_Panel]:
    """Give the panel of residuals, or for a spline those of leave-one-out errors and strain.

    A spline nearly meets its points, so its residuals say nothing.
    """
    if fit.model != "spline":
        residuals = [complex(p["residual_north_m"], p["residual_east_m"]) for p in fit.points]
        return [_Panel(f"residuals, RMS {length_text(fit.rms_m)}", np.array(residuals))]
    errors = [
        complex(point["leave_one_out_north_m"] or 0, point["leave_one_out_east_m"] or 0)
        for point in fit.points
    ]
    stored = transformation_of(fit)
    weights = np.array([point["weight"] for point in fit.points])
    rigid = helmert(stored.old, stored.new, weights).mapping
    strain = stored.mapping.at(stored.old) - rigid.at(stored.old)
    return [
        _Panel("leave-one-out errors", np.array(errors)),
        _Panel("strain that the spline removes, beyond a Helmert fit", strain),
    ]


def _draw_panel(axes: Axes, fit: Fit, panel: _Panel) -> None:
    """Draw the identical points, their hull and one kind of arrows."""
    stored = transformation_of(fit)
    extent = diameter(stored.new_hull)
    unit, metres_per_unit = ("km", 1000) if extent > 5000 else ("m", 1)
    places = stored.new / metres_per_unit
    ring = np.append(stored.new_hull, stored.new_hull[0]) / metres_per_unit
    is_suspect = np.array([point["suspect"] for point in fit.points])

    axes.plot(ring.imag, ring.real, color="0.6", linewidth=1, label="hull")
    dot_size = 14 if len(places) < 300 else 2
    axes.scatter(places.imag, places.real, s=dot_size, c="0.2", label="identical point")
    if is_suspect.any():
        marked = places[is_suspect]
        axes.scatter(marked.imag, marked.real, s=70, c="none", edgecolors=_RED, label="suspect")
    _draw_arrows(axes, places, panel.arrows, is_suspect, extent / metres_per_unit)
    _label_points(axes, fit, places)
    axes.set(title=panel.title, xlabel=f"east ({unit})", ylabel=f"north ({unit})")
    axes.set_aspect("equal", "datalim")
    axes.margins(0.12)
    axes.ticklabel_format(useOffset=False, style="plain")


def _draw_arrows(
    axes: Axes, places: Complex, arrows: Complex, is_suspect: Mask, extent: float
) -> None:
    """Draw an arrow at each place, magnified to be seen, with a key to their scale."""
    lengths = np.abs(arrows)
    if lengths.max() < _INVISIBLE:
        return
    usual = max(float(np.quantile(lengths, 0.95)), _INVISIBLE)
    room = min(_USUAL_ARROW, 1 / math.sqrt(len(places)))
    magnification = extent * min(room / usual, _LONGEST_ARROW / lengths.max())
    drawn = axes.quiver(
        places.imag,
        places.real,
        arrows.imag,
        arrows.real,
        color=np.where(is_suspect, _RED, _BLUE),
        angles="xy",
        scale_units="xy",
        scale=1 / magnification,
        width=0.0025,
    )
    tips = places + arrows * magnification
    axes.update_datalim(np.column_stack([tips.imag, tips.real]))
    key = float(f"{extent * _KEY_ARROW / magnification:.0e}")  # rounded to one digit
    axes.quiverkey(drawn, 0.12, 0.03, key, length_text(key), labelpos="N", color=_BLUE)


def _label_points(axes: Axes, fit: Fit, places: Complex) -> None:
    """Name all points where there are few, and else the worst suspects."""
    shown = list(zip(fit.points, places, strict=True))
    if len(shown) > _MOST_LABELLED:
        suspects = [(point, place) for point, place in shown if point["suspect"]]
        suspects.sort(key=lambda pair: pair[0]["leave_one_out_m"] or 0, reverse=True)
        shown = suspects[:_MOST_LABELLED_SUSPECTS]
    labels_in_group: Counter[int] = Counter()
    for point, place in shown:
        # Near neighbours are drawn on one spot, so their names are stacked.
        line = labels_in_group[point["group"]]
        labels_in_group[point["group"]] += 1
        axes.annotate(
            point["id"][:20],
            (place.imag, place.real),
            xytext=(6, 6 - 10 * line),
            textcoords="offset points",
            fontsize=8,
            color=_RED if point["suspect"] else "0.3",
            parse_math=False,
        )
