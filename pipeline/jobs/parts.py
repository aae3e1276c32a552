"""Convert a large Parquet file in ranges of row groups, and join the results."""

import contextlib
import dataclasses
import itertools
import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from ..api.files import plan_layer
from ..base.errors import InputError, UsageError
from ..base.machine import scratch_folder
from ..formats.catalogue import SAMPLE_ROWS
from ..formats.drivers import PARQUET
from ..formats.inputs import open_file, with_hive_columns
from ..formats.parquet.arrow_schema import ARROW_SCHEMA, in_both_places
from ..formats.parquet.reader import needs_pyarrow
from ..formats.parquet.splice import TRAILER_BYTES, footer_start, splice_parquet
from ..formats.provenance import KEY, Provenance, combined
from ..pages.conversion_page import Details, details_of
from ..plan.streaming import stream
from ..report.checksums import checksums_for_page
from ..report.make_report import make_report, merge_reports
from ..report.report import Report
from ..report.strict import check_strict
from ..report.tally import Tally
from ..storage.guards import require_stamp
from ..storage.paths import join
from ..storage.stores import store_for
from .agenda import Task
from .manifest import Fingerprint
from .work import Done, Work, check_publishable, output_draft, pending_page, result_of, settings_for

# A file that has a column of one of these logical types is converted whole.
_UNDIVIDED_TYPES = ("GEOMETRY", "GEOGRAPHY", "UNKNOWN")


class Part(NamedTuple):
    """Some rows of a file, and the bytes that must be fetched to read them."""

    first_row: int
    rows: int
    spans: list[range]


class PartResult(NamedTuple):
    """What a part's conversion gives; `details` only if the job writes pages."""

    report: Report
    details: Details | None


class _RowGroup(NamedTuple):
    """Where a row group is: among the file's rows, and among its bytes."""

    first_row: int
    rows: int
    span: range


def divide(work: Work, task: Task) -> tuple[Fingerprint, list[Part]]:
    """Fingerprint an input and divide it into parts; give no parts if it must stay whole."""
    path = task.file.path
    fingerprint, size = Fingerprint.of(path), store_for(path).size(path)
    metadata = _metadata_if_divisible(path, size)
    groups = [] if metadata is None else _row_groups(metadata)
    if not groups:
        return fingerprint, []
    parts = _parts(groups, size, work.job.part_bytes)
    if len(parts) == 1:
        return fingerprint, []
    return fingerprint, parts


