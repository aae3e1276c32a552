"""Expand an input, which is a file, a folder or a glob, into files."""

import fnmatch
import re
from collections.abc import Collection, Sequence
from typing import NamedTuple

from .paths import ignores_case, join, name_of, split, suffix_of
from .sidecars import mapinfo_data_among
from .stores import store_for

_WILDCARD = re.compile(r"[*?\[]")
_HIDDEN = (".", "_", "~$")  # drafts, bookkeeping, and Excel's lock files
_OF_EXPLORER = ("thumbs.db", "desktop.ini")  # which Windows puts into folders, and hides


class Found(NamedTuple):
    """A file, and its path below the folder that was named or in which the glob starts."""

    path: str
    relative: str


def split_glob(pattern: str) -> tuple[str, list[str]]:
    """Split a pattern into the folder in which it starts, and its parts from the first wildcard."""
    start, parts = split(pattern)
    for count, part in enumerate(parts):
        # A folder that exists is meant literally, even if its name has brackets.
        so_far = start + "/".join(parts[: count + 1])
        if _WILDCARD.search(part) and ("*" in part or not store_for(so_far).is_folder(so_far)):
            return start + "/".join(parts[:count]), parts[count:]
    return pattern, []


class Listing(NamedTuple):
    """The files of an input, and those of its folder that are passed over for their suffix."""

    files: list[Found]
    passed_over: list[Found]


def expand(pattern: str, suffixes: Collection[str]) -> list[Found]:
    """List the files of a path, folder or glob, as `listing_of` finds them."""
    return listing_of(pattern, suffixes).files


def listing_of(pattern: str, suffixes: Collection[str]) -> Listing:
    """List the files of a path, folder or glob, in order of name, without hidden ones.

    In a folder, only files with one of the suffixes count. A glob takes any suffix.
    """
    store = store_for(pattern)
    if store.is_file(pattern):
        return Listing([Found(pattern, name_of(pattern))], [])
    folder, wanted = split_glob(pattern)
    depth = len(wanted) if wanted and "**" not in wanted else None
    visible = [name for name in store.walk(folder, depth) if not _is_hidden(name)]
    if wanted:
        compared = str.lower if ignores_case(pattern) else str
        wanted = [compared(part) for part in wanted]
        matching = [name for name in visible if _matches(compared(name).split("/"), wanted)]
        return Listing([Found(join(folder, name), name) for name in matching], [])
    parts_of_tables = mapinfo_data_among(visible)
    files = [Found(join(folder, name), name) for name in visible if name not in parts_of_tables]
    return Listing(
        [file for file in files if suffix_of(file.path) in suffixes],
        [file for file in files if suffix_of(file.path) not in suffixes],
    )


def _is_hidden(relative: str) -> bool:
    """Tell whether a file, or a folder on the way to it, has a name that readers pass over."""
    parts = relative.split("/")
    return parts[-1].lower() in _OF_EXPLORER or any(part.startswith(_HIDDEN) for part in parts)


def _matches(parts: Sequence[str], wanted: Sequence[str]) -> bool:
    """Tell whether the parts of a path match those of a glob; `**` stands for any number."""
    if not parts or not wanted:
        return not parts and not wanted
    if wanted[0] == "**":
        rests = (parts[skipped:] for skipped in range(len(parts) + 1))
        return any(_matches(rest, wanted[1:]) for rest in rests)
    return fnmatch.fnmatchcase(parts[0], wanted[0]) and _matches(parts[1:], wanted[1:])


def is_within(path: str, folder: str) -> bool:
    """Tell whether a path is the folder, or lies below it."""
    inner, outer = store_for(path).identity(path), store_for(folder).identity(folder)
    return inner == outer or inner.startswith(join(outer, ""))
