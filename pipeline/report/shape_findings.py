"""Watch for what only geometries can suffer: bent edges, open rings, arcs, M values."""

import math
from collections import Counter
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import polars as pl

from ..base.console import length_text
from ..base.diagnostics import Level, option
from ..base.notation.point_geometry import have_measures, have_other_srid, is_shape
from ..base.row_findings import ROWS, WHERE, RowFinding
from ..kernels.native import Integers
from ..kernels.shapes.layout import DAMAGED, OTHER_SRID, TOO_DEEP, TOO_FEW_VERTICES
from ..kernels.shapes.wkb import ARCS, MOST_LEVELS, MULTISURFACE, OTHER_TYPES
from ..plan.plan import ROW, Plan
from ..plan.source_geometry import rebuilds_points
from ..steps.points import Mask, Points

if TYPE_CHECKING:
    from ..plan.shapes import ConvertedShapes

_NOTICEABLE_GAP = 0.01  # metres
_AIMED_GAP = 0.005  # which the advised `--densify` leaves at most


def _finding(code: str, text: str, noun: str = "row", level: Level = "warning") -> RowFinding:
    """Word a finding that has no rows yet."""
    return RowFinding(code, text, count=0, first=(), noun=noun, level=level)


def _rejected(code: str, cause: str, remedy: str) -> RowFinding:
    text = f"{ROWS} rejected as bad_coordinate{WHERE}, since the geometry {cause}; {remedy}"
    return _finding(code, text)


_MEND = "mend it, or export it again"
_BY_FAULT = {
    ARCS: _rejected(
        "curves_rejected",
        "has arcs (a CircularString)",
        "make straight edges of them first, with `ogr2ogr -nlt CONVERT_TO_LINEAR NEW.gpkg INPUT` "
        'or with "Segmentize by maximum distance" in QGIS',
    ),
    DAMAGED: _rejected("unreadable_geometry", "is damaged", _MEND),
    TOO_DEEP: _rejected("unreadable_geometry", f"nests more than {MOST_LEVELS} levels deep", _MEND),
    TOO_FEW_VERTICES: _rejected(
        "unreadable_geometry", "has a line or a ring with too few vertices", _MEND
    ),
    OTHER_SRID: _rejected(
        "unreadable_geometry", "states an SRID that the first rows do not", "keep one in a file"
    ),
} | {
    fault: _rejected(
        "curves_rejected",
        f"holds a {name}",
        "make polygons of it first, with `ogr2ogr -nlt MULTIPOLYGON NEW.gpkg INPUT`",
    )
    for fault, name in OTHER_TYPES.items()
    if fault > MULTISURFACE
}
_NO_GEOMETRY = _finding(
    "no_geometry", f"counted as ok, with no geometry to convert: {ROWS}{WHERE}", level="note"
)
_RINGS_CLOSED = _finding(
    "rings_closed",
    f"closed a ring that did not end where it began in {ROWS}{WHERE}; check that no vertex is "
    "missing",
)
_ACROSS_ANTIMERIDIAN = _finding(
    "crosses_antimeridian",
    f"{ROWS} across the 180° meridian{WHERE}, which GIS software draws the long way round; cut "
    "them there, or convert into a projected CRS",
    noun="shape",
)
_MEASURES = _finding(
    "value_changed", f"left out the M values of {ROWS}{WHERE}; store them as attributes"
)


class _Gap(NamedTuple):
    metres: float
    row: int  # counted from 0


