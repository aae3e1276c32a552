"""Honour or refuse the units, notation and meridian that a list's headers state."""

import math

import polars as pl

from ..base.diagnostics import Diagnostic, if_available, note, option, warning
from ..base.errors import InputError
from ..base.notation.angles import DEGREES_PER_UNIT
from ..base.notation.headers import Heading, header_key, heading_of, qualifies
from ..base.notation.vocabulary import whole_headers
from ..crs.specs import Spec
from ..crs.units import LengthUnit, unit_named
from ..formats.catalogue import Catalogue
from .columns import Columns, stated_axis
from .source import Source

Units = tuple[LengthUnit, LengthUnit]
_NOTATIONS_NEEDING_OPTION = ("gon", "radians", "packed")  # their numbers would pass for degrees
_CRS_WITH_MERIDIAN = {"Paris": "EPSG:4807", "Rome": "EPSG:4806"}
_MAY_BE_PACKED = r"^-?[0-9]+[.,][0-9]{4,}$"  # DD.MMSS
_VALUES_LOOKED_AT = 20  # in a column of units


def length_units(
    catalogue: Catalogue,
    columns: list[str],
    spec: Spec,
    given: LengthUnit | None,
    diagnostics: list[Diagnostic],
) -> Units | None:
    """Find the units of two columns of lengths, from their headers and `--unit`, which is `given`.

    Gives None if the numbers need no scaling, since they are in the source's own unit.
    `diagnostics` gets a note of a unit that is applied, and a warning if the file names another.
    """
    first, second = (unit_of(catalogue, column, spec, given) for column in columns)
    first, second = first or second, second or first  # one header may speak for both
    if not (first and second):
        titles = [title for title in catalogue.titles if _speaks_of_units(title)]
        diagnostics += _other_unit_named(titles + _values_of_unit_columns(catalogue), spec.unit)
        return None
    diagnostics += _other_unit_named(_values_of_unit_columns(catalogue), first.metres)

    if spec.unit and first.counted_in(spec.unit) == second.counted_in(spec.unit) == 1:
        return None
    for unit in dict.fromkeys([first, second]):
        if unit.name != "metre" or spec.unit:
            text = f"read lengths in the unit {unit.name} ({unit.metres:.10g} m)"
            diagnostics.append(note("unit_applied", text))
    return first, second


def unit_of(
    catalogue: Catalogue, column: str, spec: Spec, given: LengthUnit | None
) -> LengthUnit | None:
    """Give a column's unit from `--unit`, else from its header; None if neither states one.

    A header that holds angles, is unclear without `--unit`, or contradicts it is refused.
    """
    heading = catalogue.heading(column)
    where = f"{catalogue.name}: by its header, the column {column!r}"
    if stated_axis(column) in ("lat", "lon") and heading.notation:
        remedy = if_available(f"check {option('--from')}", "choose columns of plane coordinates")
        raise InputError(
            f"{where} holds angles, but {spec.label} has lengths; {remedy}",
            code="unit_conflict",
        )
    if not heading.units:
        return given
    if len(heading.units) > 1 or _differed_by_land(heading.units[0], spec):
        if given:
            return given
        raise InputError(
            f"{where} is in a unit whose length is not certain; give its name or its length in "
            f"metres with {option('--unit')}",
            code="ambiguous_unit",
        )
    stated = unit_named(heading.units[0])
    if given and stated and not given.is_kin_of(stated.metres):
        raise InputError(
            f"{where} is in the unit {stated.name}, not {given.name}; leave {option('--unit')} "
            "out, or mend the header",
            code="unit_conflict",
        )
    return given or stated


def _differed_by_land(unit: str, spec: Spec) -> bool:
    """Tell whether a unit's length is uncertain, because it differed from land to land.

    Of the Rute, we know only the Bavarian one.
    """
    if unit == "Rute":
        return spec.system is None or spec.system.id != "bavaria"
    return unit == "local measure"


