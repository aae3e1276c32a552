"""Put the user's grid file into the operations that need it, or make one of it."""

import math
import re
import struct
from dataclasses import replace
from pathlib import Path

from pyproj.exceptions import ProjError

from ...base.errors import InputError, reason
from ...base.notation.headers import heading_of
from ...kernels import Ellipsoid
from ..area_of_use import WORLD, centre
from .datum import Datum
from .operations import Operation, known_operations
from .pipelines import GRID_LIST, TO_RADIANS, inverted, moving, transformer_of

_HEADER_BYTES = 176  # NTv2's overview: 11 records of a name and a value, 8 bytes each
_SAME_AXIS = 0.5  # metres; GRS 80 and WGS 84 are alike, as grids treat them
_ALIKE_DEGREES = 5e-5  # about 5 m, within which a grid for one datum serves another


def grid_operations(
    path: str, source: Datum, target: Datum, known: list[Operation]
) -> list[Operation]:
    """Best first; none if the grid joins other datums."""
    header = _header(path)
    if registered := with_grid(path, known):
        # A grid alone reaches as far as its nodes do, whatever area EPSG gives it.
        alone = [o for o in registered if len(moving(o.steps)) == 1]
        return [replace(alone[0], bounds=WORLD)] if alone else registered
    if not (header.startswith(b"NUM_OREC") and len(header) == _HEADER_BYTES):
        raise InputError(
            f"{path} is neither an NTv2 grid nor named like a grid that PROJ lists between "
            f"{source.name} and {target.name}; give a .gsb file, or a .tif under PROJ's name",
            code="wrong_grid",
        )
    backwards = _ntv2_direction(header, source.ellipsoid, target.ellipsoid)
    start, end = (header[at : at + 8].decode("latin-1").strip() for at in (88, 104))
    if backwards is None or not all(
        map(_serves, (start, end), (source, target)[:: 1 - 2 * backwards])
    ):
        return []
    steps = (TO_RADIANS, f"proj=hgridshift grids={_quoted(path)}", f"inv {TO_RADIANS}")
    name = f"{'Inverse of ' * backwards}{start} to {end}, grid {Path(path).name}"
    return [_readable(Operation(name, None, WORLD, inverted(steps) if backwards else steps), path)]


def with_grid(path: str, operations: list[Operation]) -> list[Operation]:
    """Those that name this grid and lack no other. It replaces its own leg, and the rest stay."""

    def is_it(name: str) -> bool:
        # PROJ prefixes the agency: BETA2007.gsb is de_adv_BETA2007.tif.
        stem = Path(name.strip('@"')).stem.lower()
        return f"_{stem}".endswith(f"_{Path(path).stem.lower()}")

    def replaced(found: re.Match[str]) -> str:
        return f"grids={_quoted(path)}" if any(map(is_it, found[1].split(","))) else found[0]

    given = []
    for operation in operations:
        steps = tuple(GRID_LIST.sub(replaced, step) for step in operation.steps)
        left = " ".join(steps).replace(_quoted(path), "")
        if steps != operation.steps and not any(name in left for name in operation.missing_grids):
            name = f"{operation.name}, grid {Path(path).name}"
            given.append(replace(operation, name=name, steps=steps, missing_grids=()))
    return [_readable(operation, path) for operation in given]


def _header(path: str) -> bytes:
    try:
        with open(path, "rb") as stream:
            return stream.read(_HEADER_BYTES)
    except OSError as error:
        raise InputError(
            f"cannot read the grid {path}: {reason(error)}; check the path", code="cannot_read"
        ) from None


def _quoted(path: str) -> str:
    return '"' + str(Path(path).resolve()).replace('"', '""') + '"'


def _readable(operation: Operation, path: str) -> Operation:
    try:
        transformer_of(operation.steps)
    except ProjError:
        raise InputError(
            f"PROJ cannot read the grid {path}; check that it is whole and its path has no comma",
            code="damaged_file",
        ) from None
    return operation


def _serves(stated: str, datum: Datum) -> bool:
    """Whether a grid for the datum that its header names fits this one; many share an ellipsoid."""
    named = heading_of(stated).datums
    if not named or not (datum.crs or "").startswith("EPSG:") or named[0] == datum.crs:
        return True
    assert datum.crs
    shared = [
        {
            grid
            for o in known_operations(crs, "EPSG:4326")
            for grid in GRID_LIST.findall(" ".join(o.steps))
        }
        for crs in (named[0], datum.crs)
    ]
    if shared[0] & shared[1]:
        return True
    for operation in known_operations(named[0], datum.crs):
        if not operation.missing_grids:
            place = centre(operation.bounds)[::-1]
            return (
                math.dist(place, transformer_of(operation.steps).transform(*place)) < _ALIKE_DEGREES
            )
    return False


def _ntv2_direction(header: bytes, source: Ellipsoid, target: Ellipsoid) -> bool | None:
    """False for forwards, True for backwards, None where the ellipsoids do not tell."""
    order = "<" if header[8] == 11 else ">"
    axes = [struct.unpack_from(f"{order}d", header, at)[0] for at in (120, 136, 152, 168)]

    def joins(start: Ellipsoid, end: Ellipsoid) -> bool:
        expected = (start.a, start.a * (1 - start.f), end.a, end.a * (1 - end.f))
        return all(abs(one - other) < _SAME_AXIS for one, other in zip(axes, expected, strict=True))

    forwards, backwards = joins(source, target), joins(target, source)
    return None if forwards == backwards else backwards
