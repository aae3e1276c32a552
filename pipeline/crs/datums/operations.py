"""The real operations that PROJ knows between two datums. A ballpark shift is never one."""

import contextlib
import functools
import itertools
import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from pyproj import CRS, Transformer
from pyproj.exceptions import ProjError
from pyproj.transformer import TransformerGroup

from ..area_of_use import WORLD, Bounds, beyond, centre, overlap
from ..offline import offline, quietly
from ..proj_database import AngleFrame
from .pipelines import Steps, between, into, moving, steps_of, transformer_of

_AXIS_STEP = re.compile(r"(Inverse of )?(axis order change|Null geographic offset)")
_WGS84 = "EPSG:4326"


@dataclass(frozen=True)
class Operation:
    """A datum operation. `accuracy` is in metres, if stated."""

    name: str
    accuracy: float | None
    bounds: Bounds
    steps: Steps
    missing_grids: tuple[str, ...] = ()
    code: str | None = None  # what `--operation` would take

    def rank(self) -> tuple[float, float]:
        """Best first, as PROJ chooses: the most accurate, then the most local."""
        west, south, east, north = self.bounds
        area = ((east - west) % 360 or 360) * (north - south)
        return (float("inf") if self.accuracy is None else self.accuracy, area)

    def then(self, other: "Operation") -> "Operation":
        """This and the next as one, where only one of the two moves points."""
        main = self if moving(self.steps) else other
        are_stated = self.accuracy is not None and other.accuracy is not None
        accuracy = (self.accuracy or 0) + (other.accuracy or 0) if are_stated else None
        return replace(main, name=f"{self.name} + {other.name}", accuracy=accuracy)


@functools.lru_cache(maxsize=256)
def known_operations(source: str, target: str) -> list[Operation]:
    """All of them, in the order to try, including those whose grids are not installed."""
    direct = _listed(source, target)
    found = direct + _through_wgs84(source, target) if direct else []
    return found + _in_want_of_grids(source, target, found)


def null_operation(source: str, target: str) -> Operation | None:
    """One that declares two datums alike, as ETRS89 and WGS 84 are to a metre."""
    return next((o for o in _listed(source, target) if not moving(o.steps)), None)


def operation_from(item: Any, source: CRS, target: CRS) -> Operation:
    """From a Transformer or a CoordinateOperation of pyproj."""
    steps = between(source, target, steps_of(item.to_proj4() or ""), in_own_order=True)
    description = getattr(item, "description", item.name)
    named = [leg for leg in description.split(" + ") if not _AXIS_STEP.match(leg)]
    area, grids = item.area_of_use, getattr(item, "grids", ())
    missing = [grid.short_name for grid in grids if not grid.available]
    return Operation(
        name=" + ".join(named),
        accuracy=item.accuracy if item.accuracy >= 0 else None,
        bounds=area.bounds if area else WORLD,
        steps=steps,
        missing_grids=tuple(missing) or _missing_optional_grids(steps),
        code=_sole_code(item),
    )


def _through_wgs84(source: str, target: str) -> list[Operation]:
    """Detours where one datum counts as WGS 84, which PROJ omits once it has a direct operation.

    Without a grid, no direct one leads from DHDN to ETRS89 east of Berlin.
    """
    if CRS(_WGS84).datum in (CRS(source).datum, CRS(target).datum):
        return []
    detours = []
    for there, on in itertools.product(_listed(source, _WGS84), _listed(_WGS84, target)):
        detour, bounds = there.then(on), overlap(there.bounds, on.bounds)
        one_moves = bool(moving(there.steps)) != bool(moving(on.steps))
        if one_moves and bounds and detour.accuracy is not None:
            detours.append(replace(detour, bounds=bounds))
    return sorted(detours, key=Operation.rank)


@offline()
def _in_want_of_grids(source: str, target: str, known: list[Operation]) -> list[Operation]:
    """What PROJ falls back on where every listed operation lacks its grid; it lists none of it."""
    usable = [operation.bounds for operation in known if not operation.missing_grids]
    wanting = [centre(operation.bounds) for operation in known if operation.missing_grids]
    places = [place for place in wanting if all(beyond(area, *place)[0] for area in usable)]
    if not places:
        return []
    ends, found = (CRS(source), CRS(target)), []
    into_source = transformer_of(into(ends[0], in_own_order=True) or ("proj=noop",))
    with contextlib.suppress(ProjError), quietly():
        chooser = Transformer.from_crs(*ends, allow_ballpark=False)
        for lat, lon in places:
            if np.isfinite(chooser.transform(*into_source.transform(lon, lat))).all():
                used = chooser if chooser.to_proj4() else chooser.get_last_used_operation()
                found.append(operation_from(used, *ends))
    return _real(list(dict.fromkeys(found)), *ends)


@functools.lru_cache(maxsize=256)
@offline()
def _listed(source: str, target: str) -> list[Operation]:
    """The operations that PROJ offers, best first."""
    ends = _from_greenwich(CRS(source)), _from_greenwich(CRS(target))
    try:
        with quietly():  # about missing grids, which the report names
            group = TransformerGroup(*ends, allow_ballpark=False)
    except (ProjError, IndexError):
        return []
    usable = [operation_from(item, *ends) for item in group.transformers]
    wanting = [operation_from(item, *ends) for item in group.unavailable_operations]
    return _real(usable + [operation for operation in wanting if operation.missing_grids], *ends)


def _from_greenwich(crs: CRS) -> CRS:
    """PROJ calls the step from Ferro or Paris to a datum's own shift a ballpark. We take it."""
    if not (crs.is_bound and AngleFrame.of(crs).meridian):
        return crs
    definition = crs.to_json_dict()
    del definition["source_crs"]["datum"]["prime_meridian"]
    definition["source_crs"].pop("id", None)
    definition["transformation"].pop("source_crs", None)
    return CRS.from_json_dict(definition)


def _real(operations: list[Operation], source: CRS, target: CRS) -> list[Operation]:
    """One that has no name beyond its axis changes was defined by no one."""
    if source.is_bound and target.is_bound:  # two equal shifts cancel
        operations = [replace(o, name=o.name or "the same shift twice") for o in operations]
    real = [o for o in operations if o.name and "ballpark" not in o.name.lower()]
    return sorted(real, key=Operation.rank)


def _missing_optional_grids(steps: Steps) -> tuple[str, ...]:
    """PROJ passes over a missing "@grid" in silence, and may then move nothing."""
    for step in steps:
        if found := re.search(r"\bgrids=(\S*@\S+)", step):
            names = [name.removeprefix("@") for name in found[1].split(",")]
            missing = [name for name in names if name != "null" and not _is_installed(name)]
            if missing and ("null" in names or missing == names):
                return tuple(missing)
    return ()


def _is_installed(grid: str) -> bool:
    try:
        transformer_of((f"proj=hgridshift grids={grid}",))
    except ProjError:
        return False
    return True


def _sole_code(item: Any) -> str | None:
    """EPSG's code of the one leg that moves points."""
    legs = [leg for leg in item.operations or () if leg.type_name != "Conversion"] or [item]
    legs = [leg for leg in legs if moving(steps_of(leg.to_proj4() or ""))] or legs
    identifier = legs[0].to_json_dict().get("id", {}) if len(legs) == 1 else {}
    return f"EPSG:{identifier['code']}" if "EPSG" in identifier.get("authority", "") else None
