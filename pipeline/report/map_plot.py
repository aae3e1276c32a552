"""Draw a conversion's points by status, among their systems."""

import dataclasses
import math
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.figure import Figure

from ..base.errors import counted
from ..detect.settings import Settings
from ..kernels import PLANE_LIMIT
from ..kernels.ellipsoid import parallel_share
from ..kernels.native import Floats
from ..plan.plan import Plan
from ..steps.apply_fit import CassiniPlane
from ..steps.datum_change import DatumChange
from ..steps.points import Points
from ..steps.routing import plane_projection
from ..steps.statuses import FIRST_REJECTION, STATUSES
from ..steps.step import Chain
from .report import Report
from .tally import Tally

_STYLES = {  # colour and marker
    "ok": ("#1f5fa8", "o"),
    "beyond_plane_limit": ("#e69f00", "o"),
    "outside_fit": ("#009e73", "D"),
    "too_far": ("#c0392b", "x"),
    "outside_datum_grid": ("#8e44ad", "+"),
    "missing_coordinate": ("#000000", "1"),
    "bad_coordinate": ("#000000", "x"),
    "unknown_system": ("#000000", "+"),
}
_MOST_SYSTEMS, _MOST_NAMED = 60, 45


def plot_map(plan: Plan, tally: Tally, report: Report, path: Path, kind: str) -> None:
    """If rejected points lie far off, a second map shows the converted ones alone."""
    # Without a limit on distance, a rejected row shows where it would have landed.
    unlimited = Plan(
        plan.catalogue, Settings(dataclasses.replace(plan.options, max_distance=math.inf))
    )
    places = {
        STATUSES[status]: _places(unlimited, rows) for status, rows in sorted(tally.drawn.items())
    }
    everything = np.hstack([np.empty((2, 0)), *places.values()])
    converted = np.hstack(
        [np.empty((2, 0)), *(places[s] for s in STATUSES[:FIRST_REJECTION] if s in places)]
    )
    is_dwarfed = (
        converted.size
        and np.ptp(everything, axis=1).max() > 4 * np.ptp(converted, axis=1).max() + 2
    )
    views = (
        {"all rows": everything, "converted rows": converted} if is_dwarfed else {"": everything}
    )

    figure = Figure(figsize=(6.5 * len(views) + 2.5, 8), layout="constrained")
    for axes, (title, shown) in zip(
        figure.subplots(1, len(views), squeeze=False)[0], views.items(), strict=True
    ):
        _draw_points(axes, places, report)
        _draw_systems(axes, plan, is_named=shown is converted or not is_dwarfed)
        _draw_hull(axes, plan)
        _frame(axes, shown, plan, title)
    route = f"from {report.source[:30]} to {report.target[:30]}"
    title = f"{report.input[-60:]}: {counted(report.rows, 'row')} {route}"
    figure.suptitle(title, parse_math=False)
    handles, labels = figure.axes[0].get_legend_handles_labels()
    entries = dict(zip(labels, handles, strict=True))
    legend = figure.legend(
        entries.values(), entries, loc="outside lower center", ncols=3, frameon=False
    )
    for handle in legend.legend_handles:
        if isinstance(handle, PathCollection):
            handle.set_sizes([36])
    figure.savefig(path, format=kind, dpi=110)


def _is_plane(plan: Plan) -> bool:
    return bool(plan.source.spec.local and plan.target.spec.local)


def _places(plan: Plan, rows: pl.DataFrame) -> Floats:
    """Latitudes and longitudes of the rows that have any."""
    given = plan.read(rows)
    points = plan.chain.without(DatumChange).forward(given)
    found = np.array(points.place[:2] if points.place else (points.first, points.second))
    if plan.source.spec.is_angular:  # it has a place even without a system
        found = np.where(np.isnan(found), (given.first, given.second), found)
    is_real = _is_plane(plan) | (np.abs(found[0]) <= 90) & (np.abs(found[1]) <= 360)
    return found[:, is_real & np.isfinite(found).all(axis=0)]


