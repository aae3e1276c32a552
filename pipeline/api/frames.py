"""`convert`: a frame in, the same kind out."""

import warnings
from collections.abc import Iterable
from typing import Any, TypeVar, cast

import polars as pl

from ..base.errors import SoldnerWarning, UsageError
from ..base.options import OPTIONS, READING, WRITING, Options
from ..crs.datums.datum import operation_warnings
from ..crs.systems.system import System
from ..detect.settings import Settings
from ..plan.plan import Plan
from ..report.make_report import make_report
from ..report.tally import Tally
from ..steps.points import Points
from .keywords import keywords_in_errors
from .pandas_and_arrow import catalogue_of, format_for, with_results

Frame = TypeVar("Frame")

_FILE_OPTIONS = [option.name for option in OPTIONS if option.group in (READING, WRITING)]


@keywords_in_errors()
def convert(
    frame: Frame,
    source: str | int | System | None = None,
    target: str | int | System | None = None,
    **options: Any,
) -> Frame:
    """Add converted coordinates and `conversion_status` to every row of a frame.

    A LazyFrame stays lazy and can stream. Only where lengths are text, and `decimal` is not
    given, are its first rows read at once, to find the decimal mark.

    Args:
        frame: A polars DataFrame or LazyFrame, a pandas DataFrame, a pyarrow Table, or a
            GeoDataFrame, whose CRS is honoured and whose geometry is converted.
        source: What `--from` takes; by default what the frame states, else "geographic".
        target: What `--to` takes; by default "column:system".
        **options: `method`, `systems`, `districts`, `grid`, `operation`, `epoch`, `fit`,
            `max_distance`, `columns`, `angles`, `unit`, `ferro`, `factors` or `decimal`, as for
            the command.

    Warns:
        SoldnerWarning: What the command's summary would warn of. For a LazyFrame, only what
            shows without reading its rows and, batch by batch, what concerns datum operations.

    Raises:
        UsageError: An option is wrong.
        InputError: A column is missing, or a file that an option names cannot be used.
    """
    catalogue = catalogue_of(frame)
    if for_files := [name for name in options if name in _FILE_OPTIONS]:
        raise UsageError(f"{for_files[0]} is an option of convert_file, not of convert")
    settings = Settings(Options.checked({"source": source, "target": target, **options}))
    plan = Plan(catalogue, settings, format_for(frame))
    as_text = pl.col(plan.added_columns.labels).cast(pl.String)
    if isinstance(frame, pl.LazyFrame):
        _warn(plan.meaning.warnings)
        lazy = plan.frame(guard=keywords_in_errors, review=_warn_of_operations)
        return cast(Frame, lazy.with_columns(as_text))
    tally = Tally(plan)
    converted = plan.frame(tally.observe).with_columns(as_text).collect(engine="streaming")
    _warn(make_report(plan, tally, "").warnings)
    is_polars = isinstance(frame, pl.DataFrame)
    return cast(Frame, converted if is_polars else with_results(frame, converted, plan))


def _warn(messages: Iterable[str]) -> None:
    for message in messages:
        warnings.warn(message, SoldnerWarning, stacklevel=4)


def _warn_of_operations(points: Points) -> None:
    _warn(operation_warnings(points.operations))
