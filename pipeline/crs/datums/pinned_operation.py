"""Find the one operation that `--operation` names: by its code, or as a PROJ pipeline."""

import re
from dataclasses import replace

from pyproj import CRS
from pyproj.crs import CoordinateOperation  # type: ignore[attr-defined]
from pyproj.exceptions import CRSError

from ...base.diagnostics import option
from ...base.errors import UsageError
from .datum import Datum
from .identity import are_one_datum, as_datum, registered_datum
from .operations import Operation, null_operation, operation_from
from .pipelines import steps_of
from .written_pipeline import written_operation

_CODE = re.compile(r"(?:([A-Za-z_]+) ?: ?)?(\w+)")
_URN = re.compile(r"urn:ogc:def:coordinateOperation:(\w+):[\d.]*:(\w+)", re.IGNORECASE)


def pinned_operation(text: str, source: Datum, target: Datum) -> Operation:
    """Make the operation that `--operation` names by a code, a URN or a PROJ pipeline.

    It leads from source to target, even if it is registered the other way. One for other datums is
    refused.
    """
    code = _CODE.fullmatch(text.strip()) or _URN.fullmatch(text.strip())
    if code:
        return _registered(f"{(code[1] or 'EPSG').upper()}:{code[2]}", source, target)
    return written_operation(text, source, target)


def _registered(code: str, source: Datum, target: Datum) -> Operation:
    """Look an operation up by its code, and turn it so that it leads from source to target.

    An unknown code is refused, and so is an operation between other datums.
    """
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
    ways = [
        _linked(forward, (start, end), source, target),
        _linked(forward.inverse(), (end, start), source, target),
    ]
    if found := [way for way in ways if way]:
        return min(found, key=lambda way: way.name.count(" + "))  # that with the fewest legs
    raise UsageError(
        f"{option('--operation', code)} leads from {start.name} to {end.name}, not from "
        f"{source.name} to {target.name} or back; choose one between these datums",
        code="wrong_operation",
    )


def _linked(
    operation: Operation, ends: tuple[CRS, CRS], source: Datum, target: Datum
) -> Operation | None:
    """Add null operations at either end of an operation, so that it leads from source to target.

    `ends` are the operation's own CRSs. An end that is on the wanted datum needs none; one that is
    declared alike, as ETRS89 is to WGS 84, gets one. For any other end, give None.
    """
    start, end = map(registered_datum, ends)
    if not (start and end):
        return None
    linked = operation
    if not are_one_datum(source, as_datum(start)):
        link = null_operation(source, as_datum(start))
        if not link:
            return None
        linked = link.then(linked)
    if not are_one_datum(as_datum(end), target):
        link = null_operation(as_datum(end), target)
        if not link:
            return None
        linked = linked.then(link)
    return replace(linked, bounds=operation.bounds)
