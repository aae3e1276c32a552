"""`fit`: a transformation from identical points."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import polars as pl

from ..base.errors import UsageError
from ..base.machine import scratch_folder
from ..base.options import FIT_OPTIONS, Options
from ..crs.fit_file import Fit
from ..crs.systems.system import System
from ..fitting.request import Request, fit_between
from ..formats.catalogue import Catalogue
from ..formats.inputs import find_input, open_input
from ..plan.streaming import explained
from .pandas_and_arrow import catalogue_of


def fit(
    points: Any,
    source: str | int | System,
    target: str | int | System,
    *,
    source_columns: str | Sequence[str] | None = None,
    target_columns: str | Sequence[str] | None = None,
    model: str = "auto",
    new: Any = None,
    id: str | None = None,
    smoothing: float | None = None,
    weights: str | None = None,
    exclude: str | Iterable[object] = (),
    **options: Any,
) -> Fit:
    """Fit old coordinates to new ones, as `soldner fit` does.

    Args:
        points: A file or frame with both pairs of coordinates, or with `new` the old ones.
        source: What the old coordinates are in: one system or CRS, or "local".
        target: What the new ones are in.
        source_columns: The two old columns, north-like first, unless their headers tell.
        target_columns: The two new columns.
        model: "helmert", "affine", "spline", or "auto" to choose by leave-one-out error.
        new: A second file or frame, with the new coordinates of the same ids.
        id: The column of the points' ids.
        smoothing: Of a spline; with 0 it meets each point exactly.
        weights: A column of weights.
        exclude: The ids of points to leave out.
        **options: `method`, `systems`, `unit`, `angles`, `ferro` and the others that describe
            a list, as for `convert`.

    Returns:
        The fit. Look at its `warnings`.

    Raises:
        UsageError: An argument or option is wrong.
        InputError: The points cannot be read, or are too few, too many or in conflict.
    """
    checked = Options.checked({"source": source, "target": target, **options})
    if misplaced := [name for name in options if name not in FIT_OPTIONS]:
        raise UsageError(
            f"{misplaced[0]} is an option of convert, not of fit", code="option_conflict"
        )
    columns = checked_columns(source_columns), checked_columns(target_columns)
    request = Request(checked, *columns, id, weights, ids_from(exclude), model, smoothing)
    return run_fit(points, new, request)


def checked_columns(columns: str | Sequence[str] | None) -> tuple[str, str] | None:
    """Two names, or None."""
    return Options.checked({"columns": columns}).columns


def ids_from(given: str | Iterable[object]) -> list[str]:
    """From a list, or from text with commas."""
    ids = [str(id).strip() for id in (given.split(",") if isinstance(given, str) else given)]
    return list(dict.fromkeys(filter(None, ids)))


def run_fit(points: Any, new: Any, request: Request) -> Fit:
    """`fit` with its arguments checked."""
    with scratch_folder() as scratch:

        def opened(given: Any, columns: tuple[str, str] | None) -> Catalogue:
            if not isinstance(given, str | os.PathLike):
                return catalogue_of(given)
            name, options = os.fspath(given), replace(request.options, columns=columns)
            return open_input(name, find_input(name), scratch, options)

        try:
            old = opened(points, request.source_columns)
            return fit_between(
                old, None if new is None else opened(new, request.target_columns), request
            )
        except (pl.exceptions.PolarsError, pl.exceptions.PanicException) as error:
            raise explained(error, "the identical points") from None
