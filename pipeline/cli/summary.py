"""Word a conversion's report as the few lines that the command prints."""

from typing import Any

from ..base.console import length_text, table
from ..base.errors import counted, listed
from ..report.report import Report, extent_text
from ..steps.statuses import STATUSES

_SHOWN_SYSTEMS = 10


def summary_lines(report: Report) -> list[str]:
    """Give the lines of the summary, all but its notes and warnings."""
    lines = [
        f"{report.input} -> {report.output}: "
        f"{counted(report.rows, 'row')}, {report.rejected:,} rejected",
        f"from {report.source} to {report.target}",
    ]
    lines += route_lines(report)
    if report.rows:
        lines += [f"  {line}" for line in _count_table(report)]
    for row in report.rejected_rows:
        place = f"line {row['line']}" if row["line"] else f"row {row['row']}"
        if "layer" in row:
            place = f"layer {row['layer']!r}, {place}"
        values = ", ".join(f"{name}={_cell_text(value)}" for name, value in row["values"].items())
        lines.append(f"rejected: {place}, {row['status']}: {values}")
    return lines


def _cell_text(value: object) -> str:
    return "(empty)" if value is None else repr(value)


def route_lines(report: Report) -> list[str]:
    """Say how the points were converted, how well, and where they lie."""
    lines = [f"input taken to be on {report.datum}"] if report.datum else []
    if report.methods:
        line = f"method {listed(report.methods)}"
        if report.max_deviation_m > 0:
            line += f", at most {length_text(report.max_deviation_m)} from exact"
        lines.append(line)
    if report.extent:
        lines.append(f"the points lie at {extent_text(report, 4)}")
    if report.max_edge_gap_m:
        lines.append(f"straight edges bend by at most {length_text(report.max_edge_gap_m)}")
    if report.fit:
        lines.append(_fit_line(report.fit))
    lines += _operation_lines(report.datum_operations)
    return lines


def _count_table(report: Report) -> list[str]:
    """Tabulate the rows by system and status. Of many systems, the smaller ones share a line."""
    statuses = [status for status in STATUSES if status in report.by_status]
    rows = list(report.by_system.items())
    if len(rows) > _SHOWN_SYSTEMS + 1:
        rows.sort(key=lambda row: -sum(row[1].values()))
        rest = [counts for _, counts in rows[_SHOWN_SYSTEMS:]]
        others = {status: sum(counts.get(status, 0) for counts in rest) for status in statuses}
        rows[_SHOWN_SYSTEMS:] = [(f"{len(rest):,} others", others)]
    one_system_has_all = [counts for _, counts in rows] == [report.by_status]
    if not one_system_has_all:
        rows.append(("all", report.by_status))
    body = [[name, *(f"{counts.get(status, 0):,}" for status in statuses)] for name, counts in rows]
    return table([["system", *statuses], *body])


def _fit_line(fit: dict[str, Any]) -> str:
    """Name the fit that was used, with its model and the error to expect."""
    error = fit["leave_one_out_m"]
    way = ", backwards" if fit["backwards"] else ""
    accuracy = "unchecked" if error is None else f"expect {length_text(error)} (leave-one-out)"
    model = f"{fit['model']} through {fit['points']:,} points"
    if fit["distributed"]:
        model += ", residuals distributed"
    return f"fit: {fit['name']}{way}, {model}, {accuracy}"


def _operation_lines(operations: list[dict[str, Any]]) -> list[str]:
    """Name each datum operation with its rows, and any better one whose grid is missing."""

    def accuracy(metres: float | None) -> str:
        return "no stated accuracy" if metres is None else f"stated accuracy {metres:g} m"

    rows: dict[str, int] = {}
    for used in operations:
        label = f"datum change: {used['name']}, {accuracy(used['accuracy_m'])}"
        if "epoch" in used:
            label += f", at the epoch {used['epoch']:g}"
        if "outside_area" in used:
            label += ", outside its area"
        rows[label] = rows.get(label, 0) + used["rows"]
    lines = [f"{label} ({counted(count, 'row')})" for label, count in rows.items()]
    for used in operations:
        if used["missing_grid"]:
            advice = (
                f"a better operation ({accuracy(used['missing_grid_accuracy_m'])}) needs the grid "
                f"{used['missing_grid']}, which is missing; give it with --grid"
            )
            if advice not in lines:
                lines.append(advice)
    return lines
