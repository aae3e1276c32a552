"""Make GeoParquet 1.1 metadata for our geometry, and for any that passes through."""

import json
from typing import TYPE_CHECKING, Any

from ..base.diagnostics import if_available, option
from ..base.errors import UsageError, listed
from ..crs.datums.datum import Datum
from ..crs.systems.method_in_name import crs_with_method, crs_with_remark
from ..crs.systems.system import System, datum_of
from ..formats.output import GEOMETRY
from .plan import Plan

if TYPE_CHECKING:
    from pyproj import CRS


def geo_metadata(plan: Plan, system_id: str | None = None) -> dict[str, str]:
    """Give GeoParquet's metadata as {"geo": JSON}, or {} if no column is a geometry.

    `system_id` names a partition's system.
    """
    renames, stated = plan.renames, plan.catalogue.geo or {"columns": {}}
    columns = {
        renames.get(name, name): _renamed_covering(column, renames)
        for name, column in stated["columns"].items()
        if column.get("encoding") != "wkt"  # which GeoArrow has, and GeoParquet lacks
    }
    primary = renames.get(stated.get("primary_column", ""), stated.get("primary_column"))
    if (
        plan.options.ignore_crs
        and plan.interpretation.coordinates.source.geometry
        and primary in columns
    ):
        columns[primary] = columns[primary] | {"crs": None}  # what the input stated is wrong
    if plan.writes_geoparquet:
        shapes = plan.shape_output
        primary = renames.get(shapes.column, shapes.column) if shapes else GEOMETRY
        columns[primary] = _new_column(plan, system_id)
    if primary not in columns:
        primary = next(iter(columns), None)
    geo = {"version": "1.1.0", "primary_column": primary, "columns": columns}
    return {"geo": json.dumps(geo)} if columns else {}


def _new_column(plan: Plan, system_id: str | None) -> dict[str, Any]:
    """Make GeoParquet's entry for the converted geometries: their encoding, types and CRS."""
    crs, shapes = target_crs(plan, system_id), plan.shape_output
    types = sorted(shapes.types_written) if shapes else list(plan.heights.value)
    if shapes and plan.options.partition and len(types) > 1:
        types = []  # unknown, since they were not counted part by part
    column: dict[str, Any] = {
        "encoding": "WKB",
        "geometry_types": types,
        "crs": crs and crs.to_json_dict(),
    }
    if shapes and shapes.is_counterclockwise:
        column["orientation"] = "counterclockwise"
    if plan.options.epoch:
        column["epoch"] = plan.options.epoch
    return column


def target_crs(plan: Plan, system_id: str | None = None) -> "CRS | None":
    """Give the one CRS of the output's geometries, or of one system's; refuse several.

    None means that the target is local, or that no row has shown its CRS yet.
    """
    from ..crs.datums.identity import geographic_crs

    if crs := plan.interpretation.target.crs:
        return crs.crs
    basis = sole_crs_basis(plan, system_id)
    if basis is None:
        return None
    if isinstance(basis, System):
        recorded = crs_with_method if plan.format.is_gis else crs_with_remark
        return recorded(basis, plan.described.method_of(basis))
    return geographic_crs(basis)


def sole_crs_basis(plan: Plan, system_id: str | None = None) -> System | Datum | None:
    """Give the one system or datum that defines the output's CRS, and refuse rows in several.

    A target that is a CRS, is local or names a datum gives its own `datum`, which may be None.
    Otherwise the rows so far decide: their system for a Soldner target, else their datum or the
    source's. None then means that nothing has shown it yet.
    """
    target = plan.interpretation.target
    if target.crs or target.local or target.datum:
        return target.datum
    has_no_system = plan.options.partition and system_id is None
    systems = [] if has_no_system else plan.described.systems_met(system_id)
    datums = list(dict.fromkeys(map(datum_of, systems)))
    if not datums and plan.interpretation.source.own_datum:
        datums = [plan.interpretation.source.own_datum]
    names = [s.id for s in systems] if target.is_soldner else [d.name for d in datums]
    if len(names) > 1:
        for_files = if_available(
            f"add {option('--partition', True)} to write one Parquet file a system, write "
            "GeoPackage, or "
        )
        raise UsageError(
            f"a geometry column has one CRS, but the rows are in {listed(names, 4)}; {for_files}"
            f"give one {option('--to')}",
            code="several_crss",
        )
    if not names:
        return None
    return systems[0] if target.is_soldner else datums[0]


def _renamed_covering(column: dict[str, Any], renames: dict[str, str]) -> dict[str, Any]:
    """Make a geometry's description follow the renaming of its column of bounding boxes."""
    box = column.get("covering", {}).get("bbox")
    if not box:
        return column
    paths = {edge: [renames.get(path[0], path[0]), *path[1:]] for edge, path in box.items()}
    return column | {"covering": {"bbox": paths}}
