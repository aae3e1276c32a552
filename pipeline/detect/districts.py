"""Read the table that gives each district its system."""

from pathlib import Path

import polars as pl

from ..base.errors import InputError, UsageError, listed
from ..base.machine import scratch_folder
from ..base.notation.headers import DISTRICT_NAMES, SYSTEM_NAMES, header_key
from ..base.notation.names import name_key, name_keys
from ..base.options import Options
from ..crs.systems.registry import Registry
from ..crs.systems.system import System
from ..formats.catalogue import LINE, RAGGED
from ..formats.cell_kinds import Row
from ..formats.inputs import open_file
from ..storage.documents import check_keys, read_toml
from ..storage.paths import suffix_of


def read_districts(path: str, registry: Registry) -> dict[str, System]:
    """The systems by `name_key` of their districts."""
    with scratch_folder() as scratch:
        is_toml = suffix_of(path) == ".toml"
        pairs = _from_toml(path) if is_toml else _from_table(path, scratch, registry)
    if not pairs:
        raise InputError(
            f"{path} lists no district; give one district and its system a row",
            code="bad_districts_file",
        )
    exact: dict[str, System] = {}
    loose: dict[str, set[System]] = {}
    for district, name in pairs:
        try:
            system = registry.find(name)
        except UsageError as error:
            raise InputError(
                f"{path}, district {district!r}: {error.text}", code="bad_districts_file"
            ) from None
        if (other := exact.setdefault(name_key(district), system)) != system:
            raise InputError(
                f"{path}: the district {district!r} has both {other.id} and {system.id}; keep one",
                code="bad_districts_file",
            )
        for key in name_keys(district):
            loose.setdefault(key, set()).add(system)
    return {key: systems.pop() for key, systems in loose.items() if len(systems) == 1} | exact


def _from_toml(path: str) -> list[tuple[object, object]]:
    document = read_toml(path)
    if isinstance(document.get("districts"), dict):
        check_keys(document, ["districts"], path)
        document = document["districts"]
    return list(document.items())


def _is_header(row: Row) -> bool:
    return any(header_key(cell) in SYSTEM_NAMES for cell in row)


def _from_table(path: str, scratch: Path, registry: Registry) -> list[tuple[object, object]]:
    # A first row that names a system is a district, not a header.
    catalogue = open_file(Path(path), path, scratch, Options(header=True), _is_header)
    if not _is_header(list(catalogue.schema)) and any(map(registry.candidates, catalogue.schema)):
        catalogue = open_file(Path(path), path, scratch, Options(header=False), _is_header)
    names, table = list(catalogue.schema), catalogue.frame.collect()
    systems = [name for name in names if header_key(name) in SYSTEM_NAMES] or names[1:]
    others = [name for name in names if name not in systems]
    districts = [name for name in others if header_key(name) in DISTRICT_NAMES] or others
    if len(systems) != 1 or len(districts) != 1:
        raise InputError(
            f"{path} has the columns {listed(names)}; it needs district and system",
            code="bad_districts_file",
        )
    faulty = pl.any_horizontal(pl.selectors.by_name(districts + systems).is_null())
    if len(bad := table.filter(faulty | pl.col(RAGGED) if RAGGED in table else faulty)):
        where = f"{path}, line {bad[LINE][0]}" if LINE in bad else path
        raise InputError(
            f"{where}: {bad.select(names).row(0)} is not one district and one system; mend the "
            "row, and quote a name that holds the delimiter",
            code="bad_districts_file",
        )
    return list(zip(table[districts[0]], table[systems[0]], strict=True))
