"""Draw a conversion's map as a picture, for `--plot`."""

import math
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import patheffects
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PathCollection
from matplotlib.figure import Figure
from matplotlib.ticker import ScalarFormatter

from ..base.console import printable
from ..base.errors import counted
from ..crs.gazetteer import CREDIT
from ..kernels.native import Floats
from .map_content import Box, Layer, MapContent, Outline, Position, narrowing_at
from .report import Report

_MARKERS = {
    "dot": "o",
    "ring": "o",
    "diamond": "D",
    "cross": "x",
    "plus": "+",
    "square": "s",
    "wedge": "v",
    "star": "*",
}
_SIZES = {"dot": 16, "ring": 55, "star": 130}  # so that a dot shows inside a ring
_HOLLOW = ("ring", "diamond", "square", "wedge")
# From the bottom up. Nothing may hide a row, unless there are so many that they would hide a name.
_TOWNS, _OUTLINES, _ORIGINS, _NAMES, _SHAPES, _POINTS, _NAMES_ON_A_CROWD = range(2, 9)
_HALO = [patheffects.withStroke(linewidth=2.5, foreground="white")]

_PANEL_INCHES = 8.0
_TITLE_POINTS = 12
_LONGEST_NAME = 60
_MANY_ROWS = 1000
_MOST_NAMED_ROWS = 5
_MOST_NAMED_ORIGINS, _MOST_TOWNS, _TOWNS_TRIED = 45, 16, 2000
_SMALLEST_VIEW_DEGREES, _SMALLEST_VIEW_METRES = 0.002, 10.0
_VIEW_OF_ONE_POINT = 0.1  # degrees, so that some town is in sight
_SMALLEST_SHAPE = 0.004  # of the frame
_FLATTEST_FRAME = 0.5  # its shorter side over its longer one
_CENTRE_TO_EDGE = 0.57  # of a view's side: half of it, and a margin


def plot_map(content: MapContent, report: Report, path: Path, kind: str) -> None:
    """Draw a conversion's map into a file; `kind` is a format of matplotlib's, such as "png"."""
    figure_of(content, report).savefig(path, format=kind, dpi=110)


def figure_of(content: MapContent, report: Report) -> Figure:
    """Draw one panel, or two if rejected rows lie so far off that they dwarf the others."""
    content = content.in_one_piece()
    views = content.views() or {"": Box(0, 0, 0, 0)}
    flattest = _FLATTEST_FRAME if len(views) == 1 else 1.0  # two panels are squares
    frames = {title: _frame_around(v, content.is_plane, flattest) for title, v in views.items()}
    tallest = max(_height_over_width(frame, content.is_plane) for frame in frames.values())
    width = _PANEL_INCHES * len(frames)
    figure = Figure(figsize=(width, (_PANEL_INCHES - 1) * tallest + 2), layout="compressed")

    has_towns = False
    panels = figure.subplots(1, len(frames), squeeze=False)[0]
    for axes, (title, frame) in zip(panels, frames.items(), strict=True):
        _set_frame(axes, frame, content.is_plane)
        if len(frames) > 1:
            axes.set_title(title)
        for layer in content.layers:
            _draw_layer(axes, layer, frame, report.rows)
        for outline in content.outlines:
            if axes is panels[0] or not outline.is_dashed:  # from afar, dashes are a smudge
                _draw_outline(axes, outline)
        named = _draw_origins(axes, content, frame)
        if any(layer.features for layer in content.layers):
            has_towns |= _draw_towns(axes, content, frame, named)
        else:
            axes.set_axis_off()
            axes.text(0.5, 0.5, "no row has a place", ha="center", transform=axes.transAxes)
        if report.rows > _MANY_ROWS:
            for name in axes.texts:
                name.set_zorder(_NAMES_ON_A_CROWD)

    _write_title(figure, report)
    _draw_legend(figure)
    if has_towns:
        panels[-1].annotate(
            CREDIT, (0.995, 0.005), xycoords="axes fraction", ha="right", va="bottom", fontsize=6
        )
    return figure


