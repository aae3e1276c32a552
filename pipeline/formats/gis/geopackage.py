"""Look into a GeoPackage with SQLite itself, for what GDAL does not tell."""

import contextlib
import sqlite3
from pathlib import Path

from ...base.diagnostics import Diagnostic, warning
from ...base.errors import OutputError, counted, listed, reason
from ...base.machine import scratch_folder
from ...storage.paths import stem_of
from ...storage.sqlite import read_only
from ...storage.stores import existing_sidecars, store_for
from ..contents import RASTERS, Holding
from ..output import STATUS
from ..unsupported import damaged

_MARK = ", converted by soldner"
_SQLITE_START = b"SQLite format 3\0"
_SYSTEM_TABLES = ("gpkg_", "rtree_", "sqlite_")
_DAY = "[0-9][0-9][0-9][0-9]-[0-9][0-9]-[0-9][0-9]"
# By a column's declared type, the SQL that is true of a value which GDAL would change.
_NOT_WHOLE = "typeof({0}) NOT IN ('integer', 'null')"
_NOT_A_NUMBER = "typeof({0}) IN ('text', 'blob')"
# In a DATETIME, the digits from the 24th character on are finer than a millisecond.
_MISFITS = {
    **dict.fromkeys(("INTEGER", "INT"), _NOT_WHOLE),
    "MEDIUMINT": _NOT_WHOLE + " OR {0} NOT BETWEEN -2147483648 AND 2147483647",
    **dict.fromkeys(("SMALLINT", "TINYINT"), _NOT_WHOLE + " OR {0} NOT BETWEEN -32768 AND 32767"),
    "BOOLEAN": "{0} NOT IN (0, 1)",
    **dict.fromkeys(("REAL", "DOUBLE", "FLOAT"), _NOT_A_NUMBER),
    "DATE": f"{{0}} NOT GLOB '{_DAY}' OR date({{0}}, '+0 days') IS NOT {{0}}",
    "DATETIME": f"{{0}} NOT GLOB '{_DAY}*' OR {{0}} NOT NULL AND julianday({{0}}) IS NULL OR "
    "{0} GLOB '*.[0-9][0-9][0-9][0-9]*' AND ltrim(substr({0}, 24), '0') GLOB '[1-9]*'",
}


def description_of(layer: str, given: str = "") -> str:
    """Word a layer's description: the `given` one, and a last line by which it is known as ours.

    A renamed copy is not known so.
    """
    return f"{given}\n{layer}{_MARK}".removeprefix("\n")


def without_our_mark(description: str) -> str:
    """Give a layer's description as it was before `description_of` added its line."""
    return description.rpartition("\n")[0] if description.endswith(_MARK) else description


def check_replaceable(path: str) -> None:
    """Refuse to replace a GeoPackage that is open, or holds more than an earlier run's layers."""
    store = store_for(path)
    if not store.is_file(path):
        return
    for journal in existing_sidecars(path).values():
        if store.size(journal):
            raise OutputError(
                f"{journal} shows that a program has {path} open, or left changes unsaved; close "
                "it there, or open and close it once in QGIS, or choose another name",
                code="output_not_replaceable",
            )
    with scratch_folder() as scratch:
        local = store.fetch(path, scratch)
        with local.open("rb") as file:
            if file.read(len(_SQLITE_START)) != _SQLITE_START:
                return  # it is no database, so it has no layers to lose
        try:
            with _opened(local) as database:
                foreign = _foreign_tables(database, stem_of(path))
        except sqlite3.Error as error:
            raise OutputError(
                f"cannot see which layers {path} holds ({reason(error)}), so it is not replaced; "
                "choose another name, or delete it first",
                code="output_not_replaceable",
            ) from None
    if foreign:
        raise OutputError(
            f"{path} holds {listed(foreign)}, which soldner did not write, so it is not replaced; "
            "choose another name, or delete it first",
            code="output_not_replaceable",
        )


