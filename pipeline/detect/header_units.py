"""The units, notation and meridian that headers state: each is honoured or refused."""

import math

import polars as pl

from ..base.diagnostics import Diagnostic, note, option, warning
from ..base.errors import InputError
from ..base.notation.headers import header_key, heading_of, qualifies
from ..base.notation.vocabulary import whole_headers
from ..crs.specs import Spec
from ..crs.units import LengthUnit, unit_named
from ..formats.catalogue import Catalogue
from .columns import Columns, stated_axis
from .source import Source

Units = tuple[LengthUnit, LengthUnit]
_NEEDED_FORMS = ("gon", "radians", "packed")


def length_units(
    catalogue: Catalogue,
    columns: list[str],
    spec: Spec,
    given: LengthUnit | None,
    diagnostics: list[Diagnostic],
) -> Units | None:
    """Those of the two columns; None where they are the system's own. `given` is `--unit`."""
    first, second = (_unit_of(catalogue, column, spec, given) for column in columns)
    first, second = first or second, second or first
    _doubt_beside(catalogue, first.metres if first else spec.unit, diagnostics, bool(first))
    if not (first and second):
        return None
    if spec.unit and first.counted_in(spec.unit) == second.counted_in(spec.unit) == 1:
        return None
    for unit in dict.fromkeys([first, second]):
        if unit.name != "metre" or spec.unit:
            diagnostics.append(
                note("unit_applied", f"read lengths in the unit {unit.name} ({unit.metres:.10g} m)")
            )
    return first, second


def _unit_of(
    catalogue: Catalogue, column: str, spec: Spec, given: LengthUnit | None
) -> LengthUnit | None:
    heading = catalogue.heading(column)
    where = f"{catalogue.name}: by its header, the column {column!r}"
    if stated_axis(column) in ("lat", "lon") and heading.notation:
        raise InputError(
            f"{where} holds angles, but {spec.label} has lengths; check {option('--from')}",
            code="unit_conflict",
        )
    if not heading.units:
        return given
    is_bavarian = spec.system is not None and spec.system.id == "bavaria"
    is_vague = heading.units[0] == "local measure" or (
        heading.units[0] == "Rute" and not is_bavarian
    )
    if is_vague or len(heading.units) > 1:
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


def _doubt_beside(
    catalogue: Catalogue, used: float | None, diagnostics: list[Diagnostic], is_stated: bool
) -> None:
    """A title or a column of units may speak of heights, so it only draws a warning."""
    texts = [] if is_stated else [t for t in catalogue.titles if _speaks_of_units(t)]
    for column, dtype in catalogue.schema.items():
        if header_key(column) in whole_headers("unit") and dtype == pl.String:
            cells = catalogue.sample([column]).to_series().drop_nulls().unique(maintain_order=True)
            texts += filter(qualifies, cells.head(20))
    for text in texts:
        units = [unit for name in heading_of(text).units if (unit := unit_named(name))]
        if units and used and not any(unit.is_kin_of(used) for unit in units):
            diagnostics.append(
                warning(
                    "other_unit_named",
                    f"the file says {text[:60]!r}, but its coordinates were read in units of "
                    f"{used:.10g} m; if that applies to them, give "
                    f"{option('--unit', units[0].name)}",
                )
            )
            return


def _speaks_of_units(title: str) -> bool:
    words = {*header_key(title).split()}
    return bool(words & {"in", *whole_headers("unit")}) or any(mark in title for mark in "([")


def check_angles(
    catalogue: Catalogue, axes: Columns, source: Source, diagnostics: list[Diagnostic]
) -> None:
    """Refuse options that would read angles otherwise than their headers say."""
    frame = source.spec.crs.frame if source.spec.crs else None
    for column, *further_parts in axes:
        heading, needs = catalogue.heading(column), None
        is_in_gon = heading.notation == "gon" and frame and math.isclose(frame.unit, 0.9)
        if heading.units:
            needs = f"a {option('--from')} that has lengths"
        elif (
            heading.notation in _NEEDED_FORMS
            and source.angles != heading.notation
            and not is_in_gon
        ):
            needs = option("--angles", heading.notation)
        elif heading.meridian == "Greenwich" and source.ferro:
            needs = f"to be read without {option('--ferro', True)}"
        elif heading.meridian == "Ferro" and not source.ferro and not (frame and frame.meridian):
            needs = option("--ferro", True)
        elif heading.meridian in ("Paris", "Rome") and not (frame and frame.meridian):
            code = "EPSG:4807" if heading.meridian == "Paris" else "EPSG:4806"
            needs = f"a CRS with that prime meridian, such as {option('--from', code)}"
        if needs:
            raise InputError(
                f"{catalogue.name}: by its header, the column {column!r} needs {needs}",
                code="header_needs_option",
            )
        if heading.notation == "dms" and source.angles == "degrees" and not further_parts:
            cells = catalogue.sample([column]).to_series()
            if cells.dtype.is_float() or (
                cells.dtype == pl.String and cells.str.contains(r"^-?[0-9]+[.,][0-9]{4,}$").any()
            ):
                diagnostics.append(
                    warning(
                        "dms_header",
                        f"{column!r} is headed as degrees, minutes and seconds, but its numbers "
                        "were read as decimal degrees; if they are DD.MMSSsss, give "
                        f"{option('--angles', 'packed')}",
                    )
                )
