"""Files on a disk. A draft gets its final name in one step, or not at all."""

import contextlib
import errno
import hashlib
import os
import re
import shutil
import stat
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from ..base.diagnostics import option
from ..base.errors import InputError, OutputError, reason
from .change_time import change_time
from .paths import without_suffix
from .sidecars import companions_among, sidecars_of

# A job publishes only inside its gate, which raises if the run has ended or lost its lock.
Gate = Callable[[], contextlib.AbstractContextManager[object]]

LOCK_NAME = "_lock"
_ACCESS_DENIED, _HELD_BY_ANOTHER = 5, (32, 33)  # Windows' codes of errors
_DRAFT_NAME = re.compile(r"\.soldner-[0-9a-f]{16}\.[a-z]{3}")


def draft_name() -> str:
    """Make a name that readers of a folder pass over, and that a later run can clear away."""
    return f".soldner-{os.urandom(8).hex()}.tmp"


def is_draft(name: str) -> bool:
    """Tell whether a name is that of a draft, or of a draft's sidecar."""
    return _DRAFT_NAME.fullmatch(name) is not None


def already_exists(path: str) -> OutputError:
    """Make the error that refuses to replace an existing output."""
    return OutputError(
        f"{path} already exists; give {option('--overwrite', True)} to replace it, or another name",
        code="output_exists",
    )


def already_running(folder: str) -> OutputError:
    """Make the error that says that another run holds a folder's lock."""
    return OutputError(
        f"another run holds the lock on {folder}; wait until it has finished",
        code="already_running",
    )


def hashed(value: object) -> str:
    """Hash a plain value's `ascii` text, and give "sha256:" with the hex digest."""
    return "sha256:" + hashlib.sha256(ascii(value).encode()).hexdigest()


