"""Open the files of an input as one catalogue.

Standard input is first copied to the temporary folder. A folder's files of other extensions are
skipped, with a warning unless they are documents, pictures or settings. A glob takes any extension;
a zipped Shapefile is read only if named or matched by a glob.
"""

import dataclasses
import shutil
import sys
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import polars as pl

from ..base.diagnostics import Diagnostic, warning
from ..base.errors import InputError, listed, reason
from ..base.options import Options
from ..crs.units import LengthUnit
from ..storage.globs import Found, expand, listing_of
from ..storage.paths import STANDARD_STREAM, split, stem_of
from ..storage.stores import store_for
from .catalogue import HIDDEN, Catalogue, InputFile
from .contents import about_unread_features, about_unread_fields
from .drivers import CSV, IN_FOLDERS, Format, check_reading_options, input_format, loaded
from .folders import about_files_not_read
from .layer_metadata import LayerMetadata
from .provenance import Provenance, combined
from .table_layout import HeaderTest, header_test
from .unsupported import check_extension

HIVE_NULL = "__HIVE_DEFAULT_PARTITION__"  # a folder's value where the key is null
_SAMPLED_FILES = 20  # whose first rows the guesses look at
_SIGNATURE_BYTES = 8  # at the start of a file, which show its format
_ONE_BY_ONE = "convert them one by one, or with `soldner run`"


def find_input(pattern: str) -> list[Found]:
    """Find the files of a path, folder or glob, and refuse one that has none."""
    if pattern == STANDARD_STREAM:
        return [Found(pattern, pattern)]
    if found := expand(pattern, IN_FOLDERS):
        return found
    check_extension(pattern)
    raise InputError(
        f"no catalogue found at {pattern}; give a file, a folder or a glob in quotes",
        code="no_input",
    )


def open_input(
    name: str, files: list[Found], scratch: Path, options: Options, is_sole_input: bool = False
) -> Catalogue:
    """Open files with the same columns as one catalogue, which `scratch` must outlive.

    An option for reading that suits none of them is refused if `is_sole_input`, and else draws a
    warning.
    """
    fetched = [(_fetch(file.path, scratch), _label(file.path)) for file in files]
    formats = [_format_of(path, label) for path, label in fetched]
    unused = check_reading_options(formats, name, options, is_sole_input)
    unused += _about_other_files(name, files)
    parts = [open_file(path, label, scratch, options) for path, label in fetched]
    catalogue = with_hive_columns(name, parts, files)
    return dataclasses.replace(catalogue, diagnostics=[*catalogue.diagnostics, *unused])


def open_layers(
    name: str, files: list[Found], scratch: Path, options: Options, is_sole_input: bool
) -> list[Catalogue]:
    """Open every layer of some files as a catalogue of its own, for `--all-layers`.

    A file that has no layers is one, and is named as the file is.
    """
    fetched = [(_fetch(file.path, scratch), _label(file.path)) for file in files]
    formats = [_format_of(path, label) for path, label in fetched]
    unused = check_reading_options(formats, name, options, is_sole_input)
    unused += _about_other_files(name, files)
    layers = []
    for (path, label), file in zip(fetched, files, strict=True):
        first = open_file(path, label, scratch, options)
        of_file = [each._replace(text=f"{label}: {each.text}") for each in first.file_diagnostics]
        first = dataclasses.replace(first, file_diagnostics=of_file)
        for part in (first, *first.further_layers):
            layer = part.layer or stem_of(label)
            named = dataclasses.replace(part, name=f"{label} (layer {layer!r})", layer=layer)
            layers.append(with_hive_columns(name, [named], [file]))
    layers[0] = dataclasses.replace(
        layers[0], file_diagnostics=[*layers[0].file_diagnostics, *unused]
    )
    return layers


def _about_other_files(name: str, files: list[Found]) -> list[Diagnostic]:
    """Warn of the files that are passed over, if the input `name` is a folder."""
    if files[0].path == name:
        return []
    return about_files_not_read(*listing_of(name, IN_FOLDERS))


def _format_of(path: Path, name: str) -> Format:
    """Tell a file's format, and refuse a GIS format that we do not read."""
    with path.open("rb") as file:
        format = input_format(name, file.read(_SIGNATURE_BYTES))
    if format is CSV:  # which is what any unknown file passes for
        check_extension(name)
    return format


def open_file(
    path: Path,
    name: str,
    scratch: Path,
    options: Options,
    is_header: HeaderTest | None = None,
    is_sparse: bool = False,
) -> Catalogue:
    """Open one local file, by its content or else its extension."""
    try:
        read = loaded(_format_of(path, name).reader)
        catalogue: Catalogue = read(
            InputFile(path, name, options, is_header or header_test(options), scratch, is_sparse)
        )
        return _accounted_for(catalogue, options)
    except (OSError, pl.exceptions.PolarsError) as error:
        raise InputError(
            f"cannot read {name}: {reason(error)}; check the path and the file", code="cannot_read"
        ) from None


