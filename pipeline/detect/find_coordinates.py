"""Settle which columns hold the coordinates, and how they are written."""

import math
from dataclasses import replace

import polars as pl

from ..base.diagnostics import Diagnostic, note, option, warning
from ..base.errors import InputError, UsageError, listed
from ..base.notation.compass import split_letters
from ..base.notation.lengths import NumberStyle, guess_style
from ..base.options import DECIMAL_MARKS
from ..crs.specs import Spec
from ..crs.units import LengthUnit
from ..formats.catalogue import TEXT_TYPES, Catalogue
from .axis_order import oriented
from .columns import Columns, find_columns, is_bare, may_be_prussian, named_columns, not_found
from .coordinates import Coordinates
from .header_crs import headed_plane, with_headed_crs
from .header_units import check_angles, length_units
from .headerless import columns_by_position
from .settings import Settings
from .signs import ReadCoordinates, counting_signs, find_marks, unused_marks
from .source import Source
from .wkt_column import wkt_source


def find_coordinates(
    catalogue: Catalogue, source: Source, settings: Settings, diagnostics: list[Diagnostic]
) -> Coordinates:
    """Its source may be more definite than the one given, if the headers name a CRS."""
    options = settings.options
    names = source.columns or options.columns
    if source.geometry:
        axes: Columns = [], []
    elif names:
        axes = named_columns(catalogue, names, diagnostics)
    else:
        axes, source = _unnamed_columns(catalogue, source, settings, diagnostics)
    if not (source.geometry or source.is_own_output or options.ignore_crs):
        source = with_headed_crs(catalogue, [p[0] for p in axes], source, bool(settings.source))
    spec = source.spec
    settings.check_source(spec)
    spec.check_takes_angles(source.angles)
    if source.ferro:
        spec.check_takes_ferro()
    if source.is_own_output or (source.geometry and catalogue.geo):
        _check_unit_is_free(catalogue, source, settings.unit)
    if source.geometry:
        diagnostics += _about_stated_unit(catalogue, spec, settings.unit)
        return Coordinates(source, axes, units=settings.unit and (settings.unit, settings.unit))
    _check_types(catalogue, axes, spec, diagnostics)
    marks = (None, None) if source.is_own_output else find_marks(catalogue, axes, spec, diagnostics)
    signs = counting_signs(catalogue, axes, spec, marks, diagnostics)
    are_bare = not names and is_bare(axes) and may_be_prussian(spec)
    found = Coordinates(source, axes, signs, marks, are_bare=are_bare)
    if spec.is_angular:
        check_angles(catalogue, axes, source, diagnostics)
    else:
        style = _number_style(catalogue, found, options.decimal, diagnostics)
        units = length_units(catalogue, [p[0] for p in axes], spec, settings.unit, diagnostics)
        found = replace(found, style=style, units=units)
    if not source.is_own_output:
        as_read = ReadCoordinates(spec, axes, found.columns, signs, found.read)
        diagnostics += unused_marks(catalogue, as_read)
    first, second = ("+".join(parts) for parts in axes)
    if (
        not names
        and (first, second) != spec.axis_names
        and (spec.is_angular or signs == spec.signs)
    ):
        north, east = ("latitude", "longitude") if spec.is_angular else ("north", "east")
        as_in_book = ", as in the book" if are_bare else ""
        diagnostics.append(
            note(
                "columns_guessed", f"read {first!r} as {north} and {second!r} as {east}{as_in_book}"
            )
        )
    return found


def _unnamed_columns(
    catalogue: Catalogue, source: Source, settings: Settings, diagnostics: list[Diagnostic]
) -> tuple[Columns, Source]:
    axes = find_columns(catalogue, source.spec) if catalogue.has_header else None
    if not axes and (
        in_text := wkt_source(catalogue, source, bool(settings.source), settings.options.ignore_crs)
    ):
        return ([], []), in_text
    if not catalogue.has_header:
        return columns_by_position(catalogue, source, settings.target.is_soldner), source
    if not axes and not settings.source and (plane := headed_plane(catalogue)):
        source = replace(source, spec=plane, note=f"the headers name {plane.label}")
        axes = find_columns(catalogue, plane)
    if not axes:
        raise not_found(catalogue, source.spec)
    if is_bare(axes):
        axes = oriented(catalogue, axes[0][0], axes[1][0], source, diagnostics)
    return axes, source


def _check_unit_is_free(catalogue: Catalogue, source: Source, unit: LengthUnit | None) -> None:
    if unit and source.note and unit.counted_in(source.spec.unit or math.nan) != 1:
        raise InputError(
            f"{catalogue.name}: {source.note}, which fixes the unit; leave {option('--unit')} out",
            code="unit_conflict",
        )


def _about_stated_unit(
    catalogue: Catalogue, spec: Spec, given: LengthUnit | None
) -> list[Diagnostic]:
    """Warn of a drawing's own unit. Many drawings state a mere default, so it is never applied."""
    unit = catalogue.stated_unit
    if given or not unit or spec.is_angular or unit.is_kin_of(spec.unit or 1.0):
        return []
    text = (
        f"the drawing states a unit of {unit.metres:g} m, but was read in that of {spec.label}; "
        f"if it is right, and no mere default, give {option('--unit', unit.name)}"
    )
    return [warning("other_unit_named", text)]


def _check_types(
    catalogue: Catalogue, axes: Columns, spec: Spec, diagnostics: list[Diagnostic]
) -> None:
    schema, columns = catalogue.schema, axes[0] + axes[1]
    if not spec.is_angular and len(columns) > 2:
        raise UsageError(
            f"{option('--columns')} can join columns with + only for angles", code="option_conflict"
        )
    for name in columns:
        is_time = schema[name] in (pl.Duration, pl.Datetime, pl.Time) and len(columns) == 2
        if is_time and spec.is_angular:
            diagnostics.append(
                note("times_as_angles", f"{name!r} holds times; their hours were read as degrees")
            )
        elif not (schema[name].is_numeric() or schema[name] in (*TEXT_TYPES, pl.Null)):
            raise InputError(
                f"{catalogue.name}: the column {name!r} holds {schema[name]}, but coordinates "
                f"must be numbers or text; convert it, or choose others with {option('--columns')}",
                code="bad_column_type",
            )
    if coarse := [name for name in columns if schema[name] in (pl.Float32, pl.Float16)]:
        diagnostics.append(
            warning(
                "float32_coordinates",
                f"{listed(coarse)}: {schema[coarse[0]]} holds a position to about half a metre "
                "at best; store coordinates as Float64",
            )
        )


def _number_style(
    catalogue: Catalogue, found: Coordinates, decimal: str | None, diagnostics: list[Diagnostic]
) -> NumberStyle:
    texts = [parts[0] for parts in found.axes if catalogue.schema[parts[0]] in TEXT_TYPES]
    if decimal or not texts:
        return NumberStyle(decimal or ".", grouped=True)
    cells = pl.concat(catalogue.sample(texts).cast(pl.String).get_columns())
    if any(marks and not marks.column for marks in found.marks):
        cells = split_letters(cells)[1]
    where = f"{catalogue.name}, {listed(texts)}"
    style = guess_style(cells, catalogue.delimiter, where, catalogue.sheet is not None)
    word = next(word for word, mark in DECIMAL_MARKS.items() if mark == style.decimal)
    thousands = ", with thousands separators" if style.grouped else ""
    diagnostics.append(note("decimal_mark_guessed", f"decimal mark guessed: {word}{thousands}"))
    return style
