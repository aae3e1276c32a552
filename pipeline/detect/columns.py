"""Find the columns that hold the coordinates, by their headers or as the user names them."""

from collections.abc import Collection

import polars as pl

from ..base.diagnostics import Diagnostic, option, warning
from ..base.errors import TRY_IDENTIFY, InputError, did_you_mean, listed
from ..base.notation.headers import EAST_LIKE, NORTH_LIKE, Heading, axis_of, header_key, heading_of
from ..base.notation.vocabulary import whole_headers
from ..crs.specs import Spec
from ..formats.catalogue import TEXT_TYPES, Catalogue
from .header_crs import contradicts

Columns = tuple[list[str], list[str]]  # each axis: one column, or the parts of a split angle
ASK_FOR_COLUMNS = f"name them with {option('--columns', 'FIRST,SECOND')}, north-like first"
_PART_ORDER = {"minutes": 1, "seconds": 2}


def pick_column(catalogue: Catalogue, name: str) -> str:
    """The column that the user means: by its name, its name in other spelling, or its number."""
    columns, name = list(catalogue.schema), name.strip()
    if name in columns:
        return name
    alike = [column for column in columns if header_key(column) == header_key(name)]
    if len(alike) == 1:
        return alike[0]
    if name.isdecimal() and 1 <= int(name) <= len(columns):
        return columns[int(name) - 1]
    raise InputError(
        f"{catalogue.name} has no column {name!r}{did_you_mean(name, columns)}; "
        f"choose from {listed(columns, 30)}",
        code="no_such_column",
    )


def named_columns(
    catalogue: Catalogue, names: tuple[str, str], diagnostics: list[Diagnostic]
) -> Columns:
    """The columns of `--columns`."""
    first, second = (
        [pick_column(catalogue, part) for part in ([n] if n in catalogue.schema else n.split("+"))]
        for n in names
    )
    if set(first) & set(second):
        raise InputError(
            f"{catalogue.name}: {option('--columns')} names {first[0]!r} for both coordinates",
            code="bad_columns",
        )
    if stated_axis(first[0]) in EAST_LIKE and stated_axis(second[0]) in NORTH_LIKE:
        diagnostics.append(
            warning(
                "columns_order",
                f"{option('--columns')} takes the north-like column first, but got {first[0]!r}, "
                f"{second[0]!r}; they were read in that order",
            )
        )
    for parts in (first, second):
        _check_nothing_left_out(catalogue, parts)
    return first, second


def columns_option(catalogue: Catalogue, first: str, second: str) -> str:
    """The option that names two columns, ready to be typed."""
    return option("--columns", ",".join(typed_columns(catalogue, first, second)))


def typed_columns(catalogue: Catalogue, first: str, second: str) -> tuple[str, str]:
    """Name two columns as `--columns` takes them: by number, where their names would not do."""
    if catalogue.has_header and not any(mark in first + second for mark in ",+"):
        return first, second
    names = list(catalogue.schema)
    return str(names.index(first) + 1), str(names.index(second) + 1)


def stated_axis(column: str) -> str | None:
    """Also of a header with other words in it, such as "old_southing"; one letter is too little."""
    heading = heading_of(column)
    return None if heading.unknown and heading.is_letter else heading.axis


