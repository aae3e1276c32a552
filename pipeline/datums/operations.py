"""The real operations that PROJ knows between two datums. A ballpark shift is never one."""

import itertools
import re
import warnings
from dataclasses import dataclass

from pyproj import CRS
from pyproj.exceptions import ProjError
from pyproj.transformer import TransformerGroup

from ..crs.areas import WORLD, Bounds, overlap
from ..crs.lookup import stay_offline

_AXIS_STEP = re.compile(r"(Inverse of )?axis order change|Null geographic offset")


@dataclass(frozen=True)
class Operation:
    """A datum operation. `pipeline` takes longitude first; `accuracy` is in metres, if stated."""

    name: str
    accuracy: float | None
    bounds: Bounds
    pipeline: str
    missing_grids: tuple[str, ...] = ()

    def rank(self) -> tuple[float, float]:
        """Best first, as PROJ chooses: the most accurate, then the most local."""
        west, south, east, north = self.bounds
        area = ((east - west) % 360 or 360) * (north - south)
        return (float("inf") if self.accuracy is None else self.accuracy, area)


def known_operations(source: CRS, target: CRS) -> list[Operation]:
    """All of them, in the order to try, including those whose grids are not installed."""
    direct = _listed(source, target)
    return direct + _through_wgs84(source, target) if direct else []


def _through_wgs84(source: CRS, target: CRS) -> list[Operation]:
    """Detours where one datum counts as WGS 84, which PROJ omits once it has a direct operation.

    Without a grid, no direct one leads from DHDN to ETRS89 east of Berlin.
    """
    wgs84 = CRS("EPSG:4326")
    if wgs84.datum in (source.datum, target.datum):
        return []
    detours = []
    for legs in itertools.product(_listed(source, wgs84), _listed(wgs84, target)):
        moving = [leg for leg in legs if not leg.pipeline.startswith("proj=noop")]
        accuracies = [leg.accuracy for leg in legs if leg.accuracy is not None]
        if len(moving) == 1 and len(accuracies) == 2 and not moving[0].missing_grids:
            name, bounds = (
                " + ".join(leg.name for leg in legs),
                overlap(legs[0].bounds, legs[1].bounds),
            )
            if bounds:
                detours.append(Operation(name, sum(accuracies), bounds, moving[0].pipeline))
    return sorted(detours, key=Operation.rank)


def _listed(source: CRS, target: CRS) -> list[Operation]:
    """The operations that PROJ offers, best first."""
    stay_offline()
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about missing grids, which the report names
            group = TransformerGroup(source, target, always_xy=True, allow_ballpark=False)
    except (ProjError, IndexError):
        return []
    found = [
        Operation(_name(item.description), _stated(item.accuracy), _bounds(item), item.definition)
        for item in group.transformers
    ]
    for missing in group.unavailable_operations:
        grids = tuple(grid.short_name for grid in missing.grids if not grid.available)
        described = (_name(missing.name), _stated(missing.accuracy), _bounds(missing))
        if grids:
            found.append(Operation(*described, missing.to_proj4() or "", grids))
    real = [operation for operation in found if "ballpark" not in operation.name.lower()]
    return sorted(real, key=Operation.rank)


def _name(description: str) -> str:
    steps = [step for step in description.split(" + ") if not _AXIS_STEP.match(step)]
    return " + ".join(steps) or description


def _stated(accuracy: float) -> float | None:
    return accuracy if accuracy >= 0 else None


def _bounds(item: object) -> Bounds:
    area = getattr(item, "area_of_use", None)
    return area.bounds if area else WORLD
