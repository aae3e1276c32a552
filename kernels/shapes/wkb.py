"""Read well-known binary into `Shapes`, and write it from them.

Both byte orders are read, and both ISO's and PostGIS's way to mark Z and M. What is written is
ISO's form in little-endian order, without M and without an SRID.

A geometry of a curve type that holds no arc is read as its linear type: a CompoundCurve as a line,
a CurvePolygon as a polygon, and so on. Cadastres store straight parcels in such types too.

The loops see bare pointers, so the reader checks each count against the bytes that are left before
it trusts it. Coordinates travel through them as 64-bit integers, which keeps every bit.
"""

import numpy as np

from ..native import Bytes, Integers, Loop, inline
from .layout import (
    COLLECTION,
    DAMAGED,
    HOLE,
    LINE,
    MULTILINE,
    MULTIPOLYGON,
    PART_TO_MULTI,
    POINT,
    POLYGON,
    SHELL,
    TOO_DEEP,
    Shapes,
)

MOST_LEVELS = 32  # of elements within each other; a multipolygon has three

# WKB's types beyond those of `layout.py`.
ARCS, COMPOUND_CURVE, CURVE_POLYGON, MULTICURVE, MULTISURFACE = range(8, 13)
OTHER_TYPES = {
    ARCS: "CircularString",
    COMPOUND_CURVE: "CompoundCurve",
    CURVE_POLYGON: "CurvePolygon",
    MULTICURVE: "MultiCurve",
    MULTISURFACE: "MultiSurface",
    13: "Curve",
    14: "Surface",
    15: "PolyhedralSurface",
    16: "TIN",
    17: "Triangle",
}
_LAST_TYPE = max(OTHER_TYPES)

_WITH_Z = 1000  # ISO adds this to a type; twice as much stands for M, and three times for both
_EWKB_Z, _EWKB_M, _EWKB_SRID = 1 << 31, 1 << 30, 1 << 29
_HEAD_BYTES, _COUNT_BYTES, _NUMBER_BYTES = 5, 4, 8
_NAN, _INFINITY = 0x7FF8 << 48, 0x7FF0 << 48  # as bits
_WITHOUT_SIGN = (1 << 63) - 1


def read_wkb(data: Bytes, starts: Integers, is_present: Bytes) -> Shapes:
    """Read the geometry in data[starts[k]:starts[k + 1]] for each row k that is present."""
    rows = len(is_present)
    if len(starts) != rows + 1 or starts[0] < 0 or starts[-1] > len(data):
        raise IndexError("the starts do not match the bytes")
    if (np.diff(starts) < 0).any():
        raise IndexError("the starts do not rise")

    # Make room for the most that the bytes can hold. Memory that stays untouched costs nothing.
    size = int(starts[-1] - starts[0])
    most_elements, most_vertices = size // _COUNT_BYTES + 1, size // (2 * _NUMBER_BYTES)
    element_starts = np.zeros(rows + 1, np.int64)
    faults, had_measures = np.zeros((2, rows), np.uint8)
    kinds, has_z = np.empty((2, most_elements), np.uint8)
    children, vertex_starts = np.empty(most_elements, np.int64), np.empty(most_elements, np.int64)
    x, y, z = (np.empty(most_vertices, np.int64) for _ in range(3))
    open_elements, awaited = np.empty((2, MOST_LEVELS), np.int64)

    _read_wkb_rows(
        data,
        starts,
        is_present,
        rows,
        element_starts,
        faults,
        had_measures,
        kinds,
        has_z,
        children,
        vertex_starts,
        x,
        y,
        z,
        open_elements,
        awaited,
    )
    elements = element_starts[-1]
    vertices = vertex_starts[elements]
    return Shapes(
        element_starts,
        faults,
        had_measures,
        kinds[:elements],
        has_z[:elements],
        children[:elements],
        vertex_starts[: elements + 1],
        x[:vertices].view(np.float64),
        y[:vertices].view(np.float64),
        z[:vertices].view(np.float64) if has_z[:elements].any() else None,
    )


def has_any_srid(data: Bytes, starts: Integers) -> bool:
    """Tell whether the type of any row's geometry has EWKB's flag for an SRID."""
    heads = starts[:-1][np.diff(starts) >= _HEAD_BYTES]
    highest_bytes = data[heads + np.where(data[heads] == 1, _COUNT_BYTES, 1)]
    return bool((highest_bytes & (_EWKB_SRID >> 24)).any())


