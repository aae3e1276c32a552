"""Choose the column that labels the points on a map or in a drawing."""

from collections.abc import Collection
from typing import NamedTuple

import polars as pl

from ..base.diagnostics import Diagnostic, note, option, warning
from ..base.errors import InputError
from ..base.notation.headers import header_key
from ..base.notation.vocabulary import whole_headers
from ..formats.catalogue import TEXT_TYPES, Catalogue
from ..formats.output import STATUS, SYSTEM
from .columns import pick_column

_ENOUGH = 0.9  # the share of distinct values from which a column tells points apart


class Label(NamedTuple):
    """The chosen column, if there is any, and what to say of the choice."""

    column: str | None
    diagnostics: list[Diagnostic]


def choose_label(catalogue: Catalogue, taken: Collection[str], asked: str | None) -> Label:
    """Choose the column that labels the points, and word a note or warning about the choice.

    That is the column of `--label`, else the file's own, else one that tells the first rows apart.
    Columns that are headed like ids come first, even with a few repeats: a station's name serves a
    reader better than a database's key. `taken` are the columns of coordinates and systems.
    """
    if asked:
        return Label(_named_column(catalogue, asked), [])
    if catalogue.label:
        return _announced(catalogue.label)
    if STATUS in catalogue.schema:  # an earlier conversion added these, and they name no point
        taken = [*taken, STATUS, SYSTEM]
    free = {name: dtype for name, dtype in catalogue.schema.items() if name not in taken}
    headed, others = [], []
    for name, dtype in free.items():
        is_headed = header_key(name) in whole_headers("id") and name != catalogue.feature_ids
        if is_headed and (dtype in TEXT_TYPES or dtype.is_numeric()):
            headed.append(name)
        elif dtype in TEXT_TYPES or dtype.is_integer():
            others.append(name)
    others.sort(key=lambda name: name == catalogue.feature_ids)  # a layer's key goes last
    if not headed and not others:
        return Label(None, [])

    sample = catalogue.sample([*headed, *others])
    shares = {cells.name: _distinct_share(cells) for cells in sample}
    for candidates in (headed, others):
        best = max(candidates, key=lambda name: shares[name], default=None)
        if best is not None and shares[best] >= _ENOUGH:
            return _announced(best)
    best = max([*headed, *others], key=lambda name: shares[name])
    text = (
        f"no column tells the points apart, and {best!r} labels them; "
        f"{option('--label', 'COLUMN')} chooses another"
    )
    return Label(best, [warning("labels_repeat", text)])


def _named_column(catalogue: Catalogue, asked: str) -> str:
    """Find the column that `--label` names, and refuse one whose type makes no label."""
    column = pick_column(catalogue, asked)
    dtype = catalogue.schema[column]
    if dtype.is_nested() or dtype in (pl.Binary, pl.Duration):
        raise InputError(
            f"{catalogue.name}: the column {column!r} holds {dtype}, which makes no label; give "
            f"another {option('--label')}",
            code="bad_column_type",
        )
    return column


def _announced(column: str) -> Label:
    """Make the `Label` of a column that we chose, with a note that says so."""
    text = f"labelled the points with {column!r}; {option('--label', 'COLUMN')} chooses another"
    return Label(column, [note("label_chosen", text)])


def _distinct_share(cells: pl.Series) -> float:
    """Give the number of distinct, non-empty values over the number of rows; 1 without rows."""
    texts = cells.cast(pl.String).drop_nulls()
    return texts.filter(texts != "").n_unique() / len(cells) if len(cells) else 1.0
