"""`soldner explain`."""

import argparse
import dataclasses

import numpy as np
import polars as pl

from ..base.console import EXIT_OK, say, show
from ..base.errors import UsageError
from ..base.report import BAD, MISSING, TOO_FAR
from ..evidence.sheet import computing_sheet
from ..plan.conversion import Conversion
from ..plan.setup import Setup
from ..reading.catalogue import Catalogue
from ..review.diagnosis import likely_cause
from .parser import options_of


def execute(arguments: argparse.Namespace) -> int:
    options = dataclasses.replace(options_of(arguments), target=arguments.to)
    setup = Setup(options)
    if not (setup.target.system or setup.target.nearest):
        raise UsageError(
            f"--to is {arguments.to!r}, but explain needs one Soldner system, or nearest"
        )
    point = pl.DataFrame({"lat": [arguments.lat], "lon": [arguments.lon]})
    conversion = Conversion(Catalogue("the point", point.lazy()), setup)
    outcome = conversion.convert(point)
    if outcome.status[0] in (BAD, MISSING):
        raise UsageError(
            f"{arguments.lat!r}, {arguments.lon!r} is not a latitude and a longitude; write each "
            'as 52.4533 or "52 27 12.021"'
        )
    system = conversion.route.target.systems_met()[int(np.max(outcome.index))]
    show(*computing_sheet(float(outcome.lat[0]), float(outcome.lon[0]), system, options.ferro))
    if outcome.status[0] == TOO_FAR:
        cause = (
            likely_cause(conversion.route, point, 1.0, options.ferro)
            or "check the point and the system"
        )
        say(f"warning: a conversion would reject this point as too_far; {cause}")
    return EXIT_OK
