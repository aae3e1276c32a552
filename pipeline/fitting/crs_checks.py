"""Check the identical points against both CRSs, and against the known change of datum.

A fit absorbs any shift, so it would hide a zone prefix or a wrong zone behind perfect residuals.
But each side must lie where its CRS is used, and both must lie in the same place on Earth.
"""

import contextlib
import itertools
from typing import NamedTuple

import numpy as np

from ..base.console import length_text
from ..base.diagnostics import Diagnostic, option, warning
from ..base.errors import InputError, SoldnerError
from ..base.options import Options
from ..crs.area_of_use import area_text, far_outside, place_text, within
from ..crs.specs import Spec, spec_named
from ..crs.systems.registry import Registry
from ..kernels.ellipsoid import parallel_share, wrapped
from ..kernels.native import Floats
from ..plan.plan import Plan
from ..report.mistakes import usual_mistakes
from ..steps.datum_change import DatumChange, choice_in
from ..steps.endpoint import Endpoint
from ..steps.points import Points
from ..steps.routing import chain_between
from .matching import Matching
from .point_lists import NEW, OLD, PointList, for_side

_SAMPLE = 25  # points
_METRES_IN_A_DEGREE = 111_200.0
_LARGEST_DATUM_SHIFT = 4000.0  # metres; the astronomic datums of some islands come near this
_MARGIN = 0.1  # degrees outside an area of use that still count as in it
_MOST_CAUSES = 3  # where more fit, the evidence supports none
_UNSTATED_ACCURACY, _LEAST_TOLERANCE = 10.0, 10.0  # metres
_TOLERATED = 5  # times an operation's accuracy, which is a mean over its whole area
_SPEC_FLAGS = {OLD: "--from", NEW: "--to"}
_EXCHANGED = (
    "the old and the new coordinates seem to be exchanged; exchange "
    f"{option('--from-columns')} and {option('--to-columns')}, or the two lists"
)


class _Located(NamedTuple):
    """Some points of one side on Earth: as they are given, or with a mistake mended."""

    spec: Spec
    lat: Floats  # NaN where the CRS has no such point, and for a local system
    lon: Floats
    mistake: str = ""
    rank: int = 0  # of the mistake; the higher, the more easily it fits by chance

    @property
    def is_impossible(self) -> bool:
        """Tell whether most points have no place in their CRS; never so for a local system."""
        return not self.spec.local and np.isnan(self.lat).mean() > 0.5

    @property
    def is_far_outside(self) -> bool:
        """Tell whether most points lie far outside the CRS's area of use, if it has one."""
        area = self.spec.area
        return area is not None and far_outside(area, self.lat, self.lon).mean() > 0.5

    @property
    def is_inside(self) -> bool:
        """Tell whether most points lie in the CRS's area of use; True if it has none."""
        area = self.spec.area
        return area is None or within(area, self.lat, self.lon, _MARGIN).mean() > 0.5

    @property
    def place(self) -> tuple[float, float]:
        """Give the latitude and longitude of the first point that has a place."""
        first = int(np.isfinite(self.lat).argmax())
        return float(self.lat[first]), float(self.lon[first])


