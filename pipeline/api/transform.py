"""Provide `soldner.transform`, which converts plain arrays from any source to any target."""

import functools
from collections import Counter
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from ..base.diagnostics import Caller, Diagnostic, of_level
from ..base.errors import UsageError, warn
from ..base.options import Options, check_belong_to
from ..crs.datums.datum import OperationUsed, operation_warnings, unused_choice_warnings
from ..crs.specs import Spec
from ..crs.systems.system import System
from ..detect.fit_reading import reading_warnings
from ..detect.settings import Settings
from ..formats.catalogue import Catalogue
from ..kernels.native import Floats, Integers
from ..plan.plan import Plan
from ..plan.streaming import keep_freed_arrays
from ..report.extent import Area, Extent, far_rows_by_area, far_rows_finding
from ..report.strict import check_strict
from ..steps.datum_change import DatumChange, Rows, choice_in
from ..steps.fast_path import WithFallback
from ..steps.points import Points
from ..steps.statuses import STATUSES, named_counts
from ..steps.step import OneWayStep, Point, Step
from ..storage.local import LocalStore
from .broadcasting import Pair, in_slices, over_arrays

_CHUNK = 1 << 18  # points; few enough for the processor's cache, and enough to hide Python
_FEW = 2000  # points, which the plain path converts in about the time that it takes to start
_NUMBERS = (float, int)
_OPTIONS = (
    "source",
    "target",
    "method",
    "systems",
    "grid",
    "operation",
    "epoch",
    "fit",
    "max_distance",
    "angles",
    "unit",
    "ferro",
    "strict",
    "allow",
)


def transform(
    first: ArrayLike,
    second: ArrayLike,
    source: str | int | System | None = None,
    target: str | int | System | None = None,
    *,
    method: str | None = None,
    threads: int | None = None,
    out: tuple[Floats, Floats] | None = None,
    **options: Any,
) -> tuple[Any, Any]:
    """Convert coordinates from any source to any target, exactly as `convert` does.

    Args:
        first: The north-like coordinate; a scalar or any array-like.
        second: The east-like coordinate; broadcast against `first`.
        source: What `--from` takes, except "column:NAME". A fit supplies the default.
        target: What `--to` takes, except "column:NAME".
        method: "loewe", "epsg" or "exact"; by default each system's own.
        threads: How many threads to use; by default all cores.
        out: Two float64 arrays to write into; they may be the inputs.
        **options: `systems`, `grid`, `operation`, `epoch`, `fit`, `max_distance`, `angles`,
            `unit`, `ferro`, `strict` or `allow`, as for the command.

    Returns:
        The two coordinates, north-like first and counted as the columns of `convert` are:
        floats for scalars, else arrays. NaN for a point that `convert` would reject.

    Warns:
        SoldnerWarning: A datum operation ran outside its area, without the epoch it needs, or on
            a grid whose datum is not known; `grid` or `operation` was not used; the two CRSs
            have different heights; or the fit was made from coordinates in another unit.

    Raises:
        UsageError: An argument or option is wrong.
        InputError: A file that an option names cannot be used; or `strict=True` met a
            warning, a rejected point, or a point far outside the area of use of either CRS.

    Examples:
        >>> import soldner
        >>> north, east = soldner.transform(13891.397, 22383.399, "EPSG:3068", "EPSG:25833")
        >>> round(north), round(east)
        (5812561, 388982)
    """
    given = {"source": source, "target": target, "method": method, **options}
    is_plain_call = out is None and threads in (None, 1)
    if is_plain_call and (found := _convert_one(first, second, given)):
        return found
    diagnostics: list[Diagnostic] = []
    fill = functools.partial(_fill, _plan_for(_checked(**given)), diagnostics)
    results = over_arrays(fill, first, second, threads, out)
    warn(diagnostics)
    return results


def _checked(**given: Any) -> Options:
    """Build `Options` from the arguments, and refuse any that `transform` does not take."""
    options = Options.checked(given)
    check_belong_to("transform", given, _OPTIONS)
    return options


