"""A column of text such as "POINT (25100.45 21500.12)"."""

from dataclasses import replace

import polars as pl

from ..base.diagnostics import option
from ..base.errors import TRY_IDENTIFY, InputError, listed
from ..base.notation.point_geometry import WKT_START
from ..crs.specs import same_spec
from ..formats.catalogue import Catalogue
from .file_crs import contradiction
from .header_crs import spec_of_code
from .source import Source


def wkt_source(
    catalogue: Catalogue, source: Source, has_from: bool, is_overruled: bool = False
) -> Source | None:
    """The source with that column as its geometry, if there is one."""
    texts = [name for name, dtype in catalogue.schema.items() if dtype == pl.String]
    sample = catalogue.sample(texts) if texts else pl.DataFrame()
    found = [c for c in sample if c.str.contains(WKT_START + r"[ ZM]*\(").sum() > c.count() / 2]
    if not found:
        return None
    name, codes = found[0].name, found[0].str.extract(WKT_START).drop_nulls().unique().sort()
    if len(found) > 1 or len(codes) > 1:
        what = listed(c.name for c in found) if len(found) > 1 else f"SRID {listed(codes)}"
        raise InputError(
            f"{catalogue.name} has points in {what}; keep one in a file", code="ambiguous_columns"
        )
    spec = source.spec
    if len(codes) and not is_overruled and (stated := spec_of_code(f"EPSG:{codes[0]}")):
        if has_from and not same_spec(spec, stated):
            raise contradiction(catalogue.name, stated, spec.label)
        spec = spec if has_from else stated
    elif not has_from:
        raise InputError(
            f"{catalogue.name}: the points in {name!r} state no CRS; give {option('--from')}; "
            f"{TRY_IDENTIFY}",
            code="crs_not_stated",
        )
    srid = codes[0] if len(codes) else ""
    note = f"read the points of {name!r}, as x and y in {spec.label}"
    return replace(
        source,
        spec=spec,
        geometry=name,
        geometry_is_north_first=spec.x_is_north_like,
        srid=srid,
        note=note,
    )
