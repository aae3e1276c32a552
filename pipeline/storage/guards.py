"""Checks that keep a run from destroying or misreading a file."""

import os
from collections.abc import Callable

from ..base.diagnostics import option
from ..base.errors import InputError, OutputError, UsageError, listed, require_extra
from .globs import is_within
from .local import already_exists
from .paths import STANDARD_STREAM, is_remote, suffix_of
from .stores import companions_of, stamp_of, store_for

_PICTURE_SUFFIXES = (".png", ".svg", ".pdf")


def check_output(path: str, sources: list[str], overwrite: bool, is_folder: bool = False) -> None:
    """Refuse an output that would replace one of the run's own files, or anything unasked."""
    for name in (path, *companions_of(path)):
        _check_one_output(name, sources, overwrite, is_folder and name == path)


def _check_one_output(path: str, sources: list[str], overwrite: bool, is_folder: bool) -> None:
    for source in sources:
        if STANDARD_STREAM in (source, path):
            continue
        if is_within(source, path) or is_within(path, source) or _is_same_file(source, path):
            raise OutputError(
                f"writing {path} would replace {source}, which this run needs; choose another name",
                code="output_is_input",
            )
    store = store_for(path)
    if path == STANDARD_STREAM or not store.stamp(path):
        return
    if store.is_file(path) == is_folder:
        raise OutputError(
            f"{path} is a {'file' if is_folder else 'folder'}; choose another name",
            code="output_not_replaceable",
        )
    if not is_folder and not is_remote(path) and not os.path.isfile(path):
        raise OutputError(
            f"{path} is not a regular file; name one, or - for standard output",
            code="output_not_replaceable",
        )
    contents = store.walk(path) if is_folder else [path]
    if contents and not overwrite:
        raise already_exists(path)
    if is_folder and (foreign := [name for name in contents if not _is_partition(name)]):
        raise OutputError(
            f"{path} holds {foreign[0]}, which is no partition of an earlier run, so the folder "
            "is not replaced; choose another",
            code="output_not_replaceable",
        )


def _is_partition(name: str) -> bool:
    return name.startswith("system=") and name.endswith(".parquet")


def _is_same_file(one: str, other: str) -> bool:
    return os.path.exists(one) and os.path.exists(other) and os.path.samefile(one, other)


def unchanged(paths: list[str]) -> Callable[[], None]:
    """A check that fails if one of the files has changed since this call."""
    files = [path for path in paths if is_remote(path) or os.path.isfile(path)]
    stamps = {path: stamp_of(path) for path in files}

    def check() -> None:
        for path, stamp in stamps.items():
            require_stamp(path, stamp)

    return check


def require_stamp(path: str, stamp: str | None) -> None:
    """Refuse a file that is no longer as it was."""
    if stamp_of(path) != stamp:
        raise InputError(
            f"{path} changed while it was read; run again when it is complete", code="input_changed"
        )


def check_picture(path: str, needed: list[str], overwrite: bool) -> str:
    """Its format, as matplotlib names it. `needed` are the run's other files."""
    require_extra("matplotlib", "plot", option("--plot"))
    if suffix_of(path) not in _PICTURE_SUFFIXES:
        raise UsageError(
            f"{option('--plot')} is {path!r}, but must end in one of {listed(_PICTURE_SUFFIXES)}",
            code="bad_option",
        )
    check_output(path, needed, overwrite)
    return suffix_of(path)[1:]