def _convert_one(first: Any, second: Any, given: dict[str, Any]) -> Point | None:
    """Convert one point with little overhead; give None if it needs more, such as a warning."""
    if not (isinstance(first, _NUMBERS) and isinstance(second, _NUMBERS)):
        return None
    try:
        point, route = (float(first), float(second)), _route_for(**given)
    except (TypeError, OverflowError):  # such as a list, which cannot key the cache
        return None
    if not route.is_current():
        _route_for.cache_clear()
        return None
    return route.plan.fast_chain.forward_one(point) if route.is_quiet else None


class _Route:
    """Keeps a plan for single points, so that a repeated call need not check its arguments again.

    `is_quiet` says that the plan has no warning to give, no notation to read or write, and no
    places to check.
    """

    def __init__(self, **given: Any) -> None:
        options = _checked(**given)
        self._stamps = {path: LocalStore().stamp(path) for path in options.files().values()}
        self.plan = plan = _plan_for(options)
        changes_datum = any(
            isinstance(step, DatumChange) and step.sole_shift() for step in plan.chain.steps
        )
        findings = _diagnostics_of(plan)
        if not changes_datum:
            findings += unused_choice_warnings(choice_in(options))
        self.is_quiet = _needs_only_the_chain(options) and not of_level("warning", findings)

    def is_current(self) -> bool:
        """Tell whether the files that the options name are still as they were."""
        return all(LocalStore().stamp(path) == stamp for path, stamp in self._stamps.items())


_route_for = functools.lru_cache(maxsize=64, typed=True)(_Route)


def _plan_for(options: Options) -> Plan:
    """Give the cached plan for some options, made anew if a file that they name has changed."""
    return _plan(options, tuple(map(LocalStore().stamp, options.files().values())))


@functools.lru_cache(maxsize=64)
def _plan(options: Options, _stamps: tuple[str | None, ...]) -> Plan:
    """Plan a conversion of two arrays.

    The stamps of the options' files only key the cache, so that a changed file is read again.
    """
    settings = Settings(options)
    source = settings.source or Spec()
    if source.column or settings.target.column:
        raise UsageError(
            "arrays have no column of systems; name one system, or use convert",
            code="option_conflict",
        )
    columns = pl.LazyFrame(schema=dict.fromkeys(source.axis_names, pl.Float64))
    return Plan(
        Catalogue("the arrays", columns), settings, with_report_values=_checks_places(options)
    )


def _checks_places(options: Options) -> bool:
    """Tell whether to look where the points land. That is slow, so only a strict call does."""
    return options.strict and "outside_area_of_use" not in (options.allow or ())


def _needs_only_the_chain(options: Options) -> bool:
    """Tell whether there is no notation to read or write, and no place to check."""
    return not (options.angles or options.ferro or _checks_places(options))


class _Counts(NamedTuple):
    """The counts of one chunk's points."""

    by_operation: Counter[OperationUsed]
    by_rejection: Counter[str]
    far_outside: Counter[Area]


def _counts_of(plan: Plan, points: Points) -> _Counts:
    """Count converted points by their operation, their rejection and any area that they miss."""
    counts = _Counts(points.operations, Counter(), Counter())
    if (rejected := points.is_rejected).any():
        by_status = np.bincount(points.status[rejected], minlength=len(STATUSES))
        counts.by_rejection.update(named_counts(by_status.tolist()))
    if _checks_places(plan.options):
        for area, rows in far_rows_by_area(plan, points, Extent.of(points)).items():
            counts.far_outside[area] = int(rows.sum())
    return counts


