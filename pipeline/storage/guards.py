"""Checks that keep a run from destroying or misreading a file."""

import os
from collections.abc import Callable

from ..base.diagnostics import option
from ..base.errors import InputError, OutputError, UsageError, listed, require_extra
from .globs import is_within
from .local import already_exists
from .paths import STANDARD_STREAM, check_name, is_remote, suffix_of
from .stores import companions_of, stamp_of, store_for

_PICTURE_SUFFIXES = (".png", ".svg", ".pdf")


def check_output(path: str, sources: list[str], overwrite: bool, is_folder: bool = False) -> None:
    """Refuse an output that would replace one of `sources`, or without `overwrite` anything.

    Its sidecars are checked too.
    """
    if path == STANDARD_STREAM:
        return
    check_name(path)
    _check_is_no_source(path, sources)
    _check_is_replaceable(path, overwrite, is_folder)
    for companion in companions_of(path):
        _check_is_no_source(companion, sources)
        _check_is_replaceable(companion, overwrite, is_folder=False)


def _check_is_no_source(path: str, sources: list[str]) -> None:
    """Refuse an output that is a source under any name, holds one, or lies within one."""
    for source in sources:
        if source == STANDARD_STREAM:
            continue
        if is_within(source, path) or is_within(path, source) or _is_same_file(source, path):
            raise OutputError(
                f"writing {path} would replace {source}, which this run needs; choose another name",
                code="output_is_input",
            )


def _check_is_replaceable(path: str, overwrite: bool, is_folder: bool) -> None:
    """Refuse to replace what exists, unless that was asked for and it is of the output's kind.

    A folder is replaced only if it holds nothing but the partitions of an earlier run.
    """
    store = store_for(path)
    if not store.stamp(path):
        return
    is_of_other_kind = store.is_file(path) if is_folder else not store.is_file(path)
    if is_of_other_kind:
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
    """Tell whether a path within a folder is a Parquet file that `--partition` would write."""
    return name.startswith("system=") and name.endswith(".parquet")


def _is_same_file(one: str, other: str) -> bool:
    return os.path.exists(one) and os.path.exists(other) and os.path.samefile(one, other)


def make_change_check(paths: list[str]) -> Callable[[], None]:
    """Give a function that raises if one of the files has changed since this call."""
    files = [path for path in paths if is_remote(path) or os.path.isfile(path)]
    stamps = {path: stamp_of(path) for path in files}

    def check() -> None:
        """Refuse to go on if a file has changed since its stamp was taken."""
        for path, stamp in stamps.items():
            require_stamp(path, stamp)

    return check


def require_stamp(path: str, stamp: str | None) -> None:
    """Refuse a file that has changed since `stamp_of` gave the stamp."""
    if stamp_of(path) != stamp:
        raise InputError(
            f"{path} changed while it was read; run again when it is complete", code="input_changed"
        )


def check_picture(path: str, needed: list[str], overwrite: bool) -> str:
    """Check the output of `--plot`, and give its format as matplotlib names it.

    `needed` are the run's other files, which the picture must not replace.
    """
    require_extra("matplotlib", "plot", option("--plot"))
    if suffix_of(path) not in _PICTURE_SUFFIXES:
        raise UsageError(
            f"{option('--plot')} is {path!r}, but must end in one of {listed(_PICTURE_SUFFIXES)}",
            code="bad_option",
        )
    check_output(path, needed, overwrite)
    return suffix_of(path)[1:]
