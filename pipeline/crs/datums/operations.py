"""List the real operations that PROJ knows between two datums. A ballpark shift is never one."""

import contextlib
import functools
import itertools
import math
import re
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from pyproj import CRS, Transformer
from pyproj.exceptions import ProjError
from pyproj.transformer import TransformerGroup

from ..area_of_use import WORLD, Bounds, beyond, centre, overlap, width_of
from ..offline import offline, quietly
from ..proj_database import AngleFrame
from .datum import Datum
from .grid_files import files_named, missing_files
from .identity import crs_for_operations
from .pipelines import (
    Steps,
    depends_on_time,
    into_crs,
    inverted,
    kind_of_step,
    moving,
    steps_of,
    transformer_of,
)

# PROJ's names for the legs that only change how a place is written.
_NOTATION_LEG = re.compile(
    r"(Inverse of )?(axis order change|Null geographic offset|Conversion from .*\(geocentric\))"
)
_WGS84 = "EPSG:4326"


class Carried(NamedTuple):
    """Where an operation also serves beyond its area of use, and how well."""

    area: Bounds
    error_m: float  # that it may be off by there
    remark: str  # the same in words, with what that rests on


@dataclass(frozen=True)
class Operation:
    """A datum operation, on longitude and latitude in degrees from Greenwich."""

    name: str
    accuracy: float | None  # in metres, if stated
    bounds: Bounds
    steps: Steps
    missing_grids: tuple[str, ...] = ()
    code: str | None = None  # what `--operation` would take
    grid_doubt: str | None = None  # why its grid may be for other datums
    # A user's pipeline stays whole in `steps`. These lead into and out of its axes and units.
    before: Steps = ()
    after: Steps = ()
    is_offshore: bool = False  # whether its area of use is at sea
    carried: Carried | None = None

    @property
    def reach(self) -> Bounds:
        """Give the area in which it is tried."""
        return self.carried.area if self.carried else self.bounds

    @property
    def expected_error(self) -> float:
        """Give the stated accuracy in metres, or infinity if none is stated."""
        return math.inf if self.accuracy is None else self.accuracy

    def rank(self) -> tuple[float, float]:
        """Give the key that puts the most accurate first, and of those the most local."""
        _, south, _, north = self.bounds
        return self.expected_error, width_of(self.bounds) * (north - south)

    def inverse(self) -> "Operation":
        """Give the operation that undoes this one."""
        return replace(self, name=f"Inverse of {self.name}", steps=inverted(self.steps))

    def then(self, other: "Operation") -> "Operation":
        """Join this operation and the next into one, whose accuracy is the sum of theirs."""
        legs = [leg for leg in (self, other) if _has_effect(leg.steps)] or [other]
        accuracy = None
        if self.accuracy is not None and other.accuracy is not None:
            accuracy = round(self.accuracy + other.accuracy, 6)
        if WORLD in (self.bounds, other.bounds):
            bounds = other.bounds if self.bounds == WORLD else self.bounds
        else:
            bounds = overlap(self.bounds, other.bounds) or legs[0].bounds
        return Operation(
            name=f"{self.name} + {other.name}",
            accuracy=accuracy,
            bounds=bounds,
            steps=tuple(step for leg in legs for step in leg.steps),
            missing_grids=self.missing_grids + other.missing_grids,
            code=legs[0].code if len(legs) == 1 else None,
            is_offshore=any(leg.is_offshore for leg in legs),
        )


def _has_effect(steps: Steps) -> bool:
    """Tell whether a leg must be run: it moves points, or it rotates their longitudes.

    A rotation looks like a change of prime meridian, but need not equal one. That from MGI (Ferro)
    to MGI 1901 is 14″ short of Ferro's longitude, which makes 300 m.
    """
    return bool(moving(steps)) or "longlat" in map(kind_of_step, steps)


def operations_between(source: Datum, target: Datum) -> list[Operation]:
    """List the operations in the order to try, including those whose grids are not installed."""
    start, end = crs_for_operations(source), crs_for_operations(target)
    if not (start and end):
        return []
    operations = _known_operations(start, end)
    if files_named([start, end]):  # the files of +nadgrids may come and go while a program runs
        return [replace(o, missing_grids=missing_files(o.steps)) for o in operations]
    # The list is cached, here and in PROJ, so an installed grid may have been removed since.
    return [replace(o, missing_grids=o.missing_grids or missing_files(o.steps)) for o in operations]


def null_operation(source: Datum, target: Datum) -> Operation | None:
    """Find an operation that declares two datums alike, as ETRS89 and WGS 84 are to a metre.

    There is none where PROJ knows better how the two drift apart, as for ETRS89 and ITRF2020.
    """
    start, end = crs_for_operations(source), crs_for_operations(target)
    offered = _offered_by_proj(start, end) if start and end else []
    if offered and depends_on_time(offered[0].steps):
        return None
    return next((operation for operation in offered if not moving(operation.steps)), None)


@functools.lru_cache(maxsize=256)
def _known_operations(source: str, target: str) -> list[Operation]:
    """List PROJ's operations between two CRSs, then detours over WGS 84, then its fallbacks.

    The list is empty if PROJ offers no real operation of its own.
    """
    direct = _offered_by_proj(source, target)
    if not direct:
        return []
    found = direct + _through_wgs84(source, target)
    return found + _fallbacks_without_grids(source, target, found)