def _draw_points(axes: Axes, places: dict[str, Floats], report: Report) -> None:
    for status, (lat, lon) in places.items():
        count, (colour, marker) = report.by_status[status], _STYLES[status]
        shown = "" if len(lat) == count else f", {len(lat):,} drawn" if len(lat) else ", no place"
        size = 36 if marker not in "oD" else 4 if report.rows > 1000 else 16
        axes.scatter(
            lon,
            lat,
            size,
            colour,
            marker=marker,
            linewidths=1.2 * (marker not in "oD"),
            label=f"{status} ({count:,}{shown})",
        )


def _draw_systems(axes: Axes, plan: Plan, is_named: bool) -> None:
    systems = [*dict.fromkeys(plan.source.systems_met() + plan.target.systems_met())]
    along = np.linspace(-1e5, 1e5, 21)
    for system in systems if len(systems) <= _MOST_SYSTEMS else ():
        metric = dataclasses.replace(system, unit=1.0, false_northing=0.0, false_easting=0.0)
        for ordinate in (-PLANE_LIMIT, PLANE_LIMIT):
            line = CassiniPlane(metric).inverse(Points.at(along, np.full_like(along, ordinate)))
            axes.plot(
                line.second,
                line.first,
                "--",
                color="0.45",
                linewidth=0.8,
                label="60 km from the meridian",
            )
        if is_named and len(systems) <= _MOST_NAMED:
            name = str(system.number or system.id[:20])
            style: dict[str, Any] = {
                "xytext": (5, 5),
                "textcoords": "offset points",
                "parse_math": False,
            }
            style["bbox"] = {"facecolor": "white", "edgecolor": "none", "pad": 1}
            axes.annotate(name, (system.lon, system.lat), **style)
    if systems:
        lat, lon = np.array([(system.lat, system.lon) for system in systems]).T
        axes.scatter(
            lon, lat, 45, "white", marker="^", edgecolors="black", label="origin", zorder=3
        )


def _draw_hull(axes: Axes, plan: Plan) -> None:
    if not plan.fit:
        return
    fit = plan.fit.transformation
    corners = np.append(fit.new_hull, fit.new_hull[0])
    if fit.ends.target.local and not fit.ends.source.local:
        corners = np.append(fit.old_hull, fit.old_hull[0])
    ring = Points.at(corners.real, corners.imag)
    ring = ring if _is_plane(plan) else Chain(plane_projection(fit.ends.plane)).inverse(ring)
    axes.plot(ring.second, ring.first, color="#009e73", linewidth=1.2, label="hull of the fit")


def _frame(axes: Axes, shown: Floats, plan: Plan, title: str) -> None:
    labels = ("east (m)", "north (m)") if _is_plane(plan) else ("longitude (°)", "latitude (°)")
    axes.set(title=title, xlabel=labels[0], ylabel=labels[1])
    axes.ticklabel_format(useOffset=False)
    axes.grid(alpha=0.2)
    if not shown.size:
        return
    low, high = shown.min(axis=1), shown.max(axis=1)
    narrowing = 1 if _is_plane(plan) else max(parallel_share(float(low[0] + high[0]) / 2), 0.1)
    systems = plan.described.systems_met()
    if len(systems) == 1 and not plan.fit:  # with its origin and both lines in view
        reach = np.array([0.1, 0.6 / narrowing])
        origin = np.array([systems[0].lat, systems[0].lon])
        low, high = np.minimum(low, origin - reach), np.maximum(high, origin + reach)
    half = max(high[0] - low[0], (high[1] - low[1]) * narrowing, 1e-3) * 0.56
    lat, lon = (low + high) / 2
    axes.set(xlim=(lon - half / narrowing, lon + half / narrowing), ylim=(lat - half, lat + half))
    axes.set_aspect(1 / narrowing)
