"""Watch for what only lines and polygons can suffer: bent edges, the 180° meridian, curves."""

import math
from collections import Counter
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..base.console import length_text
from ..base.diagnostics import Diagnostic, note, option, warning
from ..base.errors import counted, listed
from ..kernels.native import Integers
from ..kernels.shapes.wkb import DAMAGED, MOST_LEVELS, OTHER_TYPES, TOO_DEEP

if TYPE_CHECKING:
    from ..plan.shapes import ConvertedShapes

_NOTICEABLE_GAP = 0.01  # metres
_AIMED_GAP = 0.005  # which the advised `--densify` leaves at most


class _Gap(NamedTuple):
    metres: float
    row: int  # counted from 1


class ShapeFindings:
    """Gathers, batch by batch and in any order, what the report says of shapes."""

    def __init__(self) -> None:
        self.largest_gap = _Gap(0.0, 0)
        self._safe_length = math.inf  # of an edge that bends by no more than the aimed gap
        self._rows_across_antimeridian = 0
        self._first_across = math.inf
        self._rows_without_geometry = 0
        self._first_without = math.inf
        self._faults: Counter[int] = Counter()
        self._had_measures = False

    def add(self, converted: "ConvertedShapes", row_indices: Integers) -> None:
        """Record a batch's bends, 180° crossings, faults and blank rows.

        `row_indices` count from 0.
        """
        rows, lengths, gaps = converted.bends
        if len(gaps):
            worst = int(gaps.argmax())
            gap = _Gap(float(gaps[worst]), int(row_indices[rows[worst]]) + 1)
            self.largest_gap = max(self.largest_gap, gap)
            bent = gaps > _AIMED_GAP  # a gap grows with the square of the length
            safe_lengths = lengths[bent] * np.sqrt(_AIMED_GAP / gaps[bent])
            self._safe_length = float(safe_lengths.min(initial=self._safe_length))
        if len(across := converted.rows_across_antimeridian):
            self._rows_across_antimeridian += len(across)
            self._first_across = min(self._first_across, int(row_indices[across[0]]) + 1)
        faults = converted.shapes.faults
        self._faults.update(faults[faults > 0].tolist())
        if len(blank := np.flatnonzero((converted.shapes.vertex_counts == 0) & (faults == 0))):
            self._rows_without_geometry += len(blank)
            self._first_without = min(self._first_without, int(row_indices[blank[0]]) + 1)
        self._had_measures |= converted.shapes.had_measures

    def diagnostics(self) -> list[Diagnostic]:
        """Word the findings, once all rows have passed."""
        found = self._about_faults()
        if self._rows_without_geometry:
            text = (
                "counted as ok, with no geometry to convert: "
                f"{counted(self._rows_without_geometry, 'row')}, the first being row "
                f"{self._first_without}"
            )
            found.append(note("no_geometry", text))
        if self.largest_gap.metres >= _NOTICEABLE_GAP:
            text = (
                "straight edges bend in the target: the middle of one in row "
                f"{self.largest_gap.row} lies {length_text(self.largest_gap.metres)} from the new "
                f"edge; {option('--densify', _rounded_down(self._safe_length))} adds enough "
                "vertices"
            )
            found.append(warning("edges_bend", text))
        if self._rows_across_antimeridian:
            text = (
                f"{counted(self._rows_across_antimeridian, 'shape')} across the 180° meridian, the "
                f"first in row {self._first_across}, which GIS software draws the long way round; "
                "cut them there, or convert into a projected CRS"
            )
            found.append(warning("crosses_antimeridian", text))
        if self._had_measures:
            text = "the shapes have M values, which are left out; store them as attributes"
            found.append(warning("value_changed", text))
        return found

    def _about_faults(self) -> list[Diagnostic]:
        """Warn of geometries that could not be read, or not whole."""
        faults, found = self._faults, []
        if curves := sorted(faults.keys() & OTHER_TYPES.keys()):
            text = (
                f"{counted(sum(faults[kind] for kind in curves), 'row')} rejected as "
                f"bad_coordinate, since a {listed(OTHER_TYPES[kind] for kind in curves)} is no "
                "simple feature; turn curves into straight edges first, as QGIS's Segmentize does"
            )
            found.append(warning("curves_rejected", text))
        causes = {DAMAGED: "is damaged", TOO_DEEP: f"nests more than {MOST_LEVELS} levels deep"}
        for fault, cause in causes.items():
            if faults[fault]:
                text = (
                    f"{counted(faults[fault], 'row')} rejected as bad_coordinate, since the "
                    f"geometry {cause}; mend it, or export it again"
                )
                found.append(warning("unreadable_geometry", text))
        return found


def _rounded_down(metres: float) -> float:
    """Round a length down to one significant digit; from 1 m up, the result is an int."""
    exponent = math.floor(math.log10(metres))
    digit = math.floor(metres / 10**exponent)
    rounded = float(f"{digit}e{exponent}")
    return int(rounded) if rounded >= 1 else rounded
