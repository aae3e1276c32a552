"""Find the columns that hold the coordinates and the systems."""

from collections import defaultdict

from ..base.errors import InputError, did_you_mean, listed
from ..formats.catalogue import Catalogue
from ..parsing.headers import (
    EAST_LIKE,
    NORTH_LIKE,
    header_key,
    meaning_of,
)
from ..systems.specs import Spec
from .remarks import Remarks
from .source import Source

Columns = tuple[list[str], list[str]]  # each axis: one column, or the parts of a split angle

ASK_FOR_COLUMNS = "name them with --columns FIRST,SECOND, north-like first"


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
        f"choose from {listed(columns, 30)}"
    )


def named_columns(catalogue: Catalogue, names: tuple[str, str], remarks: Remarks) -> Columns:
    """The columns of `--columns`."""
    first, second = (
        [pick_column(catalogue, part) for part in ([n] if n in catalogue.schema else n.split("+"))]
        for n in names
    )
    if set(first) & set(second):
        raise InputError(f"{catalogue.name}: --columns names {first[0]!r} for both coordinates")
    axes = [meaning and meaning.axis for meaning in map(meaning_of, (first[0], second[0]))]
    if axes[0] in EAST_LIKE and axes[1] in NORTH_LIKE:
        remarks.warnings.append(
            f"--columns takes the north-like column first, but got {first[0]!r}, {second[0]!r}; "
            "they were read in that order"
        )
    return first, second


def find_columns(catalogue: Catalogue, source: Source) -> Columns:
    """The columns whose names say that they hold the source's coordinates."""
    by_axis: dict[str, dict[str, str | None]] = defaultdict(dict)
    for column in catalogue.schema:
        if meaning := meaning_of(column):
            by_axis[meaning.axis][column] = meaning.qualifier
    axes = (
        (NORTH_LIKE[:1], EAST_LIKE[:1])
        if source.spec.is_angular
        else (NORTH_LIKE[1:], EAST_LIKE[1:])
    )
    first, second = ({c: q for axis in like for c, q in by_axis[axis].items()} for like in axes)
    if not all(any(map(_is_letter, found)) for found in (first, second)):
        # A lone "B" or "E" beside a proper name is some other column.
        first, second = (
            {c: q for c, q in found.items() if not _is_letter(c)} or found
            for found in (first, second)
        )
    has_bare_pair = bool(by_axis["x"] and by_axis["y"])
    if has_bare_pair and not (first and second) and _may_be_prussian(source.spec):
        first, second = by_axis["x"], by_axis["y"]
    if not (first and second):
        raise _not_found(catalogue, source.spec, has_bare_pair, set(filter(by_axis.get, by_axis)))
    return _one_reading(catalogue, first, source), _one_reading(catalogue, second, source)


def is_bare(columns: Columns) -> bool:
    """Whether the columns are called just x and y."""
    return [m and m.axis for m in map(meaning_of, (columns[0][0], columns[1][0]))] == ["x", "y"]


def column_signs(columns: Columns, spec: Spec) -> tuple[float, float]:
    """Factors that turn the columns into the source's own counting. A name tells its direction."""
    signs = []
    for parts, own_sign, like in zip(columns, spec.signs, (NORTH_LIKE, EAST_LIKE), strict=True):
        meaning = meaning_of(parts[0])
        stated = {like[1]: 1.0, like[2]: -1.0}.get(meaning.axis if meaning else "", own_sign)
        signs.append(stated * own_sign)
    return signs[0], signs[1]


def _is_letter(column: str) -> bool:
    return header_key(column).split()[0] in ("b", "l", "n", "e")


def _may_be_prussian(spec: Spec) -> bool:
    return spec.column is not None or (spec.system is not None and spec.system.number is not None)


def _one_reading(catalogue: Catalogue, found: dict[str, str | None], source: Source) -> list[str]:
    """The one column of an axis, or the parts of one angle in order."""
    order = {"minutes": 1, "seconds": 2, "hemisphere": 3}
    parts = sorted(found, key=lambda column: order.get(found[column] or "", 0))
    places = [order.get(found[column] or "", 0) for column in parts]
    if places not in ([0], [0, 1], [0, 1, 2], [0, 3], [0, 1, 3], [0, 1, 2, 3]):
        problem = "can each hold the same coordinate" if places[0] == 0 else "lack their degrees"
        raise InputError(
            f"{catalogue.name}: the columns {listed(parts)} {problem}; {ASK_FOR_COLUMNS}"
        )
    unit, spec = found[parts[0]], source.spec
    needs = None
    if unit in ("gon", "radians") and source.angles != unit:
        needs = f"--angles {unit}"
    elif unit == "ferro" and not source.ferro and not (spec.crs and spec.crs.frame.meridian):
        needs = "--ferro"
    elif unit == "metres" and (spec.is_angular or (spec.system and spec.system.unit != 1)):
        needs = "a --from that is in metres"
    if needs:
        raise InputError(f"{catalogue.name}: by its name, the column {parts[0]!r} needs {needs}")
    return parts


def _not_found(catalogue: Catalogue, spec: Spec, has_bare_pair: bool, axes: set[str]) -> InputError:
    wanted = " and ".join(spec.axis_names)
    remedy = ASK_FOR_COLUMNS
    if has_bare_pair:
        remedy = f"x and y mean north and east only in a Prussian system, so {remedy}"
    if spec.is_angular and (has_bare_pair or axes & {"northing", "southing"}):
        remedy = f"give --from SYSTEM if these are plane coordinates; otherwise {ASK_FOR_COLUMNS}"
    return InputError(
        f"{catalogue.name}: found no columns for {wanted} among "
        f"{listed(catalogue.schema, 30)}; {remedy}"
    )