def _accounted_for(catalogue: Catalogue, options: Options) -> Catalogue:
    """Add a warning for each part of a file's contents that its reader does not hand on."""
    of_file = about_unread_features(catalogue.contents)
    of_layer = about_unread_fields(catalogue.contents, catalogue.schema)
    if not options.all_layers:
        of_file, of_layer = [], of_file + of_layer
    return dataclasses.replace(
        catalogue,
        diagnostics=[*catalogue.diagnostics, *of_layer],
        file_diagnostics=[*catalogue.file_diagnostics, *of_file],
        further_layers=[_accounted_for(layer, options) for layer in catalogue.further_layers],
    )


def with_hive_columns(name: str, parts: list[Catalogue], files: list[Found]) -> Catalogue:
    """Join the catalogues of some files, with a column for each key=value folder above them.

    Files that differ in their columns or in their CRS are refused.
    """
    folders = [dict(_hive_pairs(file, part)) for file, part in zip(files, parts, strict=True)]
    for key in dict.fromkeys(key for pairs in folders for key in pairs):
        values = _as_integers_if_exact([pairs.get(key) for pairs in folders])
        parts = [
            _with_column(part, key, pl.lit(value, values.dtype))
            for part, value in zip(parts, values, strict=True)
        ]
    return parts[0] if len(parts) == 1 else _concatenated(name, parts)


def _as_integers_if_exact(values: list[str | None]) -> pl.Series:
    """Make a column of integers if that loses nothing, as it would of "007"; else one of text."""
    texts = pl.Series(values, dtype=pl.String)
    numbers = texts.cast(pl.Int64, strict=False)
    return numbers if numbers.count() and numbers.cast(pl.String).equals(texts) else texts


def _with_column(part: Catalogue, name: str, value: pl.Expr) -> Catalogue:
    """Give the catalogue with a constant column added, unless it has one of that name."""
    if name in part.schema:
        return part
    column = value.alias(name)
    first_rows = None if part.first_rows is None else part.first_rows.with_columns(column)
    return dataclasses.replace(part, frame=part.frame.with_columns(column), first_rows=first_rows)


def _hive_pairs(file: Found, part: Catalogue) -> Iterator[tuple[str, str | None]]:
    """Give the key and value of each folder such as "year=1931" above a file."""
    folders = file.relative.split("/")[:-1]
    if part.provenance:  # one part of our own partitioned output still knows its system
        _, names = split(file.path)
        folders += [name for name in names[-2:-1] if name.startswith("system=")]
    for folder in folders:
        key, is_pair, value = folder.partition("=")
        if key and is_pair:
            yield unquote(key), None if value == HIVE_NULL else unquote(value)


def _concatenated(name: str, parts: list[Catalogue]) -> Catalogue:
    """Join several catalogues, one after the other. They must agree in all that they state."""
    parts = _with_integers_alike(parts)
    first = parts[0]
    for part in parts[1:]:
        _check_same_columns(part, first)
    provenance = _common_provenance(name, parts)
    geo = _common_geo(name, parts, is_own_output=provenance is not None)

    units = list(dict.fromkeys(part.stated_unit for part in parts if part.stated_unit))
    diagnostics = list(dict.fromkeys(found for part in parts for found in part.diagnostics))
    why = f"the files of {name} become one table"
    dropped = (found for part in parts for found in part.layer_metadata.about_dropping((), why))
    diagnostics += dict.fromkeys(dropped)
    columns = pl.selectors.by_name(first.frame.collect_schema())  # in the order of the first
    samples = [
        part.first_rows.select(columns)
        for part in parts[:_SAMPLED_FILES]
        if part.first_rows is not None
    ]
    return dataclasses.replace(
        first,
        name=name,
        frame=pl.concat([part.frame.select(columns) for part in parts], parallel=False),
        rows=_total_rows(parts),
        provenance=provenance,
        geo=geo,
        has_heights=any(part.has_heights for part in parts) or None,
        layer_metadata=LayerMetadata(),
        feature_ids=None,  # each file counts its own
        methods=_common_methods(name, parts),
        stated_unit=units[0] if units else None,
        diagnostics=diagnostics + _warn_of_several_units(name, units),
        titles=list(dict.fromkeys(title for part in parts for title in part.titles)),
        first_rows=pl.concat(samples) if samples else None,
        skipped=lambda: sum((part.skipped() for part in parts), Counter()),
        late_diagnostics=lambda: [
            found._replace(text=f"{part.name}: {found.text}")
            for part in parts
            for found in part.late_diagnostics()
        ],
    )


