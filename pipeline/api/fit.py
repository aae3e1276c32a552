"""Provide `soldner.fit`, which finds a transformation from identical points."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import polars as pl

from ..base.errors import errors_worded_for
from ..base.machine import scratch_folder
from ..base.options import FIT_OPTIONS, Options, check_belong_to, python_caller
from ..crs.fit_file import Fit, InputRecord
from ..crs.systems.system import System
from ..fitting import qgis_points
from ..fitting.point_lists import spec_in
from ..fitting.request import Request, fit_between
from ..formats.catalogue import Catalogue
from ..formats.inputs import find_input, open_input
from ..plan.streaming import explained
from ..report.checksums import input_checksums
from ..report.strict import check_strict
from ..storage.paths import STANDARD_STREAM, suffix_of
from ..storage.stores import store_for
from .pandas_and_arrow import catalogue_of

_CALLER = python_caller(FIT_OPTIONS)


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
    sigma: float | None = None,
    exclude: str | Iterable[object] = (),
    scale: float | None = None,
    distribute: bool = False,
    tolerance: float | None = None,
    **options: Any,
) -> Fit:
    """Fit old coordinates to new ones, as `soldner fit` does.

    Args:
        points: A file or frame with both pairs of coordinates, or with `new` the old ones.
        source: What the old coordinates are in: one system or CRS, or "local".
        target: What the new ones are in.
        source_columns: The two old columns, north-like first, unless their headers tell.
        target_columns: The two new columns.
        model: "rigid", "helmert", "affine" or "spline"; "auto" chooses among the last three, by
            leave-one-out error.
        new: A second file or frame, with the new coordinates of the same ids.
        id: The column of the points' ids.
        smoothing: Of a spline; with 0 it meets each point exactly.
        weights: A column of weights.
        sigma: The known standard deviation of a coordinate in metres, or with `weights` that
            of unit weight. It adds the test of σ₀, and lets lists of 3 and 4 be tested.
        exclude: The ids of points to leave out.
        scale: Of a rigid model, in ppm. By default it is what the projections explain.
        distribute: Add to each point the identical points' misfits, weighted by 1/s².
        tolerance: Warn of each point whose residual is longer than so many metres.
        **options: `method`, `systems`, `unit`, `angles`, `ferro` and the others that describe
            a list, as for `convert`; also `strict`, `allow` and `remark`.

    Returns:
        The fit. Look at its `warnings`.

    Raises:
        UsageError: An argument or option is wrong.
        InputError: The points cannot be read, or are too few, too many, in conflict or
            impossible in their CRS; or `strict=True` met a warning.

    Examples:
        >>> import polars as pl
        >>> import soldner
        >>> points = pl.DataFrame({"old_n": [0, 90, 0], "old_e": [0, 0, 90]})
        >>> points = points.with_columns(new_n=pl.col("old_n") + 5, new_e=pl.col("old_e") + 7)
        >>> fit = soldner.fit(points, "local:mine", "local:town")
        >>> [round(value, 3) for value in soldner.transform(10, 10, fit=fit)]
        [15.0, 17.0]
    """
    checked = Options.checked({"source": source, "target": target, **options}, _CALLER)
    check_belong_to("fit", options, FIT_OPTIONS)
    request = Request(
        options=checked,
        source_columns=checked_columns(source_columns),
        target_columns=checked_columns(target_columns),
        id=id,
        weights=weights,
        exclude=ids_from(exclude),
        model=model,
        smoothing=smoothing,
        sigma=sigma,
        scale=scale,
        distribute=distribute,
        tolerance=tolerance,
    )
    with errors_worded_for(_CALLER):
        return run_fit(points, new, request)


def checked_columns(columns: str | Sequence[str] | None) -> tuple[str, str] | None:
    """Check an option that names two columns, and give it as a pair; None stays None."""
    return Options.checked({"columns": columns}).columns


def ids_from(given: str | Iterable[object]) -> list[str]:
    """Give the distinct, non-empty ids in a list or in comma-separated text, as strings."""
    items = given.split(",") if isinstance(given, str) else given
    ids = [str(item).strip() for item in items]
    return list(dict.fromkeys(filter(None, ids)))


def run_fit(points: Any, new: Any, request: Request) -> Fit:
    """Do what `fit` does, once its arguments are checked."""
    with scratch_folder() as scratch:
        try:
            old_list = _opened(points, request.source_columns, request.options, scratch)
            inputs = _input_records(points, old_list)
            new_list = None
            if new is not None:
                new_list = _opened(new, request.target_columns, request.options, scratch)
                inputs += _input_records(new, new_list)
            made = fit_between(old_list, new_list, request, inputs)
        except (pl.exceptions.PolarsError, pl.exceptions.PanicException) as error:
            raise explained(error, "the identical points") from None
    check_strict(old_list.name, request.options, made.diagnostics, by_status={})
    return made


def _opened(
    given: Any, columns: tuple[str, str] | None, options: Options, scratch: Path
) -> Catalogue:
    """Open a frame, a QGIS `.points` file or any other input as a catalogue."""
    if not isinstance(given, str | os.PathLike):
        return catalogue_of(given)
    name = os.fspath(given)
    files = find_input(name)
    if len(files) == 1 and suffix_of(files[0].path) == qgis_points.SUFFIX:
        path = store_for(name).fetch(files[0].path, scratch)
        return qgis_points.read_points_file(path, name, spec_in(options, options.target))
    return open_input(name, files, scratch, replace(options, columns=columns))


def _input_records(given: Any, catalogue: Catalogue) -> list[InputRecord]:
    """Name the files of a list with their checksums, so that a protocol can be traced to them."""
    if not isinstance(given, str | os.PathLike) or given == STANDARD_STREAM:
        return [InputRecord(name=catalogue.name, checksum=None)]
    return [
        InputRecord(name=found.name, checksum=found.digest)
        for file in find_input(os.fspath(given))
        for found in input_checksums(file.path)
    ]
