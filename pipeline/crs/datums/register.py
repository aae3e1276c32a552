"""Look datums and grids up in PROJ's database, by any of the names that it has for them.

pyproj offers neither the aliases of a datum nor the operations that use a given grid, so this
module reads those tables of proj.db itself.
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

_NOT_IN_A_KEY = re.compile(r"[^a-z0-9+]+")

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
_CRSS = """
    SELECT auth_name || ':' || code, name, datum_auth_name || ':' || datum_code
    FROM geodetic_crs WHERE type LIKE 'geographic%' ORDER BY deprecated, auth_name != 'EPSG'
"""
_ALIASES = "SELECT auth_name || ':' || code, alt_name FROM alias_name WHERE table_name = ?"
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


def name_key(name: str) -> str:
    """Reduce a datum's name to what all its spellings share. CH1903+ keeps its plus."""
    bare = name.lower().removeprefix("d_").removeprefix("gcs_").removesuffix("ensemble")
    return _NOT_IN_A_KEY.sub("", bare)


def datums_named(name: str) -> list[RegisteredDatum]:
    """Find the datums that bear a name; failing that, those that have it as an alias."""
    # Most names are spelt as EPSG does, and a run that meets no other need not read every datum.
    as_spelt = _datums("d.auth_name = 'EPSG' AND d.name IN (?, ?)", name, f"{name} ensemble")
    return as_spelt or _datums_by_name().get(name_key(name), [])


@functools.cache
def datums_by_code() -> dict[str, RegisteredDatum]:
    """Give all datums, with current ones before deprecated ones, and EPSG's first."""
    return {datum.code: datum for datum in _datums("TRUE")}


@functools.cache
def datums_by_crs() -> dict[str, RegisteredDatum]:
    """Give the datum of each geographic CRS, by the CRS's code."""
    datums = datums_by_code()
    return {crs: datums[datum] for crs, _, datum in _rows(_CRSS) if datum in datums}


@functools.cache
def datums_by_label() -> dict[str, list[RegisteredDatum]]:
    """Give the datums by the `name_key` of their CRSs' names, such as "NZGD49", or their own."""
    datums = datums_by_crs()
    names = [(name, datums.get(crs)) for crs, name, _ in _rows(_CRSS)]
    aliases = [(name, datums.get(crs)) for crs, name in _rows(_ALIASES, "geodetic_crs")]
    # The later wins: "ETRS89" is the name of one CRS, and an alias of others.
    return _grouped(aliases) | _datums_by_name() | _grouped(names)


def registered_grids(path: str) -> list[RegisteredGrid]:
    """Find the operations whose grid is named like a file, best first."""
    datums = datums_by_crs()
    found, stem = [], Path(path).stem.lower()
    for name, accuracy, *file_names, source, target in _rows(_GRIDS):
        # The plain test comes first, since the exact one is slow for hundreds of names.
        likely = [each for each in file_names if each and stem in each.lower()]
        is_named = any(is_named_like(path, each) for each in likely)
        if is_named and source in datums and target in datums:
            found.append(RegisteredGrid(name, accuracy, datums[source], datums[target]))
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


@functools.cache
def _datums_by_name() -> dict[str, list[RegisteredDatum]]:
    """Index the datums by `name_key`. EPSG's names win over aliases, and those over other names."""
    datums = datums_by_code()
    aliases = [(name, datums.get(code)) for code, name in _rows(_ALIASES, "geodetic_datum")]
    names = [(datum.name, datum) for datum in datums.values()]
    official = [(name, datum) for name, datum in names if datum.code.startswith("EPSG:")]
    # The later wins: ESRI keeps datums of its own that EPSG has since registered.
    return _grouped(names) | _grouped(aliases) | _grouped(official)


def _grouped(named: list[tuple[str, Any]]) -> dict[str, list[RegisteredDatum]]:
    """Group datums by the keys of their names."""
    groups: dict[str, list[RegisteredDatum]] = {}
    for name, datum in named:
        if datum and datum not in (group := groups.setdefault(name_key(name), [])):
            group.append(datum)
    return groups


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
    address = f"{path.resolve().as_uri()}?mode=ro&immutable=1"
    database = sqlite3.connect(address, uri=True, check_same_thread=False)
    atexit.register(database.close)
    return database
