"""`soldner tables`: print the book's auxiliary tables."""

import argparse

from ..accuracy.book_tables import additament_table, latitude_table, stepped_values
from ..base.console import EXIT_OK, show, table
from ..base.errors import UsageError
from ..base.notation.angles import parse_angle
from ..crs.systems.registry import Registry
from ..crs.systems.system import System
from ..kernels import mean_radius
from .parser import options_of

# From, to and step.
_PRUSSIAN_LATITUDES = ("49", "56", "0.5")
_USUAL_KILOMETRES = (10, 100, 10)

_Table = tuple[str, list[list[str]]]  # a title, and rows of text


def execute(arguments: argparse.Namespace) -> int:
    """Print the table that is asked for, or both, as aligned text or as CSV."""
    system = Registry.load(options_of(arguments).systems).find(arguments.system)
    wants_both = not (arguments.latitudes or arguments.lengths)
    tables = []
    if wants_both or arguments.latitudes:
        tables.append(_by_latitude(arguments, system))
    if wants_both or arguments.lengths:
        tables.append(_by_length(arguments, system))

    for number, (title, rows) in enumerate(tables):
        if number > 0:
            show("")
        if arguments.csv:
            show(*(",".join(row) for row in rows))
        else:
            show(title, *table(rows, left=0))
    return EXIT_OK


def _by_latitude(arguments: argparse.Namespace, system: System) -> _Table:
    """Make the table of q, L and the radii of curvature."""
    start, end, step = map(_latitude, arguments.latitudes or _PRUSSIAN_LATITUDES)
    rows = latitude_table(stepped_values(start, end, step, "--latitudes"), system.ellipsoid)
    return f"By latitude, on the ellipsoid of {system.datum}", rows


def _by_length(arguments: argparse.Namespace, system: System) -> _Table:
    """Make the table of additaments, by default on the sphere that fits best at the origin."""
    radius = arguments.radius
    if radius is None:
        radius = float(mean_radius(system.lat, system.ellipsoid))
    start, end, step = arguments.lengths or _USUAL_KILOMETRES
    if not (radius > 0 and start >= 0):
        raise UsageError(
            f"--radius {radius:g} and --lengths {start:g} must both be positive", code="bad_option"
        )
    rows = additament_table(stepped_values(start, end, step, "--lengths"), radius)
    return f"Additaments by length, for r = {radius:.0f} m", rows


def _latitude(text: str) -> float:
    """Parse a value of `--latitudes` into degrees, and refuse one that is no latitude."""
    degrees = parse_angle(text, is_latitude=True)
    if degrees is None or abs(degrees) > 90:
        raise UsageError(
            f'--latitudes: {text!r} is no latitude; write it as 52.5 or "52 30"', code="bad_option"
        )
    return degrees
