"""The notes and warnings that only the rows can give."""

import polars as pl

from ..base.diagnostics import Diagnostic, note, option, warning
from ..base.errors import TRY_IDENTIFY, counted, listed
from ..crs.area_of_use import place_text
from ..crs.datums.change import checked_shift, same_datum
from ..crs.datums.datum import WGS84, operation_warnings, unused_choice_warnings
from ..plan.plan import Plan
from ..steps.datum_change import DatumChange, choice_in
from ..steps.statuses import MISSING, OUTSIDE_FIT, STATUSES, TOO_FAR
from .datum_seams import crossings_of, seam_warnings
from .extent import areas_of, far_rows, far_rows_text
from .fit_findings import about_the_fit
from .mistakes import likely_cause, unknown_systems
from .tally import Tally
from .unknown_method import about_the_method

_MANY = 0.1  # the share of misplaced rows from which a common cause is sought
_NOTICEABLE = 0.01  # metres


def diagnostics_of(plan: Plan, tally: Tally) -> list[Diagnostic]:
    """Gather the notes and warnings of all stages, once all the rows have passed."""
    bounds = tally.extent.bounds if tally.extent else None
    return [
        *plan.meaning.diagnostics,
        *plan.label.diagnostics,
        *about_the_method(plan, tally.method_gap),
        *plan.chain.describe().diagnostics,
        *_notes_on_rows(plan, tally),
        *_about_cells(plan, tally),
        *operation_warnings(tally.operations_used),
        *seam_warnings(crossings_of(plan), tally.operations(), bounds),
        *tally.shapes.diagnostics(),
        *_about_the_fit(plan, tally),
        *_about_misplaced_rows(plan, tally),
        *tally.written,
    ]


def _notes_on_rows(plan: Plan, tally: Tally) -> list[Diagnostic]:
    """Note how shapes were written, skipped or ragged rows, renamed columns and series error."""
    notes = plan.shape_output.notes() if plan.shape_output else []
    for kind, count in plan.catalogue.skipped().items():
        if count > 0:
            notes.append(note("skipped", f"skipped {counted(count, kind)}"))
    if lines := tally.first_lines_text("ragged"):
        notes.append(
            note(
                "ragged_rows_converted",
                f"converted {counted(tally.troubles['ragged'], 'row')} with more or fewer cells "
                f"than the rest, since the coordinates are certain: {lines}",
            )
        )
    for old, new in plan.renames.items():
        notes.append(note("column_renamed", f"the input's {old!r} is kept as {new!r}"))
    if tally.deviation > _NOTICEABLE:
        notes.append(
            note(
                "series_deviation",
                f"the series is more than 1 cm from exact here; {option('--method', 'exact')} "
                "avoids that",
            )
        )
    return notes


def _about_misplaced_rows(plan: Plan, tally: Tally) -> list[Diagnostic]:
    """Warn of rows that land outside an area or a datum operation, with the cause if it shows."""
    # An empty row is neither in place nor out of it, so it must not speak against a common cause.
    filled_rows = tally.rows - tally.by_status.get(STATUSES[MISSING], 0)
    share = tally.troubles["misplaced"] / max(1, filled_rows)
    cause = likely_cause(plan, tally.samples["misplaced"], share) if share >= _MANY else None

    has_plane_source = not (plan.source.spec.is_angular or plan.fit)

    warnings = []
    missed = _areas_missed(plan, tally.samples["misplaced"]) if cause and not tally.far else []
    explains_most_rows = cause and share > 0.8
    may_only_lack_an_operation = tally.troubles["uncovered"] == filled_rows and not missed
    if not explains_most_rows or may_only_lack_an_operation:
        warnings += _about_datums(plan, tally)
    for area, rows in tally.far.items():
        text = far_rows_text(area, rows)
        if not cause:
            text += f"; check {option('--from')} and {option('--to')}, the columns and their unit"
        if has_plane_source:
            text += f"; {TRY_IDENTIFY}"
        warnings.append(warning("outside_area_of_use", text))
    if cause:
        where = f", far outside the area of use of {listed(missed)}" if missed else ""
        warnings.append(
            warning("likely_mistake", f"many rows are far from where they belong{where}; {cause}")
        )
    elif has_plane_source and share > 0.5 and not tally.far and _are_out_of_reach(plan, tally):
        text = f"most rows are out of reach, so {option('--from')} may be wrong; {TRY_IDENTIFY}"
        warnings.append(note("source_in_doubt", text))
    return warnings


