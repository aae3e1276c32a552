"""Bring the identical points into the planes in which their fit will work."""

import cmath
import contextlib
import functools
import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..base.diagnostics import Diagnostic, note, of_level, option
from ..base.errors import InputError, UsageError, listed
from ..base.options import Options
from ..crs.fit_file import ExcludedPoint
from ..crs.fit_transformation import Ends, on_ellipsoid
from ..crs.specs import Spec
from ..kernels.adjustment.layout import Places, flatness, places_of, spreads
from ..kernels.adjustment.plane_map import Complex, PlaneMap
from ..kernels.ellipsoid import wrapped
from ..kernels.native import Floats
from ..steps.endpoint import Endpoint
from ..steps.fit_plane import plane_about, plane_distortion, scale_of_planes
from ..steps.points import Points
from ..steps.routing import chain_between, into_plane
from ..steps.step import Chain
from .crs_checks import check_against_crss
from .matching import Matching

NARROW = 0.05  # of `flatness`; a narrower layout says too little about the direction across it
_SAME_PLACE = 0.001  # metres
_TOLERATED_DISTORTION = 0.0003  # metres


@dataclass(frozen=True)
class IdenticalPoints:
    """The points of a fit. `old` and `new` are north + i·east, in metres."""

    matching: Matching
    ends: Ends
    old: Complex
    new: Complex
    weights: Floats
    places: Places
    misplacement: Diagnostic | None  # what the check against both CRSs found

    @property
    def name(self) -> str:
        return self.matching.old.name

    @property
    def ids(self) -> list[str]:
        return self.matching.ids

    @functools.cached_property
    def expected_scale(self) -> float:
        """Give the scale from old to new that the projections alone explain."""
        old, new = (complex(np.average(z, weights=self.weights)) for z in (self.old, self.new))
        return scale_of_planes(self.ends, old, new)

    def without(self, indices: list[int]) -> tuple[Complex, Complex, Floats]:
        """Give `old`, `new` and `weights` without some of the points."""
        kept = np.delete(np.arange(len(self.old)), indices)
        return self.old[kept], self.new[kept], self.weights[kept]


def identical_points(matching: Matching, weights: Floats, options: Options) -> IdenticalPoints:
    """Check the matched points and project them, so that the fit has only the datum to absorb.

    Points that cannot be fitted are refused. One that repeats another is left out, which also
    changes `matching`.
    """
    _require_two(matching)
    source = _completed(matching.old.spec, matching.new.spec, options)
    target = _completed(matching.new.spec, matching.old.spec, options)
    misplacement = check_against_crss(matching, source, target, options)
    ends, old, new = _in_planes(matching, source, target, options)

    if repeats := _repeats(matching, old, new):
        ids = np.take(matching.ids, repeats).tolist()
        matching.leave_out(ids, "repeated")
        text = f"counted once, as they repeat others: {listed(ids, 100)}"
        matching.diagnostics.append(note("repeated_points", text))
        _require_two(matching)
        old, new = np.delete(old, repeats), np.delete(new, repeats)
        weights = np.delete(weights, repeats)
    _require_an_extent(matching, old, new)
    return IdenticalPoints(matching, ends, old, new, weights, places_of(old), misplacement)


def with_misses(
    points: IdenticalPoints, mapping: PlaneMap, options: Options
) -> list[ExcludedPoint]:
    """Give the points that are not in the fit, each with how far a mapping misses it.

    One that lacks a coordinate, or cannot lie in its system, gets no miss.
    """
    matching, (source, target, old_plane, plane) = points.matching, points.ends
    records = []
    for record, pair in zip(matching.excluded, matching.left_out, strict=True):
        if pair.old_row is not None and pair.new_row is not None:
            alone = replace(matching, pairs=[pair])
            with contextlib.suppress(InputError):
                old = _in_plane(alone, Endpoint(source, options), old_plane, is_old=True)
                new = _in_plane(alone, Endpoint(target, options), plane, is_old=False)
                miss = complex((mapping.at(old) - new)[0])
                if cmath.isfinite(miss):
                    record = record | {"miss_north_m": miss.real, "miss_east_m": miss.imag}
        records.append(record)
    return records


def too_few_error(
    name: str, ids: list[str], purpose: str, needed: int, why: Sequence[str] = ()
) -> InputError:
    """Make the error for a list with too few points for a `purpose`; `why` are likely causes."""
    return InputError(
        f"{name} has too few identical points: {len(ids)} ({listed(ids) or 'none'}), and {purpose} "
        f"needs at least {needed}; {'; '.join([*why, 'add points'])}",
        code="too_few_points",
    )


def _require_two(matching: Matching) -> None:
    """Refuse fewer than two matched points, quoting the warnings that may say why."""
    if len(matching.pairs) < 2:
        why = [found.text for found in of_level("warning", matching.diagnostics)]
        raise too_few_error(matching.old.name, matching.ids, "a fit", 2, why)


