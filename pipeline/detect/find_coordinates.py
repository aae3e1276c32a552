"""Settle which columns hold the coordinates, and how they are written."""

from dataclasses import replace

import polars as pl

from ..base.diagnostics import Diagnostic, if_available, note, option, warning
from ..base.errors import InputError, UsageError, listed
from ..base.notation.compass import split_letters
from ..base.notation.lengths import NumberStyle, guess_style
from ..base.options import DECIMAL_MARKS
from ..crs.specs import Spec
from ..crs.units import LengthUnit
from ..formats.catalogue import TEXT_TYPES, Catalogue
from .axis_order import order_x_and_y
from .columns import (
    Columns,
    are_x_and_y,
    find_columns,
    may_be_prussian,
    named_columns,
    no_columns_error,
)
from .coordinates import Coordinates
from .geometry_warnings import geometry_warnings
from .header_crs import projected_crs_in_headers, with_crs_of_headers
from .header_units import check_angles, length_units
from .headerless import columns_by_position
from .settings import Settings
from .shapes import with_later_shapes
from .signs import ReadCoordinates, counting_signs, find_marks, unused_marks
from .source import Source
from .wkt_column import wkt_source


def find_coordinates(
    catalogue: Catalogue, source: Source, settings: Settings, diagnostics: list[Diagnostic]
) -> Coordinates:
    """Find a catalogue's coordinates, with their notation, signs and units, or refuse it.

    Each guess adds a note or a warning to `diagnostics`. The result's source may be more definite
    than the one given, since headers can name a CRS.
    """
    prefers_columns = source.columns_come_first and not settings.options.asks_for_shapes
    if prefers_columns and (
        beside := _columns_beside_shapes(catalogue, source, settings, diagnostics)
    ):
        return beside
    names = source.columns or settings.options.columns
    if source.geometry:
        axes: Columns = [], []
    elif names:
        axes = named_columns(catalogue, names, diagnostics)
    else:
        axes, source = _guess_columns(catalogue, source, settings, diagnostics)
    if not (source.geometry or source.is_own_output or settings.options.ignore_crs):
        source = with_crs_of_headers(catalogue, _main_columns(axes), source, bool(settings.source))
    _check_options_suit(catalogue, source, settings)
    source = with_later_shapes(source, catalogue, settings.options)
    diagnostics += geometry_warnings(catalogue, source, settings.options)
    if source.geometry:
        diagnostics += _about_stated_unit(catalogue, source.spec, settings.unit)
        units = (settings.unit, settings.unit) if settings.unit else None
        return Coordinates(source, axes, units=units)

    found = _with_notation(catalogue, source, axes, settings, diagnostics)
    if not names:
        found = replace(found, are_bare=are_x_and_y(axes) and may_be_prussian(source.spec))
        diagnostics += _notes_on_guessed_columns(found)
    return found


def _columns_beside_shapes(
    catalogue: Catalogue, source: Source, settings: Settings, diagnostics: list[Diagnostic]
) -> Coordinates | None:
    """Find coordinate columns in a table that also has shapes; None if none can be used.

    If some can, a warning in `diagnostics` says that the shapes stay unconverted.
    """
    without_shapes = replace(source, geometry=None, shape_encoding=None, columns_come_first=False)
    about_columns: list[Diagnostic] = []
    try:
        found = find_coordinates(catalogue, without_shapes, settings, about_columns)
    except InputError:
        return None
    if found.source.shape_encoding:  # as WKT, which is no better than the geometry itself
        return None
    text = (
        f"converted the points in {listed(found.columns)}, and left the shapes in "
        f"{source.geometry!r} as they are"
    ) + if_available(f"; {option('--densify', 'inf')} converts those")
    diagnostics += [*about_columns, warning("shapes_not_converted", text)]
    return found


def _main_columns(axes: Columns) -> list[str]:
    """Give one column for each axis: of a split angle, that of the degrees."""
    return [parts[0] for parts in axes]


def _check_options_suit(catalogue: Catalogue, source: Source, settings: Settings) -> None:
    """Refuse options that do not go with the source as the file and its headers have settled it."""
    settings.check_source(source.spec)
    source.spec.check_takes_angles(source.angles)
    if source.ferro:
        source.spec.check_takes_ferro()
    if source.is_own_output or (source.geometry and catalogue.geo):
        _check_unit_agrees(catalogue, source, settings.unit)


