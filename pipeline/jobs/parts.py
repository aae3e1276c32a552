"""Convert a large Parquet file in ranges of row groups, and join the results."""

import dataclasses
import itertools
import json
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from ..base.errors import InputError, UsageError
from ..base.machine import scratch_folder
from ..formats.catalogue import SAMPLE_ROWS
from ..formats.inputs import open_file, with_hive_columns
from ..formats.parquet.arrow_schema import ARROW_SCHEMA, in_both_places
from ..formats.parquet.reader import needs_pyarrow
from ..formats.parquet.splice import splice_parquet
from ..formats.provenance import KEY, Provenance, combined
from ..plan.plan import Plan
from ..plan.streaming import stream
from ..report.make_report import make_report, merge_reports
from ..report.report import Report
from ..report.strict import check_strict
from ..report.tally import Tally
from ..storage.guards import require_stamp
from ..storage.paths import join
from ..storage.stores import store_for
from .agenda import Task
from .manifest import Fingerprint
from .work import Done, Work, check_publishable, done, output_draft, settings_for

_TRAILER = 8  # the footer's length and the closing mark


class Part(NamedTuple):
    """Some rows of a file, and the bytes that must be fetched to read them."""

    first_row: int
    rows: int
    spans: list[range]


def divide(work: Work, task: Task) -> tuple[Fingerprint, list[Part]]:
    """The input's parts; none where it must be converted whole."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    path, store = task.file.path, store_for(task.file.path)
    fingerprint, size = Fingerprint.of(path), store.size(path)
    with scratch_folder() as scratch:
        try:
            with store.fetch(path, scratch, [range(size - _TRAILER, size)]).open("rb") as file:
                file.seek(size - _TRAILER)
                footer = max(0, size - _TRAILER - int.from_bytes(file.read(4), "little"))
            local = store.fetch(path, scratch, [range(footer, size)])
            described = pq.read_metadata(local)
            if needs_pyarrow(local, path):  # which reads from the first row on
                return fingerprint, []
        except (OSError, pa.ArrowException, InputError):
            return fingerprint, []  # converting it whole will say what is wrong
    if any(
        column.logical_type.type in ("GEOMETRY", "GEOGRAPHY", "UNKNOWN")
        for column in described.schema
    ):
        return fingerprint, []
    groups, first_row = [], 0
    for group in map(described.row_group, range(described.num_row_groups)):
        chunks = list(map(group.column, range(group.num_columns)))
        starts = [chunk.dictionary_page_offset or chunk.data_page_offset for chunk in chunks]
        end = max(
            start + chunk.total_compressed_size for start, chunk in zip(starts, chunks, strict=True)
        )
        groups += [Part(first_row, group.num_rows, [range(min(starts), end)])] * bool(
            group.num_rows
        )
        first_row += group.num_rows
    # Every part guesses from the same first rows as a whole conversion would.
    common = [range(_TRAILER), range(max((g.spans[0].stop for g in groups), default=footer), size)]
    common += [group.spans[0] for group in groups if group.first_row < SAMPLE_ROWS]
    parts = []
    for _, together in itertools.groupby(
        groups, lambda g: g.spans[0].start // max(1, work.job.part_bytes)
    ):
        members = list(together)
        spans = common + [member.spans[0] for member in members]
        parts.append(Part(members[0].first_row, sum(member.rows for member in members), spans))
    return fingerprint, parts if len(parts) > 1 else []


def convert_part(work: Work, task: Task, stamp: str | None, part: Part, path: str) -> Report:
    """Convert one part into a file of its own. Running it twice does no harm."""
    job, revision, permit = work
    name, settings = task.file.path, settings_for(job, revision)
    with scratch_folder() as scratch:
        try:
            local = store_for(name).fetch(name, scratch, part.spans)
            catalogue = with_hive_columns(
                name, [open_file(local, name, scratch, job.options)], [task.file]
            )
            catalogue = dataclasses.replace(
                catalogue,
                frame=catalogue.frame.slice(part.first_row, part.rows),
                first_rows=catalogue.frame.head(SAMPLE_ROWS),
            )
            plan = Plan(catalogue, settings)
            tally = Tally(plan)
            with store_for(path).draft(path, overwrite=True, gate=permit.gate) as draft:
                stream(plan, draft, path, tally)
                return make_report(plan, tally, path, part.first_row)
        finally:
            require_stamp(name, stamp)


def join_parts(work: Work, task: Task, fingerprint: Fingerprint, reports: list[Report]) -> Done:
    """Publish the parts as one file, copying their bytes without decoding them."""
    job, revision, _ = work
    report = merge_reports(reports, join(job.output, task.output))
    check_strict(report.input, job.options, report.diagnostics, report.by_status)
    check_publishable(job, task, fingerprint, report)

    def fetched(path: str) -> Iterator[Path]:
        with scratch_folder() as scratch:
            yield store_for(path).fetch(path, scratch)

    with output_draft(work, task) as draft:
        files = (file for part in reports for file in fetched(part.output))
        splice_parquet(files, draft, lambda stated: _joint_metadata(stated, report))
    return done(job, revision, task, fingerprint, report)


def _joint_metadata(stated: list[dict[str, str]], report: Report) -> dict[str, str]:
    provenance = combined([Provenance.from_json(s[KEY], report.input) for s in stated])
    assert provenance, "parts of one run agree"
    provenance = dataclasses.replace(provenance, operations=report.datum_operations)
    joint = stated[0] | {KEY: provenance.to_json()}
    geos = [json.loads(text) for text in {part["geo"] for part in stated if "geo" in part}]
    known = [geo for geo in geos if geo["columns"][geo["primary_column"]].get("crs")]
    if len(known) > 1:
        raise UsageError(
            "a geometry column has one CRS, but the rows are in several; set partition = true",
            code="several_crss",
        )
    joint |= {"geo": json.dumps(known[0])} if known else {}
    return in_both_places(joint[ARROW_SCHEMA], joint)
