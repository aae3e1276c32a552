"""Name the rows that a warning is about, as "line 10 (Punkt '109')".

The lines and labels are read from the input once more, as far as the last row wanted. So only a run
that has such a warning pays for choosing the column of labels, and for reading it.
"""

from dataclasses import replace

import polars as pl

from ..base.row_findings import Finding, RowFinding
from ..formats.catalogue import LINE
from ..plan.plan import LABEL, ROW, Plan
from .row_values import labels_of, shortened


def with_rows_named(findings: list[Finding], plan: Plan, first_row: int) -> list[Finding]:
    """Give each finding about rows the names of its first ones.

    For a part of a file, `first_row` is the number of rows above it.
    """
    rows = {row for found in findings if isinstance(found, RowFinding) for row in found.first}
    if not rows or plan.catalogue.is_typed_in:  # a single point needs no name
        return findings
    names = _names(plan, sorted(rows), first_row)
    return [
        replace(found, names=tuple(names[row] for row in found.first))
        if isinstance(found, RowFinding)
        else found
        for found in findings
    ]


def _names(plan: Plan, rows: list[int], first_row: int) -> dict[int, str]:
    """Name each row by its line, or else its number from 1, and by its label if it has one."""
    names = {row: f"row {row + 1}" for row in rows}
    frame, label_column = plan.catalogue.frame, plan.label_column
    columns = [pl.col(LINE)] if LINE in frame.collect_schema() else []
    if label_column:
        columns.append(pl.selectors.by_name(label_column).as_expr().alias(LABEL))
    if not columns:
        return names

    stretch = frame.slice(rows[0] - first_row, rows[-1] - rows[0] + 1).select(columns)
    wanted = stretch.with_row_index(ROW, offset=rows[0]).filter(pl.col(ROW).is_in(rows))
    found = wanted.collect(engine="streaming")
    for cells, label in zip(found.to_dicts(), labels_of(found), strict=True):
        row = cells[ROW]
        if LINE in cells:
            names[row] = f"line {cells[LINE]}"
        if label_column and label.strip():
            names[row] += f" ({shortened(label_column)} {label!r})"
    return names