class LocalStore:
    """Keeps files on a disk. `stores.Store` describes the public methods."""

    def stamp(self, path: str) -> str | None:
        """Give a file's size and times as text, or a hash of those in a folder; None if absent."""
        try:
            status = os.stat(path)
        except OSError as error:
            return None if _means_absent(error) else f"unreadable: {reason(error)}"
        if not stat.S_ISDIR(status.st_mode):
            # The change time catches a rewrite that keeps the size and the modification time.
            return f"{status.st_size}:{status.st_mtime_ns}:{change_time(path, status)}"
        return hashed([(name, self.stamp(f"{path}/{name}")) for name in self.walk(path)])

    def digest(self, path: str) -> str:
        """Give the SHA-256 of a file's content, or a hash of a folder's names and digests."""
        if os.path.isdir(path):
            return hashed([(name, self.digest(f"{path}/{name}")) for name in self.walk(path)])
        with _reading(path), open(path, "rb") as file:
            return "sha256:" + hashlib.file_digest(file, "sha256").hexdigest()

    def size(self, path: str) -> int:
        with _reading(path):
            return os.path.getsize(path)

    def is_file(self, path: str) -> bool:
        """Tell whether anything but a folder is there, even a pipe or a broken link."""
        return _exists(path) and not os.path.isdir(path)

    def is_folder(self, path: str) -> bool:
        return _exists(path) and os.path.isdir(path)

    def walk(self, folder: str, depth: int | None = None) -> list[str]:
        """List the files under a folder, following links but never going round in a circle."""
        found: list[str] = []
        top = folder or "."
        for place, folders, files in os.walk(top, onerror=_refuse_unless_absent, followlinks=True):
            parts = Path(place).relative_to(top).parts
            found += ["/".join((*parts, name)) for name in files]
            # os.walk enters only what remains in `folders`.
            if depth is not None and len(parts) + 1 >= depth:
                folders.clear()
            folders[:] = [name for name in folders if not _links_upwards(Path(place, name))]
        return sorted(found)

    def starting_with(self, prefix: str) -> list[str]:
        """List the files of one folder whose paths begin with the prefix."""
        folder, start = os.path.split(prefix)
        try:
            names = sorted(os.listdir(folder or "."))
        except OSError as error:
            _refuse_unless_absent(error)
            return []
        # On a disk that ignores letter case, a name may be listed otherwise than it was given.
        ends = (name[len(start) :] for name in names if name.lower().startswith(start.lower()))
        return [prefix + end for end in ends if self.is_file(prefix + end)]

    def identity(self, path: str) -> str:
        """Give the absolute path with links resolved, so that all its spellings compare equal."""
        return Path(os.path.normcase(_real_path(path))).as_posix()

    def fetch(self, path: str, scratch: Path, spans: Sequence[range] | None = None) -> Path:
        """Give a file's own path, or for a pipe that of a copy in `scratch`; ignore `spans`."""
        with _reading(path), open(path, "rb") as file:
            if file.seekable():
                return Path(path)
            copy = scratch / draft_name()  # a pipe can be read only once
            with copy.open("wb") as spool:
                shutil.copyfileobj(file, spool)
            return copy

    @contextlib.contextmanager
    def draft(
        self,
        path: str,
        *,
        overwrite: bool,
        durable: bool = False,
        gate: Gate = contextlib.nullcontext,
    ) -> Iterator[Path]:
        """Give a hidden path beside `path`; publish it and its sidecars if the block succeeds."""
        final = Path(_real_path(path))  # so that a link stays, and its target is replaced
        draft = final.with_name(draft_name())
        sidecars = {  # from each one's draft to its final place
            draft.with_suffix(suffix): Path(name)
            for suffix, name in sidecars_of(str(final)).items()
        }
        try:
            final.parent.mkdir(parents=True, exist_ok=True)
            _try_writing(draft, [final, *sidecars.values()] if overwrite else [])
            yield draft
            new_sidecars = {own: place for own, place in sidecars.items() if own.exists()}
            if durable:
                for written in (draft, *new_sidecars):
                    _flush(written)
            with gate():
                stale = self._companions(final) if sidecars and overwrite else []
                if new_sidecars or stale:
                    old = [final, *stale] if overwrite else []
                    _publish_together({**new_sidecars, draft: final}, old)
                else:
                    _publish(draft, final, overwrite)
        except OSError as error:
            if error.errno in (errno.EEXIST, errno.ENOTEMPTY) and final.exists():
                raise already_exists(path) from None
            raise _cannot_write(path, error) from None
        finally:
            for written in (draft, *sidecars):
                _remove(written)

    def _companions(self, main: Path) -> list[Path]:
        """List the existing sidecars of a file, and the file under another case of its suffix."""
        neighbours = self.starting_with(f"{without_suffix(str(main))}.")
        return [Path(name) for name in companions_among(str(main), neighbours)]

    def remove_leftovers(self, folder: str) -> None:
        """Delete the drafts that dead runs left under a folder."""
        for place, folders, files in os.walk(folder):
            for name in filter(is_draft, folders + files):
                _remove(Path(place, name))

    @contextlib.contextmanager
    def lock(self, folder: str) -> Iterator[str]:
        """Hold the system's lock on a file in the folder, and give this process's id as holder.

        If another run has the lock, refuse at once.
        """
        import filelock

        # The system releases this lock when its holder dies; the empty file means nothing.
        lock = filelock.FileLock(os.path.join(folder, LOCK_NAME), timeout=0)
        try:
            os.makedirs(folder, exist_ok=True)
            lock.acquire()
        except filelock.Timeout:
            raise already_running(folder) from None
        except OSError as error:
            raise OutputError(
                f"cannot use the output folder {folder}: {reason(error)}", code="cannot_write"
            ) from None
        try:
            yield str(os.getpid())
        finally:
            lock.release()

    def is_locked_by(self, folder: str, holder: str) -> bool:
        """Give True always, since a living process cannot lose a lock on a disk."""
        return True


def _means_absent(error: OSError) -> bool:
    """Tell whether an error says that a path leads nowhere, or can name no file at all."""
    is_no_name = error.errno in (errno.ENAMETOOLONG, errno.EINVAL)  # on Windows, as "*.csv" is
    return is_no_name or isinstance(error, FileNotFoundError | NotADirectoryError)


def _refuse_unless_absent(error: OSError) -> None:
    """Raise our error for a place that cannot be looked into.

    Taken for empty, it would lose its rows, or a guard would let its files be replaced.
    """
    if not _means_absent(error):
        raise InputError(
            f"cannot list {error.filename}: {reason(error)}; check its permissions, and the drive",
            code="cannot_read",
        )


