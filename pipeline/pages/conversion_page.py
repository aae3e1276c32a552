"""Write the page of a conversion."""

from pathlib import Path
from typing import NamedTuple

from ..report.conversion_map import joined_maps, map_of
from ..report.map_content import MapContent
from ..report.report import Report
from ..report.row_values import (
    by_row,
    given_values,
    headings_of,
    labels_of,
    places_in_file,
)
from ..report.tally import STATUS_CODE, Tally
from ..steps.statuses import STATUSES
from .advice import STATUS_MEANINGS, advice_on
from .rendering import write_page
from .verdict import file_name, outcome_in_words, side_in_words, verdict_sentence
from .web_map import web_map

_MOST_REJECTED_ROWS = 100
_MOST_SYSTEMS = 100


class RejectedRow(NamedTuple):
    """A rejected row as the page lists it; its place and its values go by their headings."""

    place: dict[str, str]
    label: str
    status: str
    values: dict[str, str]


class Details(NamedTuple):
    """What a page shows of a file, a part or a layer, beyond the `Report`.

    These are plain values, which a worker can send.
    """

    source: str  # in words
    target: str
    map: MapContent
    label_column: str | None
    columns: list[str]  # that the conversion read
    rejected_rows: list[RejectedRow]
    system_names: dict[str, str]  # by id


def details_of(tally: Tally) -> Details:
    """Gather what a run's page shows beyond its `Report`, once all its rows have passed."""
    plan = tally.plan
    return Details(
        source=side_in_words(plan.source, plan.target),
        target=side_in_words(plan.target, plan.source),
        map=map_of(tally),
        label_column=plan.label_column,
        columns=plan.meaning.columns,
        rejected_rows=_first_rejected_rows(tally),
        system_names={system.id: system.name for system in plan.described.systems_met()},
    )


def _first_rejected_rows(tally: Tally) -> list[RejectedRow]:
    """Give the first rejected rows of a run, as the page's table lists them."""
    if "rejected" not in tally.samples:
        return []
    rows = tally.samples["rejected"].head(_MOST_REJECTED_ROWS)
    places = by_row(places_in_file(tally.plan, rows, tally.first_row))
    statuses = [STATUSES[status] for status in rows[STATUS_CODE]]
    values = by_row(given_values(tally.plan, rows))
    return list(map(RejectedRow, places, labels_of(rows), statuses, values))


def write_conversion_page(
    report: Report, parts: list[Details], tiles: str | None, path: Path
) -> None:
    """Write the page of a run with one part or layer, or several. `tiles` is that of `--tiles`."""
    content = joined_maps([part.map for part in parts])
    sources = " and ".join(dict.fromkeys(part.source for part in parts))
    rejected = [row for part in parts for row in part.rejected_rows][:_MOST_REJECTED_ROWS]
    write_page(
        "conversion.html",
        path,
        report=report,
        name=file_name(report.input),
        verdict=verdict_sentence(report, f"from {sources} into {parts[0].target}", content),
        outcome=outcome_in_words(report),
        warnings=advice_on(report.diagnostics),
        map=web_map(content, tiles),
        statuses={s: STATUS_MEANINGS[s] for s in STATUSES if s in report.by_status},
        systems=_largest_systems(report),
        system_names={id: name for part in parts for id, name in part.system_names.items()},
        rejected=rejected,
        place_headings=headings_of(row.place for row in rejected),
        value_headings=headings_of(row.values for row in rejected),
        columns=list(dict.fromkeys(name for part in parts for name in part.columns)),
        label_columns=list(dict.fromkeys(part.label_column for part in parts if part.label_column)),
    )


def _largest_systems(report: Report) -> dict[str, dict[str, int]]:
    """Give the counts of the systems with the most rows, in the report's order."""
    by_size = sorted(report.by_system, key=lambda id: -sum(report.by_system[id].values()))
    shown = set(by_size[:_MOST_SYSTEMS])
    return {id: counts for id, counts in report.by_system.items() if id in shown}
