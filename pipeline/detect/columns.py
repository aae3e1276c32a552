"""Find the columns that hold the coordinates, by their headers or as the user names them."""

from collections.abc import Collection, Iterator
from typing import NamedTuple

import polars as pl

from ..base.diagnostics import Diagnostic, if_available, option, warning
from ..base.errors import TRY_IDENTIFY, InputError, did_you_mean, listed
from ..base.guess_log import log_rejected
from ..base.notation.headers import (
    EAST_LENGTHS,
    EAST_LIKE,
    NORTH_LENGTHS,
    NORTH_LIKE,
    Heading,
    axis_of,
    header_key,
    heading_of,
)
from ..base.notation.vocabulary import whole_headers
from ..crs.specs import Spec
from ..formats.catalogue import TEXT_TYPES, Catalogue
from .header_crs import conflicting_name

Columns = tuple[list[str], list[str]]  # each axis: one column, or the parts of a split angle
ASK_FOR_COLUMNS = f"name them with {option('--columns', 'FIRST,SECOND')}, north-like first"
_HAS_FRACTION = "[.,]0*[1-9]"
_LISTED_COLUMNS = 30  # in an error

_Headings = dict[str, Heading]  # by column


class _AxisNames(NamedTuple):
    """The axes that a header may name, for each of the two coordinates."""

    north: tuple[str, ...]
    east: tuple[str, ...]


_ANGLES = _AxisNames(("lat",), ("lon",))
_LENGTHS = _AxisNames(NORTH_LENGTHS, EAST_LENGTHS)
_X_AND_Y = _AxisNames(("x",), ("y",))  # `axis_order` settles which is north


def pick_column(catalogue: Catalogue, name: str) -> str:
    """Find the column that the user means: by its name, another spelling of it, or its number.

    If there is none, the error lists the columns.
    """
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
        f"choose from {listed(columns, _LISTED_COLUMNS)}",
        code="no_such_column",
    )


def named_columns(
    catalogue: Catalogue, names: tuple[str, str], diagnostics: list[Diagnostic]
) -> Columns:
    """Find the two axes' columns that `--columns` names; warn in `diagnostics` if east is first.

    A column that is named twice is refused, and so are degrees without their minutes.
    """
    first, second = (pick_parts(catalogue, name) for name in names)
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


def pick_parts(catalogue: Catalogue, name: str) -> list[str]:
    """Find the columns of one axis, such as "deg+min+sec", unless one column is called so."""
    parts = [name] if name in catalogue.schema else name.split("+")
    return [pick_column(catalogue, part) for part in parts]


def columns_option(catalogue: Catalogue, first: str, second: str) -> str:
    """Name `--columns` inside a message, with these two columns by header or by number."""
    return option("--columns", ",".join(typed_columns(catalogue, first, second)))


def typed_columns(catalogue: Catalogue, first: str, second: str) -> tuple[str, str]:
    """Name two columns as `--columns` takes them: by number, where their names would not do."""
    if catalogue.has_header and not any(mark in first + second for mark in ",+"):
        return first, second
    names = list(catalogue.schema)
    return str(names.index(first) + 1), str(names.index(second) + 1)


def stated_axis(column: str) -> str | None:
    """Give the axis that a header names, even among unknown words, as in "old_southing".

    One letter among unknown words, as in "Block E", is too little.
    """
    heading = heading_of(column)
    return None if heading.unknown and heading.is_letter else heading.axis


def find_columns(catalogue: Catalogue, spec: Spec) -> Columns | None:
    """Find the north-like and east-like columns by their headers; None if there is no pair.

    Headers that suit the source are preferred, and two equally good ones for an axis are refused.
    Columns headed x and y come in that order, which `axis_order` may yet turn round.
    """
    headings = _axis_headings(catalogue)
    for candidates, axes in _searches(headings, spec):
        if pair := _both_axes(candidates, axes):
            north, east = (_parts_in_order(catalogue, found) for found in pair)
            _log_other_columns(headings, north + east, spec)
            return north, east
    _log_other_columns(headings, [], spec)
    return None


def _axis_headings(catalogue: Catalogue) -> _Headings:
    """Give, by column, each heading that clearly names an axis and not only its sign."""
    headings = {}
    for column in catalogue.schema:
        heading = heading_of(column)
        if stated_axis(column) and heading.unknown:
            log_rejected("columns", repr(column), f"its header also says {listed(heading.unknown)}")
        elif axis_of(column) and heading.part not in ("hemisphere", "sign"):
            headings[column] = heading
    return headings


def _searches(headings: _Headings, spec: Spec) -> Iterator[tuple[_Headings, _AxisNames]]:
    """Yield the searches for a pair of columns, best first: the candidates and the axes wanted.

    A list may hold several pairs, as "Northing" beside "UTM northing". Plain headers win over
    labelled ones, and names over x and y.
    """
    names = _ANGLES if spec.is_angular else _LENGTHS
    plain = {column: heading for column, heading in headings.items() if heading.is_plain}
    fitting = {
        column: heading
        for column, heading in headings.items()
        if heading.is_plain or not conflicting_name(heading, spec)
    }
    yield plain, names
    if may_be_prussian(spec):
        yield plain, _X_AND_Y
    yield fitting, names
    if not spec.is_angular:
        yield fitting, _X_AND_Y
    yield headings, names  # so that the error is about the contradiction, not about missing columns


