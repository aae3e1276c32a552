"""Build the route between two datums about the grid that `--grid` gives.

A grid supplies one leg. The source or the target must be on the datum for which the grid was
made, its old one. From the grid's new datum, PROJ's operations lead on to the other.
"""

import re
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from pyproj.exceptions import ProjError

from ...base.diagnostics import option
from ...base.errors import InputError
from ...base.notation.headers import heading_of
from ...kernels import Ellipsoid
from ..area_of_use import WORLD
from ..proj_database import find_crs
from .datum import WGS84, Datum, alike_ellipsoids
from .grid_files import FILE_PARAMETER, absolute, files_named, missing_files, quoted, split_names
from .grid_headers import GridEnd, GridHeader, read_header
from .identity import are_one_datum, as_datum, identity_of, is_member, registered_datum
from .operations import Operation, operations_between
from .pipelines import TO_RADIANS, moving, transformer_of
from .register import (
    RegisteredDatum,
    RegisteredGrid,
    datum_key,
    datum_of_crs,
    datums_labelled,
    datums_with_labels_starting,
    is_named_like,
    registered_grids,
)

_NTV2_NAME_LENGTH = 8


class _End(NamedTuple):
    """One end of a grid: what its header states, and the datums that this may mean."""

    stated: GridEnd
    datums: list[RegisteredDatum]

    @property
    def ellipsoid(self) -> Ellipsoid | None:
        """Give the ellipsoid of its datum if that is known, else any that the header states."""
        return self.datums[0].ellipsoid if self.datums else self.stated.ellipsoid

    def is_on(self, datum: Datum) -> bool:
        """Tell whether this end is known to be on a datum."""
        return any(are_one_datum(as_datum(own), datum) for own in self.datums)

    def may_be_on(self, datum: Datum) -> bool:
        """Tell whether this end could be on a datum, where one of the two has no known name.

        It could unless their ellipsoids differ. If both are known, this is False; ask `is_on`.
        """
        if self.datums and identity_of(datum).registered:
            return False
        return not self.ellipsoid or alike_ellipsoids(self.ellipsoid, datum.ellipsoid)

    @property
    def is_modern(self) -> bool:
        """Tell whether it is on the ellipsoid of the satellite datums."""
        return bool(self.ellipsoid and alike_ellipsoids(self.ellipsoid, WGS84.ellipsoid))


class _Route(NamedTuple):
    """The operations that lead over a grid, best first."""

    operations: list[Operation]
    guesses: int  # how many of the grid's two ends had to be taken on trust
    legs: int

    def rank(self) -> tuple[int, int]:
        """Give the key that puts the route with fewer guesses first, then that with fewer legs."""
        return self.guesses, self.legs


