"""`soldner accuracy`: compare the methods with the exact one, over an area or a catalogue."""

import argparse
import json
import os

from ..accuracy.comparison import COMPARED, TOLERANCES, Band, Figures, errors_at, summarise
from ..accuracy.sample_points import SystemPoints, area_points, catalogue_points
from ..base.console import EXIT_OK, length_text, say, say_warnings, show, table
from ..base.errors import counted
from ..base.options import OPTIONS, Options
from ..crs.specs import GEOGRAPHIC
from ..crs.systems.registry import Registry, looks_like_crs
from ..formats.drivers import READABLE
from ..storage.globs import split_glob
from ..storage.guards import check_picture
from ..storage.paths import STANDARD_STREAM, name_of, suffix_of
from ..storage.stores import store_for
from .parser import options_of

_DEFAULT_SYSTEM = "prussia-18"
_FOR_AN_AREA = ("source", "target", "systems", "overwrite")


def execute(arguments: argparse.Namespace) -> int:
    """Print the errors as tables or as JSON, and draw them if a picture is asked for."""
    options, subject, plot = options_of(arguments), arguments.subject, arguments.plot
    kind = check_picture(plot, [], options.overwrite) if plot else ""
    is_catalogue = bool(subject) and _names_files(subject)
    groups, title = _catalogue(subject, options) if is_catalogue else _area(subject, options)
    errors = errors_at(groups)
    figures = summarise(errors, title)
    if plot:
        from ..accuracy.plot import plot_errors

        with store_for(plot).draft(plot, overwrite=options.overwrite) as draft:
            plot_errors(errors, is_grid=not is_catalogue, subject=title, path=draft, kind=kind)
    if arguments.json:
        print(json.dumps(figures, indent=2))
    else:
        show(*_lines(figures))
    return EXIT_OK


def _names_files(subject: str) -> bool:
    """Tell whether the command's argument names a catalogue, and not a system."""
    if looks_like_crs(subject):
        return False
    is_path = (
        subject == STANDARD_STREAM or name_of(subject) != subject or suffix_of(subject) in READABLE
    )
    _, wildcard_parts = split_glob(subject)
    return is_path or os.path.exists(subject) or bool(wildcard_parts)


def _area(subject: str | None, options: Options) -> tuple[list[SystemPoints], str]:
    """Give a grid of points about the chosen system's origin, and a title for it.

    Warn of each option that only a catalogue could use.
    """
    registry = Registry.load(options.systems)
    names = [name for name in (subject, options.target, options.source) if name]
    system = registry.find(names[0] if names else _DEFAULT_SYSTEM)
    for name in names[1:]:
        if name != GEOGRAPHIC and system not in registry.candidates(name):
            say(f"warning: {name!r} was not used; an area has one system, which is {system.id}")
    for item in OPTIONS:
        if item.name not in _FOR_AN_AREA and getattr(options, item.name) not in (None, False):
            say(f"warning: {item.flag} was not used; it is for a catalogue, and none was given")
    return [area_points(system)], f"{system.id} ({system.name}), |x| ≤ 100 km"


def _catalogue(subject: str, options: Options) -> tuple[list[SystemPoints], str]:
    """Give a catalogue's points and a title for them; warn of the rows that are left out."""
    groups, rejected, warnings = catalogue_points(subject, options)
    say_warnings(found.to_record(options.caller) for found in warnings)
    if rejected:
        say(f"warning: left out {counted(rejected, 'rejected row')}")
    return groups, f"{subject}, {counted(len(groups), 'system')}"


def _lines(figures: Figures) -> list[str]:
    """Lay the figures out as three tables."""
    return [
        f"Distance from the exact solution: {figures['subject']}",
        "(loewe-direct takes y from (154) itself, not from additaments)",
        "",
        *_error_table(figures["bands"]),
        "",
        *_tolerance_table(figures),
        "",
        "The largest cost of each of the book's simplifications",
        *_cost_table(figures["bands"]),
    ]


def _error_table(bands: list[Band]) -> list[str]:
    """Tabulate each method's errors in each band of ordinates."""
    rows = [["method", "ordinate", "points", "largest x", "largest y", "largest", "RMS", "95 %"]]
    for method in COMPARED:
        for band in bands:
            errors = band["methods"][method]
            largest = errors["max_x_m"], errors["max_y_m"], errors["max_m"]
            lengths = map(length_text, [*largest, errors["rms_m"], errors["p95_m"]])
            rows.append([method, _band_name(band), f"{band['points']:,}", *lengths])
    return table(rows, left=2)


def _tolerance_table(figures: Figures) -> list[str]:
    """Tabulate up to which ordinate each method meets each tolerance."""
    everywhere = f"> {figures['largest_ordinate_km']:.1f} km"
    rows = [["holds up to the ordinate", *TOLERANCES]]
    for method, by_tolerance in figures["holds_to_km"].items():
        reaches = [everywhere if km is None else f"{km:.1f} km" for km in by_tolerance.values()]
        rows.append([method, *reaches])
    return table(rows)


def _cost_table(bands: list[Band]) -> list[str]:
    """Tabulate what each of the book's simplifications costs in each band."""
    rows = [["ordinate", "ψ by (155)", "additaments against (154)", "as a plane"]]
    for band in bands:
        costs = band["simplifications"]
        lengths = map(length_text, [costs["foot_excess_m"], costs["additaments_m"]])
        rows.append([_band_name(band), *lengths, f"{costs['plane_scale'] * 1e6:,.1f} mm/km"])
    return table(rows)


def _band_name(band: Band) -> str:
    """Name a band by its range of ordinates, as "30–60 km"."""
    return f"{band['from_km']}–{band['to_km']} km"
