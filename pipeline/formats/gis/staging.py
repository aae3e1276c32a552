"""Hand GDAL a file that is whole, and that only the driver of its extension can take.

GDAL picks a driver by content, and some drivers fetch whatever address a file names. pyogrio cannot
restrict them. So the content is checked here, and then staged under a plain name, with none but its
own sidecars beside it.
"""

import codecs
import contextlib
import mmap
import re
import shutil
import sqlite3
import struct
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath

import polars as pl
import pyogrio

from ...base.diagnostics import Diagnostic, option, warning
from ...base.errors import InputError, UsageError, listed
from ...storage.encoding import is_utf8
from ...storage.paths import stem_of, suffix_of
from ...storage.sidecars import descriptions_of, sidecars_of
from ...storage.stores import existing_sidecars, store_for
from ..catalogue import InputFile
from ..unsupported import damaged, misnamed, not_read
from .archives import check_unpacked_size, members_of, opened_archive
from .descriptions import Item, items_beside, items_in
from .gdal import GDAL_ERRORS
from .gml import about_further_geometries, survey_geometries, without_box
from .integrity import check_is_whole
from .mapinfo import with_text_columns

_HEAD_BYTES = 1 << 16
_XML_START = rb"\s*(?:(?:<\?[^>]*\?>|<!--.*?-->)\s*)*<[\w:]"  # so it has no DOCTYPE
# The binary ones begin with a zero byte, at which the text drivers stop looking.
_STARTS = {
    ".gpkg": ("a GeoPackage", rb"SQLite format 3\0.{52}GP"),
    ".shp": ("a Shapefile", rb"\0\0\x27\x0a"),
    ".fgb": ("FlatGeobuf", rb"fgb\x03fgb[\0\x01]"),
    ".gml": ("GML", _XML_START + rb".*opengis\.net/gml"),
    ".tab": ("a MapInfo table", rb"(?i)\s*!table"),
    ".mif": ("MapInfo's MIF", rb"(?i)\s*version\s"),
}
_OTHER_DRIVERS = re.compile(rb"(?i)<(?:OGR(?:VRT|WFS)|GDAL|VRT)|WFS_Capabilities|gdal_streamed")
_NEEDED_SIDECARS = {".shp": (".shx", ".dbf"), ".tab": (".map", ".id")}
_OTHER_TABLES = re.compile(
    rb"""(?im)^\s*(?:open\s+table|create\s+view|file\s+".*[/\\:])|IsSeamless"""
)
_FINE_TIME = re.compile(rb"T[0-9]{2}:[0-9]{2}:[0-9]{2}\.[0-9]{3}0*[1-9][0-9]*")
# With XML's attributes, GDAL also makes columns of the bounding box of each feature of GML.
_BOX_COLUMNS = (
    "Envelope_srsName",
    "Envelope_srsDimension",
    "lowerCorner",
    "upperCorner",
    "Box_srsName",
    "coordinates",
)
_CHARSET = re.compile(rb'(?i)charset\s+"?(\w+)"?')
_MAPINFO_CHARSETS = {
    "utf-8": "UTF-8",
    "cp1250": "WindowsLatin2",
    "cp1251": "WindowsCyrillic",
    "cp1252": "WindowsLatin1",
    "cp1253": "WindowsGreek",
    "cp1254": "WindowsTurkish",
    "cp1255": "WindowsHebrew",
    "cp1256": "WindowsArabic",
    "cp1257": "WindowsBalticRim",
    **{f"cp{page}": f"CodePage{page}" for page in (437, 850, 852, 855, 857)},
    **{f"iso8859-{part}": f"ISO8859_{part}" for part in range(1, 10)},
}


@dataclass
class Staged:
    """Describes a checked file that is ready for GDAL, and the settings to open it with."""

    path: str
    suffix: str  # of its format
    stem: str  # as the user knows it
    open_options: dict[str, str] = field(default_factory=dict)  # of GDAL's driver
    configuration: dict[str, bool | int | str] = field(default_factory=dict)  # of GDAL
    diagnostics: list[Diagnostic] = field(default_factory=list)
    items: list[Item] = field(default_factory=list)  # from the files that describe it
    ignored_columns: tuple[str, ...] = ()
    crs_names: list[str] = field(default_factory=list)  # that GML gives its geometries
    # By position, the columns of MIF that GDAL is to read as text, and their true types.
    column_types: dict[int, pl.DataType] = field(default_factory=dict)


