"""The points on which methods are compared: a system's area, or a user's catalogue."""

import dataclasses
from typing import NamedTuple

import numpy as np
import polars as pl

from ..api.arrays import inverse
from ..base.diagnostics import Diagnostic, of_level, option
from ..base.errors import InputError, UsageError
from ..base.machine import scratch_folder
from ..base.options import Options
from ..crs.specs import GEOGRAPHIC, spec_named
from ..crs.systems.registry import Registry
from ..crs.systems.system import System
from ..detect.settings import Settings
from ..formats.catalogue import HIDDEN
from ..formats.inputs import find_input, open_input
from ..kernels.native import Floats
from ..plan.plan import Plan

ABSCISSAE = np.arange(-100, 101, 10) * 1000.0
ORDINATES = np.arange(-5000, 5001) * 100.0


class SystemPoints(NamedTuple):
    """Some points of one system, in degrees."""

    system: System
    lat: Floats
    lon: Floats


def area_points(system: System) -> SystemPoints:
    """A grid of `ABSCISSAE` by `ORDINATES` about the origin."""
    x, y = np.meshgrid(ABSCISSAE / system.unit, ORDINATES / system.unit, indexing="ij")
    lat, lon = inverse(x + system.false_northing, y + system.false_easting, system, method="exact")
    if np.isnan(lat).any():
        raise UsageError(
            f"{system.id} is too small a globe for this area; give a catalogue",
            code="option_conflict",
        )
    return SystemPoints(system, lat.ravel(), lon.ravel())


def catalogue_points(
    input: str, options: Options
) -> tuple[list[SystemPoints], int, list[Diagnostic]]:
    """The points that a conversion would accept, the number it would reject, and any warnings."""
    rows, registry = [], Registry.load(options.systems)
    if options.source and not options.target and spec_named(options.source, registry).is_soldner:
        options = dataclasses.replace(options, target=GEOGRAPHIC)
    with scratch_folder() as scratch:
        catalogue = open_input(input, find_input(input), scratch, options)
        plan = Plan(catalogue, Settings(options))
        if not plan.described.spec.is_soldner:
            raise UsageError(
                f"accuracy compares Soldner methods; give a Soldner system with {option('--to')}",
                code="option_conflict",
            )
        needed = pl.selectors.by_name(*plan.meaning.columns, *HIDDEN, require_all=False)
        for batch in catalogue.frame.select(needed).collect_batches():
            converted = plan.chain.forward(plan.read(batch))
            assert converted.in_system
            index, lat, lon = converted.in_system
            index = np.where(converted.is_rejected, -1, index)
            rows.append(pl.DataFrame({"index": index, "lat": lat, "lon": lon}))
    by_index = pl.concat(rows).partition_by("index", as_dict=True) if rows else {}
    rejected = len(by_index.pop((-1,), ()))
    if not by_index:
        raise InputError(
            f"{input} has no row that can be converted; `soldner convert` says why",
            code="no_usable_rows",
        )
    systems = plan.described.systems_met()
    found = [
        SystemPoints(systems[k], f["lat"].to_numpy(), f["lon"].to_numpy())
        for (k,), f in by_index.items()
    ]
    return found, rejected, of_level("warning", plan.meaning.diagnostics)
