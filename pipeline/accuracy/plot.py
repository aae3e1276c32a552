"""Draw the error map and the error curve."""

from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import BoundaryNorm
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator

from ..base.console import length_text
from ..kernels import PLANE_LIMIT
from .sample_points import ABSCISSAE, ORDINATES

_LEVELS = 10.0 ** np.arange(-6, 3)  # metres
_DRAWN_POINTS = 50_000
_CURVE_POINTS = 2000
_LIMIT_STYLE: dict[str, Any] = {"color": "#c0392b", "linestyle": "--", "linewidth": 1.2}
# For each column of errors that is drawn: its label, its colour and its line style.
_CURVES = {
    "loewe": ("loewe", "#1f5fa8", "-"),
    "loewe y": ("loewe, y alone (additaments)", "#1f5fa8", ":"),
    "epsg": ("epsg", "#d98a00", "-"),
}


def plot_errors(errors: pl.DataFrame, is_grid: bool, subject: str, path: Path, kind: str) -> None:
    """Draw the table of `errors_at` into a file; `kind` is a format such as "png"."""
    figure = Figure(figsize=(9, 7.5), layout="constrained")
    figure.suptitle(f"Distance from the exact solution\n{subject}", parse_math=False)
    top, bottom = figure.subplots(2, height_ratios=(2, 3) if is_grid else (1, 1))
    _draw_map(figure, top, errors, is_grid)
    _draw_curves(bottom, errors)
    figure.savefig(path, format=kind, dpi=110)


def _draw_map(figure: Figure, axes: Axes, errors: pl.DataFrame, is_grid: bool) -> None:
    """Colour the plane by Loewe's error: as contours for a grid, as dots for a catalogue."""
    norm = BoundaryNorm(_LEVELS, 256, extend="min")
    if is_grid:
        grid = errors["loewe"].to_numpy().reshape(len(ABSCISSAE), -1).clip(_LEVELS[0], _LEVELS[-1])
        axes.contourf(ORDINATES / 1000, ABSCISSAE / 1000, grid, _LEVELS, norm=norm, cmap="viridis")
    else:
        some = errors.gather_every(len(errors) // _DRAWN_POINTS + 1)
        size = 20 if len(some) < 1000 else 2
        axes.scatter(
            some["y"] / 1000, some["x"] / 1000, s=size, c=some["loewe"], norm=norm, cmap="viridis"
        )
    colours = ScalarMappable(norm, "viridis")
    figure.colorbar(
        colours, ax=axes, ticks=_LEVELS, format=FuncFormatter(lambda v, _: length_text(v))
    )
    for side in (-1, 1):
        axes.axvline(side * PLANE_LIMIT / 1000, **_LIMIT_STYLE)
    axes.set(title="Error of method loewe", xlabel="ordinate y (km)", ylabel="abscissa x (km)")


def _draw_curves(axes: Axes, errors: pl.DataFrame) -> None:
    """Draw, for each method, the largest error among the points up to an ordinate."""
    worst = errors.sort("ordinate").select("ordinate", pl.col(list(_CURVES)).cum_max())
    worst = worst.unique("ordinate", keep="last", maintain_order=True)
    worst = pl.concat([worst.gather_every(len(worst) // _CURVE_POINTS + 1), worst.tail(1)])
    for column, (label, colour, line) in _CURVES.items():
        values = worst[column].clip(_LEVELS[0] / 10)
        axes.semilogy(worst["ordinate"] / 1000, values, line, color=colour, label=label)
    axes.axvline(PLANE_LIMIT / 1000, label="60 km plane limit (§ 31)", **_LIMIT_STYLE)
    axes.yaxis.set_major_locator(LogLocator(numticks=15))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: length_text(value)))
    axes.set(title="Largest error up to an ordinate", xlabel="|y| (km)")
    axes.set_xlim(left=0)
    axes.set_ylim(bottom=_LEVELS[0])
    axes.minorticks_off()
    axes.grid(alpha=0.3)
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.16), ncols=4, frameon=False)
