"""Hold a batch of geometries as flat arrays, so that their vertices convert as points do.

A geometry is a tree of elements, listed parent first, as WKB lists them. A multipolygon of one
polygon with a hole has four: MULTIPOLYGON, POLYGON, SHELL and HOLE. Only points, lines and rings
have vertices of their own.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..native import Bytes, Floats, Integers

# The kinds of element. The first seven have the numbers that WKB gives them.
POINT, LINE, POLYGON, MULTIPOINT, MULTILINE, MULTIPOLYGON, COLLECTION, SHELL, HOLE = range(1, 10)
KIND_NAMES = {
    POINT: "Point",
    LINE: "LineString",
    POLYGON: "Polygon",
    MULTIPOINT: "MultiPoint",
    MULTILINE: "MultiLineString",
    MULTIPOLYGON: "MultiPolygon",
    COLLECTION: "GeometryCollection",
}
PART_TO_MULTI = MULTIPOINT - POINT  # from a kind to the kind that holds several of it

# Why a row could not be read. Any lesser fault is WKB's number of a type that is not converted.
DAMAGED, TOO_DEEP, TOO_FEW_VERTICES, OTHER_SRID = 255, 254, 253, 252


@dataclass(frozen=True)
class Shapes:
    """Holds one geometry for each row. A row without elements is null, or could not be read.

    An array of starts has one more entry at its end, so that item k spans starts[k]:starts[k + 1].
    """

    # By row:
    element_starts: Integers
    faults: Bytes  # 0, or why the row could not be read
    had_measures: Bytes  # 1 if it had M values, which are not kept
    # By element:
    kinds: Bytes
    has_z: Bytes
    children: Integers  # how many elements it holds directly
    vertex_starts: Integers
    # By vertex:
    x: Floats
    y: Floats
    z: Floats | None = None  # meaningful only in the elements that have Z

    def __len__(self) -> int:
        return len(self.faults)

    @cached_property
    def row_starts(self) -> Integers:
        """Give the first vertex of each row."""
        return self.vertex_starts[self.element_starts]

    @cached_property
    def vertex_counts(self) -> Integers:
        """Count the vertices of each row."""
        return np.diff(self.row_starts)

    def type_names(self, rows: np.ndarray) -> set[str]:
        """Name the types of the rows in a mask as GeoParquet does, such as "Polygon Z"."""
        tops = self.element_starts[:-1][rows & (np.diff(self.element_starts) > 0)]
        names = set()
        for with_z, suffix in ((0, ""), (1, " Z")):
            counts = np.bincount(self.kinds[tops[self.has_z[tops] == with_z]])
            names |= {KIND_NAMES[kind] + suffix for kind in np.flatnonzero(counts).tolist()}
        return names

    def rows_of(self, vertices: Integers) -> Integers:
        """Give the row that each of some vertices belongs to."""
        return np.searchsorted(self.row_starts, vertices, side="right") - 1

    def reduced(self, function: np.ufunc, values: np.ndarray, otherwise: float) -> np.ndarray:
        """Reduce the values of each row's vertices to one; `otherwise` is for a row with none."""
        filled = self.vertex_counts > 0
        result = np.full(len(self), otherwise, values.dtype)
        result[filled] = function.reduceat(values, self.row_starts[:-1][filled])
        return result

    def at_vertices(self, values: Floats, vertices: Integers) -> Floats:
        """Pick the value of one vertex for each row, and NaN for a row that has none."""
        filled = self.vertex_counts > 0
        picked = np.full(len(self), np.nan)
        picked[filled] = values[vertices[filled]]
        return picked

    def rejecting(self, rows: np.ndarray, fault: int) -> "Shapes":
        """Give the rows in a mask a fault, and take their elements away."""
        if not rows.any():
            return self
        element_counts = np.diff(self.element_starts)
        elements, vertices = np.repeat(~rows, element_counts), np.repeat(~rows, self.vertex_counts)
        return replace(
            self,
            element_starts=starts_of(np.where(rows, 0, element_counts)),
            faults=np.where(rows, np.uint8(fault), self.faults),
            kinds=self.kinds[elements],
            has_z=self.has_z[elements],
            children=self.children[elements],
            vertex_starts=starts_of(np.diff(self.vertex_starts)[elements]),
            x=self.x[vertices],
            y=self.y[vertices],
            z=None if self.z is None else self.z[vertices],
        )

    def rows_with(self, elements: Integers) -> np.ndarray:
        """Give a mask of the rows that hold any of some elements."""
        rows = np.zeros(len(self), bool)
        rows[np.searchsorted(self.element_starts, elements, side="right") - 1] = True
        return rows


def from_nested_lists(
    kind: int,
    lengths: Sequence[Integers],
    is_present: np.ndarray,
    coordinates: tuple[Floats, Floats, Floats | None],
    had_measures: bool,
) -> Shapes:
    """Make shapes of one kind from GeoArrow's lists within lists.

    `lengths` are those of the lists at each level, the outermost first, without the null rows.
    """
    levels = {
        LINE: [LINE],
        POLYGON: [POLYGON, HOLE],
        MULTIPOINT: [MULTIPOINT, POINT],
        MULTILINE: [MULTILINE, LINE],
        MULTIPOLYGON: [MULTIPOLYGON, POLYGON, HOLE],
    }[kind]
    x, y, z = coordinates
    if kind == MULTIPOINT:
        lengths = [*lengths, np.ones(len(x), np.int64)]

    # Begin with the innermost elements, and put each level's parents in front of their children.
    vertices = lengths[-1]
    kinds = np.full(len(vertices), levels[-1], np.uint8)
    children = np.zeros(len(vertices), np.int64)
    places = np.arange(len(vertices) + 1)  # of the elements of the level added last
    for parent, counts in zip(levels[-2::-1], lengths[-2::-1], strict=True):
        first_children = places[starts_of(counts)]
        if parent == POLYGON:
            kinds[first_children[:-1][counts > 0]] = SHELL
        kinds = np.insert(kinds, first_children[:-1], parent)
        children = np.insert(children, first_children[:-1], counts)
        vertices = np.insert(vertices, first_children[:-1], 0)
        places = first_children + np.arange(len(first_children))

    return Shapes(
        element_starts=places[starts_of(is_present)],
        faults=np.zeros(len(is_present), np.uint8),
        had_measures=(is_present & had_measures).astype(np.uint8),
        kinds=kinds,
        has_z=np.full(len(kinds), z is not None, np.uint8),
        children=children,
        vertex_starts=starts_of(vertices),
        x=x,
        y=y,
        z=z,
    )


def starts_of(counts: np.ndarray) -> Integers:
    """Turn the lengths of consecutive items into their starts, with the end as the last entry."""
    starts = np.zeros(len(counts) + 1, np.int64)
    np.cumsum(counts, out=starts[1:])
    return starts
