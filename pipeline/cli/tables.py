"""`soldner tables`."""

import argparse

from ..accuracy.book_tables import additament_table, latitude_table, steps
from ..base.console import EXIT_OK, show, table
from ..base.errors import UsageError
from ..base.notation.angles import parse_angle
from ..crs.systems.registry import Registry
from ..kernels import mean_radius
from .parser import options_of


def execute(arguments: argparse.Namespace) -> int:
    system = Registry.load(options_of(arguments).systems).find(arguments.system)
    wants_both = not (arguments.latitudes or arguments.lengths)
    tables = {}
    if wants_both or arguments.latitudes:
        start, end, step = map(_latitude, arguments.latitudes or ("49", "56", "0.5"))
        rows = latitude_table(steps(start, end, step, "--latitudes"), system.ellipsoid)
        tables[f"By latitude, on the ellipsoid of {system.datum}"] = rows
    if wants_both or arguments.lengths:
        radius = arguments.radius
        radius = float(mean_radius(system.lat, system.ellipsoid)) if radius is None else radius
        start, end, step = arguments.lengths or (10, 100, 10)
        if not (radius > 0 and start >= 0):
            raise UsageError(
                f"--radius {radius:g} and --lengths {start:g} must both be positive",
                code="bad_option",
            )
        rows = additament_table(steps(start, end, step, "--lengths"), radius)
        tables[f"Additaments by length, for r = {radius:.0f} m"] = rows
    for number, (title, rows) in enumerate(tables.items()):
        lines = [",".join(row) for row in rows] if arguments.csv else [title, *table(rows, left=0)]
        show(*[""] * number, *lines)
    return EXIT_OK


def _latitude(text: str) -> float:
    degrees = parse_angle(text, is_latitude=True)
    if degrees is None or abs(degrees) > 90:
        raise UsageError(
            f'--latitudes: {text!r} is no latitude; write it as 52.5 or "52 30"', code="bad_option"
        )
    return degrees