def _require_an_extent(matching: Matching, old: Complex, new: Complex) -> None:
    """Refuse new points that would make the fit fold the plane into a point or a line."""
    length, width = spreads(new)
    _, old_width = spreads(old)
    if length < _SAME_PLACE:
        fault = "all lie in one place"
    elif width < min(_SAME_PLACE, 1e-3 * old_width) and flatness(old) > NARROW:
        fault = "lie on one line, but the old ones do not"
    else:
        return
    raise InputError(
        f"{matching.new.name}: the new points {fault}; check their columns, "
        f"{listed(matching.new.columns)}, or name others with {option('--to-columns')}",
        code="degenerate_fit",
    )


def _completed(spec: Spec, other: Spec, options: Options) -> Spec:
    """Complete a SPEC with its system's method, or `geographic` with the other side's datum.

    `geographic` is refused if the other side has no datum.
    """
    if spec.system:
        return Spec(replace(spec.system, method=options.method or spec.system.method))
    if spec != Spec():
        return spec
    if not other.own_datum:
        raise UsageError(
            "`geographic` takes the other system's datum, but that has none; name its CRS",
            code="option_conflict",
        )
    return Spec(datum=other.own_datum)


def _in_planes(
    matching: Matching, source: Spec, target: Spec, options: Options
) -> tuple[Ends, Complex, Complex]:
    """Choose the fit's planes, and give its `Ends` with the old and the new points in them.

    The target's own projection gives the parameters that a surveyor expects. A Soldner plane about
    the points takes its place if it has none, or if it would distort the two sides differently, as
    an equal-area projection does.
    """

    def projected(plane: Spec) -> tuple[Ends, Complex, Complex]:
        """Give the ends and both sides' points in a plane, the old on their own ellipsoid."""
        old_plane = on_ellipsoid(plane, source.own_datum.ellipsoid) if source.own_datum else plane
        old = _in_plane(matching, Endpoint(source, options), old_plane, is_old=True)
        new = _in_plane(matching, Endpoint(target, options), plane, is_old=False)
        return Ends(source, target, old_plane, plane), old, new

    spec, side = (source, matching.old) if target.local else (target, matching.new)
    if not spec.is_angular:
        if source.local or target.local:
            return projected(spec)
        with contextlib.suppress(UsageError):  # PROJ knows no UTM of a sphere, for one
            ends, old, new = projected(spec)
            if plane_distortion(ends, old, new) <= _TOLERATED_DISTORTION:
                return ends, old, new
    return projected(_plane_about_points(spec, matching.points_in(side), options))


def _plane_about_points(spec: Spec, points: Points, options: Options) -> Spec:
    """Make a Soldner plane on the SPEC's datum, with its origin at the points' mean place."""
    assert spec.own_datum
    to_geographic = chain_between(Endpoint(spec, options), Endpoint(Spec(), options), options)
    found = to_geographic.forward(points)
    lat, lon = found.first[~found.is_rejected], found.second[~found.is_rejected]
    middle_lon = wrapped(lon[0] + wrapped(lon - lon[0]).mean())  # also across the 180° meridian
    return plane_about(float(lat.mean()), float(middle_lon), spec.own_datum)


def _in_plane(matching: Matching, endpoint: Endpoint, plane: Spec, *, is_old: bool) -> Complex:
    """Project the old or new points into a plane, as north + i·east; refuse any that fail."""
    point_list = matching.old if is_old else matching.new
    points = Chain(into_plane(endpoint, plane)).forward(matching.points_in(point_list))
    if lost := list(itertools.compress(matching.ids, points.is_rejected)):
        raise InputError(
            f"{point_list.name}: {listed(lost)} cannot lie in {endpoint.spec.label}; check the "
            "system, the order of the columns (north-like first) and their unit",
            code="point_outside_crs",
        )
    return np.asarray(points.first + 1j * points.second)


def _repeats(matching: Matching, old: Complex, new: Complex) -> list[int]:
    """List the indices of points in the same place as an earlier one, which would count twice.

    Two that share their old place but not their new one are refused.
    """
    ids, repeats, conflicts = matching.ids, [], []
    for k in range(1, len(ids)):
        gaps = np.abs(old[:k] - old[k])
        twin = int(gaps.argmin())
        if gaps[twin] < _SAME_PLACE:
            repeats.append(k)
            if abs(new[twin] - new[k]) > 2 * _SAME_PLACE:
                conflicts.append(f"{ids[twin]} and {ids[k]}")
    if conflicts:
        raise InputError(
            f"{matching.old.name} has duplicate points with conflicting new coordinates: "
            f"{listed(conflicts)}; drop one of each with {option('--exclude')}",
            code="conflicting_points",
        )
    return repeats
