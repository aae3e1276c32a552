"""Run `soldner identify`, and print its verdict with the command that converts the list."""

import argparse
import itertools
import json
import math
import os
from collections.abc import Iterable
from dataclasses import replace

from ..api.identify import run_identification
from ..base.console import EXIT_OK, length_text, say_notes, say_warnings, show
from ..base.diagnostics import shell_word
from ..base.errors import counted, listed
from ..base.options import Options
from ..crs import gazetteer
from ..crs.area_of_use import area_text, place_text
from ..identification.advice import names_text
from ..identification.placement import as_words_of_fit, command_words
from ..identification.result import Candidate, EstimatedOrigin, Identification
from ..identification.search import INDISTINGUISHABLE
from ..identification.verdict import Clues
from ..storage.paths import STANDARD_STREAM, suffix_of
from .parser import options_of

_WGS84 = "EPSG:4326"
_SHOWN_PLACES = 5
_SHOWN_DATUMS = 4  # in one place
_SHOWN_MISSES = 6
_HEADLINES = {
    "one": "verdict: one; the evidence excludes every other reading",
    "several": "verdict: several; the evidence does not settle it",
    "none": "verdict: none; no system fits the evidence",
}
_UNCHECKED_ONE = "verdict: one; no other reading fits, but no known point has checked it"


def execute(arguments: argparse.Namespace) -> int:
    """Identify a list, and print the outcome as text or as JSON. Any verdict is a success."""
    options = options_of(arguments)
    clues = Clues(arguments.near, arguments.known or (), arguments.names)
    result = run_identification(arguments.input, clues, arguments.save, options)

    if arguments.json:
        print(json.dumps(result.to_dict(), indent=2))
    else:
        is_unchecked = result.verdict == "one" and not result.candidates[0].known_m
        show(_UNCHECKED_ONE if is_unchecked else _HEADLINES[result.verdict])
        show(*_candidate_lines(result, arguments.input), *_origin_lines(result, arguments, options))
        show(*_closing_lines(result))
    say_notes(result.diagnostics)
    say_warnings(result.diagnostics)
    return EXIT_OK


def _candidate_lines(result: Identification, input: str) -> list[str]:
    """Describe each place by its best candidate, with the others that land there below it."""
    groups = [list(group) for _, group in itertools.groupby(result.candidates, lambda c: c.group)]
    lines = []
    for best, *alike in groups[:_SHOWN_PLACES]:
        lines += ["", f"{best.group}. {_reading(best)}"]
        about = [
            *_evidence(best, result.names_tried),
            *_way_to_the_map(best, input),
            *_alike(alike),
        ]
        lines += [f"   {line}" for line in about]
    if len(groups) > _SHOWN_PLACES:
        lines += ["", f"and {len(groups) - _SHOWN_PLACES} more, which --json lists"]
    return lines


def _way_to_the_map(candidate: Candidate, input: str) -> list[str]:
    """Give the command that ends on WGS 84 and its error, or else the steps of a fit."""
    if candidate.on_wgs84:
        lines = [_command(input, candidate.options), candidate.accuracy]
        if input == STANDARD_STREAM:
            lines.append("give that command the same standard input")
        return lines

    new = f"NEW{suffix_of(input) or '.csv'}"  # the options for reading hold for both lists
    words = as_words_of_fit(candidate.options)
    fit = ["soldner", "fit", _as_argument(input), "FIT.json", "--with", new, *words, "--to", _WGS84]
    convert = _command(input, candidate.options, fit="FIT.json")
    return [
        f"{candidate.accuracy}:",
        f"give four or more points' id, lat and lon on WGS 84 in {new}, laid out like the list",
        f"  first: {_typed(fit)}",
        f"  then: {convert}",
    ]


def _alike(others: list[Candidate]) -> list[str]:
    """Count the further candidates of a place that agree with its best, and name the rest.

    Of those that lie equally far from the best, as all the CRSs of one datum do, one is named.
    """
    agreeing = [other for other in others if other.apart_m <= INDISTINGUISHABLE]
    lines = []
    if agreeing:
        most = math.ceil(max(other.apart_m for other in agreeing)) or 1
        lines.append(f"within {most} m of it: {counted(len(agreeing), 'more CRS')}")
    named: list[Candidate] = []
    for other in others:
        is_new = all(abs(other.apart_m - one.apart_m) > INDISTINGUISHABLE for one in named)
        if other not in agreeing and is_new and len(named) < _SHOWN_DATUMS:
            named.append(other)
            but = "" if other.on_wgs84 else " but for an unknown datum shift"
            lines.append(f"or, {length_text(other.apart_m)} from it{but}: {_reading(other)}")
    if others:
        lines[-1] += f"; --json lists all {len(others) + 1}, with their options"
    return lines


def _reading(candidate: Candidate) -> str:
    """Name a candidate's system, order of columns, signs, unit and millions in one line."""
    parts = [candidate.name]
    if candidate.columns:
        parts.append(f"column {candidate.columns[0]} is north-like")
    if candidate.reversed_axes:
        parts.append(candidate.reversed_axes)
    if candidate.unit:
        parts.append(f"unit {candidate.unit}")
    if candidate.millions:
        parts.append(f"the list's {candidate.millions}")
    return "; ".join(parts)


def _evidence(candidate: Candidate, names_tried: int) -> list[str]:
    """Say where a candidate puts the list, and how well that meets each kind of evidence."""
    by_town = f", near {candidate.town}" if candidate.town else ""
    lat, lon = candidate.lat, candidate.lon
    if candidate.on_wgs84:
        lines = [f"the list lands at {place_text(lat, lon)}{by_town}"]
    else:  # no operation leads to WGS 84, as in Bavaria; more digits would pass for those of a map
        lines = [f"the list lands roughly at {area_text((lon, lat, lon, lat), 1)}{by_town}"]
    if candidate.near_m is not None:
        lines.append(f"its centre is {length_text(candidate.near_m)} from the place of --near")
    if len(candidate.known_m) > _SHOWN_MISSES:
        lines.append(f"it misses the known points by up to {max(candidate.known_m):.0f} m")
    elif candidate.known_m:
        misses = listed(f"{miss:.0f} m" for miss in candidate.known_m)
        lines.append(f"it misses the known points by {misses}")
    if candidate.names:
        agree = names_text(len(candidate.names), names_tried)
        lines.append(f"{agree}: {listed(candidate.names, 8)}")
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
            lines.append(f"   {_command(arguments.input, words)}")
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


def _command(input: str, options: Iterable[str], fit: str | None = None) -> str:
    """Write the `soldner convert` command that takes a list to WGS 84, perhaps through a fit."""
    words = [*options, *command_words(Options(fit=fit))]
    files = _as_argument(input), _unused_output()
    return _typed(["soldner", "convert", *files, *words, "--to", _WGS84])


def _typed(words: list[str]) -> str:
    """Write a command, quoted for the shell."""
    return " ".join(map(shell_word, words))


def _as_argument(input: str) -> str:
    """Write a file's name so that it is not taken for an option."""
    return f"./{input}" if input.startswith("-") and input != STANDARD_STREAM else input


def _unused_output() -> str:
    """Name an output that is not there yet, since `convert` would refuse to replace one."""
    name, number = "converted.csv", 1
    while os.path.lexists(name):
        number += 1
        name = f"converted-{number}.csv"
    return name