def _exists(path: str) -> bool:
    """Tell whether anything is at a path, even a broken link; refuse if that cannot be told."""
    try:
        os.lstat(path)
    except OSError as error:
        _refuse_unless_absent(error)
        return False
    except ValueError:  # a NUL in the name
        return False
    return True


def _real_path(path: str | Path) -> str:
    """Give the absolute path with links resolved; refuse if the system cannot tell it.

    Windows can fail at that for a very long path, and on some virtual drives.
    """
    try:
        return os.path.realpath(path)
    except OSError as error:
        raise InputError(
            f"cannot tell where {path} leads: {reason(error)}; use a shorter path or another drive",
            code="cannot_read",
        ) from None


def _links_upwards(folder: Path) -> bool:
    """Tell whether a folder is a link to one above it, in which a walk would go round for ever."""
    return Path(_real_path(folder.parent)).is_relative_to(_real_path(folder))


@contextlib.contextmanager
def _reading(path: str) -> Iterator[None]:
    """Turn a failure to read a file within the block into our error."""
    try:
        yield
    except OSError as error:
        raise InputError(
            f"cannot read {path}: {reason(error)}; check the path", code="cannot_read"
        ) from None


def _try_writing(draft: Path, replaced: list[Path]) -> None:
    """Raise now the OSError that would otherwise come only when all the work is done."""
    draft.touch()
    draft.unlink()
    for file in filter(Path.exists, replaced):
        os.rename(file, file)  # changes nothing, but Windows refuses it for a file that is open


def _cannot_write(path: str, error: OSError) -> OutputError:
    """Word a failure to write an output."""
    cause = getattr(error, "winerror", None)
    if cause in _HELD_BY_ANOTHER:
        return OutputError(
            f"cannot replace {path}, since another program has it open; close it there, or choose "
            "another name",
            code="output_in_use",
        )
    remedy = "check the folder, its permissions and the free space"
    if cause == _ACCESS_DENIED:
        remedy = f"close it if another program has it open, unset read-only, or {remedy}"
    return OutputError(f"cannot write {path}: {reason(error)}; {remedy}", code="cannot_write")


def _publish(draft: Path, final: Path, overwrite: bool) -> None:
    """Give a draft its final name. Without `overwrite`, fail if that has been taken."""
    if draft.is_dir() and overwrite and final.exists():
        # No rename replaces a folder that holds files, so the old one steps aside first.
        retired = final.with_name(draft_name())
        final.rename(retired)
        try:
            draft.rename(final)
        except BaseException:
            retired.rename(final)
            raise
        _remove(retired)
    elif overwrite or draft.is_dir():
        draft.replace(final)
    else:
        try:
            os.link(draft, final)  # unlike a rename, this fails if the name has been taken
        except OSError:  # or if the file system has no hard links
            if final.exists():
                raise FileExistsError(errno.EEXIST, "exists") from None
            draft.rename(final)


def _publish_together(finals: dict[Path, Path], old: list[Path]) -> None:
    """Rename each draft in `finals` to its final path and delete the `old` files, or do nothing.

    A failure undoes every move. The main file is the first of the old ones and the last of the
    drafts, so no reader sees old and new files mixed.
    """
    moves: list[tuple[Path, Path]] = []  # from where to where, so that they can be undone
    try:
        for file in filter(os.path.lexists, old):
            aside = file.with_name(draft_name())
            file.rename(aside)
            moves.append((file, aside))
        retired = [aside for _, aside in moves]
        for draft, final in finals.items():
            _publish(draft, final, overwrite=False)
            moves.append((draft, final))
    except BaseException:
        for before, now in reversed(moves):
            now.replace(before)
        raise
    for aside in retired:
        _remove(aside)


def _flush(draft: Path) -> None:
    """Force the content of a file, or of all the files in a folder, onto the disk."""
    for file in draft.rglob("*") if draft.is_dir() else [draft]:
        if file.is_file():
            with file.open("rb+") as stream:
                os.fsync(stream.fileno())


def _remove(path: Path) -> None:
    """Delete a file or folder if possible; a later job clears away what remains."""
    with contextlib.suppress(OSError):
        if path.is_dir():  # renamed first, so that no one can publish what is left of it
            path = path.rename(path.with_name(draft_name()))
    shutil.rmtree(path, ignore_errors=True)
    with contextlib.suppress(OSError):
        path.unlink()
