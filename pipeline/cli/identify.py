"""Run `soldner identify`, and print its verdict with the command that converts the list."""

import argparse
import itertools
import json
import os
from collections.abc import Iterable
from dataclasses import replace

from ..api.identify import run_identification
from ..base.console import EXIT_OK, length_text, say, say_warnings, show
from ..base.diagnostics import shell_word
from ..base.errors import listed
from ..base.options import Options
from ..crs import gazetteer
from ..crs.area_of_use import place_text
from ..identification.placement import command_words
from ..identification.result import Candidate, EstimatedOrigin, Identification
from ..identification.verdict import Clues
from .parser import options_of

_SHOWN_PLACES = 5
_SHOWN_ALIKE = 6
_HEADLINES = {
    "one": "verdict: one; the evidence excludes every other reading",
    "several": "verdict: several; the evidence does not settle it",
    "none": "verdict: none; no system fits the evidence",
}


def execute(arguments: argparse.Namespace) -> int:
    """Identify a list, and print the outcome as text or as JSON. Any verdict is a success."""
    options = options_of(arguments)
    clues = Clues(arguments.near, arguments.known or (), arguments.names)
    result = run_identification(arguments.input, clues, arguments.save, options)

    if arguments.json:
        print(json.dumps(result.to_dict(), indent=2))
    else:
        show(_HEADLINES[result.verdict])
        show(*_candidate_lines(result, arguments.input), *_origin_lines(result, arguments, options))
        show(*_closing_lines(result))
    for found in result.diagnostics:
        if found["level"] == "note":
            say(f"note: {found['message']}")
    say_warnings(result.diagnostics)
    return EXIT_OK


def _candidate_lines(result: Identification, input: str) -> list[str]:
    """Describe each place by its best candidate, with the others that land there below it."""
    groups = [list(group) for _, group in itertools.groupby(result.candidates, lambda c: c.group)]
    lines = []
    for best, *alike in groups[:_SHOWN_PLACES]:
        lines += ["", f"{best.group}. {_reading(best)}"]
        lines += [f"   {line}" for line in _evidence(best)]
        lines.append(f"   {_command(input, best.options, best.on_wgs84)}")
        for other in alike[:_SHOWN_ALIKE]:
            apart = length_text(other.apart_m) if other.apart_m >= 0.001 else "0 m"
            but = "" if other.on_wgs84 == best.on_wgs84 else " but for an unknown datum shift"
            lines.append(f"   or, {apart} from that{but}: {_reading(other)}")
            if not other.millions:  # whose WKT would fill the screen; --json has it
                lines.append(f"     {_command(input, other.options, other.on_wgs84)}")
        if len(alike) > _SHOWN_ALIKE:
            lines.append(
                f"   or {len(alike) - _SHOWN_ALIKE} more in this place, which --json lists"
            )
    if len(groups) > _SHOWN_PLACES:
        lines += ["", f"and {len(groups) - _SHOWN_PLACES} more, which --json lists"]
    return lines


def _reading(candidate: Candidate) -> str:
    """Name a candidate's system, order of columns, unit and millions in one line."""
    parts = [candidate.name]
    if candidate.columns:
        parts.append(f"column {candidate.columns[0]} is north-like")
    if candidate.unit:
        parts.append(f"unit {candidate.unit}")
    if candidate.millions:
        parts.append(f"the list's {candidate.millions}")
    return "; ".join(parts)


def _evidence(candidate: Candidate) -> list[str]:
    """Say where a candidate puts the list, and how well that meets each kind of evidence."""
    by_town = f", near {candidate.town}" if candidate.town else ""
    lines = [f"the list lands at {place_text(candidate.lat, candidate.lon)}{by_town}"]
    if candidate.near_m is not None:
        lines.append(f"its centre is {length_text(candidate.near_m)} from the place of --near")
    if candidate.known_m:
        misses = listed(f"{miss:.0f} m" for miss in candidate.known_m)
        lines.append(f"it misses the known points by {misses}")
    if candidate.names:
        lines.append(f"names that agree: {listed(candidate.names, 8)}")
    if not candidate.on_wgs84:
        lines.append("no datum operation leads from here to WGS 84; `soldner fit` makes one")
    return lines


def _origin_lines(
    result: Identification, arguments: argparse.Namespace, options: Options
) -> list[str]:
    """Describe each estimated origin, and with `--save` give the command that uses it."""
    lines = []
    for origin in result.origins:
        lines += ["", *_origin(origin)]
        if arguments.save:
            with_origin = replace(
                options, source=origin.system.id, systems=arguments.save, columns=origin.columns
            )
            words = command_words(with_origin)
            lines.append(f"   {_command(arguments.input, words, on_wgs84=True)}")
    if result.origins:
        saved = f"saved in {arguments.save}, marked approximate"
        lines += ["", saved if arguments.save else "--save FILE.toml writes it as a systems file"]
    return lines


def _origin(origin: EstimatedOrigin) -> list[str]:
    """Describe an estimated origin in lines: what it assumes, its place, and its accuracy."""
    system = origin.system
    order = f"column {origin.columns[0]} is north, and " if origin.columns else ""
    lines = [
        f"estimated origin, if {order}the unit is the {origin.unit}:",
        f"   {system.lat:.6f}, {system.lon:.6f} on WGS 84, to within {origin.uncertainty_m:.0f} m",
    ]
    if origin.residual_m is not None:
        lines.append(f"   it misses the known points by at most {origin.residual_m:.0f} m")
    return lines


def _closing_lines(result: Identification) -> list[str]:
    """Give the chance of a coincidence, the advice, and the gazetteer's credit."""
    lines = [""]
    if result.coincidence is not None:
        lines.append(
            f"chance of a coincidence: {_odds(result.coincidence)} (that a list of some other "
            "system would fit as well)"
        )
    lines += result.advice
    if any(candidate.town for candidate in result.candidates):
        lines.append(gazetteer.CREDIT)
    return lines


def _odds(chance: float) -> str:
    """Word a chance as odds, to two significant digits."""
    if chance > 0.5:
        return "more than 1 in 2"
    if chance < 1e-4:
        return "less than 1 in 10,000"
    rounded = float(f"{1 / chance:.2g}")
    return f"about 1 in {rounded:,.0f}"


def _command(input: str, options: Iterable[str], on_wgs84: bool) -> str:
    """Write the `soldner convert` command for a candidate, quoted for the shell."""
    target = "EPSG:4326" if on_wgs84 else "geographic"
    if input.startswith("-"):  # which would be taken for an option
        input = f"./{input}"
    words = ["soldner", "convert", input, _unused_output(), *options, "--to", target]
    return " ".join(map(shell_word, words))


def _unused_output() -> str:
    """Name an output that is not there yet, since `convert` would refuse to replace one."""
    name, number = "converted.csv", 1
    while os.path.lexists(name):
        number += 1
        name = f"converted-{number}.csv"
    return name