class ShapeFindings:
    """Gathers, batch by batch and in any order, what the report says of geometries."""

    def __init__(self, plan: Plan, first_row: int) -> None:
        """Start with no findings. For a part of a file, `first_row` is the number of rows above."""
        self.largest_gap = _Gap(0.0, 0)
        self._plan, self._first_row = plan, first_row
        self._safe_length = math.inf  # of an edge that bends by no more than the aimed gap
        self._counts: Counter[RowFinding] = Counter()
        self._firsts: dict[RowFinding, int] = {}

    def add(self, batch: pl.DataFrame, points: Points, shapes: "ConvertedShapes | None") -> None:
        """Record what a batch's geometries have suffered, if it has any."""
        geometry = self._plan.interpretation.coordinates.source.geometry
        if not geometry:
            return
        numbers = self._first_row + batch[ROW].to_numpy()
        if shapes:
            self._add_bends(shapes, numbers)
        masks = _of_shapes(shapes) if shapes else self._of_points(batch[geometry], points)
        for finding, rows in masks.items():
            if rows.any():
                first = int(numbers[rows.argmax()])
                self._counts[finding] += int(rows.sum())
                self._firsts[finding] = min(first, self._firsts.get(finding, first))

    def _of_points(self, cells: pl.Series, points: Points) -> dict[RowFinding, Mask]:
        """Give a mask of the rows for each finding that a list of points can have."""
        plan, masks = self._plan, {}
        if rebuilds_points(plan.catalogue, plan.format, plan.options.geometry):
            masks[_MEASURES] = have_measures(cells).to_numpy() & ~points.is_rejected
        if points.is_rejected.any():
            remedy = f"{option('--densify', 'inf')} converts every row as a shape"
            if plan.options.densify:  # and only the first rows were asked, which are all points
                remedy = "put such rows first, or into a file of their own"
            cause = "is no single point, and most rows are points"
            are_shapes = cells.to_frame().select(is_shape(pl.first(), cells.dtype)).to_series()
            masks[_rejected("shapes_not_converted", cause, remedy)] = are_shapes.to_numpy()
            srid = plan.interpretation.coordinates.source.srid
            masks[_BY_FAULT[OTHER_SRID]] = have_other_srid(cells, srid).to_numpy()
        return masks

    def _add_bends(self, converted: "ConvertedShapes", numbers: Integers) -> None:
        """Keep the largest gap so far, and the length of edge that would keep all gaps small."""
        rows, lengths, gaps = converted.bends
        if len(gaps):
            worst = int(gaps.argmax())
            gap = _Gap(float(gaps[worst]), int(numbers[rows[worst]]))
            self.largest_gap = max(self.largest_gap, gap)
            bent = gaps > _AIMED_GAP  # a gap grows with the square of the length
            safe_lengths = lengths[bent] * np.sqrt(_AIMED_GAP / gaps[bent])
            self._safe_length = float(safe_lengths.min(initial=self._safe_length))

    def findings(self) -> list[RowFinding]:
        """Give the findings in the order of their first rows, once all rows have passed."""
        in_order = sorted(self._firsts.items(), key=lambda item: (item[1], item[0].text))
        found = [replace(kind, count=self._counts[kind], first=(row,)) for kind, row in in_order]
        if self.largest_gap.metres >= _NOTICEABLE_GAP:
            text = (
                f"edges bend in the target: the middle of one{WHERE}, lies "
                f"{length_text(self.largest_gap.metres)} from the new edge; "
                f"{option('--densify', _rounded_down(self._safe_length))} adds enough vertices"
            )
            found.append(RowFinding("edges_bend", text, 1, (self.largest_gap.row,)))
        return found


def _of_shapes(converted: "ConvertedShapes") -> dict[RowFinding, Mask]:
    """Give a mask of the rows for each finding that lines and polygons can have."""
    shapes, is_converted = converted.shapes, ~converted.rows.is_rejected
    faults = shapes.faults
    masks = {_BY_FAULT[fault]: faults == fault for fault in np.unique(faults[faults > 0]).tolist()}
    is_across = np.zeros(len(shapes), bool)
    is_across[converted.rows_across_antimeridian] = True
    return masks | {
        _NO_GEOMETRY: (shapes.vertex_counts == 0) & (faults == 0),
        _RINGS_CLOSED: converted.had_open_rings & is_converted,
        _ACROSS_ANTIMERIDIAN: is_across,
        _MEASURES: (shapes.had_measures > 0) & is_converted,
    }


def _rounded_down(metres: float) -> float:
    """Round a length down to one significant digit; from 1 m up, the result is an int."""
    exponent = math.floor(math.log10(metres))
    digit = math.floor(metres / 10**exponent)
    rounded = float(f"{digit}e{exponent}")
    return int(rounded) if rounded >= 1 else rounded
