"""The metadata that Parquet and Arrow files carry: GeoParquet's, and our own."""

import json
from collections.abc import Mapping
from dataclasses import replace

import polars as pl

from ..base.errors import InputError
from .catalogue import Catalogue
from .provenance import KEY, Provenance

_DECIMAL_DIGITS = 38


def decoded(pairs: Mapping[bytes, bytes] | None) -> dict[str, str]:
    """Arrow's key-value metadata as text."""
    return {
        k.decode(errors="replace"): v.decode(errors="replace") for k, v in (pairs or {}).items()
    }


def described(catalogue: Catalogue, stated: Mapping[str, str]) -> Catalogue:
    """The catalogue with what its key-value metadata states."""
    for name, dtype in catalogue.schema.items():
        if isinstance(dtype, pl.Decimal) and (dtype.precision or 0) > _DECIMAL_DIGITS:
            raise InputError(
                f"{catalogue.name}: the column {name!r} has {dtype.precision} digits, and polars "
                f"holds {_DECIMAL_DIGITS}; store it as text"
            )
    if KEY in stated:
        catalogue = replace(catalogue, provenance=Provenance.from_json(stated[KEY], catalogue.name))
    if "geo" in stated:
        try:
            geo = json.loads(stated["geo"])
            # Extents differ from file to file, and would be wrong for a part of one.
            columns = {
                name: {key: value for key, value in column.items() if key != "bbox"}
                for name, column in geo["columns"].items()
                if name in catalogue.schema
            }
            primary = geo["primary_column"]
        except (ValueError, KeyError, TypeError, AttributeError):
            raise InputError(
                f"{catalogue.name}: its GeoParquet metadata is damaged; export it again"
            ) from None
        if columns:
            primary = primary if primary in columns else next(iter(columns))
            return replace(catalogue, geo={"primary_column": primary, "columns": columns})
    return catalogue
