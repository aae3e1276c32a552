"""What a place for files can do, and which place a path is in."""

import contextlib
from collections.abc import Sequence
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Protocol

from ..base.errors import require_extra
from .local import Gate, LocalStore
from .paths import is_remote, without_suffix
from .sidecars import SHARED_MEMORY, companions_among, sidecars_of


class Store(Protocol):
    """What reading, writing and jobs need of a place."""

    def stamp(self, path: str) -> str | None:
        """Give a cheap text that changes whenever a file or folder is rewritten; None if absent."""

    def digest(self, path: str) -> str:
        """Give a text that changes only when the content does. This may read the whole file."""

    def size(self, path: str) -> int:
        """Give a file's length in bytes."""

    def is_file(self, path: str) -> bool:
        """Tell whether the path is a file, rather than a folder or nothing."""

    def is_folder(self, path: str) -> bool:
        """Tell whether the path is a folder, even an empty one."""

    def walk(self, folder: str, depth: int | None = None) -> list[str]:
        """List the files under a folder, by their paths within it of at most `depth` parts."""

    def starting_with(self, prefix: str) -> list[str]:
        """List the files of one folder whose paths begin with the prefix."""

    def identity(self, path: str) -> str:
        """Give one spelling for all the ways to write a path."""

    def fetch(self, path: str, scratch: Path, spans: Sequence[range] | None = None) -> Path:
        """Give the file on a local disk, copying it into `scratch` if need be.

        If `spans` are given, only those bytes need be there.
        """

    def draft(
        self,
        path: str,
        *,
        overwrite: bool,
        durable: bool = False,
        gate: Gate = contextlib.nullcontext,
    ) -> AbstractContextManager[Path]:
        """Give a local path to write a file or folder to, and publish it if the block succeeds.

        Sidecars go beside it, under its name with their own suffixes. A `durable` draft is flushed
        to the disk first, so that it survives a power cut. The step that publishes runs inside
        `gate`, which may refuse it.
        """

    def remove_leftovers(self, folder: str) -> None:
        """Delete the drafts that dead runs left under a folder."""

    def lock(self, folder: str) -> AbstractContextManager[str]:
        """Keep other runs out of a folder, which is created if need be. Give the holder's name."""

    def is_locked_by(self, folder: str, holder: str) -> bool:
        """Tell whether the holder that `lock` named has not lost the lock to another run."""


def store_for(path: str) -> Store:
    """Give the store that holds a path."""
    if not is_remote(path):
        return LocalStore()
    require_extra("boto3", "s3", "an s3:// address")
    from .s3 import S3Store

    return S3Store()


def companions_of(path: str) -> list[str]:
    """List a file's existing sidecars, and the file itself under another case of its suffix."""
    if not sidecars_of(path):
        return []
    return companions_among(path, store_for(path).starting_with(f"{without_suffix(path)}."))


def existing_sidecars(path: str) -> dict[str, str]:
    """Give, by suffix, the sidecars that hold a part of a file's content, in any letter case."""
    beside, found = companions_of(path), {}
    if not beside:
        return {}
    for suffix, usual in sidecars_of(path).items():
        spellings = [name for name in beside if name.lower() == usual.lower()]
        if spellings and suffix != SHARED_MEMORY:
            found[suffix] = usual if usual in spellings else spellings[0]
    return found


def stamp_of(path: str) -> str | None:
    """Give the `Store.stamp` of a file together with its sidecars; None if it is absent."""
    store = store_for(path)
    stamp = store.stamp(path)
    if stamp is None:
        return None
    beside = [store.stamp(name) or "" for name in existing_sidecars(path).values()]
    return " ".join([stamp, *beside])


def digest_of(path: str) -> str:
    """Give the `Store.digest` of a file together with its sidecars."""
    return " ".join(map(store_for(path).digest, [path, *existing_sidecars(path).values()]))
