"""Which steps lead from one side to the other."""

from ..base.options import Options
from ..datums.change import same_datum
from ..systems.specs import Spec
from ..systems.system import datum_of
from ..systems.units import LengthUnit
from .datum_change import DatumChange, choice_in
from .foreign_projection import ForeignProjection
from .locating import Locating
from .nearest_origin import NearestOrigin
from .screening import Screening
from .side import Side
from .soldner_projection import SoldnerProjection
from .step import Chain, Inverse, Step
from .unit_change import UnitChange


def chain_between(
    source: Side, target: Side, options: Options, units: tuple[LengthUnit, LengthUnit] | None = None
) -> Chain:
    """The chain that every way of using soldner runs. `units` are those of the input."""
    nearest = [NearestOrigin(target)] if target.spec.nearest else []
    steps: list[Step] = [Screening(source.spec)]
    steps += [UnitChange(source, units)] if units else []
    steps += [*map(Inverse, _projection(source)), *nearest, Locating((source, target))]
    if _may_change_datum(source.spec, target.spec):
        steps.append(DatumChange(source, target, choice_in(options)))
        if len(set(map(datum_of, target.spec.nearest))) == 1:
            steps += nearest  # the shift can carry a point over a boundary
        if options.operation:  # a map must show where this operation put the points
            steps.append(Locating((target,)))
    return Chain(steps + _projection(target))


def _projection(side: Side) -> list[Step]:
    if side.spec.is_soldner:
        return [SoldnerProjection(side)]
    return [ForeignProjection(side.spec.crs)] if side.spec.crs else []


def _may_change_datum(source: Spec, target: Spec) -> bool:
    if Spec() in (source, target):
        return False
    start = source.own_datum
    ends = {target.own_datum} if target.own_datum else set(map(datum_of, target.nearest))
    return not (start and ends and all(same_datum(start, end) for end in ends))
