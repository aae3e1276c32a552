"""Name the likely cause when many rows are rejected, or land far from where they belong.

The rows are converted again under each usual mistake, such as swapped columns or a wrong unit.
"""

import contextlib
import math
import re
from typing import NamedTuple

import numpy as np
import polars as pl

from ..base.diagnostics import option
from ..base.errors import SoldnerError, listed
from ..base.notation.angles import DEGREES_PER_UNIT
from ..base.notation.compass import LETTER_OF
from ..crs.area_of_use import Bounds, beyond, place_text, within
from ..crs.datums.datum import FERRO
from ..crs.specs import Spec, spec_named
from ..crs.systems.registry import Registry
from ..crs.units import unit_named
from ..detect.columns import columns_option
from ..detect.source import Source
from ..kernels.native import Floats
from ..plan.plan import ROW, Plan
from ..steps.datum_change import DatumChange
from ..steps.endpoint import Endpoint
from ..steps.points import Mask, Points
from ..steps.routing import chain_between
from ..steps.step import Chain
from .extent import areas_of, far_rows

_MILLION = 1_000_000
_TRIED_UNITS = ("metre", "foot", "link", "chain", "yard")
_FITS = 0.8  # the share of the suspect rows that a cause must bring into place
_MOST_CAUSES = 3  # where more fit, the evidence supports none
_WIDEST_REGION = 20  # degrees of latitude
_MARGIN = 0.1  # degrees outside an area of use that still count as in it
_BESIDE_ZONE = 2  # degrees of arc; Germany uses UTM zone 32 up to its eastern border
_BESIDE_SOURCE = 3  # degrees of arc
_Spot = tuple[float, float]  # latitude and longitude


class Mistake(NamedTuple):
    """A mistake that a list may hold, and the coordinates that it would have once that is mended.

    `cause` and `remedy` make a sentence.
    """

    cause: str
    remedy: str
    first: Floats
    second: Floats
    is_offset: bool = False  # then another CRS may explain it too
    is_of_whole_file: bool = False  # a unit or a notation, which no single row would change


def usual_mistakes(plan: Plan, first: Floats, second: Floats) -> list[list[Mistake]]:
    """List the mistakes to try, in groups. Those least likely to fit by chance come first."""
    coordinates = plan.interpretation.coordinates
    north, east = ("+".join(parts) for parts in coordinates.axes)
    remedy = "exchange them"
    has_two_columns = north and all(len(parts) == 1 for parts in coordinates.axes)
    if has_two_columns and not plan.catalogue.is_typed_in:
        remedy = f"give {columns_option(plan.catalogue, east, north)}"
    swapped = Mistake("the two coordinates seem to be swapped", remedy, second, first)
    if plan.source.spec.is_angular:
        return [_angle_mistakes(coordinates.source, swapped, first, second)]
    both = [
        mistake._replace(
            cause=f"{swapped.cause}, and {mistake.cause}",
            remedy=f"{remedy}, and {mistake.remedy}",
            is_offset=False,
        )
        for mistake in _offset_mistakes(plan.source.spec, second, first)
    ]
    units = _unit_mistakes(plan.source.spec, first, second) if not coordinates.units else []
    return [[swapped, *_offset_mistakes(plan.source.spec, first, second)], units, both]


def _angle_mistakes(source: Source, swapped: Mistake, lat: Floats, lon: Floats) -> list[Mistake]:
    """List the usual mistakes with angles: their order, meridian, sign and unit."""
    if source.ferro:
        return [
            Mistake(
                "the longitudes seem to count from Greenwich",
                f"leave {option('--ferro', True)} out",
                lat,
                lon - FERRO,
            ),
            swapped._replace(first=lon - FERRO, second=lat + FERRO),
        ]
    also_ferro = f"{swapped.remedy}, and {option('--ferro', True)} for longitudes from Ferro"
    mistakes = [
        swapped,
        _from_ferro(lat, lon),
        Mistake(f"{swapped.cause}, and to count from Ferro", also_ferro, lon, lat + FERRO),
        Mistake(*_wrong_sign("longitudes", lon, "east", "west"), lat, -lon),
        Mistake(*_wrong_sign("latitudes", lat, "north", "south"), -lat, lon),
    ]
    if source.angles != "degrees":
        return mistakes
    for form, size in DEGREES_PER_UNIT.items():
        cause = f"the angles seem to be in {form}"
        mistakes.append(
            Mistake(
                cause,
                f"give {option('--angles', form)}",
                lat * size,
                lon * size,
                is_of_whole_file=True,
            )
        )
    return mistakes


