"""Run a conversion's plan into a file of the chosen format."""

from pathlib import Path

import polars as pl

from ..base import metadata
from ..base.formats import BINARY_OUTPUTS
from ..plan.additions import Style
from ..plan.conversion import Conversion
from ..plan.threads import keep_thread_state
from ..review.tally import Tally
from .columnar import write_arrow, write_parquet
from .geoparquet import geo_metadata
from .partitions import write_partitions
from .text import write_delimited, write_geojson


def style_for(kind: str) -> Style:
    """How the plan must present its numbers for a format."""
    return "numbers" if kind in BINARY_OUTPUTS else "geojson" if kind == "geojson" else "text"


def write_output(
    plan: pl.LazyFrame, path: Path, kind: str, conversion: Conversion, tally: Tally
) -> None:
    """`tally` must be observing the plan."""
    additions, options = conversion.additions, conversion.options

    def described(system_id: str | None = None) -> dict[str, str]:
        keep_thread_state()
        provenance = conversion.provenance(tally.operations(), system_id)
        return {metadata.KEY: provenance.to_json(), **geo_metadata(conversion, system_id)}

    if options.partition:
        write_partitions(plan, path, additions.labels, described)
        return
    if kind == "parquet":
        write_parquet(plan, path, additions.labels, described)
        return
    plan = plan.cast(dict.fromkeys(additions.labels, pl.String))
    rounded = plan.cast(dict.fromkeys(additions.numbers, pl.Float64))
    if kind == "arrow":
        write_arrow(plan, path, described)
    elif kind == "geojson":
        write_geojson(rounded, path)
    elif kind == "xlsx":
        from .workbook import check_fits_sheet, write_workbook

        check_fits_sheet(conversion.catalogue.frame, conversion.catalogue.name)
        write_workbook(rounded, path)
    else:
        write_delimited(plan, path, "\t" if kind == "tsv" else ",")
