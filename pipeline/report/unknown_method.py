"""Warn where a file cannot say which method made its coordinates, and the choice matters."""

import numpy as np

from ..base.diagnostics import Diagnostic, option, warning
from ..base.options import METHODS
from ..crs.systems.system import projected_by_formulas
from ..plan.plan import Plan
from ..steps.points import Points

_NOTICEABLE = 0.001  # metres


def method_gap(plan: Plan, points: Points) -> float:
    """Measure, in metres, the most that another method than the assumed one moves a point.

    It is 0 unless the method had to be assumed, for an old file of ours.
    """
    system = plan.interpretation.source.system
    if not (plan.interpretation.coordinates.source.is_method_assumed and system and points.place):
        return 0.0
    if system.hyperbolic or points.is_rejected.all():  # such a system has only one method
        return 0.0
    lat, lon = (values[~points.is_rejected] for values in (points.place.lat, points.place.lon))
    projected = {method: projected_by_formulas(system, method, lat, lon) for method in METHODS}
    assumed = projected[plan.source.method_of(system)]
    gaps = [np.nanmax(np.hypot(*(other - assumed)), initial=0) for other in projected.values()]
    return float(max(gaps)) * system.unit


def about_the_method(plan: Plan, gap: float) -> list[Diagnostic]:
    """Warn that the file's method is unknown, if `gap`, the largest `method_gap`, is over 1 mm."""
    system = plan.interpretation.source.system
    if not system or gap <= _NOTICEABLE:
        return []
    method = plan.source.method_of(system)
    text = (
        f"{plan.catalogue.name} is from soldner 0.2.0, which did not record its method, and was "
        f"read by {method}; another would move points by up to {gap:.3f} m, so give "
        f"{option('--method', method)} or the one that wrote it"
    )
    return [warning("method_unknown", text)]
