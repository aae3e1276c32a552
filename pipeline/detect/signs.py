"""Find what gives a coordinate its sign: a column beside it, a letter in its cells, its header."""

from collections.abc import Iterable

import polars as pl

from ..base.notation.cells import MINUS
from ..base.notation.compass import direction_of
from ..base.notation.headers import EAST_LIKE, NORTH_LIKE, heading_of
from ..base.remarks import Remarks
from ..crs.specs import Spec
from ..formats.catalogue import Catalogue
from .columns import Columns, stated_axis
from .marks import Marks, check_order, letters_in
from .neighbours import Neighbours


def find_marks(
    catalogue: Catalogue, axes: Columns, spec: Spec, remarks: Remarks
) -> tuple[Marks | None, Marks | None]:
    """Those of the north-like and of the east-like coordinate."""
    found = [] if spec.is_angular else _in_cells(catalogue, axes)
    if not any(found):
        beside = Neighbours(catalogue, axes, remarks)
        found = beside.signs()
        found = [sign or letters for sign, letters in zip(found, beside.letters(spec), strict=True)]
    for marks, parts in zip(found, axes, strict=True):
        if marks and marks.column:
            remarks.notes.append(f"read {marks.column!r} as the sign of {parts[0]!r}")
    return found[0], found[1]


def _in_cells(catalogue: Catalogue, axes: Columns) -> list[Marks | None]:
    columns = [parts[0] for parts in axes]
    north, east = map(letters_in, catalogue.sample(columns))
    if {direction_of(north), direction_of(east)} == {"x", "y"}:
        return [Marks(tuple(north), ()), Marks(tuple(east), ())]
    # Without a Y beside it, an X marks a decadic complement.
    north, east = north - {"X"}, east - {"X"}
    check_order(catalogue, columns, north, east)
    return [
        Marks(("N", "H"), ("S",)) if north & {"N", "S", "H"} else None,
        Marks(("E", "O", "R"), ("W",)) if east & {"E", "W", "O", "R"} else None,
    ]


def counting_signs(
    catalogue: Catalogue, axes: Columns, spec: Spec, marks: Iterable[Marks | None], remarks: Remarks
) -> tuple[float, float]:
    """Factors that turn the columns into the source's own counting."""
    signs = []
    for parts, own, like, mark in zip(
        axes, spec.signs, (NORTH_LIKE, EAST_LIKE), marks, strict=True
    ):
        if mark and mark.tell_direction:
            signs.append(own)
        elif not spec.is_angular:
            signs.append({like[1]: 1.0, like[2]: -1.0}.get(stated_axis(parts[0]) or "", own) * own)
        elif heading_of(parts[0]).is_reversed or stated_axis(parts[0]) == like[2]:
            signs.append(_reversed_angle(catalogue, parts[0], like[0] == "lat", remarks))
        else:
            signs.append(1.0)
    return signs[0], signs[1]


def _reversed_angle(
    catalogue: Catalogue, column: str, is_latitude: bool, remarks: Remarks
) -> float:
    side = "south" if is_latitude else "west"
    cells = catalogue.sample([column]).to_series().drop_nulls()
    cells = (cells.to_physical() if cells.dtype.is_temporal() else cells).cast(pl.String)
    if cells.str.contains(r"(?i)^\s*[NSEWO]|[NSEWO]\s*$").any():
        return 1.0  # the cells say it themselves
    if cells.str.contains(rf"^\s*{MINUS}").all():
        remarks.warnings.append(
            f"{column!r} counts {side} and is negative too; it was read as {side}, not as "
            "twice negated"
        )
        return 1.0
    remarks.notes.append(f"read {column!r} as counting {side}")
    return -1.0
