"""Write the cells of a few rows as short texts, for a page's map and its table of rows."""

from collections.abc import Iterable

import numpy as np
import polars as pl

from ..detect.coordinates import VERTEX_X, VERTEX_Y
from ..formats.catalogue import LINE
from ..formats.output import SYSTEM
from ..plan.number_format import DECIMALS, length_decimals
from ..plan.plan import LABEL, ROW, Plan
from ..steps.points import Points

Columns = dict[str, list[str]]  # by their headings

_LONGEST_TEXT = 80  # characters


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
    geometry = plan.interpretation.coordinates.source.geometry
    columns = {}
    for name in plan.interpretation.columns:
        if plan.shapes and name == geometry:
            # Not as x and y, since a geometry's x is east and a surveyor's is north.
            is_north_first = plan.interpretation.coordinates.source.geometry_is_north_first
            north_first = (VERTEX_X, VERTEX_Y) if is_north_first else (VERTEX_Y, VERTEX_X)
            for axis, values in zip(plan.source.spec.axis_names, north_first, strict=True):
                columns[f"{axis} of a vertex"] = _texts(rows[values].fill_nan(None).round(10))
        else:
            columns[name] = _texts(rows[name])
    return columns


def converted_values(plan: Plan, rows: pl.DataFrame) -> Columns:
    """Convert the rows once more, and give their new coordinates and system."""
    if plan.shapes:
        slices = [converted_vertices(plan, points) for points in plan.points_of(rows)]
        return result_texts(plan, pl.concat(slices))
    added, _ = plan.added_columns.build(plan.fast_chain.forward(plan.read(rows)))
    names = [name for name in (*plan.added_columns.coordinates, SYSTEM) if name in added]
    return result_texts(plan, added[names])


def converted_vertices(plan: Plan, points: Points) -> pl.DataFrame:
    """Tabulate the new coordinates and the system of the vertex that stands for each shape."""
    north, east = ("lat", "lon") if plan.format.needs_wgs84 else plan.target.spec.axis_names
    coordinates = {f"its {north}": points.first, f"its {east}": points.second}
    columns = [
        pl.Series(name, np.where(points.is_rejected, np.nan, values), nan_to_null=True)
        for name, values in coordinates.items()
    ]
    labels = plan.added_columns.build_for_shapes(points, pl.Series([None] * len(points.first)))
    if SYSTEM in labels:
        columns.append(labels[SYSTEM].cast(pl.String))
    return pl.DataFrame(columns)


def result_texts(plan: Plan, results: pl.DataFrame) -> Columns:
    """Write new coordinates to about 0.1 mm, in whatever unit they have."""
    target = plan.target.spec
    if plan.shapes and (target.is_angular or plan.format.needs_wgs84):
        decimals = DECIMALS["degrees"]
    elif target.is_angular:
        decimals = DECIMALS.get(plan.added_columns.angles, 0)  # dms is text already
    else:
        decimals = length_decimals(target.unit or 1.0)
    return {cells.name: _texts(cells, decimals) for cells in results}


def _texts(cells: pl.Series, decimals: int | None = None) -> list[str]:
    """Turn a column's cells into short texts; with `decimals`, its floats are rounded."""
    stored = cells.ext.storage() if isinstance(cells.dtype, pl.BaseExtension) else cells
    if stored.dtype == pl.Binary:  # only a geometry is read from bytes
        from ..formats.shape_text import brief_wkt

        return [shortened(text) for text in brief_wkt(stored)]

    def text_of(value: object) -> str:
        """Write one cell: "" for null, and a float to any `decimals`."""
        if value is None:
            return ""
        if isinstance(value, float) and decimals is not None:
            return f"{value:z.{decimals}f}"
        return str(value)

    return [shortened(text_of(value)) for value in cells.to_list()]
