"""Settle what the input is in, from what its file states and what the options say."""

import dataclasses
import json

from ..base.diagnostics import option
from ..base.errors import InputError, listed
from ..crs.specs import (
    GEOGRAPHIC,
    Spec,
    honouring,
    same_spec,
    spec_named,
    spec_of_crs,
    with_heights,
)
from ..formats.catalogue import Catalogue
from ..formats.provenance import Provenance
from .columns import pick_column
from .settings import Settings
from .source import Source


def settle_source(catalogue: Catalogue, settings: Settings) -> Source:
    """A stated system is honoured, and a `--from` that contradicts it is refused."""
    options, asked = settings.options, settings.source
    plain = Source(asked or Spec(), settings.registry)
    # With angles on both sides, --angles and --ferro describe the input, unless the input is
    # in a CRS and the output `geographic`. WGS 84 from Ferro would be a plausible wrong result.
    if plain.spec.is_angular and not (plain.spec.crs and settings.target == Spec()):
        plain = dataclasses.replace(plain, angles=options.angles or "degrees", ferro=options.ferro)
    provenance = catalogue.provenance
    if provenance and set(provenance.columns) <= set(catalogue.schema):
        stated = _own_output(provenance, plain)
        if stated.spec == Spec() and provenance.datums and not (asked or settings.target.column):
            raise InputError(
                f"{catalogue.name} holds latitudes and longitudes on several datums "
                f"({listed(d.name for d in provenance.datums)}); convert from the Soldner columns, "
                f"with {option('--from', 'column:system')}",
                code="crs_not_stated",
            )
    elif catalogue.geo:
        stated = _geometry(catalogue, plain, asked is not None)
    else:
        return plain
    if options.columns:
        named = {pick_column(catalogue, p) for name in options.columns for p in name.split("+")}
        if named != set(stated.columns or ()):
            return plain if asked else _other_columns(catalogue, stated, plain)
        stated = dataclasses.replace(stated, columns=options.columns)
    if asked is None:
        return stated
    if _agree(asked, stated):
        if stated.is_own_output and stated.spec.is_soldner:  # whose systems it records whole
            return stated
        return dataclasses.replace(stated, spec=honouring(asked, stated.spec))
    if stated.is_own_output and asked.is_angular != stated.spec.is_angular and not options.columns:
        # The coordinates that the earlier run started from, and passed through.
        claimed = provenance.input_datum if provenance and asked == Spec() else None
        return dataclasses.replace(
            plain, registry=stated.registry, methods=stated.methods, claimed_datum=claimed
        )
    if asked == Spec() and stated.spec.is_angular:
        return dataclasses.replace(stated, claimed_datum=stated.spec.own_datum)
    if settings.fit and not options.source:
        raise InputError(
            f"{catalogue.name} states that its coordinates are in {stated.spec.label}, but the "
            f"fit starts from {asked.label}; give another fit, or {option('--from')} to run it "
            "backwards",
            code="crs_conflict",
        )
    raise contradiction(catalogue.name, stated.spec, asked.label)


def contradiction(name: str, stated: Spec, asked: str) -> InputError:
    """The refusal of a `--from` that is not what the file states."""
    datum = f" on {stated.datum.name}" if stated.datum else ""
    return InputError(
        f"{name} states that its coordinates are in {stated.label}{datum}, which contradicts "
        f"{option('--from', asked)}; leave {option('--from')} out, or name other coordinates with "
        f"{option('--columns')}",
        code="crs_conflict",
    )


def _own_output(provenance: Provenance, plain: Source) -> Source:
    registry = plain.registry.including(provenance.systems)
    spec = spec_named(provenance.spec, registry)
    if provenance.spec == GEOGRAPHIC and len(provenance.datums) == 1:
        spec = Spec(datum=provenance.datums[0])
    return Source(
        spec,
        registry,
        provenance.angles,
        provenance.ferro,
        columns=provenance.columns,
        methods=provenance.methods,
        is_own_output=True,
        epoch=provenance.epoch,
        note=f"the file states that {listed(provenance.columns)} are in {spec.label}",
    )


def _geometry(catalogue: Catalogue, plain: Source, has_from: bool) -> Source:
    from ..crs.proj_database import find_crs, x_is_north_like

    assert catalogue.geo
    name = catalogue.geo["primary_column"]
    column = catalogue.geo["columns"][name]
    kinds = column.get("geometry_types") or ["Point"]
    is_points = any(str(kind).startswith("Point") for kind in kinds)
    encoding = str(column.get("encoding")).lower()
    geometry = name if is_points and encoding in ("wkb", "point") else None
    source = dataclasses.replace(plain, geometry=geometry, angles="degrees", ferro=False)
    if isinstance(epoch := column.get("epoch"), int | float):
        source = dataclasses.replace(source, epoch=float(epoch))
    definition = column.get("crs", "OGC:CRS84")
    if definition is None:
        if not has_from:
            raise InputError(
                f"{catalogue.name}: the CRS of {name!r} is unknown (null), as the file states "
                f"none; give {option('--from')}",
                code="crs_not_stated",
            )
        north_first = plain.spec.x_is_north_like
        return dataclasses.replace(source, geometry_is_north_first=north_first, ferro=plain.ferro)
    text = definition if isinstance(definition, str) else json.dumps(definition)
    crs = find_crs(text)
    if crs is None:
        raise InputError(
            f"{catalogue.name}: PROJ cannot read the CRS of {name!r}; export it again",
            code="unknown_crs",
        )
    spec = with_heights(spec_of_crs(crs), text)
    return dataclasses.replace(
        source,
        spec=spec,
        geometry_is_north_first=x_is_north_like(crs),
        note=f"the file states that {name!r} is in {spec.label}",
    )


def _other_columns(catalogue: Catalogue, stated: Source, plain: Source) -> Source:
    """Columns beside a geographic geometry are taken to be on its datum; else nothing is known."""
    if stated.spec.is_angular and not stated.is_own_output:
        return dataclasses.replace(plain, spec=stated.spec, epoch=stated.epoch, note=stated.note)
    raise InputError(
        f"{catalogue.name} states {stated.spec.label} for other columns than those of "
        f"{option('--columns')}; say with {option('--from')} what these are in",
        code="crs_not_stated",
    )


def _agree(asked: Spec, stated: Source) -> bool:
    spec = stated.spec
    if asked.system and spec.column:  # a column that names only this system
        return all(same_spec(asked, Spec(stated.registry.by_id[id])) for id in stated.methods)
    if asked.column and spec.is_soldner:
        return stated.is_own_output and asked.column.lower() == (spec.column or "system").lower()
    return same_spec(asked, spec)