def write_wkb(shapes: Shapes, is_wanted: Bytes) -> tuple[Bytes, Integers]:
    """Write the wanted rows as WKB; give all the bytes, and the offset at which each row starts.

    A row that is not wanted has no bytes.
    """
    if not len(shapes.x) == len(shapes.y) == shapes.vertex_starts[-1]:
        raise IndexError("the coordinates do not match the elements")
    axes = shapes.x, shapes.y, shapes.x if shapes.z is None else shapes.z  # then z is never read
    x, y, z = (np.ascontiguousarray(values).view(np.int64) for values in axes)
    vertex_bytes = (2 if shapes.z is None else 3) * _NUMBER_BYTES
    most_element_bytes = _HEAD_BYTES + 3 * _NUMBER_BYTES  # those of an empty point
    data = np.empty(len(x) * vertex_bytes + len(shapes.kinds) * most_element_bytes, np.uint8)
    starts = np.zeros(len(shapes) + 1, np.int64)
    _write_wkb_rows(
        is_wanted,
        len(shapes),
        shapes.element_starts,
        shapes.kinds,
        shapes.has_z,
        shapes.children,
        shapes.vertex_starts,
        x,
        y,
        z,
        data,
        starts,
    )
    return data[: starts[-1]], starts


@inline
def _load(data: Bytes, at: int, size: int, is_little: bool) -> int:
    """Read a whole number of `size` bytes."""
    value = 0
    if is_little:
        for k in range(size):
            value |= np.int64(data[at + k]) << (8 * k)  # type: ignore[assignment]
    else:
        for k in range(size):
            value = (value << 8) | np.int64(data[at + k])  # type: ignore[assignment]
    return value


@inline
def _store(data: Bytes, at: int, size: int, value: int) -> int:
    """Write a whole number of `size` bytes, and give the place after it."""
    for k in range(size):
        data[at + k] = (value >> (8 * k)) & 0xFF
    return at + size


@inline
def _is_nan(bits: int) -> bool:
    """Tell whether 64 bits, read as a float, are NaN."""
    return bits & _WITHOUT_SIGN > _INFINITY


@inline
def _are_equal(values: Integers, one: int, other: int) -> bool:
    """Tell whether two vertices have the same coordinate; 0 and −0 differ only in their bits."""
    are_zero: bool = (values[one] | values[other]) & _WITHOUT_SIGN == 0
    return are_zero or bool(values[one] == values[other])


@inline
def _linear_kind(code: int) -> int:
    """Give the kind of element as which one of WKB's types is read."""
    if code == MULTISURFACE:
        return MULTIPOLYGON
    if code == MULTICURVE:
        return MULTILINE
    if code == CURVE_POLYGON:
        return POLYGON
    return LINE if code >= ARCS else code


@inline
def _is_empty_point(kind: int, x: Integers, y: Integers, vertex: int) -> bool:
    """Tell whether an element is a point of two NaNs, which is how WKB writes an empty one."""
    return kind == POINT and _is_nan(x[vertex]) and _is_nan(y[vertex])


@inline
def _may_hold(parent: int | np.int64, kind: int) -> bool:
    """Tell whether a geometry may stand in another; a multi-type holds only its own parts."""
    if parent == POLYGON:  # a CurvePolygon, whose rings are stored as lines
        return kind == LINE
    return parent == COLLECTION or parent == kind + PART_TO_MULTI


@inline
def _has_vertices(kind: int) -> bool:
    """Tell whether an element is a point, a line or a ring; any other has children instead."""
    return kind <= LINE or kind >= SHELL


@inline
def _vertex_bytes(with_z: bool, with_m: bool) -> int:
    numbers = 2
    if with_z:
        numbers += 1
    if with_m:
        numbers += 1
    return numbers * _NUMBER_BYTES


