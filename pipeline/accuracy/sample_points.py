"""Gather the points on which methods are compared: a grid about an origin, or a catalogue."""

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

ABSCISSAE = np.arange(-100, 101, 10) * 1000.0  # metres: every 10 km, out to 100 km
ORDINATES = np.arange(-5000, 5001) * 100.0  # metres: every 100 m, out to 500 km
_REJECTED = -1  # in place of a system's index


class SystemPoints(NamedTuple):
    """Some points of one system, in degrees."""

    system: System
    lat: Floats
    lon: Floats


def area_points(system: System) -> SystemPoints:
    """Lay a grid of `ABSCISSAE` by `ORDINATES` about an origin; refuse too small a globe."""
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
    """Give a catalogue's accepted points by system, its number of rejected rows, and its warnings.

    It is read as a conversion would read it, and refused if no row lies in a Soldner system.
    """
    registry = Registry.load(options.systems)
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
        by_index = _points_by_system_index(plan)

    rejected = len(by_index.pop(_REJECTED, ()))
    if not by_index:
        raise InputError(
            f"{input} has no row that can be converted; `soldner convert` says why",
            code="no_usable_rows",
        )
    systems = plan.described.systems_met()
    groups = [
        SystemPoints(systems[index], points["lat"].to_numpy(), points["lon"].to_numpy())
        for index, points in by_index.items()
    ]
    return groups, rejected, of_level("warning", plan.interpretation.diagnostics)


def _points_by_system_index(plan: Plan) -> dict[int, pl.DataFrame]:
    """Run the plan's chain, and group the latitudes and longitudes by their Soldner system."""
    needed = pl.selectors.by_name(*plan.interpretation.columns, *HIDDEN, require_all=False)
    batches = []
    for batch in plan.catalogue.frame.select(needed).collect_batches():
        converted = plan.chain.forward(plan.read(batch))
        assert converted.in_system
        index, lat, lon = converted.in_system
        index = np.where(converted.is_rejected, _REJECTED, index)
        batches.append(pl.DataFrame({"index": index, "lat": lat, "lon": lon}))
    if not batches:
        return {}
    groups = pl.concat(batches).partition_by("index", as_dict=True)
    return {index: points for (index,), points in groups.items()}
