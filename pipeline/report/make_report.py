"""Make a report from a tally, or one report from several."""

import dataclasses
import math
from collections import Counter
from collections.abc import Iterable
from typing import Any

import polars as pl

from ..base.diagnostics import Caller, Level, note
from ..base.errors import counted, listed
from ..base.row_findings import Finding, as_diagnostics, joined_findings
from ..crs.systems.system import numbered_first
from ..formats.catalogue import LINE
from ..plan.plan import ROW, Plan
from ..steps.locating import Locating
from ..steps.statuses import STATUSES, named_counts
from .datum_seams import crossings_of, seam_warnings
from .extent import Extent
from .findings import findings_of
from .first_rows import STATUS_CODE
from .report import EDGES, RejectedRecord, Report
from .tally import SHOWN_ROWS, Tally


def make_report(plan: Plan, tally: Tally, output: str) -> Report:
    """Make the report of a run whose rows have all passed."""
    catalogue, description = plan.catalogue, plan.chain.describe()
    rejected = []
    if "rejected" in tally.samples:
        rejected = tally.samples["rejected"].head(SHOWN_ROWS).to_dicts()
    datums = plan.source.datums_met()
    if not datums and not plan.fit:  # `geographic` is on the other endpoint's datum
        datums = plan.target.datums_met()
    findings = findings_of(plan, tally)
    records = _records(findings, plan.options.caller)
    return Report(
        input=catalogue.name,
        output=output,
        source=plan.source.spec.label,
        target=plan.target.spec.label,
        datum=listed(datum.name for datum in datums),
        methods=sorted(
            {
                endpoint.method_of(s)
                for endpoint in description.endpoints
                for s in endpoint.systems_met()
            }
        ),
        by_status=tally.by_status,
        by_system=_counts_by_system(plan, tally),
        max_deviation_m=tally.deviation,
        max_edge_gap_m=tally.shapes.largest_gap.metres if plan.shapes else None,
        extent=_edges_of(tally.extent),
        extent_datum=_datum_of_places(plan) if tally.extent else None,
        fit=next(iter(description.fits), None),
        datum_operations=tally.operations(),
        rejected_rows=[
            _rejected_record(row, plan.interpretation.columns, tally.first_row) for row in rejected
        ],
        notes=_messages(records, "note"),
        warnings=_messages(records, "warning"),
        diagnostics=records,
        remarks=list(plan.options.remark or ()),
        _findings=tuple(findings),
        _crossings=tuple(crossings_of(plan)),
    )


def _datum_of_places(plan: Plan) -> str:
    """Name the datum, or the datums, on which the chain last notes where the points lie."""
    *_, last = (step for step in plan.chain.steps if isinstance(step, Locating))
    return listed(datum.name for datum in last.endpoint.datums_met())


def _counts_by_system(plan: Plan, tally: Tally) -> dict[str, dict[str, int]]:
    """Count the rows of each system that has any, with the numbered systems first."""
    with_a_system = tally.counts[1:].tolist()
    pairs = list(zip(plan.described.systems_met(), with_a_system, strict=False))
    pairs.sort(key=lambda pair: numbered_first(pair[0]))
    return {system.id: named_counts(counts) for system, counts in pairs if any(counts)}


def report_of_layers(name: str, plans: list[Plan], tallies: list[Tally], output: str) -> Report:
    """Make one report of several layers, in which each message and rejected row names its own."""
    parts, caller = [], plans[0].options.caller
    for plan, tally in zip(plans, tallies, strict=True):
        part, layer = make_report(plan, tally, output), plan.catalogue.layer
        own = [
            found._replace(text=f"layer {layer!r}: {found.text}")
            for found in as_diagnostics(part._findings)
        ]
        findings = (*plan.catalogue.file_diagnostics, *own)
        rejected = [row | {"layer": layer} for row in part.rejected_rows]
        parts.append(dataclasses.replace(part, _findings=findings, rejected_rows=rejected))

    merged = merge_reports(parts, output, caller)
    counts = (
        f"{plan.catalogue.layer!r} ({counted(part.rows, 'row')})"
        for plan, part in zip(plans, parts, strict=True)
    )
    overview = note("layers_converted", f"converted {listed(counts, len(parts))}").to_record(caller)
    return dataclasses.replace(
        merged,
        input=name,
        source=listed(dict.fromkeys(part.source for part in parts)),
        notes=[overview["message"], *merged.notes],
        diagnostics=[overview, *merged.diagnostics],
    )


