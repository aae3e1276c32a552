"""Find the datum, projection or CRS that a list names, and compare it with the source.

A coordinate's own header is honoured or refused. A title or another column only draws a warning.
"""

import math
import re
from collections.abc import Iterable
from dataclasses import replace

import polars as pl

from ..base.diagnostics import Diagnostic, option, warning
from ..base.errors import InputError
from ..base.notation.headers import Heading, axis_of, header_key, heading_of
from ..base.notation.vocabulary import whole_headers
from ..crs.datums.change import same_datum
from ..crs.datums.datum import Datum
from ..crs.specs import Spec, spec_of_crs
from ..crs.systems.system import same_origin
from ..formats.catalogue import Catalogue
from .source import Source

_GEOCENTRIC_AXIS = 6378137.0  # of WGS 84 and GRS 80, whose datums agree to a metre or two
_ON_CASSINI = ("Cassini", "Soldner")
_VALUES_LOOKED_AT = 20  # in a column of CRSs
_WORDS_LOOKED_AT = 20  # of a header, for the name of a datum
_SHORTEST_DATUM_NAME = 4  # letters, as in ED50
_SAME_AXIS = 0.5  # metres by which the semi-major axes of one ellipsoid may differ
_TITLES = "the text above the table"


def named_crs(heading: Heading) -> str | None:
    """Give the code of the CRS or datum that a heading names; None if it names neither.

    Words that are not in the vocabulary may be EPSG's name for a datum, as "Arc 1960".
    """
    if heading.crs or heading.datums:
        return heading.crs or heading.datums[0]
    words = [word for word in heading.unknown[:_WORDS_LOOKED_AT] if word != "column"]
    if len("".join(words)) < _SHORTEST_DATUM_NAME:
        return None
    from ..crs.proj_database import datum_codes

    for length in (3, 2, 1):  # the longest name wins
        for start in range(len(words)):
            if code := datum_codes().get("".join(words[start : start + length])):
                return code
    return None


def spec_of_code(code: str) -> Spec | None:
    """Look up a code such as EPSG:25833; None if it is no horizontal CRS, as a height system."""
    from ..crs.proj_database import find_crs

    crs = find_crs(code)
    return spec_of_crs(crs) if crs and (crs.is_geographic or crs.is_projected) else None


def conflicting_name(heading: Heading, spec: Spec, datum: Datum | None = None) -> str | None:
    """Name the heading's projection, CRS or datum that the source is not in; None if they agree.

    `datum` stands in for a source that has none of its own.
    """
    if spec.local:
        return None
    if heading.projection and not spec.is_angular and not _has_projection(spec, heading):
        return f"{heading.projection} {heading.zone or ''}".strip()
    code = named_crs(heading)
    named = spec_of_code(code) if code else None
    if not named or not named.own_datum:
        return None
    if not named.is_angular and not _same_projection(named, spec):
        return code
    is_other_meridian = _meridian_of(named) != _meridian_of(spec)
    if is_other_meridian and spec.is_angular and (heading.crs or _meridian_of(named)):
        return code
    datum = spec.own_datum or datum
    if datum and not _may_be_same_datum(named.own_datum, datum):
        return named.own_datum.name
    return None


def with_crs_of_headers(
    catalogue: Catalogue, columns: list[str], source: Source, has_from: bool
) -> Source:
    """Complete the source from the headers of its columns, and refuse one that they contradict.

    Without `--from`, the CRS that a header names is the source.
    """
    for column in columns:
        heading = catalogue.heading(column)
        code = named_crs(heading)
        named = spec_of_code(code) if code else None
        if named and source.spec.is_bare_geographic and not has_from:
            note = f"the header {column!r} names {named.label}"
            source = replace(source, spec=named, note=note)
        elif (
            named
            and named.is_angular
            and source.spec.is_bare_geographic
            and not _meridian_of(named)
        ):
            source = replace(source, claimed_datum=named.own_datum)
        elif other := conflicting_name(heading, source.spec):
            remedy = (
                option("--from", code)
                if named and source.spec.is_angular
                else f"the {option('--from')} that fits"
            )
            raise InputError(
                f"{catalogue.name}: the header {column!r} names {other}, which contradicts "
                f"{source.spec.label}; give {remedy}, or rename the column",
                code="crs_conflict",
            )
    return source


def projected_crs_in_headers(catalogue: Catalogue) -> Spec | None:
    """Give the projected CRS that the headers name by its code, if they name just one."""
    codes = {heading_of(column).crs for column in catalogue.schema if axis_of(column)}
    specs = [spec for code in codes if code and (spec := spec_of_code(code))]
    return specs[0] if len(specs) == 1 and not specs[0].is_angular else None


