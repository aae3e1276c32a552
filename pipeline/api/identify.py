"""Provide `soldner.identify`, which finds the system that a list is in."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import polars as pl

from ..base.diagnostics import option, warning
from ..base.errors import UsageError, errors_worded_for, warn
from ..base.machine import scratch_folder
from ..base.options import (
    IDENTIFY_OPTIONS,
    OPTIONS,
    READING,
    Options,
    check_belong_to,
    python_caller,
)
from ..formats.inputs import find_input, open_input
from ..identification.result import Identification
from ..identification.unknown_origin import systems_file_text
from ..identification.verdict import Clues, identify_list
from ..plan.streaming import explained
from ..storage.guards import check_output
from ..storage.paths import suffix_of
from .files import draft_of
from .pandas_and_arrow import catalogue_of

_CALLER = python_caller(IDENTIFY_OPTIONS)
_NOTHING_SAVED = warning(
    "option_unused", f"{option('--save')} wrote nothing, since no origin was estimated"
)


def identify(
    points: Any,
    *,
    near: str | Sequence[float] | None = None,
    known: Mapping[Any, str | Sequence[float]] | Iterable[str] | None = None,
    names: str | None = None,
    save: str | os.PathLike[str] | None = None,
    **options: Any,
) -> Identification:
    """Find which system a list of plane coordinates is in, as `soldner identify` does.

    Args:
        points: A file or frame, of any kind that `convert_file` or `convert` takes.
        near: A town nearby, or a rough latitude and longitude.
        known: Latitudes and longitudes on WGS 84 by the points' ids, as `{17: (52.4519, 13.3663)}`
            or `["17=52.4519,13.3663"]`.
        names: The column whose names are matched to towns; by default every column of text.
        save: A systems file to write, if no system fits and an origin is estimated.
        **options: `systems`, `columns`, `unit`, `decimal`, `overwrite`, and those for reading a
            file, as for `convert_file`.

    Returns:
        The verdict and the candidates. Rely on the first only if the verdict is "one".

    Raises:
        UsageError: An argument is wrong, or `near` names several towns that the list may lie at.
        InputError: The list cannot be read, or lacks a known point.
        OutputError: The file of `save` exists, or cannot be written.

    Examples:
        >>> import polars as pl
        >>> import soldner
        >>> old = pl.DataFrame({"id": [17], "northing": [3891.397], "easting": [-17616.601]})
        >>> found = soldner.identify(old, known={17: (52.45194, 13.36629)})
        >>> found.verdict, found.candidates[0].system
        ('one', 'prussia-18')
    """
    checked = Options.checked(options, _CALLER)
    check_belong_to("identify", options, IDENTIFY_OPTIONS)
    for_files = [item.name for item in OPTIONS if item.group == READING and item.name in options]
    if for_files and not isinstance(points, str | os.PathLike):
        raise UsageError(f"{for_files[0]} describes a file, not a frame", code="option_conflict")

    clues = Clues(near, known or (), names)
    save_path = None if save is None else os.fspath(save)
    with errors_worded_for(_CALLER):
        result = run_identification(points, clues, save_path, checked)
    if save is not None and not result.origins:
        warn([_NOTHING_SAVED])
    return result


def run_identification(
    points: Any, clues: Clues, save: str | None, options: Options
) -> Identification:
    """Identify a file or frame with checked options, and write estimated origins to `save`."""
    name = os.fspath(points) if isinstance(points, str | os.PathLike) else None
    files = find_input(name) if name is not None else []
    if save is not None:
        _check_is_toml(save)
        needed = [*(file.path for file in files), *options.files().values()]
        check_output(save, needed, options.overwrite)

    with scratch_folder() as scratch:
        try:
            catalogue = open_input(name, files, scratch, options) if name else catalogue_of(points)
            result = identify_list(catalogue, clues, options)
        except (pl.exceptions.PolarsError, pl.exceptions.PanicException) as error:
            raise explained(error, name or "the frame") from None

    if save is None:
        return result
    _check_has_known_points(clues, result)
    if not result.origins:
        unsaved = _NOTHING_SAVED.to_record(options.caller)
        return replace(result, diagnostics=(*result.diagnostics, unsaved))
    with draft_of(save, options.overwrite) as draft:
        draft.write_text(systems_file_text(result.origins), encoding="utf-8")
    return result


def _check_has_known_points(clues: Clues, result: Identification) -> None:
    """Refuse a `--save` that has no known points to estimate from: the user's or the list's own."""
    if not (clues.known or any(said["code"] == "own_degrees" for said in result.diagnostics)):
        raise UsageError(
            f"{option('--save')} writes an origin that is estimated from known points; give "
            f"{option('--known', 'ID=LAT,LON')} too",
            code="missing_option",
        )


def _check_is_toml(save: str) -> None:
    """Refuse a `--save` that names no .toml file."""
    if suffix_of(save) != ".toml":
        raise UsageError(
            f"{option('--save')} is {save!r}, but a systems file must end in .toml",
            code="bad_option",
        )
