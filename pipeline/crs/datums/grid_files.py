"""Find the grid files that a definition or a pipeline names, where PROJ would find them."""

import os
import re
from collections.abc import Iterable
from pathlib import Path

# A parameter of a PROJ step that names files: grids, a triangulation or a deformation model.
FILE_PARAMETER = re.compile(r'\b(\w*grids|file|model)=("(?:[^"]|"")*"|[^\s"]+)')
_FILE_IN_WKT = re.compile(r'(PARAMETERFILE\["[^"]*"|"PROJ4_GRIDS"),\s*("(?:[^"]|"")*")')
_NO_SHIFT = "null"  # a grid of zeros that is built into PROJ


def split_names(value: str) -> list[str]:
    """Split the value of a PROJ parameter such as `grids=` into file names, without quotes.

    An optional grid keeps the "@" before its name.
    """
    if value.startswith('"'):
        value = value[1:-1].replace('""', '"')
    return value.split(",")


def files_named(texts: Iterable[str]) -> list[str]:
    """List the files that some steps, PROJ strings or WKT name."""
    names = []
    for text in texts:
        for _, value in FILE_PARAMETER.findall(text) + _FILE_IN_WKT.findall(text):
            names += [name.removeprefix("@") for name in split_names(value)]
    return [name for name in dict.fromkeys(names) if name != _NO_SHIFT]


def places_of(name: str) -> list[str]:
    """List the paths at which PROJ looks for a file, in its order.

    A bare name is sought in PROJ's own folders only, not in the working folder.
    """
    if os.path.isabs(name) or re.match(r"(\.|\.\.|~)[/\\]", name):
        return [os.path.expanduser(name)]
    from pyproj.datadir import get_data_dir, get_user_data_dir  # type: ignore[attr-defined]

    from .register import other_grid_names

    folders = [*get_data_dir().split(os.pathsep), get_user_data_dir()]
    names = [name, *sorted(other_grid_names(name) - {name})]
    return [os.path.join(folder, each) for each in names for folder in folders]


def find_file(name: str) -> str | None:
    """Give the path of the file that PROJ would open, if there is one."""
    return next(filter(os.path.isfile, places_of(name)), None)


def missing_files(steps: Iterable[str]) -> tuple[str, ...]:
    """List the files for want of which some steps must not run.

    PROJ passes over a missing "@grid" in silence. That is fine while another grid of the list
    remains, but not where the step would then move nothing.
    """
    missing = []
    for step in steps:
        for _, value in FILE_PARAMETER.findall(step):
            missing += _missing_among(split_names(value))
    return tuple(missing)


def _missing_among(names: list[str]) -> list[str]:
    """List the absent files of one parameter.

    An optional "@grid" counts only if all files are absent, or if the list has the null grid.
    """
    files = [name for name in names if name.removeprefix("@") != _NO_SHIFT]
    absent = [name for name in files if not find_file(name.removeprefix("@"))]
    has_null_grid = len(files) < len(names)
    if absent == files or has_null_grid:  # then points could pass unmoved
        return [name.removeprefix("@") for name in absent]
    return [name for name in absent if not name.startswith("@")]


def quoted(names: Iterable[str]) -> str:
    """Join file names with commas and quote them, as the value of a PROJ parameter."""
    return '"' + ",".join(names).replace('"', '""') + '"'


def absolute(path: str) -> str:
    """Make a path absolute, so that PROJ cannot take it for the name of an installed grid."""
    return str(Path(path).resolve())