def _metadata_if_divisible(path: str, size: int) -> Any:
    """Fetch only the footer, and give pyarrow's reading of it; None if the file must stay whole."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    store = store_for(path)
    with scratch_folder() as scratch:
        try:
            with store.fetch(path, scratch, [range(size - TRAILER_BYTES, size)]).open("rb") as file:
                start = max(0, footer_start(file))
            local = store.fetch(path, scratch, [range(start, size)])
            metadata = pq.read_metadata(local)
            if needs_pyarrow(local, path):  # which reads from the first row on
                return None
        except (OSError, pa.ArrowException, InputError):
            return None  # converting it whole will say what is wrong
    if any(column.logical_type.type in _UNDIVIDED_TYPES for column in metadata.schema):
        return None
    return metadata


def _row_groups(metadata: Any) -> list[_RowGroup]:
    """Locate the row groups that are not empty."""
    groups = []
    first_row = 0
    for group in map(metadata.row_group, range(metadata.num_row_groups)):
        if group.num_rows == 0:
            continue
        spans = [_span_of(group.column(k)) for k in range(group.num_columns)]
        whole = range(min(span.start for span in spans), max(span.stop for span in spans))
        groups.append(_RowGroup(first_row, group.num_rows, whole))
        first_row += group.num_rows
    return groups


def _span_of(chunk: Any) -> range:
    """Give the bytes of one column within a row group."""
    start = chunk.dictionary_page_offset or chunk.data_page_offset
    return range(start, start + chunk.total_compressed_size)


def _parts(groups: list[_RowGroup], file_size: int, part_bytes: int) -> list[Part]:
    """Make one part of the row groups that begin in each stretch of `part_bytes`."""
    # Each part needs the file's opening mark and its footer. It also needs the first rows, so
    # that it makes the same guesses as a conversion of the whole file would.
    common = [range(TRAILER_BYTES), range(max(group.span.stop for group in groups), file_size)]
    common += [group.span for group in groups if group.first_row < SAMPLE_ROWS]

    def stretch_of(group: _RowGroup) -> int:
        """Give the number of the stretch of `part_bytes` in which a row group begins."""
        return group.span.start // max(1, part_bytes)

    parts = []
    for _, together in itertools.groupby(groups, stretch_of):
        members = list(together)
        spans = common + [member.span for member in members]
        parts.append(Part(members[0].first_row, sum(member.rows for member in members), spans))
    return parts


def convert_part(work: Work, task: Task, stamp: str | None, part: Part, path: str) -> PartResult:
    """Convert one part into a file of its own; refuse an input that no longer has `stamp`.

    Running it twice does no harm.
    """
    job, revision, permit = work
    name, settings = task.file.path, settings_for(job, revision)
    with scratch_folder() as scratch:
        try:
            local = store_for(name).fetch(name, scratch, part.spans)
            catalogue = with_hive_columns(
                name, [open_file(local, name, scratch, job.options, is_sparse=True)], [task.file]
            )
            catalogue = dataclasses.replace(
                catalogue,
                frame=catalogue.frame.slice(part.first_row, part.rows),
                first_rows=catalogue.frame.head(SAMPLE_ROWS),
            )
            plan = plan_layer(catalogue, settings, PARQUET)
            tally = Tally(plan, part.first_row)
            with store_for(path).draft(path, overwrite=True, gate=permit.gate) as draft:
                stream(plan, draft, path, tally)
                report = make_report(plan, tally, path)
                if job.options.wants_page:
                    return PartResult(report, details_of(tally))
                return PartResult(report, None)
        finally:  # also after an error, which a changed input would explain
            require_stamp(name, stamp)


def join_parts(work: Work, task: Task, fingerprint: Fingerprint, results: list[PartResult]) -> Done:
    """Check the parts' joint result, and publish them as one file, with its page if wanted.

    Their bytes are copied without being decoded.
    """
    job = work.job
    reports = [result.report for result in results]
    report = merge_reports(reports, join(job.output, task.output))
    check_strict(report.input, job.options, report.diagnostics, report.by_status)
    check_publishable(job, task, fingerprint, report)

    def fetched_one_by_one() -> Iterator[Path]:
        """Yield a local path to each part, which is valid only until the next is asked for."""
        for part in reports:
            with scratch_folder() as scratch:
                yield store_for(part.output).fetch(part.output, scratch)

    with contextlib.ExitStack() as after_the_output, output_draft(work, task) as draft:
        splice_parquet(fetched_one_by_one(), draft, lambda stated: _joint_metadata(stated, report))
        if details := [result.details for result in results if result.details]:
            settings = settings_for(job, work.revision)
            checksums = checksums_for_page(settings, [task.file.path], draft, report.output)
            require_stamp(task.file.path, fingerprint.stamp)  # so its checksum is of what was read
            after_the_output.enter_context(pending_page(work, task, report, details, checksums))
    return result_of(work, task, fingerprint, report)


def _joint_metadata(stated: list[dict[str, str]], report: Report) -> dict[str, str]:
    """Merge the parts' key-value metadata: our provenance, and GeoParquet's `geo`."""
    provenance = combined([Provenance.from_json(s[KEY], report.input) for s in stated])
    assert provenance, "parts of one run agree"
    provenance = dataclasses.replace(provenance, operations=report.datum_operations)
    joint = stated[0] | {KEY: provenance.to_json()}
    if geos := [json.loads(part["geo"]) for part in stated if "geo" in part]:
        joint["geo"] = json.dumps(_joint_geo(geos))
    return in_both_places(joint[ARROW_SCHEMA], joint)


def _joint_geo(geos: list[dict[str, Any]]) -> dict[str, Any]:
    """Merge the parts' `geo` documents into the first, and give that; refuse several CRSs."""
    primaries = [geo["columns"][geo["primary_column"]] for geo in geos]
    crss = {json.dumps(column["crs"]) for column in primaries if column.get("crs")}
    if len(crss) > 1:
        raise UsageError(
            "a geometry column has one CRS, but the rows are in several; set partition = true",
            code="several_crss",
        )
    kinds = {kind for column in primaries for kind in column.get("geometry_types", ())}
    primaries[0]["geometry_types"] = sorted(kinds)  # only some parts may have heights
    if crss:
        primaries[0]["crs"] = json.loads(crss.pop())
    return geos[0]