def _foreign_tables(database: sqlite3.Connection, stem: str) -> list[str]:
    """List the tables of a GeoPackage that soldner did not write. `stem` is the file's name."""
    listing = database.execute("SELECT name FROM sqlite_master WHERE type IN ('table', 'view')")
    names = [name for (name,) in listing]
    tables = [name for name in names if not name.startswith(_SYSTEM_TABLES)]
    if "gpkg_contents" not in names:
        return tables
    descriptions = dict(database.execute("SELECT table_name, description FROM gpkg_contents"))
    last_lines = {name: (text or "").rpartition("\n")[2] for name, text in descriptions.items()}
    ours = [name for name in tables if last_lines.get(name) == description_of(name)]
    if not ours:
        ours = _layers_of_release_0_2(database, tables, stem)
    return [name for name in tables if name not in ours]


def _layers_of_release_0_2(database: sqlite3.Connection, tables: list[str], stem: str) -> list[str]:
    """Recognise the layers of release 0.2.0, which gave them no description.

    It wrote one layer that was named as the file, or one for each system.
    """
    converted = [name for name in tables if STATUS in _column_types(database, name)]
    if stem in converted:
        return [stem]
    if len(tables) == 1:  # the file has been renamed
        return converted
    return [name for name in converted if _is_named_by_system(database, name)]


def _is_named_by_system(database: sqlite3.Connection, table: str) -> bool:
    """Tell whether a layer is named for the system of its rows, as release 0.2.0 named them."""
    if table == "no_system":
        return True
    crs_names = database.execute(
        "SELECT srs_name FROM gpkg_contents JOIN gpkg_spatial_ref_sys USING (srs_id) "
        "WHERE table_name = ?",
        [table],
    )
    if (f"Soldner {table}",) in crs_names:
        return True
    if "system" not in _column_types(database, table):
        return False
    systems = database.execute(f"SELECT DISTINCT system FROM {_quoted(table)} LIMIT 100")
    return (table,) in systems


def raster_layers(path: str) -> list[Holding]:
    """List the layers of tiles, which GDAL does not show among those of features."""
    with _opened(Path(path)) as database:
        names = database.execute(
            "SELECT table_name FROM gpkg_contents JOIN sqlite_master ON name = table_name "
            "WHERE data_type NOT IN ('features', 'attributes', 'aspatial')"
        )
        found = []
        for (name,) in names.fetchall():
            (tiles,) = database.execute(f"SELECT count(*) FROM {_quoted(name)}").fetchone()
            found.append(Holding(name, "tile", tiles, remedy=RASTERS))
    return found


def column_names(path: str, layer: str) -> list[str]:
    """Name the columns of a layer's table; none for a view that needs one of GDAL's functions."""
    with _opened(Path(path)) as database, contextlib.suppress(sqlite3.OperationalError):
        return list(_column_types(database, layer))
    return []


def misfit_values(path: str, layer: str, name: str) -> list[Diagnostic]:
    """Warn of each column with values that do not fit its type, which GDAL changes in silence.

    SQLite lets any column hold anything. `name` is the file's, for an error.
    """
    try:
        with _opened(Path(path)) as database:
            declared = _column_types(database, layer)
            types = {column: kind for column, kind in declared.items() if kind in _MISFITS}
            if not types:
                return []
            tests = [_MISFITS[kind].format(_quoted(column)) for column, kind in types.items()]
            sums = [f"total({test})" for test in tests]
            counts = database.execute(f"SELECT {', '.join(sums)} FROM {_quoted(layer)}").fetchone()
    except sqlite3.DatabaseError as error:
        if error.sqlite_errorcode == sqlite3.SQLITE_ERROR:
            return []  # a view that needs one of GDAL's own functions
        raise damaged(name, str(error)) from None
    return [
        warning(
            "value_changed",
            f"{column!r}: GDAL cuts or drops what its type {kind} cannot hold, which changed "
            f"{counted(int(count), 'row')}; store the column as text",
        )
        for (column, kind), count in zip(types.items(), counts, strict=True)
        if count
    ]


def _opened(path: Path) -> contextlib.closing[sqlite3.Connection]:
    """Open a database to read it, and close it after the block."""
    return contextlib.closing(read_only(path))


def _column_types(database: sqlite3.Connection, table: str) -> dict[str, str]:
    """Map each column of a table to its declared SQL type, in upper case."""
    return dict(database.execute("SELECT name, upper(type) FROM pragma_table_info(?)", [table]))


def _quoted(name: str) -> str:
    """Quote a name as an SQL identifier."""
    return '"' + name.replace('"', '""') + '"'