@inline
def _read_head(data: Bytes, at: int, end: int) -> tuple[int, int, bool, bool, bool, int]:
    """Read a geometry's head. Give its fault, type, byte order, Z, M, and the place after it."""
    if end - at < _HEAD_BYTES or data[at] > 1:
        return DAMAGED, 0, False, False, False, at
    is_little = data[at] == 1
    flagged = _load(data, at + 1, _COUNT_BYTES, is_little)
    at += _HEAD_BYTES
    if flagged & _EWKB_SRID:
        at += _COUNT_BYTES
    code = flagged & ~(_EWKB_Z | _EWKB_M | _EWKB_SRID)
    thousands, kind = code // _WITH_Z, code % _WITH_Z
    with_z = thousands == 1 or thousands == 3 or flagged & _EWKB_Z != 0
    with_m = thousands >= 2 or flagged & _EWKB_M != 0
    fault = 0
    if thousands > 3 or kind < POINT or kind > _LAST_TYPE:
        fault = DAMAGED
    elif kind > MULTISURFACE:
        fault = kind
    return fault, kind, is_little, with_z, with_m, at


@inline
def _read_count(
    data: Bytes, at: int, end: int, code: int, is_little: bool, stride: int
) -> tuple[int, int, int]:
    """Read how many vertices or children follow. Give a fault, the count, and the place after it.

    It is a fault if the bytes up to `end` cannot hold the vertices, of `stride` bytes each, or
    if those are the vertices of arcs. `code` is WKB's type.
    """
    count = 1  # a point stores no count
    if code != POINT:
        if end - at < _COUNT_BYTES:
            return DAMAGED, 0, at
        count = _load(data, at, _COUNT_BYTES, is_little)
        at += _COUNT_BYTES
    if code == ARCS and count:
        return ARCS, 0, at
    if code <= LINE and count * stride > end - at:
        return DAMAGED, 0, at
    return 0, count, at


@inline
def _read_vertices(
    data: Bytes,
    at: int,
    count: int,
    stride: int,
    is_little: bool,
    with_z: bool,
    x: Integers,
    y: Integers,
    z: Integers,
    first: int,
) -> None:
    """Copy `count` vertices from `data` into x, y and z, from the vertex `first` on."""
    for vertex in range(first, first + count):
        x[vertex] = _load(data, at, _NUMBER_BYTES, is_little)
        y[vertex] = _load(data, at + _NUMBER_BYTES, _NUMBER_BYTES, is_little)
        if with_z:
            z[vertex] = _load(data, at + 2 * _NUMBER_BYTES, _NUMBER_BYTES, is_little)
        at += stride


@inline
def _read_joined_lines(
    data: Bytes,
    at: int,
    end: int,
    pieces: int,
    with_z: bool,
    x: Integers,
    y: Integers,
    z: Integers,
    first: int,
) -> tuple[int, int, int]:
    """Read the pieces of a CompoundCurve as one line, from the vertex `first` on.

    Give a fault, the vertex after the line, and the place after it. Each piece must begin where
    the last one ended, and that vertex is kept once.
    """
    vertex = first
    for _ in range(pieces):
        fault, code, is_little, has_z, has_m, at = _read_head(data, at, end)
        if fault or code not in (LINE, ARCS) or has_z != with_z:
            return DAMAGED, vertex, at
        stride = _vertex_bytes(has_z, has_m)
        fault, count, at = _read_count(data, at, end, code, is_little, stride)
        if fault:
            return fault, vertex, at
        if count and vertex > first:
            _read_vertices(data, at, 1, stride, is_little, with_z, x, y, z, vertex)
            if not (_are_equal(x, vertex - 1, vertex) and _are_equal(y, vertex - 1, vertex)):
                return DAMAGED, vertex, at
            if not with_z or _are_equal(z, vertex - 1, vertex):
                vertex -= 1
        _read_vertices(data, at, count, stride, is_little, with_z, x, y, z, vertex)
        at += count * stride
        vertex += count
    return 0, vertex, at


@inline
def _depth_still_open(awaited: Integers, depth: int) -> int:
    """Leave the innermost elements that have all their children, and give the depth after that."""
    while depth and not awaited[depth - 1]:
        depth -= 1
    return depth


