"""Read the `.points` file of QGIS's georeferencer.

It is a CSV file of x and y as GIS software orders them, and may begin with a line `#CRS: ` and the
map's CRS. A row whose `enable` is 0 was switched off by its user.
"""

import io
from pathlib import Path

import polars as pl

from ..base.diagnostics import option
from ..base.errors import InputError
from ..crs.specs import Spec, same_spec, spec_of_crs
from ..formats.catalogue import Catalogue
from ..storage.encoding import guess_encoding, utf8_chunks

SUFFIX = ".points"
_CRS_LINE = "#CRS:"
# Y and X of each side. Older releases of QGIS head the source's columns "pixel".
_COLUMNS = {"old": [("sourceY", "sourceX"), ("pixelY", "pixelX")], "new": [("mapY", "mapX")]}


def read_points_file(path: Path, name: str, target: Spec) -> Catalogue:
    """Read a `.points` file as a catalogue; refuse it if it states another CRS than `target`."""
    text = b"".join(utf8_chunks(path, guess_encoding(path, name), name)).decode("utf-8-sig")
    rows = []
    for line in text.splitlines():
        if line.startswith(_CRS_LINE):
            _check_crs(line.removeprefix(_CRS_LINE).strip(), name, target)
        elif line.strip() and not line.startswith("#"):
            rows.append(line)
    # The earliest releases wrote tabs.
    delimiter = "\t" if rows and "\t" in rows[0] else ","
    frame = pl.read_csv(io.StringIO("\n".join(rows)), separator=delimiter, infer_schema=False)
    return Catalogue(name, frame.lazy(), delimiter=delimiter)


def _check_crs(wkt: str, name: str, target: Spec) -> None:
    """Refuse a QGIS file whose stated CRS is unreadable, or is not the fit's target."""
    if not wkt or target.local:
        return
    from ..crs.proj_database import find_crs

    crs = find_crs(wkt)
    if not crs:
        raise InputError(
            f"{name}: PROJ cannot read the CRS in its line {_CRS_LINE}; mend or remove that line",
            code="unknown_crs",
        )
    stated = spec_of_crs(crs)
    if not (same_spec(stated, target) or (target.is_bare_geographic and stated.is_angular)):
        raise InputError(
            f"{name} states that its map coordinates are in {stated.label}, not {target.label}; "
            f"give that with {option('--to')}, or remove the line {_CRS_LINE}",
            code="crs_conflict",
        )


def qgis_columns(catalogue: Catalogue, spec: Spec, side: str) -> tuple[str, str] | None:
    """Give one side's columns, north-like first, if the table has QGIS's headers."""
    if not _has_qgis_headers(catalogue):
        return None
    y, x = _pairs_in(catalogue, side)[0]
    return (x, y) if spec.x_is_north_like else (y, x)


def disabled_rows(catalogue: Catalogue, rows: pl.DataFrame) -> list[int]:
    """Give the numbers of the rows that were switched off in QGIS."""
    if not (_has_qgis_headers(catalogue) and "enable" in rows):
        return []
    marks = rows["enable"].cast(pl.String).str.strip_chars()
    return (marks.cast(pl.Float64, strict=False) == 0).arg_true().to_list()


def _has_qgis_headers(catalogue: Catalogue) -> bool:
    return all(_pairs_in(catalogue, side) for side in _COLUMNS)


def _pairs_in(catalogue: Catalogue, side: str) -> list[tuple[str, str]]:
    """List those of QGIS's pairs of headers for one side that a table has."""
    return [(y, x) for y, x in _COLUMNS[side] if y in catalogue.schema and x in catalogue.schema]
