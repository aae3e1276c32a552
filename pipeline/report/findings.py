"""The notes and warnings that only the rows can give."""

from dataclasses import replace

import numpy as np
import polars as pl

from ..base.diagnostics import Diagnostic, note, option
from ..base.errors import TRY_IDENTIFY, counted, listed
from ..base.row_findings import ROWS, WHERE, Finding, RowFinding, as_diagnostics
from ..crs.area_of_use import place_text
from ..crs.datums.change import checked_shift, same_datum
from ..crs.datums.datum import WGS84, operation_findings, unused_choice_warnings
from ..crs.systems.system import numbered_first
from ..detect.unit_notes import input_unit_note, output_unit_note
from ..plan.plan import Plan
from ..steps.datum_change import DatumChange, choice_in
from ..steps.statuses import MISSING, STATUSES, TOO_FAR
from .datum_seams import crossings_of, seam_warnings
from .extent import areas_of, far_rows, far_rows_finding
from .fit_findings import about_the_fit
from .mistakes import likely_cause, unknown_systems
from .row_names import with_rows_named
from .tally import SHOWN_ROWS, Tally, Trouble
from .unknown_method import about_the_method

_MANY = 0.1  # the share of misplaced rows from which a common cause is sought
_NOTICEABLE = 0.01  # metres


def diagnostics_of(plan: Plan, tally: Tally) -> list[Diagnostic]:
    """Word the notes and warnings of all stages, once all the rows have passed."""
    return as_diagnostics(findings_of(plan, tally))


def findings_of(plan: Plan, tally: Tally) -> list[Finding]:
    """Gather the notes and warnings of all stages, and name the first rows that they are about."""
    bounds = tally.extent.bounds if tally.extent else None
    findings: list[Finding] = [
        *plan.interpretation.diagnostics,
        *plan.catalogue.late_diagnostics(),
        *plan.label.diagnostics,
        *about_the_method(plan, tally.method_gap),
        *plan.chain.describe().diagnostics,
        *_notes_on_units(plan),
        *_notes_on_rows(plan, tally),
        *_about_cells(plan, tally),
        *operation_findings(tally.operations_used, tally.first_rows_by_operation()),
        *seam_warnings(crossings_of(plan), tally.operations(), bounds),
        *tally.shapes.findings(),
        *_about_the_fit(plan, tally),
        *_about_misplaced_rows(plan, tally),
        *tally.written,
    ]
    return with_rows_named(findings, plan, tally.first_row)


def _about(tally: Tally, kind: Trouble, code: str, text: str, named: int = 1) -> RowFinding:
    """Make a warning about the rows with one kind of trouble, which names the first `named`."""
    return RowFinding(code, text, tally.troubles[kind], tally.first_rows(kind, named))


def _notes_on_units(plan: Plan) -> list[Diagnostic]:
    """Note the units of the systems that only the rows have shown, unless they are the metre."""
    notes, coordinates = [], plan.interpretation.coordinates
    if plan.source.spec.column and not coordinates.units:
        for system in sorted(plan.source.systems_met(), key=numbered_first):
            notes += input_unit_note(system.id, system.unit, coordinates.source.is_own_output)
    if plan.target.spec.column or plan.target.spec.nearest:
        for system in sorted(plan.target.systems_met(), key=numbered_first):
            notes += output_unit_note(system.id, system.unit)
    return notes


def _notes_on_rows(plan: Plan, tally: Tally) -> list[Finding]:
    """Note skipped or ragged rows, renamed columns and series error."""
    notes: list[Finding] = []
    for kind, count in plan.catalogue.skipped().items():
        if count > 0:
            notes.append(note("skipped", f"skipped {counted(count, kind)}"))
    if tally.troubles["ragged"]:
        text = (
            f"converted {ROWS} with more or fewer cells than the rest, since the coordinates are "
            f"certain{WHERE}"
        )
        found = _about(tally, "ragged", "ragged_rows_converted", text, SHOWN_ROWS)
        notes.append(replace(found, level="note"))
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