def operation_from(item: Any, source: CRS, target: CRS) -> Operation:
    """Make an operation of a Transformer or a CoordinateOperation of pyproj."""
    steps = into_crs(source) + steps_of(item.to_proj4() or "") + inverted(into_crs(target))
    description = getattr(item, "description", item.name)
    named = [leg for leg in description.split(" + ") if not _NOTATION_LEG.match(leg)]
    area, grids = item.area_of_use, getattr(item, "grids", ())
    missing = [grid.short_name for grid in grids if not grid.available]
    return Operation(
        name=" + ".join(named),
        accuracy=item.accuracy if item.accuracy >= 0 else None,
        bounds=area.bounds if area else WORLD,
        steps=steps,
        missing_grids=tuple(missing),
        code=_sole_code(item),
        is_offshore=bool(area and _is_at_sea(area.name)),
    )


def _is_at_sea(area_name: str) -> bool:
    """Tell an area such as "Netherlands - offshore" from one that has land too, as Britain's."""
    return "- offshore" in area_name and "onshore" not in area_name


def _through_wgs84(source: str, target: str) -> list[Operation]:
    """List the detours over WGS 84 in which only one of the two legs moves points.

    PROJ omits them beside a direct operation. But without a grid, no direct one leads from DHDN to
    ETRS89 east of Berlin. A CRS with a shift of its own has none, since that states no accuracy.
    """
    if _WGS84 in (source, target) or CRS(source).is_bound or CRS(target).is_bound:
        return []
    detours = []
    for there, on in itertools.product(
        _offered_by_proj(source, _WGS84), _offered_by_proj(_WGS84, target)
    ):
        detour = there.then(on)
        one_moves = bool(moving(there.steps)) != bool(moving(on.steps))
        if one_moves and overlap(there.bounds, on.bounds) and detour.accuracy is not None:
            detours.append(detour)
    return _in_order(detours)


@offline()
def _fallbacks_without_grids(source: str, target: str, known: list[Operation]) -> list[Operation]:
    """Find the unlisted operations that PROJ falls back on where all `known` ones lack a grid."""
    usable = [operation.bounds for operation in known if not operation.missing_grids]
    centres = [centre(operation.bounds) for operation in known if operation.missing_grids]
    places = [place for place in centres if _is_outside_all(place, usable)]
    if not places:
        return []
    ends, found = (CRS(source), CRS(target)), []
    into_source = transformer_of(into_crs(ends[0]) or ("proj=noop",))
    with contextlib.suppress(ProjError), quietly():
        chooser = Transformer.from_crs(*ends, allow_ballpark=False)
        for lat, lon in places:
            if np.isfinite(chooser.transform(*into_source.transform(lon, lat))).all():
                used = chooser if chooser.to_proj4() else chooser.get_last_used_operation()
                found.append(operation_from(used, *ends))
    return _without_ballparks(list(dict.fromkeys(found)), *ends)


def _is_outside_all(place: tuple[float, float], areas: list[Bounds]) -> bool:
    return all(beyond(area, *place).degrees > 0 for area in areas)


@functools.lru_cache(maxsize=256)
@offline()
def _offered_by_proj(source: str, target: str) -> list[Operation]:
    """List the operations that PROJ offers, best first."""
    ends = _from_greenwich(CRS(source)), _from_greenwich(CRS(target))
    try:
        with quietly():  # about missing grids, which the report names
            group = TransformerGroup(*ends, allow_ballpark=False)
    except (ProjError, IndexError):
        return []
    usable = [operation_from(item, *ends) for item in group.transformers]
    unavailable = [operation_from(item, *ends) for item in group.unavailable_operations]
    return _without_ballparks(
        usable + [operation for operation in unavailable if operation.missing_grids], *ends
    )


def _from_greenwich(crs: CRS) -> CRS:
    """Give a CRS that has its own shift the meridian of Greenwich.

    PROJ calls the step from Ferro or Paris to that shift a ballpark, although it is exact.
    """
    if not (crs.is_bound and AngleFrame.of(crs).meridian):
        return crs
    definition = crs.to_json_dict()
    del definition["source_crs"]["datum"]["prime_meridian"]
    definition["source_crs"].pop("id", None)
    definition["transformation"].pop("source_crs", None)
    return CRS.from_json_dict(definition)


def _without_ballparks(operations: list[Operation], source: CRS, target: CRS) -> list[Operation]:
    """Drop ballpark shifts and nameless ones, which no one has defined; rank the rest."""
    if source.is_bound and target.is_bound:  # two equal shifts cancel
        operations = [replace(o, name=o.name or "the same shift twice") for o in operations]
    real = [o for o in operations if o.name and "ballpark" not in o.name.lower()]
    return _in_order(real)


def _in_order(operations: list[Operation]) -> list[Operation]:
    """Sort operations into the order in which to try them.

    Those for the sea come last, since an area of use is only a box: that of ED50's shift for the
    North Sea also holds Paris and Hanover.
    """
    return sorted(operations, key=lambda operation: (operation.is_offshore, operation.rank()))


def _sole_code(item: Any) -> str | None:
    """Give EPSG's code of the one leg that moves points, if there is just one."""
    legs = [leg for leg in item.operations or () if leg.type_name != "Conversion"]
    if not legs:  # it is a single operation
        legs = [item]
    moving_legs = [leg for leg in legs if moving(steps_of(leg.to_proj4() or ""))]
    if moving_legs:
        legs = moving_legs
    if len(legs) != 1:
        return None
    identifier = legs[0].to_json_dict().get("id", {})
    return f"EPSG:{identifier['code']}" if "EPSG" in identifier.get("authority", "") else None
