"""Provide `soldner.convert`, which takes a frame and gives one of the same kind."""

from dataclasses import replace
from typing import Any, TypeVar, cast

import polars as pl

from ..base.diagnostics import Caller, Diagnostic
from ..base.errors import UsageError, errors_worded_for, warn
from ..base.options import OPTIONS, READING, WRITING, Options, python_caller
from ..crs.datums.datum import operation_warnings
from ..crs.systems.system import System
from ..detect.settings import Settings
from ..formats.output import STATUS
from ..plan.plan import Plan
from ..report.findings import diagnostics_of
from ..report.fit_findings import about_the_fit
from ..report.strict import check_strict
from ..report.tally import Tally
from ..steps.points import Points
from .pandas_and_arrow import catalogue_of, format_for, with_geoarrow_type, with_results

Frame = TypeVar("Frame")

_FILE_OPTIONS = [option.name for option in OPTIONS if option.group in (READING, WRITING)]
_CALLER = python_caller([option.name for option in OPTIONS if option.name not in _FILE_OPTIONS])


def convert(
    frame: Frame,
    source: str | int | System | None = None,
    target: str | int | System | None = None,
    **options: Any,
) -> Frame:
    """Add converted coordinates and `conversion_status` to every row of a frame.

    Lines and polygons get no columns of coordinates: their geometry is replaced.

    A LazyFrame stays lazy and can stream. Only its first rows are read at once, and only if it
    has text columns, to find the decimal mark and any column of signs. With `strict=True`, all its
    rows are read once at the call, to check them.

    Args:
        frame: A polars DataFrame or LazyFrame, a pandas DataFrame, a pyarrow Table, or a
            GeoDataFrame, whose CRS is honoured and whose geometry is converted.
        source: What `--from` takes; by default what the frame states, else "geographic".
        target: What `--to` takes; by default "column:system".
        **options: `method`, `systems`, `districts`, `grid`, `operation`, `epoch`, `fit`,
            `max_distance`, `columns`, `angles`, `unit`, `ferro`, `factors`, `densify`, `decimal`,
            `strict` or `allow`, as for the command.

    Warns:
        SoldnerWarning: What the command's summary would warn of. For a LazyFrame, only what
            shows without reading its rows and, batch by batch, what concerns datum operations.

    Raises:
        UsageError: An option is wrong.
        InputError: A column is missing, or a file that an option names cannot be used; or
            `strict=True` met a warning or a rejected row.

    Examples:
        >>> import polars as pl
        >>> import soldner
        >>> points = pl.DataFrame({"lat": [52.453339167], "lon": [13.368035556]})
        >>> converted = soldner.convert(points, target="Müggelberg")
        >>> round(converted["northing"][0], 3), converted["conversion_status"][0]
        (3891.397, 'ok')
    """
    catalogue = catalogue_of(frame)
    if for_files := [name for name in options if name in _FILE_OPTIONS]:
        raise UsageError(
            f"{for_files[0]} is an option of convert_file, not of convert", code="option_conflict"
        )
    settings = Settings(Options.checked({"source": source, "target": target, **options}))
    if isinstance(frame, pl.LazyFrame) and not settings.options.strict:
        catalogue = replace(catalogue, is_lazy=True)
    plan = Plan(catalogue, settings, format_for(frame))
    as_text = pl.col(plan.added_columns.labels).cast(pl.String)
    if isinstance(frame, pl.LazyFrame):
        if plan.options.strict:
            warn(_checked_in_one_pass(plan))
            return cast(Frame, with_geoarrow_type(plan.frame().with_columns(as_text), plan))
        warn(
            [
                *plan.interpretation.diagnostics,
                *plan.chain.describe().diagnostics,
                *about_the_fit(plan),
            ]
        )
        lazy = plan.frame(observe_points=_warn_of_operations).with_columns(as_text)
        return cast(Frame, with_geoarrow_type(lazy, plan))

    tally = Tally(plan)
    with plan.raising_its_own_errors():
        converted = plan.frame(tally.observe).with_columns(as_text).collect(engine="streaming")
    warn(_checked_diagnostics(plan, tally))
    if isinstance(frame, pl.DataFrame):
        return cast(Frame, with_geoarrow_type(converted.lazy(), plan).collect())
    with errors_worded_for(_CALLER):
        return cast(Frame, with_results(frame, converted, plan))


def _checked_in_one_pass(plan: Plan) -> list[Diagnostic]:
    """Run through a lazy frame's rows to check `strict`, and give the notes and warnings.

    The converted rows are discarded.
    """
    tally = Tally(plan)
    with plan.raising_its_own_errors():
        plan.frame(tally.observe).select(pl.col(STATUS).null_count()).collect(engine="streaming")
    return _checked_diagnostics(plan, tally)


def _checked_diagnostics(plan: Plan, tally: Tally) -> list[Diagnostic]:
    """Give a finished conversion's notes and warnings, or fail on them if it is `strict`."""
    diagnostics = diagnostics_of(plan, tally)
    records = [found.to_record(Caller.PYTHON) for found in diagnostics]
    check_strict(plan.catalogue.name, plan.options, records, tally.by_status)
    return diagnostics


def _warn_of_operations(points: Points) -> None:
    """Issue Python warnings about the datum operations that one batch used."""
    warn(operation_warnings(points.operations))
