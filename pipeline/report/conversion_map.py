"""Make the content of a conversion's map, by placing its sampled rows."""

import dataclasses
import itertools
import math
from collections import Counter
from typing import NamedTuple

import numpy as np
import polars as pl

from ..crs.systems.system import System, datum_of, numbered_first
from ..detect.settings import Settings
from ..kernels import PLANE_LIMIT
from ..kernels.native import Floats
from ..plan.plan import Plan
from ..steps.apply_fit import CassiniPlane
from ..steps.datum_change import DatumChange, choice_in
from ..steps.endpoint import RowDatums
from ..steps.points import Place, Points
from ..steps.statuses import BEYOND_PLANE, FIRST_REJECTION, STATUSES, TOO_FAR
from ..steps.step import Chain
from .map_content import (
    FAR_OUTSIDE_STYLE,
    STYLES,
    Feature,
    Layer,
    MapContent,
    Origin,
    Outline,
    Part,
)
from .map_positions import fit_positions, on_wgs84, path_of
from .map_sample import FAR_OUTSIDE, MAP_STATUSES, rows_to_draw
from .map_shapes import parts_by_row, sketch_of
from .row_values import (
    Columns,
    by_row,
    converted_values,
    given_values,
    labels_of,
    places_in_file,
)
from .tally import Tally

_MOST_ORIGINS = 300
_MOST_SYSTEMS_WITH_LIMITS = 3  # the lines of more are a thicket
_LIMITS = "60 km from the meridian"
_LIMIT_LENGTH = 300_000.0  # metres north and south of the origin


class _Drawing(NamedTuple):
    """The parts of each of some first rows; a row without a place has none."""

    parts: list[list[Part]]
    unshifted: list[str]
    is_simplified: bool = False


def map_of(tally: Tally) -> MapContent:
    """Gather what a run's map shows, once all its rows have passed."""
    plan = tally.plan
    layers, unshifted, is_simplified = [], [], False
    for status in tally.map_sample.statuses():
        name = MAP_STATUSES[status]
        rows = tally.map_sample.rows_with(status).head(rows_to_draw(name, tally.by_map_status))
        drawing = _drawing_of(_without_distance_limit(plan) if status == TOO_FAR else plan, rows)
        is_simplified |= drawing.is_simplified
        if status != TOO_FAR:  # such a row is misplaced by far more than any datum
            unshifted += drawing.unshifted

        rows = rows.head(len(drawing.parts))
        values = by_row(_shown_on_a_click(plan, rows, tally.first_row))
        features = [
            Feature(label, cells, parts)
            for label, cells, parts in zip(labels_of(rows), values, drawing.parts, strict=True)
            if parts
        ]
        style = FAR_OUTSIDE_STYLE if status == FAR_OUTSIDE else STYLES[name]
        is_rejected = FIRST_REJECTION <= status < FAR_OUTSIDE
        layers.append(Layer(name, style, tally.by_map_status[name], features, is_rejected))

    systems = list(dict.fromkeys(plan.source.systems_met() + plan.target.systems_met()))
    systems.sort(key=numbered_first)
    outlines = _hull(plan)
    if STATUSES[BEYOND_PLANE] in tally.by_status:
        outlines += _plane_limits(plan, plan.described.systems_met())
    return MapContent(
        layers=layers,
        is_plane=_is_plane(plan),
        origins=_origins(plan, systems[:_MOST_ORIGINS]),
        outlines=outlines,
        unshifted=sorted(set(unshifted)),
        is_simplified=is_simplified,
    )


def joined_maps(parts: list[MapContent]) -> MapContent:
    """Join the maps of a file's parts or layers, which take turns to fill the sample."""
    if len(parts) == 1:
        return parts[0]
    by_status: Counter[str] = Counter()
    for part in parts:
        by_status.update({layer.name: layer.rows for layer in part.layers})
    layers = []
    for name in sorted(by_status, key=MAP_STATUSES.index):
        own = [layer for part in parts for layer in part.layers if layer.name == name]
        turns = itertools.zip_longest(*(layer.features for layer in own))
        features = [feature for turn in turns for feature in turn if feature]
        features = features[: rows_to_draw(name, by_status)]
        layers.append(own[0]._replace(rows=by_status[name], features=features))

    origins = list(dict.fromkeys(origin for part in parts for origin in part.origins))
    outlines: list[Outline] = []
    for part in parts:
        outlines += [outline for outline in part.outlines if outline not in outlines]
    if len(origins) > _MOST_SYSTEMS_WITH_LIMITS:
        outlines = [outline for outline in outlines if outline.name != _LIMITS]
    return dataclasses.replace(
        parts[0],
        layers=layers,
        origins=origins[:_MOST_ORIGINS],
        outlines=outlines,
        unshifted=sorted({datum for part in parts for datum in part.unshifted}),
        is_simplified=any(part.is_simplified for part in parts),
    )


