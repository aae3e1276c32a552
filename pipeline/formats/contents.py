"""State what a file holds, and warn of whatever part of that is not converted.

A reader lists everything that it finds, and marks what it hands on. It words no such warning
itself, so that a part which it never learnt to read cannot vanish in silence. What `--layer` left
out is the user's choice, and is not listed.
"""

from collections.abc import Collection, Sequence
from typing import NamedTuple

from ..base.diagnostics import Diagnostic, if_available, option, warning
from ..base.errors import counted, listed

_SHOWN_LAYERS = 100

# The remedies that several formats share.
CHOOSE_LAYERS = f"choose with {option('--layer')}" + if_available(
    f", or give {option('--all-layers', True)}"
)
RASTERS = "soldner converts no rasters; gdalwarp does, or Warp in QGIS"


class Holding(NamedTuple):
    """The features of one kind in one layer of a file."""

    layer: str  # empty if they are in none
    kind: str  # a noun in the singular, such as "polygon" or "raster tile"
    number: int
    is_read: bool = False
    remedy: str = ""  # how to convert them if they are not read


class Contents(NamedTuple):
    """What a file holds: its features, and the fields of the layer that is read."""

    holdings: Sequence[Holding] = ()
    fields: Sequence[str] = ()


def about_unread_features(contents: Contents) -> list[Diagnostic]:
    """Warn of the features that are not read, with one warning for each remedy."""
    by_remedy: dict[str, list[Holding]] = {}
    for holding in contents.holdings:
        if not holding.is_read:
            by_remedy.setdefault(holding.remedy, []).append(holding)
    return [
        warning("layers_not_read", f"left out {described(holdings)}; {remedy}")
        for remedy, holdings in by_remedy.items()
    ]


def about_unread_fields(contents: Contents, columns: Collection[str]) -> list[Diagnostic]:
    """Warn of the fields that did not become one of the catalogue's `columns`."""
    unread = [repr(name) for name in contents.fields if name not in columns]
    if not unread:
        return []
    text = (
        f"left out the fields {listed(unread, len(unread))}, which cannot be read; store them as "
        "text, under other names"
    )
    return [warning("column_dropped", text)]


def described(holdings: Sequence[Holding]) -> str:
    """Word some holdings layer by layer, as "'parcels' (3 polygons, 1 line), 'ortho' (4 tiles)"."""
    by_layer: dict[str, list[str]] = {}
    for holding in holdings:
        by_layer.setdefault(holding.layer, []).append(counted(holding.number, holding.kind))
    texts = [
        f"{layer!r} ({', '.join(kinds)})" if layer else ", ".join(kinds)
        for layer, kinds in by_layer.items()
    ]
    return listed(texts, _SHOWN_LAYERS)