def _both_axes(candidates: _Headings, axes: _AxisNames) -> tuple[_Headings, _Headings] | None:
    """Select the columns of the north-like and of the east-like axis; None if one has none."""
    north = {column: found for column, found in candidates.items() if found.axis in axes.north}
    east = {column: found for column, found in candidates.items() if found.axis in axes.east}
    if not (north and east):
        return None
    if _has_letter(north) and _has_letter(east):
        return north, east  # "B" and "L" make a pair, which is as good as any other
    return _preferring_words(north), _preferring_words(east)


def _has_letter(headings: _Headings) -> bool:
    """Tell whether any of the headings names its axis by a single letter, such as "B"."""
    return any(heading.is_letter for heading in headings.values())


def _preferring_words(headings: _Headings) -> _Headings:
    """Drop single-letter headings such as "B" or "E", unless they are all that the axis has.

    Beside a proper name for the axis, such a column holds something else.
    """
    words = {column: heading for column, heading in headings.items() if not heading.is_letter}
    return words or headings


def _log_other_columns(headings: _Headings, chosen: list[str], spec: Spec) -> None:
    """Write to the guess log why each column with an axis in its header was not chosen."""
    if chosen:
        why = f"the headers {listed(map(repr, chosen))} suit {spec.label} better"
    else:
        why = f"it is not one of a pair of axes for {spec.label}"
    for column in headings:
        if column not in chosen:
            log_rejected("columns", repr(column), why)


def are_x_and_y(columns: Columns) -> bool:
    """Tell whether the columns are called just x and y."""
    return [axis_of(parts[0]) for parts in columns] == ["x", "y"]


def may_be_prussian(spec: Spec) -> bool:
    """Tell whether a SPEC is a system of the book, or a column whose rows may name one."""
    return spec.column is not None or (spec.system is not None and spec.system.number is not None)


def _place_in_angle(heading: Heading) -> int:
    """Give 1 for a column of minutes, 2 for one of seconds, and 0 for any other."""
    return {"minutes": 1, "seconds": 2}.get(heading.part or "", 0)


def _parts_in_order(catalogue: Catalogue, found: _Headings) -> list[str]:
    """Give the one column of an axis, or its degrees, minutes and seconds; refuse anything else."""
    places = {column: _place_in_angle(heading) for column, heading in found.items()}
    parts = sorted(found, key=lambda column: places[column])
    if len(parts) == 1 and found[parts[0]].is_reversed:
        return parts  # the S of "Lat S" is south, and not seconds
    has_each_part_once = [places[column] for column in parts] == list(range(len(parts)))
    if has_each_part_once:
        return parts
    has_degrees = places[parts[0]] == 0
    problem = "can each hold the same coordinate" if has_degrees else "lack their degrees"
    remedy = if_available(ASK_FOR_COLUMNS, "give each coordinate as one value")
    raise InputError(
        f"{catalogue.name}: the columns {listed(parts)} {problem}; {remedy}",
        code="ambiguous_columns",
    )


def _check_nothing_left_out(catalogue: Catalogue, parts: list[str]) -> None:
    """Refuse whole degrees or minutes if the next column holds the rest of their angle."""
    columns = list(catalogue.schema)
    if parts[-1] == columns[-1]:
        return
    following = columns[columns.index(parts[-1]) + 1]
    heading = heading_of(following)
    is_next_part = _place_in_angle(heading) == len(parts)
    if not is_next_part or axis_of(following) not in ("lat", "lon"):
        return
    cells = catalogue.sample([parts[-1]]).to_series().cast(pl.String)
    if not cells.str.contains(_HAS_FRACTION).any():
        raise InputError(
            f"{catalogue.name}: {following!r} holds the {heading.part} of {parts[0]!r}; join the "
            f"parts with + in {option('--columns')}, as in {'+'.join([*parts, following])}",
            code="bad_columns",
        )


def no_columns_error(catalogue: Catalogue, spec: Spec) -> InputError:
    """Make the error for headers that name no coordinates of the source's kind."""
    wanted = " and ".join(spec.axis_names)
    rename = f"call them {wanted}, if that is what they are"
    if not spec.is_angular:
        rename += if_available(f", or check {option('--from')}")
    remedy = if_available(ASK_FOR_COLUMNS, rename)
    if spec.is_angular and set(map(axis_of, catalogue.schema)) & {"x", "northing", "southing"}:
        give_from = if_available(
            f"give {option('--from', 'SYSTEM')} if these are plane coordinates ({TRY_IDENTIFY}); "
            "otherwise "
        )
        remedy = give_from + remedy
    return InputError(
        f"{catalogue.name}: found no {'values' if catalogue.is_typed_in else 'columns'} for "
        f"{wanted} among "
        f"{listed(catalogue.schema, _LISTED_COLUMNS)}; {remedy}",
        code="no_coordinate_columns",
    )


def id_column(catalogue: Catalogue, taken: Collection[str]) -> str | None:
    """Find the column that names the points, among those that are not `taken`.

    That is one headed like an id, else a first column of text or integers, else a layer's key.
    """
    free = {name: dtype for name, dtype in catalogue.schema.items() if name not in taken}
    labels = [name for name, dtype in free.items() if dtype in TEXT_TYPES or dtype.is_numeric()]
    if headed := [name for name in labels if header_key(name) in whole_headers("id")]:
        return headed[0]
    first = next((name for name in catalogue.schema if name != catalogue.feature_ids), None)
    if first in labels and not free[first].is_float():
        return first
    return catalogue.feature_ids