def merge_reports(parts: list[Report], output: str, caller: Caller = Caller.JOB) -> Report:
    """Make one report of those on the consecutive parts of a file, or on its layers."""
    operations = _joint_operations(parts)
    extent = _joint_extent(parts)
    findings = _joint_findings(parts, operations, extent)
    records = _records(findings, caller)
    datums = dict.fromkeys(part.datum for part in parts if part.datum)
    extent_datums = dict.fromkeys(part.extent_datum for part in parts if part.extent_datum)
    gaps = [part.max_edge_gap_m for part in parts if part.max_edge_gap_m is not None]
    rejected = [row for part in parts for row in part.rejected_rows]
    return dataclasses.replace(
        parts[0],
        output=output,
        datum=listed(datums),
        methods=sorted({method for part in parts for method in part.methods}),
        by_status=_added_up(part.by_status for part in parts),
        by_system=_joint_counts_by_system(parts),
        max_deviation_m=max(part.max_deviation_m for part in parts),
        max_edge_gap_m=max(gaps, default=None),
        extent=_edges_of(extent),
        extent_datum=listed(extent_datums) or None,
        datum_operations=operations,
        rejected_rows=rejected[:SHOWN_ROWS],
        notes=_messages(records, "note"),
        warnings=_messages(records, "warning"),
        diagnostics=records,
        _findings=tuple(findings),
    )


def _added_up(all_counts: Iterable[dict[str, int]]) -> dict[str, int]:
    total: Counter[str] = Counter()
    for counts in all_counts:
        total.update(counts)
    return dict(total)


def _joint_counts_by_system(parts: list[Report]) -> dict[str, dict[str, int]]:
    """Add up each system's rows by status."""
    ids = dict.fromkeys(id for part in parts for id in part.by_system)
    return {id: _added_up(part.by_system.get(id, {}) for part in parts) for id in ids}


def _joint_operations(parts: list[Report]) -> list[dict[str, Any]]:
    """Add up the rows of each datum operation, and put the most used first."""
    rows: Counter[tuple[tuple[str, Any], ...]] = Counter()
    for part in parts:
        for used in part.datum_operations:
            description = tuple((key, value) for key, value in used.items() if key != "rows")
            rows[description] += used["rows"]
    return [dict(description, rows=count) for description, count in rows.most_common()]


def _joint_findings(
    parts: list[Report], operations: list[dict[str, Any]], extent: Extent | None
) -> list[Finding]:
    """List each finding once. Seams are sought anew, since one may lie between two parts."""
    findings = [found for part in parts for found in part._findings if found.code != "datum_seam"]
    crossings = dict.fromkeys(crossing for part in parts for crossing in part._crossings)
    seams = seam_warnings(crossings, operations, extent.bounds if extent else None)
    return [*joined_findings(findings), *seams]


def _records(findings: list[Finding], caller: Caller) -> list[dict[str, str]]:
    return [found.to_record(caller) for found in as_diagnostics(findings)]


def _messages(records: list[dict[str, str]], level: Level) -> list[str]:
    return [record["message"] for record in records if record["level"] == level]


def _joint_extent(parts: list[Report]) -> Extent | None:
    """Give the extent that covers those of all the reports; None if none has one."""
    joint = None
    for part in parts:
        if part.extent:
            joint = Extent.of_bounds(*(part.extent[edge] for edge in EDGES)).joined(joint)
    return joint


def _edges_of(extent: Extent | None) -> dict[str, float] | None:
    """Give an extent as the report's dict of west, south, east and north; None stays None."""
    return dict(zip(EDGES, extent.bounds, strict=True)) if extent else None


def _rejected_record(row: dict[str, Any], columns: list[str], first_row: int) -> RejectedRecord:
    """Give a rejected row as the report lists it: its number from 1, line, status and values."""

    def as_json(value: Any) -> Any:
        """Keep integers, finite floats and None; write anything else as up to 100 characters."""
        if isinstance(value, int | None) or (isinstance(value, float) and math.isfinite(value)):
            return value
        if isinstance(value, bytes):  # only a geometry is read from bytes
            from ..formats.shape_text import brief_wkt

            return brief_wkt(pl.Series([value]))[0][:100]
        return str(value)[:100]

    return {
        "row": first_row + row[ROW] + 1,
        "line": row.get(LINE),
        "status": STATUSES[row[STATUS_CODE]],
        "values": {name: as_json(row[name]) for name in columns},
    }
