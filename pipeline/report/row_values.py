"""Write the cells of a few rows as short texts, for a page's map and its list of rejected rows."""

from collections.abc import Iterable

import polars as pl

from ..detect.coordinates import VERTEX_X, VERTEX_Y
from ..formats.catalogue import LINE
from ..formats.output import SYSTEM
from ..plan.plan import LABEL, ROW, Plan

Columns = dict[str, list[str]]  # by their headings

_LONGEST_TEXT = 80  # characters
_ANGLE_DECIMALS, _LENGTH_DECIMALS = 9, 4


def shortened(text: str) -> str:
    """Cut a text to `_LONGEST_TEXT` characters, ending in "…" if it was longer."""
    return text if len(text) <= _LONGEST_TEXT else text[: _LONGEST_TEXT - 1] + "…"


def by_row(columns: Columns) -> list[dict[str, str]]:
    """Turn columns into rows, each with its cells by their headings."""
    headings = [shortened(heading) for heading in columns]
    return [dict(zip(headings, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def headings_of(rows: Iterable[dict[str, str]]) -> list[str]:
    """List the headings of some rows, which differ if those are from several layers."""
    return list(dict.fromkeys(heading for row in rows for heading in row))


def labels_of(rows: pl.DataFrame) -> list[str]:
    """Give the rows' labels, which are empty if no column is fit for them."""
    return _texts(rows[LABEL]) if LABEL in rows else [""] * len(rows)


def places_in_file(plan: Plan, rows: pl.DataFrame, first_row: int) -> Columns:
    """Give columns that locate the rows in their file: any "layer", and "line" or else "row"."""
    layer = plan.catalogue.layer
    columns = {"layer": [shortened(layer)] * len(rows)} if layer else {}
    if LINE in rows:
        return columns | {"line": _texts(rows[LINE])}
    return columns | {"row": _texts(rows[ROW].cast(pl.Int64) + first_row + 1)}


def given_values(plan: Plan, rows: pl.DataFrame) -> Columns:
    """Give the cells that the conversion read. Of a shape, give the vertex that set its status."""
    geometry = plan.meaning.coordinates.source.geometry
    columns = {}
    for name in plan.meaning.columns:
        if plan.shapes and name == geometry:
            columns["x of a vertex"] = _texts(rows[VERTEX_X].fill_nan(None))
            columns["y of a vertex"] = _texts(rows[VERTEX_Y].fill_nan(None))
        else:
            columns[name] = _texts(rows[name])
    return columns


def converted_values(plan: Plan, rows: pl.DataFrame) -> Columns:
    """Convert the rows once more, and give their new coordinates and system."""
    if plan.shapes:
        return _converted_vertices(plan, rows)
    added, _ = plan.added_columns.build(plan.fast_chain.forward(plan.read(rows)))
    decimals = _ANGLE_DECIMALS if plan.target.spec.is_angular else _LENGTH_DECIMALS
    names = [name for name in (*plan.added_columns.coordinates, SYSTEM) if name in added]
    return {name: _texts(added[name], decimals) for name in names}


def _converted_vertices(plan: Plan, rows: pl.DataFrame) -> Columns:
    """Give the new coordinates of the vertex that `given_values` shows of each shape."""
    assert plan.shapes
    is_angular = plan.format.needs_wgs84 or plan.target.spec.is_angular
    north, east = ("lat", "lon") if is_angular else plan.target.spec.axis_names
    slices = []
    for converted in plan.shapes.in_slices(rows.drop(VERTEX_X, VERTEX_Y), plan.systems_of):
        points = converted.rows
        values = pl.DataFrame({f"its {north}": points.first, f"its {east}": points.second})
        values = values.select(pl.when(pl.Series(~points.is_rejected)).then(pl.all()).name.keep())
        labels = plan.added_columns.build_for_shapes(points, pl.Series([None] * len(values)))
        slices.append(values.hstack(labels.select(pl.selectors.by_name(SYSTEM, require_all=False))))
    decimals = _ANGLE_DECIMALS if is_angular else _LENGTH_DECIMALS
    return {cells.name: _texts(cells, decimals) for cells in pl.concat(slices)}


def _texts(cells: pl.Series, decimals: int | None = None) -> list[str]:
    """Turn a column's cells into short texts; with `decimals`, its floats are rounded."""

    def text_of(value: object) -> str:
        """Write one cell: "" for null, WKT for a geometry, and a float to any `decimals`."""
        if value is None:
            return ""
        if isinstance(value, bytes):  # only a geometry is read from bytes
            from ..formats.wkb import wkt_of

            return wkt_of(value)
        if isinstance(value, float) and decimals is not None:
            return f"{value:.{decimals}f}"
        return str(value)

    return [shortened(text_of(value)) for value in cells.to_list()]
