"""Decide which of a job's inputs a run converts, skips or refuses."""

import contextlib
import os
from collections import defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple

from ..base.diagnostics import Caller, Diagnostic
from ..base.errors import SoldnerError, listed, reason
from ..formats.drivers import IN_FOLDERS
from ..formats.folders import about_files_not_read
from ..report.strict import check_strict
from ..storage.globs import Found, expand, is_within, listing_of, split_glob
from ..storage.paths import ignores_case, is_remote, join
from ..storage.stores import store_for
from .job import Job
from .manifest import Entry, Manifest


class Task(NamedTuple):
    """One input to convert."""

    key: str  # the input's name in the manifest and the log
    file: Found
    output: str  # a path below the output folder
    reason: str  # such as "new" or "input changed"
    replaces: bool = True  # if not, a file that appears under the output's name is left alone


class Failure(NamedTuple):
    """Why an input failed: the error's code, and its message in one line."""

    code: str
    message: str

    @classmethod
    def of(cls, error: BaseException) -> "Failure":
        """Describe an error as a failure; any that is not ours counts as an internal error."""
        if isinstance(error, SoldnerError):
            return cls(error.code, error.message(Caller.JOB))
        return cls("internal_error", f"{type(error).__name__}: {reason(error)}")


@dataclass
class Agenda:
    """What a run has to do. Each input, by its key, is a task, unchanged or refused."""

    tasks: list[Task] = field(default_factory=list)
    unchanged: list[str] = field(default_factory=list)
    refused: dict[str, Failure] = field(default_factory=dict)
    vanished: list[str] = field(default_factory=list)  # in the manifest, but no longer an input
    warnings: dict[str, Diagnostic] = field(default_factory=dict)  # by the key of an input folder


def draw_up(job: Job, manifest: Manifest, revision: str) -> Agenda:
    """Sort a job's inputs into those to convert, unchanged, refused and vanished.

    They are compared with the manifest, whose entries adopt the new stamps of files that were only
    touched. `revision` is the fingerprint of the settings.
    """
    inputs, warnings = _find_inputs(job)
    outputs = {key: job.output_name(file.relative) for key, file in inputs.items()}
    _adopt_letter_case(manifest, outputs)
    agenda = Agenda(vanished=sorted(manifest.inputs.keys() - inputs.keys()), warnings=warnings)
    for key, found in warnings.items():
        try:
            check_strict(key, job.options, [found.to_record(Caller.JOB)], {})
        except SoldnerError as error:
            agenda.refused[key] = Failure.of(error)
    for pattern in job.inputs:
        if absent := _mistyped_path(job, pattern, manifest):
            message = f"{absent} does not exist; check the job's input"
            agenda.refused[_key(job, pattern)] = Failure("no_input", message)

    contested = _contested(outputs)
    owners = manifest.owners()
    for key, file in inputs.items():
        output = outputs[key]
        path = join(job.output, output)
        why = _reason_to_convert(manifest.inputs.get(key), file.path, output, path, revision)
        page = job.page_of(output)
        if why is None and page and not store_for(page).is_file(page):
            why = "page missing"
        owner = owners.get(output)
        if owner is None and output in manifest.claimed:
            owner = key  # an earlier run began this output, and died before entering it
        may_replace = owner == key or job.options.overwrite

        if key in contested:
            agenda.refused[key] = contested[key]
        elif why is None:
            agenda.unchanged.append(key)
        elif not may_replace and store_for(path).stamp(path):
            agenda.refused[key] = _output_exists(path, owner)
        else:
            agenda.tasks.append(Task(key, file, output, why, may_replace))
    return agenda


def _adopt_letter_case(manifest: Manifest, outputs: dict[str, str]) -> None:
    """Respell the manifest's entries for inputs that were renamed only in letter case.

    On Windows those are the same files, and so are their outputs. `outputs` is by the input's key.
    """
    if not ignores_case(manifest.folder):
        return
    missing = {key.lower(): key for key in manifest.inputs.keys() - outputs.keys()}
    for key in outputs.keys() - manifest.inputs.keys():
        if ignores_case(key) and (old_key := missing.pop(key.lower(), None)):
            entry = manifest.inputs[key] = manifest.inputs.pop(old_key)
            if entry.output.lower() == outputs[key].lower():
                entry.output = outputs[key]


