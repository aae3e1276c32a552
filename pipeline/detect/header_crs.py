"""A datum, projection or CRS that a header, a title or a column names."""

import math
import re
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
_SHOWN_VALUES = 20
_TITLES = "the text above the table"


def named_crs(heading: Heading) -> str | None:
    """The code of the CRS or datum that a heading names, also by EPSG's name for the datum."""
    if heading.crs or heading.datums:
        return heading.crs or heading.datums[0]
    words = [word for word in heading.unknown[:20] if word != "column"]
    if len("".join(words)) < 4:
        return None
    from ..crs.proj_database import datum_codes

    runs = ("".join(words[at : at + size]) for size in (3, 2, 1) for at in range(len(words)))
    return next(filter(None, map(datum_codes().get, runs)), None)


def spec_of_code(code: str) -> Spec | None:
    """None for a code of no horizontal CRS, such as that of a height system."""
    from ..crs.proj_database import find_crs

    crs = find_crs(code)
    return spec_of_crs(crs) if crs and (crs.is_geographic or crs.is_projected) else None


def contradicts(heading: Heading, spec: Spec, datum: Datum | None = None) -> str | None:
    """What a heading names that the source is not. `datum` stands in for a source without one."""
    if spec.local:
        return None
    if heading.projection and not spec.is_angular and not _has_projection(spec, heading):
        return f"{heading.projection} {heading.zone or ''}".strip()
    code, datum = named_crs(heading), spec.own_datum or datum
    if not code or not (named := spec_of_code(code)) or not named.own_datum:
        return None
    if not named.is_angular and not _same_projection(named, spec):
        return code
    is_other_meridian = _meridian_of(named) != _meridian_of(spec)
    if is_other_meridian and spec.is_angular and (heading.crs or _meridian_of(named)):
        return code
    if datum and not _alike(named.own_datum, datum):
        return named.own_datum.name
    return None


def with_headed_crs(
    catalogue: Catalogue, columns: list[str], source: Source, has_from: bool
) -> Source:
    """Without `--from`, what the headers name is the source. A contradiction is refused."""
    for column in columns:
        heading = catalogue.heading(column)
        code = named_crs(heading)
        named = spec_of_code(code) if code else None
        if named and source.spec == Spec() and not has_from:
            note = f"the header {column!r} names {named.label}"
            source = replace(source, spec=named, note=note)
        elif named and named.is_angular and source.spec == Spec() and not _meridian_of(named):
            source = replace(source, claimed_datum=named.own_datum)
        elif other := contradicts(heading, source.spec):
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


def headed_plane(catalogue: Catalogue) -> Spec | None:
    """The projected CRS, if the headers name just one by its code."""
    codes = {heading_of(column).crs for column in catalogue.schema if axis_of(column)}
    specs = [spec for code in codes if code and (spec := spec_of_code(code))]
    return specs[0] if len(specs) == 1 and not specs[0].is_angular else None


def doubts_beside(catalogue: Catalogue, spec: Spec, datum: Datum | None) -> list[Diagnostic]:
    """Warnings where the titles, or a column of CRSs, name only what the source is not."""
    texts = {_TITLES: list(catalogue.titles)}
    for column, dtype in catalogue.schema.items():
        if header_key(column) in whole_headers("crs") and (
            dtype == pl.String or dtype.is_integer()
        ):
            cells = catalogue.sample([column]).to_series().cast(pl.String).drop_nulls()
            if header_key(column) != "datum":  # which in German is a date
                cells = cells.str.replace("^([0-9]{4,5})$", "EPSG:$1")
            texts[f"the column {column!r}"] = [*cells.unique(maintain_order=True)[:_SHOWN_VALUES]]
    warnings = []
    for where, lines in texts.items():
        # In running text, an unknown word is no datum, and a projection says nothing of angles.
        headings = [heading_of(line)._replace(unknown=()) for line in lines]
        named = [h for h in headings if named_crs(h) or (h.projection and not spec.is_angular)]
        others = [contradicts(heading, spec, datum) for heading in named]
        is_title = where is _TITLES  # which may name the old system and the new
        if any(others) and (all(others) or not is_title):
            on_datum = f" on {datum.name}" if datum else ""
            warnings.append(
                warning(
                    "other_crs_named",
                    f"{where} names {next(filter(None, others))}, but the input was taken to be in "
                    f"{spec.label}{on_datum}; if it is not, give {option('--from')}",
                )
            )
    return warnings


def _has_projection(spec: Spec, heading: Heading) -> bool:
    if heading.projection in _ON_CASSINI or not spec.crs:
        return spec.is_soldner == (heading.projection in _ON_CASSINI)
    conversion = spec.crs.crs.coordinate_operation
    if not conversion or spec.crs.crs.is_bound:
        return True
    zone = re.search(r"(?:UTM|Kruger) zone ([0-9]+)", conversion.name)
    if zone and heading.zone not in (None, int(zone[1])):
        return False
    is_utm = "UTM" in conversion.name
    if heading.projection in ("UTM", "Gauß-Krüger"):
        is_other_kind = zone and is_utm != (heading.projection == "UTM")
        return "Transverse Mercator" in conversion.method_name and not is_other_kind
    return str(heading.projection) in conversion.method_name


def _same_projection(named: Spec, spec: Spec) -> bool:
    if named.system and spec.system:
        return same_origin(named.system, spec.system)
    if named.crs and spec.crs and not spec.is_angular:
        return bool(named.crs.crs.coordinate_operation == spec.crs.crs.coordinate_operation)
    return bool(named.system and spec.column)


def _alike(named: Datum, datum: Datum) -> bool:
    """Tell whether a header may loosely mean this datum by the one that it names."""
    if not math.isclose(named.ellipsoid.a, datum.ellipsoid.a, abs_tol=0.5):
        return False
    if named.ellipsoid.a == _GEOCENTRIC_AXIS or same_datum(named, datum):
        return True
    from ..crs.datums.identity import identity_of

    return not identity_of(datum).registered


def _meridian_of(spec: Spec) -> float:
    """Give the meridian from which a SPEC's own coordinates count, if they are angles."""
    return round(spec.crs.frame.meridian, 6) if spec.crs and spec.is_angular else 0.0
