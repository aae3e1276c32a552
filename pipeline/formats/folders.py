"""Warn of the files in a folder that are passed over for their extension."""

from collections.abc import Collection, Iterable

from ..base.diagnostics import Diagnostic, warning
from ..base.errors import counted, listed
from ..storage.globs import Found
from ..storage.paths import suffix_of
from ..storage.sidecars import descriptions_of, sidecars_of

# Such files lie beside many a catalogue, and hold no rows.
_WITHOUT_ROWS = (
    *(".md", ".pdf", ".html", ".log", ".toml"),  # documents, and our own pages and settings
    *(".png", ".jpg", ".jpeg", ".svg"),
    *(".xsd", ".gfs", ".csvt", ".qml", ".qmd", ".qgs", ".qgz"),  # GDAL's and QGIS's
    *(".crc", ".md5", ".sha256"),
)


def about_files_not_read(read: Iterable[Found], passed_over: Collection[Found]) -> list[Diagnostic]:
    """Name the files that were passed over, unless they belong to one that is read."""
    sidecars = {
        path.lower()
        for file in read
        for path in (*sidecars_of(file.path).values(), *descriptions_of(file.path))
    }
    names = [
        file.relative
        for file in passed_over
        if suffix_of(file.path) not in _WITHOUT_ROWS and file.path.lower() not in sidecars
    ]
    if not names:
        return []
    text = (
        f"left out {counted(len(names), 'file')} whose extension is not read in a folder: "
        f"{listed(map(repr, names), 5)}; give the files that you mean by a glob, which takes any "
        "extension"
    )
    return [warning("files_not_read", text)]
