"""The one operation that `--operation` names: by its code, or as a PROJ pipeline."""

import math
import re
from dataclasses import replace

from pyproj import CRS
from pyproj.crs import CoordinateOperation  # type: ignore[attr-defined]
from pyproj.exceptions import CRSError, ProjError

from ...base.diagnostics import option
from ...base.errors import UsageError
from ...kernels import Ellipsoid
from ..area_of_use import WORLD
from ..proj_database import ellipsoid_of, find_crs
from .datum import Datum
from .identity import geographic_crs
from .operations import Operation, null_operation, operation_from
from .pipelines import (
    GRID_LIST,
    TO_RADIANS,
    Steps,
    between,
    into_cartesian,
    inverted,
    kind_of_step,
    moving,
    steps_of,
    transformer_of,
)

_CODE = re.compile(r"(?:([A-Za-z_]+) ?: ?)?(\w+)")
_GEOCENTRIC_KINDS = ("helmert", "molobadekas")


def pinned_operation(text: str, source: Datum, target: Datum) -> Operation:
    """From source to target, whichever way it is defined. One for other datums is refused."""
    code = _CODE.fullmatch(text.strip())
    if code:
        return _registered(f"{(code[1] or 'EPSG').upper()}:{code[2]}", source, target)
    return _written_out(text, source, target)


def _registered(code: str, source: Datum, target: Datum) -> Operation:
    try:
        item = CoordinateOperation.from_authority(*code.split(":"))
        start, end = (CRS(item.to_json_dict()[key]) for key in ("source_crs", "target_crs"))
        steps = steps_of(item.to_proj4() or "")
    except (CRSError, KeyError):
        raise UsageError(
            f"{option('--operation')} is {code}, which is no datum operation that PROJ knows; "
            "give the code of a transformation, such as EPSG:15869, not that of a CRS",
            code="bad_operation",
        ) from None
    if not all(crs.is_geographic or crs.is_geocentric for crs in (start, end)) or not all(steps):
        raise UsageError(
            f"PROJ cannot run {code} ({item.name}) on angles; choose another", code="bad_operation"
        )
    forward = operation_from(item, start, end)
    backward = replace(forward, name=f"Inverse of {forward.name}", steps=inverted(forward.steps))
    ways = [
        _linked(forward, (start, end), source, target),
        _linked(backward, (end, start), source, target),
    ]
    if found := [way for way in ways if way]:
        return min(found, key=lambda way: way.name.count(" + "))
    raise UsageError(
        f"{option('--operation', code)} leads from {start.name} to {end.name}, not from "
        f"{source.name} to {target.name} or back; choose one between these datums",
        code="wrong_operation",
    )


def _linked(
    operation: Operation, ends: tuple[CRS, CRS], source: Datum, target: Datum
) -> Operation | None:
    """An end may also be a datum that is declared alike, as ETRS89 is to WGS 84."""
    if not (source.crs and target.crs):
        return None
    if ends[0].datum != CRS(source.crs).datum:
        link = null_operation(source.crs, ends[0].to_wkt())
        if not link:
            return None
        operation = replace(link.then(operation), bounds=operation.bounds)
    if ends[1].datum != CRS(target.crs).datum:
        link = null_operation(ends[1].to_wkt(), target.crs)
        if not link:
            return None
        operation = replace(operation.then(link), bounds=operation.bounds)
    return operation


def _written_out(text: str, source: Datum, target: Datum) -> Operation:
    steps = tuple(GRID_LIST.sub(lambda g: g[0].replace("@", ""), step) for step in steps_of(text))
    kinds = moving(steps)
    if steps == ("proj=noop",):
        return Operation("no shift", None, WORLD, steps)
    if kinds and all(kind in _GEOCENTRIC_KINDS for kind in kinds):
        steps = (
            into_cartesian(source.ellipsoid) + steps + inverted(into_cartesian(target.ellipsoid))
        )
    else:
        steps = inverted(steps) if _runs_backwards(steps, source, target) else steps
        steps = _on_degrees(steps)
        steps = between(geographic_crs(source), geographic_crs(target), steps, in_own_order=False)
    name = " ".join(text.split())
    grids = tuple(name for step in steps for name in GRID_LIST.findall(step))
    try:
        transformer_of(steps)
    except ProjError:
        if grids:
            return Operation(name, None, WORLD, steps, missing_grids=grids)
        raise UsageError(
            f"PROJ cannot run {option('--operation')} {text[:200]!r}; give a code such as "
            "EPSG:15869, or a pipeline on latitude and longitude as projinfo prints it",
            code="bad_operation",
        ) from None
    return Operation(name, None, WORLD, steps)


def _on_degrees(steps: Steps) -> Steps:
    """A pipeline takes latitude first if it begins by swapping, and radians unless it converts."""
    is_swap = [kind_of_step(step) == "axisswap" for step in steps]
    steps = steps[is_swap[0] : len(steps) - is_swap[-1]] or ("proj=noop",)
    if kind_of_step(steps[0]) not in ("unitconvert", "noop"):
        steps = (TO_RADIANS, *steps)
    if kind_of_step(steps[-1]) not in ("unitconvert", "noop"):
        steps = (*steps, f"inv {TO_RADIANS}")
    return steps


def _runs_backwards(steps: Steps, source: Datum, target: Datum) -> bool:
    """The ellipsoids of a pipeline tell its direction, if it names any."""
    carts = [step for step in steps if kind_of_step(step) == "cart"]
    if len(carts) < 2 or set(moving(steps)) - {"cart", *_GEOCENTRIC_KINDS}:
        return False
    shapes = [
        find_crs(f"+proj=longlat +{' +'.join(c.split('proj=cart')[1].split())}") for c in carts
    ]
    ends = [ellipsoid_of(crs) for crs in (shapes[0], shapes[-1]) if crs]
    for backwards, datums in enumerate([(source, target), (target, source)]):
        if all(map(_alike, ends, datums)):
            return bool(backwards)
    raise UsageError(
        f"the ellipsoids in {option('--operation')} are not those of {source.name} and "
        f"{target.name}; give a pipeline between these datums",
        code="wrong_operation",
    )


def _alike(ellipsoid: Ellipsoid, datum: Datum) -> bool:
    a, f = datum.ellipsoid
    return math.dist((ellipsoid.a, ellipsoid.a * ellipsoid.f), (a, a * f)) < 0.5