def other_crs_warnings(catalogue: Catalogue, spec: Spec, datum: Datum | None) -> list[Diagnostic]:
    """Warn where the titles, or a column of CRSs, name another CRS or datum than the source's."""
    conflicts_by_place = {}
    in_titles = _contradictions(catalogue.titles, spec, datum)
    if all(in_titles):  # titles may name the old system beside the new one
        conflicts_by_place[_TITLES] = in_titles
    for column, values in _columns_of_crss(catalogue).items():
        conflicts_by_place[f"the column {column!r}"] = _contradictions(values, spec, datum)

    on_datum = f" on {datum.name}" if datum else ""
    warnings = []
    for where, conflicts in conflicts_by_place.items():
        if names := [name for name in conflicts if name]:
            text = (
                f"{where} names {names[0]}, but the input was taken to be in "
                f"{spec.label}{on_datum}; if it is not, give {option('--from')}"
            )
            warnings.append(warning("other_crs_named", text))
    return warnings


def _contradictions(texts: Iterable[str], spec: Spec, datum: Datum | None) -> list[str | None]:
    """Give, for each text that names a CRS, what in it contradicts the source, or None.

    Texts that name no CRS are left out.
    """
    # In running text, an unknown word is no datum, and a projection says nothing of angles.
    headings = [heading_of(text)._replace(unknown=()) for text in texts]
    return [
        conflicting_name(heading, spec, datum)
        for heading in headings
        if named_crs(heading) or (heading.projection and not spec.is_angular)
    ]


def _columns_of_crss(catalogue: Catalogue) -> dict[str, list[str]]:
    """Give the distinct values in the first rows of each column with a header such as "EPSG"."""
    found = {}
    for column, dtype in catalogue.schema.items():
        may_hold_codes = dtype == pl.String or dtype.is_integer()
        if may_hold_codes and header_key(column) in whole_headers("crs"):
            cells = catalogue.sample([column]).to_series().cast(pl.String).drop_nulls()
            if header_key(column) != "datum":  # in German that is a date, and 1931 no code
                cells = cells.str.replace("^([0-9]{4,5})$", "EPSG:$1")
            found[column] = cells.unique(maintain_order=True).head(_VALUES_LOOKED_AT).to_list()
    return found


def _has_projection(spec: Spec, heading: Heading) -> bool:
    """Tell whether a source may be in the projection and zone that a header names, as "UTM33"."""
    if heading.projection in _ON_CASSINI or not spec.crs:
        return spec.is_soldner == (heading.projection in _ON_CASSINI)
    conversion = spec.crs.crs.coordinate_operation
    if not conversion or spec.crs.crs.is_bound:
        return True  # we cannot tell
    zone = re.search(r"(?:UTM|Kruger) zone ([0-9]+)", conversion.name)
    if zone and heading.zone not in (None, int(zone[1])):
        return False
    is_utm = "UTM" in conversion.name
    if heading.projection in ("UTM", "Gauß-Krüger"):
        is_other_kind = zone and is_utm != (heading.projection == "UTM")
        return "Transverse Mercator" in conversion.method_name and not is_other_kind
    return str(heading.projection) in conversion.method_name


def _same_projection(named: Spec, spec: Spec) -> bool:
    """Tell whether the source has the projection of a projected CRS that a header names."""
    if named.system and spec.system:
        return same_origin(named.system, spec.system)
    if named.crs and spec.crs and not spec.is_angular:
        return bool(named.crs.crs.coordinate_operation == spec.crs.crs.coordinate_operation)
    return bool(named.system and spec.column)  # the rows may name that system


def _may_be_same_datum(named: Datum, datum: Datum) -> bool:
    """Tell whether the datum that a header names may be a loose name for the source's.

    Their ellipsoids must agree. Then it may if both are geocentric, if they are the same datum, or
    if the source's is not registered.
    """
    if not math.isclose(named.ellipsoid.a, datum.ellipsoid.a, abs_tol=_SAME_AXIS):
        return False
    if named.ellipsoid.a == _GEOCENTRIC_AXIS or same_datum(named, datum):
        return True
    from ..crs.datums.identity import identity_of

    return not identity_of(datum).registered


def _meridian_of(spec: Spec) -> float:
    """Give the prime meridian of a geographic CRS, in degrees; 0 for any other SPEC."""
    return round(spec.crs.frame.meridian, 6) if spec.crs and spec.is_angular else 0.0