def _with_integers_alike(parts: list[Catalogue]) -> list[Catalogue]:
    """Widen a column of 32-bit integers to 64 bits where another file has it so.

    In a Shapefile, the type depends on the field's width, and so on the values in that file.
    """
    schemas = [part.frame.collect_schema() for part in parts]
    wide = {name for schema in schemas for name, dtype in schema.items() if dtype == pl.Int64}
    widened = []
    for part, schema in zip(parts, schemas, strict=True):
        if narrow := [name for name in wide if schema.get(name) == pl.Int32]:
            cast = pl.selectors.by_name(narrow).cast(pl.Int64)
            frame = part.frame.with_columns(cast)
            first_rows = None if part.first_rows is None else part.first_rows.with_columns(cast)
            part = dataclasses.replace(part, frame=frame, first_rows=first_rows)
        widened.append(part)
    return widened


def _check_same_columns(part: Catalogue, first: Catalogue) -> None:
    """Refuse a file whose columns differ from those of the first in name, type or unit."""
    own, expected = part.frame.collect_schema(), first.frame.collect_schema()
    if different := set(own.items()) ^ set(expected.items()):
        names = sorted(f"{name} ({dtype})" for name, dtype in different if name not in HIDDEN)
        what = listed(names) or "format"
    elif part.unit_row != first.unit_row or part.arrow_types != first.arrow_types:
        what = "their units or types"
    else:
        return
    raise InputError(
        f"{part.name} and {first.name} differ in {what}; {_ONE_BY_ONE}", code="inputs_differ"
    )


def _common_provenance(name: str, parts: list[Catalogue]) -> Provenance | None:
    """Combine what our own outputs record of their conversion; None if no file is one.

    Records that conflict are refused, and so is a mixture of our files and others.
    """
    stated = [part.provenance for part in parts if part.provenance]
    if not stated:
        return None
    if len(stated) == len(parts) and (provenance := combined(stated)):
        return provenance
    raise _systems_differ(name)


def _common_methods(name: str, parts: list[Catalogue]) -> dict[str, str]:
    """Merge the methods that our GeoJSON or KML files record; refuse two for one system."""
    methods: dict[str, str] = {}
    for part in parts:
        for system, method in part.methods.items():
            if methods.setdefault(system, method) != method:
                raise InputError(
                    f"the files of {name} record the methods {methods[system]} and {method} for "
                    f"{system}; {_ONE_BY_ONE}",
                    code="inputs_differ",
                )
    return methods


def _warn_of_several_units(name: str, units: list[LengthUnit]) -> list[Diagnostic]:
    """Give a warning if the files state more than one unit, since all are read in the same."""
    if len(units) < 2:
        return []
    text = (
        f"the files of {name} state units of {listed(f'{unit.metres:g} m' for unit in units)}, but "
        f"were all read in one; if those are no mere defaults, {_ONE_BY_ONE}"
    )
    return [warning("other_unit_named", text)]


def _common_geo(name: str, parts: list[Catalogue], is_own_output: bool) -> dict[str, Any] | None:
    """Give the GeoParquet metadata that holds for all the files, and refuse files that disagree.

    Geometry types that differ are left unstated, and so are the CRSs of our own partitions.
    """
    geo = parts[0].geo
    if all(part.geo == geo for part in parts):
        return geo
    if geo and all(_without_types(part.geo) == _without_types(geo) for part in parts):
        return _without_types(geo)
    if not is_own_output:
        raise _systems_differ(name)
    if not geo:
        return geo
    # Our own partitions are each in their own CRS, and their rows name it.
    without_crs = {column: about | {"crs": None} for column, about in geo["columns"].items()}
    return geo | {"columns": without_crs}


def _without_types(geo: dict[str, Any] | None) -> dict[str, Any] | None:
    """Leave the geometry types unstated, since only some files may have a multipolygon or a Z."""
    if not geo:
        return None
    columns = {name: about | {"geometry_types": []} for name, about in geo["columns"].items()}
    return geo | {"columns": columns}


def _systems_differ(name: str) -> InputError:
    """Word the refusal of files that state different coordinate systems."""
    return InputError(
        f"the files of {name} state different coordinate systems; {_ONE_BY_ONE}",
        code="inputs_differ",
    )


def _total_rows(parts: list[Catalogue]) -> int | None:
    """Add up the files' rows; None if any count is unknown, so that a writer expects many."""
    counts = [part.rows for part in parts if part.rows is not None]
    return sum(counts) if len(counts) == len(parts) else None


def _label(path: str) -> str:
    """Name an input for messages: its path, or "standard input"."""
    return "standard input" if path == STANDARD_STREAM else path


def _fetch(path: str, scratch: Path) -> Path:
    """Give a local path for a file, which is copied to `scratch` if it has none."""
    if path != STANDARD_STREAM:
        return store_for(path).fetch(path, scratch)
    copy = scratch / "stdin"  # guessing the encoding takes a pass of its own
    with copy.open("wb") as file:
        shutil.copyfileobj(sys.stdin.buffer, file)
    return copy
