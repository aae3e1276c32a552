"""Decide what a run has to do."""

import contextlib
import os
from collections import defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple

from ..base.diagnostics import Caller
from ..base.errors import SoldnerError, listed, reason
from ..formats.drivers import IN_FOLDERS
from ..storage.globs import Found, expand, is_within, split_glob
from ..storage.paths import is_remote, join
from ..storage.stores import store_for
from .job import Job
from .manifest import Entry, Manifest


class Task(NamedTuple):
    """One input to convert. `key` is its name in the manifest, `output` is below the folder."""

    key: str
    file: Found
    output: str
    reason: str
    replaces: bool = True  # if not, a file that appears under the output's name is left alone


class Failure(NamedTuple):
    """Why an input failed: the error's code, and its message in one line."""

    code: str
    message: str

    @classmethod
    def of(cls, error: BaseException) -> "Failure":
        if isinstance(error, SoldnerError):
            return cls(error.code, error.message(Caller.JOB))
        return cls("internal_error", f"{type(error).__name__}: {reason(error)}")


@dataclass
class Agenda:
    """Every input is a task, unchanged, or refused (with the reason)."""

    tasks: list[Task] = field(default_factory=list)
    unchanged: list[str] = field(default_factory=list)
    refused: dict[str, Failure] = field(default_factory=dict)
    vanished: list[str] = field(default_factory=list)


def draw_up(job: Job, manifest: Manifest, revision: str) -> Agenda:
    """Compare the inputs with the manifest."""
    agenda, inputs = Agenda(), _find_inputs(job)
    agenda.vanished = sorted(manifest.inputs.keys() - inputs.keys())
    for pattern in job.inputs:
        if absent := _absent_start(job, pattern, manifest):
            agenda.refused[_key(job, pattern)] = Failure(
                "no_input", f"{absent} does not exist; check the job's input"
            )
    outputs = {key: job.output_name(file.relative) for key, file in inputs.items()}
    wanted_by = defaultdict(list)
    for key, output in outputs.items():
        wanted_by[output.casefold()].append(key)  # some file systems ignore letter case
    owners = {entry.output: key for key, entry in manifest.inputs.items()}
    for key, file in inputs.items():
        output, path = outputs[key], join(job.output, outputs[key])
        reason = _reason(manifest.inputs.get(key), file.path, output, path, revision)
        owner = owners.get(output, key if output in manifest.claimed else None)
        if len(rivals := wanted_by[output.casefold()]) > 1:
            agenda.refused[key] = Failure(
                "output_contested", f"{listed(rivals)} would all be written to {output}; rename one"
            )
        elif reason is None:
            agenda.unchanged.append(key)
        elif owner != key and not job.options.overwrite and store_for(path).stamp(path):
            origin = f"is the output of {owner}" if owner else "is not in the manifest"
            agenda.refused[key] = Failure(
                "output_exists", f"{path} {origin}; move it away, or set overwrite = true"
            )
        else:
            agenda.tasks.append(
                Task(key, file, output, reason, owner == key or job.options.overwrite)
            )
    return agenda


def _absent_start(job: Job, pattern: str, manifest: Manifest) -> str | None:
    """Where an input should begin, if nothing is there and nothing ever was."""
    store, (start, wanted) = store_for(pattern), split_glob(pattern)
    is_glob = bool(wanted) and any(mark in wanted[0] for mark in "*?")
    if wanted and not is_glob:  # brackets alone may be those of a mistyped name
        if expand(pattern, IN_FOLDERS):
            return None
    elif store.is_file(start) or store.is_folder(start):
        return None
    known = (key if is_remote(key) else os.path.join(job.folder, key) for key in manifest.inputs)
    start = start if is_glob or not wanted else join(start, wanted[0])
    return None if any(is_within(path, start) for path in known) else start


def _find_inputs(job: Job) -> dict[str, Found]:
    output = join(store_for(job.output).identity(job.output), "")
    named = filter(None, [*job.options.files().values(), job.options.report])
    own = {store_for(path).identity(path) for path in named}
    inputs: dict[str, Found] = {}
    for pattern in job.inputs:
        for file in expand(pattern, IN_FOLDERS):
            identity = store_for(pattern).identity(file.path)
            if not identity.startswith(output) and identity not in own:
                inputs.setdefault(_key(job, file.path), file)
    return inputs


def _key(job: Job, path: str) -> str:
    """Relative to the job file, so that moving the whole tree changes nothing."""
    if is_remote(path):
        return path
    with contextlib.suppress(ValueError):  # on Windows, no path leads to another drive
        path = os.path.relpath(path, job.folder)
    return path.replace(os.sep, "/")


def _reason(entry: Entry | None, input: str, output: str, path: str, revision: str) -> str | None:
    if entry is None:
        return "new"
    if entry.settings != revision or entry.output != output:
        return "settings changed"
    if not entry.fingerprint.matches(input):
        return "input changed"
    if not entry.output_fingerprint.matches(path):
        return "output missing or changed"
    return None
