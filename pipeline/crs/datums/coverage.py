"""Say why no operation reaches a place, and what would."""

import numpy as np

from ...base.diagnostics import option
from ...base.errors import listed
from ..area_of_use import beyond, within
from .datum import ELLIPSOID_ALONE, would_be_a_guess
from .operations import Operation
from .shift import DatumShift

_NEAR = 1.0  # degrees from an origin within which an operation makes a run worth starting
_MOST_OFFERED = 3  # operations
_KILOMETRES_PER_DEGREE = 111


def require_operation(shift: DatumShift, near: tuple[float, float] | None) -> None:
    """Refuse a shift that has no usable operation, or none within 1° of the place `near`."""

    def in_reach(operations: list[Operation]) -> list[Operation]:
        """Keep the operations whose area is close to `near`; all without it, or if pinned."""
        if not near or shift.choice.operation:
            return operations
        lat, lon = np.array([near], float).T
        return [o for o in operations if within(o.reach, lat, lon, margin=_NEAR)[0]]

    if in_reach(shift.usable):
        return
    if lacking_grids := in_reach(shift.lacking_grids):
        why = (
            f"its operations need the grid {listed(lacking_grids[0].missing_grids)}; give "
            f"{option('--grid')}"
        )
    elif not (shift.source.crs and shift.target.crs):
        why = (
            f"{ELLIPSOID_ALONE}; name the datum in the definition, or give {option('--operation')}"
        )
    elif near and shift.usable:
        place = f"{near[0]:.1f}°, {near[1]:.1f}°"
        why = f"PROJ's operations do not cover the area about {place}; {_remedies(shift, *near)}"
    else:
        why = (
            f"PROJ has no real operation; give a {option('--grid')}, or stay on one datum with "
            "`geographic`"
        )
    raise would_be_a_guess(shift.source, shift.target, why)


def why_uncovered(shift: DatumShift, lat: float, lon: float) -> str:
    """Say why no operation took a point, and what to do, as a phrase that begins "lies …"."""
    nearest = min(shift.usable, key=lambda o: beyond(o.reach, lat, lon).degrees)
    distance, side = beyond(nearest.reach, lat, lon)
    if not distance or shift.choice.operation:
        if shift.uses_grid:
            return f"lies off the grid; give one that covers it, or leave {option('--grid')} out"
        return f"lies off the grid of {nearest.name}; give a grid that covers it"
    return (
        f"lies {side} of the area of the nearest datum operation, {nearest.name}; "
        f"{_remedies(shift, lat, lon)}"
    )


def _remedies(shift: DatumShift, lat: float, lon: float) -> str:
    """Word the advice for a place that no operation covers: the nearest ones, or a grid."""
    offers: dict[str, str] = {}
    for operation in sorted(shift.usable, key=lambda o: beyond(o.bounds, lat, lon).degrees):
        if operation.code and not shift.uses_grid:
            kilometres = beyond(operation.bounds, lat, lon).degrees * _KILOMETRES_PER_DEGREE
            offer = (
                f"{option('--operation', operation.code)} ({operation.name}, ends "
                f"{kilometres:.0f} km away)"
            )
            offers.setdefault(operation.code, offer)
    others = f"give a {option('--grid')} that covers it, or stay on one datum with `geographic`"
    if not offers:
        return others
    nearest = list(offers.values())[:_MOST_OFFERED]
    return f"carry one beyond its area with {' or '.join(nearest)}; or {others}"
