"""Run a job: lock its folder, draw up the agenda, convert, and record the results.

`work` is imported only where it is needed, because it loads numpy and polars. A run that finds
nothing to do thus ends at once.
"""

import contextlib
import functools
import os
import time
from pathlib import Path
from typing import TYPE_CHECKING
from urllib.parse import quote

from ..base.console import EXIT_FAILED, EXIT_OK, EXIT_REJECTED_ROWS, show
from ..base.diagnostics import Caller
from ..base.errors import SoldnerError, counted, listed, require_extra
from ..report.report import REPORT_FORMAT, Report, rejected_among
from ..storage.documents import write_json
from ..storage.guards import check_output
from ..storage.local import Gate
from ..storage.stores import store_for
from ..version import VERSION
from .agenda import Agenda, Failure, Task, draw_up
from .job import Job
from .log import Log
from .manifest import Manifest
from .permit import Permit, holding, withdraw_permits

if TYPE_CHECKING:
    from .work import Results

_SAVE_SECONDS = 1.0  # saving after every file would cost the square of their number


def list_job(job: Job) -> int:
    """Print what a run would do, touching nothing; give a failing status if it would refuse any."""
    from .work import settings_for

    revision = job.settings_fingerprint()
    settings_for(job, revision)  # refuses bad settings
    agenda = draw_up(job, Manifest.load(job.output), revision)
    show(
        *(f"convert {task.key} -> {task.output} ({task.reason})" for task in agenda.tasks),
        *(f"refuse {key}: {why.message}" for key, why in agenda.refused.items()),
        *(f"warning {key}: {found.message(Caller.JOB)}" for key, found in agenda.warnings.items()),
        *(f"vanished {key} (its output is kept)" for key in agenda.vanished),
        f"{len(agenda.tasks)} to convert, {len(agenda.unchanged)} unchanged",
    )
    return EXIT_FAILED if agenda.refused else EXIT_OK


def run_job(job: Job, scheduler: str | None, log: Log) -> int:
    """Convert what is new or changed, and give the exit status."""
    if scheduler:
        require_extra("distributed", "cluster", "--scheduler")
    revision, store = job.settings_fingerprint(), store_for(job.output)
    _check_new_settings(job, revision)
    with store.lock(job.output) as holder:
        gate = functools.partial(holding, job.output, holder)
        store.remove_leftovers(job.output)
        manifest = Manifest.load(job.output)
        agenda = draw_up(job, manifest, revision)
        if job.options.report:
            needed = [task.file.path for task in agenda.tasks]
            needed += job.options.files().values()
            check_output(job.options.report, needed, overwrite=True)
        if job.pages_folder:
            store_for(job.pages_folder).remove_leftovers(job.pages_folder)
        run = _Run(manifest, agenda, log, gate)
        manifest.claimed |= {task.output for task in agenda.tasks}
        manifest.save(gate)
        if agenda.tasks:
            try:
                permit = Permit.issue(job.output, holder)
                run.record(_results(job, revision, permit, agenda.tasks, scheduler))
            except BaseException:
                with contextlib.suppress(SoldnerError):  # keep what was finished, if we still may
                    manifest.save(gate)
                raise
            finally:
                withdraw_permits(job.output, holder)
            manifest.save(gate)
        return run.finish(job)


def _check_new_settings(job: Job, revision: str) -> None:
    """Refuse bad settings before any work, unless an earlier run has converted with them."""
    entries = Manifest.load(job.output).inputs.values()
    if not any(entry.settings == revision for entry in entries):
        from .work import settings_for

        settings_for(job, revision)


def _results(
    job: Job, revision: str, permit: Permit, tasks: list[Task], scheduler: str | None
) -> "Results":
    """Start the tasks, in this process or on a cluster; results come as they finish."""
    from .work import Work, run_here

    if not scheduler:
        return run_here(Work(job, revision, permit), tasks)
    from .cluster import run_on_cluster

    return run_on_cluster(Work(job, revision, permit), tasks, scheduler)