def _with_notation(
    catalogue: Catalogue,
    source: Source,
    axes: Columns,
    settings: Settings,
    diagnostics: list[Diagnostic],
) -> Coordinates:
    """Build the `Coordinates` of some columns, by finding their signs, decimal mark and units."""
    spec = source.spec
    _check_types(catalogue, axes, spec, diagnostics)
    marks = (None, None) if source.is_own_output else find_marks(catalogue, axes, spec, diagnostics)
    signs = counting_signs(catalogue, axes, spec, marks, diagnostics)
    found = Coordinates(source, axes, signs, marks)
    if spec.is_angular:
        check_angles(catalogue, axes, source, diagnostics)
    else:
        style = _number_style(catalogue, found, settings.options.decimal, diagnostics)
        units = length_units(catalogue, _main_columns(axes), spec, settings.unit, diagnostics)
        found = replace(found, style=style, units=units)
    if not source.is_own_output:
        as_read = ReadCoordinates(spec, axes, found.columns, signs, found.read)
        diagnostics += unused_marks(catalogue, as_read)
    return found


def _notes_on_guessed_columns(found: Coordinates) -> list[Diagnostic]:
    """Say which columns were taken for the coordinates, unless their names leave no doubt."""
    spec = found.source.spec
    first, second = ("+".join(parts) for parts in found.axes)
    if (first, second) == spec.axis_names:
        return []
    if not spec.is_angular and found.signs != spec.signs:
        return []  # their headers say that they count south or west
    north, east = ("latitude", "longitude") if spec.is_angular else ("north", "east")
    as_in_book = ", as in the book" if found.are_bare else ""
    text = f"read {first!r} as {north} and {second!r} as {east}{as_in_book}"
    return [note("columns_guessed", text)]


def _guess_columns(
    catalogue: Catalogue, source: Source, settings: Settings, diagnostics: list[Diagnostic]
) -> tuple[Columns, Source]:
    """Find the coordinates without `--columns`: by their headers, as WKT, or by their position.

    Also gives the source, which changes if the WKT or the headers name a CRS.
    """
    axes = find_columns(catalogue, source.spec) if catalogue.has_header else None
    if not axes:
        in_wkt = wkt_source(
            catalogue,
            source,
            has_from=bool(settings.source),
            is_overruled=settings.options.ignore_crs,
            asks_for_shapes=settings.options.asks_for_shapes,
        )
        if in_wkt:
            return ([], []), in_wkt
    if not catalogue.has_header:
        return columns_by_position(catalogue, source, settings), source
    if not axes and not settings.source and (plane := projected_crs_in_headers(catalogue)):
        source = replace(source, spec=plane, note=f"the headers name {plane.label}")
        axes = find_columns(catalogue, plane)
    if not axes:
        raise no_columns_error(catalogue, source.spec)
    if are_x_and_y(axes):
        x, y = _main_columns(axes)
        axes = order_x_and_y(catalogue, x, y, source, settings.unit, diagnostics)
    return axes, source


def _check_unit_agrees(catalogue: Catalogue, source: Source, unit: LengthUnit | None) -> None:
    """Refuse a `--unit` that contradicts the CRS that the file states."""
    if not unit or not source.note:
        return
    if not source.spec.unit or unit.counted_in(source.spec.unit) != 1:
        raise InputError(
            f"{catalogue.name}: {source.note}, which fixes the unit; leave {option('--unit')} out",
            code="unit_conflict",
        )


def _about_stated_unit(
    catalogue: Catalogue, spec: Spec, given: LengthUnit | None
) -> list[Diagnostic]:
    """Warn if a drawing or local CRS states another unit than the source's, without `--unit`.

    A stated unit is often a mere default, so it is never applied.
    """
    unit = catalogue.stated_unit
    if given or not unit or spec.is_angular or unit.is_kin_of(spec.unit or 1.0):
        return []
    text = (
        f"the file states a unit of {unit.metres:g} m, but was read in that of {spec.label}; "
        f"if it is right, and no mere default, give {option('--unit', unit.name)}"
    )
    return [warning("other_unit_named", text)]


def _check_types(
    catalogue: Catalogue, axes: Columns, spec: Spec, diagnostics: list[Diagnostic]
) -> None:
    """Refuse columns whose type cannot hold coordinates, and warn of one that is too coarse."""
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
    """Take the decimal mark of lengths from `--decimal`, or else guess it from the first rows."""
    texts = [name for name in _main_columns(found.axes) if catalogue.schema[name] in TEXT_TYPES]
    if decimal or not texts:
        return NumberStyle(decimal or ".", grouped=True)
    cells = pl.concat(catalogue.sample(texts).cast(pl.String).get_columns())
    has_letters_in_cells = any(marks and not marks.column for marks in found.marks)
    if has_letters_in_cells:
        _, cells = split_letters(cells)
    where = f"{catalogue.name}, {listed(texts)}"
    style = guess_style(cells, catalogue.delimiter, where, catalogue.sheet is not None)
    word = next(word for word, mark in DECIMAL_MARKS.items() if mark == style.decimal)
    thousands = ", with thousands separators" if style.grouped else ""
    diagnostics.append(note("decimal_mark_guessed", f"decimal mark guessed: {word}{thousands}"))
    return style