def _are_out_of_reach(plan: Plan, tally: Tally) -> bool:
    """Tell whether rows lie in the wrong place, and do not merely lack a datum operation.

    They do if most are `too_far`, or if some misplaced ones are far outside an area of use.
    """
    is_too_far = tally.by_status.get(STATUSES[TOO_FAR], 0) > tally.rows / 2
    return is_too_far or bool(_areas_missed(plan, tally.samples["misplaced"]))


def _areas_missed(plan: Plan, rows: pl.DataFrame) -> list[str]:
    """Name the CRSs and systems whose area of use some of the rows lie far outside."""
    points = plan.chain.without(DatumChange).forward(plan.read(rows))
    return [area.label for area in areas_of(plan) if points.place and far_rows(points, area).any()]


def _about_cells(plan: Plan, tally: Tally) -> list[Diagnostic]:
    """Warn of packed angles, ragged rows, rows of totals and unknown systems."""
    warnings = tally.packed.warnings()
    if lines := tally.first_lines_text("unsure"):
        warnings.append(
            warning(
                "ragged_rows",
                f"{counted(tally.troubles['unsure'], 'ragged row')}, whose cells may have slid "
                f"into other columns, rejected as bad_coordinate: {lines}; mend them, and quote "
                "text that holds the delimiter",
            )
        )
    if lines := tally.first_lines_text("totals"):
        warnings.append(
            warning(
                "totals_row",
                f"{lines}: a row of totals is no point, and is rejected as bad_coordinate",
            )
        )
    if "unknown" in tally.samples:
        reasons = unknown_systems(plan, tally.samples["unknown"])
        warnings += [warning("system_not_found", reason) for reason in reasons]
    return warnings


def _about_the_fit(plan: Plan, tally: Tally) -> list[Diagnostic]:
    """Give the fit's own diagnostics, and warn of rows outside its identical points' hull."""
    warnings = about_the_fit(plan)
    if outside := int(tally.counts[:, OUTSIDE_FIT].sum()):
        warnings.append(
            warning(
                "extrapolated",
                f"{counted(outside, 'row')} outside the hull of the identical points, where the "
                "fit's accuracy does not hold: outside_fit",
            )
        )
    return warnings


def _about_datums(plan: Plan, tally: Tally) -> list[Diagnostic]:
    """Warn of rows that no datum operation covers, or of an unused `--grid` or `--operation`."""
    if uncovered := tally.troubles["uncovered"]:
        why = _why_uncovered(plan, tally.samples["uncovered"].head(1))
        return [
            warning(
                "no_operation_covers",
                f"{counted(uncovered, 'row')} rejected as outside_datum_grid: {why}",
            )
        ]
    if tally.rows and not tally.operations():
        return unused_choice_warnings(choice_in(plan.options))
    return []


def _why_uncovered(plan: Plan, row: pl.DataFrame) -> str:
    """Say where a row lies, and why no datum operation covers it."""
    from ..crs.datums.coverage import why_uncovered

    points = plan.chain.without(DatumChange).forward(plan.read(row))
    assert points.place
    lat, lon = float(points.place.lat[0]), float(points.place.lon[0])
    # A side without a datum of its own is on that of the points' place.
    source_datums = points.datums_on(plan.source) or points.place.datums
    target_datums = points.datums_on(plan.target) or points.place.datums
    if plan.fit and plan.fit.end.own_datum:
        start = plan.fit.end.own_datum
    else:
        start = source_datums.of_first_row()
    end = target_datums.of_first_row()
    if same_datum(start, end):  # then it is on the way to a format's WGS 84
        end = WGS84
    shift = checked_shift(start, end, choice_in(plan.options), grid_must_fit=False)
    return f"the first, at {place_text(lat, lon)}, {why_uncovered(shift, lat, lon)}"
