"""Estimate the origin of a list that fits no system, from points whose place is known."""

import json
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..base.errors import counted
from ..crs.datums.datum import WGS84
from ..crs.specs import Spec
from ..crs.systems.system import System
from ..crs.units import LengthUnit
from ..kernels.ellipsoid import parallel_share, wrapped
from ..kernels.native import Floats
from ..steps.endpoint import OTHER_REACH_KM
from .candidate_systems import CandidateSystem, projected
from .places import KnownPoint
from .point_list import ColumnOrder, PointList
from .readings import Evidence, try_readings
from .result import EstimatedOrigin
from .scoring import LEAST_NAMES

# The old survey's ellipsoid and the turn of its datum are unknown. Those in use differ from
# WGS 84 by up to about 2 parts in 10,000 of a length, and as much in direction.
_ERROR_PER_METRE = 3e-4
_METRES_PER_DEGREE = 111_195.0
_USUAL = 0.1  # the least weight of a reading that is shown though no evidence favours it
_ID = "estimated"
_TEMPLATE = System(
    id=_ID,
    name="estimated origin",
    lat=0.0,
    lon=0.0,
    ellipsoid=WGS84.ellipsoid,
    geographic_crs=WGS84.crs,
    datum=WGS84.name,
    method="exact",
)


class _Estimate(NamedTuple):
    """Holds the origin that follows from one order of the columns and one unit."""

    system: System
    order: ColumnOrder
    unit: LengthUnit | None
    weight: float
    uncertainty: float
    residual: float  # the largest, in metres
    agreeing_names: int


def estimate_origins(points: PointList, evidence: Evidence) -> list[EstimatedOrigin]:
    """Estimate the origin for each order and unit that the evidence allows, likeliest first.

    One known point allows them all, and then only the usual ones are given.
    """
    any_system = CandidateSystem(Spec(system=_TEMPLATE), _ID, _ID, 1.0)
    units = [(points.unit, 1.0)] if points.unit else any_system.units(tries_foreign=True)
    estimates = [
        estimate
        for unit, weight in units
        for order in points.orders
        if (estimate := _estimate(points, evidence, order, unit, weight * order.weight))
    ]

    most_names = max((estimate.agreeing_names for estimate in estimates), default=0)
    if most_names > LEAST_NAMES:  # one of them may be that of the known point itself
        estimates = [e for e in estimates if e.agreeing_names > most_names / 2]
    estimates.sort(key=lambda estimate: -estimate.weight)
    likely = [e for e in estimates if e.weight > _USUAL * estimates[0].weight]
    return [_described(estimate, k, len(evidence.known)) for k, estimate in enumerate(likely, 1)]


def systems_file_text(origins: tuple[EstimatedOrigin, ...]) -> str:
    """Write estimated origins as a systems file."""
    lines = ["version = 1"]
    for origin in origins:
        system = origin.system
        lines += [
            "",
            f"[systems.{system.id}]",
            f"name = {json.dumps(system.name)}",
            f"lat = {system.lat:.8f}",
            f"lon = {system.lon:.8f}",
            f"geographic_crs = {json.dumps(system.geographic_crs)}",
            f"unit = {system.unit!r}",
            "approximate = true",
            f"checked = {json.dumps(system.checked)}",
        ]
    return "\n".join(lines) + "\n"


def _estimate(
    points: PointList,
    evidence: Evidence,
    order: ColumnOrder,
    unit: LengthUnit | None,
    weight: float,
) -> _Estimate | None:
    """Estimate the origin for one order of the columns and one unit.

    Give None where no origin within reach puts all the known points in their places.
    """
    size = unit.metres if unit else 1.0
    known = points.values(order, Spec(system=_TEMPLATE))[:, : len(evidence.known)] * size
    reach = float(np.hypot(*known).max())
    if reach > 1000 * OTHER_REACH_KM:
        return None

    system, residuals = _origin_for(known, evidence.known)
    accuracies = np.array([point.accuracy for point in evidence.known])
    extent = float(np.hypot(*np.ptp(known, axis=1)))
    if not (residuals <= 2 * accuracies + _ERROR_PER_METRE * extent).all():
        return None

    system = replace(system, unit=size)
    candidate = CandidateSystem(Spec(system=system), _ID, _ID, 1.0)
    as_read = replace(points, orders=[order], unit=unit or LengthUnit("metre", 1.0))
    trials = try_readings(as_read, [candidate], evidence)
    # Errors of maps and phones are often common to all points, so more points lessen nothing.
    uncertainty = max(accuracies.mean(), residuals.max()) + _ERROR_PER_METRE * reach
    names = len(trials[0].agreeing) if trials else 0
    return _Estimate(system, order, unit, weight, uncertainty, float(residuals.max()), names)


def _origin_for(plane: Floats, known: list[KnownPoint]) -> tuple[System, Floats]:
    """Find the system in which known points have the coordinates `plane` on average.

    Gives that system, and each point's residual in metres.
    """
    lat, lon = np.array([(point.lat, point.lon) for point in known]).T
    system = replace(_TEMPLATE, lat=float(lat[0]), lon=float(lon[0]))
    metres_per_degree = np.array([1.0, parallel_share(lat[0])]) * _METRES_PER_DEGREE
    for _ in range(50):
        excess = projected(Spec(system=system), lat, lon) - plane
        north, east = excess.mean(axis=1) / metres_per_degree
        if not abs(north) + abs(east) > 1e-10:
            break
        new_lat = float(np.clip(system.lat + north, -90, 90))
        system = replace(system, lat=new_lat, lon=float(wrapped(system.lon + east)))
    return system, np.hypot(*excess)


def _described(estimate: _Estimate, rank: int, known_points: int) -> EstimatedOrigin:
    """Make the public form of an estimate, with a system whose id shows its rank."""
    uncertainty = float(np.ceil(estimate.uncertainty))
    checked = (
        f"estimated from {counted(known_points, 'known point')}; its origin is uncertain by "
        f"{uncertainty:.0f} m"
    )
    id = _ID if rank == 1 else f"{_ID}-{rank}"
    system = replace(estimate.system, id=id, name=id, approximate=True, checked=checked)
    return EstimatedOrigin(
        system=system,
        uncertainty_m=uncertainty,
        columns=estimate.order.columns,
        unit=estimate.unit.name if estimate.unit else "metre",
        residual_m=estimate.residual if known_points > 1 else None,
    )
