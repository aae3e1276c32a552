"""Settle what the input is in, from what its file states and what the options say.

With `--from column:NAME`, a geometry's x is the easting, and a system that counts south or west is
refused. A local CRS, such as MapInfo's NonEarth, needs `--from`.

A file of release 0.2.0 is read by its system's own method, unless its CRS is a registered one: that
looks like any other program's, and is read by `epsg`.
"""

import dataclasses
import json

import numpy as np

from ..base.diagnostics import if_available, option
from ..base.errors import TRY_IDENTIFY, InputError, UsageError, listed
from ..base.options import Options
from ..crs.specs import (
    GEOGRAPHIC,
    Spec,
    preferred_spec,
    same_spec,
    spec_named,
    spec_of_crs,
    with_heights,
)
from ..crs.systems.method_in_name import read_name
from ..formats.catalogue import Catalogue
from ..formats.output import STATUS
from ..formats.provenance import Provenance
from ..formats.unsupported import OVERRULE_CRS
from .columns import pick_parts
from .header_crs import spec_of_code
from .settings import Settings
from .shapes import first_positions, sole_srid, with_geometry
from .source import Source

_STATUS_COLUMNS = {STATUS, STATUS[:10]}  # a Shapefile cuts the name
_LARGEST_ANGLE = 400  # a full circle in gon


def settle_source(catalogue: Catalogue, settings: Settings) -> Source:
    """Decide what the input is in: by what its file states, unless `--from` overrules that.

    A `--from` that contradicts the file is refused, unless `--ignore-crs` goes with it.
    """
    options = settings.options
    by_options = _by_options_alone(catalogue, settings)
    if options.ignore_crs:
        return _overruled(catalogue, by_options, options)
    stated = _by_the_file(catalogue, by_options, settings)
    if stated is None:
        return by_options

    if options.columns:
        named = {column for name in options.columns for column in pick_parts(catalogue, name)}
        if named != set(stated.columns or ()):
            return _other_columns(catalogue, stated, by_options, settings.source)
        stated = dataclasses.replace(stated, columns=options.columns)

    if settings.source is not None:
        return _reconciled(catalogue, stated, by_options, settings)
    if stated.geometry:
        _check_stated_crs_is_usable(catalogue, stated, settings)
    return stated


def _by_options_alone(catalogue: Catalogue, settings: Settings) -> Source:
    """Build the source from `--from`, `--angles` and `--ferro`, as if the file stated no CRS."""
    options = settings.options
    by_options = Source(
        settings.source or Spec(), settings.registry, methods=dict(catalogue.methods)
    )
    # With angles on both endpoints, --angles and --ferro describe the input, unless the input is
    # in a CRS and the output `geographic`. WGS 84 from Ferro would be a plausible wrong result.
    describe_the_output = by_options.spec.crs and settings.target.is_bare_geographic
    if by_options.spec.is_angular and not describe_the_output:
        return dataclasses.replace(
            by_options, angles=options.angles or "degrees", ferro=options.ferro
        )
    return by_options


def _by_the_file(catalogue: Catalogue, by_options: Source, settings: Settings) -> Source | None:
    """Give the source that our own metadata states, or else a geometry's CRS; None for neither.

    Angles on several datums are refused, unless `--from` or a column of target systems sorts them
    out.
    """
    provenance, has_from = catalogue.provenance, settings.source is not None
    if provenance and provenance.has_shapes and catalogue.geo:
        return _own_shapes(catalogue, provenance, by_options, settings)
    if provenance and set(provenance.columns) <= set(catalogue.schema):
        stated = _own_output(provenance, by_options)
        has_several_datums = stated.spec.is_bare_geographic and provenance.datums
        if has_several_datums and not (has_from or settings.target.column):
            raise InputError(
                f"{catalogue.name} holds latitudes and longitudes on several datums "
                f"({listed(d.name for d in provenance.datums)}); convert from the Soldner columns, "
                f"with {option('--from', 'column:system')}",
                code="crs_not_stated",
            )
        return stated
    if catalogue.geo:
        stated = _geometry(catalogue, by_options, settings.options, has_from)
        return _with_method(stated, catalogue, settings)
    return None


def _reconciled(
    catalogue: Catalogue, stated: Source, by_options: Source, settings: Settings
) -> Source:
    """Give a source that agrees with both `--from` and the file, or refuse their conflict.

    `stated` is the source by the file, and `by_options` that by the options alone.
    """
    asked, options = by_options.spec, settings.options
    if _agree(asked, stated):
        if stated.is_own_output and stated.spec.is_soldner:  # whose systems it records whole
            return stated
        return dataclasses.replace(stated, spec=preferred_spec(asked, stated.spec))

    # An earlier output also holds the coordinates that its run started from.
    if stated.is_own_output and asked.is_angular != stated.spec.is_angular and not options.columns:
        provenance = catalogue.provenance
        claimed = provenance.input_datum if provenance and asked.is_bare_geographic else None
        return dataclasses.replace(
            by_options, registry=stated.registry, methods=stated.methods, claimed_datum=claimed
        )

    # `geographic` means the target's datum, which is compared with the file's once it is known.
    if asked.is_bare_geographic and stated.spec.is_angular:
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
    """Make the error for a `--from` that is not what the file states."""
    datum = f" on {stated.datum.name}" if stated.datum else ""
    overrule = if_available(f"add {option('--ignore-crs', True)}", "mend its CRS")
    return InputError(
        f"{name} states that its coordinates are in {stated.label}{datum}, which contradicts "
        f"{option('--from', asked)}; leave {option('--from')} out, or name other coordinates with "
        f"{option('--columns')}; if the file is wrong, {overrule}",
        code="crs_conflict",
    )