def _fill(
    plan: Plan, diagnostics: list[Diagnostic], given: Pair, results: Pair, threads: int
) -> None:
    """Convert `given` into `results`, and add what there is to warn of to `diagnostics`.

    A strict call raises only after `results` have been written.
    """
    used: Counter[OperationUsed] = Counter()
    by_status: Counter[str] = Counter()
    far: Counter[Area] = Counter()
    for chunk in _convert_in_chunks(plan, given, results, threads):
        used.update(chunk.by_operation)
        by_status.update(chunk.by_rejection)
        far += chunk.far_outside
    diagnostics += [*_diagnostics_of(plan), *operation_warnings(used)]
    for area, count in far.items():
        diagnostics.append(far_rows_finding(area, count, first=()).diagnostic())
    converted = len(given[0]) - by_status.total()
    if converted > 0 and not used.total():
        diagnostics += unused_choice_warnings(choice_in(plan.options))
    if plan.options.strict:
        records = [found.to_record(Caller.PYTHON) for found in diagnostics]
        check_strict(plan.catalogue.name, plan.options, records, by_status)


@dataclass(frozen=True)
class _DeferredFallback(OneWayStep):
    """A fallback that leaves a few points as they are, to be converted together later.

    Those stay marked `needs_fallback`. Many points it converts at once, and clears their mark.
    """

    plain: Step

    def forward(self, points: Points) -> Points:
        if len(points.first) > _FEW:
            return replace(self.plain.forward(points), needs_fallback=None)
        return points.marked_for_fallback(np.ones(len(points.first), bool))


def _convert_in_chunks(plan: Plan, given: Pair, results: Pair, threads: int) -> list[_Counts]:
    """Convert `given` into `results`, with NaN for rejected points; give each chunk's counts.

    Backwards through a grid, the fast path leaves a few points of every chunk. Starting the plain
    path for each chunk would take a fifth of the time, so those points are deferred to one last
    pass. Until then they keep their coordinates, so `results` may be the very arrays of `given`.
    """
    size, chain = len(given[0]), plan.fast_chain
    defers = False
    if size > _CHUNK:
        keep_freed_arrays()
        if isinstance(chain, WithFallback) and _needs_only_the_chain(plan.options):
            chain, defers = WithFallback(chain.fast, _DeferredFallback(chain.fallback)), True
    deferred_rows: list[Integers] = []

    def convert_chunk(rows: slice) -> _Counts:
        """Convert one chunk, and note which of its rows are deferred."""
        points = _convert_rows(plan, chain, given, results, rows)
        if defers and points.needs_fallback is not None:
            deferred_rows.append(rows.start + np.flatnonzero(points.needs_fallback))
        return _counts_of(plan, points)

    counts = in_slices(convert_chunk, size, _CHUNK, threads)
    if deferred_rows:
        rest = _convert_rows(plan, plan.chain, given, results, np.concatenate(deferred_rows))
        counts.append(_counts_of(plan, rest))
    return counts


def _convert_rows(plan: Plan, step: Step, given: Pair, results: Pair, rows: Rows) -> Points:
    """Convert some rows of `given` into `results`, in the notation that the options ask for."""
    first, second = given[0][rows], given[1][rows]
    if plan.options.angles or plan.options.ferro:  # the plan reads and writes these notations
        batch = pl.DataFrame([first, second], plan.interpretation.source.axis_names, orient="col")
        added, points = plan.added_columns.build(step.forward(plan.read(batch)))
        first, second = added[:, 0].to_numpy(), added[:, 1].to_numpy()
    else:
        points = step.forward(Points.at(first, second))
        first, second = points.first, points.second
    if (rejected := points.is_rejected).any():
        first, second = np.where(rejected, np.nan, first), np.where(rejected, np.nan, second)
    results[0][rows], results[1][rows] = first, second
    return points


def _diagnostics_of(plan: Plan) -> list[Diagnostic]:
    """Give the notes and warnings of a plan that do not depend on its points."""
    diagnostics = [*plan.interpretation.diagnostics, *plan.chain.describe().diagnostics]
    if plan.fit:  # arrays have no headers, so their order cannot be compared with the fit's
        found = reading_warnings(
            plan.fit, plan.interpretation.coordinates, plan.interpretation.target
        )
        diagnostics += [each for each in found if each.code == "fit_unit_differs"]
    return diagnostics