def check_against_crss(
    matching: Matching, source: Spec, target: Spec, options: Options
) -> Diagnostic | None:
    """Give one warning if the points lie where their CRSs or datums rule out, else None.

    It names the likely mistake where one shows. Points that cannot exist in their CRS are refused.
    """
    stride = max(len(matching.pairs) // _SAMPLE, 1)
    sample = np.arange(0, len(matching.pairs), stride)
    old_points = matching.points_in(matching.old).select(sample)
    new_points = matching.points_in(matching.new).select(sample)
    old, new = _located(source, old_points, options), _located(target, new_points, options)
    # This is how they would lie if the old coordinates were the new ones.
    exchanged = _located(source, new_points, options), _located(target, old_points, options)

    fault = _fault(old, new)
    if not fault:
        return _against_the_datum_operation((old, new), exchanged, options)
    if not _fault(*exchanged):
        cause: str | None = _EXCHANGED
    else:
        cause = _likeliest_cause(
            [old, *_with_each_mistake_mended(matching.old, old_points, old, new, options)],
            [new, *_with_each_mistake_mended(matching.new, new_points, new, old, options)],
        )
    advice = f"check {option('--from')} and {option('--to')}, the columns and their unit"
    if old.is_impossible or new.is_impossible:
        name = matching.old.name if old.is_impossible else matching.new.name
        raise InputError(f"{name}: {fault.text}; {cause or advice}", code="point_outside_crs")
    if cause:
        return warning("likely_mistake", cause)
    return fault._replace(text=f"{fault.text}; {advice}")


def _located(spec: Spec, points: Points, options: Options, mistake: str = "") -> _Located:
    """Convert points in `spec` to latitudes and longitudes; NaN if rejected or local.

    `mistake` words the mistake that has been mended in `points`, if any.
    """
    if spec.local:
        nowhere = np.full(len(points.first), np.nan)
        return _Located(spec, nowhere, nowhere)
    to_geographic = chain_between(Endpoint(spec, options), Endpoint(Spec(), options), options)
    found = to_geographic.forward(points)
    lat, lon = np.where(found.is_rejected, np.nan, (found.first, found.second))
    return _Located(spec, lat, lon, mistake)


def _distance(one: _Located, other: _Located) -> float:
    """Give roughly the median metres between two placings of the same points; NaN if unknown."""
    north, east = one.lat - other.lat, wrapped(one.lon - other.lon)
    known = np.isfinite(north)
    if not known.any():
        return np.nan
    degrees = np.hypot(north, east * parallel_share(one.place[0]))
    return float(np.median(degrees[known])) * _METRES_IN_A_DEGREE


def _fault(old: _Located, new: _Located) -> Diagnostic | None:
    """Give a warning of the first fault in where the two sides lie; None if there is none.

    In order: a side is impossible in its CRS, the sides lie too far apart, or a side is far outside
    its area of use.
    """
    for name, side in ((OLD, old), (NEW, new)):
        if side.is_impossible:
            return warning(
                "outside_area_of_use", f"the {name} points cannot lie in {side.spec.label}"
            )
    if (apart := _distance(old, new)) > _LARGEST_DATUM_SHIFT:
        return warning(
            "sides_disagree",
            f"the old points lie {length_text(apart)} from the new ones, at "
            f"{place_text(*old.place)} and not at {place_text(*new.place)}",
        )
    for name, side, other in ((OLD, old, new), (NEW, new, old)):
        # EPSG ends DHDN at today's border, but the Prussian systems carry it further.
        is_carried = side.spec.is_angular and side.spec.own_datum == other.spec.own_datum
        if side.spec.area and side.is_far_outside and not is_carried:
            return warning(
                "outside_area_of_use",
                f"the {name} points lie at {place_text(*side.place)}, far outside the area of use "
                f"of {side.spec.label} ({area_text(side.spec.area)})",
            )
    return None


def _with_each_mistake_mended(
    side: PointList, points: Points, given: _Located, other: _Located, options: Options
) -> list[_Located]:
    """Locate one side under each of the mistakes that a conversion knows, and in other zones."""
    spec = given.spec
    if spec.local:
        return []
    found = []
    plan = Plan(side.catalogue, side.settings, with_report_values=False)
    for rank, mistakes in enumerate(usual_mistakes(plan, points.first, points.second)):
        for mistake in mistakes:
            remedy = for_side(mistake.remedy, side.side)
            # The options for units and notations describe the old side.
            if side.side == NEW and spec.is_angular and other.spec.is_angular:
                remedy = "mend the list"
            elif side.side == NEW and mistake.is_of_whole_file and not spec.is_angular:
                remedy = "say so in their headers"
            text = f"in the {side.side} list, {mistake.cause}: {remedy}"
            mended = _located(spec, Points.at(mistake.first, mistake.second), options, text)
            found.append(mended._replace(rank=rank))
    return found + _in_other_zones(side.side, spec, points, other, options)


def _in_other_zones(
    side: str, spec: Spec, points: Points, other: _Located, options: Options
) -> list[_Located]:
    """Find the first sibling of a CRS, if any, in which the points meet those of the other side."""
    if not spec.crs or spec.is_angular or np.isnan(other.lat).all():
        return []
    from ..crs.proj_database import sibling_codes

    lat, lon = other.place
    for code in sibling_codes(spec.label, (lon, lat, lon, lat)):
        text = (
            f"the {side} coordinates seem to be in {code}: give {option(_SPEC_FLAGS[side], code)}"
        )
        with contextlib.suppress(SoldnerError):
            found = _located(spec_named(code, Registry()), points, options, text)
            if _distance(found, other) < _LARGEST_DATUM_SHIFT:
                return [found]
    return []


def _likeliest_cause(olds: list[_Located], news: list[_Located]) -> str | None:
    """Name the fewest and likeliest mistakes that explain the places; None if none or many do.

    Each list starts with the side as given.
    """
    causes: dict[tuple[int, int], list[str]] = {}  # by their number of mistakes, and their rank
    for pair in itertools.product(olds, news):
        mended = [side for side in pair if side.mistake]
        if mended and all(side.is_inside for side in mended) and not _fault(*pair):
            text = "; and ".join(side.mistake for side in mended)
            rank = max(side.rank for side in mended)
            causes.setdefault((len(mended), rank), []).append(text)
    if not causes:
        return None
    likeliest = causes[min(causes)]
    return "; or ".join(likeliest) if len(likeliest) <= _MOST_CAUSES else None


def _against_the_datum_operation(
    given: tuple[_Located, _Located], exchanged: tuple[_Located, _Located], options: Options
) -> Diagnostic | None:
    """Warn if the points miss PROJ's change of datum by far more than its accuracy, else None.

    `exchanged` is where both sides would lie with the old and new coordinates swapped.
    """
    old, new = given
    miss, accuracy = _miss_of_the_operation(old, new, options)
    if not miss > 2 * accuracy:  # also for NaN, where there is no operation
        return None
    miss_if_exchanged, _ = _miss_of_the_operation(*exchanged, options)
    if miss_if_exchanged < miss / 4:
        text = f"the points miss the known change of datum by {length_text(miss)}: {_EXCHANGED}"
        return warning("likely_mistake", text)
    if miss < max(_TOLERATED * accuracy, _LEAST_TOLERANCE):
        return None
    return warning(
        "sides_disagree",
        f"the new points lie {length_text(miss)} from where the known way from "
        f"{old.spec.label} to {new.spec.label} puts the old ones; check "
        f"{option('--from')} and {option('--to')}, above all their datums",
    )


def _miss_of_the_operation(old: _Located, new: _Located, options: Options) -> tuple[float, float]:
    """Give how far the datum operation misses the new points, and its accuracy; NaN without one."""
    if old.spec.local or new.spec.local:
        return np.nan, np.nan
    change = DatumChange(
        Endpoint(old.spec, options), Endpoint(new.spec, options), choice_in(options)
    )
    try:
        shifted = change.forward(Points.at(old.lat, old.lon))
    except SoldnerError:
        return np.nan, np.nan
    accuracies = [
        _UNSTATED_ACCURACY if used.accuracy_m is None else used.accuracy_m
        for used in shifted.operations
    ]
    if any(side.spec.system and side.spec.system.approximate for side in (old, new)):
        accuracies.append(_UNSTATED_ACCURACY)
    miss = _distance(new, old._replace(lat=shifted.first, lon=shifted.second))
    return miss, max(accuracies, default=0.0)