def _overruled(catalogue: Catalogue, by_options: Source, options: Options) -> Source:
    """Give the source under `--ignore-crs`: the file's coordinates, in the system of `--from`.

    They come from `--columns`, else the columns that our metadata names, else the geometry.
    """
    provenance = catalogue.provenance
    if options.columns:
        return by_options
    if (
        provenance
        and not provenance.has_shapes
        and set(provenance.columns) <= set(catalogue.schema)
    ):
        return dataclasses.replace(by_options, columns=provenance.columns)
    return _geometry(catalogue, by_options, options, has_from=True) if catalogue.geo else by_options


def _with_method(stated: Source, catalogue: Catalogue, settings: Settings) -> Source:
    """Settle the system and method of a geometry whose CRS is a Cassini one.

    The method that the CRS's name records comes first. Next comes that of the system which `--from`
    names. Anything else is taken to be from GIS software, which knows only the EPSG series.
    """
    system, asked = stated.spec.system, settings.source
    if not system or not stated.note:
        return stated
    assert catalogue.geo
    definition = catalogue.geo["columns"][catalogue.geo["primary_column"]]["crs"]
    projected = definition.get("source_crs", definition) if isinstance(definition, dict) else {}
    named = read_name(system.name, projected.get("remarks", ""), stated.registry)
    has_status = bool(_STATUS_COLUMNS & set(catalogue.schema))
    is_from_old_release = named.is_ours and has_status and not named.method
    is_name_trusted = named.method or is_from_old_release
    if asked and asked.system and same_spec(asked, stated.spec):
        system = asked.system
    elif named.system and is_name_trusted and same_spec(Spec(named.system), stated.spec):
        system = named.system
    return dataclasses.replace(
        stated,
        spec=dataclasses.replace(stated.spec, system=system),
        methods={system.id: named.method} if named.method else {},
        is_method_assumed=is_from_old_release and not settings.options.method,
        note=f"the file states that {stated.geometry!r} is in {system.id}",
    )


def _check_stated_crs_is_usable(catalogue: Catalogue, stated: Source, settings: Settings) -> None:
    """Refuse a file's CRS that cannot be right or is incomplete, and say how to overrule it."""
    from ..crs.datums.identity import crs_for_operations

    assert stated.geometry
    if stated.spec.is_angular and catalogue.is_layer:
        x, y = first_positions(catalogue.sample([stated.geometry]).to_series(), stated)
        is_read = np.isfinite(x)
        x, y = x[is_read], y[is_read]
        is_too_large = (np.abs(x) > _LARGEST_ANGLE) | (np.abs(y) > _LARGEST_ANGLE)
        if len(x) and is_too_large.all():
            raise InputError(
                f"{catalogue.name} states {stated.spec.label}, but its coordinates, such as "
                f"{x[0]}, {y[0]}, cannot be angles; {OVERRULE_CRS}",
                code="crs_conflict",
            )
    datum = stated.spec.own_datum
    if datum and not crs_for_operations(datum):
        try:
            settings.check_source(stated.spec)
        except UsageError as error:
            if error.code != "no_datum_operation":
                raise
            raise UsageError(
                f"the CRS of {catalogue.name} names no datum that PROJ knows, and a "
                f"ballpark guess can be hundreds of metres off; {OVERRULE_CRS}, or fit identical "
                "points with `soldner fit`",
                code=error.code,
            ) from None


def _own_output(provenance: Provenance, by_options: Source) -> Source:
    """Give the source that one of our outputs records for its converted columns."""
    registry = by_options.registry.including(provenance.systems)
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


def _own_shapes(
    catalogue: Catalogue, provenance: Provenance, by_options: Source, settings: Settings
) -> Source:
    """Give the source of shapes that soldner wrote: their CRS, else the systems it recorded.

    The files of a partitioned output have no CRS in common, and a local system has none at all.
    """
    assert catalogue.geo
    column, recorded = catalogue.geo["primary_column"], _own_output(provenance, by_options)
    if catalogue.geo["columns"][column].get("crs"):
        by_options = dataclasses.replace(by_options, registry=recorded.registry)
        stated = _geometry(catalogue, by_options, settings.options, has_from=True)
        stated = dataclasses.replace(stated, shape_encoding="wkb", columns_come_first=False)
        return _with_method(stated, catalogue, settings)
    has_other_axes = any(system.axes != "north-east" for system in provenance.systems)
    if recorded.spec.is_bare_geographic or (recorded.spec.column and has_other_axes):
        raise InputError(
            f"the files of {catalogue.name} differ in their datums or axes; convert them one by "
            "one, or with `soldner run`",
            code="inputs_differ",
        )
    note = f"the file states that {column!r} is in {recorded.spec.label}"
    return dataclasses.replace(
        recorded, columns=None, geometry=column, shape_encoding="wkb", note=note
    )


