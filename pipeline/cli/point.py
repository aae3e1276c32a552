"""`soldner point`: convert one point, by the same plan as a catalogue of one row."""

import argparse
import json
from typing import Any

import polars as pl

from ..base.console import EXIT_OK, EXIT_REJECTED_ROWS, say, say_notes, say_warnings, show, table
from ..base.errors import TRY_IDENTIFY, UsageError, listed
from ..base.notation.angles import parse_angle
from ..crs.specs import Spec
from ..detect.settings import Settings
from ..detect.typed_point import catalogue_of_point
from ..formats.drivers import CSV, PARQUET
from ..formats.output import STATUS, SYSTEM
from ..plan import number_format
from ..plan.plan import ROW, Plan
from ..report.make_report import make_report
from ..report.report import Report
from ..report.strict import check_strict
from ..report.tally import Tally
from ..steps.statuses import BAD, MISSING, STATUSES
from .parser import options_of
from .summary import route_lines

_NOTES_OF_A_TABLE = ("decimal_mark_guessed", "column_renamed")


def execute(arguments: argparse.Namespace) -> int:
    """Convert the point, print it as a table or as JSON, and give the exit status."""
    settings = _settings(arguments)
    typed = [text for text in (arguments.first, arguments.second) if text is not None]
    typed += arguments.more
    plan = _plan(typed, settings)
    added, report = _converted(plan)
    check_strict(plan.catalogue.name, plan.options, report.diagnostics, report.by_status)

    if arguments.json:
        print(json.dumps(added))
    else:
        show(*_result_lines(plan, added))
    say(*route_lines(report))
    say_notes(found for found in report.diagnostics if found["code"] not in _NOTES_OF_A_TABLE)
    say_warnings(report.diagnostics)
    has_cause = any(found["code"] == "likely_mistake" for found in report.diagnostics)
    if added[STATUS] in (STATUSES[BAD], STATUSES[MISSING]) and not has_cause:
        say(_how_to_write(typed, plan.source.spec))
    return EXIT_REJECTED_ROWS if report.rejected else EXIT_OK


def _settings(arguments: argparse.Namespace) -> Settings:
    """Build the settings for one point; refuse a missing target or a column of systems."""
    options = options_of(arguments)
    if not (options.target or options.fit):
        raise UsageError(
            "say with --to what to convert the point into, such as --to EPSG:4326 for GPS",
            code="missing_option",
        )
    settings = Settings(options)
    if settings.target.column or (settings.source and settings.source.column):
        raise UsageError(
            "a single point has no column of systems; name one system", code="option_conflict"
        )
    return settings


def _plan(typed: list[str], settings: Settings) -> Plan:
    """Plan the conversion of a table whose one row holds the two values as they were typed."""
    catalogue = catalogue_of_point(typed, settings.source or Spec(), settings.options)
    # Only a text format can hold degrees, minutes and seconds; the other keeps every digit.
    format = CSV if settings.options.angles == "dms" else PARQUET
    return Plan(catalogue, settings, format)


def _converted(plan: Plan) -> tuple[dict[str, Any], Report]:
    """Give the values of the columns that a conversion adds, and its report."""
    row = plan.catalogue.frame.with_row_index(ROW).collect()
    added, points = plan.added_columns.build(plan.fast_chain.forward(plan.read(row)))
    added = added.with_columns(pl.col(plan.added_columns.numbers).cast(pl.Float64))
    tally = Tally(plan)
    tally.observe(row, points)
    return added.row(0, named=True), make_report(plan, tally, "")


def _result_lines(plan: Plan, added: dict[str, Any]) -> list[str]:
    """Give each added column a line; an angle stands there in two notations."""
    rows = []
    for name, value in added.items():
        if name in (STATUS, SYSTEM):
            rows.append([name, value or "", ""])
        elif value is None:
            continue
        elif name in ("lat", "lon"):
            rows.append([name, *_both_notations(plan, name, value)])
        else:
            decimals = number_format.DECIMALS.get(name) or _length_decimals(plan)
            rows.append([name, f"{value:z.{decimals}f}", ""])
    return table(rows, left=3)


def _length_decimals(plan: Plan) -> int:
    """Give the number of decimals to print for a length in the target's unit."""
    unit = plan.target.spec.unit or plan.target.systems_met()[0].unit
    return number_format.length_decimals(unit)


def _both_notations(plan: Plan, name: str, value: float | str) -> tuple[str, str]:
    """Write an angle as a number, and in degrees, minutes and seconds."""
    form, crs = plan.added_columns.angles, plan.target.spec.crs
    is_latitude = name == "lat"
    if isinstance(value, str):
        return f"{parse_angle(value, is_latitude):z.9f}", value

    number = f"{value:z.{number_format.DECIMALS[form]}f}"
    degrees = value if form == "degrees" else parse_angle(number, is_latitude, form)
    assert degrees is not None
    if crs:
        degrees *= crs.frame.unit  # a few CRSs count in gon
    return number, pl.select(number_format.dms(pl.lit(degrees), is_latitude)).item()


def _how_to_write(texts: list[str], source: Spec) -> str:
    """Say that the typed values could not be read, and how to write them."""
    typed = f"{listed(map(repr, texts))} is no {' and '.join(source.axis_names)} in {source.label}"
    if not source.is_angular:
        return f"{typed}; give the north-like value first, and write each as -17616.6 or -17616,6"
    return (
        f'{typed}; give the latitude first, and write each as 52.4533 or "52 27 12.021". '
        f"For plane coordinates give --from; {TRY_IDENTIFY}"
    )
