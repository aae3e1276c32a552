"""Read the table that gives each district its system."""

from pathlib import Path

import polars as pl

from ..base.diagnostics import names_an_option
from ..base.errors import InputError, UsageError, listed
from ..base.machine import scratch_folder
from ..base.notation.headers import DISTRICT_NAMES, SYSTEM_NAMES, header_key
from ..base.notation.names import name_key, name_keys
from ..base.options import Options
from ..crs.systems.registry import Registry
from ..crs.systems.system import System
from ..formats.catalogue import LINE, RAGGED, Catalogue
from ..formats.cell_kinds import Row
from ..formats.inputs import open_file
from ..storage.documents import check_keys, read_toml
from ..storage.paths import suffix_of


def read_districts(path: str, registry: Registry) -> dict[str, System]:
    """Read a districts file, and give each system under the `name_key` of its district.

    A district such as Müritz is also found as Muritz, unless that could mean another system too.
    """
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
    unambiguous = {key: systems.pop() for key, systems in loose.items() if len(systems) == 1}
    return unambiguous | exact


def _from_toml(path: str) -> list[tuple[object, object]]:
    """Read pairs of district and system from the top of a TOML file, or its [districts]."""
    document = read_toml(path)
    if isinstance(document.get("districts"), dict):
        check_keys(document, ["districts"], path)
        document = document["districts"]
    return list(document.items())


def _is_header(row: Row) -> bool:
    """Tell whether a row is the table's header, by a cell such as "system"."""
    return any(header_key(cell) in SYSTEM_NAMES for cell in row)


def _from_table(path: str, scratch: Path, registry: Registry) -> list[tuple[object, object]]:
    """Read pairs of district and system from a table in any format, and refuse a faulty row."""
    try:
        catalogue = _open_table(path, scratch, registry)
    except InputError as error:
        if not names_an_option(error.text):
            raise
        # A reader advises options such as --encoding, which describe the input and not this file.
        raise InputError(
            f"{path} cannot be read as one table of districts; save that table alone, as CSV in "
            "UTF-8",
            code=error.code,
        ) from None
    names, table = list(catalogue.schema), catalogue.frame.collect()
    district, system = _district_and_system_columns(names, path)
    is_faulty = pl.any_horizontal(pl.selectors.by_name(district, system).is_null())
    if RAGGED in table:
        is_faulty |= pl.col(RAGGED)
    if len(faulty := table.filter(is_faulty)):
        where = f"{path}, line {faulty[LINE][0]}" if LINE in faulty else path
        raise InputError(
            f"{where}: {faulty.select(names).row(0)} is not one district and one system; mend the "
            "row, and quote a name that holds the delimiter",
            code="bad_districts_file",
        )
    return list(zip(table[district], table[system], strict=True))


def _open_table(path: str, scratch: Path, registry: Registry) -> Catalogue:
    """Open a table with its first row as the header, unless that row names a system."""
    catalogue = open_file(Path(path), path, scratch, Options(header=True), _is_header)
    first_row = list(catalogue.schema)
    if not _is_header(first_row) and any(map(registry.candidates, first_row)):
        return open_file(Path(path), path, scratch, Options(header=False), _is_header)
    return catalogue


def _district_and_system_columns(names: list[str], path: str) -> tuple[str, str]:
    """Give the names of the district column and the system column, or refuse the table.

    Headers decide. Of just two columns with other headers, the district is the first.
    """
    systems = [name for name in names if header_key(name) in SYSTEM_NAMES] or names[1:]
    others = [name for name in names if name not in systems]
    districts = [name for name in others if header_key(name) in DISTRICT_NAMES] or others
    if len(systems) != 1 or len(districts) != 1:
        raise InputError(
            f"{path} has the columns {listed(names)}; it needs district and system",
            code="bad_districts_file",
        )
    return districts[0], systems[0]
