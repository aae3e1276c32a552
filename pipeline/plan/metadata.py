"""What an output says about itself."""

from collections.abc import Callable
from typing import Any

from ..formats.output import SYSTEM, Metadata
from ..formats.provenance import KEY, Provenance
from ..systems.specs import COLUMN
from .geo_metadata import geo_metadata
from .plan import Plan
from .threads import keep_thread_state

Operations = list[dict[str, Any]]


def metadata_of(plan: Plan, operations: Callable[[], Operations]) -> Metadata:
    """For a writer. `operations` gives the datum operations that the rows so far have used."""

    def key_values(partition: str | None) -> dict[str, str]:
        keep_thread_state()
        provenance = _provenance(plan, operations(), partition)
        return {KEY: provenance.to_json(), **geo_metadata(plan, partition)}

    return Metadata(plan.additions.labels, plan.additions.numbers, key_values)


def _provenance(plan: Plan, operations: Operations, partition: str | None) -> Provenance:
    source, target, additions = plan.meaning.source, plan.meaning.target, plan.additions
    systems = {  # the target's come last, and win
        system.id: (system, side.method_of(system))
        for side in plan.chain.describe().sides
        for system in side.systems_met(partition if side is plan.described else None)
    }
    spec = target.crs.definition if target.crs else target.label
    if target.column or target.nearest:
        spec = COLUMN + (additions.system_column or SYSTEM)
    return Provenance(
        spec=spec,
        columns=additions.coordinates,
        angles=additions.angles,
        ferro=additions.ferro,
        methods={id: method for id, (_, method) in systems.items()},
        systems=[system for system, _ in systems.values()],
        datums=plan.target.datums_met() or plan.source.datums_met(),
        operations=operations,
        input_datum=source.own_datum if source.is_angular else None,
        epoch=plan.options.epoch,
        fit=next(iter(plan.chain.describe().fits), None),
    )
