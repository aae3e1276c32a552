"""Hand GDAL a file that only the driver of its extension can take.

GDAL picks a driver by content, and some drivers fetch whatever address a file names. pyogrio cannot
restrict them. So the content is checked here, and then staged under a plain name.
"""

import codecs
import mmap
import re
import shutil
import tempfile
import zipfile
import zlib
from pathlib import Path, PurePosixPath

from ...base.diagnostics import option
from ...base.errors import InputError, listed, reason
from ...storage.paths import suffix_of
from ...storage.sidecars import sidecars_of
from ...storage.stores import existing_sidecars, store_for
from .. import limits
from ..catalogue import InputFile
from ..unsupported import not_read

_HEAD_BYTES = 1 << 16
_XML_START = rb"\s*(?:(?:<\?[^>]*\?>|<!--.*?-->)\s*)*<(?:\w+:)?"
# The binary ones begin with a zero byte, at which the text drivers stop looking.
_STARTS = {
    ".gpkg": ("a GeoPackage", rb"SQLite format 3\0.{52}GP"),
    ".shp": ("a Shapefile", rb"\0\0\x27\x0a"),
    ".fgb": ("FlatGeobuf", rb"fgb\x03fgb[\0\x01]"),
    ".geojson": ("GeoJSON", rb"\s*\{"),
    ".kml": ("KML", _XML_START + rb"kml\b"),
    ".gpx": ("GPX", _XML_START + rb"gpx\b"),
    ".dxf": ("DXF", rb"AutoCAD Binary DXF|\s*(?:999\s[^\n]*\n[^\n]*\n?\s*)*0\s+SECTION"),
}
_OTHER_DRIVERS = re.compile(rb"<(?:OGR|GDAL|VRT)|WFS_Capabilities|gdal_streamed|opengis\.net/gml")
_LINKED_CRS = (rb'"crs"', rb'"type"\s*:\s*"(?:link|url)', rb'"(?:href|url)"\s*:')
_ESCAPED_LETTER = rb"\\u00(?:[46][1-9a-f]|[57][0-9a])"  # no writer does that, but it hides a word


def staged(file: InputFile) -> tuple[str, str]:
    """What to open, and the extension of its format."""
    folder, suffix = Path(tempfile.mkdtemp(dir=file.scratch)), suffix_of(file.name)
    if suffix in _STARTS:
        _link(file.path, folder / f"points{suffix}")
        for own, name in existing_sidecars(file.name).items():
            _link(store_for(name).fetch(name, file.scratch), folder / f"points{own}")
    else:
        suffix = ".shp"
        _unpack(file, folder)
    path = folder / f"points{suffix}"
    _check_content(path, suffix, file.name)
    lacking = [own for own in (".shx", ".dbf") if not path.with_suffix(own).exists()]
    if suffix == ".shp" and lacking:
        raise InputError(
            f"{file.name} lacks its {listed(lacking)}; copy a Shapefile's files together",
            code="damaged_file",
        )
    return ("GeoJSON:" if suffix == ".geojson" else "") + str(path), suffix


def _link(source: Path, link: Path) -> None:
    try:
        link.symlink_to(source.resolve())
    except OSError:  # Windows may not allow it
        shutil.copyfile(source, link)


def _unpack(file: InputFile, folder: Path) -> None:
    try:
        with zipfile.ZipFile(file.path) as archive:
            members = {
                m.filename.lower(): m for m in archive.infolist() if "__MACOSX" not in m.filename
            }
            main = _chosen_shapefile([name for name in members if name.endswith(".shp")], file)
            wanted = {
                own: members[name]
                for own, name in {".shp": main, **sidecars_of(main)}.items()
                if name in members
            }
            if sum(member.file_size for member in wanted.values()) > limits.SHAPEFILE_BYTES:
                raise InputError(
                    f"{file.name} unpacks to more than a Shapefile holds; unpack it first",
                    code="over_limit",
                )
            for own, member in wanted.items():
                with (
                    archive.open(member) as packed,
                    (folder / f"points{own}").open("wb") as unpacked,
                ):
                    shutil.copyfileobj(packed, unpacked)
    except (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError) as error:
        raise InputError(
            f"cannot unpack {file.name}: {reason(error)}; zip it again", code="damaged_file"
        ) from None


def _chosen_shapefile(names: list[str], file: InputFile) -> str:
    if not names:
        raise not_read(file.name, "a zip archive without a Shapefile", "unpack it first")
    wanted = file.options.layer
    chosen = [name for name in names if not wanted or PurePosixPath(name).stem == wanted.lower()]
    if len(chosen) != 1:
        stems = listed(PurePosixPath(name).stem for name in names)
        raise InputError(
            f"{file.name} holds the Shapefiles {stems}; choose one with {option('--layer')}",
            code="ambiguous_layer",
        )
    return chosen[0]


def _check_content(path: Path, suffix: str, name: str) -> None:
    kind, start = _STARTS[suffix]
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES).removeprefix(codecs.BOM_UTF8)
        if not re.match(start, head, re.DOTALL) or _OTHER_DRIVERS.search(head.partition(b"\0")[0]):
            raise InputError(
                f"{name} is not {kind}, whatever it is called; export it again", code="damaged_file"
            )
        if suffix == ".geojson":
            with mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as text:
                is_linked = all(re.search(part, text, re.IGNORECASE) for part in _LINKED_CRS)
                if is_linked or re.search(_ESCAPED_LETTER, text, re.IGNORECASE):
                    raise InputError(
                        f"{name} may link to its CRS, and soldner fetches nothing; export it again "
                        "with the CRS's code",
                        code="linked_crs",
                    )
