"""Look datums and grids up in PROJ's database, by any of the names that it has for them.

pyproj offers neither the aliases of a datum nor the operations that use a given grid, so this
module reads those tables of proj.db itself. It asks only for the rows that it needs, since reading
them all would add a twentieth to a small run.
"""

import atexit
import functools
import os
import re
import sqlite3
import threading
from pathlib import Path
from typing import Any, NamedTuple

from pyproj.datadir import get_data_dir

from ...kernels import Ellipsoid
from ...storage.sqlite import read_only

_NOT_IN_A_KEY = re.compile(r"[^a-z0-9+]+")
_MOST_LETTERS = 100  # of a name that go into a pattern; SQLite refuses a very long one

# A datum's usual CRS is flat, current, EPSG's, and has latitude first in degrees (6422).
_DATUMS = """
    SELECT d.auth_name || ':' || d.code, d.name, m.name,
        e.semi_major_axis * u.conv_factor, e.inv_flattening, e.semi_minor_axis * u.conv_factor,
        (SELECT ensemble_auth_name || ':' || ensemble_code FROM geodetic_datum_ensemble_member
            WHERE member_auth_name = d.auth_name AND member_code = d.code),
        (SELECT auth_name || ':' || code FROM geodetic_crs
            WHERE datum_auth_name = d.auth_name AND datum_code = d.code AND type = 'geographic 2D'
            ORDER BY deprecated, auth_name != 'EPSG', coordinate_system_code != 6422, code)
    FROM geodetic_datum d
    JOIN ellipsoid e ON e.auth_name = d.ellipsoid_auth_name AND e.code = d.ellipsoid_code
    JOIN unit_of_measure u ON u.auth_name = e.uom_auth_name AND u.code = e.uom_code
    JOIN prime_meridian m
        ON m.auth_name = d.prime_meridian_auth_name AND m.code = d.prime_meridian_code
    WHERE {condition}
    ORDER BY d.deprecated, d.auth_name != 'EPSG'
"""
_DATUM_OF_CRS = """
    SELECT datum_auth_name || ':' || datum_code FROM geodetic_crs
    WHERE auth_name = ? AND code = ? AND type LIKE 'geographic%'
"""

# Five lists of names. Each gives the names that are like a pattern, with their datums' codes.
_DATUM_NAMES = """
    SELECT name, auth_name || ':' || code FROM geodetic_datum
    WHERE name LIKE ? ORDER BY deprecated, auth_name != 'EPSG'
"""
_EPSG_DATUM_NAMES = """
    SELECT name, auth_name || ':' || code FROM geodetic_datum
    WHERE name LIKE ? AND auth_name = 'EPSG' ORDER BY deprecated
"""
_DATUM_ALIASES = """
    SELECT alt_name, auth_name || ':' || code FROM alias_name
    WHERE table_name = 'geodetic_datum' AND alt_name LIKE ?
"""
_CRS_NAMES = """
    SELECT name, datum_auth_name || ':' || datum_code FROM geodetic_crs
    WHERE name LIKE ? AND type LIKE 'geographic%' ORDER BY deprecated, auth_name != 'EPSG'
"""
_CRS_ALIASES = """
    SELECT a.alt_name, c.datum_auth_name || ':' || c.datum_code
    FROM alias_name a CROSS JOIN geodetic_crs c USING (auth_name, code)
    WHERE a.table_name = 'geodetic_crs' AND a.alt_name LIKE ? AND c.type LIKE 'geographic%'
"""
# The first list that has a name decides. ESRI keeps datums of its own that EPSG has since
# registered, and "ETRS89" is the name of one CRS but an alias of others.
_NAMES = _EPSG_DATUM_NAMES, _DATUM_ALIASES, _DATUM_NAMES
_LABELS = _CRS_NAMES, *_NAMES, _CRS_ALIASES

_GRIDS = """
    SELECT t.name, t.accuracy, t.grid_name, a.proj_grid_name, a.old_proj_grid_name,
        t.source_crs_auth_name || ':' || t.source_crs_code,
        t.target_crs_auth_name || ':' || t.target_crs_code
    FROM grid_transformation t LEFT JOIN grid_alternatives a ON a.original_grid_name = t.grid_name
    WHERE NOT t.deprecated AND NOT coalesce(a.inverse_direction, 0)
        AND (t.method_name = 'NTv2' OR a.proj_method = 'hgridshift')
    ORDER BY t.auth_name != 'EPSG', t.accuracy, t.code
"""
_OTHER_GRID_NAMES = """
    SELECT proj_grid_name, old_proj_grid_name FROM grid_alternatives
    WHERE ? IN (proj_grid_name, old_proj_grid_name)
"""

_querying = threading.Lock()


class RegisteredDatum(NamedTuple):
    """A datum as PROJ's database has it."""

    code: str  # such as EPSG:6805
    name: str
    ellipsoid: Ellipsoid
    meridian: str  # the name of its prime meridian
    family: str  # what it shares with its twins that count from another meridian
    ensemble: str | None  # the code of the ensemble of which it is a member
    crs: str | None  # the code of its usual geographic CRS


class RegisteredGrid(NamedTuple):
    """An operation that consists of one grid of horizontal shifts."""

    name: str
    accuracy: float | None
    source: RegisteredDatum
    target: RegisteredDatum


