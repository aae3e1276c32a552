"""Encode as WKB the well-known text that GEOS does not read, such as curve types and open rings.

Only the syntax is checked here. The walk through WKB then judges the geometry as it judges any.
"""

import re
import struct
from collections import deque

from ..kernels.shapes.layout import (
    COLLECTION,
    KIND_NAMES,
    LINE,
    MULTIPOINT,
    MULTIPOLYGON,
    POINT,
    POLYGON,
)
from ..kernels.shapes.wkb import ARCS, MOST_LEVELS, MULTISURFACE, OTHER_TYPES
from .wkb import NOT_A_GEOMETRY

_CODES = {name.upper(): code for code, name in (KIND_NAMES | OTHER_TYPES).items()}
_HEAD = re.compile(rf"({'|'.join(_CODES)})?\s*(ZM|Z|M)?\s*(EMPTY)?")
_NUMBER = r"(?:[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:E[-+]?[0-9]+)?|NAN)"
_POSITION = re.compile(rf"{_NUMBER}(?:\s+{_NUMBER}){{1,3}}")
_THOUSANDS = {"": 0, "Z": 1000, "M": 2000, "ZM": 3000}  # added to a type's code
# The type of a part that names none. That of any other type's part is a line.
_OF_POLYGONS = MULTIPOLYGON, MULTISURFACE, _CODES["POLYHEDRALSURFACE"], _CODES["TIN"]
_USUAL_PARTS = {MULTIPOINT: POINT, COLLECTION: None} | dict.fromkeys(_OF_POLYGONS, POLYGON)


def wkb_of_wkt(text: str) -> bytes:
    """Encode WKT as WKB, or give `NOT_A_GEOMETRY` if it is malformed."""
    reader = _WktReader(text)
    try:
        wkb = reader.geometry(None, depth=0)
    except (ValueError, IndexError):
        return NOT_A_GEOMETRY
    return NOT_A_GEOMETRY if reader.tokens else wkb


class _WktReader:
    """Walks through the tokens of one geometry: brackets, commas, and the text between them."""

    def __init__(self, text: str) -> None:
        pieces = re.split(r"([(),])", text.upper())
        self.tokens = deque(filter(None, map(str.strip, pieces)))
        # The whole geometry has the axes that it first names, or else those of its first position.
        named = re.search(r"(ZM|Z|M)\s*\(", text.upper())
        first = next(filter(_POSITION.fullmatch, self.tokens), "")
        self._further_axes = named[1] if named else "ZM"[: len(first.split()[2:])]

    def geometry(self, usual: int | None, depth: int) -> bytes:
        """Read a geometry, whose type is `usual` unless it names one."""
        if usual == POINT and _POSITION.fullmatch(self.tokens[0]):  # as in MULTIPOINT (1 2, 3 4)
            return self._head(POINT) + self._position()
        head = _HEAD.fullmatch("" if self.tokens[0] == "(" else self.tokens.popleft())
        code = head and _CODES.get(head[1], usual)
        if not (head and code) or depth > MOST_LEVELS:
            raise ValueError("no geometry")
        if code == POINT:
            nowhere = struct.pack("<d", float("nan")) * (2 + len(self._further_axes))
            return self._head(POINT) + (nowhere if head[3] else b"".join(self._items(POINT, depth)))
        items = [] if head[3] else self._items(code, depth)
        return self._head(code) + struct.pack("<I", len(items)) + b"".join(items)

    def _items(self, code: int, depth: int) -> list[bytes]:
        """Read the positions, rings or parts between a pair of brackets."""
        items, due = [], "("
        while (mark := self.tokens.popleft()) == due:
            if code in (POINT, LINE, ARCS):
                items.append(self._position())
            else:
                part = self.geometry(_USUAL_PARTS.get(code, LINE), depth + 1)
                # A polygon's ring has no head. Any other type there keeps its own, and is damage.
                items.append(part.removeprefix(self._head(LINE)) if code == POLYGON else part)
            due = ","
        if mark != ")" or not items:
            raise ValueError("a bracket is missing")
        return items

    def _head(self, code: int) -> bytes:
        return struct.pack("<BI", 1, code + _THOUSANDS[self._further_axes])

    def _position(self) -> bytes:
        text = self.tokens.popleft()
        numbers = text.split()
        if not _POSITION.fullmatch(text) or len(numbers) != 2 + len(self._further_axes):
            raise ValueError("no position")
        return struct.pack(f"<{len(numbers)}d", *map(float, numbers))