def stage(file: InputFile) -> Staged:
    """Link or unpack a file and its sidecars into a scratch folder, checked and ready for GDAL."""
    folder = Path(tempfile.mkdtemp(dir=file.scratch))
    suffix = suffix_of(file.name)
    if suffix in _STARTS:
        stem, items = stem_of(file.name), items_beside(file)
        _link(file.path, folder / f"points{suffix}")
        for own, name in existing_sidecars(file.name).items():
            _link(store_for(name).fetch(name, file.scratch), folder / f"points{own}")
    else:
        stem, suffix, items = _unpack(file, folder)
    path = folder / f"points{suffix}"
    _check_content(path, file.name)
    needed = _NEEDED_SIDECARS.get(suffix, ())
    if lacking := [own for own in needed if not path.with_suffix(own).exists()]:
        raise InputError(
            f"{file.name} lacks its {listed(lacking)}; copy all the files of that name together",
            code="damaged_file",
        )
    check_is_whole(path, file.name)
    staged = Staged(str(path), suffix, stem, items=items)
    if suffix in _PREPARATIONS:
        _PREPARATIONS[suffix](staged, path, file)
    return staged


def _link(source: Path, link: Path) -> None:
    """Make `link` a symbolic link to `source`, or a copy where links are not allowed."""
    try:
        link.symlink_to(source.resolve())
    except OSError:  # Windows may not allow it
        shutil.copyfile(source, link)


def _replace_link(path: Path, start: bytes = b"", old_start: int = 0) -> None:
    """Replace a link by a copy of its file, whose first `old_start` bytes become `start`."""
    copy = path.with_name("copy")
    with path.open("rb") as old, copy.open("wb") as new:
        new.write(start)
        old.seek(old_start)
        shutil.copyfileobj(old, new)
    copy.replace(path)


def _head(path: Path) -> bytes:
    """Read the first `_HEAD_BYTES` of a file."""
    with path.open("rb") as file:
        return file.read(_HEAD_BYTES)


@contextlib.contextmanager
def _mapped(path: Path) -> Iterator[mmap.mmap]:
    """Map a file into memory, for reading only, within the block."""
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
        yield content


def _unpack(file: InputFile, folder: Path) -> tuple[str, str, list[Item]]:
    """Unpack the Shapefile that `--layer` names, or the only one.

    Give its stem, its suffix, and what the archive says about it.
    """
    with opened_archive(file) as archive:
        members = members_of(archive)
        main = _chosen_shapefile([name for name in members if name.endswith(".shp")], file)
        described = {f".about{k}": name for k, name in enumerate(descriptions_of(main))}
        names = {".shp": main, **sidecars_of(main), **described}
        wanted = {own: members[name] for own, name in names.items() if name in members}
        check_unpacked_size(wanted.values(), file.name)
        for own, member in wanted.items():
            with archive.open(member) as packed, (folder / f"points{own}").open("wb") as unpacked:
                shutil.copyfileobj(packed, unpacked)
    items = [item for path in sorted(folder.glob("*.about?")) for item in items_in(path)]
    return PurePosixPath(main).stem, ".shp", items


def _chosen_shapefile(names: list[str], file: InputFile) -> str:
    """Choose the archive's .shp that `--layer` names, or the only one; refuse none or several."""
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


def _check_content(path: Path, name: str) -> None:
    """Refuse a file that does not begin as its format does, or that another driver would claim."""
    kind, start = _STARTS[path.suffix]
    head = _head(path).removeprefix(codecs.BOM_UTF8)
    if not re.match(start, head, re.DOTALL) or _OTHER_DRIVERS.search(head.partition(b"\0")[0]):
        raise misnamed(name, kind)


def _prepare_geopackage(staged: Staged, path: Path, file: InputFile) -> None:
    """Merge an editor's journal into a copy, so that its changes count and its files stay as is."""
    parts = list(path.parent.iterdir())
    is_in_wal_mode = _head(path)[18] == 2  # the "write version" in SQLite's header
    if len(parts) == 1 and not is_in_wal_mode:
        return
    for part in parts:
        _replace_link(part)
    try:
        with contextlib.closing(sqlite3.connect(path)) as database:
            database.execute("PRAGMA journal_mode = DELETE")
    except sqlite3.DatabaseError as error:
        raise damaged(file.name, str(error)) from None


def _prepare_shapefile(staged: Staged, path: Path, file: InputFile) -> None:
    """Settle a Shapefile's encoding, and write it into a .cpg file unless the file states it."""
    dbf = path.with_suffix(".dbf")
    header_bytes, code_page = struct.unpack_from("<8xH19xB", _head(dbf))
    encoding = file.options.encoding
    if not (encoding or code_page or path.with_suffix(".cpg").exists()):
        encoding = "utf-8" if _is_dbf_in_utf8(dbf, header_bytes) else _guessed_code_page(staged)
    if encoding:
        # A .cpg serves every call of pyogrio, whereas only some of them take an encoding.
        path.with_suffix(".cpg").unlink(missing_ok=True)
        path.with_suffix(".cpg").write_text(_iconv_name(encoding))