def _write_title(figure: Figure, report: Report) -> None:
    """Say what was converted into what, in letters that are small enough to fit."""

    def shortened(text: str) -> str:
        """Make a name printable, and keep only the end of a long one."""
        return printable(text if len(text) <= _LONGEST_NAME else "…" + text[-_LONGEST_NAME:])

    title = figure.suptitle(
        f"{shortened(report.input)}: {counted(report.rows, 'row')}\n"
        f"from {shortened(report.source)} to {shortened(report.target)}",
        fontsize=_TITLE_POINTS,
        parse_math=False,
    )
    room = 0.9 * figure.bbox.width / title.get_window_extent().width
    title.set_fontsize(_TITLE_POINTS * min(room, 1))


def _narrowing(box: Box, is_plane: bool) -> float:
    """Give the ground length of a unit east over that of a unit north, at a box's middle."""
    return 1.0 if is_plane else narrowing_at((box.south + box.north) / 2)


def _height_over_width(frame: Box, is_plane: bool) -> float:
    """Give a frame's height over its width, as measured on the ground."""
    return (frame.north - frame.south) / ((frame.east - frame.west) * _narrowing(frame, is_plane))


def _frame_around(view: Box, is_plane: bool, flattest: float) -> Box:
    """Leave a margin round a view, and keep it from being a thin strip."""
    narrowing = _narrowing(view, is_plane)
    height, width = view.north - view.south, (view.east - view.west) * narrowing
    if is_plane:
        least = _SMALLEST_VIEW_METRES
    else:
        least = _SMALLEST_VIEW_DEGREES if view.size else _VIEW_OF_ONE_POINT
    height = max(height, width * flattest, least)
    width = max(width, height)
    north, east = (view.south + view.north) / 2, (view.west + view.east) / 2
    up, across = height * _CENTRE_TO_EDGE, width * _CENTRE_TO_EDGE / narrowing
    return Box(north - up, east - across, north + up, east + across)


class _LongitudeFormatter(ScalarFormatter):
    """Labels a tick at 180.2° as −179.8°, since a map across that meridian counts on beyond it."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        return super().__call__(x if abs(x) <= 180 else math.remainder(x, 360), pos)


def _set_frame(axes: Axes, frame: Box, is_plane: bool) -> None:
    """Set a panel's limits, aspect, axis labels and grid to show a frame."""
    if is_plane:
        axes.set(xlabel="east (m)", ylabel="north (m)")
    else:
        axes.set(xlabel="longitude (°)", ylabel="latitude (°)")
        axes.xaxis.set_major_formatter(_LongitudeFormatter())
    axes.set(xlim=(frame.west, frame.east), ylim=(frame.south, frame.north))
    axes.set_aspect(1 / _narrowing(frame, is_plane))
    axes.ticklabel_format(useOffset=False, style="plain")
    axes.locator_params(nbins=6)
    axes.grid(alpha=0.2)


def _x_and_y(positions: list[Position]) -> Floats:
    """Turn (north, east) positions into an array of (x, y) rows, as matplotlib takes them."""
    return np.array(positions).reshape(-1, 2)[:, ::-1]


def _draw_layer(axes: Axes, layer: Layer, frame: Box, all_rows: int) -> None:
    """Draw the points, lines and polygons of one status."""
    colour, symbol = layer.style
    is_usual = symbol in ("dot", "ring")
    points: list[Position] = []
    paths: list[Floats] = []
    for part in (part for feature in layer.features for part in feature.parts):
        outline = part.paths[0]
        if part.kind == "point" or _is_a_speck(outline, frame):
            points.append(outline[0])
            continue
        paths += map(_x_and_y, part.paths)
        if not is_usual:  # its symbol tells the status, where a dashed line cannot
            points.append(outline[0])

    is_small = is_usual and all_rows > _MANY_ROWS
    style: dict[str, Any] = {"color": colour}
    marker = _MARKERS[symbol]
    if not layer.features:  # the legend counts these rows, but there is no symbol to look for
        marker = "none"
    elif symbol in _HOLLOW:
        style = {"facecolors": "none", "edgecolors": colour}
    x, y = _x_and_y(points).T
    axes.scatter(
        x,
        y,
        s=5 if is_small else _SIZES.get(symbol, 30),
        marker=marker,
        linewidths=0.5 if is_small else 1.2,
        label=layer.legend_text(),
        zorder=_POINTS,
        **style,
    )
    if symbol == "star" and len(layer.features) <= _MOST_NAMED_ROWS:
        for feature in layer.features:
            name, position = feature.label[:_LONGEST_NAME], feature.parts[0].paths[0][0]
            _write_name(axes, name, position, (8, 3), color=colour, weight="bold")
    if paths:
        dashes = "solid" if symbol == "dot" else "dashed"
        lines = LineCollection(paths, colors=colour, linestyles=dashes, linewidths=0.8)
        lines.set_zorder(_SHAPES)
        axes.add_collection(lines, autolim=False)


