"""The usual mistakes, each as what the coordinates would be without it."""

from typing import NamedTuple

import numpy as np

from ..base.notation.angles import DEGREES_PER_UNIT
from ..crs.datums.datum import FERRO
from ..crs.specs import Spec
from ..crs.units import unit_named
from ..detect.columns import columns_option
from ..detect.source import Source
from ..kernels.native import Floats
from ..plan.plan import Plan

_MILLION = 1_000_000
_TRIED_UNITS = ("metre", "foot", "link", "chain", "yard")


class Mistake(NamedTuple):
    """`cause` and `remedy` make a sentence; the coordinates are those that the remedy gives."""

    cause: str
    remedy: str
    first: Floats
    second: Floats
    is_offset: bool = False  # then another CRS may explain it too


def usual_mistakes(plan: Plan, first: Floats, second: Floats) -> list[list[Mistake]]:
    """In groups, those first that a chance fit is least likely to suggest."""
    coordinates = plan.meaning.coordinates
    north, east = ("+".join(parts) for parts in coordinates.axes)
    remedy = "exchange them"
    if north and all(len(parts) == 1 for parts in coordinates.axes):
        remedy = f"give {columns_option(plan.catalogue, east, north)}"
    swapped = Mistake("the two coordinates seem to be swapped", remedy, second, first)
    if plan.source.spec.is_angular:
        return [_of_angles(coordinates.source, swapped, first, second)]
    both = [
        mistake._replace(
            cause=f"{swapped.cause}, and {mistake.cause}",
            remedy=f"{remedy}, and {mistake.remedy}",
            is_offset=False,
        )
        for mistake in _offsets(plan.source.spec, second, first)
    ]
    units = _units(plan.source.spec, first, second) if not coordinates.units else []
    return [[swapped, *_offsets(plan.source.spec, first, second)], units, both]


def _of_angles(source: Source, swapped: Mistake, lat: Floats, lon: Floats) -> list[Mistake]:
    if source.ferro:
        return [
            Mistake(
                "the longitudes seem to count from Greenwich", "leave --ferro out", lat, lon - FERRO
            ),
            swapped._replace(first=lon - FERRO, second=lat + FERRO),
        ]
    also_ferro = f"{swapped.remedy}, and --ferro for longitudes from Ferro"
    mistakes = [
        swapped,
        Mistake("the longitudes seem to count from Ferro", "give --ferro", lat, lon + FERRO),
        Mistake(swapped.cause, also_ferro, lon, lat + FERRO),
        Mistake("the longitudes seem to have the wrong sign", "west must be negative", lat, -lon),
        Mistake("the latitudes seem to have the wrong sign", "south must be negative", -lat, lon),
    ]
    for form, size in DEGREES_PER_UNIT.items() if source.angles == "degrees" else ():
        cause = f"the angles seem to be in {form}"
        mistakes.append(Mistake(cause, f"give --angles {form}", lat * size, lon * size))
    return mistakes


def _offsets(spec: Spec, first: Floats, second: Floats) -> list[Mistake]:
    if not spec.area:
        return []
    mistakes = []
    north, east = (f"{name}s" for name in spec.axis_names)
    if prefix := int(np.nanmedian(second) // _MILLION) if np.nanmin(second) > 0 else 0:
        cause, amount = f"the {east} seem to carry the zone prefix {prefix}", prefix * _MILLION
        mistakes.append(Mistake(cause, f"take {amount:,} off them", first, second - amount, True))
    elif zone := _zone_prefix(spec):
        cause, amount = f"the {east} seem to lack the zone prefix {zone}", zone * _MILLION
        mistakes.append(Mistake(cause, f"add {amount:,} to them", first, second + amount, True))
    for count in range(1, 11) if np.nanmax(np.abs(first)) < _MILLION else ():
        millions = "a million seems" if count == 1 else f"{count} millions seem"
        cause, amount = f"{millions} left off the {north}", count * _MILLION
        mistakes.append(Mistake(cause, f"add {amount:,} to them", first + amount, second, True))
    if np.nanmin(first) > _MILLION:
        cause = f"the {north} seem a million too large"
        mistakes.append(Mistake(cause, "take it off them", first - _MILLION, second, True))
    return mistakes


def _zone_prefix(spec: Spec) -> int:
    """The millions of the false easting."""
    if spec.system:
        return int(spec.system.false_easting // _MILLION)
    conversion = spec.crs.crs.coordinate_operation if spec.crs else None
    offsets = (
        [p.value for p in conversion.params if "easting" in p.name.lower()] if conversion else []
    )
    return int(float(offsets[0]) // _MILLION) if offsets else 0


def _units(spec: Spec, first: Floats, second: Floats) -> list[Mistake]:
    """Only an area of use can show a unit: any smaller one brings points within reach."""
    mistakes = []
    for unit in filter(None, map(unit_named, _TRIED_UNITS if spec.area else ())):
        if (factor := unit.counted_in(spec.unit or 1.0)) != 1:
            cause = f"the lengths seem to be in the unit {unit.name}"
            mistakes.append(
                Mistake(cause, f"give --unit {unit.name}", first * factor, second * factor)
            )
    return mistakes