def _is_dbf_in_utf8(dbf: Path, header_bytes: int) -> bool:
    """Tell whether a dBASE table's field names and rows are all valid UTF-8."""
    # After the first 32 bytes, each field has 32, of which 11 are its name and the rest binary.
    names = b"\0".join(re.findall(rb"(?s)(.{11}).{21}", _head(dbf)[32:header_bytes]))
    are_names_valid = names.decode(errors="ignore").encode() == names
    return are_names_valid and is_utf8(dbf, header_bytes)


def _iconv_name(codec: str) -> str:
    """Spell the name of one of Python's codecs as GDAL's iconv knows it."""
    return (
        codec.upper()
        .removesuffix("-SIG")
        .replace("ISO8859", "ISO-8859")
        .replace("MAC-ROMAN", "MACINTOSH")
    )


def _guessed_code_page(staged: Staged) -> str:
    """Give the encoding for a file that states none and is not UTF-8, and warn of the guess."""
    text = (
        "the file does not state its encoding, and was read as cp1252; if names look wrong, give "
        f"its {option('--encoding')}"
    )
    staged.diagnostics.append(warning("code_page", text))
    return "cp1252"


def _prepare_flatgeobuf(staged: Staged, path: Path, file: InputFile) -> None:
    """Warn of times that are finer than GDAL keeps them. The format stores them as text."""
    with contextlib.suppress(*GDAL_ERRORS), _mapped(path) as content:  # reading will tell of those
        has_times = "OFTDateTime" in pyogrio.read_info(path)["ogr_types"]
        if has_times and (fine := _FINE_TIME.search(content)):
            text = (
                "GDAL reads times to the millisecond, which changes those such as "
                f"{fine[0].decode()}"
            )
            staged.diagnostics.append(warning("value_changed", text))


def _prepare_gml(staged: Staged, path: Path, file: InputFile) -> None:
    """Keep GDAL from every schema, whether the file names it or GDAL's own registry does."""
    registry = path.with_name("registry.xml")
    registry.write_text("<gml_registry/>")
    # Listing the layers takes no open options, so what guards against fetching is configuration.
    staged.configuration = {
        "GML_REGISTRY": str(registry),
        "GML_DOWNLOAD_SCHEMA": False,
        "GML_DOWNLOAD_WFS_SCHEMA": False,
        "GML_SKIP_RESOLVE_ELEMS": "ALL",
        "GML_FIELDTYPES": "ALWAYS_STRING",  # or "007" would become 7
        "GML_ATTRIBUTES_TO_OGR_FIELDS": True,
    }
    staged.open_options = {"EMPTY_AS_NULL": "NO"}
    survey = survey_geometries(path)
    if survey.has_feature_boxes:
        staged.ignored_columns = _BOX_COLUMNS
    if survey.is_box_misleading:
        head = _head(path)
        _replace_link(path, without_box(head, survey, file.name), len(head))
    staged.crs_names = survey.crs_names
    staged.diagnostics += about_further_geometries(survey)


def _prepare_mapinfo(staged: Staged, path: Path, file: InputFile) -> None:
    """Refuse a table that is made of others, and put the right encoding into the header."""
    head = _head(path)
    if path.suffix == ".tab" and _OTHER_TABLES.search(head):
        raise not_read(file.name, "a MapInfo view of other files", "save a copy as a native table")
    stated = _CHARSET.search(head)
    encoding = file.options.encoding
    if not encoding and (not stated or stated[1].lower() == b"neutral"):
        if path.suffix == ".tab":
            return  # its rows are binary, so only reading them can tell
        texts = [part for part in (path, path.with_suffix(".mid")) if part.exists()]
        encoding = "utf-8" if all(map(is_utf8, texts)) else _guessed_code_page(staged)
    if not encoding:
        return
    if encoding not in _MAPINFO_CHARSETS:
        raise UsageError(
            f"{option('--encoding')} is {encoding}, but MapInfo knows only "
            f"{listed(_MAPINFO_CHARSETS, 30)}",
            code="bad_option",
        )
    charset = f'Charset "{_MAPINFO_CHARSETS[encoding]}"'.encode()
    if stated:
        start = _CHARSET.sub(charset, head, count=2 if path.suffix == ".tab" else 1)
    else:
        start = head.replace(b"\n", b"\n" + charset + b"\n", 1)
    _replace_link(path, start, len(head))


def _prepare_mif(staged: Staged, path: Path, file: InputFile) -> None:
    """Prepare MIF as any MapInfo file, and keep GDAL from filling its empty cells with zeros."""
    _prepare_mapinfo(staged, path, file)
    head = _head(path)
    start, staged.column_types = with_text_columns(head)
    if staged.column_types:
        _replace_link(path, start, len(head))


_PREPARATIONS = {
    ".gpkg": _prepare_geopackage,
    ".shp": _prepare_shapefile,
    ".fgb": _prepare_flatgeobuf,
    ".gml": _prepare_gml,
    ".tab": _prepare_mapinfo,
    ".mif": _prepare_mif,
}