def find_columns(catalogue: Catalogue, spec: Spec) -> Columns | None:
    """The columns whose headers say that they hold such coordinates. It may be x and y."""
    headings = {
        column: heading
        for column in catalogue.schema
        if axis_of(column) and (heading := heading_of(column)).part not in ("hemisphere", "sign")
    }
    named = (("lat",), ("lon",)) if spec.is_angular else (NORTH_LIKE[1:], EAST_LIKE[1:])
    bare = ("x",), ("y",)
    plain = {column: heading for column, heading in headings.items() if heading.is_plain}
    fitting = {c: h for c, h in headings.items() if h.is_plain or not contradicts(h, spec)}
    attempts = [(plain, named), (plain if may_be_prussian(spec) else {}, bare), (fitting, named)]
    attempts += [] if spec.is_angular else [(fitting, bare)]
    for candidates, axes in [*attempts, (headings, named)]:
        first, second = ({c: h for c, h in candidates.items() if h.axis in like} for like in axes)
        if not all(any(h.is_letter for h in found.values()) for found in (first, second)):
            # A lone "B" or "E" beside a proper name is some other column.
            first, second = (
                {c: h for c, h in found.items() if not h.is_letter} or found
                for found in (first, second)
            )
        if first and second:
            return _one_reading(catalogue, first), _one_reading(catalogue, second)
    return None


def is_bare(columns: Columns) -> bool:
    """Whether the columns are called just x and y."""
    return [axis_of(parts[0]) for parts in columns] == ["x", "y"]


def may_be_prussian(spec: Spec) -> bool:
    return spec.column is not None or (spec.system is not None and spec.system.number is not None)


def _one_reading(catalogue: Catalogue, found: dict[str, Heading]) -> list[str]:
    """The one column of an axis, or the parts of one angle in order."""
    places = {column: _PART_ORDER.get(heading.part or "", 0) for column, heading in found.items()}
    parts = sorted(places, key=places.__getitem__)
    counts_south = len(parts) == 1 and found[parts[0]].is_reversed  # "Lat S" holds no seconds
    if sorted(places.values()) != list(range(len(parts))) and not counts_south:
        problem = "lack their degrees" if places[parts[0]] else "can each hold the same coordinate"
        raise InputError(
            f"{catalogue.name}: the columns {listed(parts)} {problem}; {ASK_FOR_COLUMNS}",
            code="ambiguous_columns",
        )
    return parts


def _check_nothing_left_out(catalogue: Catalogue, parts: list[str]) -> None:
    """Whole degrees without the minutes beside them would pass for an angle."""
    columns = list(catalogue.schema)
    for following in columns[columns.index(parts[-1]) + 1 :][:1]:
        heading = heading_of(following)
        if _PART_ORDER.get(heading.part or "") == len(parts) and not heading.unknown:
            cells = catalogue.sample(parts[-1:]).to_series().cast(pl.String)
            if heading.axis in ("lat", "lon") and not cells.str.contains("[.,]0*[1-9]").any():
                raise InputError(
                    f"{catalogue.name}: {following!r} holds the {heading.part} of {parts[0]!r}; "
                    f"join the parts with + in {option('--columns')}, as in "
                    f"{'+'.join([*parts, following])}",
                    code="bad_columns",
                )


def not_found(catalogue: Catalogue, spec: Spec) -> InputError:
    """The refusal of headers that name no coordinates of this kind."""
    remedy = ASK_FOR_COLUMNS
    if spec.is_angular and set(map(axis_of, catalogue.schema)) & {"x", "northing", "southing"}:
        remedy = (
            f"give {option('--from', 'SYSTEM')} if these are plane coordinates ({TRY_IDENTIFY}); "
            f"otherwise {remedy}"
        )
    return InputError(
        f"{catalogue.name}: found no columns for {' and '.join(spec.axis_names)} among "
        f"{listed(catalogue.schema, 30)}; {remedy}",
        code="no_coordinate_columns",
    )


def id_column(catalogue: Catalogue, taken: Collection[str]) -> str | None:
    """The column that is headed like an id, or else the first, unless it is `taken`."""
    free = {name: dtype for name, dtype in catalogue.schema.items() if name not in taken}
    labels = [name for name, dtype in free.items() if dtype in TEXT_TYPES or dtype.is_numeric()]
    headed = [name for name in labels if header_key(name) in whole_headers("id")]
    first = next((name for name in catalogue.schema if name != catalogue.feature_ids), None)
    is_label = first in labels and not free[first].is_float()
    return headed[0] if headed else first if is_label else catalogue.feature_ids
