"""The identical points, in the plane in which their fit will work."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..base.diagnostics import Diagnostic, note, of_level, option
from ..base.errors import InputError, UsageError, listed
from ..base.options import Options
from ..crs.specs import Spec
from ..crs.systems.system import System
from ..kernels.adjustment.plane_map import Complex
from ..kernels.ellipsoid import wrapped
from ..kernels.native import Floats
from ..steps.points import Points
from ..steps.routing import into_plane
from ..steps.side import Side
from ..steps.step import Chain
from .matching import Pairs
from .point_lists import PointList

_SAME_PLACE = 0.001  # metres


@dataclass(frozen=True)
class IdenticalPoints:
    """`old` and `new` are north + i·east, in metres."""

    name: str
    source: Spec
    target: Spec
    plane: Spec
    ids: list[str]
    old: Complex
    new: Complex
    weights: Floats
    diagnostics: list[Diagnostic]


def in_one_plane(
    old: PointList, new: PointList, pairs: Pairs, weights: Floats, options: Options
) -> IdenticalPoints:
    """The old points are reprojected first, so that the fit has only the datum to absorb."""
    if len(pairs.ids) < 2:
        why = [found.text for found in of_level("warning", pairs.diagnostics)]
        raise too_few(old.name, pairs.ids, "a fit", 2, why)
    source, target = _settled(old.spec, new.spec, options), _settled(new.spec, old.spec, options)
    given = [
        Points.at(side.points.first[rows], side.points.second[rows])
        for side, rows in ((old, pairs.old_rows), (new, pairs.new_rows))
    ]
    plane = _plane_for(source, given[0]) if target.local else _plane_for(target, given[1])
    placed = []
    for name, spec, points in zip((old.name, new.name), (source, target), given, strict=True):
        points = Chain(into_plane(Side(spec, options), plane)).forward(points)
        if lost := list(itertools.compress(pairs.ids, points.is_rejected)):
            raise InputError(
                f"{name}: {listed(lost)} cannot lie in {spec.label}; check the system, the order "
                "of the columns (north-like first) and their unit",
                code="point_outside_crs",
            )
        placed.append(points.first + 1j * points.second)
    diagnostics = [*dict.fromkeys(old.diagnostics + new.diagnostics + pairs.diagnostics)]
    found = IdenticalPoints(
        old.name, source, target, plane, pairs.ids, placed[0], placed[1], weights, diagnostics
    )
    return _without_repeats(found)


def too_few(
    name: str, ids: list[str], what: str, needed: int, why: Sequence[str] = ()
) -> InputError:
    """The refusal."""
    return InputError(
        f"{name} has too few identical points: {len(ids)} ({listed(ids) or 'none'}), and {what} "
        f"needs at least {needed}; {'; '.join([*why, 'add points'])}",
        code="too_few_points",
    )


def _settled(spec: Spec, other: Spec, options: Options) -> Spec:
    if spec.system:
        return Spec(replace(spec.system, method=options.method or spec.system.method))
    if spec != Spec():
        return spec
    if not other.own_datum:
        raise UsageError(
            "`geographic` takes the other side's datum, which has none; name its CRS",
            code="option_conflict",
        )
    return Spec(datum=other.own_datum)


def _plane_for(spec: Spec, points: Points) -> Spec:
    """A geographic side gets a Soldner system about its points."""
    datum = spec.own_datum
    if not (spec.is_angular and datum):
        return spec
    lat, lon = (
        spec.crs.to_geographic(points.first, points.second)
        if spec.crs
        else (points.first, points.second)
    )
    system = System(
        id="fit-plane",
        name="about the identical points",
        lat=float(lat.mean()),
        lon=float(wrapped(lon[0] + wrapped(lon - lon[0]).mean())),
        ellipsoid=datum.ellipsoid,
        geographic_crs=datum.crs,
        datum=datum.name,
        method="exact",
    )
    return Spec(system)


def _without_repeats(points: IdenticalPoints) -> IdenticalPoints:
    """A repeat would vouch for its twin, and flatter the accuracy."""
    repeats, conflicts = [], []
    for k in range(1, len(points.ids)):
        gaps = np.abs(points.old[:k] - points.old[k])
        if gaps[twin := int(gaps.argmin())] < _SAME_PLACE:
            repeats.append(k)
            if abs(points.new[twin] - points.new[k]) > 2 * _SAME_PLACE:
                conflicts.append(f"{points.ids[twin]} and {points.ids[k]}")
    if conflicts:
        raise InputError(
            f"{points.name} has duplicate points with conflicting new coordinates: "
            f"{listed(conflicts)}; drop one of each with {option('--exclude')}",
            code="conflicting_points",
        )
    if not repeats:
        return points
    repeated = note(
        "repeated_points",
        f"counted once, as they repeat others: {listed([points.ids[k] for k in repeats], 100)}",
    )
    old, new = np.delete(points.old, repeats), np.delete(points.new, repeats)
    weights = np.delete(points.weights, repeats)
    ids = np.delete(points.ids, repeats).tolist()
    return replace(
        points,
        ids=ids,
        old=old,
        new=new,
        weights=weights,
        diagnostics=[*points.diagnostics, repeated],
    )
