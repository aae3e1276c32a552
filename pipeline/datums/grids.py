"""Turn the user's grid file into a datum operation, in the right direction."""

import re
import struct
from pathlib import Path

from pyproj import Transformer
from pyproj.exceptions import ProjError

from ..base.errors import InputError, reason
from ..crs.areas import WORLD
from ..kernels import Ellipsoid
from .datum import Datum
from .operations import Operation

_HEADER_BYTES = 176  # NTv2's overview: 11 records of a name and a value, 8 bytes each
_SAME_AXIS = 0.5  # metres; GRS 80 and WGS 84 are alike, as grids treat them


def grid_operation(
    path: str, source: Datum, target: Datum, known: list[Operation]
) -> Operation | None:
    """The grid as an operation on degrees from Greenwich; None if it joins other datums."""
    file = Path(path).resolve()
    try:
        with file.open("rb") as stream:
            header = stream.read(_HEADER_BYTES)
    except OSError as error:
        raise InputError(f"cannot read the grid {path}: {reason(error)}; check the path") from None
    registered = _registered(file, known)
    if registered:
        operation, backwards = registered
        name, accuracy = f"{operation.name}, grid {file.name}", operation.accuracy
    elif header.startswith(b"NUM_OREC") and len(header) == _HEADER_BYTES:
        direction = _ntv2_direction(header, source.ellipsoid, target.ellipsoid)
        if direction is None:
            return None
        datums = [header[at : at + 8].decode("latin-1").strip() for at in (88, 104)]
        backwards, accuracy = direction, None
        name = f"{'Inverse of ' if backwards else ''}{datums[0]} to {datums[1]}, grid {file.name}"
    else:
        raise InputError(
            f"{path} is neither an NTv2 grid nor named like a grid that PROJ lists between "
            f"{source.name} and {target.name}; give a .gsb file, or a .tif under PROJ's name"
        )
    quoted = '"' + str(file).replace('"', '""') + '"'
    pipeline = (
        "+proj=pipeline +step +proj=unitconvert +xy_in=deg +xy_out=rad "
        f"+step {'+inv ' if backwards else ''}+proj=hgridshift +grids={quoted} "
        "+step +proj=unitconvert +xy_in=rad +xy_out=deg"
    )
    try:
        Transformer.from_pipeline(pipeline)
    except ProjError:
        raise InputError(
            f"PROJ cannot read the grid {path}; check that it is whole and its path has no comma"
        ) from None
    return Operation(name, accuracy, WORLD, pipeline)


def _registered(file: Path, known: list[Operation]) -> tuple[Operation, bool] | None:
    """The operation that consists of this grid alone, and whether it runs the grid backwards."""
    for operation in known:
        steps = re.findall(r"(\binv \+?)?proj=hgridshift \+?grids=(\S+)", operation.pipeline)
        if len(steps) == 1 and "helmert" not in operation.pipeline:
            # PROJ prefixes the agency: BETA2007.gsb is de_adv_BETA2007.tif.
            stem = Path(steps[0][1]).stem.lower()
            if f"_{stem}".endswith(f"_{file.stem.lower()}"):
                return operation, bool(steps[0][0])
    return None


def _ntv2_direction(header: bytes, source: Ellipsoid, target: Ellipsoid) -> bool | None:
    """False for forwards, True for backwards, None where the ellipsoids do not tell."""
    order = "<" if header[8] == 11 else ">"
    axes = [struct.unpack_from(f"{order}d", header, at)[0] for at in (120, 136, 152, 168)]

    def joins(start: Ellipsoid, end: Ellipsoid) -> bool:
        expected = (start.a, start.a * (1 - start.f), end.a, end.a * (1 - end.f))
        return all(abs(one - other) < _SAME_AXIS for one, other in zip(axes, expected, strict=True))

    forwards, backwards = joins(source, target), joins(target, source)
    return None if forwards == backwards else backwards