def _about_misplaced_rows(plan: Plan, tally: Tally) -> list[Finding]:
    """Warn of rows that land outside an area or a datum operation, with the cause if it shows."""
    # An empty row is neither in place nor out of it, so it must not speak against a common cause.
    filled_rows = tally.rows - tally.by_status.get(STATUSES[MISSING], 0)
    share = tally.troubles["misplaced"] / max(1, filled_rows)
    cause = likely_cause(plan, tally.samples["misplaced"], share) if share >= _MANY else None

    has_plane_source = not (plan.source.spec.is_angular or plan.fit)

    warnings: list[Finding] = []
    missed = _areas_missed(plan, tally.samples["misplaced"]) if cause and not tally.far else []
    explains_most_rows = cause and share > 0.8
    may_only_lack_an_operation = tally.troubles["uncovered"] == filled_rows and not missed
    if not explains_most_rows or may_only_lack_an_operation:
        warnings += _about_datums(plan, tally)
    advice = ""
    if not cause:
        advice += f"; check {option('--from')} and {option('--to')}, the columns and their unit"
    if has_plane_source:
        advice += f"; {TRY_IDENTIFY}"
    for area, rows in tally.far.items():
        warnings.append(far_rows_finding(area, rows, (tally.first_far[area],), advice))
    if cause:
        outside = f", far outside the area of use of {listed(missed)}" if missed else ""
        subject = "many rows are far from where they belong"
        if tally.troubles["misplaced"] == 1:
            subject = f"{'the' if tally.rows == 1 else 'a'} point is far from where it belongs"
        text = f"{subject}{outside}{WHERE}; {cause}"
        # An unreadable row counts as misplaced, but the cause was found from the readable ones.
        samples = tally.samples["misplaced"]
        points = plan.read(samples)
        first_readable = int((np.isfinite(points.first) & np.isfinite(points.second)).argmax())
        row = tally.first_rows("misplaced", first_readable + 1)[-1]
        warnings.append(RowFinding("likely_mistake", text, tally.troubles["misplaced"], (row,)))
    elif has_plane_source and share > 0.5 and not tally.far and _are_out_of_reach(plan, tally):
        text = (
            f"most rows are out of reach{WHERE}, so {option('--from')} may be wrong; {TRY_IDENTIFY}"
        )
        warnings.append(_about(tally, "misplaced", "source_in_doubt", text))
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


def _about_cells(plan: Plan, tally: Tally) -> list[Finding]:
    """Warn of packed angles, ragged rows, rows of totals and unknown systems."""
    warnings: list[Finding] = [*tally.packed.warnings()]
    if tally.troubles["unsure"]:
        text = (
            f"{ROWS}, whose cells may have slid into other columns, rejected as bad_coordinate"
            f"{WHERE}; mend them, and quote text that holds the delimiter"
        )
        found = _about(tally, "unsure", "ragged_rows", text, SHOWN_ROWS)
        warnings.append(replace(found, noun="ragged row"))
    if tally.troubles["slid"]:
        text = (
            f"converted {ROWS} whose coordinates are certain, but whose other values may be cut up "
            f"or in the wrong column{WHERE}; mend them, and quote text that holds the delimiter"
        )
        found = _about(tally, "slid", "ragged_rows_converted", text, SHOWN_ROWS)
        warnings.append(replace(found, noun="ragged row"))
    if tally.troubles["totals"]:
        text = f"a row of totals is no point, and is rejected as bad_coordinate{WHERE}"
        warnings.append(_about(tally, "totals", "totals_row", text, SHOWN_ROWS))
    if tally.troubles["unknown"]:
        for reason, row in unknown_systems(plan, tally.samples["unknown"]).items():
            text = f"{reason}; such rows are rejected{WHERE}"
            warnings.append(RowFinding("system_not_found", text, None, (tally.first_row + row,)))
    return warnings


def _about_the_fit(plan: Plan, tally: Tally) -> list[Finding]:
    """Give the fit's own diagnostics, and warn of rows outside its identical points' hull."""
    warnings: list[Finding] = [*about_the_fit(plan)]
    if tally.troubles["extrapolated"]:
        text = (
            f"{ROWS} outside the hull of the identical points, where the fit's accuracy does not "
            f"hold: outside_fit{WHERE}"
        )
        warnings.append(_about(tally, "extrapolated", "extrapolated", text))
    return warnings


def _about_datums(plan: Plan, tally: Tally) -> list[Finding]:
    """Warn of rows that no datum operation covers, or of an unused `--grid` or `--operation`."""
    if tally.troubles["uncovered"]:
        text = f"{ROWS} rejected as outside_datum_grid{WHERE}"
        why = _why_uncovered(plan, tally.samples["uncovered"].head(1))
        found = _about(tally, "uncovered", "no_operation_covers", text)
        return [replace(found, detail=f": {why}")]
    if tally.rows and not tally.operations():
        return [*unused_choice_warnings(choice_in(plan.options))]
    return []


def _why_uncovered(plan: Plan, row: pl.DataFrame) -> str:
    """Say where a row lies, and why no datum operation covers it."""
    from ..crs.datums.coverage import why_uncovered

    points = plan.chain.without(DatumChange).forward(plan.read(row))
    assert points.place
    lat, lon = float(points.place.lat[0]), float(points.place.lon[0])
    # An endpoint without a datum of its own is on that of the points' place.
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
    return f"that row, at {place_text(lat, lon)}, {why_uncovered(shift, lat, lon)}"
