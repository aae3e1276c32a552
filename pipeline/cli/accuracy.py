"""`soldner accuracy`."""

import argparse
import json
import os
from typing import Any

from ..accuracy.comparison import COMPARED, TOLERANCES, errors_at, summarise
from ..accuracy.sample_points import SystemPoints, area_points, catalogue_points
from ..base.console import EXIT_OK, length_text, say, say_warnings, show, table
from ..base.diagnostics import Caller
from ..base.errors import counted
from ..base.options import Options
from ..crs.systems.registry import Registry, looks_like_crs
from ..formats.drivers import READABLE
from ..storage.globs import split_glob
from ..storage.guards import check_picture
from ..storage.paths import STANDARD_STREAM, suffix_of
from ..storage.stores import store_for
from .parser import options_of


def execute(arguments: argparse.Namespace) -> int:
    options, subject, plot = options_of(arguments), arguments.subject, arguments.plot
    kind = check_picture(plot, [], options.overwrite) if plot else ""
    is_catalogue = bool(subject) and _names_files(subject)
    groups, title = _catalogue(subject, options) if is_catalogue else _area(subject, options)
    errors = errors_at(groups)
    figures = summarise(errors, title)
    if plot:
        from ..accuracy.plot import plot_errors

        with store_for(plot).draft(plot, overwrite=options.overwrite) as draft:
            plot_errors(errors, not is_catalogue, title, draft, kind)
    if arguments.json:
        print(json.dumps(figures, indent=2))
    else:
        show(*_lines(figures))
    return EXIT_OK


def _names_files(subject: str) -> bool:
    if looks_like_crs(subject):
        return False
    is_path = subject == STANDARD_STREAM or "/" in subject or suffix_of(subject) in READABLE
    return is_path or os.path.exists(subject) or bool(split_glob(subject)[1])


def _area(subject: str | None, options: Options) -> tuple[list[SystemPoints], str]:
    system = Registry.load(options.systems).find(subject or options.target or options.source or 18)
    return [area_points(system)], f"{system.id} ({system.name}), |x| ≤ 100 km"


def _catalogue(subject: str, options: Options) -> tuple[list[SystemPoints], str]:
    groups, rejected, warnings = catalogue_points(subject, options)
    say_warnings(found.to_record(Caller.COMMAND) for found in warnings)
    if rejected:
        say(f"warning: left out {counted(rejected, 'rejected row')}")
    return groups, f"{subject}, {counted(len(groups), 'system')}"


def _lines(figures: dict[str, Any]) -> list[str]:
    bands = {f"{band['from_km']}–{band['to_km']} km": band for band in figures["bands"]}
    errors = [
        [method, name, f"{band['points']:,}", *map(length_text, band["methods"][method].values())]
        for method in COMPARED
        for name, band in bands.items()
    ]
    everywhere = f"> {figures['largest_ordinate_km']:.1f} km"
    holds = [
        [method, *(everywhere if km is None else f"{km:.1f} km" for km in by_tolerance.values())]
        for method, by_tolerance in figures["holds_to_km"].items()
    ]
    costs = [
        [name, length_text(psi), length_text(additaments), f"{plane * 1e6:,.1f} mm/km"]
        for name, band in bands.items()
        for psi, additaments, plane in [band["simplifications"].values()]
    ]
    return [
        f"Distance from the exact solution: {figures['subject']}",
        "(loewe-direct takes y from (154) itself, not from additaments)",
        "",
        *table(
            [
                [
                    "method",
                    "ordinate",
                    "points",
                    "largest x",
                    "largest y",
                    "largest",
                    "RMS",
                    "95 %",
                ],
                *errors,
            ],
            left=2,
        ),
        "",
        *table([["holds up to the ordinate", *TOLERANCES], *holds]),
        "",
        "The largest cost of each of the book's simplifications",
        *table([["ordinate", "ψ by (155)", "additaments against (154)", "as a plane"], *costs]),
    ]