@Loop
def _read_wkb_rows(
    data: Bytes,
    starts: Integers,
    is_present: Bytes,
    rows: int,
    element_starts: Integers,
    faults: Bytes,
    had_measures: Bytes,
    kinds: Bytes,
    has_z: Bytes,
    children: Integers,
    vertex_starts: Integers,
    x: Integers,
    y: Integers,
    z: Integers,
    open_elements: Integers,
    awaited: Integers,
) -> int:
    """Fill the arrays of `Shapes`.

    `open_elements` is the stack of the elements that the walk is inside, and `awaited` holds how
    many children each of them still lacks.
    """
    element, vertex = 0, 0
    for row in range(rows):
        at, end = starts[row], starts[row + 1]
        first_vertex, depth, fault = vertex, 0, 0
        is_little, with_z, with_m = True, False, False
        rings_have_heads = False  # only those of a CurvePolygon do
        while is_present[row]:  # each turn reads one element, until a fault or the last one
            parent = np.int64(kinds[open_elements[depth - 1]]) if depth else COLLECTION
            code = kind = LINE
            if parent != POLYGON or rings_have_heads:
                fault, code, is_little, with_z, with_m, at = _read_head(data, at, end)
                kind = _linear_kind(code)
                if not fault and not _may_hold(parent, kind):
                    fault = DAMAGED
                if fault:
                    break
            if kind == POLYGON:
                rings_have_heads = code == CURVE_POLYGON
            if parent == POLYGON:
                polygon = open_elements[depth - 1]
                kind = SHELL if polygon == element - 1 else HOLE
                if with_z != has_z[polygon]:
                    fault = DAMAGED
                    break

            stride, has_vertices = _vertex_bytes(with_z, with_m), _has_vertices(kind)
            fault, count, at = _read_count(data, at, end, code, is_little, stride)
            if fault:
                break

            kinds[element], has_z[element], vertex_starts[element] = kind, with_z, vertex
            children[element] = 0 if has_vertices else count
            element += 1
            if with_m:
                had_measures[row] = 1
            if depth:
                awaited[depth - 1] -= 1

            if code == COMPOUND_CURVE:
                fault, vertex, at = _read_joined_lines(
                    data, at, end, count, with_z, x, y, z, vertex
                )
                if fault:
                    break
            elif has_vertices:
                _read_vertices(data, at, count, stride, is_little, with_z, x, y, z, vertex)
                at += count * stride
                if not _is_empty_point(kind, x, y, vertex):
                    vertex += count
            elif count:
                if depth + 1 == MOST_LEVELS:
                    fault = TOO_DEEP
                    break
                open_elements[depth], awaited[depth] = element - 1, count
                depth += 1

            depth = _depth_still_open(awaited, depth)
            if not depth:
                fault = 0 if at == end else DAMAGED
                break

        if fault:
            faults[row] = fault
            element, vertex = element_starts[row], first_vertex
        element_starts[row + 1] = element
    vertex_starts[element] = vertex
    return 0


@Loop
def _write_wkb_rows(
    is_wanted: Bytes,
    rows: int,
    element_starts: Integers,
    kinds: Bytes,
    has_z: Bytes,
    children: Integers,
    vertex_starts: Integers,
    x: Integers,
    y: Integers,
    z: Integers,
    data: Bytes,
    starts: Integers,
) -> int:
    """Write the wanted rows into `data`, and the place where each ends into `starts`.

    The elements are already in the order of WKB, so no stack is needed.
    """
    at = 0
    for row in range(rows):
        if not is_wanted[row]:
            starts[row + 1] = at
            continue
        for element in range(element_starts[row], element_starts[row + 1]):
            kind, with_z = np.int64(kinds[element]), has_z[element]
            first, end = vertex_starts[element], vertex_starts[element + 1]
            if kind < SHELL:
                at = _store(data, at, 1, 1)
                at = _store(data, at, _COUNT_BYTES, int(kind + _WITH_Z if with_z else kind))
            if kind != POINT:  # an element has either children or vertices
                at = _store(data, at, _COUNT_BYTES, children[element] + end - first)
            elif first == end:
                for _ in range(3 if with_z else 2):
                    at = _store(data, at, _NUMBER_BYTES, _NAN)
            for vertex in range(first, end):
                at = _store(data, at, _NUMBER_BYTES, x[vertex])
                at = _store(data, at, _NUMBER_BYTES, y[vertex])
                if with_z:
                    at = _store(data, at, _NUMBER_BYTES, z[vertex])
        starts[row + 1] = at
    return 0