class Grid:
    """A grid file, with the datums that its header and its name show it to join."""

    def __init__(self, path: str) -> None:
        self.path, self.header = path, read_header(path)
        header = self.header or GridHeader(GridEnd(""), GridEnd(""))
        source, target = (_End(end, _datums_named(end)) for end in (header.source, header.target))

        # A file's name is believed only if its header fits the operation for which the grid of
        # that name was made, which is the most accurate. Others merely borrow the grid.
        namesakes = registered_grids(path)
        self._is_misnamed = bool(namesakes) and not (
            _allows(source, namesakes[0].source) and _allows(target, namesakes[0].target)
        )
        self._registered = [] if self._is_misnamed else namesakes
        self._source, self._target = source, target

    def operations(self, source: Datum, target: Datum) -> list[Operation]:
        """Give the operations that lead over this grid, best first; none if it is for others."""
        # A CRS's own +nadgrids says what the grid is for, whatever its header says.
        own_grids = files_named(datum.crs or "" for datum in (source, target))
        is_own = any(is_named_like(self.path, name) for name in own_grids)
        if self.header and not is_own and (routed := self._by_header(source, target)):
            return self._checked(routed)
        listed = self.put_into(operations_between(source, target))
        if is_own:
            return listed
        # A grid alone reaches as far as its nodes do, whatever area EPSG gives it.
        alone = [operation for operation in listed if len(moving(operation.steps)) == 1]
        return [replace(alone[0], bounds=WORLD)] if alone else listed

    def put_into(self, operations: list[Operation]) -> list[Operation]:
        """Give those operations that name this grid and lack no other, with its path in them."""
        if self._is_misnamed:
            return []
        found = []
        for operation in operations:
            steps = tuple(FILE_PARAMETER.sub(self._with_path, step) for step in operation.steps)
            is_named = any(is_named_like(self.path, name) for name in files_named(operation.steps))
            if is_named and not missing_files(steps):
                named = replace(operation, steps=steps, missing_grids=())
                found.append(replace(named, name=f"{operation.name}, grid {Path(self.path).name}"))
        return self._checked(found)

    def why_unfit(self, source: Datum, target: Datum) -> str:
        """Word the refusal of this grid for two datums."""
        if not self.header:
            return (
                f"{self.path} is neither an NTv2 grid, nor a GeoTIFF of horizontal shifts, nor "
                f"named like a grid that PROJ lists between {source.name} and {target.name}; give "
                "a .gsb or .tif file between these datums"
            )
        as_pipeline = option(
            "--operation", f"+proj=hgridshift +grids={quoted([absolute(self.path)])}"
        )
        return (
            f"the grid {self.path} does not lead from {source.name} to {target.name}, or back, as "
            f"far as its header shows: that says {self.header.quote()}; give a grid between these "
            f"datums, or leave {option('--grid')} out. If you know better, {as_pipeline} runs it "
            "unchecked"
        )

    def _by_header(self, source: Datum, target: Datum) -> list[Operation]:
        """Give the operations over this grid, in the direction that its header supports.

        The direction with fewer guesses wins, then that with fewer legs. The list is empty if
        neither fits, or if they tie.
        """
        forwards = self._route(source, target, is_backwards=False)
        backwards = self._route(target, source, is_backwards=True)
        routes = [route for route in (forwards, backwards) if route]
        is_tie = forwards and backwards and forwards.rank() == backwards.rank()
        if not routes or is_tie:
            return []
        best = min(routes, key=_Route.rank)
        reason = None
        if best.guesses and self.header:
            reason = (
                f"the grid {Path(self.path).name} was taken to lead between {source.name} and "
                f"{target.name}, but its header does not show that: it says {self.header.quote()}"
            )
        return [
            replace(way, name=f"{way.name}, grid {Path(self.path).name}", grid_doubt=reason)
            for way in best.operations
        ]

    def _route(self, near: Datum, far: Datum, is_backwards: bool) -> _Route | None:
        """Build the route from `near`, on the grid's old datum, over the grid to `far`.

        If `is_backwards`, it runs from `far` to `near`. None means that the grid cannot join them.
        """
        old, new = self._ends_for(near)
        is_from_new = old.is_modern and not new.is_modern
        if is_from_new:
            old, new = new, old

        is_old_known = old.is_on(near) or any(
            _are_ensemble_and_member(own, near) for own in old.datums
        )
        if not (is_old_known or old.may_be_on(near)):
            return None
        is_blank = not old.ellipsoid
        if is_blank and alike_ellipsoids(near.ellipsoid, WGS84.ellipsoid):
            return None  # with nothing else to go by, a grid leads from the older datum
        guesses = 0 if is_old_known and not _contradicts_itself(old) else 1

        def grid_leg(end: Datum) -> Operation:
            """Give the grid's operation between `near` and `end`, in the route's direction."""
            leg = self._leg(end, near) if is_from_new else self._leg(near, end)
            return leg.inverse() if is_from_new != is_backwards else leg

        guesses_if_new_is_named = guesses + 1 if _contradicts_itself(new) else guesses
        if new.is_on(far):
            return _Route([grid_leg(far)], guesses_if_new_is_named, legs=1)
        if new.datums:
            end = as_datum(new.datums[0])
            if is_backwards:
                ways = [leg.then(grid_leg(end)) for leg in operations_between(far, end)]
            else:
                ways = [grid_leg(end).then(leg) for leg in operations_between(end, far)]
            if ways:
                return _Route(ways, guesses_if_new_is_named, legs=2)
        if new.may_be_on(far):
            return _Route([grid_leg(far)], guesses + 1, legs=1)
        return None

    def _ends_for(self, near: Datum) -> tuple[_End, _End]:
        """Give the grid's source and target, with what the register adds to its header.

        EPSG has some grids serve several pairs of datums: BETA2007 also leads from RD/83 to WGS 84.
        """
        source, target = self._source, self._target
        grids = [g for g in self._registered if are_one_datum(as_datum(g.source), near)]
        if grids and not source.is_on(near):
            target = _End(target.stated, [])
        grids = grids or self._registered
        return (
            _End(source.stated, source.datums + [grid.source for grid in grids]),
            _End(target.stated, target.datums + [grid.target for grid in grids]),
        )

    def _leg(self, source: Datum, target: Datum) -> Operation:
        """Make the operation that applies only this grid, in the grid's own direction.

        It states an accuracy only if the grid is registered for these datums.
        """
        grids = quoted([absolute(self.path)])
        steps = (TO_RADIANS, f"proj=hgridshift grids={grids}", f"inv {TO_RADIANS}")
        for grid in self._registered:
            if _joins(grid, source, target):
                return Operation(grid.name, grid.accuracy, WORLD, steps)
        start, end = (_short_name(end) for end in (self._source, self._target))
        return Operation(f"{start} to {end}", None, WORLD, steps)

    def _with_path(self, parameter: re.Match[str]) -> str:
        """Rewrite a PROJ parameter that lists this grid to hold only its path; leave others."""
        names = (name.removeprefix("@") for name in split_names(parameter[2]))
        if any(is_named_like(self.path, name) for name in names):
            return f"{parameter[1]}={quoted([absolute(self.path)])}"
        return parameter[0]

    def _checked(self, operations: list[Operation]) -> list[Operation]:
        """Give the operations back; refuse the grid if PROJ cannot load the first usable one."""
        usable = [operation for operation in operations if not operation.missing_grids]
        try:
            if usable:
                transformer_of(usable[0].steps)
        except ProjError:
            raise InputError(
                f"PROJ cannot read the grid {self.path}; check that it is whole, that it counts "
                "in seconds of arc, and that its path has no comma",
                code="damaged_file",
            ) from None
        return operations


