"""The notes and warnings that only the rows can give."""

import polars as pl

from ..base.errors import counted, listed
from ..crs.area_of_use import area_text, place_text
from ..crs.datums.change import checked_shift, same_datum
from ..crs.datums.datum import WGS84, operation_warnings
from ..plan.plan import Plan
from ..steps.datum_change import DatumChange, choice_in
from ..steps.statuses import OUTSIDE_FIT
from .extent import areas_of, far_rows
from .mistakes import likely_cause, unknown_systems
from .tally import Tally

_MANY = 0.1  # the share of misplaced rows from which a common cause is sought
_NOTICEABLE = 0.01  # metres


def notes_on(plan: Plan, tally: Tally) -> list[str]:
    """What was done that the user did not ask for."""
    skipped = plan.catalogue.skipped().items()
    notes = [f"skipped {counted(count, kind)}" for kind, count in skipped if count > 0]
    if lines := tally.first_lines("ragged"):
        notes.append(
            f"converted {counted(tally.troubles['ragged'], 'row')} with more or fewer cells than "
            f"the rest, since the coordinates are certain: {lines}"
        )
    notes += [f"the input's {old!r} is kept as {new!r}" for old, new in plan.renames.items()]
    if tally.deviation > _NOTICEABLE:
        notes.append("the series is more than 1 cm from exact here; --method exact avoids that")
    return notes


def warnings_on(plan: Plan, tally: Tally) -> list[str]:
    """What deserves a look."""
    warnings = _about_cells(plan, tally) + operation_warnings(tally.operations_used)
    warnings += _about_the_fit(plan, tally)
    share, cause = tally.troubles["misplaced"] / max(1, tally.rows), None
    if share >= _MANY:
        cause = likely_cause(plan, tally.samples["misplaced"], share)
    warnings += [] if cause and share > 0.8 else _about_datums(plan, tally)
    for area, rows in tally.far.items():
        warnings.append(
            f"far outside the area of use of {area.label} ({area_text(area.bounds)}): "
            f"{counted(rows, 'converted row')}"
            + ("" if cause else "; check --from and --to, the columns and their unit")
        )
    if cause:
        missed = [] if tally.far else _areas_missed(plan, tally.samples["misplaced"])
        where = f", far outside the area of use of {listed(missed)}" if missed else ""
        warnings.append(f"many rows are far from where they belong{where}; {cause}")
    return warnings


def _areas_missed(plan: Plan, rows: pl.DataFrame) -> list[str]:
    points = plan.chain.without(DatumChange).forward(plan.read(rows))
    return [area.label for area in areas_of(plan) if points.place and far_rows(points, area).any()]


def _about_cells(plan: Plan, tally: Tally) -> list[str]:
    warnings = tally.packed.warnings()
    if lines := tally.first_lines("unsure"):
        warnings.append(
            f"{counted(tally.troubles['unsure'], 'ragged row')}, whose cells may have slid into "
            f"other columns, rejected as bad_coordinate: {lines}; "
            "mend them, and quote text that holds the delimiter"
        )
    if lines := tally.first_lines("totals"):
        warnings.append(f"{lines}: a row of totals is no point, and is rejected as bad_coordinate")
    if "unknown" in tally.samples:
        warnings += unknown_systems(plan, tally.samples["unknown"])
    return warnings


def _about_the_fit(plan: Plan, tally: Tally) -> list[str]:
    warnings = []
    if plan.fit and plan.fit.fit.leave_one_out_m is None:
        warnings.append(
            "the fit has no redundancy, so nothing has checked it; add identical points"
        )
    if plan.fit and (suspects := [p["id"] for p in plan.fit.fit.points if p["suspect"]]):
        warnings.append(f"the fit rests on suspect points too: {listed(suspects, 5)}")
    if outside := int(tally.counts[:, OUTSIDE_FIT].sum()):
        warnings.append(
            f"{counted(outside, 'row')} outside the hull of the identical points, where the fit's "
            "accuracy does not hold: outside_fit"
        )
    return warnings


def _about_datums(plan: Plan, tally: Tally) -> list[str]:
    if uncovered := tally.troubles["uncovered"]:
        why = _why_uncovered(plan, tally.samples["uncovered"].head(1))
        return [f"{counted(uncovered, 'row')} rejected as outside_datum_grid: {why}"]
    return [
        f"{flag} was not used, as no row changed its datum; name the other side's CRS in place "
        "of `geographic`"
        for flag, value in (("--grid", plan.options.grid), ("--operation", plan.options.operation))
        if value and tally.rows and not tally.operations()
    ]


def _why_uncovered(plan: Plan, row: pl.DataFrame) -> str:
    from ..crs.datums.coverage import why_uncovered

    points = plan.chain.without(DatumChange).forward(plan.read(row))
    assert points.place
    lat, lon = float(points.place.lat[0]), float(points.place.lon[0])
    start = plan.fit and plan.fit.end.own_datum
    start = start or (points.datums_on(plan.source) or points.place.datums).of_first_row()
    end = (points.datums_on(plan.target) or points.place.datums).of_first_row()
    if same_datum(start, end):  # then it is on the way to a format's WGS 84
        start, end = start, WGS84
    shift = checked_shift(start, end, choice_in(plan.options), grid_must_fit=False)
    return f"the first, at {place_text(lat, lon)}, {why_uncovered(shift, lat, lon)}"
