"""Name the likely cause when many rows are rejected, or land far from where they belong."""

import contextlib
import math
from typing import NamedTuple

import numpy as np
import polars as pl

from ..base.errors import SoldnerError, listed
from ..crs.area_of_use import beyond, place_text, within
from ..crs.specs import spec_named
from ..crs.systems.registry import Registry
from ..plan.plan import Plan
from ..steps.datum_change import DatumChange
from ..steps.points import Mask, Points
from ..steps.routing import chain_between
from ..steps.side import Side
from ..steps.step import Chain
from .extent import areas_of, far_rows
from .mistakes import Mistake, usual_mistakes

_FITS = 0.8  # the share of the suspect rows that a cause must bring into place
_MOST_CAUSES = 3  # where more fit, the evidence supports none
_MARGIN = 0.1  # degrees outside an area of use that still count as in it


_Spot = tuple[float, float]  # latitude and longitude


class _Cause(NamedTuple):
    """A cause that fits, and where it puts the first point."""

    cause: str
    remedy: str
    place: _Spot


@np.errstate(invalid="ignore", over="ignore")
def likely_cause(plan: Plan, suspects: pl.DataFrame, share: float) -> str | None:
    """Convert misplaced rows again under each usual mistake, and name those that fit.

    `share` is how much of the catalogue is misplaced.
    """
    points = plan.read(suspects)
    readable = np.isfinite(points.first + points.second)
    if not readable.any() or _lands_well(plan, plan.chain, points, readable, margin=None):
        return None  # as given, they may only lack a datum operation
    points = points.moved_to(*np.where(readable, (points.first, points.second), np.nan))
    likeliest, *others = usual_mistakes(plan, points.first, points.second)
    causes = _fitting(plan, points, likeliest, _other_crss(plan, points, readable))
    for mistakes in others:
        causes = causes or _fitting(plan, points, mistakes, {})
    if share <= _FITS:  # an option would spoil the other rows
        of_rows = [c for c in causes if "angles" not in c.cause and "unit" not in c.cause]
        causes = [cause._replace(remedy="mend those rows") for cause in of_rows]
    texts = [
        f"{cause}: {remedy} (the first point then lies at {place_text(*place)})"
        for cause, remedy, place in causes
    ]
    return "; or ".join(texts) if 0 < len(causes) <= _MOST_CAUSES else None


def _fitting(
    plan: Plan, points: Points, mistakes: list[Mistake], other_crss: dict[str, _Spot]
) -> list[_Cause]:
    """An offset and another CRS that lead to the same place are one cause."""
    causes, readable = [], np.isfinite(points.first)
    for mistake in mistakes:
        changed = points.moved_to(mistake.first, mistake.second)
        if place := _lands_well(plan, plan.chain, changed, readable, _MARGIN):
            twins = [code for code, spot in other_crss.items() if _coincide(spot, place)]
            other_crss = {code: spot for code, spot in other_crss.items() if code not in twins}
            either = f"give --from {twins[0]}, or " if twins and mistake.is_offset else ""
            causes.append(_Cause(mistake.cause, either + mistake.remedy, place))
    in_other_zone = "the coordinates seem to be in another zone"
    return causes + [_Cause(in_other_zone, f"give --from {c}", p) for c, p in other_crss.items()]


def _coincide(one: _Spot, other: _Spot) -> bool:
    return math.dist(one, other) < 1e-4  # degrees


def _lands_well(
    plan: Plan,
    chain: Chain,
    points: Points,
    rows: Mask,
    margin: float | None,
    is_other_source: bool = False,
) -> _Spot | None:
    """The first point's place, if most rows are within reach and within `margin` of every area.

    Without a margin, they need only not be far outside. The datum is left as it is.
    """
    try:
        points = chain.without(DatumChange).forward(points)
    except SoldnerError:
        return None
    if not points.place:
        return None
    lat, lon, _ = points.place
    good = rows & ~points.is_rejected
    for area in areas_of(plan):
        if is_other_source and area.side is plan.source:
            continue
        if margin is None or (area.system_index is not None and area.side.spec.column):
            good &= ~far_rows(points, area)
        else:
            good &= within(area.bounds, lat, lon, margin)
    return (float(lat[good][0]), float(lon[good][0])) if good.sum() > _FITS * rows.sum() else None


def _other_crss(plan: Plan, points: Points, rows: Mask) -> dict[str, _Spot]:
    """The source's siblings in which the rows land well, one for each place."""
    source, target = plan.source.spec, plan.target.spec
    if plan.fit or source.is_angular or not source.area or not source.own_datum:
        return {}
    from ..crs.proj_database import sibling_codes

    near = target.area or (target.system and (target.system.lon, target.system.lat) * 2)
    is_local = near and near[3] - near[1] < 20
    found: dict[str, _Spot] = {}
    for code in sibling_codes(source.label, near if near and is_local else source.area):
        with contextlib.suppress(SoldnerError):
            spec = spec_named(code, Registry())
            chain = chain_between(Side(spec, plan.options), plan.target, plan.options)
            place = _lands_well(plan, chain, points, rows, _MARGIN, is_other_source=True)
            expected = spec.area if is_local else source.area
            if not (place and expected and beyond(expected, *place)[0] < 3):
                continue
            if not any(_coincide(place, spot) for spot in found.values()):
                found[code] = place
    return found


def unknown_systems(plan: Plan, rows: pl.DataFrame) -> list[str]:
    """Why the first few values of the system columns were not understood."""
    reasons = []
    for lookup in plan.lookups.values():
        column = lookup.column
        values = rows[column.name].filter(lookup.indices(rows[column.name]) < 0).drop_nulls()
        distinct = [str(value) for value in values.unique(maintain_order=True)]
        if column.districts is not None and distinct:
            reasons.append(f"not in the districts table: {listed(map(repr, distinct), 5)}")
        else:
            reasons += [f"column {column.name!r}: {column.why_unknown(v)}" for v in distinct[:3]]
    return reasons
