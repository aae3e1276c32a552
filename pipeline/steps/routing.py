"""Which steps lead from one endpoint to the other."""

from ..base.options import Options
from ..crs.datums.change import same_datum
from ..crs.fit_transformation import FitInUse
from ..crs.specs import Spec, same_spec
from ..crs.systems.system import datum_of
from ..crs.units import LengthUnit
from .apply_fit import ApplyFit, CassiniPlane, InMetres
from .datum_change import DatumChange, choice_in
from .endpoint import Endpoint
from .foreign_projection import ForeignProjection
from .locating import Locating
from .nearest_origin import NearestOrigin
from .screening import Screening
from .soldner_projection import SoldnerProjection
from .step import Chain, Inverse, Step
from .unit_change import UnitChange


def chain_between(
    source: Endpoint,
    target: Endpoint,
    options: Options,
    units: tuple[LengthUnit, LengthUnit] | None = None,
    fit: FitInUse | None = None,
    with_report_values: bool = True,
) -> Chain:
    """Build the chain of steps from source to target, by way of a fit if one is given.

    `units` are those of the input. Unless `with_report_values`, only coordinates and statuses
    are wanted.
    """
    steps: list[Step] = [Screening(source.spec)]
    steps += [UnitChange(source, units)] if units else []
    if not fit:
        steps += map(Inverse, _projection(source, with_report_values))
        return Chain(steps + _onward(source, target, options, with_report_values))
    (first_plane, plane), end = fit.planes, Endpoint(fit.end, options)
    steps += into_plane(source, first_plane, with_report_values, bool(end.spec.local))
    steps.append(ApplyFit(fit, options.max_distance))
    if _is_the_plane(target.spec, plane) and same_spec(target.spec, end.spec):
        steps += [Inverse(InMetres(target.spec)), *_located(target, with_report_values)]
    else:
        steps += [
            *map(Inverse, reversed(plane_projection(plane))),
            *_onward(end, target, options, with_report_values, same_spec(target.spec, end.spec)),
        ]
    return Chain(steps)


def into_plane(
    endpoint: Endpoint, plane: Spec, with_report_values: bool = False, is_last_place: bool = False
) -> list[Step]:
    """Give the steps from an endpoint's coordinates into a fit's plane, without a change of datum.

    An endpoint that is that plane already is only scaled to metres. Its points are then located
    only if `with_report_values` and `is_last_place`, which says that no later step can do so.
    """
    if _is_the_plane(endpoint.spec, plane):
        return [*_located(endpoint, with_report_values and is_last_place), InMetres(endpoint.spec)]
    return [
        *map(Inverse, _projection(endpoint, with_report_values, is_fitted=True)),
        Locating((endpoint,)),
        *plane_projection(plane),
    ]


def _onward(
    source: Endpoint,
    target: Endpoint,
    options: Options,
    with_report_values: bool,
    is_fitted: bool = False,
) -> list[Step]:
    """Give the steps from degrees on the source's datum to the target's coordinates."""
    steps: list[Step] = []
    if target.spec.nearest and not target.sole_datum:  # a row's system then decides its datum
        steps.append(NearestOrigin(target))
    steps.append(Locating((source, target)))
    if _may_change_datum(source.spec, target.spec):
        steps.append(DatumChange(source, target, choice_in(options)))
        if options.operation:  # a map must show where this operation put the points
            steps.append(Locating((target,)))
    if target.spec.nearest and target.sole_datum:  # only now, since the shift moves the points
        steps.append(NearestOrigin(target))
    return steps + _projection(target, with_report_values, is_fitted)


def _is_the_plane(spec: Spec, plane: Spec) -> bool:
    """Tell whether a SPEC needs no projection into a fit's plane: it is local, or that very CRS."""
    return bool(spec.local or (spec.crs and same_spec(spec, plane)))


def _located(endpoint: Endpoint, is_wanted: bool) -> list[Step]:
    """Give the step that notes where the points lie without moving them; none if unwanted.

    There is none either for an endpoint that has no projection.
    """
    return [Locating((endpoint,), Inverse(step)) for step in _projection(endpoint) if is_wanted]


def plane_projection(plane: Spec) -> list[Step]:
    """Give the steps from latitude and longitude into a fit's plane."""
    if plane.crs:
        return [ForeignProjection(plane.crs), InMetres(plane)]
    assert plane.system
    return [CassiniPlane(plane.system)]


def _projection(
    endpoint: Endpoint, with_report_values: bool = True, is_fitted: bool = False
) -> list[Step]:
    """Give the step from degrees into an endpoint's coordinates; none if geographic or local."""
    if endpoint.spec.is_soldner:
        return [SoldnerProjection(endpoint, with_report_values, is_fitted)]
    return [ForeignProjection(endpoint.spec.crs)] if endpoint.spec.crs else []


def _may_change_datum(source: Spec, target: Spec) -> bool:
    """Tell whether any row may need a change of datum; never from or to plain `geographic`."""
    if source.is_bare_geographic or target.is_bare_geographic:
        return False
    start = source.own_datum
    ends = {target.own_datum} if target.own_datum else set(map(datum_of, target.nearest))
    return not (start and ends and all(same_datum(start, end) for end in ends))