def _contested(outputs: dict[str, str]) -> dict[str, Failure]:
    """Give a failure, by key, for each input whose output another input would also write."""
    wanted_by = defaultdict(list)
    for key, output in outputs.items():
        wanted_by[output.casefold()].append(key)  # some file systems ignore letter case
    failures = {}
    for key, output in outputs.items():
        rivals = wanted_by[output.casefold()]
        if len(rivals) > 1:
            message = f"{listed(rivals)} would all be written to {output}; rename one"
            failures[key] = Failure("output_contested", message)
    return failures


def _output_exists(path: str, owner: str | None) -> Failure:
    """Make the failure for an output that exists, and is the input `owner`'s or nobody's."""
    origin = f"is the output of {owner}" if owner else "is not in the manifest"
    return Failure("output_exists", f"{path} {origin}; move it away, or set overwrite = true")


def _mistyped_path(job: Job, pattern: str, manifest: Manifest) -> str | None:
    """Give the file or folder at which a pattern starts, if it is absent and never gave an input.

    One that did give inputs is no mistake: those inputs are reported as vanished.
    """
    start, wildcard_parts = split_glob(pattern)
    if wildcard_parts and not any(mark in wildcard_parts[0] for mark in "*?"):
        # Brackets alone are a wildcard if they match something, and else part of a name.
        if expand(pattern, IN_FOLDERS):
            return None
        start = join(start, wildcard_parts[0])
    elif store_for(pattern).is_file(start) or store_for(pattern).is_folder(start):
        return None

    for key in manifest.inputs:
        earlier_input = key if is_remote(key) else os.path.join(job.folder, key)
        if is_within(earlier_input, start):
            return None
    return start


def _find_inputs(job: Job) -> tuple[dict[str, Found], dict[str, Diagnostic]]:
    """Find the inputs by key, leaving out the job's outputs, settings files and reports.

    With them comes a warning, by its key, for each folder with files that no pattern takes.
    """
    own_folders = filter(None, (job.output, job.pages_folder))
    own_prefixes = tuple(join(store_for(path).identity(path), "") for path in own_folders)
    own_paths = [*job.options.files().values(), job.options.report]
    own_files = {store_for(path).identity(path) for path in own_paths if path}

    def is_foreign(file: Found) -> bool:
        """Tell whether a file is none of the job's own."""
        identity = store_for(file.path).identity(file.path)
        return not identity.startswith(own_prefixes) and identity not in own_files

    listings = {pattern: listing_of(pattern, IN_FOLDERS) for pattern in job.inputs}
    inputs: dict[str, Found] = {}
    for listing in listings.values():
        for file in filter(is_foreign, listing.files):
            inputs.setdefault(_key(job, file.path), file)
    warnings = {}
    for pattern, (files, passed_over) in listings.items():
        left = [f for f in passed_over if is_foreign(f) and _key(job, f.path) not in inputs]
        for found in about_files_not_read(files, left):
            warnings[_key(job, pattern)] = found
    return inputs, warnings


def _key(job: Job, path: str) -> str:
    """Name an input relative to the job file, so that moving the whole tree changes nothing."""
    if is_remote(path):
        return path
    with contextlib.suppress(ValueError):  # on Windows, no path leads to another drive
        path = os.path.relpath(path, job.folder)
    return path.replace(os.sep, "/")


def _reason_to_convert(
    entry: Entry | None, input_path: str, output: str, output_path: str, revision: str
) -> str | None:
    """Say why an input must be converted, or give None if its output is up to date."""
    if entry is None:
        return "new"
    if entry.settings != revision or entry.output != output:
        return "settings changed"
    if not entry.fingerprint.matches(input_path):
        return "input changed"
    if not entry.output_fingerprint.matches(output_path):
        return "output missing or changed"
    return None
