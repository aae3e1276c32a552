"""Open the zip archives in which Shapefiles and KML travel."""

import contextlib
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from pathlib import PurePosixPath

from ...base.errors import InputError, reason
from ...storage.paths import suffix_of
from ...storage.sidecars import sidecars_of
from .. import limits
from ..catalogue import InputFile
from ..contents import Holding
from ..drivers import READABLE
from ..unsupported import damaged

# The files that may hold data. A .txt beside a Shapefile is its licence or its description.
_DATA_SUFFIXES = {*READABLE, ".dbf", ".tif", ".tiff"} - {".txt"}


@contextlib.contextmanager
def opened_archive(file: InputFile) -> Iterator[zipfile.ZipFile]:
    """Open an archive. A fault that shows while its members are read is reported as damage."""
    try:
        with zipfile.ZipFile(file.path) as archive:
            yield archive
    except (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError) as error:
        raise damaged(file.name, f"it cannot be unpacked: {reason(error)}") from None


def members_of(archive: zipfile.ZipFile) -> dict[str, zipfile.ZipInfo]:
    """List the members by their names in lower case, without those that macOS adds."""
    return {m.filename.lower(): m for m in archive.infolist() if "__MACOSX" not in m.filename}


def check_unpacked_size(members: Iterable[zipfile.ZipInfo], name: str) -> None:
    """Refuse members that would fill the disk."""
    if sum(member.file_size for member in members) > limits.ARCHIVE_BYTES:
        raise InputError(
            f"{name} unpacks to more than {limits.ARCHIVE_BYTES >> 30} GB; unpack it first",
            code="over_limit",
        )


def zipped_shapefiles(file: InputFile) -> list[str]:
    """Name the Shapefiles in a zip archive, as `--layer` does; none if the file is no archive."""
    return [PurePosixPath(name).stem for name in _zipped_names(file) if name.endswith(".shp")]


def other_zipped_files(file: InputFile) -> list[Holding]:
    """List the files of data in a zip archive that are no part of a Shapefile."""
    names = _zipped_names(file)
    mains = [name for name in names if name.endswith(".shp")]
    parts = {part for main in mains for part in (main, *sidecars_of(main).values())}
    return [
        Holding(name, "file", 1, remedy="only an archive's Shapefiles are read, so unpack it")
        for name in names
        if name not in parts and suffix_of(name) in _DATA_SUFFIXES
    ]


def _zipped_names(file: InputFile) -> list[str]:
    """Name the members of a zip archive in lower case; none if the file is no archive."""
    if suffix_of(file.name) not in (".zip", ".shz"):
        return []
    with opened_archive(file) as archive:
        return list(members_of(archive))
