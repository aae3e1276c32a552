"""`convert`: a polars frame in, the same kind out."""

import warnings
from collections.abc import Iterable
from typing import Any, TypeVar

import polars as pl

from ..base.errors import SoldnerWarning, UsageError
from ..base.options import OPTIONS, READING, WRITING, Options
from ..datums.datum import operation_warnings
from ..formats.catalogue import Catalogue
from ..interpret.settings import Settings
from ..plan.plan import Plan
from ..review.reporting import make_report
from ..review.tally import Tally
from ..steps.points import Points
from ..systems.system import System
from .keywords import keywords_in_errors

Frame = TypeVar("Frame", pl.DataFrame, pl.LazyFrame)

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
        frame: A polars DataFrame or LazyFrame.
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
    plan = Plan(catalogue, settings)
    as_text = pl.col(plan.additions.labels).cast(pl.String)
    if isinstance(frame, pl.LazyFrame):
        _warn(plan.meaning.warnings)
        return plan.frame(guard=keywords_in_errors, review=_warn_of_operations).with_columns(
            as_text
        )
    tally = Tally(plan)
    converted = plan.frame(tally.observe).with_columns(as_text).collect(engine="streaming")
    _warn(make_report(plan, tally, "").warnings)
    return converted


def catalogue_of(frame: Any) -> Catalogue:
    """A frame as an input."""
    if not isinstance(frame, pl.DataFrame | pl.LazyFrame):
        raise UsageError(
            f"convert takes a polars DataFrame or LazyFrame, not {type(frame).__name__}; "
            "use pl.DataFrame(...) or convert_file"
        )
    return Catalogue("the frame", frame.lazy())


def _warn(messages: Iterable[str]) -> None:
    for message in messages:
        warnings.warn(message, SoldnerWarning, stacklevel=4)


def _warn_of_operations(points: Points) -> None:
    _warn(operation_warnings(points.operations))
