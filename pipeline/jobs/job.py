"""A job file, read and checked."""

import dataclasses
import os
from dataclasses import dataclass
from typing import Any

from ..base.diagnostics import Caller
from ..base.errors import InputError, UsageError, listed
from ..base.options import OPTIONS, Options
from ..crs.datums.grid_files import files_named, find_file
from ..formats.drivers import CSV, READABLE, WRITABLE, output_format
from ..storage.documents import check_keys, read_toml
from ..storage.globs import is_within, split_glob
from ..storage.local import LocalStore, hashed
from ..storage.paths import STANDARD_STREAM, is_remote, suffix_of
from ..version import VERSION
from .log import LOG_FORMATS

_OWN_KEYS = (
    "input",
    "output",
    "output_format",
    "max_rejected",
    "part_megabytes",
    "worker_wait_seconds",
    "log_format",
)
_WITHOUT_EFFECT_ON_ROWS = ("report", "overwrite", "quiet", "caller")


@dataclass(frozen=True)
class Job:
    """Its paths are absolute, so that a worker elsewhere reads them alike."""

    folder: str  # of the job file
    inputs: tuple[str, ...]
    output: str
    options: Options
    suffix: str | None  # of the outputs; None keeps each input's
    max_rejected: float
    part_bytes: int
    worker_wait: float  # in seconds
    log_format: str

    def output_name(self, relative: str) -> str:
        """An input's output, below the output folder."""
        given = suffix_of(relative)
        stem = relative[: len(relative) - len(given)] if given in READABLE else relative
        if self.options.partition:
            return stem
        if self.suffix or given not in WRITABLE:
            return stem + (self.suffix or READABLE.get(given, CSV).usual_suffix)
        return relative

    def settings_fingerprint(self) -> str:
        """Changes with anything that can change an output: options, their files, the release."""
        settings = dataclasses.asdict(self.options)
        for name in _WITHOUT_EFFECT_ON_ROWS:
            del settings[name]
        for name in self.options.files():
            settings[name] = LocalStore().digest(settings[name])
        for name, digest in _grids_in_definitions(self.options).items():
            settings[f"grid {name}"] = digest
        return hashed([VERSION, self.max_rejected, sorted(settings.items())])


def _grids_in_definitions(options: Options) -> dict[str, str]:
    """Digest the grid files that a pipeline or a CRS names, also in the systems file."""
    texts = [options.operation, options.source, options.target]
    if options.systems:
        texts += _texts_in(read_toml(options.systems))
    names = files_named(text for text in texts if isinstance(text, str))
    return {name: LocalStore().digest(path) for name in names if (path := find_file(name))}


def _texts_in(value: object) -> list[str]:
    """List the strings in a value of a TOML document, at any depth."""
    if isinstance(value, dict):
        value = list(value.values())
    if isinstance(value, list):
        return [text for item in value for text in _texts_in(item)]
    return [value] if isinstance(value, str) else []


def read_job(path: str) -> Job:
    """Check all that can be checked without loading the pipeline."""
    document = {key.replace("-", "_"): value for key, value in read_toml(path).items()}
    check_keys(document, [*_OWN_KEYS, *(option.key for option in OPTIONS)], path)
    folder = os.path.dirname(os.path.abspath(path))
    try:
        return _job(document, folder)
    except UsageError as error:
        raise InputError(f"{path}: {error.text}", code=error.code) from None


def _job(document: dict[str, Any], folder: str) -> Job:
    def take(key: str, default: Any, is_valid: Any, expected: str) -> Any:
        value = document.pop(key, default)
        if not is_valid(value):
            found = "is missing; it" if value is None else f"is {value!r}, but"
            raise UsageError(f"{key} {found} must be {expected}", code="bad_job_file")
        return value

    def is_path(value: Any) -> bool:
        return isinstance(value, str) and value not in ("", STANDARD_STREAM)

    def is_paths(value: Any) -> bool:
        return is_path(value) or (
            isinstance(value, list) and bool(value) and all(map(is_path, value))
        )

    def placed(path: str) -> str:
        return (
            path
            if is_remote(path)
            else os.path.normpath(os.path.join(folder, os.path.expanduser(path)))
        )

    patterns = take("input", None, is_paths, "a file, folder or glob, or a list of them")
    inputs = tuple(map(placed, [patterns] if isinstance(patterns, str) else patterns))
    output = placed(take("output", None, is_path, "a folder"))
    formats = [suffix[1:] for suffix in WRITABLE]
    chosen = take("output_format", None, [None, *formats].__contains__, f"one of {listed(formats)}")
    share = take(
        "max_rejected", 1, lambda v: type(v) in (int, float) and 0 <= v <= 1, "a share from 0 to 1"
    )
    megabytes, seconds = (
        take(key, usual, lambda v: type(v) in (int, float) and 0 < v < 1e9, "a positive number")
        for key, usual in (("part_megabytes", 128), ("worker_wait_seconds", 120))
    )
    log_format = take(
        "log_format", "text", LOG_FORMATS.__contains__, f"one of {listed(LOG_FORMATS)}"
    )
    for option in OPTIONS:
        if option.names_a_file and is_path(document.get(option.key)):
            document[option.key] = placed(document[option.key])
    options = Options.checked(document, Caller.JOB)
    if options.plot:
        raise UsageError(
            "plot draws one catalogue, and a job has many; use `soldner convert`",
            code="option_conflict",
        )
    if chosen:
        output_format(f"output.{chosen}", options)
    for pattern in inputs:
        if is_within(split_glob(pattern)[0], output):
            raise UsageError(
                f"the input {pattern} is in the output folder; choose another output",
                code="bad_job_file",
            )
    suffix = f".{chosen}" if chosen else ".parquet" if options.geometry else None
    return Job(
        folder,
        inputs,
        output,
        options,
        suffix,
        float(share),
        int(megabytes * 2**20),
        seconds,
        log_format,
    )