def datum_key(name: str) -> str:
    """Reduce a datum's name to what all its spellings share. CH1903+ keeps its plus."""
    bare = name.lower().removeprefix("d_").removeprefix("gcs_").removesuffix("ensemble")
    return _NOT_IN_A_KEY.sub("", bare)


def datums_named(name: str) -> list[RegisteredDatum]:
    """Find the datums that bear a name; failing that, those that have it as an alias."""
    as_spelt = _datums("d.auth_name = 'EPSG' AND d.name IN (?, ?)", name, f"{name} ensemble")
    return as_spelt or _datums_under(datum_key(name), _NAMES)


def datums_labelled(label: str) -> list[RegisteredDatum]:
    """Find the datums that go by a label: the name of their CRS, such as "NZGD49", or their own."""
    return _datums_under(datum_key(label), _LABELS)


def datums_with_labels_starting(start: str) -> set[RegisteredDatum]:
    """Find the datums that go by a label which begins with some letters."""
    key = datum_key(start)
    keys = {found for query in _LABELS for found, _ in _names_like(key, query)}
    longer = [found for found in keys if found.startswith(key)]
    return {datum for found in longer for datum in _datums_under(found, _LABELS)}


def datum_with_code(code: str) -> RegisteredDatum | None:
    """Give the datum that has a code such as "EPSG:6314", if there is one."""
    authority, _, number = code.partition(":")
    found = _datums("d.auth_name = ? AND d.code = ?", authority, number)
    return found[0] if found else None


def datum_of_crs(code: str) -> RegisteredDatum | None:
    """Give the datum of the geographic CRS that has a code such as "EPSG:4314", if there is one."""
    authority, _, number = code.partition(":")
    found = _rows(_DATUM_OF_CRS, authority, number)
    return datum_with_code(found[0][0]) if found else None


def family_of(datum: RegisteredDatum) -> list[RegisteredDatum]:
    """List a datum and its twins that count from other meridians, current ones and EPSG's first."""
    alike = _datums("d.name LIKE ?", f"{datum.family}%")
    return [twin for twin in alike if twin.family == datum.family]


def registered_grids(path: str) -> list[RegisteredGrid]:
    """Find the operations whose grid is named like a file, best first."""
    found, stem = [], Path(path).stem.lower()
    for name, accuracy, *file_names, source_crs, target_crs in _rows(_GRIDS):
        # The plain test comes first, since the exact one is slow for hundreds of names.
        likely = [each for each in file_names if each and stem in each.lower()]
        if not any(is_named_like(path, each) for each in likely):
            continue
        source, target = datum_of_crs(source_crs), datum_of_crs(target_crs)
        if source and target:
            found.append(RegisteredGrid(name, accuracy, source, target))
    return found


def is_named_like(path: str, grid_name: str) -> bool:
    """Tell whether a file has a grid's name, apart from its ending and PROJ's prefix.

    PROJ puts the country and the agency first: BETA2007.gsb is de_adv_BETA2007.tif.
    """
    stem = re.escape(Path(path).stem)
    return bool(re.fullmatch(rf"([a-z]+(_[a-z]+)+_)?{stem}", Path(grid_name).stem, re.IGNORECASE))


def other_grid_names(name: str) -> set[str]:
    """Give the names under which PROJ also looks for a grid: its old one and its new one."""
    return {other for row in _rows(_OTHER_GRID_NAMES, name) for other in row if other}


def _datums_under(key: str, queries: tuple[str, ...]) -> list[RegisteredDatum]:
    """Give the datums whose names have a `datum_key`, by the first query that finds any."""
    for query in queries:
        codes = dict.fromkeys(code for found, code in _names_like(key, query) if found == key)
        if datums := [datum for datum in map(datum_with_code, codes) if datum]:
            return datums
    return []


def _names_like(key: str, query: str) -> list[tuple[str, str]]:
    """Run a query for the names that may have a key; give each one's `datum_key` and datum code.

    SQL cannot compute a key. So it picks the names that hold the key's letters in their order, as
    "%n%a%d%2%7%" picks "NAD 1927", and the caller compares the keys of those few.
    """
    pattern = f"%{'%'.join(key[:_MOST_LETTERS])}%"
    return [(datum_key(name), code) for name, code in _rows(query, pattern)]


def _datums(condition: str, *values: str) -> list[RegisteredDatum]:
    """Fetch the datums that meet an SQL condition, current ones and EPSG's first."""
    datums = []
    for row in _rows(_DATUMS.format(condition=condition), *values):
        code, name, meridian, a, inverse_flattening, b, ensemble, crs = row
        flattening = 1 / inverse_flattening if inverse_flattening else 1 - (b or a) / a
        family = name.removesuffix(f" ({meridian})")
        datums.append(
            RegisteredDatum(code, name, Ellipsoid(a, flattening), meridian, family, ensemble, crs)
        )
    return datums


@functools.lru_cache(maxsize=1024)
def _rows(query: str, *values: str) -> list[Any]:
    """Run a query on PROJ's database, and give all its rows; the result is cached."""
    with _querying:
        return _database().execute(query, values).fetchall()


@functools.cache
def _database() -> sqlite3.Connection:
    """Open the first proj.db in PROJ's data folders, read-only and once for the process."""
    places = (Path(folder, "proj.db") for folder in get_data_dir().split(os.pathsep))
    path = next(place for place in places if place.exists())
    database = read_only(path)
    atexit.register(database.close)
    return database