def _is_plane(plan: Plan) -> bool:
    """Tell whether source and target are local systems, so that the map is a plan in metres."""
    return bool(plan.source.spec.local and plan.target.spec.local)


def _without_distance_limit(plan: Plan) -> Plan:
    """Copy a plan without its distance limit, to show where a `too_far` row would have landed."""
    return Plan(plan.catalogue, Settings(dataclasses.replace(plan.options, max_distance=math.inf)))


def _drawing_of(plan: Plan, rows: pl.DataFrame) -> _Drawing:
    """Place some rows on the map as points, lines and polygons; of large shapes, the first few."""
    if plan.shapes:
        shapes = plan.shapes.read(rows)
        sketch = sketch_of(shapes)
        vertices = plan.shapes.vertices(shapes, plan.systems_of(rows)).select(sketch.vertices)
        positions, unshifted = _positions(plan, vertices)
        return _Drawing(parts_by_row(sketch, positions), unshifted, sketch.is_simplified)

    positions, unshifted = _positions(plan, plan.read(rows))
    parts = [
        [Part("point", [[position]])] if math.isfinite(sum(position)) else []
        for position in path_of(positions)
    ]
    return _Drawing(parts, unshifted)


def _positions(plan: Plan, given: Points) -> tuple[Floats, list[str]]:
    """Give the points' map positions (NaN without a place), and the datums left unshifted."""
    # Stop before the change of datum, which may be what rejects a row.
    steps = itertools.takewhile(lambda step: not isinstance(step, DatumChange), plan.chain.steps)
    points = Chain(list(steps)).forward(given)
    if not points.place:
        return np.column_stack([points.first, points.second]), []

    place = points.place
    if plan.source.spec.is_angular:  # then a row has a place even without a system
        lacks_place = np.isnan(place.lat)
        lat = np.where(lacks_place, given.first, place.lat)
        lon = np.where(lacks_place, given.second, place.lon)
        place = Place(lat, lon, place.datums)
    places = [place]
    if plan.options.operation:  # the map must show where this operation put the points
        places.insert(0, plan.chain.forward(given).place or place)
    return on_wgs84(places, choice_in(plan.options))


def _shown_on_a_click(plan: Plan, rows: pl.DataFrame, first_row: int) -> Columns:
    """Give the columns of the rows' pop-ups: their place in the file, and old and new values."""
    given = {f"given {name}": cells for name, cells in given_values(plan, rows).items()}
    return places_in_file(plan, rows, first_row) | given | converted_values(plan, rows)


def _origins(plan: Plan, systems: list[System]) -> list[Origin]:
    """Place the origins of some systems on WGS 84, each with a short and a full name."""
    if not systems:
        return []
    lat, lon = np.array([(system.lat, system.lon) for system in systems]).T
    datums = RowDatums.of_systems(systems).select(np.arange(len(systems)))
    positions, _ = on_wgs84([Place(lat, lon, datums)], choice_in(plan.options))
    origins = []
    for system, position in zip(systems, path_of(positions), strict=True):
        short_name = str(system.number or system.id[:20])
        name = f"{short_name} {system.name}" if system.number else f"origin of {short_name}"
        origins.append(Origin(short_name, name, position))
    return origins


def _plane_limits(plan: Plan, systems: list[System]) -> list[Outline]:
    """Draw the lines beyond which a row is `beyond_plane_limit`, if there are few systems."""
    if len(systems) > _MOST_SYSTEMS_WITH_LIMITS:
        return []
    along = np.linspace(-_LIMIT_LENGTH, _LIMIT_LENGTH, 61)
    outlines = []
    for system in systems:
        metric = dataclasses.replace(system, unit=1.0, false_northing=0.0, false_easting=0.0)
        paths = []
        for ordinate in (-PLANE_LIMIT, PLANE_LIMIT):
            line = CassiniPlane(metric).inverse(Points.at(along, np.full_like(along, ordinate)))
            place = Place(line.first, line.second, RowDatums([datum_of(system)], 0))
            positions, _ = on_wgs84([place], choice_in(plan.options))
            paths.append(path_of(positions[np.isfinite(positions[:, 0])]))
        outlines.append(Outline(_LIMITS, paths, is_dashed=True))
    return outlines


def _hull(plan: Plan) -> list[Outline]:
    """Give the outline of the fit's identical points on the map; nothing without a fit."""
    if not plan.fit:
        return []
    fit = plan.fit.transformation
    old, new = fit.old_hull, fit.new_hull
    if _is_plane(plan) and plan.fit.backwards:  # the map is then in the fit's old system
        new = old
    positions, _ = fit_positions(fit, old, new)
    corners = path_of(positions)
    return [Outline("hull of the fit", [[*corners, corners[0]]], is_dashed=False)]
