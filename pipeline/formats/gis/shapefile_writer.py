"""Write a Shapefile, with its sidecars."""

import contextlib
import shutil
from pathlib import Path

import polars as pl
import pyogrio
from pyproj import CRS
from pyproj.exceptions import CRSError

from ...base.diagnostics import Diagnostic, warning
from ...base.errors import OutputError
from ...base.machine import scratch_folder
from ...base.row_findings import Finding
from ...crs.proj_database import find_crs, unbound, x_is_north_like
from ..output import Metadata
from .fields import Fields, Limits
from .gdal_writer import in_one_crs, write_layer

_LIMITS = Limits(
    "Shapefile",
    name_bytes=10,
    text_bytes=254,
    pads_text=True,
    decimals=15,
    digits=18,
    has_nan=False,
    has_infinity=False,
    first_year=1000,  # GDAL would write a shorter date, which other software misreads
    has_times=False,
    mixes_dimensions=False,
    mixes_types=False,
    has_bytes=False,
    not_in_names=r"[\x00-\x1f:]",
)
_OPTIONS = {"2GB_LIMIT": "YES"}  # past that, other software reads nonsense


def write(frame: pl.LazyFrame, path: Path, metadata: Metadata) -> list[Finding]:
    """Write a Shapefile and its sidecars, with text in UTF-8."""
    fields = Fields(frame.collect_schema(), _LIMITS)
    settings = {"driver": "ESRI Shapefile", "encoding": "UTF-8", "layer_options": _OPTIONS}
    with scratch_folder() as scratch:
        rows, crs = in_one_crs(frame, metadata, scratch)
        main = scratch / "points.shp"
        warnings = write_layer(rows, main, fields, metadata, crs, settings)

        if crs:
            warnings += _ensure_prj_keeps_crs(main, crs)
        for file in scratch.glob("points.*"):
            shutil.move(file, path if file == main else path.with_suffix(file.suffix))
    return [*fields.diagnostics(metadata.added), *dict.fromkeys(warnings)]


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