def _datums_named(end: GridEnd) -> list[RegisteredDatum]:
    """Find the datums that a header's label may mean; none if it is not understood."""
    if len(end.label) > _NTV2_NAME_LENGTH:
        crs = find_crs(end.label)
        found = registered_datum(crs) if crs and not crs.is_bound else None
        return [found] if found else []

    key = datum_key(end.label)
    datums = datums_labelled(end.label) if key else []
    if not datums:  # a usual name that the register lacks, such as "DHDN90" or "MGI_AT"
        datums = list(filter(None, map(datum_of_crs, heading_of(end.label).datums)))
    if not datums and len(end.label) == _NTV2_NAME_LENGTH and len(key) > 5:  # perhaps cut short
        longer = datums_with_labels_starting(end.label)
        if len({datum.family for datum in longer}) == 1:
            datums = sorted(longer)
    # "BESSEL" or "GRS80" is the name of an ellipsoid, for which the register has a stand-in.
    datums = [d for d in datums if d.crs and not d.name.startswith("Not specified")]
    on_ellipsoid = [
        d for d in datums if end.ellipsoid and alike_ellipsoids(d.ellipsoid, end.ellipsoid)
    ]
    return on_ellipsoid or datums


def _contradicts_itself(end: _End) -> bool:
    """Tell whether a header names a datum, but states the axes of another ellipsoid."""
    stated = end.stated.ellipsoid
    return bool(stated and end.datums and not alike_ellipsoids(stated, end.datums[0].ellipsoid))


def _are_ensemble_and_member(own: RegisteredDatum, datum: Datum) -> bool:
    """Tell whether either of two datums is an ensemble, and the other its member."""
    return is_member(as_datum(own), datum) or is_member(datum, as_datum(own))


def _allows(end: _End, datum: RegisteredDatum) -> bool:
    """Tell whether a header leaves it possible that its end is on a datum."""
    if end.is_modern and alike_ellipsoids(datum.ellipsoid, WGS84.ellipsoid):
        return True  # agencies write "WGS84" or "ETRS89" for their own realization
    return end.is_on(as_datum(datum)) or end.may_be_on(as_datum(datum))


def _joins(grid: RegisteredGrid, source: Datum, target: Datum) -> bool:
    """Tell whether a registered grid leads from `source` to `target`, in that direction."""
    start, end = as_datum(grid.source), as_datum(grid.target)
    return are_one_datum(start, source) and are_one_datum(end, target)


def _short_name(end: _End) -> str:
    """Name a grid's end: by its label unless that is WKT, else by its datum, else as unnamed."""
    label = end.stated.label
    is_wkt = "[" in label
    if label and not is_wkt:
        return label
    return end.datums[0].name if end.datums else "an unnamed datum"
