"""Write the page of a conversion."""

from pathlib import Path
from typing import NamedTuple

from ..detect.settings import Settings
from ..report.checksums import Checksum
from ..report.conversion_map import joined_maps, map_of
from ..report.map_content import MapContent
from ..report.report import Report
from ..report.tally import Tally
from ..steps.statuses import STATUSES
from .advice import STATUS_MEANINGS, advice_on
from .fit_page import map_bytes_beside, protocol_of
from .rendering import write_page
from .row_table import ListedRow, listed_rows, row_tables
from .verdict import endpoint_in_words, file_name, troubles_in_words, verdict_sentence
from .web_map import web_map

_MOST_SYSTEMS = 100


class Details(NamedTuple):
    """What a page shows of a file, a part or a layer, beyond the `Report`.

    These are plain values, which a worker can send.
    """

    source: str  # in words
    target: str
    map: MapContent
    label_column: str | None
    columns: list[str]  # that the conversion read
    rows: list[ListedRow]
    system_names: dict[str, str]  # by id


def details_of(tally: Tally) -> Details:
    """Gather what a run's page shows beyond its `Report`, once all its rows have passed."""
    plan = tally.plan
    return Details(
        source=endpoint_in_words(plan.source, plan.target),
        target=endpoint_in_words(plan.target, plan.source),
        map=map_of(tally),
        label_column=plan.label_column,
        columns=plan.interpretation.columns,
        rows=listed_rows(tally),
        system_names={system.id: system.name for system in plan.described.systems_met()},
    )


def write_conversion_page(
    report: Report, parts: list[Details], checksums: list[Checksum], settings: Settings, path: Path
) -> None:
    """Write the page of a run with one part or layer, or several, and with any fit's protocol."""
    content = joined_maps([part.map for part in parts])
    sources = " and ".join(dict.fromkeys(part.source for part in parts))
    fit = settings.fit.fit if settings.fit else None
    is_backwards = bool(settings.fit and settings.fit.backwards)
    tables = row_tables([row for part in parts for row in part.rows], is_backwards)
    listed = [row for table in tables for row in table.rows]
    write_page(
        "conversion.html",
        path,
        report=report,
        name=file_name(report.input),
        verdict=verdict_sentence(report, f"from {sources} into {parts[0].target}", content),
        troubles=troubles_in_words(report, fit),
        warnings=advice_on(report.diagnostics),
        map=web_map(content, settings.options.tiles, map_bytes_beside(fit)),
        statuses={s: STATUS_MEANINGS[s] for s in STATUSES if s in report.by_status},
        systems=_largest_systems(report),
        system_names={id: name for part in parts for id, name in part.system_names.items()},
        tables=tables,
        listed_rejected=sum(row.is_rejected for row in listed),
        listed_converted=sum(not row.is_rejected for row in listed),
        protocol=protocol_of(fit) if fit else None,
        checksums=checksums,
        columns=list(dict.fromkeys(name for part in parts for name in part.columns)),
        label_columns=list(dict.fromkeys(part.label_column for part in parts if part.label_column)),
    )


def _largest_systems(report: Report) -> dict[str, dict[str, int]]:
    """Give the counts of the systems with the most rows, in the report's order."""
    by_size = sorted(report.by_system, key=lambda id: -sum(report.by_system[id].values()))
    shown = set(by_size[:_MOST_SYSTEMS])
    return {id: counts for id, counts in report.by_system.items() if id in shown}
