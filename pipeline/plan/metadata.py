"""Gather what an output says about itself."""

import functools
from collections.abc import Callable
from typing import Any

import polars as pl

from ..crs.specs import COLUMN
from ..formats.output import SHAPE, SYSTEM, Metadata, ShapeTypes, TextStyle
from ..formats.provenance import KEY, Provenance
from ..steps.step import Description
from ..storage.paths import stem_of
from .added_columns import ROW_SYSTEM
from .geo_metadata import geo_metadata, target_crs
from .plan import Plan
from .threads import keep_thread_state

Operations = list[dict[str, Any]]


def metadata_of(plan: Plan, output: str, operations: Callable[[], Operations]) -> Metadata:
    """Build the `Metadata` that a writer gets with a plan's frame.

    `operations` gives the datum operations that the rows so far have used.
    """
    description = plan.chain.describe()

    def key_values(partition: str | None) -> dict[str, str]:
        """Give our record and any `geo` metadata, for the file or for one system's partition."""
        keep_thread_state()
        provenance = _provenance(plan, description, operations(), partition)
        return {KEY: provenance.to_json(), **geo_metadata(plan, partition)}

    def renamed(column: str | None) -> str | None:
        """Give an input column's name in the output; None stays None."""
        return column and plan.renames.get(column, column)

    catalogue, added_columns = plan.catalogue, plan.added_columns
    arrow_types = {
        plan.renames.get(name, name): kind
        for name, kind in catalogue.arrow_types.items()
        if not (plan.shape_output and name == plan.shape_output.column)
    }
    return Metadata(
        name=stem_of(output),
        labels=added_columns.labels,
        numbers=added_columns.numbers,
        added=[name for name in added_columns.schema if name != SHAPE],
        label=renamed(plan.label.column),
        id_member=renamed(catalogue.id_member),
        feature_ids=renamed(catalogue.feature_ids),
        arrow_types=arrow_types,
        style=_style_of_input(plan) if plan.options.keep_dialect else TextStyle(),
        system_column=ROW_SYSTEM if ROW_SYSTEM in added_columns.schema else None,
        key_values=key_values,
        crs_of=functools.partial(target_crs, plan),
        is_angular=plan.interpretation.target.is_angular,
        shapes=_shape_types(plan),
        layer=catalogue.layer,
        layer_metadata=catalogue.layer_metadata.only(plan.format.keeps).renamed(plan.renames),
        rows=catalogue.rows,
    )


def _shape_types(plan: Plan) -> ShapeTypes | None:
    """Give the stated geometry types and a function that finds the real ones; None for points."""
    if not (plan.shapes and plan.shape_output):
        return None
    from .shape_output import types_in

    column = plan.shape_output.column
    find = functools.cache(functools.partial(types_in, plan.catalogue, plan.shapes))
    return ShapeTypes(plan.renames.get(column, column), plan.shape_output.stated_types, find)


def _style_of_input(plan: Plan) -> TextStyle:
    """Give the delimiter, decimal mark and encoding of a text input, for `--keep-dialect`."""
    catalogue, coordinates = plan.catalogue, plan.interpretation.coordinates
    if not (catalogue.delimiter and catalogue.encoding):
        return TextStyle()
    decimal = coordinates.style.decimal
    if plan.interpretation.source.is_angular:  # angles are read with either mark
        cells = pl.concat(catalogue.sample(coordinates.columns).get_columns())
        commas, points = (cells.str.contains(f"[{mark}][0-9]").sum() for mark in ",.")
        has_commas = commas > points or (commas == points and catalogue.delimiter == ";")
        decimal = "," if has_commas else "."
    return TextStyle(catalogue.delimiter, plan.options.decimal or decimal, catalogue.encoding)


def _provenance(
    plan: Plan, description: Description, operations: Operations, partition: str | None
) -> Provenance:
    """Record what the new coordinates are in, so that a later run needs no `--from`."""
    source, target = plan.interpretation.source, plan.interpretation.target
    added_columns = plan.added_columns
    systems = {  # the target's come last, and win
        system.id: (system, endpoint.method_of(system))
        for endpoint in description.endpoints
        for system in endpoint.systems_met(partition if endpoint is plan.described else None)
    }
    spec = target.crs.definition if target.crs else target.label
    if target.column or target.nearest:
        spec = COLUMN + (added_columns.system_column or SYSTEM)
    return Provenance(
        spec=spec,
        columns=added_columns.coordinates,
        angles=added_columns.angles,
        ferro=added_columns.ferro,
        methods={id: method for id, (_, method) in systems.items()},
        systems=[system for system, _ in systems.values()],
        datums=plan.target.datums_met() or plan.source.datums_met(),
        operations=operations,
        input_datum=source.own_datum if source.is_angular else None,
        epoch=plan.options.epoch,
        fit=next(iter(description.fits), None),
    )
