"""Read the metadata that Parquet and Arrow files carry: GeoParquet's, pandas', and our own."""

import json
import re
from collections.abc import Mapping
from dataclasses import replace

import polars as pl

from ..base.diagnostics import warning
from ..base.errors import InputError
from .catalogue import LINE, Catalogue
from .layer_metadata import LayerMetadata
from .provenance import KEY, Provenance
from .table_layout import distinct

# What writers note for their own use: how they encoded the file, and which of them it was.
_BOOKKEEPING = re.compile(
    r"(geo|pandas|r|creator|created_by|huggingface|content_defined_chunking)$"
    r"|(ARROW|gdal|polars|writer|parquet|avro|iceberg|drill|org\.apache|com\.databricks)[.:_]",
    re.IGNORECASE,
)


def decoded_metadata(pairs: Mapping[bytes, bytes] | None) -> dict[str, str]:
    """Decode Arrow's key-value metadata from bytes to text."""
    return {
        k.decode(errors="replace"): v.decode(errors="replace") for k, v in (pairs or {}).items()
    }


def with_stated_metadata(catalogue: Catalogue, stated: Mapping[str, str]) -> Catalogue:
    """Copy the catalogue with what its metadata states: pandas index, provenance, geometry, others.

    Damaged metadata of GeoParquet, or of ours, is refused.
    """
    if "pandas" in stated and catalogue.rows:
        catalogue = _with_range_index(catalogue, stated["pandas"])
    if KEY in stated:
        catalogue = replace(catalogue, provenance=Provenance.from_json(stated[KEY], catalogue.name))
    if "geo" in stated:
        catalogue = _with_geo(catalogue, stated["geo"])
    items = {
        key: text for key, text in stated.items() if key != KEY and not _BOOKKEEPING.match(key)
    }
    return replace(catalogue, layer_metadata=LayerMetadata(items))


def _with_geo(catalogue: Catalogue, stated: str) -> Catalogue:
    """Add GeoParquet's description of those geometry columns that the catalogue has."""
    try:
        geo = json.loads(stated)
        # Extents differ from file to file, and would be wrong for a part of one.
        columns = {
            name: {key: value for key, value in column.items() if key != "bbox"}
            for name, column in geo["columns"].items()
            if name in catalogue.schema
        }
        primary = geo["primary_column"]
    except (ValueError, KeyError, TypeError, AttributeError):
        raise InputError(
            f"{catalogue.name}: its GeoParquet metadata is damaged; export it again",
            code="damaged_file",
        ) from None
    if not columns:
        return catalogue
    if primary not in columns:
        primary = next(iter(columns))
    return replace(catalogue, geo={"primary_column": primary, "columns": columns})


def _with_range_index(catalogue: Catalogue, stated: str) -> Catalogue:
    """Turn a pandas RangeIndex into a column, unless it merely counts the rows from 0.

    pandas stores consecutive point numbers only as their start, stop and step, in the metadata.
    """
    try:
        (index,) = json.loads(stated)["index_columns"]
        name = index["name"]
        numbers = range(index["start"], index["stop"], index["step"])
    except (ValueError, KeyError, TypeError):
        return catalogue  # any other index has columns of its own
    only_counts_rows = name is None and numbers == range(len(numbers))
    if name in catalogue.schema or only_counts_rows:
        return catalogue
    if len(numbers) != catalogue.rows:
        text = f"{catalogue.name}: its pandas index does not match its rows, and was left out"
        return replace(
            catalogue, diagnostics=[*catalogue.diagnostics, warning("index_dropped", text)]
        )
    wanted = "index" if name is None else str(name)
    *_, column = distinct([*catalogue.schema, wanted])
    values = pl.col(LINE).cast(pl.Int64) * numbers.step + numbers.start
    frame = catalogue.frame.with_row_index(LINE).with_columns(values.alias(column)).drop(LINE)
    return replace(catalogue, frame=frame)
