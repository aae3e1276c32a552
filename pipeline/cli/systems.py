"""`soldner systems`: list and search the Soldner systems."""

import argparse
import json

from ..base.console import EXIT_OK, show, table
from ..base.errors import SoldnerError, UsageError
from ..crs.systems.registry import Registry
from ..crs.systems.system import System, to_record
from ..crs.systems.systems_file import further_systems
from ..detect.unit_notes import unit_text
from .parser import options_of


def execute(arguments: argparse.Namespace) -> int:
    """Print the matching systems as a table or as JSON, or one system as WKT."""
    registry = Registry.load(options_of(arguments).systems)
    query = arguments.query or ""
    if arguments.wkt:
        if not query:
            raise UsageError(
                "--wkt prints one system; name it, as in `soldner systems 18 --wkt`",
                code="missing_option",
            )
        show(registry.find(query).to_crs().to_wkt())
        return EXIT_OK

    found = _search(registry, query, everywhere=arguments.all)
    if arguments.json:
        print(json.dumps([to_record(system) for system in found], indent=2))
    else:
        show(*_table_lines(found))
    return EXIT_OK


def _table_lines(systems: list[System]) -> list[str]:
    """Tabulate some systems, with their units if any does not count in metres."""
    rows = [["id", "name", "datum", "method", "lat", "lon"]]
    rows += [[s.id, s.name, s.datum, s.method, f"{s.lat:.7f}", f"{s.lon:.7f}"] for s in systems]
    if all(system.unit == 1 for system in systems):
        return table(rows, left=4)
    units = ["unit", *(unit_text(system.unit) for system in systems)]
    for row, unit in zip(rows, units, strict=True):
        row.insert(4, unit)
    return table(rows, left=5)


def _search(registry: Registry, query: str, everywhere: bool) -> list[System]:
    """Find the systems that match a query.

    Reading EPSG's and ESRI's is slow, so they are searched only on request, or when no Prussian
    system and none of the user's matches.
    """
    found = registry.search(query)
    if everywhere or not any(system.id in registry.by_id for system in found):
        from ..crs.systems.from_crs import registered_systems

        further = [system for system, _ in further_systems() if system.id not in registry.by_id]
        everything = registry.including(further + registered_systems())
        found = everything.search(query) or registry.candidates(query)
    if not found:
        raise SoldnerError(
            f"no system matches {query!r}; `soldner systems --all` lists them all",
            code="no_such_system",
        )
    return found