def _other_unit_named(texts: list[str], metres_used: float | None) -> list[Diagnostic]:
    """Warn of the first text that names only other units than the one used.

    A title or a column of units may speak of heights, so it is not applied, nor refused.
    """
    for text in texts:
        units = [unit for name in heading_of(text).units if (unit := unit_named(name))]
        if units and metres_used and not any(unit.is_kin_of(metres_used) for unit in units):
            message = (
                f"the file says {text[:60]!r}, but its coordinates were read in units of "
                f"{metres_used:.10g} m; if that applies to them, give "
                f"{option('--unit', units[0].name)}"
            )
            return [warning("other_unit_named", message)]
    return []


def _values_of_unit_columns(catalogue: Catalogue) -> list[str]:
    """Give the distinct values in the first rows of any column with a header such as "unit"."""
    values: list[str] = []
    for column, dtype in catalogue.schema.items():
        if header_key(column) in whole_headers("unit") and dtype == pl.String:
            cells = catalogue.sample([column]).to_series().drop_nulls().unique(maintain_order=True)
            values += filter(qualifies, cells.head(_VALUES_LOOKED_AT))
    return values


def _speaks_of_units(title: str) -> bool:
    """Tell whether a title may state a unit, as "Coordinates in feet" does and "Long Yard" not."""
    words = {*header_key(title).split()}
    return bool(words & {"in", *whole_headers("unit")}) or any(mark in title for mark in "([")


def check_angles(
    catalogue: Catalogue, axes: Columns, source: Source, diagnostics: list[Diagnostic]
) -> None:
    """Refuse options that would read angles otherwise than their headers say.

    Numbers that may be DD.MMSS under a header of degrees, minutes and seconds only add a warning to
    `diagnostics`.
    """
    for column, *further_parts in axes:
        heading = catalogue.heading(column)
        if needs := _needed_for_notation(heading, source) or _needed_for_meridian(heading, source):
            raise InputError(
                f"{catalogue.name}: by its header, the column {column!r} needs {needs}",
                code="header_needs_option",
            )
        is_read_as_decimal = source.angles == "degrees" and not further_parts
        if heading.notation == "dms" and is_read_as_decimal and _may_be_packed(catalogue, column):
            diagnostics.append(
                warning(
                    "dms_header",
                    f"{column!r} is headed as degrees, minutes and seconds, but its numbers "
                    "were read as decimal degrees; if they are DD.MMSSsss, give "
                    f"{option('--angles', 'packed')}",
                )
            )


def _needed_for_notation(heading: Heading, source: Source) -> str | None:
    """Say what option the unit or notation in a header needs; None if it is read rightly."""
    if heading.units:
        return f"a {option('--from')} that has lengths"
    if heading.notation not in _NOTATIONS_NEEDING_OPTION or heading.notation == source.angles:
        return None
    crs = source.spec.crs
    if heading.notation == "gon" and crs and math.isclose(crs.frame.unit, DEGREES_PER_UNIT["gon"]):
        return None  # the CRS itself counts in gon
    return option("--angles", heading.notation)


def _needed_for_meridian(heading: Heading, source: Source) -> str | None:
    """Say what option the prime meridian in a header needs; None if it is read rightly."""
    if heading.meridian == "Greenwich" and source.ferro:
        return f"to be read without {option('--ferro', True)}"
    if source.spec.crs and source.spec.crs.frame.meridian:
        return None  # the CRS brings its own
    if heading.meridian == "Ferro" and not source.ferro:
        return option("--ferro", True)
    if heading.meridian in _CRS_WITH_MERIDIAN:
        example = option("--from", _CRS_WITH_MERIDIAN[heading.meridian])
        return f"a CRS with that prime meridian, such as {example}"
    return None


def _may_be_packed(catalogue: Catalogue, column: str) -> bool:
    """Tell whether a column holds bare numbers such as 52.2507, which may mean 52°25′07″."""
    cells = catalogue.sample([column]).to_series()
    if cells.dtype == pl.String:
        return cells.str.contains(_MAY_BE_PACKED).any()
    return cells.dtype.is_float()
