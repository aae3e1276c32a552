"""Open the files of an input as one catalogue."""

import dataclasses
import shutil
import sys
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from urllib.parse import unquote

import polars as pl

from ..base.errors import InputError, listed, reason
from ..base.options import Options
from ..storage.globs import Found, expand
from ..storage.paths import STANDARD_STREAM
from ..storage.stores import store_for
from .catalogue import HIDDEN, Catalogue, InputFile
from .drivers import IN_FOLDERS, input_format, loaded
from .provenance import combined
from .table_layout import HeaderTest, header_test

HIVE_NULL = "__HIVE_DEFAULT_PARTITION__"
_SAMPLED_FILES = 20


def find_input(pattern: str) -> list[Found]:
    """The files of an input; there must be some."""
    if pattern == STANDARD_STREAM:
        return [Found(pattern, pattern)]
    if found := expand(pattern, IN_FOLDERS):
        return found
    raise InputError(
        f"no catalogue found at {pattern}; give a file, a folder or a glob in quotes",
        code="no_input",
    )


def open_input(name: str, files: list[Found], scratch: Path, options: Options) -> Catalogue:
    """Open files that have the same columns, one after the other. `scratch` must outlive it."""
    parts = [open_file(_fetch(f.path, scratch), _label(f.path), scratch, options) for f in files]
    return with_hive_columns(name, parts, files)


def open_file(
    path: Path, name: str, scratch: Path, options: Options, is_header: HeaderTest | None = None
) -> Catalogue:
    """Open one local file, by its content or else its extension."""
    try:
        with path.open("rb") as file:
            start = file.read(8)
        read = loaded(input_format(name, start).reader)
        catalogue: Catalogue = read(
            InputFile(path, name, options, is_header or header_test(options), scratch)
        )
        return catalogue
    except (OSError, pl.exceptions.PolarsError) as error:
        raise InputError(
            f"cannot read {name}: {reason(error)}; check the path and the file", code="cannot_read"
        ) from None


def with_hive_columns(name: str, parts: list[Catalogue], files: list[Found]) -> Catalogue:
    """One catalogue from several, with a column for each key=value folder above them."""
    keys = [dict(_hive_pairs(file, part)) for file, part in zip(files, parts, strict=True)]
    for key in dict.fromkeys(key for pairs in keys for key in pairs):
        texts = pl.Series([pairs.get(key) for pairs in keys], dtype=pl.String)
        numbers = texts.cast(pl.Int64, strict=False)
        values = numbers if numbers.cast(pl.String).equals(texts) and numbers.count() else texts
        parts = [
            _with_column(part, key, pl.lit(value, values.dtype))
            for part, value in zip(parts, values, strict=True)
        ]
    return parts[0] if len(parts) == 1 else _concatenated(name, parts)


def _with_column(part: Catalogue, name: str, value: pl.Expr) -> Catalogue:
    if name in part.schema:
        return part
    column = value.alias(name)
    first_rows = None if part.first_rows is None else part.first_rows.with_columns(column)
    return dataclasses.replace(part, frame=part.frame.with_columns(column), first_rows=first_rows)


def _hive_pairs(file: Found, part: Catalogue) -> Iterator[tuple[str, str | None]]:
    folders = file.relative.split("/")[:-1]
    if part.provenance:  # one part of our own partitioned output still knows its system
        folders += [name for name in Path(file.path).parts[-2:-1] if name.startswith("system=")]
    for folder in folders:
        key, is_pair, value = folder.partition("=")
        if key and is_pair:
            yield unquote(key), None if value == HIVE_NULL else unquote(value)


def _concatenated(name: str, parts: list[Catalogue]) -> Catalogue:
    first = parts[0]
    schema = first.frame.collect_schema()
    for part in parts[1:]:
        if different := set(part.frame.collect_schema().items()) ^ set(schema.items()):
            names = sorted(f"{c} ({dtype})" for c, dtype in different if c not in HIDDEN)
            raise InputError(
                f"{part.name} and {first.name} differ in {listed(names) or 'format'}; convert "
                "them one by one, or with `soldner run`",
                code="inputs_differ",
            )
        if (part.unit_row, part.arrow_types) != (first.unit_row, first.arrow_types):
            raise InputError(
                f"{part.name} and {first.name} differ in their units or types; convert them one by "
                "one, or with `soldner run`",
                code="inputs_differ",
            )
    stated = [part.provenance for part in parts if part.provenance]
    provenance = combined(stated) if len(stated) == len(parts) else None
    geo = first.geo
    has_one_crs = all(part.geo == geo for part in parts)
    if provenance and geo and not has_one_crs:  # our own partitions, each in its own CRS
        geo = geo | {
            "columns": {name: column | {"crs": None} for name, column in geo["columns"].items()}
        }
    if not provenance and (stated or not has_one_crs):
        raise InputError(
            f"the files of {name} state different coordinate systems; convert them one by one, "
            "or with `soldner run`",
            code="inputs_differ",
        )
    columns = pl.selectors.by_name(schema)
    samples = [
        p.first_rows.select(columns) for p in parts[:_SAMPLED_FILES] if p.first_rows is not None
    ]
    return dataclasses.replace(
        first,
        name=name,
        frame=pl.concat([part.frame.select(columns) for part in parts], parallel=False),
        rows=sum(part.rows or 0 for part in parts),
        provenance=provenance,
        geo=geo,
        feature_ids=None,  # each file counts its own
        diagnostics=list(dict.fromkeys(found for part in parts for found in part.diagnostics)),
        titles=list(dict.fromkeys(title for part in parts for title in part.titles)),
        first_rows=pl.concat(samples) if samples else None,
        skipped=lambda: sum((part.skipped() for part in parts), Counter()),
    )


def _label(path: str) -> str:
    return "standard input" if path == STANDARD_STREAM else path


def _fetch(path: str, scratch: Path) -> Path:
    if path != STANDARD_STREAM:
        return store_for(path).fetch(path, scratch)
    copy = scratch / "stdin"  # guessing the encoding takes a pass of its own
    with copy.open("wb") as file:
        shutil.copyfileobj(sys.stdin.buffer, file)
    return copy