def _geometry(catalogue: Catalogue, by_options: Source, options: Options, has_from: bool) -> Source:
    """Give a source that reads the catalogue's geometry, in the CRS that the file states.

    An SRID in its cells must agree with that, and stands in for a null CRS. If there is neither, or
    they are ignored, that of `--from` holds; without `--from`, the file is refused.
    An absent CRS, unlike a null one, means WGS 84, as in GeoParquet. A stated epoch is used.
    """
    from ..crs.proj_database import find_crs, x_is_north_like

    assert catalogue.geo
    name = catalogue.geo["primary_column"]
    column = catalogue.geo["columns"][name]
    source = with_geometry(by_options, catalogue, options)
    source = dataclasses.replace(source, angles="degrees", ferro=False)
    if isinstance(epoch := column.get("epoch"), int | float):
        source = dataclasses.replace(source, epoch=float(epoch))
    may_state_srid = source.geometry and not (catalogue.is_layer or options.columns)
    if may_state_srid and source.shape_encoding in (None, "wkb"):
        things = "shapes" if source.shape_encoding else "points"
        source = dataclasses.replace(source, srid=sole_srid(catalogue, name, things))
    by_srid = spec_of_code(f"EPSG:{source.srid}") if source.srid else None
    definition = column.get("crs", "OGC:CRS84")
    if definition is None and by_srid:
        definition = f"EPSG:{source.srid}"
    if definition is None or options.ignore_crs:
        if not has_from:
            raise InputError(
                f"{catalogue.name}: the CRS of {name!r} is unknown (null), as the file states "
                f"none; give {option('--from')}; {TRY_IDENTIFY}",
                code="crs_not_stated",
            )
        north_first = by_options.spec.x_is_north_like
        return dataclasses.replace(
            source, geometry_is_north_first=north_first, ferro=by_options.ferro
        )
    text = definition if isinstance(definition, str) else json.dumps(definition)
    crs = find_crs(text)
    if crs is None:
        raise InputError(
            f"{catalogue.name}: PROJ cannot read the CRS of {name!r}; {OVERRULE_CRS}",
            code="unknown_crs",
        )
    spec = with_heights(_as_registered(spec_of_crs(crs)), text)
    if by_srid and not same_spec(spec, by_srid):
        raise InputError(
            f"{catalogue.name} states that {name!r} is in {spec.label}, but its geometries state "
            f"SRID {source.srid}; {OVERRULE_CRS}",
            code="crs_conflict",
        )
    return dataclasses.replace(
        source,
        spec=spec,
        geometry_is_north_first=x_is_north_like(crs),
        note=f"the file states that {name!r} is in {spec.label}",
    )


def _as_registered(stated: Spec) -> Spec:
    """Replace a file's Cassini CRS by the register's own definition, if the two agree.

    A file holds its origin to 15 digits only, which would move every point by some nanometres.
    """
    from ..crs.proj_database import find_crs

    system = stated.system
    if system and system.crs == system.id and (crs := find_crs(system.id)):
        registered = spec_of_crs(crs)
        if same_spec(registered, stated):
            return registered
    return stated


def _other_columns(
    catalogue: Catalogue, stated: Source, by_options: Source, asked: Spec | None
) -> Source:
    """Give the source when `--columns` names other columns than those the file describes.

    Without `--from`, columns beside a geographic geometry are taken to be on its datum, and any
    others are refused.
    """
    if asked:
        if asked.system and catalogue.is_layer and same_spec(asked, stated.spec):
            return dataclasses.replace(by_options, methods=stated.methods)
        return by_options
    if stated.spec.is_angular and not stated.is_own_output:
        return dataclasses.replace(
            by_options, spec=stated.spec, epoch=stated.epoch, note=stated.note
        )
    raise InputError(
        f"{catalogue.name} states {stated.spec.label} for other columns than those of "
        f"{option('--columns')}; say with {option('--from')} what these are in",
        code="crs_not_stated",
    )


def _agree(asked: Spec, stated: Source) -> bool:
    """Tell whether `--from` means what the file states, however each is written."""
    spec = stated.spec
    if asked == spec:  # as it is for a file that states no CRS
        return True
    if asked.system and spec.column:  # a column that names only this system
        return all(same_spec(asked, Spec(stated.registry.by_id[id])) for id in stated.methods)
    if asked.column and spec.is_soldner:
        return stated.is_own_output and asked.column.lower() == (spec.column or "system").lower()
    return same_spec(asked, spec)
