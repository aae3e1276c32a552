"""`soldner explain`: print the computing sheet for one point."""

import argparse
import dataclasses

import numpy as np
import polars as pl

from ..accuracy.computing_sheet import computing_sheet
from ..base.console import EXIT_OK, say, show
from ..base.diagnostics import worded
from ..base.errors import UsageError
from ..detect.settings import Settings
from ..formats.catalogue import Catalogue
from ..plan.plan import Plan
from ..report.mistakes import likely_cause
from ..steps.statuses import BAD, MISSING, TOO_FAR
from .parser import options_of


def execute(arguments: argparse.Namespace) -> int:
    """Read the point as a conversion would, and print its sheet in the system that it falls in."""
    options = dataclasses.replace(options_of(arguments), target=arguments.to)
    settings = Settings(options)
    if not (settings.target.system or settings.target.nearest):
        raise UsageError(
            f"--to is {arguments.to!r}, but explain needs one Soldner system, or nearest",
            code="option_conflict",
        )
    point = pl.DataFrame({"lat": [arguments.lat], "lon": [arguments.lon]})
    plan = Plan(Catalogue("the point", point.lazy(), is_typed_in=True), settings)
    points = plan.chain.forward(plan.read(point))
    if points.status[0] in (BAD, MISSING):
        raise UsageError(
            f"{arguments.lat!r}, {arguments.lon!r} is not a latitude and a longitude; write each "
            'as 52.4533 or "52 27 12.021"',
            code="bad_option",
        )
    assert points.in_system
    _, lat, lon = points.in_system
    system = plan.target.systems_met()[int(np.max(points.system_index))]
    show(*computing_sheet(float(lat[0]), float(lon[0]), system, options.ferro))
    if points.status[0] == TOO_FAR:
        cause = likely_cause(plan, point, share=1.0) or "check the point and the system"
        say(
            "warning: a conversion would reject this point as too_far; "
            f"{worded(cause, options.caller)}"
        )
    return EXIT_OK
