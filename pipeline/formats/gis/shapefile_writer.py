"""Write a Shapefile, with its sidecars."""

import contextlib
import shutil
from collections.abc import Iterator
from pathlib import Path

import polars as pl
import pyarrow as pa
import pyogrio
from pyproj import CRS
from pyproj.exceptions import CRSError

from ...base.diagnostics import Diagnostic, warning
from ...base.errors import OutputError
from ...base.machine import scratch_folder
from ...base.row_findings import Finding
from ...crs.proj_database import find_crs, unbound, x_is_north_like
from ..batches import batches_of
from ..layer_metadata import WIDTH
from ..output import Metadata
from .dbase_writer import DECIMALS, TEXT_BYTES, Table
from .fields import Fields, Limits
from .gdal_writer import WKB_COLUMN, in_one_crs, write_tables
from .layer_geometry import LayerGeometry
from .shp_points import write_points

_LIMITS = Limits(
    "Shapefile",
    name_bytes=10,
    text_bytes=TEXT_BYTES,
    pads_text=True,
    decimals=DECIMALS,
    digits=18,
    has_nan=False,
    has_infinity=False,
    first_year=1000,  # GDAL writes an earlier date too short, and other software misreads it
    has_times=False,
    mixes_dimensions=False,
    mixes_types=False,
    has_bytes=False,
    not_in_names=r"[\x00-\x1f:]",
)
_MOST_BYTES = 2**31 - 1  # of each file; past that, other software reads nonsense
_MOST_PORTABLE_FIELDS = 255
_SETTINGS = {"driver": "ESRI Shapefile", "encoding": "UTF-8", "layer_options": {"2GB_LIMIT": "YES"}}
_ONLY_GEOMETRY = pa.schema([(WKB_COLUMN, pa.large_binary())])


def write(frame: pl.LazyFrame, path: Path, metadata: Metadata) -> list[Finding]:
    """Write a Shapefile and its sidecars, with text in UTF-8."""
    fields = Fields(frame.collect_schema(), _LIMITS)
    with scratch_folder() as scratch:
        rows, crs = in_one_crs(frame, metadata, scratch)
        main = scratch / "points.shp"
        warnings = _write_rows(metadata.with_plain_values(rows), main, fields, metadata, crs)

        if crs:
            warnings += _ensure_prj_keeps_crs(main, crs)
        for file in scratch.glob("points.*"):
            shutil.move(file, path if file == main else path.with_suffix(file.suffix))
    if len(fields.names) > _MOST_PORTABLE_FIELDS:
        text = f"some software reads only {_MOST_PORTABLE_FIELDS} of a Shapefile's fields"
        # Jobs allow this by the code that it had while GDAL wrote the fields.
        warnings.append(warning("gdal_warning", f"{text}; write GeoPackage"))
    return [*fields.diagnostics(metadata.added), *dict.fromkeys(warnings)]


def _write_rows(
    frame: pl.LazyFrame, main: Path, fields: Fields, metadata: Metadata, crs: CRS | None
) -> list[Finding]:
    """Write all the files of a Shapefile beside `main`, and give the warnings about its geometry.

    GDAL writes the .prj, the .cpg, and any lines or polygons. Its other files are replaced.
    """
    schema = frame.collect_schema()
    geometry = LayerGeometry(schema, _LIMITS, metadata.shapes)
    stated = metadata.layer_metadata.renamed(fields.names).fields
    widths = {name: int(own[WIDTH]) for name, own in stated.items() if WIDTH in own}
    table = Table(fields.of(schema.to_frame()).schema, widths, main.parent)

    def geometries() -> Iterator[pl.Series]:
        """Yield each batch's WKB, and hand its attributes to the table."""
        for batch in batches_of(frame):
            table.add(fields.of(batch))
            _check_size(table, main, metadata.name)
            yield geometry.of(batch)
        _check_size(table, main, metadata.name)

    shapes = geometries() if metadata.shapes else ()
    tables = (pa.table([wkb.to_arrow()], schema=_ONLY_GEOMETRY) for wkb in shapes)
    warnings = write_tables(
        tables, _ONLY_GEOMETRY, main, metadata.name, geometry.type, crs, _SETTINGS
    )
    if not metadata.shapes:
        write_points(geometries(), main, has_z=geometry.type.endswith(" Z"))
    table.write(main.with_suffix(".dbf"))
    return [*warnings, *geometry.warnings()]


def _check_size(table: Table, main: Path, name: str) -> None:
    """Refuse a Shapefile that has outgrown its format. `name` is the output's."""
    if table.is_too_wide:
        fault = "its rows have too many columns, or too much text"
    elif max(table.size, main.stat().st_size) > _MOST_BYTES:
        fault = "one of its files would exceed 2 GB"
    else:
        return
    raise OutputError(
        f"cannot write {name}.shp: {fault}; write GeoPackage or Parquet", code="cannot_write"
    )


def _ensure_prj_keeps_crs(main: Path, crs: CRS) -> list[Diagnostic]:
    """Check that the .prj keeps the CRS; if not, rewrite it in GDAL's form and give a warning.

    ESRI's form has no axes or datum shift. A CRS that neither form keeps is refused.
    """

    def is_kept() -> bool:
        """Tell whether GDAL reads the CRS's axes, and any datum shift, back from the .prj."""
        stated = find_crs(pyogrio.read_info(main)["crs"] or "")
        if not stated or x_is_north_like(stated) != x_is_north_like(crs):
            return False
        has_lost_shift = crs.is_bound and not stated.is_bound
        return _directions(stated) == _directions(crs) and not has_lost_shift

    if is_kept():
        return []
    with contextlib.suppress(CRSError):
        main.with_suffix(".prj").write_text(crs.to_wkt("WKT1_GDAL", output_axis_rule=True), "utf-8")
    if not is_kept():
        raise OutputError(
            f"a Shapefile cannot state {crs.name}; write GeoPackage instead",
            code="format_cannot_hold",
        )
    return [
        warning(
            "prj_not_portable",
            "the .prj holds axes or a datum shift that GDAL and QGIS read, and ArcGIS may not",
        )
    ]


def _directions(crs: CRS) -> set[str]:
    """Give the directions of a CRS's axes, such as "north" and "east"."""
    return {axis.direction for axis in unbound(crs).axis_info}