def _is_a_speck(path: list[Position], frame: Box) -> bool:
    """Tell whether a shape would be too small to see."""
    return bool(np.ptp(path, axis=0).max() < _SMALLEST_SHAPE * frame.size)


def _draw_outline(axes: Axes, outline: Outline) -> None:
    for path in outline.paths:
        axes.plot(
            *_x_and_y(path).T,
            linestyle="--" if outline.is_dashed else "-",
            color="0.4",
            linewidth=0.9,
            label=outline.name,
            zorder=_OUTLINES,
        )


def _is_inside(frame: Box, position: Position) -> bool:
    north, east = position
    return frame.south < north < frame.north and frame.west < east < frame.east


def _draw_origins(axes: Axes, content: MapContent, frame: Box) -> list[Position]:
    """Draw the origins that are in sight, and give the positions of those that got a name."""
    origins = [origin for origin in content.origins if _is_inside(frame, origin.position)]
    if not origins:
        return []
    x, y = _x_and_y([origin.position for origin in origins]).T
    axes.scatter(
        x,
        y,
        s=190,
        marker="^",
        facecolors="white",
        edgecolors="0.35",
        linewidths=0.8,
        label="origin",
        zorder=_ORIGINS,
    )
    if len(origins) > _MOST_NAMED_ORIGINS:
        return []
    named: list[Position] = []
    for origin in origins:
        if _has_room(origin.position, named, frame, width=0.025):
            _write_name(axes, origin.short_name, origin.position, (-7, 3), ha="right")
            named.append(origin.position)
    return named


def _draw_towns(axes: Axes, content: MapContent, frame: Box, named: list[Position]) -> bool:
    """Name the largest towns for which there is room, and tell whether there were any."""
    towns: list[Position] = []
    for town in content.towns_about(frame, _TOWNS_TRIED):
        if len(towns) == _MOST_TOWNS:
            break
        position = (town.lat, town.lon)
        clears_towns = _has_room(position, towns, frame, width=0.2)
        clears_origins = _has_room(position, named, frame, width=0.06)
        clears_the_credit = town.lat > frame.south + 0.08 * (frame.north - frame.south)
        if _is_inside(frame, position) and clears_towns and clears_origins and clears_the_credit:
            axes.plot(town.lon, town.lat, "s", color="0.5", markersize=3, zorder=_TOWNS)
            is_on_the_right = town.lon > (frame.west + 3 * frame.east) / 4
            offset, side = ((-4, -9), "right") if is_on_the_right else ((4, -9), "left")
            _write_name(axes, town.name, position, offset, ha=side, color="0.3", style="italic")
            towns.append(position)
    return bool(towns)


def _has_room(position: Position, others: list[Position], frame: Box, width: float) -> bool:
    """Tell whether a name that takes up a share `width` of the frame stays clear of others."""
    across, up = width * (frame.east - frame.west), 0.06 * (frame.north - frame.south)
    north, east = position
    return all(
        abs(north - other_north) > up or abs(east - other_east) > across
        for other_north, other_east in others
    )


def _write_name(
    axes: Axes, name: str, position: Position, offset: tuple[int, int], **style: Any
) -> None:
    """Write a name with a white halo beside a position; `offset` is in typographic points."""
    north, east = position
    axes.annotate(
        printable(name),
        (east, north),
        xytext=offset,
        textcoords="offset points",
        fontsize=8,
        parse_math=False,
        path_effects=_HALO,
        zorder=_NAMES,
        **style,
    ).set_in_layout(False)


def _draw_legend(figure: Figure) -> None:
    """Draw one legend below all the panels, with each label once."""
    entries: dict[str, Artist] = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    if not entries:
        return
    columns = 2 * len(figure.axes)
    legend = figure.legend(
        entries.values(), entries, loc="outside lower center", ncols=columns, frameon=False
    )
    for handle in legend.legend_handles:
        if isinstance(handle, PathCollection):
            handle.set_sizes([40])
            handle.set_linewidth(1.2)
