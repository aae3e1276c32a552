"""Prepare a map for a page: the data that `map.js` draws, and the words that go with it."""

import dataclasses
from typing import NamedTuple
from urllib.parse import urlsplit

from jinja2.utils import htmlsafe_json_dumps
from markupsafe import Markup

from ..base.errors import counted
from ..base.options import NO_TILES
from ..crs import gazetteer
from ..report.map_content import Layer, MapContent
from ..report.row_values import headings_of

DEFAULT_TILES = "https://tile.openstreetmap.org/{z}/{x}/{y}.png"

MOST_MAP_BYTES = 1_700_000  # of its data, which leaves a page room for the rest under 3 MB
_TOWNS_PER_VIEW = 1500


class WebMap(NamedTuple):
    """What the template `map.html` needs."""

    data: Markup  # JSON that is safe inside a script element
    layers: list[Layer]  # those of which something is drawn
    views: list[str]
    has_origins: bool
    outlines: dict[str, bool]  # whether each is dashed, by name
    tile_server: str | None  # None if there is no street map
    remarks: list[str]
    credit: str | None  # for the towns


def web_map(content: MapContent, tiles: str | None, most_bytes: int) -> WebMap | None:
    """Prepare a map, with fewer rows if need be to stay small; None if no row has a place."""
    content = content.in_one_piece()
    views = content.views()
    if not views:
        return None
    has_street_map = not content.is_plane and tiles != NO_TILES
    address = (tiles or DEFAULT_TILES) if has_street_map else None
    towns = {town for view in views.values() for town in content.towns_about(view, _TOWNS_PER_VIEW)}
    fields = headings_of(row.values for layer in content.layers for row in layer.features)
    setting = {
        "isPlane": content.is_plane,
        "fields": fields,
        "views": list(views.values()),
        "origins": content.origins,
        "outlines": content.outlines,
        "towns": [
            (town.name, (round(town.lat, 4), round(town.lon, 4)))
            for town in sorted(towns, key=lambda town: (-town.population, town))
        ],
        "tiles": address,
        "isOpenStreetMap": address == DEFAULT_TILES,
    }
    while True:
        layers = [_as_lists(layer, fields) for layer in content.layers]
        data = htmlsafe_json_dumps(setting | {"layers": layers}, separators=(",", ":"))
        if len(data) <= most_bytes or all(len(layer.features) <= 1 for layer in content.layers):
            break
        content = _thinned(content, 0.95 * most_bytes / len(data))

    return WebMap(
        data=data,
        layers=[layer for layer in content.layers if layer.features],
        views=list(views),
        has_origins=bool(content.origins),
        outlines={outline.name: outline.is_dashed for outline in content.outlines},
        tile_server=urlsplit(address).hostname if address else None,
        remarks=_remarks(content, has_rows_far_off=len(views) > 1),
        credit=gazetteer.CREDIT if towns else None,
    )


def _as_lists(layer: Layer, fields: list[str]) -> object:
    """Give a layer as `map.js` reads it, without repeating the fields' names in every row."""
    rows = [
        (label, [values.get(field, "") for field in fields], parts)
        for label, values, parts in layer.features
    ]
    return layer.name, layer.style, rows


def _thinned(content: MapContent, share: float) -> MapContent:
    """Cut every layer to at most `share` of the largest one's features.

    A rare status thus keeps all its rows for longest.
    """
    most = max(1, int(share * max(len(layer.features) for layer in content.layers)))
    layers = [layer._replace(features=layer.features[:most]) for layer in content.layers]
    return dataclasses.replace(content, layers=layers)


def _remarks(content: MapContent, has_rows_far_off: bool) -> list[str]:
    """Say what the frame's coordinates are, and in what the map falls short of the data."""
    remarks = ["The frame gives latitude and longitude on WGS 84."]
    if content.is_plane:
        remarks = ["Both systems are local, so this is a plan in metres of the target."]
    placed = [layer for layer in content.layers if layer.features]
    drawn, rows = sum(len(layer.features) for layer in placed), sum(layer.rows for layer in placed)
    if drawn < rows:
        remarks.append(f"The map shows a sample: {drawn:,} of {rows:,} rows.")
    if unplaced := sum(layer.rows for layer in content.layers if not layer.features):
        remarks.append(f"Not drawn, for want of a place: {counted(unplaced, 'row')}.")
    if content.is_simplified:
        remarks.append("Long lines and rings are drawn with only some of their vertices.")
    if any(layer.is_rejected for layer in placed):
        far_off = ", some of them far outside the first view" if has_rows_far_off else ""
        remarks.append(f"Rejected rows are drawn where they would have landed{far_off}.")
    if not (content.is_plane or gazetteer.is_installed()):
        remarks.append("With the extra “places” installed, soldner adds towns to this map.")
    if content.unshifted:
        remarks.append(
            "Points may be drawn several hundred metres from their true place, where no operation "
            f"leads from {' or '.join(content.unshifted)} to this map's WGS 84. Their coordinates "
            "are not affected."
        )
    return remarks
