"""What a map shows, as plain values that a picture and a page both draw.

A position is a latitude and a longitude on WGS 84. Between two local systems, which have no place
on Earth, it is metres north and east.
"""

import dataclasses
import functools
import math
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np

from ..crs import gazetteer
from ..crs.area_of_use import Bounds
from ..kernels.ellipsoid import parallel_share
from ..kernels.native import Floats

Position = tuple[float, float]
Path = list[Position]
PartKind = Literal["point", "line", "polygon"]
Symbol = Literal["dot", "ring", "diamond", "cross", "plus", "square", "wedge", "star"]

_DWARFING = 4  # how many times wider a view must be to make the converted rows hard to see
_DWARFING_DEGREES = 2
_LEAST_TOWN_MARGIN = 0.15  # degrees


class Style(NamedTuple):
    """How a layer is drawn. Each has a symbol of its own, so that colour is never needed."""

    colour: str
    symbol: Symbol


STYLES = {
    "ok": Style("#1f5fa8", "dot"),
    "beyond_plane_limit": Style("#b86e00", "ring"),
    "outside_fit": Style("#007a5a", "diamond"),
    "too_far": Style("#c0392b", "cross"),
    "outside_datum_grid": Style("#8e44ad", "plus"),
    "unknown_system": Style("#222222", "square"),
    "bad_coordinate": Style("#222222", "wedge"),
    "missing_coordinate": Style("#222222", "wedge"),  # such a row never has a place
}
FAR_OUTSIDE_STYLE = Style("#d6006e", "star")


class Part(NamedTuple):
    """A point, a line, or a polygon with its holes."""

    kind: PartKind
    paths: list[Path]


class Feature(NamedTuple):
    """One row on the map, with the values that a click on it shows."""

    label: str
    values: dict[str, str]
    parts: list[Part]


class Layer(NamedTuple):
    """The rows of one status. Any first part of `features` is an even sample of them."""

    name: str
    style: Style
    rows: int  # drawn or not
    features: list[Feature]
    is_rejected: bool = False

    def positions(self) -> list[Position]:
        """List every vertex."""
        parts = [part for feature in self.features for part in feature.parts]
        return [position for part in parts for path in part.paths for position in path]

    def legend_text(self) -> str:
        """Name the layer with its number of rows, and say if fewer are drawn."""
        if len(self.features) == self.rows:
            return f"{self.name} ({self.rows:,})"
        if not self.features:
            return f"{self.name} ({self.rows:,}, no place)"
        return f"{self.name} ({self.rows:,}, {len(self.features):,} drawn)"


class Origin(NamedTuple):
    """The origin of a Soldner system."""

    short_name: str
    name: str
    position: Position


class Outline(NamedTuple):
    """Lines that help to read the map, such as the hull of a fit."""

    name: str
    paths: list[Path]
    is_dashed: bool


class Box(NamedTuple):
    """A rectangle of positions."""

    south: float
    west: float
    north: float
    east: float

    @classmethod
    def around(cls, positions: Floats) -> "Box | None":
        """Make the smallest box that holds some positions; None if there are none."""
        if not len(positions):
            return None
        return cls(*positions.min(axis=0).tolist(), *positions.max(axis=0).tolist())

    @property
    def size(self) -> float:
        """Give the longer of the box's two sides, in the positions' own unit."""
        return max(self.north - self.south, self.east - self.west)


@dataclass(frozen=True)
class MapContent:
    """Everything on one map but its towns."""

    layers: list[Layer]
    is_plane: bool = False
    origins: list[Origin] = field(default_factory=list)
    outlines: list[Outline] = field(default_factory=list)
    unshifted: list[str] = field(default_factory=list)  # datums that no operation leads from
    is_simplified: bool = False  # some shapes are drawn with fewer vertices than they have

    @functools.cached_property
    def converted_positions(self) -> Floats:
        """Give the position of every drawn vertex of the converted rows, one to an array row."""
        return _positions_of([layer for layer in self.layers if not layer.is_rejected])

    @functools.cached_property
    def all_positions(self) -> Floats:
        """Give the position of every drawn vertex, of converted and of rejected rows."""
        rejected = _positions_of([layer for layer in self.layers if layer.is_rejected])
        return np.vstack([self.converted_positions, rejected])

    def views(self) -> dict[str, Box]:
        """Give the boxes to frame, by title; none if no row has a place.

        One holds all rows. Before it comes one of the converted rows, if the others dwarf them.
        """
        positions = self.all_positions
        converted = Box.around(self.converted_positions)
        if len(positions) and not converted:  # the origins then show where the rows belong
            positions = np.vstack([positions, *(origin.position for origin in self.origins)])
        everything = Box.around(positions)
        if not everything:
            return {}
        slack = 0 if self.is_plane else _DWARFING_DEGREES
        if converted and everything.size > _DWARFING * converted.size + slack:
            return {"converted rows": converted, "all rows": everything}
        return {"all rows": everything}

    def in_one_piece(self) -> "MapContent":
        """Give the map with longitudes of 0° to 360° if its rows straddle 180°, else as it is."""
        longitudes = self.all_positions[:, 1]
        if self.is_plane or not len(longitudes):
            return self
        is_narrower_from_zero = np.ptp(longitudes % 360) <= np.ptp(longitudes) - 1
        if not is_narrower_from_zero:
            return self

        layers = [
            layer._replace(features=[_eastward_feature(feature) for feature in layer.features])
            for layer in self.layers
        ]
        origins = [origin._replace(position=_eastward(origin.position)) for origin in self.origins]
        outlines = [line._replace(paths=_eastward_paths(line.paths)) for line in self.outlines]
        return dataclasses.replace(self, layers=layers, origins=origins, outlines=outlines)

    def towns_about(self, view: Box, most: int) -> list[gazetteer.Town]:
        """List the largest towns in and around a view; none without the gazetteer.

        Their longitudes count as the view's do, which may be beyond 180°.
        """
        if self.is_plane or not gazetteer.is_installed():
            return []
        middle = (view.west + view.east) / 2
        return [
            town._replace(lon=middle + math.remainder(town.lon - middle, 360))
            for town in gazetteer.towns_within(_surroundings(view), most)
        ]


def _eastward(position: Position) -> Position:
    """Count a position's longitude from 0° to 360°."""
    lat, lon = position
    return lat, lon % 360


def _eastward_paths(paths: list[Path]) -> list[Path]:
    return [list(map(_eastward, path)) for path in paths]


def _eastward_feature(feature: Feature) -> Feature:
    parts = [Part(part.kind, _eastward_paths(part.paths)) for part in feature.parts]
    return feature._replace(parts=parts)


def _positions_of(layers: list[Layer]) -> Floats:
    """Give every vertex of some layers, as an array of two columns."""
    return np.array([position for layer in layers for position in layer.positions()]).reshape(-1, 2)


def narrowing_at(lat: float) -> float:
    """Give the length of a degree of longitude over that of latitude, kept clear of 0."""
    return max(parallel_share(lat), 0.1)


def _surroundings(view: Box) -> Bounds:
    """Widen a view to what a frame of any usual shape shows of it."""
    narrowing = narrowing_at((view.south + view.north) / 2)
    longer_side = max(view.north - view.south, (view.east - view.west) * narrowing)
    margin = max(longer_side / 2, _LEAST_TOWN_MARGIN)
    west, east = view.west - margin / narrowing, view.east + margin / narrowing
    return west, view.south - margin, min(east, west + 360), view.north + margin
