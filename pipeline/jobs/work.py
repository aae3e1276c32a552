"""Convert one input of a job, in this process or on a worker."""

import contextlib
import functools
from collections.abc import Generator, Iterator
from contextlib import AbstractContextManager
from pathlib import Path
from typing import NamedTuple

from ..api.files import convert_files
from ..base.errors import InputError, UsageError
from ..detect.settings import Settings
from ..pages.conversion_page import Details, details_of, write_conversion_page
from ..report.checksums import Checksum
from ..report.report import Report
from ..report.tally import Tally
from ..storage.guards import check_output, require_stamp
from ..storage.paths import join
from ..storage.stores import store_for
from .agenda import Failure, Task
from .job import Job
from .manifest import Entry, Fingerprint
from .permit import Permit


class Done(NamedTuple):
    """The result of a task whose output has been published."""

    entry: Entry
    report: Report


Results = Generator[tuple[Task, Done | Failure], None, None]


@functools.lru_cache(maxsize=4)
def settings_for(job: Job, revision: str) -> Settings:
    """Make the job's settings, once in each process; refuse them if they are not `revision`."""
    if job.settings_fingerprint() != revision:
        raise InputError(
            "the settings changed during the run, or a worker has another soldner release or "
            "other systems, districts, grid or fit files; make them alike and run again",
            code="settings_changed",
        )
    try:
        return Settings(job.options)
    except UsageError as error:
        raise InputError(f"in the job file: {error.text}", code=error.code) from None


class Work(NamedTuple):
    """What all the tasks of a run share."""

    job: Job
    revision: str  # the fingerprint of the settings when the run began
    permit: Permit


def run_here(work: Work, tasks: list[Task]) -> Results:
    """Convert the tasks in turn in this process, and yield each with its result or failure."""
    for task in tasks:
        try:
            yield task, convert_whole(work, task)
        except Exception as error:
            yield task, Failure.of(error)


def convert_whole(work: Work, task: Task) -> Done:
    """Convert and publish one input."""
    job = work.job
    fingerprint, output = Fingerprint.of(task.file.path), join(job.output, task.output)
    settings = settings_for(job, work.revision)
    with contextlib.ExitStack() as after_the_output:

        def check(report: Report, tallies: list[Tally], checksums: list[Checksum]) -> None:
            """Refuse a result that may not be published, and draft its page if one is wanted."""
            check_publishable(job, task, fingerprint, report)
            if job.options.wants_page:
                details = [details_of(tally) for tally in tallies]
                page = pending_page(work, task, report, details, checksums)
                after_the_output.enter_context(page)

        report = convert_files(
            task.file.path, [task.file], output, output_draft(work, task), settings, check
        )
    return result_of(work, task, fingerprint, report)


def output_draft(work: Work, task: Task) -> AbstractContextManager[Path]:
    """Open the draft of a task's output, which is published if the permit still holds.

    An output that the task may not replace is refused.
    """
    path = join(work.job.output, task.output)
    check_output(path, [task.file.path], task.replaces, is_folder=work.job.options.partition)
    return store_for(path).draft(path, overwrite=task.replaces, durable=True, gate=work.permit.gate)


@contextlib.contextmanager
def pending_page(
    work: Work, task: Task, report: Report, details: list[Details], checksums: list[Checksum]
) -> Iterator[None]:
    """Write an output's page now, and publish it once the block has published the output."""
    path = work.job.page_of(task.output)
    assert path
    check_output(path, [task.file.path], overwrite=True)
    with store_for(path).draft(path, overwrite=True, durable=True, gate=work.permit.gate) as draft:
        settings = settings_for(work.job, work.revision)
        write_conversion_page(report, details, checksums, settings, draft)
        yield


def check_publishable(job: Job, task: Task, fingerprint: Fingerprint, report: Report) -> None:
    """Refuse a result whose input has changed, or that has too many rejected rows."""
    require_stamp(task.file.path, fingerprint.stamp)
    if report.rejected and report.rejected / report.rows > job.max_rejected:
        first = report.rejected_rows[0]
        clauses = [
            f"{report.rejected:,} of {report.rows:,} rows are rejected, more than "
            f"max_rejected = {job.max_rejected:g} allows, so it is not published",
            f"the first is row {first['row']}, {first['status']}: {first['values']}",
            *report.warnings,
        ]
        raise InputError("; ".join(clauses), code="too_many_rejected")


def result_of(work: Work, task: Task, fingerprint: Fingerprint, report: Report) -> Done:
    """Fingerprint an output that has just been published, and give its entry with its report."""
    entry = Entry(
        fingerprint=fingerprint,
        settings=work.revision,
        output=task.output,
        output_fingerprint=Fingerprint.of(join(work.job.output, task.output)),
        by_status=report.by_status,
    )
    return Done(entry, report)