def _from_ferro(lat: Floats, lon: Floats) -> Mistake:
    """Give the mistake of longitudes that count from Ferro."""
    cause = "the longitudes seem to count from Ferro"
    return Mistake(cause, f"give {option('--ferro', True)}", lat, lon + FERRO)


def _wrong_sign(name: str, angles: Floats, positive: str, negative: str) -> tuple[str, str]:
    """Word the cause and the remedy of a wrong sign, by the side on which most angles were read."""
    cause, letter = f"the {name} seem to have the wrong sign", LETTER_OF[negative]
    if (angles < 0).sum() > (angles > 0).sum():
        return cause, f"they were read as {negative}; for {positive}, write no minus or {letter}"
    return cause, f"they were read as {positive}; {negative} must be negative, or marked {letter}"


def _offset_mistakes(spec: Spec, first: Floats, second: Floats) -> list[Mistake]:
    """List the mistakes of whole millions: a zone prefix, or a northing that was cut short."""
    if not spec.area:
        return []
    mistakes = []
    north, east = (f"{name}s" for name in spec.axis_names)

    def add(cause: str, remedy: str, first: Floats, second: Floats) -> None:
        mistakes.append(Mistake(cause, remedy, first, second, is_offset=True))

    prefix = int(np.nanmedian(second) // _MILLION) if np.nanmin(second) > 0 else 0
    if prefix:
        cause, amount = f"the {east} seem to carry the zone prefix {prefix}", prefix * _MILLION
        if not _is_of_another_utm_zone(prefix, spec):
            add(cause, f"take {amount:,} off them", first, second - amount)
    elif zone := _zone_prefix(spec):
        cause, amount = f"the {east} seem to lack the zone prefix {zone}", zone * _MILLION
        add(cause, f"add {amount:,} to them", first, second + amount)
    if np.nanmax(np.abs(first)) < _MILLION:
        for count in range(1, 11):  # the pole is ten million metres from the equator
            millions = "a million seems" if count == 1 else f"{count} millions seem"
            cause, amount = f"{millions} left off the {north}", count * _MILLION
            add(cause, f"add {amount:,} to them", first + amount, second)
    if np.nanmin(first) > _MILLION:
        add(f"the {north} seem a million too large", "take it off them", first - _MILLION, second)
    return mistakes


def _is_of_another_utm_zone(prefix: int, spec: Spec) -> bool:
    """Tell whether a prefix names another UTM zone than a SPEC's; Brandenburg writes 3 for 33."""
    zone = spec.crs.crs.utm_zone if spec.crs else None  # such as "33N"
    return bool(zone and prefix >= 10 and prefix != int(zone[:-1]))


def _zone_prefix(spec: Spec) -> int:
    """Give the whole millions of a SPEC's false easting, which are its zone prefix, or 0."""
    if spec.system:
        return int(spec.system.false_easting // _MILLION)
    conversion = spec.crs.crs.coordinate_operation if spec.crs else None
    if not conversion:
        return 0
    for parameter in conversion.params:
        if "easting" in parameter.name.lower():
            return int(float(parameter.value) // _MILLION)
    return 0


def _unit_mistakes(spec: Spec, first: Floats, second: Floats) -> list[Mistake]:
    """List the mistakes of a wrong unit, each with the coordinates rescaled from that unit.

    Only an area of use can show a unit, since any smaller one brings points within reach.
    """
    if not spec.area:
        return []
    mistakes = []
    for unit in filter(None, map(unit_named, _TRIED_UNITS)):
        if (factor := unit.counted_in(spec.unit or 1.0)) != 1:
            cause = f"the lengths seem to be in the unit {unit.name}"
            mistakes.append(
                Mistake(
                    cause,
                    f"give {option('--unit', unit.name)}",
                    first * factor,
                    second * factor,
                    is_of_whole_file=True,
                )
            )
    return mistakes


class _Cause(NamedTuple):
    """A cause that fits, and where it puts the first point."""

    cause: str
    remedy: str
    place: _Spot
    is_of_whole_file: bool = False


@np.errstate(invalid="ignore", over="ignore")
def likely_cause(plan: Plan, suspects: pl.DataFrame, share: float) -> str | None:
    """Word the usual mistakes whose mending puts misplaced rows in place, with their remedies.

    Gives None if no mistake fits, or if too many do.

    `share` is how much of the catalogue is misplaced.
    """
    points = plan.read(suspects)
    readable = np.isfinite(points.first + points.second)
    if not readable.any():
        return None
    chain = plan.chain.without(DatumChange)
    points = points.moved_to(*np.where(readable, (points.first, points.second), np.nan))
    if _lands_well_at(plan, chain, points, readable, margin=None):
        # As given, they only lack a datum operation. Swapping would find one by chance, so only
        # a neighbouring zone is suspected, and only if no row has an operation.
        zones = _other_crss(plan, points, readable, changes_datum=True) if share == 1 else {}
        # Ferro is suspected too: from there, the Rhine lies just east of the Prussian survey.
        may_be_ferro = (
            plan.source.spec.is_angular and not plan.interpretation.coordinates.source.ferro
        )
        mistakes = []
        if may_be_ferro and not _lands_well_at(plan, chain, points, readable, _MARGIN):
            mistakes.append(_from_ferro(points.first, points.second))
        causes = _causes_that_fit(plan, chain, points, mistakes, zones)
    else:
        likeliest, *others = usual_mistakes(plan, points.first, points.second)
        zones = _other_crss(plan, points, readable, changes_datum=False)
        causes = _causes_that_fit(plan, chain, points, likeliest, zones)
        for mistakes in others:
            if not causes:
                causes = _causes_that_fit(plan, chain, points, mistakes, other_crss={})
    if share <= _FITS:  # an option would spoil the other rows
        causes = [
            cause._replace(remedy="mend those rows")
            for cause in causes
            if not cause.is_of_whole_file
        ]
    point = "the point" if plan.catalogue.is_typed_in else "the first point"
    texts = [
        f"{cause}: {remedy} ({point} then lies at {place_text(*place)})"
        for cause, remedy, place, _ in causes
    ]
    return "; or ".join(texts) if 0 < len(causes) <= _MOST_CAUSES else None


def _causes_that_fit(
    plan: Plan, chain: Chain, points: Points, mistakes: list[Mistake], other_crss: dict[str, _Spot]
) -> list[_Cause]:
    """Give a cause for each mistake whose mending lands the points well, and each other CRS.

    An offset and another CRS that lead to the same place are one cause.
    """
    causes, readable = [], np.isfinite(points.first)
    for mistake in mistakes:
        changed = points.moved_to(mistake.first, mistake.second)
        if place := _lands_well_at(plan, chain, changed, readable, _MARGIN):
            twins = [code for code, spot in other_crss.items() if _coincide(spot, place)]
            other_crss = {code: spot for code, spot in other_crss.items() if code not in twins}
            remedy = mistake.remedy
            if twins and mistake.is_offset:
                remedy = f"give {option('--from', twins[0])}, or {remedy}"
            causes.append(_Cause(mistake.cause, remedy, place, mistake.is_of_whole_file))
    for code, spot in other_crss.items():
        remedy = f"give {option('--from', code)}"
        causes.append(_Cause("the coordinates seem to be in another zone", remedy, spot))
    return causes


def _coincide(one: _Spot, other: _Spot) -> bool:
    """Tell whether two places are within about 10 m of each other."""
    return math.dist(one, other) < 1e-4  # degrees


def _lands_well_at(
    plan: Plan,
    chain: Chain,
    points: Points,
    rows: Mask,
    margin: float | None,
    is_other_source: bool = False,
) -> _Spot | None:
    """Give the first good point's latitude and longitude if most `rows` land well, else None.

    A row lands well if the chain accepts it and it is within `margin` degrees of each area of use.
    With `is_other_source`, the source's own areas do not count.

    Without a margin, a row need only not be far outside an area.
    """
    try:
        points = chain.forward(points)
    except SoldnerError:
        return None
    if not points.place:
        return None
    lat, lon, _ = points.place
    good = rows & ~points.is_rejected
    for area in areas_of(plan):
        if is_other_source and area.endpoint is plan.source:
            continue
        if margin is None or (area.system_index is not None and area.endpoint.spec.column):
            good &= ~far_rows(points, area)
        else:
            good &= within(area.bounds, lat, lon, margin)
    if good.sum() <= _FITS * rows.sum():
        return None
    return float(lat[good][0]), float(lon[good][0])


def _other_crss(plan: Plan, points: Points, rows: Mask, changes_datum: bool) -> dict[str, _Spot]:
    """Find other zones than the source in which the rows land well, one for each place.

    Gives the first point's latitude and longitude by the CRS's code.
    """
    source, target = plan.source.spec, plan.target.spec
    if plan.fit or source.is_angular or not source.area or not source.own_datum:
        return {}
    from ..crs.proj_database import sibling_codes

    region = _region_of(target)
    found: dict[str, _Spot] = {}
    of_same_series: dict[str, _Spot] = {}  # which are the likeliest, where too many fit
    for code in sibling_codes(source.label, region or source.area):
        with contextlib.suppress(SoldnerError):
            spec = spec_named(code, Registry())
            chain = chain_between(Endpoint(spec, plan.options), plan.target, plan.options)
            if not changes_datum:
                chain = chain.without(DatumChange)
            place = _lands_well_at(plan, chain, points, rows, _MARGIN, is_other_source=True)
            if not (place and spec.area):
                continue
            # A zone is used north and south of its registered area, but not far to its sides.
            west, _, east, _ = spec.area
            if beyond((west, -90, east, 90), *place).degrees > _BESIDE_ZONE:
                continue
            if not region and beyond(source.area, *place).degrees > _BESIDE_SOURCE:
                continue
            if not any(_coincide(place, spot) for spot in found.values()):
                found[code] = place
                if _series_of(spec) == _series_of(source):
                    of_same_series[code] = place
    return found if len(found) <= _MOST_CAUSES else of_same_series


def _region_of(spec: Spec) -> Bounds | None:
    """Give a SPEC's area of use, else its origin; None if it has neither, or too wide an area."""
    if spec.area:
        _, south, _, north = spec.area
        return spec.area if north - south < _WIDEST_REGION else None
    if spec.system:
        return spec.system.lon, spec.system.lat, spec.system.lon, spec.system.lat
    return None


def _series_of(spec: Spec) -> str:
    """Give what the zones of one series share: their name without its numbers."""
    return re.sub("[0-9]+", "", spec.crs.crs.name if spec.crs else spec.label)


def unknown_systems(plan: Plan, rows: pl.DataFrame) -> dict[str, int]:
    """Say why the first few values of the system columns were not understood.

    Each reason comes with the `ROW` of the first row that it holds for.
    """
    reasons: dict[str, int] = {}
    for lookup in plan.lookups.values():
        column = lookup.column
        unknown = rows.filter(lookup.indices(rows[column.name]) < 0)
        first_rows: dict[str, int] = {}
        for value, row in zip(unknown[column.name], unknown[ROW], strict=True):
            if value is not None:
                first_rows.setdefault(str(value), row)
        if column.districts is not None and first_rows:
            reason = f"not in the districts table: {listed(map(repr, first_rows), 5)}"
            reasons[reason] = min(first_rows.values())
        else:
            for value, row in list(first_rows.items())[:3]:
                reasons.setdefault(f"column {column.name!r}: {column.why_unknown(value)}", row)
    return reasons
