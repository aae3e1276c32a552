"""Read and check a job file."""

import dataclasses
import os
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from ..base.console import LOG_FORMATS
from ..base.diagnostics import Caller
from ..base.errors import InputError, UsageError, listed
from ..base.options import OPTIONS, Options
from ..crs.datums.grid_files import files_named, find_file
from ..formats.drivers import CSV, READABLE, WRITABLE, output_format
from ..storage.documents import SINGLE_QUOTES, check_keys, read_toml
from ..storage.globs import is_within, split_glob
from ..storage.local import LocalStore, hashed
from ..storage.paths import STANDARD_STREAM, is_remote, join, suffix_of, without_suffix
from ..version import VERSION

_OWN_KEYS = (
    "input",
    "output",
    "output_format",
    "max_rejected",
    "part_megabytes",
    "worker_wait_seconds",
    "log_format",
)
_WITHOUT_EFFECT_ON_ROWS = ("report", "tiles", "remark", "overwrite", "quiet", "caller")
_USUAL_PART_MEGABYTES = 128
_USUAL_WORKER_WAIT_SECONDS = 120
_LARGEST_NUMBER = 1e9  # also keeps out inf, which TOML allows


@dataclass(frozen=True)
class Job:
    """A checked job file. Its paths are absolute, so that a worker elsewhere reads them alike."""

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
        """Give the path below the output folder for an input's path below its own folder."""
        given = suffix_of(relative)
        stem = relative[: len(relative) - len(given)] if given in READABLE else relative
        if self.options.partition:  # the output is a folder
            return stem
        if self.suffix:
            return stem + self.suffix
        if given in WRITABLE:
            return relative
        return stem + READABLE.get(given, CSV).usual_suffix

    @property
    def pages_folder(self) -> str | None:
        """Give the folder of the outputs' pages, which is named after the job's own page."""
        if not (self.options.report and self.options.wants_page):
            return None
        return f"{without_suffix(self.options.report)}_pages"

    def page_of(self, output: str) -> str | None:
        """Give the path of an output's page, if the job writes pages."""
        return join(self.pages_folder, f"{output}.html") if self.pages_folder else None

    def settings_fingerprint(self) -> str:
        """Hash all that can change an output: the options, the files they name, and the release.

        The other modules of this package call the result the settings' `revision`.
        """
        settings = dataclasses.asdict(self.options)
        for name in _WITHOUT_EFFECT_ON_ROWS:
            del settings[name]
        if self.options.wants_page:  # or a run without pages would leave stale ones for current
            settings["street map"] = self.options.tiles
            settings["remarks on the page"] = self.options.remark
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
    """Read a job file, and check all that can be checked without loading the pipeline."""
    document = {key.replace("-", "_"): value for key, value in read_toml(path).items()}
    check_keys(document, [*_OWN_KEYS, *(option.key for option in OPTIONS)], path)
    folder = os.path.dirname(os.path.abspath(path))
    try:
        return _job(document, folder)
    except UsageError as error:
        raise InputError(f"{path}: {error.text}", code=error.code) from None


def _job(document: dict[str, Any], folder: str) -> Job:
    """Build a `Job` from a job file's document, with paths resolved against `folder`.

    The job's own keys are taken out of the document; the rest are options of `convert`.
    """
    patterns = _take(document, "input", _is_paths, "a file, folder or glob, or a list of them")
    if isinstance(patterns, str):
        patterns = [patterns]
    inputs = tuple(_absolute(pattern, folder) for pattern in patterns)
    output = _absolute(_take(document, "output", _is_path, "a folder"), folder)
    format_names = tuple(suffix.removeprefix(".") for suffix in WRITABLE)
    format_name = _take_choice(document, "output_format", format_names, None)
    max_rejected = _take(document, "max_rejected", _is_share, "a share from 0 to 1", default=1)
    part_megabytes = _take_positive(document, "part_megabytes", _USUAL_PART_MEGABYTES)
    worker_wait = _take_positive(document, "worker_wait_seconds", _USUAL_WORKER_WAIT_SECONDS)
    log_format = _take_choice(document, "log_format", LOG_FORMATS, "text")

    options = _conversion_options(document, folder)
    suffix = _output_suffix(format_name, options)
    for pattern in inputs:
        start, _ = split_glob(pattern)
        if is_within(start, output):
            raise UsageError(
                f"the input {pattern} is in the output folder; choose another output",
                code="bad_job_file",
            )
    return Job(
        folder=folder,
        inputs=inputs,
        output=output,
        options=options,
        suffix=suffix,
        max_rejected=float(max_rejected),
        part_bytes=int(part_megabytes * 2**20),
        worker_wait=worker_wait,
        log_format=log_format,
    )


def _conversion_options(document: dict[str, Any], folder: str) -> Options:
    """Check the options of `convert`, and make the paths among them absolute."""
    for option in OPTIONS:
        if option.names_a_file and _is_path(document.get(option.key)):
            document[option.key] = _absolute(document[option.key], folder)
    options = Options.checked(document, Caller.JOB)
    options.check_remarks_are_shown()
    if options.plot:
        raise UsageError(
            "plot draws one catalogue, and a job has many; use `soldner convert`",
            code="option_conflict",
        )
    return options


def _output_suffix(format_name: str | None, options: Options) -> str | None:
    """Choose the suffix of all outputs, or None if each is to keep its input's."""
    if format_name:
        output_format(f"output.{format_name}", options)  # refuses options that it cannot honour
        return f".{format_name}"
    return ".parquet" if options.geometry else None


def _take(
    document: dict[str, Any],
    key: str,
    is_valid: Callable[[Any], bool],
    expected: str,
    default: Any = None,
) -> Any:
    """Remove a key from the document and give its value; refuse one that is not valid."""
    value = document.pop(key, default)
    if not is_valid(value):
        found = "is missing; it" if value is None else f"is {value!r}, but"
        raise UsageError(f"{key} {found} must be {expected}", code="bad_job_file")
    return value


def _take_choice(
    document: dict[str, Any], key: str, choices: tuple[str, ...], default: str | None
) -> Any:
    """Remove a key from the document and give its value, one of `choices` or the default."""
    allowed = (default, *choices)
    return _take(
        document, key, lambda value: value in allowed, f"one of {listed(choices)}", default
    )


def _take_positive(document: dict[str, Any], key: str, default: float) -> Any:
    """Remove a key from the document and give its value, which must be a positive number."""
    return _take(document, key, _is_positive, "a positive number", default)


def _is_path(value: Any) -> bool:
    """Tell whether a value is text that can name a file: not empty, and not "-"."""
    return isinstance(value, str) and value not in ("", STANDARD_STREAM)


def _is_paths(value: Any) -> bool:
    """Tell whether a value is a path, or a list of one path or more."""
    if isinstance(value, list):
        return bool(value) and all(map(_is_path, value))
    return _is_path(value)


def _is_share(value: Any) -> bool:
    """Tell whether a value is a number from 0 to 1."""
    return type(value) in (int, float) and 0 <= value <= 1


def _is_positive(value: Any) -> bool:
    return type(value) in (int, float) and 0 < value < _LARGEST_NUMBER


def _absolute(path: str, folder: str) -> str:
    """Resolve a path of the job file against that file's folder.

    One with a control character is refused: in double quotes, TOML makes a tab of "out\\test".
    """
    if any(character < " " for character in path):
        raise UsageError(
            f"the path {path!r} holds a control character; {SINGLE_QUOTES}", code="bad_job_file"
        )
    if is_remote(path):
        return path
    return os.path.normpath(os.path.join(folder, os.path.expanduser(path)))