class _Run:
    """The bookkeeping of one run: it enters each result in the manifest and the log."""

    def __init__(self, manifest: Manifest, agenda: Agenda, log: Log, gate: Gate) -> None:
        self._manifest, self._agenda, self._log, self._gate = manifest, agenda, log, gate
        self._reports: dict[str, Report] = {}  # by the key of their input
        self._failed: dict[str, str] = {}
        for key in agenda.vanished:
            log.write("warning", "vanished", f"{key} has vanished; its output is kept", input=key)
        for key, found in agenda.warnings.items():
            self._log_warning(key, found.to_record(Caller.JOB))
        for key, why in agenda.refused.items():
            self._record_failure(key, why)

    def record(self, results: "Results") -> None:
        """Enter the results as they come, and save the manifest every now and then."""
        manifest, saved = self._manifest, time.monotonic()
        owners = manifest.owners()
        with contextlib.closing(results):
            for task, result in results:
                if isinstance(result, Failure):
                    with self._gate():  # a lost lock ends the run, rather than fail each file
                        self._record_failure(task.key, result)
                    if not task.replaces and result.code == "output_exists":
                        manifest.claimed.discard(task.output)  # it is someone else's
                    continue
                # With `overwrite`, the output may have been another input's until now.
                manifest.inputs.pop(owners.get(task.output, task.key), None)
                manifest.inputs[task.key] = result.entry
                manifest.claimed.discard(task.output)
                self._record_success(task, result.report)
                if time.monotonic() - saved > _SAVE_SECONDS:
                    manifest.save(self._gate)
                    saved = time.monotonic()

    def finish(self, job: Job) -> int:
        """Write the report if one is wanted, log the totals, and give the exit status."""
        counts = {
            "converted": len(self._reports),
            "unchanged": len(self._agenda.unchanged),
            "failed": len(self._failed),
            "vanished": len(self._agenda.vanished),
        }
        totals = ", ".join(f"{count} {what}" for what, count in counts.items())
        if path := job.options.report:
            with store_for(path).draft(path, overwrite=True) as draft:
                if job.pages_folder:
                    self._write_page(job, totals, draft)
                else:
                    self._write_json(job, draft)
        message = f"finished: {totals}"
        if self._failed:
            message += f"; failed: {listed(self._failed)}"
        level = "error" if self._failed else "info"
        status = self._exit_status()
        self._log.write(level, "finished", message, **counts, exit_status=status)
        return status

    def _exit_status(self) -> int:
        """Give the exit status: a failed input outranks rejected rows, which outrank success."""
        if self._failed:
            return EXIT_FAILED
        if any(report.rejected for report in self._reports.values()):
            return EXIT_REJECTED_ROWS
        return EXIT_OK

    def _write_json(self, job: Job, draft: Path) -> None:
        """Write the job's report as JSON: each conversion's report, and the other inputs."""
        document = {
            "format_version": REPORT_FORMAT,
            "version": VERSION,
            "converted": [report.to_dict() for report in self._reports.values()],
            "unchanged": self._agenda.unchanged,
            "failed": self._failed,
            "vanished": self._agenda.vanished,
            "remarks": job.options.remark or (),
        }
        write_json(document, draft)

    def _write_page(self, job: Job, totals: str, draft: Path) -> None:
        """List every input, with a link into the folder of the outputs' pages."""
        from ..pages.job_page import InputLine, write_job_page

        assert job.pages_folder
        pages_folder = os.path.basename(job.pages_folder)
        lines = [InputLine(key, "failed", why) for key, why in sorted(self._failed.items())]
        for key in sorted([*self._reports, *self._agenda.unchanged]):
            entry, report = self._manifest.inputs[key], self._reports.get(key)
            lines.append(
                InputLine(
                    key,
                    "converted" if report else "unchanged",
                    output=entry.output,
                    link=quote(os.fsencode(f"{pages_folder}/{entry.output}.html")),
                    rows=sum(entry.by_status.values()),
                    rejected=rejected_among(entry.by_status),
                    warnings=len(report.warnings) if report else None,
                )
            )
        lines += [InputLine(key, "vanished") for key in self._agenda.vanished]
        write_job_page(lines, totals, job.options, draft)

    def _record_failure(self, key: str, why: Failure) -> None:
        """Record that an input failed, and log why."""
        self._failed[key] = why.message
        self._log.write("error", "failed", f"{key} failed: {why.message}", input=key, code=why.code)

    def _record_success(self, task: Task, report: Report) -> None:
        """Keep a converted file's report, and log the file and its warnings."""
        self._reports[task.key] = report
        self._log.write(
            "warning" if report.rejected else "info",
            "converted",
            f"converted {task.key} -> {task.output} ({task.reason}): "
            f"{counted(report.rows, 'row')}, {report.rejected:,} rejected",
            input=task.key,
            output=task.output,
            rows=report.rows,
            by_status=report.by_status,
        )
        for found in report.diagnostics:
            if found["level"] == "warning":
                self._log_warning(task.key, found)

    def _log_warning(self, key: str, found: dict[str, str]) -> None:
        """Log a warning about an input, which is given as a report lists it."""
        message = f"{key}: {found['message']} [{found['code']}]"
        self._log.write("warning", "doubt", message, input=key, code=found["code"])
